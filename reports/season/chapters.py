"""The report's chapters on one season."""

import calendar
from collections.abc import Mapping
from typing import Any

import pandas as pd

from reports.chapter import Block, Chapter, Chart, Table
from reports.season import figures
from reports.season.diagram import plant_diagram
from reports.season.streams import numbered_points
from reports.season.text import season_answers, totals_rows, wheel_answers
from simulators import air
from simulators.sdec.settings import Plant


def season_chapters(
    hourly: pd.DataFrame,
    summary: Mapping[str, Any],
    plant: Plant,
    ranges: Mapping[str, tuple[float, float]],
    physics: pd.DataFrame | None = None,
) -> list[Chapter]:
    """The season, then how far its wheel model can be trusted.

    Parameters
    ----------
    hourly, summary, plant
        From a finished season.
    ranges : mapping
        Each factor's range, if the wheel was a surrogate.
    physics : DataFrame, optional
        The same hours on full physics.
    """
    drying = bool(summary["mode_hours"][3])
    hour = _design_hour(hourly)
    when = f"{hour['day']:.0f} {calendar.month_name[int(hour['month'])]}, hour {hour['hour']:.0f}"
    blocks: list[Block] = [
        Chart(
            f"The {plant.layout} layout, with {plant.scale * plant.process_flow:,.0f} kg/h of "
            f"supply air and {plant.scale * plant.regeneration_flow:,.0f} kg/h to regenerate a "
            "rotor. A wheel or cooler in two rows is one part. The numbers are the state points.",
            plant_diagram(plant),
        ),
        Chart("The mode of every operating hour.", figures.mode_map(hourly)),
    ]
    if drying:
        blocks += [
            Chart("Where the regeneration heat comes from.", figures.monthly_heat(hourly)),
            Chart(
                "For how many hours the wheel needs at least each temperature. A heat source at a "
                "given temperature serves the hours to the right of where the curve crosses it.",
                figures.duration_curve(hourly, physics),
            ),
        ]
    columns = {summary["wheel"].capitalize(): summary}
    if "verification" in summary:
        columns["Physics"] = summary["verification"]["physics"]
    blocks += [
        Chart(
            f"The outdoor air of every operating hour, and the cycle in the design hour ({when}).",
            figures.psychrometric_chart(hourly, hour, ranges, plant),
        ),
        Table(
            f"The design hour, {when}: the highest outdoor enthalpy "
            + ("at which the load is met." if hour["met"] else "(the load is not met)."),
            _state_rows(hour, plant),
        ),
        Table("The season's totals.", totals_rows(columns)),
        f"Primary energy counts electricity {plant.electricity_primary_factor:g} times and "
        f"auxiliary heat {plant.heat_primary_factor:g} times. The chiller cools and dries outdoor "
        "air to the same supply state, with the same supply fan, and with neither reheat nor heat "
        "recovery.",
    ]
    chapters = [Chapter("The season", season_answers(summary, plant), summary["warnings"], blocks)]
    if answers := wheel_answers(summary):
        checks: list[Block] = []
        if physics is not None and drying:
            caption = "Each hour's regeneration temperature, less that on full physics."
            checks.append(Chart(caption, figures.verification_errors(hourly, physics)))
        else:
            checks.append("Verify the season to see how far its figures are from full physics.")
        chapters.append(Chapter("The wheel model in this season", answers, blocks=checks))
    return chapters


def _design_hour(hourly: pd.DataFrame) -> pd.Series:
    """The hour of highest outdoor enthalpy, among those that use the wheel and are met if any."""
    enthalpy = air.enthalpy(hourly["outdoor_temperature"], hourly["outdoor_humidity"] / 1000)
    ranked = hourly[["mode", "met"]].assign(enthalpy=enthalpy)
    return hourly.loc[ranked.sort_values(["mode", "met", "enthalpy"]).index[-1]]


def _state_rows(hour: pd.Series, plant: Plant) -> pd.DataFrame:
    rows = []
    for point, number in numbered_points(plant).items():
        temperature, humidity = hour[f"{point}_temperature"], hour[f"{point}_humidity"]
        relative = air.relative_humidity(temperature, humidity / 1000, hour["pressure"])
        rows.append((f"{number} {point.replace('_', ' ')}", temperature, humidity, 100 * relative))
    columns = ["Point", "Temperature [°C]", "Humidity [g/kg]", "Relative humidity [%]"]
    return pd.DataFrame(rows, columns=columns).round(1)
