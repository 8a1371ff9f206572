"""From the name of a transform to the one that suits a response's values."""

import re

import numpy as np

from doe.errors import suggest
from surrogates.analysis.boxcox import BoxCox, box_cox
from surrogates.analysis.estimation import LeastSquares
from surrogates.analysis.layout import Layout
from surrogates.errors import ModelError
from surrogates.regression import Basis
from surrogates.transforms import Transform

_NUMBER = r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*"
_FORMS = {
    "none": "",
    "log": rf"(?:\s*\+{_NUMBER})?",
    "sqrt": rf"(?:\s*\+{_NUMBER})?",
    "logit": rf"(?:\({_NUMBER},{_NUMBER}\))?",
    "box-cox": rf"(?:\({_NUMBER}\))?",
    "inverse": "",
}


def parse_transform(text: str) -> tuple[str, list[float]]:
    """The kind and the numbers of "log", "log+1", "logit(0, 100)", "box-cox(0.5)" and the like."""
    plain = re.sub("^box[ _]?cox", "box-cox", str(text).strip().lower())
    for kind, arguments in _FORMS.items():
        if match := re.fullmatch(kind + arguments, plain):
            numbers = [float(number) for number in match.groups() if number]
            if kind == "logit" and numbers and numbers[0] >= numbers[1]:
                raise ModelError(f"The transform {text!r} needs its lower bound first.")
            return kind, numbers
    raise ModelError(
        f"Unknown transform {text!r}. {suggest(plain, _FORMS)} "
        "Numbers are given as in log+1, logit(0, 100) and box-cox(0.5)."
    )


def choose_transform(text: str, layout: Layout, values: np.ndarray, unit: str) -> Transform | None:
    """The transform that `text` names, with what it leaves open settled by the values."""
    match parse_transform(text):
        case ("log" | "sqrt") as kind, numbers:
            low = 0.0 - sum(numbers)
            return Transform.model_validate({"kind": kind, "low": low, "high": low + 1})
        case "logit", [low, high]:
            return Transform(kind="logit", low=low, high=high)
        case "logit", []:
            return Transform(kind="logit", high=100 if unit == "%" or values.max() > 1 else 1)
        case "inverse", []:
            return _power(-1, values)
        case "box-cox", numbers:
            return _power(numbers[0] if numbers else _likeliest_power(layout, values), values)
    return None


def _power(power: float, values: np.ndarray) -> Transform | None:
    if power == 0:
        return Transform(kind="log")
    # In thousands, u^-2 would vanish beside the 1 that Box and Cox subtract.
    decades = round(float(np.log10(np.median(np.abs(values)) or 1)))
    high = 10.0**decades if -decades * power > 4 else 1
    return None if power == 1 else Transform(kind="box_cox", power=power, high=high)


def _likeliest_power(layout: Layout, values: np.ndarray) -> float:
    """The customary power that suits the model before pruning, or else its main effects."""
    if values.min() <= 0:
        raise ModelError("Box-Cox needs values above 0. Use a shift, as in log+1.")
    for columns in (layout.columns, layout.columns[layout.columns.degrees <= 1]):
        if len(values) - len(columns) >= 2:
            basis = Basis.of(columns.matrix)
            return power_profile(layout, layout.estimate(basis, values), values).suggested
    raise ModelError("The runs leave no residuals to choose a power by. Give it: box-cox(0.5).")


def power_profile(layout: Layout, fit: LeastSquares, values: np.ndarray) -> BoxCox:
    """The Box-Cox analysis of positive values, for the columns and the errors of a fit."""
    return box_cox(lambda z: fit.basis.residuals(fit.whiten(z * layout.root_weights)), values)
