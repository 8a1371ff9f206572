"""The commands for the desiccant wheel alone."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pipelines
from pipelines.cli import options
from pipelines.cli.options import Assignments, Folder, SettingsFile
from pipelines.cli.terminal import finish, say


def wheel(
    assignments: Assignments = None,
    settings_file: SettingsFile = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="DIR", help="Also draw the fields and the air's paths."),
    ] = None,
) -> None:
    """Solve the desiccant wheel at one operating point.

    \b
    Example:
      rotasurf wheel --set regeneration_temperature=80 --set speed=9 -o runs/point
    """
    result = pipelines.solve_wheel(**options.settings(assignments, settings_file))
    if output:
        finish(result, pipelines.save(output, "The wheel at one operating point", result))
    else:
        say(result)


def calibrate(
    table: Annotated[Path, Argument(help="Measured or catalogue points: inlets and outlets.")],
    parameters: Annotated[str, Option(metavar="A,B", help="The matrix parameters to fit.")],
    output: Folder,
    assignments: Assignments = None,
    settings_file: SettingsFile = None,
) -> None:
    """Fit the wheel's matrix to points of your own rotor.

    \b
    Example:
      rotasurf calibrate rig.csv --parameters nusselt,max_loading -o runs/my-rotor
    """
    from surrogates.files import write_atomically

    settings = options.settings(assignments, settings_file, ("table", "parameters"))
    result = pipelines.calibrate(table, options.names(parameters), **settings)
    report = pipelines.save(output, f"A rotor calibrated to {table.name}", result)
    write_atomically(output / "rotor.toml", result.settings_toml())
    finish(f"{result}\nThe settings for other studies are in {output / 'rotor.toml'}.", report)
