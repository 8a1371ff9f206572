"""The commands that take a table of points."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import pipelines
from pipelines.cli import options
from pipelines.cli.options import (
    Assignments,
    Jobs,
    PointsFile,
    Scheduler,
    SettingsFile,
    SurrogateFile,
    TableFile,
)
from pipelines.cli.terminal import finish, warn
from pipelines.errors import UsageError


def simulate(
    simulator: Annotated[str, Argument(help="A built-in's name, model.py:run, or a study file.")],
    points: PointsFile,
    output: TableFile,
    assignments: Assignments = None,
    settings_file: SettingsFile = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Solve a table of points with a simulator.

    \b
    Example:
      rotasurf simulate wheel points.csv -o solved.csv --set depth=0.2
    """
    from simulators.protocol import usable

    _require_new_table(output, points)
    arguments = ("simulator", "points", "jobs", "scheduler")
    settings = options.settings(assignments, settings_file, arguments)
    runs = pipelines.simulate(simulator, points, jobs=jobs, scheduler=scheduler, **settings)
    pipelines.write_table(runs, output)
    troubled = runs["status"][runs["status"] != "ok"]
    if len(runs) and not usable(runs["status"]).any():
        raise UsageError(f"No point is ok, as {output} shows. The first: {troubled.iloc[0]}")
    if len(troubled):
        warn(f"{len(troubled)} of {len(runs)} points are not ok. The first: {troubled.iloc[0]}")
    finish(f"{len(runs) - len(troubled)} of {len(runs)} points are ok.", output)


def predict(
    surrogate: SurrogateFile,
    points: PointsFile,
    output: TableFile,
    interval: Annotated[
        float | None,
        Option(metavar="LEVEL", help="Add the limits that hold this share of new runs, as 0.95."),
    ] = None,
) -> None:
    """Evaluate a surrogate at a table of points.

    \b
    Example:
      rotasurf predict runs/sdec/surrogate.json points.csv -o predicted.csv
    """
    _require_new_table(output, points)
    predicted = pipelines.predict(surrogate, points, interval=interval)
    pipelines.write_table(predicted, output)
    finish(f"Points predicted: {len(predicted)}.", output)


def _require_new_table(output: Path, points: Path) -> None:
    from pipelines.tables.writing import require_table_name
    from surrogates.files import require_replaceable

    require_table_name(output)
    require_replaceable(output)
    if output.exists() and points.exists() and output.samefile(points):
        raise UsageError(f"{output} is the table of points. Write the results to another file.")
