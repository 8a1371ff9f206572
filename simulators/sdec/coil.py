"""A chiller's coil and reheater: behind the desiccant plant, or in the conventional plant."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from simulators import air
from simulators._compiling import kernel
from simulators.sdec import cycle
from simulators.sdec.components import State, cooling_coil, heat_wheel
from simulators.sdec.demand import SECONDS_PER_HOUR

_ROUND_OFF = 1e-6  # K or g/kg


class Duties(NamedTuple):
    """A value an hour, for each kg/h of supply air."""

    coil_kw: np.ndarray
    reheat_kw: np.ndarray
    water_kg_h: np.ndarray  # that the coil drains

    @classmethod
    def none(cls, hours: int) -> "Duties":
        return cls(*np.zeros((3, hours)))


@kernel()
def back_up(hours: np.ndarray, states: np.ndarray, rows: np.ndarray, duties: Duties) -> None:
    """Make up what the plant misses in these hours, and move its supply state there."""
    for i in rows:
        inlet = (states[cycle.HUMIDIFIED, 0, i], states[cycle.HUMIDIFIED, 1, i])
        outlet = _condition(inlet, hours[i], duties, i)
        states[cycle.SUPPLY, 0, i] = outlet[0] + hours[i].fan_rise
        states[cycle.SUPPLY, 1, i] = outlet[1]


@kernel()
def run_conventional(
    hours: np.ndarray, effectiveness: float, states: np.ndarray, recirculates: bool, duties: Duties
) -> np.ndarray:
    """Heat wheel, coil and reheater. Gives whether each hour is met.

    It recirculates air as the desiccant plant in `states` does, where that lightens its load.
    """
    met = np.empty(len(hours), dtype=np.bool_)
    for i in range(len(hours)):
        hour = hours[i]
        inlet = (hour.outdoor_temperature, hour.outdoor_humidity)
        room = (hour.room_temperature, hour.room_humidity)
        inlet = heat_wheel(inlet, room, effectiveness)[0]
        returned = (states[cycle.PROCESS_INLET, 0, i], states[cycle.PROCESS_INLET, 1, i])
        if recirculates and air.enthalpy(*returned) < air.enthalpy(*inlet):
            inlet = returned
        outlet = _condition(inlet, hour, duties, i)
        too_warm = outlet[0] + hour.fan_rise - hour.required_temperature
        met[i] = max(too_warm, 1000 * (outlet[1] - hour.required_humidity)) <= _ROUND_OFF
    return met


@register_jitable
def _condition(inlet: State, hour: cycle.Hour, duties: Duties, row: int) -> State:
    warmest = hour.required_temperature - hour.fan_rise
    cold, outlet = cooling_coil(inlet, warmest, hour.required_humidity, hour.pressure)
    per_kg_h = 1 / (1000 * SECONDS_PER_HOUR)
    duties.coil_kw[row] = per_kg_h * (air.enthalpy(*inlet) - air.enthalpy(*cold))
    duties.reheat_kw[row] = per_kg_h * (air.enthalpy(*outlet) - air.enthalpy(*cold))
    duties.water_kg_h[row] = inlet[1] - cold[1]
    return outlet
