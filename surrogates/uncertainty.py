"""How far a new run may lie from a prediction."""

from typing import Any, Literal

import numpy as np
from pydantic import Field

from surrogates.models import Model, Polynomial
from surrogates.monomials import monomials
from surrogates.records import Record

_LEVEL = 0.95
_TAILS = (3, 5, 10, 20)  # degrees of freedom, among which the errors choose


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

    The shape is √(1 + f'·`covariance`·f) for a polynomial with the terms f, the posterior
    deviation for a model that has one, and otherwise 1.
    """

    deviation: float = Field(ge=0)
    degrees_of_freedom: float = Field(gt=0)
    covariance: tuple[tuple[float, ...], ...] = ()  # of the coefficients, over deviation²

    @classmethod
    def calibrated(cls, errors: np.ndarray, shapes: np.ndarray) -> "Uncertainty":
        """From errors on runs that the model did not see, and its shape at those runs.

        With enough of them, the 95 % limit is their own quantile, which assumes no distribution.
        """
        from scipy.special import stdtrit
        from scipy.stats import t

        scores = np.sort(np.divide(abs(errors), shapes, np.zeros(len(errors)), where=shapes > 0))
        rank = _LEVEL * (len(scores) + 1) - 1
        if rank > len(scores) - 1 or not scores[int(rank)]:
            return cls(deviation=np.sqrt(np.mean(scores**2)), degrees_of_freedom=len(scores))
        limit = np.interp(rank, np.arange(len(scores)), scores)
        deviations = {df: limit / stdtrit(df, (1 + _LEVEL) / 2) for df in _TAILS}
        df = max(_TAILS, key=lambda df: t.logpdf(scores, df, scale=deviations[df]).sum())
        return cls(deviation=deviations[df], degrees_of_freedom=df)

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
