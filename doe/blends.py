"""Designs for mixtures: lattice, centroid and extreme vertices."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from doe import patterns
from doe.errors import DesignError
from doe.factors import Factor
from doe.limits import require_run_count
from doe.mixture import Mixture


def simplex_lattice(
    components: Sequence[Factor], degree: int = 2, *, total: float = 1.0, check_blends: bool = True
) -> pd.DataFrame:
    """Every blend in equal steps of each component, for a Scheffé polynomial of this degree.

    Parameters
    ----------
    components : sequence of Factor
        Lower bounds may shrink the simplex, but upper bounds must not cut it.
    degree : int
        The steps from none of a component to the most of it.
    total : float
        What each blend sums to [the components' unit].
    check_blends : bool
        Add the centroid, and the blends halfway from it to each vertex, which test the fit.

    Returns
    -------
    DataFrame
        A row a run and a column a component [its unit].

    Raises
    ------
    DesignError
        If the bounds leave no simplex.

    Examples
    --------
    >>> from doe import Factor, simplex_lattice
    >>> parts = [Factor(name, 0, 100, "%") for name in ("gel", "binder", "fibre")]
    >>> sorted(simplex_lattice(parts, total=100, check_blends=False)["gel"])
    [0.0, 0.0, 0.0, 50.0, 50.0, 100.0]

    References
    ----------
    Scheffé (1958), Journal of the Royal Statistical Society B 20, 344-360.
    """
    import pydoe

    if degree < 1:
        raise DesignError(f"A lattice has a degree of 1 or more, not {degree}.")
    mixture = _mixture(components, total)
    require_run_count(math.comb(len(components) + degree - 1, degree))
    shares = pydoe.simplex_lattice_design(len(components), degree)
    corners = _simplex(components, mixture)
    return _table(mixture, shares @ corners, corners, check_blends)


def simplex_centroid(
    components: Sequence[Factor], *, total: float = 1.0, check_blends: bool = True
) -> pd.DataFrame:
    """Equal parts of every subset of the components.

    Parameters
    ----------
    components, total, check_blends
        As for `simplex_lattice`.

    Returns
    -------
    DataFrame
        A row a run and a column a component [its unit].

    Raises
    ------
    DesignError
        If the bounds leave no simplex.

    Examples
    --------
    >>> from doe import Factor, simplex_centroid
    >>> len(simplex_centroid([Factor(name, 0, 1) for name in "abc"], check_blends=False))
    7

    References
    ----------
    Scheffé (1963), Journal of the Royal Statistical Society B 25, 235-263.
    """
    import pydoe

    mixture = _mixture(components, total)
    require_run_count(2 ** len(components))
    shares, corners = pydoe.simplex_centroid_design(len(components)), _simplex(components, mixture)
    return _table(mixture, shares @ corners, corners, check_blends)


def extreme_vertices(
    components: Sequence[Factor], degree: int = 2, *, total: float = 1.0, check_blends: bool = True
) -> pd.DataFrame:
    """The corners of the region that the components' bounds leave, and points on its edges.

    Parameters
    ----------
    components : sequence of Factor
        Up to 12, with any bounds.
    degree : int
        Each edge is cut in this many parts.
    total, check_blends
        As for `simplex_lattice`.

    Returns
    -------
    DataFrame
        A row a run and a column a component [its unit].

    Raises
    ------
    DesignError
        If the bounds leave no choice of blend.

    Examples
    --------
    McLean and Anderson's flare has eight vertices:

    >>> from doe import Factor, extreme_vertices
    >>> bounds = {"magnesium": (40, 60), "a": (10, 50), "b": (10, 50), "binder": (3, 8)}
    >>> parts = [Factor(name, *ends) for name, ends in bounds.items()]
    >>> len(extreme_vertices(parts, 1, total=100, check_blends=False))
    8

    References
    ----------
    McLean and Anderson (1966), Technometrics 8, 447-454.
    """
    mixture = _mixture(components, total)
    corners = mixture.vertices(components)
    blends = np.vstack([corners, *_along_edges(components, mixture, degree)])
    return _table(mixture, blends, corners, check_blends)


def is_simplex(factors: Sequence[Factor], mixture: Mixture) -> bool:
    """Whether each component can take up all that the lower bounds leave free."""
    low, high = mixture.bounds(factors)
    return bool(np.allclose(high - low, mixture.total - low.sum(), rtol=1e-9, atol=0))


def landmarks(factors: Sequence[Factor], mixture: Mixture) -> np.ndarray:
    """Rows × components: vertices, halves and thirds of the edges, and the check blends."""
    corners = mixture.vertices(factors)
    edges = [blends for parts in (2, 3) for blends in _along_edges(factors, mixture, parts)]
    return _table(mixture, np.vstack([corners, *edges]), corners, True).to_numpy()


def crossed(blends: pd.DataFrame, factors: Sequence[Factor], levels: int) -> pd.DataFrame:
    """The blends at each combination of the other factors' levels."""
    points = blends
    if others := [factor for factor in factors if factor.name not in blends]:
        pattern = patterns.full_factorial(sum(not f.levels for f in others), levels)
        settings = pattern.lay_out(others)
        require_run_count(len(points) * len(settings))
        points = points.merge(settings, how="cross")
    return points[[factor.name for factor in factors]].reset_index(drop=True)


def _mixture(components: Sequence[Factor], total: float) -> Mixture:
    names = tuple(factor.name for factor in components)
    if len(set(names)) < max(len(names), 2):
        raise DesignError("A mixture has two or more components, each with its own name.")
    return Mixture(names, total)


def _simplex(components: Sequence[Factor], mixture: Mixture) -> np.ndarray:
    if not is_simplex(components, mixture):
        raise DesignError(
            "The components' upper bounds cut the simplex, so this design would break them. "
            'Use kind = "extreme-vertices" or "d-optimal".'
        )
    low = mixture.bounds(components)[0]
    return low + (mixture.total - low.sum()) * np.eye(len(low))


def _along_edges(factors: Sequence[Factor], mixture: Mixture, parts: int) -> list[np.ndarray]:
    starts, ends = mixture.edges(factors).transpose(1, 0, 2)
    return [starts + (ends - starts) * step / parts for step in range(1, parts)]


def _table(
    mixture: Mixture, blends: np.ndarray, corners: np.ndarray, check_blends: bool
) -> pd.DataFrame:
    if check_blends:
        centroid = corners.mean(axis=0)
        blends = np.vstack([blends, centroid, (corners + centroid) / 2])
    return pd.DataFrame(mixture.distinct(blends), columns=list(mixture.components))
