"""A table of measured or catalogue points, checked against the wheel."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.errors import UsageError
from pipelines.tables import read_table
from simulators.base import checked_value, require_known
from simulators.protocol import Input
from simulators.wheel import OPERATING, Wheel

#: What can be measured, and its assumed standard uncertainty, which weighs it against the rest.
UNCERTAINTIES = {
    "process_outlet_temperature": 0.3,  # K
    "process_outlet_humidity": 0.2,  # g/kg
    "regeneration_outlet_temperature": 0.5,
    "regeneration_outlet_humidity": 0.4,
    "drying": 0.2,
    "process_pressure_drop": 3.0,  # Pa
    "regeneration_pressure_drop": 3.0,
}
GEOMETRY = ("diameter", "depth", "regeneration_fraction")


@dataclass(frozen=True)
class Measurements:
    """Points and what was measured at them. Both tables are indexed by the source's row numbers."""

    source: str
    points: pd.DataFrame
    values: pd.DataFrame  # NaN where nothing was measured
    uncertainty: pd.Series  # by column of `values`
    warnings: list[str]


def read_measurements(
    table: pd.DataFrame | str | Path,
    wheel: Wheel,
    given: Mapping[str, object],
    uncertainty: Mapping[str, float],
) -> Measurements:
    """The table's points and values, or else UsageError. `given` are the user's settings."""
    inputs = [declared.name for declared in wheel.inputs]
    if isinstance(table, pd.DataFrame):
        source, table = "The table", table.set_axis(range(1, len(table) + 1))
    else:
        units = {item.name: item.unit for item in (*wheel.inputs, *wheel.outputs)}
        source = str(table)
        table = read_table(table, {name: units[name] for name in (*inputs, *UNCERTAINTIES)})
        table = table.set_axis(list(table.attrs["lines"]))

    values = _numbers(source, table[[name for name in UNCERTAINTIES if name in table]])
    values = values.dropna(axis=1, how="all").dropna(how="all")
    if values.empty:
        raise UsageError(
            f"{source} has nothing to fit to. Give it a column for one or more of: "
            f"{', '.join(UNCERTAINTIES)}."
        )
    points = table.loc[values.index, [name for name in inputs if name in table]]
    for row, reason in wheel.check(points).items():
        if reason:
            raise UsageError(f"{source}, row {row}: {reason}. Correct or remove that row.")

    warnings = []
    named = {name.replace("_relative", "") for name in (*points, *given)}
    if assumed := [name for name in (*OPERATING, *GEOMETRY) if name not in named]:
        defaults = ", ".join(f"{name} = {wheel.settings[name]:g}" for name in assumed)
        warnings.append(f"Neither the table nor the settings give these, so {defaults}.")
    if unused := [str(name) for name in table if name not in (*inputs, *UNCERTAINTIES)]:
        warnings.append(f"These columns were not used: {', '.join(unused)}.")
    return Measurements(source, points, values, _uncertainty(uncertainty)[values.columns], warnings)


def _numbers(source: str, cells: pd.DataFrame) -> pd.DataFrame:
    numbers = cells.apply(pd.to_numeric, errors="coerce").astype(float)
    for row, column in np.argwhere((cells.notna() & ~np.isfinite(numbers)).to_numpy(bool)):
        raise UsageError(
            f"{source}, row {cells.index[row]}: {cells.columns[column]} is "
            f"{str(cells.iat[row, column])!r}. Give a number, or leave it blank."
        )
    return numbers


def _uncertainty(given: Mapping[str, float]) -> pd.Series:
    if not isinstance(given, Mapping):
        raise UsageError(
            "uncertainty must map measured outputs to numbers. Put a line such as "
            "uncertainty = {drying = 0.3} in a settings file."
        )
    require_known(given, list(UNCERTAINTIES), "uncertainty")
    checked = {
        name: checked_value(Input(f"the uncertainty of {name}", low=1e-3, high=1e3), value)
        for name, value in given.items()
    }
    return pd.Series({**UNCERTAINTIES, **checked})
