"""What to beware of in a fit, in sentences."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from doe.design import listed
from doe.terms import feature_names, term_names
from reports.fit.findings import NO_PURE_ERROR, chain_text, is_noiseless, p_is
from surrogates.analysis import ResponseFit
from surrogates.analysis.runs import runs_named
from surrogates.pruning import SIGNIFICANCE

_MAX_ALIASES_NAMED = 8
_HIGH_VIF = 10
_FAR_CORNERS = 3  # times the standard error at the runs
_POOR_PREDICTED_R2 = 0.5
_SLACK = 0.05  # per cent

Check = Callable[[ResponseFit], Iterator[str]]


def table_warnings(fits: Sequence[ResponseFit]) -> list[str]:
    """Everything to beware of in the fits of one table."""
    checks = [_lone_levels, *_OF_THE_DESIGN, _degeneracy, _budget, _collinearity, _replicates]
    checks += [_adequacy, _omitted, _bounds, _influence]
    warnings = _gathered({fit.response.name: fit for fit in fits}, checks)
    stretch = max((fit.corner_stretch for fit in fits if not fit.is_exact), default=1)
    if stretch > _FAR_CORNERS:
        warnings.append(
            "The corners of the factors' ranges lie far outside the runs. Predictions there are up "
            f"to {stretch:.0f} times less certain, and the leave-one-out error does not cover them."
        )
    return warnings


def design_warnings(regions: Sequence[Sequence[ResponseFit]], deterministic: bool) -> list[str]:
    """The same for a study, whose accuracy is measured on fresh runs and needs no warning here."""
    checks = [*_OF_THE_DESIGN, _budget]
    if len(regions) == 1:
        checks += [] if deterministic else [_degeneracy, _adequacy, _omitted, _bounds, _influence]
        return _gathered({fit.response.name: fit for fit in regions[0]}, checks)
    places: dict[str, list[int]] = {}
    for number, fits in enumerate(regions, 1):
        for sentence in _gathered({fit.response.name: fit for fit in fits}, checks):
            places.setdefault(sentence, []).append(number)
    return [
        f"In {runs_named(pd.Index(numbers, name='region'))}: {sentence}"
        for sentence, numbers in places.items()
    ]


def _gathered(fits: Mapping[str, ResponseFit], checks: Sequence[Check]) -> list[str]:
    """Each finding once, after the responses that it concerns."""
    found: dict[str, list[str]] = {}
    for check in checks:
        for name, fit in fits.items():
            for finding in check(fit):
                found.setdefault(finding, []).append(name)
    return [
        f"{'All responses' if len(names) == len(fits) > 2 else listed(names)}: {finding}."
        for finding, names in found.items()
    ]


def _lone_levels(fit: ResponseFit) -> Iterator[str]:
    for name in (factor.name for factor in fit.layout.factors if factor.levels):
        if len(lone := fit.layout.points[name].drop_duplicates(keep=False)):
            yield (
                f"the level of {name} in {runs_named(lone.index)} is in no other run "
                f"({listed(list(map(repr, lone)))}). Check its spelling"
            )


def _selection(fit: ResponseFit) -> Iterator[str]:
    layout = fit.layout
    if fit.method == "forward":
        yield (
            "the runs cannot bear a full quadratic, so its terms were chosen by forward selection "
            "with heredity. Other terms may fit as well, and the p-values flatter the chosen ones"
        )
    elif fit.method == "lenth":
        yield (
            "the runs leave no error to test against, so the terms were chosen by Lenth's test. "
            "The p-values take the other effects for noise, and flatter the chosen ones"
        )
    if layout.unseen and not layout.centres:
        yield (
            f"the model lacks {listed(layout.unseen)}, which the runs have too few levels to "
            "show. Runs between the levels would tell whether the response bends there"
        )


def _curvature(fit: ResponseFit) -> Iterator[str]:
    test, centres = fit.curvature, fit.layout.centres
    if centres is None or fit.is_constant:
        return
    first, *others = sorted(term_names(feature_names(fit.layout.factors), centres.terms))
    squares = f"the runs cannot tell {listed(others)} from {first}"
    if test is None:
        yield f"{squares}, so no one square can be credited with the curvature. Add axial runs"
    elif fit.shares_curvature or test.p <= SIGNIFICANCE:
        side = "above" if test.difference > 0 else "below"
        figures = f" (t = {test.t:.4g}, {p_is(test.p)})" if np.isfinite(test.p) else ""
        model = "shares it equally among the factors" if fit.shares_curvature else "leaves it out"
        yield (
            f"the test of curvature puts the centre runs {abs(test.difference):.4g} {side} the "
            f"corners{figures}. As {squares}, the model {model}, and between the corners its "
            "predictions and optimum are a guess. Add axial runs"
        )


def _aliasing(fit: ResponseFit) -> Iterator[str]:
    if chains := sorted(fit.aliases, key=lambda chain: chain[0] not in fit.terms):
        first, second = (name.removeprefix("-") for name in chains[0][:2])
        yield (
            f"the runs cannot tell {second} from {first}, or any terms of one alias chain apart: "
            f"{_some([chain_text(chain) for chain in chains])}. A term of the model carries the "
            "effect of its whole chain. Further runs, such as a fold-over, would separate them"
        )
    chained = {name.removeprefix("-") for chain in chains for name in chain}
    others = {
        name: carriers for name, carriers in fit.layout.aliases.items() if name not in chained
    }
    if fit.method == "forward":  # which has said so of the higher terms
        main = fit.layout.candidates.names[fit.layout.candidates.degrees <= 1]
        others = {name: carriers for name, carriers in others.items() if name in main}
    if others:
        parts = [f"{name} from {listed(c, 3) or 'zero'}" for name, c in others.items()]
        yield (
            f"the runs cannot tell {_some(parts)}. Each such aliased term is left out, and the "
            "others carry its effect. Add runs at other settings, or choose fewer terms"
        )


def _some(parts: Sequence[str]) -> str:
    more = len(parts) - _MAX_ALIASES_NAMED
    return "; ".join([*parts[:_MAX_ALIASES_NAMED], f"and {more} more"] if more > 1 else parts)


def _whole_plots(fit: ResponseFit) -> Iterator[str]:
    layout = fit.layout
    if layout.blocks is not None and len(layout.block_levels) > 1:
        steady = (layout.points.groupby(layout.block_of).nunique() == 1).all()
        if steady.any():
            yield (
                f"{listed(list(steady.index[steady]))} never changes within a block, so fixed "
                f"blocks hide its effect. Name {layout.blocks.name} as the whole plot instead"
            )
    if layout.plots and not fit.is_exact and len(untested := fit.effects.query("f != f").index):
        yield (
            f"the whole plots leave no error to test {listed(list(untested))} against, and "
            "predictions have no intervals. Repeat whole plots, or choose fewer terms"
        )


def _omitted(fit: ResponseFit) -> Iterator[str]:
    if (lenth := fit.lenth) and not fit.anova["df"].get("pure_error"):
        sure = lenth.effects.index[lenth.effects.abs() > lenth.simultaneous_margin]
        known = {
            *fit.effects.index,
            *(n.removeprefix("-") for c in fit.aliases if c[0] in fit.terms for n in c),
        }
        if lacking := [effect for effect in sure if effect not in known]:
            yield f"Lenth's test finds {listed(lacking)} active. Add that to the terms"


def _bounds(fit: ResponseFit) -> Iterator[str]:
    """A share that was measured between 0 and 100 % must not be predicted beyond that."""
    if fit.response.unit == "%" and 0 <= fit.measured.min() <= fit.measured.max() <= 100:
        furthest = max(fit.predicted_range, key=lambda value: abs(value - 50))
        if not -_SLACK <= furthest <= 100 + _SLACK:
            yield (
                f"the model reaches {furthest:.4g} % within the ranges. "
                "If it cannot leave 0 to 100 %, fit it with the transform logit"
            )


def _degeneracy(fit: ResponseFit) -> Iterator[str]:
    if fit.is_constant:
        yield "constant over the runs, so the model is that constant, and R² is undefined"
    elif not fit.degrees_of_freedom:
        yield (
            "with as many terms as runs, the model passes through every run whatever the truth. "
            "Nothing is left to test or validate it with. Add runs, or choose fewer terms"
        )
    elif fit.is_exact:
        yield "the fit is exact. With no error to test against, t, F and p are undefined"


def _budget(fit: ResponseFit) -> Iterator[str]:
    if fit.error_budget is not None and fit.worst_residual > fit.error_budget:
        yield (
            f"even with all its terms, the polynomial misses the error budget of "
            f"{fit.error_budget:g}. Raise the degree or the budget, or narrow the ranges"
        )


def _collinearity(fit: ResponseFit) -> Iterator[str]:
    inflation = fit.coefficients["vif"]
    if len(inflated := inflation[inflation > _HIGH_VIF]) and not fit.is_exact:
        yield (
            f"collinear terms (VIF up to {inflated.max():.3g}) make the coefficients of "
            f"{listed(list(inflated.index), 4)} uncertain one by one, if not together"
        )


def _replicates(fit: ResponseFit) -> Iterator[str]:
    if is_noiseless(fit) and not fit.is_exact:
        yield f"the replicates agree exactly, as a deterministic solver's do, so {NO_PURE_ERROR}"


def _adequacy(fit: ResponseFit) -> Iterator[str]:
    if fit.is_exact:
        return
    if fit.lack_of_fit_p <= SIGNIFICANCE:
        yield (
            f"lack of fit is significant ({p_is(fit.lack_of_fit_p)}): the model misses the runs by "
            "more than replicates differ. Try a higher degree, a transformation or narrower ranges"
        )
    if fit.effects.empty:
        yield "no term is left after pruning, so the model is only the mean"
    elif fit.predicted_r2 < _POOR_PREDICTED_R2:
        yield f"predicted R² is only {fit.predicted_r2:.2f}: the model predicts new runs poorly"


def _influence(fit: ResponseFit) -> Iterator[str]:
    from scipy.special import stdtr

    runs = fit.diagnostics
    if fit.degrees_of_freedom and (alone := runs["leave_one_out"].isna()).any():
        others = "whole plots" if fit.layout.plots else "runs"
        yield (
            f"the other {others} cannot predict {runs_named(runs.index[alone])} (leverage 1), so "
            "PRESS is undefined, and the leave-one-out errors cover only the rest"
        )
    if fit.is_exact or is_noiseless(fit):
        return
    # Bonferroni's bound: with normal errors, at most one fit in twenty has such a run.
    chance = 2 * len(runs) * stdtr(fit.degrees_of_freedom - 1, -runs["studentized"].abs())
    if (odd := chance < SIGNIFICANCE).any():
        yield (
            f"the other runs do not explain {runs_named(runs.index[odd])} (studentized residual "
            f"up to {runs['studentized'].abs().max():.3g}). Check for a slip; no outlier is removed"
        )


_OF_THE_DESIGN = (_selection, _curvature, _aliasing, _whole_plots)
