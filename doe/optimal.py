"""D-optimal designs, for constrained ranges and for adding to runs already made."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from doe.candidates import candidate_points
from doe.constraints import Accept, Space
from doe.design import design_matrix
from doe.factors import Factor
from doe.limits import require_at_most
from doe.terms import Terms, asked_terms

MAX_OPTIMAL_RUNS = 2000
MAX_OPTIMAL_TERMS = 500

RIDGE = 1e-6  # keeps the information matrix invertible while there are fewer runs than terms
_SMALLEST_GAIN = 1e-8  # of the determinant, for an exchange to be made
_MOST_PASSES = 10
_MOST_STARTS = 10
_SEARCH_EFFORT = 2e7  # candidates × terms × runs, summed over the starts
_MOST_REWEIGHTINGS = 300
_SMALLEST_RISE = 1e-5  # of the determinant's root, for reweighting to go on


def d_optimal(
    factors: Sequence[Factor],
    runs: int,
    *,
    seed: int,
    degree: int = 2,
    terms: Terms = None,
    constraints: Sequence[str] = (),
    accept: Accept | None = None,
    made: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Runs that maximise det(X'X), by Fedorov's exchange as modified by Cook and Nachtsheim (1980).

    Parameters
    ----------
    factors, runs, seed, constraints, accept
        As for `space_filling`.
    degree : int
        Of the polynomial whose model matrix is X.
    terms : str or sequence of str, optional
        In place of `degree`: a model's name or a list, as for `pipelines.fit`.
    made : DataFrame, optional
        Runs already made [the factors' units]. They count in X, and are not returned.

    Returns
    -------
    DataFrame
        A row a run and a column a factor [its unit].

    Raises
    ------
    DesignError
        If the runs or terms are too many, or almost no point is allowed.

    Examples
    --------
    >>> from doe import Factor, d_optimal
    >>> d_optimal([Factor("speed", 4, 14)], 3, seed=0)["speed"].tolist()
    [4.0, 9.0, 14.0]
    """
    space, random = Space(factors, constraints, accept), np.random.default_rng(seed)
    exponents = asked_terms(factors, degree, terms, space.mixture)
    require_searchable(runs, len(exponents))
    candidates = candidate_points(space, int(exponents.max()), random)
    matrix = np.ascontiguousarray(design_matrix(factors, candidates, degree, terms, space.mixture))
    known = RIDGE * np.eye(len(exponents))
    if made is not None:
        earlier = design_matrix(factors, made, degree, terms, space.mixture)
        known += earlier.T @ earlier
    starts = int(np.clip(_SEARCH_EFFORT // (matrix.size * runs), 1, _MOST_STARTS))
    designs = [_exchange(matrix, known, runs, random) for _ in range(starts)]
    best = max(
        designs, key=lambda rows: np.linalg.slogdet(known + matrix[rows].T @ matrix[rows])[1]
    )
    return candidates.iloc[np.sort(best)].reset_index(drop=True)


def require_searchable(runs: int, terms: int) -> None:
    """Raise DesignError for a design that is too large to search for."""
    require_at_most(runs, MAX_OPTIMAL_RUNS, "D-optimal runs", 'Use kind = "sobol".')
    require_at_most(terms, MAX_OPTIMAL_TERMS, "terms in a D-optimal design", 'Use kind = "sobol".')


def best_determinant(candidates: np.ndarray) -> float:
    """The most det(X'X / runs)^(1 / terms) of any design on these rows of a model matrix.

    Weight moves to the rows that are predicted worst, until all in use are predicted equally well.
    """
    terms = candidates.shape[1]
    weights = np.full(len(candidates), 1 / len(candidates))
    best = 0.0
    for _ in range(_MOST_REWEIGHTINGS):
        information = (candidates.T * weights) @ candidates
        previous, best = best, math.exp(np.linalg.slogdet(information)[1] / terms)
        if best < previous * (1 + _SMALLEST_RISE):
            break
        weights *= _Information(candidates, information).variances / terms
        in_use = weights > 1e-3 / (terms * len(weights))
        candidates, weights = candidates[in_use], weights[in_use] / weights[in_use].sum()
    return best


class _Information:
    """The inverse of X'X and each candidate's prediction variance, as runs come and go."""

    def __init__(self, candidates: np.ndarray, information: np.ndarray) -> None:
        self.candidates = candidates
        self.inverse = np.linalg.inv(information)
        self.variances = ((candidates @ self.inverse) * candidates).sum(axis=1)

    def change(self, row: int, sign: int) -> None:
        """Add (+1) or remove (-1) a run, by the Sherman-Morrison formula."""
        direction = self.inverse @ self.candidates[row]
        weight = sign / (1 + sign * self.variances[row])
        self.inverse -= weight * np.outer(direction, direction)
        self.variances -= weight * (self.candidates @ direction) ** 2

    def gains(self, row: int) -> np.ndarray:
        """The determinant's relative growth if each candidate took the place of a run."""
        covariances = self.candidates @ (self.inverse @ self.candidates[row])
        return (1 + self.variances) * (1 - self.variances[row]) + covariances**2 - 1


def _exchange(
    candidates: np.ndarray, known: np.ndarray, runs: int, random: np.random.Generator
) -> list[int]:
    """A few random runs, completed greedily, then exchanged until nothing is gained."""

    def information() -> _Information:
        return _Information(candidates, known + candidates[rows].T @ candidates[rows])

    rows: list[int] = random.integers(len(candidates), size=min(runs, len(known)) // 2).tolist()
    state = information()
    while len(rows) < runs:
        rows.append(int(state.variances.argmax()))
        state.change(rows[-1], +1)
    for _ in range(_MOST_PASSES):
        state, before = information(), rows.copy()  # afresh, to shed round-off
        for place, old in enumerate(before):
            gains = state.gains(old)
            if gains.max() > _SMALLEST_GAIN:
                rows[place] = int(gains.argmax())
                state.change(rows[place], +1)
                state.change(old, -1)
        if rows == before:
            break
    return rows
