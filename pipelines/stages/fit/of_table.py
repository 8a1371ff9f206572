"""Response surfaces from a table of runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from doe.coding import Coding, detect_coding, given_coding
from doe.design import listed
from doe.errors import suggest
from doe.factors import Factor
from pipelines.errors import UsageError
from pipelines.stages.fit.lab_table import Source, load
from pipelines.stages.fit.records import coefficient_table, fit_summary, stacked
from pipelines.stages.fit.runs import ErrorBudget, Recipe, fit_responses, left_out
from reports.chapter import Chapter
from reports.display import Reportable
from reports.fit.findings import table_warnings
from reports.fit.text import fit_text
from surrogates.analysis import Layout, ResponseFit, joint_polynomial
from surrogates.pruning import Prune
from surrogates.surrogate import Response, Surrogate, Validation


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Reportable):
    """Response surfaces of a table. `fit[name]` is one response's `ResponseFit`.

    Attributes
    ----------
    surrogate : Surrogate
        Of all responses, for the first block, with their leave-one-out errors.
    coding : Coding
    responses : dict of str to ResponseFit
    warnings : list of str
    """

    surrogate: Surrogate
    coding: Coding
    responses: dict[str, ResponseFit]
    warnings: list[str]

    def __getitem__(self, response: str) -> ResponseFit:
        if response not in self.responses:
            raise KeyError(f"No response {response!r}. {suggest(str(response), self.responses)}")
        return self.responses[response]

    def intervals(self, points: Source, level: float = 0.95) -> pd.DataFrame:
        """Every response at new points, with its confidence and prediction intervals.

        The arguments are those of `ResponseFit.intervals`, but `points` may also be a file.

        Returns
        -------
        DataFrame
            Row for row: the factors; for each response `NAME`, `NAME_std_error` and the limits
            of `ResponseFit.intervals`; and whether the point is `outside` the range.
        """
        factors = self.surrogate.factors
        table = load(points, *_kinds(factors))
        settings = table.rows[[factor.name for factor in factors]]
        for factor in factors:
            table.require_valid(factor)
        parts = [settings]
        for name, fitted in self.responses.items():
            part = fitted.intervals(settings, level).drop(columns="outside").add_prefix(f"{name}_")
            parts.append(part.rename(columns={f"{name}_predicted": name}))
        result = pd.concat(parts, axis=1).assign(outside=self.surrogate.outside(settings))
        return result.set_axis(
            points.index if isinstance(points, pd.DataFrame) else range(len(result))
        )

    def chapters(self) -> list[Chapter]:
        """An overview, a chapter a response, then the surrogate's accuracy and shape."""
        from reports.fit.chapters import table_chapters

        return table_chapters(list(self.responses.values()), self.surrogate, self.warnings)

    def summary(self) -> dict[str, Any]:
        """The entries "fit", "validation" and "coding" of summary.json."""
        centres, steps = self.coding.centre, self.coding.step
        return {
            "fit": {name: fit_summary(fitted) for name, fitted in self.responses.items()},
            "validation": {n: v.model_dump() for n, v in self.surrogate.validation.items()},
            "coding": {name: {"centre": centres[name], "step": steps[name]} for name in centres},
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """The coefficients, the ANOVA, each run's diagnostics and any ridge paths, by response."""
        fits = self.responses.items()
        tables = {
            "coefficients.csv": stacked({n: coefficient_table(f) for n, f in fits}, "response"),
            "anova.csv": stacked({name: fitted.anova for name, fitted in fits}, "response"),
            "diagnostics.csv": stacked({n: fitted.diagnostics for n, fitted in fits}, "response"),
        }
        paths = {
            (name, goal): path
            for name, fitted in fits
            for goal in ("maximum", "minimum")
            if (path := fitted.ridge_path(goal=goal)) is not None
        }
        return tables | ({"ridge.csv": stacked(paths, "response", "goal")} if paths else {})

    def __repr__(self) -> str:
        return fit_text(list(self.responses.values()), self.warnings)


def fit(
    table: Source,
    factors: Sequence[str | Factor],
    responses: Sequence[str],
    *,
    block: str | None = None,
    degree: int = 2,
    prune: Prune = "backward",
    hierarchy: bool | None = None,
    error_budget: ErrorBudget = None,
    coding: Mapping[str, Sequence[float]] | None = None,
    categorical: Sequence[str] = (),
    log: Sequence[str] = (),
) -> Fit:
    """Fit a polynomial to each response of a table of runs, and analyse it.

    Parameters
    ----------
    table : DataFrame, str or Path
        A run a row, or a file for `read_table`. Runs with a blank cell or a failed `status` are
        left out, and named in the warnings.
    factors : sequence of str or Factor
        Names of columns; one whose cells are words is categorical. A Factor brings its own unit,
        scale, and range or levels.
    responses : sequence of str
        Names of columns.
    block : str, optional
        The column that says in which block each run was made.
    degree : int
    prune : {"backward", "single", "none"}
        Drop the least significant effect and refit until all have p ≤ 0.05; or drop all with
        p > 0.05 in one pass; or keep all.
    hierarchy : bool, optional
        Keep a term while one that contains it stays. By default true, except for "single".
    error_budget : float or mapping of response to float, optional
        In place of `prune`: drop terms while no residual exceeds this [the response's unit].
    coding : mapping of factor to (centre, step), optional
        By default a composite design's core is ±1, or else each factor's extremes are.
    categorical : sequence of str
        Factors whose levels are written as numbers.
    log : sequence of str
        Factors to fit in their logarithm.

    Raises
    ------
    UsageError
        If the table or a name is wrong.
    ModelError
        If too few runs remain.
    """
    given = {factor.name: factor for factor in factors if isinstance(factor, Factor)}
    names, responses, categorical, log = map(_names, (factors, responses, categorical, log))
    blocking = [] if block is None else [block]
    _check_roles(names, responses, blocking, {"categorical": categorical, "log": log})
    if not isinstance(degree, Integral):
        raise UsageError(f"The degree must be a whole number, not {degree!r}.")
    units, labels = _kinds(list(given.values()))
    undecided = [name for name in names if name not in given and name not in categorical]
    lab = load(
        table, units | dict.fromkeys(responses, ""), [*labels, *categorical, *blocking], undecided
    )
    runs, faults = lab.rows, lab.faults([*names, *blocking])
    used = (faults == "") & runs[responses].notna().any(axis=1)
    declared = [given.get(name) or lab.factor(name, used, name in log) for name in names]
    for factor in declared:
        lab.require_valid(factor, used if factor.levels else runs[factor.name].notna())
    for name in blocking:
        lab.levels(name, runs[name])

    chosen = _coding(declared, runs[names].dropna(), runs.loc[used, names], coding, degree)
    outputs = [Response(name=name, unit=lab.units.get(name, "")) for name in responses]
    blocks = None if block is None else runs[block]
    recipe = Recipe(degree, prune, hierarchy, error_budget)
    fits = fit_responses(declared, chosen, runs, outputs, faults, blocks, recipe)

    surrogate = Surrogate(
        factors=tuple(declared),
        responses=tuple(outputs),
        validation={f.response.name: v for f in fits if (v := _leave_one_out(f))},
        model=joint_polynomial(fits),
    )
    warnings = [*left_out(runs, responses, faults), *table_warnings(fits)]
    unused = "block" in runs and "block" not in [*names, *responses] and block is None
    if unused and runs["block"].nunique() > 1:
        warnings.append(
            "The table has a column 'block', which the fit ignores. Name it as the block, or "
            "differences between blocks will pass for effects and error."
        )
    return Fit(surrogate, chosen, dict(zip(responses, fits, strict=True)), warnings)


def _names(items: Sequence[str | Factor]) -> list[str]:
    if isinstance(items, str):
        return [items]
    return [item.name if isinstance(item, Factor) else item for item in items]


def _kinds(factors: Sequence[Factor]) -> tuple[dict[str, str], list[str]]:
    """The numeric factors' units by name, and the names of the categorical ones."""
    return {f.name: f.unit for f in factors if not f.levels}, [f.name for f in factors if f.levels]


def _check_roles(
    factors: list[str], responses: list[str], blocking: list[str], marked: Mapping[str, list[str]]
) -> None:
    if not factors or not responses:
        raise UsageError("Name at least one factor and one response.")
    names = [*factors, *responses, *blocking]
    for name in names:
        if not isinstance(name, str) or not name.strip():
            raise UsageError(f"{name!r} is not a column's name. Name every column with text.")
        if names.count(name) > 1:
            raise UsageError(f"{name!r} is named twice. Give each column one role.")
    if "intercept" in factors:
        raise UsageError("A factor cannot be called 'intercept', as a term is. Rename the column.")
    for option, chosen in marked.items():
        for name in chosen:
            if name not in factors:
                raise UsageError(
                    f"{option} names {name!r}, which is not a factor. {suggest(name, factors)}"
                )


def _coding(
    factors: Sequence[Factor],
    planned: pd.DataFrame,
    used: pd.DataFrame,
    given: Mapping[str, Sequence[float]] | None,
    degree: int,
) -> Coding:
    """Found from all the runs planned, so that a missing result does not change it."""
    usual = detect_coding(factors, planned)
    if not given:
        return usual
    pairs = {name: (centre, usual.step[name]) for name, centre in usual.centre.items()}
    coding = given_coding(factors, {**pairs, **given})
    if len(used):
        anyway = Layout(factors, usual, used, degree).aliases
        if lost := [t for t in Layout(factors, coding, used, degree).aliases if t not in anyway]:
            raise UsageError(
                f"In the coding requested, round-off hides {listed(lost)}. Put each centre nearer "
                "the runs, or leave the coding out: natural coefficients are given anyway."
            )
    return coding


def _leave_one_out(fitted: ResponseFit) -> Validation | None:
    errors = fitted.diagnostics["leave_one_out"].dropna().abs()
    if errors.empty:
        return None
    rms = float(np.sqrt((errors**2).mean()))
    return Validation(
        max_error=errors.max(), rms_error=rms, points=len(errors), method="leave-one-out"
    )
