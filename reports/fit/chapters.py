"""The report's chapters on fitted polynomials."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from reports.chapter import Block, Chapter, Chart, Code, Table
from reports.fit import figures, findings
from reports.fit.text import answers, coding_lines, tests
from reports.surrogate import surrogate_chapters
from reports.surrogate_figures import difference_unit
from surrogates.analysis import Layout, ResponseFit
from surrogates.analysis.pooling import pooled_figures
from surrogates.analysis.printing import p_text, scale_text, share_text
from surrogates.surrogate import Surrogate

_MAX_DRAWN = 4  # responses that get figures
_MAX_DRAWN_OF_REGIONS = 2
_MAX_RUNS_SHOWN = 10
_TITLES = {"low": "95 % low", "high": "95 % high", "vif": "VIF", "ss": "SS", "ms": "MS", "f": "F"}


def table_chapters(
    fits: Sequence[ResponseFit], surrogate: Surrogate, warnings: Sequence[str]
) -> list[Chapter]:
    """The whole analysis of a table of runs."""
    overview: list[Block] = [_overview([fits]), _coding(fits[0].layout)]
    chapters = [Chapter("The fit", answers(fits), warnings, overview)]
    for place, fit in enumerate(fits):
        drawn = place < _MAX_DRAWN
        blocks = _essentials(fit, drawn, not findings.is_noiseless(fit))
        blocks += [*_checks(fit, drawn), *_canonical(fit), *_ridges(fit)]
        chapters.append(Chapter(f"Analysis of {fit.response.name}", blocks=blocks))
    return chapters + list(surrogate_chapters(surrogate, _in_first_block(fits)))


def design_chapters(
    regions: Sequence[Sequence[ResponseFit]], warnings: Sequence[str], deterministic: bool
) -> list[Chapter]:
    """The analysis of a study's design. Of several regions, only the worst is shown in full."""
    blocks: list[Block] = [_overview(regions)]
    if deterministic:
        blocks.append(f"The simulator is deterministic, so {findings.NO_PURE_ERROR}.")
    overview = Chapter("Polynomials fitted to the design", warnings=warnings, blocks=blocks)
    if len(regions) == 1:
        details = [
            Chapter(
                f"Analysis of {fit.response.name}",
                blocks=_essentials(fit, place < _MAX_DRAWN, not deterministic) + _canonical(fit),
            )
            for place, fit in enumerate(regions[0])
        ]
        said = [sentence for fit in regions[0] for sentence in findings.special_tests(fit)]
        blocks.append(_coding(regions[0][0].layout))
        return [replace(overview, answers=said, blocks=blocks), *details]
    details = []
    for fits in list(zip(*regions, strict=True))[:_MAX_DRAWN_OF_REGIONS]:
        worst = int(np.argmax([fit.worst_residual for fit in fits]))
        fit = fits[worst]
        opening = (
            f"What follows holds only in region {worst + 1}, which has the largest residual of "
            f"{fit.response.name}. Every region's coefficients are in coefficients.csv."
        )
        own = [opening, *_essentials(fit, True, not deterministic), _coding(fit.layout)]
        details.append(Chapter(f"Analysis of {fit.response.name}", blocks=own))
    return [replace(overview, blocks=[*blocks, _region_table(regions)]), *details]


def _overview(regions: Sequence[Sequence[ResponseFit]]) -> Table:
    rows = []
    for fits in zip(*regions, strict=True):
        pooled, counts = pooled_figures(fits), sorted({len(fit.terms) for fit in fits})
        shares = {"R²": "r2", "adjusted R²": "adjusted_r2", "predicted R²": "predicted_r2"}
        rows.append(
            {
                "response": fits[0].response.name,
                "fitted as": scale_text(fits[0].response) if fits[0].response.transform else None,
                "runs": pooled["runs"],
                "terms": f"{counts[0]} to {counts[-1]}" if len(counts) > 1 else counts[0],
                **{
                    title: share_text(pooled[key]) if np.isfinite(pooled[key]) else None
                    for title, key in shares.items()
                },
                "PRESS": pooled["press"],
                "residual SD": pooled["residual_sd"],
                "worst residual": max(fit.worst_residual for fit in fits),
                "unit": difference_unit(fits[0].response) or None,
                "lack-of-fit p": p_text(pooled["lack_of_fit_p"]) or None,
            }
        )
    over = f", over all {len(regions)} regions" if len(regions) > 1 else ""
    caption = f"The fit to its own runs{over}. Between and beyond the runs, errors can be larger."
    return Table(caption, pd.DataFrame(rows).dropna(axis=1, how="all"))


def _region_table(regions: Sequence[Sequence[ResponseFit]]) -> Table:
    boxes = [fits[0].layout.factors for fits in regions]
    columns: dict[str, list] = {"region": list(range(1, len(regions) + 1))}
    for ranges in zip(*boxes, strict=True):
        if len(set(ranges)) > 1:
            spans = [f"{f.low:.4g} to {f.high:.4g}" for f in ranges]
            columns[_titled(ranges[0].name, ranges[0].unit)] = spans
    for fits in zip(*regions, strict=True):
        title = _titled(fits[0].response.name, difference_unit(fits[0].response))
        columns[title] = [fit.worst_residual for fit in fits]
    return Table("Each region's ranges, and its worst residuals.", pd.DataFrame(columns))


def _titled(name: str, unit: str) -> str:
    return name.replace("_", " ") + (f" [{unit}]" if unit else "")


def _coding(layout: Layout) -> Code:
    return Code(f"Coded units ({layout.coding.basis}).", "\n".join(coding_lines(layout)))


def _shown(caption: str, table: pd.DataFrame) -> Table:
    """Without empty columns, and with p-values and titles as they are printed."""
    rows = table.dropna(axis=1, how="all")
    if "p" in rows:
        rows = rows.assign(p=[p_text(p) or None for p in rows["p"]])
    rows = rows.rename(columns=lambda name: _TITLES.get(name, name.replace("_", " ")))
    return Table(caption, rows.reset_index(allow_duplicates=True))


def _essentials(fit: ResponseFit, drawn: bool, tested: bool) -> list[Block]:
    """The equation, the effects, the residuals, the coefficients and the ANOVA."""
    if fit.is_constant:
        return [findings.quality(fit)]
    blocks: list[Block] = [
        Code(f"The fitted equation{findings.in_block(fit.layout)}.", fit.equation())
    ]
    blocks += _screening(fit, drawn)
    if fit.is_exact:
        blocks.append("The polynomial passes through every run: there are no residuals to test.")
    elif drawn:
        blocks += _residual_charts(fit, tested)
    pruned = f" Pruned: {', '.join(fit.pruned)}." if 0 < len(fit.pruned) <= 12 else ""
    caption = "Analysis of variance. Each source is tested after those above it."
    if fit.layout.plots:
        caption = "Each effect against its own error, with Kenward and Roger's degrees of freedom."
    effects = set(fit.effects.index)
    anova = fit.anova.rename(index=lambda row: row if row in effects else row.replace("_", " "))
    return [
        *blocks,
        _shown(f"Coefficients in coded units.{pruned}", fit.coefficients),
        _shown(caption, anova),
        *(_shown(*test) for test in tests(fit)),
    ]


def _screening(fit: ResponseFit, drawn: bool) -> list[Block]:
    """Lenth's test, the alias chains and the test of curvature."""
    blocks: list[Block] = []
    if fit.lenth and drawn:
        caption = (
            "Half-normal plot. Noise follows the line, and active effects lie beyond Lenth's "
            "margin. An effect is the mean at the high level less that at the low."
        )
        blocks.append(Chart(caption, figures.half_normal_figure(fit.lenth, _fitted_unit(fit))))
        largest = fit.lenth.table().head(figures.MAX_BARS)
        blocks.append(_shown("Lenth's test of the largest effects.", largest))
    if fit.aliases:
        caption = (
            "Alias chains. The first term stands for its chain, and carries the effect of all."
        )
        blocks.append(Code(caption, "\n".join(" = ".join(chain) for chain in fit.aliases)))
    if fit.curvature:
        index = pd.Index(["centre less corners"], name="test")
        blocks.append(_shown("Curvature.", pd.DataFrame([asdict(fit.curvature)], index)))
    return blocks


def _fitted_unit(fit: ResponseFit) -> str:
    return "transformed" if fit.response.transform else difference_unit(fit.response)


def _residual_charts(fit: ResponseFit, tested: bool) -> list[Block]:
    charts: list[Block] = []
    if count := fit.effects["f"].count():
        which = f"the {figures.MAX_BARS} largest of " if count > figures.MAX_BARS else ""
        caption = f"Pareto chart of {which}the effects kept, each over its standard error."
        charts.append(Chart(caption, figures.pareto_figure(fit, tested)))
    caption = "Residuals. A curve points to a missing term, and a funnel to a transformation."
    charts.append(Chart(caption, figures.residual_figure(fit, _fitted_unit(fit))))
    if fit.diagnostics["studentized"].notna().any():
        caption = "Normal plot. Random, normal errors follow the line."
        charts.append(Chart(caption, figures.normal_figure(fit)))
    if tested:
        figure = figures.residual_figure(fit, _fitted_unit(fit), in_order=True)
        charts.append(Chart("Residuals in the order of the runs. A trend points to drift.", figure))
    return charts


def _checks(fit: ResponseFit, drawn: bool) -> list[Block]:
    """Natural coefficients, influential runs and Box-Cox."""
    if fit.is_constant:
        return []
    blocks: list[Block] = [_shown("Coefficients in natural units.", fit.natural_coefficients)]
    if fit.is_exact:
        return blocks
    runs = fit.diagnostics.sort_values("cooks_distance", ascending=False, na_position="first")
    caption = "The most influential runs. A Cook's distance above 1 deserves a second look."
    shown = runs.head(_MAX_RUNS_SHOWN).rename(columns={"cooks_distance": "Cook's distance"})
    blocks.append(_shown(caption, shown))
    verdict = findings.transformation(fit)
    if drawn and fit.box_cox and not findings.is_noiseless(fit):
        caption = f"{verdict} Powers above the dashed line are plausible."
        return [*blocks, Chart(caption, figures.box_cox_figure(fit.box_cox))]
    return [*blocks, verdict]


def _canonical(fit: ResponseFit) -> list[Block]:
    if fit.canonical is None:
        return [] if fit.is_constant else [findings.shape(fit)]
    caption = (
        "Canonical analysis: the surface's axes, in coded units. It curves up along an axis with "
        "a positive eigenvalue, and down along one with a negative."
    )
    return [findings.shape(fit), Table(caption, fit.canonical.reset_index(allow_duplicates=True))]


def _ridges(fit: ResponseFit) -> list[Block]:
    blocks: list[Block] = []
    factors, response = fit.layout.factors, fit.response
    titles = {factor.name: _titled(factor.name, factor.unit) for factor in factors}
    titles["predicted"] = _titled("predicted", response.unit)
    for goal in ("maximum", "minimum"):
        if (path := fit.ridge_path(goal=goal)) is not None:
            caption = f"Ridge path: the {goal} of {response.name} at each coded radius."
            rows = path.iloc[::2].rename(columns=titles | {"std_error": "std error"})
            blocks.append(Table(caption, rows.reset_index(allow_duplicates=True)))
    return blocks


def _in_first_block(fits: Sequence[ResponseFit]) -> pd.DataFrame:
    """The runs, as the surrogate should predict them."""
    points = pd.concat([fit.layout.points for fit in fits])
    points = points[~points.index.duplicated()]
    for fit in fits:
        points[fit.response.name] = fit.in_first_block()
    return points
