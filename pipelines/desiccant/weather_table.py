"""Weather in a plain table with named columns."""

import re
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pipelines.errors import UsageError
from pipelines.tables import read_table
from pipelines.tables.headers import split_unit
from simulators.weather.formats import file_title, in_pascals
from simulators.weather.records import Records

# For each quantity: its unit, and what else people and programs call it.
_VALUES = {
    "temperature": (
        "°C",
        "temp temp_air air_temperature dry_bulb dry_bulb_temperature outdoor_temperature "
        "temperature_2m t2m dbt tdb",
    ),
    "relative_humidity": ("%", "rh relative_humidity_2m"),
    "dew_point": ("°C", "temp_dew dew_point_temperature dew_point_2m"),
    "humidity_ratio": ("g/kg", "outdoor_humidity"),
    "humidity": ("", ""),
    "pressure": ("Pa", "atmospheric_pressure station_pressure surface_pressure air_pressure"),
    "ghi": ("W/m²", "global_horizontal_irradiance global_horizontal_radiation shortwave_radiation"),
    "dni": ("W/m²", "direct_normal_irradiance direct_normal_radiation"),
    "dhi": ("W/m²", "diffuse_horizontal_irradiance diffuse_horizontal_radiation diffuse_radiation"),
    "latitude": ("", "lat"),
    "longitude": ("", "lon"),
    "altitude": ("m", "elevation"),
    **dict.fromkeys(("year", "month", "day", "hour", "minute"), ("", "")),
}
_TIMES = ("date", "time", "timestamp", "datetime", "time_utc")
_PLANE = re.compile(r"plane[ _](\d+(?:\.\d+)?)[ _](\d+(?:\.\d+)?)", re.I)
_STAMP = re.compile(
    r"^(?P<a>\d{4}|\d\d?)(?P<mark>[-./])(?P<b>\d\d?)[-./](?P<c>\d{4}|\d\d?)\.?"
    r"(?:[T,\s]+(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d*)?))?)?)?"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>Z|UTC|GMT)?(?:(?P<ahead>[+-]\d\d?):?(?P<extra>\d\d)?)?$",
    re.I,
)


def read_weather_table(path: Path, zone: ZoneInfo | None) -> Records:
    """The table's records. With a `zone`, times that carry no offset follow its summer time."""
    table = _read(path)
    if "temperature" not in table:
        raise UsageError(
            f"{path} is not EPW, TMY3, TMY2, PVGIS, NSRDB or Polish ministry weather, nor a table "
            "with a column temperature. A table needs time, temperature, relative_humidity and ghi."
        )
    rows, clock = _stamps(path, table)
    steps = np.diff((31 * rows["month"] + rows["day"]) * 1440 + rows["minute"])
    newest_first = (steps < 0).sum() > 0.9 * len(steps)  # as some loggers write
    order = slice(None, None, -1 if newest_first else 1)
    table, rows = table[order], rows[order].copy()
    if zone and not clock and "year" in rows:
        rows["offset"] = _offsets_in(zone, path, rows)
    if "offset" in rows:
        offset = rows.pop("offset")
        rows["minute"] -= offset - offset.min()  # summer time back to standard time
        clock = clock or {"clock": offset.min() / 60}
    for name in ("temperature", "relative_humidity", "dew_point", "ghi", "dni", "dhi"):
        if name in table:
            rows[name] = table[name]
    if "humidity_ratio" in table:
        rows["humidity"] = table["humidity_ratio"]
    if "pressure" in table:
        rows["pressure"] = in_pascals(table["pressure"])
    site: dict[str, Any] = {
        name: _constant(path, table, name) for name in ("latitude", "longitude", "altitude")
    }
    planes = {
        (float(match[1]), float(match[2]) % 360): table[name].to_numpy()
        for name in table
        if (match := _PLANE.fullmatch(name))
    }
    ending = True if (rows["minute"] == 1440).any() else None
    return Records(
        str(path), file_title(str(path)), rows, **site, **clock, ending=ending, planes=planes
    )


def _read(path: Path) -> pd.DataFrame:
    """The table under our names and in our units, indexed by the file's row numbers."""
    names = {alias: name for name, (_, more) in _VALUES.items() for alias in (name, *more.split())}
    units = {alias: _VALUES[name][0] for alias, name in names.items()}
    table = read_table(path, units, text=_TIMES)
    stems = [split_unit(title)[0] for title in table]
    more = {stem: "W/m²" for stem in stems if _PLANE.fullmatch(stem)}
    if "humidity" in table:  # the word is used for both kinds
        stated = table.attrs["units"].get("humidity", "")
        if not stated:
            raise UsageError(
                f"{path}: the column humidity has no unit. Head it 'humidity [%]' or "
                "'humidity [g/kg]'."
            )
        names["humidity"] = "relative_humidity" if "%" in stated else "humidity_ratio"
        more["humidity"] = _VALUES[names["humidity"]][0]
    if more:
        table = read_table(path, units | more, text=_TIMES)
    found: dict[str, str] = {}
    for title in table:
        if title in names and found.setdefault(names[title], title) != title:
            raise UsageError(
                f"{path}: the columns {found[names[title]]} and {title} both give the "
                f"{names[title]}. Rename or remove one."
            )
    kept = [title for title in table if title in names or title in more or title in _TIMES]
    return table[kept].rename(columns=names).set_axis(list(table.attrs["lines"]))


def _stamps(path: Path, table: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Any]]:
    """`month`, `day`, `minute`, perhaps `year` and `offset` [min]; and what the clock is."""
    if {"month", "day", "hour"} <= set(table):
        rows = table[[name for name in ("year", "month", "day") if name in table]]
        return rows.assign(minute=_minute_of_day(table)), {}
    titles = [title for title in _TIMES if title in table]
    if not titles:
        return _whole_year(path, table), {}
    texts = table[titles[-1]].fillna("")
    if titles[0] == "date":
        dates = table["date"].fillna("").str.replace(r"[T ]00:00:00$", "", regex=True)
        if len(titles) == 1:
            texts = dates
        elif not texts.str.contains(r"\d[-./]\d+[-./]\d").any():
            texts = dates + " " + texts.str.replace(r"^1900-01-01T00:00:00$", "24:00", regex=True)
    rows = _parse_times(path, texts)
    if titles == ["date"] and "hour" in table and not rows["minute"].any():
        rows["minute"] = _minute_of_day(table)
    marked = table.attrs["units"].get(titles[-1], "").upper() in ("UTC", "GMT")
    if "offset" in rows and rows["offset"].any():
        clock = rows["offset"].min() / 60
        return rows, {"clock": clock, "universal": True, "local_clock": clock}
    is_utc = "offset" in rows or marked or titles[-1] == "time_utc"
    return rows, {"clock": 0, "universal": True} if is_utc else {}


def _minute_of_day(table: pd.DataFrame) -> pd.Series:
    minute = table.get("minute", 0)
    counts_within_hour = np.max(minute) == 60  # as in EPW, where hour 1, minute 60 is 01:00
    return 60 * (table["hour"] - counts_within_hour) + minute


def _whole_year(path: Path, table: pd.DataFrame) -> pd.DataFrame:
    """Stamps for a table that has none: hours 1 to 24 of every day of a year."""
    count = np.arange(len(table))
    hours = table["hour"].to_numpy() if "hour" in table else count + 1
    if (
        len(table) not in (8760, 8784)
        or hours[0] not in (0, 1)
        or ((hours - hours[0] - count) % 24).any()
    ):
        raise UsageError(
            f"{path} does not say when its rows are. Add a column time, such as 2024-06-30 14:00, "
            "or the columns month, day and hour."
        )
    days = pd.date_range("2001" if len(table) == 8760 else "2004", periods=len(table), freq="h")
    stamps = {"month": days.month, "day": days.day, "minute": 60 * (days.hour + hours[0])}
    return pd.DataFrame(stamps).set_axis(table.index)


def _parse_times(path: Path, texts: pd.Series) -> pd.DataFrame:
    parts = texts.astype(object).str.extract(_STAMP)
    for row in parts.index[parts["a"].isna()]:
        raise UsageError(
            f"{path}, row {row}: {texts[row][:40]!r} is not a date and time. "
            "Write it like 2024-06-30 14:00."
        )
    numbers = parts.drop(columns=["mark", "half", "zone"]).astype(float).fillna(0)
    hour = numbers["hour"]
    hour = hour.where(parts["half"].isna(), hour % 12 + 12 * parts["half"].isin(["PM", "pm"]))
    rows = _dates(path, numbers, dotted=(parts["mark"] == ".").all())
    rows["minute"] = 60 * hour + numbers["minute"] + numbers["second"] / 60
    if (has_offset := parts["zone"].notna() | parts["ahead"].notna()).any():
        for row in parts.index[~has_offset]:
            raise UsageError(f"{path}, row {row} has no offset from UTC, as others do. Add it.")
        rows["offset"] = 60 * numbers["ahead"] + np.copysign(numbers["extra"], numbers["ahead"])
    return rows


def _dates(path: Path, numbers: pd.DataFrame, dotted: bool) -> pd.DataFrame:
    a, b, c = numbers["a"], numbers["b"], numbers["c"]
    if (a > 31).all():
        return pd.DataFrame({"year": a, "month": b, "day": c})
    changes = [(part.diff().abs() > 0).sum() for part in (a, b)]  # days change more than months
    if changes[0] == changes[1] and not (dotted or max(a.max(), b.max()) > 12 or a.equals(b)):
        raise UsageError(
            f"{path}, row {a.index[0]}: the date may give the day or the month first. "
            "Write it like 2024-06-30."
        )
    day_first = dotted or (changes[0], a.max()) > (changes[1], b.max())
    year = c.where(c > 99, c + np.where(c < 70, 2000, 1900))
    return pd.DataFrame(
        {"year": year, "month": b if day_first else a, "day": a if day_first else b}
    )


def _offsets_in(zone: ZoneInfo, path: Path, rows: pd.DataFrame) -> pd.Series:
    """How far each of a zone's wall-clock times is ahead of UTC [min]."""
    days = pd.to_datetime(rows[["year", "month", "day"]], errors="coerce")
    wall = days + pd.to_timedelta(rows["minute"], unit="min")
    first_pass = (wall > wall.cummax().shift()).to_numpy()  # through the hour that autumn repeats
    local = wall.dt.tz_localize(zone, ambiguous=first_pass, nonexistent="NaT")
    for row in rows.index[local.isna()]:
        raise UsageError(
            f"{path}, row {row}: clocks in {zone.key} never show this time. If the table ignores "
            "summer time, give timezone as hours ahead of UTC."
        )
    return (wall - local.dt.tz_convert(None)) / pd.Timedelta(minutes=1)


def _constant(path: Path, table: pd.DataFrame, name: str) -> float | None:
    values = table[name].dropna().unique() if name in table else []
    if len(values) > 1:
        raise UsageError(f"{path} has more than one {name}. Give each site its own file.")
    return float(values[0]) if len(values) else None
