"""Weather in a table with named columns: the user's own, a logger's, or a weather service's."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from pipelines.desiccant.weather.preamble import Preamble, read_preamble
from pipelines.desiccant.weather.titles import NAMES, PLANE, SITE_NAMES, weather_meaning
from pipelines.errors import UsageError
from pipelines.tables.naming import NamedTable, Naming, read_named
from pipelines.tables.times import TIME_TEXTS, minutes_between, offsets_in, read_stamps, zone_in
from simulators.units import quantity
from simulators.weather.formats import file_title
from simulators.weather.plausibility import HUMIDITIES, IRRADIANCES
from simulators.weather.records import UNITS, Records
from simulators.weather.timeline import stamps_of_year


def read_weather_table(path: Path, zone: ZoneInfo | None, columns: Mapping[str, str]) -> Records:
    """The table's records. With a `zone`, times of no stated clock follow its summer time."""
    naming = Naming(NAMES, weather_meaning, columns, "weather_columns", "--column", SITE_NAMES)
    table = read_named(path, naming, text=(*TIME_TEXTS, "timezone"))
    if "temperature" not in table.titles:
        raise table.lacks(
            "is not EPW, TMY3 or another known format, nor a table with a column temperature",
            "temperature",
        )
    preamble = read_preamble(table)
    stamps = read_stamps(table)
    stamps = _whole_year(table) if stamps is None else stamps
    newest_first = (minutes_between(stamps) < 0).sum() > 0.9 * (len(stamps) - 1)  # as loggers may
    stamps = stamps[:: -1 if newest_first else 1].copy()
    table = replace(
        table,
        values=table.values.loc[stamps.index].replace(
            {k: {v: np.nan} for k, v in preamble.missing.items()}
        ),
        units={name: unit or preamble.units.get(name, "") for name, unit in table.units.items()},
    )
    ending = True if (stamps["minute"] == 1440).any() else None
    clock = _to_one_clock(table, stamps, preamble, zone)
    step = float(np.median(minutes_between(stamps))) if len(stamps) > 1 else 60.0
    values, origins = _values(table, step)
    planes = {
        (float(plane[1]), float(plane[2]) % 360): _irradiance(table, name, step)
        for name in table.titles
        if (plane := PLANE.fullmatch(name))
    }
    site: dict[str, Any] = preamble.site | _site_in_columns(table)
    if site.get("longitude", 0) > 180:  # as reanalyses count it
        site["longitude"] -= 360
    return Records(
        str(path),
        preamble.name or file_title(str(path)),
        stamps.assign(**values),
        **site,
        **clock,
        ending=ending,
        sun_delay=None if preamble.sun_delay is None else preamble.sun_delay * step,
        planes=planes,
        format=preamble.format,
        columns=origins,
        left_out=table.left_out,
    )


def named_zone(name: str) -> ZoneInfo | None:
    """The time zone of that name, if there is one."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def standard_offset(zone: ZoneInfo) -> float:
    """Hours ahead of UTC in winter, in whichever half of the year that is."""
    offsets = (zone.utcoffset(datetime(2024, month, 1)) or timedelta() for month in (1, 7))
    return min(offsets) / timedelta(hours=1)


def _to_one_clock(
    table: NamedTable, stamps: pd.DataFrame, preamble: Preamble, zone: ZoneInfo | None
) -> dict[str, Any]:
    """Take summer time out of the stamps, and give the fields of `Records` that tell the clock."""
    titles = " ".join(
        f"{table.titles[n]} {table.units[n]}" for n in TIME_TEXTS if n in table.titles
    )
    stated = zone_in(titles)
    clock, local = preamble.clock if stated is None else stated, preamble.local_clock
    in_column = str(next(iter(table.values.get("timezone", pd.Series()).dropna()), ""))
    if clock is None and in_column.lstrip("+-").replace(".", "", 1).isdigit():
        return {"clock": float(in_column)}
    zone = zone or named_zone(in_column)
    if own_zone := named_zone(preamble.zone) if preamble.zone not in ("", "GMT", "UTC") else None:
        local = standard_offset(own_zone)
    if "offset" in stamps:
        offset = stamps.pop("offset")
        stamps["minute"] -= offset - offset.min()
        clock = stated = offset.min() / 60
    elif clock is None and zone:
        clock = standard_offset(zone)
        if "year" in stamps:
            stamps["minute"] -= offsets_in(zone, table.source, stamps) - 60 * clock
        return {"clock": clock}
    if clock is None or (preamble.format.startswith("NSRDB") and (clock or not local)):
        return {"clock": clock}
    if local is None and clock:
        return {
            "clock": clock,
            "universal": True,
            "local_clock": clock,
            "stamped_clock": bool(stated),
        }
    return {"clock": clock, "universal": True, "local_clock": local}


def _values(table: NamedTable, step: float) -> tuple[dict[str, Any], dict[str, tuple[str, str]]]:
    """The values in our units, and the title and unit that each had."""
    values, origins = {}, {}
    for name, title in table.titles.items():
        ours, unit = name, table.units[name]
        if name in ("humidity", "humidity_ratio", "specific_humidity"):
            ours = _humidity_kind(table) if name == "humidity" else "humidity"
            if ours in values or (ours == "relative_humidity" and ours in table.titles):
                continue
        if name in (*IRRADIANCES, "direct_horizontal"):
            values[ours], unit = _irradiance(table, name, step), unit or "W/m²"
        elif ours in UNITS:
            values[ours] = table.in_unit(name, UNITS[ours])
            unit = unit or UNITS[ours] * (ours != "pressure")
        else:
            continue
        if name == "specific_humidity":
            scale = 1000 if not table.units[name] and np.nanmax(values[ours]) < 0.05 else 1
            values[ours] = scale * values[ours] / (1 - scale * values[ours] / 1000)
            unit = "kg/kg" if scale > 1 else unit
        origins[ours] = title, unit
    if (direct := values.pop("direct_horizontal", None)) is not None:
        title, unit = origins.pop("direct_horizontal")
        for lacking, other, sign in (("dhi", "ghi", -1), ("ghi", "dhi", 1)):
            if lacking not in values and other in values:
                values[lacking] = values[other] + sign * direct
                origins[lacking] = f"{origins[other][0]} {'+-'[sign < 0]} {title}", unit
    if not set(HUMIDITIES) & set(values):
        fault = "has no usable values of relative_humidity, dew_point or humidity_ratio"
        raise table.lacks(fault, "relative_humidity")
    if "ghi" not in values and not {"dni", "dhi"} <= set(values):
        raise table.lacks("has no usable values of ghi, the global horizontal irradiance", "ghi")
    return values, origins


def _humidity_kind(table: NamedTable) -> str:
    """The word is used for both kinds. No air holds over 50 g/kg."""
    unit = table.units["humidity"]
    if "%" in unit or (not unit and table.values["humidity"].between(51, 100).mean() > 0.1):
        return "relative_humidity"
    if not unit:
        how = table.naming.how_to("relative_humidity", table.titles["humidity"])
        raise UsageError(
            f"{table.source}: the column humidity has no unit. Head it 'humidity [%]' or "
            f"'humidity [g/kg]'. Or: {how}"
        )
    return "humidity"


def _irradiance(table: NamedTable, name: str, step: float) -> np.ndarray:
    """In W/m², also where the file gives the energy of each step of `step` minutes."""
    if quantity(table.units[name]) == quantity("Wh/m²"):
        return table.in_unit(name, "Wh/m²") * 60 / step
    return table.in_unit(name, "W/m²")


def _whole_year(table: NamedTable) -> pd.DataFrame:
    """Stamps for a table that has none: hours 1 to 24 of every day of a year."""
    count = np.arange(len(table.values))
    hours = table.values["hour"].to_numpy() if "hour" in table.titles else count + 1
    if (
        len(count) not in (8760, 8784)
        or hours[0] not in (0, 1)
        or ((hours - hours[0] - count) % 24).any()
    ):
        raise table.lacks(
            "does not say when its rows are, by a column time such as 2024-06-30 14:00, or by "
            "month, day and hour",
            "time",
        )
    stamps = stamps_of_year(count + 1, leap=len(count) == 8784).set_axis(table.values.index)
    return stamps.assign(minute=stamps["minute"] + 60 * (hours[0] - 1))


def _site_in_columns(table: NamedTable) -> dict[str, float]:
    site = {}
    for name, unit in (("latitude", ""), ("longitude", ""), ("altitude", "m")):
        values = (
            pd.Series(table.in_unit(name, unit) if name in table.titles else []).dropna().unique()
        )
        if len(values) > 1:
            raise UsageError(
                f"{table.source} has more than one {name}. Give each site its own file."
            )
        if len(values):
            site[name] = float(values[0])
    return site
