"""A point's grid: how fine it must be, and where its cells and time steps lie.

A grid's size is a real number: 6.4 cells are six whole ones and a short one. Results thus vary
continuously as the grid grows with the inputs. Every array has the point as its last axis.
"""

from typing import NamedTuple

import numpy as np

from simulators import air
from simulators.wheel import rotor
from simulators.wheel._cell import Wall, wall_enthalpy
from simulators.wheel._lanes import LaneArray, Lanes, clip, compiled, look_up, spread, where
from simulators.wheel._properties import Properties
from simulators.wheel._revolution import ENERGY, WATER, Channel

_END_CROWDING = 0.6  # 0 spaces the cells evenly, 1 shrinks those at the faces to nothing
# Alexander's (1977) two-stage method is L-stable, so the shock of a sector change does not ring on.
DIAGONAL = 1 - 0.5**0.5


class PosedPoints(NamedTuple):
    """Points in the kernel's terms, with the sizes of their coarsest grids."""

    rotor: np.ndarray  # the fields of Rotor
    inlets: np.ndarray  # as in Channel
    durations: np.ndarray  # by sector [s]
    steps: np.ndarray  # by sector
    cells: np.ndarray
    caution: np.ndarray  # multiplies the estimate of the error after 2, 3, and more halvings

    def take(self, points: np.ndarray) -> "PosedPoints":
        return PosedPoints(*(values.take(points, axis=-1) for values in self))


def pose(
    point: rotor.Point, streams: tuple[str, ...], resolution: float, steepness: float
) -> PosedPoints:
    """Numbers or arrays of inputs, on grids `resolution` times as fine as the standard.

    `steepness` is the isotherm's, from 0 for a smooth one to 1 for a step.
    """
    inlets, durations, time_constants, units = [], [], [], []
    for stream in streams:
        temperature, humidity, flux = rotor.inlet(point, stream)
        holdup = point["bulk_density"] * point["depth"] / flux
        duration = 3600 / point["speed"] * rotor.face_share(point, stream)
        conductance = rotor.conductance(point, stream) / np.sqrt(np.minimum(point["lewis"], 1))
        inlets += [humidity, air.enthalpy(temperature, humidity), holdup]
        durations.append(duration)
        time_constants.append(conductance * duration / point["heat_capacity"])  # of the wall
        units.append(conductance * holdup)
    transfer_units = np.hypot(*units[:2]) / air.DRY_AIR_HEAT_CAPACITY
    # Fronts are sharp where the NTU is high and the inlets are far apart. About 1 in everyday use.
    warmer = point["regeneration_temperature"] - point["process_temperature"]
    wetter = point["regeneration_humidity"] - point["process_humidity"]
    contrast = (np.hypot(warmer, 3 * wetter) + 20) / 100
    sharpness = contrast * np.sqrt(np.maximum(transfer_units / 10, 1))
    # These rules are fitted to grid studies. The solver refines further where its error says so.
    cells = np.maximum(2, 0.6 + 0.62 * np.sqrt(transfer_units))
    fewest = np.maximum(1.7 * np.sqrt(sharpness), 2)
    steps = [np.minimum(np.maximum(0.12 * np.sqrt(count), fewest), 6) for count in time_constants]
    caution = np.maximum(0.3 * sharpness * sharpness * sharpness, 0.03 * (transfer_units - 4))
    # Very dry air on one side leaves the wall where its heat of wetting changes fastest.
    dryness = abs(np.log((inlets[0] + 1e-4) / (inlets[3] + 1e-4)))
    caution = np.minimum(np.maximum(caution * np.maximum(dryness, 1), 0.2 + 2 * steepness), 5)
    # On finer grids the error falls as it should, and its estimate needs less of a margin.
    cautions = [np.minimum(caution, most * (1 + 2 * steepness)) for most in (5, 2, 1)]
    finer = resolution * (1 + steepness)
    constants = (
        point["pressure"],
        rotor.transfer_surface(point),
        point["lewis"],
        point["heat_capacity"],
    )
    sizes = [finer * size for size in (*steps, cells)]
    rows = [*constants, *inlets, *durations, *sizes, *(resolution**2 * each for each in cautions)]
    table = np.empty((len(rows), max(getattr(row, "size", 1) for row in rows)))
    for i, row in enumerate(rows):
        table[i] = row
    count = len(streams)
    return PosedPoints(
        table[:4],
        table[4 : 4 + 3 * count].reshape(count, 3, -1),
        table[4 + 3 * count : 4 + 4 * count],
        table[4 + 4 * count : -4],
        table[-4],
        table[-3:],
    )


@compiled
def space_cells(widths: LaneArray, cells: Lanes, halvings: int) -> None:
    """Fill in the cells' shares of the depth. They are least at the faces, where fronts begin."""
    last = spread(0.0)
    for cell in range(len(widths)):
        even = _edge(cell + 1, cells, halvings)
        depth = even + _END_CROWDING * (even * even * (3.0 - 2.0 * even) - even)
        widths[cell], last = depth - last, depth


@compiled
def space_steps(
    lengths: LaneArray, intervals: LaneArray, steps: Lanes, duration: Lanes, halvings: int
) -> None:
    """Fill in a sector's stages, as Channel has them.

    Steps are shortest after a sector change, and before the next, whose start they decide.
    """
    last = spread(0.0)
    for step in range(len(lengths) // 2):
        even = _edge(step + 1, steps, halvings)
        time = even * even * (2.0 - even * even)
        length, last = (time - last) * duration, time
        lengths[2 * step], lengths[2 * step + 1] = (1 - DIAGONAL) * length, DIAGONAL * length
        intervals[2 * step] = intervals[2 * step + 1] = DIAGONAL * length


@compiled
def _edge(index: int, size: Lanes, halvings: int) -> Lanes:
    """Where an edge lies between 0 and 1, among `size` intervals that are halved so many times."""
    whole = index >> halvings
    start, end = min(whole / size, 1.0), min((whole + 1) / size, 1.0)
    return start + (end - start) * (index / (1 << halvings) - whole)


@compiled
def first_guess(properties: Properties, channel: Channel, profile: LaneArray) -> None:
    """Fill in a wall profile that runs straight from one inlet's equilibrium to the other's."""
    front, back = _equilibrium(properties, channel, 0), _equilibrium(properties, channel, 1)
    passed = spread(0.0)
    for cell in range(len(channel.widths)):
        depth = passed + 0.5 * channel.widths[cell]
        passed += channel.widths[cell]
        wall = Wall(
            front.loading + depth * (back.loading - front.loading),
            front.temperature + depth * (back.temperature - front.temperature),
        )
        profile[WATER, cell] = wall.loading
        profile[ENERGY, cell] = wall_enthalpy(properties, channel.rotor, wall)[0]


@compiled
def _equilibrium(properties: Properties, channel: Channel, sector: int) -> Wall:
    humidity = channel.inlets[sector, WATER]
    temperature = air.temperature_at_enthalpy(channel.inlets[sector, ENERGY], humidity)
    vapour = channel.rotor.pressure * humidity / (air.MOLAR_MASS_RATIO + humidity)
    relative = min(vapour / look_up(properties.saturation, temperature)[0], 1.0)
    return Wall(look_up(properties.loading, relative)[0], temperature)


@compiled
def halve(widths: LaneArray, coarse: LaneArray, fine: LaneArray) -> None:
    """Fill in one part of a profile from cells twice as wide, with no new extremes."""
    cells = len(widths) // 2
    for cell in range(cells):
        slope = spread(0.0)
        if 0 < cell < cells - 1:
            right = where(widths[2 * cell + 2] > 0.0, coarse[cell + 1] - coarse[cell], 0.0)
            slope = clip(coarse[cell] - coarse[cell - 1], min(right, 0.0), max(right, 0.0))
        fine[2 * cell] = coarse[cell] - 0.25 * slope
        fine[2 * cell + 1] = coarse[cell] + 0.25 * slope
