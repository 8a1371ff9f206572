"""The [factors] table of a study."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import StrictBool, StrictFloat, model_validator

from doe.errors import suggest
from doe.factors import Factor
from pipelines.errors import UsageError, as_usage_error
from pipelines.study.section import Section
from simulators.protocol import Input, InputError
from simulators.units import in_unit, quantity, split_quantity

_WEATHER_UNITS = ("", "°C", "g/kg", "%", "Pa")
_FORMS = 'give [low, high], a list of levels in quotes, "weather", or {range = [low, high], ...}'


class FactorEntry(Section):
    """One factor: `[low, high]`, `["level", ...]`, `"weather"`, or a table of these keys.

    The ends of a `range` may carry their unit, as in `["4 in", "8 in"]`.
    """

    range: tuple[StrictFloat, StrictFloat] | Literal["weather"] | None = None
    levels: tuple[str, ...] = ()
    unit: str = ""
    scale: Literal["linear", "log"] = "linear"
    integer: StrictBool = False

    @model_validator(mode="before")
    @classmethod
    def _expand_short_forms(cls, entry: Any) -> Any:
        if not isinstance(entry, dict):
            named = isinstance(entry, list | tuple) and all(isinstance(v, str) for v in entry)
            entry = {"levels" if named else "range": entry}
        span = entry.get("range", "weather")
        if isinstance(span, list | tuple) and (unit := _unit_of(span)):
            unit = entry.get("unit") or unit
            span = [_end(v, unit) if isinstance(v, str) else v for v in span]
            entry = entry | {"range": span, "unit": unit}
        pair = isinstance(span, list | tuple) and [type(v) in (int, float) for v in span] == [1, 1]
        if span != "weather" and not pair:
            raise ValueError(f"{_FORMS}, not {span!r}")
        return entry

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if bool(self.levels) == bool(self.range):
            raise ValueError(_FORMS)
        if self.levels and (self.integer or self.scale != "linear"):
            raise ValueError("a factor with levels takes neither scale nor integer")
        if self.range == "weather" and self.unit not in _WEATHER_UNITS:
            raise ValueError("the weather's range has its own unit, so leave out unit")
        return self


def _end(text: str, unit: str) -> float:
    value, given = split_quantity(text) or (0.0, "")
    if given not in ("", unit):  # whether degrees are a difference is not known here
        raise ValueError(f"give both ends in one unit, not in {given} and {unit}")
    return value


def _unit_of(ends: Sequence[Any]) -> str:
    """The unit of the last of two ends that has one, or "" unless both are numbers."""
    typed = [split_quantity(str(end)) for end in ends]
    units = [end[1] for end in typed if end and (not end[1] or quantity(end[1]))]
    return units[1] or units[0] if len(units) == len(ends) == 2 else ""


def make_factors(
    entries: Mapping[str, FactorEntry], weather: Mapping[str, tuple[float, float]]
) -> tuple[Factor, ...]:
    """The factors, those marked "weather" with the range that `weather` gives them."""
    factors = []
    for name, entry in entries.items():
        if entry.range == "weather" and name not in weather:
            raise UsageError(
                f"[factors] {name}: the weather gives no range for it. {suggest(name, weather)}"
            )
        low, high = weather[name] if entry.range == "weather" else entry.range or (0.0, 0.0)
        factors.append(
            Factor(name, low, high, entry.unit, entry.scale, entry.integer, entry.levels)
        )
    return tuple(factors)


def fitted_to(
    factors: Sequence[Factor], inputs: Sequence[Input], elsewhere: str = ""
) -> tuple[Factor, ...]:
    """The factors in the simulator's units, once it is known that it takes their ranges.

    `elsewhere` is the text of the study's other numbers, which are not converted with a range.
    """
    declared = {item.name: item for item in inputs}
    fitted = []
    for given in factors:
        factor = given
        if given.name in declared:
            with as_usage_error(InputError, "[factors] "):
                factor = _converted(given, declared[given.name])
            if problem := _mismatch(factor, declared[given.name]):
                raise UsageError(f"[factors] {given.name}: {problem}.")
        is_converted = (factor.low, factor.high) != (given.low, given.high)
        if is_converted and re.search(rf"\b{re.escape(given.name)}\b", elsewhere):
            warnings.warn(
                f"[factors] {given.name} is {factor.low:g} to {factor.high:g} {factor.unit}. Its "
                f"numbers in constraints and goals are taken in {factor.unit} too.",
                stacklevel=2,
            )
        fitted.append(factor)
    return tuple(fitted)


def _converted(factor: Factor, declared: Input) -> Factor:
    ends: Sequence[str] = ()
    if not declared.levels and (unit := _unit_of(factor.levels)):
        ends = [f"{end} {unit}" if not _unit_of([end, end]) else end for end in factor.levels]
    elif not factor.levels and factor.unit not in ("", declared.unit):
        ends = [f"{end!r} {factor.unit}" for end in (factor.low, factor.high)]
    if not ends:
        return replace(factor, unit=declared.unit)
    low, high = (in_unit(end, declared.unit, factor.name) for end in ends)
    if factor.integer and (low, high) != (factor.low, factor.high):
        raise InputError(f"{factor.name} is an integer, so give its range in {declared.unit}.")
    return replace(factor, low=low, high=high, unit=declared.unit, levels=())


def _mismatch(factor: Factor, declared: Input) -> str:
    if declared.levels:
        known = factor.levels and set(factor.levels) <= set(declared.levels)
        return "" if known else f"list some of its levels, {', '.join(declared.levels)}"
    if factor.levels:
        return "the simulator takes a number, so give [low, high]"
    if factor.low < declared.low or factor.high > declared.high:
        limits = f"{declared.low:g} to {declared.high:g} {declared.unit}".rstrip()
        return f"[{factor.low:g}, {factor.high:g}] goes beyond its limits of {limits}. Narrow it"
    return ""
