"""What to optimise: each kind of goal as a cost.

Every cost is a sum of maxima of smooth pieces. That one form holds targets, desirabilities, Pareto
compromises and constraint violations, and lets a gradient method land exactly on their kinks.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from doe.expression import Expression, parse_expression

Values = Mapping[str, np.ndarray]  # factors and responses by name, each over the same points
Cost = Callable[[Values], list[list[Any]]]  # groups of pieces
Settings = dict[str, float | str]

_LEAST_DESIRABILITY = 1e-3  # below this its logarithm goes on as a line, to keep a slope


@dataclass(frozen=True)
class Desirability:
    """Derringer and Suich's scale: 0 at `worst`, 1 at `best`. Two worst values make a target."""

    worst: float | tuple[float, float]
    best: float
    shape: float = 1.0
    weight: float = 1.0

    def ramps(self, value: np.ndarray) -> list[np.ndarray]:
        return [(value - worst) / (self.best - worst) for worst in np.atleast_1d(self.worst)]

    def score(self, value: np.ndarray) -> np.ndarray:
        return np.clip(np.min(self.ramps(value), axis=0), 0, 1) ** self.shape


@dataclass(frozen=True)
class Goal:
    """An expression to minimise, to maximise, or to bring to `target`."""

    expression: Expression
    sense: Literal["minimize", "maximize", "target"]
    target: float = 0.0

    @property
    def name(self) -> str:
        return self.expression.text

    def value(self, values: Values) -> np.ndarray:
        return self.expression.evaluate(values)

    def cost(self, values: Values) -> list[list[Any]]:
        excess = self.value(values) - self.target
        pieces = {"minimize": [excess], "maximize": [-excess], "target": [excess, -excess]}
        return [pieces[self.sense]]


@dataclass(frozen=True)
class OverallDesirability:
    """The weighted geometric mean of several desirabilities, to maximise."""

    scales: Mapping[str, Desirability]
    name = "desirability"
    sense = "maximize"
    target = 1.0

    def scores(self, values: Values) -> dict[str, np.ndarray]:
        """Each scale's own desirability."""
        return {
            text: scale.score(parse_expression(text).evaluate(values))
            for text, scale in self.scales.items()
        }

    def value(self, values: Values) -> np.ndarray:
        weights = np.array([scale.weight for scale in self.scales.values()])
        pairs = zip(self.scores(values).values(), weights / weights.sum(), strict=True)
        return np.prod([score**weight for score, weight in pairs], axis=0)

    def cost(self, values: Values) -> list[list[Any]]:
        groups = []
        for text, scale in self.scales.items():
            ramps = scale.ramps(parse_expression(text).evaluate(values))
            groups.append([0.0, *(-scale.weight * scale.shape * _log(ramp) for ramp in ramps)])
        return groups


AnyGoal = Goal | OverallDesirability


def total(groups: list[list[Any]]) -> np.ndarray:
    """A cost's value at each point."""
    return np.asarray(sum(np.max(np.broadcast_arrays(*pieces), axis=0) for pieces in groups))


def compromise(goals: Sequence[AnyGoal], aim: np.ndarray, spread: np.ndarray) -> Cost:
    """The worst scaled shortfall from `aim`, whose minimum is on the Pareto front (Wierzbicki)."""

    def cost(values: Values) -> list[list[Any]]:
        pieces, tie_breakers = [], []
        for goal, wanted, scale in zip(goals, aim, spread, strict=True):
            groups = goal.cost(values)
            own = groups[0] if len(groups) == 1 else [total(groups)]
            pieces += [(piece - wanted) / scale for piece in own]
            tie_breakers.append([1e-4 * piece / scale for piece in own])
        return [pieces, *tie_breakers]

    return cost


def _log(ramp: np.ndarray) -> np.ndarray:
    floor = _LEAST_DESIRABILITY
    return np.log(np.maximum(ramp, floor)) + np.minimum(ramp - floor, 0) / floor
