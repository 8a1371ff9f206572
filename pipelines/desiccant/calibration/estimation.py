"""Weighted least squares in the logarithms of the parameters, and how far to trust its result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pipelines.desiccant.calibration.measurements import GEOMETRY, Measurements, read_measurements
from pipelines.desiccant.calibration.result import Calibration
from pipelines.errors import UsageError
from simulators.base import require_known
from simulators.protocol import Input
from simulators.signatures import shows_settings
from simulators.wheel import DEFAULTS, MATRIX_PARAMETERS, Wheel, WheelSettings

_STEP = 0.02  # of a logarithm, for slopes; far above the solver's noise
_TETHER = 0.03  # a faint pull to the start, which decides only what the data leave open
_NO_EFFECT = 0.02  # uncertainties, for a change of a parameter by a factor of e
_CONFOUNDED = 50.0  # variance inflation; for two parameters, a correlation of 0.99
_INSEPARABLE = 1e4  # variance inflation beyond which slopes differ only by noise
_POOR_FIT = 2.0  # uncertainties
_MOST_FOLDS = 50


@shows_settings(WheelSettings, DEFAULTS)
def calibrate(
    table: pd.DataFrame | str | Path,
    parameters: Sequence[str],
    *,
    uncertainty: Mapping[str, float] | None = None,
    **settings: Unpack[WheelSettings],
) -> Calibration:
    """Fit parameters of the wheel's matrix to measured or catalogue points.

    Parameters
    ----------
    table : DataFrame, str or Path
        A row a point: inputs of the wheel, and any of the four outlet states, `drying` and the two
        pressure drops. A blank is a value that was not measured.
    parameters : sequence of str
        What to fit, such as ``["nusselt", "max_loading"]``. docs/wheel.md lists the choices.
    uncertainty : mapping of str to float, optional
        The standard uncertainty of measured outputs, in their units. It weighs them in the fit.
    **settings
        The wheel's options, inputs that the table leaves out, and starting values.

    Raises
    ------
    UsageError, InputError
        If the table, a parameter or a setting cannot be used.
    """
    wheel = Wheel(**settings)
    data = read_measurements(table, wheel, settings, uncertainty or {})
    declared = _declared([parameters] if isinstance(parameters, str) else parameters, wheel, data)
    starts: dict[str, Any] = {**wheel.settings, "max_loading": wheel.max_loading}
    bounds = np.log([[max(d.low, 1e-3), d.high] for d in declared]).T
    start = np.clip(np.log([max(starts[d.name], 1e-3) for d in declared]), *bounds)
    model = _Model(data, settings, [d.name for d in declared], start, bounds)

    everything = np.ones(len(data.values), dtype=bool)
    before = model.predict(start, everything)
    for row in data.values.index[np.isnan(before).any(axis=1)]:
        raise UsageError(f"{data.source}, row {row} cannot be solved. Correct or remove that row.")
    for name, slopes in zip(model.names, model.slopes(start, everything).T, strict=True):
        if np.abs(slopes).max() < _NO_EFFECT:
            raise UsageError(
                f"{name} has no effect on {', '.join(data.values)} at these points. "
                "Leave it out, or add measurements that it affects."
            )

    best = model.fit(start, everything)
    misfits = model.misfits(best, everything)
    scatter = np.sqrt(misfits @ misfits / (len(misfits) - len(best)))
    correlation, inflation, spread = _precision(model.slopes(best, everything))
    fitted = model.parameters(best)
    estimates = pd.DataFrame(
        {
            "parameter": model.names,
            "unit": [d.unit for d in declared],
            "start": np.exp(start),
            "value": np.exp(best),
            "standard_error": np.where(
                inflation < _INSEPARABLE, np.exp(best) * scatter * spread, np.nan
            ),
        }
    )
    predictions = {
        "start": before,
        "fitted": model.predict(best, everything),
        "left_out": _left_out(model, best),
    }
    at_limit = np.abs(best - bounds).min(axis=0) < 1e-2
    return Calibration(
        parameters=estimates,
        correlation=pd.DataFrame(correlation, model.names, model.names),
        comparison=_comparison(data, wheel, predictions),
        settings=_rotor_settings(wheel, settings, data) | fitted,
        warnings=[
            *_confounded(model.names, correlation, inflation),
            *_doubts(estimates, at_limit, inflation, scatter, len(data.values)),
            *data.warnings,
        ],
    )


@dataclass(frozen=True)
class _Model:
    """The wheel at the measured points, as a function of its parameters' logarithms."""

    data: Measurements
    settings: Mapping[str, Any]
    names: list[str]
    start: np.ndarray
    bounds: np.ndarray

    def parameters(self, logarithms: np.ndarray) -> dict[str, float]:
        inside = np.clip(logarithms, self.bounds[0] + 1e-12, self.bounds[1] - 1e-12)
        return dict(zip(self.names, np.exp(inside).tolist(), strict=True))

    def predict(self, logarithms: np.ndarray, rows: np.ndarray) -> np.ndarray:
        wheel = Wheel(**{**self.settings, **self.parameters(logarithms)})
        return wheel.simulate(self.data.points[rows])[self.data.values.columns].to_numpy()

    def misfits(self, logarithms: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """For each measured value, the model's error over the value's uncertainty."""
        measured = self.data.values.to_numpy()[rows]
        errors = (self.predict(logarithms, rows) - measured) / self.data.uncertainty.to_numpy()
        return errors[~np.isnan(measured)]

    def slopes(self, logarithms: np.ndarray, rows: np.ndarray) -> np.ndarray:
        columns = []
        for step in _STEP * np.eye(len(logarithms)):
            low, high = np.clip([logarithms - step, logarithms + step], *self.bounds)
            rise = self.misfits(high, rows) - self.misfits(low, rows)
            columns.append(np.nan_to_num(rise / np.sum(high - low)))
        return np.transpose(columns)

    def fit(self, guess: np.ndarray, rows: np.ndarray) -> np.ndarray:
        from scipy.optimize import least_squares

        tether = _TETHER * np.eye(len(guess))
        # As offsets from 1, so that the first trust region and the tolerance are about absolute.
        found = least_squares(
            lambda x: np.r_[
                self.misfits(guess + x - 1, rows), tether @ (guess + x - 1 - self.start)
            ],
            np.ones(len(guess)),
            lambda x: np.vstack([self.slopes(guess + x - 1, rows), tether]),
            bounds=self.bounds - guess + 1,
            xtol=3e-4,
            ftol=1e-4,
        )
        if not found.success:
            raise UsageError(
                f"The fit of {', '.join(self.names)} did not converge. Fit fewer parameters."
            )
        return guess + found.x - 1


def _declared(names: Sequence[str], wheel: Wheel, data: Measurements) -> list[Input]:
    known = {declared.name: declared for declared in MATRIX_PARAMETERS}
    names = list(dict.fromkeys(names))
    if not names:
        raise UsageError(f"Name one or more parameters to fit, from: {', '.join(known)}.")
    require_known(names, list(known), "The wheel's matrix")
    for name in set(names) & set(data.points):
        raise UsageError(f"{data.source} has a column {name}, so it cannot be fitted. Remove one.")
    if "separation_factor" in names and wheel.settings["isotherm"] != "separation-factor":
        raise UsageError('To fit separation_factor, set isotherm = "separation-factor".')
    if (count := data.values.count().sum()) <= len(names):
        raise UsageError(
            f"{data.source} has {count} measured values, and {len(names)} parameters need at "
            f"least {len(names) + 1}. Add points, or fit fewer parameters."
        )
    return [known[name] for name in names]


def _precision(slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Correlations, variance inflations, and standard errors for misfits of unit scatter."""
    lengths = np.maximum(np.linalg.norm(slopes, axis=0), 1e-12)
    unit = slopes / lengths
    inverse = np.linalg.inv(unit.T @ unit + 1e-10 * np.eye(len(lengths)))
    inflation = np.diag(inverse)
    correlation = inverse / np.sqrt(np.outer(inflation, inflation))
    return correlation, inflation, np.sqrt(inflation) / lengths


def _left_out(model: _Model, best: np.ndarray) -> np.ndarray:
    """Each row's prediction from a fit without it. NaN where the others are too few to fit."""
    values = model.data.values
    folds = np.arange(len(values)) % _MOST_FOLDS
    predictions = np.full(values.shape, np.nan)
    for fold in np.unique(folds):
        kept = folds != fold
        if values[kept].count().sum() >= len(best):
            predictions[~kept] = model.predict(model.fit(best, kept), ~kept)
    return predictions


def _confounded(names: list[str], correlation: np.ndarray, inflation: np.ndarray) -> list[str]:
    groups: list[set[int]] = []
    for i in np.flatnonzero(inflation > _CONFOUNDED):
        strengths = np.abs(correlation[i])
        group = set(np.flatnonzero(strengths >= min(0.9, np.sort(strengths)[-2])).tolist())
        joined = group.union(*(other for other in groups if other & group))
        groups = [other for other in groups if not other & group] + [joined]
    return [
        f"The data cannot tell {' from '.join(names[i] for i in sorted(group))}: a change in one "
        "makes up for a change in another. Fix one at a known value, or add other kinds of points."
        for group in groups
    ]


def _doubts(
    estimates: pd.DataFrame, at_limit: np.ndarray, inflation: np.ndarray, scatter: float, rows: int
) -> list[str]:
    loose = (estimates["standard_error"] > 0.5 * estimates["value"]) & (inflation <= _CONFOUNDED)
    doubts = [
        f"{name} stopped at a limit, so it is making up for something else."
        for name in estimates["parameter"][at_limit]
    ]
    doubts += [
        f"The data barely determine {name}: its standard error is over half its value."
        for name in estimates["parameter"][loose & ~at_limit]
    ]
    if scatter > _POOR_FIT:
        doubts.append(
            f"The fitted wheel misses the data by {scatter:.1f} times their uncertainty. "
            "Check the units and the geometry, or fit other parameters."
        )
    if rows > _MOST_FOLDS:
        doubts.append(f"Points were left out in {_MOST_FOLDS} groups, not one by one.")
    return doubts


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
    names = [*GEOMETRY, *(declared.name for declared in MATRIX_PARAMETERS)]
    names += ["isotherm", "isotherm_form", "purge_fraction"]
    settings = {}
    for name in names:
        if name in data.points:
            if data.points[name].nunique() == 1:
                settings[name] = float(data.points[name].iloc[0])
        elif name in given and name in wheel.settings:
            settings[name] = wheel.settings[name]
    return settings
