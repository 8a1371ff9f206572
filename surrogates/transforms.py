"""Scales on which a response may be fitted, and the way back to its own unit."""

from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from doe.expression import NUMPY_OPERATIONS, Operations, parse_expression
from surrogates._dual import DUAL_OPERATIONS
from surrogates.errors import ModelError
from surrogates.records import Record

# Beyond the end of a root's or a power's scale, the response stays at its limit.
_INVERSES = {
    "log": "exp(z)",
    "sqrt": "max(z, 0) * max(z, 0)",
    "logit": "1 / (1 + exp(-z))",
    "box_cox": "max(1 + power * z, 0) ^ reciprocal",
}


class Transform(Record):
    """The scale z on which a response y is fitted, by way of u = (y - low) / (high - low).

    Parameters
    ----------
    kind : {"log", "sqrt", "logit", "box_cox"}
        z is ln u, √u, ln(u / (1 - u)) or (u^power - 1) / power.
    power : float
        Of "box_cox". At 0 that is the logarithm.
    low, high : float
        The responses [their unit] at which u is 0 and 1: a logit's bounds, or a shift and a scale.

    Examples
    --------
    >>> percent = Transform(kind="logit", high=100)
    >>> float(percent.forward(50)), float(percent.inverse(0))
    (0.0, 50.0)

    References
    ----------
    Box and Cox (1964), An analysis of transformations, J. R. Stat. Soc. B 26, 211-252.
    """

    kind: Literal["log", "sqrt", "logit", "box_cox"]
    power: float = 0.0
    low: float = 0.0
    high: float = 1.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.low == self.high:
            raise ValueError("a transform's low and high must differ")
        if self.power and self.kind != "box_cox":
            raise ValueError(f"the transform {self.kind} takes no power")
        return self

    @property
    def _form(self) -> str:
        return "log" if self.kind == "box_cox" and not self.power else self.kind

    def forward(self, values: ArrayLike) -> np.ndarray:
        """z from responses [their unit]. NaN stays NaN; ModelError for a value off the scale."""
        from scipy.special import boxcox, logit

        y = np.asarray(values, dtype=float)
        u = (y - self.low) / (self.high - self.low)
        with np.errstate(all="ignore"):
            z = {"sqrt": np.sqrt, "logit": logit}.get(self.kind, lambda u: boxcox(u, self.power))(u)
        if (off := np.isfinite(y) & ~np.isfinite(z)).any():
            side = f"{'above' if self.high > self.low else 'below'} {self.low:g}"
            needed = f"between {self.low:g} and {self.high:g}" if self.kind == "logit" else side
            raise ModelError(
                f"The transform {self.kind} needs values {needed}, not {y[off].flat[0]:g}."
            )
        return z

    def inverse(self, z: Any, operations: Operations = NUMPY_OPERATIONS) -> Any:
        """Responses [their unit] from z. Other `operations` give slopes, or a program's steps."""
        text = _INVERSES[self._form]
        if (self.low, self.high) != (0, 1):
            text = f"low + span * ({text})"
        numbers = {"low": self.low, "span": self.high - self.low, "power": self.power}
        numbers["reciprocal"] = 1 / (self.power or 1)
        values = {name: operations["number"](number) for name, number in numbers.items()}
        return parse_expression(text).evaluate({**values, "z": z}, operations)

    def inverse_slope(self, z: np.ndarray) -> np.ndarray:
        """dy/dz [the response's unit]."""
        return self.inverse((z, np.ones_like(z)), DUAL_OPERATIONS)[1]
