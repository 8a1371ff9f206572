"""Pareto fronts and desirability maps."""

from collections.abc import Mapping, Sequence
from itertools import combinations, cycle
from textwrap import fill

import numpy as np

from reports.chapter import Chart
from reports.names import words
from reports.optimum.text import amount
from reports.style import BLUE, COLOUR_MAP, GREY, PALETTE, label, new_figure
from surrogates.optimization.optimum import Aim, Map, Optimum, Units

_MARKERS = "*sD^v"
_MAX_FRONT_CHARTS = 6


def front_charts(
    front: Sequence[Optimum],
    goals: Sequence[str],
    marks: Mapping[str, Optimum],
    units: Units,
    remark: str,
) -> list[Chart]:
    """The front for each pair of goals, with named points marked."""
    charts = []
    for up, across in list(combinations(goals, 2))[:_MAX_FRONT_CHARTS]:
        figure, axes = new_figure()
        # No line joins the points, since a front may have gaps.
        for kind, style, colour in (("confirmed", "o", BLUE), ("predicted", "x", GREY)):
            if points := [values for point in front if (values := getattr(point, kind))]:
                spots = [(values[across], values[up]) for values in points]
                axes.plot(*zip(*spots, strict=True), style, color=colour, label=kind, markersize=5)
        for (name, point), marker, colour in zip(
            marks.items(), cycle(_MARKERS), cycle(PALETTE[1:])
        ):
            spot, size = (
                (point.best_known[across], point.best_known[up]),
                14 if marker == "*" else 7,
            )
            axes.plot(*spot, marker, color=colour, markersize=size, label=label(name))
        axes.set_xlabel(fill(label(words(across), units.get(across, "")), 50))
        axes.set_ylabel(fill(label(words(up), units.get(up, "")), 34))
        figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=8)
        caption = "Along the Pareto front, one goal improves only at the cost of another."
        charts.append(Chart(caption + remark, figure))
    return charts


def map_chart(
    plane: Map,
    aim: Aim,
    marks: Mapping[str, Optimum],
    units: Units,
    remark: str,
) -> Chart:
    """Desirability over two factors, with named settings marked."""
    scores = plane.scores
    across, up = str(scores.columns.name), str(scores.index.name)
    figure, axes = new_figure()
    levels = [step / 10 for step in range(11)]
    filled = axes.contourf(scores.columns, scores.index, scores, levels=levels, cmap=COLOUR_MAP)
    figure.colorbar(filled, label="desirability [0–1]")
    for (name, point), marker in zip(marks.items(), cycle(_MARKERS)):
        style = {"color": "white", "markeredgecolor": "black", "clip_on": False}
        size, order = (13, 4) if marker == "*" else (9, 3)
        spot = point.factors[across], point.factors[up]
        axes.plot(*spot, marker, markersize=size, zorder=order, label=label(name), **style)
    axes.set(xlabel=label(across, units[across]), ylabel=label(up, units[up]))
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    caption = "On the surrogate, with the other factors at the best of a sample."
    if plane.scale:
        bad, good = (amount(value, aim.unit) for value in plane.scale)
        caption += f" Here 1 is a {words(aim.name)} of {good}, and 0 one of {bad}."
    if scores.isna().any(axis=None):
        caption += " Blank is infeasible."
    return Chart(caption + remark, figure)


def progress_chart(name: str, values: np.ndarray, cost: np.ndarray, feasible: np.ndarray) -> Chart:
    """The goal's value in each run of a search, and the best so far."""
    figure, axes = new_figure()
    runs, cost = np.arange(1, len(values) + 1), np.where(feasible, cost, np.inf)
    leading = feasible & (cost <= np.minimum.accumulate(cost))
    axes.plot(runs[feasible], values[feasible], "o", color=BLUE, markersize=4)
    axes.plot(runs[~feasible], values[~feasible], "x", color=GREY)
    if leading.any():
        best = values[leading]
        axes.step([*runs[leading], runs[-1]], [*best, best[-1]], where="post", color=BLUE)
    axes.set(xlabel="run", ylabel=name)
    return Chart(f"{name} in each run, and the best so far. Crosses break a constraint.", figure)
