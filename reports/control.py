"""The chapter on a set-point model: what it saves, and what it asks for."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from reports.chapter import Block, Chapter, Chart, Table
from reports.style import BLUE, COLOUR_MAP, GREEN, GREY, ORANGE, VERMILION, label, new_figure
from surrogates.surrogate import Surrogate

MODEL, FIXED, OWN, IDEAL = "set-point model", "best fixed", "plant's own", "best each hour"
SENSED, FIXED_SENSED = "model with sensor errors", "best fixed for its hours"

_MARKS = {
    MODEL: ("*", BLUE, 14),
    FIXED: ("s", ORANGE, 7),
    OWN: ("D", GREEN, 6),
    IDEAL: ("^", VERMILION, 7),
}
_SHARE_TOLERANCE = 0.005  # of the hours met: a larger gap makes a comparison unequal
_ENERGY_TOLERANCE = 0.02  # of the energy on physics
_HEADINGS = {
    "speed": "speed [rev/h]",
    "regeneration_flow": "regeneration flow [kg/h]",
    "energy_kwh": "heat and fans [kWh]",
    "cost": "cost of heat and fans",
    "predicted_energy_kwh": "on the surrogate [kWh]",
    "share_met": "share of hours met",
    "mean_shortfall": "mean miss when unmet [K or g/kg]",
}


@dataclass(frozen=True)
class Comparison:
    """Some hours of one site, run on full physics in several ways.

    `kind` is "fitted", "held-out weeks" or "not fitted". `strategies` has a row for each way.
    `fixed_settings` is a grid of them on the surrogate, and `hourly` the set-point model's run.
    """

    site: str
    kind: str
    strategies: pd.DataFrame
    fixed_settings: pd.DataFrame
    hourly: pd.DataFrame
    hours_beyond_model: int
    hours_beyond_wheel: int

    @property
    def goal(self) -> str:
        """The column that was minimised."""
        return "cost" if "cost" in self.strategies else "energy_kwh"

    @property
    def saving(self) -> float:
        """The share of the best fixed settings' energy or cost that the set-point model saves."""
        return self._saving(MODEL, FIXED)

    @property
    def saving_sensed(self) -> float:
        """The same where its sensors err."""
        return self._saving(SENSED, FIXED_SENSED)

    def _saving(self, way: str, rival: str) -> float:
        spent = self.strategies[self.goal]
        return float(1 - spent[way] / spent[rival]) if spent[rival] else 0.0

    @property
    def where(self) -> str:
        return {
            "fitted": f"In {self.site}",
            "held-out weeks": "In the weeks held out of the fit",
            "not fitted": f"In {self.site}, which it was not fitted to",
        }[self.kind]


def strategies_table(comparisons: Sequence[Comparison]) -> pd.DataFrame:
    """A row for each site and way of running it."""
    tables = {(trial.site, trial.kind): trial.strategies for trial in comparisons}
    return pd.concat(tables, names=["site", "hours", "strategy"]).reset_index()


def control_text(
    model: Surrogate, comparisons: Sequence[Comparison], notes: Sequence[str]
) -> Chapter:
    """The chapter without its tables and charts."""
    inputs = ", ".join(factor.name.replace("_", " ") for factor in model.factors)
    own = comparisons[0].strategies.loc[OWN]
    answers = [
        _answer(comparisons[0]),
        f"The plant's own settings, {own.speed:.3g} rev/h and {own.regeneration_flow:.0f} kg/h, "
        f"use {own.energy_kwh:.0f} kWh there and meet {100 * own.share_met:.1f} %.",
        *map(_answer, comparisons[1:]),
        f"Energy is auxiliary heat and fans, on full physics. The set-point model has "
        f"{model.model.size} numbers, and gives speed and regeneration flow from {inputs}.",
    ]
    warnings = [text for trial in comparisons for text in _warnings(trial)]
    return Chapter("Set-points", answers, [*warnings, *notes])


def control_chapter(
    model: Surrogate, comparisons: Sequence[Comparison], notes: Sequence[str]
) -> Chapter:
    """The whole chapter. The first comparison is of the weather that the model was fitted to."""
    caption = (
        "Each way of running the plant, on full physics. The best fixed settings are the cheapest "
        "that meet as many hours as the model does, chosen with hindsight for those same hours."
    )
    blocks: list[Block] = [Table(caption, strategies_table(comparisons).rename(columns=_HEADINGS))]
    blocks += [_strategies_chart(trial) for trial in comparisons if trial.kind != "held-out weeks"]
    blocks += [
        _set_point_chart(comparisons[0].hourly, name) for name in ("speed", "regeneration_flow")
    ]
    return replace(control_text(model, comparisons, notes), blocks=blocks)


def _answer(trial: Comparison) -> str:
    model, fixed = trial.strategies.loc[MODEL], trial.strategies.loc[FIXED]
    cost = f", at a cost of {model.cost:.0f}," if trial.goal == "cost" else ""
    return (
        f"{trial.where}, the set-point model uses {model.energy_kwh:.0f} kWh{cost} and meets "
        f"{100 * model.share_met:.1f} % "
        f"of hours: {100 * abs(trial.saving):.1f} % {'less' if trial.saving >= 0 else 'more'} "
        f"{'cost ' * bool(cost)}"
        f"than the best fixed settings, {fixed.speed:.3g} rev/h and "
        f"{fixed.regeneration_flow:.0f} kg/h, which meet {100 * fixed.share_met:.1f} %. With "
        f"sensor errors it meets {100 * trial.strategies.loc[SENSED].share_met:.1f} % and saves "
        f"{100 * trial.saving_sensed:.1f} %."
    )


def _warnings(trial: Comparison) -> list[str]:
    met, texts = trial.strategies["share_met"], []
    if met[FIXED] - met[MODEL] > _SHARE_TOLERANCE:
        texts.append(
            f"{trial.where}, the model meets fewer hours than the fixed settings, so its saving is "
            "overstated. Build a closer surrogate of the wheel."
        )
    model = trial.strategies.loc[MODEL]
    error = abs(model.predicted_energy_kwh - model.energy_kwh) / (model.energy_kwh or 1)
    if error > _ENERGY_TOLERANCE and trial.kind != "held-out weeks":
        texts.append(
            f"{trial.where}, the wheel's surrogate misjudges the energy by {100 * error:.1f} %. "
            "The figures, from physics, hold, but a closer surrogate would choose better."
        )
    if trial.hours_beyond_model:
        texts.append(
            f"{trial.where}, {trial.hours_beyond_model} hours are outside the set-point model's "
            "range, and were clamped to it. For a plant there, fit it to that weather."
        )
    if trial.hours_beyond_wheel and trial.kind != "held-out weeks":
        texts.append(
            f"{trial.where}, {trial.hours_beyond_wheel} hours are outside the wheel surrogate's "
            "range, so better set-points may exist. The figures, from physics, hold."
        )
    return texts


def _strategies_chart(trial: Comparison) -> Chart:
    figure, axes = new_figure()
    grid = trial.fixed_settings.sort_values(["share_met", trial.goal], ascending=[False, True])
    front = grid[grid[trial.goal] <= grid[trial.goal].cummin()]
    axes.plot(
        100 * front["share_met"], front[trial.goal], ".-", color=GREY, label="fixed, on a grid"
    )
    for name, (marker, colour, size) in _MARKS.items():
        row = trial.strategies.loc[name]
        axes.plot(
            100 * row.share_met, row[trial.goal], marker, color=colour, markersize=size, label=name
        )
    axes.set(xlabel="hours met [%]", ylabel=_HEADINGS[trial.goal])
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    caption = (
        f"{trial.site}: lower and further right is better. The line is the least that fixed "
        "settings use for each share of hours met, on the surrogate."
    )
    return Chart(caption, figure)


def _set_point_chart(hourly: pd.DataFrame, name: str) -> Chart:
    figure, axes = new_figure()
    drying = hourly[hourly["speed"] > 0]
    dots = axes.scatter(
        drying["required_drying"],
        drying[name],
        c=drying["collector_irradiance"],
        s=5,
        cmap=COLOUR_MAP,
        linewidths=0,
        rasterized=True,
    )
    figure.colorbar(dots, label="collector irradiance [W/m²]")
    axes.set(xlabel="required drying [g/kg]", ylabel=_HEADINGS[name])
    return Chart(f"The {label(name)} that the model asks for in each hour of drying.", figure)
