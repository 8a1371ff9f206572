"""One channel's passage through the sectors.

On small grids each lane holds a point. Lanes share their loops, so one with a smaller grid idles
through cells and stages of zero length. On large grids that would waste most of the work, so the
points go one by one, and the lanes hold successive stages of one point: a wavefront.
"""

from typing import NamedTuple

from simulators.wheel._cell import Air, Rotor, Wall, exchange, wall_at
from simulators.wheel._lanes import (
    WIDTH,
    LaneArray,
    Lanes,
    Mask,
    clip,
    compiled,
    inlined,
    lane,
    pushed,
    spread,
    total,
    used,
    where,
    with_lane,
)
from simulators.wheel._properties import COLDEST, HOTTEST, Properties

REGENERATION = 1  # the sector whose air flows backwards; process air is 0 and purge air 2
WATER, ENERGY = 0, 1  # the two parts of a wall profile, an inlet or an outlet
HOLDUP = 2  # follows them in an inlet: the sector's matrix mass over its air flow [s]


class Channel(NamedTuple):
    """A pack's problem on its grid."""

    rotor: Rotor
    inlets: LaneArray  # by sector: humidity [kg/kg], enthalpy [J/kg], holdup [s]
    widths: LaneArray  # by cell, as shares of the depth
    lengths: LaneArray  # by sector and stage: for how long the stage's rates act [s]
    intervals: LaneArray  # likewise: how far ahead those rates are taken [s]


class Trace(NamedTuple):
    """The last revolution, from which the next one takes its guesses."""

    start: LaneArray  # by cell: the fields of Wall
    stages: LaneArray  # by sector, stage and cell: those of Wall, then if there is room of Air
    shift: LaneArray  # by cell: how far the wall now is from where it was a revolution ago


class _Cell(NamedTuple):
    """What a cell carries from one stage to the next."""

    loading: Lanes
    enthalpy: Lanes
    wetter: Lanes  # the two parts of Trace.shift
    warmer: Lanes


@compiled
def begin(
    properties: Properties, channel: Channel, trace: Trace, profile: LaneArray, traced: bool
) -> None:
    """Note where a revolution starts. Unless `traced`, each guess is the wall a stage earlier."""
    start, _, shift = trace
    for cell in range(len(channel.widths)):
        wall = wall_at(properties, channel.rotor, profile[WATER, cell], profile[ENERGY, cell])
        if not traced:
            start[cell, 0] = start[cell, 1] = spread(0.0)
        shift[cell, 0] = wall.loading - start[cell, 0]
        shift[cell, 1] = wall.temperature - start[cell, 1]
        start[cell, 0], start[cell, 1] = wall


@inlined
def _advance(
    properties: Properties,
    rotor: Rotor,
    stream: Air,
    cell: _Cell,
    last: LaneArray,
    holdup: Lanes,
    length: Lanes,
    interval: Lanes,
    busy: Mask,
    traced: bool,
    tolerance: float,
) -> tuple[Air, _Cell, Lanes]:
    """The air and the cell after one stage, and Newton's last correction. Updates its trace."""
    if not traced:
        last[0] = last[1] = spread(0.0)
    guess = Wall(
        clip(last[0] + cell.wetter, properties.driest, 2 * properties.saturated),
        clip(last[1] + cell.warmer, COLDEST, HOTTEST),
    )
    real = busy & (holdup * length > 0.0)
    stored = cell.loading, cell.enthalpy
    wall, water, energy, correction = exchange(
        properties, rotor, stream, holdup, stored, interval, guess, real, tolerance
    )
    cell = _Cell(
        cell.loading + length * water,
        cell.enthalpy + length * energy,
        where(real, wall.loading - last[0], cell.wetter),
        where(real, wall.temperature - last[1], cell.warmer),
    )
    last[0], last[1] = wall
    return (
        Air(stream.humidity - holdup * water, stream.enthalpy - holdup * energy),
        cell,
        correction,
    )


@compiled
def revolve(
    properties: Properties,
    channel: Channel,
    trace: Trace,
    profile: LaneArray,
    outlets: LaneArray,
    busy: Mask,
    traced: bool,
    tolerance: float,
) -> Lanes:
    """Carry the wall's loading and enthalpy `profile` once round, and fill in the mean `outlets`.

    Returns the largest Newton correction [K] that any cell ended on.
    """
    rotor, inlets, widths, lengths, intervals = channel
    _, stages, shift = trace
    cells, worst = len(widths), spread(0.0)
    for sector in range(len(inlets)):
        duration = humidity = enthalpy = spread(0.0)
        for stage in range(used(lengths[sector])):
            length, interval = lengths[sector, stage], intervals[sector, stage]
            stream = Air(inlets[sector, WATER], inlets[sector, ENERGY])
            for position in range(cells):
                i = cells - 1 - position if sector == REGENERATION else position
                cell = _Cell(profile[WATER, i], profile[ENERGY, i], shift[i, 0], shift[i, 1])
                last, holdup = stages[sector, stage, i], inlets[sector, HOLDUP] * widths[i]
                stream, cell, correction = _advance(
                    properties,
                    rotor,
                    stream,
                    cell,
                    last,
                    holdup,
                    length,
                    interval,
                    busy,
                    traced,
                    tolerance,
                )
                profile[WATER, i], profile[ENERGY, i], shift[i, 0], shift[i, 1] = cell
                worst = max(worst, correction)
                if len(last) > 2:
                    last[2], last[3] = stream
            duration += length
            humidity += length * stream.humidity
            enthalpy += length * stream.enthalpy
        outlets[sector, WATER] = where(busy, humidity / duration, outlets[sector, WATER])
        outlets[sector, ENERGY] = where(busy, enthalpy / duration, outlets[sector, ENERGY])
    return worst


@compiled
def revolve_wavefront(
    properties: Properties,
    channel: Channel,
    trace: Trace,
    profile: LaneArray,
    outlets: LaneArray,
    point: int,
    traced: bool,
    tolerance: float,
) -> float:
    """As `revolve`, for the one `point` of the pack.

    Each lane takes a stage, and runs one cell behind the lane before it. The air stays in its lane
    while the cells pass up through the lanes. The trace is kept by band of stages and by diagonal.
    """
    rotors, inlets, widths, lengths, intervals = channel
    _, stages, shift = trace
    rotor = Rotor(
        _only(rotors.pressure, point),
        _only(rotors.surface, point),
        _only(rotors.lewis, point),
        _only(rotors.heat_capacity, point),
    )
    cells, bands = _count(widths, point), stages.shape[1] // WIDTH
    zero = worst = spread(0.0)
    for sector in range(len(inlets)):
        count, holdup = _count(lengths[sector], point), _only(inlets[sector, HOLDUP], point)
        duration = humidity = enthalpy = zero
        for first in range(0, count, WIDTH):
            length = interval = width = zero
            for k in range(min(WIDTH, count - first)):
                length = with_lane(length, k, lane(lengths[sector, first + k], point))
                interval = with_lane(interval, k, lane(intervals[sector, first + k], point))
            stream = Air(_only(inlets[sector, WATER], point), _only(inlets[sector, ENERGY], point))
            cell, band = _Cell(zero, zero, zero, zero), point * bands + first // WIDTH
            for diagonal in range(cells + WIDTH - 1):
                i = min(diagonal, cells - 1)
                i = cells - 1 - i if sector == REGENERATION else i
                width = pushed(width, lane(widths[i], point) if diagonal < cells else 0.0)
                cell = _Cell(
                    pushed(cell.loading, lane(profile[WATER, i], point)),
                    pushed(cell.enthalpy, lane(profile[ENERGY, i], point)),
                    pushed(cell.wetter, lane(shift[i, 0], point)),
                    pushed(cell.warmer, lane(shift[i, 1], point)),
                )
                last, busy = stages[sector, band, diagonal], width > 0.0
                stream, cell, correction = _advance(
                    properties,
                    rotor,
                    stream,
                    cell,
                    last,
                    holdup * width,
                    length,
                    interval,
                    busy,
                    traced,
                    tolerance,
                )
                worst = max(worst, correction)
                if diagonal + 1 >= WIDTH:
                    passed = diagonal + 1 - WIDTH
                    i = cells - 1 - passed if sector == REGENERATION else passed
                    profile[WATER, i] = _from_last(cell.loading, profile[WATER, i], point)
                    profile[ENERGY, i] = _from_last(cell.enthalpy, profile[ENERGY, i], point)
                    shift[i, 0] = _from_last(cell.wetter, shift[i, 0], point)
                    shift[i, 1] = _from_last(cell.warmer, shift[i, 1], point)
            duration += length
            humidity += length * stream.humidity
            enthalpy += length * stream.enthalpy
        time = total(duration)
        outlets[sector, WATER] = with_lane(outlets[sector, WATER], point, total(humidity) / time)
        outlets[sector, ENERGY] = with_lane(outlets[sector, ENERGY], point, total(enthalpy) / time)
    largest = 0.0
    for k in range(WIDTH):
        largest = max(largest, lane(worst, k))
    return largest


@inlined
def _only(values: Lanes, point: int) -> Lanes:
    return spread(lane(values, point))


@inlined
def _from_last(source: Lanes, target: Lanes, point: int) -> Lanes:
    return with_lane(target, point, lane(source, WIDTH - 1))


@compiled
def _count(lengths: LaneArray, point: int) -> int:
    count = len(lengths)
    while lane(lengths[count - 1], point) <= 0.0:
        count -= 1
    return count
