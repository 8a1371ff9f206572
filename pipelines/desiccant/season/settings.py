"""The settings of a season, for editors and type checkers. docs/season.md describes them."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np

from simulators import wheel
from simulators.sdec.schedule import DEFAULT_SCHEDULE
from simulators.sdec.settings import Plant
from simulators.wheel import Quantity, RotorSettings

DEFAULTS = wheel.DEFAULTS | asdict(Plant()) | DEFAULT_SCHEDULE | {"pressure": None}


class SeasonSettings(RotorSettings, total=False):
    """The schedule, the site, the room and the plant."""

    months: int | str | Sequence[int]
    weekdays: int | str | Sequence[int]
    hours: int | str | Sequence[int]
    latitude: Quantity | None
    longitude: Quantity | None
    altitude: Quantity | None
    pressure: Quantity | None
    timezone: Quantity | None
    weather_columns: Mapping[str, str] | None
    room_file: str | Path | None
    room_columns: Mapping[str, str] | None
    backup_coil: bool
    regeneration_air: str
    scale: Quantity
    process_flow: Quantity
    regeneration_flow: Quantity | Sequence[float] | np.ndarray
    speed: Quantity | Sequence[float] | np.ndarray
    min_regeneration_temperature: Quantity
    max_regeneration_temperature: Quantity
    heat_wheel_effectiveness: Quantity
    humidifier_relative_humidity: Quantity
    fan_pressure: Quantity
    fan_efficiency: Quantity
    collector_area: Quantity
    collector_tilt: Quantity
    collector_azimuth: Quantity | None
    collector_optical_efficiency: Quantity | None
    collector_loss_coefficient: Quantity | None
    collector_min_irradiance: Quantity
    room_temperature: Quantity | None
    min_room_temperature: Quantity
    room_relative_humidity: Quantity
    supply_difference: Quantity | None
    equipment_gain: Quantity
    people: Quantity
    person_heat: Quantity | None
    person_moisture: Quantity | None
    window_area_north: Quantity
    window_area_east: Quantity
    window_area_south: Quantity
    window_area_west: Quantity
    window_u_value: Quantity
    window_transmittance: Quantity
    chiller_cop: Quantity
    electricity_primary_factor: Quantity
    heat_primary_factor: Quantity
    layout: str
    fresh_air_share: Quantity
    enthalpy_wheel_effectiveness: Quantity
    enthalpy_wheel_latent_effectiveness: Quantity
    cooler_effectiveness: Quantity | None
    working_air_share: Quantity
    exhaust_fan_pressure: Quantity
    heat_price: Quantity
    electricity_price: Quantity
    water_price: Quantity
    collector_price: Quantity
    rotor_price: Quantity
    chiller_price: Quantity
    heater_price: Quantity
    heat_wheel_price: Quantity
    enthalpy_wheel_price: Quantity
    humidifier_price: Quantity
    cooler_price: Quantity
    interest_rate: Quantity
    service_life: Quantity
    heat_emissions: Quantity
    electricity_emissions: Quantity
