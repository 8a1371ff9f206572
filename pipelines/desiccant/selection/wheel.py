"""One surrogate for rotors of every size.

The outlets depend on a rotor's size and its two flows only through each flow for its volume. So any
rotor has a twin of one diameter and process flow, whose depth and regeneration flow are scaled.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from doe.coding import range_coding
from doe.factors import Factor
from pipelines.stages.surrogate.task import succeeded
from simulators import air
from simulators.sdec.sampling import AIR
from simulators.sdec.wheels import REGENERATION, Outlets, at_temperature
from simulators.wheel import Wheel
from surrogates.adaptive.task import Task
from surrogates.models import Network
from surrogates.surrogate import Origin, Response, Surrogate
from surrogates.training.network import fit_network

_TWIN = {"diameter": 0.45, "process_flow": 700.0}
_SIZES = ("depth", "regeneration_flow", "speed", "regeneration_fraction")
_RESPONSES = (
    Response(name="process_outlet_temperature", unit="°C"),
    Response(name="process_outlet_humidity", unit="g/kg"),
)
_HIDDEN = (16, 16)
_EQUAL_ERRORS = np.array([0.1, 0.025])  # K and g/kg


class Twin(Wheel):
    """The wheel at any depth and velocity, as only the rotors that it stands for must be real."""

    inputs = tuple(replace(i, low=1e-3, high=20) if i.name == "depth" else i for i in Wheel.inputs)

    def refusals(self, points: pd.DataFrame) -> pd.Series:
        reasons = super().refusals(points)
        return reasons.mask(reasons.str.contains("meets the face"), "")


def twin_of(rotor: Wheel, pressure: float) -> Twin:
    """The simulator of a rotor's matrix."""
    own = {k: v for k, v in rotor.settings.items() if k not in (*AIR, *_SIZES)}
    own |= _TWIN | {"pressure": pressure}
    return Twin(**own)


def twin_sizes(sizes: Mapping[str, Any], flow: Any) -> dict[str, Any]:
    """`_SIZES` of the twin of a rotor that takes this process flow [kg/h]."""
    scale = _TWIN["process_flow"] / flow
    return {
        "depth": sizes["depth"] * (sizes["diameter"] / _TWIN["diameter"]) ** 2 * scale,
        "regeneration_flow": sizes["regeneration_flow"] * scale,
        "speed": sizes["speed"],
        "regeneration_fraction": sizes["regeneration_fraction"],
    }


def runnable(points: pd.DataFrame, pressure: float) -> pd.DataFrame:
    """The points, with their air moved to within what the wheel takes."""
    points = points.copy()
    for side, hottest in (("process", 50), ("regeneration", 160)):
        points[f"{side}_temperature"] = temperature = points[f"{side}_temperature"].clip(
            -10, hottest
        )
        saturated = 1000 * air.humidity_ratio(np.minimum(temperature, 60), 1.0, pressure)
        points[f"{side}_humidity"] = points[f"{side}_humidity"].clip(0.1, np.minimum(saturated, 60))
    return points


def task_for(points: pd.DataFrame, twin: Twin) -> Task:
    """The task of modelling the twin over the span of these points."""
    units = {declared.name: declared.unit for declared in twin.inputs}
    factors = tuple(
        Factor(
            name,
            float(points[name].min()),
            float(max(points[name].max(), points[name].min() * 1.01 + 0.01)),
            units[name],
            "log" if name in _SIZES[:3] else "linear",
        )
        for name in (*AIR, *_SIZES)
    )
    held = {k: v for k, v in twin.settings.items() if k not in points}
    origin = Origin(name=twin.name, version=twin.version, settings=held)
    return Task(factors, (), _RESPONSES, origin, succeeded)


def fitted(
    task: Task, runs: pd.DataFrame, seed: int, start: Surrogate | None, steps: int
) -> Surrogate:
    """A network of the runs, which goes on from `start`."""
    earlier = start.model if start and isinstance(start.model, Network) else None
    coding = (
        (earlier.centre, earlier.step)
        if earlier
        else range_coding(task.factors).arrays(task.factors)
    )
    return task.surrogate(
        fit_network(
            *task.arrays(runs),
            coding,
            _HIDDEN,
            _EQUAL_ERRORS,
            seed=seed,
            start=earlier,
            steps=steps,
        )
    )


@dataclass(frozen=True)
class SizedWheel:
    """The surrogate of the twin, as the wheel model of one real rotor."""

    surrogate: Surrogate
    sizes: Sequence[float]  # the twin's

    def outlets_for(self, inlets: np.ndarray, pressure: np.ndarray) -> Outlets:
        features = np.empty((len(inlets), len(AIR) + len(_SIZES)), order="F")
        features[:, : len(AIR)] = inlets[:, : len(AIR)]
        features[:, len(AIR) :] = [*np.log(self.sizes[:3]), self.sizes[3]]
        model = self.surrogate.model
        return lambda rows, t: model.evaluate(at_temperature(features, rows, t, REGENERATION))

    def outside(self, inlets: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        """Never, as the plant that is chosen is confirmed on physics."""
        return np.zeros(len(inlets), dtype=bool)
