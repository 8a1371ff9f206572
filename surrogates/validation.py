"""A surrogate's error on runs that it was not fitted to."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from doe.factors import features, to_numbers
from surrogates.errors import ModelError
from surrogates.models import Kriging
from surrogates.surrogate import Response, Surrogate
from surrogates.uncertainty import Uncertainty, Validation

if TYPE_CHECKING:
    from surrogates.training.choosing import Choice


def errors(surrogate: Surrogate, runs: pd.DataFrame) -> pd.DataFrame:
    """Predicted less actual [each response's unit]; NaN where a run has no actual value."""
    actual = runs.reindex(columns=surrogate.response_names).astype(float)
    predicted = surrogate.evaluate(to_numbers(surrogate.factors, runs))
    # A prediction that is not a number is the worst of errors, not a missing one.
    return np.where(np.isfinite(predicted), predicted, np.inf) - actual.where(np.isfinite(actual))


def validate(surrogate: Surrogate, runs: pd.DataFrame) -> Surrogate:
    """The surrogate with its errors on fresh runs recorded.

    Parameters
    ----------
    surrogate : Surrogate
    runs : DataFrame
        A column a factor and a response [their units]. For the figures to mean anything, the runs
        must have served neither to fit the model nor to choose it.
    """
    records = {}
    for name, column in errors(surrogate, runs).items():
        known = column.dropna().abs()
        if np.isinf(known).any():
            raise ModelError(
                f"The surrogate gives no finite {name} at {np.isinf(known).sum()} of {len(known)} "
                "runs. Check its expression, and that the runs lie in its range."
            )
        if len(known):
            records[name] = Validation.of(known.to_numpy())
    surrogate = surrogate.model_copy(update={"validation": records})
    if not (isinstance(surrogate.model, Kriging) and len(runs)):
        return surrogate
    inputs = features(surrogate.factors, to_numbers(surrogate.factors, runs))
    count = surrogate.model.response_count
    deviations = np.transpose([surrogate.model.deviation(inputs, i) for i in range(count)])
    actual = runs.reindex(columns=[r.name for r in surrogate.fitted_responses]).astype(float)
    misses = surrogate.model.evaluate(inputs) - on_model_scale(surrogate.fitted_responses, actual)
    return _with_uncertainty(surrogate, misses, deviations)


def cross_validated(surrogate: Surrogate, runs: pd.DataFrame, choice: "Choice") -> Surrogate:
    """The surrogate with the errors that `choose_model` found at these, its own runs."""
    fitted = surrogate.fitted_responses
    actual, records = runs[[response.name for response in fitted]].astype(float), {}
    for response, predicted in zip(fitted, choice.left_out.T, strict=True):
        natural = response.transform.inverse(predicted) if response.transform else predicted
        misses = natural - actual[response.name].to_numpy()
        records[response.name] = Validation.of(misses[np.isfinite(misses)], "cross-validation")
    surrogate = surrogate.model_copy(update={"validation": records})
    # The folds had fewer runs than the model, and errors fall at least as the root of that number.
    misses = (choice.left_out - on_model_scale(fitted, actual)) * np.sqrt(choice.shares)
    return _with_uncertainty(surrogate, misses, choice.deviations)


def on_model_scale(responses: Sequence[Response], runs: pd.DataFrame) -> np.ndarray:
    """Runs × responses, each through its transform if it has one."""
    columns = ((r.transform, runs[r.name].to_numpy(dtype=float)) for r in responses)
    return np.column_stack([scale.forward(y) if scale else y for scale, y in columns])


def _with_uncertainty(surrogate: Surrogate, misses: np.ndarray, shapes: np.ndarray) -> Surrogate:
    records = {}
    for response, miss, shape in zip(surrogate.fitted_responses, misses.T, shapes.T, strict=True):
        if (known := np.isfinite(miss)).any():
            records[response.name] = Uncertainty.calibrated(miss[known], shape[known])
    return surrogate.model_copy(update={"uncertainty": records})
