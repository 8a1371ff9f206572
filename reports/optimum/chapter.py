"""The tables and charts of an optimisation, under its sentences."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from reports.chapter import Block, Chapter, Table
from reports.names import words
from reports.optimum.figures import front_charts, map_chart
from reports.optimum.text import optimum_text, settings
from surrogates.optimization.optimum import Aim, Case, Optimum, Units, optima_table


def optimum_chapter(
    cases: Sequence[Case], aims: Sequence[Aim], units: Units, doubts: Sequence[str] = ()
) -> Chapter:
    """The whole chapter. A traded-off constraint is the last aim."""
    goals = [aim.name for aim in aims]
    blocks: list[Block] = []
    if len(cases) == 1 and not cases[0].is_front:
        blocks += _single_tables(cases[0].optima[0], units)
    if (len(cases) > 1 or cases[0].rivals) and not any(case.is_front for case in cases):
        blocks.append(_overview(cases, goals, units))
    for case in cases:
        where = f" With {settings(case.fixed, units)}." if case.fixed else ""
        marked = {} if case.is_front else {"best": case.optima[0], **case.rivals}
        if len(case.front) > 1:
            blocks += front_charts(case.front, goals, marked, units, where)
        if case.front:
            blocks.append(Table(f"The Pareto front.{where}", _table(case.front, goals, units)))
        blocks += [map_chart(plane, aims[0], marked, units, where) for plane in case.maps]
    return replace(optimum_text(cases, aims, units, doubts), blocks=blocks)


def _single_tables(optimum: Optimum, units: Units) -> list[Block]:
    factors = pd.DataFrame(
        {
            "factor": words(name),
            "value": value,
            "unit": units[name],
            "bound": optimum.active_bounds.get(name, "" if name in optimum.free else "fixed"),
        }
        for name, value in optimum.factors.items()
    )
    responses = pd.DataFrame(
        {"response": words(name), "predicted": value}
        | ({"confirmed": optimum.confirmed[name]} if optimum.confirmed else {})
        | {"unit": units.get(name, "")}
        for name, value in optimum.predicted.items()
    )
    refitted = " The prediction is the surrogate's after a local refit." * bool(optimum.refits)
    return [
        Table(f"The {'recommended' if optimum.sound else 'closest'} settings.", factors),
        Table(f"The results there.{refitted}", responses),
    ]


def _overview(cases: Sequence[Case], goals: Sequence[str], units: Units) -> Table:
    rows = [row for case in cases for row in [("best", case.optima[0]), *case.rivals.items()]]
    table = _table([optimum for _, optimum in rows], goals, units)
    table.insert(0, "choice", [name for name, _ in rows], allow_duplicates=True)
    table["active bounds"] = [words(", ".join(optimum.active_bounds)) for _, optimum in rows]
    return Table("Each recommendation, and what it is compared with.", table)


def _table(optima: Sequence[Optimum], goals: Sequence[str], units: Units) -> pd.DataFrame:
    def heading(column: str) -> str:
        unit = units.get(column.removesuffix(" predicted").removesuffix(" confirmed"))
        return words(column) + (f" [{unit}]" if unit else "")

    return optima_table(optima, goals).rename(columns=heading)
