"""A study from end to end: design, runs, surrogate, then season, optimum and export."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from pipelines.campaign import Campaign
from pipelines.desiccant.control import ControlResult
from pipelines.desiccant.study import DesiccantStudy
from pipelines.errors import UsageError
from pipelines.folder import (
    REPORT,
    REPORT_FILES,
    SURROGATE,
    Content,
    check_folder,
    save,
    stale_warning,
    write_files,
)
from pipelines.stages.export import check_export
from pipelines.stages.fit import fit
from pipelines.stages.optimize import Solve, check_goals, find_optima
from pipelines.stages.redo import Redo, set_aside
from pipelines.stages.surrogate import build_surrogate, check_surrogate
from pipelines.study.plan import Plan
from pipelines.workflow.augment import keep_first_table
from pipelines.workflow.export import export_all
from pipelines.workflow.loading import StudySource, load_study, plan
from reports.chapter import Chapter
from reports.display import Reportable
from simulators.protocol import usable
from surrogates.surrogate import Surrogate

_DESIGN, _RUNS, _SETPOINTS = "design.csv", "runs.csv", "setpoints.json"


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
        As for `Campaign`.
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
    >>> study = {"simulator": {"name": "wheel"}, "factors": {"speed": [6, 9]}}
    >>> run(study, "speeds").surrogate.factors[0].unit
    'rev/h'
    """
    study, folder = load_study(study), Path(folder)
    if redo is not None and study.simulator.by_hand:
        raise UsageError("redo: the study has no simulator, and so no stored runs.")
    if study.season and not study.factors:
        check_folder(folder, _results(study), force=force)
        return _saved(study, folder, study.plant_stages(None), None, force)
    planned = plan(study)
    _check(study, planned)
    if planned.simulator is None:
        return _run_by_hand(study, planned, folder, force)
    tables = [_RUNS, "selection_runs.csv", "validation_runs.csv"]
    if not _holds_design(folder / _DESIGN, planned):
        tables.append(_DESIGN)
    check_folder(folder, [*tables, *_results(study)], force=force)
    options: dict[str, Any] = {
        "timeout": study.simulator.timeout,
        "retries": study.simulator.retries,
    }
    with Campaign(planned.simulator, folder, jobs=jobs, scheduler=scheduler, **options) as campaign:
        if redo is not None:
            set_aside(campaign, redo, folder / _RUNS, planned.design.points)
        runs = campaign.run(planned.design.points)
        try:
            modelled = build_surrogate(
                study.surrogate,
                planned.simulator,
                planned.design,
                runs,
                campaign.run,
                seed=study.seed,
            )
            stages = _uses(study, modelled.surrogate, campaign.run)
        except ValueError:
            _keep_failures(study, runs, folder, force)
            raise
        stages |= {
            "surrogate": modelled,
            "design": _Solved(planned, campaign.solved, campaign.reused),
        }
        return _saved(study, folder, stages, modelled.surrogate, force)


def _results(study: DesiccantStudy) -> Iterator[str]:
    """The files that the study's stages may write, besides its design and runs."""
    yield from REPORT_FILES
    if study.factors:
        yield from (SURROGATE, "coefficients.csv")
    if study.optimize:
        yield from ("optima.csv", "pareto.csv")
    if study.season:
        yield from ("hourly.csv", "comparison.csv")
    if study.control:
        yield from (_SETPOINTS, "control.csv", "control_hourly.csv")
    if study.export:
        yield from (f"export/{name}" for name in study.export.file_names())


def _design_file(planned: Plan) -> bytes:
    with TemporaryDirectory() as place:
        planned.write(Path(place, _DESIGN))
        return Path(place, _DESIGN).read_bytes()


def _holds_design(path: Path, planned: Plan) -> bool:
    """`rotasurf design` may have put the same table there."""
    return path.is_file() and path.read_bytes() == _design_file(planned)


def _keep_failures(study: DesiccantStudy, runs: pd.DataFrame, folder: Path, force: bool) -> None:
    """The reasons why runs failed must outlast a fit that refuses."""
    written = {} if usable(runs["status"]).all() else {_RUNS: runs}
    if written:
        keep_first_table(study, folder)
        write_files(folder, written, force=force)
    if stale := stale_warning(folder, written):
        warnings.warn(stale, stacklevel=3)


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


def _run_by_hand(study: DesiccantStudy, planned: Plan, folder: Path, force: bool) -> RunResult:
    """Write the sheet to fill in or, once it holds results, fit them."""
    sheet = folder / _DESIGN
    if not planned.filled_columns(sheet):
        stages: dict[str, Reportable] = {"design": _ToFillIn(planned, sheet)}
        return _saved(study, folder, stages, None, force, {_DESIGN: _design_file(planned)})
    analyses = ("anova.csv", "diagnostics.csv", "ridge.csv")
    check_folder(folder, [*analyses, *_results(study)], force=force)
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
    stages = _uses(study, surrogate, None) | {"surrogate": fitted}
    return _saved(study, folder, stages, surrogate, force, inputs=[sheet])


def _uses(
    study: DesiccantStudy, surrogate: Surrogate, solve: Solve | None
) -> dict[str, Reportable]:
    """The stages that put the surrogate to work. They answer the user's question, so come first."""
    stages: dict[str, Reportable] = {}
    if study.optimize:
        stages["optimize"] = find_optima(study.optimize, surrogate, solve, study.seed)
    return stages | study.plant_stages(surrogate)


def _saved(
    study: DesiccantStudy,
    folder: Path,
    stages: dict[str, Reportable],
    surrogate: Surrogate | None,
    force: bool,
    files: Mapping[str, Content] | None = None,
    inputs: Collection[Path] = (),
) -> RunResult:
    files, deployed = dict(files or {}), surrogate
    if isinstance(control := stages.get("control"), ControlResult):
        deployed = files[_SETPOINTS] = control.surrogate
    if study.export and deployed:
        with TemporaryDirectory() as place:
            export = export_all(deployed, study.export, Path(place, "export"))
            names = {to: [p.relative_to(place) for p in ps] for to, ps in export.files.items()}
            files |= {
                n.as_posix(): Path(place, n).read_bytes() for ns in names.values() for n in ns
            }
        paths = {to: tuple(folder / name for name in each) for to, each in names.items()}
        stages["export"] = replace(export, files=paths, _shown_from=folder)
    result = RunResult(stages, surrogate, folder / REPORT)
    keep_first_table(study, folder)
    inputs = [*inputs, *filter(None, (study.design.augment, study.design.points))]
    save(folder, study.title, result, surrogate=surrogate, files=files, inputs=inputs, force=force)
    return result
