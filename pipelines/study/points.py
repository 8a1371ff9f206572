"""A design that the user brings as a table."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from doe.constraints import Check, Space, satisfies
from doe.design import listed
from pipelines.errors import UsageError

_ROUND_OFF = 1e-9  # of a factor's range, as a change of unit leaves


def read_points(path: Path, space: Space, check: Check | None) -> pd.DataFrame:
    """The factors' columns and any `block`. Every row must be a point that the study allows."""
    from pipelines.tables import read_table

    units = {factor.name: factor.unit for factor in space.factors}
    table = read_table(path, units, units, [f.name for f in space.factors if f.levels])
    for bad, fault in _faults(table, space, check):
        if bad.any():
            row = table.attrs["lines"][int(np.argmax(bad))]
            raise UsageError(f"{path}, row {row}: {fault}. Correct the row, or the study.")
    used = [name for name in ("block", *units) if name in table]
    if unused := [name for name in table if name not in (*used, "run")]:
        warnings.warn(f"{path}: the design does not use {listed(unused)}.", stacklevel=2)
    return table[used].astype({f.name: int for f in space.factors if f.integer})


def _faults(
    table: pd.DataFrame, space: Space, check: Check | None
) -> Iterator[tuple[np.ndarray, str]]:
    for factor in space.factors:
        name, values = factor.name, table[factor.name]
        yield values.isna().to_numpy(), f"{name} is blank"
        if factor.levels:
            known = values.isin(factor.levels)
            yield ~known.to_numpy(), f"{name} must be one of {', '.join(factor.levels)}"
            continue
        slack = _ROUND_OFF * (factor.high - factor.low)
        inside = values.between(factor.low - slack, factor.high + slack)
        yield ~inside.to_numpy(), f"{name} is outside {factor.low:g} to {factor.high:g}"
        yield (values % 1 != 0).to_numpy() & factor.integer, f"{name} is not a whole number"
    for constraint in space.constraints:
        yield ~satisfies(constraint, table), f"the point breaks {constraint!r}"
    if check:
        reasons = np.asarray(check(table[[factor.name for factor in space.factors]]), dtype=object)
        yield reasons != "", next(filter(None, reasons), "")
