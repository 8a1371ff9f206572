"""Writing tables that read back equal, and whose text no spreadsheet takes for a formula."""

import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.errors import UsageError
from pipelines.tables.cells import guard
from surrogates.files import write_atomically

_SEPARATORS = {".csv": ",", ".tsv": "\t", ".txt": "\t"}
_SHEET_ROWS, _CELL_CHARACTERS = 1_048_576, 32_767  # Excel's limits
_ROWS_AT_ONCE = 50_000


def write_table(
    frame: pd.DataFrame, path: str | Path, units: Mapping[str, str] | None = None
) -> None:
    """Write a table whole or not at all, without its index. Floats keep every digit.

    Parameters
    ----------
    frame : DataFrame
    path : str or Path
        Its ending gives the format: .csv, .tsv (or .txt) or .xlsx.
    units : mapping of name to unit, optional
        Written after the names, as in "speed [rev/h]".

    Raises
    ------
    UsageError
        If the ending is unknown, or the table is too large for a sheet.

    Examples
    --------
    >>> write_table(pd.DataFrame({"speed": [6.5]}), "runs.csv", {"speed": "rev/h"})
    >>> Path("runs.csv").read_text("utf-8-sig").splitlines()
    ['speed [rev/h]', '6.5']
    """
    path = Path(path)
    require_table_name(path)
    ending = path.suffix.lower()
    units = units or {}
    titles = [f"{name} [{units[name]}]" if units.get(name) else str(name) for name in frame]
    if ending == ".xlsx":
        content = _workbook(frame, titles, path)
    else:
        content = _delimited(frame, titles, _SEPARATORS[ending])
        if units and not content.isascii():
            content = "\ufeff".encode() + content  # without it, Excel garbles °C
    write_atomically(path, content)


def require_table_name(path: str | Path) -> None:
    """Raise UsageError unless the name's ending is one that `write_table` can write."""
    if Path(path).suffix.lower() not in (*_SEPARATORS, ".xlsx"):
        raise UsageError(f"Cannot tell the format for {path}. End its name in .csv, .tsv or .xlsx.")


def _text(value: Any) -> str:
    text = re.sub("\r\n?", "\n", str(value)).replace("\x00", " ").strip()
    return text.encode(errors="replace").decode()


def _delimited(frame: pd.DataFrame, titles: list[str], separator: str) -> bytes:
    content = io.BytesIO()
    content.write(separator.join(map(_field, titles)).encode() + b"\n")
    for start in range(0, len(frame), _ROWS_AT_ONCE):
        part = frame.iloc[start : start + _ROWS_AT_ONCE]
        rows = zip(*(_fields(column) for _, column in part.items()), strict=True)
        content.write("\n".join(map(separator.join, rows)).encode() + b"\n")
    return content.getvalue()


def _fields(column: pd.Series) -> list[str]:
    if column.dtype.kind in "fiu":
        fields = list(map(repr, column.tolist()))
    else:
        values = list(map(str, column.tolist()))
        spelled = {value: _field(value) for value in set(values)}
        fields = [spelled[value] for value in values]
    for row in np.flatnonzero(column.isna()):
        fields[row] = ""
    return fields


def _field(value: str) -> str:
    text = guard(_text(value))
    return '"' + text.replace('"', '""') + '"' if re.search('[",;|\t\n]', text) else text


def _workbook(frame: pd.DataFrame, titles: list[str], path: Path) -> bytes:
    from openpyxl import Workbook
    from openpyxl.utils import get_column_letter

    if len(frame) >= _SHEET_ROWS:
        raise UsageError(f"{path} would have more rows than a sheet can hold. Write a .csv file.")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Table")
    sheet.freeze_panes = "A2"
    for position, title in enumerate(titles, start=1):
        sheet.column_dimensions[get_column_letter(position)].width = max(12, len(title) + 2)
    sheet.append([_cell(sheet, title) for title in titles])
    for row in frame.itertuples(index=False, name=None):
        sheet.append([_cell(sheet, value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _cell(sheet: Any, value: Any) -> Any:
    """The type is set by hand: openpyxl would round floats, and take "=..." for a formula."""
    from openpyxl.cell import WriteOnlyCell

    if pd.isna(value) is True:
        return None
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    if is_number and math.isfinite(value):
        cell = WriteOnlyCell(sheet, str(value))
        cell.data_type = "n"
        return cell
    text = _text(value)
    if "'" in text:  # the reader takes a guarding apostrophe off, so one of the user's needs one
        text = guard(text)
    text = re.sub(
        r"[\x00-\x08\x0b-\x1f]|_(?=x00[0-9A-F]{2}_)", lambda m: f"_x{ord(m[0]):04X}_", text
    )
    cell = WriteOnlyCell(sheet, re.sub("[\ufffe\uffff]", "?", text)[:_CELL_CHARACTERS])
    cell.data_type = "s"
    cell.quotePrefix = text.startswith(tuple("=+-@"))  # stays text when edited, too
    return cell
