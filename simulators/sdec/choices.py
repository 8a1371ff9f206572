"""The best speed and regeneration flow: for each hour, and for all hours at once.

Set-points are rows of coded speed and flow, -1 to +1 over their ranges.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from simulators.sdec.demand import with_set_points
from simulators.sdec.plant import operate
from simulators.sdec.settings import Plant
from simulators.sdec.wheels import WheelModel
from simulators.wheel import Wheel

STEPS = np.linspace(-1, 1, 13)
GRID = np.array(list(product(STEPS, STEPS)))

_PATTERN = np.array([step for step in product((-1, -0.5, 0, 0.5, 1), repeat=2) if any(step)])
_ROUNDS = 4  # each halves the pattern, whose step ends at 0.5 % of the range
_FIRST, _SECOND = 1e12, 1e6  # weights that put the load first, headroom second and cost last
# The cheapest flow tends to need the heater's maximum, where any error in the surrogate would miss
# the load. So choices leave the temperature loop this much in hand.
_HEADROOM = 5.0  # K
# In hours of mean cost: the penalty of an unmet hour, and of each K or g/kg that it misses by.
_UNMET_PENALTY, _SHORTFALL_PENALTY = 2.0, 5.0

Hourly = dict[str, np.ndarray]


class Performance(NamedTuple):
    """What each hour costs, and how it is served."""

    cost: np.ndarray  # as `OperatingHours.cost`
    shortfall: np.ndarray  # K or g/kg by which the supply misses; zero where the hour is met
    lost_headroom: np.ndarray  # K by which the heater eats into its headroom

    def of(self, hours: np.ndarray) -> "Performance":
        return Performance(*(values[..., hours] for values in self))


@dataclass(frozen=True)
class OperatingHours:
    """Some hours of a plant on one wheel model, to try set-points on."""

    hours: np.ndarray
    plant: Plant
    rotor: Wheel
    wheel: WheelModel
    ranges: np.ndarray  # of speed [rev/h], then of regeneration flow [kg/h]: each low and high
    priced: bool = False

    def cost(self, hourly: Hourly) -> np.ndarray:
        """What is minimised: an hour's heat and fans [kWh], or if `priced` what they cost."""
        if not self.priced:
            return energy(hourly)
        heat = hourly["auxiliary_heat_kw"]
        return self.plant.heat_price * heat + self.plant.electricity_price * (energy(hourly) - heat)

    def operate(self, speed: np.ndarray, flow: np.ndarray) -> Hourly:
        """The columns of `hourly.csv` at these speeds [rev/h] and regeneration flows [kg/h]."""
        hours = with_set_points(self.hours, self.plant, speed=speed, regeneration_flow=flow)
        hourly = operate(hours, self.plant, self.rotor, self.wheel)
        return hourly | {
            "required_drying": hourly["outdoor_humidity"] - hourly["required_humidity"]
        }

    def decode(self, coded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Speeds [rev/h] and regeneration flows [kg/h]."""
        low, high = self.ranges.T
        natural = (low * (1 - coded) + high * (1 + coded)) / 2
        return natural[..., 0], natural[..., 1]

    def performance(self, coded: np.ndarray) -> Performance:
        """For one set-point, or one an hour."""
        hourly = self.operate(*self.decode(coded))
        spare = self.plant.max_regeneration_temperature - hourly["regeneration_temperature"]
        lost = np.maximum(_HEADROOM - spare, 0) * (hourly["auxiliary_heat_kw"] > 0)
        return Performance(self.cost(hourly), shortfall(hourly), lost)

    def performance_map(self) -> Performance:
        """At every point of `GRID`: points × hours."""
        return Performance(*np.stack([self.performance(point) for point in GRID], axis=1))


def energy(hourly: Hourly) -> np.ndarray:
    """Auxiliary heat and all fan power [kW]."""
    return hourly["auxiliary_heat_kw"] + hourly["wheel_fan_kw"] + hourly["supply_fan_kw"]


def shortfall(hourly: Hourly) -> np.ndarray:
    """The larger of the supply's excess temperature [K] and humidity [g/kg], in unmet hours."""
    excess = [hourly[f"supply_{q}"] - hourly[f"required_{q}"] for q in ("temperature", "humidity")]
    return np.where(hourly["met"], 0.0, np.maximum(*excess))


def best_each_hour(operation: OperatingHours, on_grid: Performance) -> np.ndarray:
    """The least cost that meets each hour; where nothing does, the closest supply."""

    def score(hours: Performance) -> np.ndarray:
        return hours.cost + _FIRST * hours.shortfall + _SECOND * hours.lost_headroom

    return _pattern_search(lambda coded: score(operation.performance(coded)), score(on_grid))


def best_fixed(operation: OperatingHours, on_grid: Performance, hours_met: int) -> np.ndarray:
    """The one set-point with the least cost that meets so many hours, or else the most."""

    def score(hours: Performance) -> np.ndarray:
        lacking = np.maximum(hours_met - (hours.shortfall == 0).sum(axis=-1, keepdims=True), 0)
        return hours.cost.sum(axis=-1, keepdims=True) + _FIRST * lacking

    return _pattern_search(lambda coded: score(operation.performance(coded)), score(on_grid))[0]


def regret(on_grid: Performance) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """From set-points (hours × 2) to how much worse than its best each hour does, and the slopes.

    That is its cost with penalties for missing the load, read bilinearly from the hour's grid.
    """
    table = on_grid.cost / (on_grid.cost.min(axis=0).mean() or 1)
    table += _UNMET_PENALTY * (on_grid.shortfall > 0) + _SHORTFALL_PENALTY * on_grid.shortfall
    table = (table - table.min(axis=0)).reshape(len(STEPS), len(STEPS), -1)
    hours, spacing = np.arange(table.shape[-1]), STEPS[1] - STEPS[0]

    def loss(coded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        place = (np.clip(coded, -1, 1) + 1) / spacing
        cell = np.minimum(place.astype(int), len(STEPS) - 2)
        (i, j), (u, v) = cell.T, (place - cell).T
        corner = table[i, j, hours]
        across, up = table[i + 1, j, hours] - corner, table[i, j + 1, hours] - corner
        twist = table[i + 1, j + 1, hours] - corner - across - up
        slopes = np.column_stack([across + twist * v, up + twist * u]) / spacing
        # Beyond a range it goes on rising, if it rose: a plateau there would trap a fit.
        beyond = np.maximum(slopes * (coded - np.clip(coded, -1, 1)), 0)
        inside = corner + across * u + up * v + twist * u * v
        return inside + beyond.sum(axis=1), slopes * ((abs(coded) <= 1) | (beyond > 0))

    return loss


def _pattern_search(score: Callable[[np.ndarray], np.ndarray], on_grid: np.ndarray) -> np.ndarray:
    """Searches in lockstep, one for each column of `on_grid`, from its lowest score."""
    best, lowest = GRID[on_grid.argmin(axis=0)], on_grid.min(axis=0)
    for width in (STEPS[1] - STEPS[0]) / 2 ** np.arange(_ROUNDS):
        for trial in np.clip(best + width * _PATTERN[:, None], -1, 1):
            scores = score(trial)
            better = scores < lowest
            best[better], lowest[better] = trial[better], scores[better]
    return best
