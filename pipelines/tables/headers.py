"""Finding the header among a file's first rows, and matching it to the expected names."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from pipelines.errors import UsageError
from pipelines.tables.cells import MISSING, Cell, is_word, parse_number, tidy
from simulators.units import quantity

SAMPLE_ROWS = 120  # the header must be among them
SURE_MATCHES = 4  # of expected names, with which a row is hardly a note
_LOOK_AHEAD = 12  # rows, for a better header than such a one

_BRACKETS = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\})", re.S)
_ROLE = re.compile(r"(Factor|Response|Component) \d+")
_STATISTICS = {"Avg", "Smp", "Min", "Max", "Tot", "Std", "WVc", "TMx", "TMn", "Med", "SMM"}
_BEFORE_UNIT = re.compile(r"\s+in\s+|\s*[,/]\s*|[\s_]+")


@dataclass(frozen=True)
class Header:
    """A table's header. Rows count from 0 here."""

    row: int
    first_data_row: int
    titles: tuple[str, ...]
    units: tuple[str, ...]  # from a row of units under the titles
    matches: int  # how many expected names it has
    above: Sequence[Sequence[Cell]] = ()


class Names(Protocol):
    """What a reader looks for in a header."""

    def count(self, titles: Sequence[str]) -> int:
        """How many of the names are among the titles."""

    def match(self, header: Header, source: str) -> dict[int, tuple[str, str]]:
        """For each column that has one of the names, by position: that, and the title's unit."""


@dataclass(frozen=True)
class Expected:
    """Names that titles must spell, give or take letter case, spacing and a unit."""

    units: Mapping[str, str]

    def count(self, titles: Sequence[str]) -> int:
        forms = {_key(form) for title in titles for form in (title, *_stems(title))}
        return len(forms.intersection(map(_key, self.units)))

    def match(self, header: Header, source: str) -> dict[int, tuple[str, str]]:
        return _match_columns(header, self.units, source)


def split_unit(title: str) -> tuple[str, str]:
    """ "flow (kg/h)" as its name and unit. The unit is "" where there are no brackets."""
    match = _BRACKETS.fullmatch(title)
    if not match or not match[1]:
        return title, ""
    return match[1].rstrip("_ ,"), (match[2] or match[3] or match[4] or "").strip()


def find_header(rows: Sequence[Sequence[Cell]], names: Names) -> Header | None:
    """The row with most expected names, then most words; the first, if several are level."""
    best, best_score = None, (0, 0)
    for index, row in enumerate(rows):
        if best is not None and best_score[0] >= SURE_MATCHES and index > best + _LOOK_AHEAD:
            break
        words = [_title(cell) for cell in row if is_word(cell)]
        score = (names.count(words), len(words))
        after_title = best is not None and not any(map(tidy, rows[index - 1]))
        if score > best_score or (
            score == best_score and after_title and _only_words(rows[:index])
        ):
            best, best_score = index, score
    if best is None:
        return None
    titles = [_title(cell) for cell in rows[best]]
    if not best_score[0] and any(_is_data(row, titles) for row in rows[:best]):
        return None
    titles[0] = titles[0].removeprefix("# ")  # as numpy.savetxt writes it
    units = _unit_row(rows[best + 1 :])
    padded = (*units, *[""] * len(titles))[: len(titles)]
    first = best + 1 + bool(units)
    first += bool(units) and _names_statistics(rows[first])
    return Header(best, first, tuple(titles), padded, best_score[0], rows[:best])


def _match_columns(
    header: Header, expected: Mapping[str, str], source: str
) -> dict[int, tuple[str, str]]:
    found: dict[int, tuple[str, str]] = {}
    missing = dict(expected)
    for rule in (_exactly, _loosely, _with_bare_unit):
        for name, wanted in list(missing.items()):
            stated = {
                position: unit
                for position, title in enumerate(header.titles)
                if position not in found and (unit := rule(title, name, wanted)) is not None
            }
            if len(stated) > 1:
                listed = " and ".join(f"{p + 1} ({header.titles[p]!r})" for p in stated)
                raise UsageError(
                    f"{source}, row {header.row + 1}: columns {listed} both stand for {name!r}. "
                    "Rename or remove one."
                )
            for position, unit in stated.items():
                found[position] = name, unit
                del missing[name]
    return found


def _exactly(title: str, name: str, _wanted: str) -> str | None:
    if title == name:
        return ""
    stem, unit = split_unit(title)
    return unit if stem == name else None


def _loosely(title: str, name: str, _wanted: str) -> str | None:
    if _key(name) in map(_key, _stems(title)):
        return split_unit(title)[1]
    return "" if _key(title) == _key(name) else None


def _stems(title: str) -> tuple[str, str]:
    """The title without its unit, and also without the letter of "A:Temp"."""
    stem = split_unit(title)[0]
    return stem, re.sub("^[A-Z]: ?(?=.)", "", stem)


def _with_bare_unit(title: str, name: str, wanted: str) -> str | None:
    """For "flow, kg/s", "flow in kg/s" and "flow_kg_s"."""
    for gap in _BEFORE_UNIT.finditer(title):
        if _key(title[: gap.start()]) == _key(name):
            unit = re.sub("_(per_)?", "/", title[gap.end() :])
            # After a mere underscore or space, a lone letter may be a label, as in "flow_A".
            sure = len(unit) > 1 or "," in gap[0] or "/" in gap[0]
            if quantity(unit) and (quantity(unit) == quantity(wanted) or sure):
                return unit
    return None


def _key(name: str) -> str:
    folded = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\s_.-]+(?=.)", "", folded) if len(folded) > 1 else folded


def _title(cell: Cell) -> str:
    """A header cell on one line. Design-Expert stacks a role, a name and a unit in it."""
    lines = [line for line in map(tidy, tidy(cell).split("\n")) if line]
    has_role = len(lines) > 1 and bool(_ROLE.fullmatch(lines[0]))
    lines = lines[has_role:]
    if len(lines) > 1 and lines[-1][0] not in "([" and (has_role or quantity(lines[-1])):
        lines[-1] = f"[{lines[-1]}]"
    return " ".join(lines)


def _only_words(rows: Sequence[Sequence[Cell]]) -> bool:
    return not any(parse_number(cell) for row in rows for cell in row)


def _is_data(row: Sequence[Cell], titles: Sequence[str]) -> bool:
    """Whether a row above the supposed header looks like one of the table's own."""
    filled = sum(bool(tidy(cell)) for cell in row)
    return filled >= max(3, sum(map(bool, titles))) and not _only_words([row])


def _names_statistics(row: Sequence[Cell]) -> bool:
    """Under the units, Campbell's loggers say how each value was taken."""
    return {""} < {"", *map(tidy, row)} <= {"", *_STATISTICS}


def _unit_row(rows: Sequence[Sequence[Cell]]) -> list[str]:
    """The first row's cells if they are units above columns of numbers, or else nothing."""
    if len(rows) < 2 or not _only_words(rows[:1]):
        return []
    if _names_statistics(rows[1]):
        return [tidy(cell) for cell in rows[0]]
    cells = [tidy(cell) for cell in rows[0]]
    if set(cells) - {""} == {"-"}:  # says that nothing has a unit, or holds no value
        is_run = any(tidy(cell) == "+" for row in rows for cell in row)  # every factor low
        return [] if is_run else [""] * len(cells)
    units = [split_unit(f"x {cell}")[1] if cell[:1] in "([" else cell for cell in cells]
    for position, (cell, unit) in enumerate(zip(cells, units, strict=True)):
        below = [row[position] for row in rows[1:] if position < len(row)]
        is_unit = unit not in MISSING and (unit != cell or quantity(unit))
        if is_unit and any(map(parse_number, below)) and not any(map(is_word, below[:3])):
            return units
    return []
