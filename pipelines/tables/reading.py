"""The one table reader."""

import re
import warnings
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from doe.errors import suggest
from pipelines.errors import UsageError
from pipelines.tables.cells import tidy
from pipelines.tables.columns import Column
from pipelines.tables.delimited import read_delimited
from pipelines.tables.files import decode, is_workbook, read_bytes
from pipelines.tables.grid import Grid
from pipelines.tables.headers import Expected, Names, split_unit
from pipelines.tables.workbook import read_workbook
from simulators.units import convert, density_hint, quantity

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|std\.? ?dev)\.?:?", re.I)


def read_table(
    path: str | Path,
    columns: Mapping[str, str] | None = None,
    required: Collection[str] = (),
    text: Collection[str] = (),
) -> pd.DataFrame:
    """Read a CSV, TSV or xlsx file as people save it, also gzipped or zipped.

    Parameters
    ----------
    path : str or Path
        "book.xlsx#Runs" names a sheet.
    columns : mapping of name to unit, optional
        Expected columns; "" accepts any unit. A header that matches one gets its name, and its
        values become floats in its unit. Other columns keep their headers. Without `columns`,
        every header is split into its name and its unit.
    required : collection of str
        Names that the table must have.
    text : collection of str
        Names of columns to keep as text.

    Returns
    -------
    DataFrame
        Blank cells are NaN. `attrs["units"]` maps names to units, where known, and
        `attrs["lines"][i]` is the file's row number for row `i`.

    Raises
    ------
    UsageError
        If the file is unreadable or ambiguous. The message names the row and the column.

    Examples
    --------
    >>> _ = Path("runs.csv").write_text("Flow [kg/s];Loss\\n0,5;12,5\\n")
    >>> read_table("runs.csv", {"flow": "kg/h"})["flow"].tolist()
    [1800.0]
    """
    expected = {**dict.fromkeys([*required, *text], ""), **(columns or {})}
    numeric = set(columns or ()) - set(text)
    names = Expected(expected)
    grid, code_page = read_grid(Path(path), names, numeric, text, [*expected, *expected.values()])
    matched = names.match(grid.header, grid.source)
    _require(grid, required, [name for name, _ in matched.values()])
    labels = _label_columns(grid, matched, split=columns is None)
    cells = {p: Column(grid.source, labels[p][0], grid.columns[p], grid.lines) for p in labels}
    marks = grid.proven_marks.union(*(c.marks for c in cells.values() if c.title not in text))
    if numeric:
        refuse_summary_rows([column for column in cells.values() if column.title not in text])

    values, units = {}, {}
    for position, (name, in_title) in labels.items():
        column, wanted = cells[position], expected.get(name, "")
        if name in text:
            values[name] = column.as_text()
            if stated := in_title or grid.header.units[position]:
                units[name] = stated
            continue
        read = column.as_numbers if name in numeric else column.as_found
        found, in_cells = read(marks, grid.usual_mark)
        stated = one_unit(column, [in_title, grid.header.units[position], in_cells])
        values[name] = _in_unit(column, found, stated, wanted)
        if wanted or stated:
            units[name] = wanted or stated

    frame = pd.DataFrame(values, copy=False)
    frame.attrs.update(units=units, lines=_row_numbers(grid.lines))
    if code_page:
        _warn_of_guess(grid, frame, code_page, expected)
    return frame


class _RowNumbers(tuple[int, ...]):
    """pandas deep-copies `attrs` in every operation, which a long plain tuple would slow down."""

    def __deepcopy__(self, memo: Any) -> "_RowNumbers":
        return self


def _row_numbers(lines: np.ndarray) -> Sequence[int]:
    if lines[-1] - lines[0] + 1 == len(lines):
        return range(lines[0], lines[-1] + 1)
    return _RowNumbers(lines.tolist())


def read_grid(
    path: Path,
    expected: Names,
    numeric: Collection[str],
    text: Collection[str],
    words: Collection[str] = (),
) -> tuple[Grid, str]:
    """A file's cells, and its code page if that was guessed, for which `words` are the test."""
    sheet = ""
    if not path.exists() and (named := re.fullmatch(r"(.+?\.xls[xm])#(.+)", str(path), re.I)):
        path, sheet = Path(named[1]), named[2]
    content = read_bytes(path)
    if is_workbook(content):
        grid, code_page = read_workbook(str(path), content, sheet, expected), ""
    else:
        decoded, code_page = decode(path, content, words)
        del content
        grid = read_delimited(str(path), decoded, expected, numeric, text)
    if not len(grid.lines):
        raise UsageError(
            f"{grid.source} has no values under its header in row {grid.header.row + 1}. "
            "Add a row for each point."
        )
    return grid, code_page


def _require(grid: Grid, required: Collection[str], found: Collection[str]) -> None:
    if missing := [name for name in required if name not in found]:
        titles = [title for title in grid.header.titles if title]
        hint = suggest(missing[0], [title for title in titles if title not in found] or titles)
        if not hint.startswith("Did"):
            hint = f"Its header, in row {grid.header.row + 1}, has: {', '.join(titles[:40])}."
        raise UsageError(
            f"{grid.source} has no column {', '.join(map(repr, missing))}. {hint} "
            "Add or rename the column."
        )


def _label_columns(
    grid: Grid, matched: Mapping[int, tuple[str, str]], *, split: bool
) -> dict[int, tuple[str, str]]:
    """A distinct name, and the title's unit, for each column that has a title or a value."""
    titles = grid.header.titles
    stems = Counter(split_unit(title)[0] for title in titles)
    taken = {name for name, _ in matched.values()}
    labels = {}
    for position, title in enumerate(titles):
        if position in matched:
            labels[position] = matched[position]
            continue
        if not title and not any(tidy(c) for c in grid.columns[position] if not pd.isna(c)):
            continue
        name, unit = split_unit(title)
        is_call = title.startswith(f"{name}(") and not quantity(unit)  # such as log(x)
        if not split or is_call or stems[name] > 1:
            name, unit = title or f"column {position + 1}", ""
        if name in taken and split:
            raise UsageError(
                f"{grid.source}, row {grid.header.row + 1}: two columns are named {name!r}. "
                "Rename or remove one."
            )
        if name in taken or not name:
            name = f"{name} column {position + 1}".strip()
        taken.add(name)
        labels[position] = name, unit
    return labels


def refuse_summary_rows(columns: Sequence[Column]) -> None:
    """A row of totals under the table would pass for one more point."""
    for column in columns:
        for row in range(max(1, len(column.cells) - 4), len(column.cells)):
            label = tidy(column.cells[row])
            if _SUMMARY.fullmatch(label) and list(column.cells).count(column.cells[row]) == 1:
                raise UsageError(
                    f"{column.source}, row {column.lines[row]} is labelled {label!r}, so it looks "
                    "like a summary of the rows above. Remove it, or change the label."
                )


def one_unit(column: Column, units: Sequence[str]) -> str:
    """The unit that the title, the row of units and the cells agree on."""
    first, *others = [unit for unit in units if unit] or [""]
    probe = np.ones(1)
    for other in others:
        if convert(probe, other, first, column.title) is not probe:
            raise UsageError(
                f"{column.source}: column {column.title!r} is marked both {first} and {other}. "
                "Keep the right one."
            )
    return first


def _in_unit(column: Column, values: np.ndarray, stated: str, wanted: str) -> np.ndarray:
    if not stated or not wanted:
        return values
    converted = convert(values, stated, wanted, column.title)
    if converted is None:
        raise UsageError(
            f"{column.source}: column {column.title!r} is in {stated!r}, which cannot be "
            f"converted to {wanted}. Give it in {wanted}, headed '{column.title} [{wanted}]'."
            + density_hint(stated, wanted)
        )
    return converted


def _warn_of_guess(
    grid: Grid, frame: pd.DataFrame, code_page: str, expected: Collection[str]
) -> None:
    """Numbers and units are safe in every code page, but accented words are not."""
    words = [name for name in frame if name not in expected]
    for name in frame.select_dtypes(exclude="number"):
        words += list(frame[name].dropna().unique())
    for word in words:
        if any(letter.isalpha() and not letter.isascii() for letter in word):
            warnings.warn(
                f"{grid.source} does not say how its text is encoded, and was read as "
                f"{code_page}. If {word[:40]!r} is misspelt, save the file as CSV UTF-8.",
                stacklevel=3,
            )
            return
