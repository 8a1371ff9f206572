"""Tables whose factors sum to a constant, and Scheffé's (1958) polynomials for them."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from doe.factors import Factor
from doe.mixture import Mixture
from surrogates.errors import ModelError

#: Of the total. Thirds and sixths to two decimals sum to 0.99 or 1.01.
ROUNDING = 0.021
_OF_A_RANGE = 0.1  # the sum must vary this much less than its steadiest component
_MOST_RUNS = 0.8  # that keep the total, so that one slip of the pen does not hide a mixture
_DEPENDENT = 0.05  # an eigenvalue of the correlation matrix


def find_mixture(points: pd.DataFrame) -> Mixture | None:
    """The columns of amounts that sum to a constant in all runs, or nearly all."""
    points = points.loc[:, (points.min() >= 0) & (points.max() > points.min())]
    for names in _suspects(points):
        amounts = points[names].drop_duplicates().to_numpy()
        sums = amounts.sum(axis=1)
        slack = min(ROUNDING * np.median(sums), _OF_A_RANGE * np.ptp(amounts, axis=0).min())
        kept = np.abs(sums - np.median(sums)) <= slack
        # Two levels of two factors sum to a constant by accident whenever they are aliased.
        if kept.mean() >= _MOST_RUNS and kept.sum() >= max(len(names), 3):
            return Mixture(tuple(names), _round_total(sums[kept]))
    return None


def mixture_named(points: pd.DataFrame) -> Mixture:
    """The mixture of all these columns, with the total that most runs have."""
    sums = points.sum(axis=1).to_numpy()
    middle = np.sort(sums)[len(sums) // 2]
    if middle <= 0 or points.min(axis=None) < 0:
        raise ModelError("A mixture's components are amounts, so they cannot be negative.")
    return Mixture(tuple(points), _round_total(sums[np.abs(sums / middle - 1) <= ROUNDING]))


def _suspects(points: pd.DataFrame) -> Iterator[list[str]]:
    """Columns that a linear relation ties together, then all of them."""
    if min(points.shape) < 2:
        return
    values, vectors = np.linalg.eigh(np.corrcoef(points.to_numpy().T))
    for vector in vectors.T[values < _DEPENDENT]:
        weights = np.abs(vector / points.std().to_numpy())
        typical = weights[np.abs(vector).argmax()]
        if len(names := list(points.columns[np.abs(weights / typical - 1) < 0.5])) > 1:
            yield names
    yield list(points)


def _round_total(sums: np.ndarray) -> float:
    """The roundest number that these sums of rounded amounts can stand for."""
    middle = float(np.median(sums))
    slack = max(np.abs(sums - middle).max(), 1e-9 * middle)
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 13))
    return next(total for total in rounded if abs(total - middle) <= slack * (1 + 1e-9))


def off_total(mixture: Mixture, points: pd.DataFrame) -> pd.Series:
    """The sums of the runs that miss the total by more than rounding."""
    sums = points[list(mixture.components)].sum(axis=1, skipna=False)
    return sums[(sums / mixture.total - 1).abs() > ROUNDING]


def rescaled(mixture: Mixture, points: pd.DataFrame) -> pd.DataFrame:
    """The points with each blend that misses the total only by rounding scaled to meet it."""
    names, points = list(mixture.components), points.copy()
    ratio = points[names].sum(axis=1, skipna=False) / mixture.total
    rounded = (ratio - 1).abs().between(1e-14, ROUNDING)
    points[names] = points[names].div(ratio.where(rounded, 1.0), axis=0)
    return points


def nearest(factors: Sequence[Factor], mixture: Mixture, numbers: np.ndarray) -> np.ndarray:
    """Rows of numbers (see `doe.factors.to_numbers`), moved to the nearest blends in range."""
    names, moved = [factor.name for factor in factors], numbers.copy()
    places = [names.index(name) for name in mixture.components]
    moved[:, places] = mixture.project(numbers[:, places], *mixture.bounds(factors))
    return moved
