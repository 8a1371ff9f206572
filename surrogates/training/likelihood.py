"""The most probable parameters of one Gaussian process, by restricted likelihood with priors.

The mean is integrated out and the variance profiled out. Every other parameter has a normal prior.
The search is L-BFGS, started afresh every few steps in the metric of the average information.

References
----------
Gilmour, Thompson and Cullis (1995), Average information REML, Biometrics 51, 1440-1450.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from itertools import pairwise

import numpy as np
from scipy.linalg import LinAlgError
from scipy.linalg.lapack import dpotrf, dpotri, dpotrs
from scipy.optimize import minimize
from scipy.sparse import csr_array
from scipy.spatial.distance import squareform
from scipy.special import expit

from surrogates.models.kriging import Kernel, Process, correlation, covariance, warp
from surrogates.transforms import Transform

_JITTER = 1e-11  # the least noise, which keeps the covariance matrix positive in round-off
_LEAST_BEND = 1e-3  # a smaller one is none: ln(1 + bend · z) / bend would lose its digits
_STEPS = 15  # between restarts
_DAMPING = 3.0  # added to the information, which alone would send the first steps too far
_CONVERGED = 0.3  # gain in the log of the posterior, between restarts

# Priors as (mean, deviation), in coded units.
_LOG_NOISE, _RESPONSE_BEND, _BEND, _LOGIT_STRENGTH = (-14, 6), (0, 0.7), (0, 0.5), (0, 4)
_LOG_LENGTH = {"cauchy": (1.0, 1.5), "gaussian": (1.0, 1.5), "matern": (0.2, 1.5)}
_FARTHEST = 6  # deviations from the mean
_MOST_BEND = 1.5  # of a feature, before its tanh: more would run wild beyond the outermost run
_FIRST_LOG_NOISE = -8


@dataclass(frozen=True, eq=False)
class Parameters:
    """A process's form, and its parameters as one vector.

    In order: the log of the noise, the response's bend, each axis's log length and logit strength,
    each feature's bend, and the slanted axes' directions. A bend is the tanh of its entry.
    """

    kernel: Kernel
    features: int
    centre: float  # of the response's range
    step: float  # half of that range
    vector: np.ndarray
    slants: int = 0

    @classmethod
    def first(cls, kernel: Kernel, features: int, values: np.ndarray) -> "Parameters":
        """The prior's mode, with enough noise for a smooth start. The values must vary."""
        vector = np.r_[_FIRST_LOG_NOISE, _prior(kernel, features, 0)[0, 1:]]
        return cls(kernel, features, (values.max() + values.min()) / 2, np.ptp(values) / 2, vector)

    @cached_property
    def parts(self) -> list[np.ndarray]:
        axes = self.features + self.slants
        ends = 0, 1, 2, 2 + axes, 2 + 2 * axes, 2 + 2 * axes + self.features, None
        return [self.vector[start:end] for start, end in pairwise(ends)]

    @property
    def prior(self) -> np.ndarray:
        """2 × parameters: the means and the deviations."""
        return _prior(self.kernel, self.features, self.slants)

    @property
    def directions(self) -> np.ndarray:
        """Features × slanted axes."""
        return self.parts[5].reshape(-1, self.features).T

    @cached_property
    def axes(self) -> np.ndarray:
        return np.hstack([np.eye(self.features), self.directions]) * np.exp(-self.parts[2])

    @cached_property
    def bends(self) -> np.ndarray:
        """The response's, then the features'."""
        entries = np.concatenate([self.parts[1], self.parts[4]])
        return np.where(abs(entries) < _LEAST_BEND, 0, np.tanh(entries))

    @cached_property
    def strengths(self) -> np.ndarray:
        return expit(self.parts[3])

    @property
    def noise(self) -> float:
        return float(np.exp(self.vector[0])) + _JITTER

    def with_slant(self, direction: np.ndarray) -> "Parameters":
        """A start with one more axis, for which the others make some room."""
        noise, bend, lengths, strengths, bends, slants = self.parts
        lengths = np.r_[lengths, _LOG_LENGTH[self.kernel][0] - 0.4]
        strengths = np.r_[np.minimum(strengths, 2) - 1, 0]
        vector = np.r_[np.maximum(noise, -10), bend, lengths, strengths, bends, slants, direction]
        return replace(self, vector=vector, slants=self.slants + 1)

    def with_kernel(self, kernel: Kernel) -> "Parameters":
        """A start for another kernel, with the same axes."""
        vector = self.vector + _prior(kernel, self.features, self.slants)[0] - self.prior[0]
        vector[0] = max(vector[0], -12)
        return replace(self, kernel=kernel, vector=vector)

    def process(self, coded: np.ndarray, values: np.ndarray) -> Process:
        """The process, conditioned on these runs."""
        positions = warp(coded, self.bends[1:])[0] @ self.axes
        k = covariance(self.kernel, self.strengths, positions, positions)
        scaled, noise = warp((values - self.centre) / self.step, self.bends[0])[0], self.noise
        while not (solved := _Solution.of(k + noise * np.eye(len(k)), scaled)):
            noise *= 10
        scale, shift, transform = self.step, self.centre, None
        if bend := self.bends[0]:
            transform = Transform(kind="log", low=shift - scale / bend, high=shift)
            scale, shift = bend, 0
        return Process(
            kernel=self.kernel,
            transform=transform,
            points=coded,
            bends=self.bends[1:],
            axes=self.axes,
            strengths=self.strengths,
            weights=scale * solved.weights,
            mean=shift + scale * solved.mean,
            variance=scale**2 * solved.variance,
            noise=noise,
        )


@dataclass(frozen=True)
class _Solution:
    """Generalised least squares for a constant mean."""

    factor: np.ndarray  # Cholesky's, in the lower triangle
    ones: np.ndarray  # the inverse covariance times a vector of ones
    mean: float
    weights: np.ndarray
    variance: float

    @classmethod
    def of(cls, covariances: np.ndarray, values: np.ndarray) -> "_Solution | None":
        """None where round-off leaves the covariances indefinite."""
        factor, failed = dpotrf(covariances, lower=True)
        ones = dpotrs(factor, np.ones(len(values)), lower=True)[0] if not failed else np.zeros(1)
        if not ones.sum() > 0:
            return None
        mean = ones @ values / ones.sum()
        weights = dpotrs(factor, values - mean, lower=True)[0]
        variance = weights @ (values - mean) / max(len(values) - 1, 1)
        return cls(factor, ones, mean, weights, max(variance, _JITTER**3))


class Likelihood:
    """The runs under one set of parameters. `coded` is runs × features.

    Raises LinAlgError where round-off leaves the covariance matrix indefinite.
    """

    def __init__(self, parameters: Parameters, coded: np.ndarray, values: np.ndarray) -> None:
        self.parameters, self._coded, self._values = parameters, coded, values
        self._unit = (values - parameters.centre) / parameters.step
        # The response is bent as the features are, so one call serves both.
        warped, slopes, bent = _warp_and_slopes(
            np.column_stack([self._unit, coded]), parameters.bends
        )
        scaled, stretch, self._shift = warped[:, 0], slopes[:, 0], bent[:, 0]
        self._warped, self._bent = warped[:, 1:], bent[:, 1:]
        self._positions = self._warped @ parameters.axes
        self._differences = _differences(len(values))
        # These have a row for each pair of runs, and a column for each axis.
        value, self._slope = correlation(parameters.kernel, self._differences @ self._positions)
        self._terms = 1 + parameters.strengths * (value - 1)
        self._k = reduce(np.multiply, self._terms.T)
        covariances = squareform(self._k, checks=False)
        np.fill_diagonal(covariances, 1 + parameters.noise)
        if not (solved := _Solution.of(covariances, scaled)):
            raise LinAlgError
        self._solved, (means, deviations) = solved, parameters.prior
        #: Minus the log of the posterior, less a constant.
        self.cost = float(
            (len(values) - 1) * (np.log(solved.variance) / 2 - np.log(stretch).mean())
            + np.log(solved.factor.diagonal()).sum()
            + np.log(solved.ones.sum()) / 2
            + np.sum(((parameters.vector - means) / deviations) ** 2) / 2
        )

    def gradient(self) -> np.ndarray:
        """Of the cost."""
        p, weights, variance = self.parameters, self._solved.weights, self._solved.variance
        # The cost follows a change dK of the covariances by Σ pull · dK / 2.
        pull = self._precision - weights[:, None] * (weights / variance)
        relative = (squareform(pull, checks=False) * self._k)[:, None] / self._terms
        by_position = self._differences.T @ (relative * self._slope) * p.strengths
        by_axis = self._warped.T @ by_position  # features × axes
        gradient = np.concatenate(
            [
                np.zeros(2),
                -(by_axis * p.axes).sum(axis=0),
                np.zeros(len(p.strengths)),
                (self._bent * (by_position @ p.axes.T)).sum(axis=0),
                (by_axis * np.exp(-p.parts[2]))[:, p.features :].T.ravel(),
            ]
        )
        gradient[self._strength_rows] = np.einsum("pa,pa->a", relative, self._terms - 1) * (
            1 - p.strengths
        )
        gradient[0] = (p.noise - _JITTER) * pull.trace() / 2
        bend, shift = p.bends[0], self._shift
        jacobian = (
            (len(weights) - 1) * (1 - bend**2) * np.mean(self._unit / (1 + bend * self._unit))
        )
        gradient[1] = weights @ shift / variance + jacobian
        return gradient + (p.vector - p.prior[0]) / p.prior[1] ** 2

    def information(self) -> np.ndarray:
        """The average information, which stands for the cost's Hessian."""
        p, weights, variance = self.parameters, self._solved.weights, self._solved.variance
        changes = np.zeros((len(p.vector), len(weights)))  # dK @ weights, for each parameter
        changes[0], changes[1] = p.noise * weights, -2 * self._shift
        for axis, (strength, terms) in enumerate(zip(p.strengths, self._terms.T, strict=True)):
            upper = np.triu(squareform(self._k / terms * strength * self._slope[:, axis]))
            slopes, move = upper - upper.T, self._moves[:, :, axis]
            changes += move * (slopes @ weights) + (move * weights) @ slopes
            by_strength = squareform(self._k / terms * (terms - 1) * (1 - strength))
            changes[self._strength_rows.start + axis] = by_strength @ weights
        along = changes @ weights  # what a change of the variance would undo
        information = changes @ self._precision @ changes.T
        information -= np.outer(along, along) / (variance * (len(weights) - 1))
        return information / (2 * variance) + np.diag(p.prior[1] ** -2.0)

    @property
    def _strength_rows(self) -> slice:
        axes = self._positions.shape[1]
        return slice(2 + axes, 2 + 2 * axes)

    @cached_property
    def _precision(self) -> np.ndarray:
        """The inverse covariance, with the mean projected out."""
        lower, ones = dpotri(self._solved.factor, lower=True)[0], self._solved.ones
        inverse = lower + lower.T
        inverse.flat[:: len(ones) + 1] /= 2
        return inverse - ones[:, None] * (ones / ones.sum())

    @cached_property
    def _moves(self) -> np.ndarray:
        """Parameters × runs × axes: how the runs' positions follow each parameter."""
        p, (runs, axes) = self.parameters, self._positions.shape
        moves = np.zeros((len(p.vector), runs, axes))
        lengths, _, bends, slants = np.split(moves[2:], [axes, 2 * axes, 2 * axes + p.features])
        lengths[range(axes), :, range(axes)] = -self._positions.T
        bends[:] = self._bent.T[:, :, None] * p.axes[:, None, :]
        for axis, block in enumerate(slants.reshape(-1, p.features, runs, axes), p.features):
            block[:, :, axis] = self._warped.T * np.exp(-p.parts[2][axis])
        return moves

    def maximised(self, restarts: int) -> "Likelihood":
        """The likelihood at the best parameters that the search finds from these."""
        here = self
        for _ in range(restarts):
            before, here = here, here._improved()
            if before.cost - here.cost < _CONVERGED:
                break
        return here

    def _improved(self) -> "Likelihood":
        best, (means, deviations) = self, self.parameters.prior
        reach = _FARTHEST * deviations
        start = self._strength_rows.stop
        reach[start : start + self.parameters.features] = _MOST_BEND
        if np.unique(self._values, return_counts=True)[1][[0, -1]].max() > 2:
            reach[1] = deviations[1]  # or a logarithm would profit without end from the ties
        metric = self.information() + np.diag(_DAMPING / np.minimum(deviations, 2) ** 2)
        sizes, directions = np.linalg.eigh(metric)
        basis = directions / np.sqrt(np.maximum(sizes, 0.1))

        def cost(step: np.ndarray) -> tuple[float, np.ndarray]:
            nonlocal best
            wanted = self.parameters.vector + basis @ step
            vector = np.clip(wanted, means - reach, means + reach)
            try:
                trial = Likelihood(
                    replace(self.parameters, vector=vector), self._coded, self._values
                )
            except LinAlgError:
                return 100.0, 0 * step
            best = trial if trial.cost < best.cost else best
            return trial.cost - self.cost, np.where(vector == wanted, trial.gradient(), 0) @ basis

        options = {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "maxcor": _STEPS, "ftol": 1e-3}
        minimize(cost, np.zeros(len(means)), jac=True, method="L-BFGS-B", options=options)
        return best


@lru_cache(maxsize=64)
def _prior(kernel: Kernel, features: int, slants: int) -> np.ndarray:
    axes, direction = features + slants, (0, features**-0.5)
    priors = _LOG_NOISE, _RESPONSE_BEND, _LOG_LENGTH[kernel], _LOGIT_STRENGTH, _BEND, direction
    return np.repeat(priors, [1, 1, axes, axes, features, slants * features], axis=0).T


@lru_cache(maxsize=4)
def _differences(runs: int) -> csr_array:
    """Pairs × runs: takes the second run of each pair from the first."""
    pairs = np.transpose(np.triu_indices(runs, 1))
    signs, starts = np.tile([1.0, -1.0], len(pairs)), 2 * np.arange(len(pairs) + 1)
    return csr_array((signs, pairs.ravel(), starts), (len(pairs), runs))


def _warp_and_slopes(coded: np.ndarray, bends: np.ndarray) -> tuple[np.ndarray, ...]:
    """What `warp` gives, and how it follows the parameter behind each bend."""
    inside = np.minimum(np.maximum(coded, -1), 1)
    warped, slope = warp(coded, bends)
    bent = warped - (coded - inside) * slope
    curve = (inside * slope - bent) / np.where(bends == 0, 1, bends)
    curve = np.where(bends == 0, -(inside**2) / 2, curve)
    return warped, slope, (curve - (coded - inside) * inside * slope**2) * (1 - bends**2)
