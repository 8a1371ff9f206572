"""The analysis of variance."""

import numpy as np
import pandas as pd

_DEGREE_NAMES = {1: "linear", 2: "quadratic", 3: "cubic", 4: "quartic"}


def source_of(exponents: np.ndarray) -> str:
    """The row of the table that a term other than the intercept counts towards."""
    degree = int(exponents.sum())
    if degree == 2 and exponents.max() == 1:
        return "interaction"
    return _DEGREE_NAMES.get(degree, f"degree_{degree}") if degree else "block"


def anova_table(
    sources: list[str], squares: np.ndarray, residual: tuple[int, float], pure: tuple[int, float]
) -> pd.DataFrame:
    """Sequential sums of squares, and the residual's split into lack of fit and pure error.

    Parameters
    ----------
    sources, squares
        For each column after the intercept: its row, and what it adds to the columns before it.
    residual, pure
        The degrees of freedom and the sum of squares of each.
    """
    rows = {}
    if sources:
        rows["model"] = _tested(len(sources), squares.sum(), *residual)
    for source in dict.fromkeys(sources):
        own = squares[np.array(sources) == source]
        rows[source] = _tested(len(own), own.sum(), *residual)
    rows["residual"] = _tested(*residual)
    if pure[0]:
        if residual[0] > pure[0]:
            lack = residual[0] - pure[0], max(residual[1] - pure[1], 0)
            rows["lack_of_fit"] = _tested(*lack, *pure)
        rows["pure_error"] = _tested(*pure)
    total = len(sources) + residual[0], squares.sum() + residual[1]
    rows["total"] = (*total, np.nan, np.nan, np.nan)
    columns = ["df", "ss", "ms", "f", "p"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="source"), columns)


def pure_error(
    values: np.ndarray, settings: np.ndarray, weights: np.ndarray, floor: float
) -> tuple[int, float]:
    """The degrees of freedom and the sum of squares of the scatter among replicates.

    `settings` are a number from 0 for each run, which replicates share. Scatter below `floor` is
    round-off.
    """
    means = np.bincount(settings, weights * values) / np.bincount(settings, weights)
    scatter = (values - means[settings]) * np.sqrt(weights)
    is_real = np.abs(scatter).max() > floor
    return len(values) - len(means), float(scatter @ scatter) if is_real else 0.0


def f_test(df: float, ss: float, error_df: float, error_ss: float) -> tuple[float, float]:
    """F and p. Without an error to compare with they are undefined, not infinite and zero."""
    from scipy.special import fdtrc

    if not (df and error_df and error_ss):
        return np.nan, np.nan
    ratio = float(ss / df / (error_ss / error_df))
    return ratio, float(fdtrc(df, error_df, ratio))


def _tested(df: int, ss: float, error_df: int = 0, error_ss: float = 0) -> tuple[float, ...]:
    return df, ss, ss / df if df else np.nan, *f_test(df, ss, error_df, error_ss)
