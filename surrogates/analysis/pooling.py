"""The figures of one response that was fitted region by region."""

from collections.abc import Sequence

import numpy as np

from surrogates.analysis.response import ResponseFit
from surrogates.analysis.variance import f_test


def pooled_figures(fits: Sequence[ResponseFit]) -> dict[str, float]:
    """The figures of all regions' polynomials, taken as one model of all their runs."""
    if len(fits) == 1:
        names = ("r2", "adjusted_r2", "predicted_r2", "residual_sd", "press", "lack_of_fit_p")
        return {"runs": len(fits[0].values), **{name: getattr(fits[0], name) for name in names}}

    def summed(source: str) -> tuple[int, float]:
        tables = [fit.anova for fit in fits if source in fit.anova.index]
        return sum(t.at[source, "df"] for t in tables), sum(t.at[source, "ss"] for t in tables)

    values = np.concatenate([fit.values for fit in fits])
    weights = np.concatenate([fit.layout.root_weights for fit in fits]) ** 2
    centred = values - np.average(values, weights=weights)
    total = np.nan if np.ptp(values) == 0 else float(weights @ centred**2)
    ss = weights @ np.concatenate([fit.residuals for fit in fits]) ** 2
    df, (pure_df, pure_ss) = sum(fit.degrees_of_freedom for fit in fits), summed("pure_error")
    variance, press = float(ss / df) if df else np.nan, sum(fit.press for fit in fits)
    return {
        "runs": len(values),
        "r2": float(1 - ss / total),
        "adjusted_r2": 1 - variance * (len(values) - 1) / total,
        "predicted_r2": 1 - press / total,
        "residual_sd": variance**0.5,
        "press": press,
        "lack_of_fit_p": f_test(df - pure_df, max(ss - pure_ss, 0), pure_df, pure_ss)[1],
    }
