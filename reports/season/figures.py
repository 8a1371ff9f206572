"""Figures of a season's hours."""

import calendar
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from reports.psychrometric import draw_chart
from reports.season.streams import numbered_points, streams
from reports.season.text import MODE_NAMES
from reports.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, label, new_figure
from simulators import air
from simulators.sdec.cycle import DESICCANT
from simulators.sdec.settings import Plant

_WIDE = (7.6, 3.2)
_MODE_COLOURS = ("#D9D9D9", SKY, BLUE, ORANGE, "black")  # the four modes, then unmet hours
_LEGEND: dict[str, Any] = {"fontsize": 8, "frameon": False}
# Where each state point's number goes [points], clear of the cycle's own lines.
_NUMBER_OFFSETS = {
    "outdoor": (3, 6), "process_outlet": (8, -6), "precooled": (2, -9), "humidified": (-7, -4),
    "supply": (5, 6), "room": (7, -4), "exhaust_humidified": (-7, 3), "collector_outlet": (0, -9),
    "regeneration": (6, 7),
}  # fmt: skip


def mode_map(hourly: pd.DataFrame) -> Figure:
    """Days across and hours up, coloured by mode, with unmet hours in black."""
    days, hours = _day_numbers(hourly), hourly["hour"].to_numpy(dtype=int)
    grid = np.full((np.ptp(hours) + 1, np.ptp(days) + 1), np.nan)
    grid[hours - hours.min(), days - days.min()] = np.where(hourly["met"], hourly["mode"], 5)
    figure, axes = new_figure(size=_WIDE)
    axes.imshow(
        grid,
        cmap=ListedColormap(_MODE_COLOURS),
        vmin=0.5,
        vmax=5.5,
        origin="lower",
        aspect="auto",
        interpolation="nearest",
        extent=(days.min(), days.max() + 1, hours.min() - 0.5, hours.max() + 0.5),
    )
    months = hourly["month"].to_numpy(dtype=int)
    starts = np.flatnonzero(np.diff(months, prepend=0))
    starts = starts[:: -(-len(starts) // 13)]
    axes.set_xticks(days[starts], [calendar.month_abbr[month] for month in months[starts]])
    axes.yaxis.get_major_locator().set_params(integer=True)
    axes.set(xlabel="day", ylabel=label("hour of the day", "h"))
    names = (*MODE_NAMES, "unmet")
    patches = [Patch(color=c, label=name) for c, name in zip(_MODE_COLOURS, names, strict=True)]
    figure.legend(handles=patches, loc="outside upper center", ncols=5, **_LEGEND)
    return figure


def monthly_heat(hourly: pd.DataFrame) -> Figure:
    """Solar and auxiliary heat, stacked."""
    heat = hourly.groupby("month")[["solar_heat_kw", "auxiliary_heat_kw"]].sum()
    names = [calendar.month_abbr[month] for month in heat.index]
    solar, auxiliary = heat.to_numpy().T
    figure, axes = new_figure()
    axes.bar(names, solar, color=ORANGE, label="solar")
    axes.bar(names, auxiliary, bottom=solar, color=BLUE, label="auxiliary")
    axes.set(xlabel="month", ylabel=label("regeneration heat", "kWh"))
    axes.tick_params(axis="x", labelsize=8)
    figure.legend(loc="outside upper center", ncols=2, **_LEGEND)
    return figure


def duration_curve(hourly: pd.DataFrame, physics: pd.DataFrame | None) -> Figure:
    """The regeneration temperatures of the desiccant hours, hottest first."""
    figure, axes = new_figure()

    def draw(table: pd.DataFrame, **style: Any) -> None:
        temperatures = table.loc[table["mode"] == DESICCANT, "regeneration_temperature"]
        axes.plot(np.arange(1, len(temperatures) + 1), np.sort(temperatures)[::-1], **style)

    draw(hourly, color=VERMILION, lw=2, label="wheel model")
    if physics is not None:
        draw(physics, color="black", lw=1, ls="--", label="full physics")
        axes.legend(**_LEGEND)
    axes.set(xlabel=label("time", "h"), ylabel=label("regeneration temperature", "°C"))
    axes.set_xlim(left=0)
    axes.grid(lw=0.3)
    return figure


def verification_errors(hourly: pd.DataFrame, physics: pd.DataFrame) -> Figure:
    """The wheel model's error in each hour's regeneration temperature."""
    drying = hourly["mode"] == DESICCANT
    exact = physics.loc[drying, "regeneration_temperature"]
    error = hourly.loc[drying, "regeneration_temperature"] - exact
    outside = hourly.loc[drying, "extrapolated"]
    figure, axes = new_figure()
    axes.axhline(0, color=GREY, lw=0.6)
    for chosen, colour, name in ((~outside, BLUE, "in range"), (outside, PURPLE, "extrapolated")):
        axes.plot(
            exact[chosen], error[chosen], ".", ms=2.5, color=colour, label=name, rasterized=True
        )
    if outside.any():
        axes.legend(markerscale=3, **_LEGEND)
    axes.set(xlabel=label("regeneration temperature on physics", "°C"), ylabel=label("error", "K"))
    return figure


def psychrometric_chart(
    hourly: pd.DataFrame, hour: pd.Series, ranges: Mapping[str, tuple[float, float]], plant: Plant
) -> Figure:
    """The outdoor hours, the surrogate's range of process air, and one hour's cycle."""
    states = {
        point: (hour[f"{point}_temperature"], hour[f"{point}_humidity"])
        for point in numbered_points(plant)
    }
    outdoor = hourly[["outdoor_temperature", "outdoor_humidity"]].to_numpy()
    everything = np.vstack([outdoor, list(states.values())])
    (coldest, _), (hottest, wettest) = everything.min(axis=0), everything.max(axis=0)
    pressure = float(hourly["pressure"].mean())
    figure, axes = new_figure(size=(7.6, 4.4))
    draw_chart(axes, pressure, (min(coldest - 2, 5), hottest + 6), (0, wettest + 3))
    outside = (hourly["extrapolated"] | hourly["fallback"]).to_numpy()
    drying = (hourly["mode"] == DESICCANT).to_numpy()
    for chosen, colour, name in (
        (~drying, "#BDBDBD", "outdoor air, wheel off"),
        (drying & ~outside, SKY, "outdoor air, wheel on"),
        (outside, PURPLE, "outside the model's range"),
    ):
        if chosen.any():
            axes.plot(*outdoor[chosen].T, ".", ms=2.5, color=colour, label=name, rasterized=True)
    _draw_range(axes, ranges, pressure)
    _draw_cycle(axes, states, plant)
    figure.legend(loc="outside lower center", ncols=3, markerscale=1.5, **_LEGEND)
    return figure


def _draw_range(axes: Any, ranges: Mapping[str, tuple[float, float]], pressure: float) -> None:
    if "process_temperature" not in ranges:
        return
    temperatures = np.linspace(*ranges["process_temperature"], 60)
    if "process_relative_humidity" in ranges:
        shares = np.array(ranges["process_relative_humidity"])[:, None] / 100
        edges = 1000 * air.humidity_ratio(temperatures, shares, pressure)
    elif "process_humidity" in ranges:
        saturated = 1000 * air.humidity_ratio(temperatures, 1.0, pressure)
        edges = np.minimum(np.array(ranges["process_humidity"])[:, None], saturated)
    else:
        return
    axes.fill_between(
        temperatures, *edges, fc="none", ec=GREEN, ls="--", label="surrogate's range", zorder=3
    )


def _draw_cycle(axes: Any, states: Mapping[str, tuple[float, float]], plant: Plant) -> None:
    gap, style = (np.nan, np.nan), {"marker": "o", "ms": 3, "lw": 1.4, "zorder": 4}
    supply, *others = ([*(states[point] for point in s[::2]), gap] for s in streams(plant))
    axes.plot(*np.transpose(supply), color=BLUE, label="supply air", **style)
    axes.plot(*np.vstack(others).T, color=VERMILION, label="exhaust and regeneration air", **style)
    numbered = set()
    for number, (point, state) in enumerate(states.items(), start=1):
        if state not in numbered:  # an idle part leaves two points in one place
            numbered.add(state)
            place: dict[str, Any] = {
                "xytext": _NUMBER_OFFSETS.get(point, (0, 7)),
                "textcoords": "offset points",
            }
            place["bbox"] = {"boxstyle": "circle,pad=0.08", "fc": "white", "lw": 0, "alpha": 0.85}
            axes.annotate(
                number, state, ha="center", va="center", size=8, weight="bold", zorder=5, **place
            )


def _day_numbers(hourly: pd.DataFrame) -> np.ndarray:
    """Days since the first year began. Each step back in the calendar starts another year."""
    month, day = hourly["month"].to_numpy(dtype=int), hourly["day"].to_numpy(dtype=int)
    leap = bool(((month == 2) & (day == 29)).any())
    lengths = [0, 31, 28 + leap, 31, 30, 31, 30, 31, 31, 30, 31, 30]
    of_year = np.cumsum(lengths)[month - 1] + day - 1
    return of_year + (365 + leap) * np.cumsum(np.diff(of_year, prepend=0) < 0)
