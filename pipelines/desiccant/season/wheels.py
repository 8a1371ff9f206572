"""A surrogate as the plant's wheel, and the choice between it, physics and Beccali."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from doe.errors import suggest
from doe.factors import Factor
from pipelines.errors import UsageError
from simulators import air
from simulators.sdec.wheels import BECCALI, INLETS, Outlets, at_temperature
from simulators.wheel import Wheel
from surrogates.reduction import reduced
from surrogates.surrogate import Surrogate

NAMED_WHEELS = ("physics", *BECCALI)

_RESPONSES = ("process_outlet_temperature", "process_outlet_humidity")
_RELATIVE = {f"{side}_relative_humidity": side for side in ("process", "regeneration")}
_UNITS = {i.name: i.unit for i in Wheel.inputs} | {o.name: o.unit for o in Wheel.outputs}
_AIR_STATES = ("temperature", "humidity")
_PRESSURE_TOLERANCE = 0.02  # about the swing that weather gives a barometer
_NO_EFFECT_ON_OUTLETS = ("accuracy", "friction", "entry_loss", "fan_efficiency")


def choose_wheel(wheel: str | Path | Surrogate) -> str | Surrogate:
    """One of `NAMED_WHEELS`, or a surrogate that can stand for a wheel."""
    if isinstance(wheel, str) and wheel in NAMED_WHEELS:
        return wheel
    if not isinstance(wheel, Surrogate):
        path = Path(str(wheel))
        if not path.is_file():
            hint = " Check its path." if path.suffix else " " + suggest(path.name, NAMED_WHEELS)
            raise UsageError(f"The wheel {str(wheel)!r} is no surrogate file or known model.{hint}")
        wheel = Surrogate.load(path)
    require_wheel(wheel.factors, {response.name: response.unit for response in wheel.responses})
    return wheel


def held_settings(surrogate: Surrogate) -> dict[str, Any]:
    """The settings that were held fixed when the surrogate was built."""
    varied = {f.name for f in surrogate.factors}
    for relative, side in _RELATIVE.items():
        if varied & {relative, f"{side}_humidity"}:
            varied |= {relative, f"{side}_humidity"}
    settings = surrogate.simulator.settings if surrogate.simulator.name == Wheel.name else {}
    return {name: value for name, value in settings.items() if name not in varied}


@dataclass(frozen=True)
class SurrogateWheel:
    """Feeds a surrogate whichever factors it has, in its order.

    Parameters
    ----------
    surrogate : Surrogate
    rotor : mapping
        The rotor's settings in this season. They supply factors such as `depth`.
    """

    surrogate: Surrogate
    rotor: Mapping[str, Any]

    def outlets_for(self, inlets: np.ndarray, pressure: np.ndarray) -> Outlets:
        point = self._point(inlets, pressure)
        surrogate = reduced(self.surrogate, self._constants(point), _RESPONSES)
        factors = [factor.name for factor in surrogate.factors]
        responses = [surrogate.response_names.index(name) for name in _RESPONSES]
        numbers = _numbers(surrogate, point)

        def outlets(rows: np.ndarray, temperature: np.ndarray) -> np.ndarray:
            if "regeneration_relative_humidity" in factors:  # which the temperature changes too
                trial = self._point(at_temperature(inlets, rows, temperature), pressure[rows])
                asked = _numbers(surrogate, trial)
            else:
                column = factors.index("regeneration_temperature")
                asked = at_temperature(numbers, rows, temperature, column)
            with np.errstate(all="ignore"):  # the plant reports what is not finite
                return surrogate.evaluate(asked).T[responses].T

        return outlets

    def outside(self, inlets: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        """Beyond a factor's range, or away from a value that the surrogate holds fixed."""
        point = self._point(inlets, pressure)
        for name in _RELATIVE.keys() & point.keys():
            point[name] = np.minimum(point[name], 100)  # above it only by the change of pressure
        outside = self.surrogate.outside(_numbers(self.surrogate, point))
        for differs in self._differences(point).values():
            outside = outside | differs
        return outside

    def warnings(self, set_points: Mapping[str, Any], pressure: np.ndarray) -> list[str]:
        """Where the rotor, flows, speed or site is not what the surrogate was built for."""
        point, held = self._similar(set_points), self._held
        messages = [
            f"The surrogate was built for {name} = {_show(held[name])}, but this season has "
            f"{_show(point[name])}, which it cannot reflect. Make {name} one of its factors, or "
            "fall back to physics."
            for name in self._differences(point)
            if not name.endswith(_AIR_STATES)
        ]
        if air_states := [name for name in held if name.endswith(_AIR_STATES)]:
            messages.append(
                f"The surrogate was built for one value of {' and '.join(air_states)}, but the "
                "weather changes that every hour. Build one with it among the factors."
            )
        built_for = held.get("pressure")
        if built_for and abs(pressure.mean() / built_for - 1) > _PRESSURE_TOLERANCE:
            messages.append(
                f"The surrogate was built for a pressure of {built_for:.0f} Pa, but this site "
                f"averages {pressure.mean():.0f} Pa. Build one for that pressure."
            )
        if self.surrogate.simulator.name != Wheel.name:
            messages.append(
                "The surrogate does not record the rotor or the pressure that it stands for, so "
                "neither was checked. Settings that are not its factors do not reach it."
            )
        return messages

    @cached_property
    def _held(self) -> dict[str, Any]:
        return held_settings(self.surrogate)

    def _similar(self, values: Mapping[str, Any]) -> dict[str, Any]:
        """The rotor's settings and these values, as the same flow per face area on the surrogate's
        own diameter. That is all that the physics knows, so one surrogate serves every size."""
        point = {**self.rotor, **values}
        diameter = self._held.get("diameter", point["diameter"])
        if diameter != point["diameter"]:
            for flow in ("process_flow", "regeneration_flow"):
                point[flow] = point[flow] * (diameter / point["diameter"]) ** 2
        return point | {"diameter": diameter}

    def _point(self, inlets: np.ndarray, pressure: np.ndarray) -> dict[str, Any]:
        held = self._held
        point = self._similar(dict(zip(INLETS, inlets.T, strict=True)))
        point["pressure"] = held.get("pressure", pressure)
        for name in _RELATIVE.keys() & {*held, *(f.name for f in self.surrogate.factors)}:
            # At the surrogate's own pressure, so that it is asked about the right humidity ratio.
            side = _RELATIVE[name]
            state = point[f"{side}_temperature"], point[f"{side}_humidity"] / 1000
            point[name] = 100 * air.relative_humidity(*state, point["pressure"])
        return point

    def _constants(self, point: Mapping[str, Any]) -> dict[str, float]:
        """The factors, air states aside, that are the same in every hour."""
        columns = {f.name: np.ravel(point[f.name]) for f in self.surrogate.factors}
        return {
            name: values[0]
            for name, values in columns.items()
            if not name.endswith(_AIR_STATES) and len(values) and (values == values[0]).all()
        }

    def _differences(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """For each held setting that the point departs from, where it does."""
        departures = {
            name: abs(point[name] - value) > 1e-3 * abs(value)
            if isinstance(value, float) and name in point
            else point.get(name) != value
            for name, value in self._held.items()
            if name not in (*_NO_EFFECT_ON_OUTLETS, "pressure")
        }
        return {name: where for name, where in departures.items() if np.count_nonzero(where)}


def _numbers(surrogate: Surrogate, point: Mapping[str, Any]) -> np.ndarray:
    numbers = np.empty((len(point[INLETS[0]]), len(surrogate.factors)), order="F")
    for column, factor in zip(numbers.T, surrogate.factors, strict=True):
        column[:] = point[factor.name]
    return numbers


def _show(value: Any) -> str:
    if isinstance(value, np.ndarray | float):
        low, high = np.min(value), np.max(value)
        return f"{low:.4g}" if low == high else f"{low:.4g} to {high:.4g}"
    return "a table" if isinstance(value, list) else str(value)


def require_wheel(factors: Sequence[Factor], responses: Mapping[str, str]) -> None:
    """Raise UsageError unless a surrogate's factors and responses, with units, are the wheel's."""
    units = {**{factor.name: factor.unit for factor in factors}, **responses}
    for name in (*_RESPONSES, "regeneration_temperature"):
        if name not in units:
            raise UsageError(
                f"This surrogate cannot be the plant's wheel: it has no {name}. It needs the "
                f"responses {' and '.join(_RESPONSES)}, and regeneration_temperature as a factor."
            )
    inputs = [declared.name for declared in Wheel.inputs]
    for factor in factors:
        if factor.levels or factor.name not in inputs:
            raise UsageError(
                f"The plant has no value for the surrogate's factor {factor.name!r}, which is not "
                f"one of the wheel's numeric inputs. {suggest(factor.name, inputs)}"
            )
    for name in (*_RESPONSES, *(factor.name for factor in factors)):
        expected = _UNITS[name]
        if units[name] not in ("", expected):
            raise UsageError(
                f"The surrogate has {name} in {units[name]}, but the plant works in "
                f"{expected or 'plain numbers'}. Fit it again in that unit."
            )
