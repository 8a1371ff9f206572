"""The rotor as equal wedges, each a channel that carries its own wall round through the sectors."""

from typing import NamedTuple

import numpy as np

from simulators._compiling import kernel
from simulators.wheel._cell import Rotor
from simulators.wheel._grid import DIAGONAL, PosedPoints
from simulators.wheel._lanes import OPTIONS, WIDTH, blanks, put, spread, take, view
from simulators.wheel._periodic import Attempt, Solution, iterate
from simulators.wheel._properties import Properties
from simulators.wheel._revolution import Channel, Trace, begin, revolve

_NEWTON_TOLERANCE = 1e-2  # K
# A wedge may pass the end of a revolution, so the process sector follows the others once more.
_PASSAGES = 4


class Wedges(NamedTuple):
    """The rotor's state on one grid."""

    widths: np.ndarray  # by cell, as shares of the depth
    walls: np.ndarray  # loading [kg/kg] and enthalpy [J/kg], by cell and wedge
    steps: np.ndarray  # in a passage through each sector, on the coarsest grid
    split: int  # this grid's steps in one of those

    def stored(self) -> np.ndarray:
        """The mean loading [kg/kg] and enthalpy [J/kg] of the whole matrix."""
        return self.walls.mean(axis=2) @ self.widths


def periodic(
    properties: Properties, posed: PosedPoints, solution: Solution, count: int, split: int
) -> Wedges:
    """`count` wedges of a rotor in its periodic state. The first is entering the process air."""
    widths = iterate(properties, posed, np.arange(1), solution, _spare(solution), Attempt(0)).widths
    steps = posed.steps[:, 0] * 2**solution.halvings / split
    wedges = Wedges(widths[:, 0].copy(), solution.profile.repeat(count, axis=2), steps, split)
    for slot in range(count):  # each wedge is carried as far as its place
        turned = (np.arange(count) > slot) / count
        turn(properties, posed, wedges, np.full(count, slot / count), turned)
    return wedges


def _spare(solution: Solution) -> Solution:
    return Solution(solution.halvings, *(values.copy() for values in solution[1:]))


def turn(
    properties: Properties,
    posed: PosedPoints,
    wedges: Wedges,
    angles: np.ndarray,
    turned: np.ndarray | float,
) -> np.ndarray:
    """Carry the wedges on from their `angles` by a little, both in revolutions.

    Returns each stream's mean outlet meanwhile: its humidity [kg/kg] and enthalpy [J/kg].
    """
    sectors = len(posed.steps)
    order = np.array([0, 1, 2 % sectors, 0])
    durations = posed.durations[order, 0] * (np.arange(_PASSAGES) != sectors if sectors < 3 else 1)
    period = durations[:3].sum()
    starts = (np.cumsum(durations) - durations)[:, None]
    spans = np.maximum(durations, 1e-300)[:, None]
    # Steps are even in the root of the time in a sector, as the wall changes fastest on entry.
    first, last = (
        np.sqrt(np.clip(period * at - starts, 0, durations[:, None]) / spans)
        for at in (angles, angles + turned)
    )
    counts = wedges.split * np.maximum(np.ceil((last - first) * wedges.steps[order, None]), 1)
    reached = np.minimum(np.arange(counts.max() + 1)[:, None, None] / counts, 1)
    steps = np.diff((first + (last - first) * reached) ** 2, axis=0).transpose(1, 0, 2)
    steps = np.ascontiguousarray(steps * durations[:, None, None])

    cells, stages = len(wedges.widths), 2 * steps.shape[1]
    outlets = np.zeros((_PASSAGES, 2, len(angles)))
    memory = blanks(
        (_PASSAGES, 3),
        (cells,),
        (_PASSAGES, stages),
        (_PASSAGES, stages),
        (cells, 2),
        (_PASSAGES, stages, cells, 2),
        (cells, 2),
        (2, cells),
        (_PASSAGES, 2),
    )
    inlets = np.ascontiguousarray(posed.inlets[order, :, 0])
    constants, everyone = posed.rotor[:, 0].copy(), np.arange(len(angles))
    _turn(properties, constants, inlets, wedges, everyone, steps, outlets, *memory)

    times = steps.sum(axis=1)[:, None]
    stream = (order == np.arange(sectors)[:, None]).astype(float)
    totals = stream @ np.where(times > 0, outlets * times, 0).sum(axis=2)
    return totals / np.maximum(stream @ times.sum(axis=2), 1e-300)


@kernel(nogil=True, **OPTIONS)
def _turn(
    properties: Properties,
    constants: np.ndarray,
    entering: np.ndarray,
    wedges: Wedges,
    numbers: np.ndarray,
    steps: np.ndarray,
    leaving: np.ndarray,
    inlets: np.ndarray,
    widths: np.ndarray,
    lengths: np.ndarray,
    intervals: np.ndarray,
    start: np.ndarray,
    stages: np.ndarray,
    shift: np.ndarray,
    profile: np.ndarray,
    outlets: np.ndarray,
) -> None:
    """`steps` [s] are by passage, step and wedge. The arguments after `leaving` are memory."""
    rotor = Rotor(
        spread(constants[0]), spread(constants[1]), spread(constants[2]), spread(constants[3])
    )
    channel = Channel(rotor, view(inlets), view(widths), view(lengths), view(intervals))
    trace = Trace(view(start), view(stages), view(shift))
    walls, means, cells = view(profile), view(outlets), len(wedges.widths)
    for cell in range(cells):
        channel.widths[cell] = spread(wedges.widths[cell])
    for first in range(0, steps.shape[2], WIDTH):
        pack = numbers[first : first + WIDTH]
        for passage in range(_PASSAGES):
            for part in range(3):
                channel.inlets[passage, part] = spread(entering[passage, part])
            for step in range(steps.shape[1]):
                length = take(steps[passage, step], pack)
                channel.lengths[passage, 2 * step] = (1 - DIAGONAL) * length
                channel.lengths[passage, 2 * step + 1] = DIAGONAL * length
                channel.intervals[passage, 2 * step] = DIAGONAL * length
                channel.intervals[passage, 2 * step + 1] = DIAGONAL * length
        for part in range(2):
            for cell in range(cells):
                walls[part, cell] = take(wedges.walls[part, cell], pack)
        begin(properties, channel, trace, walls, False)
        everyone = spread(1.0) > 0.0
        revolve(properties, channel, trace, walls, means, everyone, False, _NEWTON_TOLERANCE)
        for part in range(2):
            for cell in range(cells):
                put(wedges.walls[part, cell], pack, walls[part, cell])
            for passage in range(_PASSAGES):
                put(leaving[passage, part], pack, means[passage, part])
