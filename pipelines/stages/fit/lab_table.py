"""From a table of runs to factors, responses, and the faults that rule a run out."""

import re
import unicodedata
import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from doe.design import listed
from doe.errors import suggest
from doe.factors import Factor
from doe.limits import require_at_most
from doe.mixture import Mixture
from pipelines.errors import UsageError
from pipelines.tables import read_table
from pipelines.tables.cells import MISSING, decode_levels, holds_labels, tidy
from simulators.protocol import usable
from surrogates.analysis import mixtures
from surrogates.analysis.layout import ordered_levels

Source: TypeAlias = pd.DataFrame | str | Path

_MAX_LEVELS = 100
_LARGEST = 1e100  # its square, summed over any table, is still a float
_NO_LABEL = ("*", ".", "•")  # Minitab's and JMP's marks. "NA" or "-" may name a level.
_BLOCKS = re.compile(r"blo?c?ks?|whole.?plots?|wp", re.I)
_GROUPS = re.compile(r"(batch|group|lot|plot|day)(e?s)?", re.I)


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

    def require_weights(self, name: str) -> None:
        """Raise UsageError if a weight is negative."""
        if (negative := self.rows[name] < 0).any():
            raise UsageError(
                f"{self.source}, row {negative.idxmax()}: the weight {name} is negative. "
                "Give 1 / variance, or 0 to leave the run out."
            )

    def mixture(
        self, named: Sequence[str] | Mixture | None, amounts: Sequence[str], used: pd.Series
    ) -> Mixture | None:
        """The mixture that is named, or else the one among these columns, if there is one."""
        points = self.rows.loc[used, list(amounts)]
        if isinstance(named, Mixture):
            mixture: Mixture | None = named
        elif named is None:
            units = {self.units.get(name, "") for name in amounts}
            alike = ([n for n in amounts if self.units.get(n, "") == u] for u in sorted(units))
            mixture = next(filter(None, (mixtures.find_mixture(points[n]) for n in alike)), None)
        elif len(named) < 2 or len(points) == 0:
            return None
        else:
            mixture = mixtures.mixture_named(points[list(named)])
        if mixture and len(off := mixtures.off_total(mixture, points)):
            raise UsageError(
                f"{self.source}, row {off.index[0]}: the blend sums to {off.iloc[0]:g}, but the "
                f"runs are of a mixture with {mixture.constraint}. Correct it. If they are no "
                "mixture, say so with --mixture none, or mixture=() in Python."
            )
        return mixture

    def unused_groups(self, factors: Sequence[str], named: Collection[str]) -> list[str]:
        """Warnings of columns that look like blocks or whole plots, and have no role."""
        found = []
        for name in (name for name in self.rows if name not in named):
            is_block, column = _BLOCKS.fullmatch(str(name)), self.rows[name]
            if not (is_block or _GROUPS.fullmatch(str(name))) or column.nunique() < 2:
                continue
            steady = (self.rows[list(factors)].groupby(column).nunique() <= 1).all()
            opening = f"The table has a column {name!r}, which the fit ignores."
            if steady.any() and not steady.all():
                found.append(
                    f"{opening} Within each of its groups, {listed(list(steady.index[steady]))} "
                    "never changes. Name it as the whole plot, or noise between the groups will "
                    "pass for effects."
                )
            elif is_block:
                found.append(
                    f"{opening} Name it as the block, or differences between blocks will pass for "
                    "effects and error."
                )
        return found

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


def failures(status: pd.Series) -> pd.Series:
    """Why each run failed, or "" if it did not."""
    return status.astype(str).where(~usable(status), "")


def load(
    table: Source,
    numbers: Mapping[str, str],
    labels: Sequence[str],
    undecided: Sequence[str] = (),
    optional: Sequence[str] = (),
) -> LabTable:
    """The table's columns of `numbers` (name to unit, or ""), `labels` and `optional` numbers.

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
    numbers = {
        **{name: "" for name in undecided if name not in labels},
        **dict.fromkeys(optional, ""),
        **numbers,
    }
    if isinstance(table, pd.DataFrame):
        source, rows = "The table", _from_frame(table, [n for n in numbers if n in table], labels)
        units = table.attrs.get("units", {})
    else:
        status = [] if "status" in map(str.casefold, names) else ["status"]
        source, rows = str(table), read_table(table, numbers, names, [*labels, *status])
        units = rows.attrs["units"]
        rows = rows.set_axis(pd.Index(list(rows.attrs["lines"]), name="row"))
    for name in (name for name in numbers if name in rows):
        if (huge := rows[name].abs().between(_LARGEST, np.inf, inclusive="left")).any():
            raise UsageError(
                f"{source}, row {huge.idxmax()}: {name} is {rows[name][huge].iloc[0]:g}, too "
                "large to fit. Correct it, or leave the cell empty if there is no value."
            )
        rows[name] = rows[name].astype(float).where(np.isfinite(rows[name]))
    for name in labels:
        rows[name] = rows[name].mask(rows[name].isin(_NO_LABEL))
    rows.attrs = {}
    return LabTable(source, rows, units)


def kinds(factors: Sequence[Factor]) -> tuple[dict[str, str], list[str]]:
    """The numeric factors' units by name, and the names of the categorical ones."""
    return {f.name: f.unit for f in factors if not f.levels}, [f.name for f in factors if f.levels]


def _require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    for name in names:
        if name not in frame:
            raise UsageError(f"The table has no column {name!r}. {suggest(name, map(str, frame))}")
        if list(frame).count(name) > 1:
            raise UsageError(f"The table has two columns named {name!r}. Rename or remove one.")


def _holds_labels(column: pd.Series) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype) or pd.api.types.is_bool_dtype(column):
        return True
    return column.dtype.kind not in "fiu" and holds_labels(column.dropna().head(1000).astype(str))


def _from_frame(
    frame: pd.DataFrame, numbers: Collection[str], labels: Sequence[str]
) -> pd.DataFrame:
    plain = frame.index.is_unique and frame.index.nlevels == 1
    rows = frame.set_axis((frame.index if plain else pd.RangeIndex(len(frame))).rename("row"))
    for name in labels:
        rows[name] = pd.Series([_label(cell) for cell in rows[name]], rows.index, dtype=object)
    for name in numbers:
        cells = rows[name] if rows[name].dtype.kind in "fiub" else _decoded(rows[name])
        values = pd.to_numeric(cells.astype(object), errors="coerce").astype(float)
        if (words := values.isna() & cells.notna()).any():
            raise UsageError(
                f"The table, row {words.idxmax()}, column {name!r}: {cells[words].iloc[0]!r} is "
                "not a number. Correct it, or use NaN if there is no value."
            )
        rows[name] = values
    return rows


def _decoded(column: pd.Series) -> pd.Series:
    """Text as a file's would be read: signs and coded levels as numbers, and marks as blanks."""
    cells = decode_levels([_label(cell) or "" for cell in column])
    return pd.Series([None if cell in MISSING else cell for cell in cells], column.index, object)


def _label(cell: object) -> str | None:
    if pd.isna(cell):
        return None
    # A blank turns a column of whole numbers into floats, which must not rename its levels.
    return tidy(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)) or None
