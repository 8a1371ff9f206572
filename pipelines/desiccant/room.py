"""Hourly room states, loads and operating hours, from a user's table."""

from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.errors import UsageError
from pipelines.tables import read_table
from simulators import air
from simulators.protocol import Input

_KEYS = (
    Input("month", "", None, 1, 12),
    Input("day", "", None, 1, 31),
    Input("hour", "", None, 0, 24),
)
_VALUES = (
    Input("room_temperature", "°C", None, 10, 40),
    Input("room_relative_humidity", "%", None, 5, 100),
    Input("room_humidity", "g/kg", None, 0.5, 50),
    Input("sensible_gain", "W", None, -1e9, 1e9),
    Input("moisture_gain", "kg/h", None, 0, 1e6),
    Input("operating", "", None, 0, 1),
)
_WHOLE = ("month", "day", "hour", "operating")


def read_room(
    path: Path, labels: pd.DataFrame, running: np.ndarray
) -> tuple[np.ndarray, dict[str, np.ndarray], list[str]]:
    """Match a room table to the weather's hours.

    Parameters
    ----------
    path : Path
    labels : DataFrame
        The weather's `month`, `day` and `hour`.
    running : ndarray of bool
        Which of those hours the schedule includes.

    Returns
    -------
    running, values, warnings
        The schedule less the hours that the table switches off, and its columns for those left.
    """
    table = read_table(path, {column.name: column.unit for column in (*_KEYS, *_VALUES)})
    keys, values = ([c for c in columns if c.name in table] for columns in (_KEYS, _VALUES))
    if not values:
        names = ", ".join(column.name for column in _VALUES)
        raise UsageError(f"{path} says nothing about the room. Give it any of the columns {names}.")
    if "room_humidity" in table and "room_relative_humidity" in table:
        raise UsageError(f"{path}: keep room_humidity or room_relative_humidity, not both.")
    for key in keys:
        _require_within(path, table, key, np.arange(len(table)))
    rows = _matching_rows(path, table, [key.name for key in keys], labels, running)
    if "operating" in table:
        _require_within(path, table, values.pop(), rows)
        switched_on = table["operating"].to_numpy()[rows] == 1
        running, rows = running.copy(), rows[switched_on]
        running[running] = switched_on
    for column in values:
        _require_within(path, table, column, rows)
    ignored = [str(name) for name in table if name not in [c.name for c in (*_KEYS, *_VALUES)]]
    warnings = [f"{path.name}: these columns were not used: {', '.join(ignored)}."] * bool(ignored)
    return running, {c.name: table[c.name].to_numpy()[rows] for c in values}, warnings


def require_unsaturated(path: Path, hours: np.ndarray, labels: pd.DataFrame) -> None:
    """Raise UsageError if the table's `room_humidity` is more than the room's air can hold."""
    state = hours["room_temperature"], hours["room_humidity"], hours["pressure"]
    foggy = air.relative_humidity(*state) > 1 + 1e-9
    if foggy.any():
        row = int(foggy.argmax())
        raise UsageError(
            f"{path}: the room is supersaturated at {_when(labels, row)}, with "
            f"{1000 * state[1][row]:.3g} g/kg at {state[0][row]:.3g} °C. Lower room_humidity."
        )


def _matching_rows(
    path: Path, table: pd.DataFrame, keys: list[str], labels: pd.DataFrame, running: np.ndarray
) -> np.ndarray:
    """The table's row for each running hour: by the labels that it has, or else by position."""
    if len(table) == len(labels) and np.array_equal(table[keys], labels[keys]):
        return np.flatnonzero(running)
    if not keys:
        raise UsageError(
            f"{path} has {len(table)} rows, but the weather has {len(labels)} hours. Give one row "
            "for each, or add the columns month, day and hour (or only hour, for a daily profile)."
        )
    if "hour" in keys:
        ours, theirs = set(table["hour"]), set(labels["hour"])
        for midnight, other in ((0, 24), (24, 0)):
            if midnight in ours and midnight not in theirs and other in theirs:
                span = "1 to 24" if other else "0 to 23"
                raise UsageError(
                    f"{path} has an hour {midnight}, but the weather labels its hours {span}. "
                    "Label them the same way, or the loads would be an hour off."
                )
    index = pd.MultiIndex.from_frame(table[keys].astype(int))
    if index.has_duplicates:
        line = table.attrs["lines"][int(index.duplicated().argmax())]
        raise UsageError(
            f"{path}, row {line} repeats an earlier row's {', '.join(keys)}. Remove it, or tell "
            "the rows apart with month, day and hour."
        )
    wanted = labels[running]
    rows = index.get_indexer(pd.MultiIndex.from_frame(wanted[keys].astype(int)))
    if (rows < 0).any():
        raise UsageError(
            f"{path} has no row for {_when(wanted, int(rows.argmin()))}, when the plant runs. Add "
            "it, or narrow the settings months and hours."
        )
    return rows


def _require_within(path: Path, table: pd.DataFrame, column: Input, rows: np.ndarray) -> None:
    values = table[column.name].to_numpy()[rows]
    whole = column.name in _WHOLE
    bad = ~((values >= column.low) & (values <= column.high)) | (whole & (values % 1 != 0))
    if bad.any():
        value, line = values[bad][0], table.attrs["lines"][rows[bad][0]]
        found = "blank" if np.isnan(value) else f"{value:g}"
        limits = f"{column.low:g} to {column.high:g} {column.unit}".rstrip()
        raise UsageError(
            f"{path}, row {line}: {column.name} is {found}. Give a "
            f"{'whole ' * whole}number from {limits}."
        )


def _when(labels: pd.DataFrame, row: int) -> str:
    return ", ".join(f"{key.name} {labels[key.name].iloc[row]:g}" for key in _KEYS)
