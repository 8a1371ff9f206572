"""Searches for a cost that is known one point at a time, and has kinks. They work in shares."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from surrogates.optimization.domain import Domain

PointCost = Callable[[np.ndarray], float]

_REACH = 0.15  # of the first simplex, as a share of each range
_SETTLED = 2e-5  # of the cost


def simplex_search(cost: PointCost, domain: Domain, start: np.ndarray, most: int) -> np.ndarray:
    """Nelder and Mead's (1965) method on the continuous factors, in so many evaluations at most."""
    moving = np.intersect1d(domain.continuous, domain.free)
    if not len(moving):
        return start

    def place(angles: np.ndarray) -> np.ndarray:
        shares = start.copy()
        shares[moving] = np.sin(angles) ** 2  # which reaches a bound, and does not collapse on it
        return shares

    here = start[moving]
    corners = np.vstack([here, here + np.diag(np.where(here > 0.5, -_REACH, _REACH))])
    angles = np.arcsin(np.sqrt(corners))
    options = {"initial_simplex": angles, "maxfev": most, "adaptive": True, "xatol": np.inf}
    options["fatol"] = _SETTLED * abs(cost(start))
    return place(
        minimize(lambda x: cost(place(x)), angles[0], method="Nelder-Mead", options=options).x
    )


def compass_search(
    cost: PointCost, domain: Domain, start: np.ndarray, spacings: tuple[float, ...]
) -> np.ndarray:
    """Step one factor at a time, or to its next choice, while that gains; then take finer steps."""
    best, lowest = start, cost(start)
    for spacing in spacings:
        while True:
            before = lowest
            for trial in domain.neighbours(centre := best, spacing):
                step = trial - centre
                while (found := cost(moved := np.clip(best + step, 0, 1))) < lowest:
                    best, lowest = moved, found
            if not before - lowest > 5 * _SETTLED * abs(lowest):
                break
    return best
