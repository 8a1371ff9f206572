"""Tables that other programs wrote, whose columns are told by their meaning or by the user."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from doe.errors import suggest
from pipelines.errors import UsageError
from pipelines.tables.cells import Cell
from pipelines.tables.columns import Column
from pipelines.tables.headers import Header, split_unit
from pipelines.tables.reading import one_unit, read_grid, refuse_summary_rows
from simulators.units import convert, density_hint, quantity

_BRACKETED = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)")
_NO_UNITS = ("in", "min", "fraction", "hour", "day", "minute", "second", "rad")  # at a title's end
_MOST_LISTED = 40
_LONGEST_TITLE = 200


class Meaning(NamedTuple):
    """What a title stands for. Of two columns with one meaning, the lower rank is read."""

    name: str
    unit: str = ""
    rank: int = 0


def title_words(title: str) -> tuple[list[str], str]:
    """A title's words in lower case, and its unit, however that is attached.

    >>> title_words("Temp, °F (LGR S/N: 1)"), title_words("AirTC_Avg"), title_words("ghi_W_m2")
    ((['temp'], '°F'), (['air', 'tc', 'avg'], ''), (['ghi'], 'W/m2'))
    """
    if len(title) > _LONGEST_TITLE:  # a whole row, split by the wrong separator
        return [], ""
    unit, remarks = "", []
    for square, remark in _BRACKETED.findall(title):
        if not unit and (square or quantity(remark)):
            unit = square or remark
        elif ":" not in remark:  # else a serial number or the like
            remarks.append(remark)
    stem = _BRACKETED.sub(" ", title).strip(" ,_")
    for gap in () if unit else re.finditer(r"\s+in\s+|\s*[,/]\s*|[\s_]+", stem):
        tail = re.sub("_(per_)?", "/", stem[gap.end() :])
        if quantity(tail) and (len(tail) > 1 or tail in "%CFK") and tail.lower() not in _NO_UNITS:
            stem, unit = stem[: gap.start()], tail
            break
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", " ".join([stem, *remarks]))
    return re.findall(r"[^\W_]+", spaced.lower()), unit.strip()


@dataclass(frozen=True)
class Naming:
    """How one kind of table names its columns.

    Attributes
    ----------
    names : collection of str
        Ours, for the columns that can be read.
    recognise : callable
        What a title means, if anything.
    given : mapping
        The user's title for some of our names, perhaps with a unit: "AirTC [°F]", "column 3".
        A minus before the title reverses the column's sign.
    setting, flag : str
        Where the user gives those, in a study and in a command.
    constants : collection of str
        Names that may as well stand above the table, and so do not mark its header.
    """

    names: Collection[str]
    recognise: Callable[[str], Meaning | None]
    given: Mapping[str, str]
    setting: str
    flag: str
    constants: Collection[str] = ()

    def __post_init__(self) -> None:
        given: Any = self.given
        if not isinstance(given, Mapping) or not all(isinstance(v, str) for v in given.values()):
            raise UsageError(f"{self.setting} must map names to titles. {self.how_to()}")
        if unknown := [name for name in given if name not in self.names]:
            hint = suggest(unknown[0], self.names)
            raise UsageError(f"{self.setting} cannot name a column {unknown[0]!r}. {hint}")

    def how_to(self, name: str = "", title: str = "TITLE [UNIT]") -> str:
        """The sentence that shows how to name a column."""
        name = name or next(iter(self.names))
        return (
            f'Name the column with {self.flag} "{name}={title}", or in a study or Python with '
            f'{self.setting} = {{{name} = "{title}"}}.'
        )

    def count(self, titles: Sequence[str]) -> int:
        named = {name for name, text in self.given.items() if _find(text, titles)}
        return len(
            named.union(m.name for m in map(self.recognise, titles) if m) - {*self.constants}
        )

    def match(self, header: Header, source: str) -> dict[int, tuple[str, str]]:
        titles, found = header.titles, {}
        for name, text in self.given.items():
            if not (place := _find(text, titles)):
                raise UsageError(f"{source} has no column {text!r}. {_listing(titles)}")
            found[place[0]] = name, place[1] or title_words(titles[place[0]])[1]
        meanings = {p: m for p, m in enumerate(map(self.recognise, titles)) if m and p not in found}
        for name in dict.fromkeys(m.name for m in meanings.values() if m.name not in self.given):
            ranks = {p: m.rank for p, m in meanings.items() if m.name == name}
            first, *others = [p for p, rank in ranks.items() if rank == min(ranks.values())]
            if others:
                raise UsageError(
                    f"{source}: the columns {titles[first]} and {titles[others[0]]} both give the "
                    f"{name}. {self.how_to(name, titles[first])}"
                )
            found[first] = name, meanings[first].unit
        return found


def _find(text: str, titles: Sequence[str]) -> tuple[int, str] | None:
    """The position of the column that the user means, and the unit that they add."""
    for whole in (text, text.removeprefix("-")):
        for title, unit in ((whole, ""), split_unit(whole)):
            for form in (str.strip, lambda each: split_unit(each)[0].strip().casefold()):
                wanted = title.strip() if form is str.strip else title.strip().casefold()
                if len(places := [p for p, each in enumerate(titles) if form(each) == wanted]) == 1:
                    return places[0], unit
            if (number := re.fullmatch(r"column ([1-9]\d*)", title)) and int(number[1]) <= len(
                titles
            ):
                return int(number[1]) - 1, unit
    return None


def _listing(titles: Sequence[str]) -> str:
    named = [title for title in titles if title]
    more = f" and {len(named) - _MOST_LISTED} more" * (len(named) > _MOST_LISTED)
    return f"Its columns are: {'; '.join(named[:_MOST_LISTED])}{more}."


@dataclass(frozen=True)
class NamedTable:
    """The columns that were understood, under our names but still in the file's units."""

    source: str
    values: pd.DataFrame  # indexed by the file's row numbers
    titles: dict[str, str]
    units: dict[str, str]  # "" where none is stated
    left_out: tuple[str, ...]
    above: Sequence[Sequence[Cell]]  # the rows above the header
    naming: Naming

    def lacks(self, fault: str, name: str) -> UsageError:
        """The error for a column that was not found: it lists the others, and how to name it."""
        titles = [*self.titles.values(), *self.left_out]
        return UsageError(f"{self.source} {fault}. {_listing(titles)} {self.naming.how_to(name)}")

    def in_unit(self, name: str, wanted: str) -> np.ndarray:
        """A column's values. Without a unit of their own, they are in the wanted one."""
        values, stated = self.values[name].to_numpy(), self.units[name]
        converted = convert(values, stated, wanted, name) if stated and wanted else values
        if converted is None:
            raise UsageError(
                f"{self.source}: column {self.titles[name]!r} is in {stated!r}, which cannot be "
                f"converted to {wanted}.{density_hint(stated, wanted)} If that is not its unit: "
                + self.naming.how_to(name, f"{self.titles[name]} [{wanted}]")
            )
        return converted


def read_named(path: Path, naming: Naming, text: Collection[str] = ()) -> NamedTable:
    """The columns that `naming` knows. Those in `text` stay text, and the others are numbers."""
    grid, _ = read_grid(path, naming, set(naming.names) - set(text), text)
    header = grid.header
    matched = dict(sorted(naming.match(header, grid.source).items()))
    cells = [
        Column(grid.source, t, c, grid.lines)
        for t, c in zip(header.titles, grid.columns, strict=True)
    ]
    numeric = [cells[p] for p, (name, _) in matched.items() if name not in text]
    marks = grid.proven_marks.union(*(column.marks for column in numeric))
    refuse_summary_rows([cells[p] for p in {0, *matched} if cells[p].cells.dtype == object])
    values, units = {}, {}
    for position, (name, unit) in matched.items():
        column, in_cells = cells[position], ""
        if name in text:
            values[name] = column.as_text()
        else:
            values[name], in_cells = column.as_numbers(marks, grid.usual_mark)
        is_given = name in naming.given
        if is_given and naming.given[name].startswith("-") and not column.title.startswith("-"):
            values[name] = -column.as_numbers(marks, grid.usual_mark)[0]
        units[name] = (
            unit
            if is_given and unit
            else one_unit(column, [unit, header.units[position], in_cells])
        )
    return NamedTable(
        grid.source,
        pd.DataFrame(values, index=grid.lines),
        {name: header.titles[position] for position, (name, _) in matched.items()},
        units,
        tuple(title for p, title in enumerate(header.titles) if title and p not in matched),
        header.above,
        naming,
    )
