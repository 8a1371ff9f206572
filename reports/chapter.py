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
    """Shown without its index, numbers to four significant digits, missing ones as a dash.

    Examples
    --------
    >>> import pandas as pd
    >>> table = Table("Measured", pd.DataFrame({"flow": [1.23456]}))
    >>> from reports import Chapter, render_page
    >>> "1.235" in render_page("Pad", [Chapter("Runs", blocks=[table])])
    True
    """

    caption: str
    rows: pd.DataFrame


@dataclass(frozen=True)
class Chart:
    """A figure. The caption says how to read it.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> chart = Chart("Loss against flow", Figure())
    >>> _ = chart.figure.subplots().plot([1, 2, 3], [1, 4, 9])
    >>> from reports import Chapter, render_page
    >>> "Loss against flow" in render_page("Pad", [Chapter("Runs", blocks=[chart])])
    True
    """

    caption: str
    figure: Figure


@dataclass(frozen=True)
class Code:
    """Text to copy, such as an equation.

    Examples
    --------
    >>> limit = Code("Limit", "flow < 3")
    >>> from reports import Chapter, render_page
    >>> "flow &lt; 3" in render_page("Pad", [Chapter("Runs", blocks=[limit])])
    True
    """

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
    """One topic. Its `answers` and `warnings` are sentences that head the page and the terminal.

    Parameters
    ----------
    title : str
    answers, warnings : sequence of str
    blocks : sequence of str, Table, Chart or Code
        Its body, in order. A string is a paragraph.

    Examples
    --------
    >>> from reports import render_page
    >>> chapter = Chapter("Fit", answers=["Flow matters most."], blocks=["From 20 runs."])
    >>> "Flow matters most." in render_page("Pad", [chapter])
    True
    """

    title: str
    answers: Sequence[str] = ()
    warnings: Sequence[str] = ()
    blocks: Sequence[Block] = ()
