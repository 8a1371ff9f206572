"""What a user can say about the plant and its room, with units, defaults and limits."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from simulators.base import checked_value
from simulators.protocol import Input, InputError


def _setting(default: float | None, unit: str, low: float, high: float) -> Any:
    return field(default=default, metadata={"unit": unit, "low": low, "high": high})


#: The compiled plant knows a layout by its place here.
LAYOUTS = ("basic", "enthalpy-wheel", "dew-point", "wet-exchanger", "recirculation", "two-stage")


@dataclass(frozen=True)
class Plant:
    """The plant and its room. docs/season.md explains each setting and its source.

    A default of None leaves the value to a rule or a table.
    """

    regeneration_air: str = field(default="exhaust", metadata={"levels": ("exhaust", "outdoor")})
    scale: float = _setting(1.0, "", 0.01, 1e4)
    process_flow: float = _setting(700.0, "kg/h", 1, 1e6)
    regeneration_flow: float = _setting(360.0, "kg/h", 1, 1e6)
    speed: float = _setting(13.0, "rev/h", 1, 60)
    min_regeneration_temperature: float = _setting(30.0, "°C", 20, 160)
    max_regeneration_temperature: float = _setting(100.0, "°C", 20, 160)
    heat_wheel_effectiveness: float = _setting(0.8, "", 0, 1)
    humidifier_relative_humidity: float = _setting(90.0, "%", 10, 100)
    fan_pressure: float = _setting(600.0, "Pa", 0, 5000)
    fan_efficiency: float = _setting(0.65, "", 0.05, 1)

    collector_area: float = _setting(5.8, "m²", 0, 1e5)
    collector_tilt: float = _setting(30.0, "°", 0, 90)
    collector_azimuth: float | None = _setting(None, "°", 0, 360)
    collector_optical_efficiency: float | None = _setting(None, "", 0, 1)
    collector_loss_coefficient: float | None = _setting(None, "W/(m² K)", 0.1, 50)
    collector_min_irradiance: float = _setting(50.0, "W/m²", 0, 1400)

    room_temperature: float | None = _setting(None, "°C", 10, 40)
    min_room_temperature: float = _setting(20.0, "°C", 10, 40)
    room_relative_humidity: float = _setting(60.0, "%", 10, 100)
    supply_difference: float | None = _setting(None, "K", 0, 25)
    equipment_gain: float = _setting(500.0, "W", 0, 1e7)
    people: float = _setting(4.0, "", 0, 1e5)
    person_heat: float | None = _setting(None, "W", 0, 500)
    person_moisture: float | None = _setting(None, "mg/s", 0, 300)
    window_area_north: float = _setting(0.7, "m²", 0, 1e5)
    window_area_east: float = _setting(0.7, "m²", 0, 1e5)
    window_area_south: float = _setting(0.7, "m²", 0, 1e5)
    window_area_west: float = _setting(0.7, "m²", 0, 1e5)
    window_u_value: float = _setting(1.3, "W/(m² K)", 0, 10)
    window_transmittance: float = _setting(0.5, "", 0, 1)

    chiller_cop: float = _setting(3.0, "", 0.1, 20)
    electricity_primary_factor: float = _setting(2.5, "", 0, 10)
    heat_primary_factor: float = _setting(1.1, "", 0, 10)

    layout: str = field(default="basic", metadata={"levels": LAYOUTS})
    backup_coil: bool = False
    fresh_air_share: float = _setting(0.0, "", 0, 1)
    enthalpy_wheel_effectiveness: float = _setting(0.75, "", 0, 1)
    enthalpy_wheel_latent_effectiveness: float = _setting(0.65, "", 0, 1)
    cooler_effectiveness: float | None = _setting(None, "", 0, 1)
    working_air_share: float = _setting(0.3, "", 0.05, 0.6)
    exhaust_fan_pressure: float = _setting(400.0, "Pa", 0, 5000)

    # In any one currency. The defaults are examples, in euros.
    heat_price: float = _setting(0.10, "/kWh", 0, 1e6)
    electricity_price: float = _setting(0.25, "/kWh", 0, 1e6)
    water_price: float = _setting(3.0, "/m³", 0, 1e7)
    collector_price: float = _setting(270.0, "/m²", 0, 1e9)
    rotor_price: float = _setting(30_000.0, "/m³", 0, 1e11)
    chiller_price: float = _setting(700.0, "/kW", 0, 1e9)
    heater_price: float = _setting(100.0, "/kW", 0, 1e9)
    heat_wheel_price: float = _setting(1.5, "/(kg/h)", 0, 1e7)
    enthalpy_wheel_price: float = _setting(2.0, "/(kg/h)", 0, 1e7)
    humidifier_price: float = _setting(0.5, "/(kg/h)", 0, 1e7)
    cooler_price: float = _setting(3.0, "/(kg/h)", 0, 1e7)
    interest_rate: float = _setting(4.0, "%", 0, 50)
    service_life: float = _setting(20.0, "years", 1, 100)
    heat_emissions: float = _setting(0.2, "kg/kWh", 0, 5)
    electricity_emissions: float = _setting(0.3, "kg/kWh", 0, 5)

    @property
    def stages(self) -> int:
        """How many equal rotors there are. They share the collector."""
        return 2 if self.layout == "two-stage" else 1

    @property
    def rotor_flow(self) -> float:
        """The process air through a rotor [kg/h], with a dew-point cooler's working air."""
        return self.process_flow / (1 - self.working_air_share * (self.layout == "dew-point"))

    @property
    def has_cooler(self) -> bool:
        """Whether an indirect cooler takes the place of the heat wheel and the humidifiers."""
        return self.layout in ("dew-point", "wet-exchanger")

    @property
    def regenerates_outdoors(self) -> bool:
        """Whether outdoor air goes straight into the collector."""
        return self.regeneration_air == "outdoor" or self.layout == "wet-exchanger"

    def __post_init__(self) -> None:
        if not isinstance(self.backup_coil, bool | np.bool_):
            raise InputError(f"backup_coil must be true or false, not {self.backup_coil!r}.")
        for declared in PLANT_INPUTS:
            value = getattr(self, declared.name)
            if value is not declared.default:
                object.__setattr__(self, declared.name, checked_value(declared, value))
        if self.min_regeneration_temperature > self.max_regeneration_temperature:
            raise InputError(
                f"max_regeneration_temperature ({self.max_regeneration_temperature:g} °C) is below "
                f"min_regeneration_temperature ({self.min_regeneration_temperature:g} °C). "
                "Raise the first or lower the second."
            )
        self.require_exhaust_for(self.regeneration_flow)

    def require_exhaust_for(self, regeneration_flow: float) -> None:
        """Raise InputError if the room's exhaust cannot supply this flow [kg/h]."""
        if not self.regenerates_outdoors and regeneration_flow > self.process_flow:
            raise InputError(
                f"regeneration_flow ({regeneration_flow:g} kg/h) is more than the exhaust that it "
                f"is drawn from (process_flow, {self.process_flow:g} kg/h). Lower it, set "
                "regeneration_air to outdoor, or resize the whole plant with scale."
            )


def _declare(name: str, default: Any, limits: Any) -> Input:
    return Input(name, default=default, **limits)


PLANT_INPUTS = tuple(_declare(f.name, f.default, f.metadata) for f in fields(Plant) if f.metadata)
PRICES = tuple(declared.name for declared in PLANT_INPUTS if declared.name.endswith("_price"))
#: Settings that only some layouts read.
OF_LAYOUTS = {
    "fresh_air_share": ("recirculation",),
    "enthalpy_wheel_effectiveness": ("enthalpy-wheel",),
    "enthalpy_wheel_latent_effectiveness": ("enthalpy-wheel",),
    "cooler_effectiveness": ("dew-point", "wet-exchanger"),
    "working_air_share": ("dew-point",),
}
