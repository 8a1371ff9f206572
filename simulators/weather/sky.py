"""The sun's position, whether the irradiance fits it, and the irradiance on a tilted plane."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from simulators.weather.records import Plane

ALBEDO = 0.2  # grass or weathered roofing
_LOWEST_SUN = 87.0  # ° zenith; beyond it, dividing by the cosine only magnifies errors
_TWILIGHT = 98.0  # ° zenith; an hour with its middle beyond this has no sun at either end
_LARGEST_LAG = 20.0  # min
_CLOCK_JUMP = 45.0  # min
_LARGEST_EXCESS = 0.01  # of the global irradiation
_LARGEST_IMBALANCE = 0.1  # likewise
_LEAST_CLEARNESS = 0.05


@dataclass(frozen=True)
class Sun:
    """The sun at each step."""

    zenith: np.ndarray  # °
    azimuth: np.ndarray  # °, clockwise from north
    extraterrestrial: np.ndarray  # W/m², facing the sun

    @classmethod
    def at(cls, utc: np.ndarray, latitude: float, longitude: float) -> "Sun":
        from pvlib import irradiance, solarposition

        times = pd.DatetimeIndex(utc, tz="UTC")
        # Within 0.01° of pvlib's default method, and several times quicker.
        position = solarposition.ephemeris(times, latitude, longitude)
        return cls(
            position["apparent_zenith"].to_numpy(),
            position["azimuth"].to_numpy(),
            irradiance.get_extra_radiation(times.day_of_year.to_numpy()),
        )

    @property
    def height(self) -> np.ndarray:
        """The cosine of the zenith angle, and 0 at night."""
        return np.maximum(np.cos(np.radians(self.zenith)), 0)


@dataclass(frozen=True)
class Sky:
    """Global horizontal, direct normal and diffuse horizontal irradiance [W/m²] at each step."""

    sun: Sun
    ghi: np.ndarray
    dni: np.ndarray
    dhi: np.ndarray

    @classmethod
    def complete(cls, sun: Sun, given: Mapping[str, np.ndarray], utc: np.ndarray) -> "Sky":
        """From any two of the three, or from the global alone by Erbs's correlation."""
        from pvlib.irradiance import erbs

        if "ghi" not in given:
            return cls(sun, given["dni"] * sun.height + given["dhi"], given["dni"], given["dhi"])
        ghi = given["ghi"]
        if "dni" in given:
            dhi = given.get("dhi", np.maximum(ghi - given["dni"] * sun.height, 0))
            return cls(sun, ghi, given["dni"], dhi)
        days = pd.DatetimeIndex(utc).day_of_year.to_numpy()
        dhi = given["dhi"] if "dhi" in given else erbs(ghi, sun.zenith, days)["dhi"]
        dni = (ghi - dhi) / np.where(sun.zenith < _LOWEST_SUN, sun.height, np.inf)
        dni = np.clip(dni, 0, sun.extraterrestrial)
        return cls(sun, ghi, dni, ghi - dni * sun.height)

    def on_plane(self, tilt: float, azimuth: float) -> np.ndarray:
        """Total irradiance [W/m²], by Perez's sky model (1990)."""
        from pvlib.irradiance import get_total_irradiance

        if tilt == 0:
            return self.ghi
        lit = (self.ghi > 0) | (self.dni > 0)
        parts = get_total_irradiance(
            tilt,
            azimuth,
            np.minimum(self.sun.zenith[lit], 90),  # it may be up for only a part of the step
            self.sun.azimuth[lit],
            np.where(self.sun.zenith < _TWILIGHT, self.dni, 0)[lit],
            self.ghi[lit],
            np.maximum(self.dhi[lit], 1e-6),  # the model divides by it
            dni_extra=self.sun.extraterrestrial[lit],
            albedo=ALBEDO,
            model="perez",
        )
        total = np.zeros(len(lit))
        total[lit] = parts["poa_global"]
        return total

    def misfit(self, lag: float) -> str:
        """How the irradiance disagrees with the sun's position, or "" if it does not."""
        above = self.sun.extraterrestrial * self.sun.height
        total = self.ghi.sum()
        if total < _LEAST_CLEARNESS * above.sum():
            return f"it is only {100 * total / above.sum():.1f} % of that above the atmosphere"
        if abs(lag) > _LARGEST_LAG:
            amount = f"{abs(lag):.0f} minutes" if abs(lag) < 90 else f"{abs(lag) / 60:.1f} hours"
            return f"its days are centred {amount} {'after' if lag > 0 else 'before'} solar noon"
        if np.maximum(self.ghi - above - 20, 0).sum() > _LARGEST_EXCESS * total:
            return "it is often more than that above the atmosphere"
        if abs(self.dni * self.sun.height + self.dhi - self.ghi).sum() > _LARGEST_IMBALANCE * total:
            return "direct and diffuse do not add up to global"
        return ""


def lag_behind_sun(given: Mapping[str, np.ndarray], utc: np.ndarray, longitude: float) -> float:
    """How long after solar noon the irradiance has its middle [min]."""
    from pvlib.solarposition import equation_of_time_spencer71

    times = pd.DatetimeIndex(utc)
    minutes = (utc - utc.astype("datetime64[D]")) / np.timedelta64(1, "m")
    solar = minutes + 4 * longitude + equation_of_time_spencer71(times.day_of_year.to_numpy())
    # The root lets dawn and dusk decide, which afternoon clouds hardly move.
    weights = np.sqrt(np.fmax(given["ghi"] if "ghi" in given else given["dhi"], 0))
    turn = 2 * np.pi / 1440
    return float(np.angle(np.sum(weights * np.exp(1j * turn * (solar - 720)))) / turn)


def clock_jumps(given: Mapping[str, np.ndarray], utc: np.ndarray, longitude: float) -> bool:
    """Whether the lags behind the sun of some whole months are most of an hour apart."""
    light = given["ghi"] if "ghi" in given else given["dhi"]
    months = utc.astype("datetime64[M]")
    lags = [
        lag_behind_sun({"ghi": light[rows]}, utc[rows], longitude)
        for rows in np.split(np.arange(len(utc)), np.flatnonzero(months[1:] != months[:-1]) + 1)
        if np.ptp(utc[rows]) > np.timedelta64(14, "D") and np.mean(light[rows] > 20) > 0.2
    ]
    return len(lags) > 1 and bool(np.ptp(lags) > _CLOCK_JUMP)


def between_planes(
    planes: Mapping[Plane, np.ndarray], tilt: float, azimuth: float
) -> np.ndarray | None:
    """Splines through a file's own planes, or None unless they surround the wanted one."""
    from scipy.interpolate import CubicSpline

    tilts = sorted({t for t, _ in planes})
    azimuths = sorted({a for t, a in planes if t})
    grid = [[planes.get((t, a if t else 0)) for a in azimuths] for t in tilts]
    if len(tilts) < 3 or len(azimuths) < 8 or not tilts[0] <= tilt <= tilts[-1]:
        return None
    if any(values is None for ring in grid for values in ring):
        return None
    around = np.eye(len(azimuths))[[*range(len(azimuths)), 0]]
    across = CubicSpline([*azimuths, azimuths[0] + 360], around, bc_type="periodic")(azimuth)
    up = CubicSpline(tilts, np.eye(len(tilts)))(tilt)
    return np.maximum(np.einsum("t,a,tas->s", up, across, np.array(grid)), 0)
