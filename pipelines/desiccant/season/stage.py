"""The [season] table of a study file."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ConfigDict, ValidationInfo, field_validator, model_validator

from doe.errors import suggest
from doe.factors import Factor
from pipelines.desiccant.season.comparison import SeasonComparison, variations
from pipelines.desiccant.season.result import SeasonResult
from pipelines.desiccant.season.scenario import (
    SETTINGS,
    check_settings,
    locate,
    prepare,
    site_weather,
)
from pipelines.desiccant.season.simulation import compare_seasons, season
from pipelines.desiccant.season.wheels import (
    NAMED_WHEELS,
    choose_wheel,
    held_settings,
    require_wheel,
)
from pipelines.desiccant.weather import SITE_SETTINGS
from pipelines.errors import UsageError
from pipelines.study.section import Section
from simulators import air
from simulators.sdec.plant import wheel_inlets
from simulators.sdec.wheels import BECCALI, INLETS
from surrogates.surrogate import Surrogate

_STUDY_SURROGATE = "surrogate"
_HOTTEST = "max_regeneration_temperature"


class SeasonSection(Section):
    """Which weather and wheel to simulate. Every other key is a setting of `season`."""

    model_config = ConfigDict(extra="allow")

    weather: tuple[str, ...]
    wheel: str | None = None
    verify: bool = False
    fallback: bool = False
    sweep: dict[str, list[Any]] = {}  # noqa: RUF012 (pydantic copies it)

    @property
    def settings(self) -> dict[str, Any]:
        """The schedule, plant, room, rotor and site."""
        return check_settings(self.model_extra or {})

    @model_validator(mode="before")
    @classmethod
    def _find_files(cls, table: Any, info: ValidationInfo) -> Any:
        if not isinstance(table, dict):
            return table
        known = [*cls.model_fields, *SETTINGS]
        for key in table:
            if key not in known:
                raise ValueError(f"unknown key {key!r}. {suggest(key, known)}")
        return _located(table, (info.context or {}).get("folder", Path()))

    @field_validator("weather", mode="before")
    @classmethod
    def _one_or_more(cls, weather: Any) -> Any:
        if not weather:
            raise ValueError("name at least one weather file")
        return [weather] if isinstance(weather, str) else weather

    @model_validator(mode="after")
    def _check_settings(self) -> "SeasonSection":
        check_settings(self.model_extra or {})
        variations(self.sweep)
        return self


def check_season(
    section: SeasonSection,
    factors: Sequence[Factor],
    responses: Sequence[str],
    held: Mapping[str, Any],
) -> None:
    """Read the season's files, and refuse a surrogate that could not serve it, before any run."""
    list(_each_season(section, held))
    for wheel in section.sweep.get("wheel", [section.wheel]):
        if wheel not in (None, _STUDY_SURROGATE):
            choose_wheel(wheel)
        elif responses:  # otherwise only a run can tell them
            require_wheel(factors, dict.fromkeys(responses, ""))


def run_season(
    section: SeasonSection, surrogate: Surrogate | None = None
) -> SeasonResult | SeasonComparison:
    """Run a study's season, on its own surrogate unless it has none or names another wheel.

    Whichever the wheel model, the rotor and flows that the study held fixed are the defaults.
    """

    def model(name: str | None) -> str | Surrogate:
        if name == _STUDY_SURROGATE and surrogate is None:
            raise UsageError(
                '[season] wheel is "surrogate", but this study builds none. Name a file.'
            )
        return surrogate or "physics" if name in (None, _STUDY_SURROGATE) else str(name)

    held = held_settings(surrogate) if surrogate else {}
    options = {n: v for n, v in held.items() if n in SETTINGS and n not in SITE_SETTINGS}
    if any(str(name) in BECCALI for name in section.sweep.get("wheel", [section.wheel])):
        options.pop("regeneration_flow", None)
    options |= {"verify": section.verify, "fallback": section.fallback, **section.settings}
    if len(section.weather) == 1 and not section.sweep:
        return season(section.weather[0], model(section.wheel), **options)
    sweep = dict(section.sweep)
    if "wheel" in sweep:
        sweep["wheel"] = [model(name) for name in sweep["wheel"]]
    return compare_seasons(section.weather, model(section.wheel), sweep=sweep, **options)


def weather_ranges(
    section: SeasonSection, held: Mapping[str, Any] | None = None
) -> dict[str, tuple[float, float]]:
    """The range of each state that the wheel meets in a study's seasons, rounded outwards.

    Parameters
    ----------
    section : SeasonSection
    held : mapping, optional
        The settings of the study's wheel, which are the season's defaults.

    Returns
    -------
    dict
        For `process_temperature`, `process_humidity`, `process_relative_humidity`,
        `regeneration_temperature`, `regeneration_humidity` and `pressure`, in the wheel's units.
    """
    seasons = list(_each_season(section, held))
    met = {name: np.concatenate([each[name] for each in seasons]) for name in seasons[0]}
    if not len(met["pressure"]):
        raise UsageError(
            "The plant never needs its wheel in this weather, so there is no range to take. "
            "Give the factors' ranges as numbers."
        )
    state = met["process_temperature"], met["process_humidity"] / 1000
    # A surrogate is asked at the one pressure that it was built for, not at each hour's.
    relative = [air.relative_humidity(*state, p) for p in (met["pressure"], met["pressure"].mean())]
    met["process_relative_humidity"] = 100 * np.concatenate(relative)
    met["regeneration_temperature"] = np.append(met["regeneration_temperature"], met.pop(_HOTTEST))
    ranges = {name: _outwards(values) for name, values in met.items() if name not in INLETS[4:]}
    driest, dampest = ranges["process_relative_humidity"]
    return ranges | {"process_relative_humidity": (min(driest, 99.0), min(dampest, 100.0))}


def mean_pressure(section: SeasonSection) -> float:
    """The pressure to build a study's surrogate for [Pa]: the mean over its weather's hours."""
    sites = [site_weather(weather, section.settings) for weather in section.weather]
    return float(round(np.mean([site.hours["pressure"].mean() for site in sites])))


def _each_season(
    section: SeasonSection, held: Mapping[str, Any] | None
) -> Iterator[dict[str, np.ndarray]]:
    for source in section.weather:
        weather = site_weather(source, section.settings)
        for change in variations(section.sweep):
            scenario = prepare(weather, section.settings | change, held)
            inlets, pressure = wheel_inlets(scenario.hours, scenario.plant)
            hottest = np.array([scenario.plant.max_regeneration_temperature])
            yield dict(zip(INLETS, inlets.T, strict=True), pressure=pressure) | {_HOTTEST: hottest}


def _outwards(values: np.ndarray) -> tuple[float, float]:
    """To tenths, and never a single value, which no factor may have."""
    low, high = math.floor(10 * values.min()), math.ceil(10 * values.max())
    return (low / 10, high / 10) if low < high else ((low - 5) / 10, (high + 5) / 10)


def _located(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The table with its files' paths taken from the study's folder."""

    def find(key: str, value: Any) -> Any:
        if key == "sweep" and isinstance(value, dict):
            return _located(value, folder)
        if key not in ("weather", "wheel", "room_file"):
            return value
        if isinstance(value, list | tuple):
            return [find(key, item) for item in value]
        named = key == "wheel" and value in (*NAMED_WHEELS, _STUDY_SURROGATE)
        return locate(value, folder) if isinstance(value, str | Path) and not named else value

    return {key: find(key, value) for key, value in table.items()}
