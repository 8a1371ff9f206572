"""New runs for a surrogate: where to make them."""

from collections.abc import Callable, Sequence
from math import ceil

import numpy as np
import pandas as pd

from doe.coding import range_coding
from doe.constraints import Space
from doe.factors import Factor
from doe.limits import MAX_RUNS
from doe.sampling import space_filling

Solve = Callable[[pd.DataFrame], pd.DataFrame]

_POOL = 4  # points drawn for each one that is run
_NEIGHBOURS = 3
_CORNER_SHARE = 1 / 3  # of the points, until every corner has been run


class Sampler:
    """Finds points that `accept` allows and that have not been run, and runs them.

    Points are found first and run after, so that a small budget runs the start of what a larger
    one would. The larger one then finds those runs in the campaign's store.
    """

    def __init__(
        self,
        solve: Solve,
        factors: Sequence[Factor],
        constraints: Sequence[str],
        made: pd.DataFrame,
        *,
        accept: Callable[[pd.DataFrame], np.ndarray] | None = None,
        deterministic: bool = True,
        seed: int = 0,
    ) -> None:
        self._space = Space(factors, constraints, accept)
        self._solve, self._factors = solve, factors
        #: The factors that take any value in their range.
        self.continuous = [f for f in factors if not (f.levels or f.integer)]
        # Streams apart from each other and from the design's.
        self._even_seeds, self._seeds = np.random.default_rng([seed, 1]).spawn(2)
        self._seen = set(self._keys(made))
        #: Runs so far, the design's included.
        self.spent = len(self._seen) if deterministic else len(made)

    def run(self, points: pd.DataFrame) -> pd.DataFrame:
        """The points with their outputs and `status`."""
        if points.empty:
            return points.assign(status="")
        self._seen.update(self._keys(points))
        self.spent += len(points)
        return self._solve(points.reset_index(drop=True))

    def even(self, count: int) -> pd.DataFrame:
        """Points spread evenly over the range."""
        return self._unseen(self._pool(count, self._even_seeds)).head(count)

    def toward_edges(self, count: int) -> pd.DataFrame:
        """Points that crowd toward the edges and corners, where a model's worst errors lie."""
        return self._edge_pool(count).head(count)

    def toward_errors(self, count: int, compared: pd.DataFrame, errors: np.ndarray) -> pd.DataFrame:
        """As `toward_edges`, but every other one is drawn to where `compared` has large errors."""
        from scipy.spatial import KDTree

        pool = self._edge_pool(count)
        spread, rest = pool.iloc[: count // 2], pool.iloc[count // 2 :]
        coding = range_coding(self._factors)
        neighbours = list(range(1, min(_NEIGHBOURS, len(compared)) + 1))
        tree = KDTree(coding.code(self._factors, compared))
        nearby = errors[tree.query(coding.code(self._factors, rest), neighbours)[1]].mean(axis=1)
        # The largest of weight / exponential are a draw in proportion to the weights.
        luck = self._seeds.exponential(size=len(rest))
        drawn = rest.iloc[np.argsort(-(nearby**2) / luck, kind="stable")[: count - len(spread)]]
        halves = [half.reset_index(drop=True) for half in (drawn, spread)]
        return pd.concat(halves).sort_index(kind="stable")

    def _pool(self, count: int, seeds: np.random.Generator) -> pd.DataFrame:
        seed, space = int(seeds.integers(2**62)), self._space
        size = min(_POOL * count + 64, MAX_RUNS)
        return space_filling(
            self._factors, size, seed=seed, constraints=space.constraints, accept=space.accept
        )

    def _edge_pool(self, count: int) -> pd.DataFrame:
        """Some corners, then points with Chebyshev's density, as far as those are allowed."""
        pool = self._pool(count, self._seeds)
        moved, corners = pool.copy(), ceil(_CORNER_SHARE * count)
        for factor in self.continuous:
            coded = np.sin(np.pi / 2 * factor.code(pool[factor.name]))
            coded[:corners] = np.sign(coded[:corners])
            moved[factor.name] = factor.decode(coded)
        allowed = self._space.allows(moved)
        return self._unseen(pd.concat([moved[allowed], pool[~allowed]]).sort_index())

    def _unseen(self, points: pd.DataFrame) -> pd.DataFrame:
        distinct = points.drop_duplicates()
        unseen = distinct.loc[[key not in self._seen for key in self._keys(distinct)]]
        # Whole numbers and levels can run out, and the last validation needs some that are left.
        return unseen if self.continuous else unseen.head(ceil(len(unseen) / 2))

    def _keys(self, points: pd.DataFrame) -> list[tuple[object, ...]]:
        return list(zip(*(points[f.name].tolist() for f in self._factors), strict=True))
