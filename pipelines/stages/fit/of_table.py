"""Response surfaces from a table of runs."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral

import pandas as pd

from doe import scheffe
from doe.coding import Coding, detect_coding, given_coding
from doe.design import listed
from doe.errors import suggest
from doe.factors import Factor
from doe.mixture import Mixture
from doe.terms import Terms
from pipelines.errors import UsageError
from pipelines.stages.fit.lab_table import Source, kinds, load
from pipelines.stages.fit.result import Fit
from reports.choice import choice_warnings
from reports.fit.warnings import table_warnings
from surrogates.adaptive.task import Task
from surrogates.analysis import Layout, mixtures
from surrogates.analysis.joining import joint_surrogate
from surrogates.analysis.runs import ErrorBudget, Recipe, Runs, Transforms, fit_responses
from surrogates.pruning import Prune
from surrogates.surrogate import Origin, Response
from surrogates.training import MODELS


def fit(
    table: Source,
    factors: Sequence[str | Factor],
    responses: Sequence[str],
    *,
    model: str = "polynomial",
    block: str | None = None,
    whole_plot: str | None = None,
    weights: str | None = None,
    degree: int = 2,
    terms: Terms = None,
    prune: Prune | None = None,
    hierarchy: bool | None = None,
    error_budget: ErrorBudget = None,
    transform: Transforms = None,
    mixture: Sequence[str] | Mixture | None = None,
    coding: Mapping[str, Sequence[float]] | None = None,
    categorical: Sequence[str] = (),
    log: Sequence[str] = (),
) -> Fit:
    """Fit a polynomial to each response of a table of runs and analyse it, or fit another model.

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
    model : {"polynomial", "auto", "gaussian_process", "chaos", "network", "piecewise"}
        With "auto", the surrogate is the kind or blend that cross-validation finds best. Only the
        polynomial takes blocks, weights, terms, pruning and coding.
    block : str, optional
        The column that says in which block each run was made.
    whole_plot : str, optional
        The column of random blocks, such as a split plot's. The fit is then by REML, and each
        effect is tested against its own error.
    weights : str, optional
        The column of each run's precision, such as 1 / variance or the number of readings.
    degree : int
        Where the runs cannot bear a full quadratic, forward selection chooses among its terms.
    terms : str or sequence of str, optional
        In place of `degree`: "linear", "interactions", "squares" or "quadratic", or a list such
        as `["a", "b", "a:b", "a^2"]`.
    prune : {"backward", "single", "none"}, optional
        Drop the least significant effect and refit until all have p ≤ 0.05; or drop all with
        p > 0.05 in one pass; or keep all. By default "backward", but "none" for a list of terms.
    hierarchy : bool, optional
        Keep a term while one that contains it stays. By default true, except for "single".
    error_budget : float or mapping of response to float, optional
        In place of `prune`: drop terms while no residual exceeds this [the response's unit].
    transform : str or mapping of response to str, optional
        The scale to fit on: "log", "sqrt", "logit", "inverse" or "box-cox", or with numbers as in
        "log+1", "logit(0, 100)" and "box-cox(0.5)". Predictions stay in the response's unit.
    mixture : sequence of str or Mixture, optional
        The factors that sum to a total. By default they are recognised; `()` says that none do.
    coding : mapping of factor to (centre, step), optional
        By default a composite design's core is ±1, or else each factor's extremes are.
    categorical : sequence of str
        Factors whose levels are written as numbers.
    log : sequence of str
        Factors to fit in their logarithm.

    Returns
    -------
    Fit

    Raises
    ------
    UsageError
        If the table or a name is wrong.
    DesignError
        If a term cannot be read.
    ModelError
        If too few runs remain, or a value lies off its transform's scale.

    Examples
    --------
    >>> runs = pd.DataFrame({"a": list("-+-+") * 2, "b": list("--++") * 2})
    >>> runs["y"] = [20.2, 24.1, 15.9, 19.8, 19.8, 23.9, 16.1, 20.2]
    >>> fit(runs, ["a", "b"], ["y"])["y"].coefficients["estimate"].round(1).to_dict()
    {'intercept': 20.0, 'a': 2.0, 'b': -2.0}

    References
    ----------
    Myers, Montgomery and Anderson-Cook, Response Surface Methodology, Wiley.
    Kenward and Roger (1997), Biometrics 53, 983-997, for the tests of a split plot.
    """
    names, responses, categorical, log = map(_names, (factors, responses, categorical, log))
    grouping, weighing = _names([block, whole_plot]), _names([weights])
    components = mixture.components if isinstance(mixture, Mixture) else _names(mixture or ())
    marked = {"categorical": categorical, "log": log, "mixture": components}
    _check_roles(names, responses, [*grouping, *weighing], marked)
    _check_options(responses, degree, terms, error_budget, components)
    own: dict[str, object] = {
        "block": block,
        "whole_plot": whole_plot,
        "weights": weights,
        "terms": terms,
    }
    own |= {"prune": prune, "hierarchy": hierarchy, "error_budget": error_budget, "coding": coding}
    _check_model(model, [name for name, value in own.items() if value is not None])
    given = {f.name: _as_marked(f, marked) for f in factors if isinstance(f, Factor)}
    units, labels = kinds(list(given.values()))
    lab = load(
        table,
        units | dict.fromkeys([*responses, *weighing], ""),
        [*labels, *categorical, *grouping],
        [name for name in names if name not in given and name not in categorical],
    )
    faults = lab.faults([*names, *grouping, *weighing])
    for name in weighing:
        lab.require_weights(name)
        faults[lab.rows[name] == 0] = "weight 0"
    for name in grouping:
        lab.levels(name, lab.rows[name])
    used = (faults == "") & lab.rows[responses].notna().any(axis=1)
    logged = [*log, *(f.name for f in given.values() if f.scale == "log")]
    amounts = [name for name in names if lab.rows[name].dtype == float and name not in logged]
    if odd := [name for name in components if name not in amounts]:
        raise UsageError(f"{odd[0]} is part of the mixture, so it needs plain numbers.")
    if blend := lab.mixture(mixture, amounts, used):
        lab = replace(lab, rows=mixtures.rescaled(blend, lab.rows))
    rows = lab.rows
    declared = [given.get(name) or lab.factor(name, used, name in log) for name in names]
    for factor in declared:
        lab.require_valid(factor, used if factor.levels else rows[factor.name].notna())

    recipe = Recipe(degree, terms, prune, hierarchy, error_budget, transform, blend)
    chosen = _coding(declared, rows[names].dropna(), rows.loc[used, names], coding, recipe)
    runs = Runs(rows, faults, *(rows[n] if n else None for n in (block, whole_plot, weights)))
    outputs = [Response(name=name, unit=lab.units.get(name, "")) for name in responses]
    fits = fit_responses(declared, chosen, runs, outputs, recipe)
    by_name, left_out = dict(zip(responses, fits, strict=True)), runs.left_out(responses)
    unused = lab.unused_groups(names, [*names, *responses, *grouping, *weighing])
    if model == "polynomial":
        warnings = [*left_out, *table_warnings(fits), *unused]
        return Fit(joint_surrogate(fits, warnings), chosen, by_name, warnings)
    limits, scaled = (blend.constraint,) if blend else (), tuple(f.response for f in fits)
    task = Task(tuple(declared), limits, scaled, Origin(), lambda runs: runs)
    whole = rows[(faults == "") & rows[responses].notna().all(axis=1)]
    if len(whole) < used.sum():
        left_out.append(f"The model takes only the {len(whole)} runs that have every response.")
    surrogate, choice = task.chosen(model, whole, degree=degree)
    warnings = [*left_out, *choice_warnings(surrogate, whole), *unused]
    surrogate = surrogate.model_copy(update={"warnings": tuple(warnings)})
    return Fit(surrogate, chosen, by_name, warnings, (choice, task.complete(whole)))


def _check_model(model: str, polynomial_options: Sequence[str]) -> None:
    if model not in MODELS:
        raise UsageError(f"There is no model {model!r}. {suggest(model, MODELS)}")
    if model != "polynomial" and polynomial_options:
        raise UsageError(
            f"{polynomial_options[0]} applies only to the polynomial, not to the model {model!r}. "
            "Leave one of them out."
        )


def _names(items: Sequence[str | Factor | None]) -> list[str]:
    if isinstance(items, str):
        return [items]
    return [item.name if isinstance(item, Factor) else item for item in items if item is not None]


def _as_marked(factor: Factor, marked: Mapping[str, Sequence[str]]) -> Factor:
    """A declared factor, with what the options `log` and `categorical` say of it."""
    if factor.name in marked["categorical"] and not factor.levels:
        raise UsageError(
            f"categorical names {factor.name!r}, whose Factor has a range. Give it levels instead."
        )
    if factor.name in marked["log"] and factor.levels:
        raise UsageError(f"{factor.name} has levels, so it has no logarithm.")
    return replace(factor, scale="log") if factor.name in marked["log"] else factor


def _check_roles(
    factors: list[str], responses: list[str], others: list[str], marked: Mapping[str, Sequence[str]]
) -> None:
    if not factors or not responses:
        raise UsageError("Name at least one factor and one response.")
    names = [*factors, *responses, *others]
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


def _check_options(
    responses: list[str],
    degree: int,
    terms: Terms,
    error_budget: ErrorBudget,
    components: Sequence[str],
) -> None:
    if not isinstance(degree, Integral):
        raise UsageError(f"The degree must be a whole number, not {degree!r}.")
    if terms is not None and (degree != 2 or not terms):
        raise UsageError("Give a degree, or else one or more terms.")
    if len(set(components)) == 1 or len(set(components)) < len(components):
        raise UsageError("A mixture has two or more different components. Name each once.")
    budgets = error_budget if isinstance(error_budget, Mapping) else {}
    if odd := [name for name in budgets if name not in responses]:
        raise UsageError(
            f"The error budget names {odd[0]!r}, which is not a fitted response. "
            f"{suggest(odd[0], responses)}"
        )


def _coding(
    factors: Sequence[Factor],
    planned: pd.DataFrame,
    used: pd.DataFrame,
    given: Mapping[str, Sequence[float]] | None,
    recipe: Recipe,
) -> Coding:
    """Found from all the runs planned, so that a missing result does not change it."""
    usual, mixture = detect_coding(factors, planned), recipe.mixture
    if mixture:
        if set(given or ()) & set(mixture.components):
            raise UsageError("A mixture is coded as pseudo-components. Leave its coding out.")
        usual = scheffe.pseudo_components(factors, mixture, usual)
    if not given:
        return usual
    pairs = {name: (centre, usual.step[name]) for name, centre in usual.centre.items()}
    coding = given_coding(factors, {**pairs, **given})
    if len(used):
        anyway, aliases = (
            Layout(factors, each, used, recipe.degree, terms=recipe.terms, mixture=mixture).aliases
            for each in (usual, coding)
        )
        if lost := [term for term in aliases if term not in anyway]:
            raise UsageError(
                f"In the coding requested, round-off hides {listed(lost)}. Put each centre nearer "
                "the runs, or leave the coding out: natural coefficients are given anyway."
            )
    return coding
