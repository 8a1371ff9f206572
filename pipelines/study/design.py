"""The [design] table of a study, and the design that it asks for."""

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field, StrictInt, field_validator, model_validator

from doe import classical
from doe.coding import core_coding, range_coding
from doe.constraints import Check, Space
from doe.design import Design, require_estimable
from doe.errors import DesignError, suggest
from doe.factors import Factor, features, to_numbers
from doe.limits import require_run_count
from doe.optimal import d_optimal
from doe.regions import Region, box_regions, grid_regions
from doe.sampling import latin_hypercube, space_filling
from doe.terms import polynomial_terms
from pipelines.errors import UsageError
from pipelines.study.section import Section, StudyPath
from simulators.protocol import OK, usable

_KEYS_OF_KIND = {
    "ccd": {"alpha", "centres", "core", "ranges", "blocks"},
    "box-behnken": {"centres"},
    "factorial": {"levels", "centres", "blocks"},
    "fractional-factorial": {"resolution", "centres", "blocks"},
    "latin-hypercube": {"runs"},
    "sobol": {"runs"},
    "d-optimal": {"runs", "augment"},
}
_SAMPLED = {
    "latin-hypercube": "Latin hypercube",
    "sobol": "Sobol sample",
    "d-optimal": "D-optimal design",
}
_RESERVED = ("block", "region", "run", "status")
_SPACE_FILLING_RUNS_A_TERM = 3
_OPTIMAL_RUNS_A_TERM = 1.5


class DesignSection(Section):
    """Which runs to make. docs/designs.md describes the keys."""

    kind: str = "ccd"
    alpha: classical.Alpha = "rotatable"
    centres: StrictInt | None = Field(default=None, ge=0)
    core: Literal["fraction", "full"] = "fraction"
    ranges: Literal["axial", "core"] = "axial"
    blocks: StrictInt = Field(default=1, ge=1, le=9)
    levels: StrictInt | None = Field(default=None, ge=2)
    resolution: StrictInt = Field(default=5, ge=3, le=8)
    runs: StrictInt | None = Field(default=None, ge=1)
    augment: StudyPath | None = None
    replicates: StrictInt = Field(default=1, ge=1)
    randomize: bool = False
    regions: tuple[dict[str, tuple[float, float]], ...] = ()
    split: dict[str, StrictInt | tuple[float, ...]] = Field(default_factory=dict)

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if kind not in _KEYS_OF_KIND:
            raise ValueError(f"unknown kind {kind!r}. {suggest(kind, _KEYS_OF_KIND)}")
        return kind

    @field_validator("alpha", mode="before")
    @classmethod
    def _known_alpha(cls, alpha: Any) -> Any:
        positive = type(alpha) in (int, float) and 0 < alpha < np.inf
        if not positive and alpha not in ("rotatable", "orthogonal", "face"):
            raise ValueError(
                'must be "rotatable" (orthogonal too, unless centres is set), "orthogonal", '
                f'"face" or a number above 0, not {alpha!r}.'
            )
        return alpha

    @model_validator(mode="after")
    def _keys_fit_the_kind(self) -> Self:
        for key, field in type(self).model_fields.items():
            kinds = [kind for kind, keys in _KEYS_OF_KIND.items() if key in keys]
            if kinds and self.kind not in kinds and getattr(self, key) != field.default:
                raise ValueError(
                    f"{key} does not apply to kind {self.kind!r}, only to {', '.join(kinds)}. "
                    "Remove it or change the kind."
                )
        if self.regions and self.split:
            raise ValueError("give regions or split, not both.")
        if self.augment and (self.regions or self.split):
            raise ValueError("augment cannot be combined with regions or split.")
        return self


def build_design(
    section: DesignSection,
    factors: Sequence[Factor],
    *,
    constraints: Sequence[str] = (),
    seed: int = 0,
    degree: int = 2,
    check: Check | None = None,
) -> Design:
    """The design that a study asks for, checked before any run is made.

    Parameters
    ----------
    section : DesignSection
    factors : sequence of Factor
    constraints : sequence of str
        Such as `a + b <= 3`, in the factors' units.
    seed : int
        For sampled designs and the run order.
    degree : int
        Of the polynomial that each region's runs must be able to estimate.
    check : callable, optional
        A simulator's `check`: for a table of points, why each cannot be run, or "".

    Raises
    ------
    DesignError
        If the design cannot estimate its model, or has a point that is not allowed.
    """
    accept = None if check is None else lambda points: np.asarray(check(points) == "")
    space = Space(factors, constraints, accept)
    _require_free_names(factors)
    terms = len(polynomial_terms(factors, degree))
    regions = (
        box_regions(factors, section.regions)
        if section.regions
        else grid_regions(factors, section.split)
    )
    if section.kind in _SAMPLED:
        tables, description = _sampled(section, space, regions, terms, degree, seed)
        codings = tuple(map(range_coding, regions))
    else:
        pattern = _pattern(section, sum(not factor.levels for factor in factors), degree)
        step = 1 / np.abs(pattern.coded).max(initial=1) if section.ranges == "axial" else 1
        require_run_count(len(pattern.lay_out(factors)) * len(regions) * section.replicates)
        tables = [pattern.lay_out(region, step) for region in regions]
        space.require(pd.concat(tables, ignore_index=True)[[f.name for f in factors]], check)
        description = pattern.description
        if any(factor.levels for factor in factors):
            description += ", for each combination of levels"
        composite = section.kind == "ccd"
        codings = tuple(core_coding(r, step) if composite else range_coding(r) for r in regions)
    tables = [_in_run_order(table, section, seed + i) for i, table in enumerate(tables)]
    if section.augment:
        tables = [pd.concat([_runs_made(section, factors), *tables])]
    for region, table in zip(regions, tables, strict=True):
        require_estimable(region, table, degree)
    if len(regions) > 1:
        tables = [table.assign(region=number) for number, table in enumerate(tables, 1)]
    if section.replicates > 1:
        description += f", run {section.replicates} times"
    points = pd.concat(tables, ignore_index=True)
    return Design(
        tuple(factors), points, regions, codings, degree, description, tuple(constraints), accept
    )


def _require_free_names(factors: Sequence[Factor]) -> None:
    for factor in factors:
        if factor.name in _RESERVED:
            raise DesignError(
                f"A table of runs has its own column {factor.name!r}. Rename the factor."
            )


def _pattern(section: DesignSection, count: int, degree: int) -> classical.Pattern:
    centres, blocks = section.centres, section.blocks
    match section.kind:
        case "ccd":
            full = section.core == "full"
            return classical.central_composite(
                count, alpha=section.alpha, centres=centres, full_core=full, blocks=blocks
            )
        case "box-behnken":
            return classical.box_behnken(count, centres=centres)
        case "factorial":
            levels = section.levels or degree + 1
            return classical.full_factorial(count, levels, centres=centres or 0, blocks=blocks)
    return classical.fractional_factorial(
        count, section.resolution, centres=centres or 0, blocks=blocks
    )


def _sampled(
    section: DesignSection,
    space: Space,
    regions: Sequence[Region],
    terms: int,
    degree: int,
    seed: int,
) -> tuple[list[pd.DataFrame], str]:
    """Each region's new runs, and what they are."""
    optimal = section.kind == "d-optimal"
    a_term = _OPTIMAL_RUNS_A_TERM if optimal else _SPACE_FILLING_RUNS_A_TERM
    runs = section.runs or (terms if section.augment else int(np.ceil(a_term * terms)))
    require_run_count(runs * len(regions) * section.replicates)
    description = _SAMPLED[section.kind]
    options: dict[str, Any] = {"constraints": space.constraints, "accept": space.accept}
    if optimal:
        options["degree"] = degree
    if section.augment:
        options["made"] = _runs_made(section, space.factors)
        description += f" that adds {runs} runs to the first {len(options['made'])}, already made"
    sample: Any = {"latin-hypercube": latin_hypercube, "sobol": space_filling}.get(
        section.kind, d_optimal
    )
    tables = [sample(region, runs, seed=seed + i, **options) for i, region in enumerate(regions)]
    return tables, description


def _runs_made(section: DesignSection, factors: Sequence[Factor]) -> pd.DataFrame:
    """The factors' values in the table to augment, less the runs that failed."""
    from pipelines.tables import read_table

    assert section.augment
    units = {factor.name: factor.unit for factor in factors}
    text = [factor.name for factor in factors if factor.levels]
    table = read_table(section.augment, units, required=units, text=[*text, "status"])
    lines = table.attrs["lines"]
    if "status" in table:
        table = table[usable(table["status"].fillna(OK).astype(str).str.lower())]
    with np.errstate(all="ignore"):
        known = np.isfinite(features(factors, to_numbers(factors, table))).all(axis=1)
    if not known.all():
        raise UsageError(
            f"{section.augment}, row {lines[table.index[~known][0]]}: a factor is blank, or "
            "log-scaled and not above 0. Correct the row or delete it."
        )
    return table[list(units)]


def _in_run_order(points: pd.DataFrame, section: DesignSection, seed: int) -> pd.DataFrame:
    """Replicated, and shuffled if asked, with each block kept together."""
    rows = np.tile(np.arange(len(points)), section.replicates)
    if section.randomize:
        np.random.default_rng(seed).shuffle(rows)
    if "block" in points:
        rows = rows[np.argsort(points["block"].to_numpy()[rows], kind="stable")]
    return points.iloc[rows]
