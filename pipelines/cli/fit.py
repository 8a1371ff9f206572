"""The command that fits a table of runs."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import pipelines
from pipelines.cli import options
from pipelines.cli.options import (
    Folder,
)
from pipelines.cli.terminal import finish
from pipelines.errors import UsageError


def fit(
    table: Annotated[Path, Argument(help="A CSV, TSV or xlsx table with a row a run.")],
    factors: Annotated[str, Option(metavar="A,B", help="The columns that were varied.")],
    responses: Annotated[str, Option(metavar="Y,Z", help="The columns to model.")],
    output: Folder,
    block: Annotated[str | None, Option(metavar="COL", help="The column of blocks.")] = None,
    degree: Annotated[int, Option(metavar="N", help="Of the polynomial.")] = 2,
    prune: Annotated[
        Literal["none", "single", "backward"], Option(help="How to drop insignificant terms.")
    ] = "backward",
    hierarchy: Annotated[
        bool | None,
        Option(help="Keep the terms that a kept term contains. On, but for --prune single."),
    ] = None,
    error_budget: Annotated[
        list[str] | None,
        Option(metavar="Y=ERROR", help="Prune to this error instead. May be repeated."),
    ] = None,
    coding: Annotated[
        list[str] | None,
        Option(metavar="A=CENTRE,STEP", help="A factor's coded units. May be repeated."),
    ] = None,
    categorical: Annotated[
        str, Option(metavar="A,B", help="Factors whose numbers only name levels.")
    ] = "",
    log: Annotated[str, Option(metavar="A,B", help="Factors to fit in their logarithm.")] = "",
    at: Annotated[
        Path | None, Option(metavar="FILE", help="Points at which to write intervals.csv.")
    ] = None,
) -> None:
    """Fit and analyse response surfaces for a table of runs.

    \b
    Example:
      rotasurf fit runs.xlsx --factors time,temperature --responses yield -o runs/fit
    """
    budgets = {
        y: _numbers("--error-budget", t, 1)[0]
        for y, t in options.pairs(error_budget, "--error-budget").items()
    }
    codings = {a: _numbers("--coding", t, 2) for a, t in options.pairs(coding, "--coding").items()}
    result = pipelines.fit(
        table,
        options.names(factors),
        options.names(responses),
        block=block,
        degree=degree,
        prune=prune,
        hierarchy=hierarchy,
        error_budget=budgets or None,
        coding={name: (centre, step) for name, (centre, step) in codings.items()} or None,
        categorical=options.names(categorical),
        log=options.names(log),
    )
    if at:
        pipelines.write_table(result.intervals(at), output / "intervals.csv")
    title = f"Response surfaces for {table.name}"
    finish(result, pipelines.save(output, title, result, surrogate=result.surrogate))


def _numbers(flag: str, text: str, count: int) -> list[float]:
    values = [options.value(item) for item in options.names(text)]
    if len(values) != count or not all(type(value) in (int, float) for value in values):
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise UsageError(f"{flag} takes {wanted} after the name, not {text!r}.")
    return values
