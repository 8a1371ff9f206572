"""A drawing of the plant."""

from textwrap import fill

from matplotlib.figure import Figure

from reports.season.streams import numbered_points, streams
from reports.style import BLUE, VERMILION, new_figure
from simulators.sdec.settings import Plant

# By a word of the part's name.
_COLOURS = {
    "desiccant": "#F9DFA8",
    "heater": "#F6C6B0",
    "collector": "#FBF6B5",
    "humidifier": "#CDE8F8",
    "cooler": "#CDE8F8",
    "exchanger": "#CDE8F8",
    "enthalpy": "#CFEBDD",
    "wheel": "#E2D9EE",
}
_SOURCES = {"outdoor": "outdoor air", "room": "room air", "precooled": "working air"}


def plant_diagram(plant: Plant) -> Figure:
    """A row for each stream of air, with what it passes through and its state points numbered."""
    rows, numbers = streams(plant), numbered_points(plant)
    figure, axes = new_figure(size=(7.6, 0.3 + 0.85 * len(rows)))
    axes.set(xlim=(-0.1, max(map(len, rows)) - 0.6), ylim=(0.5 - len(rows), 0.6))
    axes.set_axis_off()
    for row, stream in enumerate(rows):
        colour = VERMILION if row else BLUE
        arrow = {"arrowstyle": "-|>", "color": colour, "lw": 1.6, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", (len(stream) - 0.7, -row), (-0.1, -row), arrowprops=arrow, zorder=1)
        axes.text(-0.1, 0.38 - row, _SOURCES[stream[0]], fontsize=8, color=colour)
        for place, name in enumerate(stream):
            if place % 2:
                text = fill(name, 10, break_on_hyphens=False)
                if name == "collector":
                    text += f"\n{plant.scale * plant.collector_area / plant.stages:.3g} m²"
                face = next((c for word, c in _COLOURS.items() if word in name.split()), "#EEEEEE")
                box = {"boxstyle": "round,pad=0.35", "fc": face, "lw": 0.7}
                axes.text(place, -row, text, ha="center", va="center", size=7.5, bbox=box, zorder=2)
            else:
                axes.text(place, 0.07 - row, str(numbers[name]), ha="center", size=9, weight="bold")
    return figure
