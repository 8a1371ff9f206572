"""How far a new run may lie from a prediction."""

from typing import Literal

import numpy as np
from pydantic import Field

from surrogates.models import Model, Polynomial
from surrogates.monomials import monomials
from surrogates.records import Record


class Validation(Record):
    """Absolute errors [the response's unit] on runs that the model was not fitted to."""

    max_error: float = Field(ge=0)
    rms_error: float = Field(ge=0)
    points: int = Field(gt=0)
    method: Literal["fresh runs", "leave-one-out"] = "fresh runs"

    def bound(self, level: float) -> float:
        """The error [the response's unit] that this share of new runs stays within."""
        return Uncertainty(deviation=self.rms_error, degrees_of_freedom=self.points).factor(level)


class Uncertainty(Record):
    """A response's error, on the scale of its transform, as `deviation` · shape · Student's t.

    The shape is √(1 + f'·`covariance`·f) for a polynomial with the terms f, the posterior
    deviation for a model that has one, and otherwise 1.
    """

    deviation: float = Field(ge=0)
    degrees_of_freedom: float = Field(gt=0)
    covariance: tuple[tuple[float, ...], ...] = ()  # of the coefficients, over deviation²

    def factor(self, level: float) -> float:
        """The multiple of the shape within which this share of the errors lies."""
        from scipy.special import stdtrit

        return self.deviation * float(stdtrit(self.degrees_of_freedom, (1 + level) / 2))

    def shape(self, model: Model, column: int, features: np.ndarray) -> np.ndarray:
        """The error's relative size at each row, for the model's response in this column."""
        if self.covariance and isinstance(model, Polynomial):
            terms = monomials(model.code(features), model.exponents)
            return np.sqrt(1 + np.maximum(np.sum(terms @ self.covariance * terms, axis=1), 0))
        return model.deviation(features, column)
