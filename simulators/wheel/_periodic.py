"""The periodic steady state: the wall profile that one revolution leaves unchanged."""

import math
from typing import NamedTuple

import numpy as np

from simulators._compiling import kernel
from simulators.wheel._anderson import History, accelerate
from simulators.wheel._cell import Rotor, Wall, wall_at, wall_enthalpy
from simulators.wheel._grid import PosedPoints, first_guess, halve, space_cells, space_steps
from simulators.wheel._lanes import (
    OPTIONS,
    WIDTH,
    LaneArray,
    Lanes,
    any_of,
    blanks,
    clip,
    compiled,
    lane,
    magnitude,
    put,
    root,
    spread,
    take,
    used,
    view,
    where,
    with_lane,
)
from simulators.wheel._properties import COLDEST, HOTTEST, LEAST_ENERGY, LEAST_WATER, Properties
from simulators.wheel._revolution import (
    ENERGY,
    HOLDUP,
    WATER,
    Channel,
    Trace,
    begin,
    revolve,
    revolve_wavefront,
)

_LOADING_AS_ENTHALPY = 1e6  # J/kg, to weigh the two parts of a profile

_TOLERANCE = 4e-5  # drift, as a share of what is transferred
_LAST_CORRECTION = 0.1  # K; leaves an error of a few percent of itself in one cell


class Attempt(NamedTuple):
    """How to iterate.

    Anderson's method blends the last `memory` revolutions, but moves no loading by more than
    `reach` times that at saturation. `newton_tolerance` [K] may be loose, since each revolution
    goes on from the last one's solution.
    """

    revolutions: int
    memory: int = 12
    newton_tolerance: float = 1e-3
    reach: float = 0.05


class Solution(NamedTuple):
    """Where the iteration stands on one grid. The point is the last axis."""

    halvings: int
    profile: np.ndarray  # by part and cell
    outlets: np.ndarray  # by sector and part; NaN until the profile is periodic
    allowance: np.ndarray  # how many more times the kernel may step a cell for this point

    def take(self, points: np.ndarray) -> "Solution":
        return Solution(self.halvings, *(np.take(values, points, -1) for values in self[1:]))


class Workspace(NamedTuple):
    """The kernel's memory. Afterwards it describes the last pack of points."""

    inlets: np.ndarray  # these four as in Channel
    widths: np.ndarray
    lengths: np.ndarray
    intervals: np.ndarray
    start: np.ndarray  # these three as in Trace
    stages: np.ndarray
    shift: np.ndarray
    blended: np.ndarray  # the first two fields of History
    normal: np.ndarray  # and its last two
    profiles: np.ndarray  # at a revolution's start and end, and their weights
    outlets: np.ndarray


def iterate(
    properties: Properties,
    posed: PosedPoints,
    points: np.ndarray,
    guess: Solution,
    solution: Solution,
    attempt: Attempt,
    wavefront: bool = False,
    record: bool = False,
) -> Workspace:
    """Revolve these points until they are periodic, and write them into the `solution`.

    The `guess` is on the same grid, or on one half as fine, or has no cells. `record` keeps the
    air's states.
    """
    sectors, cells, memory = len(posed.steps), solution.profile.shape[1], attempt.memory
    stages = 2 * math.ceil(posed.steps.max()) << solution.halvings
    trace = (stages + -stages % WIDTH, cells + WIDTH - 1) if wavefront else (stages, cells)
    workspace = Workspace(
        *blanks(
            (sectors, 3),
            (cells,),
            (sectors, stages),
            (sectors, stages),
            (cells, 2),
            (sectors, *trace, 4 if record else 2),
            (cells, 2),
            (2, memory + 1, 2, cells),
            (2, memory, memory + 1),
            (3, 2, cells),
            (sectors, 2),
        )
    )
    _iterate(properties, posed, points, guess, solution, attempt, wavefront, workspace)
    return workspace


@kernel(nogil=True, **OPTIONS)
def _iterate(
    properties: Properties,
    posed: PosedPoints,
    points: np.ndarray,
    guess: Solution,
    solution: Solution,
    attempt: Attempt,
    wavefront: bool,
    workspace: Workspace,
) -> None:
    profiles, outlets = view(workspace.profiles), view(workspace.outlets)
    for first in range(0, len(points), WIDTH):
        pack = points[first : first + WIDTH]
        channel = _channel(posed, pack, solution.halvings, workspace)
        cells, doubling = len(channel.widths), solution.halvings - guess.halvings
        if guess.profile.shape[1] == 0:
            first_guess(properties, channel, profiles[0])
        else:
            for part in range(2):
                for cell in range(cells >> doubling):
                    profiles[doubling, part, cell] = take(guess.profile[part, cell], pack)
                if doubling:
                    halve(channel.widths, profiles[1, part], profiles[0, part])
        allowance = take(solution.allowance, pack)
        for spare in range(len(pack), WIDTH):
            allowance = with_lane(allowance, spare, 0.0)
        allowance = _settle(properties, channel, attempt, wavefront, allowance, workspace)
        put(solution.allowance, pack, allowance)
        for part in range(2):
            for cell in range(cells):
                put(solution.profile[part, cell], pack, profiles[0, part, cell])
            for sector in range(len(outlets)):
                put(solution.outlets[sector, part], pack, outlets[sector, part])


@compiled
def _channel(posed: PosedPoints, pack: np.ndarray, halvings: int, workspace: Workspace) -> Channel:
    """A pack of points on their grids."""
    inlets, widths = view(workspace.inlets), view(workspace.widths)
    lengths, intervals = view(workspace.lengths), view(workspace.intervals)
    space_cells(widths, take(posed.cells, pack), halvings)
    for sector in range(len(inlets)):
        steps, duration = take(posed.steps[sector], pack), take(posed.durations[sector], pack)
        space_steps(lengths[sector], intervals[sector], steps, duration, halvings)
        for part in range(3):
            inlets[sector, part] = take(posed.inlets[sector, part], pack)
    rows = posed.rotor
    rotor = Rotor(
        take(rows[0], pack), take(rows[1], pack), take(rows[2], pack), take(rows[3], pack)
    )
    cells = used(widths)
    return Channel(
        rotor, inlets, widths[: cells + cells % 2 if halvings else cells], lengths, intervals
    )


@compiled
def _settle(
    properties: Properties,
    channel: Channel,
    attempt: Attempt,
    wavefront: bool,
    allowance: Lanes,
    workspace: Workspace,
) -> Lanes:
    """Iterate a pack's first profile, and return what is left of its `allowance`."""
    trace = Trace(view(workspace.start), view(workspace.stages), view(workspace.shift))
    blended, normal = view(workspace.blended), view(workspace.normal)
    history = History(blended[0], blended[1], normal[0], normal[1])
    profiles, outlets = view(workspace.profiles), view(workspace.outlets)
    start, end, weights = profiles[0], profiles[1], profiles[2]
    cells, tolerance = len(channel.widths), attempt.newton_tolerance
    for cell in range(cells):
        weights[ENERGY, cell] = root(max(channel.widths[cell], 0.0))
        weights[WATER, cell] = weights[ENERGY, cell] * _LOADING_AS_ENTHALPY
    cost = _cost(channel, wavefront)

    unsettled = spread(1.0)
    for turn in range(attempt.revolutions):
        pending = where(allowance > 0.0, unsettled, 0.0)
        busy = pending > 0.0
        if not any_of(busy):
            break
        for cell in range(cells):
            end[WATER, cell], end[ENERGY, cell] = start[WATER, cell], start[ENERGY, cell]
        begin(properties, channel, trace, end, turn > 0)
        correction = spread(0.0)
        if wavefront:
            for i in range(WIDTH):
                if lane(pending, i):
                    worst = revolve_wavefront(
                        properties, channel, trace, end, outlets, i, turn > 0, tolerance
                    )
                    correction = with_lane(correction, i, worst)
        else:
            correction = revolve(
                properties, channel, trace, end, outlets, busy, turn > 0, tolerance
            )
        allowance -= pending * cost
        drift = _drift(channel, start, end, outlets)
        settled = busy & (drift < _TOLERANCE) & (correction < _LAST_CORRECTION)
        unsettled = where(settled, 0.0, unsettled)
        accelerate(history, turn, weights, start, end, cells, attempt.reach * properties.saturated)
        for cell in range(cells):
            state = end[WATER, cell], end[ENERGY, cell]
            loading, enthalpy = _plausible(properties, channel.rotor, *state)
            start[WATER, cell] = where(busy, loading, start[WATER, cell])
            start[ENERGY, cell] = where(busy, enthalpy, start[ENERGY, cell])
    for sector in range(len(outlets)):
        for part in range(2):
            outlets[sector, part] = where(unsettled > 0.0, np.nan, outlets[sector, part])
    return allowance


@compiled
def _cost(channel: Channel, wavefront: bool) -> Lanes:
    """How many times a revolution of each point steps a cell, were that point alone."""
    cells = stages = spread(0.0)
    for cell in range(len(channel.widths)):
        cells += where(channel.widths[cell] > 0.0, 1.0, 0.0)
    for sector in range(len(channel.lengths)):
        for stage in range(channel.lengths.shape[1]):
            stages += where(channel.lengths[sector, stage] > 0.0, 1.0, 0.0)
    return (cells + WIDTH) * stages / WIDTH if wavefront else cells * stages


@compiled
def _drift(channel: Channel, start: LaneArray, end: LaneArray, outlets: LaneArray) -> Lanes:
    """How much the wall gained or lost in a revolution, as a share of what the air exchanged."""
    worst = spread(0.0)
    for part in range(2):
        moved = net = gross = spread(0.0)
        for sector in range(2):
            change = magnitude(outlets[sector, part] - channel.inlets[sector, part])
            change = max(change, LEAST_WATER if part == WATER else LEAST_ENERGY)
            for stage in range(channel.lengths.shape[1]):
                moved += change * channel.lengths[sector, stage] / channel.inlets[sector, HOLDUP]
        for cell in range(len(channel.widths)):
            gain = channel.widths[cell] * (end[part, cell] - start[part, cell])
            net += gain
            gross += magnitude(gain)
        worst = max(worst, max(magnitude(net), 0.2 * gross) / (0.5 * moved))
    return worst


@compiled
def _plausible(
    properties: Properties, rotor: Rotor, loading: Lanes, enthalpy: Lanes
) -> tuple[Lanes, Lanes]:
    """The loading and enthalpy, held to where the tables mean something."""
    wall = wall_at(properties, rotor, loading, enthalpy)
    wall = Wall(
        clip(wall.loading, -0.2 * properties.saturated, 3 * properties.saturated),
        clip(wall.temperature, COLDEST, HOTTEST),
    )
    return wall.loading, wall_enthalpy(properties, rotor, wall)[0]
