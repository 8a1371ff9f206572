"""How well a design will serve its polynomial, known before any run is made."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular

from doe.candidates import candidate_points
from doe.constraints import Space
from doe.design import Design, design_matrix
from doe.errors import DesignError
from doe.optimal import MAX_OPTIMAL_TERMS, best_determinant
from doe.sampling import space_filling

_SAMPLE_POINTS = 4096
_ROUND_OFF = 1e-9


@dataclass(frozen=True, eq=False)
class Quality:
    """A design's merits. Variances are of the fitted value, in units of one run's variance.

    Attributes
    ----------
    runs, distinct_runs, terms : int
    spare_runs : int
        Degrees of freedom that the terms and blocks leave for the error.
    d_efficiency : float
        det(X'X / runs)^(1 / terms), as a share of the most that any design in the range reaches.
        NaN for a polynomial of more than 500 terms.
    g_efficiency : float
        terms / (runs × the worst variance), which is 1 for that same best design.
    leverage : ndarray
        Of each run. At 1, the fit passes through the run whatever its error.
    variances : ndarray
        At points spread evenly over the allowed range, in rising order.
    worst_variance : float
        Also searched for in the corners and along the borders.
    share_spanned : float
        Of the allowed range's volume, in which the variance is no higher than at the design's
        worst run. The rest is extrapolation, although every factor is within its range.

    Examples
    --------
    >>> from doe import design_quality
    >>> from pipelines import plan
    >>> quality = design_quality(plan("lab").design)
    >>> quality.runs, quality.terms
    (20, 10)
    """

    runs: int
    distinct_runs: int
    terms: int
    spare_runs: int
    d_efficiency: float
    g_efficiency: float
    leverage: np.ndarray
    variances: np.ndarray
    worst_variance: float
    share_spanned: float


def design_quality(design: Design, region: int = 1) -> Quality:
    """Efficiency, leverage and prediction variance of a design for its polynomial.

    Parameters
    ----------
    design : Design
    region : int
        Counts from 1. Each region has its own runs and its own polynomial.

    Returns
    -------
    Quality

    Raises
    ------
    DesignError
        If the design has no such region.

    Examples
    --------
    >>> from doe import design_quality
    >>> from pipelines import plan
    >>> study = {"simulator": {"outputs": ["y"]}, "factors": {"speed": [4, 14]}}
    >>> design = plan(study | {"design": {"kind": "factorial"}}).design
    >>> round(design_quality(design).d_efficiency, 2)
    1.0
    """
    if not 1 <= region <= len(design.regions):
        raise DesignError(f"The design has regions 1 to {len(design.regions)}, not {region}.")
    factors, points = design.regions[region - 1], design.by_region(design.points)[region - 1]
    space = Space(factors, design.constraints, design.accept)
    evenly = space_filling(
        factors, _SAMPLE_POINTS, seed=0, constraints=space.constraints, accept=space.accept
    )
    extremes = candidate_points(space, design.degree, np.random.default_rng(0))
    matrix, sample, candidates = (
        design_matrix(factors, table, design.degree, design.terms, design.mixture)
        for table in (points, evenly, extremes)
    )
    runs, terms = matrix.shape
    offsets = _block_offsets(points)
    whole = np.column_stack([offsets, matrix])
    triangle = np.asarray(np.linalg.qr(whole, mode="r"))
    # What the runs tell about the terms once the blocks have had their share.
    information = triangle[-terms:, -terms:]
    variances = np.sort(_variances(information, sample))
    worst = max(variances[-1], _variances(information, candidates).max())
    reach = _variances(information, matrix).max() * (1 + _ROUND_OFF)
    determinant = np.exp(2 * np.log(np.abs(np.diag(information))).mean()) / runs
    best = best_determinant(candidates) if terms <= MAX_OPTIMAL_TERMS else np.nan
    return Quality(
        runs=runs,
        distinct_runs=len(points.drop_duplicates([factor.name for factor in factors])),
        terms=terms,
        spare_runs=runs - whole.shape[1],
        d_efficiency=float(determinant / best),
        g_efficiency=float(terms / (runs * worst)),
        leverage=_variances(triangle, whole),
        variances=variances,
        worst_variance=float(worst),
        share_spanned=float((variances <= reach).mean()),
    )


def _block_offsets(points: pd.DataFrame) -> np.ndarray:
    """Centred, so that a prediction is for the average block."""
    blocks = points["block"] if "block" in points else np.ones(len(points))
    offsets = pd.get_dummies(blocks, drop_first=True).to_numpy(dtype=float)
    return offsets - offsets.mean(axis=0)


def _variances(triangle: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """x'(X'X)⁻¹x for each row x, where X'X = R'R and R is the triangle."""
    return (solve_triangular(triangle, rows.T, trans="T") ** 2).sum(axis=0)
