"""Sorption isotherms: relative humidity [0-1] against loading [kg water/kg dry matrix].

"ppx" and the two silica gels, which are Pesaran's fits, are as Kowalski (2013) gives them.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import Polynomial

from simulators.protocol import InputError
from simulators.wheel._isotherm_tables import through_points


class Sorbent(NamedTuple):
    """A pure sorbent's adsorption branch: a Langmuir term, a Sips step and a power law."""

    temperature: float  # of the measurement [°C]
    langmuir: tuple[float, float]  # capacity [kg/kg], and the humidity at half of it
    sips: tuple[float, float, float]  # the same, and its exponent
    power: tuple[float, float]  # loading at saturation [kg/kg], and exponent
    doi: str  # of the paper whose points, as NIST's ISODB digitised them, these were fitted to

    def loading(self, humidity: np.ndarray) -> np.ndarray:
        (a, half), (b, middle, n), (c, m) = self.langmuir, self.sips, self.power
        step = (humidity / middle) ** n
        return a * humidity / (half + humidity) + b * step / (1 + step) + c * humidity**m


SORBENTS = {
    "zeolite-13x": Sorbent(
        22, (0.0906, 0.0521), (0.198, 0.000947, 2.29), (0.0411, 1), "10.1007/s10450-020-00199-3"
    ),
    "aqsoa-z02": Sorbent(
        30, (0.198, 0.0121), (0.0763, 0.0637, 16.1), (0.0682, 1.47), "10.1021/acs.jced.1c00942"
    ),
    "aluminium-fumarate": Sorbent(
        30, (0.0574, 0.00719), (0.355, 0.293, 6.56), (0.185, 10), "10.1007/s10450-016-9847-0"
    ),
    "cau-10": Sorbent(25, (0, 1), (0.275, 0.184, 20), (0.0874, 1.29), "10.1039/C4DT02264E"),
}
NAMES = ("ppx", "separation-factor", "silica-gel-rd", "silica-gel-id", *SORBENTS)

_PPX = Polynomial([0.000573479, 1.08039, 6.22293, -26.3248, 40.1783])
_REGULAR_DENSITY = Polynomial([0.0078, -0.05759, 24.16554, -124.478, 204.226])
_INTERMEDIATE_DENSITY = Polynomial([0, 1.235, 267.99, -3170.7, 10087.16])
_SAMPLES = 8001
_HUMIDITIES = np.linspace(0, 1, _SAMPLES) ** 2  # densest where the logarithm is steep
_LEAST_SLOPE = 0.02  # of the mean slope. On a level stretch the loading would not fix the humidity


def isotherm_points(
    isotherm: Any, max_loading: float | None, separation_factor: float
) -> tuple[np.ndarray, np.ndarray]:
    """Loadings [kg/kg] and relative humidities [0-1], both rising, from dry to saturated.

    Parameters
    ----------
    isotherm : str or list
        One of `NAMES`, or pairs of relative humidity [%] and loading [kg/kg].
    max_loading : float or None
        Scales the loadings so that this is the one at saturation [kg/kg].
    separation_factor : float
        The shape of the "separation-factor" isotherm; 1 is a straight line.
    """
    humidity = _HUMIDITIES.copy()
    if not isinstance(isotherm, str):
        loading = _rising(through_points(isotherm, humidity))
    elif isotherm == "separation-factor":
        loading = 0.45 * humidity / (separation_factor + (1 - separation_factor) * humidity)
    elif isotherm in SORBENTS:
        loading = _rising(SORBENTS[isotherm].loading(humidity))
    elif isotherm in _FITS:
        loading = _inverted(isotherm)
    else:
        raise InputError(
            f"isotherm must be one of {', '.join(NAMES)}, or a list of "
            f"[relative humidity in %, loading in kg/kg] pairs, not {isotherm!r}."
        )
    return loading * (max_loading / loading[-1] if max_loading else 1), humidity


def steepness(loading: np.ndarray, humidity: np.ndarray) -> float:
    """From 0 for a curve like silica gel's to 1 for a step, which makes sharp fronts."""
    shares = np.interp(np.linspace(0, 1, 101), humidity, loading / loading[-1])
    return float(np.clip((np.max(shares[5:] - shares[:-5]) - 0.11) / 0.15, 0, 1))


def _rising(loading: np.ndarray) -> np.ndarray:
    least = _LEAST_SLOPE * loading[-1] * np.diff(_HUMIDITIES)
    return np.append(0, np.cumsum(np.maximum(np.diff(loading), least)))


def _regular_density(loading: np.ndarray) -> np.ndarray:
    # The fit never falls below 0.8 %, so hot air would dry the gel without end. Its tangent
    # through the origin takes over below the point of contact.
    contact = 0.0202
    tangent = _REGULAR_DENSITY(contact) * loading / contact
    return np.where(loading < contact, tangent, _REGULAR_DENSITY(loading))


def _intermediate_density(loading: np.ndarray) -> np.ndarray:
    line = 0.3316 + 3.18 * loading
    return np.where(loading <= 0.07, np.minimum(_INTERMEDIATE_DENSITY(loading), line), line)


_FITS: dict[str, Callable[[np.ndarray], Any]] = {
    "ppx": _PPX,
    "silica-gel-rd": _regular_density,
    "silica-gel-id": _intermediate_density,
}


@cache
def _inverted(name: str) -> np.ndarray:
    """The loadings at which a fit gives `_HUMIDITIES`."""
    trial = np.linspace(-0.001, 0.5, 4 * _SAMPLES)
    return np.interp(_HUMIDITIES, _FITS[name](trial), trial)
