"""A trust-region method that moves the surrogate's optimum to the simulator's.

Each iteration corrects the surrogate at the region's centre, minimises the corrected model within
the region, and runs the simulator there. The step's result moves the centre and sets the radius.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from doe.expression import Expression
from surrogates.optimization.correction import LocalCorrection, fit_correction
from surrogates.optimization.domain import Domain
from surrogates.optimization.failures import avoiding_failures, obstacle, retreat
from surrogates.optimization.goals import Cost
from surrogates.optimization.search import Problem, search
from surrogates.optimization.searcher import Searcher, Trial, broken

MAX_STEPS = 8
_MAX_RADIUS = 0.2  # share of each range
_SPACING = 0.25  # of the star that a correction is fitted on, as a share of the radius
_ROUND_OFF = 1e-6


@dataclass(frozen=True)
class _Region:
    """Where the corrected surrogate is trusted."""

    centre: Trial
    radius: float = _MAX_RADIUS
    correction: LocalCorrection | None = None
    margins: Mapping[str, float] = field(default_factory=dict)  # to keep inside each constraint


@dataclass(frozen=True)
class _Step:
    """The run at a region's optimum."""

    trial: Trial
    obstacle: str = ""  # the status of a failed run that promised more
    restricted: bool = False  # stopped by that run or by the region's edge, not by a minimum


def find(
    searcher: Searcher,
    cost: Cost,
    constraints: Sequence[Expression],
    known: Sequence[Trial] = (),
    start: np.ndarray | None = None,
) -> Trial:
    """The best setting, by the simulator's own numbers where there is one.

    `known` are settings that were confirmed already. The answer is no worse than any of them.
    `start` is the surrogate's optimum, if that has been searched for already.
    """
    problem = searcher.problem(cost, constraints)
    [first] = searcher.confirm((search(problem, searcher.seed) if start is None else start)[None])
    if searcher.simulate is None or not searcher.domain.free.size:
        return first

    method = _TrustRegion(searcher, problem, constraints)
    others = [] if first.ran else retreat(searcher, problem, first)
    best = min([*known, *others, first], key=method.merit)
    region, step = _Region(first), _Step(first)
    for number in range(1, MAX_STEPS + 1):
        if not best.ran or method.converged(step, best):
            break
        region = method.next_region(region, step, best)
        step = method.take_step(region, number)
        best = min(best, step.trial, key=method.merit)
    answer = step.trial if method.accepts(step.trial, best) else best
    return replace(answer, obstacle=step.obstacle)


@dataclass(frozen=True)
class _TrustRegion:
    """The method's rules, for one problem."""

    searcher: Searcher
    problem: Problem
    constraints: Sequence[Expression]

    def merit(self, trial: Trial) -> tuple[float, float]:
        """Violation, then cost: less is better."""
        violation, cost = self.problem.rank(trial.best_known)
        return (violation.item(), cost.item()) if trial.ran else (np.inf, np.inf)

    def accepts(self, trial: Trial, best: Trial) -> bool:
        """Within the agreement, an answer whose prediction holds is as good, and better known."""
        tolerance = self.searcher.allowance(self.problem.rank(self.searcher.typical)[1]) / 2
        violation, cost = self.merit(best)
        return trial.agrees and self.merit(trial) <= (violation, cost + tolerance)

    def converged(self, step: _Step, best: Trial) -> bool:
        stationary = not step.restricted and not self._overshoots(step.trial)
        return stationary and self.accepts(step.trial, best)

    def next_region(self, region: _Region, step: _Step, best: Trial) -> _Region:
        overshoots = self._overshoots(step.trial)
        # An overshoot is worth stepping back from; a step that lost ground or failed to run is not.
        centre = step.trial if overshoots else best
        rejected = step.trial.ran and centre is not step.trial
        radius, correction = region.radius, region.correction
        if correction and step.trial.ran:
            expand = step.restricted and not rejected and self._as_predicted(region, step.trial)
            radius = min(2 * radius, _MAX_RADIUS) if expand else radius / 2
        # Inside the last star its slopes still hold, and the step's own run is enough to shift it.
        if not correction or rejected or correction.distance(centre.shares) > _SPACING * radius:
            correction = fit_correction(self.searcher, centre, _SPACING * radius)
        return _Region(centre, radius, correction, self._widened(region.margins, overshoots))

    def take_step(self, region: _Region, number: int) -> _Step:
        """Minimise the corrected surrogate within the region, and run the simulator there."""
        searcher, centre = self.searcher, region.centre
        assert region.correction is not None
        correction = region.correction.through(centre.shares, searcher.errors([centre])[0])
        lower, upper = searcher.domain.around(centre.shares, region.radius)
        model = searcher.problem(self.problem.cost, self.constraints, correction, region.margins)
        model = replace(model, lower=lower, upper=upper)
        shares = search(avoiding_failures(searcher, model), searcher.seed, centre.shares)
        [trial] = searcher.confirm(shares[None], correction)
        failure = obstacle(searcher, model, shares if trial.ran else centre.shares)
        restricted = bool(failure) or _on_inner_edge(searcher.domain, model, shares)
        return _Step(replace(trial, refits=number), failure, restricted)

    def _as_predicted(self, region: _Region, trial: Trial) -> bool:
        """Whether the cost's actual change is within half of the predicted one."""
        start, predicted, actual = (
            self.problem.rank(values)[1]
            for values in (region.centre.best_known, trial.predicted, trial.best_known)
        )
        return trial.agrees or not abs(actual - predicted) > abs(predicted - start) / 2

    def _overshoots(self, trial: Trial) -> dict[str, float]:
        """By how much the simulator breaks constraints that the model predicted to hold."""
        expected = broken(self.constraints, trial.predicted)
        found = broken(self.constraints, trial.best_known)
        return {text: by for text, by in found.items() if text not in expected and by > 0}

    def _widened(
        self, margins: Mapping[str, float], overshoots: Mapping[str, float]
    ) -> dict[str, float]:
        """Margins that would have prevented these overshoots, but no wider than the agreement."""
        widened = dict(margins)
        for limit in self.constraints:
            if limit.text in overshoots:
                wanted = 2 * (margins.get(limit.text, 0) + overshoots[limit.text])
                most = self.searcher.allowance(limit.evaluate(self.searcher.typical))
                widened[limit.text] = min(wanted, most)
        return widened


def _on_inner_edge(domain: Domain, problem: Problem, shares: np.ndarray) -> bool:
    """Whether the search ended on an edge of the trust region that is no edge of the domain."""
    low, here, high = domain.positions(np.array([problem.lower, shares, problem.upper]))
    first, last = domain.positions(np.array([np.zeros(domain.size), np.ones(domain.size)]))
    at_low, at_high = here <= low + _ROUND_OFF, here >= high - _ROUND_OFF
    on_edge = at_low & (low > first) | at_high & (high < last)
    return any(on_edge[i] for i in range(domain.size) if i != domain.filler)
