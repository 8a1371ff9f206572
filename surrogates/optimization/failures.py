"""Searching beside settings at which the simulator fails."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from surrogates.optimization.goals import Values
from surrogates.optimization.search import Problem
from surrogates.optimization.searcher import Searcher, Trial

_RETREATS = (0.1, 0.25, 0.5, 1.0)  # shares of the way from a failed run to points far from it
_RETREAT_RUNS = 6  # at each of those


def retreat(searcher: Searcher, problem: Problem, failed: Trial) -> list[Trial]:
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


def avoiding_failures(searcher: Searcher, problem: Problem) -> Problem:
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


def obstacle(searcher: Searcher, problem: Problem, shares: np.ndarray) -> str:
    """The status of a failed run that the model ranks above these shares, or else ""."""
    failed = [trial for trial in searcher.history if not trial.ran]
    points = np.array([shares, *(trial.shares for trial in failed)])
    best = np.lexsort(problem.rank(problem.values(points))[::-1])[0]
    return failed[best - 1].status if best else ""
