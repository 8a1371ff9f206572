"""The weather formats of fixed layout, each recognised by its content.

pvlib reads EPW and TMY3. Its other readers refuse sound files: a TMY2 station with a name of two
words, or a PVGIS year with a row missing.
"""

import io
import json
import re
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from simulators import air
from simulators.protocol import InputError
from simulators.weather.dwd import read_try
from simulators.weather.lines import Lines, numeric, plain_csv
from simulators.weather.records import Records
from simulators.weather.timeline import stamps_of_year

_FIRST_CHARACTERS = 40_000  # enough to know a format by
_IRRADIANCES = {"ghi": "ghi", "dni": "dni", "dhi": "dhi"}
_PVLIB_COLUMNS = {
    "temp_air": "temperature",
    "temp_dew": "dew_point",
    "relative_humidity": "relative_humidity",
    "atmospheric_pressure": "pressure",
    "pressure": "pressure",
    **_IRRADIANCES,
}
_PVGIS_COLUMNS = {
    "t2m": "temperature",
    "rh": "relative_humidity",
    "sp": "pressure",
    "g(h)": "ghi",
    "gb(n)": "dni",
    "gd(h)": "dhi",
}
# First and last character of each field, from 1 (User's Manual for TMY2s, table 3-2).
_TMY2_FIELDS = {
    "month": (4, 5),
    "day": (6, 7),
    "hour": (8, 9),
    "ghi": (18, 21),
    "dni": (24, 27),
    "dhi": (30, 33),
    "temperature": (68, 71),
    "dew_point": (74, 77),
    "relative_humidity": (80, 82),
    "pressure": (85, 88),
}
_TMY2_HEADER = (
    r"\d{5} +(.+?) +\w\w +(-?\d+) +([NS]) *(\d+) +(\d+) +([EW]) *(\d+) +(\d+) +(-?\d+)\s*$"
)
_POLISH_COLUMNS = {
    1: "month",
    2: "day",
    3: "hour",
    4: "temperature",
    5: "relative_humidity",
    6: "humidity",
    9: "ghi",
    11: "dhi",
}
_POLISH_PLANES = [(0, 0)] + [(tilt, to) for tilt in (30, 45, 60, 90) for to in range(0, 360, 45)]
_POLISH_FIRST_PLANE = 13
_POLAND_LATITUDE = 52.0  # the files have no coordinates; this one tells the hemisphere
_MOS_COLUMNS = {
    0: "time",
    1: "temperature",
    2: "dew_point",
    3: "relative_humidity",
    4: "pressure",
    8: "ghi",
    9: "dni",
    10: "dhi",
}
_PVGIS_EPW_DELAY = -50.0  # min; for files that do not state it: satellites scan at about HH:10


def read_records(source: str, text: str) -> Records | None:
    """The file's records, or None if it is in none of the standard formats."""
    if text.lstrip().startswith("{"):
        return replace(_pvgis_json(source, text), format="PVGIS")
    first_lines = Lines.of(source, text[:_FIRST_CHARACTERS])
    for name, signature, reader in (
        ("EPW", r"LOCATION\W*,(?:[^,]*,){8}", _epw),
        ("Modelica .mos", r"#LOCATION\W*,", _mos),
        ("TMY3", r"Date \(MM/DD/YYYY\)\W*Time \(HH:MM\)", _tmy3),
        ("TMY2", _TMY2_HEADER, _tmy2),
        ("PVGIS", r"Latitude \(decimal degrees\)", _pvgis_csv),
        ("DWD test reference year", r"(?:RW\W+HW|RG\W+IS)\W+MM\W+DD\W+HH", read_try),
        ("Polish ministry", r"(?:\d+[\s,]+){4}(?:-?[\d.]+[\s,]+){41}-?[\d.]+[\s,]*$", _polish),
    ):
        start = first_lines.find(signature)
        if start is not None and (records := reader(Lines.of(source, text), start)):
            return replace(records, format=name, name=records.name or file_title(source))
    return None


def file_title(source: str) -> str:
    """A name for a site that its file does not name."""
    name = PurePath(source).name
    return re.sub(r"(\.(csv|tsv|txt|xlsx|json|epw|mos|dat|gz|zip))+$", "", name, flags=re.I)


def _epw(lines: Lines, start: int) -> Records | None:
    from pvlib.iotools import read_epw

    periods = lines.find("DATA PERIODS")
    if periods is None:
        return None
    location = lines.cells(start)
    latitude, longitude, clock, altitude = lines.site(
        start, 6, "latitude", "longitude", "time zone", "elevation"
    )
    body = lines[periods + 1 :]
    # Given a header of our own, pvlib takes commas in a name, and years such as 0 or 99.
    table = body.parse(
        "LOCATION,,,,,,0,0,0,0" + "\n-" * 7,
        lambda text: read_epw(_first_cells(text, 35), coerce_year=2000)[0],
    )
    table["year"] = pd.to_numeric([line.partition(",")[0] for line in body.texts], errors="coerce")
    stamp = {name: name for name in ("year", "month", "day", "hour")}
    rows = numeric(lines.source, table, stamp | _PVLIB_COLUMNS)
    per_hour = lines.number(periods, [*lines.cells(periods), "", ""][2], "number of rows an hour")
    hour = rows.pop("hour")
    rows["minute"] = 60 * hour
    if per_hour > 1:  # programs disagree on the minute field, but not on the order of the rows
        place = hour.groupby((hour != hour.shift()).cumsum()).cumcount()
        rows["minute"] += 60 * ((place + 1) / per_hour - 1)

    name = location[1] if location[1].lower() not in ("", "-", "unknown") else ""
    site = (lines.source, name or file_title(lines.source), rows, latitude, longitude, altitude)
    stated = re.search(
        r"Irradiance Time Offset \(h\):\s*(-?[\d.]+\d)", "".join(lines.texts[:periods])
    )
    if stated or ("ECMWF/ERA" in location and not name):  # PVGIS: UTC, whatever the header's zone
        delay = 60 * float(stated[1]) if stated else _PVGIS_EPW_DELAY
        return Records(*site, clock=0, universal=True, ending=True, sun_delay=delay)
    return Records(*site, clock=clock, ending=True, sun_delay=-30 / max(per_hour, 1))


def _first_cells(text: io.StringIO, count: int) -> io.StringIO:
    """pandas would take surplus cells, which spreadsheets leave, for an index."""
    rows = (line.rstrip("\n").split(",")[:count] for line in text)
    return io.StringIO("\n".join(",".join(row + [""] * (count - len(row))) for row in rows))


def _tmy3(lines: Lines, titles: int) -> Records:
    from pvlib.iotools import read_tmy3

    station = lines.cells(titles - 1) if titles else []
    if len(station) < 7:
        raise lines.error(titles, "TMY3 needs the station's line above these titles. Put it back")
    clock, latitude, longitude, altitude = lines.site(
        titles - 1, 3, "time zone", "latitude", "longitude", "elevation"
    )
    table = lines.under(titles).parse(
        f"0,,,0,0,0,0\n{lines.texts[titles]}", lambda text: read_tmy3(text)[0]
    )
    rows = numeric(lines.source, table, _PVLIB_COLUMNS)
    rows["pressure"] = 100 * rows.get("pressure", np.nan)
    # pvlib's index moves a leap day into March.
    dates = pd.to_datetime(table["Date (MM/DD/YYYY)"], format="%m/%d/%Y").dt
    minute = [60 * int(h) + int(m) for h, m, *_ in table["Time (HH:MM)"].str.split(":")]
    rows = rows.assign(year=dates.year, month=dates.month, day=dates.day, minute=minute)
    name = station[1].title()
    site = (latitude, longitude, altitude, clock)
    return Records(lines.source, name, rows, *site, ending=True, sun_delay=-30)


def _tmy2(lines: Lines, start: int) -> Records | None:
    header = re.search(_TMY2_HEADER, lines.texts[start], re.I)
    if not header:
        return None
    name, clock, north, *_, altitude = header.groups()
    latitude = (int(header[4]) + int(header[5]) / 60) * (1 if north.upper() == "N" else -1)
    longitude = (int(header[7]) + int(header[8]) / 60) * (1 if header[6].upper() == "E" else -1)
    body = lines[start + 1 :]
    texts = [f" {line.strip()}" for line in body.texts]
    for index, line in enumerate(texts):
        if len(line) != 142:
            raise body.error(index, f"it has {len(line)} characters, not 142. Mend or remove it")
    fields = {key: [line[a - 1 : b] for line in texts] for key, (a, b) in _TMY2_FIELDS.items()}
    table = pd.DataFrame(fields, index=body.numbers)
    rows = numeric(lines.source, table, {key: key for key in fields})
    rows[["temperature", "dew_point"]] /= 10
    rows["pressure"] *= 100
    rows["minute"] = 60 * rows.pop("hour")
    site = (latitude, longitude, float(altitude), float(clock))
    return Records(lines.source, name.title(), rows, *site, ending=True, sun_delay=-30)


def _pvgis_csv(lines: Lines, start: int) -> Records | None:
    titles = lines.find(r"time\W")
    if titles is None:
        return None
    header = {}
    for index in range(start, titles):
        label, _, value = lines.texts[index].partition(":")
        key = re.sub(r"\s*\(.*", "", label.strip(' "')).lower().replace(" ", "_")
        if key in ("latitude", "longitude", "elevation", "irradiance_time_offset"):
            header[key] = lines.number(index, value.strip(', \t"'), key)
    last = max(i for i, line in enumerate(lines.texts) if line.lstrip()[0].isdigit() or i == titles)
    table = lines.under(titles, last + 1).parse(lines.texts[titles], plain_csv)
    return _pvgis(lines.source, header, table)


def _pvgis_json(source: str, text: str) -> Records:
    try:
        content = json.loads(text)
        header = {key: float(value) for key, value in content["inputs"]["location"].items()}
        table = pd.DataFrame(content["outputs"]["tmy_hourly"]).rename(columns=str.lower)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"{source} is not a whole typical year from PVGIS, the one JSON that can be read. "
            "Fetch it with PVGIS's TMY tool."
        ) from None
    return _pvgis(source, header, table.set_axis(table.index + 1))


def _pvgis(source: str, header: dict[str, float], table: pd.DataFrame) -> Records:
    if "time(utc)" not in table:
        raise InputError(
            f"{source} is not a typical year: PVGIS's hourly series have no humidity. "
            "Fetch it with PVGIS's TMY tool."
        )
    stamps = table["time(utc)"].astype(str).str.strip()
    times = pd.to_datetime(stamps, format="%Y%m%d:%H%M", errors="coerce").dt
    rows = numeric(source, table, _PVGIS_COLUMNS).assign(
        month=times.month, day=times.day, minute=60 * times.hour + times.minute
    )
    site = (header.get("latitude"), header.get("longitude"), header.get("elevation"))
    offset = header.get("irradiance_time_offset")
    delay = None if offset is None else 60 * offset - times.minute.median()
    return Records(
        source, file_title(source), rows, *site, 0, universal=True, ending=False, sun_delay=delay
    )


def _mos(lines: Lines, start: int) -> Records:
    """An EPW as the Modelica Buildings library holds it: a second of the year ends each row."""
    location = lines.cells(start)
    latitude, longitude, clock = lines.site(start, 6, "latitude", "longitude", "time zone")
    has_altitude = len(location) > 9 and re.fullmatch(r"-?\d+\.?\d*", location[9])
    first = next((i for i, line in enumerate(lines.texts) if re.match(r"\s*-?\d", line)), None)
    body = lines[len(lines.texts) if first is None else first :].spaced()
    table = body.parse("-", lambda text: pd.read_csv(text, header=None, skiprows=1))
    rows = numeric(lines.source, table, _MOS_COLUMNS)
    hours = rows.pop("time").to_numpy() / 3600
    if np.isnan(hours).any():
        raise body.error(int(np.isnan(hours).argmax()), "it has no time. Mend or remove it")
    if hours[0] == 0 and hours[-1] not in (8759, 8783):
        rows, hours = rows[1:], hours[1:]  # a copy, which only a whole year needs, as its last hour
    stamps = stamps_of_year(hours, leap=8783 <= hours[-1] <= 8784).set_axis(rows.index)
    site = (latitude, longitude, float(location[9]) if has_altitude else None, clock)
    name = location[1] or file_title(lines.source)
    delay = -30 * float(np.median(np.diff(hours))) if len(hours) > 1 else None
    return Records(lines.source, name, stamps.join(rows), *site, ending=True, sun_delay=delay)


def _polish(lines: Lines, start: int) -> Records:
    while start and re.match(r"\s*\d+\s+\d+\s+\d+\s+\d+\s", lines.texts[start - 1]):
        start -= 1  # a damaged first row is not a header
    titles = ",".join(map(str, range(_POLISH_FIRST_PLANE + len(_POLISH_PLANES))))
    table = lines[start:].spaced().parse(titles, plain_csv).rename(columns=int)
    rows = numeric(lines.source, table, _POLISH_COLUMNS)
    ending = bool(rows["hour"].max() == 24)
    rows["minute"] = 60 * rows.pop("hour")
    names = {_POLISH_FIRST_PLANE + i: f"plane_{t}_{a}" for i, (t, a) in enumerate(_POLISH_PLANES)}
    values = numeric(lines.source, table, names).to_numpy().T
    return Records(
        lines.source,
        file_title(lines.source),
        rows,
        _POLAND_LATITUDE,
        clock=0,
        ending=ending,
        sun_delay=0,
        likely_pressure=_implied_pressure(rows),
        planes=dict(zip(_POLISH_PLANES, values, strict=True)),
    )


def _implied_pressure(rows: pd.DataFrame) -> float | None:
    """The station's usual pressure [Pa]: the one at which its two humidities agree."""
    damp = rows[rows["temperature"].between(0, 40) & (rows["humidity"] > 0)]
    vapour = damp["relative_humidity"] / 100 * air.saturation_pressure(damp["temperature"])
    pressures = vapour * (1 + 1000 * air.MOLAR_MASS_RATIO / damp["humidity"])
    usual = float(np.round(pressures.median(), -2))
    return usual if 70_000 < usual < 105_000 else None  # from the Tatras to the coast
