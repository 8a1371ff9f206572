"""One quantity for each hour, from a table that a meter or another program wrote."""

from pathlib import Path

import numpy as np

from pipelines.errors import UsageError
from pipelines.tables.naming import Meaning, Naming, read_named, title_words
from pipelines.tables.times import TIME_NAMES, TIME_TEXTS, read_stamps, time_meaning
from simulators.units import convert

_MINUTES_BEFORE = 1440 * np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_MINUTES_A_YEAR = 525_600
_CLOCK_CHANGES = 2  # a year: an hour is skipped, and one comes twice


def read_hourly(path: Path, name: str, unit: str, title: str | None = None) -> list[float]:
    """The column whose title holds `name`, or has that `title`. Shorter steps are averaged."""

    def meaning(text: str) -> Meaning | None:
        words, stated = title_words(text)
        if name in words:
            return Meaning(name, stated, rank=len(words) > 1)
        return time_meaning(text)

    given = {name: title} if title else {}
    naming = Naming([name, *TIME_NAMES], meaning, given, f"{name}_column", "--set")
    table = read_named(path, naming, TIME_TEXTS)
    if name not in table.titles:
        titles = "; ".join([*table.titles.values(), *table.left_out])
        raise UsageError(
            f"{table.source} has no column {name!r}. Its columns are: {titles}. Name the right one "
            f'with the setting {name}_column = "TITLE [UNIT]".'
        )
    rows = 1
    if (stamps := read_stamps(table)) is not None and len(stamps) > 1:
        day = stamps["day"].to_numpy(dtype=int) - 1
        minutes = _MINUTES_BEFORE[stamps["month"].to_numpy(dtype=int) - 1] + 1440 * day
        steps = np.diff(minutes + stamps["minute"].to_numpy()) % _MINUTES_A_YEAR
        step = float(np.median(steps))
        if not 0 < step <= 60 or 60 % step:
            raise UsageError(f"{table.source} has a row every {step:g} min. Give one an hour.")
        # The day after 29 February seems to repeat it.
        odd = np.flatnonzero((steps != step) & (steps != _MINUTES_A_YEAR - 1440 + step))
        shifted = np.isin(steps[odd], [step + 60, (step - 60) % _MINUTES_A_YEAR])
        years = max(round(len(stamps) * step / _MINUTES_A_YEAR), 1)
        if not shifted.all() or len(odd) > _CLOCK_CHANGES * years:
            row = table.values.index[odd[shifted.argmin()] + 1]
            raise UsageError(f"{table.source}: the times jump at row {row}. Fill in the gap.")
        rows = round(60 / step)
    stated = table.units[name]  # a meter may give the energy of each step
    per_row = unit == "kW" and stated and convert(np.ones(1), stated, "kWh", "") is not None
    values = rows * table.in_unit(name, "kWh") if per_row else table.in_unit(name, unit)
    if np.isnan(values).any():
        row = table.values.index[np.isnan(values).argmax()]
        raise UsageError(f"{table.source}, row {row} has no {name}. Fill it in, with 0 for none.")
    return values[: len(values) // rows * rows].reshape(-1, rows).mean(axis=1).tolist()
