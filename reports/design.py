"""A design's chapter: what it costs, and where in the range its model can be trusted."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from doe.aliasing import Aliasing, aliases
from doe.design import Design, listed
from doe.factors import Factor
from doe.quality import Quality, design_quality
from doe.terms import asked_terms
from doe.whole_plots import WHOLE_PLOT, whole_plot_terms
from reports.chapter import Block, Chapter, Chart, Table
from reports.style import BLUE, GREY, factor_axis, new_figure

_MOST_REGIONS = 4  # that are assessed: regions differ only by their seeds and constraints
_MOST_MARKERS = 2000
_CHAINS = "Main effects and two-factor interactions that the runs cannot tell apart:"
_LOW_SPAN = 0.5
_FULL_LEVERAGE = 1 - 1e-6


def design_chapter(design: Design) -> Chapter:
    """The runs, efficiency, leverage, prediction variance and span of a design."""
    if not design.degree:  # it is meant for no polynomial
        return Chapter("Design", [_size(design)], blocks=[Table("The factors.", _spans(design))])
    count = len(design.regions)
    numbers = np.linspace(1, count, min(count, _MOST_REGIONS)).round().astype(int).tolist()
    qualities = {number: design_quality(design, number) for number in numbers}
    worst = max(numbers, key=lambda number: round(qualities[number].worst_variance, 6))
    quality = qualities[worst]
    blocks: list[Block] = [Table("The factors, and the values that the runs take.", _spans(design))]
    if count > 1:
        blocks.append(Table("The quality of the regions that were assessed.", _compared(qualities)))
    numeric = [factor for factor in design.factors if not factor.levels]
    if len(numeric) > 1:
        caption = "The runs in the first two numeric factors. One marker may hide several."
        blocks.append(Chart(caption, _layout(design, *numeric[:2])))
    caption = (
        "The share of the range that is predicted with at most a given variance. "
        "Low and flat is best. Below the dashed line, a prediction is surer than one run."
    )
    blocks.append(Chart(caption, _variance_curve(quality)))
    scope = f"In region {worst}, the weakest of {len(numbers)} assessed, " if count > 1 else ""
    answers, warnings = [_size(design)], _warnings(design, quality)
    if aliasing := _aliasing(design):
        answers += _alias_answers(aliasing)
        if aliasing.chains:
            chains = pd.DataFrame({"alias chain": aliasing.chains})
            blocks.insert(1, Table(_CHAINS, chains))
    if design.hard_to_change:
        sentence, spare = _whole_plots(design)
        answers.append(sentence)
        if spare < 2:
            warnings.append(
                f"The whole plots leave {max(spare, 0)} degrees of freedom to test "
                f"{listed(design.hard_to_change)} against. Add replicates or whole plots."
            )
    return Chapter("Design", [*answers, *_merits(design, quality, scope)], warnings, blocks)


def alias_text(design: Design) -> str:
    """The alias table for a terminal, or "" if there is none."""
    aliasing = _aliasing(design)
    return "\n  ".join([_CHAINS, *aliasing.chains]) + "\n\n" if aliasing and aliasing.chains else ""


def _aliasing(design: Design) -> Aliasing | None:
    if not design.description.startswith(("two-level", "Plackett")):
        return None
    return aliases(design.regions[0], design.by_region(design.points)[0])


def _alias_answers(aliasing: Aliasing) -> list[str]:
    if aliasing.resolution:
        words = ", ".join(f"{n} of length {k}" for k, n in list(aliasing.word_counts.items())[:3])
        return [
            f"Its resolution is {aliasing.resolution}, and its shortest words are {words}.",
            f"Generators: {'; '.join(aliasing.generators)}.",
        ]
    return [
        f"Up to {_percent(aliasing.partial)} of a two-factor interaction passes into a main effect."
    ] * bool(aliasing.partial)


def _whole_plots(design: Design) -> tuple[str, int]:
    """A sentence, and the degrees of freedom that the error between whole plots has."""
    points, hard = design.by_region(design.points)[0], design.hard_to_change
    exponents = asked_terms(design.factors, design.degree, design.terms, design.mixture)
    plots, blocks = points[WHOLE_PLOT].nunique(), len(set(points.get("block", [1])))
    sentence = (
        f"The runs form {plots} whole plots. Set {listed(hard)} anew for each, and only then."
    )
    return sentence, plots - blocks + 1 - whole_plot_terms(design.factors, hard, exponents)


def _size(design: Design) -> str:
    runs, regions = len(design.points), len(design.regions)
    distinct = len(design.points.drop_duplicates([factor.name for factor in design.factors]))
    repeats = f" at {distinct:,} distinct points" if distinct < runs else ""
    divided = f", in {regions} regions, each" if regions > 1 else ":"
    return f"The design has {runs:,} runs{repeats}{divided} a {design.description}."


def _merits(design: Design, quality: Quality, scope: str) -> list[str]:
    efficiency = f"G-efficiency {_percent(quality.g_efficiency)}"
    if np.isfinite(quality.d_efficiency):
        efficiency = f"D-efficiency is {_percent(quality.d_efficiency)} and {efficiency}"
    else:
        efficiency = efficiency.replace(" ", " is ", 1)
    model = "the model" if design.terms else f"a polynomial of degree {design.degree}"
    return [
        f"{scope}{efficiency} of the best possible for {model} with {quality.terms} terms.",
        f"Leverage is {quality.leverage.mean():.2f} on average and {quality.leverage.max():.2f} "
        f"at most. Prediction variance is {quality.variances.mean():.3g} times that of one run "
        f"on average over the range, and {quality.worst_variance:.3g} times at worst.",
        f"The runs span {_percent(quality.share_spanned)} of the range's volume.",
    ]


def _warnings(design: Design, quality: Quality) -> list[str]:
    warnings = []
    if quality.share_spanned < _LOW_SPAN:
        warnings.append(
            "A model fitted to this design alone extrapolates over most of the range, above all in "
            'its corners. If they matter, use alpha = "face" or kind = "d-optimal".'
        )
    if not quality.spare_runs:
        warnings.append("No run is spare, so the fit's error cannot be estimated. Add runs.")
    elif lone := int((quality.leverage > _FULL_LEVERAGE).sum()):
        warnings.append(
            f"Leverage is 1 at {lone} of the runs: an error there leaves no residual, and the "
            "model cannot be fitted if one of them fails. Add centre runs or replicates."
        )
    beyond = [
        f.name
        for f in design.factors
        if not f.levels and not design.points[f.name].between(f.low, f.high).all()
    ]
    if beyond:
        warnings.append(f"Some runs lie outside the range of {listed(beyond)}.")
    return warnings


def _percent(share: float) -> str:
    return f"{100 * share:.0f} %" if share >= 0.0995 else f"{100 * share:.1f} %"


def _spans(design: Design) -> pd.DataFrame:
    def row(factor: Factor) -> dict[str, object]:
        values = design.points[factor.name]
        ends = f"{factor.low:.6g} to {factor.high:.6g}"
        return {
            "factor": factor.name,
            "unit": factor.unit,
            "range": ", ".join(factor.levels) or ends,
            "lowest run": np.nan if factor.levels else values.min(),
            "highest run": np.nan if factor.levels else values.max(),
            "values": values.nunique(),
        }

    return pd.DataFrame(map(row, design.factors))


def _compared(qualities: dict[int, Quality]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "region": number,
            "runs": quality.runs,
            "D-efficiency [%]": 100 * quality.d_efficiency,
            "highest leverage": quality.leverage.max(),
            "worst variance": quality.worst_variance,
            "spanned [%]": 100 * quality.share_spanned,
        }
        for number, quality in qualities.items()
    )


def _layout(design: Design, across: Factor, up: Factor) -> Figure:
    figure, axes = new_figure()
    points = design.points[[across.name, up.name]].drop_duplicates()
    points = points.iloc[:: len(points) // _MOST_MARKERS + 1]
    axes.plot(*points.to_numpy().T, "o", color=BLUE, markersize=4 if len(points) < 200 else 2)
    outline = [across.low, across.high, across.high, across.low], [up.low] * 2 + [up.high] * 2
    axes.fill(*outline, fill=False, edgecolor=GREY, linewidth=0.8)
    factor_axis(axes, "x", across)
    factor_axis(axes, "y", up)
    return figure


def _variance_curve(quality: Quality) -> Figure:
    figure, axes = new_figure()
    shares = np.linspace(0, 100, 201)
    axes.plot(shares, np.percentile(np.r_[quality.variances, quality.worst_variance], shares))
    axes.axhline(1, color=GREY, linestyle="--", linewidth=0.8)
    axes.set(xlabel="share of the range [%]", ylabel="prediction variance [one run's]")
    axes.set(xlim=(0, 100), ylim=(0, None))
    return figure
