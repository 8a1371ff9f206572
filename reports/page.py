"""The report: one self-contained HTML page, with the answer first."""

import base64
import io
import math
from collections.abc import Sequence
from functools import cache
from numbers import Integral, Real
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined

from reports.chapter import Chapter, Chart
from reports.profiler import profiler_data
from surrogates.surrogate import Surrogate

MAX_TABLE_ROWS = 300
# A block starts folded from the first size, and stays folded in print beyond the second.
FOLDED_FROM_ROWS, LONG_ROWS = 20, 60
FOLDED_FROM_CHARACTERS, LONG_CHARACTERS = 1500, 5000
RASTER_DPI = 130


def render_page(title: str, chapters: Sequence[Chapter], surrogate: Surrogate | None = None) -> str:
    """A report as one HTML page that needs no network.

    Parameters
    ----------
    title : str
    chapters : sequence of Chapter
    surrogate : Surrogate, optional
        Gets a profiler, which evaluates it in the browser.

    Returns
    -------
    str

    Examples
    --------
    >>> "<title>Pad &amp; fan</title>" in render_page("Pad & fan", [Chapter("Runs")])
    True
    """
    profiler = profiler_data(surrogate) if surrogate else None
    template = _environment().get_template("page.html")
    return template.render(title=title, chapters=chapters, profiler=profiler)


def render_fragment(chapters: Sequence[Chapter]) -> str:
    """The chapters as HTML with no styles or scripts of its own, for a notebook."""
    return _environment().get_template("fragment.html").render(chapters=chapters)


def cell_text(value: Any) -> str:
    """A table's cell: four significant digits, whole numbers in full, a dash for a missing one."""
    if pd.isna(value) is True:
        return "–"
    if pd.api.types.is_bool(value):
        return "yes" if value else "no"
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    number = float(value)
    return (
        f"{number:.0f}" if math.isfinite(number) and 1e4 <= abs(number) < 1e9 else f"{number:.4g}"
    )


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(cell=cell_text, image=_image)
    environment.tests["numeric"] = pd.api.types.is_numeric_dtype
    environment.globals.update(
        kind=lambda block: type(block).__name__,
        max_rows=MAX_TABLE_ROWS,
        folded_from_rows=FOLDED_FROM_ROWS,
        long_rows=LONG_ROWS,
        folded_from_characters=FOLDED_FROM_CHARACTERS,
        long_characters=LONG_CHARACTERS,
    )
    return environment


def _image(chart: Chart) -> str:
    """The figure as a data URL. As an image, SVG can run no script and clash with no other."""
    import matplotlib

    svg = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "rotasurf"}):
        chart.figure.savefig(svg, format="svg", dpi=RASTER_DPI, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
