"""The points among which an optimal design is chosen, and at which a design is assessed."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from doe.blends import landmarks
from doe.constraints import Space
from doe.factors import Factor, decode
from doe.mixture import Mixture
from doe.sampling import space_filling

_GRID_POINTS = 3000
_INTERIOR_POINTS = 1024
_BISECTIONS = 16


def candidate_points(space: Space, degree: int, random: np.random.Generator) -> pd.DataFrame:
    """A grid, points on the border of what is allowed, and points spread over the inside."""
    factors = space.factors
    inside = space_filling(
        factors,
        _INTERIOR_POINTS,
        seed=int(random.integers(2**32)),
        constraints=space.constraints,
        accept=space.accept,
    )
    coded = _grid(factors, degree, random)
    if space.mixture:
        coded = _with_blends(factors, space.mixture, coded, random)
    allowed = space.allows(decode(factors, coded))
    tables = [decode(factors, coded[allowed]), inside]
    if not allowed.all():
        anchors = np.vstack([coded[allowed], _coded(factors, inside)])
        tables.append(_border(space, anchors, coded[~allowed], random))
    candidates = pd.concat(tables, ignore_index=True).drop_duplicates()
    return candidates[space.allows(candidates)]


def _grid(factors: Sequence[Factor], degree: int, random: np.random.Generator) -> np.ndarray:
    """All or a sample of the grid whose levels are best for one factor on its own."""
    # Guest (1958): the ends, and the turning points of the Legendre polynomial.
    turning = np.polynomial.Legendre.basis(degree).deriv().roots().real  # all of them are
    levels = np.r_[-1, np.round(turning, 12), 1]
    axes = [_level_codes(factor) if factor.levels else levels for factor in factors]
    if math.prod(map(len, axes)) <= _GRID_POINTS:
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))
    return np.column_stack([random.choice(axis, _GRID_POINTS) for axis in axes])


def _with_blends(
    factors: Sequence[Factor], mixture: Mixture, grid: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    """The grid of the other factors, with each of the blends that mixture designs are made of."""
    names = [factor.name for factor in factors]
    places = [names.index(name) for name in mixture.components]
    blends = landmarks(factors, mixture)
    grid[:, places] = 0
    grid = np.unique(grid, axis=0)
    pairs = random.permutation(len(grid) * len(blends))[:_GRID_POINTS]
    rows, columns = np.divmod(np.sort(pairs), len(blends))
    coded = grid[rows]
    for place, amounts in zip(places, blends[columns].T, strict=True):
        coded[:, place] = factors[place].code(amounts)
    return coded


def _level_codes(factor: Factor) -> np.ndarray:
    return np.linspace(-1, 1, 2 * len(factor.levels) + 1)[1::2]


def _coded(factors: Sequence[Factor], points: pd.DataFrame) -> np.ndarray:
    """The inverse of `doe.factors.decode`."""
    return np.column_stack(
        [
            _level_codes(f)[pd.Index(f.levels).get_indexer(points[f.name])]
            if f.levels
            else f.code(points[f.name])
            for f in factors
        ]
    )


def _border(
    space: Space, allowed: np.ndarray, barred: np.ndarray, random: np.random.Generator
) -> pd.DataFrame:
    """The last allowed point on lines from allowed points to barred ones.

    Lines between two grid points often run along an edge, and so find the corners.
    """
    grid = max(len(allowed) - _INTERIOR_POINTS, 1)
    starts = np.r_[
        random.integers(grid, size=_INTERIOR_POINTS),
        random.integers(len(allowed), size=_INTERIOR_POINTS),
    ]
    inner, outer = allowed[starts], barred[random.integers(len(barred), size=len(starts))]
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        good = space.allows(decode(space.factors, middle))[:, None]
        inner, outer = np.where(good, middle, inner), np.where(good, outer, middle)
    return decode(space.factors, inner)
