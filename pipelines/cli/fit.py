"""The command that fits a table of runs."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import pipelines
from pipelines.cli import options
from pipelines.cli.options import Folder, Force
from pipelines.cli.terminal import finish
from pipelines.errors import UsageError


def fit(
    table: Annotated[Path, Argument(help="A CSV, TSV or xlsx table with a row a run.")],
    factors: Annotated[str, Option(metavar="A,B", help="The columns that were varied.")],
    responses: Annotated[str, Option(metavar="Y,Z", help="The columns to model.")],
    output: Folder,
    model: Annotated[
        str,
        Option(
            metavar="KIND",
            help="Or auto for the best, gaussian_process, chaos, network or piecewise.",
        ),
    ] = "polynomial",
    block: Annotated[str | None, Option(metavar="COL", help="The column of blocks.")] = None,
    whole_plot: Annotated[
        str | None,
        Option(
            "--whole-plot",
            "--random-block",
            metavar="COL",
            help="The column of whole plots, or of other random blocks.",
        ),
    ] = None,
    weights: Annotated[
        str | None, Option(metavar="COL", help="The column of weights, such as 1 / variance.")
    ] = None,
    degree: Annotated[int, Option(metavar="N", help="Of the polynomial.")] = 2,
    terms: Annotated[
        str | None,
        Option(metavar="A,B,A:B,A^2", help="Or linear, interactions, squares or quadratic."),
    ] = None,
    prune: Annotated[
        Literal["none", "single", "backward"] | None,
        Option(help="How to drop insignificant terms: backward, but none for a list of terms."),
    ] = None,
    hierarchy: Annotated[
        bool | None,
        Option(help="Keep the terms that a kept term contains. On, but for --prune single."),
    ] = None,
    error_budget: Annotated[
        list[str] | None,
        Option(metavar="Y=ERROR", help="Prune to this error instead. May be repeated."),
    ] = None,
    transform: Annotated[
        list[str] | None,
        Option(
            metavar="Y=SCALE",
            help="log, sqrt, logit, inverse or box-cox; without Y=, for all. May be repeated.",
        ),
    ] = None,
    mixture: Annotated[
        str | None,
        Option(metavar="A,B,C", help="Factors that sum to a total, or none. Usually recognised."),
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
    force: Force = False,
) -> None:
    """Fit and analyse response surfaces for a table of runs.

    \b
    Example:
      rotasurf fit runs.xlsx --factors time,temperature --responses yield -o runs/fit
    """
    from pipelines.folder import SURROGATE
    from pipelines.stages.fit.records import ANALYSES

    budgets = {
        y: _numbers("--error-budget", t, 1)[0]
        for y, t in options.pairs(error_budget, "--error-budget").items()
    }
    codings = {a: _numbers("--coding", t, 2) for a, t in options.pairs(coding, "--coding").items()}
    scales = [each for each in transform or () if "=" not in each]
    transforms = {name: scale for name in options.names(responses) for scale in scales}
    transforms |= options.pairs([each for each in transform or () if "=" in each], "--transform")
    if len(scales) > 1:
        raise UsageError("--transform gives two scales for all responses. Write Y=SCALE.")
    options.check_folder(
        output, [SURROGATE, "coefficients.csv", *ANALYSES, *["intervals.csv"] * bool(at)], force
    )
    result = pipelines.fit(
        table,
        options.names(factors),
        options.names(responses),
        model=model.replace("-", "_"),
        block=block,
        whole_plot=whole_plot,
        weights=weights,
        degree=degree,
        terms=None if terms is None else options.names(terms),
        transform=transforms,
        mixture=None if mixture is None else options.names("" if mixture == "none" else mixture),
        prune=prune,
        hierarchy=hierarchy,
        error_budget=budgets or None,
        coding={name: (centre, step) for name, (centre, step) in codings.items()} or None,
        categorical=options.names(categorical),
        log=options.names(log),
    )
    files = {"intervals.csv": result.intervals(at)} if at else {}
    title = f"Response surfaces for {table.name}"
    report = pipelines.save(
        output,
        title,
        result,
        surrogate=result.surrogate,
        files=files,
        inputs=[table, at or table],
        force=force,
    )
    finish(result, report)


def _numbers(flag: str, text: str, count: int) -> list[float]:
    values = [options.value(item) for item in options.names(text)]
    if len(values) != count or not all(type(value) in (int, float) for value in values):
        wanted = "a number" if count == 1 else f"{count} numbers"
        raise UsageError(f"{flag} takes {wanted} after the name, not {text!r}.")
    return values
