"""Lab work: a sheet to fill in and, once it holds results, their fit."""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from doe.whole_plots import WHOLE_PLOT
from pipelines.desiccant.study import DesiccantStudy
from pipelines.folder import check_folder
from pipelines.stages.fit import Fit, fit
from pipelines.stages.fit.records import ANALYSES
from pipelines.study.plan import Plan
from pipelines.workflow.results import DESIGN, RunResult, design_file, result_files, saved, uses
from reports.chapter import Chapter
from reports.display import Reportable
from surrogates.errors import ModelError


@dataclass(frozen=True, repr=False, eq=False)
class _ToFillIn(Reportable):
    """The design of lab work that has no results yet."""

    planned: Plan
    sheet: Path

    def chapters(self) -> list[Chapter]:
        step = f"Make the runs, enter their results in {self.sheet}, and run the study again."
        return [*self.planned.chapters(), Chapter("Next", [step])]


@dataclass(frozen=True, repr=False, eq=False)
class _Verdict(Reportable):
    """How a fit of lab work stands against its tolerance."""

    fitted: Fit
    tolerance: dict[str, float]

    @property
    def misses(self) -> dict[str, float]:
        """The worst errors of runs left out, where they exceed the tolerance or are unknown."""
        found = self.fitted.surrogate.validation
        worst = {n: found[n].max_error if n in found else float("inf") for n in self.tolerance}
        return {name: error for name, error in worst.items() if error > self.tolerance[name]}

    @property
    def succeeded(self) -> bool:
        return not self.misses

    def chapters(self) -> list[Chapter]:
        if self.succeeded:
            return [
                Chapter("Tolerance", ["Each run is predicted by the others within the tolerance."])
            ]
        misses = "; ".join(
            f"{name} is off by up to {error:.3g}, against {self.tolerance[name]:g}"
            for name, error in self.misses.items()
        )
        warning = (
            f"The tolerance is not met on runs left out of the fit: {misses}. The best model found "
            "is kept. Add runs to the sheet, or loosen the tolerance."
        )
        return [Chapter("Tolerance", warnings=[warning], blocks=[warning])]

    def summary(self) -> dict[str, Any]:
        model = self.fitted.surrogate.model
        own = {"model": model.kind, "tolerance": self.tolerance, "tolerance_met": self.succeeded}
        return {"surrogate": self.fitted.summary().get("surrogate", {}) | own}


def sheet_to_fill(study: DesiccantStudy, planned: Plan, folder: Path, force: bool) -> RunResult:
    """Write the design, with a blank column for each output."""
    stages: dict[str, Reportable] = {"design": _ToFillIn(planned, folder / DESIGN)}
    return saved(study, folder, stages, None, force, {DESIGN: design_file(planned)})


def run_by_hand(study: DesiccantStudy, planned: Plan, folder: Path, force: bool) -> RunResult:
    """Write the sheet to fill in or, once it holds results, fit them."""
    sheet, section = folder / DESIGN, study.surrogate
    if not planned.filled_columns(sheet):
        return sheet_to_fill(study, planned, folder, force)
    check_folder(folder, [*ANALYSES, *result_files(study)], force=force)
    if idle := [key for key in ("budget", "validation_runs", "conserve") if getattr(section, key)]:
        warnings.warn(f"[surrogate] {idle[0]} is not used, as there is no simulator.", stacklevel=3)
    verdict = _Verdict(_fit(planned, sheet, section.kind), section.tolerance)
    if verdict.misses and "model" not in section.model_fields_set:
        with suppress(ModelError):  # the runs are too few to cross-validate
            richer = _Verdict(_fit(planned, sheet, "auto"), section.tolerance)
            verdict = min(verdict, richer, key=lambda each: sum(each.misses.values()))
    surrogate = verdict.fitted.surrogate.model_copy(update={"constraints": study.constraints})
    stages = uses(study, surrogate, None) | {"surrogate": verdict.fitted}
    stages |= {"tolerance": verdict} if section.tolerance else {}
    return saved(study, folder, stages, surrogate, force, inputs=[sheet])


def _fit(planned: Plan, sheet: Path, model: str) -> Fit:
    design, section = planned.design, planned.study.surrogate
    outputs = [name for name in planned.study.simulator.outputs if name != section.weights]
    grouping: dict[str, Any] = {
        "block": "block" if "block" in design.points else None,
        "whole_plot": WHOLE_PLOT if design.hard_to_change else None,
    }
    options = {key: v for key, v in (section.polynomial | grouping).items() if v not in (None, {})}
    if model == "auto" and options.keys() - {"degree", "transform"}:
        model = "polynomial"  # the only kind that takes them
    responses = section.responses or outputs
    return fit(sheet, design.factors, responses, model=model, mixture=design.mixture, **options)
