"""A season's figures, from its hourly table."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simulators.protocol import Output
from simulators.sdec.costs import added_fan_power
from simulators.sdec.cycle import DESICCANT
from simulators.sdec.settings import Plant

#: The totals that every season has, whether or not it ever dries the air.
TOTALS = (
    Output("share_met"),
    Output("hours_unmet", "h"),
    Output("regeneration_heat_kwh", "kWh"),
    Output("solar_heat_kwh", "kWh"),
    Output("auxiliary_heat_kwh", "kWh"),
    Output("cooling_kwh", "kWh"),
    Output("fan_energy_kwh", "kWh"),
    Output("supply_fan_kwh", "kWh"),
    Output("wheel_fan_kwh", "kWh"),
    Output("water_kg", "kg"),
    Output("primary_energy_kwh", "kWh"),
    Output("primary_energy_saved_kwh", "kWh"),
    Output("annual_cost"),
    Output("conventional_annual_cost"),
    Output("annual_primary_energy_kwh", "kWh"),
    Output("annual_co2_kg", "kg"),
)


def totals(
    hourly: Mapping[str, np.ndarray], plant: Plant, counts: np.ndarray | None = None
) -> dict[str, Any]:
    """Plain numbers, with None for a ratio to nothing. docs/season.md defines each.

    With `counts`, each hour stands for so many.
    """
    modes = hourly["mode"]
    counts = np.ones(len(modes)) if counts is None else counts
    drying = modes == DESICCANT

    def total(column: str) -> float:
        return float(hourly[column] @ counts) if column in hourly else 0.0

    def total_drying(column: str) -> float:
        return float(hourly[column] @ (counts * drying))

    def worst_excess(quantity: str) -> float:
        excess = hourly[f"supply_{quantity}"] - hourly[f"required_{quantity}"]
        return float(excess[~hourly["met"]].max(initial=0.0))

    heat, auxiliary = total("regeneration_heat_kw"), total("auxiliary_heat_kw")
    solar, cooling = total("solar_heat_kw"), total_drying("cooling_kw")
    supply_fan, wheel_fan = total("supply_fan_kw"), total("wheel_fan_kw")
    removed, chiller_load = total("moisture_removal_kg_h"), total("chiller_load_kw")
    chiller_electricity = chiller_load / plant.chiller_cop
    hours, backup = round(counts.sum()), total("backup_coil_kw")
    fans = supply_fan + wheel_fan + hours * added_fan_power(plant, plant.layout, plant.backup_coil)
    primary = (fans + backup / plant.chiller_cop) * plant.electricity_primary_factor
    primary += (auxiliary + total("backup_reheat_kw")) * plant.heat_primary_factor
    chiller_primary = (supply_fan + chiller_electricity) * plant.electricity_primary_factor
    met, drying_hours = round(total("met")), round(drying @ counts)
    return {
        "hours": hours,
        "mode_hours": np.bincount(modes, counts, 5)[1:].round().astype(int).tolist(),
        "share_met": met / hours,
        "hours_unmet": hours - met,
        "worst_excess_temperature": worst_excess("temperature"),
        "worst_excess_humidity": worst_excess("humidity"),
        "regeneration_heat_kwh": heat,
        "solar_heat_kwh": solar,
        "auxiliary_heat_kwh": auxiliary,
        "solar_fraction": _ratio(solar, heat),
        "cooling_kwh": cooling,
        "cop": _ratio(cooling, heat),
        "auxiliary_cop": _ratio(cooling, auxiliary),
        "mean_regeneration_temperature": _ratio(
            total_drying("regeneration_temperature"), drying_hours
        ),
        "mean_moisture_removal_kg_h": _ratio(removed, drying_hours),
        "drying_energy_kwh_kg": _ratio(heat + wheel_fan, removed),
        "auxiliary_drying_energy_kwh_kg": _ratio(auxiliary + wheel_fan, removed),
        "fan_energy_kwh": fans,
        "supply_fan_kwh": supply_fan,
        "wheel_fan_kwh": wheel_fan,
        "water_kg": total("supply_water_kg_h") + total("exhaust_water_kg_h"),
        "chiller_load_kwh": chiller_load,
        "chiller_electricity_kwh": chiller_electricity,
        "primary_energy_kwh": primary,
        "chiller_primary_energy_kwh": chiller_primary,
        "primary_energy_saved_kwh": chiller_primary - primary,
        "share_met_without_coil": total("met_without_coil") / hours
        if plant.backup_coil
        else met / hours,
        "backup_coil_kwh": backup,
        "backup_share": _ratio(backup, total("conventional_coil_kw")) or 0.0,
        "conventional_hours_unmet": hours - round(total("conventional_met")),
        "hours_extrapolated": int(total("extrapolated")),
        "hours_on_fallback": int(total("fallback")),
    }


def _ratio(numerator: float, denominator: float) -> float | None:
    return numerator / denominator if denominator > 0 else None
