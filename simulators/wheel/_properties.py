"""Properties of air and sorbent, tabulated so that the kernel needs no exp or log."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from simulators import air

GAS_CONSTANT = 8.314472  # J/(mol K)
WATER_MOLAR_MASS = 0.018015268  # kg/mol
WATER_HEAT_CAPACITY = 4186.0  # J/(kg K)
ISOTHERM_KELVIN = 293.15  # where the thesis's isotherms were measured
COLDEST, HOTTEST = -70.0, 200.0  # °C, the span of the tables
# Floors under "what is transferred", per kg of air, for a wheel that transfers nearly nothing.
LEAST_WATER = 1e-5  # kg
LEAST_ENERGY = 30.0  # J

_ROWS = 4096  # straight lines between so many rows are true to a few parts in a million


class Curve(NamedTuple):
    """A function's values at `start`, `start + 1/density`, and so on."""

    values: np.ndarray
    start: float
    density: float

    def at(self, argument: np.ndarray) -> np.ndarray:
        """The value, going straight on beyond the ends."""
        position = (argument - self.start) * self.density
        row = np.clip(position, 0, len(self.values) - 2).astype(int)
        return self.values[row] + (self.values[row + 1] - self.values[row]) * (position - row)


class Properties(NamedTuple):
    """What all points of a batch share."""

    humidity: Curve  # relative humidity [0-1] at `kelvin`, against loading
    loading: Curve  # the reverse, coarsely
    binding: Curve  # heat of wetting over R·`kelvin`, against loading; negative
    wetting: Curve  # heat of wetting, summed from the dry state [J/kg matrix]; negative
    saturation: Curve  # vapour pressure [Pa], against temperature
    exponential: Curve
    conductivity: tuple[float, ...]  # of air [W/(m K)], in rising powers of temperature
    driest: float  # loading [kg/kg]
    saturated: float  # loading [kg/kg]
    kelvin: float  # at which the isotherm was measured
    shifts: bool  # whether it moves with temperature

    def relative_humidity(self, loading: np.ndarray, temperature: np.ndarray) -> np.ndarray:
        """Of air in equilibrium with the wall [0-1]."""
        power = self.shifts * (self.kelvin / (temperature + air.ZERO_CELSIUS) - 1)
        return np.maximum(self.humidity.at(loading), 0) * np.exp(power * self.binding.at(loading))


def conductivity(temperature: air.Values) -> air.Values:
    """Thermal conductivity of air [W/(m K)] at a temperature [°C], from Kowalski (2013)."""
    kelvin = temperature + air.ZERO_CELSIUS
    square = kelvin * kelvin
    rising = (1.5277647e-10 * square + 0.0026126125) * np.sqrt(kelvin)
    return -0.019727906 + rising + 42.181833 / square


def latent_heat(temperature: air.Values) -> air.Values:
    """Of water [J/kg] at a temperature [°C]."""
    return air.LATENT_HEAT_AT_ZERO - (WATER_HEAT_CAPACITY - air.VAPOUR_HEAT_CAPACITY) * temperature


def tabulate(
    loading: np.ndarray,
    humidity: np.ndarray,
    temperature: float,
    polanyi: bool,
    heat_of_adsorption: float | None,
) -> Properties:
    """The tables for an isotherm at `temperature` [°C], given as points from dry to saturated.

    Without a `heat_of_adsorption` [J/kg], the heat of wetting is the adsorption potential.
    """
    kelvin = temperature + air.ZERO_CELSIUS
    thermal = GAS_CONSTANT * kelvin / WATER_MOLAR_MASS  # J/kg
    loadings = np.linspace(loading[0], loading[-1], _ROWS)
    humidities = np.interp(loadings, loading, humidity)
    if heat_of_adsorption is None:
        binding = np.log(np.maximum(humidities, humidities[1] / np.e**2))  # right in the mean
    else:
        binding = np.full(_ROWS, (latent_heat(temperature) - heat_of_adsorption) / thermal)
    # A level row at the dry end stops the logarithm from falling further where a step overshoots.
    step = loadings[1] - loadings[0]
    padded = np.append(loadings[0] - step, loadings)
    sums = np.append(0, np.cumsum(binding[1:] + binding[:-1]) * step / 2)
    even = np.linspace(0, 1, _ROWS)
    return Properties(
        _curve(loadings, humidities),
        _curve(even, np.interp(even, humidity, loading)),
        _curve(padded, np.append(binding[0], binding)),
        _curve(loadings, sums * thermal),
        *_for_any_sorbent(),
        driest=float(loading[0]),
        saturated=float(loading[-1]),
        kelvin=kelvin,
        shifts=polanyi or heat_of_adsorption is not None,
    )


@cache
def _for_any_sorbent() -> tuple[Curve, Curve, tuple[float, ...]]:
    temperatures = np.linspace(COLDEST, HOTTEST, 2 * _ROWS)
    exponents = np.linspace(-6, 6, 2 * _ROWS)
    quartic = Chebyshev.interpolate(conductivity, 4, domain=[-30, 150]).convert(kind=Polynomial)
    return (
        _curve(temperatures, air.saturation_pressure(temperatures)),
        _curve(exponents, np.exp(exponents)),
        tuple(map(float, quartic.coef)),
    )


def _curve(arguments: np.ndarray, values: np.ndarray) -> Curve:
    return Curve(values, float(arguments[0]), float((len(arguments) - 1) / np.ptp(arguments)))
