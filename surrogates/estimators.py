"""The four kinds of surrogate as scikit-learn regressors."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import islice
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from doe.coding import range_coding
from doe.design import listed
from doe.factors import Factor, features, to_numbers
from doe.terms import feature_names, term_names
from surrogates.errors import ModelError
from surrogates.models import Model
from surrogates.pruning import Prune
from surrogates.ranges import flag_outside
from surrogates.surrogate import Response, Surrogate
from surrogates.training.gaussian import fit_gaussian_process
from surrogates.training.network import fit_network, hidden_layers_for
from surrogates.training.polynomial import PolynomialFit
from surrogates.training.splitting import grow_piecewise

_CONSTANT_RANGE = 1e-6  # around a column that does not vary, as a share of its value


class _Estimator(MultiOutputMixin, RegressorMixin, BaseEstimator, ABC):
    """Fits a model, and wraps it in the `Surrogate` that knows its names and range."""

    factors: Sequence[Factor] | None

    @abstractmethod
    def _model(self, factors: Sequence[Factor], inputs: np.ndarray, targets: np.ndarray) -> Model:
        """The model of runs × features and runs × responses."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit runs × factors to one response, or to runs × responses. Tables give their names."""
        numbers, values = validate_data(
            self, self._with_level_numbers(X), y, dtype=float, multi_output=True, y_numeric=True
        )
        targets = np.asarray(values, dtype=float).reshape(len(values), -1)
        factors = self._factors_of(numbers)
        with np.errstate(all="ignore"):
            inputs = features(factors, numbers)
        if not np.isfinite(inputs).all():
            raise ModelError("A log-scaled factor has a value that is not above 0. Remove the run.")
        names = _response_names(y, targets.shape[1], [factor.name for factor in factors])
        self.surrogate_ = Surrogate(
            factors=factors,
            responses=tuple(Response(name=name) for name in names),
            model=self._model(factors, inputs, targets),
        )
        self._response_shape = values.shape[1:]
        return self

    def predict(self, X: ArrayLike) -> np.ndarray:
        """The responses, shaped as `y` was. Points outside the range give ExtrapolationWarning."""
        numbers = self._numbers(X)
        flag_outside(self.surrogate_.factors, (), numbers)
        return self.surrogate_.evaluate(numbers).reshape(-1, *self._response_shape)

    def gradient(self, X: ArrayLike) -> np.ndarray:
        """Analytic derivatives: the shape of `predict`, with a last axis for the factors."""
        numbers = self._numbers(X)
        flag_outside(self.surrogate_.factors, (), numbers)
        return self.surrogate_.gradient(numbers).reshape(len(numbers), *self._response_shape, -1)

    def outside(self, X: ArrayLike) -> np.ndarray:
        """Whether each point is outside the range."""
        numbers = self._numbers(X)
        return self.surrogate_.outside(numbers)

    def _numbers(self, X: ArrayLike) -> np.ndarray:
        check_is_fitted(self)
        return validate_data(self, self._with_level_numbers(X), dtype=float, reset=False)

    def _with_level_numbers(self, X: Any) -> Any:
        """With `factors`, a table's columns are found by name, and its levels numbered."""
        if self.factors is None:
            return X
        if isinstance(X, pd.DataFrame):
            names = [factor.name for factor in self.factors]
            return pd.DataFrame(to_numbers(self.factors, X), columns=names, copy=False)
        if any(factor.levels for factor in self.factors):
            raise ModelError("With a categorical factor, give the points as a DataFrame.")
        return X

    def _factors_of(self, numbers: np.ndarray) -> tuple[Factor, ...]:
        count = numbers.shape[1]
        if self.factors is not None:
            if len(self.factors) != count:
                raise ModelError(f"X has {count} columns for {len(self.factors)} factors.")
            return tuple(self.factors)
        names = getattr(self, "feature_names_in_", [f"x{i}" for i in range(count)])
        lows, highs = numbers.min(axis=0), numbers.max(axis=0)
        room = np.where(lows < highs, 0, _CONSTANT_RANGE * np.where(lows == 0, 1, abs(lows)))
        return tuple(map(Factor, names, (lows - room).tolist(), (highs + room).tolist()))


class PolynomialSurrogate(_Estimator):
    """A polynomial of any degree, fitted in coded units by QR, and pruned.

    Parameters
    ----------
    degree : int
    prune : {"backward", "single", "none"}
        Drop the least significant term and refit until all have p ≤ 0.05; or drop all with
        p > 0.05 in one pass; or keep all.
    hierarchy : bool, optional
        Keep a term while one that contains it stays. By default true, except for "single".
    error_budget : float or sequence of float, optional
        In place of p-values: drop terms while no residual exceeds this [each response's unit].
    factors : sequence of Factor, optional
        Names, units, ranges, log scales and levels. By default the range is the runs' extremes.

    Attributes
    ----------
    surrogate_ : Surrogate
        The fitted model, to save or export.

    Examples
    --------
    >>> x = np.linspace(-1, 1, 81)[:, None]
    >>> model = PolynomialSurrogate().fit(x, x[:, 0] ** 2)
    >>> model.predict([[0.5]]).round(2).tolist()
    [0.25]
    """

    def __init__(
        self,
        degree: int = 2,
        *,
        prune: Prune = "backward",
        hierarchy: bool | None = None,
        error_budget: ArrayLike | None = None,
        factors: Sequence[Factor] | None = None,
    ) -> None:
        self.degree = degree
        self.prune = prune
        self.hierarchy = hierarchy
        self.error_budget = error_budget
        self.factors = factors

    def _model(self, factors: Sequence[Factor], inputs: np.ndarray, targets: np.ndarray) -> Model:
        budgets = _errors("error_budget", self.error_budget, targets)
        fit = _polynomial_fit(factors, inputs, targets, self.degree)
        return fit.model(self.prune, self.hierarchy, budgets)


class PiecewiseSurrogate(_Estimator):
    """Polynomials in regions, blended without jumps. The region with the worst error is halved.

    Parameters
    ----------
    degree : int
        Of each region's polynomial.
    max_regions : int
        Splitting ends sooner if the runs are too few for more.
    error_budget : float or sequence of float, optional
        Splitting ends once no residual exceeds this [each response's unit].
    factors : sequence of Factor, optional
        As for `PolynomialSurrogate`.

    Attributes
    ----------
    surrogate_ : Surrogate

    Examples
    --------
    >>> x = np.linspace(-1, 1, 81)[:, None]
    >>> model = PiecewiseSurrogate().fit(x, abs(x[:, 0]))
    >>> model.predict([[0.5]]).round(2).tolist()
    [0.5]
    """

    def __init__(
        self,
        degree: int = 2,
        *,
        max_regions: int = 16,
        error_budget: ArrayLike | None = None,
        factors: Sequence[Factor] | None = None,
    ) -> None:
        self.degree = degree
        self.max_regions = max_regions
        self.error_budget = error_budget
        self.factors = factors

    def _model(self, factors: Sequence[Factor], inputs: np.ndarray, targets: np.ndarray) -> Model:
        _require_count("max_regions", self.max_regions)
        budgets = _errors("error_budget", self.error_budget, targets)
        exponents = _polynomial_fit(factors, inputs, targets, self.degree).exponents
        scales = _spreads(targets) if budgets is None else budgets
        growth = grow_piecewise(inputs, targets, _coding(factors), exponents, scales)
        for model in islice(growth, self.max_regions):
            if budgets is not None and (abs(model.evaluate(inputs) - targets) <= budgets).all():
                break
        return model


class NetworkSurrogate(_Estimator):
    """A small tanh network, fitted by the Levenberg-Marquardt method.

    Parameters
    ----------
    hidden : sequence of int, optional
        The units in each hidden layer. By default as many as the runs bear, up to (16, 16).
    random_state : int, RandomState or None
        For the starting weights.
    factors : sequence of Factor, optional
        As for `PolynomialSurrogate`.

    Attributes
    ----------
    surrogate_ : Surrogate

    Examples
    --------
    >>> x = np.linspace(-1, 1, 81)[:, None]
    >>> model = NetworkSurrogate(random_state=0).fit(x, np.tanh(x[:, 0]))
    >>> model.predict([[0.5]]).round(2).tolist()
    [0.46]
    """

    def __init__(
        self,
        hidden: Sequence[int] | None = None,
        *,
        random_state: Any = 0,
        factors: Sequence[Factor] | None = None,
    ) -> None:
        self.hidden = hidden
        self.random_state = random_state
        self.factors = factors

    def _model(self, factors: Sequence[Factor], inputs: np.ndarray, targets: np.ndarray) -> Model:
        hidden = hidden_layers_for(inputs, targets) if self.hidden is None else self.hidden
        if np.ndim(hidden) != 1 or not len(hidden):
            raise ModelError(f"hidden must list each layer's units, as in (8, 8), not {hidden!r}.")
        for units in hidden:
            _require_count("Each entry of hidden", units)
        seed = _seed(self.random_state)
        return fit_network(inputs, targets, _coding(factors), hidden, _spreads(targets), seed=seed)


class GaussianProcessSurrogate(_Estimator):
    """A blend of Gaussian processes, which makes the most of few runs. It takes up to 2000.

    Parameters
    ----------
    random_state : int, RandomState or None
        For the choice of runs on which the length scales are tuned, where there are many.
    factors : sequence of Factor, optional
        As for `PolynomialSurrogate`.

    Attributes
    ----------
    surrogate_ : Surrogate

    Examples
    --------
    >>> x = np.linspace(-1, 1, 15)[:, None]
    >>> model = GaussianProcessSurrogate().fit(x, np.exp(x[:, 0]))
    >>> model.predict([[0.5]]).round(2).tolist()
    [1.65]
    """

    def __init__(self, *, random_state: Any = 0, factors: Sequence[Factor] | None = None) -> None:
        self.random_state = random_state
        self.factors = factors

    def _model(self, factors: Sequence[Factor], inputs: np.ndarray, targets: np.ndarray) -> Model:
        seed = _seed(self.random_state)
        return fit_gaussian_process(inputs, targets, _coding(factors), seed=seed)


def _polynomial_fit(
    factors: Sequence[Factor], inputs: np.ndarray, targets: np.ndarray, degree: int
) -> PolynomialFit:
    _require_count("degree", degree)
    fit = PolynomialFit(factors, inputs, targets, degree)
    if len(fit.aliased):
        names = listed(term_names(feature_names(factors), fit.aliased))
        message = (
            f"The runs cannot tell {names} from simpler terms, so the model has none of them. "
            "Add runs or lower the degree."
        )
        warnings.warn(message, stacklevel=4)
    return fit


def _response_names(y: Any, count: int, taken: Sequence[str]) -> list[str]:
    """A table's own names if they are usable, or else y, or y0, y1..."""
    own = list(y.columns) if isinstance(y, pd.DataFrame) else [getattr(y, "name", None)]
    if len({name for name in own if name and isinstance(name, str)} - {*taken}) == count:
        return list(map(str, own))
    names = [f"y{i}" for i in range(count)] if count > 1 else ["y"]
    while set(names) & set(taken):
        names = [f"{name}_" for name in names]
    return names


def _errors(name: str, given: ArrayLike | None, targets: np.ndarray) -> np.ndarray | None:
    """An error for each response, from one for each or one for all."""
    if given is None:
        return None
    errors, count = np.asarray(given), targets.shape[1]
    numbers = errors.dtype.kind in "fiu" and errors.shape in ((), (count,))
    if not (numbers and (np.isfinite(errors) & (errors > 0)).all()):
        raise ModelError(f"{name} must be a number above 0, or one a response, not {given!r}.")
    return np.full(count, errors, dtype=float)


def _require_count(name: str, value: Any) -> None:
    if not isinstance(value, Integral) or int(value) < 1:
        raise ModelError(f"{name} must be a whole number of 1 or more, not {value!r}.")


def _coding(factors: Sequence[Factor]) -> tuple[np.ndarray, np.ndarray]:
    return range_coding(factors).arrays(factors)


def _spreads(targets: np.ndarray) -> np.ndarray:
    return np.where(np.ptp(targets, axis=0) > 0, targets.std(axis=0), 1)


def _seed(random_state: Any) -> int:
    return int(check_random_state(random_state).randint(2**31))
