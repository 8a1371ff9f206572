"""Gaussian processes that bend their factors and their response, and know their own doubt."""

from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from surrogates.models.base import CodedModel, Floats, Shapes
from surrogates.models.polynomial import Polynomial
from surrogates.records import Record
from surrogates.transforms import Transform

Kernel = Literal["cauchy", "gaussian", "matern"]


def correlation(kernel: Kernel, r: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The correlation at signed distances, and its slope. Matérn's is of smoothness 3/2."""
    if kernel == "cauchy":
        value = 1 / (1 + r * r)
        return value, -2 * r * value * value
    if kernel == "gaussian":
        value = np.exp(-np.minimum(r * r, 50))
        return value, -2 * r * value
    decay = np.exp(-np.minimum(abs(r), 50))
    return (1 + abs(r)) * decay, -r * decay


def warp(coded: np.ndarray, bends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """ln(1 + bend · z) / bend, and its slope. Beyond z = ±1 it goes on along its tangent."""
    inside = np.minimum(np.maximum(coded, -1), 1)
    slope = 1 / (1 + bends * inside)
    bent = np.where(bends == 0, inside, np.log1p(bends * inside) / np.where(bends == 0, 1, bends))
    return bent + (coded - inside) * slope, slope


def covariance(kernel: Kernel, strengths: np.ndarray, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Π (1 - strength + strength · correlation) between the rows of two arrays of positions."""
    product = np.ones((len(a), len(b)))
    for strength, here, there in zip(strengths, a.T, b.T, strict=True):
        product *= 1 - strength + strength * correlation(kernel, here[:, None] - there)[0]
    return product


class Process(Record):
    """One Gaussian process of one response, conditioned on its runs.

    A point's position is warp(z) @ `axes`. An axis is one feature over its length scale, or a
    slanted direction through all of them. Weak `strengths` make the response nearly additive.
    On the scale of `transform`, the response is `mean` + Σ weight · covariance with each run.
    """

    response: int = Field(default=0, ge=0)
    share: float = Field(default=1.0, gt=0, le=1)  # in the response's average of processes
    kernel: Kernel
    transform: Transform | None = None
    points: Floats  # runs × features, coded
    bends: Floats  # features, each between -1 and 1
    axes: Floats  # features × axes
    strengths: Floats  # axes, each from 0 to 1
    weights: Floats  # runs
    mean: float
    variance: float = Field(ge=0)
    noise: float = Field(gt=0)  # variance of a run, as a share of `variance`

    def positions(self, coded: np.ndarray) -> np.ndarray:
        """Rows × axes."""
        return warp(coded, self.bends)[0] @ self.axes

    @cached_property
    def run_positions(self) -> np.ndarray:
        return self.positions(self.points)

    @cached_property
    def whitening(self) -> np.ndarray:
        """Runs × runs: with k a point's covariances, the runs explain |k @ whitening|² of it."""
        own = self._covariances(self.points)
        values, vectors = np.linalg.eigh(own)
        return vectors / np.sqrt(np.maximum(values, 0) + self.noise)

    def _covariances(self, coded: np.ndarray) -> np.ndarray:
        return covariance(self.kernel, self.strengths, self.positions(coded), self.run_positions)

    def natural(self, scaled: np.ndarray) -> np.ndarray:
        """The response [its unit], from the scale of the transform."""
        return self.transform.inverse(scaled) if self.transform else scaled

    def stretch(self, scaled: np.ndarray) -> np.ndarray:
        """The slope of `natural`."""
        return self.transform.inverse_slope(scaled) if self.transform else np.ones_like(scaled)

    def values(self, coded: np.ndarray) -> np.ndarray:
        """The response [its unit] at each row."""
        return self.natural(self.mean + self._covariances(coded) @ self.weights)

    def posterior(self, coded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance without noise, on the scale of the transform."""
        k = self._covariances(coded)
        unexplained = np.maximum(1 - np.sum((k @ self.whitening) ** 2, axis=1), 0)
        return self.mean + k @ self.weights, self.variance * unexplained

    def assuming(self, coded: np.ndarray) -> "Process":
        """As if runs at these rows had come out as predicted: the same mean, with less doubt."""
        weights = np.concatenate([self.weights, np.zeros(len(coded))])
        return self.changed(points=np.vstack([self.points, coded]), weights=weights)

    def smoothed(self, noise: float) -> "Process":
        """The process of the same runs with at least this noise, which has smaller weights."""
        if noise <= self.noise:
            return self
        own, identity = self._covariances(self.points), np.eye(len(self.points))
        weights = np.linalg.solve(
            own + noise * identity, (own + self.noise * identity) @ self.weights
        )
        return self.changed(noise=noise, weights=weights)

    def changed(self, **fields: object) -> "Process":
        """A copy with other fields, and nothing remembered from the old ones."""
        return Process.model_validate({n: getattr(self, n) for n in Process.model_fields} | fields)

    def slopes(self, coded: np.ndarray) -> np.ndarray:
        """Rows × features: the response's derivatives in coded units."""
        offsets = self.positions(coded).T[:, :, None] - self.run_positions.T[:, None, :]
        value, slope = correlation(self.kernel, offsets)
        strengths = self.strengths[:, None, None]
        terms = np.maximum(1 - strengths + strengths * value, np.finfo(float).tiny)
        k = terms.prod(axis=0)
        along = (k * strengths * slope / terms) @ self.weights
        stretch = self.stretch(self.mean + k @ self.weights)
        return (self.axes @ along).T * warp(coded, self.bends)[1] * stretch[:, None]


class Kriging(CodedModel):
    """Each response as a blend of Gaussian processes, plus its part of a polynomial `trend`."""

    kind: Literal["gaussian_process"] = "gaussian_process"
    processes: tuple[Process, ...] = Field(min_length=1)
    trend: Polynomial | None = None  # in the same coding

    _format_2 = ("processes", "trend")

    def of(self, response: int) -> list[Process]:
        """The processes of one response."""
        return [process for process in self.processes if process.response == response]

    @property
    def response_count(self) -> int:
        if self.trend:
            return self.trend.response_count
        return 1 + max(process.response for process in self.processes)

    @property
    def size(self) -> int:
        points = {p.points.tobytes(): p.points.size for p in self.processes}
        own = (p.weights.size + p.bends.size + p.strengths.size + 1 for p in self.processes)
        slants = (int(np.count_nonzero(p.axes)) for p in self.processes)
        return (
            sum(points.values()) + sum(own) + sum(slants) + (self.trend.size if self.trend else 0)
        )

    @property
    def description(self) -> str:
        text = f"a Gaussian process on {max(len(p.points) for p in self.processes)} points"
        return f"{text}, with {self.trend.description}" if self.trend else text

    @property
    def _width(self) -> int:
        return 4 * max(len(process.points) for process in self.processes)

    def _check(self, shapes: Shapes) -> None:
        for i, process in enumerate(self.processes):
            runs, axes = f"runs of process {i}", f"axes of process {i}"
            shapes.require("points", process.points, runs, "features")
            shapes.require("bends", process.bends, "features")
            shapes.require("axes", process.axes, "features", axes)
            shapes.require("strengths", process.strengths, axes)
            shapes.require("weights", process.weights, runs)
            if (abs(process.bends) >= 1).any() or (abs(process.strengths - 0.5) > 0.5).any():
                raise ValueError("bends must lie between -1 and 1, and strengths from 0 to 1")
        covered = {process.response for process in self.processes}
        if max(covered) >= self.response_count or not (self.trend or max(covered) < len(covered)):
            raise ValueError(
                "each process needs a response, and each response a process or a trend"
            )
        if self.trend and not np.array_equal(
            [self.trend.centre, self.trend.step], [self.centre, self.step]
        ):
            raise ValueError("the trend must have the model's centre and step")

    def _values(self, coded: np.ndarray) -> np.ndarray:
        values = np.zeros((len(coded), self.response_count))
        for process in self.processes:
            values[:, process.response] += process.share * process.values(coded)
        return values + self.trend._values(coded) if self.trend else values

    def _slopes(self, coded: np.ndarray) -> np.ndarray:
        slopes = np.zeros((len(coded), self.response_count, len(self.step)))
        for process in self.processes:
            slopes[:, process.response] += process.share * process.slopes(coded)
        return slopes + self.trend._slopes(coded) if self.trend else slopes

    def deviation(self, features: np.ndarray, response: int) -> np.ndarray:
        """Of a new run [the response's unit]: each process's doubt, noise and dissent."""
        if not (processes := self.of(response)):
            return super().deviation(features, response)

        def deviations(coded: np.ndarray) -> np.ndarray:
            values, variances = np.empty((2, len(processes), len(coded)))
            for i, process in enumerate(processes):
                mean, variance = process.posterior(coded)
                values[i] = process.natural(mean)
                with_noise = variance + process.variance * process.noise
                variances[i] = with_noise * process.stretch(mean) ** 2
            shares = [process.share for process in processes]
            dissent = values - np.average(values, 0, shares)
            return np.sqrt(np.average(variances + dissent**2, 0, shares))

        return self._in_chunks(deviations, features)
