"""Every number in a solver's log or table: `name = value`, columns, and a user's patterns."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pipelines.campaign.numbers import NOT_FINITE, PATTERN, summarise, to_number
from pipelines.campaign.printed_tables import COMMENT, PrintedTable, find_tables
from pipelines.errors import UsageError
from pipelines.tables import read_table
from pipelines.tables.cells import parse_number, proven_marks
from pipelines.tables.files import decode, is_workbook
from pipelines.tables.headers import split_unit
from simulators.units import quantity

_TIME = re.compile(r"t|time|zeit|temps|seconds?|minutes?|hours?", re.I)
_NUMBER = rf"(?:{NOT_FINITE}|[-+]?\.?\d(?:[\d.]|,(?=\d))*(?:[eEdDqQ]?[-+]\d+|[eEdDqQ]\d+)?)"
_VALUE = re.compile(rf"\s*({_NUMBER})(?![\d:.])")
_SIGN = re.compile(r"=|:(?!\d\d)")  # but not within a time of day
_GAP = re.compile(r"[,;|](?![^\[(]*[\])])|\s{2,}(?![\s\[(])|\t")
_PAIR = re.compile(rf"\s*([^\W\d][^,;\t]*?)[,;\s]+({_NUMBER})\s*")
_LONGEST_LINE = 5000  # characters, in which to look for name = value


def read_printed(path: Path) -> dict[str, Any]:
    """The numbers in a file under their stored names, and its `status` if it states one."""
    content = path.read_bytes()
    if is_workbook(content):
        frame = read_table(path)
        titles = [_title(name, frame.attrs["units"].get(name, "")) for name in frame]
        return _columns(PrintedTable(titles, ",", frame.astype(str).to_numpy().tolist()))
    lines = _text(path).split("\n")
    found: dict[str, Any] = {}
    for table in find_tables(lines):
        found |= _columns(table)
    if not (found and path.suffix.lower() in (".csv", ".tsv")):
        lines = [line for line in lines if line.lstrip()[:1] not in COMMENT]
        found = _assignments([line for line in lines if len(line) <= _LONGEST_LINE]) | found
    return found or _pairs(lines)


def read_patterns(path: Path, patterns: Iterable[str]) -> dict[str, float]:
    """What each pattern's group holds, at every place where it matches."""
    text = _text(path)
    found: dict[str, float] = {}
    for pattern in patterns:
        if texts := [match[1] or "" for match in re.finditer(pattern, text, re.MULTILINE)]:
            found |= _repeated(PATTERN + pattern, texts)
    return found


def _text(path: Path) -> str:
    content = path.read_bytes()
    return decode(path, content)[0] if content.strip() else ""


def _title(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit and not split_unit(name)[1] else name


def _values(cells: Sequence[str], mark: str) -> list[float]:
    """NaN for a cell that holds no number. `mark` is the decimal mark, or "" if it is unknown."""
    return [_value(cell, mark) for cell in cells]


def _value(cell: str, mark: str) -> float:
    plain = to_number(cell)
    if plain is not None and mark != ",":
        return plain
    readings = number.readings if (number := parse_number(cell)) else {}
    if not mark and len(set(readings.values())) > 1 and "," in cell:
        raise UsageError(f"{cell} may have a decimal comma or not. Have the program print points")
    return readings.get(mark, next(iter(readings.values()), math.nan if plain is None else plain))


def _decimal_mark(cells: Iterable[str], separator: str = "") -> str:
    cells = list(cells)
    if not any("," in cell for cell in cells):
        return "."
    marks = proven_marks(map(parse_number, cells)) or {"," if separator == ";" else ""}
    return marks.pop() if len(marks) == 1 else ""


def _columns(table: PrintedTable) -> dict[str, Any]:
    mark = _decimal_mark((cell for row in table.rows for cell in row), table.separator)
    columns = dict(zip(table.titles, zip(*table.rows, strict=True), strict=True))
    if twice := [title for title in columns if title and table.titles.count(title) > 1]:
        raise UsageError(f"two columns of the results are named {twice[0]!r}")
    named = next((title for title in columns if title.lower() == "status"), None)
    status = {"status": columns.pop(named)[-1]} if named else {}
    numbers = {}
    for title, cells in columns.items():
        values = _values(cells, mark)
        is_text = all(map(math.isnan, values)) and cells[0] and to_number(cells[0]) is None
        if title and not is_text:
            number = parse_number(cells[-1])
            numbers[_title(title, number.unit if number else "")] = values
    if listed := _list_of_names(columns, numbers):
        return listed | status
    times = next((v for title, v in numbers.items() if _TIME.fullmatch(split_unit(title)[0])), ())
    series = (summarise(title, values, times) for title, values in numbers.items())
    return {name: value for each in series for name, value in each.items()} | status


def _list_of_names(
    columns: dict[str, tuple[str, ...]], numbers: dict[str, list[float]]
) -> dict[str, Any]:
    """A table with a row a quantity: its name, its value and perhaps its unit."""
    titles = {title.lower(): title for title in columns}
    if len(numbers) != 1 or "value" not in titles or len(columns) < 2:
        return {}
    names, [values] = next(iter(columns.values())), numbers.values()
    units = columns.get(titles.get("unit") or titles.get("units", ""), [""] * len(names))
    rows = zip(names, units, values, columns[titles["value"]], strict=True)
    return {_title(n, unit): text if n == "status" else value for n, unit, value, text in rows}


def _assignments(lines: Iterable[str]) -> dict[str, Any]:
    texts: dict[str, list[str]] = defaultdict(list)
    titles: dict[str, str] = {}
    found: dict[str, Any] = {}
    for name, text, unit in (each for line in lines for each in _assigned(line)):
        if name.lower() == "status":
            found["status"] = text
        elif name in texts or _VALUE.fullmatch(text):  # a word in a number's place spoils it
            if unit and titles.get(name, "") not in ("", _title(name, unit)):
                texts[name].clear()  # values in another unit are no part of this series
            texts[name].append(text)
            titles[name] = _title(name, unit) if unit else titles.get(name, name)
    for name, title in titles.items():
        found |= _repeated(title, texts[name])
    return found


def _repeated(title: str, texts: Sequence[str]) -> dict[str, Any]:
    """A value that a log gives again and again is an iteration's, so the last one counts."""
    values = _values(texts, _decimal_mark(texts))
    return summarise(title, values) | {title: values[-1]}


def _assigned(line: str) -> Iterator[tuple[str, str, str]]:
    """Each name, value and unit in a line such as "iter 3: T = 20.5 °C, flow [kg/s] = 0.2"."""
    before, *parts = _SIGN.split(line)
    for place, part in enumerate(parts, 1):
        name = _GAP.split(before.rstrip(" \t.").lstrip(" *->"))[-1].strip(' "')
        value = _VALUE.match(part)
        text, before = (value[1], part[value.end() :]) if value else (part, part)
        words = _GAP.split(before.strip())
        if place < len(parts) and len(words) == 1 and value:  # the next name follows at once
            first, _, rest = words[0].partition(" ")
            words, before = ([first], rest) if rest and quantity(first) else ([""], before)
        if name:
            yield name, _GAP.split(text.strip())[0] if not value else text, _unit(words[0])


def _unit(text: str) -> str:
    """A lone word after a number is its unit, known or not, so that none is overlooked."""
    text = text.strip().rstrip(".")
    first = text.partition(" ")[0]
    unit = text if quantity(text) or first == text else first
    unit = unit[1:-1] if unit[:1] + unit[-1:] in ("[]", "()") else unit
    return unit if first == text or (quantity(unit) and unit not in ("in", "at")) else ""


def _pairs(lines: Sequence[str]) -> dict[str, Any]:
    """Lines such as "power 1.5", if the file has no others: any sentence may end in a number."""
    matches = [_PAIR.fullmatch(line) for line in lines if line.strip()]
    return _assignments(f"{m[1]} = {m[2]}" for m in matches if m) if all(matches) else {}
