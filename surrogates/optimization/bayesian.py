"""Bayesian optimisation: the next runs are those with the greatest expected improvement.

Each response that the goal or a constraint reads has its own Gaussian process. The improvement is
weighed by the chances that the constraints hold and that the run succeeds.

References
----------
Jones, Schonlau and Welch (1998), Journal of Global Optimization 13, 455-492.
Ament, Daulton, Eriksson, Balandat and Bakshy (2023), NeurIPS 36, for the logarithm of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist
from scipy.special import erfcx, log_ndtr, ndtri
from threadpoolctl import threadpool_limits

from doe.coding import range_coding
from doe.constraints import Accept
from doe.expression import Expression
from doe.factors import features, to_numbers
from surrogates.models.kriging import Kriging
from surrogates.optimization.domain import Domain
from surrogates.optimization.goals import Cost, Values, total
from surrogates.training.gaussian import fit_gaussian_process

_DRAWS = 32  # of the responses at each candidate
_CANDIDATES, _REFINED = 1500, 5
_RADII = 0.15 * 0.4 ** np.arange(7)  # shares of the range, in which the best candidates are refined
_TOO_NEAR = 1e-5  # share of the range
_CLOSING_SHARE, _CLOSING_DOUBT = 0.15, 0.3  # of the budget, spent with this share of the doubt


def first_runs(factors: int, budget: int) -> int:
    """How many runs to spread evenly before any model is trusted."""
    return min(max(3 * factors + 2, budget // 5), max(budget // 2, 2), budget)


@dataclass(frozen=True)
class Quest:
    """Where to search, for what, and the `responses` that the cost and the constraints read."""

    domain: Domain
    cost: Cost
    constraints: Sequence[Expression]
    responses: Sequence[str]
    accept: Accept | None = None

    def ranks(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """By how much each point breaks the constraints, and its cost. NaN ranks last."""
        with np.errstate(all="ignore"):
            cost = total(self.cost(values))
            margins = [limit.evaluate(values) for limit in (*self.constraints, *self.domain.limits)]
        broken = sum((np.maximum(-m, 0) / _size(m) for m in margins), np.zeros_like(cost))
        return np.where(np.isfinite(broken + cost), broken, np.inf), cost

    def values(self, runs: pd.DataFrame) -> Values:
        """The factors and responses of runs, with NaN for a response that is missing."""
        results = runs.reindex(columns=list(self.responses)).astype(float)
        named = self.domain.named(to_numbers(self.domain.factors, runs))
        return named | {name: results[name].to_numpy() for name in results}


def _size(values: np.ndarray) -> float:
    finite = np.abs(values)[np.isfinite(values)]
    return float(finite.max(initial=0)) or 1.0


def propose(quest: Quest, runs: pd.DataFrame, count: int, budget: int, seed: int) -> pd.DataFrame:
    """Up to `count` new points. In `runs`, those that failed have NaN for their responses."""
    domain, random = quest.domain, np.random.default_rng([seed, len(runs)])
    made, values = to_numbers(domain.factors, runs), quest.values(runs)
    ran = np.isfinite(quest.ranks(values)[0])
    chosen: list[np.ndarray] = []
    with threadpool_limits(1), np.errstate(all="ignore"):
        belief = None
        if len(runs) >= first_runs(len(domain.free), budget) and ran.sum() > 1:
            belief = _Belief.of(quest, made, values, ran, seed)
            if budget - len(runs) <= _CLOSING_SHARE * budget:
                belief = replace(belief, doubt=_CLOSING_DOUBT)
        for _ in range(count):
            shares = _best_candidate(quest, made, belief, random)
            if shares is None:  # whole numbers and levels can run out
                break
            chosen.append(shares)
            made = np.vstack([made, domain.numbers(shares[None])])
            belief = belief and belief.assuming(made[-1:])
    return domain.points(np.reshape(chosen, (-1, domain.size)))


def _best_candidate(
    quest: Quest, made: np.ndarray, belief: "_Belief | None", random: np.random.Generator
) -> np.ndarray | None:
    """Without a belief, the point of a sample that lies farthest from the runs made."""
    domain, taken = quest.domain, quest.domain.positions_of(made)

    def scores(shares: np.ndarray) -> np.ndarray:
        numbers = domain.numbers(shares)
        gaps = cdist(domain.positions_of(numbers), taken).min(axis=1, initial=domain.size)
        allowed = gaps > _TOO_NEAR
        for limit in domain.limits:
            allowed &= limit.evaluate(domain.named(numbers)) >= 0
        if quest.accept and allowed.any():
            allowed[allowed] = quest.accept(domain.points(shares[allowed]))
        merit = np.nan_to_num(belief.log_gain(numbers), nan=-1e300) if belief else gaps
        return np.where(allowed, np.maximum(merit, -1e300), -np.inf)

    shares = random.random((_CANDIDATES, domain.size))
    if not belief:  # the best of a few keeps to the inside, where the best of many would not
        merit = scores(shares)
        few = np.flatnonzero(np.isfinite(merit))[: 2 + len(made)]
        return shares[few[merit[few].argmax()]] if len(few) else None
    shares[::4] = np.clip(1.4 * shares[::4] - 0.2, 0, 1)  # optima often lie on a bound
    if (best := domain.locate(belief.incumbent)) is not None:
        scales = random.choice(_RADII, (_CANDIDATES // 4, 1))
        shares[1::4] = np.clip(best + scales * random.normal(size=shares[1::4].shape), 0, 1)
    merit = scores(shares)
    for radius in _RADII:
        leaders = np.argsort(-merit, kind="stable")[:_REFINED]
        steps = radius * random.normal(size=(40, *shares[leaders].shape))
        near = np.clip(shares[leaders] + steps, 0, 1).reshape(-1, domain.size)
        shares, merit = np.vstack([shares[leaders], near]), np.r_[merit[leaders], scores(near)]
    return shares[merit.argmax()] if np.isfinite(merit.max()) else None


@dataclass(frozen=True)
class _Belief:
    """What the runs tell of the responses, of failures, and of the best cost so far."""

    quest: Quest
    model: Kriging | None
    good: np.ndarray  # positions of the runs that succeeded
    bad: np.ndarray
    incumbent: np.ndarray  # the best run's numbers
    best: float  # its cost; infinite while no run meets the constraints
    normals: np.ndarray  # responses × draws
    doubt: float = 1.0

    @classmethod
    def of(
        cls, quest: Quest, made: np.ndarray, values: Values, ran: np.ndarray, seed: int
    ) -> "_Belief":
        factors, model = quest.domain.factors, None
        if quest.responses:
            targets = np.column_stack([values[name][ran] for name in quest.responses])
            coding = range_coding(factors).arrays(factors)
            inputs = features(factors, made[ran])
            model = fit_gaussian_process(inputs, targets, coding, seed=seed, slants=0)
            values = {
                **values,
                **dict(zip(quest.responses, _smoothed(model, quest, made).T, strict=True)),
            }
        broken, cost = quest.ranks(values)
        row = np.lexsort((cost, np.where(ran, broken, np.inf)))[0]
        quantiles = ndtri((np.arange(_DRAWS) + 0.5) / _DRAWS)
        draws = np.tile(quantiles / quantiles.std(), (len(quest.responses), 1))
        positions = quest.domain.positions_of(made)
        belief = cls(
            quest,
            model,
            positions[ran],
            positions[~ran],
            made[row],
            np.inf if broken[row] else cost[row],
            np.random.default_rng(seed).permuted(draws, axis=1),
        )
        return replace(belief, model=belief._knowing(made[~ran]))

    def assuming(self, numbers: np.ndarray) -> "_Belief":
        """As if a run there had come out as predicted, so that a batch spreads out."""
        values = self.quest.domain.named(numbers)
        if self.model:
            predicted = _smoothed(self.model, self.quest, numbers).T
            values |= zip(self.quest.responses, predicted, strict=True)
        broken, cost = self.quest.ranks(values)
        best = self.best if broken[0] else min(self.best, cost[0])
        return replace(self, model=self._knowing(numbers), best=best)

    def _knowing(self, numbers: np.ndarray) -> Kriging | None:
        if not (self.model and len(numbers)):
            return self.model
        coded = self.model.code(features(self.quest.domain.factors, numbers))
        processes = tuple(process.assuming(coded) for process in self.model.processes)
        return self.model.model_copy(update={"processes": processes})

    def log_gain(self, numbers: np.ndarray) -> np.ndarray:
        """The logarithm of each point's expected improvement, times its chances."""
        domain = self.quest.domain
        draws = {name: np.tile(x, (_DRAWS, 1)) for name, x in domain.named(numbers).items()}
        if self.model:
            coded = self.model.code(features(domain.factors, numbers))
            for column, (name, normals) in enumerate(
                zip(self.quest.responses, self.normals, strict=True)
            ):
                draws[name] = np.zeros((_DRAWS, len(numbers)))
                for process in self.model.of(column):
                    mean, variance = process.posterior(coded)
                    spread = self.doubt * np.sqrt(variance) * normals[:, None]
                    draws[name] += process.share * process.natural(mean + spread)
        gain = np.zeros(len(numbers))
        if np.isfinite(self.best):
            score, deviation = _standardised(self.best - total(self.quest.cost(draws)))
            gain += np.log(deviation) + _log_improvement(score)
        for limit in self.quest.constraints:
            gain += log_ndtr(_standardised(limit.evaluate(draws))[0])
        if len(self.bad):  # even odds halfway between a failure and a success
            positions = domain.positions_of(numbers)
            to_good, to_bad = (cdist(positions, runs).min(axis=1) for runs in (self.good, self.bad))
            gain -= np.log1p((to_good / to_bad) ** 8) + 50 * np.maximum(to_good / to_bad - 1, 0)
        return gain


def _smoothed(model: Kriging, quest: Quest, numbers: np.ndarray) -> np.ndarray:
    return model.evaluate(features(quest.domain.factors, numbers))


def _standardised(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The median of draws in their own deviations, and that. By quantiles, as they may be skew."""
    low, middle, high = np.quantile(draws, [0.1587, 0.5, 0.8413], axis=0)
    deviation = np.maximum(
        np.where(middle < 0, high - middle, (high - low) / 2), 1e-12 * _size(middle)
    )
    return middle / deviation, deviation


def _log_improvement(z: np.ndarray) -> np.ndarray:
    """ln(φ(z) + z·Φ(z)), which stays finite far below zero."""
    below = np.clip(z, -1e3, 0)
    tail = np.log1p(below * np.sqrt(np.pi / 2) * erfcx(-below / np.sqrt(2)))
    density = -(z**2) / 2 - np.log(2 * np.pi) / 2
    return np.where(z < 0, density + tail, np.log(np.exp(density) + z * np.exp(log_ndtr(z))))
