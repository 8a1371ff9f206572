"""The Gaussian process of format 1: its mean alone, with a squared-exponential kernel."""

from typing import Literal

import numpy as np

from surrogates.models.base import CodedModel, Floats, Shapes


class GaussianProcess(CodedModel):
    """y = mean + Σ weight · exp(-|(z - point)/length_scale|²/2)."""

    kind: Literal["gaussian_process"] = "gaussian_process"
    points: Floats  # runs × features, coded
    length_scales: Floats  # responses × features, coded
    weights: Floats  # runs × responses
    mean: Floats  # responses

    @property
    def response_count(self) -> int:
        return len(self.mean)

    @property
    def size(self) -> int:
        return self.points.size + self.length_scales.size + self.weights.size + self.mean.size

    @property
    def description(self) -> str:
        return f"a Gaussian process on {len(self.points)} points"

    @property
    def _width(self) -> int:
        return self.points.size

    def _check(self, shapes: Shapes) -> None:
        shapes.require("points", self.points, "runs", "features")
        shapes.require("length_scales", self.length_scales, "responses", "features")
        shapes.require("weights", self.weights, "runs", "responses")
        shapes.require("mean", self.mean, "responses")
        if (self.length_scales <= 0).any():
            raise ValueError("length_scales must be above 0")

    def _shares(self, offsets: np.ndarray) -> np.ndarray:
        """Each run's part in each response: rows × runs × responses."""
        return np.exp(offsets**2 @ (-0.5 / self.length_scales.T**2)) * self.weights

    def _values(self, coded: np.ndarray) -> np.ndarray:
        return self.mean + self._shares(coded[:, None, :] - self.points).sum(axis=1)

    def _slopes(self, coded: np.ndarray) -> np.ndarray:
        offsets = coded[:, None, :] - self.points
        return -(self._shares(offsets).transpose(0, 2, 1) @ offsets) / self.length_scales**2
