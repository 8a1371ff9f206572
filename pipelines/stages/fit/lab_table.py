"""From a table of runs to factors, responses, and the faults that rule a run out."""

import unicodedata
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from doe.errors import suggest
from doe.factors import Factor
from doe.limits import require_at_most
from pipelines.errors import UsageError
from pipelines.stages.fit.runs import failures
from pipelines.tables import read_table
from pipelines.tables.cells import parse_number, tidy
from simulators.protocol import usable
from surrogates.analysis.layout import ordered_levels

Source: TypeAlias = pd.DataFrame | str | Path

_MAX_LEVELS = 100
_LARGEST = 1e100  # its square, summed over any table, is still a float


@dataclass(frozen=True, eq=False)
class LabTable:
    """`rows` has floats and text, with NaN for blanks, and is indexed as the user counts rows."""

    source: str
    rows: pd.DataFrame
    units: Mapping[str, str]

    def faults(self, settings: Sequence[str]) -> pd.Series:
        """Why each run cannot be used, or "" if it can."""
        faults = pd.Series("", self.rows.index, dtype=object)
        for name in reversed(settings):
            faults[self.rows[name].isna().to_numpy()] = f"no {name}"
        if "status" in self.rows and "status" not in settings:
            stated = self.rows["status"].dropna().astype(str)
            # A lab's own column of that name may hold anything; ours has an "ok" somewhere.
            if usable(stated.str.lower()).any():
                failed = stated[failures(stated.str.lower()) != ""]
                faults[failed.index] = "status: " + failed
        return faults

    def factor(self, name: str, used: pd.Series, log: bool) -> Factor:
        """The factor that spans a column's values in the runs used."""
        column = self.rows[name]
        if column.nunique() == 1:
            raise UsageError(
                f"{self.source}: {name} is {column.dropna().iloc[0]} in every run, so its effect "
                "cannot be estimated. Leave it out of the factors."
            )
        # Where the results do not span a factor, the fit refuses, and names the runs it lacks.
        values = column[used] if column[used].nunique() > 1 else column.dropna()
        if values.empty:
            raise UsageError(f"{self.source}: column {name!r} is empty. Fill it in.")
        if column.dtype != float:
            if log:
                raise UsageError(f"{self.source}: {name} has levels, so it has no logarithm.")
            remedy = "Check that the column is a factor, and that its numbers are bare."
            require_at_most(values.nunique(), _MAX_LEVELS, f"levels of {name}", remedy)
            return Factor(name, levels=self.levels(name, values))
        if log:
            self.require_valid(Factor(name, 1, 2, scale="log"), column.notna())
        low, high, unit = float(values.min()), float(values.max()), self.units.get(name, "")
        return Factor(name, low, high, unit, "log" if log else "linear")

    def require_valid(self, factor: Factor, rows: pd.Series | None = None) -> None:
        """Raise UsageError unless the factor has a value that it can take in these rows, or all."""
        column = self.rows[factor.name] if rows is None else self.rows.loc[rows, factor.name]
        if factor.levels:
            valid, wanted = column.isin(factor.levels), f"one of {', '.join(factor.levels)}"
        elif factor.scale == "log":
            valid, wanted = column > 0, "above 0, to have a logarithm"
        else:
            valid, wanted = column.notna(), "a number"
        if not valid.all():
            found = "blank" if pd.isna(first := column[~valid].iloc[0]) else first
            raise UsageError(
                f"{self.source}, row {valid.idxmin()}: {factor.name} must be {wanted}, "
                f"but is {found}. Correct it."
            )

    def levels(self, name: str, values: pd.Series) -> tuple[str, ...]:
        """A column's labels in order, unless two look like one that was typed in two ways."""
        levels, seen = ordered_levels(values.dropna()), dict[str, str]()
        for level in levels:
            plain = unicodedata.normalize("NFKC", level).casefold().rstrip(".")
            if (other := seen.setdefault(plain, level)) != level:
                raise UsageError(
                    f"{self.source}, row {(values == level).idxmax()}: {name} is {level!r} here "
                    f"and {other!r} in row {(values == other).idxmax()}. Spell them alike, or "
                    "give them names that differ more."
                )
        return levels


def load(
    table: Source, numbers: Mapping[str, str], labels: Sequence[str], undecided: Sequence[str] = ()
) -> LabTable:
    """The table's columns of `numbers` (name to unit, or "") and of `labels`.

    An `undecided` column holds labels if most of its cells are words. So one slip of the pen in a
    column of numbers is an error, and does not make it categorical.
    """
    names = [*numbers, *labels, *undecided]
    if isinstance(table, pd.DataFrame):
        _require_columns(table, names)
        found = table
    elif undecided:
        with warnings.catch_warnings(action="ignore"):  # the second reading gives them
            found = read_table(table, dict.fromkeys(names, ""), required=names, text=names)
    labels = [*labels, *(name for name in undecided if _holds_labels(found[name]))]
    numbers = {**{name: "" for name in undecided if name not in labels}, **numbers}
    if isinstance(table, pd.DataFrame):
        source, rows = "The table", _from_frame(table, numbers, labels)
        units = table.attrs.get("units", {})
    else:
        optional = [name for name in ("status", "block") if name not in map(str.casefold, names)]
        source, rows = str(table), read_table(table, numbers, names, [*labels, *optional])
        units = rows.attrs["units"]
        rows = rows.set_axis(pd.Index(list(rows.attrs["lines"]), name="row"))
    for name in numbers:
        if (huge := rows[name].abs().between(_LARGEST, np.inf, inclusive="left")).any():
            raise UsageError(
                f"{source}, row {huge.idxmax()}: {name} is {rows[name][huge].iloc[0]:g}, too "
                "large to fit. Correct it, or leave the cell empty if there is no value."
            )
        rows[name] = rows[name].astype(float).where(np.isfinite(rows[name]))
    rows.attrs = {}
    return LabTable(source, rows, units)


def _require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    for name in names:
        if name not in frame:
            raise UsageError(f"The table has no column {name!r}. {suggest(name, map(str, frame))}")
        if list(frame).count(name) > 1:
            raise UsageError(f"The table has two columns named {name!r}. Rename or remove one.")


def _holds_labels(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype) or pd.api.types.is_bool_dtype(column):
        return True
    cells = column.dropna().head(1000).astype(str)
    return sum(parse_number(cell) is None for cell in cells) > len(cells) / 2


def _from_frame(
    frame: pd.DataFrame, numbers: Collection[str], labels: Sequence[str]
) -> pd.DataFrame:
    plain = frame.index.is_unique and frame.index.nlevels == 1
    rows = frame.set_axis((frame.index if plain else pd.RangeIndex(len(frame))).rename("row"))
    for name in labels:
        rows[name] = pd.Series([_label(cell) for cell in rows[name]], rows.index, dtype=object)
    for name in numbers:
        cells = rows[name] if rows[name].dtype.kind in "fiub" else rows[name].map(_label)
        values = pd.to_numeric(cells.astype(object), errors="coerce").astype(float)
        if (words := values.isna() & cells.notna()).any():
            raise UsageError(
                f"The table, row {words.idxmax()}, column {name!r}: {cells[words].iloc[0]!r} is "
                "not a number. Correct it, or use NaN if there is no value."
            )
        rows[name] = values
    return rows


def _label(cell: object) -> str | None:
    if pd.isna(cell):
        return None
    # A blank turns a column of whole numbers into floats, which must not rename its levels.
    return tidy(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)) or None
