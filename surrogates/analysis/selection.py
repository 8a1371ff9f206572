"""Which of a layout's columns a response keeps, and by which method."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from surrogates.analysis.columns import Columns, equal_columns
from surrogates.analysis.forward import select_forward
from surrogates.analysis.layout import Layout
from surrogates.analysis.screening import lenth_test, strengths
from surrogates.pruning import SIGNIFICANCE, Prune, contains, first_largest, select_terms
from surrogates.regression import Basis

Method = Literal["none", "single", "backward", "budget", "forward", "lenth"]

_WITHIN_SPAN = 1e-9  # of a column's length


@dataclass(frozen=True, eq=False)
class Selection:
    """The columns that were `kept` of those `offered`, both in the order of printing."""

    offered: Columns
    kept: Columns
    method: Method


def select(
    layout: Layout,
    values: np.ndarray,
    prune: Prune,
    hierarchy: bool | None,
    error_budget: float | None,
    errors: Callable[[np.ndarray], np.ndarray],
) -> Selection:
    """Prune the model, or build it up if the runs cannot bear the default quadratic.

    `errors` turns residuals into the response's unit, for the error budget.
    """
    offered, hierarchy = layout.columns, prune != "single" if hierarchy is None else hierarchy
    tested = prune != "none" and error_budget is None
    if layout.aliases:
        ranked = _distinct(layout, layout.candidates.ranked(strengths(layout, values)))
        offered = ranked.independent().in_order()
        if tested and layout.terms is None and layout.degree == 2 and not _only_linear(offered):
            chosen = ranked[select_forward(layout, ranked, values, hierarchy)]
            chosen = chosen.independent().in_order()
            kept = _pruned(layout, chosen, values, "backward", hierarchy, None, errors)
            return Selection(ranked.in_order(), chosen[kept], "forward")
    if tested and len(offered) == len(values) and (lenth := lenth_test(layout, values)):
        inactive = np.isin(offered.effects, lenth.effects.index.difference(lenth.active))
        kept = ~inactive | (hierarchy & contains(offered.powers.T)[:, ~inactive].any(axis=1))
        return Selection(offered, offered[kept], "lenth")
    kept = _pruned(layout, offered, values, prune, hierarchy, error_budget, errors)
    return Selection(offered, offered[kept], prune if error_budget is None else "budget")


def _only_linear(columns: Columns) -> bool:
    return columns.degrees.max() <= 1


def _distinct(layout: Layout, ranked: Columns) -> Columns:
    """One term of each alias chain, and no higher term that the main effects explain."""
    first, _ = equal_columns(ranked.matrix / layout.root_weights[:, None])
    is_main = ranked.degrees <= 1
    if _is_orthogonal_array(ranked):
        is_main = (ranked.powers > 0).sum(axis=0) <= 1
    main = Basis.of(ranked[is_main].independent().matrix)
    lengths = np.linalg.norm(ranked.matrix, axis=0)
    beyond = np.linalg.norm(main.residuals(ranked.matrix), axis=0) > _WITHIN_SPAN * lengths
    own = (first == np.arange(len(ranked))) & (beyond | is_main)
    return ranked[np.isin(ranked.effects, ranked.effects[own]) | (ranked.degrees == 0)]


def _is_orthogonal_array(columns: Columns) -> bool:
    """Whether the factors' own terms are uncorrelated, so that main effects hold the squares."""
    own = columns[(columns.powers > 0).sum(axis=0) == 1]
    centred = own.matrix - own.matrix.mean(axis=0)
    products, factor = centred.T @ centred, own.powers.argmax(axis=0)
    return bool(
        abs(products[factor[:, None] != factor]).max(initial=0) < _WITHIN_SPAN * len(centred)
    )


def _pruned(
    layout: Layout,
    columns: Columns,
    values: np.ndarray,
    prune: Prune,
    hierarchy: bool,
    error_budget: float | None,
    errors: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    basis = layout.basis if columns is layout.columns else Basis.of(columns.matrix)
    by_tests = prune in ("single", "backward") and error_budget is None
    if layout.plots and by_tests and not layout.estimate(basis, values).is_exact:
        return _pruned_by_refitting(layout, columns, values, prune == "single", hierarchy)
    return select_terms(
        basis,
        values * layout.root_weights,
        columns.powers.T,
        prune=prune,
        hierarchy=hierarchy,
        error_budget=error_budget,
        errors=lambda residuals: errors(residuals / layout.root_weights),
    )


def _pruned_by_refitting(
    layout: Layout, columns: Columns, values: np.ndarray, at_once: bool, hierarchy: bool
) -> np.ndarray:
    """For whole plots, whose variance changes with each effect dropped. The untested stay."""
    within, kept = contains(columns.powers.T) & hierarchy, np.ones(len(columns), dtype=bool)
    while True:
        fit = layout.estimate(Basis.of(columns.matrix[:, kept]), values)
        free = kept & (columns.degrees > 0) & (at_once | ~within[:, kept].any(axis=1))
        effects = np.array(list(dict.fromkeys(columns[free].ranked().effects)), dtype=object)
        contrasts = (np.eye(kept.sum())[columns.effects[kept] == effect] for effect in effects)
        p_values = np.nan_to_num([fit.test(rows).p for rows in contrasts])
        if at_once:
            kept = ~np.isin(columns.effects, effects[p_values > SIGNIFICANCE])
            return kept | within[:, kept].any(axis=1)
        if p_values.max(initial=0) <= SIGNIFICANCE:
            return kept
        kept &= columns.effects != effects[first_largest(p_values)]
