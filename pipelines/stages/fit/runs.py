"""Fitting the runs that have results, and saying which have none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doe.coding import Coding
from doe.design import listed
from doe.errors import suggest
from doe.factors import Factor
from doe.terms import factor_powers, polynomial_terms
from pipelines.errors import UsageError
from reports.fit.findings import runs_named
from simulators.protocol import usable
from surrogates.analysis import Layout, ResponseFit
from surrogates.errors import ModelError
from surrogates.pruning import Prune
from surrogates.surrogate import Response

ErrorBudget = float | Mapping[str, float] | None

_MAX_REASONS = 3
_MAX_REASON_LENGTH = 120


@dataclass(frozen=True)
class Recipe:
    """Which polynomial to fit, and how to prune it."""

    degree: int
    prune: Prune
    hierarchy: bool | None
    error_budget: ErrorBudget

    def budgets(self, names: Sequence[str]) -> list[float | None]:
        """Each response's error budget."""
        if not isinstance(self.error_budget, Mapping):
            return [self.error_budget] * len(names)
        for name in self.error_budget:
            if name not in names:
                raise UsageError(
                    f"The error budget names {name!r}, which is not a fitted response. "
                    f"{suggest(name, names)}"
                )
        return [self.error_budget.get(name) for name in names]


def failures(status: pd.Series) -> pd.Series:
    """Why each run failed, or "" if it did not."""
    return status.astype(str).where(~usable(status), "")


def left_out(runs: pd.DataFrame, responses: Sequence[str], faults: pd.Series) -> list[str]:
    """Sentences on the runs that have a fault, and on those that only lack some responses."""
    sentences, faulty = [], faults[faults != ""]
    if len(faulty):
        groups = list(faulty.groupby(faulty, sort=False))
        parts = [f"{runs_named(g.index)} ({_brief(why)})" for why, g in groups[:_MAX_REASONS]]
        if others := [group for _, group in groups[_MAX_REASONS:]]:
            parts.append(
                f"{runs_named(faulty.index[faulty.isin(pd.concat(others))])} (other reasons)"
            )
        sentences.append(
            f"The fit leaves out {len(faulty)} of {len(runs)} runs: {'; '.join(parts)}."
        )
    gaps: dict[str, list[str]] = {}
    for name in responses:
        if (blank := ~np.isfinite(runs[name]) & (faults == "")).any():
            gaps.setdefault(runs_named(runs.index[blank]), []).append(name)
    return sentences + [
        f"The fit of {listed(names)} leaves out {where}, for lack of a value."
        for where, names in gaps.items()
    ]


def _brief(reason: str) -> str:
    line = " ".join(reason.split()).rstrip(".")
    return line if len(line) <= _MAX_REASON_LENGTH else line[:_MAX_REASON_LENGTH] + "…"


def fit_responses(
    factors: Sequence[Factor],
    coding: Coding,
    runs: pd.DataFrame,
    responses: Sequence[Response],
    faults: pd.Series,
    blocks: pd.Series | None,
    recipe: Recipe,
) -> list[ResponseFit]:
    """A fit of each response to the runs that have it and no fault.

    Raises ModelError if the runs are fewer than the terms, or if those left out were needed.
    """
    layouts: dict[bytes, Layout] = {}

    def layout_of(rows: np.ndarray) -> Layout:
        if rows.tobytes() not in layouts:
            own = None if blocks is None else blocks[rows]
            layouts[rows.tobytes()] = Layout(factors, coding, runs[rows], recipe.degree, own)
        return layouts[rows.tobytes()]

    planned = _planned(factors, runs, blocks)
    needed = _term_count(factors, runs[planned], recipe.degree)
    needed += 0 if blocks is None else max(blocks.nunique() - 1, 0)
    names, fits = [response.name for response in responses], []
    for response, budget in zip(responses, recipe.budgets(names), strict=True):
        values = runs[response.name].to_numpy(dtype=float)
        rows = np.isfinite(values) & (faults == "").to_numpy()
        shortage = ""
        if rows.sum() < needed:
            shortage = f"a polynomial of degree {recipe.degree} needs at least {needed}"
        elif layout_of(rows).aliases:
            anyway = layout_of(planned).aliases
            if lost := [name for name in layout_of(rows).aliases if name not in anyway]:
                shortage = f"they cannot estimate {listed(lost)}"
        if shortage:
            reasons = left_out(runs, [response.name], faults)
            remedy = "Repeat the missing runs" if reasons else "Add runs"
            opening = f"Too few runs {'remain ' if reasons else ''}to fit {response.name}"
            count = f"{opening}: there are {rows.sum()}, and {shortage}."
            raise ModelError(" ".join([count, *reasons, f"{remedy}, or fit fewer terms."]))
        fits.append(
            ResponseFit(
                layout_of(rows),
                response,
                values[rows],
                prune=recipe.prune,
                hierarchy=recipe.hierarchy,
                error_budget=budget,
            )
        )
    return fits


def _planned(factors: Sequence[Factor], runs: pd.DataFrame, blocks: pd.Series | None) -> np.ndarray:
    """The runs whose settings are known, whether or not they have results."""
    known = np.ones(len(runs), dtype=bool) if blocks is None else blocks.notna().to_numpy()
    for factor in factors:
        column = runs[factor.name]
        valid = column.astype(str).isin(factor.levels) if factor.levels else np.isfinite(column)
        known = known & valid.to_numpy()
    return known


def _term_count(factors: Sequence[Factor], runs: pd.DataFrame, degree: int) -> int:
    """The terms, less those that more runs at the same levels could not estimate either."""
    levels = [runs[factor.name].nunique() for factor in factors]
    powers = factor_powers(factors, polynomial_terms(factors, degree))
    return int((powers < np.maximum(levels, 2)).all(axis=1).sum())
