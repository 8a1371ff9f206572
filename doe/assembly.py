"""From options to a whole design: regions, replicates, whole plots and the order of the runs."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from doe import blends, patterns
from doe.classical import columns
from doe.coding import core_coding, range_coding
from doe.constraints import Check, Space
from doe.design import Design, require_estimable
from doe.errors import DesignError
from doe.factors import Factor
from doe.limits import require_run_count
from doe.optimal import d_optimal
from doe.options import BLENDED, DesignOptions
from doe.regions import Region, box_regions, grid_regions
from doe.sampling import latin_hypercube, space_filling
from doe.terms import Terms, asked_terms
from doe.whole_plots import WHOLE_PLOT, grouped, require_easy_and_hard, split_plot

_SAMPLED = {
    "latin-hypercube": "Latin hypercube",
    "sobol": "Sobol sample",
    "d-optimal": "D-optimal design",
}
_RESERVED = ("block", "region", "run", "status")
_SPACE_FILLING_RUNS_A_TERM = 3
_OPTIMAL_RUNS_A_TERM = 1.5


def assemble(
    options: DesignOptions,
    space: Space,
    *,
    seed: int = 0,
    degree: int = 2,
    terms: Terms = None,
    check: Check | None = None,
    given: tuple[pd.DataFrame, str] | None = None,
    made: pd.DataFrame | None = None,
    earlier: bool = False,
) -> Design:
    """The design that the options ask for, checked before any run is made.

    Parameters
    ----------
    options : DesignOptions
    space : Space
    seed : int
        For sampled designs and the run order.
    degree, terms
        Of the polynomial that each region's runs must be able to estimate.
    check : callable, optional
        For a table of points, why each cannot be run, or "".
    given : (DataFrame, str), optional
        The user's own points, and what to call them.
    made : DataFrame, optional
        Runs to augment, which head the design.
    earlier : bool
        Take the fraction that version 0.1.0 made.

    Raises
    ------
    DesignError
        If the design cannot estimate its model, or has a point that is not allowed.
    """
    factors, hard = tuple(space.factors), options.hard_to_change
    require_free_names(factors)
    if hard:
        require_easy_and_hard(factors, hard)
    exponents = asked_terms(factors, degree, terms, space.mixture)
    degree = max(int(exponents.sum(axis=1).max()), 1) if terms else degree
    if options.regions:
        regions = box_regions(factors, options.regions)
    else:
        regions = grid_regions(factors, options.split)
    codings = tuple(map(range_coding, regions))
    if given:
        tables, description = [given[0]], given[1]
    elif options.kind in _SAMPLED:
        tables, description = _sampled(options, space, regions, degree, terms, seed, made)
    else:
        if space.mixture or options.kind in BLENDED:
            tables, description = _blended(options, space, regions, degree)
        else:
            pattern = _pattern(options, *columns(factors), degree, earlier)
            step, description = pattern.step(options.ranges), pattern.description
            require_run_count(len(pattern.lay_out(factors)) * len(regions) * options.replicates)
            tables = [pattern.lay_out(region, step) for region in regions]
            description += ", for each combination of levels" * bool(pattern.crossed(factors))
            if options.kind == "ccd":
                codings = tuple(core_coding(region, step) for region in regions)
        space.require(pd.concat(tables, ignore_index=True)[[f.name for f in factors]], check)
        tables = [grouped(table, hard) if hard else table for table in tables]
    tables = [_in_run_order(table, options, seed + i) for i, table in enumerate(tables)]
    if made is not None:
        tables = [pd.concat([made, *tables])]
    for region, table in zip(regions, tables, strict=True):
        require_estimable(region, table, degree, terms, space.mixture)
    if len(regions) > 1:
        tables = [table.assign(region=number) for number, table in enumerate(tables, 1)]
    description += f", run {options.replicates} times" * (options.replicates > 1)
    points, limits = pd.concat(tables, ignore_index=True), tuple(space.constraints)
    return Design(
        factors, points, regions, codings, degree, description, limits, space.accept, terms, hard
    )


def require_free_names(factors: Sequence[Factor]) -> None:
    """Raise DesignError for a factor that is named as a column of the runs' own."""
    if taken := [factor.name for factor in factors if factor.name in _RESERVED]:
        raise DesignError(f"A table of runs has its own column {taken[0]!r}. Rename the factor.")


def _pattern(
    options: DesignOptions, count: int, categories: int, degree: int, earlier: bool
) -> patterns.Pattern:
    centres, blocks, runs = options.centres or 0, options.blocks, options.runs
    match options.kind:
        case "ccd":
            full = options.core == "full"
            return patterns.central_composite(
                count, alpha=options.alpha, centres=options.centres, full_core=full, blocks=blocks
            )
        case "box-behnken":
            return patterns.box_behnken(count, centres=options.centres)
        case "factorial":
            levels = options.levels or degree + 1
            return patterns.full_factorial(count, levels, centres=centres, blocks=blocks)
        case "plackett-burman":
            return patterns.plackett_burman(
                count, runs=runs, categories=categories, centres=centres
            )
        case "definitive-screening":
            return patterns.definitive_screening(count, runs=runs, categories=categories)
    if earlier:
        return patterns.earlier_fraction(count, options.resolution, centres=centres, blocks=blocks)
    return patterns.fractional_factorial(
        count, options.resolution, runs=runs, categories=categories, centres=centres, blocks=blocks
    )


def _blended(
    options: DesignOptions, space: Space, regions: Sequence[Region], degree: int
) -> tuple[list[pd.DataFrame], str]:
    """Each region's blends, at each combination of any other factors' levels."""
    kind, mixture = options.kind, space.mixture
    if not mixture:
        example = " + ".join(factor.name for factor in space.factors if not factor.levels)
        raise DesignError(
            f'Kind {kind!r} needs a mixture. Declare it, as in constraints = ["{example} == 1"].'
        )
    if not options.model_fields_set - {"randomize", "replicates", "hard_to_change"}:
        kind = "simplex-lattice" if blends.is_simplex(space.factors, mixture) else BLENDED[-1]
    if kind not in BLENDED:
        raise DesignError(
            f"The runs of kind {kind!r} would not keep to {mixture.constraint!r}. Use "
            f"{', '.join(BLENDED)}, d-optimal or sobol."
        )
    levels = options.levels or degree + 1
    makers: dict[str, Any] = {
        "simplex-lattice": partial(blends.simplex_lattice, degree=levels - 1),
        "simplex-centroid": blends.simplex_centroid,
        "extreme-vertices": partial(blends.extreme_vertices, degree=levels - 1),
    }
    tables = []
    for region in regions:
        parts = [factor for factor in region if factor.name in mixture.components]
        table = makers[kind](parts, total=mixture.total, check_blends=options.check_blends)
        tables.append(blends.crossed(table, region, degree + 1))
    require_run_count(sum(map(len, tables)) * options.replicates)
    description = f"mixture design ({kind}{', with check blends' * options.check_blends})"
    others = len(space.factors) > len(mixture.components)
    return tables, description + ", for each combination of the other factors' levels" * others


def _sampled(
    options: DesignOptions,
    space: Space,
    regions: Sequence[Region],
    degree: int,
    terms: Terms,
    seed: int,
    made: pd.DataFrame | None,
) -> tuple[list[pd.DataFrame], str]:
    """Each region's new runs, and what they are."""
    optimal = options.kind == "d-optimal"
    count = len(asked_terms(space.factors, degree, terms, space.mixture))
    a_term = _OPTIMAL_RUNS_A_TERM if optimal else _SPACE_FILLING_RUNS_A_TERM
    runs = options.runs or (int(np.ceil(a_term * count)) if made is None else count)
    require_run_count(runs * len(regions) * options.replicates)
    description = _SAMPLED[options.kind]
    keys: dict[str, Any] = {"constraints": space.constraints, "accept": space.accept, "runs": runs}
    sample: Any = {"latin-hypercube": latin_hypercube, "sobol": space_filling}.get(options.kind)
    if optimal:
        sample = partial(d_optimal, degree=degree, terms=terms, made=made)
    if options.hard_to_change:
        keys |= {"hard_to_change": options.hard_to_change, "whole_plots": options.whole_plots}
        sample, keys["runs"] = partial(split_plot, degree=degree, terms=terms), options.runs
    if made is not None:
        description += f" that adds {runs} runs to the first {len(made)}, already made"
    return [sample(region, seed=seed + i, **keys) for i, region in enumerate(regions)], description


def _in_run_order(points: pd.DataFrame, options: DesignOptions, seed: int) -> pd.DataFrame:
    """Replicated, and shuffled if asked, with each block and each whole plot kept together."""
    random = np.random.default_rng(seed)
    order = np.arange(len(points) * options.replicates)
    if options.randomize:
        random.shuffle(order)
    replicate, rows = np.divmod(order, len(points))
    table = points.iloc[rows]
    if options.hard_to_change:
        plots = table[WHOLE_PLOT].to_numpy() - 1 + replicate * points[WHOLE_PLOT].max()
        plots = random.permutation(plots.max() + 1)[plots] if options.randomize else plots
        table = table.assign(**{WHOLE_PLOT: plots}).sort_values(WHOLE_PLOT, kind="stable")
    if "block" in table:
        table = table.sort_values("block", kind="stable")
    if options.hard_to_change:
        table = table.assign(**{WHOLE_PLOT: pd.factorize(table[WHOLE_PLOT])[0] + 1})
    return table
