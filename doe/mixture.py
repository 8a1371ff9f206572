"""Mixtures: factors that sum to a total, declared by a constraint such as `a + b + c == 1`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from doe.errors import DesignError
from doe.expression import parse_sum
from doe.factors import Factor
from doe.limits import require_at_most

_MOST_VERTEX_COMPONENTS = 12
_ROUND_OFF = 1e-9  # of the total


@dataclass(frozen=True)
class Mixture:
    """Factors that always sum to a total.

    Parameters
    ----------
    components : tuple of str
        The factors' names. Their ranges bound the blends.
    total : float
        In the components' unit: 1 for fractions, 100 for per cent.

    Examples
    --------
    >>> Mixture(("sand", "fly ash"), 100).constraint
    'sand + `fly ash` == 100'
    """

    components: tuple[str, ...]
    total: float = 1.0

    @property
    def constraint(self) -> str:
        """The constraint that declares the mixture in a study or a surrogate."""
        names = (name if name.isidentifier() else f"`{name}`" for name in self.components)
        return f"{' + '.join(names)} == {self.total:.15g}"

    def bounds(self, factors: Sequence[Factor]) -> tuple[np.ndarray, np.ndarray]:
        """Each component's least and greatest amount, given the ranges of the others.

        Raises DesignError if a component is not a plain number, or the ranges leave no choice.
        """
        by_name = {factor.name: factor for factor in factors}
        parts = [by_name[name] for name in self.components]
        if odd := [f.name for f in parts if f.levels or f.integer or f.scale != "linear"]:
            raise DesignError(
                f"{odd[0]} is part of the mixture {self.constraint!r}, so it needs a plain range, "
                "with no levels, integer or log scale."
            )
        low, high = np.array([(f.low, f.high) for f in parts], dtype=float).T
        spare, excess = self.total - low.sum(), high.sum() - self.total
        if min(spare, excess) <= _ROUND_OFF * self.total:
            raise DesignError(
                f"The components of {self.constraint!r} sum to between {low.sum():g} and "
                f"{high.sum():g}, which leaves no choice of blend. Change the ranges or the total."
            )
        return np.maximum(low, high - excess), np.minimum(high, low + spare)

    def project(self, amounts: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The blends nearest to rows × components, with each component between its bounds."""
        # The nearest blend is clip(amounts + shift), whose sum is piecewise linear in the shift.
        shifts = np.sort(np.hstack([low - amounts, high - amounts]))
        sums = np.clip(amounts[:, None] + shifts[..., None], low, high).sum(axis=2)
        after = np.clip((sums < self.total).sum(axis=1), 1, shifts.shape[1] - 1)
        ends = np.arange(len(amounts)), np.array([after - 1, after])
        (first, last), (below, above) = shifts[ends], sums[ends]
        share = (self.total - below) / np.where(above > below, above - below, np.inf)
        return np.clip(amounts + (first + share * (last - first))[:, None], low, high)

    def spread(self, factors: Sequence[Factor], shares: np.ndarray) -> np.ndarray:
        """Blends from rows × components of 0 to 1, as evenly spread as those are.

        They fill the smallest simplex or box round the bounds, so some lie beyond the bounds.
        """
        low, high = self.bounds(factors)
        free = len(low) - 1
        corner = min(low, high, key=lambda ends: abs(self.total - ends.sum()))
        edge, widest = self.total - corner.sum(), (high - low).argmax()
        if abs(edge) ** free / math.factorial(free) < np.delete(high - low, widest).prod():
            # Each component takes a beta-distributed share of what the earlier ones left.
            left = np.cumprod((1 - shares[:, :free]) ** (1 / np.arange(free, 0, -1)), axis=1)
            return corner - edge * np.diff(left, prepend=1, append=0)
        amounts = low + shares * (high - low)
        amounts[:, widest] += self.total - amounts.sum(axis=1)
        return amounts

    def vertices(self, factors: Sequence[Factor]) -> np.ndarray:
        """Rows × components: the corners of the region of blends (McLean and Anderson 1966)."""
        low, high = self.bounds(factors)
        require_at_most(len(low), _MOST_VERTEX_COMPONENTS, "components", 'Use kind = "sobol".')
        corners = np.array(list(product(*zip(high, low, strict=True))))
        # All components but one sit on a bound, and that one makes up the total.
        lacking = self.total - corners.sum(axis=1)
        blends = (corners + np.eye(len(low))[:, None] * lacking[:, None]).reshape(-1, len(low))
        return self.distinct(blends[self.within(factors, blends)])

    def edges(self, factors: Sequence[Factor]) -> np.ndarray:
        """Edges × 2 × components: the pairs of vertices that an edge of the region joins."""
        vertices, slack = self.vertices(factors), _ROUND_OFF * self.total
        at_bound = np.hstack([abs(vertices - ends) < slack for ends in self.bounds(factors)])
        shared = at_bound.astype(float) @ at_bound.T
        return vertices[np.argwhere(np.triu(shared >= len(self.components) - 2, 1))]

    def within(self, factors: Sequence[Factor], blends: np.ndarray) -> np.ndarray:
        """Whether each of rows × components sums to the total and keeps to the bounds."""
        (low, high), slack = self.bounds(factors), _ROUND_OFF * self.total
        bounded = ((blends >= low - slack) & (blends <= high + slack)).all(axis=1)
        return bounded & (abs(blends.sum(axis=1) - self.total) <= slack)

    def distinct(self, blends: np.ndarray) -> np.ndarray:
        """The blends in their order, less round-off and repeats."""
        digits = 13 - math.ceil(math.log10(self.total))
        _, first = np.unique(blends.round(digits - 3) + 0.0, axis=0, return_index=True)
        return blends[np.sort(first)].round(digits) + 0.0  # no negative zeros


def mixture_of(constraints: Sequence[str]) -> Mixture | None:
    """The mixture that one of the constraints declares, if any does."""
    mixtures = {Mixture(*found) for found in map(parse_sum, constraints) if found}
    if len(mixtures) > 1:
        raise DesignError("A study may have one mixture, so one constraint with ==.")
    return next(iter(mixtures), None)
