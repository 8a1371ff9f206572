"""Sobol indices: how much of each response's variance each factor accounts for."""

import numpy as np
import pandas as pd

from doe.factors import to_numbers
from doe.sampling import space_filling
from surrogates.ranges import scattered
from surrogates.surrogate import Surrogate

_SAMPLES = 2**14
_BINS = 64
_REDRAWS = 50


def sobol_indices(surrogate: Surrogate, *, seed: int = 0) -> pd.DataFrame:
    """First-order and total indices, for factors spread evenly over the surrogate's range.

    The first-order index is Var(E[y | x]) / Var(y), and the total index E[Var(y | the others)] /
    Var(y). No point leaves the range, so constraints make the factors dependent; a first-order
    index can then exceed the total one. Both are good to about 0.01.

    Parameters
    ----------
    surrogate : Surrogate
    seed : int
        For the sample of points.

    Returns
    -------
    DataFrame
        Columns `response`, `factor`, `first_order` and `total`; NaN for a constant response.

    Examples
    --------
    >>> from surrogates import PolynomialSurrogate
    >>> runs = pd.DataFrame({"a": [0, 1, 0, 1], "b": [0, 0, 1, 1]})
    >>> plane = PolynomialSurrogate(degree=1).fit(runs, 2 * runs["a"] + runs["b"]).surrogate_
    >>> sobol_indices(plane)["total"].round(1).tolist()
    [0.8, 0.2]
    """
    points = space_filling(
        surrogate.factors, _SAMPLES, seed=seed, constraints=surrogate.constraints
    )
    sample = to_numbers(surrogate.factors, points)
    random = np.random.default_rng(seed)
    values = surrogate.evaluate(sample)
    variance = values.var(axis=0)
    variance[np.sqrt(variance) <= 1e-12 * abs(values).max(axis=0)] = np.nan
    first, total = np.empty((2, len(variance), len(surrogate.factors)))
    for column in range(len(surrogate.factors)):
        first[:, column] = _variance_of_means(sample[:, column], values) / variance
        moved = surrogate.evaluate(_redrawn(surrogate, sample, column, random))
        total[:, column] = np.mean((moved - values) ** 2, axis=0) / 2 / variance  # Jansen (1999)
    names = [surrogate.response_names, [factor.name for factor in surrogate.factors]]
    index = pd.MultiIndex.from_product(names, names=["response", "factor"])
    return pd.DataFrame({"first_order": first.ravel(), "total": total.ravel()}, index).reset_index()


def _variance_of_means(x: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Var(E[values | x]), from the means in narrow bins of x."""
    distinct, bins = np.unique(x, return_inverse=True)
    if len(distinct) > _BINS:
        bins = bins * _BINS // len(distinct)
    counts = np.bincount(bins)
    sums = np.array([np.bincount(bins, y - y.mean()) for y in values.T])
    return (sums**2 / counts).sum(axis=1) / len(x)


def _redrawn(
    surrogate: Surrogate, sample: np.ndarray, column: int, random: np.random.Generator
) -> np.ndarray:
    """The sample with one factor drawn anew, wherever the others leave it room."""
    moved, pending = sample.copy(order="F"), np.arange(len(sample))
    for _ in range(_REDRAWS):
        shares = random.random((len(pending), 1))
        moved[pending, column] = scattered([surrogate.factors[column]], shares)[:, 0]
        pending = pending[surrogate.outside(moved[pending])]
        if not len(pending):
            break
    moved[pending] = sample[pending]
    return moved
