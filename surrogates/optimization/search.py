"""A seeded global search, polished with gradients. It knows shares, costs and margins only."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution, minimize

from surrogates.optimization.goals import Cost, Values, total

Margins = Callable[[Values], list[np.ndarray]]  # scaled, and negative where broken

_SLACK = 1e-9  # scaled margin that the polish keeps in hand, against round-off
_SAMPLES = 2048
_POPULATION = 64
_GENERATIONS = 80
_BASINS = 3
_BASIN_WIDTH = 0.4  # share of the range
_AT_BOUND = 1e-11  # share of the range: round-off, and far less than the slack
_DIFFERENCE = 1e-6  # share of the range
_RANGE_PRIORITY = 1e3  # leaving the surrogate's range is worse than missing a constraint
_INFEASIBLE = 1e6  # scaled cost


@dataclass(frozen=True)
class Problem:
    """Minimise `cost` between `lower` and `upper`, with no negative margin."""

    values: Callable[[np.ndarray], Values]  # from rows of shares
    cost: Cost
    margins: Margins
    range_margins: Margins
    lower: np.ndarray
    upper: np.ndarray
    continuous: np.ndarray  # indices that the polish may move

    def violations(self, values: Values) -> list[list[Any]]:
        """The cost of breaking constraints, which is zero where none is broken."""
        hard = [_RANGE_PRIORITY * margin for margin in self.range_margins(values)]
        return [[0.0, -margin] for margin in [*self.margins(values), *hard]] or [[0.0]]

    def rank(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """Violation, then cost, at each point. What cannot be evaluated ranks last."""
        violation, cost = np.broadcast_arrays(
            total(self.violations(values)), total(self.cost(values))
        )
        return np.where(np.isfinite(violation + cost), violation, np.inf), cost


def search(problem: Problem, seed: int, start: np.ndarray | None = None) -> np.ndarray:
    """The best shares; or, if none are feasible, those that break the constraints least.

    With a `start` the search is local: a polish of that point and of the best of a sample.
    """
    random = np.random.default_rng(seed)
    samples = random.uniform(problem.lower, problem.upper, (_SAMPLES, len(problem.lower)))
    violation, cost = problem.rank(problem.values(samples))
    finite = cost[np.isfinite(cost)]
    centre, scale = 0.0, 1.0
    if finite.size:
        centre = float(np.median(finite))
        scale = float(np.median(np.abs(finite - centre)) or np.ptp(finite) or 1.0)

    def energy(shares: np.ndarray) -> np.ndarray:
        violation, cost = problem.rank(problem.values(shares))
        feasible = np.arcsinh((cost - centre) / scale)
        return np.where(violation > 0, _INFEASIBLE * (1 + np.minimum(violation, 1e12)), feasible)

    best_first = samples[np.lexsort((cost, violation))]
    if start is not None:
        starts = [start, best_first[0]]
    else:
        # Half the best and half at random: a head start, without losing other basins.
        population = np.vstack([best_first[: _POPULATION // 2], samples[: _POPULATION // 2]])
        evolved = differential_evolution(
            lambda columns: energy(columns.T),
            list(zip(problem.lower, problem.upper, strict=True)),
            init=population,
            strategy="randtobest1bin",
            maxiter=_GENERATIONS,
            tol=0,
            atol=1e-3,
            polish=False,
            vectorized=True,
            updating="deferred",
            rng=random,
        )
        # Evolution settles in one basin, and is slow to reach corners, where optima often lie.
        corners = np.where(
            samples > (problem.lower + problem.upper) / 2, problem.upper, problem.lower
        )
        starts = [evolved.x, corners[np.argmin(energy(corners))], *_apart(best_first)]

    def least(candidates: list[np.ndarray]) -> np.ndarray:
        return candidates[int(np.argmin(energy(np.array(candidates))))]

    found = least([*(_polish(problem, shares, scale) for shares in starts), *starts])
    if energy(found[None])[0] < _INFEASIBLE:
        return found
    least_broken = replace(problem, cost=problem.violations, margins=lambda values: [])
    return least([found, _polish(least_broken, found, 1.0)])


def _apart(best_first: np.ndarray) -> list[np.ndarray]:
    """A few of the best samples that lie far from each other, and so perhaps in other basins."""
    chosen: list[np.ndarray] = []
    while len(best_first) and len(chosen) < _BASINS:
        chosen.append(best_first[0])
        best_first = best_first[abs(best_first - best_first[0]).max(axis=1) > _BASIN_WIDTH]
    return chosen


def _polish(problem: Problem, start: np.ndarray, scale: float) -> np.ndarray:
    """SLSQP on the continuous factors, with one ceiling variable over each group of pieces."""
    moving = problem.continuous
    count = len(moving)
    groups = problem.cost(problem.values(start[None]))
    ceilings = np.array([total([pieces]).item() / scale for pieces in groups])
    if not count or not np.isfinite(ceilings).all():
        return start

    def place(variables: np.ndarray) -> np.ndarray:
        shares = np.tile(start, (len(variables), 1))
        shares[:, moving] = variables[:, :count]
        return shares

    def slacks(variables: np.ndarray) -> np.ndarray:
        values = problem.values(place(variables))
        rows = [m - _SLACK for m in [*problem.margins(values), *problem.range_margins(values)]]
        for ceiling, pieces in zip(variables[:, count:].T, problem.cost(values), strict=True):
            rows += [ceiling - piece / scale for piece in pieces]
        return np.array(np.broadcast_arrays(*rows))

    def jacobian(variables: np.ndarray) -> np.ndarray:
        steps = _DIFFERENCE * np.eye(len(variables))
        ahead, behind = np.hsplit(slacks(variables + np.vstack([steps, -steps])), 2)
        return (ahead - behind) / (2 * _DIFFERENCE)

    slope = np.r_[np.zeros(count), np.ones(len(ceilings))]
    bounds = [(problem.lower[i], problem.upper[i]) for i in moving] + [(None, None)] * len(ceilings)
    result = minimize(
        lambda variables: slope @ variables,
        np.r_[start[moving], ceilings],
        jac=lambda variables: slope,
        bounds=bounds,
        constraints={"type": "ineq", "fun": lambda v: slacks(v[None])[:, 0], "jac": jacobian},
        method="SLSQP",
        options={"ftol": 1e-11, "maxiter": 40},
    )
    polished = place(result.x[None])[0]
    for bound in (problem.lower, problem.upper):
        polished = np.where(abs(polished - bound) < _AT_BOUND, bound, polished)
    polished = np.clip(polished, problem.lower, problem.upper)
    return polished if np.isfinite(polished).all() else start
