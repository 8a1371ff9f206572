"""Each hour's heat, power and water, from the air's states round the plant."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from simulators import air
from simulators._compiling import kernel
from simulators.sdec import cycle
from simulators.sdec.demand import SECONDS_PER_HOUR

_KW = 1 / (1000 * SECONDS_PER_HOUR)  # of a flow in kg/h that gains 1 J/kg
_ROUND_OFF = 1e-12  # kg/kg
#: The flows in which a first stage has a part of its own.
OF_EACH_STAGE = (
    "regeneration_flow",
    "heat_wheel_kw",
    "regeneration_heat_kw",
    "solar_heat_kw",
    "auxiliary_heat_kw",
    "moisture_removal_kg_h",
    "exhaust_water_kg_h",
    "condensate_kg_h",
)


class Flows(NamedTuple):
    """Columns for the whole plant, a value an hour."""

    process_flow: np.ndarray  # kg/h
    regeneration_flow: np.ndarray  # kg/h
    speed: np.ndarray  # rev/h
    sensible_gain_kw: np.ndarray
    cooling_kw: np.ndarray
    heat_wheel_kw: np.ndarray
    regeneration_heat_kw: np.ndarray
    solar_heat_kw: np.ndarray
    auxiliary_heat_kw: np.ndarray
    chiller_load_kw: np.ndarray
    supply_fan_kw: np.ndarray
    moisture_gain_kg_h: np.ndarray
    moisture_removal_kg_h: np.ndarray
    supply_water_kg_h: np.ndarray
    exhaust_water_kg_h: np.ndarray
    condensate_kg_h: np.ndarray


@kernel()
def fill_flows(
    hours: np.ndarray,
    process_flow: float,
    scale: float,
    plant: cycle.Hardware,
    states: np.ndarray,
    modes: np.ndarray,
    flows: Flows,
) -> None:
    """Work out `flows` for `scale` plants side by side, each with this supply of air [kg/h]."""
    supply = scale * process_flow
    for i in range(len(hours)):
        hour, t, x = hours[i], states[:, 0, i], states[:, 1, i]
        drying = modes[i] == cycle.DESICCANT
        regeneration = scale * hour.regeneration_flow * drying
        flows.process_flow[i], flows.regeneration_flow[i] = supply, regeneration
        flows.speed[i] = hour.speed * drying
        cooling = modes[i] >= cycle.INDIRECT
        intake = scale * plant.process_flow if cooling else supply  # with any working air
        working = intake - supply if plant.layout == cycle.DEW_POINT else supply
        # Recirculated air is cooled from its own state, not from the outdoors'.
        start = cycle.PROCESS_INLET if plant.layout == cycle.RECIRCULATION else cycle.OUTDOOR

        outdoor = air.enthalpy(t[start], x[start])
        supplied = air.enthalpy(t[cycle.SUPPLY], x[cycle.SUPPLY])
        recovered = _warming(t, x, cycle.EXHAUST_HUMIDIFIED, cycle.EXHAUST_WARMED)
        solar = regeneration * _warming(t, x, cycle.COLLECTOR_INLET, cycle.COLLECTOR_OUTLET)
        auxiliary = regeneration * _warming(t, x, cycle.COLLECTOR_OUTLET, cycle.REGENERATION)
        flows.sensible_gain_kw[i] = scale / 1000 * hour.sensible_gain
        flows.cooling_kw[i] = supply * _KW * (outdoor - supplied)
        if plant.layout in (cycle.DEW_POINT, cycle.WET_EXCHANGER):
            recovered = _warming(t, x, cycle.PRECOOLED, cycle.DRIED)
        flows.heat_wheel_kw[i] = intake * recovered
        flows.solar_heat_kw[i], flows.auxiliary_heat_kw[i] = solar, auxiliary
        flows.regeneration_heat_kw[i] = solar + auxiliary
        flows.supply_fan_kw[i] = supply * _warming(t, x, cycle.HUMIDIFIED, cycle.SUPPLY)

        released = regeneration * (x[cycle.REGENERATION_OUTLET] - x[cycle.REGENERATION])
        condensate = intake * (x[cycle.PROCESS_INLET] - x[cycle.PRECOOLED]) - released
        flows.moisture_gain_kg_h[i] = scale * hour.moisture_gain
        flows.moisture_removal_kg_h[i] = intake * (x[cycle.PROCESS_INLET] - x[cycle.DRIED])
        flows.supply_water_kg_h[i] = supply * (x[cycle.HUMIDIFIED] - x[cycle.PRECOOLED])
        dry = cycle.DRIED if plant.layout == cycle.DEW_POINT else cycle.EXHAUST_INLET
        flows.exhaust_water_kg_h[i] = working * (x[cycle.EXHAUST_WARMED] - x[dry])
        flows.condensate_kg_h[i] = condensate if condensate > _ROUND_OFF * supply else 0.0


@kernel()
def fill_chiller_load(
    hours: np.ndarray, supply: float, recirculates: bool, states: np.ndarray, loads: np.ndarray
) -> None:
    """What a plain coil would take [kW] from this supply of air [kg/h], to serve the room as well.

    It goes as far as the required supply state, or as far as the plant got in an unmet hour.
    Cooling below that to reach the dew point, and reheating, are left out, as is heat recovery.
    """
    start = cycle.PROCESS_INLET if recirculates else cycle.OUTDOOR
    for i in range(len(hours)):
        hour, t, x = hours[i], states[:, 0, i], states[:, 1, i]
        temperature = max(hour.required_temperature, t[cycle.SUPPLY]) - hour.fan_rise
        humidity = max(hour.required_humidity, x[cycle.SUPPLY])
        after = air.enthalpy(min(t[start], temperature), min(x[start], humidity))
        loads[i] = supply * _KW * (air.enthalpy(t[start], x[start]) - after)


@register_jitable
def _warming(t: np.ndarray, x: np.ndarray, inlet: int, outlet: int) -> float:
    """The heat that takes 1 kg/h of air from one point to another [kW]."""
    return _KW * air.heat_capacity(x[inlet]) * (t[outlet] - t[inlet])
