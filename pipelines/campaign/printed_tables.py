"""Finding the tables in what a solver printed, whatever separates their columns."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass, field

from pipelines.campaign.numbers import to_number
from pipelines.tables.cells import MISSING, parse_number
from simulators.units import quantity

COMMENT = "#%!"
_RULER = re.compile(r"[-=_+|:#\s]*")
_TOUCHING = re.compile(r"^[-+.\deE\s]*\d-\d+\.\d[-+.\deE\s]*$")  # as in 1.0E+00-2.0E+00
_WORD = re.compile(r"[^\W\d_]{2}")
_TITLE = re.compile(r'"[^"]*"|\S+(?: [\[(][^\])]*[\])])?')


@dataclass
class PrintedTable:
    titles: list[str]
    separator: str
    rows: list[list[str]] = field(default_factory=list)


def find_tables(lines: list[str]) -> list[PrintedTable]:
    """The tables under that separator which explains most numbers. Equal headers make one table."""
    text = "\n".join(lines)
    separators = [s for s in ";\t,|" if s in text or s == ";"] + [" "]
    return max((_tables(lines, separator) for separator in separators), key=_numbers_in)


def _numbers_in(tables: list[PrintedTable]) -> int:
    return sum(len(table.rows) * sum(map(_is_number, table.rows[0])) for table in tables)


def _tables(lines: list[str], separator: str) -> list[PrintedTable]:
    split = _splitter(separator)
    tables: dict[tuple[str, ...], PrintedTable] = {}
    table: PrintedTable | None = None
    above: list[str] = []  # the lines since the last row of numbers
    for line in lines:
        if _RULER.fullmatch(line):
            continue
        cells = split(line)
        if line.lstrip()[0] in COMMENT or not (_is_row(cells, separator) or _TOUCHING.search(line)):
            above.append(line.lstrip(" " + COMMENT) if line.lstrip()[0] in COMMENT else line)
            continue
        if (titles := _titles(above, cells, separator)) and not (table and _goes_on(table, cells)):
            table = tables.setdefault(tuple(titles), PrintedTable(titles, separator))
        if table and len(cells) == len(table.titles):
            is_total = table.rows and _is_number(table.rows[0][0]) and _is_label(cells[0])
            table.rows += [] if is_total else [cells]
        elif table and not above and not _WORD.search(line):  # cut short, or columns that touch
            table.rows.append([""] * len(table.titles))
        above = []
    return list(tables.values())


def _goes_on(table: PrintedTable, row: list[str]) -> bool:
    """Whether a row goes on with a rising series, so that the line above it is only a message."""
    if table.separator != " " or len(row) != len(table.titles) or len(table.rows) < 2:
        return False
    a, b, c = (to_number(cells[0]) for cells in (*table.rows[-2:], row))
    return a is not None and b is not None and c is not None and a < b < c


def _splitter(separator: str) -> Callable[[str], list[str]]:
    def split(line: str) -> list[str]:
        line = line.strip().strip("|") if separator == "|" else line
        quoted = '"' in line and len(line) < csv.field_size_limit()
        reader = csv.reader([line], delimiter=separator, skipinitialspace=True)
        return [cell.strip() for cell in (next(reader) if quoted else line.split(separator))]

    return str.split if separator == " " else split


def _is_number(cell: str) -> bool:
    return to_number(cell) is not None or (
        cell[:1] in "+-−.0123456789" and bool(parse_number(cell))
    )


def _is_label(cell: str) -> bool:
    return cell[:1].isalpha() and not _is_number(cell) and cell not in MISSING


def _is_row(cells: list[str], separator: str) -> bool:
    if separator != " ":
        return any(map(_is_number, cells))
    is_sentence = any("=" in cell or cell.endswith(":") for cell in cells)
    return not is_sentence and 2 * sum(map(_is_number, cells)) >= len(cells)


def _titles(above: list[str], row: list[str], separator: str) -> list[str]:
    """The header that the last line above a row is, or the last two with units in the second."""
    *first, last = [_header(line, len(row), separator) for line in above[-2:]] or [[]]
    units = [cell.strip("[]()") for cell in last]
    pairs = list(zip(last, units, strict=True))
    are_units = all(cell != unit or unit in MISSING or quantity(unit) for cell, unit in pairs)
    if last and first and first[0] and are_units:
        named = zip(first[0], units, strict=True)
        return [title if unit in MISSING else f"{title} [{unit}]" for title, unit in named]
    return last


def _header(line: str, width: int, separator: str) -> list[str]:
    if separator == " ":
        words = [title.strip('"') for title in _TITLE.findall(line)]
        choices = [words, re.split(r"\s{2,}|\t", line.strip())]
    else:
        choices = [_splitter(separator)(line)]
    titles = next((titles for titles in choices if len(titles) == width), [])
    is_sentence = any(" = " in f" {t} " or t.endswith(":") or _is_number(t) for t in titles)
    return [] if is_sentence else titles
