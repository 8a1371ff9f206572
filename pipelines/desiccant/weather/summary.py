"""What was understood of a weather file, to check before it is simulated."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.desiccant.weather.loading import read_weather
from reports.chapter import Chapter
from reports.display import Reportable, plain_text
from reports.weather import weather_charts, weather_text
from simulators.weather import Weather


@dataclass(frozen=True, repr=False, eq=False)
class WeatherSummary(Reportable):
    """A file's format, site, clock, period and columns, and what was filled or left out."""

    weather: Weather

    @property
    def hourly(self) -> pd.DataFrame:
        """The clean hours, as a table that `load_weather` reads."""
        return self.weather.table()

    def chapters(self) -> list[Chapter]:
        return [replace(weather_text(self.weather), blocks=weather_charts(self.weather))]

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"weather.csv": self.hourly}

    def summary(self) -> dict[str, Any]:
        weather = self.weather
        names = ("name", "latitude", "longitude", "altitude", "filled_hours", "warnings")
        facts = {name: getattr(weather, name) for name in names} | {"hours": len(weather.hours)}
        return {"weather": facts | vars(weather.origin)}

    def __repr__(self) -> str:
        return plain_text([weather_text(self.weather)])


def describe_weather(
    source: str | Path,
    *,
    latitude: float | None = None,
    longitude: float | None = None,
    altitude: float | None = None,
    pressure: float | None = None,
    timezone: float | str | None = None,
    weather_columns: Mapping[str, str] | None = None,
) -> WeatherSummary:
    """Say how a weather file is understood. Long gaps are listed, not refused.

    Parameters
    ----------
    source, latitude, longitude, altitude, pressure, timezone, weather_columns
        As for `load_weather`.

    Returns
    -------
    WeatherSummary
        It prints its findings. `save` charts the year and writes the clean hours.

    Raises
    ------
    UsageError, InputError
        If the file cannot be read.

    Examples
    --------
    >>> from pipelines import describe_weather
    >>> print(describe_weather("miami"))  # doctest: +ELLIPSIS
    Miami: TMY2, at 25.80° N, 80.27° W and 2 m...
    """
    site = {
        "latitude": latitude,
        "longitude": longitude,
        "altitude": altitude,
        "pressure": pressure,
    }
    return WeatherSummary(
        read_weather(source, **site, timezone=timezone, weather_columns=weather_columns)
    )
