"""A tubular solid-oxide fuel cell at one voltage, after Lepszy, Rulik and Jędrzejewski."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from simulators.air import ZERO_CELSIUS
from simulators.base import BuiltinSimulator, caveats
from simulators.fluids import coolprop, look_up
from simulators.protocol import Input, Output

_GAS_CONSTANT = 8.314462  # J/(mol K)
_CHARGE = 2 * 96485.0  # C for each mole of hydrogen
_HEATING_VALUE = 241830.0  # J/mol, at 25 °C
_PRESSURE = 1e5  # Pa
_STEPS = 200
_GASES = ("Hydrogen", "Water", "Nitrogen", "Oxygen", "Argon")
_MOLAR_MASSES = np.array([2.01588, 18.01528, 28.0134, 31.9988, 39.948]) / 1000
_FUEL, _AIR = np.array([0.95, 0.01, 0.04, 0, 0]), np.array([0, 0, 0.781, 0.21, 0.009])
_FUEL_CHANGE, _AIR_CHANGE = np.array([-1, 1, 0, 0, 0]), np.array([0, 0, 0, -0.5, 0])


class FuelCell(BuiltinSimulator):
    """Fuel in the tubes and air round them, flowing the same way and sharing one temperature."""

    name = "fuel-cell"
    inputs = (
        Input("voltage", "V", 0.6, 0.1, 0.7),
        Input("excess_air", "", 4.0, 1.5, 12),
        Input("utilisation", "", 0.8, 0.1, 0.9),
        Input("air_flow", "kg/s", 1.0, 1e-4, 1000),
        Input("air_temperature", "°C", 500.0, 300, 900),
        Input("fuel_temperature", "°C", 20.0, 10, 900),
        Input("velocity", "m/s", 7.0, 0.5, 50),
        Input("tubes", "", 50.0, 1, 1e6),
    )
    outputs = (
        Output("power", "kW"),
        Output("efficiency"),
        Output("outlet_temperature", "°C"),
        Output("highest_temperature", "°C"),
        Output("cell_area", "m²"),
        Output("tube_diameter", "mm"),
        Output("tube_length", "m"),
        Output("fuel_pressure_drop", "kPa"),
        Output("air_pressure_drop", "kPa"),
    )

    def refusals(self, points: pd.DataFrame) -> pd.Series:
        coolprop()
        return super().refusals(points)

    def solve(self, points: pd.DataFrame) -> pd.DataFrame:
        given = {name: points[name].to_numpy()[:, None] for name in points}
        voltage, tubes = given["voltage"], given["tubes"]
        air_in = given["air_flow"] / (_AIR @ _MOLAR_MASSES)  # mol/s
        hydrogen = 2 * air_in * _AIR[3] / given["excess_air"]
        fuel_in, step = hydrogen / _FUEL[0], given["utilisation"] * hydrogen / _STEPS
        burnt = step * np.append(np.arange(_STEPS) + 0.5, _STEPS)  # each middle, then the end
        fuel = fuel_in[..., None] * _FUEL + burnt[..., None] * _FUEL_CHANGE
        air = air_in[..., None] * _AIR + burnt[..., None] * _AIR_CHANGE

        enthalpy, _ = _gas_tables()
        brought = fuel_in * (enthalpy(given["fuel_temperature"]) @ _FUEL)
        brought += air_in * (enthalpy(given["air_temperature"]) @ _AIR)
        temperature = _temperature(
            fuel + air, brought + (_HEATING_VALUE - _CHARGE * voltage) * burnt
        )
        inside = temperature[:, :-1]
        driving = 0.3 + 0.00093 * inside - voltage
        density = 1e4 * driving / (36.374 * np.exp(-0.006 * inside))  # A/m²
        areas = _CHARGE * step / density

        def section(moles: np.ndarray, celsius: np.ndarray) -> np.ndarray:
            return _volume(moles, celsius) / given["velocity"] / tubes

        tube = section(fuel_in, given["fuel_temperature"])
        annulus = section(air_in, given["air_temperature"])
        bore, casing = np.sqrt(4 / np.pi * tube), np.sqrt(4 / np.pi * (tube + annulus))
        lengths = areas / (np.pi * bore * tubes)
        drops = [
            _drop((_gradient(gas[:, :-1], inside, tubes * area, diameter) * lengths).sum(axis=1))
            for gas, area, diameter in ((fuel, tube, bore), (air, annulus, casing - bore))
        ]
        limits = {
            "the cell is above 1000 °C": temperature.max(axis=1) > 1000,
            "the tubes are under 5 mm": bore[:, 0] < 0.005,
            "a pressure drop is over 20 % of the inlet's": ~(np.maximum(*drops) <= 0.2 * _PRESSURE),
        }
        off = "voltage is off the cell's characteristic: lower it, or raise air_temperature"
        return (
            pd.DataFrame(
                {
                    "power": (_CHARGE * voltage * burnt)[:, -1] / 1000,
                    "efficiency": (_CHARGE * voltage * given["utilisation"])[:, 0] / _HEATING_VALUE,
                    "outlet_temperature": temperature[:, -1],
                    "highest_temperature": temperature.max(axis=1),
                    "cell_area": areas.sum(axis=1),
                    "tube_diameter": 1000 * bore[:, 0],
                    "tube_length": lengths.sum(axis=1),
                    "fuel_pressure_drop": drops[0] / 1000,
                    "air_pressure_drop": drops[1] / 1000,
                }
            )
            .where(pd.Series(works := (driving > 0).all(axis=1)), axis=0)
            .assign(status=np.where(works, caveats(limits), off))
        )


@cache
def _gas_tables() -> tuple[CubicSpline, CubicSpline]:
    """Against °C, for each ideal gas: its enthalpy above 25 °C [J/mol] and viscosity [Pa s]."""
    celsius = np.arange(5.0, 2600, 20)
    heat, viscosity = (
        np.column_stack([look_up(x, gas, T=celsius + ZERO_CELSIUS, Dmolar=1e-3) for gas in _GASES])
        for x in ("Hmolar", "V")
    )
    return CubicSpline(celsius, heat - heat[celsius == 25]), CubicSpline(celsius, viscosity)


def _temperature(moles: np.ndarray, enthalpy_flow: np.ndarray) -> np.ndarray:
    """Of these flows of each gas [mol/s], by Newton's method [°C]."""
    enthalpy, celsius = _gas_tables()[0], np.full(enthalpy_flow.shape, 800.0)
    for _ in range(5):
        excess = (moles * enthalpy(celsius)).sum(axis=-1) - enthalpy_flow
        celsius -= excess / (moles * enthalpy(celsius, 1)).sum(axis=-1)
    return celsius


def _volume(moles: np.ndarray, celsius: np.ndarray) -> np.ndarray:
    return moles * _GAS_CONSTANT * (celsius + ZERO_CELSIUS) / _PRESSURE


def _drop(at_inlet_pressure: np.ndarray) -> np.ndarray:
    """The gas expands as it goes, so p·dp is what adds up. NaN where it cannot get through."""
    left = 1 - 2 * at_inlet_pressure / _PRESSURE
    return _PRESSURE * (1 - np.sqrt(np.where(left > 0, left, np.nan)))


def _gradient(
    moles: np.ndarray, celsius: np.ndarray, area: np.ndarray, diameter: np.ndarray
) -> np.ndarray:
    """The pressure lost [Pa/m], with Churchill's friction factor for a smooth tube."""
    flux, speed = moles @ _MOLAR_MASSES / area, _volume(moles.sum(axis=-1), celsius) / area
    weights = moles * np.sqrt(_MOLAR_MASSES)
    viscosity = (weights * _gas_tables()[1](celsius)).sum(axis=-1) / weights.sum(axis=-1)
    reynolds = flux * diameter / viscosity
    turbulent = (2.457 * 0.9 * np.log(reynolds / 7)) ** 16 + (37530 / reynolds) ** 16
    friction = 8 * ((8 / reynolds) ** 12 + turbulent**-1.5) ** (1 / 12)
    return friction * flux * speed / 2 / diameter
