"""Sparse polynomial chaos: a few Legendre terms of high degree, picked from many.

References
----------
Blatman and Sudret (2011), Journal of Computational Physics 230, 2345-2367.
"""

from functools import lru_cache
from itertools import product
from math import log, sqrt

import numpy as np
from numpy.polynomial import legendre

from surrogates.models import Polynomial

_MOST_DEGREE, _MOST_CANDIDATES, _MOST_TERMS = 14, 1500, 150
_MOST_CELLS = 2e6  # runs × candidates
_NORMS = (1.0, 0.7)  # of the exponents: the lower one passes over most interactions
_PATIENCE = 3  # degrees without a gain
# What a term pays, in runs × log of the error, for the log of the choice that it had.
_PRICE_TO_ENTER, _PRICE_TO_STAY = 3.0, 4.0
_NEW_DIRECTION = 1e-6  # of a candidate's squared length, for it to add anything
_CANCELLED = 1e-14  # of the largest coefficient: what is left of terms that cancel
_EXACT = 1e-24  # mean square of the standardised residuals


Powers = dict[tuple[int, ...], float]  # a polynomial's coefficients, by their exponents


def fit_chaos(
    inputs: np.ndarray, targets: np.ndarray, coding: tuple[np.ndarray, np.ndarray]
) -> Polynomial:
    """Each response's own terms, multiplied out. Arguments as for `fit_gaussian_process`."""
    coded = (inputs - coding[0]) / coding[1]
    return side_by_side([_fit_one(coded, values) for values in targets.T], coding)


def side_by_side(responses: list[Powers], coding: tuple[np.ndarray, np.ndarray]) -> Polynomial:
    """One polynomial of several responses."""
    terms = sorted({(0,) * len(coding[0])}.union(*responses), key=lambda term: (sum(term), term))
    return Polynomial(
        centre=coding[0],
        step=coding[1],
        exponents=np.array(terms),
        coefficients=np.array([[powers.get(term, 0.0) for powers in responses] for term in terms]),
    )


def _fit_one(coded: np.ndarray, values: np.ndarray) -> Powers:
    highest = [len(np.unique(column)) - 1 for column in coded.T]
    centre, spread = values.mean(), values.std() or 1.0
    values = (values - centre) / spread
    table = legendre.legvander(coded, _MOST_DEGREE) * np.sqrt(2 * np.arange(_MOST_DEGREE + 1) + 1)
    best = np.inf, np.zeros((1, coded.shape[1]), dtype=int)
    for norm in _NORMS:
        errors = []
        for degree in range(1, _MOST_DEGREE + 1):
            candidates = _candidates(tuple(min(n, degree) for n in highest), degree, norm)
            if degree > 1 and len(candidates) > min(_MOST_CANDIDATES, _MOST_CELLS / len(values)):
                break
            error, chosen = _forward(_matrix(table, candidates), candidates.sum(axis=1), values)
            errors.append(error)
            if error < 0.99 * best[0]:
                best = error, candidates[chosen]
            if len(errors) - 1 - np.argmin(errors) > _PATIENCE or best[0] <= _EXACT:
                break
    coefficients = np.linalg.lstsq(_matrix(table, best[1]), values)[0] * spread
    coefficients[0] += centre
    return _as_powers(best[1], coefficients)


def _matrix(table: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    matrix = np.ones((len(table), len(exponents)))
    for feature, degrees in enumerate(exponents.T):
        matrix *= table[:, feature, degrees]
    return matrix


@lru_cache(maxsize=128)
def _candidates(highest: tuple[int, ...], degree: int, norm: float) -> np.ndarray:
    """Exponents whose norm is within the degree, the constant first. Cut short if too many."""
    terms: list[tuple[tuple[int, ...], float]] = [((), degree**norm + 1e-9)]
    for most in highest:
        powers = range(most + 1)
        terms = [((*t, p), left - p**norm) for t, left in terms for p in powers if p**norm <= left]
        del terms[_MOST_CANDIDATES + 1 :]
    return np.array(sorted((term for term, _ in terms), key=sum))


def _forward(
    matrix: np.ndarray, degrees: np.ndarray, values: np.ndarray
) -> tuple[float, list[int]]:
    """Add the columns that explain most. The best leave-one-out error on the way, and its columns.

    Among many candidates some fit the noise, so a term pays for the number of those of no higher
    degree. The columns are in order of their `degrees`.
    """
    rivals = np.log(np.searchsorted(degrees, degrees, side="right"))
    runs, lengths = len(values), (matrix**2).sum(axis=0)
    basis = np.zeros((min(max(2 * runs // 3, 1), _MOST_TERMS), runs))  # orthonormal rows
    left = lengths.copy()  # of each column's squared length, outside the basis
    residuals, leverages = values.copy(), np.zeros(runs)
    chosen, best, column, choice = [], (np.inf, 1), 0, 0.0
    for count in range(1, len(basis) + 1):
        chosen.append(column)
        direction, earlier = matrix[:, column], basis[: count - 1]
        for _ in range(2):  # the second pass removes the round-off of the first
            direction = direction - (earlier @ direction) @ earlier
        basis[count - 1] = direction = direction / sqrt(direction @ direction)
        residuals -= direction * (direction @ residuals)
        leverages += direction**2
        left -= (direction @ matrix) ** 2
        misses, spare = residuals / np.maximum(1 - leverages, 1e-9), max(runs - count, 1)
        error = max(misses @ misses / runs, _EXACT)
        choice += rivals[column] - log(count)  # the order of the terms is no choice
        best = min(best, (error * np.exp(_PRICE_TO_STAY * choice / spare), count))
        usable = left > _NEW_DIRECTION * lengths
        if error <= _EXACT or not usable.any() or count > 2 * best[1] + 10:
            break
        squares = residuals @ residuals - (residuals @ matrix) ** 2 / np.where(usable, left, 1)
        scores = spare * np.log(np.maximum(squares, _EXACT)) + _PRICE_TO_ENTER * rivals
        column = int(np.where(usable, scores, np.inf).argmin())
    return best[0], chosen[: best[1]]


def _as_powers(exponents: np.ndarray, coefficients: np.ndarray) -> Powers:
    powers: Powers = {}
    for degrees, coefficient in zip(exponents.tolist(), coefficients, strict=True):
        parts = [legendre.leg2poly([0] * n + [(2 * n + 1) ** 0.5]) for n in degrees]
        for term in product(*(np.flatnonzero(part).tolist() for part in parts)):
            share = np.prod([part[power] for part, power in zip(parts, term, strict=True)])
            powers[term] = powers.get(term, 0.0) + float(coefficient * share)
    largest = max((abs(value) for term, value in powers.items() if any(term)), default=0)
    return {
        t: value for t, value in powers.items() if abs(value) > _CANCELLED * largest or not any(t)
    }
