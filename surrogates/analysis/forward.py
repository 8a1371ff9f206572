"""Forward selection with heredity, for runs that cannot estimate all terms at once."""

from typing import NamedTuple

import numpy as np

from surrogates.analysis.columns import Columns
from surrogates.analysis.layout import Layout
from surrogates.pruning import SIGNIFICANCE, contains, first_largest
from surrogates.regression import Basis, round_off

_FEWEST_DF = 2  # left for the error
_LOOK_AHEAD = 6  # steps beyond the last significant one
_ALIASED = 1e-7  # of a column's length


class _Step(NamedTuple):
    """The model with the most significant effect added, its p, and how many were tried."""

    columns: np.ndarray
    p: float
    tried: int


def select_forward(
    layout: Layout, columns: Columns, values: np.ndarray, hierarchy: bool
) -> np.ndarray:
    """Whether each column enters. Ties go to the earlier one.

    Each step adds the most significant effect, together with any terms that it contains. Effects
    still outside inflate the error, so the search looks ahead, and then goes back to the last
    step that was significant for the number of effects tried (Bonferroni). Main effects are then
    let in at the usual level.
    """
    within = contains(columns.powers.T) & hierarchy
    entrants = [
        (columns.effects == effect) | within[:, columns.effects == effect].any(axis=1)
        for effect in dict.fromkeys(columns.effects[columns.degrees > 0])
    ]
    model = kept = columns.degrees == 0
    misses = 0
    while misses < _LOOK_AHEAD and (step := _best_step(layout, columns, values, model, entrants)):
        model, misses = step.columns, misses + 1
        # Each further look after a find is one more chance to take noise for an effect.
        looks = misses if columns.degrees[kept].any() else 1
        if step.p * step.tried * looks <= SIGNIFICANCE:
            kept, misses = model, 0
    main = [entrant for entrant in entrants if columns.degrees[entrant].max() == 1]
    while (step := _best_step(layout, columns, values, kept, main)) and step.p <= SIGNIFICANCE:
        kept = step.columns
    return kept


def _best_step(
    layout: Layout,
    columns: Columns,
    values: np.ndarray,
    model: np.ndarray,
    entrants: list[np.ndarray],
) -> _Step | None:
    from scipy.special import fdtrc

    fit = layout.estimate(Basis.of(columns[model].independent().matrix), values)
    if fit.is_exact:
        return None
    matrix = fit.whiten(columns.matrix)
    rest = fit.basis.residuals(matrix / np.linalg.norm(matrix, axis=0))
    reduced = np.asarray(np.linalg.qr(np.column_stack([rest, fit.residuals]), mode="r"))
    rest, residuals = reduced[:, :-1], reduced[:, -1]
    models, tests = [], []
    for entrant in entrants:
        new = entrant & ~model
        directions = _directions(rest[:, new], columns.effects[new])
        if (size := len(directions)) and fit.df - size >= _FEWEST_DF:
            scores = directions @ residuals
            left = residuals - scores @ directions
            variance = max(left @ left / (fit.df - size), round_off(fit.values) ** 2)
            models.append(model | new)
            tests.append((size, fit.df - size, scores @ scores / size / variance))
    if not tests:
        return None
    sizes, df, f = np.transpose(tests)
    p = fdtrc(sizes, df, f)
    best = first_largest(-p if p.min() > 0 else f)
    return _Step(models[best], float(p[best]), len(p))


def _directions(columns: np.ndarray, effects: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span the columns. None at all if one of the effects adds nothing."""
    rows, seen = np.empty((0, len(columns))), set()
    for column, effect in zip(columns.T, effects, strict=True):
        column = column - rows @ column @ rows
        if (length := np.sqrt(column @ column)) > _ALIASED:
            rows = np.vstack([rows, column / length])
            seen.add(effect)
    return rows if seen == set(effects) else rows[:0]
