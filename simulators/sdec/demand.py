"""What each hour asks of the plant: the room's state and gains, and the supply air they need."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from simulators import air
from simulators.sdec.settings import Plant

SECONDS_PER_HOUR = 3600.0

# What a seated person gives off, by room temperature (Kowalski 2013). Held level beyond the ends.
_ROOM_TEMPERATURES = (15, 18, 20, 23, 26, 29)  # °C
_PERSON_HEAT = (116, 107, 96, 81, 66, 46)  # W
_PERSON_MOISTURE = (11.7, 15.6, 20.0, 26.4, 32.5, 40.8)  # mg/s

# The air collector's curve η = b - a·(t_mean - t_outdoor)/I at four flows (Kowalski 2013).
_COLLECTOR_FLOWS = (50, 100, 150, 200)  # m³/h per m²
_COLLECTOR_LOSS = (3.028, 3.6183, 4.1081, 4.7138)  # a, W/(m² K)
_COLLECTOR_OPTICS = (0.462, 0.5406, 0.575, 0.601)  # b
STANDARD_DENSITY = 1.2  # kg/m³

_COLDEST_SUPPLY = -50.0  # °C; keeps the psychrometrics finite under an absurd load

#: One hour, as the compiled plant reads it. Humidities are in kg/kg and flows in kg/h.
HOUR = np.dtype(
    [
        (name, float)
        for name in (
            "pressure",
            "outdoor_temperature",
            "outdoor_humidity",
            "room_temperature",
            "room_humidity",
            "sensible_gain",  # W
            "moisture_gain",  # kg/h
            "required_temperature",
            "required_humidity",
            "wettest_supply",  # what the humidifier can add and still end at required_temperature
            "fan_rise",  # K
            "irradiance",  # W/m² on the collector
            "collector_loss",
            "collector_optics",
            "regeneration_flow",
            "speed",
        )
    ]
)


@dataclass(frozen=True)
class Outdoors:
    """The weather of the operating hours.

    Parameters
    ----------
    temperature, humidity, pressure : ndarray
        [°C], [g/kg] up to saturation, [Pa]
    irradiance : callable
        From a plane's tilt and azimuth [°, clockwise from north] to its irradiance [W/m²].
    latitude : float
        [°]. Only its sign is used, to face the collector to the equator.
    """

    temperature: np.ndarray
    humidity: np.ndarray
    pressure: np.ndarray
    irradiance: Callable[[float, float], np.ndarray]
    latitude: float


def demand(outdoors: Outdoors, plant: Plant, hourly: Mapping[str, np.ndarray]) -> np.ndarray:
    """An array of `HOUR` records.

    Parameters
    ----------
    outdoors : Outdoors
    plant : Plant
    hourly : mapping of str to ndarray
        Values for each hour that replace the plant's own: `speed` [rev/h], `regeneration_flow`
        [kg/h], `room_temperature` [°C], `room_relative_humidity` [%] or `room_humidity` [g/kg],
        and the whole building's `sensible_gain` [W] and `moisture_gain` [kg/h], which
        `plant.scale` does not multiply.
    """
    pressure = outdoors.pressure
    room_t, room_x = _room_state(outdoors, plant, hourly)
    watts_per_kelvin = plant.process_flow / SECONDS_PER_HOUR * air.heat_capacity(room_x)
    if "sensible_gain" in hourly:
        heat = hourly["sensible_gain"] / plant.scale
    elif plant.supply_difference is not None:
        heat = watts_per_kelvin * plant.supply_difference
    else:
        heat = _sensible_gain(outdoors, plant, room_t)
    if "moisture_gain" in hourly:
        moisture = hourly["moisture_gain"] / plant.scale
    else:
        each = _given_or_table(plant.person_moisture, room_t, _ROOM_TEMPERATURES, _PERSON_MOISTURE)
        moisture = plant.people * each * 1e-6 * SECONDS_PER_HOUR

    required_x = room_x - moisture / plant.process_flow
    required_t = room_t - heat / watts_per_kelvin
    volumetric_heat = air.density(room_t, room_x, pressure) * air.heat_capacity(room_x)
    fan_rise = plant.fan_pressure / (volumetric_heat * plant.fan_efficiency)
    before_fan = np.maximum(required_t - fan_rise, _COLDEST_SUPPLY)
    limit = air.humidity_ratio(before_fan, plant.humidifier_relative_humidity / 100, pressure)

    hours = np.empty(len(pressure), dtype=HOUR)
    hours["pressure"] = pressure
    hours["outdoor_temperature"] = outdoors.temperature
    hours["outdoor_humidity"] = outdoors.humidity / 1000
    hours["room_temperature"], hours["room_humidity"] = room_t, room_x
    hours["sensible_gain"], hours["moisture_gain"] = heat, moisture
    hours["required_temperature"], hours["required_humidity"] = required_t, required_x
    hours["wettest_supply"] = np.minimum(required_x, limit)
    hours["fan_rise"] = fan_rise
    hours["irradiance"] = _collector_irradiance(outdoors, plant)
    hours["speed"] = hourly.get("speed", plant.speed)
    _set_flow(hours, plant, hourly.get("regeneration_flow", plant.regeneration_flow))
    return hours


def with_set_points(
    hours: np.ndarray, plant: Plant, *, speed: air.Values, regeneration_flow: air.Values
) -> np.ndarray:
    """A copy of the hours at another speed [rev/h] and regeneration flow [kg/h]."""
    hours = hours.copy()
    hours["speed"] = speed
    _set_flow(hours, plant, regeneration_flow)
    return hours


def collector_flow(plant: Plant, regeneration_flow: air.Values) -> air.Values:
    """Air through the collector [m³/h per m²], from the regeneration flow [kg/h]."""
    return regeneration_flow / STANDARD_DENSITY / (plant.collector_area / plant.stages or np.inf)


def _room_state(
    outdoors: Outdoors, plant: Plant, hourly: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    if "room_temperature" in hourly:
        temperature = hourly["room_temperature"]
    elif plant.room_temperature is not None:
        temperature = np.full(len(outdoors.temperature), plant.room_temperature)
    else:
        lowest = plant.min_room_temperature
        temperature = np.maximum(lowest, (lowest + outdoors.temperature) / 2)
    if "room_humidity" in hourly:
        return temperature, hourly["room_humidity"] / 1000
    percent = hourly.get("room_relative_humidity", plant.room_relative_humidity)
    return temperature, air.humidity_ratio(temperature, percent / 100, outdoors.pressure)


def _sensible_gain(outdoors: Outdoors, plant: Plant, room_t: np.ndarray) -> np.ndarray:
    each = _given_or_table(plant.person_heat, room_t, _ROOM_TEMPERATURES, _PERSON_HEAT)
    windows = {
        0.0: plant.window_area_north,
        90.0: plant.window_area_east,
        180.0: plant.window_area_south,
        270.0: plant.window_area_west,
    }
    sun = sum(area * outdoors.irradiance(90.0, facing) for facing, area in windows.items() if area)
    conduction = plant.window_u_value * sum(windows.values()) * (outdoors.temperature - room_t)
    return (
        plant.equipment_gain + plant.people * each + plant.window_transmittance * sun + conduction
    )


def _collector_irradiance(outdoors: Outdoors, plant: Plant) -> np.ndarray:
    equator = 180.0 if outdoors.latitude >= 0 else 0.0
    azimuth = equator if plant.collector_azimuth is None else plant.collector_azimuth
    return outdoors.irradiance(plant.collector_tilt, azimuth)


def _set_flow(hours: np.ndarray, plant: Plant, regeneration_flow: air.Values) -> None:
    """Set the regeneration flow, and the collector's curve, which follows it."""
    flow = collector_flow(plant, regeneration_flow)
    loss, optics = plant.collector_loss_coefficient, plant.collector_optical_efficiency
    hours["regeneration_flow"] = regeneration_flow
    hours["collector_loss"] = _given_or_table(loss, flow, _COLLECTOR_FLOWS, _COLLECTOR_LOSS)
    hours["collector_optics"] = _given_or_table(optics, flow, _COLLECTOR_FLOWS, _COLLECTOR_OPTICS)


def _given_or_table(
    given: float | None, at: air.Values, knots: tuple[float, ...], values: tuple[float, ...]
) -> air.Values:
    return np.interp(at, knots, values) if given is None else given
