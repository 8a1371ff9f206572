"""What a report is made of. Every string is plain text: the page escapes it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    """Shown without its index, numbers to four significant digits, missing ones as a dash."""

    caption: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Chart:
    """A figure. The caption says how to read it."""

    caption: str
    figure: Figure


@dataclass(frozen=True)
class Code:
    """Text to copy, such as an equation."""

    caption: str
    text: str


@dataclass(frozen=True)
class Sliders:
    """Prices to move, and the plants that they rank. templates/prices.js says what `data` holds."""

    caption: str
    data: Mapping[str, Any]


Block = str | Table | Chart | Code | Sliders


@dataclass(frozen=True)
class Chapter:
    """One topic. Its `answers` and `warnings` are sentences that head the page and the terminal."""

    title: str
    answers: Sequence[str] = ()
    warnings: Sequence[str] = ()
    blocks: Sequence[Block] = ()
