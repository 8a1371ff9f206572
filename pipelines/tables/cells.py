"""What one cell says: a number in any country's spelling, nothing, or text."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from simulators.units import quantity

Cell = str | float  # a workbook stores numbers as such; a text file has only text

# Minitab writes *; JMP and SAS a point, which JMP shows as a bullet; weather stations ---.
MISSING = frozenset(
    {"", "NA", "N/A", "n/a", "na", "NaN", "nan", "NAN", "<NA>", "null", "NULL"}
    | {"-", "–", "—", "--", "---", "*", ".", "•"}
)
PLAIN_NUMBER = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|[iI]nf)", re.ASCII)

_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_NUMBER = re.compile(
    r"(?P<sign>[-+−–]?)(?P<digits>[.,]?[0-9](?:[0-9.,'’\s]*[0-9])?[.,]?)"
    r"(?:[eEdD](?P<power>[-+−]?[0-9]+))?\s*(?P<unit>.*)"
)
# For each decimal mark: plain digits, or groups of three with one other sign between them.
_DIGITS = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}([{other}'’\s])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_SIGNS = {**dict.fromkeys(("+", "(+)"), "1"), **dict.fromkeys(("-", "−", "–", "(-)", "(−)"), "-1")}
_WITH_LEVEL = re.compile(r"([^()]+?)\s*\(([^()]+)\)")  # as papers print a design: 140 (-1)
_LETTERED = re.compile(r"([0-9]+)([A-Za-z])")
_UNIT_LETTERS = "CFKVWghms"  # those that people write straight after a number
# A spreadsheet may start a new cell at a semicolon, tab or line end, whatever we separate with.
_FORMULA = re.compile(r"(^|[;\t\n])(?='*[=+@-])")
_GUARDED = re.compile(r"(^|[;\t\n])'(?='*[=+@-])")


class Number(NamedTuple):
    """A cell's value under each decimal mark that can explain it, and the unit after it."""

    readings: dict[str, float]
    unit: str = ""


def tidy(cell: Cell) -> str:
    """The cell as text, without stray spaces or the apostrophe that `guard` adds."""
    if not isinstance(cell, str):
        return str(cell)
    text = cell.strip()
    if not text.isascii():  # macOS stores an accent apart from its letter
        text = unicodedata.normalize("NFC", text.strip(_INVISIBLE).strip())
    return _GUARDED.sub(r"\1", text) if "'" in text else text


def guard(text: str) -> str:
    """Text with an apostrophe wherever a spreadsheet would otherwise start a formula."""
    is_number = PLAIN_NUMBER.fullmatch(text) and not text.endswith("nf")
    return text if is_number else _FORMULA.sub(r"\1'", text)


def parse_number(cell: Cell) -> Number | None:
    """The number in the cell, or None. "1,5" has one reading, and "1,500" has two."""
    if not isinstance(cell, str) or (cell.lstrip("+-") in ("inf", "Inf") and len(cell) < 5):
        return Number(dict.fromkeys(".,", float(cell)))
    match = _NUMBER.fullmatch(tidy(cell))
    if not match or match["unit"][:1] in ("-", "/"):  # "2-" is unclear, and "1/h" is a unit
        return None
    if match["unit"] and not quantity(match["unit"]):
        return None
    sign = "-" if match["sign"] not in ("", "+") else ""
    power = (match["power"] or "0").replace("−", "-")
    readings = {}
    for mark, pattern in _DIGITS.items():
        if pattern.fullmatch(match["digits"]):
            whole, _, decimals = match["digits"].partition(mark)
            readings[mark] = float(f"{sign}{re.sub('[^0-9]', '', whole)}.{decimals}e{power}")
    return Number(readings, match["unit"]) if readings else None


def is_word(cell: Cell) -> bool:
    """Whether the cell is text, and not a number, a coded level or a mark for no value."""
    if PLAIN_NUMBER.fullmatch(text := tidy(cell)):
        return False
    return not (text in MISSING or text in _SIGNS or parse_number(cell) or _with_level(text))


def decode_levels(cells: Sequence[Cell]) -> Sequence[Cell]:
    """A column's cells, with + and - as 1 and -1, and "140 (-1)" or "-1 (140)" as 140."""
    texts = [tidy(cell) for cell in cells]
    if {_SIGNS.get(text) for text in texts} >= {"1", "-1"}:
        return [_SIGNS.get(text, cell) for text, cell in zip(texts, cells, strict=True)]
    pairs = {text: pair for text in texts if (pair := _with_level(text))}
    if not pairs:
        return cells
    outer, inner = zip(*pairs.values(), strict=True)
    side = int(_are_coded(outer) and not _are_coded(inner))
    return [pairs[t][side] if t in pairs else cell for t, cell in zip(texts, cells, strict=True)]


def holds_labels(cells: Iterable[Cell]) -> bool:
    """Whether a column holds the names of categories, and not numbers.

    It does if most of its cells are words, so one slip of the pen does not make it categorical.
    Labels such as 304L and 316L, or 1A, 2A and 1B, only look like numbers with a unit.
    """
    filled = [text for text in map(tidy, decode_levels(list(cells))) if text not in MISSING]
    distinct = set(filled)
    lettered = [match for text in distinct if (match := _LETTERED.fullmatch(text))]
    if lettered and len(lettered) == len(distinct):
        letter, *others = {match[2] for match in lettered}
        is_count = {int(match[1]) for match in lettered} == set(range(1, len(lettered) + 1))
        return bool(others) or letter not in _UNIT_LETTERS or (is_count and letter.isupper())
    words = {text for text in distinct if parse_number(text) is None}
    words |= {match[0] for match in lettered if match[2] not in _UNIT_LETTERS}
    return sum(text in words for text in filled) > len(filled) / 2


def _with_level(text: str) -> tuple[str, str] | None:
    match = _WITH_LEVEL.fullmatch(text) if text.endswith(")") else None
    if not match:
        return None
    outer, inner = (_SIGNS.get(part.strip(), part.strip()) for part in match.groups())
    is_level = parse_number(inner) or inner.lstrip("+-−–") in ("α", "a", "alpha")
    return (outer, inner) if parse_number(outer) and is_level else None


def _are_coded(levels: Iterable[str]) -> bool:
    values = {min(n.readings.values(), key=abs) for n in map(parse_number, levels) if n}
    return {-1, 1} <= values and max(map(abs, values)) < 5


def proven_marks(numbers: Iterable[Number | None]) -> set[str]:
    """The decimal marks of the numbers that can be read in only one way."""
    return {mark for n in numbers if n and len(n.readings) == 1 for mark in n.readings}
