"""How far a new run may lie from a prediction."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from surrogates.models import Model, Polynomial
from surrogates.monomials import monomials
from surrogates.records import Record

_TAILS = 8  # degrees of freedom: a model's errors have longer tails than the normal's


class Validation(Record):
    """Absolute errors [the response's unit] on runs that the model was not fitted to.

    Examples
    --------
    >>> round(Validation(max_error=0.5, rms_error=0.2, points=10).bound(0.95), 2)
    0.45
    """

    max_error: float = Field(ge=0)
    rms_error: float = Field(ge=0)
    points: int = Field(gt=0)
    method: Literal["fresh runs", "leave-one-out", "cross-validation"] = "fresh runs"

    @classmethod
    def of(cls, errors: np.ndarray, method: Any = "fresh runs") -> "Validation":
        """From one or more finite errors."""
        rms = float(np.sqrt(np.mean(errors**2)))
        return cls(max_error=abs(errors).max(), rms_error=rms, points=len(errors), method=method)

    @property
    def needs_format_2(self) -> bool:
        return self.method == "cross-validation"

    def bound(self, level: float) -> float:
        """The error [the response's unit] that this share of new runs stays within."""
        return Uncertainty(deviation=self.rms_error, degrees_of_freedom=self.points).factor(level)


class Uncertainty(Record):
    """A response's error, on the scale of its transform, as `deviation` · shape · Student's t.

    The shape is √(1 + f'·`covariance`·f) for a polynomial with the terms f, and otherwise 1. For a
    Gaussian process it is the root of its deviation, which itself varies more than its errors do.
    """

    deviation: float = Field(ge=0)
    degrees_of_freedom: float = Field(gt=0)
    covariance: tuple[tuple[float, ...], ...] = ()  # of the coefficients, over deviation²

    @classmethod
    def calibrated(cls, errors: np.ndarray, deviations: np.ndarray) -> "Uncertainty":
        """From errors on runs that the model did not see, and its own deviations at those runs.

        Few give a normal scale. More give the likeliest scale of a t, which one wild error hardly
        widens.
        """
        shapes = np.sqrt(deviations)
        squares = np.divide(errors, shapes, np.zeros(len(errors)), where=shapes > 0) ** 2
        variance, few = squares.mean(), len(errors) <= 2 * _TAILS
        for _ in range(0 if few or not variance else 30):
            variance = np.mean((_TAILS + 1) * squares / (_TAILS + squares / variance))
        return cls(deviation=variance**0.5, degrees_of_freedom=len(errors) if few else _TAILS)

    def factor(self, level: float) -> float:
        """The multiple of the shape within which this share of the errors lies."""
        from scipy.special import stdtrit

        return self.deviation * float(stdtrit(self.degrees_of_freedom, (1 + level) / 2))

    def shape(self, model: Model, column: int, features: np.ndarray) -> np.ndarray:
        """The error's relative size at each row, for the model's response in this column."""
        if self.covariance and isinstance(model, Polynomial):
            terms = monomials(model.code(features), model.exponents)
            return np.sqrt(1 + np.maximum(np.sum(terms @ self.covariance * terms, axis=1), 0))
        return np.sqrt(model.deviation(features, column))
