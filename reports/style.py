"""One look for every figure."""

from typing import Any, Literal

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from doe.factors import Factor
from reports.names import heading

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
SKY, PURPLE, YELLOW, GREY = "#56B4E9", "#CC79A7", "#F0E442", "#767676"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, SKY, PURPLE, YELLOW, GREY)
COLOUR_MAP = "viridis"

PANEL_INCHES = (4.8, 3.4)


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = PANEL_INCHES, **options: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, each panel of `size` inches.

    Prefer one panel a figure: the page sets such figures side by side, or stacks them on a phone.
    """
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = figure.subplots(rows, columns, **options)
    for panel in figure.axes:
        panel.set_prop_cycle(color=PALETTE)
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=9)
    return figure, axes


def label(name: str, unit: str = "") -> str:
    """An axis label from a name, which Matplotlib must not read as mathematics."""
    return heading(name, unit).replace("$", r"\$")


def factor_axis(axes: Any, which: Literal["x", "y"], factor: Factor) -> None:
    """Name an axis after a factor, and scale it as the factor is, with plain numbers."""
    axes.set(**{f"{which}scale": factor.scale, f"{which}label": label(factor.name, factor.unit)})
    if factor.scale == "log":
        axis, span = getattr(axes, f"{which}axis"), factor.high / factor.low
        steps = (1.0, 2.0, 5.0) if span <= 1000 else (1.0,)
        axis.set_major_locator(LogLocator(subs=steps) if span >= 10 else MaxNLocator(4))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(NullLocator())
