"""A season's totals as sentences and tables."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from doe.design import listed
from simulators.sdec.settings import Plant

MODE_NAMES = ("ventilation", "direct evaporative", "indirect evaporative", "desiccant cycle")

#: Summary keys, with their names and units in a report.
QUANTITIES = {
    "share_met": ("Hours met", "%"),
    "regeneration_heat_kwh": ("Regeneration heat", "kWh"),
    "solar_heat_kwh": ("Solar heat", "kWh"),
    "auxiliary_heat_kwh": ("Auxiliary heat", "kWh"),
    "cooling_kwh": ("Cooling in the desiccant cycle", "kWh"),
    "cop": ("Thermal COP", ""),
    "auxiliary_cop": ("COP on auxiliary heat", ""),
    "mean_regeneration_temperature": ("Mean regeneration temperature", "°C"),
    "mean_moisture_removal_kg_h": ("Mean moisture removal", "kg/h"),
    "drying_energy_kwh_kg": ("Heat and wheel fan energy per water removed", "kWh/kg"),
    "auxiliary_drying_energy_kwh_kg": ("The same on auxiliary heat", "kWh/kg"),
    "fan_energy_kwh": ("Fan energy", "kWh"),
    "supply_fan_kwh": ("Supply fan", "kWh"),
    "wheel_fan_kwh": ("Fans for the wheel's pressure drops", "kWh"),
    "water_kg": ("Water", "kg"),
    "chiller_load_kwh": ("A chiller's load for the same supply air", "kWh"),
    "chiller_electricity_kwh": ("That chiller's electricity", "kWh"),
    "primary_energy_kwh": ("Primary energy, this plant", "kWh"),
    "chiller_primary_energy_kwh": ("Primary energy, chiller", "kWh"),
    "primary_energy_saved_kwh": ("Primary energy saved", "kWh"),
    "backup_coil_kwh": ("The backup coil's load", "kWh"),
    "annual_cost": ("Cost a year", ""),
    "conventional_annual_cost": ("Cost a year of a conventional plant", ""),
}
_COMPARED = (
    "share_met",
    "regeneration_heat_kwh",
    "auxiliary_heat_kwh",
    "fan_energy_kwh",
    "water_kg",
    "cop",
    "primary_energy_saved_kwh",
    "annual_cost",
)


def season_answers(summary: Mapping[str, Any], plant: Plant) -> list[str]:
    """Whether the plant works, what it takes, and how it compares with a chiller."""
    met = summary["hours"] - summary["hours_unmet"]
    heat = (
        f"{summary['regeneration_heat_kwh']:,.0f} kWh of regeneration heat "
        f"({summary['solar_heat_kwh']:,.0f} solar, {summary['auxiliary_heat_kwh']:,.0f} auxiliary)"
        if summary["mode_hours"][3]
        else "no regeneration heat"
    )
    unaided = _percent_down(summary["share_met_without_coil"])
    saved = summary["primary_energy_saved_kwh"]
    return [
        f"In {summary['site']} the plant meets the load in {met} of {summary['hours']} operating "
        f"hours ({_percent_down(summary['share_met'])} %).{_shortfall(summary)}"
        + f" Without its backup coil it would meet {unaided} %."
        * plant.backup_coil,
        f"It takes {heat}, {summary['fan_energy_kwh']:,.0f} kWh of fan electricity and "
        f"{summary['water_kg'] / 1000:,.1f} m³ of water.",
        f"That is {summary['primary_energy_kwh']:,.0f} kWh of primary energy, {abs(saved):,.0f} "
        f"kWh {'less' if saved >= 0 else 'more'} than with a chiller of COP {plant.chiller_cop:g}.",
        cost_answer(summary),
    ]


def cost_answer(summary: Mapping[str, Any]) -> str:
    """The yearly cost beside a conventional plant's."""
    assumed = summary["assumed_prices"]
    names = listed([name.removesuffix("_price").replace("_", " ") for name in assumed], 3)
    unequal = ", which meets hours that this one does not" * bool(summary["hours_unmet"])
    return (
        f"With its equipment it costs {summary['annual_cost']:,.0f} a year, against "
        f"{summary['conventional_annual_cost']:,.0f} for a conventional plant{unequal}."
        + f" The prices of {names} are assumed."
        * bool(assumed)
    )


def wheel_answers(summary: Mapping[str, Any]) -> list[str]:
    """How far the wheel model can be trusted in this season. Nothing for physics."""
    if summary["wheel"] == "physics":
        return []
    name = "surrogate" if summary["wheel"] == "surrogate" else f"{summary['wheel']} correlation"
    if count := summary["hours_on_fallback"]:
        answers = [f"{count} hours outside the range of the {name} ran on physics."]
    else:
        count = summary["hours_extrapolated"]
        share = 100 * count / summary["hours"]
        answers = [f"The {name} is extrapolated in {count} hours ({share:.1f} %)."]
    if (check := summary.get("verification")) and check["regeneration_heat_error"] is not None:
        answers.append(
            f"Against full physics, regeneration heat differs by "
            f"{100 * check['regeneration_heat_error']:+.2f} % and the share of hours met by "
            f"{100 * check['share_met_error']:+.2f} points."
        )
    return answers


def heading(key: str) -> str:
    """A summary key's name and unit."""
    name, unit = QUANTITIES[key]
    return f"{name} [{unit}]" if unit else name


def shown(key: str, value: Any) -> Any:
    """A summary value in the unit of its `heading`."""
    return 100 * value if key == "share_met" else value


def totals_rows(summaries: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """A row a quantity, and a column a summary."""
    rows = {
        "Quantity": [f"Hours of {mode}" for mode in MODE_NAMES] + list(map(heading, QUANTITIES))
    }
    for name, summary in summaries.items():
        rows[name] = [*summary["mode_hours"], *(shown(key, summary[key]) for key in QUANTITIES)]
    return pd.DataFrame(rows)


def comparison_rows(table: pd.DataFrame) -> pd.DataFrame:
    """The main columns of a comparison, less those that say nothing."""
    swept = (table["setting"] != "").any()
    labels = ["site"] * (table["site"].nunique() > 1 or not swept) + ["setting", "value"] * int(
        swept
    )
    rows = {name.capitalize(): table[name].astype(str) for name in labels}
    rows |= {heading(key): shown(key, table[key].astype(float)) for key in _COMPARED}
    if table["hours_extrapolated"].any():
        rows["Hours extrapolated"] = table["hours_extrapolated"]
    if table["hours_on_fallback"].any():
        rows["Hours on fallback"] = table["hours_on_fallback"]
    if "regeneration_heat_error" in table:
        rows["Heat against physics [%]"] = 100 * table["regeneration_heat_error"].astype(float)
        rows["Hours met against physics [points]"] = 100 * table["share_met_error"]
    return pd.DataFrame(rows)


def _shortfall(summary: Mapping[str, Any]) -> str:
    """How badly the unmet hours miss."""
    faults = [
        f"{summary[key]:.1f} {fault}"
        for key, fault in (
            ("worst_excess_temperature", "K too warm"),
            ("worst_excess_humidity", "g/kg too humid"),
        )
        if summary[key] >= 0.05
    ]
    return f" In the rest its supply air is up to {' or '.join(faults)}." if faults else ""


def _percent_down(share: float) -> str:
    """Never 100.0 while an hour is unmet."""
    return f"{min(100 * share, 99.9) if share < 1 else 100:.1f}"
