"""The commands for the desiccant wheel alone."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pipelines
from pipelines.cli import options
from pipelines.cli.options import Assignments, Columns, Folder, Force, SettingsFile
from pipelines.cli.terminal import finish, say


def wheel(
    assignments: Assignments = None,
    settings_file: SettingsFile = None,
    output: Annotated[
        Path | None,
        Option("-o", "--output", metavar="DIR", help="Also draw the fields and the air's paths."),
    ] = None,
    force: Force = False,
    follow: Annotated[
        Path | None, Option(metavar="TABLE", help="Follow it through inputs against `time`.")
    ] = None,
) -> None:
    """Solve the desiccant wheel at one operating point, or in time.

    \b
    Examples:
      rotasurf wheel --set regeneration_temperature=80 --set speed=9 -o runs/point
      rotasurf wheel --follow morning.csv -o runs/morning
    """
    from pipelines.desiccant.transient import follow_file

    if output:
        tables = ["outlets.csv"] if follow else ["point.csv", "fields.csv"]
        options.check_folder(output, tables, force)
    settings = options.settings(assignments, settings_file)
    result = follow_file(follow, settings) if follow else pipelines.solve_wheel(**settings)
    if output:
        title = "The wheel in time" if follow else "The wheel at one operating point"
        inputs = [path for path in (settings_file, follow) if path]
        finish(result, pipelines.save(output, title, result, inputs=inputs, force=force))
    else:
        say(result)


def calibrate(
    table: Annotated[Path, Argument(help="A maker's data sheet, or points from a rig.")],
    output: Folder,
    parameters: Annotated[
        str | None,
        Option(metavar="A,B", help="What to fit. By default, what the data can tell apart."),
    ] = None,
    column: Columns = None,
    assignments: Assignments = None,
    settings_file: SettingsFile = None,
    force: Force = False,
) -> None:
    """Fit the wheel to points of your own rotor.

    \b
    Examples:
      rotasurf calibrate sheet.xlsx --set diameter=0.77 --set regeneration_fraction=0.25 -o rotor
      rotasurf calibrate rig.csv --parameters nusselt,max_loading -o runs/my-rotor
    """
    options.check_folder(output, ["parameters.csv", "comparison.csv", "rotor.toml"], force)
    settings = options.settings(assignments, settings_file, ("table", "parameters"))
    settings |= options.named_columns("columns", column)
    names = None if parameters is None else options.names(parameters)
    result = pipelines.calibrate(table, names, **settings)
    report = pipelines.save(
        output,
        f"A rotor calibrated to {table.name}",
        result,
        files={"rotor.toml": result.settings_toml()},
        inputs=[table, *filter(None, [settings_file])],
        force=force,
    )
    finish(f"{result}\nThe settings for other studies are in {output / 'rotor.toml'}.", report)
