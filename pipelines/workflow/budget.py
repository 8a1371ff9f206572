"""A study that seeks its optimum within a budget of runs, on a simulator or in a lab."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from pipelines.campaign import Campaign
from pipelines.campaign.results import SET_ASIDE
from pipelines.desiccant.study import DesiccantStudy
from pipelines.errors import UsageError
from pipelines.folder import Content, check_folder
from pipelines.stages.optimize.budgeted import Search, best_run, in_range, with_failures_blank
from pipelines.stages.surrogate.task import make_task, succeeded
from pipelines.study.plan import Plan
from pipelines.tables import read_table
from pipelines.tables.appending import append_rows
from pipelines.workflow.lab import sheet_to_fill
from pipelines.workflow.results import DESIGN, RUNS, RunResult, keep_failures, result_files, saved
from reports.chapter import Chapter, Table
from reports.choice import choice_record
from reports.display import Reportable
from reports.surrogate import surrogate_chapters
from simulators.protocol import OK, usable
from surrogates.adaptive.task import Task
from surrogates.errors import ModelError
from surrogates.surrogate import Origin, Response, Surrogate

if TYPE_CHECKING:
    from surrogates.optimization.bayesian import Quest
    from surrogates.training.choosing import Choice

_NEXT = "next_runs.csv"
_CROWDED = (
    "The runs crowd round the optimum, so these errors understate those elsewhere in the range."
)


@dataclass(frozen=True, repr=False, eq=False)
class _Modelled(Reportable):
    surrogate: Surrogate
    choice: "Choice"
    runs: pd.DataFrame

    def chapters(self) -> list[Chapter]:
        accuracy, shape = surrogate_chapters(self.surrogate, self.runs, choice=self.choice)
        blocks = [" ".join([*accuracy.answers, _CROWDED]), *accuracy.blocks]
        return [Chapter(accuracy.title, blocks=blocks), shape]

    def summary(self) -> dict[str, Any]:
        errors = {name: found.model_dump() for name, found in self.surrogate.validation.items()}
        return {"validation": errors, "surrogate": choice_record(self.surrogate, self.choice)}


@dataclass(frozen=True, repr=False, eq=False)
class _NextRuns(Reportable):
    step: str
    points: pd.DataFrame

    def chapters(self) -> list[Chapter]:
        return [Chapter("Next", [self.step], blocks=[Table("The runs to make.", self.points)])]


def search_on_simulator(
    study: DesiccantStudy, planned: Plan, campaign: Campaign, folder: Path, force: bool
) -> RunResult:
    """Go on from the store's runs, with a batch for each job, until the budget is spent."""
    from surrogates.optimization.bayesian import first_runs, propose

    assert study.optimize and study.optimize.budget
    design, budget, simulator = planned.design, study.optimize.budget, campaign.simulator
    factors, names = design.factors, [factor.name for factor in design.factors]
    quest = study.optimize.quest(
        factors, study.constraints, lambda points: (simulator.check(points) == "").to_numpy()
    )

    def stored() -> pd.DataFrame:
        return in_range(campaign.history(), factors, study.constraints)

    runs = stored()
    if (aside := runs["status"] == SET_ASIDE).any() or not usable(runs["status"]).any():
        campaign.run(runs[names][aside | (not usable(runs["status"]).any())])
    first = design.points[names]
    made = set(map(tuple, runs[names].to_numpy().tolist()))
    if design.degree or len(runs) < len(first):
        new = [tuple(row) not in made for row in first.to_numpy().tolist()]
        campaign.run(first[new].head(max(budget - len(runs), 0)))
    try:
        while len(runs := stored()) < budget:
            _require_results(study, runs, len(runs) >= first_runs(len(factors), budget))
            count = min(max(campaign.width, 1), budget - len(runs))
            points = propose(quest, with_failures_blank(runs, quest), count, budget, study.seed)
            if points.empty or (len(campaign.run(points)) and len(stored()) == len(runs)):
                break
        _require_results(study, runs, True)
        outputs = study.surrogate.response_names(simulator) or list(
            runs.drop(columns=[*names, "status"])
        )
        whole = [n for n in outputs if n in quest.responses or succeeded(runs)[n].notna().all()]
        task = make_task(simulator, design, whole, study.surrogate.conserve)
        stages, surrogate = _concluded(study, quest, task, runs, not simulator.deterministic)
    except ValueError:
        keep_failures(study, runs, folder, force)
        raise
    counts = f"Runs: {campaign.solved} solved, {len(runs) - campaign.solved} reused."
    stages["search"] = Search(study.optimize, quest, runs, counts)
    return saved(
        study, folder, stages | study.plant_stages(surrogate), surrogate, force, {RUNS: runs}
    )


def _require_results(study: DesiccantStudy, runs: pd.DataFrame, due: bool) -> None:
    """So that no budget is spent on a simulator that never works, or on a misspelt goal."""
    assert study.optimize
    if len(succeeded(runs)):
        for expression in study.optimize.expressions:
            expression.require_names([name for name in runs if name != "status"])
    elif due and len(runs):
        reason = str(runs["status"].iloc[0]).rstrip(".")
        raise ModelError(f"All {len(runs)} runs failed, so the search stops. Run 1: {reason}.")


def search_by_hand(
    study: DesiccantStudy, planned: Plan, folder: Path, batch: int, force: bool
) -> RunResult:
    """Read the sheet, name its best run so far, and add the next runs to it."""
    from surrogates.optimization.bayesian import propose
    from surrogates.training.choosing import FEWEST_RUNS

    assert study.optimize and study.optimize.budget
    sheet, factors, budget = folder / DESIGN, planned.design.factors, study.optimize.budget
    if not planned.filled_columns(sheet):
        return sheet_to_fill(study, planned, folder, force)
    check_folder(folder, [_NEXT, *result_files(study)], force=force)
    quest, outputs = study.optimize.quest(factors, study.constraints, None), study.simulator.outputs
    units = {factor.name: factor.unit for factor in factors} | outputs
    labels = [*(factor.name for factor in factors if factor.levels), "status"]
    table = read_table(sheet, units, units, labels)
    runs = _with_status(table, sheet, [factor.name for factor in factors], quest.responses)
    waiting, runs = runs[runs["status"] == ""], runs[runs["status"] != ""]

    stages: dict[str, Reportable] = {}
    surrogate, files = None, dict[str, Content]()
    if len(succeeded(runs).drop_duplicates([factor.name for factor in factors])) >= FEWEST_RUNS:
        whole = [name for name in outputs if succeeded(runs)[name].notna().all()]
        responses = tuple(Response(name=name, unit=outputs[name]) for name in whole)
        task = Task(factors, study.constraints, responses, Origin(), succeeded)
        stages, surrogate = _concluded(study, quest, task, runs, noisy=True)
    stages["search"] = Search(study.optimize, quest, runs)
    if len(waiting):
        step = f"{len(waiting)} runs in {sheet} lack results. Enter them, or under status why not."
        stages["design"] = _NextRuns(step, waiting.drop(columns=["status", *outputs]))
    elif count := min(max(batch, 1), max(budget - len(runs), 0)):
        points = propose(quest, with_failures_blank(runs, quest), count, budget, study.seed)
        points.insert(0, "run", range(len(runs) + 1, len(runs) + len(points) + 1))
        if append_rows(sheet, points, units, labels):
            step = f"The next runs are at the end of {sheet}. Make them, and enter their results."
        else:
            files[_NEXT] = points
            step = (
                f"Add the runs in {folder / _NEXT} to {sheet}, make them, and enter their results."
            )
        if len(points):
            stages["design"] = _NextRuns(f"{step} Then run the study again.", points)
    return saved(study, folder, stages, surrogate, force, files, inputs=[sheet])


def _with_status(
    table: pd.DataFrame, sheet: Path, factors: Sequence[str], responses: Sequence[str]
) -> pd.DataFrame:
    """The status of a run that still lacks its results is ""."""
    if (blank := table[list(factors)].isna().any(axis=1)).any():
        row = table.attrs["lines"][int(blank.to_numpy().argmax())]
        raise UsageError(f"{sheet}, row {row}: a factor is blank. Fill it in, or delete the row.")
    said = table.get("status", pd.Series("", table.index)).fillna("").astype(str).str.strip()
    fine = said.str.lower().isin(["", OK, "done"])
    measured = table[list(responses)].notna().all(axis=1)
    return table.assign(status=said.mask(fine & measured, OK).mask(fine & ~measured, ""))


def _concluded(
    study: DesiccantStudy, quest: "Quest", task: Task, runs: pd.DataFrame, noisy: bool
) -> tuple[dict[str, Reportable], Surrogate]:
    """A surrogate of all the runs, and the best of those."""
    assert study.optimize
    runs = task.complete(runs.loc[with_failures_blank(runs, quest).index])
    section = study.surrogate
    surrogate, choice = task.chosen(section.model, runs, degree=section.degree, seed=study.seed)
    surrogate = surrogate.model_copy(update={"warnings": (_CROWDED,)})
    best = best_run(study.optimize, quest, surrogate, runs, noisy)
    return {"optimize": best, "surrogate": _Modelled(surrogate, choice, runs)}, surrogate
