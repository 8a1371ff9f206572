"""From a table and settings to a calibrated rotor."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pipelines.desiccant.calibration.measurements import Sheet, read_sheet
from pipelines.desiccant.calibration.result import Calibration
from pipelines.errors import UsageError
from simulators.base import require_known
from simulators.signatures import shows_settings
from simulators.wheel import DEFAULTS, MATRIX_PARAMETERS, OPERATING, Wheel, WheelSettings
from simulators.wheel.calibration import PARAMETERS, Measurements, choose_parameters, fit_rotor

_GEOMETRY = ("diameter", "depth", "regeneration_fraction")
_ROTOR = (*_GEOMETRY, *(item.name for item in MATRIX_PARAMETERS), *Wheel.options)
# What is chosen from. Of the matrix's other parameters, each can only stand in for one of these.
_MATRIX = ("nusselt", "max_loading", "lewis", "heat_capacity", "friction", "entry_loss")
_UNLESS_GIVEN = ("speed", "depth", "purge_fraction", "heat_of_adsorption")


@shows_settings(WheelSettings, DEFAULTS)
def calibrate(
    table: pd.DataFrame | str | Path,
    parameters: Sequence[str] | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    uncertainty: Mapping[str, float] | None = None,
    **settings: Unpack[WheelSettings],
) -> Calibration:
    """Fit the wheel to a maker's data sheet, or to points from a rig.

    Parameters
    ----------
    table : DataFrame, str or Path
        A row a point: the inlets, and any of the outlet states, the capacity and the pressure
        drops. Titles may carry units. A blank is a value that was not measured.
    parameters : sequence of str, optional
        What to fit, such as ``["nusselt", "max_loading"]``. docs/calibration.md lists the choices.
        By default, those that the data need and can tell apart.
    columns : mapping of str to str, optional
        The titles of columns that are not recognised, as in ``{"process_flow": "V1 [m3/h]"}``.
    uncertainty : mapping of str to float, optional
        The standard uncertainty of measured outputs, in their units. It weighs them in the fit.
    **settings
        The wheel's options, inputs that the table leaves out, and starting values.

    Returns
    -------
    Calibration
        Its `settings` describe the rotor to `Wheel`.

    Raises
    ------
    UsageError, InputError
        If the table, a parameter or a setting cannot be used.

    Examples
    --------
    >>> import pandas as pd
    >>> from pipelines import calibrate
    >>> sheet = pd.DataFrame(
    ...     {"Regeneration temperature [°C]": [60, 80, 100], "Capacity [kg/h]": [1.9, 2.8, 3.5]}
    ... )
    >>> round(calibrate(sheet, ["nusselt"]).settings["nusselt"], 1)
    1.3
    """
    wheel = Wheel(**settings)
    given = {name: value for name, value in settings.items() if value is not None}
    sheet = read_sheet(table, wheel, given, columns or {}, uncertainty or {})
    data, notes = sheet.data, sheet.notes
    if parameters is None:
        candidates = _candidates(wheel, data, given)
        parameters = choose_parameters(data, wheel, candidates) or ["nusselt"]
        others = ", ".join(name for name in candidates if name not in parameters)
        notes.append(
            f"Chosen to fit: {', '.join(parameters)}."
            + f" The data do not need, or cannot tell apart from these: {others}." * bool(others)
        )
    else:
        parameters = [parameters] if isinstance(parameters, str) else parameters
        if "separation_factor" in parameters and wheel.settings["isotherm"] != "separation-factor":
            raise UsageError('To fit separation_factor, set isotherm = "separation-factor".')
    fit = fit_rotor(data, wheel, _checked(parameters, sheet))
    return Calibration(
        parameters=fit.estimates,
        correlation=fit.correlation,
        comparison=_comparison(data, wheel, fit.predictions),
        settings=_rotor_settings(wheel, given, data) | fit.settings,
        warnings=[*fit.doubts, *_assumed(wheel, data, [*given, *parameters]), *sheet.warnings],
        notes=notes,
    )


def _candidates(wheel: Wheel, data: Measurements, given: Mapping[str, Any]) -> list[str]:
    names = [*_MATRIX, *(name for name in _UNLESS_GIVEN if name not in given)]
    if "isotherm" not in given or wheel.settings["isotherm"] == "separation-factor":
        names.append("separation_factor")
    if not any(name.endswith("pressure_drop") for name in data.values):
        names = [name for name in names if name not in ("friction", "entry_loss")]
    return [name for name in names if name not in data.points]


def _checked(names: Sequence[str], sheet: Sheet) -> list[str]:
    names = list(dict.fromkeys(names))
    if not names:
        raise UsageError(f"Name one or more parameters to fit, from: {', '.join(PARAMETERS)}.")
    require_known(names, list(PARAMETERS), "The rotor")
    if given := [name for name in names if name in sheet.data.points]:
        raise UsageError(
            f"{sheet.source} has a column {given[0]}, so it cannot be fitted. Remove one."
        )
    if (count := sheet.data.values.count().sum()) <= len(names):
        raise UsageError(
            f"{sheet.source} has {count} measured values, and {len(names)} parameters need at "
            f"least {len(names) + 1}. Add points, or fit fewer parameters."
        )
    return names


def _assumed(wheel: Wheel, data: Measurements, known: Sequence[str]) -> list[str]:
    named = {name.replace("_relative", "") for name in (*data.points, *known)}
    if len(data.by_velocity) == 2 and "moisture_removal" not in data.values:
        named.add("diameter")  # it has no effect
    assumed = [name for name in (*OPERATING, *_GEOMETRY) if name not in named]
    defaults = ", ".join(f"{name} = {wheel.settings[name]:g}" for name in assumed)
    return [f"Neither the table nor the settings give these, so {defaults}."] * bool(assumed)


def _comparison(
    data: Measurements, wheel: Wheel, predictions: Mapping[str, np.ndarray]
) -> pd.DataFrame:
    units = {output.name: output.unit for output in wheel.outputs}
    cells = pd.MultiIndex.from_product([data.values.index, data.values], names=["row", "output"])
    table = cells.to_frame(index=False)
    table["unit"] = table["output"].map(units)
    for name, values in {"measured": data.values.to_numpy(), **predictions}.items():
        table[name] = values.ravel()
    return table.dropna(subset="measured", ignore_index=True)


def _rotor_settings(wheel: Wheel, given: Mapping[str, Any], data: Measurements) -> dict[str, Any]:
    """What the user said about the rotor itself, in settings or in columns that never vary."""
    settings = {}
    for name in (name for name in _ROTOR if name in wheel.settings):
        if name in data.points:
            if data.points[name].nunique() == 1:
                settings[name] = float(data.points[name].iloc[0])
        elif name != "accuracy" and (name in given or wheel.settings.get(name) != DEFAULTS[name]):
            settings[name] = wheel.settings[name]
    return settings
