"""Solves each point on ever finer grids, and extrapolates to a grid of zero spacing."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from simulators import air
from simulators._compiling import kernel
from simulators.wheel._grid import PosedPoints
from simulators.wheel._lanes import OPTIONS, WIDTH, compiled
from simulators.wheel._periodic import Attempt, Solution, iterate
from simulators.wheel._properties import COLDEST, HOTTEST, Properties

_CHUNK = 256 * WIDTH  # points solved at a time, which bounds the working memory
_SMALLEST_CHUNKS = 16 * WIDTH, 48 * WIDTH  # in a short batch and in a long one
_MOST_HALVINGS = 6
# By sector: the error allowed in the outlet's humidity [kg/kg] and temperature [K].
_TOLERANCES = np.array([[1e-5, 0.03], [3e-5, 0.1], [3e-5, 0.1]])
_LARGEST_GRID = 200  # cells; beyond any point that the wheel accepts
_WAVEFRONT_CELLS = 32  # from here on, a wavefront keeps two thirds of the lanes busy
#: How many times the kernel may step a cell for one point. Counted, so that results repeat.
ALLOWANCE = 1.6e6
#: That many times more on a gentle isotherm, where a creeping front does settle in the end.
PATIENCE = 6

# Each attempt goes on from the last, with the points that are left. Everyday ones need only the
# first. In a deep, fast wheel a front creeps, and long leaps send it astray, so they shorten.
_ATTEMPTS = (
    Attempt(10, newton_tolerance=1.0),
    Attempt(16),
    Attempt(16),
    Attempt(60, 8, reach=0.005),
    Attempt(30, 20),
    Attempt(200, 5, reach=0.005),
    Attempt(30, 20),
    *[Attempt(500, 1, reach=1e-9), Attempt(60, 8, reach=0.005), Attempt(30, 20)] * 3,
)


class Extrapolated(NamedTuple):
    """The result so far. The point is the last axis."""

    outlets: np.ndarray  # by sector: mean humidity [kg/kg] and enthalpy [J/kg]; NaN if unsolved
    halvings: np.ndarray  # of the finest grid used
    share: np.ndarray  # of the outlets, that finer grids have yet to give
    limit: np.ndarray  # the outlets as extrapolated from the last two grids alone


def solve(
    properties: Properties, posed: PosedPoints, threads: int = 1, allowance: float = ALLOWANCE
) -> Extrapolated:
    """Each point's outlets, to the solver's accuracy."""
    count = len(posed.cells)
    shape = len(posed.steps), 2, count
    result = Extrapolated(np.zeros(shape), np.zeros(count), np.ones(count), np.empty(shape))
    order = np.flatnonzero(_solvable(posed, np.empty(count, dtype=bool)))
    if count > 1:  # a pack runs as long as its largest grid, so like goes with like
        keys = posed.cells, *np.ceil([*posed.steps, posed.cells])
        order = order[np.lexsort([key[order] for key in keys])]

    def solve_chunk(points: np.ndarray) -> None:
        _refine(properties, posed.take(points) if count > 1 else posed, points, result, allowance)

    chunks = list(_chunks(order, threads))
    if threads > 1 and len(chunks) > 1:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(solve_chunk, chunks))
    else:
        for chunk in chunks:
            solve_chunk(chunk)
    result.outlets[..., result.share > 0] = np.nan
    return result


def _chunks(order: np.ndarray, threads: int) -> Iterator[np.ndarray]:
    """The dearest points first. For several threads the chunks shrink, so that all end together."""
    smallest = min(max(len(order) // (2 * threads), _SMALLEST_CHUNKS[0]), _SMALLEST_CHUNKS[1])
    while len(order):
        share = max(len(order) // (2 * threads), smallest) if threads > 1 else _CHUNK
        size = min(share + -share % WIDTH, _CHUNK)
        yield order[-size:]
        order = order[:-size]


@kernel(nogil=True)
def _solvable(posed: PosedPoints, solvable: np.ndarray) -> np.ndarray:
    """Whether each point is air that flows through a turning wheel, on a grid that fits memory."""
    for i in range(len(solvable)):
        solvable[i] = posed.cells[i] < _LARGEST_GRID and posed.rotor[0, i] > 0
        for sector in range(len(posed.steps)):
            humidity, holdup = posed.inlets[sector, 0, i], posed.inlets[sector, 2, i]
            temperature = air.temperature_at_enthalpy(posed.inlets[sector, 1, i], humidity)
            solvable[i] &= humidity >= 0 and COLDEST < temperature < HOTTEST
            solvable[i] &= holdup > 0 and 0 < posed.durations[sector, i] < np.inf
    return solvable


def _refine(
    properties: Properties,
    posed: PosedPoints,
    places: np.ndarray,
    result: Extrapolated,
    allowance: float,
) -> None:
    """Halve each point's grid until the `result`, at its place, is accurate enough."""
    fine = settle(properties, posed, allowance=allowance)
    for _ in range(_MOST_HALVINGS):
        coarse, fine = fine, settle(properties, posed, fine)
        _extrapolate(coarse, fine, posed.caution, places, result)
        rest = (result.share[places] * fine.allowance > 0).nonzero()[0]
        if not len(rest):
            return
        if len(rest) < len(places):
            places, posed, fine = places[rest], posed.take(rest), fine.take(rest)


@kernel(nogil=True, **OPTIONS)
def _extrapolate(
    coarse: Solution, fine: Solution, cautions: np.ndarray, places: np.ndarray, result: Extrapolated
) -> None:
    """Add this grid's share to the result. Finer grids get the more, the larger its error is."""
    for i, place in enumerate(places):
        first = second = 0.0
        for sector in range(len(fine.outlets)):
            new = fine.outlets[sector, 0, i], fine.outlets[sector, 1, i]
            old = coarse.outlets[sector, 0, i], coarse.outlets[sector, 1, i]
            # Richardson: the scheme is of second order.
            limit = new[0] + (new[0] - old[0]) / 3, new[1] + (new[1] - old[1]) / 3
            last_limit = result.limit[sector, 0, place], result.limit[sector, 1, place]
            first = np.maximum(first, _distance(limit, last_limit, sector))
            second = np.maximum(second, _distance(new, old, sector))
            result.limit[sector, 0, place], result.limit[sector, 1, place] = limit
        error = _error(first, second, cautions[min(max(fine.halvings - 2, 0), 2), i], fine.halvings)
        result.halvings[place] = fine.halvings
        if error < 1:
            # Finer grids fade in as the error grows, so that refining makes no step in the results.
            ramp = max(2 * error - 1, 0.0)
            finer = ramp * ramp * (3 - 2 * ramp)
            if fine.halvings == _MOST_HALVINGS or fine.allowance[i] <= 0:
                finer = 0.0
            for sector in range(len(fine.outlets)):
                for part in range(2):
                    weighted = result.share[place] * (1 - finer) * result.limit[sector, part, place]
                    result.outlets[sector, part, place] += weighted
            result.share[place] *= finer


@compiled
def _error(first: float, second: float, caution: float, halvings: int) -> float:
    """The estimated error over the tolerance, or NaN.

    It rests on the changes of the extrapolated outlets, `first`, and of the plain ones, `second`,
    since either alone may vanish by chance.
    """
    if halvings < 2:
        return np.nan
    if halvings > 2 and math.isnan(first):  # an earlier grid failed to settle
        first = 2 * second
    return (caution if halvings < _MOST_HALVINGS else 0.5) * (first + second / 2)


@compiled
def _distance(a: tuple[float, float], b: tuple[float, float], sector: int) -> float:
    """Between two outlets of humidity and enthalpy, in tolerances."""
    warmer = air.temperature_at_enthalpy(a[1], a[0]) - air.temperature_at_enthalpy(b[1], b[0])
    return np.maximum(
        abs(a[0] - b[0]) / _TOLERANCES[sector, 0], abs(warmer) / _TOLERANCES[sector, 1]
    )


def settle(
    properties: Properties,
    posed: PosedPoints,
    coarse: Solution | None = None,
    allowance: float = np.inf,
) -> Solution:
    """The periodic state on a grid twice as fine as the `coarse` one, or on the coarsest."""
    count = len(posed.cells)
    outlets = np.empty((len(posed.steps), 2, count))
    guess = coarse or Solution(-1, np.empty((2, 0, count)), outlets, np.full(count, allowance))
    halvings = guess.halvings + 1
    cells = math.ceil(posed.cells.max()) << halvings
    solution = Solution(halvings, np.zeros((2, cells, count)), outlets, guess.allowance)
    groups = [(np.arange(count), False)]
    if cells > _WAVEFRONT_CELLS or halvings > 3:
        large = (np.ceil(posed.cells) * 2**halvings > _WAVEFRONT_CELLS) | (halvings > 3)
        groups = [(np.flatnonzero(large == kind), kind) for kind in (False, True)]
    for points, wavefront in groups:
        start = guess
        for attempt in _ATTEMPTS:
            if not len(points):
                break
            iterate(properties, posed, points, start, solution, attempt, wavefront)
            points = points[np.isnan(outlets[0, 0, points]) & (solution.allowance[points] > 0)]
            start = solution
    return solution
