"""Choosing which terms of a polynomial to keep, on arrays."""

from collections.abc import Callable
from typing import Literal, get_args

import numpy as np

from doe.errors import suggest
from surrogates.errors import ModelError
from surrogates.regression import Basis, round_off

Prune = Literal["none", "single", "backward"]

SIGNIFICANCE = 0.05

_TIE = 1e-9  # relative: figures closer than this differ only by round-off


def select_terms(
    basis: Basis,
    values: np.ndarray,
    powers: np.ndarray,
    *,
    prune: Prune = "backward",
    hierarchy: bool | None = None,
    error_budget: float | None = None,
    errors: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> np.ndarray:
    """Whether to keep each column of a model matrix.

    Parameters
    ----------
    basis : Basis
        Of the full model matrix.
    values : ndarray
        One response, a value a run.
    powers : ndarray
        Columns × factors: the exponents, or `doe.terms.factor_powers` if some factors are
        categorical. Columns with equal rows stay or go together. Rows of zeros always stay.
    prune : {"backward", "single", "none"}
        Drop the least significant effect and refit until all have p ≤ 0.05; or drop all with
        p > 0.05 in one pass, as Kowalski (2013) does; or keep all.
    hierarchy : bool, optional
        Keep a term while one that contains it stays. By default true, except for "single".
    error_budget : float, optional
        In place of p-values: drop terms while no residual exceeds this [the response's unit].
    errors : callable
        From residuals to errors in the response's unit, if it is weighted or transformed.
    """
    check_pruning(prune, error_budget)
    if error_budget is None and prune == "none":
        return np.ones(len(powers), dtype=bool)
    fit = _ShrinkingFit(
        basis, values, powers, prune != "single" if hierarchy is None else hierarchy
    )
    if error_budget is not None:
        _spend_budget(fit, error_budget, errors)
    elif basis.degrees_of_freedom > 0:
        (_single_pass if prune == "single" else _eliminate_backward)(fit)
    return fit.kept[fit.effect_of]


def check_pruning(prune: Prune, error_budget: float | None) -> None:
    """Raise ModelError unless both can be used."""
    if prune not in get_args(Prune):
        raise ModelError(f"Unknown way to prune {prune!r}. {suggest(str(prune), get_args(Prune))}")
    if error_budget is not None and not 0 < error_budget < np.inf:
        raise ModelError(f"The error budget must be a number above 0, not {error_budget}.")


def contains(powers: np.ndarray) -> np.ndarray:
    """From terms × factors: at [i, j], whether term j contains term i and is of higher degree."""
    degrees = powers.sum(axis=1)
    within = degrees[:, None] < degrees
    for power in powers.T:
        within &= power[:, None] <= power
    return within


def first_largest(values: np.ndarray) -> int:
    """As `argmax`, but round-off does not settle a tie."""
    return int(np.argmax(values >= values.max() - _TIE * abs(values.max())))


class _ShrinkingFit:
    """A fit that loses one effect at a time, each at the cost of a projection, not of a refit.

    In the coordinates of the orthonormal basis, column j's coefficient is root[j]·scores. Dropping
    the column projects root[j] out of the scores and out of the other rows.
    """

    def __init__(
        self, basis: Basis, values: np.ndarray, powers: np.ndarray, hierarchy: bool
    ) -> None:
        effects, self.effect_of = np.unique(powers, axis=0, return_inverse=True)
        self.columns = [np.flatnonzero(self.effect_of == e) for e in range(len(effects))]
        self.sizes = np.bincount(self.effect_of)
        self.kept = np.ones(len(effects), dtype=bool)
        self.optional = effects.sum(axis=1) > 0
        self.within = contains(effects) & hierarchy  # an effect holds those within it in the model
        self.holders = self.within.sum(axis=1)

        self.orthonormal = basis.orthonormal
        self.root = basis.root.copy()
        self.scores = basis.orthonormal.T @ values
        self.residuals = basis.residuals(values)
        self.degrees_of_freedom = basis.degrees_of_freedom
        self.round_off = round_off(values)

    def removable(self) -> np.ndarray:
        return np.flatnonzero(self.kept & self.optional & (self.holders == 0))

    def directions(self, effect: int) -> np.ndarray:
        """Orthonormal columns that span what only this effect explains."""
        rows = self.root[self.columns[effect]]
        return rows.T / np.linalg.norm(rows) if len(rows) == 1 else np.linalg.qr(rows.T)[0]

    def costs(self, effects: np.ndarray) -> np.ndarray:
        """The growth of the residual sum of squares if each effect alone were dropped."""
        rows = self.root[[self.columns[effect][0] for effect in effects]]
        costs = (rows @ self.scores) ** 2 / np.einsum("ij,ij->i", rows, rows)
        for place in np.flatnonzero(self.sizes[effects] > 1):
            costs[place] = np.sum((self.scores @ self.directions(effects[place])) ** 2)
        return costs

    def p_values(self, effects: np.ndarray) -> np.ndarray:
        """Of each effect's F test, which for one column is its t test."""
        from scipy.special import fdtrc

        # The floor lets an exact fit shed the terms that are only round-off.
        variance = max(self.residuals @ self.residuals / self.degrees_of_freedom, self.round_off**2)
        sizes = self.sizes[effects]
        return fdtrc(sizes, self.degrees_of_freedom, self.costs(effects) / sizes / variance)

    def residuals_without(self, effect: int) -> np.ndarray:
        directions = self.directions(effect)
        return self.residuals + self.orthonormal @ (directions @ (self.scores @ directions))

    def drop(self, effect: int) -> None:
        self.residuals = self.residuals_without(effect)
        directions = self.directions(effect)
        self.scores -= directions @ (self.scores @ directions)
        self.root -= (self.root @ directions) @ directions.T
        self.degrees_of_freedom += self.sizes[effect]
        self.kept[effect] = False
        self.holders -= self.within[:, effect]


def _single_pass(fit: _ShrinkingFit) -> None:
    effects = np.flatnonzero(fit.optional)
    fit.kept[effects] = fit.p_values(effects) <= SIGNIFICANCE
    fit.kept |= fit.within[:, fit.kept].any(axis=1)


def _eliminate_backward(fit: _ShrinkingFit) -> None:
    while len(effects := fit.removable()):
        p_values = fit.p_values(effects)
        if p_values.max() <= SIGNIFICANCE:
            return
        fit.drop(effects[first_largest(p_values)])


def _spend_budget(
    fit: _ShrinkingFit, budget: float, errors: Callable[[np.ndarray], np.ndarray]
) -> None:
    """Drop the effect that explains least, unless that breaks the budget; then it stays."""
    while len(effects := fit.removable()):
        cheapest = effects[first_largest(-fit.costs(effects) / fit.sizes[effects])]
        if np.abs(errors(fit.residuals_without(cheapest))).max() <= budget:
            fit.drop(cheapest)
        else:
            fit.optional[cheapest] = False
