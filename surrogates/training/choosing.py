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

_FOLDS, _FINE_FOLDS = 5, 10
_FEW = 20  # settings, below which the folds are fine throughout
_ENOUGH_LEFT_OUT = 200  # runs; further folds would add time, and little certainty
_MANY = 300  # runs, from which a network or pieces may be the best
_MOST_REGIONS = 16
_BY_RESPONSE = ("polynomial", "chaos", "gaussian_process")  # the others model all or none
_ROUND_OFF = 1e-9  # of a response's deviation

Trainer = Callable[[np.ndarray, np.ndarray], Model]


@dataclass(frozen=True, eq=False)
class Choice:
    """A model, and why it was chosen. Arrays are runs × responses, NaN for a run never left out."""

    model: Model
    left_out: np.ndarray  # what the other runs predict
    deviations: np.ndarray  # and how unsure they are, to a common factor
    errors: pd.DataFrame  # kinds × responses: the mean absolute error of the runs left out
    shares: np.ndarray  # for each response, of the runs, that a fold was fitted to
    kinds: tuple[str, ...]  # the one chosen for each response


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
    misses = [(left_out[name] - targets)[folds >= 0] for name in kinds]
    errors = pd.DataFrame(np.abs(misses).mean(axis=1), kinds)  # less swayed by one run than RMS
    # Exact fits tie, and then the plainest kind wins.
    chosen = _best_kinds(
        np.maximum(errors, _ROUND_OFF * targets.std(axis=0) + np.finfo(float).tiny)
    )
    shares = dict.fromkeys(kinds, np.mean(folds != 0))
    # These jump in accuracy once the runs suffice for their terms, and are quick to fit again.
    for name in {"polynomial", "chaos"} & set(chosen) if len(inputs) < _ENOUGH_LEFT_OUT else ():
        finer = _folds(inputs, seed, _FINE_FOLDS)
        left_out[name] = _cross_validated(trainers[name], inputs, targets, finer)[0]
        shares[name] = np.mean(finer != 0)
    predicted, doubts = (
        np.column_stack([each[name][:, response] for response, name in enumerate(chosen)])
        for each in (left_out, deviations)
    )
    used = np.array([shares[name] for name in chosen])
    return Choice(_joined(models, chosen), predicted, doubts, errors, used, chosen)


def train(
    kind: str,
    factors: Sequence[Factor],
    inputs: np.ndarray,
    targets: np.ndarray,
    *,
    degree: int = 2,
    seed: int = 0,
) -> Model:
    """A model of a named kind, with no cross-validation."""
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
                starts=1,
            )
            processes += [process.changed(response=response) for process in fitted.processes]
        return Kriging(centre=model.centre, step=model.step, processes=tuple(processes))

    return trained


def _folds(inputs: np.ndarray, seed: int, folds: int = _FOLDS) -> np.ndarray:
    """Each run's fold, or -1. Replicates share one, or each would predict the others."""
    setting = np.unique(inputs, axis=0, return_inverse=True)[1].ravel()
    count = setting.max() + 1
    if count < FEWEST_RUNS:
        raise ModelError(
            f"The runs have {count} different settings, and cross-validation needs {FEWEST_RUNS}. "
            "Add runs, or fit a polynomial."
        )
    folds = folds if count >= _FEW else _FINE_FOLDS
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


def _best_kinds(errors: pd.DataFrame) -> tuple[str, ...]:
    scores = np.log(errors).fillna(np.inf)
    own = scores.filter(_BY_RESPONSE, axis=0)
    whole = scores.drop(own.index).mean(axis=1)
    if own.empty or whole.min() < own.min().mean():
        return (whole.idxmin(),) * errors.shape[1]
    return tuple(own.idxmin())


def _joined(models: dict[str, Model], kinds: Sequence[str]) -> Model:
    """One model that gives each response by its own kind."""
    if len(set(kinds)) == 1:
        return models[kinds[0]]
    columns: list[Powers] = [{} for _ in kinds]
    processes = []
    for response, model in enumerate(models[kind] for kind in kinds):
        if isinstance(model, Kriging):
            processes += model.of(response)
        elif isinstance(model, Polynomial):
            terms = zip(model.exponents.tolist(), model.coefficients[:, response], strict=True)
            columns[response] = {tuple(term): value for term, value in terms if value}
    trend = side_by_side(columns, (model.centre, model.step))
    if not processes:
        return trend
    return Kriging(centre=trend.centre, step=trend.step, processes=tuple(processes), trend=trend)
