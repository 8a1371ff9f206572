"""A study from end to end: design, runs, surrogate, then season, optimum and export."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.campaign import Campaign
from pipelines.desiccant.study import DesiccantStudy
from pipelines.errors import UsageError
from pipelines.folder import check_folder
from pipelines.stages.export import check_export
from pipelines.stages.optimize import check_goals
from pipelines.stages.redo import Redo, set_aside
from pipelines.stages.surrogate import build_surrogate, check_surrogate
from pipelines.study.plan import Plan
from pipelines.study.surrogate import require_outputs
from pipelines.workflow.budget import search_by_hand, search_on_simulator
from pipelines.workflow.earlier import as_begun
from pipelines.workflow.lab import run_by_hand
from pipelines.workflow.loading import StudySource, load_study, plan
from pipelines.workflow.results import (
    DESIGN,
    RUNS,
    RunResult,
    design_file,
    keep_failures,
    result_files,
    saved,
    uses,
)
from pipelines.workflow.select import run_selection
from reports.chapter import Chapter
from reports.display import Reportable


@dataclass(frozen=True, repr=False, eq=False)
class _Solved(Reportable):
    """A finished campaign's design. Measured errors now head the report, so its rating does not."""

    planned: Plan
    solved: int
    reused: int

    def chapters(self) -> list[Chapter]:
        counts = f"Runs: {self.solved} solved, {self.reused} reused."
        if not (self.solved or self.planned.study.simulator.name):
            counts += (
                " If you changed a file that the solver opens by itself, list it under files in "
                "[simulator], or raise version there, or use --redo all."
            )
        [design] = self.planned.chapters()
        rating = " ".join([*design.answers, *design.warnings])
        return [Chapter(design.title, [counts], blocks=[rating, *design.blocks])]

    def summary(self) -> dict[str, Any]:
        return {"campaign": {"solved": self.solved, "reused": self.reused}}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {DESIGN: self.planned.table}


def run(
    study: StudySource,
    folder: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    force: bool = False,
    redo: Redo | None = None,
) -> RunResult:
    """Run every stage that a study names. Running it again solves only what is missing.

    Parameters
    ----------
    study : str, Path or mapping
        A study file, an example's name, or whatever else `load_study` takes.
    folder : str or Path
        Takes the results, the report and the campaign's store.
    jobs, scheduler
        As for `Campaign`. For lab work with a budget, `jobs` is how many runs to propose at once.
    force : bool
        Also replace files that rotasurf did not write, or that were edited since.
    redo : str or sequence of int, optional
        Stored runs to solve again: "all", their numbers in runs.csv counted from 1, or a condition
        such as "speed > 8".

    Returns
    -------
    RunResult

    Raises
    ------
    UsageError
        For a mistake in the study, or if a file of the user's would be replaced.

    Examples
    --------
    >>> from pipelines import run
    >>> factors = {"speed": [6, 9], "regeneration_temperature": [60, 80]}
    >>> result = run({"simulator": {"name": "wheel"}, "factors": factors}, "speeds")
    >>> result.surrogate.factors[0].unit
    'rev/h'
    """
    study, folder = load_study(study), Path(folder)
    if redo is not None and study.simulator.by_hand:
        raise UsageError("redo: the study has no simulator, and so no stored runs.")
    if study.select:
        return run_selection(study, folder, jobs, scheduler, force)[0]
    if study.season and not study.factors:
        check_folder(folder, result_files(study), force=force)
        return saved(study, folder, study.plant_stages(None), None, force)
    planned = plan(study)
    _check(study, planned)
    budget = study.optimize and study.optimize.budget
    if planned.simulator is None:
        if budget:
            return search_by_hand(study, planned, folder, jobs or 1, force)
        return run_by_hand(study, as_begun(planned, folder), folder, force)
    tables = [RUNS, "selection_runs.csv", "validation_runs.csv"]
    if not _holds_design(folder / DESIGN, planned):
        tables.append(DESIGN)
    check_folder(folder, [*tables, *result_files(study)], force=force)
    options: dict[str, Any] = {
        "timeout": study.simulator.timeout,
        "retries": study.simulator.retries,
    }
    with Campaign(planned.simulator, folder, jobs=jobs, scheduler=scheduler, **options) as campaign:
        planned = as_begun(planned, folder, campaign)
        if redo is not None:
            set_aside(campaign, redo, folder / RUNS, planned.design.points)
        if budget:
            return search_on_simulator(study, planned, campaign, folder, force)
        runs = campaign.run(planned.design.points)
        try:
            modelled = build_surrogate(
                study.surrogate,
                campaign.simulator,
                planned.design,
                runs,
                campaign.run,
                seed=study.seed,
            )
            stages = uses(study, modelled.surrogate, campaign.run)
        except ValueError:
            keep_failures(study, runs, folder, force)
            raise
        stages |= {
            "surrogate": modelled,
            "design": _Solved(planned, campaign.solved, campaign.reused),
        }
        return saved(study, folder, stages, modelled.surrogate, force)


def _holds_design(path: Path, planned: Plan) -> bool:
    """`rotasurf design` may have put the same table there."""
    return path.is_file() and path.read_bytes() == design_file(planned)


def _check(study: DesiccantStudy, planned: Plan) -> None:
    """What the later stages would refuse, before the first run is paid for."""
    responses = list(study.simulator.outputs)
    if planned.simulator:
        check_surrogate(study.surrogate, planned.simulator, planned.design)
        responses = study.surrogate.response_names(planned.simulator)
    elif not responses:
        raise UsageError(
            "[simulator] needs a name, a function or a command. For lab work it needs the outputs "
            'that you will measure, such as outputs = {yield = "%"}.'
        )
    else:
        require_outputs(study.surrogate, responses)
    study.check_plant(planned.simulator, planned.design.factors, responses)
    if study.optimize and len(planned.design.points) > (study.optimize.budget or np.inf):
        raise UsageError(
            f"[optimize] budget: the design alone takes {len(planned.design.points)} runs. Raise "
            "budget, or remove [design]."
        )
    if study.export:
        check_export(study.export)
    if study.optimize:
        check_goals(study.optimize, planned.design.factors, responses or None, study.constraints)
