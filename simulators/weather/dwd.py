"""The test reference years of the German weather service (DWD), of 2010 and of 2015 and 2045."""

import math
import re

from simulators.weather.lines import Lines, numeric, plain_csv
from simulators.weather.records import Records

_COLUMNS = {
    "mm": "month",
    "dd": "day",
    "hh": "hour",
    "t": "temperature",
    "p": "pressure",
    "x": "humidity",
    "rf": "relative_humidity",
    "b": "direct",  # on the horizontal
    "d": "dhi",
}
# EPSG:3034, Lambert's conformal cone on the GRS 80 ellipsoid.
_RADIUS, _ECCENTRICITY = 6_378_137.0, 0.0818191910428158  # m
_PARALLELS, _ORIGIN, _FALSE_ORIGIN = (35, 65), (52, 10), (4_000_000, 2_800_000)  # °, °, m


def read_try(lines: Lines, titles: int) -> Records:
    """Hours 1 to 24 in Central European Time."""
    header = " ".join(lines.texts[:titles])
    skipped = 1 + "".join(lines.texts[titles + 1 :][:1]).lstrip().startswith("*")
    names = lines[titles : titles + 1].spaced().texts[0]
    table = lines[titles + skipped :].spaced().parse(names, plain_csv)
    rows = numeric(lines.source, table, _COLUMNS)
    if lacking := [title for title, name in _COLUMNS.items() if name not in rows]:
        raise lines.error(titles, f"the column {lacking[0].upper()} is missing. Put it back")
    rows["minute"] = 60 * rows.pop("hour")
    rows["pressure"] *= 100
    rows["ghi"] = rows.pop("direct") + rows["dhi"]
    site: tuple[float | None, float | None] = (None, None)
    if "rw" in table:
        site = from_lambert(*numeric(lines.source, table, {"rw": "RW", "hw": "HW"}).median())
    elif place := re.search(r"(\d+)\D{1,2}(\d+)'N\D+(\d+)\D{1,2}(\d+)'O", header):
        site = int(place[1]) + int(place[2]) / 60, int(place[3]) + int(place[4]) / 60
        del rows["humidity"]  # in the 2010 years it strays from the relative humidity
    altitude = re.search(r"(-?\d+)\W+Meter\W+\S+ber\W+NN", header)
    station = re.search(r"Station: *(.+?)(?:  |,)", header)
    return Records(
        lines.source,
        station[1] if station else "",
        rows,
        *site,
        float(altitude[1]) if altitude else None,
        clock=1,
        ending=True,
    )


def from_lambert(easting: float, northing: float) -> tuple[float, float]:
    """Latitude and longitude [°] from EPSG:3034 [m] (Snyder 1987, equations 15-7 to 15-11)."""
    e = _ECCENTRICITY

    def flattening(latitude: float) -> float:
        return ((1 - e * math.sin(latitude)) / (1 + e * math.sin(latitude))) ** (e / 2)

    def m(latitude: float) -> float:
        return math.cos(latitude) / math.sqrt(1 - (e * math.sin(latitude)) ** 2)

    def t(latitude: float) -> float:
        return math.tan(math.pi / 4 - latitude / 2) / flattening(latitude)

    low, high = map(math.radians, _PARALLELS)
    cone = math.log(m(low) / m(high)) / math.log(t(low) / t(high))
    scale = _RADIUS * m(low) / (cone * t(low) ** cone)
    x = easting - _FALSE_ORIGIN[0]
    y = scale * t(math.radians(_ORIGIN[0])) ** cone - (northing - _FALSE_ORIGIN[1])
    here, latitude = (math.hypot(x, y) / scale) ** (1 / cone), 0.0
    for _ in range(6):
        latitude = math.pi / 2 - 2 * math.atan(here * flattening(latitude))
    return math.degrees(latitude), _ORIGIN[1] + math.degrees(math.atan2(x, y) / cone)
