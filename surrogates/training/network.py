"""Fitting a small tanh network by the Levenberg-Marquardt method.

For networks of up to a few thousand weights it reaches, in a few hundred steps, errors that
gradient methods such as L-BFGS do not reach in tens of thousands. Only a loss that is no sum of
squares needs those.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve
from threadpoolctl import threadpool_limits

from surrogates.errors import ModelError
from surrogates.models import Network

_DECAY = 1e-2  # penalty on each squared weight, in units of the mean squared residual
_TAIL = 3.0  # beyond this many RMS errors, a residual counts by its fourth power
_PATIENCE, _PROGRESS = 25, 0.98  # stop when this many steps leave this share of the RMS error
_STEPS = (50, 300)  # the bounds on the step limit, which is otherwise set by _WORK
_WORK = 2e12  # multiplications
_MAX_WEIGHTS = 5000  # a step takes their square in memory, and their cube in time
_CURVATURE_VALUES_PER_WEIGHT, _FEWEST_CURVATURE_VALUES = 6, 2000
_CHUNK_ROWS = 1024
_USUAL_LAYERS = ((16, 16), (12, 12), (8, 8), (8,), (6,), (4,), (3,), (2,))
_VALUES_PER_WEIGHT = 3

Layers = list[np.ndarray]  # each outputs × (inputs + 1); the last column holds the biases
#: From a network's outputs (rows × responses) to each row's loss, and its slopes in the outputs.
Loss = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def fit_network(
    inputs: np.ndarray,
    targets: np.ndarray,
    coding: tuple[np.ndarray, np.ndarray],
    hidden: Sequence[int],
    scales: np.ndarray,
    *,
    seed: int = 0,
    start: Network | None = None,
    steps: int | None = None,
) -> Network:
    """Fit a network, with extra weight on its worst errors.

    Parameters
    ----------
    inputs, targets : ndarray
        Runs × features and runs × responses.
    coding : (ndarray, ndarray)
        The centre and step of each feature.
    hidden : sequence of int
        The units in each hidden layer.
    scales : ndarray
        For each response, an error [its unit] that matters as much as the others' do.
    seed : int
        For the starting weights, and the runs drawn at each step.
    start : Network, optional
        One of the same shape and coding, to go on from in place of random weights.
    steps : int, optional
        The most to take. By default as many as the size of the work allows.
    """
    centre, step = coding
    if (size := weight_count(len(step), hidden, targets.shape[1])) > _MAX_WEIGHTS:
        raise ModelError(
            f"A network may have at most {_MAX_WEIGHTS} weights, not {size}. Use fewer units."
        )
    mean = targets.mean(axis=0)
    scaled = (targets - mean) / scales
    spread = float(scaled.std(axis=0).max()) or 1.0
    scales = scales * spread
    random = np.random.default_rng(seed)
    if start is None:
        layers = _random_layers([len(step), *hidden, len(mean)], random)
    else:
        layers = _layers(start, mean, scales)
    coded = np.ascontiguousarray(((inputs - centre) / step).T)
    # The path of the fit follows every rounding, so it must not depend on the number of cores.
    with threadpool_limits(1):
        layers = _train(layers, coded, np.ascontiguousarray(scaled.T / spread), random, steps)
    return _network(layers, coding, mean, scales)


def tune_network(
    network: Network, inputs: np.ndarray, loss: Loss, *, decay: float = 1e-5, steps: int = 400
) -> tuple[Network, float]:
    """The network moved by L-BFGS to the least mean loss over rows × features, and that loss.

    The outputs should be of the order of 1. `decay` is the penalty on each squared weight.
    """
    from scipy.optimize import minimize

    offsets, scales = np.zeros(network.response_count), np.ones(network.response_count)
    start, coded = _layers(network, offsets, scales), network.code(inputs).T

    def objective(weights: np.ndarray) -> tuple[float, np.ndarray]:
        layers = _shaped(weights, start)
        signals = _forward(layers, coded)
        losses, slopes = loss(signals[-1].T)
        gradient = _backward(layers, signals, slopes.T) / len(inputs)
        return losses.mean() + decay * weights @ weights, gradient + 2 * decay * weights

    with threadpool_limits(1):
        found = minimize(
            objective, _flat(start), jac=True, method="L-BFGS-B", options={"maxiter": steps}
        )
    coding = network.centre, network.step
    return _network(_shaped(found.x, start), coding, offsets, scales), float(found.fun)


def hidden_layers_for(inputs: np.ndarray, targets: np.ndarray) -> tuple[int, ...]:
    """The largest of the usual shapes that the runs settle well."""
    most = targets.size / _VALUES_PER_WEIGHT
    fitting = (
        h for h in _USUAL_LAYERS if weight_count(inputs.shape[1], h, targets.shape[1]) <= most
    )
    return next(fitting, _USUAL_LAYERS[-1])


def weight_count(features: int, hidden: Sequence[int], responses: int) -> int:
    """How many weights and biases such a network has."""
    return sum((a + 1) * b for a, b in pairwise([features, *hidden, responses]))


def _layers(network: Network, offsets: np.ndarray, scales: np.ndarray) -> Layers:
    """The layers that give (the network's outputs - offsets) / scales."""
    layers = [np.vstack(pair).T for pair in zip(network.weights, network.biases, strict=True)]
    layers[-1][:, -1] -= offsets
    layers[-1] /= scales[:, None]
    return layers


def _network(
    layers: Layers, coding: tuple[np.ndarray, np.ndarray], offsets: np.ndarray, scales: np.ndarray
) -> Network:
    """The inverse of `_layers`."""
    last = layers[-1] * scales[:, None]
    last[:, -1] += offsets
    pairs = ((layer[:, :-1].T, layer[:, -1]) for layer in (*layers[:-1], last))
    weights, biases = zip(*pairs, strict=True)
    return Network(centre=coding[0], step=coding[1], weights=weights, biases=biases)


def _random_layers(sizes: Sequence[int], random: np.random.Generator) -> Layers:
    layers = [random.normal(0, 0.7 / np.sqrt(a + 1), (b, a + 1)) for a, b in pairwise(sizes)]
    layers[-1] *= 0.1
    return layers


def _train(
    layers: Layers,
    coded: np.ndarray,
    targets: np.ndarray,
    random: np.random.Generator,
    steps: int | None,
) -> Layers:
    """Take damped Gauss-Newton steps. Arrays have a column a run."""
    damping, history = 1e-3 * targets.size, []
    size = len(_flat(layers))
    values = min(targets.size, max(_CURVATURE_VALUES_PER_WEIGHT * size, _FEWEST_CURVATURE_VALUES))
    for _ in range(steps or int(np.clip(_WORK / (values * size**2), *_STEPS))):
        signals = _forward(layers, coded)
        errors = signals[-1] - targets
        rms = float(np.sqrt(np.mean(errors**2)))
        history.append(rms)
        if rms < 1e-9 or (len(history) > _PATIENCE and rms > _PROGRESS * history[-_PATIENCE]):
            break
        decay, tail = _DECAY * rms**2, (errors / (_TAIL * rms)) ** 2
        gradient = _backward(layers, signals, errors * (1 + 2 * tail)) + decay * _flat(layers)
        runs, weights = _drawn(1 + 6 * tail, values / targets.size, random)
        curvature = _curvature(layers, [signal[:, runs] for signal in signals], np.sqrt(weights))
        loss = _loss(layers, errors, rms)
        while damping < 1e6 * targets.size:
            trial = _stepped(layers, curvature, gradient, damping + decay)
            if trial and _loss(trial, _forward(trial, coded)[-1] - targets, rms) < loss:
                layers, damping = trial, damping / 3
                break
            damping *= 2
        else:
            break
    return layers


def _drawn(
    weights: np.ndarray, share: float, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """About this share of the runs, the heavy ones likelier, with weights that stand for all.

    The curvature is most of a step's work, and a sample gives it well enough.
    """
    heft = weights.sum(axis=0)
    chances = np.minimum(1, share * heft / heft.mean()) if share < 1 else np.ones(len(heft))
    runs = np.flatnonzero(random.random(len(heft)) < chances)
    return runs, weights[:, runs] / chances[runs]


def _loss(layers: Layers, errors: np.ndarray, rms: float) -> float:
    squares = errors**2
    penalty = _DECAY * rms**2 * np.sum(_flat(layers) ** 2)
    return float(np.sum(squares + squares**2 / (_TAIL * rms) ** 2) + penalty)


def _stepped(
    layers: Layers, curvature: np.ndarray, gradient: np.ndarray, damping: float
) -> Layers | None:
    damped = curvature.copy()
    np.fill_diagonal(damped, curvature.diagonal() + damping)
    try:
        factor = cho_factor(damped.T, overwrite_a=True, check_finite=False)
    except LinAlgError:
        return None
    return _shaped(_flat(layers) - cho_solve(factor, gradient, check_finite=False), layers)


def _shaped(weights: np.ndarray, like: Layers) -> Layers:
    parts = np.split(weights, np.cumsum([layer.size for layer in like])[:-1])
    return [part.reshape(layer.shape) for layer, part in zip(like, parts, strict=True)]


def _flat(layers: Layers) -> np.ndarray:
    return np.concatenate([layer.ravel() for layer in layers])


def _forward(layers: Layers, coded: np.ndarray) -> list[np.ndarray]:
    """Each layer's input, with a row of ones for the biases, and last the network's output."""
    signals: list[np.ndarray] = []
    values = coded
    for layer in layers:
        signal = np.ones((len(values) + 1, coded.shape[1]))
        signal[:-1] = np.tanh(values) if signals else values
        signals.append(signal)
        values = layer @ signal
    return [*signals, values]


def _sensitivities(layers: Layers, signals: list[np.ndarray], seed: np.ndarray) -> list[np.ndarray]:
    """Back-propagation: how the outputs, weighted by `seed`, follow each layer's sums."""
    deltas = [seed]
    for layer, signal in zip(layers[:0:-1], signals[-2:0:-1], strict=True):
        deltas.append((layer[:, :-1].T @ deltas[-1]) * (1 - signal[:-1] ** 2))
    return deltas[::-1]


def _backward(layers: Layers, signals: list[np.ndarray], seed: np.ndarray) -> np.ndarray:
    deltas = _sensitivities(layers, signals, seed)
    return _flat([delta @ signal.T for delta, signal in zip(deltas, signals, strict=False)])


def _curvature(layers: Layers, signals: list[np.ndarray], row_weights: np.ndarray) -> np.ndarray:
    """JᵀJ of the weighted errors. Single precision halves its cost, and only steers the step."""
    ends = np.cumsum([layer.size for layer in layers])
    total = np.zeros((ends[-1], ends[-1]))
    for start in range(0, row_weights.shape[1], _CHUNK_ROWS):
        chunk = [signal[:, start : start + _CHUNK_ROWS].astype(np.float32) for signal in signals]
        jacobian = np.empty((ends[-1], chunk[0].shape[1]), np.float32)
        for output, weights in enumerate(row_weights[:, start : start + _CHUNK_ROWS]):
            seed = np.zeros_like(chunk[-1])
            seed[output] = weights
            deltas = _sensitivities(layers, chunk, seed)
            for block, delta, signal in zip(
                np.split(jacobian, ends[:-1]), deltas, chunk, strict=False
            ):
                outer = block.reshape(len(delta), len(signal), -1)
                np.multiply(delta.astype(np.float32)[:, None], signal, out=outer)
            total += jacobian @ jacobian.T
    return total
