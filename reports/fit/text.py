"""The fits of a table, for a terminal."""

from collections.abc import Iterator, Sequence

import pandas as pd

from reports.chapter import Chapter
from reports.display import plain_text
from reports.fit import findings
from surrogates.analysis import Layout, ResponseFit
from surrogates.analysis.printing import table_text


def coding_lines(layout: Layout) -> list[str]:
    """What each factor stands for in the coded coefficients."""
    formulas = layout.coding.formulas(layout.factors)
    return [
        f"{f.name}: each level against {f.levels[0]}"
        if f.levels
        else f"{f.name}: {formulas[f.name]}"
        for f in layout.factors
    ]


def answers(fits: Sequence[ResponseFit]) -> list[str]:
    """How well each response is fitted, and any stationary point among the runs."""
    sentences = list(findings.reading(fits[0].layout))
    for fit in fits:
        near = fit.stationary_point is not None and fit.stationary_point.inside
        sentences.append(findings.quality(fit) + (f" {findings.shape(fit)}" if near else ""))
        sentences += findings.special_tests(fit)
    return sentences


def tests(fit: ResponseFit) -> Iterator[tuple[str, pd.DataFrame]]:
    """The tables of tests that say more than the coefficients do, with their captions."""
    if fit.is_exact:
        return
    if fit.layout.plots:
        if fit.pruned and fit.unpruned.degrees_of_freedom:
            yield "Each effect before pruning, against its own error.", fit.unpruned.effects
    elif len(fit.effects) and not fit.directions.all():
        yield "Each effect given all others, averaged over any levels (type III).", fit.effects


def fit_text(fits: Sequence[ResponseFit], warnings: Sequence[str]) -> str:
    """The coding and each response's tables. The answers come last, where the eye lands."""
    layout = fits[0].layout
    parts = ["\n  ".join([f"Coded units ({layout.coding.basis}):", *coding_lines(layout)])]
    parts += [_response_text(fit) for fit in fits if not fit.is_constant]
    parts.append(plain_text([Chapter("", answers(fits), warnings)]))
    return f"\n\n{'-' * 78}\n".join(parts)


def _response_text(fit: ResponseFit) -> str:
    tables = [f"{caption}\n{table_text(table)}\n" for caption, table in tests(fit)]
    notes = [f"Pruned: {', '.join(fit.pruned)}."] if fit.pruned else []
    if fit.aliases:
        notes.append("\n  ".join(["Alias chains:", *map(findings.chain_text, fit.aliases)]))
    if fit.canonical is not None:
        values = ", ".join(f"{value:.6g}" for value in fit.canonical.iloc[:, 0])
        notes.append(f"Eigenvalues: {values}.")
    if fit.stationary_point is None or not fit.stationary_point.inside:
        notes.append(findings.shape(fit))
    return "\n".join([f"{fit}\n", *tables, *notes, findings.transformation(fit)])
