"""The desiccant wheel as a simulator."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from simulators import air
from simulators.base import BuiltinSimulator, checked_value
from simulators.protocol import OK, WARNING, InputError
from simulators.signatures import shows_settings
from simulators.wheel import _declarations as declared
from simulators.wheel import _indices, rotor
from simulators.wheel._declarations import WheelSettings
from simulators.wheel._properties import Properties, tabulate
from simulators.wheel.isotherms import isotherm_points

if TYPE_CHECKING:
    from simulators.wheel._grid import Problem

_SIDES = rotor.STREAMS[:2]
_SATURATED = 1 + 1e-4  # leaves room for saturated air whose humidity was rounded
_UNSETTLED = "the solver did not converge"


class Wheel(BuiltinSimulator):
    """A rotary desiccant dehumidifier in its periodic steady state.

    Parameters
    ----------
    **settings
        Options, and values for the inputs that points leave out. docs/wheel.md lists both.

    Examples
    --------
    >>> Wheel(depth=0.2).simulate(pd.DataFrame({"speed": [6, 12]}))  # doctest: +SKIP
    """

    name = "wheel"
    inputs = declared.INPUTS
    outputs: tuple[Any, ...] = declared.OUTPUTS
    options = MappingProxyType({"isotherm": "ppx", **{o.name: o.default for o in declared.OPTIONS}})

    @shows_settings(WheelSettings, declared.DEFAULTS)
    def __init__(self, **settings: Unpack[WheelSettings]) -> None:
        given = _given(settings)
        super().__init__(**given)
        for option in declared.OPTIONS:
            if option.default is not None or option.name in self.settings:
                self.settings[option.name] = checked_value(option, self.settings.get(option.name))
        for side in _SIDES:
            _require_one_humidity(side, given)
            if f"{side}_relative_humidity" in given:
                del self.settings[f"{side}_humidity"]
        isotherm = self.settings.get("isotherm")
        self._isotherm = isotherm_points(
            isotherm, self.settings.get("max_loading"), self.settings["separation_factor"]
        )
        shaped = self.settings["separation_factor"] != self.options["separation_factor"]
        if shaped and not (isinstance(isotherm, str) and isotherm == "separation-factor"):
            raise InputError(
                'separation_factor has no effect unless isotherm = "separation-factor".'
            )
        if not isinstance(isotherm, str):
            self.settings["isotherm"] = np.array(isotherm, dtype=float).tolist()
        purge = self.settings["purge_fraction"] > 0
        self._streams = rotor.STREAMS if purge else _SIDES
        if purge:
            self.outputs = (*declared.OUTPUTS, *declared.PURGE_OUTPUTS)
        self.balances = _balances(self._streams)

    def complete(self, points: pd.DataFrame) -> pd.DataFrame:
        """The points with every input, and each side's humidity in the one form that was given."""
        complete = super().complete(points)
        for side in _SIDES:
            _require_one_humidity(side, points)
            ratio, relative = f"{side}_humidity", f"{side}_relative_humidity"
            if ratio in complete and relative in complete:
                del complete[ratio if relative in points else relative]
        return complete

    def with_ratios(self, points: pd.DataFrame) -> pd.DataFrame:
        """The points with every input, and both humidities also in g/kg."""
        return pd.DataFrame(self._point(self.complete(points)))

    @property
    def max_loading(self) -> float:
        """What the matrix holds in saturated air [kg water/kg dry matrix]."""
        return float(self._isotherm[0][-1])

    def refusals(self, points: pd.DataFrame) -> pd.Series:
        point = self._point(points)
        reasons = np.full(len(points), "", dtype=object)
        for side in _SIDES:
            for row, reason in _impossible(point, side):
                reasons[row] = reasons[row] or reason
        return pd.Series(reasons, index=points.index, dtype=object)

    def solve(self, points: pd.DataFrame) -> pd.DataFrame:
        point = self._point(points)
        point |= self._outlets(point)
        point |= _indices.indices(point) | _indices.balance_errors(point, self._streams)
        point["purge_flow"] = rotor.flow(point, "purge")
        results = {output.name: point[output.name] for output in self.outputs}
        return pd.DataFrame({**results, "status": _statuses(point, self._streams)})

    def outlets(self, inlets: np.ndarray, pressure: np.ndarray) -> np.ndarray:
        """The outlet states alone, on all cores, and also for air beyond the declared limits.

        Parameters
        ----------
        inlets : ndarray of shape (n, 7)
            Process temperature [°C] and humidity [g/kg], the same for regeneration, process and
            regeneration flow [kg/h], and speed [rev/h].
        pressure : ndarray of shape (n,)
            [Pa]

        Returns
        -------
        ndarray of shape (n, 4)
            Process temperature [°C] and humidity [g/kg], then the same for regeneration. NaN where
            there is no solution. Use `joblib.parallel_config(n_jobs=...)` to limit the cores.
        """
        point = self._operating_point(inlets, pressure)
        solved = self._outlets(point, _threads())
        return np.column_stack([solved[output.name] for output in declared.OUTLETS])

    def fields(self) -> pd.DataFrame:
        """The states of air and wall through one revolution, at the point that the settings give.

        Returns
        -------
        DataFrame
            A row for each instant and cell: `sector`, `angle` [°] and `time` [s] from the start of
            the process sector, `position` [m] from the process inlet's face, `loading` [kg/kg],
            and `temperature` [°C], `humidity` [g/kg] and `chemical_potential` [J/mol], each
            prefixed `air_` and `wall_`. The wall's humidity is that of air in equilibrium with it.
        """
        from simulators.wheel._fields import fields

        points = pd.DataFrame(index=[0])
        if not (reason := self.check(points)[0]):
            problem = self._problem(self._point(self.complete(points)))
            table = fields(self._properties, problem, self._streams, self.settings["depth"])
            if table is not None:
                return table
        raise InputError(f"This point cannot be solved: {reason or _UNSETTLED}.")

    @cached_property
    def _properties(self) -> Properties:
        return tabulate(*self._isotherm, polanyi=self.settings["isotherm_form"] == "polanyi")

    def _operating_point(self, inlets: np.ndarray, pressure: np.ndarray) -> dict[str, Any]:
        inlets = np.asarray(inlets, dtype=float)
        if inlets.ndim != 2 or inlets.shape[1] != len(declared.OPERATING):
            raise InputError(f"inlets must have the columns {', '.join(declared.OPERATING)}.")
        columns = dict(zip(declared.OPERATING, inlets.T, strict=True))
        return {**self.settings, **columns, "pressure": np.asarray(pressure, dtype=float)}

    def _point(self, points: pd.DataFrame) -> dict[str, Any]:
        """Complete points as arrays by name, with both humidities in g/kg."""
        point = dict(zip(points.columns, points.to_numpy(dtype=float).T, strict=True))
        for side in _SIDES:
            if (percent := point.get(f"{side}_relative_humidity")) is not None:
                state = point[f"{side}_temperature"], percent / 100, point["pressure"]
                point[f"{side}_humidity"] = 1000 * air.humidity_ratio(*state)
        return {**point, "purge_fraction": self.settings["purge_fraction"]}

    def _problem(self, point: rotor.Point) -> "Problem":
        from simulators.wheel._grid import pose

        with np.errstate(all="ignore"):  # `outlets` answers nonsense with NaN
            return pose(point, self._streams, declared.RESOLUTIONS[self.settings["accuracy"]])

    def _outlets(self, point: rotor.Point, threads: int = 1) -> dict[str, np.ndarray]:
        from simulators.wheel import _solver

        solved = _solver.solve(self._properties, self._problem(point), threads)
        results = {}
        for stream, (humidity, enthalpy) in zip(self._streams, solved, strict=True):
            temperature = air.temperature_at_enthalpy(enthalpy, humidity)
            results[f"{stream}_outlet_temperature"] = temperature
            results[f"{stream}_outlet_humidity"] = 1000 * humidity
        return results


def pressure_drops(
    inlets: np.ndarray, outlets: np.ndarray, pressure: np.ndarray, wheel: Wheel | None = None
) -> np.ndarray:
    """Pressure drops for known outlet states, from any model. Nothing is solved.

    Parameters
    ----------
    inlets, pressure : ndarray
        As for `Wheel.outlets`.
    outlets : ndarray of shape (n, 4)
        As it returns them.
    wheel : Wheel, optional
        Gives the geometry. The default is the reference rotor.

    Returns
    -------
    ndarray of shape (n, 2)
        The process and the regeneration side [Pa].
    """
    point = (wheel or Wheel())._operating_point(inlets, pressure)
    point |= zip((o.name for o in declared.OUTLETS), np.transpose(outlets), strict=True)
    return np.column_stack([rotor.pressure_drop(point, side) for side in _SIDES])


def _threads() -> int:
    from joblib import effective_n_jobs
    from joblib.parallel import get_active_backend

    return effective_n_jobs(get_active_backend()[1] or -1)


def _given(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with those that a preset stands for in place of its name."""
    unset = {name for name, default in declared.DEFAULTS.items() if default is None}
    given = {k: value for k, value in settings.items() if not (value is None and k in unset)}
    if (name := given.pop("preset", None)) is None:
        return given
    preset = dict(declared.PRESETS[str(checked_value(declared.PRESET, name))])
    isotherm = given.get("isotherm", "ppx")
    if not (isinstance(isotherm, str) and isotherm == "ppx"):
        del preset["max_loading"]  # it scales the thesis's isotherm, not the user's
    return preset | given


def _require_one_humidity(side: str, given: Any) -> None:
    if f"{side}_humidity" in given and f"{side}_relative_humidity" in given:
        raise InputError(f"Give {side}_humidity or {side}_relative_humidity, not both.")


def _impossible(point: rotor.Point, side: str) -> Iterator[tuple[np.intp, str]]:
    """Rows whose air on this side cannot exist or is outside the model's range, and why."""
    temperature, humidity = point[f"{side}_temperature"], point[f"{side}_humidity"]
    saturated = 1000 * air.humidity_ratio(temperature, 1.0, point["pressure"])
    for row in np.flatnonzero(humidity > saturated * _SATURATED):
        reason = (
            f"{side} air is supersaturated: {side}_humidity is {humidity[row]:.5g} g/kg, "
            f"but air at {temperature[row]:.4g} °C holds at most {saturated[row]:.5g} g/kg"
        )
        yield row, reason
    limits = next(i for i in declared.INPUTS if i.name == f"{side}_humidity")
    for row in np.flatnonzero((humidity < limits.low) | (humidity > limits.high)):
        reason = (
            f"{side}_relative_humidity gives {humidity[row]:.4g} g/kg at {temperature[row]:.4g} "
            f"°C, outside the limits of {limits.low:g} to {limits.high:g} g/kg"
        )
        yield row, reason
    velocity = rotor.face_velocity(point, side)
    slowest, fastest = declared.FACE_VELOCITY
    for row in np.flatnonzero((velocity < slowest) | (velocity > fastest)):
        reason = (
            f"{side}_flow of {point[f'{side}_flow'][row]:g} kg/h meets the face at "
            f"{velocity[row]:.3g} m/s, outside {slowest:g} to {fastest:g} m/s: change the flow, "
            "the diameter or regeneration_fraction"
        )
        yield row, reason
    with np.errstate(divide="ignore"):
        units = rotor.transfer_units(point, side)
    for row in np.flatnonzero(units > declared.MOST_TRANSFER_UNITS):
        reason = (
            f"the {side} side has an NTU of {units[row]:.0f}, above the limit of "
            f"{declared.MOST_TRANSFER_UNITS:g}: raise its flow or lessen the depth"
        )
        yield row, reason


def _statuses(point: rotor.Point, streams: tuple[str, ...]) -> np.ndarray:
    caveats = {}
    for stream in streams:
        temperature = point[f"{stream}_outlet_temperature"]
        saturated = 1000 * air.humidity_ratio(temperature, 1.0, point["pressure"])
        foggy = point[f"{stream}_outlet_humidity"] > saturated * _SATURATED
        caveats[f"condensation in the {stream} outlet, which is supersaturated"] = foggy
    unheated = f"regeneration air is not above {_indices.REFERENCE_TEMPERATURE:g} °C"
    caveats[f"{unheated}, so the indices of its heat are undefined"] = np.isnan(
        point["regeneration_heat"]
    )
    caveats["no drying, so the indices per kg of water are undefined"] = np.isnan(
        point["specific_fan_power"]
    )
    statuses = np.full(len(point["drying"]), OK, dtype=object)
    for row in np.flatnonzero(np.any(list(caveats.values()), axis=0)):
        statuses[row] = WARNING + "; ".join(text for text, holds in caveats.items() if holds[row])
    statuses[np.isnan(point["drying"])] = _UNSETTLED
    return statuses


def _balances(streams: tuple[str, ...]) -> Mapping[str, str]:
    """The regeneration outlet from the other streams, by conservation of water and energy."""

    def capacity(state: str) -> str:  # J/(kg K), with the humidity in g/kg
        return (
            f"({air.DRY_AIR_HEAT_CAPACITY} + {air.VAPOUR_HEAT_CAPACITY / 1000} * {state}_humidity)"
        )

    def heat(state: str) -> str:  # latent heat at 0 °C cancels, since water is conserved
        return f"{capacity(state)} * {state}_temperature"

    givers = [stream for stream in streams if stream != "regeneration"]
    water = " + ".join(f"{s}_flow * (process_humidity - {s}_outlet_humidity)" for s in givers)
    energy = " + ".join(f"{s}_flow * ({heat('process')} - {heat(s + '_outlet')})" for s in givers)
    return {
        "regeneration_outlet_humidity": f"regeneration_humidity + ({water}) / regeneration_flow",
        "regeneration_outlet_temperature": (
            f"({heat('regeneration')} + ({energy}) / regeneration_flow)"
            f" / {capacity('regeneration_outlet')}"
        ),
    }
