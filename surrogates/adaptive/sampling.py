"""New runs for a surrogate: where to make them."""

from collections.abc import Callable, Sequence
from math import ceil

import numpy as np
import pandas as pd

from doe.coding import range_coding
from doe.constraints import Space
from doe.factors import Factor, features, to_numbers
from doe.limits import MAX_RUNS
from doe.sampling import space_filling
from surrogates.models.kriging import Kriging, Process, covariance

Solve = Callable[[pd.DataFrame], pd.DataFrame]

_POOL = 4  # points drawn for each one that is run
_DOUBT_POOL = 10  # times as many again, where the model picks among them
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

    def toward_doubt(
        self, count: int, model: Kriging, allowed: np.ndarray, pending: pd.DataFrame
    ) -> pd.DataFrame:
        """One by one, the points where the model is least sure, against each response's `allowed`.

        The `pending` runs, and each point once it is chosen, count as known.
        """
        pool = pd.concat([pending, self._edge_pool(_DOUBT_POOL * count)], join="inner")
        coded = model.code(features(self._factors, to_numbers(self._factors, pool)))
        leaders = [own[0] for i in range(model.response_count) if (own := model.of(i))]
        doubts = [_Doubt(process, coded, allowed[process.response]) for process in leaders]
        rows: list[int] = []
        while len(rows) < min(len(pending) + count, len(pool)):
            worst = np.max([doubt.variances for doubt in doubts], axis=0)
            worst[rows] = -np.inf
            rows.append(len(rows) if len(rows) < len(pending) else int(worst.argmax()))
            for doubt in doubts:
                doubt.learn(rows[-1])
        return pool.iloc[rows[len(pending) :]]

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


class _Doubt:
    """A process's variance at some points, over the error allowed, as runs are made at them."""

    def __init__(self, process: Process, coded: np.ndarray, allowed: float) -> None:
        self._process, self._positions = process, process.positions(coded)
        self._explained = self._covariances(process.run_positions) @ process.whitening
        stretch = process.stretch(process.posterior(coded)[0])
        self._scale = process.variance * (stretch / allowed) ** 2

    @property
    def variances(self) -> np.ndarray:
        return self._scale * (1 - (self._explained**2).sum(axis=1))

    def learn(self, row: int) -> None:
        """One more step of a pivoted Cholesky factorisation."""
        left = (
            self._covariances(self._positions[[row]])[:, 0] - self._explained @ self._explained[row]
        )
        pivot = np.sqrt(max(left[row], 0) + self._process.noise)
        self._explained = np.column_stack([self._explained, left / pivot])

    def _covariances(self, others: np.ndarray) -> np.ndarray:
        return covariance(self._process.kernel, self._process.strengths, self._positions, others)
