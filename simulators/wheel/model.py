"""The desiccant wheel as a simulator."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from simulators import air
from simulators.base import BuiltinSimulator, checked_value, require_no_near_miss
from simulators.protocol import InputError
from simulators.signatures import shows_settings
from simulators.wheel import _declarations as declared
from simulators.wheel import _indices, _statuses, rotor
from simulators.wheel._declarations import WheelSettings
from simulators.wheel._isotherm_tables import as_numbers
from simulators.wheel._properties import ISOTHERM_KELVIN, Properties, tabulate
from simulators.wheel.isotherms import SORBENTS, isotherm_points, steepness

if TYPE_CHECKING:
    from simulators.wheel._grid import PosedPoints

_SIDES = rotor.STREAMS[:2]
_INPUTS = {item.name: item for item in declared.INPUTS}


class Wheel(BuiltinSimulator):
    """A rotary desiccant dehumidifier in its periodic steady state.

    Parameters
    ----------
    **settings
        Options, and values for the inputs that points leave out: temperatures [°C], humidities
        [g/kg], flows [kg dry air/h], `speed` [rev/h], lengths [m] and the matrix. Each may be text
        with another unit, such as ``"8 in"``. docs/wheel.md lists them with their limits.

    Raises
    ------
    InputError
        If a setting is unknown, beyond its limits, or contradicts another.

    Examples
    --------
    >>> import pandas as pd
    >>> from simulators import Wheel
    >>> results = Wheel(depth="8 in").simulate(pd.DataFrame({"speed": [6, 12]}))
    >>> results["drying"].round(1).tolist()
    [4.4, 4.1]

    References
    ----------
    P. Kowalski (2013), Wymiana ciepła i masy w obrotowym osuszaczu solarnego systemu
    klimatyzacyjnego, PhD thesis, Wrocław University of Technology.
    """

    name = "wheel"
    inputs: tuple[Any, ...] = declared.INPUTS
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
        loading, humidity = isotherm_points(
            isotherm, self.settings.get("max_loading"), self.settings["separation_factor"]
        )
        self._isotherm = loading * (1 - self.settings.get("carrier_fraction", 0)), humidity
        # Measured points have kinks that their slopes do not show.
        self._steepness = max(steepness(loading, humidity), 0 if isinstance(isotherm, str) else 0.2)
        shaped = self.settings["separation_factor"] != self.options["separation_factor"]
        if shaped and not (isinstance(isotherm, str) and isotherm == "separation-factor"):
            raise InputError(
                'separation_factor has no effect unless isotherm = "separation-factor".'
            )
        if not isinstance(isotherm, str):
            self.settings["isotherm"] = as_numbers(isotherm).tolist()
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

    @property
    def volume(self) -> float:
        """Of the whole rotor [m³]."""
        return float(np.pi / 4 * self.settings["diameter"] ** 2 * self.settings["depth"])

    def resized(self, **sizes: float) -> "Wheel":
        """The same matrix with other values of some inputs, which are not checked."""
        other = copy(self)
        other.settings = {**self.settings, **sizes}
        return other

    def refusals(self, points: pd.DataFrame) -> pd.Series:
        reasons = np.full(len(points), "", dtype=object)
        with np.errstate(divide="ignore"):
            for fails, reason, numbers in _statuses.impossible(self._point(points)):
                for row in np.flatnonzero(fails & (reasons == "")):
                    reasons[row] = reason.format(*(n[row] if np.ndim(n) else n for n in numbers))
        return pd.Series(reasons, index=points.index, dtype=object)

    def simulate(self, points: pd.DataFrame) -> pd.DataFrame:
        # Arrays and frames would cost a lone point several times what its solution does.
        if len(points) != 1 or (point := self._lone(points)) is None:
            return super().simulate(points)
        *values, status = self._solved(point).values()
        results = pd.DataFrame(np.array([values], dtype=float), points.index, self._columns)
        results.insert(len(values), "status", status)
        return results

    def solve(self, points: pd.DataFrame) -> pd.DataFrame:
        return pd.DataFrame(self._solved(self._point(points)))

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
            point = self._point(self.complete(points))
            posed = self._posed(point)
            table = fields(self._properties, posed, self._streams, self.settings["depth"])
            if table is not None:
                return table
            reason = _statuses.unsettled(
                {k: np.ravel(v)[0] for k, v in point.items()}, self._steepness > 0.5
            )
        raise InputError(f"This point cannot be solved: {reason}.")

    @cached_property
    def _properties(self) -> Properties:
        heat = self.settings.get("heat_of_adsorption")
        return tabulate(
            *self._isotherm,
            self.settings.get("isotherm_temperature", ISOTHERM_KELVIN - air.ZERO_CELSIUS),
            self.settings["isotherm_form"] == "polanyi",
            heat and 1000 * heat,
        )

    @cached_property
    def _columns(self) -> pd.Index:
        return pd.Index([output.name for output in self.outputs])

    def _lone(self, points: pd.DataFrame) -> dict[str, Any] | None:
        """One row as plain numbers, if it is plainly a point that can be solved."""
        require_no_near_miss(points, self)
        point = {name: self.settings[name] for name in _INPUTS if name in self.settings}
        for name, value in zip(points.columns.tolist(), points.to_numpy()[0].tolist(), strict=True):
            if name in _INPUTS:
                limits, plain = _INPUTS[name], name in point and type(value) in (int, float)
                if not (plain and limits.low <= value <= limits.high and value < np.inf):
                    return None
                point[name] = float(value)
        point = self._with_ratios(point)
        if not point["process_flow"] * point["regeneration_flow"]:
            return None
        return None if any(fails for fails, *_ in _statuses.impossible(point)) else point

    def _solved(self, point: dict[str, Any]) -> dict[str, Any]:
        point |= self._outlets(point)
        point |= _indices.indices(point) | _indices.balance_errors(point, self._streams)
        point["purge_flow"] = rotor.flow(point, "purge")
        results = {output.name: point[output.name] for output in self.outputs}
        return {
            **results,
            "status": _statuses.statuses(point, self._streams, self._steepness > 0.5),
        }

    def _operating_point(self, inlets: np.ndarray, pressure: np.ndarray) -> dict[str, Any]:
        inlets = np.asarray(inlets, dtype=float)
        if inlets.ndim != 2 or inlets.shape[1] != len(declared.OPERATING):
            raise InputError(f"inlets must have the columns {', '.join(declared.OPERATING)}.")
        columns = dict(zip(declared.OPERATING, inlets.T, strict=True))
        return {**self.settings, **columns, "pressure": np.asarray(pressure, dtype=float)}

    def _point(self, points: pd.DataFrame) -> dict[str, Any]:
        """Complete points as arrays by name, with both humidities in g/kg."""
        return self._with_ratios(dict(zip(points, points.to_numpy(dtype=float).T, strict=True)))

    def _with_ratios(self, point: dict[str, Any]) -> dict[str, Any]:
        for side in _SIDES:
            if (percent := point.get(f"{side}_relative_humidity")) is not None:
                state = point[f"{side}_temperature"], percent / 100, point["pressure"]
                point[f"{side}_humidity"] = 1000 * air.humidity_ratio(*state)
        return {**point, "purge_fraction": self.settings["purge_fraction"]}

    def _posed(self, point: rotor.Point) -> "PosedPoints":
        from simulators.wheel._grid import pose

        with np.errstate(all="ignore"):  # `outlets` answers nonsense with NaN
            return pose(
                point,
                self._streams,
                declared.RESOLUTIONS[self.settings["accuracy"]],
                self._steepness,
            )

    def _outlets(self, point: rotor.Point, threads: int = 1) -> dict[str, np.ndarray]:
        from simulators.wheel import _solver

        allowance = _solver.ALLOWANCE * declared.RESOLUTIONS[self.settings["accuracy"]] ** 3
        allowance *= 1 if self._steepness else _solver.PATIENCE
        solved = _solver.solve(self._properties, self._posed(point), threads, allowance).outlets
        if np.isscalar(point["speed"]):
            solved = solved[..., 0]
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

    Raises
    ------
    InputError
        If `inlets` does not have its seven columns.

    Examples
    --------
    >>> from simulators.wheel import pressure_drops
    >>> pressure_drops([[25, 10, 65, 12, 700, 360, 13]], [[38, 6, 40, 19]], [101325]).round()
    array([[88., 49.]])
    """
    point = (wheel or Wheel())._operating_point(inlets, pressure)
    point |= zip((o.name for o in declared.OUTLETS), np.transpose(outlets), strict=True)
    return np.column_stack([rotor.pressure_drop(point, side) for side in _SIDES])


def _threads() -> int:
    from joblib import effective_n_jobs
    from joblib.parallel import get_active_backend

    return effective_n_jobs(get_active_backend()[1] or -1)


def _given(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with those that a preset or a sorbent's name stands for."""
    unset = {name for name, default in declared.DEFAULTS.items() if default is None}
    given = {k: value for k, value in settings.items() if not (value is None and k in unset)}
    isotherm = given.get("isotherm", "ppx")
    if isinstance(isotherm, str) and isotherm in SORBENTS:
        temperature = SORBENTS[isotherm].temperature
        given = {"isotherm_temperature": temperature, "isotherm_form": "polanyi"} | given
    if (name := given.pop("preset", None)) is None:
        return given
    preset = dict(declared.PRESETS[str(checked_value(declared.PRESET, name))])
    if not (isinstance(isotherm, str) and isotherm == "ppx"):
        del preset["max_loading"]  # it scales the thesis's isotherm, not the user's
    return preset | given


def _require_one_humidity(side: str, given: Any) -> None:
    if f"{side}_humidity" in given and f"{side}_relative_humidity" in given:
        raise InputError(f"Give {side}_humidity or {side}_relative_humidity, not both.")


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
