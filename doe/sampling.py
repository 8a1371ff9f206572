"""Space-filling designs."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from doe.constraints import Accept, Space
from doe.errors import DesignError
from doe.factors import Factor
from doe.limits import require_run_count

_SMALLEST_SHARE = 1e-4  # of the box, below which rejection is hopeless
_TRIAL_POINTS = 2**16
_LARGEST_BATCH = 2**18


def space_filling(
    factors: Sequence[Factor],
    runs: int,
    *,
    seed: int,
    constraints: Sequence[str] = (),
    accept: Accept | None = None,
) -> pd.DataFrame:
    """The first allowed points of a scrambled Sobol sequence.

    With the same seed, a longer design starts with the shorter one.

    Parameters
    ----------
    factors : sequence of Factor
    runs : int
    seed : int
    constraints : sequence of str
        Such as `a + b <= 3`, in the factors' units.
    accept : callable, optional
        Given a table of points, whether each may be run.

    Returns
    -------
    DataFrame
        A row a run and a column a factor [the factor's unit].

    Raises
    ------
    DesignError
        If the runs are too many, or almost no point is allowed.

    Examples
    --------
    >>> from doe import Factor, space_filling
    >>> factors = [Factor("a", 0, 2), Factor("b", 0, 2)]
    >>> points = space_filling(factors, 50, seed=0, constraints=["a + b <= 3"])
    >>> bool((points["a"] + points["b"]).max() <= 3)
    True

    References
    ----------
    Owen (1998), Journal of Complexity 14, 466-489.
    """
    from scipy.stats import qmc

    require_run_count(runs)
    space = Space(factors, constraints, accept)
    sequence = qmc.Sobol(len(factors), rng=seed)
    batches, found = [], 0
    size = 1 << max(runs - 1, 1).bit_length()  # Sobol points are balanced in powers of two.
    while True:
        points = _points(space, sequence.random(size))
        batches.append(points[space.allows(points)])
        found += len(batches[-1])
        if found >= runs:
            return pd.concat(batches, ignore_index=True).head(runs)
        _require_room(space, found, sequence.num_generated)
        size = min(sequence.num_generated, _LARGEST_BATCH)


def latin_hypercube(
    factors: Sequence[Factor],
    runs: int,
    *,
    seed: int,
    constraints: Sequence[str] = (),
    accept: Accept | None = None,
) -> pd.DataFrame:
    """One run in each of `runs` equal slices of every factor.

    Where points are not allowed, it takes the allowed ones of a larger hypercube.

    Parameters
    ----------
    factors, runs, seed, constraints, accept
        As for `space_filling`.

    Returns
    -------
    DataFrame
        A row a run and a column a factor [its unit].

    Raises
    ------
    DesignError
        If the runs are too many, or almost no point is allowed.

    Examples
    --------
    >>> from doe import Factor, latin_hypercube
    >>> sorted(latin_hypercube([Factor("a", 0, 4)], 4, seed=0)["a"].astype(int))
    [0, 1, 2, 3]

    References
    ----------
    McKay, Beckman and Conover (1979), Technometrics 21, 239-245.
    """
    from scipy.stats import qmc

    require_run_count(runs)
    space = Space(factors, constraints, accept)
    hypercubes = qmc.LatinHypercube(len(factors), rng=seed)
    batches, found, size = [], 0, runs
    while True:
        points = _points(space, hypercubes.random(size))
        batches.append(points[space.allows(points)])
        found += len(batches[-1])
        if found >= runs:
            # The last hypercube is the largest, so the runs come from it where they can.
            return pd.concat(batches[::-1], ignore_index=True).head(runs)
        _require_room(space, found, hypercubes.num_generated)
        size = min(2 * size, _LARGEST_BATCH)


def _points(space: Space, shares: np.ndarray) -> pd.DataFrame:
    points = from_unit_cube(space.factors, shares)
    if mixture := space.mixture:
        names = list(mixture.components)
        points[names] = mixture.spread(space.factors, shares[:, points.columns.get_indexer(names)])
    return points


def from_unit_cube(factors: Sequence[Factor], shares: np.ndarray) -> pd.DataFrame:
    """Natural values from rows of 0 to 1. Each whole number or level has an equal share."""

    def column(factor: Factor, share: np.ndarray) -> np.ndarray:
        if not factor.integer:
            return factor.decode(2 * share - 1)
        widened = Factor(factor.name, factor.low - 0.5, factor.high + 0.5, scale=factor.scale)
        return np.clip(np.round(widened.decode(2 * share - 1)), factor.low, factor.high)

    return pd.DataFrame({f.name: column(f, shares[:, i]) for i, f in enumerate(factors)})


def _require_room(space: Space, found: int, tried: int) -> None:
    if tried >= _TRIAL_POINTS and found < _SMALLEST_SHARE * tried:
        demands = [repr(constraint) for constraint in space.constraints]
        demands += ["the simulator's limits"] if space.accept else []
        raise DesignError(
            f"Only {found} of {tried:,} points in the factors' ranges meet "
            f"{' and '.join(demands)}. Move the ranges to where the allowed points are."
        )
