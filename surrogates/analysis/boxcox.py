"""Which power of the response the model fits best (Box and Cox, 1964)."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

_POWERS = np.arange(-30, 31) / 10
CUT = 3.841458820694124 / 2  # half the 95 % point of χ² with one degree of freedom
_CUSTOMARY = (1.0, 0.5, 0.0, -0.5, -1.0, 2.0, -2.0)


@dataclass(frozen=True, eq=False)
class BoxCox:
    """The likeliest power from -3 to 3, and its 95 % interval. Power 0 is the logarithm."""

    power: float
    low: float
    high: float
    powers: np.ndarray = field(repr=False)
    log_likelihood: np.ndarray = field(repr=False)  # at `powers`, less its maximum

    @property
    def suggested(self) -> float:
        """The mildest customary power in the interval. 1 leaves the response as it is."""
        return next((p for p in _CUSTOMARY if self.low <= p <= self.high), round(self.power, 2))


def box_cox(residuals_of: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> BoxCox:
    """The profile likelihood of the power, for positive values and a model with an intercept."""
    from scipy.optimize import brentq, minimize_scalar
    from scipy.special import boxcox

    # With a geometric mean of 1, the transformation's Jacobian is 1 at every power.
    scaled = values / np.exp(np.log(values).mean())

    def likelihood(power: float) -> float:
        residuals = residuals_of(boxcox(scaled, power))
        return -len(values) / 2 * np.log(residuals @ residuals + np.finfo(float).tiny)

    profile = np.array([likelihood(power) for power in _POWERS])
    peak = int(profile.argmax())
    around = _POWERS[max(peak - 1, 0)], _POWERS[min(peak + 1, len(_POWERS) - 1)]
    refined = minimize_scalar(lambda p: -likelihood(p), bounds=around, options={"xatol": 1e-8}).x
    best = float(max(refined, _POWERS[peak], key=likelihood))
    top = likelihood(best)

    def limit(end: float) -> float:
        if likelihood(end) >= top - CUT:
            return float(end)
        return brentq(lambda power: likelihood(power) - top + CUT, best, end)

    return BoxCox(best, limit(_POWERS[0]), limit(_POWERS[-1]), _POWERS, profile - top)
