"""The [factors] table of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal, Self

from pydantic import StrictBool, StrictFloat, model_validator

from doe.errors import suggest
from doe.factors import Factor
from pipelines.errors import UsageError
from pipelines.study.section import Section
from simulators.protocol import Input

_FORMS = 'give [low, high], a list of levels in quotes, "weather", or {range = [low, high], ...}'


class FactorEntry(Section):
    """One factor: `[low, high]`, `["level", ...]`, `"weather"`, or a table of these keys."""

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
        return self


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


def fitted_to(factors: Sequence[Factor], inputs: Sequence[Input]) -> tuple[Factor, ...]:
    """The factors with the simulator's units, once it is known that it takes their ranges."""
    declared = {item.name: item for item in inputs}
    for factor in factors:
        if factor.name in declared and (problem := _mismatch(factor, declared[factor.name])):
            raise UsageError(f"[factors] {factor.name}: {problem}.")
    return tuple(
        replace(f, unit=declared[f.name].unit) if f.name in declared else f for f in factors
    )


def _mismatch(factor: Factor, declared: Input) -> str:
    if declared.levels:
        known = factor.levels and set(factor.levels) <= set(declared.levels)
        return "" if known else f"list some of its levels, {', '.join(declared.levels)}"
    if factor.levels:
        return "the simulator takes a number, so give [low, high]"
    if factor.unit and factor.unit != declared.unit:
        return (
            f"the simulator takes it in {declared.unit or 'no unit'}, not {factor.unit}. "
            "Give the range that way, and leave out the unit"
        )
    if factor.low < declared.low or factor.high > declared.high:
        limits = f"{declared.low:g} to {declared.high:g} {declared.unit}".rstrip()
        return f"[{factor.low:g}, {factor.high:g}] goes beyond its limits of {limits}. Narrow it"
    return ""
