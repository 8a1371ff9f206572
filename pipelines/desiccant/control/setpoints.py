"""The set-point model: a small network from measured quantities to speed and regeneration flow.

It is fitted to each hour's best choice, and then to what its own choices cost. The second step
matters because errors are not alike: too much flow wastes a little heat, too little misses the
load, and in an hour that the sun carries alone almost any choice will do.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from doe.factors import Factor
from simulators.sdec.choices import Performance, regret
from surrogates.models import Network
from surrogates.surrogate import Origin, Response, Surrogate
from surrogates.training.network import fit_network, tune_network

#: What a controller can measure or work out, as named in `control_hourly.csv`. The first three
#: are the default.
MEASURABLE = {
    "outdoor_temperature": "°C",
    "required_drying": "g/kg",  # outdoor humidity less the supply's set-point
    "collector_irradiance": "W/m²",
    "outdoor_humidity": "g/kg",
    "room_temperature": "°C",
    "room_humidity": "g/kg",
    "required_temperature": "°C",
    "required_humidity": "g/kg",
}

# Assumed errors of ordinary duct and weather sensors, as standard deviations in the units above.
_SENSOR_ERRORS = {"°C": 0.3, "g/kg": 0.4, "W/m²": 30.0}
_HOURS_OF_ONE_OFFSET = 168

_HIDDEN = (8,)
_STARTS = 3


def measured_factors(hourly: Mapping[str, np.ndarray], names: Sequence[str]) -> list[Factor]:
    """The quantities that vary in these hours, with their ranges rounded outwards."""
    return [
        Factor(
            name,
            float(np.floor(hourly[name].min())),
            float(np.ceil(hourly[name].max())),
            MEASURABLE[name],
        )
        for name in names
        if np.ptp(hourly[name]) > 0
    ]


def as_sensed(measured: np.ndarray, factors: Sequence[Factor]) -> np.ndarray:
    """The readings of real sensors: half of each error's variance is noise, half a slow drift."""
    random, hours = np.random.default_rng(0), np.arange(len(measured))
    offsets = random.normal(size=measured.shape)[hours // _HOURS_OF_ONE_OFFSET]
    errors = (random.normal(size=measured.shape) + offsets) / np.sqrt(2)
    return measured + errors * [_SENSOR_ERRORS[factor.unit] for factor in factors]


def fit_set_points(
    factors: Sequence[Factor],
    measured: np.ndarray,
    set_points: Sequence[Factor],
    choices: np.ndarray,
    on_grid: Performance,
    origin: Origin,
    seed: int,
) -> Surrogate:
    """A model whose responses never leave the set-points' ranges.

    `measured` is hours × factors, `choices` each hour's best coded set-points, and `on_grid` each
    hour's performance over the grid.
    """
    loss, scales = regret(on_grid), np.ones(len(set_points))
    imitations = (
        fit_network(measured, choices, _coding(factors), _HIDDEN, scales, seed=seed + start)
        for start in range(_STARTS)
    )
    tuned = (tune_network(imitation, measured, loss) for imitation in imitations)
    coded, _ = min(tuned, key=lambda fit: fit[1])

    middle, half = _coding(set_points)
    network = Network(
        centre=coded.centre,
        step=coded.step,
        weights=(coded.weights[0], coded.weights[1] * half),
        biases=(coded.biases[0], middle + coded.biases[1] * half),
    )
    unlimited = [Response(name=f"unlimited_{s.name}", unit=s.unit) for s in set_points]
    limited = [
        Response(name=s.name, unit=s.unit, expression=f"min(max({raw.name}, {s.low}), {s.high})")
        for s, raw in zip(set_points, unlimited, strict=True)
    ]
    responses = (*unlimited, *limited)
    return Surrogate(factors=tuple(factors), responses=responses, simulator=origin, model=network)


def _coding(factors: Sequence[Factor]) -> tuple[np.ndarray, np.ndarray]:
    low, high = np.array([(factor.low, factor.high) for factor in factors]).T
    return (low + high) / 2, (high - low) / 2
