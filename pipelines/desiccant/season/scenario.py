"""From a user's settings to a plant, a rotor and the hours that they must serve."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.desiccant.room import read_room, require_unsaturated
from pipelines.desiccant.weather import BUNDLED, SITE_SETTINGS, read_weather
from pipelines.errors import UsageError, as_usage_error
from simulators.base import checked_value, require_known
from simulators.protocol import InputError
from simulators.sdec.demand import Outdoors, collector_flow, demand
from simulators.sdec.plant import require_fit
from simulators.sdec.schedule import DEFAULT_SCHEDULE, chosen_numbers, operating_hours
from simulators.sdec.settings import OF_LAYOUTS, PLANT_INPUTS, PRICES, Plant
from simulators.weather import Weather
from simulators.wheel import Wheel

_PLANT = {declared.name: declared for declared in PLANT_INPUTS}
#: The wheel's inputs that neither the plant nor the weather decides.
ROTOR_INPUTS = tuple(
    declared
    for declared in Wheel.inputs
    if declared.name not in _PLANT
    and not declared.name.endswith(("temperature", "humidity", "pressure"))
)
_ROTOR = (*(declared.name for declared in ROTOR_INPUTS), *Wheel.options)
SETTINGS = (
    *DEFAULT_SCHEDULE,
    *_PLANT,
    "backup_coil",
    "room_file",
    "room_columns",
    *_ROTOR,
    *SITE_SETTINGS,
)

_remembered_rotor = lru_cache(maxsize=16, typed=True)(Wheel)

_HOURS_A_YEAR = 8760
_PER_HOUR = ("speed", "regeneration_flow")
_MEASURED_COLLECTOR_FLOWS = (25, 225)  # m³/h per m²: the measured flows, and half a step each way

_GAINS = ("equipment_gain", "person_heat", *(name for name in _PLANT if name.startswith("window")))
#: For a room file's column or a setting, the settings that it leaves without effect.
_REPLACES = {
    "room_temperature": ("min_room_temperature",),
    "room_humidity": ("room_relative_humidity",),
    "sensible_gain": ("supply_difference", *_GAINS),
    "supply_difference": _GAINS,
    "moisture_gain": ("person_moisture",),
}


@dataclass(frozen=True)
class Scenario:
    """One plant in one site's weather, ready for `simulators.sdec.plant.operate`."""

    weather: Weather
    rows: np.ndarray  # of the weather, in which the plant runs
    labels: dict[str, np.ndarray]  # their month, day, weekday and hour
    hours: np.ndarray
    plant: Plant
    rotor: Wheel
    warnings: tuple[str, ...]
    outdoors: Outdoors
    hourly: Mapping[str, np.ndarray]  # what the user gave for each hour
    assumed_prices: tuple[str, ...]

    @property
    def site(self) -> str:
        return self.weather.name

    @property
    def years(self) -> int:
        """How many the weather holds. Part of one counts as a year's whole season."""
        return max(1, round(len(self.weather.hours) / _HOURS_A_YEAR))


def check_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings with numerals as numbers. Raises for any that is wrong whatever the others."""
    require_known(settings, SETTINGS, "The season")
    checked = {name: value for name, value in settings.items() if value is not None}
    for name, value in checked.items():
        if name in DEFAULT_SCHEDULE:
            with as_usage_error(InputError):
                chosen_numbers(name, value)
        elif name == "room_file":
            if not isinstance(value, str | Path):
                raise UsageError(f"room_file must be the path of a table, not {value!r}.")
        elif name == "backup_coil":
            checked[name] = {"true": True, "false": False}.get(str(value).lower(), value)
        elif isinstance(value, str):
            with suppress(ValueError):
                checked[name] = float(value)
        if name in _PLANT and not (name in _PER_HOUR and np.ndim(value)):
            number = checked_value(_PLANT[name], checked[name])
            checked[name] = number if isinstance(checked[name], str) else checked[name]
    return checked


def locate(source: str | Path, folder: Path) -> str:
    """A file's path, taken from `folder` if it is relative. A bundled site's name stays."""
    return str(source if source in BUNDLED else folder / Path(source).expanduser())


def site_weather(weather: str | Path | Weather, settings: Mapping[str, Any]) -> Weather:
    """The weather, read with the site's settings if it is still a file or a name."""
    site = {name: settings[name] for name in SITE_SETTINGS if name in settings}
    if not isinstance(weather, Weather):
        file = Path(weather).stat() if Path(weather).is_file() else None
        edition = file and (file.st_ino, file.st_size, file.st_mtime_ns)
        if (edition or weather in BUNDLED) and all(map(np.isscalar, site.values())):
            return _remembered_weather(weather, edition, **site)
        return read_weather(weather, **site)
    if site:
        raise UsageError(f"This weather is already read. Give {next(iter(site))} to load_weather.")
    return weather


@lru_cache(maxsize=8, typed=True)
def _remembered_weather(source: str | Path, _edition: object, **site: Any) -> Weather:
    """A study asks for its weather once for the ranges, the pressure and each season."""
    return read_weather(source, **site)


def prepare(
    weather: Weather, settings: Mapping[str, Any], defaults: Mapping[str, Any] | None = None
) -> Scenario:
    """Everything that comes before the wheel model.

    Parameters
    ----------
    weather : Weather
    settings : mapping
        From `check_settings`.
    defaults : mapping, optional
        Values that a surrogate was built for, which apply where `settings` are silent.
    """
    columns = dict(
        zip(weather.hours.columns.tolist(), weather.hours.to_numpy(float).T, strict=True)
    )
    labels = {name: columns[name].astype(int) for name in ("month", "day", "weekday", "hour")}
    running = operating_hours(labels, {**DEFAULT_SCHEDULE, **settings})
    hourly: dict[str, np.ndarray] = {}
    warnings = list(weather.warnings)
    if room_file := settings.get("room_file"):
        running, hourly, unused = read_room(
            Path(room_file), weather, running, settings.get("room_columns", {})
        )
        warnings += unused
    elif "room_columns" in settings:
        raise UsageError("room_columns names the columns of a room_file. Give one, or remove it.")
    if not running.any():
        raise UsageError(
            f"The plant never runs in {weather.name}. Widen months, weekdays or hours."
        )
    weather.require_months(np.unique(labels["month"][running]) if weather.holes else ())
    _refuse_idle_settings(settings, hourly)
    rows = np.flatnonzero(running)
    fixed = {**(defaults or {}), **settings}
    for name in _PER_HOUR:
        if name in fixed and np.ndim(fixed[name]):
            hourly[name] = _per_hour(name, fixed[name], running)
            fixed[name] = float(hourly[name].mean())
    plant, rotor = equipment(fixed, hourly)
    outdoors = Outdoors(
        columns["temperature"][rows],
        columns["humidity"][rows],
        columns["pressure"][rows],
        lambda tilt, azimuth: weather.irradiance(tilt, azimuth)[rows],
        weather.latitude,
    )
    hours = demand(outdoors, plant, hourly)
    labels = {name: values[rows] for name, values in labels.items()}
    if room_file and "room_humidity" in hourly:
        require_unsaturated(Path(room_file), hours, pd.DataFrame(labels))
    warnings += [*_collector_warnings(plant), *_layout_warnings(plant, settings)]
    assumed = tuple(name for name in PRICES if name not in settings)
    return Scenario(
        weather, rows, labels, hours, plant, rotor, tuple(warnings), outdoors, hourly, assumed
    )


def equipment(settings: Mapping[str, Any], hourly: Mapping[str, np.ndarray]) -> tuple[Plant, Wheel]:
    """The plant and its rotor. Raises unless they suit each other at every regeneration flow."""
    plant = Plant(**{name: settings[name] for name in (*_PLANT, "backup_coil") if name in settings})
    rotor = _rotor({name: settings[name] for name in _ROTOR if name in settings})
    require_fit(plant, rotor, hourly.get("regeneration_flow", plant.regeneration_flow))
    return plant, rotor


def _rotor(settings: Mapping[str, Any]) -> Wheel:
    """The same rotor for the same settings, so that a rerun need not check them again."""
    plain = all(isinstance(value, str | int | float) for value in settings.values())
    return (_remembered_rotor if plain else Wheel)(**settings)


def _refuse_idle_settings(settings: Mapping[str, Any], columns: Mapping[str, Any]) -> None:
    for rule in (*columns, *settings):
        source = f"room_file's column {rule}" if rule in columns else rule
        for name in (*_REPLACES.get(rule, ()), *[rule] * (rule in columns)):
            if name in settings:
                raise UsageError(
                    f"{name} would have no effect beside {source}. Remove one of them."
                )


def _per_hour(name: str, given: Any, running: np.ndarray) -> np.ndarray:
    values = np.asarray(given)
    if values.dtype.kind not in "fiu" or values.shape not in ((running.sum(),), running.shape):
        raise UsageError(
            f"{name} must be one number, or one for each of the {running.sum()} operating hours or "
            f"of the weather's {len(running)} hours. To compare several values, use a sweep."
        )
    values = (values[running] if values.shape == running.shape else values).astype(float)
    for extreme in (values.min(), values.max()):
        checked_value(_PLANT[name], extreme)
    return values


def _collector_warnings(plant: Plant) -> list[str]:
    own_curve = plant.collector_optical_efficiency and plant.collector_loss_coefficient
    flow, (low, high) = collector_flow(plant, plant.regeneration_flow), _MEASURED_COLLECTOR_FLOWS
    if own_curve or not plant.collector_area or low <= flow <= high:
        return []
    return [
        f"The collector gets {flow:.0f} m³/h of air per m², but its curve was measured from 50 to "
        "200, so the solar heat is uncertain. Give collector_optical_efficiency and "
        "collector_loss_coefficient for this flow."
    ]


def _layout_warnings(plant: Plant, settings: Mapping[str, Any]) -> list[str]:
    warnings = [
        f"{name} is not used, as the layout is {plant.layout}."
        for name, layouts in OF_LAYOUTS.items()
        if name in settings and plant.layout not in layouts
    ]
    if plant.layout == "recirculation" and not plant.fresh_air_share:
        warnings.append("While the wheel runs, the room gets no fresh air. Set fresh_air_share.")
    return warnings
