"""A fitted model with its names, units, range and error: what `surrogate.json` holds."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, ValidationError, model_validator

from doe.expression import parse_constraint, parse_expression
from doe.factors import Factor, feature_owners, features, to_numbers
from surrogates._dual import DUAL_OPERATIONS
from surrogates.errors import ModelError
from surrogates.files import write_atomically
from surrogates.models import Model, Polynomial
from surrogates.ranges import by_name, flag_outside, inside
from surrogates.records import Record
from surrogates.transforms import Transform
from surrogates.uncertainty import Uncertainty, Validation

FORMAT_VERSION = 2
_WARNINGS = "warnings of the fit"  # among the settings, the one place in format 1 that takes text
_MAX_FILE_BYTES = 200_000_000


class Response(Record):
    """An output.

    With an `expression` it is derived from factors and earlier responses. With a `transform`, the
    model gives it on that scale, and the surrogate turns it back.
    """

    name: str = Field(min_length=1)
    unit: str = ""
    expression: str | None = Field(default=None, min_length=1)
    transform: Transform | None = None

    _format_2 = ("transform",)

    @model_validator(mode="after")
    def _fitted_or_derived(self) -> Self:
        if self.expression and self.transform:
            raise ValueError(f"{self.name!r} has an expression, so it takes no transform")
        return self


class Origin(Record):
    """The simulator that a surrogate stands for, with the settings that were held fixed."""

    name: str = ""
    version: str = ""
    settings: dict[str, Any] = Field(default_factory=dict)


class Surrogate(Record):
    """A fast stand-in for a simulator, as a study, `fit` or an estimator gives it.

    Attributes
    ----------
    factors : tuple of Factor
    constraints : tuple of str
        The range is the factors' box, less the points that break one of these.
    responses : tuple of Response
    validation : dict of str to Validation
        Each response's errors on runs that the model was not fitted to.
    uncertainty : dict of str to Uncertainty
        What `intervals` rests on. Without it, a response's interval follows from its validation.
    warnings : tuple of str
        Doubts about the fit, which hold for whatever is drawn from it.
    simulator : Origin
    model : Model
        Gives the responses that have no expression, in their order.

    Examples
    --------
    >>> from surrogates import PolynomialSurrogate
    >>> runs = pd.DataFrame({"flow": [1, 2, 3, 4], "loss": [2, 8, 18, 32]})
    >>> surrogate = PolynomialSurrogate().fit(runs[["flow"]], runs["loss"]).surrogate_
    >>> surrogate.predict(pd.DataFrame({"flow": [2.5]}))
       loss
    0  12.5
    """

    format_version: Literal[1, 2] = 1
    factors: tuple[Factor, ...]
    constraints: tuple[str, ...] = ()
    responses: tuple[Response, ...]
    validation: dict[str, Validation] = Field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    simulator: Origin = Origin()
    uncertainty: dict[str, Uncertainty] = Field(default_factory=dict)
    model: Model

    _format_2 = ("uncertainty",)

    def _written(self, fields: dict[str, Any]) -> dict[str, Any]:
        """In the oldest format that holds it all, so that older installations open it."""
        parts = (self, self.model, *self.responses, *self.validation.values())
        version = 2 if any(part.needs_format_2 for part in parts) else 1
        if warnings := fields.pop("warnings", None):
            fields["simulator"]["settings"][_WARNINGS] = list(warnings)
        return super()._written(fields) | {"format_version": version}

    @model_validator(mode="before")
    @classmethod
    def _with_warnings(cls, fields: Any) -> Any:
        match fields:
            case {"simulator": {"settings": {**settings}} as origin} if _WARNINGS in settings:
                warnings = settings.pop(_WARNINGS)
                return fields | {
                    "warnings": warnings,
                    "simulator": {**origin, "settings": settings},
                }
        return fields

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Surrogate) and self.model_dump() == other.model_dump()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        names = [factor.name for factor in self.factors] + self.response_names
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"the name {repeated[0]!r} is used twice")
        if (needed := len(feature_owners(self.factors))) != len(self.model.step):
            raise ValueError(
                f"the factors give {needed} inputs for a model of {len(self.model.step)}"
            )
        fitted = [response.name for response in self.fitted_responses]
        if len(fitted) != self.model.response_count:
            raise ValueError(
                f"{len(fitted)} responses are named for a model of {self.model.response_count}"
            )
        terms = len(self.model.exponents) if isinstance(self.model, Polynomial) else 0
        for name, uncertainty in self.uncertainty.items():
            if name not in fitted:
                raise ValueError(f"uncertainty names {name!r}, which is not a fitted response")
            if (rows := uncertainty.covariance) and {len(rows), *map(len, rows)} != {terms}:
                raise ValueError(f"the covariance of {name!r} must be of a polynomial's terms")
        if unknown := sorted(set(self.validation) - set(self.response_names)):
            raise ValueError(f"validation names {unknown[0]!r}, which is not a response")
        known = [factor.name for factor in self.factors if not factor.levels]
        for constraint in self.constraints:
            parse_constraint(constraint).require_names(known)
        for response in self.responses:
            if response.expression:
                parse_expression(response.expression).require_names(known)
            known.append(response.name)
        return self

    @property
    def response_names(self) -> list[str]:
        """The responses' names, in the order of the columns of `predict` and `evaluate`."""
        return [response.name for response in self.responses]

    @property
    def fitted_responses(self) -> list[Response]:
        """The responses that the model gives, in its order. The others are derived."""
        return [response for response in self.responses if not response.expression]

    def predict(self, points: pd.DataFrame) -> pd.DataFrame:
        """The responses at some points.

        Parameters
        ----------
        points : DataFrame
            A column a factor [its unit]. Other columns are ignored.

        Returns
        -------
        DataFrame
            A column a response [its unit], row for row.

        Warns
        -----
        ExtrapolationWarning
            If any point is outside the range. `outside` tells which.
        """
        numbers = to_numbers(self.factors, points)
        flag_outside(self.factors, self.constraints, numbers)
        with np.errstate(all="ignore"):  # such points are outside, and flagged as that
            values = self.evaluate(numbers)
        return pd.DataFrame(values, index=points.index, columns=self.response_names, copy=False)

    def evaluate(self, numbers: np.ndarray) -> np.ndarray:
        """Rows × responses from rows × factors (see `doe.factors.to_numbers`), with no checks."""
        fitted = self.model.evaluate(features(self.factors, numbers))
        for response, column in zip(self.fitted_responses, fitted.T, strict=True):
            if response.transform:
                column[:] = response.transform.inverse(column)
        if fitted.shape[1] == len(self.responses):
            return fitted
        result = np.empty((len(numbers), len(self.responses)), order="F")
        values, columns = by_name(self.factors, numbers), iter(fitted.T)
        for response, column in zip(self.responses, result.T, strict=True):
            derived = response.expression
            column[:] = parse_expression(derived).evaluate(values) if derived else next(columns)
            values[response.name] = column
        return result

    def gradient(self, points: pd.DataFrame | np.ndarray) -> np.ndarray:
        """Analytic derivatives [response unit / factor unit]: rows × responses × factors.

        They are zero for a categorical factor. A table is checked against the range, as in
        `predict`; an array is not, as in `evaluate`.
        """
        numbers = self._numbers(points)
        if isinstance(points, pd.DataFrame):
            flag_outside(self.factors, self.constraints, numbers)
        identity = np.eye(len(self.factors))
        duals = {f.name: (numbers[:, [i]], identity[i]) for i, f in enumerate(self.factors)}
        fitted = self._fitted_duals(numbers)
        result = np.empty((len(numbers), len(self.responses), len(self.factors)))
        for i, response in enumerate(self.responses):
            derived = response.expression
            duals[response.name] = (
                parse_expression(derived).evaluate(duals, DUAL_OPERATIONS)
                if derived
                else next(fitted)
            )
            result[:, i] = duals[response.name][1]
        return result

    def _fitted_duals(self, numbers: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each fitted response's values, and its slopes with respect to the factors."""
        inputs = features(self.factors, numbers)
        values, by_feature = self.model.evaluate(inputs), self.model.gradient(inputs)
        slopes = np.zeros((*values.shape, len(self.factors)))
        for feature, owner in enumerate(feature_owners(self.factors)):
            factor = self.factors[owner]
            if not factor.levels:
                stretch = numbers[:, [owner]] if factor.scale == "log" else 1
                slopes[:, :, owner] = by_feature[:, :, feature] / stretch
        for i, response in enumerate(self.fitted_responses):
            dual = values[:, [i]], slopes[:, i]
            yield response.transform.inverse(dual, DUAL_OPERATIONS) if response.transform else dual

    def intervals(self, points: pd.DataFrame, level: float = 0.95) -> pd.DataFrame:
        """The responses at some points, and the limits between which a new run should fall.

        Parameters
        ----------
        points : DataFrame
            A column a factor [its unit]. Other columns are ignored.
        level : float
            The share of new runs that the limits should hold, between 0 and 1.

        Returns
        -------
        DataFrame
            For each response `NAME`, `NAME_low` and `NAME_high` [its unit], row for row. The limits
            are NaN for a response whose error was never measured.

        Raises
        ------
        ModelError
            If no response's error was measured, or `level` is not between 0 and 1.

        Warns
        -----
        ExtrapolationWarning
            If any point is outside the range, where the limits do not hold.
        """
        if not 0 < level < 1:
            raise ModelError(f"The level must lie between 0 and 1, such as 0.95, not {level}.")
        if not (self.validation or self.uncertainty):
            raise ModelError(
                "The surrogate's error was never measured, so it has no intervals. Run its study "
                "with validation_runs above 0, or fit it to more runs."
            )
        numbers = to_numbers(self.factors, points)
        flag_outside(self.factors, self.constraints, numbers)
        columns: dict[str, np.ndarray] = {}
        with np.errstate(all="ignore"):
            for response, values in zip(self.responses, self.evaluate(numbers).T, strict=True):
                name = response.name
                low, high = self._limits(response, numbers, values, level)
                columns |= {name: values, f"{name}_low": low, f"{name}_high": high}
        if len(columns) < 3 * len(self.responses):
            raise ModelError("A response is named as another's limit, with _low or _high.")
        return pd.DataFrame(columns, points.index)

    def _limits(
        self, response: Response, numbers: np.ndarray, values: np.ndarray, level: float
    ) -> np.ndarray:
        """2 × rows: the response's low and high limits."""
        sides = np.array([[-1], [1]])
        if not (uncertainty := self.uncertainty.get(response.name)):
            errors = self.validation.get(response.name)
            return values + sides * (errors.bound(level) if errors else np.nan)
        column, inputs = self.fitted_responses.index(response), features(self.factors, numbers)
        reach = uncertainty.factor(level) * uncertainty.shape(self.model, column, inputs)
        if not response.transform:
            return values + sides * reach
        limits = self.model.evaluate(inputs)[:, column] + sides * reach
        return np.sort(response.transform.inverse(limits), axis=0)

    def outside(self, points: pd.DataFrame | np.ndarray) -> np.ndarray:
        """Whether each point is outside the range. NaN is; round-off at an edge is not."""
        return ~inside(self.factors, self.constraints, self._numbers(points))

    def _numbers(self, points: pd.DataFrame | np.ndarray) -> np.ndarray:
        return to_numbers(self.factors, points) if isinstance(points, pd.DataFrame) else points

    def __repr__(self) -> str:
        lines = [f"Surrogate: {self.model.description} ({self.model.size} numbers)"]
        for f in self.factors:
            span = ", ".join(f.levels) or f"{f.low:g} to {f.high:g} {f.unit}".rstrip()
            lines.append(f"  factor    {f.name}: {span}")
        lines += [f"  where     {constraint}" for constraint in self.constraints]
        for r in self.responses:
            line = f"  response  {r.name}" + (f" [{r.unit}]" if r.unit else "")
            if v := self.validation.get(r.name):
                line += f": worst error {v.max_error:.3g}, RMS {v.rms_error:.3g} ({v.method})"
            lines.append(line)
        return "\n".join(lines)

    __str__ = __repr__

    def save(self, path: str | Path) -> None:
        """Write the surrogate as JSON, whole or not at all."""
        # An entry a line: the head stays readable, and the model's numbers come last.
        entries = [
            f'  "{key}": {json.dumps(value, ensure_ascii=False, allow_nan=False)}'
            for key, value in self.model_dump(mode="json").items()
        ]
        write_atomically(path, "{\n" + ",\n".join(entries) + "\n}\n")

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a file that `save` wrote. Raises ModelError for a newer or damaged one."""
        try:
            return cls.model_validate(_read(Path(path)))
        except ValidationError as error:
            first = error.errors()[0]
            place = ".".join(map(str, first["loc"]))
            cause = first["msg"].removeprefix("Value error, ").rstrip(".")
            raise _damaged(path, f"{place}: {cause}" if place else cause) from None


def _read(path: Path) -> dict[str, Any]:
    """The file's content, once it is known to be a surrogate of this format."""
    if path.stat().st_size > _MAX_FILE_BYTES:
        raise ModelError(f"{path} is not a surrogate: it is over {_MAX_FILE_BYTES // 10**6} MB.")
    try:
        content = json.loads(path.read_bytes())
    except json.JSONDecodeError as error:
        raise _damaged(path, f"not JSON at line {error.lineno}, column {error.colno}") from None
    except (ValueError, RecursionError):
        raise _damaged(path, "not JSON text in UTF-8") from None
    version = content.get("format_version") if isinstance(content, dict) else None
    if type(version) is not int:
        raise ModelError(
            f"{path} is not a surrogate: it has no whole-number format_version. "
            "Give the surrogate.json from a run's folder."
        )
    if version > FORMAT_VERSION:
        raise ModelError(
            f"{path} has format {version}, which is newer than the format {FORMAT_VERSION} that "
            "this rotasurf reads. Upgrade rotasurf to open it."
        )
    return content


def _damaged(path: str | Path, cause: str) -> ModelError:
    return ModelError(
        f"{path} is damaged or not a surrogate ({cause}). Restore it, or run its study again."
    )
