"""Choosing the smallest model that meets a tolerance, and only as rich a one as the runs bear."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from math import inf

import numpy as np

from doe.coding import range_coding
from doe.factors import Factor
from doe.terms import polynomial_terms
from surrogates.models import Kriging, Model, Network
from surrogates.training.chaos import fit_chaos
from surrogates.training.gaussian import fit_gaussian_process
from surrogates.training.network import fit_network, weight_count
from surrogates.training.polynomial import PolynomialFit
from surrogates.training.splitting import grow_piecewise

HIDDEN_LAYERS = ((4,), (8,), (8, 8), (12, 12), (16, 16), (20, 20), (24, 24), (32, 32))
MAX_REGIONS = 64
_MAX_DEGREE, _MAX_TERMS = 12, 800
_MAX_GAUSSIAN_RUNS = 600
_RUNS_PER_TERM = 1.5
_VALUES_PER_WEIGHT = 2
_AMPLE_VALUES_PER_WEIGHT = 10  # beyond this, more runs no longer improve a network
_ABOUT_AS_CLOSE = 1.15  # a smaller lead in the worst error is mostly luck
_PRUNING_SHARES = (0.9, 0.7, 0.5, 0.3)  # of the allowed error, tried in turn


@dataclass(frozen=True)
class Candidate:
    """A model with its worst errors, as multiples of what is allowed."""

    model: Model
    runs: int
    fitted_error: float
    unseen_error: float  # on the runs that all candidates are now compared on
    earlier_error: float = 0.0  # on those that they were compared on before

    @property
    def error(self) -> float:
        return max(self.fitted_error, self.unseen_error, self.earlier_error)


def choose(candidates: Sequence[Candidate]) -> Candidate:
    """The smallest of those that pass, or else of those that come about closest."""
    bar = _ABOUT_AS_CLOSE * min(candidate.unseen_error for candidate in candidates)
    passing = [candidate for candidate in candidates if candidate.error <= 1]
    close = [candidate for candidate in candidates if candidate.unseen_error <= bar]
    return min(passing or close, key=lambda candidate: (candidate.model.size, candidate.error))


@dataclass(frozen=True)
class Sample:
    """Runs × features, runs × responses, and the error allowed in each response [its unit]."""

    inputs: np.ndarray
    targets: np.ndarray
    allowed: np.ndarray


Score = Callable[[Model], Candidate]


@dataclass
class ModelSelection:
    """Fits each kind of model, from its smallest form up, as runs are added.

    A form that misses the very runs that it was fitted to cannot gain from more, so it is not
    tried again. One that misses only unseen runs needs more runs, not more numbers.
    """

    factors: Sequence[Factor]
    kinds: Sequence[str]
    degree: int  # of the pieces of a piecewise model
    seed: int
    tried: list[Candidate] = field(default_factory=list)
    process: Kriging | None = None  # fitted to the latest runs, if one was
    _spent: set[str] = field(default_factory=set)
    _lowest_degree: int = 1
    _narrowest: int = 0
    _networks: dict[tuple[int, ...], Network] = field(default_factory=dict)

    @property
    def best(self) -> Candidate:
        return choose(self.tried)

    @property
    def exhausted(self) -> bool:
        """Whether even the richest form of every kind misses its own runs."""
        return self._spent >= set(self.kinds)

    def fit(self, sample: Sample, score: Score) -> None:
        """Try each kind on these runs, and add its best form to `tried`."""
        families = {
            "polynomial": self._polynomial,
            "network": self._network,
            "piecewise": self._piecewise,
            "gaussian_process": self._gaussian_process,
            "chaos": self._chaos,
        }
        self.process = None
        for kind in self.kinds:
            if kind not in self._spent and (found := families[kind](sample, score)):
                self.tried.append(choose(found))

    def _size_to_beat(self) -> float:
        return min((c.model.size for c in self.tried if c.error <= 1), default=inf)

    def _polynomial(self, sample: Sample, score: Score) -> list[Candidate]:
        found: list[Candidate] = []
        for degree in range(self._lowest_degree, _MAX_DEGREE + 1):
            terms = len(polynomial_terms(self.factors, degree))
            if degree > 1 and terms * _RUNS_PER_TERM > len(sample.inputs):
                break
            fit = PolynomialFit(self.factors, sample.inputs, sample.targets, degree)
            found.append(full := score(fit.model()))
            if full.error <= 1:
                for share in _PRUNING_SHARES:
                    found.append(score(fit.model("none", False, share * sample.allowed)))
                    if found[-1].error <= 1:
                        break
                break
            # The next degree has at most this many terms, and exactly so if no factor has levels.
            next_terms = terms * (len(self.factors) + degree + 1) / (degree + 1)
            richest = degree == _MAX_DEGREE or (degree > 1 and next_terms > _MAX_TERMS)
            if full.fitted_error > 1:
                self._lowest_degree = degree + 1
                self._spent |= {"polynomial"} if richest else set()
            if richest:
                break
        return found

    def _network(self, sample: Sample, score: Score) -> list[Candidate]:
        found: list[Candidate] = []
        coding = range_coding(self.factors).arrays(self.factors)
        for hidden in HIDDEN_LAYERS[self._narrowest :]:
            size = weight_count(sample.inputs.shape[1], hidden, sample.targets.shape[1])
            starved = size * _VALUES_PER_WEIGHT > sample.targets.size
            if size >= self._size_to_beat() or (starved and (self.tried or found)):
                return found
            self._networks[hidden] = fit_network(
                sample.inputs,
                sample.targets,
                coding,
                hidden,
                sample.allowed,
                seed=self.seed,
                start=self._networks.get(hidden),
            )
            found.append(score(self._networks[hidden]))
            well_fed = sample.targets.size > _AMPLE_VALUES_PER_WEIGHT * size
            if (found[-1].error if well_fed else found[-1].fitted_error) <= 1:
                return found
            self._narrowest += 1
        self._spent.add("network")
        return found

    def _piecewise(self, sample: Sample, score: Score) -> list[Candidate]:
        found: list[Candidate] = []
        coding = range_coding(self.factors).arrays(self.factors)
        exponents = polynomial_terms(self.factors, self.degree)
        growth = grow_piecewise(sample.inputs, sample.targets, coding, exponents, sample.allowed)
        # One region is a polynomial, which is that kind's to try.
        for model in islice(growth, int("polynomial" in self.kinds), MAX_REGIONS):
            if model.size >= self._size_to_beat():
                break
            found.append(last := score(model))
            if last.error <= 1:
                break
            if len(model.sides) == MAX_REGIONS and last.fitted_error > 1:
                self._spent.add("piecewise")
        return found

    def _gaussian_process(self, sample: Sample, score: Score) -> list[Candidate]:
        if len(sample.inputs) > _MAX_GAUSSIAN_RUNS and self.tried:
            self._spent.add("gaussian_process")
            return []
        if sample.inputs.size + sample.targets.size >= self._size_to_beat():
            return []
        coding = range_coding(self.factors).arrays(self.factors)
        self.process = fit_gaussian_process(sample.inputs, sample.targets, coding, seed=self.seed)
        return [score(self.process)]

    def _chaos(self, sample: Sample, score: Score) -> list[Candidate]:
        if self._size_to_beat() < inf:
            return []
        if len(sample.inputs) > _MAX_GAUSSIAN_RUNS and self.tried:
            self._spent.add("chaos")
            return []
        coding = range_coding(self.factors).arrays(self.factors)
        return [score(fit_chaos(sample.inputs, sample.targets, coding))]
