"""Adding runs and trying richer models until a tolerance is met or the budget ends.

Three sets of runs are kept apart. Models are fitted to the first and compared on the second, the
selection runs. When none passes, those join the first set and new ones take their place. The
third set, the validation runs, is made last and gives the reported error.
"""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from surrogates.adaptive.candidates import Candidate, ModelSelection, Sample
from surrogates.adaptive.sampling import Sampler
from surrogates.adaptive.task import Task
from surrogates.models import Model
from surrogates.surrogate import Surrogate
from surrogates.training import KINDS
from surrogates.validation import errors, validate

_MARGIN = 0.7  # of the tolerance: the worst of a sample understates the worst of the range
_DOUBLING_FROM = 500  # runs; below this a round adds only half as many as have been made
_FEWEST_SELECTION_RUNS, _FEWEST_AIMED_RUNS = 10, 4
_AMPLE_BUDGET = 2000  # a Gaussian process saves runs, not numbers: with more, it cannot win


def _no_runs() -> pd.DataFrame:
    return pd.DataFrame({"status": []})


def _joined(*tables: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([t for t in tables if len(t)] or [_no_runs()], ignore_index=True)


@dataclass(frozen=True)
class Budget:
    """Counts of runs. `total` holds the design's runs and the validation runs too."""

    total: int
    design: int
    validation: int


@dataclass(frozen=True)
class ValidatedFit:
    """The chosen surrogate, the runs that it was fitted to and validated on, and the way there."""

    surrogate: Surrogate
    runs: pd.DataFrame  # the design's, then those added to fit to; failed ones too
    fitted_runs: pd.DataFrame
    validation_runs: pd.DataFrame
    selection_runs: pd.DataFrame = field(default_factory=_no_runs)
    attempts: pd.DataFrame | None = None
    shortfall: str = ""  # a sentence, if the tolerance is not met


class ToleranceSearch:
    """One search, from the design's `runs`, for the worst errors [their units] in `tolerance`.

    `model` is the one kind to try, or "auto". `degree` is that of a piecewise model's pieces, and
    `announce` wraps each spell of fitting, given its description.
    """

    def __init__(
        self,
        task: Task,
        sampler: Sampler,
        tolerance: Mapping[str, float],
        budget: Budget,
        runs: pd.DataFrame,
        *,
        model: str = "auto",
        degree: int = 2,
        seed: int = 0,
        announce: Callable[[str], AbstractContextManager[object]] = nullcontext,
    ) -> None:
        self._task, self._sampler, self._budget, self._runs = task, sampler, budget, runs
        self._tolerance = pd.Series(tolerance, dtype=float)
        kinds = list(KINDS) if model == "auto" else [model]
        if model == "auto" and budget.total > _AMPLE_BUDGET:
            kinds.remove("gaussian_process")
        elif model == "auto":
            kinds.append("chaos")
        self._models = ModelSelection(task.factors, kinds, degree, seed)
        self._selection_runs, self._announce = _no_runs(), announce
        self._sample: Sample | None = None

    @property
    def _spare(self) -> int:
        """The runs that the budget still allows, with those for validation set aside."""
        return max(0, self._budget.total - self._sampler.spent - self._budget.validation)

    def run(self, start: Model | None) -> ValidatedFit:
        """Search from the design's runs and, if it may be chosen, the design's own model."""
        count = max(_FEWEST_SELECTION_RUNS, self._budget.design // 3)
        self._select_on(self._sampler.run(self._sampler.toward_edges(count).head(self._spare)))
        if start:
            self._models.tried.append(self._score(start))
        if not start or len(
            self._task.succeeded(self._selection_runs)
        ):  # or nothing could tell a better one
            self._fit_models()
        while True:
            while self._models.best.error > 1 and self._add_runs():
                self._fit_models()
            best = self._models.best
            if best.error <= 1 and self._widen_selection():
                continue
            fresh = self._sampler.run(self._sampler.even(self._budget.validation))
            if self._error(best.model, fresh) <= 1 or best.error > 1 or not self._spare:
                break
            # These runs have now ruled a model out, so they can no longer vouch for the next.
            self._select_on(_joined(self._selection_runs, fresh))
        surrogate = validate(self._task.surrogate(best.model), self._task.succeeded(fresh))
        return ValidatedFit(
            surrogate,
            self._runs,
            fitted_runs=self._task.complete(self._runs.head(best.runs)),
            validation_runs=fresh,
            selection_runs=self._selection_runs,
            attempts=self._attempts(),
            shortfall=self._shortfall(surrogate, fresh),
        )

    def _fit_models(self) -> None:
        inputs, targets = self._task.arrays(self._runs)
        # A response with no tolerance is weighed like the loosest one, relative to its own spread.
        spread = (
            self._task.succeeded(self._runs)[[r.name for r in self._task.responses]]
            .astype(float)
            .std()
        )
        spread = spread.where(spread > 0, 1)
        allowed = self._tolerance.combine_first(spread * (self._tolerance / spread).max())
        limits = _MARGIN * allowed[[response.name for response in self._task.fitted]].to_numpy()
        for column, response in enumerate(self._task.fitted):
            if response.transform:
                limits[column] /= abs(response.transform.inverse_slope(targets[:, column])).max()
        sample = self._sample = Sample(inputs, targets, limits)
        with self._announce(f"Fitting models to {len(inputs)} runs"):
            self._models.fit(sample, self._score)

    def _add_runs(self) -> bool:
        """Make more runs where the models are unsure or wrong. False if impossible or useless."""
        compared = self._task.succeeded(self._selection_runs)
        if not self._spare or self._models.exhausted or compared.empty:
            return False
        made = self._sampler.spent
        half_round = made // 2 if made >= _DOUBLING_FROM else made // 4
        count = max(_FEWEST_AIMED_RUNS, half_round)
        if self._sample and (process := self._models.process):
            aimed = self._sampler.toward_doubt(count, process, self._sample.allowed, compared)
        else:
            misses = self._misses(self._task.surrogate(self._models.best.model), compared)
            aimed = self._sampler.toward_errors(count, compared, misses)
        if aimed.empty:
            return False
        planned = max(_FEWEST_SELECTION_RUNS, half_round)
        affordable = min(planned, max(self._spare - len(aimed), self._spare // 2))
        added = self._sampler.run(aimed.head(self._spare - affordable))
        fresh = self._sampler.run(self._sampler.toward_edges(planned).head(affordable))
        if len(self._task.succeeded(fresh)) >= max(_FEWEST_SELECTION_RUNS, planned // 2) // 2:
            self._runs = _joined(self._runs, self._selection_runs, added)
            self._select_on(fresh)
        else:  # so few would compare models worse than the old ones do
            self._runs = _joined(self._runs, added, fresh)
        return True

    def _widen_selection(self) -> bool:
        """Try a model that passed a few runs on more, before a whole validation is spent on it."""
        lacking = min(self._budget.validation // 2 - len(self._selection_runs), self._spare)
        if lacking <= 0 or not self._sampler.continuous:  # or the points might run out
            return False
        points = self._sampler.toward_edges(lacking)
        self._select_on(_joined(self._selection_runs, self._sampler.run(points)))
        return not points.empty

    def _select_on(self, runs: pd.DataFrame) -> None:
        """Make these the selection runs, and score the models so far on them too."""
        self._selection_runs = runs
        self._models.tried[:] = [
            replace(tried, earlier_error=tried.error, unseen_error=self._error(tried.model, runs))
            for tried in self._models.tried
        ]

    def _misses(self, surrogate: Surrogate, runs: pd.DataFrame) -> np.ndarray:
        """Each run's largest error, as a multiple of the tolerance."""
        ratios = errors(surrogate, runs)[self._tolerance.index].abs() / self._tolerance
        return ratios.fillna(0).to_numpy().max(axis=1)

    def _error(self, model: Model, runs: pd.DataFrame) -> float:
        """The worst error, as a multiple of what a model may have and pass."""
        good = self._task.succeeded(runs)
        if good.empty:
            return 0.0
        return float(self._misses(self._task.surrogate(model), good).max()) / _MARGIN

    def _score(self, model: Model) -> Candidate:
        on_fitted, on_unseen = (self._error(model, r) for r in (self._runs, self._selection_runs))
        return Candidate(model, len(self._runs), on_fitted, on_unseen or on_fitted)

    def _attempts(self) -> pd.DataFrame:
        best = self._models.best
        return pd.DataFrame(
            {
                "runs": len(self._task.complete(self._runs.head(candidate.runs))),
                "model": candidate.model.description.removeprefix("a "),
                "numbers": candidate.model.size,
                "error / tolerance": candidate.error * _MARGIN,
                "chosen": "yes" if candidate is best else "",
            }
            for candidate in self._models.tried
        )

    def _shortfall(self, surrogate: Surrogate, fresh: pd.DataFrame) -> str:
        """Why the tolerance is not met. Any run that breaks it counts, validation or not."""
        known = self._task.succeeded(_joined(self._runs, self._selection_runs, fresh))
        worst = errors(surrogate, known).abs().max()
        misses = [
            f"{name} is off by up to {worst[name]:.3g}, against {limit:g}"
            if worst[name] > limit
            else f"{name} could not be checked on any fresh run"
            for name, limit in self._tolerance.items()
            if worst[name] > limit or name not in surrogate.validation
        ]
        if not misses:
            return ""
        if self._spare:
            cause = "more runs would not help"
            remedy = "Loosen the tolerance or narrow the ranges, and look for noise or jumps"
        else:
            cause = f"the budget of {self._budget.total} runs allows no more"
            remedy = "Loosen the tolerance, or raise budget: the same folder reuses the runs made"
        return (
            f"The tolerance is not met, and {cause}: {'; '.join(misses)}. "
            f"The best model found is kept. {remedy}."
        )
