"""The wheel's inputs, options and outputs. Defaults are the rotor of Kowalski (2013)."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np

from simulators.protocol import Input, Output

#: The columns of `Wheel.outlets`, in order.
OPERATING = (
    "process_temperature",
    "process_humidity",
    "regeneration_temperature",
    "regeneration_humidity",
    "process_flow",
    "regeneration_flow",
    "speed",
)
MATRIX = (
    Input("channel_diameter", "mm", 1.342, 0.5, 5),
    Input("wall_thickness", "mm", 0.3303, 0.02, 1),
    Input("bulk_density", "kg/m³", 240.0, 50, 1000),
    Input("heat_capacity", "J/(kg K)", 750.0, 300, 3000),
    Input("nusselt", "", 2.686, 0.5, 10),
    Input("lewis", "", 1.0, 0.3, 10),
    Input("friction", "", 11.443, 2, 50),
    Input("entry_loss", "", 1.795, 0, 20),
)
INPUTS = (
    Input("process_temperature", "°C", 25.0, -10, 50),
    Input("process_humidity", "g/kg", 10.0, 0.1, 60),
    Input("process_relative_humidity", "%", None, 0, 100),
    Input("regeneration_temperature", "°C", 65.0, -10, 160),
    Input("regeneration_humidity", "g/kg", 12.0, 0.1, 60),
    Input("regeneration_relative_humidity", "%", None, 0, 100),
    Input("process_flow", "kg/h", 700.0, 0),
    Input("regeneration_flow", "kg/h", 360.0, 0),
    Input("speed", "rev/h", 13.0, 1, 60),
    Input("regeneration_fraction", "", 0.5, 0.15, 0.6),
    Input("depth", "m", 0.1, 0.05, 0.4),
    Input("diameter", "m", 0.45, 0.1, 5),
    Input("pressure", "Pa", 101325.0, 70000, 110000),
    Input("fan_efficiency", "", 0.65, 0.05, 1),
    *MATRIX,
)
FACE_VELOCITY = (0.3, 6.0)  # m/s
MOST_TRANSFER_UNITS = 400.0  # of one stream; the reference matrix stays below this

#: How much finer than the standard grids each level of accuracy is.
RESOLUTIONS = {"standard": 1.0, "high": 2.0}
ISOTHERM_SHAPE = (
    Input("max_loading", "kg/kg", None, 1e-6, 3),
    Input("separation_factor", "", 0.54, 0.05, 5),
)
MATRIX_PARAMETERS = (*MATRIX, *ISOTHERM_SHAPE)
#: Rotors by name. What else the user sets goes before these.
PRESETS = {
    # The thesis's solver behaves as if its matrix held 60 % of the isotherm that it prints.
    "kowalski-2013": {"lewis": 0.5, "max_loading": 0.27},
}
PRESET = Input("preset", levels=tuple(PRESETS))
PURGE_FRACTION = Input("purge_fraction", "", 0.0, 0, 0.2)
#: Every option but `isotherm`, which may be a table.
OPTIONS = (
    PRESET,
    Input("isotherm_form", default="isothermal", levels=("isothermal", "polanyi")),
    *ISOTHERM_SHAPE,
    Input("isotherm_temperature", "°C", None, -10, 160),
    Input("heat_of_adsorption", "kJ/kg", None, 2000, 6000),
    Input("carrier_fraction", "", None, 0, 0.95),
    PURGE_FRACTION,
    Input("accuracy", default="standard", levels=tuple(RESOLUTIONS)),
)
DEFAULTS = {"isotherm": "ppx"} | {item.name: item.default for item in (*INPUTS, *OPTIONS)}


Quantity = float | str  # a number in the declared unit, or text such as "8 in"


class RotorSettings(TypedDict, total=False):
    """What describes the rotor itself, which a plant takes too."""

    regeneration_fraction: Quantity
    depth: Quantity
    diameter: Quantity
    channel_diameter: Quantity
    wall_thickness: Quantity
    bulk_density: Quantity
    heat_capacity: Quantity
    nusselt: Quantity
    lewis: Quantity
    friction: Quantity
    entry_loss: Quantity
    preset: str | None
    isotherm: str | Sequence[Sequence[Quantity]] | np.ndarray
    isotherm_form: str
    max_loading: Quantity | None
    separation_factor: Quantity
    isotherm_temperature: Quantity | None
    heat_of_adsorption: Quantity | None
    carrier_fraction: Quantity | None
    purge_fraction: Quantity
    accuracy: str


class WheelSettings(RotorSettings, total=False):
    """The wheel's inputs and options, for editors and type checkers. `Wheel` describes them."""

    process_temperature: Quantity
    process_humidity: Quantity
    process_relative_humidity: Quantity | None
    regeneration_temperature: Quantity
    regeneration_humidity: Quantity
    regeneration_relative_humidity: Quantity | None
    process_flow: Quantity
    regeneration_flow: Quantity
    speed: Quantity
    pressure: Quantity
    fan_efficiency: Quantity


OUTLETS = (
    Output("process_outlet_temperature", "°C"),
    Output("process_outlet_humidity", "g/kg"),
    Output("regeneration_outlet_temperature", "°C"),
    Output("regeneration_outlet_humidity", "g/kg"),
)
OUTPUTS = (
    *OUTLETS,
    Output("process_pressure_drop", "Pa"),
    Output("regeneration_pressure_drop", "Pa"),
    Output("drying", "g/kg"),
    Output("moisture_removal", "kg/h"),
    Output("effectiveness"),
    Output("adiabatic_effectiveness"),
    Output("regeneration_heat", "kW"),
    Output("sensible_cop"),
    Output("latent_cop"),
    Output("fan_power", "kW"),
    Output("specific_heat_demand", "kWh/kg"),
    Output("specific_fan_power", "kWh/kg"),
    Output("design_cost", "kWh/kg"),
    Output("water_balance_error"),
    Output("energy_balance_error"),
)
PURGE_OUTPUTS = (
    Output("purge_outlet_temperature", "°C"),
    Output("purge_outlet_humidity", "g/kg"),
    Output("purge_flow", "kg/h"),
)
