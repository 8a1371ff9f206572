"""Fitting the runs that have results, and saying which have none."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from doe.coding import Coding
from doe.design import listed
from doe.errors import suggest
from doe.factors import Factor
from doe.mixture import Mixture
from doe.terms import Terms, is_list
from surrogates.analysis.columns import CURVATURE, Columns, equal_columns
from surrogates.analysis.layout import Layout
from surrogates.analysis.response import ResponseFit
from surrogates.analysis.scales import choose_transform, parse_transform
from surrogates.errors import ModelError
from surrogates.pruning import Prune
from surrogates.surrogate import Response

ErrorBudget = float | Mapping[str, float] | None
Transforms = str | Mapping[str, str] | None

_MAX_REASONS = 3
_MAX_REASON_LENGTH = 120
_MAX_RUNS_NAMED = 12


@dataclass(frozen=True)
class Recipe:
    """Which polynomial to fit, on which scale, and how to prune it."""

    degree: int = 2
    terms: Terms = None
    prune: Prune | None = None
    hierarchy: bool | None = None
    error_budget: ErrorBudget = None
    transform: Transforms = None
    mixture: Mixture | None = None

    def pruning(self, factors: Sequence[Factor]) -> Prune:
        """A list of terms is the model itself, unless pruning is asked for."""
        if self.prune is not None:
            return self.prune
        return "none" if is_list(factors, self.terms) else "backward"

    def check(self, responses: Sequence[str]) -> None:
        """Raise ModelError for a transform that is unknown, or a name that is no response's."""
        for what, given in (("error budget", self.error_budget), ("transform", self.transform)):
            if isinstance(given, Mapping) and (odd := [n for n in given if n not in responses]):
                raise ModelError(
                    f"The {what} names {odd[0]!r}, which is not a fitted response. "
                    f"{suggest(odd[0], responses)}"
                )
        for name in responses:
            parse_transform(_own(self.transform, name) or "none")


def _own(option: Any, response: str) -> Any:
    return option.get(response) if isinstance(option, Mapping) else option


@dataclass(frozen=True, eq=False)
class Runs:
    """A table with a column a factor and a response, and what else is known of each run.

    `faults` say why a run cannot be used, or are "" if it can.
    """

    table: pd.DataFrame
    faults: pd.Series
    blocks: pd.Series | None = None
    whole_plots: pd.Series | None = None
    weights: pd.Series | None = None

    def with_value(self, response: str) -> np.ndarray:
        """Whether each run can be used for this response."""
        return np.isfinite(self.table[response].to_numpy(float)) & (self.faults == "").to_numpy()

    def planned(self, factors: Sequence[Factor]) -> np.ndarray:
        """Whether each run's settings are known, with or without results."""
        known = np.full(len(self.table), True) if self.blocks is None else self.blocks.notna()
        for factor in factors:
            column = self.table[factor.name]
            valid = column.astype(str).isin(factor.levels) if factor.levels else np.isfinite(column)
            known = known & valid.to_numpy()
        return np.asarray(known)

    def left_out(self, responses: Sequence[str]) -> list[str]:
        """Sentences on the runs that have a fault, and on those that only lack some responses."""
        sentences, faulty = [], self.faults[self.faults != ""]
        if len(faulty):
            groups = list(faulty.groupby(faulty, sort=False))
            parts = [f"{runs_named(g.index)} ({_brief(why)})" for why, g in groups[:_MAX_REASONS]]
            if others := [group for _, group in groups[_MAX_REASONS:]]:
                rest = faulty.index[faulty.isin(pd.concat(others))]
                parts.append(f"{runs_named(rest)} (other reasons)")
            sentences.append(
                f"The fit leaves out {len(faulty)} of {len(self.table)} runs: {'; '.join(parts)}."
            )
        gaps: dict[str, list[str]] = {}
        for name in responses:
            if (blank := ~self.with_value(name) & (self.faults == "")).any():
                gaps.setdefault(runs_named(self.table.index[blank]), []).append(name)
        return sentences + [
            f"The fit of {listed(names)} leaves out {where}, for lack of a value."
            for where, names in gaps.items()
        ]


def runs_named(labels: pd.Index) -> str:
    """Such as "run 3" or "rows 2, 5 and 9", after the index's name."""
    numbers = listed(list(map(str, labels)), _MAX_RUNS_NAMED)
    return f"{labels.name}{'s' * (len(labels) > 1)} {numbers}"


def _brief(reason: str) -> str:
    line = " ".join(reason.split()).rstrip(".")
    return line if len(line) <= _MAX_REASON_LENGTH else line[:_MAX_REASON_LENGTH] + "…"


def fit_responses(
    factors: Sequence[Factor],
    coding: Coding,
    runs: Runs,
    responses: Sequence[Response],
    recipe: Recipe,
) -> list[ResponseFit]:
    """A fit of each response to the runs that have it and no fault.

    Raises ModelError if the runs are too few for the model, or if those left out were needed.
    """
    recipe.check([response.name for response in responses])
    prune, layouts = recipe.pruning(factors), dict[bytes, Layout]()

    def layout_of(rows: np.ndarray) -> Layout:
        if rows.tobytes() not in layouts:
            blocks, whole_plots, weights = (
                None if column is None else column[rows]
                for column in (runs.blocks, runs.whole_plots, runs.weights)
            )
            layouts[rows.tobytes()] = Layout(
                *(factors, coding, runs.table[rows], recipe.degree, blocks),
                terms=recipe.terms,
                mixture=recipe.mixture,
                weights=None if weights is None else weights.where(weights > 0, 1.0),
                whole_plots=whole_plots,
                curvature=prune != "none" and recipe.error_budget is None,
            )
        return layouts[rows.tobytes()]

    fits, known = [], runs.planned(factors)
    for response in responses:
        rows = runs.with_value(response.name)
        planned = layout_of(known) if known.any() else None
        if shortage := _shortage(planned, layout_of(rows) if rows.any() else None):
            reasons = runs.left_out([response.name])
            remedy = "Repeat the missing runs" if reasons else "Add runs"
            opening = f"Too few runs {'remain ' if reasons else ''}to fit {response.name}"
            count = f"{opening}: there are {rows.sum()}, and {shortage}."
            advice = f"{remedy}, or choose fewer terms."
            raise ModelError(" ".join([count, *reasons, *_categories(factors), advice]))
        values = runs.table.loc[rows, response.name].astype(float)
        fits.append(
            ResponseFit(
                layout_of(rows),
                _on_scale(response, _own(recipe.transform, response.name), layout_of(rows), values),
                values.to_numpy(),
                prune=prune,
                hierarchy=recipe.hierarchy,
                error_budget=_own(recipe.error_budget, response.name),
            )
        )
    return fits


def _shortage(planned: Layout | None, left: Layout | None) -> str:
    """Why the runs that are `left` of those `planned` will not do, or "" if they will."""
    if planned is None:
        return "none has all its settings"
    asked = planned.candidates[planned.candidates.effects != CURVATURE]
    model = f"a polynomial of degree {planned.degree}" if planned.terms is None else "the model"
    # Runs that were never meant for the default quadratic need only give its main effects.
    if planned.terms is None and planned.degree == 2 and planned.missing:
        needed = asked[asked.degrees <= 1]
    else:
        needed = asked
    if left is None or len(left.points) < _contrasts(planned, needed):
        return f"{model} needs at least {len(asked)}"
    if left is planned:
        return ""
    lost = [name for name in left.missing if name in needed.names and name not in planned.missing]
    return f"they cannot estimate {listed(lost)}" if lost else ""


def _contrasts(layout: Layout, columns: Columns) -> int:
    """How many the columns take, counting an alias chain once."""
    if len(columns) <= len(layout.points):
        return int(np.isin(columns.places, layout.columns.places).sum())
    return len(set(equal_columns(columns.matrix / layout.root_weights[:, None])[0]))


def _categories(factors: Sequence[Factor]) -> list[str]:
    counts = [f"{f.name} ({len(f.levels)} levels)" for f in factors if f.levels]
    return [f"Read as categories, with a term for each level: {listed(counts)}."] if counts else []


def _on_scale(response: Response, text: str | None, layout: Layout, values: pd.Series) -> Response:
    """The response with the transform that `text` names, which must suit all the values."""
    if not text:
        return response
    try:
        transform = choose_transform(text, layout, values.to_numpy(), response.unit)
    except ModelError as error:
        raise ModelError(f"{response.name}: {error}") from None
    if transform is None:
        return response
    for end in (values.argmin(), values.argmax()):
        try:
            transform.forward(values.iloc[end])
        except ModelError as error:
            remedy = "other bounds, as in logit(-1, 101)" if "logit" in text else "a shift: log+1"
            place = runs_named(values.index[[end]])
            raise ModelError(f"{response.name}, {place}: {error} Give it {remedy}.") from None
    return response.model_copy(update={"transform": transform})
