"""Hourly room states, loads and operating hours: a user's table, or EnergyPlus's or TRNSYS's."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.errors import UsageError
from pipelines.tables.naming import Meaning, NamedTable, Naming, read_named, title_words
from pipelines.tables.times import TIME_NAMES, TIME_TEXTS, read_stamps, time_meaning
from simulators import air
from simulators.protocol import Input
from simulators.units import quantity
from simulators.weather import Weather

_KEYS = (
    Input("month", "", None, 1, 12),
    Input("day", "", None, 1, 31),
    Input("hour", "", None, 0, 24),
)
_VALUES = (
    Input("sensible_gain", "W", None, -1e9, 1e9),
    Input("room_temperature", "°C", None, 10, 40),
    Input("room_relative_humidity", "%", None, 5, 100),
    Input("room_humidity", "g/kg", None, 0.5, 50),
    Input("moisture_gain", "kg/h", None, 0, 1e6),
    Input("latent_gain", "W", None, 0, 1e9),
    Input("operating", "", None, 0, 1),
)
_WHOLE = ("month", "day", "hour", "operating")
# EnergyPlus's output variables, the best first, and the labels of TRNSYS's multizone building.
_PROGRAMS = (
    ("sensible_gain", r".*:Zone Ideal Loads Zone Sensible Cooling Rate"),
    ("sensible_gain", r".*:Zone Air System Sensible Cooling Rate"),
    ("sensible_gain", r".*:Zone (Ideal Loads Zone|Air System) Sensible Cooling Energy"),
    ("sensible_gain", r"QCOOL(_\w+)?"),
    ("sensible_gain", r"QSENS(_\w+)?"),
    ("latent_gain", r".*:Zone Ideal Loads Zone Latent Cooling (Rate|Energy)"),
    ("room_temperature", r".*:Zone Mean Air Temperature"),
    ("room_temperature", r".*:Zone Air Temperature|TAIR(_\w+)?"),
    ("room_relative_humidity", r".*:Zone Air Relative Humidity|RELHUM(_\w+)?"),
)
_VAPOUR_ENTHALPY = air.LATENT_HEAT_AT_ZERO + 25 * air.VAPOUR_HEAT_CAPACITY  # J/kg, in a room
_WARM = 26.0  # °C outdoors, from which no room needs heating
_DAYS_BEFORE = np.cumsum([0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30])


def read_room(
    path: Path, weather: Weather, running: np.ndarray, columns: Mapping[str, str]
) -> tuple[np.ndarray, dict[str, np.ndarray], list[str]]:
    """Match a room table to the weather's hours.

    Parameters
    ----------
    path : Path
    weather : Weather
    running : ndarray of bool
        Which of its hours the schedule includes.
    columns : mapping
        The user's titles for our names.

    Returns
    -------
    running, values, warnings
        The schedule less the hours that the table switches off, and its columns for those left.
    """
    names = [*(column.name for column in _VALUES), *TIME_NAMES]
    named = read_named(
        path, Naming(names, _meaning, columns, "room_columns", "--room-column"), TIME_TEXTS
    )
    values = [column for column in _VALUES if column.name in named.titles]
    if not values:
        raise named.lacks(
            f"says nothing about the room, in any of {', '.join(names[:7])}", names[0]
        )
    for one, other in (
        ("room_humidity", "room_relative_humidity"),
        ("moisture_gain", "latent_gain"),
    ):
        if one in named.titles and other in named.titles:
            raise UsageError(f"{path}: keep {one} or {other}, not both.")
    table = _by_hour(named, values, weather)
    keys = [key for key in _KEYS if key.name in table]
    for key in keys:
        _require_within(path, table, key, np.arange(len(table)))
    rows = _matching_rows(path, table, [key.name for key in keys], weather.hours, running)
    if "operating" in table:
        _require_within(path, table, values.pop(), rows)
        switched_on = table["operating"].to_numpy()[rows] == 1
        running, rows = running.copy(), rows[switched_on]
        running[running] = switched_on
    for column in values:
        _require_within(path, table, column, rows)
    hourly = {column.name: table[column.name].to_numpy()[rows] for column in values}
    if "latent_gain" in hourly:
        hourly["moisture_gain"] = 3600 * hourly.pop("latent_gain") / _VAPOUR_ENTHALPY
    if "sensible_gain" in hourly:
        _require_sign(
            named, hourly["sensible_gain"], weather.hours["temperature"].to_numpy()[running]
        )
    return running, hourly, _understood(path, named)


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


def _meaning(title: str) -> Meaning | None:
    words, unit = title_words(title)
    for column in _VALUES:
        if "".join(words) == column.name.replace("_", ""):
            return Meaning(column.name, unit)
    for rank, (name, pattern) in enumerate(_PROGRAMS, 1):
        if re.match(rf"(?:{pattern})\s*(\[|$)", title):
            return Meaning(name, unit, 2 * rank + ("Hourly" not in title))
    return time_meaning(title)


def _by_hour(named: NamedTable, values: list[Input], weather: Weather) -> pd.DataFrame:
    """The values in our units and the keys that there are, indexed by the file's row numbers.

    Rows with time stamps are labelled as the weather's hours are, and averaged to those.
    """
    is_energy = {
        c.name: c.unit == "W" and quantity(named.units[c.name]) == quantity("Wh") for c in values
    }
    table = pd.DataFrame(
        {c.name: named.in_unit(c.name, "Wh" if is_energy[c.name] else c.unit) for c in values},
        named.values.index,
    )
    keys = [key.name for key in _KEYS if key.name in named.titles]
    is_stamped = set(TIME_TEXTS) & set(named.titles) or "minute" in named.titles
    if not is_stamped or (stamps := read_stamps(named)) is None:
        return table.join(named.values[keys])
    minutes = stamps["minute"].to_numpy()
    if "offset" in stamps and weather.origin.timezone is not None:
        minutes = minutes - stamps["offset"].to_numpy() + 60 * weather.origin.timezone
    months = stamps["month"].to_numpy().astype(int).clip(1, 12)
    days = _DAYS_BEFORE[months - 1] + stamps["day"].to_numpy() - 1
    closing = weather.origin.closing or (stamps["minute"] == 1440).any() or "year" not in stamps
    starts = 24 * days + (np.ceil(minutes / 60) - 1 if closing else minutes // 60)
    has_leap_day = ((months == 2) & (stamps["day"] == 29)).any()
    starts = starts + weather.origin.closing - (weather.hours["hour"].max() == 24)
    if not has_leap_day:  # an hour pushed into it belongs to the day beyond
        starts = np.where(starts // 24 == 59, starts + np.where(months == 2, 24, -24), starts)
    starts = starts.astype(int) % (366 * 24)
    # A simulation's design days and its row for the start come before the year, and give way to it.
    visits = np.cumsum(np.diff(starts, prepend=-1) != 0)
    hourly = table.groupby(visits).agg({n: "sum" if is_energy[n] else "mean" for n in table})
    hourly = hourly.where(table.groupby(visits).count() > 0)
    first = np.flatnonzero(np.diff(visits, prepend=0))
    dates = pd.Timestamp("2004") + pd.to_timedelta(starts[first] // 24, "D")
    hour = starts[first] % 24 + (weather.hours["hour"].max() == 24)
    hourly = hourly.assign(month=dates.month, day=dates.day, hour=hour).set_axis(table.index[first])
    return (
        hourly
        if "year" in stamps
        else hourly.drop_duplicates(["month", "day", "hour"], keep="last")
    )


def _require_sign(named: NamedTable, gains: np.ndarray, outdoors: np.ndarray) -> None:
    if gains[outdoors > _WARM].sum() < 0 or (gains < 0).any() > (gains > 0).any():
        reversed_title = "-" + named.titles["sensible_gain"]
        raise UsageError(
            f"{named.source}: sensible_gain is negative where the room needs cooling, but heat to "
            "be removed counts as positive. To reverse the sign, put a minus before the title. "
            + named.naming.how_to("sensible_gain", reversed_title)
        )


def _understood(path: Path, named: NamedTable) -> list[str]:
    taken = [
        f"{name} is {title!r}"
        for name, title in named.titles.items()
        if name not in (*TIME_NAMES, *named.naming.given) and (_meaning(title) or Meaning("")).rank
    ]
    left = named.left_out
    more = f" and {len(left) - 8} more" * (len(left) > 8)
    notes = [f"{path.name}: {', and '.join(taken)}."] * bool(taken)
    return notes + [
        f"{path.name}: these columns were not used: {', '.join(left[:8])}{more}."
    ] * bool(left)


def _matching_rows(
    path: Path, table: pd.DataFrame, keys: list[str], labels: pd.DataFrame, running: np.ndarray
) -> np.ndarray:
    """The table's row for each running hour: by the labels that it has, or else by position."""
    if len(table) == len(labels) and np.array_equal(table[keys], labels[keys]):
        return np.flatnonzero(running)
    if not keys:
        raise UsageError(
            f"{path} has {len(table)} rows, but the weather has {len(labels)} hours. Give one row "
            "for each, or add a column time, or month, day and hour (only hour for a typical day)."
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
        line = table.index[index.duplicated().argmax()]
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
        value, line = values[bad][0], table.index[rows[bad][0]]
        found = "blank" if np.isnan(value) else f"{value:g}"
        limits = f"{column.low:g} to {column.high:g} {column.unit}".rstrip()
        raise UsageError(
            f"{path}, row {line}: {column.name} is {found}. Give a "
            f"{'whole ' * whole}number from {limits}."
        )


def _when(labels: pd.DataFrame, row: int) -> str:
    return ", ".join(f"{key.name} {labels[key.name].iloc[row]:g}" for key in _KEYS)
