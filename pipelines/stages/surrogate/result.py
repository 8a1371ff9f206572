"""A validated surrogate, with the runs and the statistics behind it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from pipelines.stages.fit import DesignFit
from pipelines.stages.surrogate.task import succeeded
from reports.chapter import Chapter
from reports.choice import choice_record
from reports.display import Reportable, plain_text
from reports.surrogate import accuracy_answers, surrogate_chapters
from surrogates.adaptive.tolerance import ValidatedFit
from surrogates.models import Model
from surrogates.surrogate import Surrogate

if TYPE_CHECKING:
    from surrogates.training.choosing import Choice

_ONLY_THE_START = (
    "These statistics, their equations and coefficients.csv are of the design's own polynomial. "
    "The surrogate is another model."
)


@dataclass(frozen=True, eq=False, repr=False)
class SurrogateResult(Reportable):
    """What `build_surrogate` returns: `surrogate`, and whether it `succeeded`."""

    _fit: ValidatedFit
    _design_fit: DesignFit | None
    _design_model: Model | None
    _tolerance: Mapping[str, float]
    _warnings: Sequence[str]
    _choice: "Choice | None" = None

    @property
    def surrogate(self) -> Surrogate:
        """The model, with its errors on the validation runs."""
        return self._fit.surrogate

    @property
    def succeeded(self) -> bool:
        """False if a tolerance was asked for and is not met."""
        return not self._fit.shortfall

    def chapters(self) -> list[Chapter]:
        """The surrogate's accuracy and shape, then the statistics of the design's polynomial."""
        fit = self._fit
        chapters = surrogate_chapters(
            self.surrogate,
            fit.fitted_runs,
            succeeded(fit.validation_runs),
            tolerance=self._tolerance,
            met=self.succeeded,
            attempts=fit.attempts,
            choice=self._choice,
            warnings=self._warnings,
        )
        if self._design_fit is None:
            return chapters
        overview, *details = self._design_fit.chapters()
        if self.surrogate.model is not self._design_model:
            overview = replace(overview, blocks=[_ONLY_THE_START, *overview.blocks])
        return [*chapters, overview, *details]

    def summary(self) -> dict[str, Any]:
        """`fit` is of the design's polynomial; `validation` and `surrogate` are of the result."""
        fit, model = self._fit, self.surrogate.model
        validation = self.surrogate.validation
        record: dict[str, Any] = {"model": model.kind, "numbers": model.size}
        record |= choice_record(self.surrogate, self._choice) if self._choice else {}
        record["runs"] = {
            "fitted": len(fit.fitted_runs),
            "selection": len(fit.selection_runs),
            "validation": len(fit.validation_runs),
        }
        if self._tolerance:
            record |= {"tolerance": dict(self._tolerance), "tolerance_met": self.succeeded}
        return {
            **(self._design_fit.summary() if self._design_fit else {"fit": {}}),
            "validation": {name: errors.model_dump() for name, errors in validation.items()},
            "surrogate": record,
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """Every run that was made, by its purpose, and the design's coefficients."""
        runs = {
            "runs.csv": self._fit.runs,
            "selection_runs.csv": self._fit.selection_runs,
            "validation_runs.csv": self._fit.validation_runs,
        }
        made = {name: table for name, table in runs.items() if len(table)}
        return {**made, **(self._design_fit.tables() if self._design_fit else {})}

    def __repr__(self) -> str:
        runs = len(self._fit.fitted_runs)
        answers = accuracy_answers(self.surrogate, runs, self._tolerance, self.succeeded)
        warnings = [*self._warnings, *(self._design_fit.warnings if self._design_fit else ())]
        return plain_text([Chapter("", answers, warnings)])
