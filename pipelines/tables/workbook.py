"""Excel workbooks: choosing the sheet, and taking each cell as the user sees it."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

from doe.errors import suggest
from pipelines.errors import UsageError
from pipelines.tables.cells import Cell
from pipelines.tables.grid import Grid, grid_of_rows, limit_size, no_header
from pipelines.tables.headers import SAMPLE_ROWS, Header, Names, find_header

NOT_CALCULATED = "#NOT CALCULATED!"  # stands for a formula whose value the file lacks


def read_workbook(source: str, content: bytes, sheet: str, expected: Names) -> Grid:
    """The cells of the named sheet, or else of the one that holds the expected columns."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        try:
            return _read(source, content, sheet, expected)
        except (UsageError, MemoryError):
            raise
        except Exception as error:  # a damaged part fails in whichever parser meets it
            raise UsageError(
                f"{source} is not a readable workbook ({error}). Save it again as .xlsx or CSV."
            ) from None


def _read(source: str, content: bytes, name: str, expected: Names) -> Grid:
    book = _open(content, values=True)
    name = _choose_sheet(source, book, name, expected)
    if len(book.worksheets) > 1:
        source = f"{source}#{name}"
    rows = [[_shown(cell) for cell in row] for row in _rows(book[name])]
    _mark_uncalculated(rows, content, book[name])
    for row in rows:
        while row and row[-1] == "":
            row.pop()
    width = max(map(len, rows), default=0)
    limit_size(source, len(rows), width)
    header = find_header([[*r, *[""] * (width - len(r))] for r in rows[:SAMPLE_ROWS]], expected)
    if header is None:
        raise no_header(source)
    return grid_of_rows(source, header, rows, ".")


def _open(content: bytes, *, values: bool) -> Any:
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state a wrong size
    return iter(sheet.iter_rows())


def _choose_sheet(source: str, book: Any, name: str, expected: Names) -> str:
    titles = [sheet.title for sheet in book.worksheets]
    if name:
        if name not in titles:
            raise UsageError(f"{source} has no sheet {name!r}. {suggest(name, titles)}")
        return name
    headers: dict[str, Header] = {}
    for sheet in book.worksheets:
        rows = [[_shown(cell) for cell in row] for row in islice(_rows(sheet), SAMPLE_ROWS)]
        if sheet.sheet_state == "visible" and (header := find_header(rows, expected)):
            headers[sheet.title] = header
    ranks = {title: (h.matches, sum(map(bool, h.titles)) > 1) for title, h in headers.items()}
    best = [title for title, rank in ranks.items() if rank == max(ranks.values())]
    if len(best) > 1:
        raise UsageError(
            f"{source} has a table on each of the sheets {', '.join(map(repr, best))}. "
            f"Name one after the file, as in '{source}#{best[0]}'."
        )
    return str((best or titles)[0])


def _shown(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, int | float):
        if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
            return f"{Decimal(str(value)) * 100:.20f}%"  # stored as 0.45, shown as 45%
        return value
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat(timespec="seconds")
    if isinstance(value, str):  # Excel spells control characters like _x000D_
        return re.sub("_x(00[0-9A-F]{2})_", lambda match: chr(int(match[1], 16)), value)
    return str(value)


def _mark_uncalculated(rows: list[list[Cell]], content: bytes, sheet: Any) -> None:
    """Scripts save formulas with no value, or with 0 and a request to calculate on opening."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = [name for name in archive.namelist() if re.search(r"worksheets/[^/]+\.xml$", name)]
    if not any(re.search(rb"<(\w+:)?f[ >/]", archive.read(part)) for part in parts):
        return
    written = _rows(_open(content, values=False)[sheet.title])
    formulas = {
        (row, column): saved
        for row, pair in enumerate(zip(written, _rows(sheet), strict=True))
        for column, (cell, saved) in enumerate(zip(*pair, strict=True))
        if cell.data_type == "f"
    }
    books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    deferred = any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(b)) for b in books)
    all_zero = deferred and not any(saved.value for saved in formulas.values())
    for (row, column), saved in formulas.items():
        if all_zero or (saved.value is None and saved.data_type != "str"):
            rows[row][column] = NOT_CALCULATED
