"""An isotherm from measured points, as papers print them."""

import warnings
from typing import Any

import numpy as np

from simulators.protocol import InputError
from simulators.units import in_unit

_FORM = "pairs of [relative humidity in %, loading in kg/kg], such as [[20, 0.12], [80, 0.39]]"
_MOST_HUMID = 120.0  # %; a saturation pressure taken a few kelvin off gives no more
_SCATTER = 0.05  # of the greatest loading: a deeper dip is a mistake, not noise
_STEP_WIDTH = 0.2  # % of relative humidity, over which points at one humidity are spread


def through_points(pairs: Any, humidity: np.ndarray) -> np.ndarray:
    """Loadings on a monotonic curve through the origin and the points, straight beyond the last."""
    from scipy.interpolate import PchipInterpolator

    percent, loading = _one_branch(as_numbers(pairs)).T
    known = percent / 100
    slope = (loading[-1] - loading[-2]) / (known[-1] - known[-2])
    beyond = slope * np.maximum(humidity - known[-1], 0)
    if beyond[-1] > 3 * loading[-1] and known[-1] < 2 * known[-2]:
        raise InputError(
            f"isotherm ends on a steep rise at {percent[-1]:g} %, which would go on to "
            f"{loading[-1] + beyond[-1]:.2g} kg/kg. Add a point at a higher relative humidity."
        )
    smooth = PchipInterpolator(known, loading)(np.minimum(humidity, known[-1]))
    # The cubic may end level, which no sorbent does. A trace of the polygon keeps it rising.
    return 0.98 * smooth + 0.02 * np.interp(humidity, known, loading) + beyond


def as_numbers(pairs: Any) -> np.ndarray:
    """The pairs in % and kg/kg, in the order given. Each number may be text with its unit."""
    try:
        cells = np.array(pairs, dtype=object)
        if cells.ndim == 2 and cells.shape[1] == 2:
            for (row, column), cell in np.ndenumerate(cells):
                if isinstance(cell, str):
                    cells[row, column] = in_unit(cell, ("%", "kg/kg")[column], "isotherm")
        points = cells.astype(float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2 or not np.isfinite(points).all():
        raise InputError(f"isotherm must be a name, or two or more {_FORM}.")
    if not 1.2 < points[:, 0].max() <= _MOST_HUMID or not 0 < points[:, 1].max() <= 3:
        raise InputError(f"isotherm seems to be in other units. Give {_FORM}.")
    if points[:, 0].min() < 0:
        raise InputError("isotherm has a negative relative humidity. Correct or remove that point.")
    return points


def _one_branch(points: np.ndarray) -> np.ndarray:
    """From the origin, rising in humidity and never falling in loading."""
    branches = _branches(points)
    if len(branches) == 1:
        return _tidied(points)
    warnings.warn(
        "The isotherm has a desorption branch. The wheel has no hysteresis, so it takes the "
        "humidity midway between the two branches at each loading.",
        stacklevel=2,
    )
    up, down = sorted(
        map(_tidied, branches), key=lambda branch: np.interp(np.linspace(0, 100), *branch.T).sum()
    )
    # Desorption is seldom followed all the way: below its last point, the loop closes.
    below = up[(up < down[1]).all(axis=1)]
    down = np.vstack([below if len(below) else down[:1], down[1:]])
    up, down = (branch + [0, 1e-9] * np.arange(len(branch))[:, None] for branch in (up, down))
    loadings = np.union1d(up[:, 1], down[:, 1])
    percents = [np.interp(loadings, branch[:, 1], branch[:, 0]) for branch in (up, down)]
    return _tidied(np.column_stack([np.mean(percents, axis=0), loadings]))


def _branches(points: np.ndarray) -> list[np.ndarray]:
    """The points as one branch, or as two where they run up and back, or up twice."""
    if (np.diff(points[np.argsort(points[:, 0], kind="stable"), 1]) >= 0).all():
        return [points]
    rises, top = np.diff(points[:, 0]), int(points[:, 0].argmax())
    if 1 < top < len(points) - 2 and (rises[:top] >= 0).all() and (rises[top:] <= 0).all():
        return [points[: top + 1], points[top:]]
    falls = np.flatnonzero(rises < -np.ptp(points[:, 0]) / 3) + 1
    if len(falls) == 1 and (rises < 0).sum() == 1 and 2 < falls[0] < len(points) - 2:
        return np.split(points, falls)
    return [points]


def _tidied(points: np.ndarray) -> np.ndarray:
    """One branch in order from the origin, with its scatter levelled and its ties spread."""
    points = np.unique(points[(points > 0).any(axis=1)], axis=0)
    percent, loading = np.vstack([[0, 0], points]).T
    highest, lowest = np.maximum.accumulate(loading), np.minimum.accumulate(loading[::-1])[::-1]
    if (dips := highest - loading > _SCATTER * loading.max()).any():
        row = int(dips.argmax())
        raise InputError(
            f"isotherm must rise from [0, 0], but goes from [{percent[row - 1]:g}, "
            f"{loading[row - 1]:g}] to [{percent[row]:g}, {loading[row]:g}]. Correct or remove "
            "that point. List a desorption branch after the adsorption branch, in its own order."
        )
    values, first, counts = np.unique(percent, return_index=True, return_counts=True)
    room = np.minimum(np.diff(values, append=np.inf) / 2, _STEP_WIDTH)
    rank = np.arange(len(percent)) - np.repeat(first, counts)
    percent = percent + rank * np.repeat(room / np.maximum(counts - 1, 1), counts)
    return np.column_stack([percent, np.maximum((highest + lowest) / 2, 0)])
