"""The centre runs of a two-level design, which show curvature but not whose it is."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from doe.factors import Factor, feature_owners

_SCATTER = 0.02  # of a factor's range: a setting may be read off a gauge


@dataclass(frozen=True, eq=False)
class CentreRuns:
    """Two or more factors that leave their two levels only together, and for one middle value."""

    runs: np.ndarray  # whether each is a centre run
    features: np.ndarray  # whether each is one of these factors
    levels: np.ndarray  # low, middle and high × these factors, in coded units

    @property
    def terms(self) -> np.ndarray:
        """These factors' squares."""
        return 2 * np.eye(len(self.features), dtype=int)[self.features]

    def polynomial(self, terms: np.ndarray) -> np.ndarray:
        """The coefficients of the bowl that is 1 at the centre and 0 at the corners.

        Every factor has the same share in it, since the runs favour none.
        """
        coefficients = np.zeros(len(terms))
        for square, (low, middle, high) in zip(self.terms, self.levels.T, strict=True):
            parabola = np.array([low * high, -low - high, 1]) / ((middle - low) * (middle - high))
            for power, value in enumerate(parabola):
                coefficients[(terms == square // 2 * power).all(axis=1)] += value
        return coefficients / len(self.terms)


def centre_runs(factors: Sequence[Factor], coded: np.ndarray) -> CentreRuns | None:
    """From runs × coded features. None unless they are a two-level design with centre runs."""
    if not len(coded):
        return None
    numeric = np.array([not factors[owner].levels for owner in feature_owners(factors)])
    low, high = coded.min(axis=0), coded.max(axis=0)
    slack = _SCATTER * (high - low)
    between = (coded > low + slack) & (coded < high - slack) & numeric
    features, runs = between.any(axis=0), between.any(axis=1)
    if features.sum() < 2 or not between[runs][:, features].all():
        return None
    if (np.ptp(coded[runs], axis=0) > 2 * slack)[features].any():
        return None
    return CentreRuns(runs, features, np.array([low, coded[runs].mean(axis=0), high])[:, features])
