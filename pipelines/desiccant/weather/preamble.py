"""What a weather table says of itself above its header: its maker, site, clock and units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pipelines.errors import UsageError
from pipelines.tables.cells import parse_number, tidy
from pipelines.tables.naming import NamedTable
from pipelines.tables.times import zone_in
from simulators.weather.records import PLAIN_TABLE

_KEYS = {
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon", "long", "lng"),
    "altitude": ("elevation", "altitude", "elev", "el", "site elevation"),
    "clock": ("time zone", "tz", "timezone"),
    "local_clock": ("local time zone",),
    "offset": ("utc_offset_seconds",),
}
_DECIMAL = r"(-?\d+(?:[.,]\d+)?)"
_IN_WORDS = {
    "latitude": rf"\blat(?:itude)?\b[\s:=]*(?:\([^()]*\)[\s:=]*)?{_DECIMAL}\s*°?\s*([NS]\b)?",
    "longitude": rf"\blon(?:gitude)?\b[\s:=]*(?:\([^()]*\)[\s:=]*)?{_DECIMAL}\s*°?\s*([EW]\b)?",
    "altitude": rf"\b(?:elevation|altitude)\b(?:.*=|\s*\(m\))?[\s:]*{_DECIMAL} *(ft|feet)?",
}
_FOOT = 0.3048  # m


@dataclass
class Preamble:
    """Each attribute that `Records` has too means the same there."""

    format: str = PLAIN_TABLE
    name: str = ""
    site: dict[str, float] = field(default_factory=dict)  # latitude, longitude, altitude
    clock: float | None = None
    local_clock: float | None = None
    zone: str = ""  # the site's, by name
    sun_delay: float | None = None  # in steps, not minutes
    units: dict[str, str] = field(default_factory=dict)  # by our name of the column
    missing: dict[str, float] = field(default_factory=dict)  # likewise: the code for no value


def read_preamble(table: NamedTable) -> Preamble:
    """The site and clock are looked for in any table. A known maker adds its own conventions."""
    rows = [[tidy(cell) for cell in row] for row in table.above if any(map(tidy, row))]
    text = "\n".join(" ".join(filter(None, row)) for row in rows)
    pairs = _keys_over_values(rows)
    stated = _numbers(table.source, pairs) or _in_words(text)
    found = Preamble(
        name=pairs.get("city", "").strip("- "),
        clock=stated.pop("clock", None),
        local_clock=stated.pop("local_clock", None),
    )
    if (offset := stated.pop("offset", None)) is not None:
        found.format, found.clock, found.zone = (
            "Open-Meteo",
            offset / 3600,
            pairs.get("timezone", ""),
        )
        found.sun_delay = 0 if "instant" in table.titles.get("ghi", "") else -0.5
    elif pairs and {"month", "day", "hour"} <= set(table.titles):
        _as_sam(found, table, pairs)
    elif "NASA/POWER" in text:
        found.format, found.sun_delay, found.clock = "NASA POWER", 0.5, 0
        if not re.search(r"\bin UTC", text):  # local solar time, to the nearest hour
            found.clock = found.local_clock = round(stated.get("longitude", 0) / 15)
        found.missing = dict.fromkeys(table.titles, -999)
    elif "solargis" in text.lower():
        found.format, found.sun_delay = "Solargis", 0 if "center of" in text else None
    elif table.titles.get("temperature") == "t2m" and table.values["temperature"].median() > 150:
        found.format, found.clock, found.sun_delay = "ERA5", 0, -0.5
        found.units = {"temperature": "K", "dew_point": "K", "pressure": "Pa"}
        found.units |= dict.fromkeys(("ghi", "direct_horizontal"), "J/m²")
    elif rows and "Averaging Method" in text and len(rows[0]) > 7:
        keys = ("time zone", "latitude", "longitude", "elevation")
        stated = _numbers(table.source, dict(zip(keys, rows[0][3:], strict=False)))
        found.format, found.name, found.clock = (
            "SolarAnywhere",
            rows[0][1],
            stated.pop("clock", None),
        )
    if found.clock is None and (zone := re.search(r"(?i)time ?(?:reference|zone)\W*(.*)", text)):
        found.clock = zone_in(zone[1])
    if site := re.search(r"(?i)site name: *(.+)", text):
        found.name = site[1]
    found.site = stated
    _read_legend(found, table.titles, text)
    return found


def _keys_over_values(rows: Sequence[Sequence[str]]) -> dict[str, str]:
    """A row of keys with the site's among them, over a row of their values."""
    for keys, values in pairwise(rows):
        pairs = dict(zip(map(str.lower, keys), values, strict=False))
        if all(set(_KEYS[name]) & set(pairs) for name in ("latitude", "longitude")):
            return pairs
    return {}


def _numbers(source: str, pairs: Mapping[str, str]) -> dict[str, float]:
    found = {}
    for name, keys in _KEYS.items():
        key = next((key for key in keys if pairs.get(key, "") not in ("", "NaN", "N/A", "-")), "")
        if key and (number := parse_number(pairs[key])):
            found[name] = min(number.readings.values(), key=abs)
        elif key and "utc_offset_seconds" not in pairs:
            raise UsageError(f"{source}: its {key} is {pairs[key]!r}. Correct it to a number.")
    return found


def _in_words(text: str) -> dict[str, float]:
    found = {}
    for name, pattern in _IN_WORDS.items():
        # In degrees and minutes, the first number alone would be wrong.
        if (match := re.search(pattern, text, re.I)) and not re.match(
            r"\d+[.\d]* ?['′]", text[match.end() :]
        ):
            size = {"S": -1, "W": -1, "FT": _FOOT, "FEET": _FOOT}.get((match[2] or "").upper(), 1)
            value = float(match[1].replace(",", "."))
            found[name] = -abs(value) if size < 0 else size * value
    return found


def _as_sam(found: Preamble, table: NamedTable, pairs: Mapping[str, str]) -> None:
    """Without minutes, a row is the hour that it starts. With them, editions differ."""
    found.format = "NSRDB or SAM CSV"
    found.sun_delay = None if "minute" in table.titles else 0.5
    found.units = {"humidity": "%"}
    for name, title in table.titles.items():
        if unit := pairs.get(f"{title.lower()} units"):
            found.units[name] = unit


def _read_legend(found: Preamble, titles: Mapping[str, str], text: str) -> None:
    """Lines such as "#GHI - Global irradiation [Wh/m2], no data value -9"."""
    for name, title in titles.items():
        if line := re.search(rf"^#?{re.escape(title)}\s.*", text, re.M):
            if units := re.findall(r"\[([^\]]+)\]", line[0]) or re.findall(
                r"\(([^()]+)\)\s*$", line[0]
            ):
                found.units[name] = units[-1].replace("MJ/hr", "MJ/m²")  # as NASA means it
            if code := re.search(rf"no data value {_DECIMAL}", line[0]):
                found.missing[name] = float(code[1])
