"""A fit as entries of summary.json and as rows of tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from surrogates.analysis import ResponseFit


def fit_summary(fit: ResponseFit) -> dict[str, Any]:
    """One response's entry under "fit"."""
    point, axes = fit.stationary_point, fit.canonical
    return {
        "runs": len(fit.values),
        "r2": fit.r2,
        "adjusted_r2": fit.adjusted_r2,
        "predicted_r2": fit.predicted_r2,
        "residual_sd": fit.residual_sd,
        "press": fit.press,
        "lack_of_fit_p": fit.lack_of_fit_p,
        "terms_kept": fit.terms,
        "stationary_point": point.natural if point else None,
        "stationary_kind": point.kind if point else None,
        "eigenvalues": None if axes is None else axes.iloc[:, 0].tolist(),
    }


def coefficient_table(fit: ResponseFit) -> pd.DataFrame:
    """The coded coefficients, with the natural ones beside them."""
    return pd.concat([fit.coefficients, fit.natural_coefficients.add_prefix("natural_")], axis=1)


def stacked(tables: Mapping[Any, pd.DataFrame], *keys: str) -> pd.DataFrame:
    """One table, whose first columns are the keys and the tables' index."""
    return pd.concat(tables, names=list(keys)).reset_index(allow_duplicates=True)
