"""The wheel in time: its outlets after inlets, flows or speed change."""

from typing import Any

import numpy as np
import pandas as pd

from simulators import air
from simulators.base import checked_value, require_known
from simulators.protocol import InputError
from simulators.wheel import _declarations as declared
from simulators.wheel import _solver, _statuses, _wedges, rotor
from simulators.wheel.model import Wheel

_WEDGES = 16, 32, 48  # whole packs of lanes: the most that pass in _SHORTEST_SLOT or more each
_SHORTEST_SLOT = 4.0  # s
_CHANGING = (*declared.OPERATING, "process_relative_humidity", "regeneration_relative_humidity")
_HALVINGS = 2, 5  # the least and the most, of the finer of the two grids
_RICHARDSON = np.array([-1, 4]) / 3  # of the coarse and the fine grid: the scheme is of order two


class Transient:
    """A wheel that starts in its periodic state, and is then followed in time.

    Parameters
    ----------
    wheel : Wheel
        Its settings give the rotor, and the inputs before time 0.

    Attributes
    ----------
    time : float
        How far it has been followed [s].

    Raises
    ------
    InputError
        If the wheel has no periodic state at its settings.

    Examples
    --------
    >>> from simulators import Transient, Wheel
    >>> rotor = Transient(Wheel(regeneration_temperature=65))
    >>> outlets = rotor.advance(1800, regeneration_temperature=75)
    >>> outlets["process_outlet_humidity"].iloc[[0, -1]].round(1).tolist()
    [6.1, 5.2]
    """

    def __init__(self, wheel: Wheel) -> None:
        self.time = 0.0
        self._wheel, self._inputs = wheel, dict[str, Any]()
        self._change({})
        properties, posed = wheel._properties, self._posed
        needed = int(np.clip(_solver.solve(properties, posed).halvings[0], *_HALVINGS))
        solutions = [_solver.settle(properties, posed)]
        for _ in range(needed):
            solutions.append(_solver.settle(properties, posed, solutions[-1]))
        if any(np.isnan(solution.outlets).any() for solution in solutions[-2:]):
            reason = _statuses.unsettled(self._point, wheel._steepness > 0.5)
            raise InputError(f"This point cannot be solved: {reason}.")
        most = 3600 / self._point["speed"] / _SHORTEST_SLOT
        self._count = max((count for count in _WEDGES if count <= most), default=_WEDGES[0])
        self._grids = [
            _wedges.periodic(properties, posed, solution, self._count, split)
            for split, solution in enumerate(solutions[-2:], start=1)
        ]
        self._slots, self._within = 0, 0.0  # how far the rotor has turned, in wedges
        self._passed = np.zeros((len(wheel._streams), 3))  # of air, water and enthalpy, this slot
        self._start = self._stored()

    def advance(self, duration: float, **inputs: float | str) -> pd.DataFrame:
        """Change some inputs at once, and hold them for `duration` [s].

        Parameters
        ----------
        duration : float
        **inputs
            Any of the inlets' temperatures and humidities, the flows and `speed`, as `Wheel` takes
            them. The others stay as they were.

        Returns
        -------
        DataFrame
            A row for each 48th of a revolution that ends meanwhile (a 32nd or 16th, if the wheel
            began above 18 rev/h): its end `time` [s], the mean outlets through it [°C, g/kg], and
            what the matrix has gained since time 0: `stored_water` [kg] and `stored_heat` [kJ].
        """
        if not 0 <= duration < np.inf:
            raise InputError(f"A duration must be 0 s or more, not {duration!r}.")
        if inputs:
            self._change(inputs)
        streams, count = self._wheel._streams, self._count
        flows = np.array([[rotor.flow(self._point, stream)] for stream in streams])
        slot, end, rows = 3600 / self._point["speed"] / count, self.time + duration, []
        while (share := min(1 - self._within, (end - self.time) / slot)) > 1e-9:
            angles = ((np.arange(count) + self._slots) % count + self._within) / count
            outlets = [
                _wedges.turn(self._wheel._properties, self._posed, grid, angles, share / count)
                for grid in self._grids
            ]
            mean = np.tensordot(_RICHARDSON, outlets, 1)
            self._passed += share * slot * flows * np.column_stack([np.ones(len(mean)), mean])
            self.time, self._within = self.time + share * slot, self._within + share
            if self._within > 1 - 1e-9:
                rows.append(self._row())
                self._slots, self._within = self._slots + 1, 0.0
                self._passed[:] = 0
        self.time = end
        states = [f"{s}_outlet_{x}" for s in streams for x in ("temperature", "humidity")]
        columns = ["time", *states, "stored_water", "stored_heat"]
        table = pd.DataFrame(rows, columns=columns, dtype=float)
        if table.isna().to_numpy().any():
            raise InputError(f"The wheel could not be followed to {end:g} s: its fronts are sharp.")
        return table

    def _change(self, inputs: dict[str, Any]) -> None:
        require_known(inputs, _CHANGING, "The wheel in time")
        limits = {item.name: item for item in declared.INPUTS}
        changed = {name: checked_value(limits[name], value) for name, value in inputs.items()}
        # A humidity in one form replaces that side's humidity in the other.
        stale = {name.replace("_relative", "") for name in changed}
        kept = {k: v for k, v in self._inputs.items() if k.replace("_relative", "") not in stale}
        points = pd.DataFrame(kept | changed, index=[0])
        if reason := self._wheel.check(points)[0]:
            raise InputError(f"At {self.time:g} s, {reason}.")
        point = self._wheel._point(self._wheel.complete(points))
        self._inputs, self._point = kept | changed, {k: np.ravel(v)[0] for k, v in point.items()}
        self._posed = self._wheel._posed(self._point)

    def _stored(self) -> np.ndarray:
        """Water [kg] and enthalpy [kJ] in the matrix."""
        flow = self._point["process_flow"] / 3600 / rotor.face_share(self._point, "process")
        mass = self._posed.inlets[0, 2, 0] * flow
        return mass * (_RICHARDSON @ [grid.stored() for grid in self._grids]) / [1, 1000]

    def _row(self) -> list[float]:
        humidity, enthalpy = (self._passed[:, 1:] / self._passed[:, :1]).T
        states = np.column_stack([air.temperature_at_enthalpy(enthalpy, humidity), 1000 * humidity])
        return [self.time, *states.ravel(), *(self._stored() - self._start)]


def follow(wheel: Wheel, inputs: pd.DataFrame) -> pd.DataFrame:
    """The outlets through a table of inputs against time.

    Parameters
    ----------
    wheel : Wheel
        The rotor, and the inputs that the table leaves out.
    inputs : DataFrame
        `time` [s], rising, and any inputs that `Transient.advance` takes. Each row holds until the
        next, and the last ends the run. The wheel starts in the periodic state of the first.

    Returns
    -------
    DataFrame
        As `Transient.advance` gives it, on the table's clock.

    Raises
    ------
    InputError
        If the times do not rise, or a row cannot be solved.

    Examples
    --------
    >>> import pandas as pd
    >>> from simulators import Wheel, follow
    >>> inputs = pd.DataFrame({"time": [0, 60, 1800], "speed": [13, 6, 6]})
    >>> follow(Wheel(), inputs)["process_outlet_temperature"].iloc[[0, -1]].round(1).tolist()
    [36.9, 35.9]
    """
    times = pd.to_numeric(inputs.get("time", pd.Series()), errors="coerce").to_numpy(dtype=float)
    if len(times) < 2 or not (np.diff(times) >= 0).all() or not np.isfinite(times).all():
        raise InputError("The inputs need a column `time`, in s, that rises over two rows or more.")
    rows = inputs.drop(columns="time").to_dict("records") or [{}] * len(times)
    require_known(rows[0], _CHANGING, "The wheel in time")
    forms = {name.replace("_relative", "") for name in rows[0]}
    kept = {k: v for k, v in wheel.settings.items() if k.replace("_relative", "") not in forms}
    transient = Transient(Wheel(**kept, **rows[0]))
    transient.time = times[0]
    held = [transient.advance(span, **row) for span, row in zip(np.diff(times), rows, strict=False)]
    return pd.concat(held, ignore_index=True)
