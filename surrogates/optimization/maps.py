"""Desirability maps: how good each pair of two factors' values can be."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from doe.errors import suggest
from doe.expression import Expression
from surrogates.errors import ModelError
from surrogates.optimization.domain import Domain
from surrogates.optimization.goals import AnyGoal, OverallDesirability
from surrogates.optimization.optimum import Map
from surrogates.optimization.searcher import Searcher

_CELLS = 21  # along each axis
_SAMPLES = 96  # settings of the other factors, tried in every cell
_SATURATED = 0.05  # share of the cells at each end of the scale (Kowalski 2013)


def map_axes(domain: Domain, pair: Sequence[str]) -> list[int]:
    """The indices of a map's two factors, or ModelError."""
    free = {domain.factors[i].name: int(i) for i in domain.free if not domain.factors[i].levels}
    for name in pair:
        if name not in free:
            hint = suggest(name, free)
            raise ModelError(f"{name!r} is not a free numeric factor. {hint}")
    if pair[0] == pair[1]:
        raise ModelError(f"a map needs two factors, not {pair[0]!r} twice.")
    if domain.filler is not None and domain.with_filler(pair).filler is None:
        raise ModelError("a map of a mixture needs one more free component to make up the total.")
    return [free[name] for name in pair]


def desirability_map(
    searcher: Searcher,
    goal: AnyGoal,
    constraints: Sequence[Expression],
    pair: Sequence[str],
    known: np.ndarray,
) -> Map:
    """The goal over two factors, on a scale of 0 to 1.

    Each cell takes the best of the `known` shares and of a sample of the other factors.
    """
    if searcher.domain.filler is not None:
        known = known.copy()
        known[:, searcher.domain.filler] = searcher.domain.positions(known)[
            :, searcher.domain.filler
        ]
    domain = searcher.domain.with_filler(other_than=pair)
    searcher = replace(searcher, domain=domain)
    across, up = map_axes(domain, pair)
    random = np.random.default_rng(searcher.seed)
    # Optima often lie on bounds, so half of the sampled values do.
    others = np.vstack([known, np.clip(random.uniform(-0.5, 1.5, (_SAMPLES, domain.size)), 0, 1)])
    steps = np.linspace(0, 1, _CELLS)
    shares = np.tile(others, (_CELLS, _CELLS, 1, 1))
    shares[..., across] = steps[None, :, None]
    shares[..., up] = steps[:, None, None]
    problem = searcher.problem(goal.cost, constraints)
    values = problem.values(shares.reshape(-1, domain.size))
    violation, cost = problem.rank(values)
    cost = np.where(violation > 0, np.inf, cost).reshape(_CELLS**2, -1)
    chosen = np.arange(_CELLS**2), cost.argmin(axis=1)
    best, reached = cost[chosen], goal.value(values).reshape(cost.shape)[chosen]

    feasible = np.flatnonzero(np.isfinite(best))
    scores, scale = np.full(_CELLS**2, np.nan), None
    if isinstance(goal, OverallDesirability):
        scores[feasible] = reached[feasible]
    elif feasible.size:
        ranked, saturated = feasible[np.argsort(best[feasible])], int(_SATURATED * feasible.size)
        good, bad = ranked[saturated], ranked[-1 - saturated]
        scores[feasible] = 1 - (best[feasible] - best[good]) / (best[bad] - best[good] or 1)
        scale = float(reached[bad]), float(reached[good])
    axes = domain.numbers(np.tile(steps[:, None], domain.size))
    table = pd.DataFrame(
        np.clip(scores, 0, 1).reshape(_CELLS, _CELLS),
        index=pd.Index(axes[:, up], name=pair[1]),
        columns=pd.Index(axes[:, across], name=pair[0]),
    )
    return Map(table.loc[~table.index.duplicated(), ~table.columns.duplicated()], scale)
