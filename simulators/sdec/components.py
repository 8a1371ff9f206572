"""The plant's parts, each a function of air states, for use in compiled code.

A state is a pair of temperature [°C] and humidity ratio [kg/kg].
"""

import numpy as np
from numba.extending import register_jitable

from simulators import air

State = tuple[float, float]

# A table spares the hourly loops an exponential and a logarithm at every step of an iteration.
# Its chords lie up to 7e-7 above the curve, so it is lowered to keep every state unsaturated.
_COLDEST, _HOTTEST, _SPACING = -50.0, 170.0, 0.02  # °C, °C, K
_SATURATION = (1 - 1e-6) * air.saturation_pressure(np.arange(_COLDEST, _HOTTEST, _SPACING))  # Pa

COLDEST_COIL = 2.0  # °C; a colder one would frost
_COIL_SATURATION = 0.9  # of the air that leaves a wet coil

_NEWTON_STEPS = 50
_LAST_STEP = 1e-3  # K: the error that remains after it is a ten-thousandth of that


@register_jitable
def _saturation_pressure(temperature: float) -> tuple[float, float]:
    """The vapour pressure over water [Pa], and its slope [Pa/K]."""
    place = max((temperature - _COLDEST) * (1 / _SPACING), 0.0)
    below = int(place) if place < len(_SATURATION) - 2 else len(_SATURATION) - 2
    rise = _SATURATION[below + 1] - _SATURATION[below]
    return _SATURATION[below] + (place - below) * rise, rise * (1 / _SPACING)


@register_jitable
def at_relative_humidity(enthalpy: float, relative: float, pressure: float, guess: float) -> State:
    """The state with this enthalpy [J/kg] and relative humidity [0-1], from a guess [°C]."""
    temperature = guess
    for _ in range(_NEWTON_STEPS):
        # At this enthalpy x = sensible/latent, so the vapour has sensible/whole of the pressure.
        sensible = enthalpy - air.DRY_AIR_HEAT_CAPACITY * temperature
        latent = air.LATENT_HEAT_AT_ZERO + air.VAPOUR_HEAT_CAPACITY * temperature
        whole = sensible + air.MOLAR_MASS_RATIO * latent
        whole_slope = air.MOLAR_MASS_RATIO * air.VAPOUR_HEAT_CAPACITY - air.DRY_AIR_HEAT_CAPACITY
        saturation, saturation_slope = _saturation_pressure(temperature)
        excess = relative * saturation * whole - pressure * sensible
        slope = relative * (saturation_slope * whole + saturation * whole_slope)
        step = excess / (slope + pressure * air.DRY_AIR_HEAT_CAPACITY)
        temperature -= step
        if abs(step) < _LAST_STEP:
            break
    sensible = enthalpy - air.DRY_AIR_HEAT_CAPACITY * temperature
    return temperature, sensible / (
        air.LATENT_HEAT_AT_ZERO + air.VAPOUR_HEAT_CAPACITY * temperature
    )


@register_jitable
def _is_within(state: State, relative: float, pressure: float) -> bool:
    """Whether the state's relative humidity is at most this [0-1]."""
    temperature, humidity = state
    limit = relative * _saturation_pressure(temperature)[0]
    return pressure * humidity <= limit * (air.MOLAR_MASS_RATIO + humidity)


@register_jitable
def humidifier(inlet: State, wettest: float, relative_limit: float, pressure: float) -> State:
    """Add water at constant enthalpy, up to a humidity ratio or a relative humidity [0-1]."""
    temperature, humidity = inlet
    enthalpy = air.enthalpy(temperature, humidity)
    outlet = air.temperature_at_enthalpy(enthalpy, wettest), wettest
    if wettest == np.inf or not _is_within(outlet, relative_limit, pressure):
        # Any guess converges; one near the wet-bulb temperatures of summer air saves steps.
        guess = min(temperature - 3, 20.0)
        outlet = at_relative_humidity(enthalpy, relative_limit, pressure, guess)
    return outlet if outlet[1] > humidity else inlet


@register_jitable
def drained(state: State, pressure: float) -> State:
    """The state after any fog has condensed and warmed the air to saturation."""
    if _is_within(state, 1.0, pressure):
        return state
    return at_relative_humidity(air.enthalpy(state[0], state[1]), 1.0, pressure, 30.0)


@register_jitable
def heat_wheel(supply: State, exhaust: State, effectiveness: float) -> tuple[State, State]:
    """Both outlets for equal dry-air flows. The wheel stops rather than warm the supply."""
    supply_capacity, exhaust_capacity = air.heat_capacity(supply[1]), air.heat_capacity(exhaust[1])
    heat = effectiveness * min(supply_capacity, exhaust_capacity) * max(supply[0] - exhaust[0], 0.0)
    return (
        (supply[0] - heat / supply_capacity, supply[1]),
        (exhaust[0] + heat / exhaust_capacity, exhaust[1]),
    )


@register_jitable
def mixed(first: State, second: State, share: float) -> State:
    """The mixture with this share of the second air."""
    humidity = first[1] + share * (second[1] - first[1])
    enthalpy = (1 - share) * air.enthalpy(*first) + share * air.enthalpy(*second)
    return air.temperature_at_enthalpy(enthalpy, humidity), humidity


@register_jitable
def enthalpy_wheel(
    supply: State, exhaust: State, sensible: float, latent: float
) -> tuple[State, State]:
    """Both outlets for equal dry-air flows. It stops unless it lowers the supply's enthalpy."""
    if air.enthalpy(*supply) <= air.enthalpy(*exhaust):
        return supply, exhaust
    water = latent * (supply[1] - exhaust[1])
    outlet = supply[0] - sensible * (supply[0] - exhaust[0]), supply[1] - water
    enthalpy = air.enthalpy(*exhaust) + air.enthalpy(*supply) - air.enthalpy(*outlet)
    return outlet, (air.temperature_at_enthalpy(enthalpy, exhaust[1] + water), exhaust[1] + water)


@register_jitable
def saturated_humidity(temperature: float, relative: float, pressure: float) -> float:
    """The humidity ratio at this relative humidity [0-1]. It stays finite at boiling."""
    vapour = min(relative * _saturation_pressure(temperature)[0], 0.9 * pressure)
    return air.MOLAR_MASS_RATIO * vapour / (pressure - vapour)


@register_jitable
def dew_point(humidity: float, relative: float, pressure: float) -> float:
    """The temperature at which this humidity ratio is this relative humidity [0-1]."""
    vapour = pressure * humidity / (air.MOLAR_MASS_RATIO + humidity) / relative
    row = min(max(int(np.searchsorted(_SATURATION, vapour)) - 1, 0), len(_SATURATION) - 2)
    within = (vapour - _SATURATION[row]) / (_SATURATION[row + 1] - _SATURATION[row])
    return _COLDEST + _SPACING * (row + max(within, 0.0))


@register_jitable
def wet_channel_cooler(
    supply: State, coolest: float, working: State, load: float, pressure: float
) -> tuple[State, State]:
    """Cool the supply at constant humidity, down to `coolest` at most, by evaporating water.

    Each kg of `working` air takes up `load` times the heat that a kg of supply air gives. It leaves
    saturated, and no warmer than the supply enters. Gives both outlets.
    """
    capacity, entering = air.heat_capacity(supply[1]), air.enthalpy(*working)
    most = air.enthalpy(supply[0], saturated_humidity(supply[0], 1.0, pressure)) - entering
    heat = min(capacity * (supply[0] - coolest), most / load)
    if heat <= 0:
        return supply, working
    spent = at_relative_humidity(entering + load * heat, 1.0, pressure, min(supply[0], 40.0))
    return (supply[0] - heat / capacity, supply[1]), spent


@register_jitable
def cooling_coil(
    inlet: State, warmest: float, wettest: float, pressure: float
) -> tuple[State, State]:
    """The air after a coil that brings it within these limits, and after the reheater."""
    temperature, humidity = min(inlet[0], max(warmest, COLDEST_COIL)), inlet[1]
    if humidity > wettest:
        wet = min(temperature, max(dew_point(wettest, _COIL_SATURATION, pressure), COLDEST_COIL))
        driest = saturated_humidity(COLDEST_COIL, _COIL_SATURATION, pressure)
        left = saturated_humidity(wet, _COIL_SATURATION, pressure) if wet < inlet[0] else 1.0
        humidity = min(humidity, max(min(wettest, left), driest))
        return (wet, humidity), (temperature, humidity)
    if temperature < inlet[0]:
        humidity = min(humidity, saturated_humidity(temperature, 1.0, pressure))
    return (temperature, humidity), (temperature, humidity)


@register_jitable
def collector_rise(
    above_outdoors: float, irradiance: float, optics: float, loss: float, capacity_per_area: float
) -> float:
    """How much the collector warms its air [K]; zero where it would cool it.

    Solves η = optics - loss·(t_mean - t_outdoor)/irradiance for air that enters `above_outdoors`
    [K], with the stream's heat capacity rate per collector area [W/(m² K)].
    """
    gain_at_inlet = max(optics * irradiance - loss * above_outdoors, 0.0)
    # In a trickle of air the mean-temperature form would overshoot the stagnation temperature.
    return gain_at_inlet / max(capacity_per_area + loss / 2, loss)
