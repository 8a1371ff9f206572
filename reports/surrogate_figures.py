"""Figures of a surrogate: its errors, its shape, and what drives it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from reports import style
from surrogates.surrogate import Response, Surrogate

_GRID = 61
MAX_MARKERS = 300  # more runs than this would hide the contours


def parity_figure(
    response: Response, actual: np.ndarray, error: np.ndarray, tolerance: float | None
) -> Figure:
    """Predicted against actual, above the errors on a scale of their own."""
    figure, (top, bottom) = style.new_figure(2, 1, (4.8, 2.1), sharex=True, height_ratios=[3, 2])
    many = len(actual) > 200
    dots = {"s": 5 if many else 16, "alpha": 0.5 if many else 0.9, "lw": 0, "rasterized": many}
    top.scatter(actual, actual + error, **dots)
    ends = [np.nanmin(actual), np.nanmax(actual)]
    top.plot(ends, ends, color=style.GREY, lw=0.8)
    top.set_ylabel(style.label("predicted", response.unit))
    bottom.scatter(actual, error, **dots)
    bottom.axhline(0, color=style.GREY, lw=0.8)
    for limit in (-tolerance, tolerance) if tolerance else ():
        bottom.axhline(limit, color=style.VERMILION, lw=1, ls="--")
    bottom.set_ylabel(style.label("error", difference_unit(response)))
    bottom.set_xlabel(style.label(f"actual {response.name}", response.unit))
    return figure


def difference_unit(response: Response) -> str:
    """The unit of an error in the response."""
    return "K" if response.unit == "°C" else response.unit


def slice_figure(
    surrogate: Surrogate, column: int, moving: Sequence[int], anchor: np.ndarray, runs: np.ndarray
) -> Figure:
    """One response over one or two factors, the others held at `anchor`, with the runs marked."""
    factors = [surrogate.factors[i] for i in moving]
    grids = np.meshgrid(*(np.unique(f.decode(np.linspace(-1, 1, _GRID))) for f in factors))
    numbers = np.tile(anchor, (grids[0].size, 1))
    numbers[:, moving] = np.column_stack([grid.ravel() for grid in grids])
    values = np.where(surrogate.outside(numbers), np.nan, surrogate.evaluate(numbers)[:, column])
    response = surrogate.responses[column]
    name = style.label(response.name, response.unit)

    figure, axes = style.new_figure(size=(4.8, 3.8))
    places = np.unique(runs[:, moving], axis=0)
    marked = np.random.default_rng(0).permutation(places)[:MAX_MARKERS].T
    if len(moving) == 1:
        axes.plot(grids[0], values)
        on_the_axis = {"transform": axes.get_xaxis_transform(), "clip_on": False}
        axes.plot(marked[0], np.zeros(marked.shape[1]), "^", color=style.GREY, **on_the_axis)
        axes.set_ylabel(name)
    else:
        surface = values.reshape(grids[0].shape)
        filled = axes.contourf(*grids, surface, levels=12, cmap=style.COLOUR_MAP)
        figure.colorbar(filled, label=name).ax.tick_params(labelsize=9)
        axes.scatter(*marked, s=14, c="white", edgecolors="black", lw=0.6, zorder=3)
        axes.use_sticky_edges = False
        axes.margins(0.02)
        style.factor_axis(axes, "y", factors[1])
    style.factor_axis(axes, "x", factors[0])
    return figure


def ternary_figure(
    surrogate: Surrogate, column: int, moving: Sequence[int], anchor: np.ndarray, runs: np.ndarray
) -> Figure:
    """One response over the blends of two or three components, with all else held at `anchor`."""
    factors, response = [surrogate.factors[i] for i in moving], surrogate.responses[column]
    low = np.array([factor.low for factor in factors])
    free = anchor[moving].sum() - low.sum()
    steps = np.indices([_GRID + 1] * (len(moving) - 1)).reshape(len(moving) - 1, -1).T
    shares = np.c_[steps, _GRID - steps.sum(axis=1)][steps.sum(axis=1) <= _GRID] / _GRID
    numbers = np.tile(anchor, (len(shares), 1))
    numbers[:, moving] = low + free * shares
    values = np.where(surrogate.outside(numbers), np.nan, surrogate.evaluate(numbers)[:, column])
    name = style.label(response.name, response.unit)
    figure, axes = style.new_figure(size=(4.8, 3.8))
    if len(moving) == 2:
        axes.plot(numbers[:, moving[0]], values)
        axes.set(xlabel=style.label(factors[0].name, factors[0].unit), ylabel=name)
        return figure
    corners = np.array([[0.5, 3**0.5 / 2], [0, 0], [1, 0]])
    mesh = Triangulation(*(shares @ corners).T)
    mesh.set_mask(blank := np.isnan(values[mesh.triangles]).any(axis=1))
    if not blank.all():
        known = np.nan_to_num(values, nan=float(np.nanmean(values)))
        filled = axes.tricontourf(mesh, known, levels=12, cmap=style.COLOUR_MAP)
        figure.colorbar(filled, label=name, shrink=0.8).ax.tick_params(labelsize=9)
    above = np.unique(runs[:, moving] - low, axis=0)[:MAX_MARKERS]
    above = above[above.sum(axis=1) > 0]
    marked = above / above.sum(axis=1, keepdims=True) @ corners
    axes.scatter(*marked.T, s=14, c="white", edgecolors="black", lw=0.6, zorder=3, clip_on=False)
    axes.fill(*corners.T, fill=False, edgecolor=style.GREY, lw=0.8)
    for factor, corner, rise in zip(factors, corners, (6, -14, -14), strict=True):
        text = f"{style.label(factor.name, factor.unit)} = {factor.low + free:.4g}"
        axes.annotate(text, corner, (0, rise), textcoords="offset points", ha="center", fontsize=9)
    axes.set(aspect="equal", xlim=(-0.1, 1.1), ylim=(-0.08, 0.95))
    axes.axis("off")
    return figure


def sobol_figure(response: Response, indices: pd.DataFrame) -> Figure:
    """Bars of each factor's first-order and total index, the largest on top."""
    ranked = indices.sort_values("total")
    figure, axes = style.new_figure(size=(4.8, 1.2 + 0.3 * len(ranked)))
    places = np.arange(len(ranked))
    axes.barh(places + 0.2, 100 * ranked["first_order"], 0.4, label="alone (first order)")
    axes.barh(places - 0.2, 100 * ranked["total"], 0.4, label="with interactions (total)")
    axes.set_yticks(places, [style.label(name) for name in ranked["factor"]])
    axes.set_xlabel(f"share of the variance of\n{style.label(response.name, '%')}")
    figure.legend(loc="outside upper right", ncols=2, frameon=False, fontsize=9)
    return figure
