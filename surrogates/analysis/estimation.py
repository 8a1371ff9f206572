"""Least squares with independent errors: estimates, their errors, tests and influence."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from surrogates.analysis.variance import f_test
from surrogates.regression import Basis, round_off


class Test(NamedTuple):
    """An F test of several contrasts together."""

    df: int
    ss: float
    f: float
    p: float
    error_df: float


class LeastSquares:
    """The fit of values to a model matrix, both already times the roots of any weights.

    A contrast is a row of weights on the columns' coefficients.
    """

    def __init__(self, basis: Basis, values: np.ndarray) -> None:
        self.basis, self.values = basis, values
        self.estimates = basis.coefficients(values)
        self.floor = 3 * round_off(values)
        residuals = basis.residuals(values)
        self.is_exact = bool(np.sqrt(np.mean(residuals**2)) <= self.floor)
        self.residuals = np.zeros(len(values)) if self.is_exact else residuals
        self.df = basis.degrees_of_freedom
        self.variance = float(self.residuals @ self.residuals / self.df) if self.df else np.nan

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        """Runs × anything, so transformed that the errors are independent."""
        return rows

    @cached_property
    def _ols(self) -> Any:
        """statsmodels fits the orthonormal basis, where it cannot lose rank or digits.

        Each coefficient and each prediction is then a contrast of that fit's parameters.
        """
        from statsmodels.regression.linear_model import OLS

        return OLS(self.values, self.basis.orthonormal, hasconst=True).fit(method="qr")

    def errors(self, contrasts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each contrast's standard error, and its degrees of freedom."""
        df = np.full(len(contrasts), float(self.df))
        if self.is_exact or not len(contrasts):
            return np.full(len(contrasts), 0 * self.variance), df
        rows = contrasts @ self.basis.root
        # Unit rows, since a natural coefficient's variance may be too small for a float.
        scale = np.abs(rows).max(axis=1)
        rows /= np.where(scale > 0, scale, 1)[:, None]
        return self._ols.get_prediction(rows).se_mean * scale, df

    def new_run_errors(
        self, contrasts: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The same for the difference between each prediction and a new run of this weight."""
        errors, df = self.errors(contrasts)
        return np.sqrt(errors**2 + self.variance / weights), df

    def test(self, contrasts: np.ndarray) -> Test:
        """Whether the contrasts are all zero."""
        scores = self._scores @ self._directions(contrasts)
        ss = float(scores @ scores)
        f, p = f_test(len(scores), ss, self.df, float(self.residuals @ self.residuals))
        return Test(len(scores), ss, f, p, self.df)

    @cached_property
    def _scores(self) -> np.ndarray:
        return self.basis.orthonormal.T @ self.values

    def _directions(self, contrasts: np.ndarray) -> np.ndarray:
        return np.linalg.qr((contrasts @ self.basis.root).T)[0]

    def left_out(self) -> np.ndarray:
        """Each run's error when the others predict it. NaN where they cannot."""
        return self.basis.leave_one_out(self.residuals)

    def influence(self) -> dict[str, np.ndarray]:
        """Each run's externally `studentized` residual, `leverage` and `cooks_distance`."""
        from statsmodels.stats.outliers_influence import OLSInfluence

        blank = np.full(len(self.values), np.nan)
        if self.is_exact:
            return {"studentized": blank, "leverage": self.basis.leverage, "cooks_distance": blank}
        found, known = OLSInfluence(self._ols), np.isfinite(self.basis.leave_one_out(self.values))
        with np.errstate(all="ignore"):  # at the runs of leverage 1
            # statsmodels would refit once a run to find the deviation without it.
            others = np.maximum(self._ols.ssr - self._ols.resid * found.resid_press, self.floor**2)
            deviations = np.sqrt(others / (self.df - 1)) if self.df > 1 else blank
            studentized = found.get_resid_studentized_external(deviations)
            distances = found.cooks_distance[0]
        return {
            "studentized": np.where(known, studentized, np.nan),
            "leverage": found.hat_matrix_diag,
            "cooks_distance": np.where(known, distances, np.nan),
        }
