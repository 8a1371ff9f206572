"""What a plant and its conventional rival are made of, what they use, and what that costs a year.

Pressure drops and upkeep are assumed, but for the collector's upkeep. docs/selection.md lists them.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from simulators.sdec.demand import SECONDS_PER_HOUR, STANDARD_DENSITY
from simulators.sdec.settings import Plant

#: How many of each part a layout has, beside its rotors.
PARTS = {
    "basic": {"heat_wheel": 1, "humidifier": 2},
    "enthalpy-wheel": {"heat_wheel": 1, "humidifier": 2, "enthalpy_wheel": 1},
    "dew-point": {"cooler": 1},
    "wet-exchanger": {"cooler": 1},
    "recirculation": {"heat_wheel": 1, "humidifier": 2},
    "two-stage": {"heat_wheel": 2, "humidifier": 3},
    "conventional": {"heat_wheel": 1},
}
# Both sides of a part together [Pa], at the flow of supply air through it. None is bypassed.
_DROPS = {"heat_wheel": 240.0, "humidifier": 50.0, "enthalpy_wheel": 300.0, "cooler": 400.0}
_COIL_DROP = 100.0  # with its reheater
_REGENERATION_DROP = 100.0  # of collector and heater
_UPKEEP, _COLLECTOR_UPKEEP = 0.02, 0.013  # of the price, a year


class Year(NamedTuple):
    """One plant's use in a year, and what each price is multiplied by to give its yearly cost."""

    heat_kwh: float
    electricity_kwh: float
    quantities: dict[str, float]

    def cost(self, plant: Plant) -> float:
        return sum(self.parts(plant).values())

    def parts(self, plant: Plant) -> dict[str, float]:
        """The yearly cost by its parts, such as "heat" and "rotor"."""
        return {part: getattr(plant, f"{part}_price") * n for part, n in self.quantities.items()}

    def figures(self, plant: Plant) -> dict[str, Any]:
        heat, electricity = self.heat_kwh, self.electricity_kwh
        return {
            "annual_cost": self.cost(plant),
            "annual_heat_kwh": heat,
            "annual_electricity_kwh": electricity,
            "annual_primary_energy_kwh": heat * plant.heat_primary_factor
            + electricity * plant.electricity_primary_factor,
            "annual_co2_kg": heat * plant.heat_emissions
            + electricity * plant.electricity_emissions,
            "annual_cost_parts": self.parts(plant),
        }


def fan_power(plant: Plant, flow: Any, drop: float) -> Any:
    """To move a flow [kg/h] through a pressure drop [Pa], in kW."""
    return flow / SECONDS_PER_HOUR / STANDARD_DENSITY * drop / plant.fan_efficiency / 1000


def added_fan_power(plant: Plant, layout: str, has_coil: bool) -> float:
    """For the parts that a layout has beyond the basic plant's, less those that it lacks [kW]."""

    def drop(parts: Mapping[str, int]) -> float:
        return sum(count * _DROPS[part] for part, count in parts.items())

    more_air = plant.rotor_flow / plant.process_flow if layout == plant.layout else 1
    added = more_air * drop(PARTS[layout]) - drop(PARTS["basic"]) + _COIL_DROP * has_coil
    return float(fan_power(plant, plant.scale * plant.process_flow, added))


def years(
    hourly: Mapping[str, np.ndarray], plant: Plant, rotor_volume: float, weights: np.ndarray
) -> tuple[Year, Year]:
    """The plant's and the conventional one's. `weights` say how often a year each hour comes."""
    flow, hours = plant.scale * plant.process_flow, float(weights.sum())
    rate = plant.interest_rate / 100
    annuity = rate / (1 - (1 + rate) ** -plant.service_life) if rate else 1 / plant.service_life

    def total(*columns: str) -> float:
        return sum(float(hourly[column] @ weights) for column in columns if column in hourly)

    def peak(column: str) -> float:
        return float(hourly[column].max()) if column in hourly else 0.0

    def year(layout: str, side: str, heat: float, fans: float, sizes: dict[str, float]) -> Year:
        heat += total(f"{side}_reheat_kw")
        fans += total("supply_fan_kw") + hours * fan_power(plant, flow, plant.exhaust_fan_pressure)
        electricity = fans + total(f"{side}_coil_kw") / plant.chiller_cop
        air = plant.scale * plant.rotor_flow if layout == plant.layout else flow
        sizes |= {part: count * air for part, count in PARTS[layout].items()}
        sizes["heater"] = sizes.get("heater", 0) + peak(f"{side}_reheat_kw")
        sizes["chiller"] = peak(f"{side}_coil_kw")
        fixed = {
            part: size * (annuity + (_COLLECTOR_UPKEEP if part == "collector" else _UPKEEP))
            for part, size in sizes.items()
        }
        return Year(heat, electricity, {"heat": heat, "electricity": electricity} | fixed)

    fans = total("wheel_fan_kw") + fan_power(plant, total("regeneration_flow"), _REGENERATION_DROP)
    fans += hours * added_fan_power(plant, plant.layout, plant.backup_coil)
    sizes = {
        "rotor": plant.scale * plant.stages * rotor_volume,
        "collector": plant.scale * plant.collector_area,
        "heater": peak("auxiliary_heat_kw"),
    }
    own = year(plant.layout, "backup", total("auxiliary_heat_kw"), fans, sizes)
    own.quantities["water"] = total("supply_water_kg_h", "exhaust_water_kg_h") / 1000
    rival_fans = hours * added_fan_power(plant, "conventional", True)
    return own, year("conventional", "conventional", 0.0, rival_fans, {})


def compared(own: Year, rival: Year, plant: Plant) -> dict[str, Any]:
    """Both plants' figures, and the price of heat at which they cost the same, if there is one."""
    figures = own.figures(plant) | {f"conventional_{k}": v for k, v in rival.figures(plant).items()}
    more_heat, saving = own.heat_kwh - rival.heat_kwh, rival.cost(plant) - own.cost(plant)
    even = plant.heat_price + saving / more_heat if more_heat else -1.0
    return figures | {"break_even_heat_price": even if even >= 0 else None}
