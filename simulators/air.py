"""Moist air. Temperatures in °C, humidity ratios in kg/kg dry air, pressures in Pa.

Each function takes numbers or arrays, and may also be called from a Numba kernel.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

Values = Any  # a float or an array of them

ZERO_CELSIUS = 273.15  # K
STANDARD_PRESSURE = 101325.0  # Pa
MOLAR_MASS_RATIO = 0.621945  # water over dry air
DRY_AIR_GAS_CONSTANT = 287.042  # J/(kg K)
DRY_AIR_HEAT_CAPACITY = 1006.0  # J/(kg K)
VAPOUR_HEAT_CAPACITY = 1860.0  # J/(kg K)
WATER_HEAT_CAPACITY = 4186.0  # J/(kg K)
LATENT_HEAT_AT_ZERO = 2501e3  # J/kg


@register_jitable
def saturation_pressure(temperature: Values) -> Values:
    """Vapour pressure over liquid water [Pa], by Hyland and Wexler (ASHRAE Fundamentals)."""
    kelvin = temperature + ZERO_CELSIUS
    cubic = 1.3914993 + kelvin * (-0.048640239 + kelvin * (4.1764768e-5 - 1.4452093e-8 * kelvin))
    return np.exp(-5800.2206 / kelvin + cubic + 6.5459673 * np.log(kelvin))


def ice_saturation(temperature: Values) -> Values:
    """The relative humidity [0-1] at which frost forms, by Hyland and Wexler. 1 above 0 °C."""
    celsius = np.minimum(temperature, 0.0)
    kelvin = celsius + ZERO_CELSIUS
    quartic = 6.2215701e-7 + kelvin * (2.0747825e-9 - 9.484024e-13 * kelvin)
    quartic = 6.3925247 + kelvin * (-9.677843e-3 + kelvin * quartic)
    over_ice = np.exp(-5674.5359 / kelvin + quartic + 4.1635019 * np.log(kelvin))
    return np.where(temperature < 0, over_ice / saturation_pressure(celsius), 1.0)


@register_jitable
def humidity_ratio(temperature: Values, relative_humidity: Values, pressure: Values) -> Values:
    """Humidity ratio [kg/kg] at a relative humidity [0-1]. Very large where water would boil."""
    vapour = np.minimum(relative_humidity * saturation_pressure(temperature), 0.999 * pressure)
    return MOLAR_MASS_RATIO * vapour / (pressure - vapour)


@register_jitable
def relative_humidity(temperature: Values, humidity: Values, pressure: Values) -> Values:
    """Relative humidity [0-1]; above 1 for supersaturated air."""
    return pressure * humidity / (MOLAR_MASS_RATIO + humidity) / saturation_pressure(temperature)


@register_jitable
def humidity_at_wet_bulb(temperature: Values, wet_bulb: Values, pressure: Values) -> Values:
    """Humidity ratio [kg/kg] of air that saturates adiabatically at `wet_bulb` (ASHRAE)."""
    saturated = humidity_ratio(wet_bulb, 1.0, pressure)
    vapour = LATENT_HEAT_AT_ZERO - WATER_HEAT_CAPACITY * wet_bulb
    gained = (vapour + VAPOUR_HEAT_CAPACITY * wet_bulb) * saturated
    given_up = DRY_AIR_HEAT_CAPACITY * (temperature - wet_bulb)
    return (gained - given_up) / (vapour + VAPOUR_HEAT_CAPACITY * temperature)


@register_jitable
def heat_capacity(humidity: Values) -> Values:
    """Heat capacity of moist air [J/(kg dry air K)]."""
    return DRY_AIR_HEAT_CAPACITY + VAPOUR_HEAT_CAPACITY * humidity


@register_jitable
def enthalpy(temperature: Values, humidity: Values) -> Values:
    """Enthalpy [J/kg dry air], from dry air and liquid water at 0 °C."""
    return heat_capacity(humidity) * temperature + LATENT_HEAT_AT_ZERO * humidity


@register_jitable
def temperature_at_enthalpy(specific_enthalpy: Values, humidity: Values) -> Values:
    """Temperature [°C] of air with this enthalpy [J/kg dry air] and humidity ratio."""
    return (specific_enthalpy - LATENT_HEAT_AT_ZERO * humidity) / heat_capacity(humidity)


@register_jitable
def density(temperature: Values, humidity: Values, pressure: Values) -> Values:
    """Density of the mixture [kg/m³]."""
    dry_air_pressure = pressure * MOLAR_MASS_RATIO / (MOLAR_MASS_RATIO + humidity)
    return (1 + humidity) * dry_air_pressure / (DRY_AIR_GAS_CONSTANT * (temperature + ZERO_CELSIUS))
