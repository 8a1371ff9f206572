"""Placing a file's rows on an even run of time steps, in whole hours.

A typical year takes its months from different years, and many files leave out 29 February. So the
calendar follows the months and days alone, and a year has a leap day only if the file has one.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from simulators.protocol import InputError
from simulators.weather.records import Records

MAX_YEARS = 50
_DAY = 1440  # min
_MONTH_DAYS = np.array([31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
_COMMON_YEAR, _LEAP_YEAR = 2001, 2004  # stand-ins, for the sun's position


@dataclass(frozen=True)
class Timeline:
    """Even steps from the start of the file's first hour to the end of its last."""

    source: str
    step: int  # min
    ending: bool  # whether a stamp closes its step
    first_hour: int  # counted from the start of the first year
    lines: np.ndarray  # each step's row number in the file, or 0 where it has no row
    phase: float  # from the start of a step to its stamp [min]
    dates: np.ndarray  # every day of every year that the file touches, in the stand-in years
    first_year: int | None  # if the file follows a real calendar

    @property
    def per_hour(self) -> int:
        return 60 // self.step

    def spread(self, values: np.ndarray | pd.Series) -> np.ndarray:
        """The rows' values at their steps, and NaN between."""
        spread = np.full(len(self.lines), np.nan)
        spread[self.lines > 0] = values
        return spread

    def stamps(self) -> np.ndarray:
        """Each step's time by the file's clock."""
        minutes = 60 * self.first_hour + self.step * np.arange(len(self.lines))
        return self.dates[minutes // _DAY % len(self.dates)] + duration(minutes % _DAY + self.phase)

    def labels(self, shift: int) -> tuple[pd.DataFrame, np.ndarray]:
        """Each hour's calendar on a clock `shift` hours ahead, and the order to put the hours in.

        Whole years stay whole: the hours pushed over one end come back in at the other.
        """
        count = len(self.lines) // self.per_hour
        hours, order = self.first_hour + shift + np.arange(count), np.arange(count)
        if count == 24 * len(self.dates):
            hours, order = order, np.roll(order, hours[0])
        days = hours // 24 % len(self.dates)
        dates = pd.DatetimeIndex(self.dates[days])
        month, day = dates.month.to_numpy(int), dates.day.to_numpy(int)
        weekday = (hours // 24 - hours[0] // 24) % 7
        if self.first_year:
            new_years = self.dates == self.dates.astype("datetime64[Y]")
            years = (
                self.first_year - 1 + np.cumsum(new_years)[days] + hours // 24 // len(self.dates)
            )
            months = (12 * (years - 1970) + month - 1).astype("datetime64[M]")
            weekday = pd.DatetimeIndex(months + (day - 1).astype("timedelta64[D]")).day_of_week
        columns = {"month": month, "day": day, "hour": hours % 24 + self.ending}
        return pd.DataFrame(columns | {"weekday": np.asarray(weekday, int) + 1}), order


def duration(minutes: np.ndarray | float) -> np.ndarray:
    """Minutes as a time span, to the second."""
    return np.round(60 * np.asarray(minutes)).astype("timedelta64[s]")


def stamps_of_year(hours: np.ndarray, leap: bool = False) -> pd.DataFrame:
    """`month`, `day` and `minute` from hours since New Year. Midnight closes its day."""
    minutes = np.round(60 * hours, 2)
    days = np.ceil(minutes / _DAY).astype(int) - 1
    new_year = np.datetime64(f"{_LEAP_YEAR if leap else _COMMON_YEAR}", "D")
    dates = pd.DatetimeIndex(new_year + (days % (365 + leap)).astype("timedelta64[D]"))
    return pd.DataFrame({"month": dates.month, "day": dates.day, "minute": minutes - _DAY * days})


def place(records: Records) -> Timeline:
    """The timeline of the records. Raises InputError unless they run forwards in even steps."""
    source, rows = records.source, records.rows
    lines = rows.index.to_numpy()
    if len(rows) < 2:
        raise InputError(f"{source} has only one row of weather. Give at least two.")
    minutes, dates, first_year = _minutes(source, rows)
    gaps = np.diff(minutes)
    if (gaps <= 0).any():
        row = np.argmax(gaps <= 0)
        hint = "Remove the repeat, or put the rows in order of time."
        if gaps[row] > -60 and rows["month"].iloc[row] in (3, 4, 9, 10, 11):
            hint += " If summer time ends here, name the zone, as in timezone = 'Europe/Warsaw'."
        raise InputError(
            f"{source}, row {lines[row + 1]}: its time is not later than row {lines[row]}'s. {hint}"
        )
    step = round(float(np.quantile(gaps, 0.5, method="lower")))
    if not step or 60 % step:
        raise InputError(
            f"{source} has a row every {np.median(gaps):g} minutes. Give one every hour, or at a "
            "step of whole minutes that divides an hour."
        )
    phase = float(np.round(minutes[0]) % step)
    steps = np.round((minutes - phase) / step).astype(int)
    uneven = (np.diff(steps, prepend=-np.inf) == 0) | (
        abs(minutes - phase - step * steps) > step / 4
    )
    if uneven.any():
        raise InputError(
            f"{source}, row {lines[uneven.argmax()]} is out of step with the others, which come "
            f"every {step} minutes. Give all rows at one step."
        )
    ending = records.ending
    if ending is None:
        ending = not phase and steps[0] * step % _DAY == step and steps[-1] * step % _DAY == 0
    if ending and not phase:
        steps, phase = steps - 1, step
    per_hour = 60 // step
    first_hour = steps[0] // per_hour
    at_steps = np.zeros((steps[-1] // per_hour + 1 - first_hour) * per_hour, dtype=int)
    at_steps[steps - first_hour * per_hour] = lines
    return Timeline(source, step, bool(ending), first_hour, at_steps, phase, dates, first_year)


def _minutes(source: str, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, int | None]:
    """Minutes from the start of the first year; the calendar's days; the first year, if real."""
    month, day, minute = (rows[name].to_numpy(float) for name in ("month", "day", "minute"))
    valid = (
        np.isin(month, range(1, 13))
        & (day == np.round(day))
        & (minute >= -120)
        & (minute <= _DAY + 60)
    )
    valid &= (day >= 1) & (day <= _MONTH_DAYS[np.where(valid, month, 1).astype(int) - 1])
    if not valid.all():
        raise InputError(
            f"{source}, row {rows.index[valid.argmin()]} has no valid date and time. Correct it."
        )
    month, day = month.astype(int), day.astype(int)
    goes_back = np.diff(31 * month + day, prepend=0) < 0
    later_year = np.diff(rows["year"], prepend=np.inf) > 0 if "year" in rows else False
    year = np.cumsum((np.diff(month, prepend=month[0]) < -6) | (goes_back & later_year))
    if year[-1] > MAX_YEARS:
        raise InputError(f"{source} spans more than the limit of {MAX_YEARS} years. Split it.")
    # A lone 00:00 on 29 February only closes the 28th.
    is_leap = np.isin(np.arange(year[-1] + 1), year[(month == 2) & (day == 29) & (minute > 0)])
    stand_ins = np.where(is_leap, _LEAP_YEAR, _COMMON_YEAR)
    dates = np.concatenate(
        [np.arange(f"{y}", f"{y + 1}", dtype="datetime64[D]") for y in stand_ins]
    )
    days = (np.cumsum(365 + is_leap) - 365 - is_leap)[year] + day - 1
    days += (np.cumsum(_MONTH_DAYS) - _MONTH_DAYS)[month - 1] - ((month > 2) & ~is_leap[year])
    starts = np.unique(rows["year"] - year) if "year" in rows else np.empty(0)
    is_real = len(starts) == 1 and 1800 < starts[0] < 2200
    return _DAY * days + minute, dates, int(starts[0]) if is_real else None
