"""The set-point model: a small network from measured quantities to speed and regeneration flow.

It is fitted to each hour's best choice, and then to what its own choices cost. The second step
matters because errors are not alike: too much flow wastes a little heat, too little misses the
load, and in an hour that the sun carries alone almost any choice will do.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from doe.factors import Factor
from pipelines.desiccant.control.choices import STEPS, Outcome
from surrogates.models import Network
from surrogates.surrogate import Origin, Response, Surrogate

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

_UNITS = 8  # in the one hidden layer
_STARTS = 3
_ITERATIONS = 400
_DECAY = 1e-5  # on each squared weight, which keeps the model gentle where hours are few
# In hours of mean energy use: the price of an unmet hour, and of each K or g/kg that it misses by.
_UNMET_PRICE, _SHORTFALL_PRICE = 2.0, 5.0

#: From coded set-points (hours × 2) to each hour's loss and its slopes.
Loss = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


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


def fit_set_points(
    factors: Sequence[Factor],
    measured: np.ndarray,
    set_points: Sequence[Factor],
    choices: np.ndarray,
    survey: Outcome,
    origin: Origin,
    seed: int,
) -> Surrogate:
    """A model whose responses never leave the set-points' ranges.

    `measured` is hours × factors, `choices` each hour's best coded set-points, and `survey` each
    hour's outcome over the grid.
    """
    centre, step = _coding(factors)
    inputs = np.column_stack([(measured - centre) / step, np.ones(len(measured))])
    imitation, cost = _distance_from(choices), _running_cost(survey)
    size = inputs.shape[1] * _UNITS + (_UNITS + 1) * len(set_points)
    fits = []
    with threadpool_limits(1):  # the fit follows every rounding, so fix their order
        for weights in np.random.default_rng(seed).normal(0, 0.5, (_STARTS, size)):
            fits.append(_train(_train(weights, inputs, imitation)[0], inputs, cost))
    hidden, output = _layers(min(fits, key=lambda fit: fit[1])[0], inputs)

    middle, half = _coding(set_points)
    network = Network(
        centre=centre,
        step=step,
        weights=(hidden[:-1], output[:-1] * half),
        biases=(hidden[-1], middle + output[-1] * half),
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


def _layers(weights: np.ndarray, inputs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each is inputs × outputs, with the biases as its last row."""
    hidden, output = np.split(weights, [inputs.shape[1] * _UNITS])
    return hidden.reshape(-1, _UNITS), output.reshape(_UNITS + 1, -1)


def _train(weights: np.ndarray, inputs: np.ndarray, loss: Loss) -> tuple[np.ndarray, float]:
    """The weights with the least mean loss, and that loss."""

    def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
        hidden, output = _layers(weights, inputs)
        active = np.tanh(inputs @ hidden)
        losses, slopes = loss(active @ output[:-1] + output[-1])
        inner = slopes @ output[:-1].T * (1 - active**2)
        gradient = np.r_[
            (inputs.T @ inner).ravel(), (active.T @ slopes).ravel(), slopes.sum(axis=0)
        ]
        penalty = _DECAY * weights @ weights
        return losses.mean() + penalty, gradient / len(inputs) + 2 * _DECAY * weights

    options = {"maxiter": _ITERATIONS}
    result = minimize(objective, weights, jac=True, method="L-BFGS-B", options=options)
    return result.x, result.fun


def _distance_from(choices: np.ndarray) -> Loss:
    return lambda coded: (((coded - choices) ** 2).sum(axis=1), 2 * (coded - choices))


def _running_cost(survey: Outcome) -> Loss:
    """Energy and the price of missing the load, read bilinearly from each hour's grid."""
    table = survey.energy / (survey.energy.min(axis=0).mean() or 1)
    table = table + _UNMET_PRICE * (survey.shortfall > 0) + _SHORTFALL_PRICE * survey.shortfall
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
        return corner + across * u + up * v + twist * u * v, slopes * (abs(coded) < 1)

    return loss
