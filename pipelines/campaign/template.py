"""Placeholders such as {speed} or {speed:10.3f} in a program's arguments and input files."""

import codecs
import re
from collections.abc import Collection, Mapping
from typing import Any

from doe.errors import nearest
from pipelines.errors import UsageError

# Input decks are full of braces, so only those around a known name mean anything.
_FORMAT = r"(?::([^{}\"'\n]*))?"
_NEAR_MISS = 0.8


def _pattern(names: Collection[str]) -> re.Pattern[str]:
    name = "|".join(map(re.escape, names))
    return re.compile(rf"\{{(\{{(?:{name})\}})\}}|\{{({name}){_FORMAT}\}}")


def fill(text: str, values: Mapping[str, Any]) -> str:
    """Put in the values in one pass, so that none is read as a placeholder. {{a}} gives {a}."""

    def replacement(match: re.Match[str]) -> str:
        escaped, name, style = match.groups()
        try:
            return escaped or format(values[name], style or "")
        except (TypeError, ValueError) as error:
            raise UsageError(f"{match[0]} cannot show {values[name]!r}: {error}.") from None

    return _pattern(values).sub(replacement, text)


def names_used(text: str, known: Collection[str], where: str) -> set[str]:
    """The known names that the text has placeholders for. A near miss is refused."""
    for match in re.finditer(rf"(?<![{{$])\{{(\w+){_FORMAT}\}}", text):
        if match[1] not in known and (near := nearest(match[1], known, _NEAR_MISS)):
            raise UsageError(f"{where} has {match[0]}. Did you mean {{{near}}}?")
    return {match[2] for match in _pattern(known).finditer(text) if match[2]}


def decode(content: bytes) -> tuple[str, str]:
    """A file's text and encoding. With errors="surrogateescape", any bytes come back unchanged."""
    marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
    encoding = marks.get(content[:2], "utf-8")
    return content.decode(encoding, "surrogateescape"), encoding
