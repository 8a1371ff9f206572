"""Loading weather: a bundled site, a file in a standard format, or a plain table."""

from dataclasses import replace
from datetime import datetime, timedelta
from importlib.resources import files
from numbers import Real
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from doe.errors import suggest
from pipelines.desiccant.weather_table import read_weather_table
from pipelines.errors import UsageError
from pipelines.tables.files import decode, is_workbook, read_bytes
from simulators.weather import Weather
from simulators.weather.formats import read_records
from simulators.weather.hourly import SITE_LIMITS, to_weather

#: The typical years that come with pvlib: a title and a file for each name.
BUNDLED = {
    "greensboro": ("Greensboro", "723170TYA.CSV"),
    "miami": ("Miami", "12839.tm2"),
    "sand-point": ("Sand Point", "703165TY.csv"),
}
#: The keywords of `load_weather`.
SITE_SETTINGS = tuple(SITE_LIMITS)


def load_weather(
    source: str | Path,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    pressure: float | None = None,
    timezone: float | str | None = None,
) -> Weather:
    """Read a site's weather, check it and bring it to whole hours.

    The keywords supply what the file lacks, or replace what it says.

    Parameters
    ----------
    source : str or Path
        "greensboro", "miami" or "sand-point"; or a file in the EPW, TMY3, TMY2, PVGIS, NSRDB or
        Polish ministry format, or a table with named columns. It may be gzipped or zipped.
    latitude, longitude : float, optional
        [° north], [° east]
    altitude : float, optional
        [m]. It gives the pressure of a file that has none.
    pressure : float, optional
        [Pa], for every hour.
    timezone : float or str, optional
        The site's: hours ahead of UTC, or a name such as "Europe/Warsaw". With a name, a plain
        table's times are taken to follow summer time.

    Raises
    ------
    UsageError, InputError
        If the file cannot be used. The message names the rows.
    """
    zone = _zone(timezone)
    site = {
        "latitude": latitude,
        "longitude": longitude,
        "altitude": altitude,
        "pressure": pressure,
        "timezone": _standard_offset(zone) if zone else timezone,
    }
    given: dict[str, Any] = {
        name: _checked(name, value) for name, value in site.items() if value is not None
    }
    pressure, offset = given.pop("pressure", None), given.pop("timezone", None)
    title, path = _locate(source)

    records = None
    if path.exists() and not is_workbook(content := read_bytes(path, prefer=".epw")):
        records = read_records(str(path), decode(path, content)[0])
    records = records or read_weather_table(path, zone)
    if offset is not None:
        given["local_clock" if records.universal else "clock"] = offset
    records = replace(records, name=title or records.name, **given)
    return to_weather(records, pressure)


def _locate(source: str | Path) -> tuple[str, Path]:
    if isinstance(source, str) and source in BUNDLED:
        title, file = BUNDLED[source]
        return title, Path(str(files("pvlib") / "data" / file))
    path = Path(source)
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        hint = suggest(str(source), list(BUNDLED))
        raise UsageError(f"There is no weather file or bundled site {str(source)!r}. {hint}")
    return "", path


def _zone(timezone: float | str | None) -> ZoneInfo | None:
    if not isinstance(timezone, str):
        return None
    try:
        return ZoneInfo(timezone)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise UsageError(
            f"There is no timezone {timezone!r}. Give hours ahead of UTC, such as -7, or a name "
            "such as Europe/Warsaw."
        ) from None


def _standard_offset(zone: ZoneInfo) -> float:
    """Hours ahead of UTC in winter, in whichever half of the year that is."""
    offsets = (zone.utcoffset(datetime(2024, month, 1)) or timedelta() for month in (1, 7))
    return min(offsets) / timedelta(hours=1)


def _checked(name: str, value: object) -> float:
    low, high, unit = SITE_LIMITS[name]
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise UsageError(f"{name} must be a number from {low} to {high} {unit}, not {value!r}.")
    return float(value)
