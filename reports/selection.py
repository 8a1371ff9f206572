"""The chapter on the choice of a plant: what to build, what it costs, and what else came close."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from reports.chapter import Block, Chart, Sliders, Table
from reports.names import heading, words
from reports.season.diagram import plant_diagram
from reports.style import BLUE, GREY, PALETTE, label, new_figure
from simulators.sdec.settings import LAYOUTS, PLANT_INPUTS, PRICES, Plant

FIGURES = {
    "annual_cost": "cost a year",
    "annual_primary_energy_kwh": "primary energy [kWh]",
    "annual_co2_kg": "CO₂ [kg]",
    "share_met_without_coil": "share of hours met without the coil",
    "backup_share": "coil's share of the work",
    "auxiliary_heat_kwh": "auxiliary heat [kWh]",
    "conventional_annual_cost": "conventional plant's cost",
    "conventional_annual_primary_energy_kwh": "conventional primary energy [kWh]",
}
_UNITS = {"diameter": "m", "depth": "m", "regeneration_fraction": "", "speed": "rev/h"}
_UNITS |= {"regeneration_flow": "kg/h", "collector_area": "m²"}
_SIZES = {name: heading(name, unit) for name, unit in _UNITS.items()}
_SLID = ("heat", "electricity", "collector", "rotor", "chiller")

Described = tuple[Plant, Mapping[str, float], Mapping[str, Any], bool]  # sizes, figures, feasible


def answers(site: str, goal: str, plants: Sequence[Described]) -> list[str]:
    """The best plant and its verdict, then any that leaves less to its backup coil."""
    (plant, sizes, figures, _), *working = plants
    best = "cheapest desiccant plant" if goal == "annual_cost" else f"best plant by {words(goal)}"
    sentences = [f"For {site}, the {best} is {_plant(plant, sizes)}.", *_verdict(plant, figures)]
    for plant, sizes, figures, feasible in working:
        lead = "The best plant that does most of the work itself"
        lead = lead if feasible else "No plant found does most of the work itself. The closest"
        sentences += [f"{lead} is {_plant(plant, sizes)}.", *_verdict(plant, figures)]
    return sentences


def _plant(plant: Plant, sizes: Mapping[str, float]) -> str:
    rotors = "two rotors, each" if plant.stages == 2 else "a rotor"
    collector = f"{sizes['collector_area']:g} m² of" if sizes["collector_area"] else "no"
    return (
        f"the {plant.layout} layout, with {rotors} {sizes['diameter']:g} m across and "
        f"{sizes['depth']:g} m deep, a regeneration fraction of "
        f"{sizes['regeneration_fraction']:g}, {sizes['speed']:g} rev/h, "
        f"{sizes['regeneration_flow']:g} kg/h of regeneration air and {collector} collector"
        + f", {plant.scale:g} times over"
        * (plant.scale != 1)
    )


def _verdict(plant: Plant, figures: Mapping[str, Any]) -> list[str]:
    def year(side: str) -> tuple[str, ...]:
        return tuple(f"{figures[side + name]:,.0f}" for name in list(FIGURES)[:3])

    saving = figures["conventional_annual_cost"] - figures["annual_cost"]
    winner = "The desiccant plant pays: it saves" if saving > 0 else "The chiller wins: it saves"
    price, unaided = figures["break_even_heat_price"], 100 * figures["share_met_without_coil"]
    even = "No price of heat changes that."
    if price is not None:
        even = f"They cost the same with heat at {price:.3g} a kWh; it is {plant.heat_price:g}."
    work = f"It meets {unaided:.1f} % of the hours"
    if plant.backup_coil:
        work += f" alone, and leaves {100 * figures['backup_share']:.0f} % of the work to its coil"
    return [
        "On physics, a year costs {}, with {} kWh of primary energy and {} kg of CO₂. ".format(
            *year("")
        )
        + "A conventional plant's costs {}, with {} kWh and {} kg. ".format(*year("conventional_"))
        + f"{work}.",
        f"{winner} {abs(saving):,.0f} a year. {even}",
    ]


def blocks(
    priced: Mapping[str, Any],
    plant: Plant,
    optima: pd.DataFrame,
    ranking: pd.DataFrame,
    plants: pd.DataFrame,
    front: pd.DataFrame,
    parts: Mapping[str, Mapping[str, float]],
    steps: Mapping[str, pd.DataFrame],
    goal: str,
) -> list[Block]:
    """`priced` holds the quantities of the `plants` and their `rival`, for the sliders."""
    ranked = ranking.assign(
        layout=ranking["layout"].where(ranking["eligible"], ranking["layout"] + " (no fresh air)")
    )
    shown = ["layout", *list(FIGURES)[:5], *_SIZES]
    confirmed = optima[["layout", "annual_cost predicted", "annual_cost confirmed", *_SIZES]]
    units = {i.name.removesuffix("_price"): i.unit for i in PLANT_INPUTS if i.name in PRICES}
    prices = {part: getattr(plant, f"{part}_price") for part in units}
    data = {"prices": prices, "sizes": _SIZES, "plants": priced["plants"], "rival": priced["rival"]}
    data["units"] = {p: [units[p], 4 * (prices[p] or getattr(Plant, f"{p}_price"))] for p in _SLID}
    content: list[Block] = [
        Chart(
            f"The {plant.layout} layout. A wheel or cooler in two rows is one part.",
            plant_diagram(plant),
        ),
        Table(
            "The best plant of each layout, on the surrogate.",
            ranked[shown].rename(columns=FIGURES | _SIZES),
        ),
        Table("The plants that were run on full physics.", confirmed.rename(columns=_SIZES)),
        Chart("What a year's cost is made of. Equipment is its annuity and upkeep.", _parts(parts)),
        Chart("Plants met in the search. Lower and further left is better.", _front(plants, front)),
    ]
    if steps:
        caption = (
            f"How {words(goal)} changes as one size moves from the plant chosen, which is marked."
        )
        content.append(Chart(caption, _steps(steps)))
    caption = (
        "Move a price to rank the plants found anew. Their sizes stay as they are, so run the "
        "selection again for the best plant at very different prices."
    )
    return [*content, Sliders(caption, data)]


def _parts(parts: Mapping[str, Mapping[str, float]]) -> Figure:
    table = pd.DataFrame(parts).T.fillna(0).iloc[::-1]
    exchangers = ["heat_wheel", "enthalpy_wheel", "humidifier", "cooler", "heater"]
    table = table.drop(columns=exchangers, errors="ignore").assign(
        **{"other parts": table.filter(exchangers).sum(axis=1)}
    )
    figure, axes = new_figure(size=(4.8, 3.8))
    left = np.zeros(len(table))
    for (name, values), colour in zip(table.loc[:, table.any()].items(), cycle(PALETTE)):
        axes.barh(table.index, values, left=left, color=colour, label=name)
        left = left + values.to_numpy()
    axes.set_xlabel("cost a year")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=8)
    return figure


def _front(plants: pd.DataFrame, front: pd.DataFrame) -> Figure:
    figure, axes = new_figure(size=(4.8, 3.8))
    pair = ["annual_primary_energy_kwh", "annual_cost"]
    for layout, colour in zip(LAYOUTS, PALETTE, strict=False):
        if len(own := plants[plants["layout"] == layout]):
            axes.plot(*own[pair].to_numpy().T, "o", ms=3.5, color=colour, label=layout)
    axes.plot(*front[pair].to_numpy().T, color=GREY, lw=1, label="front", zorder=1)
    rival = front[[f"conventional_{name}" for name in pair]].iloc[0]
    axes.plot(*rival, "k*", ms=10, label="conventional")
    axes.set(xlabel="primary energy a year [kWh]", ylabel="cost a year")
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    return figure


def _steps(steps: Mapping[str, pd.DataFrame]) -> Figure:
    figure, grid = new_figure(-(-len(steps) // 3), 3, size=(2.5, 1.8), squeeze=False, sharey=True)
    for axes, (name, curve) in zip(grid.flat, steps.items(), strict=False):
        change = 100 * (curve["goal"] / (curve["goal"].iloc[0] or 1) - 1)
        order = curve["size"].argsort()
        axes.plot(curve["size"].iloc[order], change.iloc[order], ".-", color=BLUE, ms=3)
        axes.plot(curve["size"].iloc[0], 0, "ko", ms=5)
        axes.set_xlabel(label(name, _UNITS[name]), fontsize=9)
    for axes in grid.flat[len(steps) :]:
        axes.set_axis_off()
    for axes in grid[:, 0]:
        axes.set_ylabel("change [%]", fontsize=9)
    return figure
