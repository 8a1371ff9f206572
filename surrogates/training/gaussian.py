"""Fitting Gaussian processes: which kernel, which slanted axes, and how much of each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import LinAlgError
from threadpoolctl import threadpool_limits

from surrogates.errors import ModelError
from surrogates.models.kriging import Kernel, Kriging, Process
from surrogates.training.likelihood import Likelihood, Parameters

MAX_RUNS = 2000  # the work grows with the cube of this
KERNELS: tuple[Kernel, ...] = ("cauchy", "gaussian", "matern")

_TUNING_RUNS = 160  # the parameters are tuned on this many runs at most
_RESTARTS, _SLANT_RESTARTS = 8, 4
_MOST_SLANTS = 4
_SLANT_PRICE = 2.0  # in the log of the posterior, for each entry of a slanted axis's direction
_TEMPERATURE = 0.1  # a run: likelihoods overstate how much better one process is than another
_MOST_PROCESSES, _LEAST_SHARE = 3, 0.1


def fit_gaussian_process(
    inputs: np.ndarray,
    targets: np.ndarray,
    coding: tuple[np.ndarray, np.ndarray],
    *,
    seed: int = 0,
    kernels: Sequence[Kernel] = KERNELS,
    slants: int = _MOST_SLANTS,
    starts: int = 2,
) -> Kriging:
    """Each response as a blend of its likeliest processes, with at most so many slanted axes.

    `inputs` are runs × features, `targets` runs × responses, and `coding` the centre and step.
    Each slanted axis is sought from one or two `starts`.
    """
    centre, step = coding
    processes = []
    with threadpool_limits(1):  # the matrices are too small to share out
        for response, values in enumerate(targets.T):
            runs = np.unique(np.column_stack([(inputs - centre) / step, values]), axis=0)
            if len(runs) > MAX_RUNS:
                raise ModelError(
                    f"A Gaussian process takes at most {MAX_RUNS} runs, not {len(runs)}. "
                    "Use a network for so many."
                )
            found = _fit_one(runs[:, :-1], runs[:, -1], seed, kernels, slants, starts)
            processes += [process.changed(response=response) for process in found]
    return Kriging(centre=centre, step=step, processes=tuple(processes))


def _fit_one(
    coded: np.ndarray,
    values: np.ndarray,
    seed: int,
    kernels: Sequence[Kernel],
    slants: int,
    starts: int,
) -> list[Process]:
    features = coded.shape[1]
    if np.ptp(values) <= 1e-14 * abs(values).max():
        flat = replace(Parameters.first(kernels[0], features, np.arange(2.0)), centre=values[0])
        return [flat.process(coded[:1], values[:1]).changed(variance=0)]
    # The extremes go first, so that the response's bend suits all the runs.
    ends = [values.argmin(), values.argmax()]
    shuffled = np.random.default_rng(seed).permutation(len(values))
    rows = np.sort(np.r_[ends, shuffled[~np.isin(shuffled, ends)]][:_TUNING_RUNS])
    x, y = coded[rows], values[rows]

    def score(fit: Likelihood) -> float:
        return fit.cost + _SLANT_PRICE * features * fit.parameters.slants

    firsts = (Likelihood(Parameters.first(kernel, features, y), x, y) for kernel in kernels)
    fits = [first.maximised(_RESTARTS) for first in firsts]
    best = min(fits, key=score)
    while features > 1 and best.parameters.slants < min(slants, len(y) / (3 * features) + 1):
        tried = _tried(_slanted(best.parameters, x, y)[:starts], x, y)
        fits += sorted(tried, key=score)[:1]
        if (leader := min(fits, key=score)) is best:
            break
        best = leader
    if best.parameters.slants:
        others = [kernel for kernel in kernels if kernel != best.parameters.kernel]
        fits += _tried([best.parameters.with_kernel(kernel) for kernel in others], x, y)
    fits = sorted(fits, key=score)[:_MOST_PROCESSES]
    odds = np.exp(
        -np.array([score(fit) - score(fits[0]) for fit in fits]) / (_TEMPERATURE * len(y))
    )
    odds = odds[odds >= _LEAST_SHARE]
    return [
        fit.parameters.process(coded, values).changed(share=share)
        for fit, share in zip(fits, odds / odds.sum(), strict=False)
    ]


def _slanted(parameters: Parameters, coded: np.ndarray, values: np.ndarray) -> list[Parameters]:
    """Starts with one more axis: along which the slope varies most, and is greatest."""
    slopes = parameters.process(coded, values).slopes(coded)
    both = slopes - slopes.mean(axis=0), slopes
    return [parameters.with_slant(np.linalg.svd(s, full_matrices=False)[2][0]) for s in both]


def _tried(starts: Sequence[Parameters], x: np.ndarray, y: np.ndarray) -> list[Likelihood]:
    fits = []
    for start in starts:
        try:
            fits.append(Likelihood(start, x, y).maximised(_SLANT_RESTARTS))
        except LinAlgError:
            continue
    return fits
