"""Loading weather: a bundled site, a file in a standard format, or a plain table."""

from collections.abc import Mapping
from dataclasses import replace
from importlib.resources import files
from numbers import Real
from pathlib import Path
from typing import Any

from doe.errors import suggest
from pipelines.desiccant.weather.table import named_zone, read_weather_table, standard_offset
from pipelines.errors import UsageError, as_usage_error
from pipelines.tables.files import decode, is_workbook, read_bytes
from pipelines.tables.times import zone_in
from simulators.protocol import InputError
from simulators.sdec.schedule import chosen_numbers
from simulators.units import in_unit
from simulators.weather import Weather
from simulators.weather.formats import read_records
from simulators.weather.hourly import SITE_LIMITS, to_weather

#: The typical years that come with pvlib: a title and a file for each name.
BUNDLED = {
    "greensboro": ("Greensboro", "723170TYA.CSV"),
    "miami": ("Miami", "12839.tm2"),
    "sand-point": ("Sand Point", "703165TY.csv"),
}
#: The settings that say how to read a weather file.
SITE_SETTINGS = (*SITE_LIMITS, "weather_columns")


def load_weather(
    source: str | Path,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    pressure: float | None = None,
    timezone: float | str | None = None,
    weather_columns: Mapping[str, str] | None = None,
    months: Any = "all",
) -> Weather:
    """Read a site's weather, check it and bring it to whole hours.

    The keywords supply what the file lacks, or replace what it says.

    Parameters
    ----------
    source : str or Path
        "greensboro", "miami" or "sand-point"; or a file in one of the formats of docs/weather.md,
        or any table with named columns. It may be gzipped or zipped.
    latitude, longitude : float, optional
        [° north], [° east]
    altitude : float, optional
        [m]. It gives the pressure of a file that has none.
    pressure : float, optional
        [Pa], for every hour.
    timezone : float or str, optional
        The site's: hours ahead of UTC, or a name such as "Europe/Warsaw". With a name, a plain
        table's times are taken to follow summer time.
    weather_columns : mapping of str to str, optional
        The titles that are not recognised, with their units: ``{"temperature": "Tout [°F]"}``.
    months : str or list of int
        Those that will be simulated, such as "4-9". The others may have gaps of any length.

    Returns
    -------
    Weather

    Raises
    ------
    UsageError, InputError
        If the file cannot be used. The message names the rows.

    Examples
    --------
    >>> from pipelines import load_weather
    >>> load_weather("greensboro")
    <Weather Greensboro: 8760 hours, -16.7 to 35.6 °C, 1566 kWh/m²>
    """
    with as_usage_error(InputError):
        wanted = chosen_numbers("months", months)
    site = {
        "latitude": latitude,
        "longitude": longitude,
        "altitude": altitude,
        "pressure": pressure,
    }
    weather = read_weather(source, **site, timezone=timezone, weather_columns=weather_columns)
    weather.require_months(wanted)
    return weather


def read_weather(source: str | Path, **site: Any) -> Weather:
    """As `load_weather`, but whoever uses the hours must call `require_months`."""
    columns, zone = site.pop("weather_columns", None) or {}, None
    if isinstance(name := site.get("timezone"), str):
        zone = named_zone(name)
        site["timezone"] = standard_offset(zone) if zone else zone_in(name)
        if site["timezone"] is None:
            raise UsageError(
                f"There is no timezone {name!r}. Give hours ahead of UTC, such as -7, or a name "
                "such as Europe/Warsaw."
            )
    given: dict[str, Any] = {
        n: _checked(n, value) for n, value in site.items() if value is not None
    }
    pressure, offset = given.pop("pressure", None), given.pop("timezone", None)
    title, path = _locate(source)

    records = None
    if path.exists() and not is_workbook(content := read_bytes(path, prefer=".epw")):
        records = read_records(str(path), decode(path, content)[0])
    if records and columns:
        raise UsageError(f"{path} is {records.format}, whose columns are fixed. Name none.")
    records = records or read_weather_table(path, zone, columns)
    if offset is not None:
        given |= {"local_clock" if records.universal else "clock": offset, "stamped_clock": False}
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


def _checked(name: str, value: object) -> float:
    low, high, unit = SITE_LIMITS[name]
    if isinstance(value, str) and name in ("altitude", "pressure"):
        value = in_unit(value, unit, name)
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise UsageError(f"{name} must be a number from {low} to {high} {unit}, not {value!r}.")
    return float(value)
