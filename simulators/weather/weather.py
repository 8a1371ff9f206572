"""One site's weather, ready for a season."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from simulators.protocol import InputError
from simulators.weather.records import Plane
from simulators.weather.sky import Sky, between_planes

_REMEMBERED_PLANES = 32


@dataclass(frozen=True)
class Origin:
    """What was understood of a weather file."""

    format: str
    clock: float | None  # of its stamps [h ahead of UTC]
    timezone: float | None  # of the hours' labels, likewise
    step: int  # min
    closing: bool  # whether a label is its hour's end
    columns: dict[str, tuple[str, str]]  # those used, by our name: their title, if any, and unit
    left_out: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Weather:
    """One site's weather, hour by hour. `load_weather` makes one.

    Attributes
    ----------
    name : str
    hours : DataFrame
        A row an hour: `month`, `day`, `hour`, `weekday` (1 is Monday), `temperature` [°C],
        `humidity` [g/kg], `pressure` [Pa] and global horizontal irradiance `ghi` [W/m²]. The
        values are NaN in a long gap, which only a month that was not asked for can have.
    latitude, longitude, altitude : float
        [° north], [° east], [m]. The last two are None where unknown.
    filled_hours : int
        How many hours hold a value that was filled in.
    warnings : tuple of str
        What was filled, assumed or found suspect.
    origin : Origin
        The file's format, clock and columns.

    Examples
    --------
    >>> from pipelines import load_weather
    >>> weather = load_weather("miami")
    >>> len(weather.hours), round(weather.irradiance(tilt=25, azimuth=180).sum() / 1000)
    (8760, 1920)
    """

    name: str
    hours: pd.DataFrame
    latitude: float
    longitude: float | None
    altitude: float | None
    filled_hours: int
    warnings: tuple[str, ...]
    origin: Origin
    holes: tuple[tuple[np.ndarray, str], ...]  # each long gap's hours, and its refusal
    _steps: np.ndarray  # for each hour, its steps in the sky and the planes
    _sky: Sky | None
    _planes: dict[Plane, np.ndarray]
    _remembered: dict[Plane, np.ndarray] = field(default_factory=dict)

    def irradiance(self, tilt: float, azimuth: float) -> np.ndarray:
        """Each hour's mean total irradiance on a plane [W/m²].

        It comes from the file's own planes where it has them, or else from Perez's sky model.

        Parameters
        ----------
        tilt : float
            From the horizontal [°], 0 to 90.
        azimuth : float
            Clockwise from north [°]: 180 faces south.
        """
        if not (0 <= tilt <= 90 and np.isfinite(azimuth)):
            raise InputError(
                f"A plane cannot have a tilt of {tilt:g}° and an azimuth of {azimuth:g}°. "
                "Give a tilt from 0 to 90 and an azimuth from 0 to 360."
            )
        plane = (float(tilt), float(azimuth) % 360 if tilt else 0.0)
        hourly = self._remembered.get(plane)
        if hourly is None:
            hourly = self._at_each_step(plane)[self._steps].mean(axis=1)
            hourly[self.hours["ghi"].isna().to_numpy()] = np.nan
            hourly.flags.writeable = False
            if len(self._remembered) >= _REMEMBERED_PLANES:
                self._remembered.clear()
            self._remembered[plane] = hourly
        return hourly

    def table(self) -> pd.DataFrame:
        """The hours with units in their titles, the irradiance's parts, and the site."""
        titles = {"temperature": "temperature [°C]", "humidity": "humidity_ratio [g/kg]"}
        titles |= {"pressure": "pressure [Pa]", "ghi": "ghi [W/m²]"}
        parts = {f"plane_{t:g}_{a:g}": values for (t, a), values in self._planes.items()}
        parts |= {"dni": self._sky.dni, "dhi": self._sky.dhi} if self._sky else {}
        known = self.hours["ghi"].notna().to_numpy()
        table = self.hours.drop(columns="weekday").rename(columns=titles)
        for name, values in parts.items():
            table[f"{name} [W/m²]"] = np.where(known, values[self._steps].mean(axis=1), np.nan)
        site = {
            "latitude": self.latitude,
            "longitude": self.longitude,
            "altitude [m]": self.altitude,
        }
        site["timezone"] = self.origin.timezone
        return table.round(3).assign(**{k: value for k, value in site.items() if value is not None})

    def require_months(self, months: Collection[int]) -> None:
        """Raise InputError if any of these months, 1 to 12, has a gap too long to fill."""
        for rows, refusal in self.holes:
            if len(hit := np.intersect1d(self.hours["month"].to_numpy()[rows], list(months))):
                others = len(set(self.hours["month"])) > len(hit)
                named = ", ".join(map(str, hit))
                raise InputError(refusal + f" Or leave {named} out of the setting months." * others)

    def _at_each_step(self, plane: Plane) -> np.ndarray:
        if plane in self._planes:
            return self._planes[plane]
        if self._planes and (between := between_planes(self._planes, *plane)) is not None:
            return between
        if self._sky is None:
            raise InputError(
                f"{self.name} has no column plane_{plane[0]:g}_{plane[1]:g}. Add it, or give the "
                "settings latitude and longitude so that it can be worked out."
            )
        return self._sky.on_plane(*plane)

    def __repr__(self) -> str:
        temperature = self.hours["temperature"]
        return (
            f"<Weather {self.name}: {len(self.hours)} hours, {temperature.min():.1f} to "
            f"{temperature.max():.1f} °C, {self.hours['ghi'].sum() / 1000:.0f} kWh/m²>"
        )
