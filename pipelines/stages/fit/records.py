"""A fit as entries of summary.json and as rows of tables."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from surrogates.analysis import ResponseFit

ANALYSES = ("anova.csv", "effects.csv", "diagnostics.csv", "lenth.csv", "ridge.csv")


def fit_summary(fit: ResponseFit) -> dict[str, Any]:
    """One response's entry under "fit"."""
    point, axes, transform = fit.stationary_point, fit.canonical, fit.response.transform
    special = {
        "transform": transform and transform.model_dump(),
        "mixture": fit.layout.mixture and fit.layout.mixture.constraint,
        "whole_plot_sd": fit.layout.plots and fit.whole_plot_sd,
        "aliases": fit.aliases or None,
        "curvature": fit.curvature and asdict(fit.curvature),
        "lenth": fit.lenth
        and {
            "pseudo_standard_error": fit.lenth.pseudo_standard_error,
            "margin": fit.lenth.margin,
            "simultaneous_margin": fit.lenth.simultaneous_margin,
            "active": fit.lenth.active,
        },
    }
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
        "selection": fit.method,
        **{key: entry for key, entry in special.items() if entry is not None},
    }


def analysis_tables(fits: Mapping[str, ResponseFit]) -> dict[str, pd.DataFrame]:
    """Those of `ANALYSES` that have any rows, by response."""
    paths = {
        (name, goal): path
        for name, fit in fits.items()
        for goal in ("maximum", "minimum")
        if (path := fit.ridge_path(goal=goal)) is not None
    }
    by_response = {
        "anova.csv": {name: fit.anova for name, fit in fits.items()},
        "effects.csv": {name: fit.effects for name, fit in fits.items() if len(fit.effects)},
        "diagnostics.csv": {name: fit.diagnostics for name, fit in fits.items()},
        "lenth.csv": {name: fit.lenth.table() for name, fit in fits.items() if fit.lenth},
    }
    tables = {file: stacked(parts, "response") for file, parts in by_response.items() if parts}
    return tables | ({"ridge.csv": stacked(paths, "response", "goal")} if paths else {})


def coefficient_table(fit: ResponseFit) -> pd.DataFrame:
    """The coded coefficients, with the natural ones beside them."""
    return pd.concat([fit.coefficients, fit.natural_coefficients.add_prefix("natural_")], axis=1)


def stacked(tables: Mapping[Any, pd.DataFrame], *keys: str) -> pd.DataFrame:
    """One table, whose first columns are the keys and the tables' index."""
    return pd.concat(tables, names=list(keys)).reset_index(allow_duplicates=True)
