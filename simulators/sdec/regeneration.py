"""The lowest regeneration temperature that will do, found for all hours in lockstep.

Each round asks the wheel model once, about every hour still open. That suits a vectorised surrogate
and a SIMD solver alike, and most hours close in four or five rounds.
"""

from collections.abc import Callable

import numpy as np
from numba.extending import register_jitable

from simulators._compiling import kernel

#: From hours' indices and trial temperatures [°C] to their shortfalls (conditions × trials, met
#: where none is positive) and the wheel's outlets (2 × trials).
Trial = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]

_TOLERANCE = 1e-3  # of a shortfall; about 0.01 K of regeneration temperature
_NARROWEST = 1e-3  # K, of a bracket round a jump
_FIRST_STEP = 20.0  # K
_INTERPOLATED_ROUNDS = 10  # bisection takes over after these, so the search always ends
_PROBE = 0.5  # K
_SCAN_STEP = 2.0  # K


def lowest_temperature(
    trial: Trial, floor: np.ndarray, ceiling: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each hour's temperature [°C] and the wheel's outlets there; the ceiling if none will do."""
    temperature, outlets, worst = _climb(trial, np.arange(len(floor)), floor, ceiling)
    failed = np.flatnonzero((worst > 0) & (ceiling - floor > _PROBE))
    if not len(failed):
        return temperature, outlets
    # Hotter air also warms the supply, and a fitted wheel may even dry less. So the shortfall can
    # dip below zero and rise again, but only if it rises into the ceiling, and steeply enough.
    below, _ = trial(failed, ceiling[failed] - _PROBE)
    slope = (worst[failed] - below.max(axis=0)) / _PROBE
    dipping = failed[worst[failed] < slope * (ceiling - floor)[failed]]
    if len(dipping):
        found, low, high = _scan(trial, dipping, floor[dipping], ceiling[dipping])
        if found.any():
            again = dipping[found]
            temperature[again], outlets[:, again], _ = _climb(trial, again, low, high)
    return temperature, outlets


def _scan(
    trial: Trial, rows: np.ndarray, floor: np.ndarray, ceiling: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which rows have a grid point that will do, and the step that leads up to their first."""
    grid = np.linspace(floor, ceiling, int((ceiling - floor).max() / _SCAN_STEP) + 2, axis=1)
    shortfalls, _ = trial(np.repeat(rows, grid.shape[1]), grid.ravel())
    met = (shortfalls.max(axis=0) <= 0).reshape(grid.shape)
    found = met.any(axis=1)
    first = met[found].argmax(axis=1)
    return found, grid[found, np.maximum(first - 1, 0)], grid[found, first]


def _climb(
    trial: Trial, rows: np.ndarray, floor: np.ndarray, ceiling: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Work up from the floor. Returns temperatures, outlets, and the worst shortfall there."""
    count = len(rows)
    history = np.zeros((3, count, 3))
    low, high = floor.copy(), np.full(count, np.inf)
    best = np.empty((count, 4))
    active, guess, round_ = np.arange(count), floor.copy(), 0
    while len(active):
        shortfalls, outlets = trial(rows[active], guess)
        active, guess = _advance(
            round_, active, guess, shortfalls, outlets, ceiling, history, low, high, best
        )
        round_ += 1
    return best[:, 0].copy(), best[:, 1:3].T.copy(), best[:, 3]


@kernel()
def _advance(
    round_: int,
    active: np.ndarray,
    guess: np.ndarray,
    shortfalls: np.ndarray,
    outlets: np.ndarray,
    ceiling: np.ndarray,
    history: np.ndarray,
    low: np.ndarray,
    high: np.ndarray,
    best: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Record one round's results, and return the hours still open with their next trials.

    `history` holds each hour's last three trials, in a ring, then its latest shortfalls and their
    slopes. `low` fails and `high` (infinite at first) will do. `best` is the answer so far.
    """
    tried, values, slopes = history[0], history[1], history[2]
    newest, older, oldest = round_ % 3, (round_ + 2) % 3, (round_ + 1) % 3
    still_open = 0
    for k in range(len(active)):
        i, t = active[k], guess[k]
        worst = max(shortfalls[0, k], shortfalls[1, k], shortfalls[2, k])
        if worst <= 0 or high[i] == np.inf:
            best[i, 0], best[i, 1], best[i, 2], best[i, 3] = t, outlets[0, k], outlets[1, k], worst
        if worst <= 0:
            high[i] = t
        else:
            low[i] = t
        if -_TOLERANCE <= worst <= 0 or high[i] - low[i] < _NARROWEST or low[i] >= ceiling[i]:
            continue

        tried[i, newest] = t
        last_step, last_two = t - tried[i, older], t - tried[i, oldest]
        step = -np.inf if round_ else _FIRST_STEP
        for c in range(3):
            value = shortfalls[c, k]
            slope = (value - values[i, c]) / last_step
            curvature = (slope - slopes[i, c]) / last_two if round_ > 1 else 0.0
            values[i, c], slopes[i, c] = value, slope
            if round_:  # aim at the middle of the tolerance, on the side that meets the demand
                tangent = slope + curvature * last_step
                step = max(step, _step_to_zero(value + _TOLERANCE / 2, tangent, curvature))
        t += step
        if not low[i] < t < high[i] or round_ >= _INTERPOLATED_ROUNDS:
            t = (low[i] + high[i]) / 2
        active[still_open], guess[still_open] = i, min(t, ceiling[i])
        still_open += 1
    return active[:still_open], guess[:still_open]


@register_jitable
def _step_to_zero(value: float, slope: float, curvature: float) -> float:
    """To where a falling parabola crosses zero (Muller's method), or else its tangent does."""
    if not slope < 0:
        return np.inf if value > 0 else -np.inf
    discriminant = slope * slope - 4 * curvature * value
    return 2 * value / (np.sqrt(discriminant) - slope) if discriminant > 0 else -value / slope
