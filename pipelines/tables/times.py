"""When each row of a table is, however its times are written."""

import re
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from pipelines.errors import UsageError
from pipelines.tables.naming import Meaning, NamedTable
from simulators.units import convert, name_words
from simulators.weather.timeline import stamps_of_year

TIME_TEXTS = ("time", "date")
TIME_NAMES = (*TIME_TEXTS, "year", "month", "day", "hour", "minute")

_SPELLINGS = {
    "time": "time timestamp datetime",
    "date": "date",
    "year": "year",
    "month": "month",
    "day": "day",
    "hour": "hour",
    "minute": "minute",
}
_OTHER_SPELLINGS = {
    "time": "observationtime messdatum zeit uhrzeit zeitstempel czas periodend",
    "date": "datum",
    "year": "yr yyyy",
    "month": "mo",
    "day": "dy doy dayofyear",
    "hour": "hr hourofyear hoy",
    "minute": "min",
}
_TITLES = {
    spelling: (name, rank)
    for rank, spellings in enumerate((_SPELLINGS, _OTHER_SPELLINGS))
    for name, words in spellings.items()
    for spelling in words.split()
} | {"validtime": ("time", -2)}  # beside it, a reanalysis's `time` is when its forecast began
_ZONE = re.compile(r"(?<![a-z])(?:UTC|GMT) ?(?:([+-]\d\d?(?:\.\d+)?):?(\d\d)?)?(?![a-z])", re.I)
_DATE = re.compile(r"(\d{4}|\d\d?)([-./])(\d\d?)(?:[-./](\d{4}|\d\d?))?\.?")
_CLOCK = re.compile(
    r"(?:(\d\d?)(?::(\d\d)(?::(\d\d(?:\.\d*)?))?)?)?\s*([AP]M)?\s*(Z|UTC|GMT)?"
    r"(?:([+-]\d\d?):?(\d\d)?)?",
    re.I,
)
_DATE_AND_CLOCK = re.compile(r"([^T,\s]*)[T,\s]*(.*)", re.S)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)[:T]?(?:([0-2]\d)([0-5]\d)?(\d\d)?)?"
)
_MONTH_NAMES = (
    "jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    "|sept?(?:ember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?"
)
_MONTHS = [name[:3] for name in _MONTH_NAMES.split("|")]
# 01-Jul-2023, as MATLAB and Excel write it, or Jul 1, 2023. Only English names are whole matches:
# another language's may begin like a different month's.
_NAMED_MONTH = re.compile(
    rf"(?:(\d\d?)\.?[-/ ])?({_MONTH_NAMES})\.?[-/ ](?(1)|(\d\d?),?[-/ ])(\d{{4}}|\d\d)(?![\d:])",
    re.I,
)
_EXCEL_DAYS = (20_000, 80_000)  # from 1954 to 2119
_EARLIEST_UNIX_TIME = 1e8  # s; 1973


def time_meaning(title: str) -> Meaning | None:
    """Which part of the time a title stands for. A zone in it, as in "Time (UTC)", is its unit."""
    zone = _ZONE.search(title)
    stem, *rest = re.split(r"[\[(]", _ZONE.sub("", title).replace("_LST", ""))
    spelling = name_words(stem).removeprefix("local").removesuffix("local").replace(" ", "")
    if spelling not in _TITLES or re.search(r"\d", stem):
        return None
    name, rank = _TITLES[spelling]
    unit = zone[0] if zone else rest[0].strip("]) ") if rest else ""
    return Meaning(name, unit, 2 * rank + bool(zone))


def zone_in(text: str) -> float | None:
    """Hours ahead of UTC, from text such as "GMT+01:00"."""
    zone = _ZONE.search(text)
    return zone and _ahead(zone[1] or "0", zone[2]) / 60


def read_stamps(table: NamedTable) -> pd.DataFrame | None:
    """Each row's `month`, `day` and `minute` of the day, or None if the table does not tell them.

    There may also be `year`, and `offset` from UTC [min].
    """
    values = table.values
    if {"month", "day", "hour"} <= set(values):
        return values.filter(["year", "month", "day"]).assign(minute=_minute_of_day(values))
    if not (given := [name for name in TIME_TEXTS if name in values]):
        if {"day", "hour"} <= set(values) and values["day"].max() > 31:
            return _on_days_of_year(values, _minute_of_day(values))
        return None
    values = values.assign(**{name: _months_as_numbers(values[name].fillna("")) for name in given})
    texts = values[given[0]]
    has_dates = bool(re.match(r"\d+[-./]\d+[-./ ]|\d{8}", texts.iloc[len(texts) // 2]))
    if given == ["time", "date"] and not has_dates:
        dates = values["date"].str.replace(r"[T ]00:00:00$", "", regex=True)
        texts = dates + " " + texts.str.replace(r"^1900-01-01T00:00:00$", "24:00", regex=True)
    elif given == ["time"] and "day" in values and not has_dates:
        minutes = _parsed(table.source, "2001-01-01 " + texts)["minute"]
        if "month" in values:
            return values.filter(["year", "month", "day"]).assign(minute=minutes)
        return _on_days_of_year(values, minutes)
    elif (counted := _counted(table, texts, table.units[given[0]])) is not None:
        return counted
    stamps = _parsed(table.source, texts)
    if given == ["date"] and "hour" in values and not stamps["minute"].any():
        stamps["minute"] = _minute_of_day(values)
    return stamps


def minutes_between(stamps: pd.DataFrame) -> np.ndarray:
    """From each stamp to the next; too long across the end of a short month."""
    return np.diff((31 * stamps["month"] + stamps["day"]) * 1440 + stamps["minute"])


def offsets_in(zone: ZoneInfo, source: str, stamps: pd.DataFrame) -> pd.Series:
    """How far each of a zone's wall-clock times is ahead of UTC [min]."""
    days = pd.to_datetime(stamps[["year", "month", "day"]], errors="coerce")
    wall = days + pd.to_timedelta(stamps["minute"], unit="min")
    first_pass = (wall > wall.cummax().shift()).to_numpy()  # through the hour that autumn repeats
    local = wall.dt.tz_localize(zone, ambiguous=first_pass, nonexistent="NaT")
    if local.isna().any():
        raise UsageError(
            f"{source}, row {local.isna().idxmax()}: clocks in {zone.key} never show this time. "
            "If the table ignores summer time, give timezone as hours ahead of UTC."
        )
    return (wall - local.dt.tz_convert(None)) / pd.Timedelta(minutes=1)


def _months_as_numbers(texts: pd.Series) -> pd.Series:
    def dotted(found: re.Match[str]) -> str:
        return f"{found[1] or found[3]}.{_MONTHS.index(found[2][:3].lower()) + 1}.{found[4]}"

    is_named = _NAMED_MONTH.match(texts.iloc[0])
    return texts.str.replace(_NAMED_MONTH, dotted, regex=True) if is_named else texts


def _minute_of_day(values: pd.DataFrame) -> pd.Series:
    minute = values.get("minute", 0)
    counts_within_hour = np.max(minute) == 60  # as in EPW, where hour 1, minute 60 is 01:00
    return 60 * (values["hour"] - counts_within_hour) + minute


def _on_days_of_year(values: pd.DataFrame, minutes: pd.Series) -> pd.DataFrame:
    days = values["day"].to_numpy()
    dates = stamps_of_year(24 * days - 12, leap=days.max() == 366)
    return dates.set_axis(values.index).assign(minute=minutes)


def _counted(table: NamedTable, texts: pd.Series, unit: str) -> pd.DataFrame | None:
    """Stamps from a running number: the time since New Year, Unix time, or a spreadsheet's days."""
    first = texts.iloc[0]
    if not re.fullmatch(r"[-+]?\d+([.,]\d*)?(E[-+]?\d+)?", first, re.I) or _COMPACT.fullmatch(
        first
    ):
        return None
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce").to_numpy(float)
    if np.isnan(numbers).any():
        raise _no_stamp(table.source, texts, np.isnan(numbers))
    is_unix = numbers.min() > _EARLIEST_UNIX_TIME
    is_excel = _EXCEL_DAYS[0] < numbers.min() and numbers.max() < _EXCEL_DAYS[1]
    if is_unix or (is_excel and not unit and np.median(abs(np.diff(numbers))) < 1):
        seconds = numbers if is_unix else 86_400 * (numbers - 25_569)
        if seconds.max() > 1e10:
            seconds = seconds / 1000  # it was in milliseconds
        times = pd.DatetimeIndex(np.round(seconds).astype("datetime64[s]"))
        parts = {"year": times.year, "month": times.month, "day": times.day}
        parts |= {"minute": 60 * times.hour + times.minute + times.second / 60}
        return pd.DataFrame(parts | ({"offset": 0.0} if is_unix else {})).set_axis(texts.index)
    is_trnsys = table.titles.get("time") == "TIME"
    hours = convert(numbers, unit or "h" * is_trnsys, "h", "time")
    if hours is None:
        raise table.lacks("counts its time in no known unit, such as [h] or [s]", "time")
    return stamps_of_year(hours).set_axis(texts.index)


def _parsed(source: str, texts: pd.Series) -> pd.DataFrame:
    """Dates and times of day are parsed apart, as a year has few distinct ones of each."""
    cells = texts.tolist()
    if _COMPACT.fullmatch(cells[0]):
        found = map(_COMPACT.fullmatch, cells)
        cells = ["{}-{}-{} {}:{}:{}".format(*m.groups("00")) if m else "" for m in found]
    halves = np.array([_DATE_AND_CLOCK.findall(cell)[0] for cell in cells], dtype=object)
    (date_of, dates), (clock_of, clocks) = map(pd.factorize, halves.T)
    parts = np.array([_date(text) for text in dates])[date_of]
    minute, offset = np.array([_clock(text) for text in clocks])[clock_of].T
    if (bad := np.isnan(parts[:, 0] + minute)).any():
        raise _no_stamp(source, texts, bad)
    stamps = _dates(source, pd.DataFrame(parts, texts.index), dotted="." in dates[0])
    stamps["minute"] = minute
    if not (lacking := np.isnan(offset)).all():
        if lacking.any():
            row = texts.index[lacking.argmax()]
            raise UsageError(f"{source}, row {row} has no offset from UTC, as others do. Add it.")
        stamps["offset"] = offset
    return stamps


def _date(text: str) -> tuple[float, ...]:
    found = _DATE.fullmatch(text)
    return tuple(map(float, (found[1], found[3], found[4] or "nan"))) if found else (np.nan,) * 3


def _clock(text: str) -> tuple[float, float]:
    """The minute of the day, and the offset from UTC [min] or NaN."""
    if not (found := _CLOCK.fullmatch(text)):
        return np.nan, np.nan
    hour, minute, second = (float(part or 0) for part in found.groups()[:3])
    if found[4]:
        hour = hour % 12 + 12 * (found[4].upper() == "PM")
    offset = _ahead(found[6] or "0", found[7]) if found[5] or found[6] else np.nan
    return 60 * hour + minute + second / 60, offset


def _ahead(hours: str, minutes: str | None) -> float:
    return 60 * float(hours) + float(np.copysign(float(minutes or 0), float(hours)))


def _no_stamp(source: str, texts: pd.Series, bad: np.ndarray) -> UsageError:
    row = texts.index[bad.argmax()]
    return UsageError(
        f"{source}, row {row}: {texts[row][:40]!r} is not a date and time. "
        "Write it like 2024-06-30 14:00."
    )


def _dates(source: str, parts: pd.DataFrame, dotted: bool) -> pd.DataFrame:
    a, b, c = (parts[column] for column in parts)
    if (a > 31).all():
        return pd.DataFrame({"year": a, "month": b, "day": c})
    changes = [(part.diff().abs() > 0).sum() for part in (a, b)]  # days change more than months
    if c.isna().all() and not dotted and a.max() <= 12 and changes[0] <= changes[1]:
        return pd.DataFrame({"month": a, "day": b})  # as EnergyPlus writes them
    if changes[0] == changes[1] and not (dotted or max(a.max(), b.max()) > 12 or a.equals(b)):
        raise UsageError(
            f"{source}, row {a.index[0]}: the date may give the day or the month first. "
            "Write it like 2024-06-30."
        )
    day_first = dotted or (changes[0], a.max()) > (changes[1], b.max())
    year = {"year": c.where(c > 99, c + np.where(c < 70, 2000, 1900))} if c.notna().all() else {}
    return pd.DataFrame(year | {"month": b if day_first else a, "day": a if day_first else b})
