"""The best speed and regeneration flow: for each hour, and for all hours at once.

Set-points are rows of coded speed and flow, -1 to +1 over their ranges.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from doe.factors import Factor
from pipelines.desiccant.season.case import Case
from simulators.sdec.demand import with_set_points
from simulators.sdec.plant import operate
from simulators.sdec.wheels import WheelModel

STEPS = np.linspace(-1, 1, 13)
GRID = np.array(list(product(STEPS, STEPS)))

_PATTERN = np.array([step for step in product((-1, -0.5, 0, 0.5, 1), repeat=2) if any(step)])
_ROUNDS = 4  # each halves the pattern, whose step ends at 0.5 % of the range
_FIRST, _SECOND = 1e12, 1e6  # weights that put the load first, headroom second and energy last
# The cheapest flow tends to need the heater's maximum, where any error in the surrogate would miss
# the load. So choices leave the temperature loop this much in hand.
_HEADROOM = 5.0  # K


class Outcome(NamedTuple):
    """What each hour costs, and how it is served."""

    energy: np.ndarray  # kW of auxiliary heat and fans
    shortfall: np.ndarray  # K or g/kg by which the supply misses; zero where the hour is met
    strain: np.ndarray  # K by which the heater eats into its headroom

    def of(self, hours: np.ndarray) -> "Outcome":
        return Outcome(*(values[..., hours] for values in self))


@dataclass(frozen=True)
class Bench:
    """Some hours of a plant on one wheel model, to try set-points on."""

    case: Case
    hours: np.ndarray
    wheel: WheelModel
    set_points: tuple[Factor, Factor]

    def operate(self, speed: np.ndarray, flow: np.ndarray) -> dict[str, np.ndarray]:
        """The columns of `hourly.csv` at these speeds [rev/h] and regeneration flows [kg/h]."""
        hours = with_set_points(self.hours, self.case.plant, speed=speed, regeneration_flow=flow)
        hourly = operate(hours, self.case.plant, self.case.rotor, self.wheel)
        return hourly | {
            "required_drying": hourly["outdoor_humidity"] - hourly["required_humidity"]
        }

    def decode(self, coded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        speed, flow = self.set_points
        return speed.decode(coded[..., 0]), flow.decode(coded[..., 1])

    def outcome(self, coded: np.ndarray) -> Outcome:
        """For one set-point, or one an hour."""
        hourly = self.operate(*self.decode(coded))
        strain = hourly["regeneration_temperature"] + _HEADROOM
        strain = np.maximum(strain - self.case.plant.max_regeneration_temperature, 0)
        return Outcome(
            energy(hourly), shortfall(hourly), strain * (hourly["auxiliary_heat_kw"] > 0)
        )

    def survey(self) -> Outcome:
        """Every point of `GRID`: points × hours."""
        return Outcome(*np.stack([self.outcome(point) for point in GRID], axis=1))


def energy(hourly: dict[str, np.ndarray]) -> np.ndarray:
    """Auxiliary heat and all fan power [kW]."""
    return hourly["auxiliary_heat_kw"] + hourly["wheel_fan_kw"] + hourly["supply_fan_kw"]


def shortfall(hourly: dict[str, np.ndarray]) -> np.ndarray:
    """The larger of the supply's excess temperature [K] and humidity [g/kg], in unmet hours."""
    excess = [hourly[f"supply_{q}"] - hourly[f"required_{q}"] for q in ("temperature", "humidity")]
    return np.where(hourly["met"], 0.0, np.maximum(*excess))


def best_each_hour(bench: Bench, survey: Outcome) -> np.ndarray:
    """The least energy that meets each hour; where nothing does, the closest supply."""

    def score(outcome: Outcome) -> np.ndarray:
        return outcome.energy + _FIRST * outcome.shortfall + _SECOND * outcome.strain

    return _refine(lambda coded: score(bench.outcome(coded)), score(survey))


def best_fixed(bench: Bench, survey: Outcome, hours_met: int) -> np.ndarray:
    """The one set-point with the least energy that meets so many hours, or else the most."""

    def score(outcome: Outcome) -> np.ndarray:
        lacking = np.maximum(hours_met - (outcome.shortfall == 0).sum(axis=-1, keepdims=True), 0)
        return outcome.energy.sum(axis=-1, keepdims=True) + _FIRST * lacking

    return _refine(lambda coded: score(bench.outcome(coded)), score(survey))[0]


def _refine(score: Callable[[np.ndarray], np.ndarray], on_grid: np.ndarray) -> np.ndarray:
    """Pattern searches in lockstep, one for each column of `on_grid`, from its lowest score."""
    best, lowest = GRID[on_grid.argmin(axis=0)], on_grid.min(axis=0)
    for width in (STEPS[1] - STEPS[0]) / 2 ** np.arange(_ROUNDS):
        for trial in np.clip(best + width * _PATTERN[:, None], -1, 1):
            scores = score(trial)
            better = scores < lowest
            best[better], lowest[better] = trial[better], scores[better]
    return best
