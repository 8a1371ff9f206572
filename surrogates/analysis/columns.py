"""The columns of a model matrix, and which of them the runs can tell apart."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from doe.terms import estimable

CURVATURE, BLENDING = "curvature", "linear blending"

_TIE_DIGITS = 9  # figures that agree this far are equal but for round-off


@dataclass(frozen=True, eq=False)
class Columns:
    """Columns with sum-to-zero contrasts. Every array has them along its last axis.

    Attributes
    ----------
    names, effects, sources : ndarray
        Each column's name, the effect that it is tested with, and its row of the ANOVA.
    places : ndarray
        Each column's place among the printed terms.
    powers : ndarray
        The factors in the order of their names, then curvature, × columns. The columns that
        always stay have zeros.
    levels : ndarray
        Of tuples: how many levels each of a column's categories has.
    weights : ndarray
        Printed terms × columns: each column as a sum of terms whose levels are 0 or 1.
    matrix : ndarray
        Runs × columns, each run times the root of its weight.
    """

    names: np.ndarray
    effects: np.ndarray
    sources: np.ndarray
    places: np.ndarray
    powers: np.ndarray
    levels: np.ndarray
    weights: np.ndarray
    matrix: np.ndarray

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, which: np.ndarray) -> Self:
        return type(self)(*(getattr(self, field.name)[..., which] for field in fields(self)))

    @cached_property
    def degrees(self) -> np.ndarray:
        """0 for the columns that always stay. Curvature counts as 2."""
        return self.powers.sum(axis=0)

    @property
    def blending(self) -> np.ndarray:
        """Whether each is a mixture's component alone. Together they stand for the intercept."""
        return self.effects == BLENDING

    def in_order(self) -> Self:
        """As they are printed."""
        return self[np.argsort(self.places, kind="stable")]

    def ranked(self, strengths: np.ndarray | None = None) -> Self:
        """From the likeliest effect to the least likely, whatever the order of the factors."""
        return self[precedence(self.powers, strengths)]

    def independent(self) -> Self:
        """Without what earlier columns explain.

        Empty cells hide part of an effect. What stays of it is at right angles to the hidden
        part, so that no level is favoured.
        """
        known = estimable(self.matrix)
        if known.all():
            return self
        matrix, weights = self.matrix.copy(), self.weights.copy()
        for effect in dict.fromkeys(self.effects[~known & (self.degrees > 0)]):
            own = self.effects == effect
            if count := (own & known).sum():
                earlier = np.linalg.qr(matrix[:, known & (np.arange(len(self)) < own.argmax())])[0]
                rest = matrix[:, own] - earlier @ (earlier.T @ matrix[:, own])
                seen = np.linalg.svd(rest, full_matrices=False)[2][:count].T
                mix = np.linalg.solve(_balanced_products(self.levels[own.argmax()]), seen)
                matrix[:, own & known] = matrix[:, own] @ mix
                weights[:, own & known] = weights[:, own] @ mix
        return replace(self, matrix=matrix, weights=weights)[known]


def _balanced_products(level_counts: Sequence[int]) -> np.ndarray:
    """An effect's X'X if every combination of its categories' levels were run equally often."""
    products: np.ndarray = np.ones((1, 1))
    for count in level_counts:
        products = np.kron(products, np.eye(count - 1) - 1 / count)
    return products


def precedence(powers: np.ndarray, strengths: np.ndarray | None = None) -> np.ndarray:
    """The order in which terms claim a contrast that they share.

    Lower degrees come first, squares before interactions, then the terms of the stronger factors
    (effect heredity), then by the factors' names. `powers` are as in `Columns`.
    """
    keys = [*-powers[::-1]]
    degrees = powers.sum(axis=0)
    if strengths is not None:
        floor = 10.0**-_TIE_DIGITS
        shares = np.maximum(strengths / (strengths.max() or 1), floor).round(_TIE_DIGITS)
        keys.append(-(np.log(shares) @ powers[: len(shares)]).round(6) * (degrees > 1))
    return np.lexsort([*keys, -powers.max(axis=0), degrees])


def equal_columns(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column, the first that equals it but for a shift and a scale, and the scale's sign.

    Constant columns equal each other.
    """
    centred = matrix - matrix.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    varies = lengths > 10.0**-_TIE_DIGITS * np.linalg.norm(matrix, axis=0)
    unit = centred / np.where(varies, lengths, np.inf)
    cosines = unit.T @ unit + np.outer(~varies, ~varies)
    first = (np.abs(cosines) > 1 - 1e-12).argmax(axis=0)
    signs = np.where(varies, cosines[first, np.arange(len(first))], matrix[0])
    return first, np.sign(signs).astype(int)
