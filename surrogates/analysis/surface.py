"""A fitted quadratic's shape, in the names and units of its factors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doe.factors import feature_owners, to_numbers
from surrogates.analysis.canonical import Kind, Quadratic
from surrogates.analysis.layout import Layout
from surrogates.ranges import inside

_RIDGE_STEPS = 8
_ROUND_OFF = 1e-13  # in coded units


@dataclass(frozen=True)
class StationaryPoint:
    """Where the slope is zero, in the numeric factors that the model holds.

    `predicted` is the response there, and `inside` whether it lies in the factors' ranges.
    """

    coded: dict[str, float]
    natural: dict[str, float]
    predicted: float
    kind: Kind
    inside: bool


@dataclass(frozen=True, eq=False)
class Surface:
    """The quadratic in the numeric factors that a model holds, at the first of all levels."""

    layout: Layout
    features: np.ndarray  # whether the model holds each
    intercept: float
    quadratic: Quadratic

    @classmethod
    def of(cls, layout: Layout, exponents: np.ndarray, values: np.ndarray) -> "Surface | None":
        """None if the terms hold no numeric factor, or go above degree 2."""
        is_level = [bool(layout.factors[i].levels) for i in feature_owners(layout.factors)]
        rows = ~exponents[:, is_level].any(axis=1)
        held = exponents[rows].sum(axis=0) > 0
        if not held.any() or exponents[rows].sum(axis=1).max() > 2:
            return None
        return cls(layout, held, values[0], Quadratic.of(exponents[rows][:, held], values[rows]))

    @property
    def names(self) -> list[str]:
        """Of the factors held."""
        owners = np.array(feature_owners(self.layout.factors))
        return [self.layout.factors[owner].name for owner in owners[self.features]]

    def axes(self) -> pd.DataFrame | None:
        """A row an axis: its eigenvalue, then its direction. None for a plane."""
        if not self.quadratic.axes[0].any():
            return None
        index = pd.RangeIndex(1, len(self.names) + 1, name="axis")
        rows = np.vstack(self.quadratic.axes).T
        rows[:, 1:] = rows[:, 1:].round(12) + 0.0  # no round-off, and no negative zero
        return pd.DataFrame(rows, index, ["eigenvalue", *self.names])

    def stationary_point(self) -> StationaryPoint | None:
        """None if the surface is straight in some direction."""
        if (found := self.quadratic.stationary()) is None:
            return None
        coded, kind = np.where(np.abs(found[0]) < _ROUND_OFF, 0.0, found[0]), found[1]
        factors, point = self.layout.factors, self._natural(coded[None])
        return StationaryPoint(
            coded=dict(zip(self.names, coded.tolist(), strict=True)),
            natural={name: float(point.at[0, name]) for name in self.names},
            predicted=float(self.intercept + self.quadratic.slope @ coded / 2),
            kind=kind,
            inside=bool(inside(factors, (), to_numbers(factors, point))[0]),
        )

    def ridge(self, radii: Sequence[float] | None, sign: int) -> pd.DataFrame:
        """By radius, the settings where `sign` times the response is highest."""
        if radii is None:
            furthest = np.linalg.norm(self.layout.coded[:, self.features], axis=1).max()
            radii = np.linspace(0, furthest, _RIDGE_STEPS + 1).tolist()
        signed = Quadratic(sign * self.quadratic.slope, sign * self.quadratic.curvature)
        points = self._natural(np.array([signed.highest_at(radius) for radius in radii]))
        return points.set_axis(pd.Index(radii, name="radius"))

    def _natural(self, coded: np.ndarray) -> pd.DataFrame:
        """Points from coded rows of the factors held, with the others at their centres."""
        coding, given = self.layout.coding, dict(zip(self.names, coded.T, strict=True))
        points = {}
        for factor in self.layout.factors:
            name = factor.name
            if factor.levels:
                points[name] = np.full(len(coded), factor.levels[0], dtype=object)
                continue
            values = coding.centre[name] + coding.step[name] * given.get(name, np.zeros(len(coded)))
            with np.errstate(over="ignore"):
                points[name] = np.exp(values) if factor.scale == "log" else values
        return pd.DataFrame(points)
