"""A table of points through any simulator: a built-in, a function, or a study's own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.errors import UsageError
from pipelines.stages.points import Points, solve_points
from pipelines.study.section import parse_section
from pipelines.study.simulator import SimulatorSection, make_simulator
from simulators.protocol import Simulator


def simulate(
    simulator: str | Path | Simulator,
    points: Points,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Solve a table of points, and store nothing.

    Parameters
    ----------
    simulator : str, Path or Simulator
        A built-in's name, "model.py:run", a study file, or a simulator itself.
    points : DataFrame, str or Path
        A column an input [its unit].
    jobs, scheduler
        As for `Campaign`.
    **settings
        Options, and values for the inputs that the points leave out.

    Returns
    -------
    DataFrame
        The points, a column an output, and `status`, row for row.

    Raises
    ------
    UsageError
        If the simulator takes none of the points.

    Examples
    --------
    >>> runs = simulate("wheel", pd.DataFrame({"speed": [6, 12]}), depth="8 in", jobs=1)
    >>> runs["drying"].round(1).tolist()
    [4.4, 4.1]
    """
    chosen, section = _choose(simulator, settings)
    options = {"timeout": section.timeout, "retries": section.retries}
    return solve_points(chosen, points, settings, jobs=jobs, scheduler=scheduler, **options)


def _choose(
    simulator: str | Path | Simulator, settings: Mapping[str, Any]
) -> tuple[Simulator, SimulatorSection]:
    if not isinstance(simulator, str | Path):
        if settings:
            raise UsageError("Give the settings when you make the simulator, or give its name.")
        return simulator, SimulatorSection()
    if Path(simulator).suffix != ".toml":
        kind = "function" if ".py" in str(simulator) else "name"
        table = {kind: str(simulator), "settings": settings}
        section = parse_section(SimulatorSection, table, "The simulator")
        return make_simulator(section, further={"season": _season}), section
    from pipelines.workflow.loading import load_study

    study = load_study(simulator)
    section = study.simulator.model_copy(
        update={"settings": study.simulator.settings | {**settings}}
    )
    chosen, _ = study.model_copy(update={"simulator": section}).simulator_and_factors()
    if chosen is None:
        raise UsageError(f"{simulator} has no simulator to run. See docs/simulators.md.")
    return chosen, section


def _season(settings: dict[str, Any], folder: Path) -> Simulator:
    from pipelines.desiccant.season import season_simulator

    return season_simulator(settings, folder)
