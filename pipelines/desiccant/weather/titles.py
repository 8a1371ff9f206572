"""What people, loggers and weather services call their columns."""

import re
from functools import lru_cache

from pipelines.tables.naming import Meaning, title_words
from pipelines.tables.times import TIME_NAMES, time_meaning

# By our name: the usual titles, then others, which count only where none of those is there.
# They are spelt without spaces and the words in _IDLE.
_TITLES = {
    "temperature": (
        "temperature temp drybulb drybulbtemperature t2m dbt tdb",
        "t ta tc tair tamb tout tdry drybulbtemp db oat tmpc temperatur lufttemperatur "
        "temperatura tt",
    ),
    "relative_humidity": (
        "relativehumidity rh",
        "rh2m rhum relh relhum relhumidity humidityrelative rf relativefeuchte",
    ),
    "dew_point": (
        "dewpoint tempdew dewpointtemperature",
        "tdew td d2m t2mdew dewpt dew dwpc dewpointtemp taupunkt",
    ),
    "humidity_ratio": ("humidityratio", "mixingratio moisturecontent"),
    "specific_humidity": ("", "specifichumidity qv2m"),
    "wet_bulb": ("", "wetbulb wetbulbtemperature wetbulbtemp twet twb"),
    "humidity": ("humidity", "hum"),  # of either kind, as its unit tells
    "pressure": (
        "pressure atmosphericpressure stationpressure surfacepressure",
        "p ps sp ap bp pres press barometricpressure luftdruck",
    ),
    "ghi": (
        "ghi globalhorizontalirradiance globalhorizontalradiation shortwaveradiation",
        "gh global globalhorizontal globalradiation globalirradiance globalsolarradiation globhor "
        "solar solarradiation solarrad solarirradiance slrw swin swdn ssrd allskysfcswdwn "
        "globalstrahlung",
    ),
    "dni": (
        "dni directnormalirradiance directnormalradiation",
        "dn beam directnormal directbeamnormalirradiance allskysfcswdni "
        "directsolarradiationrateperarea",
    ),
    "dhi": (
        "dhi diffusehorizontalirradiance diffusehorizontalradiation diffuseradiation",
        "df dif diffuse diffusehorizontal diffhor allskysfcswdiff diffusesolarradiationrateperarea",
    ),
    "direct_horizontal": ("", "directradiation directhorizontalirradiance bhi fdir"),
    "latitude": ("latitude lat", ""),
    "longitude": ("longitude lon", "lng"),
    "altitude": ("altitude elevation", "elev"),
    "timezone": ("", "timezone tz"),
}
NAMES = (*_TITLES, *TIME_NAMES)
SITE_NAMES = ("latitude", "longitude", "altitude", "timezone")
PLANE = re.compile(r"plane[ _](\d+(?:\.\d+)?)[ _](\d+(?:\.\d+)?)", re.I)

_IDLE = {"air", "outdoor", "outside", "out", "ambient", "amb", "external", "site", "environment"}
_IDLE |= {"avg", "average", "mean", "instant", "hourly", "time", "step"}
_SPELLINGS = {
    spelling: (name, rank)
    for name, titles in _TITLES.items()
    for rank, spellings in enumerate(titles)
    for spelling in spellings.split()
}
_AT_TWO_METRES = re.compile(r"(?<=[a-z])[ _]2 ?m(?![a-z])", re.I)
_ABBREVIATION = re.compile(r"\((?:GHI|DNI|DHI|DIF|RH)\)")


@lru_cache(maxsize=4096)
def weather_meaning(title: str) -> Meaning | None:
    """What a column's title stands for, if it is one that we know."""
    if time := time_meaning(title):
        return time
    if plane := PLANE.match(title):
        return Meaning(f"plane_{plane[1]}_{plane[2]}", title_words(f"x{title[plane.end() :]}")[1])
    words, unit = title_words(_AT_TWO_METRES.sub("", _ABBREVIATION.sub("", title)))
    spelling = "".join(word for word in words if word not in _IDLE)
    if spelling not in _SPELLINGS:
        return None
    name, rank = _SPELLINGS[spelling]
    if name == "humidity" and "outdoor" in words and not unit:
        return Meaning("humidity_ratio")  # as our own hourly tables have it
    return Meaning(name, unit, 2 * rank + ("instant" in words))
