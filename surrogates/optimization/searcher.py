"""One domain of one surrogate: its predictions, its search problems, and runs to check them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from doe.expression import Expression
from surrogates.optimization.domain import Domain
from surrogates.optimization.goals import Cost, Values
from surrogates.optimization.search import Margins, Problem
from surrogates.surrogate import Surrogate

# From points to their runs, each with a `status`, and which of those runs are usable.
Simulate = Callable[[pd.DataFrame], tuple[pd.DataFrame, np.ndarray]]
Correction = Callable[[np.ndarray], np.ndarray]  # rows of shares to rows × responses


@dataclass(frozen=True)
class Trial:
    """One setting. `confirmed` is None without a simulator; `ran` is False if its run failed."""

    shares: np.ndarray
    predicted: Values
    confirmed: Values | None = None
    status: str = ""
    ran: bool = True
    agrees: bool = False
    refits: int = 0
    obstacle: str = ""  # why runs failed at settings that promised more

    @property
    def best_known(self) -> Values:
        return self.predicted if self.confirmed is None or not self.ran else self.confirmed


@dataclass(frozen=True)
class Searcher:
    """`watched` are the responses that must agree, to a share `agreement` of their spread."""

    surrogate: Surrogate
    domain: Domain
    simulate: Simulate | None
    watched: Sequence[str]
    agreement: float
    seed: int
    history: list[Trial] = field(default_factory=list)  # every run made through `confirm`

    @cached_property
    def typical(self) -> Values:
        """A sample of the surrogate's whole range, which gives every quantity its scale."""
        numbers = self.domain.typical(self.seed)
        inside = ~self.surrogate.outside(numbers)
        numbers = numbers[inside] if inside.sum() > 1 else numbers
        return self._named(numbers, self._evaluate(numbers))

    def predict(self, shares: np.ndarray, correction: Correction | None = None) -> Values:
        numbers = self.domain.numbers(shares)
        responses = self._evaluate(numbers)
        return self._named(numbers, responses + correction(shares) if correction else responses)

    def problem(
        self,
        cost: Cost,
        constraints: Sequence[Expression],
        correction: Correction | None = None,
        margins: Mapping[str, float] | None = None,
    ) -> Problem:
        """The search of the whole domain, keeping `margins` inside the constraints."""

        def scaled(limits: Sequence[Expression]) -> Margins:
            terms = [
                (limit, (margins or {}).get(limit.text, 0), spread(limit.evaluate(self.typical)))
                for limit in limits
            ]
            return lambda values: [(c.evaluate(values) - kept) / size for c, kept, size in terms]

        return Problem(
            lambda shares: self.predict(shares, correction),
            cost,
            scaled(constraints),
            scaled(self.domain.limits),
            np.zeros(self.domain.size),
            np.ones(self.domain.size),
            self.domain.continuous,
        )

    def confirm(self, shares: np.ndarray, correction: Correction | None = None) -> list[Trial]:
        """A trial for each row of shares, all solved in one batch."""
        predicted = self.predict(shares, correction)
        if self.simulate is None:
            return [Trial(row, _row(predicted, i)) for i, row in enumerate(shares)]
        runs, ran = self.simulate(self.domain.points(shares))
        responses = runs.reindex(columns=self.surrogate.response_names)
        results = responses.to_numpy(dtype=float, copy=True)
        results[~ran] = np.nan
        confirmed = self._named(self.domain.numbers(shares), results)
        status, agrees = runs["status"].to_numpy(dtype=object, copy=True), ran.copy()
        for name in self.watched:
            status[ran & ~np.isfinite(confirmed[name])] = f"it gives no value for {name}"
            ran &= np.isfinite(confirmed[name])
            agrees &= abs(predicted[name] - confirmed[name]) <= self.allowance(self.typical[name])
        trials = [
            Trial(shares[i], _row(predicted, i), _row(confirmed, i), *outcome)
            for i, outcome in enumerate(zip(status, ran.tolist(), agrees.tolist(), strict=True))
        ]
        self.history.extend(trials)
        return trials

    def errors(self, trials: Sequence[Trial]) -> np.ndarray:
        """The simulator less the surrogate as it was fitted: trials × responses."""
        names = self.surrogate.response_names
        found = np.array([[trial.best_known[name].item() for name in names] for trial in trials])
        return found - self._evaluate(self.domain.numbers(np.array([t.shares for t in trials])))

    def allowance(self, typical: np.ndarray) -> float:
        """How far a quantity with these typical values may be off and still agree."""
        return self.agreement * spread(typical)

    def _evaluate(self, numbers: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):  # what is not finite ranks last
            return self.surrogate.evaluate(numbers)

    def _named(self, numbers: np.ndarray, responses: np.ndarray) -> dict[str, np.ndarray]:
        named = zip(self.surrogate.response_names, responses.T, strict=True)
        return self.domain.named(numbers) | dict(named)


def broken(constraints: Sequence[Expression], values: Values) -> dict[str, float]:
    """By how much each broken constraint fails at one point, in its own unit."""
    margins = {limit.text: np.asarray(limit.evaluate(values)).item() for limit in constraints}
    return {text: -margin for text, margin in margins.items() if not margin >= 0}


def spread(values: np.ndarray) -> float:
    """The width of the middle 90 % of the values; for a constant, a small share of its size."""
    finite = np.asarray(values)[np.isfinite(values)]
    if not finite.size:
        return 1.0
    low, high = np.percentile(finite, [5, 95])
    return float(max(high - low, 1e-6 * max(abs(low), abs(high))) or 1.0)


def _row(values: Values, index: int) -> Values:
    return {name: column[index : index + 1] for name, column in values.items()}
