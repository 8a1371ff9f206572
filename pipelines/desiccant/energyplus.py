"""The wheel behind a surrogate, solved at equal flows and refitted for EnergyPlus.

EnergyPlus's object has one flow for both streams, which few surrogates cover. So the surrogate
gives the rotor and the range of air states, and the solver gives the numbers.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from doe.factors import decode
from pipelines.errors import UsageError
from pipelines.stages.export import Refit
from simulators import air
from simulators.protocol import usable
from simulators.wheel import Wheel, rotor
from surrogates.export import energyplus
from surrogates.export.datasheet import origin
from surrogates.surrogate import Surrogate, Validation

_RUNS = 1000  # half to fit, and half to measure the error
_FEWEST_RUNS = 64
_OUTLET = ["process_outlet_temperature", "process_outlet_humidity"]
_SIDES = ("regeneration", "process")
# EnergyPlus needs a range for each inlet value. One that was held fixed varies by this share.
_LEEWAY = 0.1
_STATES = ("temperature", "humidity", "relative_humidity")
_INLET = (*(f"{side}_{state}" for side in _SIDES for state in _STATES), "process_flow")


def require_two_stream_wheel(simulator: str, settings: Mapping[str, Any]) -> None:
    """Raise UsageError unless this is a wheel that EnergyPlus's object can stand for."""
    if simulator != Wheel.name:
        source = f"the simulator {simulator!r}" if simulator else "a table of runs"
        raise UsageError(
            "The format energyplus describes a desiccant wheel, so it needs a surrogate of the "
            f"simulator 'wheel', not of {source}. For a general model, export an fmu."
        )
    if settings.get("purge_fraction"):
        raise UsageError(
            "EnergyPlus's desiccant object has two air streams, so it cannot hold a wheel with a "
            "purge sector. Set purge_fraction to 0, or export an fmu."
        )


def refit_wheel(surrogate: Surrogate, name: str) -> Refit:
    """Fit EnergyPlus's equations to the surrogate's rotor, over its range of inlet air."""
    require_two_stream_wheel(surrogate.simulator.name, surrogate.simulator.settings)
    varied = {factor.name for factor in surrogate.factors}
    held = {key: value for key, value in surrogate.simulator.settings.items() if key not in varied}
    frozen = {
        factor.name: float(factor.decode(0))
        for factor in surrogate.factors
        if factor.name not in (*_INLET, "regeneration_flow")
    }
    settings: dict[str, Any] = held | frozen
    wheel = Wheel(**settings)
    runs = _runs(wheel, _points(surrogate, wheel, frozen))

    pressure = wheel.settings["pressure"]
    flux = rotor.inlet({**wheel.settings, **runs.iloc[0]}, "process")[2]
    face_area = runs["process_flow"].iloc[0] / 3600 / flux
    velocity = runs["process_flow"] / 3600 / face_area / energyplus.standard_density(pressure)
    states = [runs[f"{side}_{state}"] for side in _SIDES for state in ("humidity", "temperature")]
    inlets = np.column_stack([*states, velocity]) / [1000, 1, 1000, 1, 1]
    outlets = runs[_OUTLET].to_numpy() / [1, 1000]

    def relative_humidity(temperature: np.ndarray, humidity: np.ndarray) -> np.ndarray:
        return air.relative_humidity(temperature, humidity, pressure)

    half = len(runs) // 2
    performance = energyplus.fit(inlets, outlets, half, relative_humidity)
    misses = np.abs(performance.process_outlet(inlets[half:]) - outlets[half:]) * [1, 1000]
    errors = {
        response: Validation(
            max_error=miss.max(), rms_error=np.sqrt(np.mean(miss**2)), points=len(miss)
        )
        for response, miss in zip(_OUTLET, misses.T, strict=True)
    }
    warnings = _warnings(runs["process_flow"], frozen)
    notes = [*origin(surrogate), *warnings]
    return Refit(energyplus.render(performance, name, face_area, errors, notes), errors, warnings)


def _points(surrogate: Surrogate, wheel: Wheel, frozen: Mapping[str, float]) -> pd.DataFrame:
    """Inlet air within the surrogate's range, with the process flow on both sides."""
    factors, random = surrogate.factors, np.random.default_rng(0)

    def within_range(coded: np.ndarray, count: int) -> pd.DataFrame:
        points = decode(factors, coded).assign(**frozen)
        return points[~surrogate.outside(points)].head(count)

    # Corners come last, among the points that measure the error: that is where it is worst.
    coded = random.uniform(-1, 1, (16 * _RUNS, len(factors)))
    parts = [within_range(coded, _RUNS), within_range(np.sign(coded), _RUNS // 4)]
    points = wheel.complete(pd.concat(parts))
    for name in _INLET:
        if name in points and name not in parts[0]:
            points[name] *= 1 + _LEEWAY * random.uniform(-1, 1, len(points))
    return points.assign(regeneration_flow=points["process_flow"]).drop_duplicates()


def _runs(wheel: Wheel, points: pd.DataFrame) -> pd.DataFrame:
    """The points that the solver accepts, with their outlets, and humidities in g/kg."""
    solved = wheel.simulate(points)
    good = usable(solved["status"])
    if good.sum() < _FEWEST_RUNS:
        reason = "the constraints exclude it" if good.all() else solved["status"][~good].iloc[0]
        raise UsageError(
            "The format energyplus needs the wheel at equal flows, with its other factors in the "
            f"middle of their ranges, but {reason}. Build a surrogate whose range allows that."
        )
    return wheel.with_ratios(points).set_axis(points.index).join(solved[_OUTLET])[good]


def _warnings(flows: pd.Series, frozen: Mapping[str, float]) -> list[str]:
    units = {declared.name: declared.unit for declared in Wheel.inputs}
    fixed = [f"{name} = {value:.4g} {units[name]}".rstrip() for name, value in frozen.items()]
    return [
        "EnergyPlus takes both streams to be equal, so its object is the same rotor solved anew "
        f"with {flows.min():.0f} to {flows.max():.0f} kg/h on each side"
        + (f", at {', '.join(fixed)}." if fixed else ".")
    ]
