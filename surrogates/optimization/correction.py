"""A local correction of the surrogate, which gives it the simulator's value and slope."""

from dataclasses import dataclass, replace

import numpy as np

from surrogates.optimization.domain import Domain
from surrogates.optimization.searcher import Searcher, Trial


@dataclass(frozen=True)
class LocalCorrection:
    """The surrogate's error near `centre`: slopes, pure curvatures, and a step for each level."""

    domain: Domain
    centre: np.ndarray
    curved: np.ndarray  # indices of the factors that have a curvature
    coefficients: np.ndarray  # terms × responses
    constant: np.ndarray | float = 0.0

    def terms(self, shares: np.ndarray) -> np.ndarray:
        offsets = self.domain.positions(shares) - self.domain.positions(self.centre[None])
        numbers, here = self.domain.numbers(shares), self.domain.numbers(self.centre[None])[0]
        columns = [offsets[:, self.curved] ** 2]
        for i in self.domain.free:
            others = np.setdiff1d(np.arange(len(self.domain.factors[i].levels)), here[i])
            columns.append(numbers[:, [i]] == others if others.size else offsets[:, [i]])
        return np.hstack(columns)

    def __call__(self, shares: np.ndarray) -> np.ndarray:
        return self.constant + self.terms(shares) @ self.coefficients

    def through(self, shares: np.ndarray, error: np.ndarray) -> "LocalCorrection":
        """The same shape, shifted to be exact at one run."""
        shift = np.nan_to_num(error - self(shares[None])[0])
        return replace(self, constant=self.constant + shift)

    def distance(self, shares: np.ndarray) -> float:
        """How far a point is from the centre, as the largest share of a factor's range."""
        return float(np.ptp(self.domain.positions(np.array([shares, self.centre])), axis=0).max())


def fit_correction(searcher: Searcher, centre: Trial, spacing: float) -> LocalCorrection:
    """Run a star of points round the centre, and fit the surrogate's errors on it."""
    domain = searcher.domain
    star = domain.neighbours(centre.shares, spacing)
    star = star[~searcher.surrogate.outside(domain.numbers(star))]
    trials = [centre, *(t for t in (searcher.confirm(star) if len(star) else ()) if t.ran)]
    shares, errors = np.array([trial.shares for trial in trials]), searcher.errors(trials)
    # A side that a bound or a failed run cuts off leaves a slope to fit, but no curvature.
    counts = [len(np.unique(column)) for column in domain.numbers(shares).T]
    numeric = [i for i in domain.free if not domain.factors[i].levels and i != domain.filler]
    curved = [i for i in numeric if counts[i] == 3]
    shape = LocalCorrection(domain, centre.shares, np.array(curved, dtype=int), np.empty(0))
    changes = np.nan_to_num(errors - errors[0])
    return replace(shape, coefficients=np.linalg.lstsq(shape.terms(shares), changes)[0])
