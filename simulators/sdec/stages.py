"""The hours that need the desiccant wheel: one stage, or two where one falls short."""

import numpy as np

from simulators.protocol import InputError
from simulators.sdec import cycle
from simulators.sdec.regeneration import Trial, lowest_temperature
from simulators.sdec.settings import Plant
from simulators.sdec.wheels import INLETS, REGENERATION, WheelModel, at_temperature

_ROUND_OFF = 1e-6  # K or g/kg


def is_met(hours: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Whether each hour's supply air is cool and dry enough."""
    temperature, humidity = states[cycle.SUPPLY]
    cool = temperature <= hours["required_temperature"] + _ROUND_OFF
    return cool & (humidity <= hours["required_humidity"] + _ROUND_OFF / 1000)


def inlets_of(hours: np.ndarray, plant: Plant, states: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Rows × `INLETS` of a stage's wheel, at the lowest regeneration temperature."""
    source = cycle.OUTDOOR if plant.regenerates_outdoors else cycle.EXHAUST_HUMIDIFIED
    coolest, hottest = plant.min_regeneration_temperature, plant.max_regeneration_temperature
    inlets = np.empty((len(rows), len(INLETS)), order="F")
    inlets.T[:] = (
        states[cycle.PROCESS_INLET, 0][rows],
        1000 * states[cycle.PROCESS_INLET, 1][rows],
        np.clip(states[source, 0][rows], coolest, hottest),  # nothing cools the regeneration air
        1000 * states[source, 1][rows],
        np.full(len(rows), plant.rotor_flow),
        hours["regeneration_flow"][rows],
        hours["speed"][rows],
    )
    return inlets


class Stages:
    """Fills the `states` of the last stage and, with two, those of the `first`."""

    def __init__(
        self, hours: np.ndarray, plant: Plant, hardware: cycle.Hardware, states: np.ndarray
    ) -> None:
        self.hours, self.plant, self.hardware, self.states = hours, plant, hardware, states
        self.first = np.empty_like(states) if plant.stages == 2 else None
        self.both = np.zeros(len(hours), dtype=bool)
        if self.first is not None:
            cycle.idle_first_stage(hours, self.first)

    def dry(self, rows: np.ndarray, model: WheelModel) -> None:
        """Run the full cycle in these hours, with the coolest regeneration that will do."""
        if self.first is not None:  # these hours may have been run before, on another model
            self.first[..., rows] = self.states[cycle.OUTDOOR][:, rows]
            self.states[cycle.PROCESS_INLET][:, rows] = self.states[cycle.OUTDOOR][:, rows]
        trial, floor = self._trial(self.states, rows, model)
        self._finish(self.states, rows, *self._lowest(trial, floor))
        if self.first is not None:
            self.both[rows] = ~is_met(self.hours, self.states)[rows]
            if len(short := rows[self.both[rows]]):
                self._dry_twice(self.first, short, model)

    def outside(self, rows: np.ndarray, model: WheelModel) -> np.ndarray:
        """Whether each hour ended beyond the model's range."""
        outside = np.zeros(len(self.hours), dtype=bool)
        for states, own in ((self.states, rows), (self.first, np.flatnonzero(self.both))):
            if states is not None and len(own):
                inlets = inlets_of(self.hours, self.plant, states, own)
                hottest = self.plant.max_regeneration_temperature
                inlets[:, REGENERATION] = np.minimum(states[cycle.REGENERATION, 0, own], hottest)
                outside[own] |= model.outside(inlets, self.hours["pressure"][own])
        return outside

    def _dry_twice(self, first: np.ndarray, rows: np.ndarray, model: WheelModel) -> None:
        cycle.start_first_stage(self.hours, self.hardware, first, rows)
        upstream, floor = self._trial(first, rows, model)
        second = inlets_of(self.hours, self.plant, self.states, rows)
        sinks = first[cycle.EXHAUST_HUMIDIFIED][:, rows]

        def trial(which: np.ndarray, temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            before, predried = upstream(which, temperature)
            inlets = second[which]
            inlets[:, :2] = cycle.precool(predried, sinks.take(which, axis=1), self.hardware).T
            downstream, _ = self._trial(self.states, rows[which], model, inlets)
            shortfalls, dried = downstream(np.arange(len(which)), temperature)
            shortfalls[2] = np.maximum(shortfalls[2], before[2])  # either collector sets the floor
            return shortfalls, dried

        temperature, dried = self._lowest(trial, np.maximum(floor, second[:, REGENERATION]))
        self._finish(first, rows, temperature, upstream(np.arange(len(rows)), temperature)[1])
        self.states[cycle.PROCESS_INLET][:, rows] = first[cycle.PRECOOLED][:, rows]
        self._finish(self.states, rows, temperature, dried)

    def _trial(
        self,
        states: np.ndarray,
        rows: np.ndarray,
        model: WheelModel,
        given: np.ndarray | None = None,
    ) -> tuple[Trial, np.ndarray]:
        """One stage at trial temperatures, and the lowest of those [°C]."""
        inlets = inlets_of(self.hours, self.plant, states, rows) if given is None else given
        outlets = model.outlets_for(inlets, self.hours["pressure"][rows])

        def trial(which: np.ndarray, temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            dried = np.ascontiguousarray(outlets(which, temperature)[:, :2].T)
            if not np.isfinite(dried).all():
                first = np.argmin(np.isfinite(dried).all(axis=0))
                failed = at_temperature(inlets, which, temperature)[first]
                where = ", ".join(f"{n} = {v:.4g}" for n, v in zip(INLETS, failed, strict=True))
                raise InputError(f"The wheel model has no answer at {where}. Check those settings.")
            arguments = self.hours, self.hardware, states, rows[which], temperature, dried
            return cycle.shortfalls(*arguments), dried

        return trial, inlets[:, REGENERATION].copy()

    def _lowest(self, trial: Trial, floor: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ceiling = np.full(len(floor), self.plant.max_regeneration_temperature)
        return lowest_temperature(trial, floor, ceiling)

    def _finish(
        self, states: np.ndarray, rows: np.ndarray, temperature: np.ndarray, dried: np.ndarray
    ) -> None:
        cycle.run_with_drying(self.hours, self.hardware, states, rows, temperature, dried)
