"""CSV and TSV: finding the separator, and splitting the text into cells."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice, takewhile

import numpy as np
import pandas as pd

from pipelines.errors import UsageError
from pipelines.tables.cells import MISSING, parse_number, proven_marks, tidy
from pipelines.tables.grid import Grid, grid_of_rows, limit_size, no_header
from pipelines.tables.headers import SAMPLE_ROWS, SURE_MATCHES, Header, Names, find_header

_SEPARATORS = ",\t;| "
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\n', re.I)  # Excel's own hint
_SAMPLE_CHARACTERS = 2**20
_END = "\x00end"  # a last row of our own, which an open quote would swallow
_BULK_NUMBER = re.compile(r"[+-]?\d*[.,]?\d*(?:[eE][+-]?\d+)?", re.ASCII)
# From 3.1, pandas always reads floats exactly, and warns if it is asked to.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EVERY_DIGIT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def read_delimited(
    source: str,
    text: str,
    expected: Names,
    numeric: Collection[str],
    words: Collection[str],
) -> Grid:
    """Split the text. `numeric` and `words` name the columns known to hold numbers and text."""
    if not text or text.isspace():
        raise UsageError(f"{source} is empty. It needs a row of names, then rows of values.")
    limit_size(source, text.count("\n") - 1, 0)
    separators = _SEPARATORS
    if declared := _DECLARED.match(text):
        separators, text = declared[1], text[declared.end() - 1 :]
    separator, header, sample = _layout(source, text[:_SAMPLE_CHARACTERS], separators, expected)
    if (end := _next_table(text, separator, header)) is not None:
        text, sample = text[:end], list(takewhile(lambda row: row[0] != header.titles[0], sample))
    names = {p: name for p, (name, _) in expected.match(header, source).items()}
    floats = [
        position
        for position, cells in enumerate(zip(*sample, strict=False))
        if names.get(position) not in words and _are_floats(cells, names.get(position) in numeric)
    ]
    if grid := _read_in_bulk(source, text, separator, header, sample, floats):
        return grid
    rows = _all_rows(source, text, separator, header.first_data_row)
    _refuse_ragged_rows(source, header, rows, separator)
    return grid_of_rows(source, header, rows, _usual_mark(separator))


def _next_table(text: str, separator: str, header: Header) -> int | None:
    """Where other columns begin after an empty line, as Open-Meteo's days follow its hours."""
    if not header.above or not header.titles[0]:
        return None
    heads = re.finditer(rf"\n\n({re.escape(header.titles[0] + separator)}.*)", text)
    others = (h for h in heads if text.count("\n", 0, h.end()) > header.row)
    return next((h.start() + 1 for h in others if h[1] not in text[: h.start()]), None)


def _usual_mark(separator: str) -> str:
    return "," if separator == ";" else "."


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    lines = (match[0] for match in re.finditer(r"[^\n]*\n|[^\n]+", text))
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _layout(
    source: str, start: str, separators: str, expected: Names
) -> tuple[str, Header, list[list[str]]]:
    """The separator that makes the best table of the file's start; its header; its first rows."""
    layouts = []
    for separator in separators:
        if separator not in start and separator not in separators[:2]:
            continue
        try:
            rows = list(islice(_rows(start, separator), SAMPLE_ROWS))
        except csv.Error:
            continue
        limit_size(source, 0, max(map(len, rows)) if separator != " " else 0)
        if header := find_header(rows, expected):
            body = [row for row in rows[header.first_data_row :] if any(row)]
            even = np.mean([len(row) == len(header.titles) for row in body] or [separator != " "])
            numbers = np.mean([bool(parse_number(c)) for row in body[:20] for c in row] or [False])
            if separator != " " or (even > 0.9 and numbers >= 0.5):
                is_split = sum(map(bool, header.titles)) > 1
                layouts.append(
                    ((header.matches, is_split, even + numbers), separator, header, body)
                )
                if header.matches >= SURE_MATCHES and even == 1:
                    break
        elif separator != " " and all(len(row) > 1 for row in rows if row):
            raise no_header(source)
    if not layouts:
        _all_rows(source, start, separators[0])  # an open quote is the likelier cause
        raise no_header(source)
    return max(layouts, key=lambda layout: layout[0])[1:]


def _are_floats(cells: Collection[str], is_numeric: bool) -> bool:
    """Whole numbers that nobody asked for may be labels, such as 007, so they are left out."""
    plain = all(cell in MISSING or _BULK_NUMBER.fullmatch(cell) for cell in cells)
    return plain and (is_numeric or any("." in cell or "," in cell for cell in cells))


def _read_in_bulk(
    source: str,
    text: str,
    separator: str,
    header: Header,
    sample: list[list[str]],
    floats: list[int],
) -> Grid | None:
    """A regular table through pandas's C parser, or None if anything needs a closer look."""
    marks = proven_marks(
        map(parse_number, {row[position] for row in sample for position in floats})
    )
    mark = "," if marks == {","} else "."
    unsure = len(marks) > 1 or (not marks and separator == ";")
    if unsure or separator in (" ", mark):
        return None
    width = len(header.titles)
    content = text.encode()
    above = islice(_rows(text, separator), header.first_data_row)
    start = 0
    for _ in range(sum(1 + "".join(row).count("\n") for row in above)):
        if not (start := content.find(b"\n", start) + 1):
            return None
    stream = io.BytesIO(content)
    stream.seek(start)
    try:
        frame = pd.read_csv(
            stream,
            sep=separator,
            header=None,
            decimal=mark,
            dtype={p: float if p in floats else object for p in range(width)},
            na_values=dict.fromkeys(floats, MISSING),
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            **_EVERY_DIGIT,
        )
    except ValueError:
        return None
    if frame.shape != (content.count(b"\n", start) + (not text.endswith("\n")), width):
        return None
    last = frame[width - 1]
    if (last.isna() | (last == "")).any():  # pandas pads short rows without a word
        body = islice(_rows(text, separator), header.first_data_row, None)
        if any(len(row) not in (0, width) for row in body):
            return None
    columns = [(frame[p] if p in floats else frame[p].fillna("")).to_numpy() for p in range(width)]
    lines = np.arange(len(frame)) + header.first_data_row + 1
    if len(empty := _empty_rows(columns)):
        columns, lines = [np.delete(c, empty) for c in columns], np.delete(lines, empty)
    return Grid(source, header, columns, lines, _usual_mark(separator), frozenset(marks))


def _empty_rows(columns: list[np.ndarray]) -> np.ndarray:
    rows = np.arange(len(columns[0]))
    for column in sorted(columns, key=lambda column: column.dtype == object):
        cells = column[rows]
        rows = rows[[not tidy(c) for c in cells] if column.dtype == object else np.isnan(cells)]
    return rows


def _all_rows(source: str, text: str, separator: str, header_rows: int = 0) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in _rows(f"{text}\n{_END}", separator):
            rows.append(row)
            # A lone quote, typed for "as above", would join its row to the next.
            if len(rows) > header_rows and any(c.lstrip(separator).startswith("\n") for c in row):
                break
    except csv.Error:
        rows.append([])
    if rows[-1] != [_END]:
        raise UsageError(
            f'{source}, row {len(rows)}: a cell opens a quote (") and does not close it. '
            "Close or remove the quote."
        )
    return rows[:-1]


def _refuse_ragged_rows(source: str, header: Header, rows: list[list[str]], separator: str) -> None:
    """A row may stop short of trailing notes, but not of numbers: which one it lacks is unknown."""
    width = len(header.titles)
    named = max(position for position, title in enumerate(header.titles) if title) + 1
    body = rows[header.first_data_row :]
    needed = next(
        (
            p + 1
            for p in reversed(range(named))
            if any(parse_number(r[p]) for r in body if p < len(r))
        ),
        0,
    )
    for line, row in enumerate(body, start=header.first_data_row + 1):
        if len(row) > width and any(map(tidy, row[named:])):
            remedy = "Put quotes around a cell that holds the separator"
            if separator == ",":
                remedy += "; with decimal commas, separate the cells with semicolons"
        elif len(row) < needed and any(map(tidy, row)):
            remedy = "Keep the separator of each empty cell, or remove the row if it is a note"
        else:
            continue
        raise UsageError(
            f"{source}, row {line} has {len(row)} cell{'s' * (len(row) > 1)}, but the header in "
            f"row {header.row + 1} has {named}. {remedy}."
        )
