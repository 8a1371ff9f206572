"""A weather file's lines, which keep their numbers so that a message can name the row."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from simulators.protocol import InputError

_GROUPED = {sign: re.compile(rf"-?[1-9]\d{{0,2}}(\{sign}\d{{3}})+([.,]\d+)?") for sign in ".,"}
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")
_LARGEST = {"latitude": 90, "longitude": 360, "time zone": 14}
_PARSER_ERRORS = (ValueError, TypeError, AttributeError, KeyError, IndexError, OverflowError)


@dataclass(frozen=True)
class Lines:
    """The lines that hold anything, and their row numbers in the file."""

    source: str
    texts: list[str]
    numbers: list[int]

    @classmethod
    def of(cls, source: str, text: str) -> "Lines":
        """Split the text, undoing what a spreadsheet does to a CSV file that it saves."""
        texts = text.split("\n")
        middle = max(texts[len(texts) // 2 :][:3], key=len)
        separator = max(",;\t", key=lambda sign: text.count(sign) * (1 + (sign != ",")))
        if separator == "\t" and text.startswith("#1"):  # Modelica's: commas above, tabs below
            texts = text.replace("\t", " ").split("\n")
        elif separator != "," or re.search('"|, .*, .*, ', middle):
            rows = [_cells(line, separator) for line in texts]
            sample = " ".join(cell for row in rows[len(rows) // 2 :][:24] for cell in row)
            thousands = "." if re.search(r"\d,\d\d?\b", sample) else ","
            texts = [",".join(_plain(cell, thousands) for cell in row) for row in rows]
        kept = [index for index, line in enumerate(texts) if line.strip(", \t\xa0")]
        return cls(source, [texts[index] for index in kept], [index + 1 for index in kept])

    def __getitem__(self, part: slice) -> "Lines":
        return Lines(self.source, self.texts[part], self.numbers[part])

    def find(self, pattern: str) -> int | None:
        """Which of the first lines begins with the pattern, in any letter case."""
        start = re.compile(rf'[\s"]*(?:{pattern})', re.I)
        return next((i for i, line in enumerate(self.texts[:60]) if start.match(line)), None)

    def cells(self, index: int) -> list[str]:
        """One line's cells, without empty ones at its end."""
        return _cells(self.texts[index].rstrip(", "), ",")

    def number(self, index: int, cell: str, what: str) -> float:
        """A number in a header line."""
        try:
            return float(cell)
        except ValueError:
            raise self.error(index, f"the {what} is {cell!r}. Correct it to a number") from None

    def site(self, index: int, first: int, *names: str) -> list[float]:
        """Numbers side by side in a header line, from cell `first` on.

        Commas in a name push them further right, and some programs add cells after them.
        """
        cells = self.cells(index)
        for start in range(first, len(cells) - len(names) + 1):
            if all(
                _NUMBER.fullmatch(cell) and abs(float(cell)) <= _LARGEST.get(name, np.inf)
                for cell, name in zip(cells[start:], names, strict=False)
            ):
                first = start
                break
        given = [*cells[first:], *[""] * len(names)]
        return [self.number(index, cell, name) for cell, name in zip(given, names, strict=False)]

    def spaced(self) -> "Lines":
        """With commas between the cells that spaces parted."""
        return Lines(self.source, [",".join(line.split()) for line in self.texts], self.numbers)

    def error(self, index: int, problem: str) -> InputError:
        """The error for one line."""
        return InputError(f"{self.source}, row {self.numbers[index]}: {problem}.")

    def _require_even(self) -> None:
        """Refuse a row with more or fewer cells than the others: its values would be misplaced."""
        if not self.texts:
            raise InputError(f"{self.source} has no rows under its header. Fetch it again.")
        widths = [line.count(",") + 1 for line in self.texts]
        usual = Counter(widths).most_common(1)[0][0]
        for index, width in enumerate(widths):
            if width != usual:
                raise self.error(
                    index,
                    f"the other rows have {usual} cells, and it has {width}. Mend or remove it",
                )

    def under(self, titles: int, stop: int | None = None) -> "Lines":
        """The lines under a row of titles, which must have a title for each of their cells."""
        body, named = self[titles + 1 : stop], len(self.cells(titles))
        body._require_even()
        if not len(body.cells(0)) <= named <= body.texts[0].count(",") + 1:
            raise self.error(titles, "these titles do not match the cells below. Mend them")
        return body

    def parse(self, header: str, reader: Callable[[io.StringIO], Any]) -> pd.DataFrame:
        """The reader's table of these lines under a header, indexed by row number."""

        def attempt(count: int) -> pd.DataFrame | None:
            try:
                table = reader(io.StringIO("\n".join([header, *self.texts[:count]])))
                return table.set_axis(self.numbers[:count])
            except _PARSER_ERRORS:
                return None

        self._require_even()
        if (table := attempt(len(self.texts))) is not None:
            return table
        readable, unreadable = 0, len(self.texts)  # readers do not say where they failed
        while unreadable - readable > 1:
            half = (readable + unreadable) // 2
            readable, unreadable = (readable, half) if attempt(half) is None else (half, unreadable)
        shown = self.texts[readable][:30]
        raise self.error(readable, f"{shown!r}... has no valid date and time. Correct it")


def numeric(source: str, table: pd.DataFrame, names: Mapping[Any, str]) -> pd.DataFrame:
    """Those of the named columns that the table has, renamed, as floats. Blanks become NaN."""
    columns = {}
    for title, name in names.items():
        if title not in table:
            continue
        cells = table[title]
        columns[name] = pd.to_numeric(cells, errors="coerce").astype(float)
        for row, cell in cells[np.isnan(columns[name])].dropna().items():
            if str(cell).strip() not in ("", "-"):
                raise InputError(
                    f"{source}, row {row}: {name} is {str(cell)[:30]!r}. "
                    "Correct it to a number, or leave it empty."
                )
    return pd.DataFrame(columns, index=table.index)


def plain_csv(text: io.StringIO) -> pd.DataFrame:
    """A table with its titles in lower case."""
    table = pd.read_csv(text, index_col=False, skipinitialspace=True, low_memory=False)
    return table.rename(columns=lambda title: title.strip().lower())


def _cells(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:  # an endless cell
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _plain(cell: str, thousands: str) -> str:
    """The cell with a decimal point, and without commas."""
    if thousands in cell and _GROUPED[thousands].fullmatch(cell):
        cell = cell.replace(thousands, "")
    return re.sub(r"(?<=\d),(?=\d)", ".", cell).replace(",", " ") if "," in cell else cell
