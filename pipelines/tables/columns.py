"""From a column of cells to numbers or text."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pipelines.errors import UsageError
from pipelines.tables.cells import MISSING, Number, decode_levels, parse_number, proven_marks, tidy
from pipelines.tables.workbook import NOT_CALCULATED

_WHOLE = re.compile(r"[+-]?(?:0|[1-9][0-9]{0,14})")
_LABEL = re.compile(r"0[0-9]+|[0-9]{16,}")  # digits that a number would not keep


@dataclass(frozen=True)
class Column:
    """One column's cells. Each distinct cell is parsed once."""

    source: str
    title: str
    cells: np.ndarray
    lines: np.ndarray

    def as_text(self) -> np.ndarray:
        """The cells as text, with NaN for blanks."""
        self._refuse_uncalculated()
        return self._texts()

    def as_numbers(self, marks: Collection[str], usual_mark: str) -> tuple[np.ndarray, str]:
        """The numbers, and the unit that the cells carry. `marks` are the whole table's."""
        if self.cells.dtype == float:
            return self.cells, ""
        self._refuse_uncalculated()
        codes, cells = self._distinct
        if self._are_whole:
            return cells.astype(float)[codes], ""
        marks = marks if len(marks) < 2 else self.marks
        values = np.full(len(cells), np.nan)
        unit = None
        for code, number in enumerate(self._numbers):
            if number is None:
                if tidy(cells[code]) not in MISSING:
                    raise self._error(code, _not_a_number(tidy(cells[code])))
                continue
            unit = number.unit if unit is None else unit
            if number.unit != unit:
                raise self._error(
                    code,
                    "differs in its unit from the cells above. Write bare numbers, and the unit "
                    "in brackets after the column's name",
                )
            values[code] = self._settle(code, number, marks, usual_mark)
        return values[codes], unit or ""

    def as_found(self, marks: Collection[str], usual_mark: str) -> tuple[np.ndarray, str]:
        """Numbers if every cell is surely one, or else text: for a column nobody described."""
        if self.cells.dtype == float:
            return self.cells, ""
        codes, cells = self._distinct
        if self._are_whole:
            return cells.astype(np.int64)[codes], ""
        if self._may_be_numbers:
            try:
                values, unit = self.as_numbers(marks, usual_mark)
                if not unit:
                    return values, unit
            except UsageError:
                pass
        return self._texts(), ""

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks that this column proves."""
        if self.cells.dtype == float or self._are_whole or not self._may_be_numbers:
            return set()
        return proven_marks(self._numbers)

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        return pd.factorize(self.cells)

    @cached_property
    def _numbers(self) -> list[Number | None]:
        return [parse_number(cell) for cell in decode_levels(list(self._distinct[1]))]

    @cached_property
    def _are_whole(self) -> bool:
        return all(_WHOLE.fullmatch(str(cell)) for cell in self._distinct[1])

    @cached_property
    def _may_be_numbers(self) -> bool:
        cells = self._distinct[1]
        if not any(map(parse_number, decode_levels(list(cells[:50])))):
            return not any(map(tidy, cells))
        return not any(isinstance(cell, str) and _LABEL.fullmatch(cell) for cell in cells)

    def _texts(self) -> np.ndarray:
        codes, cells = self._distinct
        return np.array([tidy(cell) or np.nan for cell in cells], dtype=object)[codes]

    def _settle(self, code: int, number: Number, marks: Collection[str], usual_mark: str) -> float:
        """Choose between the readings of a cell such as 1,234."""
        low, high = sorted((min(number.readings.values()), max(number.readings.values())), key=abs)
        if low == high:
            return low
        if len(marks) == 1:
            return number.readings[next(iter(marks))]
        if not marks and number.readings[usual_mark] == low:
            return low
        raise self._error(
            code,
            f"may mean {low:g} or {high:g}, and the other cells do not settle which. Use one "
            "decimal mark and no thousands separator; if it is a decimal, add a trailing 0",
        )

    def _refuse_uncalculated(self) -> None:
        if (uncalculated := self._distinct[1] == NOT_CALCULATED).any():
            raise UsageError(
                f"{self._place(int(uncalculated.argmax()))}: the formula has no saved value. "
                "Open the workbook in a spreadsheet, let it calculate, and save it."
            )

    def _place(self, code: int) -> str:
        line = self.lines[np.argmax(self._distinct[0] == code)]
        return f"{self.source}, row {line}, column {self.title!r}"

    def _error(self, code: int, problem: str) -> UsageError:
        return UsageError(f"{self._place(code)}: {tidy(self._distinct[1][code])[:60]!r} {problem}.")


def _not_a_number(text: str) -> str:
    if re.fullmatch(r"#[A-Z/0 ]+[!?]|#N/A|Err:\d+", text):
        return "is a spreadsheet error. Mend the formula, or empty the cell"
    if re.match(r"\d{4}-\d\d-\d\dT", text):
        return "is a date, perhaps a number that the spreadsheet took for one. Type it again"
    return "is not a number. Correct it, or leave the cell empty if there is no value"
