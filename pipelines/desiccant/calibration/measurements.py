"""A table of measured or catalogue points, turned into the wheel's inputs and outputs."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pipelines.desiccant.calibration.titles import (
    HUMIDITIES,
    SIDES,
    STATES,
    UNITS,
    kind_of_unit,
    meaning,
)
from pipelines.errors import UsageError
from pipelines.tables.headers import Header
from pipelines.tables.naming import NamedTable, Naming, read_named, title_words
from simulators import air
from simulators.base import checked_value, require_known, require_no_near_miss
from simulators.protocol import Input, InputError
from simulators.units import convert, quantity
from simulators.wheel import Wheel, rotor
from simulators.wheel.calibration import Measurements

#: What can be measured, and its assumed standard uncertainty, which weighs it against the rest.
UNCERTAINTIES = {
    "process_outlet_temperature": 0.3,  # K
    "process_outlet_humidity": 0.2,  # g/kg
    "regeneration_outlet_temperature": 0.5,
    "regeneration_outlet_humidity": 0.4,
    "drying": 0.2,
    "process_pressure_drop": 3.0,  # Pa
    "regeneration_pressure_drop": 3.0,
}
_OUTPUTS = (*UNCERTAINTIES, "moisture_removal")  # whose uncertainty follows from that of drying
_IMBALANCE = 0.15  # of the water that passes between the streams


class Sheet(NamedTuple):
    """A table as it was understood. Its rows keep the numbers that they have in the source."""

    source: str
    data: Measurements
    notes: list[str]  # which column was taken for what
    warnings: list[str]


def read_sheet(
    table: pd.DataFrame | str | Path,
    wheel: Wheel,
    given: Mapping[str, object],
    columns: Mapping[str, str],
    uncertainty: Mapping[str, float],
) -> Sheet:
    """The table's points and values, or else UsageError. `given` are the user's settings."""
    naming = Naming(list(UNITS), meaning, columns, "columns", "--column")
    is_frame = isinstance(table, pd.DataFrame)
    named = _named(table, naming) if is_frame else read_named(Path(table), naming)
    notes = [
        f"{name} is {title!r}"
        for name, title in named.titles.items()
        if name not in columns and (meant := meaning(title)) and meant.rank
    ]
    notes = [f"{'; '.join(notes)}."] * bool(notes)
    with warnings.catch_warnings(record=True) as densities:
        warnings.simplefilter("always")
        known, by_velocity, spare = _in_our_terms(named, wheel, notes)

    values = known[[name for name in _OUTPUTS if name in known]]
    values = values.dropna(axis=1, how="all").dropna(how="all")
    if values.empty:
        fault = f"has nothing to fit to, in any of {', '.join(_OUTPUTS)}"
        raise named.lacks(fault, "process_outlet_humidity")
    points = known.loc[values.index, [item.name for item in wheel.inputs if item.name in known]]
    _require_nothing_dropped(named, points, wheel, given)
    if (reasons := wheel.check(points)).any():
        row = (reasons != "").idxmax()
        raise UsageError(f"{named.source}, row {row}: {reasons[row]}. Correct or remove that row.")

    complete = wheel.with_ratios(points).set_axis(points.index)
    _require_possible(named.source, values, complete)
    weights = _uncertainty(uncertainty, complete["process_flow"].mean())[values.columns]
    doubts = [str(density.message) for density in densities] + _imbalance(complete, values)
    if unused := [*named.left_out, *spare]:
        doubts.append(f"These columns were not used: {', '.join(unused)}.")
    return Sheet(named.source, Measurements(points, values, weights, by_velocity), notes, doubts)


def _named(frame: pd.DataFrame, naming: Naming) -> NamedTable:
    """A frame's columns, recognised as a file's are."""
    source, titles = "The table", tuple(map(str, frame.columns))
    matched = dict(
        sorted(naming.match(Header(0, 1, titles, ("",) * len(titles), 0), source).items())
    )
    cells = frame.iloc[:, list(matched)].set_axis(range(1, len(frame) + 1))
    numbers = cells.apply(pd.to_numeric, errors="coerce").astype(float)
    if len(faults := np.argwhere((cells.notna() & ~np.isfinite(numbers)).to_numpy(bool))):
        row, column = faults[0]
        raise UsageError(
            f"{source}, row {cells.index[row]}: {cells.columns[column]} is "
            f"{str(cells.iat[row, column])!r}. Give a number, or leave it blank."
        )
    stated = frame.attrs.get("units", {})
    return NamedTable(
        source,
        numbers.set_axis([name for name, _ in matched.values()], axis=1),
        {name: titles[place] for place, (name, _) in matched.items()},
        {name: unit or stated.get(titles[place], "") for place, (name, unit) in matched.items()},
        tuple(title for place, title in enumerate(titles) if place not in matched),
        (),
        naming,
    )


def _in_our_terms(
    named: NamedTable, wheel: Wheel, notes: list[str]
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The columns in our units, with humidity ratios and mass flows in place of other forms.

    Also the sides that were given by velocity, and the titles that only repeat another column.
    """
    known = pd.DataFrame({name: _column(named, name) for name in named.titles}, named.values.index)
    point: dict[str, Any] = {**wheel.settings, **known}
    by_velocity, spare = [], []
    for side in SIDES:
        if f"{side}_velocity" in known and f"{side}_flow" in known:
            spare.append(named.titles[f"{side}_velocity"])
        elif f"{side}_velocity" in known:
            known[f"{side}_flow"] = 3600 * known[f"{side}_velocity"] * rotor.face_area(point, side)
            by_velocity.append(side)
    for state in STATES:
        ratio = pd.Series(np.nan, known.index)
        for kind in (kind for kind in HUMIDITIES if f"{state}_{kind}" in known):
            wanted = ratio.isna() & known[f"{state}_{kind}"].notna()
            if wanted.any():
                ratio[wanted] = _ratio(named, point, state, kind, wanted, notes)
            elif ratio.notna().any():
                spare.append(named.titles[f"{state}_{kind}"])
            del known[f"{state}_{kind}"]
        if ratio.notna().any():
            known[f"{state}_humidity"] = ratio
    return known, by_velocity, spare


def _column(named: NamedTable, name: str) -> np.ndarray:
    """In our unit, but a velocity as the flow through each m² of face [kg/(m² s)]."""
    unit, values = named.units[name] or UNITS[name], named.values[name].to_numpy()
    if name.endswith("velocity"):
        flux = convert(values, unit, "kg/m2 s", name)
        return named.in_unit(name, "kg/m2 s") if flux is None else flux
    if name == "moisture_removal":
        if unit.replace(" ", "").lower().endswith("/24h"):
            unit = unit.partition("/")[0] + "/day"
        density = " at 1 kg/L" * (quantity(unit) == quantity("L/h"))
        if (water := convert(values, unit + density, UNITS[name], name)) is not None:
            return water
    return named.in_unit(name, UNITS[name] or "-")


def _ratio(
    named: NamedTable,
    point: Mapping[str, Any],
    state: str,
    kind: str,
    rows: pd.Series,
    notes: list[str],
) -> pd.Series:
    """A state's humidity ratio [g/kg] in these rows, from one of the `HUMIDITIES`."""
    name, pressure = f"{state}_{kind}", point["pressure"]
    values, title = point[name], named.titles[name]
    if kind == "humidity":
        return values
    if kind == "dew_point":
        if (values < 0).any():
            notes.append(f"Below 0 °C, {title!r} is taken as a frost point.")
        return 1000 * air.humidity_ratio(values, air.ice_saturation(values), pressure)
    unheated = state == "regeneration" and "heater_inlet_temperature" in point
    dry_bulb = "heater_inlet_temperature" if unheated else f"{state}_temperature"
    temperature = pd.Series(point.get(dry_bulb, np.nan), values.index)
    if (lacking := rows & temperature.isna()).any():
        raise named.lacks(
            f"needs a {dry_bulb} beside {title!r} in row {lacking.idxmax()}", dry_bulb
        )
    if kind == "wet_bulb":
        return 1000 * air.humidity_at_wet_bulb(temperature, values, pressure)
    if not named.units[name] and state == "process" and values.max() <= 1:
        raise UsageError(
            f"{named.source}: {title!r} never exceeds 1, so its unit is in doubt. "
            "Add [%] or [fraction] to that title."
        )
    ratio = 1000 * air.humidity_ratio(temperature, values / 100, pressure)
    if state == "regeneration" and not unheated and (ratio > 60).any():
        fault = f"has a {title!r} that seems to be of unheated air, but not that air's temperature"
        raise named.lacks(fault, "heater_inlet_temperature")
    return ratio


def _require_nothing_dropped(
    named: NamedTable, points: pd.DataFrame, wheel: Wheel, given: Mapping[str, object]
) -> None:
    """Raise UsageError for an unread column that may be an input, which would keep its default."""
    flows = [f"{side}_flow" for side in SIDES]
    defaulted = [name for name in flows if name not in points and name not in given]
    for title in named.left_out:
        words, unit = title_words(title)
        is_flow = kind_of_unit(unit) in ("flow", "velocity") or "flow" in "".join(words)
        if defaulted and is_flow and not {"water", "purge", "steam", "gas"} & set(words):
            raise UsageError(
                f"{named.source}: {title!r} looks like a flow, and nothing gives {defaulted[0]}. "
                f"{named.naming.how_to(defaulted[0], title)} Or give that flow as a setting."
            )
    unread = [title for title in dict.fromkeys(named.left_out) if not meaning(title)]
    try:
        require_no_near_miss(pd.DataFrame(columns=[*points, *unread], index=[0]), wheel)
    except InputError as error:
        raise UsageError(f"{named.source}: {error}") from None


def _require_possible(source: str, values: pd.DataFrame, points: pd.DataFrame) -> None:
    """Raise UsageError for an outlet that no air has, such as a logger's -999."""
    limits = {"temperature": (-40, 200), "humidity": (0, 300), "drop": (0, 1e4)}
    for name in values:
        low, high = limits.get(name.rpartition("_")[2], (-np.inf, np.inf))
        inlet = points["process_humidity"] * (
            1 if name == "drying" else points["process_flow"] / 1000
        )
        high = inlet if name in ("drying", "moisture_removal") else high
        if (wrong := (values[name] < low) | (values[name] > high)).any():
            row = wrong.idxmax()
            raise UsageError(
                f"{source}, row {row}: {name} of {values[name][row]:.4g} {UNITS[name]} is "
                "impossible at that point. Check its unit, or leave it blank."
            )


def _imbalance(points: pd.DataFrame, values: pd.DataFrame) -> list[str]:
    """A warning if the measured streams do not conserve water, as the model must."""
    if not all(f"{side}_outlet_humidity" in values for side in SIDES):
        return []
    lost, gained = (
        sign
        * points[f"{side}_flow"]
        * (values[f"{side}_outlet_humidity"] - points[f"{side}_humidity"])
        for sign, side in zip((-1, 1), SIDES, strict=True)
    )
    both = lost.notna() & gained.notna()
    lost, gained = lost[both].sum(), gained[both].sum()
    if gained <= 0 or abs(lost / gained - 1) < _IMBALANCE:
        return []
    return [
        f"In the data, the process air loses {lost / gained:.2f} times the water that the "
        "regeneration air gains. Only a purge explains less than 1, and no parameter more: look "
        "for leaks, and check the flows."
    ]


def _uncertainty(given: Mapping[str, float], flow: float) -> pd.Series:
    if not isinstance(given, Mapping):
        raise UsageError(
            "uncertainty must map measured outputs to numbers. Put a line such as "
            "uncertainty = {drying = 0.3} in a settings file."
        )
    require_known(given, _OUTPUTS, "uncertainty")
    checked = {
        name: checked_value(
            Input(f"the uncertainty of {name}", UNITS[name].replace("°C", "K"), low=1e-3, high=1e3),
            value,
        )
        for name, value in given.items()
    }
    removal = flow * float(checked.get("drying", UNCERTAINTIES["drying"])) / 1000
    return pd.Series({**UNCERTAINTIES, "moisture_removal": removal, **checked})
