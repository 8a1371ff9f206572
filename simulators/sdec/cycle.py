"""The compiled hourly loops: which mode each hour takes, and the air's state all round the plant.

`hours` are `demand.HOUR` records. `states` is indexed by point, then temperature [°C] or humidity
ratio [kg/kg], then hour. A part that is off or absent passes its air on unchanged.

Every layout is made of one stage: air → desiccant wheel → cooler, and → collector → heater → wheel.
Layouts differ in which air enters where, and in their cooler. Two stages are this one twice.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from simulators import air
from simulators._compiling import kernel
from simulators.sdec import components as parts
from simulators.sdec.components import State, collector_rise, drained, heat_wheel, humidifier
from simulators.sdec.demand import SECONDS_PER_HOUR

#: The state points, in the order that the air meets them.
POINTS = (
    "outdoor",
    "process_outlet",
    "precooled",
    "humidified",
    "supply",
    "room",
    "exhaust_humidified",
    "exhaust_warmed",
    "collector_inlet",
    "collector_outlet",
    "regeneration",
    "regeneration_outlet",
)
#: Two more, which differ from the outdoors and the room only in some layouts.
INLET_POINTS = ("process_inlet", "exhaust_inlet")
ALL_POINTS = (*POINTS, *INLET_POINTS)
OUTDOOR, DRIED, PRECOOLED, HUMIDIFIED, SUPPLY, ROOM, EXHAUST_HUMIDIFIED, EXHAUST_WARMED = range(8)
COLLECTOR_INLET, COLLECTOR_OUTLET, REGENERATION, REGENERATION_OUTLET = range(8, 12)
PROCESS_INLET, EXHAUST_INLET = 12, 13

BASIC, ENTHALPY_WHEEL, DEW_POINT, WET_EXCHANGER, RECIRCULATION, TWO_STAGE = range(6)

VENTILATION, DIRECT, INDIRECT, DESICCANT = 1, 2, 3, 4

# A kelvin of regeneration moves the supply by about a tenth of a kelvin or of a g/kg. Weighting
# the collector's shortfall by that lets one tolerance serve all three.
_COLLECTOR_WEIGHT = 0.1
_HEATER_DEAD_BAND = 0.02  # K: the search ends this close above the collector's outlet
_ROUND_OFF = 1e-9  # K: a throttled cooler ends on its target

Hour = Any  # one `demand.HOUR` record


class Hardware(NamedTuple):
    """The settings that the compiled code needs."""

    process_flow: float  # through a rotor [kg/h]
    effectiveness: float  # of the heat wheel, or of the cooler in its place
    humidifier_limit: float  # relative humidity, 0-1
    collector_area: float  # of a stage [m²]
    min_irradiance: float  # W/m²
    outdoor_regeneration: bool
    layout: int
    recovery: tuple[float, float]  # the enthalpy wheel's sensible and latent effectiveness
    working_share: float  # of a dew-point cooler's air
    fresh_share: float  # of recirculated air


@kernel()
def run_without_drying(hours: np.ndarray, plant: Hardware, states: np.ndarray) -> np.ndarray:
    """Each hour's mode. Fills `states` for modes 1-3, and up to the exhaust humidifier for 4."""
    modes = np.empty(len(hours), dtype=np.int64)
    for i in range(len(hours)):
        hour = hours[i]
        outdoor = (hour.outdoor_temperature, hour.outdoor_humidity)
        room = (hour.room_temperature, hour.room_humidity)
        dry_enough = hour.outdoor_humidity < hour.required_humidity
        warmest = hour.required_temperature - hour.fan_rise
        mode, inlet, precooled, humidified = VENTILATION, outdoor, outdoor, outdoor
        source = exhaust = warmed = room
        if dry_enough and humidified[0] > warmest:
            mode, humidified = DIRECT, _humidify_supply(outdoor, hour, plant)
        if not dry_enough or humidified[0] > warmest:
            if plant.layout == ENTHALPY_WHEEL:
                inlet, source = parts.enthalpy_wheel(outdoor, room, *plant.recovery)
            mode, exhaust = DESICCANT, _humidify_exhaust(source, hour, plant)
            if inlet[1] < hour.required_humidity:
                precooled, warmed = _cool(inlet, exhaust, warmest, hour, plant)
                humidified = _humidify_supply(precooled, hour, plant)
                mode = INDIRECT if humidified[0] <= warmest + _ROUND_OFF else DESICCANT
        if mode == DESICCANT and plant.layout == RECIRCULATION:
            inlet, source = parts.mixed(room, outdoor, plant.fresh_share), outdoor
            exhaust = _humidify_exhaust(source, hour, plant)
        modes[i] = mode
        idle = _regeneration_air(warmed, hour, plant)
        supply = (humidified[0] + hour.fan_rise, humidified[1])
        supply_side = (outdoor, inlet, precooled, humidified, supply)
        exhaust_side = (room, exhaust, warmed, idle, idle, idle, idle)
        _store(states, i, OUTDOOR, supply_side + exhaust_side + (inlet, source))
    return modes


@kernel()
def idle_first_stage(hours: np.ndarray, states: np.ndarray) -> None:
    """Fill the `states` of a first stage, which takes outdoor air on both sides."""
    for i in range(len(hours)):
        for point in range(len(states)):
            _store(states, i, point, ((hours[i].outdoor_temperature, hours[i].outdoor_humidity),))


@kernel()
def start_first_stage(
    hours: np.ndarray, plant: Hardware, states: np.ndarray, rows: np.ndarray
) -> None:
    """Switch on its exhaust humidifier in these hours."""
    for i in rows:
        outdoor = (hours[i].outdoor_temperature, hours[i].outdoor_humidity)
        _store(states, i, EXHAUST_HUMIDIFIED, (_humidify_exhaust(outdoor, hours[i], plant),))


@kernel()
def precool(dried: np.ndarray, exhaust: np.ndarray, plant: Hardware) -> np.ndarray:
    """A first stage's wheel outlets [°C, g/kg], 2 × rows, after its heat wheel."""
    cooled = np.empty(dried.shape)
    for k in range(dried.shape[1]):
        process = (dried[0, k], max(dried[1, k], 0.0) / 1000)
        state = heat_wheel(process, (exhaust[0, k], exhaust[1, k]), plant.effectiveness)[0]
        cooled[0, k], cooled[1, k] = state[0], 1000 * state[1]
    return cooled


@kernel()
def shortfalls(
    hours: np.ndarray,
    plant: Hardware,
    states: np.ndarray,
    rows: np.ndarray,
    regeneration: np.ndarray,
    dried: np.ndarray,
) -> np.ndarray:
    """By how much trial regeneration temperatures fail: 3 × rows, each at most 0 where it is met.

    The three are the supply's excess temperature [K] and humidity [g/kg], and the collector's
    excess over the trial. `dried` is the wheel's process outlet [°C, g/kg], 2 × rows.
    """
    result = np.empty((3, len(rows)))
    for k in range(len(rows)):
        i = rows[k]
        hour = hours[i]
        process = (dried[0, k], max(dried[1, k], 0.0) / 1000)
        exhaust = (states[EXHAUST_HUMIDIFIED, 0, i], states[EXHAUST_HUMIDIFIED, 1, i])
        precooled, warmed = _cool(process, exhaust, -np.inf, hour, plant)
        # Asking whether the humidifier can reach the target needs no iteration, and has no kink.
        warmest = hour.required_temperature - hour.fan_rise
        enthalpy = air.enthalpy(precooled[0], precooled[1])
        reached = air.temperature_at_enthalpy(enthalpy, hour.wettest_supply)
        if _has_cooler(plant):
            reached = precooled[0]
        elif precooled[0] <= warmest:
            reached = min(reached, precooled[0])
        _, solar = _collect(warmed, hour, plant)
        result[0, k] = reached - warmest
        result[1, k] = 1000 * (process[1] - hour.required_humidity)
        result[2, k] = _COLLECTOR_WEIGHT * (solar - regeneration[k])
    return result


@kernel()
def run_with_drying(
    hours: np.ndarray,
    plant: Hardware,
    states: np.ndarray,
    rows: np.ndarray,
    regeneration: np.ndarray,
    dried: np.ndarray,
) -> None:
    """Fill `states` for mode-4 hours, from each one's regeneration temperature and wheel outlet."""
    for k in range(len(rows)):
        i = rows[k]
        hour = hours[i]
        process = drained((dried[0, k], max(dried[1, k], 0.0) / 1000), hour.pressure)
        room = (hour.room_temperature, hour.room_humidity)
        exhaust = (states[EXHAUST_HUMIDIFIED, 0, i], states[EXHAUST_HUMIDIFIED, 1, i])
        warmest = hour.required_temperature - hour.fan_rise
        precooled, warmed = _cool(process, exhaust, warmest, hour, plant)
        if precooled[1] > exhaust[1]:  # else the exhaust is too warm to reach its dew point
            precooled = drained(precooled, hour.pressure)
        humidified = _humidify_supply(precooled, hour, plant)
        supply = (humidified[0] + hour.fan_rise, humidified[1])

        inlet, solar = _collect(warmed, hour, plant)
        hot = (max(regeneration[k], inlet[0]), inlet[1])
        if solar > hot[0] - _HEATER_DEAD_BAND and solar > inlet[0]:
            solar = hot[0]  # at the maximum temperature, a bypass spills the sun's surplus
        wet = (states[PROCESS_INLET, 0, i], states[PROCESS_INLET, 1, i])
        spent = drained(_regeneration_outlet(hot, wet, process, hour, plant), hour.pressure)
        supply_side = (process, precooled, humidified, supply)
        exhaust_side = (room, exhaust, warmed, inlet, (solar, inlet[1]), hot, spent)
        _store(states, i, DRIED, supply_side + exhaust_side)


@register_jitable
def _humidify_supply(inlet: State, hour: Hour, plant: Hardware) -> State:
    if _has_cooler(plant):
        return inlet
    return humidifier(inlet, hour.required_humidity, plant.humidifier_limit, hour.pressure)


@register_jitable
def _humidify_exhaust(inlet: State, hour: Hour, plant: Hardware) -> State:
    if _has_cooler(plant):
        return inlet
    return humidifier(inlet, np.inf, plant.humidifier_limit, hour.pressure)


@register_jitable
def _has_cooler(plant: Hardware) -> bool:
    return plant.layout == DEW_POINT or plant.layout == WET_EXCHANGER


@register_jitable
def _cool(
    inlet: State, exhaust: State, target: float, hour: Hour, plant: Hardware
) -> tuple[State, State]:
    """The cooled supply, and the air that took its heat. Only a cooler is throttled to `target`."""
    if not _has_cooler(plant):
        return heat_wheel(inlet, exhaust, plant.effectiveness)
    if plant.layout == DEW_POINT:
        # Its working air is cooled with the rest before it turns back, and gives that heat too.
        sink = parts.dew_point(inlet[1], 1.0, hour.pressure)
        working, load = inlet, 1 / plant.working_share - 1
    else:
        sink = parts.at_relative_humidity(air.enthalpy(*exhaust), 1.0, hour.pressure, 20.0)[0]
        working, load = exhaust, 1.0
    coolest = max(inlet[0] - plant.effectiveness * (inlet[0] - sink), target)
    return parts.wet_channel_cooler(inlet, coolest, working, load, hour.pressure)


@register_jitable
def _regeneration_air(warmed: State, hour: Hour, plant: Hardware) -> State:
    if plant.outdoor_regeneration:
        return hour.outdoor_temperature, hour.outdoor_humidity
    return (hour.room_temperature, hour.room_humidity) if plant.layout == DEW_POINT else warmed


@register_jitable
def _collect(warmed: State, hour: Hour, plant: Hardware) -> tuple[State, float]:
    """The collector's inlet state, and its outlet temperature."""
    outdoor = (hour.outdoor_temperature, hour.outdoor_humidity)
    inlet = _regeneration_air(warmed, hour, plant)
    if plant.collector_area == 0 or hour.irradiance < plant.min_irradiance:
        return inlet, inlet[0]
    capacity = hour.regeneration_flow / SECONDS_PER_HOUR * air.heat_capacity(inlet[1])
    return inlet, inlet[0] + collector_rise(
        inlet[0] - outdoor[0],
        hour.irradiance,
        hour.collector_optics,
        hour.collector_loss,
        capacity / plant.collector_area,
    )


@register_jitable
def _regeneration_outlet(
    inlet: State, wet: State, dried: State, hour: Hour, plant: Hardware
) -> State:
    """From the wheel's water and energy balances, so that they close for any wheel model."""
    ratio = plant.process_flow / hour.regeneration_flow
    enthalpy = air.enthalpy(*inlet) - ratio * (air.enthalpy(*dried) - air.enthalpy(*wet))
    humidity = inlet[1] + ratio * (wet[1] - dried[1])
    return air.temperature_at_enthalpy(enthalpy, humidity), humidity


@register_jitable
def _store(states: np.ndarray, row: int, first: int, values: tuple[State, ...]) -> None:
    for offset, (temperature, humidity) in enumerate(values):
        states[first + offset, 0, row] = temperature
        states[first + offset, 1, row] = humidity
