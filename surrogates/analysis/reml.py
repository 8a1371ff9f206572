"""Random blocks, such as whole plots: REML, with the tests of Kenward and Roger (1997).

The errors' covariance is σ²(I + γZZ'), where Z marks each run's block. It has one eigenvalue
σ²(1 + γn) for each block of n runs and is otherwise σ², so no runs × runs matrix is needed.
"""

from functools import cached_property

import numpy as np

from surrogates.analysis.estimation import LeastSquares, Test
from surrogates.regression import Basis

_LOG_RATIOS = np.log(10) * np.arange(-7, 10.5, 0.5)  # of γ times a block's size
_NEGLIGIBLE = 1e-9


class Blocks:
    """Each run's block, numbered from 0, and the root of its weight."""

    def __init__(self, block_of: np.ndarray, root_weights: np.ndarray) -> None:
        from scipy.sparse import csr_array

        self.block_of, self.sizes = block_of, np.bincount(block_of, root_weights**2)
        entries = root_weights / np.sqrt(self.sizes[block_of])
        #: Blocks × runs: Z' with rows of length 1.
        self.totals = csr_array((entries, (block_of, np.arange(len(block_of)))))

    def scaled(self, rows: np.ndarray, factors: np.ndarray) -> np.ndarray:
        """Runs × anything, with each block's mean times its factor."""
        return rows + self.totals.T @ ((self.totals @ rows).T * (factors - 1)).T


class RandomBlocks(LeastSquares):
    """Generalised least squares at the ratio γ that has the highest restricted likelihood.

    Attributes
    ----------
    ratio : float
        γ: the variance between blocks over that within them.
    between_df, within_df : int
        The residual's degrees of freedom in each stratum. If one has none, the two variances
        cannot be told apart, and only what lies wholly in the other stratum is tested.
    """

    def __init__(self, basis: Basis, values: np.ndarray, blocks: Blocks) -> None:
        plain, self.blocks = LeastSquares(basis, values), blocks
        shares = np.linalg.svd(blocks.totals @ basis.orthonormal, compute_uv=False)
        self.between_df = len(blocks.sizes) - int((shares > 1 - _NEGLIGIBLE).sum())
        self.within_df = plain.df - self.between_df
        self.separable = bool(self.between_df and self.within_df and not plain.is_exact)
        self.ratio = _likeliest_ratio(plain, blocks) if self.separable else 0.0
        turned = Basis.of(self.whiten(basis.orthonormal))
        super().__init__(Basis(turned.orthonormal, basis.root @ turned.root), self.whiten(values))
        self._between = blocks.totals @ self.basis.orthonormal

    def whiten(self, rows: np.ndarray) -> np.ndarray:
        return self.blocks.scaled(rows, (1 + self.ratio * self.blocks.sizes) ** -0.5)

    @cached_property
    def _adjustment(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Kenward and Roger's P, W and adjusted Φ, where the plain Φ and σ² are 1.

        The parameters are the scale of the whole covariance and γ, so that only γ has a P.
        """
        slopes = self.blocks.sizes / (1 + self.ratio * self.blocks.sizes)
        p, q = ((self._between.T * slopes**power) @ self._between for power in (1, 2))
        mixed = slopes.sum() - np.trace(p)
        own = slopes @ slopes - 2 * np.trace(q) + np.sum(p * p)
        w = 2 * np.linalg.inv([[self.df, mixed], [mixed, own]])
        return p, w, np.eye(len(p)) + 2 * w[1, 1] * (q - p @ p)

    def _is_testable(self, rows: np.ndarray) -> np.ndarray:
        """Whether each row keeps to the stratum that has an error, where only one has."""
        share = ((rows @ self._between.T) ** 2).sum(axis=1) / (rows**2).sum(axis=1)
        return (1 - share if self.between_df else share) < _NEGLIGIBLE

    def errors(self, contrasts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = contrasts @ self.basis.root
        if self.separable:
            return self._satterthwaite(rows, 0, 0)
        errors, df = super().errors(contrasts)
        return np.where(self._is_testable(rows) | self.is_exact, errors, np.nan), df

    def new_run_errors(
        self, contrasts: np.ndarray, weights: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For a run in a new block."""
        if self.separable:
            return self._satterthwaite(contrasts @ self.basis.root, 1 / weights + self.ratio, 1)
        return super().new_run_errors(contrasts, weights)

    def _satterthwaite(
        self, rows: np.ndarray, added: np.ndarray | float, added_slope: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """Errors and degrees of freedom, with a variance `added` that has this slope in γ."""
        p, w, adjusted = self._adjustment
        plain = (rows**2).sum(axis=1) + added
        slope = ((rows @ p * rows).sum(axis=1) + added_slope) / plain
        df = 2 / (w[0, 0] + 2 * w[0, 1] * slope + w[1, 1] * slope**2)
        return np.sqrt(self.variance * ((rows @ adjusted * rows).sum(axis=1) + added)), df

    def test(self, contrasts: np.ndarray) -> Test:
        from scipy.special import fdtrc

        directions = self._directions(contrasts)
        count = directions.shape[1]
        if not self.separable:
            if self._is_testable(directions.T).all():
                return super().test(contrasts)._replace(ss=np.nan)
            return Test(count, np.nan, np.nan, np.nan, 0)
        p, w, adjusted = self._adjustment
        scores = self._scores @ directions
        wald = scores @ np.linalg.solve(directions.T @ adjusted @ directions, scores)
        parts = np.array([np.eye(count), directions.T @ p @ directions])
        traces = np.trace(parts, axis1=1, axis2=2)
        a1, a2 = traces @ w @ traces, np.einsum("ij,ikl,jkl", w, parts, parts)
        df, scale = _matched_moments(count, a1, a2)
        f = float(scale * wald / count / self.variance)
        return Test(count, np.nan, f, float(fdtrc(count, df, f)), df)

    def left_out(self) -> np.ndarray:
        """Each run's error when the other blocks predict it, as they would a new block's."""
        errors = np.full(len(self.values), np.nan)
        for block in range(len(self.blocks.sizes)):
            own = self.blocks.block_of == block
            vectors, lengths, _ = np.linalg.svd(self.basis.orthonormal[own], full_matrices=False)
            if lengths.max() < 1 - _NEGLIGIBLE:
                pull = lengths**2 / (1 - lengths**2) * (self.residuals[own] @ vectors)
                errors[own] = self.residuals[own] + vectors @ pull
        return self.blocks.scaled(errors, (1 + self.ratio * self.blocks.sizes) ** 0.5)


def _likeliest_ratio(plain: LeastSquares, blocks: Blocks) -> float:
    """The γ ≥ 0 that minimises the restricted deviance, with σ² profiled out."""
    from scipy.optimize import minimize_scalar

    data = np.column_stack([plain.basis.orthonormal, plain.residuals / plain.variance**0.5])
    between, within = blocks.totals @ data, blocks.scaled(data, 0 * blocks.sizes)
    products, sizes = within.T @ within, blocks.sizes / blocks.sizes.mean()

    def deviance(log_ratio: float) -> float:
        spread = 1 + np.exp(log_ratio) * sizes
        pivots = np.log(np.diag(np.linalg.cholesky(products + (between.T / spread) @ between)))
        return np.log(spread).sum() + 2 * pivots[:-1].sum() + 2 * plain.df * pivots[-1]

    start = min(_LOG_RATIOS, key=deviance)
    step = _LOG_RATIOS[1] - _LOG_RATIOS[0]
    best = minimize_scalar(deviance, bounds=(start - step, start + step), options={"xatol": 1e-9})
    return float(np.exp(best.x) / blocks.sizes.mean()) if start > _LOG_RATIOS[0] else 0.0


def _matched_moments(count: int, a1: float, a2: float) -> tuple[float, float]:
    """The denominator's degrees of freedom, and the scale, that make the Wald statistic an F."""
    exact = float(2 * count / a2), 1.0  # where all the contrasts have the same error
    if a1 > count * a2 * (1 - _NEGLIGIBLE) or a2 >= count:
        return exact
    b = (a1 + 6 * a2) / (2 * count)
    g = ((count + 1) * a1 - (count + 4) * a2) / ((count + 2) * a2)
    c1, c2, c3 = np.array([g, count - g, count + 2 - g]) / (3 * count + 2 * (1 - g))
    mean = 1 / (1 - a2 / count)
    variance = 2 / count * (1 + c1 * b) / ((1 - c2 * b) ** 2 * (1 - c3 * b))
    df = 4 + (count + 2) / (count * variance / (2 * mean**2) - 1)
    return (float(df), float(df / (mean * (df - 2)))) if df > 2 else exact
