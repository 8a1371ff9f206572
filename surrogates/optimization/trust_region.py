"""Confirm a search's answer on the simulator; where they disagree, refit there and search again.

The refit adds a local polynomial, fitted to the surrogate's errors on a star of new runs. The
corrected model has the simulator's value and slope, so the search moves to the simulator's optimum.
It is a trust-region method: each search stays within a radius of the best run so far.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from doe.expression import Expression
from surrogates.optimization.domain import Domain
from surrogates.optimization.goals import Cost, Values
from surrogates.optimization.search import Problem, search
from surrogates.optimization.searcher import Searcher, Trial, broken

MAX_REFITS = 8
_FIRST_RADIUS = 0.2  # share of each range that the first refit is trusted over
_ARM = 0.25  # of the star, as a share of the radius
_RETREATS = (0.1, 0.25, 0.5, 1.0)  # shares of the way from a failed run to points far from it
_RETREAT_RUNS = 6  # at each of those
_ROUND_OFF = 1e-6


@dataclass(frozen=True)
class _Refit:
    """The surrogate's error near `centre`: slopes, pure curvatures, and a step for each level."""

    domain: Domain
    centre: np.ndarray
    curved: np.ndarray  # indices of the factors that have a curvature
    coefficients: np.ndarray  # terms × responses
    constant: np.ndarray | float = 0.0

    def terms(self, shares: np.ndarray) -> np.ndarray:
        offsets = self.domain.positions(shares) - self.domain.positions(self.centre[None])
        numbers, here = self.domain.numbers(shares), self.domain.numbers(self.centre[None])[0]
        columns = [offsets[:, self.curved] ** 2]
        for i in self.domain.free:
            others = np.setdiff1d(np.arange(len(self.domain.factors[i].levels)), here[i])
            columns.append(numbers[:, [i]] == others if others.size else offsets[:, [i]])
        return np.hstack(columns)

    def __call__(self, shares: np.ndarray) -> np.ndarray:
        return self.constant + self.terms(shares) @ self.coefficients

    def through(self, shares: np.ndarray, error: np.ndarray) -> "_Refit":
        """The same shape, shifted to be exact at one run."""
        shift = np.nan_to_num(error - self(shares[None])[0])
        return replace(self, constant=self.constant + shift)


def find(
    searcher: Searcher,
    cost: Cost,
    constraints: Sequence[Expression],
    known: Sequence[Trial] = (),
    start: np.ndarray | None = None,
) -> Trial:
    """The best setting, by the simulator's own numbers where there is one.

    `known` are settings that were confirmed already. The answer is no worse than any of them.
    `start` is the surrogate's optimum, if that has been searched for already.
    """
    judge = searcher.problem(cost, constraints)
    [first] = searcher.confirm((search(judge, searcher.seed) if start is None else start)[None])
    if searcher.simulate is None or not searcher.domain.free.size:
        return first

    def rank(trial: Trial) -> tuple[float, float]:
        violation, value = judge.rank(trial.best_known)
        return (violation.item(), value.item()) if trial.ran else (np.inf, np.inf)

    def as_good(trial: Trial, best: Trial) -> bool:
        allowed = searcher.allowance(judge.rank(searcher.typical)[1]) / 2
        return rank(trial) <= (rank(best)[0], rank(best)[1] + allowed)

    trials = [*known, *([] if first.ran else _retreat(searcher, judge, first)), first]
    radius, reserves, cut_short = _FIRST_RADIUS, dict[str, float](), False
    refit: _Refit | None = None
    origin, obstacle = first, ""
    for refits in range(1, MAX_REFITS + 1):
        last, best = trials[-1], min(trials, key=rank)
        missed = _misses(constraints, last)
        if not best.ran or (last.agrees and not missed and not cut_short and as_good(last, best)):
            break
        for limit in constraints:
            if limit.text in missed:
                wanted = 2 * (reserves.get(limit.text, 0) + missed[limit.text])
                most = searcher.allowance(limit.evaluate(searcher.typical))
                reserves[limit.text] = min(wanted, most)
        # A miss is worth stepping from; a step that lost ground or failed to run is not.
        anchor = last if missed else best
        lost = anchor is not last and last.ran
        if refit and last.ran:
            trusted = cut_short and not lost and not _surprised(judge, origin, last)
            radius = min(2 * radius, _FIRST_RADIUS) if trusted else radius / 2
        arm = _ARM * radius
        # Inside the last star its slopes still hold, and one run is enough to shift it.
        if refit is None or lost or _distance(searcher, anchor.shares, refit.centre) > arm:
            refit = _refit(searcher, anchor, arm)
        origin = anchor
        correction = refit.through(anchor.shares, searcher.errors([anchor])[0])
        problem = searcher.problem(cost, constraints, correction, reserves)
        lower, upper = searcher.domain.around(anchor.shares, radius)
        problem = replace(problem, lower=lower, upper=upper)
        shares = search(_avoiding_failures(searcher, problem), searcher.seed, anchor.shares)
        trials.append(replace(searcher.confirm(shares[None], correction)[0], refits=refits))
        obstacle = _obstacle(searcher, problem, shares if trials[-1].ran else anchor.shares)
        cut_short = bool(obstacle) or _on_inner_edge(searcher.domain, problem, shares)

    last, best = trials[-1], min(trials, key=rank)
    # Within the agreement, the answer whose prediction holds is as good, and better known.
    return replace(last if last.agrees and as_good(last, best) else best, obstacle=obstacle)


def _refit(searcher: Searcher, anchor: Trial, arm: float) -> _Refit:
    """Run a star of points round the anchor, and fit the surrogate's errors on it."""
    domain = searcher.domain
    star = domain.neighbours(anchor.shares, arm)
    star = star[~searcher.surrogate.outside(domain.numbers(star))]
    trials = [anchor, *(t for t in (searcher.confirm(star) if len(star) else ()) if t.ran)]
    shares, errors = np.array([trial.shares for trial in trials]), searcher.errors(trials)
    # An arm that a bound or a failed run cuts off leaves a slope to fit, but no curvature.
    counts = [len(np.unique(column)) for column in domain.numbers(shares).T]
    curved = [i for i in domain.free if counts[i] == 3 and not domain.factors[i].levels]
    refit = _Refit(domain, anchor.shares, np.array(curved, dtype=int), np.empty(0))
    changes = np.nan_to_num(errors - errors[0])
    return replace(refit, coefficients=np.linalg.lstsq(refit.terms(shares), changes)[0])


def _retreat(searcher: Searcher, problem: Problem, failed: Trial) -> list[Trial]:
    """Runs ever further from a failed one, until some succeed."""
    far = np.random.default_rng(searcher.seed).random((64 * _RETREAT_RUNS, searcher.domain.size))
    for share in _RETREATS:
        shares = failed.shares + share * (far - failed.shares)
        # Those that are predicted feasible come first, but not the best, which huddle together.
        order = np.argsort(problem.rank(problem.values(shares))[0], kind="stable")
        shares = shares[order[:_RETREAT_RUNS]]
        shares = shares[~searcher.surrogate.outside(searcher.domain.numbers(shares))]
        if len(shares) and (ran := [trial for trial in searcher.confirm(shares) if trial.ran]):
            return ran
    return []


def _avoiding_failures(searcher: Searcher, problem: Problem) -> Problem:
    """Keep nearer to a run that succeeded than to any that failed, which bisects to the edge."""
    domain, ran = searcher.domain, np.array([trial.ran for trial in searcher.history])
    if ran.all():
        return problem
    runs = domain.positions(np.array([trial.shares for trial in searcher.history]))

    def margins(values: Values) -> list[np.ndarray]:
        numbers = np.column_stack([values[factor.name] for factor in domain.factors])
        distances = cdist(domain.positions_of(numbers), runs)
        nearest_good = distances[:, ran].min(axis=1, initial=domain.size)
        return [*problem.range_margins(values), distances[:, ~ran].min(axis=1) - nearest_good]

    return replace(problem, range_margins=margins)


def _obstacle(searcher: Searcher, problem: Problem, shares: np.ndarray) -> str:
    """The status of a failed run that the model ranks above these shares, or else ""."""
    failed = [trial for trial in searcher.history if not trial.ran]
    points = np.array([shares, *(trial.shares for trial in failed)])
    best = np.lexsort(problem.rank(problem.values(points))[::-1])[0]
    return failed[best - 1].status if best else ""


def _on_inner_edge(domain: Domain, problem: Problem, shares: np.ndarray) -> bool:
    """Whether the search ended on an edge of the trust region that is no edge of the domain."""
    low, here, high = domain.positions(np.array([problem.lower, shares, problem.upper]))
    first, last = domain.positions(np.array([np.zeros(domain.size), np.ones(domain.size)]))
    at_low, at_high = here <= low + _ROUND_OFF, here >= high - _ROUND_OFF
    return bool((at_low & (low > first) | at_high & (high < last)).any())


def _surprised(judge: Problem, origin: Trial, step: Trial) -> bool:
    """Whether a step changed the cost by far more or less than was predicted."""
    start, predicted, found = (
        judge.rank(values)[1] for values in (origin.best_known, step.predicted, step.best_known)
    )
    return bool(abs(found - predicted) > abs(predicted - start) / 2) and not step.agrees


def _distance(searcher: Searcher, first: np.ndarray, second: np.ndarray) -> float:
    return float(np.ptp(searcher.domain.positions(np.array([first, second])), axis=0).max())


def _misses(constraints: Sequence[Expression], trial: Trial) -> dict[str, float]:
    """Constraints that the search believed met, and the simulator found broken."""
    expected = broken(constraints, trial.predicted)
    found = broken(constraints, trial.best_known)
    return {text: miss for text, miss in found.items() if text not in expected and miss > 0}
