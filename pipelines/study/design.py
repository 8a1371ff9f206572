"""The [design] table of a study, and the tables of runs that it may name."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from pydantic import model_validator

from doe.assembly import assemble
from doe.constraints import Check, Space
from doe.design import Design
from doe.factors import Factor, features, to_numbers
from doe.options import DesignOptions
from doe.terms import Terms
from pipelines.errors import UsageError
from pipelines.study.points import read_points
from pipelines.study.section import Section, StudyPath
from simulators.protocol import OK, usable


class DesignSection(Section, DesignOptions):
    """The options of a design, and the files that it starts from."""

    augment: StudyPath | None = None
    points: StudyPath | None = None

    @model_validator(mode="before")
    @classmethod
    def _points_imply_their_kind(cls, table: Any) -> Any:
        return {"kind": "table"} | table if isinstance(table, dict) and "points" in table else table

    @model_validator(mode="after")
    def _tables_fit_the_rest(self) -> Self:
        if self.augment and self.hard_to_change:
            raise ValueError("augment cannot be combined with hard_to_change.")
        if (self.augment or self.points) and (self.regions or self.split):
            key = "augment" if self.augment else "points"
            raise ValueError(f"{key} cannot be combined with regions or split.")
        if self.kind == "table" and not self.points:
            raise ValueError('name the table, as in points = "points.csv".')
        return self


def build_design(
    section: DesignSection,
    factors: Sequence[Factor],
    *,
    constraints: Sequence[str] = (),
    seed: int = 0,
    degree: int = 2,
    terms: Terms = None,
    check: Check | None = None,
    earlier: bool = False,
) -> Design:
    """Read the section's tables, and hand on to `doe.assembly.assemble`."""
    accept = None if check is None else lambda points: np.asarray(check(points) == "")
    space, table = Space(factors, constraints, accept), section.points
    return assemble(
        section,
        space,
        seed=seed,
        degree=degree,
        terms=terms,
        check=check,
        given=(read_points(table, space, check), f"table {table.name}") if table else None,
        made=_runs_made(section, factors) if section.augment else None,
        earlier=earlier,
    )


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
