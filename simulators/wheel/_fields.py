"""The states of air and wall through one revolution."""

import numpy as np
import pandas as pd

from simulators import air
from simulators.wheel._grid import PosedPoints
from simulators.wheel._periodic import Attempt, iterate
from simulators.wheel._properties import GAS_CONSTANT, Properties
from simulators.wheel._revolution import REGENERATION
from simulators.wheel._solver import settle

_HALVINGS = 3  # fields are not extrapolated as outlets are, so they need a finer grid
_LEAST_HUMIDITY = 1e-6  # relative; keeps the logarithm finite


def fields(
    properties: Properties, posed: PosedPoints, streams: tuple[str, ...], depth: float
) -> pd.DataFrame | None:
    """The table that `Wheel.fields` describes, for one point. None if unsettled."""
    solution = settle(properties, posed)
    for _ in range(_HALVINGS):
        solution = settle(properties, posed, solution)
    if np.isnan(solution.outlets).any():
        return None
    once = Attempt(1, newton_tolerance=1e-4)
    grid = iterate(properties, posed, np.arange(1), solution, solution, once, record=True)

    pressure, widths = posed.rotor[0, 0], grid.widths[:, 0]
    positions = depth * (np.cumsum(widths) - widths / 2)
    ends = np.cumsum(grid.lengths[..., 0]).reshape(len(streams), -1)
    tables = []
    for sector, stream in enumerate(streams):
        # A step's second stage is the state at its end.
        steps = 2 * np.flatnonzero(grid.lengths[sector, 1::2, 0] > 0) + 1
        states = grid.stages[sector, steps, ..., 0]
        leaving = states[:, :: -1 if sector == REGENERATION else 1, 2:]
        entering = np.roll(leaving, 1, axis=1)
        entering[:, 0] = grid.inlets[sector, :2, 0]
        middle = ((entering + leaving) / 2)[:, :: -1 if sector == REGENERATION else 1]
        humidity, enthalpy = middle.reshape(-1, 2).T
        loading, wall_temperature = states[..., :2].reshape(-1, 2).T
        temperature = air.temperature_at_enthalpy(enthalpy, humidity)
        relative = air.relative_humidity(temperature, humidity, pressure)
        wall_relative = properties.relative_humidity(loading, wall_temperature)
        times = np.repeat(ends[sector, steps], len(widths))
        table = {
            "sector": stream,
            "angle": 360 * times / ends[-1, -1],
            "time": times,
            "position": np.tile(positions, len(steps)),
            "air_temperature": temperature,
            "wall_temperature": wall_temperature,
            "air_humidity": 1000 * humidity,
            "wall_humidity": 1000 * air.humidity_ratio(wall_temperature, wall_relative, pressure),
            "loading": loading,
            "air_chemical_potential": _potential(temperature, relative),
            "wall_chemical_potential": _potential(wall_temperature, wall_relative),
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True)


def _potential(temperature: np.ndarray, relative_humidity: np.ndarray) -> np.ndarray:
    """Of water, against the liquid at the same temperature [J/mol]."""
    logarithm = np.log(np.maximum(relative_humidity, _LEAST_HUMIDITY))
    return GAS_CONSTANT * (temperature + air.ZERO_CELSIUS) * logarithm
