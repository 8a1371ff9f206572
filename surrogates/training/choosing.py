"""The best model of a table of runs, and its error, by cross-validation.

Every fold is fitted afresh, so no choice of terms or parameters has seen the runs that judge it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doe.coding import range_coding
from doe.factors import Factor
from doe.terms import polynomial_terms
from surrogates.errors import ModelError
from surrogates.models import Kriging, Model, Polynomial
from surrogates.training import gaussian
from surrogates.training.chaos import Powers, fit_chaos, side_by_side
from surrogates.training.network import fit_network, hidden_layers_for
from surrogates.training.polynomial import PolynomialFit
from surrogates.training.splitting import grow_piecewise

FEWEST_RUNS = 4  # at different settings

_FOLDS, _FOLDS_OF_FEW, _FEW = 5, 10, 20
_ENOUGH_LEFT_OUT = 200  # runs; further folds would add time, and little certainty
_MANY = 300  # runs, from which a network or pieces may be the best
_MOST_REGIONS = 16
_SIMPLER = 1.05  # a polynomial that errs this much more than a process is still preferred
_LEAST_SHARE = 0.25  # of a blend; less is mostly luck
_ROUND_OFF = 1e-9  # of a response's deviation

Trainer = Callable[[np.ndarray, np.ndarray], Model]


@dataclass(frozen=True, eq=False)
class Choice:
    """A model, and why it was chosen. Arrays are runs × responses, NaN for a run never left out."""

    model: Model
    left_out: np.ndarray  # what the other runs predict
    deviations: np.ndarray  # and how unsure they are, to a common factor
    errors: pd.DataFrame  # kinds × responses: RMS, on the runs left out
    shares: pd.DataFrame  # kinds × responses, in the model


def choose_model(
    kind: str,
    factors: Sequence[Factor],
    inputs: np.ndarray,
    targets: np.ndarray,
    *,
    degree: int = 2,
    seed: int = 0,
) -> Choice:
    """A model of this kind, or with "auto" the best. `inputs` are runs × features."""
    folds, trainers = _folds(inputs, seed), _trainers(factors, degree, seed)
    kinds = [kind] if kind != "auto" else _contenders(len(inputs))
    models: dict[str, Model] = {}
    left_out, deviations = {}, {}
    for name in kinds:
        models[name] = model = trainers[name](inputs, targets)
        train = _like(model, seed) if isinstance(model, Kriging) else trainers[name]
        left_out[name], deviations[name] = _cross_validated(train, inputs, targets, folds)
    misses = {name: (left_out[name] - targets)[folds >= 0] for name in kinds}
    errors = pd.DataFrame([np.sqrt((misses[name] ** 2).mean(axis=0)) for name in kinds], kinds)
    shares = _shares(misses, errors + _ROUND_OFF * targets.std(axis=0) + np.finfo(float).tiny)
    blend = sum(shares.loc[name].to_numpy() * left_out[name] for name in kinds)
    doubt = np.ones_like(targets)
    if "gaussian_process" in kinds:
        doubt = np.where(shares.loc["gaussian_process"] > 0, deviations["gaussian_process"], 1)
    return Choice(_blended(models, shares), np.asarray(blend), doubt, errors, shares)


def train(
    kind: str,
    factors: Sequence[Factor],
    inputs: np.ndarray,
    targets: np.ndarray,
    *,
    degree: int = 2,
    seed: int = 0,
) -> Model:
    """As `choose_model`, but the model alone, so that a named kind is fitted only once."""
    if kind == "auto":
        return choose_model(kind, factors, inputs, targets, degree=degree, seed=seed).model
    return _trainers(factors, degree, seed)[kind](inputs, targets)


def _contenders(runs: int) -> list[str]:
    kinds = ["polynomial", "chaos", *["gaussian_process"] * (runs <= gaussian.MAX_RUNS)]
    return kinds + ["piecewise", "network"] * (runs >= _MANY)


def _trainers(factors: Sequence[Factor], degree: int, seed: int) -> dict[str, Trainer]:
    coding = range_coding(factors).arrays(factors)

    def spreads(y: np.ndarray) -> np.ndarray:
        return np.where(np.ptp(y, axis=0) > 0, y.std(axis=0), 1)

    def polynomial(x: np.ndarray, y: np.ndarray) -> Model:
        fits = len(polynomial_terms(factors, 1)) < len(x) > len(polynomial_terms(factors, degree))
        return PolynomialFit(factors, x, y, degree if fits else 1).model("backward")

    def piecewise(x: np.ndarray, y: np.ndarray) -> Model:
        exponents = PolynomialFit(factors, x, y, degree).exponents
        growth = grow_piecewise(x, y, coding, exponents, spreads(y))
        return [model for model, _ in zip(growth, range(_MOST_REGIONS), strict=False)][-1]

    return {
        "polynomial": polynomial,
        "chaos": lambda x, y: fit_chaos(x, y, coding),
        "gaussian_process": lambda x, y: gaussian.fit_gaussian_process(x, y, coding, seed=seed),
        "piecewise": piecewise,
        "network": lambda x, y: fit_network(
            x, y, coding, hidden_layers_for(x, y), spreads(y), seed=seed
        ),
    }


def _like(model: Kriging, seed: int) -> Trainer:
    """Fits each response with the kernel that leads its blend, which takes a third of the time."""

    def trained(inputs: np.ndarray, targets: np.ndarray) -> Model:
        processes = []
        for response, values in enumerate(targets.T):
            own = model.of(response)
            fitted = gaussian.fit_gaussian_process(
                inputs,
                values[:, None],
                (model.centre, model.step),
                seed=seed,
                kernels=[own[0].kernel],
                slants=max(process.axes.shape[1] for process in own) - len(model.step),
            )
            processes += [process.changed(response=response) for process in fitted.processes]
        return Kriging(centre=model.centre, step=model.step, processes=tuple(processes))

    return trained


def _folds(inputs: np.ndarray, seed: int) -> np.ndarray:
    """Each run's fold, or -1. Replicates share one, or each would predict the others."""
    setting = np.unique(inputs, axis=0, return_inverse=True)[1].ravel()
    count = setting.max() + 1
    if count < FEWEST_RUNS:
        raise ModelError(
            f"The runs have {count} different settings, and cross-validation needs {FEWEST_RUNS}. "
            "Add runs, or fit a polynomial."
        )
    folds = _FOLDS if count >= _FEW else _FOLDS_OF_FEW
    fold_of = np.random.default_rng(seed).permutation(count) % folds
    return np.where(fold_of < np.ceil(_ENOUGH_LEFT_OUT * folds / count), fold_of, -1)[setting]


def _cross_validated(
    trainer: Trainer, inputs: np.ndarray, targets: np.ndarray, folds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    predicted, deviations = np.full((2, *targets.shape), np.nan)
    for fold in range(folds.max() + 1):
        out = folds == fold
        model = trainer(inputs[~out], targets[~out])
        predicted[out] = model.evaluate(inputs[out])
        for response in range(targets.shape[1]):
            deviations[out, response] = model.deviation(inputs[out], response)
    return predicted, deviations


def _shares(misses: dict[str, np.ndarray], errors: pd.DataFrame) -> pd.DataFrame:
    """Each response blends its better polynomial with its process, unless a whole model wins."""
    shares, blended = 0.0 * errors, np.full(errors.shape[1], np.inf)
    for response, own in errors.items():
        polynomials = own.filter(["polynomial", "chaos"])
        if len(polynomials):
            best = next(iter(polynomials.index[polynomials <= _SIMPLER * polynomials.min()]))
            share, miss = 1.0, misses[best][:, response]
            if own[best] > own.get("gaussian_process", np.inf) / _SIMPLER:
                other = misses["gaussian_process"][:, response]
                gap = other - miss
                share = float(np.clip(gap @ other / max(gap @ gap, np.finfo(float).tiny), 0, 1))
                if own[best] <= _SIMPLER * own["gaussian_process"] and share > 1 - _LEAST_SHARE:
                    share = 1.0
                share *= share >= _LEAST_SHARE
                shares.loc["gaussian_process", response], miss = 1 - share, other - share * gap
            shares.loc[best, response] = share
            blended[response] = np.sqrt(np.mean(miss**2)) + own.min() * _ROUND_OFF
    whole = np.log(errors.drop(["polynomial", "chaos"], errors="ignore")).mean(axis=1)
    if len(errors) > 1:
        whole = whole.drop("gaussian_process", errors="ignore")
    if len(whole) and whole.min() + np.log(_SIMPLER) < np.log(blended + 1e-300).mean():
        shares[:] = 0.0
        shares.loc[whole.idxmin()] = 1.0
    return shares


def _blended(models: dict[str, Model], shares: pd.DataFrame) -> Model:
    used = shares[shares.any(axis=1)]
    if len(used) == 1:
        return models[used.index[0]]
    columns: list[Powers] = [{} for _ in shares]
    for name, model in models.items():
        if isinstance(model, Polynomial):
            weighted = model.coefficients * shares.loc[name].to_numpy()
            for term, response in np.argwhere(weighted):
                columns[response][tuple(model.exponents[term].tolist())] = weighted[term, response]
    trend, kriging = (
        side_by_side(columns, (model.centre, model.step)),
        models.get("gaussian_process"),
    )
    if not (isinstance(kriging, Kriging) and "gaussian_process" in used.index):
        return trend
    own = used.loc["gaussian_process"]
    processes = (
        p.changed(share=p.share * own[p.response]) for p in kriging.processes if own[p.response]
    )
    return Kriging(centre=trend.centre, step=trend.step, processes=tuple(processes), trend=trend)
