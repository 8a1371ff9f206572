"""A rotor's parameters from measured points: weighted least squares in their logarithms."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from simulators.protocol import InputError
from simulators.wheel import _declarations as declared
from simulators.wheel.model import Wheel
from simulators.wheel.rotor import face_share

#: What can be fitted, with the range in which real rotors lie. The ranges are assumed.
USUAL = {
    "nusselt": (1.0, 5.0),
    "max_loading": (0.08, 0.7),
    "speed": (2.0, 40.0),
    "depth": (0.05, 0.4),
    "purge_fraction": (0.0, 0.17),
    "separation_factor": (0.05, 2.0),
    "heat_capacity": (500.0, 1500.0),
    "lewis": (0.5, 6.0),
    "friction": (8.0, 24.0),
    "entry_loss": (0.3, 4.0),
    "regeneration_fraction": (0.15, 0.6),
    "bulk_density": (100.0, 700.0),
    "channel_diameter": (0.8, 3.0),
    "wall_thickness": (0.05, 0.6),
    "heat_of_adsorption": (2400.0, 4500.0),
}
PARAMETERS = {i.name: i for i in (*declared.INPUTS, *declared.OPTIONS) if i.name in USUAL}
MOST_FOLDS = 50

_CHIEF = ("nusselt", "max_loading")
_STARTS = {"purge_fraction": 0.05, "heat_of_adsorption": 2800.0}  # for what a rotor may lack
_STEP = 0.02  # of a logarithm, for slopes; far above the solver's noise
_RIDGE = 0.03  # a faint pull to the start, which decides only what the data leave open
_NO_EFFECT = 0.02  # uncertainties, for a change of a parameter by a factor of e
_CONFOUNDED = 50.0  # variance inflation; for two parameters, a correlation of 0.99
_INSEPARABLE = 1e4  # variance inflation beyond which slopes differ only by noise
_POOR_FIT = 2.0  # uncertainties
_LINEAR = 0.02  # of a logarithm: over so short a move, one Gauss-Newton step is the whole fit
_FEW = 20  # rows; without one of more, the fit moves little
_GOOD_FIT = 0.1  # uncertainties; a closer fit asks for no further parameter
_WORTHWHILE = 0.9  # what a further parameter must bring the squared error down to, at least
_COMPELLING = 0.25  # and one whose value no real rotor has


class Measurements(NamedTuple):
    """Points and what was measured at them, row for row."""

    points: pd.DataFrame  # inputs of the wheel
    values: pd.DataFrame  # its outputs; NaN where nothing was measured
    uncertainty: pd.Series  # by column of `values`
    by_velocity: Collection[str] = ()  # sides whose flow was worked out from a face velocity


class RotorFit(NamedTuple):
    """What `fit_rotor` found."""

    estimates: pd.DataFrame  # parameter, unit, start, value, standard_error
    correlation: pd.DataFrame
    predictions: dict[str, np.ndarray]  # like the values: at the start, fitted, and left_out
    settings: dict[str, Any]  # the fitted ones, and any that they need
    doubts: list[str]


def fit_rotor(data: Measurements, wheel: Wheel, names: Sequence[str]) -> RotorFit:
    """Fit these `PARAMETERS`, starting from the wheel's. Raises InputError if that cannot work."""
    model = _Model(data, wheel, tuple(names))
    everything = np.ones(len(data.values), dtype=bool)
    before = model.predict(model.start, everything)
    if (unsolved := np.isnan(before).any(axis=1)).any():
        row = data.values.index[unsolved.argmax()]
        raise InputError(f"Row {row} cannot be solved. Correct or remove that row.")
    if (idle := np.abs(model.slopes(model.start, everything)).max(axis=0) < _NO_EFFECT).any():
        raise InputError(
            f"{names[idle.argmax()]} has no effect on {', '.join(data.values)} at these points. "
            "Leave it out, or add measurements that it affects."
        )
    best, converged = model.fit(model.start, everything)
    if not converged:
        raise InputError(f"The fit of {', '.join(names)} did not converge. Fit fewer parameters.")

    misfits, slopes = model.misfits(best, everything), model.slopes(best, everything)
    scatter = np.sqrt(misfits @ misfits / (len(misfits) - len(best)))
    correlation, inflation, spread = _precision(slopes)
    values = np.exp(best)
    estimates = pd.DataFrame(
        {
            "parameter": names,
            "unit": [PARAMETERS[name].unit for name in names],
            "start": np.exp(model.start),
            "value": values,
            "standard_error": np.where(inflation < _INSEPARABLE, values * scatter * spread, np.nan),
        }
    )
    predictions = {
        "start": before,
        "fitted": model.predict(best, everything),
        "left_out": _left_out(model, best, misfits, slopes),
    }
    doubts = _confounded(list(names), correlation, inflation)
    doubts += _doubts(model, estimates, inflation, scatter)
    matrix = pd.DataFrame(correlation, list(names), list(names))
    return RotorFit(estimates, matrix, predictions, model.settings(best), doubts)


def choose_parameters(data: Measurements, wheel: Wheel, candidates: Sequence[str]) -> list[str]:
    """Those that the data need and can tell apart, by forward selection.

    Each round adds the candidate that most lowers the predicted error sum of squares (PRESS), among
    those that leave no two confounded. Candidates that stay within `USUAL` go first.
    """
    everything = np.ones(len(data.values), dtype=bool)
    count = int(data.values.count().sum())
    chosen: tuple[str, ...] = ()
    best, error = np.empty(0), np.inf
    while len(chosen) < max(count // 3, 1) and error > count * _GOOD_FIT**2:
        trials: list[tuple[int, float, tuple[str, ...], np.ndarray]] = []
        # Alone, either of the matrix's two chief parameters loses to one that mimics both.
        steps: list[tuple[str, ...]] = [(name,) for name in candidates if name not in chosen]
        if not chosen and count >= 6 and set(_CHIEF) <= set(candidates):
            steps.insert(0, _CHIEF)
        for names in steps:
            if trials and trials[0][2] == _CHIEF:
                break
            model = _Model(data, wheel, (*chosen, *names))
            guess = np.append(best, model.start[len(chosen) :])
            if np.isnan(model.misfits(guess, everything)).any():
                continue
            found, _ = model.fit(guess, everything, rough=True)
            misfits, slopes = model.misfits(found, everything), model.slopes(found, everything)
            if np.abs(slopes).max(axis=0).min() < _NO_EFFECT:
                continue
            shifts = _shifts(model, misfits, slopes, np.arange(len(everything)))
            press = np.sum((misfits + np.sum(slopes * shifts[model.rows], axis=1)) ** 2)
            unusual = model.unusual(found)
            worthwhile = _COMPELLING if set(names) & set(unusual) else _WORTHWHILE
            if _precision(slopes)[1].max() <= _CONFOUNDED and press < worthwhile * error:
                trials.append((len(unusual), press, model.names, found))
        if not trials:
            break
        _, error, chosen, best = min(trials, key=lambda trial: trial[:2])
    return list(chosen)


@dataclass(frozen=True)
class _Model:
    """The wheel at the measured points, as a function of its parameters' logarithms."""

    data: Measurements
    wheel: Wheel
    names: tuple[str, ...]

    @property
    def bounds(self) -> np.ndarray:
        return np.log([[max(PARAMETERS[n].low, 1e-3), PARAMETERS[n].high] for n in self.names]).T

    @property
    def start(self) -> np.ndarray:
        given = {**self.wheel.settings, "max_loading": self.wheel.max_loading / self.sorbent_share}
        values = [given.get(name) or _STARTS.get(name, 1e-3) for name in self.names]
        return np.clip(np.log(values), *self.bounds)

    @property
    def sorbent_share(self) -> float:
        return 1 - self.wheel.settings.get("carrier_fraction", 0)

    @property
    def rows(self) -> np.ndarray:
        """The row that each measured value is in."""
        return self.data.values.notna().to_numpy().nonzero()[0]

    def settings(self, logarithms: np.ndarray) -> dict[str, Any]:
        low, high = self.bounds
        inside = np.clip(logarithms, low + 1e-12, high - 1e-12)
        shape = {"isotherm": "separation-factor"} if "separation_factor" in self.names else {}
        return shape | dict(zip(self.names, np.exp(inside).tolist(), strict=True))

    def unusual(self, logarithms: np.ndarray) -> list[str]:
        values = self.settings(logarithms)
        if "max_loading" in values:
            values["max_loading"] *= self.sorbent_share
        return [n for n in self.names if not USUAL[n][0] <= values[n] <= USUAL[n][1]]

    def predict(self, logarithms: np.ndarray, rows: np.ndarray) -> np.ndarray:
        wheel = Wheel(**{**self.wheel.settings, **self.settings(logarithms)})
        points = self.data.points[rows]
        for side in self.data.by_velocity:  # the velocity holds, whatever the sector's size
            growth = face_share({**wheel.settings, **points}, side) / face_share(
                {**self.wheel.settings, **points}, side
            )
            points = points.assign(**{f"{side}_flow": points[f"{side}_flow"] * growth})
        return wheel.simulate(points)[self.data.values.columns].to_numpy()

    def misfits(self, logarithms: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """For each measured value, the model's error over the value's uncertainty."""
        measured = self.data.values.to_numpy()[rows]
        errors = (self.predict(logarithms, rows) - measured) / self.data.uncertainty.to_numpy()
        return errors[~np.isnan(measured)]

    def slopes(
        self, logarithms: np.ndarray, rows: np.ndarray, here: np.ndarray | None = None
    ) -> np.ndarray:
        """By central differences, or by forward ones from the misfits `here`."""
        columns = []
        for step in _STEP * np.eye(len(logarithms)):
            low, high = np.clip([logarithms - step, logarithms + step], *self.bounds)
            if here is None or np.array_equal(high, logarithms):
                rise = (self.misfits(high, rows) - self.misfits(low, rows)) / np.sum(high - low)
            else:
                rise = (self.misfits(high, rows) - here) / np.sum(high - logarithms)
            columns.append(np.nan_to_num(rise))
        return np.transpose(columns)

    def fit(
        self, guess: np.ndarray, rows: np.ndarray, rough: bool = False
    ) -> tuple[np.ndarray, bool]:
        """The best logarithms for these rows, and whether the search converged."""
        from scipy.optimize import least_squares

        start, ridge = self.start, _RIDGE * np.eye(len(guess))
        origin, last = guess - 1, {}  # from 1, the first trust region and xtol are about absolute

        def residuals(x: np.ndarray) -> np.ndarray:
            last["misfits"] = self.misfits(origin + x, rows)
            return np.r_[last["misfits"], ridge @ (origin + x - start)]

        found = least_squares(
            residuals,
            np.ones(len(guess)),
            lambda x: np.vstack(
                [self.slopes(origin + x, rows, last["misfits"] if rough else None), ridge]
            ),
            bounds=self.bounds - origin,
            xtol=5e-3 if rough else 3e-4,
            ftol=5e-3 if rough else 1e-4,
        )
        return origin + found.x, found.success


def _precision(slopes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Correlations, variance inflations, and standard errors for misfits of unit scatter."""
    lengths = np.maximum(np.linalg.norm(slopes, axis=0), 1e-12)
    unit = slopes / lengths
    inverse = np.linalg.inv(unit.T @ unit + 1e-10 * np.eye(len(lengths)))
    inflation = np.diag(inverse)
    correlation = inverse / np.sqrt(np.outer(inflation, inflation))
    return correlation, inflation, np.sqrt(inflation) / lengths


def _shifts(
    model: _Model, misfits: np.ndarray, slopes: np.ndarray, folds: np.ndarray
) -> np.ndarray:
    """How the logarithms would move without each fold of rows, were the wheel linear in them."""
    shifts, ridge = [], _RIDGE**2 * np.eye(slopes.shape[1])
    of_values = folds[model.rows]
    for fold in range(folds.max() + 1):
        out = of_values == fold
        normal = slopes[~out].T @ slopes[~out] + ridge
        shifts.append(np.linalg.solve(normal, slopes[out].T @ misfits[out]))
    return np.array(shifts)


def _left_out(
    model: _Model, best: np.ndarray, misfits: np.ndarray, slopes: np.ndarray
) -> np.ndarray:
    """Each row's prediction from a fit without it. NaN where the others are too few to fit."""
    values = model.data.values
    folds = np.arange(len(values)) % MOST_FOLDS
    predictions = np.full(values.shape, np.nan)
    for fold, shift in enumerate(_shifts(model, misfits, slopes, folds)):
        kept = folds != fold
        if values[kept].count().sum() >= len(best):
            guess = np.clip(best + np.clip(shift, -0.2, 0.2), *model.bounds)
            if np.abs(shift).max() > _LINEAR:
                solvable = np.isfinite(model.misfits(guess, kept)).all()
                guess, _ = model.fit(guess if solvable else best, kept, rough=len(values) > _FEW)
            predictions[~kept] = model.predict(guess, ~kept)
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
    model: _Model, estimates: pd.DataFrame, inflation: np.ndarray, scatter: float
) -> list[str]:
    best, doubts = np.log(estimates["value"].to_numpy()), []
    at_limit, unusual = np.abs(best - model.bounds).min(axis=0) < 1e-2, model.unusual(best)
    for row, stopped, inflated in zip(estimates.itertuples(), at_limit, inflation, strict=True):
        name = row.parameter
        if stopped:
            doubts.append(f"{name} stopped at a limit, so it is making up for something else.")
        elif name in unusual:
            low, high = USUAL[name]
            doubts.append(
                f"{name} = {row.value:.3g} is not physical: real rotors have "
                f"{f'{low:g} to {high:g} {row.unit}'.rstrip()}. It is making up for something "
                "else, so check the geometry and the flows, and stay near the measured points."
            )
        if row.standard_error > 0.5 * row.value and inflated <= _CONFOUNDED and not stopped:
            doubts.append(
                f"The data barely determine {name}: its standard error is over half its value."
            )
    if scatter > _POOR_FIT:
        doubts.append(
            f"The fitted wheel misses the data by {scatter:.1f} times their uncertainty. "
            "Check the units and the geometry, or fit other parameters."
        )
    if len(model.data.values) > MOST_FOLDS:
        doubts.append(f"Points were left out in {MOST_FOLDS} groups, not one by one.")
    return doubts
