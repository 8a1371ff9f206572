"""A study from end to end: design, runs, surrogate, then season, optimum and export."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.campaign import Campaign
from pipelines.desiccant.control import ControlResult
from pipelines.desiccant.study import DesiccantStudy
from pipelines.errors import UsageError
from pipelines.folder import REPORT, save
from pipelines.stages.export import check_export
from pipelines.stages.fit import fit
from pipelines.stages.optimize import Solve, check_goals, find_optima
from pipelines.stages.surrogate import build_surrogate, check_surrogate
from pipelines.study.plan import Plan, make_plan
from pipelines.tables import write_table
from pipelines.workflow.export import export_all
from pipelines.workflow.loading import StudySource, load_study
from reports.chapter import Chapter
from reports.display import Reportable
from simulators.protocol import usable
from surrogates.surrogate import Surrogate

_DESIGN = "design.csv"


@dataclass(frozen=True, repr=False, eq=False)
class RunResult(Reportable):
    """What a study found.

    Attributes
    ----------
    stages : mapping of str to result
        Those that ran, of "control", "optimize", "season", "surrogate", "design" and "export".
    surrogate : Surrogate or None
    report : Path
    """

    stages: Mapping[str, Reportable]
    surrogate: Surrogate | None
    report: Path

    @property
    def succeeded(self) -> bool:
        """False if the tolerance or a constraint is not met. The warnings say which."""
        return all(getattr(stage, "succeeded", True) for stage in self.stages.values())

    def chapters(self) -> list[Chapter]:
        return self._chapters

    @cached_property
    def _chapters(self) -> list[Chapter]:
        return [chapter for stage in self.stages.values() for chapter in stage.chapters()]

    def summary(self) -> dict[str, Any]:
        return {k: v for stage in self.stages.values() for k, v in stage.summary().items()}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {k: v for stage in self.stages.values() for k, v in stage.tables().items()}


@dataclass(frozen=True, repr=False, eq=False)
class _Solved(Reportable):
    """A finished campaign's design. Measured errors now head the report, so its rating does not."""

    planned: Plan
    solved: int
    reused: int

    def chapters(self) -> list[Chapter]:
        counts = f"{self.solved} runs were solved, and {self.reused} repeated a known point."
        [design] = self.planned.chapters()
        rating = " ".join([*design.answers, *design.warnings, counts])
        return [Chapter(design.title, blocks=[rating, *design.blocks])]

    def summary(self) -> dict[str, Any]:
        return {"campaign": {"solved": self.solved, "reused": self.reused}}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {_DESIGN: self.planned.table}


@dataclass(frozen=True, repr=False, eq=False)
class _ToFillIn(Reportable):
    """The design of lab work that has no results yet."""

    planned: Plan
    sheet: Path

    def chapters(self) -> list[Chapter]:
        step = f"Make the runs, enter their results in {self.sheet}, and run the study again."
        return [*self.planned.chapters(), Chapter("Next", [step])]


def run(
    study: StudySource,
    folder: str | Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> RunResult:
    """Run every stage that a study names. Running it again solves only what is missing.

    Parameters
    ----------
    study : str, Path or mapping
        A study file, an example's name, or whatever else `load_study` takes.
    folder : str or Path
        Takes the results, the report and the campaign's store.
    jobs, scheduler
        As for `Campaign`.
    """
    study, folder = load_study(study), Path(folder)
    if study.season and not study.factors:
        return _saved(study, folder, study.plant_stages(None), None)
    planned = make_plan(study)
    _check(study, planned)
    if planned.simulator is None:
        return _run_by_hand(study, planned, folder)
    options: dict[str, Any] = {
        "timeout": study.simulator.timeout,
        "retries": study.simulator.retries,
    }
    with Campaign(planned.simulator, folder, jobs=jobs, scheduler=scheduler, **options) as campaign:
        runs = campaign.run(planned.design.points)
        if not usable(runs["status"]).all():  # the reasons must outlast a fit that refuses
            write_table(runs, folder / "runs.csv")
        modelled = build_surrogate(
            study.surrogate, planned.simulator, planned.design, runs, campaign.run, seed=study.seed
        )
        stages = _uses(study, modelled.surrogate, campaign.run)
        stages |= {
            "surrogate": modelled,
            "design": _Solved(planned, campaign.solved, campaign.reused),
        }
        return _saved(study, folder, stages, modelled.surrogate)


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
    study.check_plant(planned.simulator, planned.design.factors, responses)
    if study.export:
        check_export(study.export)
    if study.optimize:
        check_goals(study.optimize, planned.design.factors, responses or None)


def _run_by_hand(study: DesiccantStudy, planned: Plan, folder: Path) -> RunResult:
    """Write the sheet to fill in or, once it holds results, fit them."""
    sheet = folder / _DESIGN
    if not planned.filled_columns(sheet):
        planned.write(sheet)
        return _saved(study, folder, {"design": _ToFillIn(planned, sheet)}, None)
    section = study.surrogate
    fitted = fit(
        sheet,
        planned.design.factors,
        section.responses or list(study.simulator.outputs),
        block="block" if "block" in planned.design.points else None,
        degree=section.degree,
        prune=section.prune,
        hierarchy=section.hierarchy,
        error_budget=section.error_budget or None,
    )
    surrogate = fitted.surrogate.model_copy(update={"constraints": study.constraints})
    return _saved(study, folder, _uses(study, surrogate, None) | {"surrogate": fitted}, surrogate)


def _uses(
    study: DesiccantStudy, surrogate: Surrogate, solve: Solve | None
) -> dict[str, Reportable]:
    """The stages that put the surrogate to work. They answer the user's question, so come first."""
    stages: dict[str, Reportable] = {}
    if study.optimize:
        stages["optimize"] = find_optima(study.optimize, surrogate, solve, study.seed)
    return stages | study.plant_stages(surrogate)


def _saved(
    study: DesiccantStudy, folder: Path, stages: dict[str, Reportable], surrogate: Surrogate | None
) -> RunResult:
    deployed = surrogate
    if isinstance(control := stages.get("control"), ControlResult):
        deployed = control.surrogate
        deployed.save(folder / "setpoints.json")
    if study.export and deployed:
        stages["export"] = export_all(deployed, study.export, folder / "export")
    result = RunResult(stages, surrogate, folder / REPORT)
    save(folder, study.title, result, surrogate=surrogate)
    return result
