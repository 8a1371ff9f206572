"""Pareto fronts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from doe.expression import Expression
from surrogates.optimization.goals import AnyGoal, Cost, compromise, total
from surrogates.optimization.search import search
from surrogates.optimization.searcher import Searcher, Trial, broken

FRONT_POINTS = 9  # for two goals; as many again for each further goal
_NEW = 0.01  # share of the goals' spread by which a point must differ from the others
_NARROWEST_GAP = 0.1  # share of the goals' spread
_SAME = 1e-4  # share of a goal's spread along the front


class Point(NamedTuple):
    """A point of the predicted front, with the cost that it is the minimum of."""

    cost: Cost
    shares: np.ndarray
    payoff: np.ndarray  # each goal's own cost


def predicted_front(
    searcher: Searcher, goals: Sequence[AnyGoal], constraints: Sequence[Expression]
) -> list[Point]:
    """Points spread along the surrogate's front, between the goals' own optima."""

    def point(cost: Cost) -> Point:
        shares = search(searcher.problem(cost, constraints), searcher.seed)
        values = searcher.predict(shares[None])
        return Point(cost, shares, np.array([total(goal.cost(values)).item() for goal in goals]))

    ends = np.array([point(goal.cost).payoff for goal in goals])
    spread = np.where(np.ptp(ends, axis=0) > 0, np.ptp(ends, axis=0), 1.0)

    def toward(aim: np.ndarray) -> Point:
        return point(compromise(goals, aim, spread))

    def distance(first: np.ndarray, second: np.ndarray) -> float:
        return float(np.linalg.norm((first - second) / spread))

    points = [toward(end) for end in ends]
    if len(goals) > 2:
        count = FRONT_POINTS * (len(goals) - 1) - len(goals)
        mixtures = np.random.default_rng(searcher.seed).dirichlet(np.ones(len(goals)), count)
        return points + [toward(aim) for aim in mixtures @ ends]
    # Halve the longest stretch each time.
    stretches = [(points[0].payoff, points[1].payoff)]
    while stretches and len(points) < FRONT_POINTS:
        stretches.sort(key=lambda pair: distance(*pair))
        left, right = stretches.pop()
        aim = (left + right) / 2
        middle = toward(aim)
        if all(distance(middle.payoff, other.payoff) > _NEW for other in points):
            points.append(middle)
            stretches += [(left, middle.payoff), (middle.payoff, right)]
        elif distance(left, right) > _NARROWEST_GAP:
            # A gap, unless the search missed a narrow branch. An aim nearer the other end tells.
            stretches.append((max(left, right, key=lambda end: distance(end, middle.payoff)), aim))
    return points


def undominated(
    trials: Sequence[Trial], goals: Sequence[AnyGoal], constraints: Sequence[Expression]
) -> list[Trial]:
    """The feasible trials that no other matches on every goal, ordered by the first goal."""
    feasible = [
        trial for trial in trials if trial.ran and not broken(constraints, trial.best_known)
    ]
    costs = np.array([[total(g.cost(t.best_known)).item() for g in goals] for t in feasible])
    costs = costs.reshape(len(feasible), len(goals))
    order = [i for i in np.lexsort(costs.T[::-1]) if np.isfinite(costs[i]).all()]
    if not order:
        return []
    same = _SAME * np.ptp(costs[order], axis=0)
    kept: list[int] = []
    for index in order:
        if not any((costs[other] <= costs[index] + same).all() for other in kept):
            kept.append(index)
    return [feasible[index] for index in kept]
