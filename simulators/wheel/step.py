"""The wheel's answer to a step in regeneration temperature, as a first-order lag with a delay."""

from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from simulators.base import BuiltinSimulator, checked_value
from simulators.protocol import OK, WARNING, Input, InputError, Output
from simulators.wheel.model import Wheel
from simulators.wheel.transient import Transient

_STEP = Input("step", "K", 5.0, -30, 30)
_SETTLED = 0.002  # the change over a revolution, as a share of the whole change
_MOST_REVOLUTIONS = 100
_LEAST_CHANGE = 0.01  # g/kg: the solver's accuracy
_POOR_FIT = 20.0  # %; the outlet moves in steps, one a revolution, so 10 is usual


class WheelStep(BuiltinSimulator):
    """How the process outlet's humidity follows a `step` [K] in regeneration temperature.

    It takes the wheel's inputs and options, which give the state before the step. `fit_error` is
    the largest gap between the wheel and the fitted lag, as a share of the whole change.
    """

    name = "wheel-step"
    inputs = Wheel.inputs
    outputs = (
        Output("gain", "g/(kg K)"),
        Output("time_constant", "s"),
        Output("delay", "s"),
        Output("fit_error", "%"),
    )
    options = MappingProxyType({**Wheel.options, "step": _STEP.default})

    def __init__(self, step: float | str = 5.0, **settings: Any) -> None:
        self._wheel = Wheel(**settings)
        self.settings = {**self._wheel.settings, "step": checked_value(_STEP, step)}
        if abs(self.settings["step"]) < 0.5:
            raise InputError("step must be at least 0.5 K, up or down.")

    def complete(self, points: pd.DataFrame) -> pd.DataFrame:
        return self._wheel.complete(points)

    def refusals(self, points: pd.DataFrame) -> pd.Series:
        before = self._wheel.refusals(points)
        stepped = points["regeneration_temperature"] + self.settings["step"]
        after = self._wheel.check(points.assign(regeneration_temperature=stepped))
        return before.where((before != "") | (after == ""), "after the step, " + after)

    def solve(self, points: pd.DataFrame) -> pd.DataFrame:
        # The heater changes the air's temperature, not its water.
        points = self._wheel.with_ratios(points).filter(regex="^(?!.*relative)")
        return pd.DataFrame([self._identified(point) for point in points.to_dict("records")])

    def _identified(self, point: dict[str, float]) -> dict[str, Any]:
        wheel, step = self._wheel.resized(**point), self.settings["step"]
        wheel.settings = {k: value for k, value in wheel.settings.items() if "relative" not in k}
        try:
            times, change = _response(wheel, step)
        except InputError as error:
            return {"status": str(error)}
        if abs(change[-1]) < _LEAST_CHANGE:
            return {"status": "the step moves the outlet by less than the solver's accuracy"}
        lag, delay, miss = first_order(times, change / change[-1])
        poor = f"{WARNING}a lag with a delay misses this response by over {_POOR_FIT:g} %"
        return {
            "gain": change[-1] / step,
            "time_constant": lag,
            "delay": delay,
            "fit_error": 100 * miss,
            "status": poor if 100 * miss > _POOR_FIT else OK,
        }


def _response(wheel: Wheel, step: float) -> tuple[np.ndarray, np.ndarray]:
    """Times [s], and the change of the process outlet's humidity [g/kg] until it has settled."""
    transient, period = Transient(wheel), 3600 / wheel.settings["speed"]
    before = transient.advance(period)["process_outlet_humidity"].iloc[-1]
    hotter = wheel.settings["regeneration_temperature"] + step
    change = np.empty(0)
    for turn in range(1, _MOST_REVOLUTIONS + 1):
        outlets = transient.advance(period, regeneration_temperature=hotter)
        latest = outlets["process_outlet_humidity"].to_numpy() - before
        change = np.append(change, latest)
        if np.ptp(latest) < _SETTLED * max(abs(latest[-1]), _LEAST_CHANGE):
            return (np.arange(len(change)) + 0.5) * turn * period / len(change), change
    raise InputError(f"the outlet had not settled after {_MOST_REVOLUTIONS} revolutions")


def first_order(times: np.ndarray, share: np.ndarray) -> tuple[float, float, float]:
    """The time constant and delay of a response that rises from 0 to 1, and their worst miss."""

    def misses(fitted: np.ndarray) -> np.ndarray:
        return 1 - np.exp(-np.maximum(times - fitted[1], 0) / fitted[0]) - share

    early, late = (times[np.argmax(share > level)] for level in (0.283, 0.632))  # Smith's points
    lag = max(1.5 * (late - early), times[0])
    best = least_squares(misses, [lag, max(late - lag, times[0])], bounds=([1e-3, 0], np.inf))
    return best.x[0], best.x[1], abs(best.fun).max()
