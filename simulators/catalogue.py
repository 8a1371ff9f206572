"""The built-in simulators, by name."""

from importlib import import_module
from typing import Any

from simulators.base import BuiltinSimulator, suggest
from simulators.protocol import InputError

# Imported on demand, so that no command pays for physics that it does not use.
_CLASSES = {
    "wheel": ("simulators.wheel", "Wheel"),
    "wheel-step": ("simulators.wheel.step", "WheelStep"),
    "peak-boiler": ("simulators.boiler", "PeakBoiler"),
    "fuel-cell": ("simulators.fuel_cell", "FuelCell"),
    "ammonia-chiller": ("simulators.ammonia_chiller", "AmmoniaChiller"),
    "flow-boiling": ("simulators.flow_boiling", "FlowBoiling"),
    "teg-liquid": ("simulators.thermoelectric.liquid", "LiquidGenerator"),
    "teg-flue": ("simulators.thermoelectric.flue", "FlueReclaimer"),
    "teg-marine": ("simulators.thermoelectric.marine", "MarineGenerator"),
    "adsorption-chiller": ("simulators.chiller", "AdsorptionChiller"),
    "microchamber": ("simulators.microchamber", "Microchamber"),
}

NAMES = tuple(_CLASSES)


def builtin(name: str, /, **settings: Any) -> BuiltinSimulator:
    """A built-in simulator.

    Parameters
    ----------
    name : str
        Such as "wheel" or "fuel-cell". A wrong name is answered with the known ones.
    **settings
        Its options, and values for the inputs that points leave out.

    Returns
    -------
    Simulator

    Raises
    ------
    InputError
        If the name or a setting is unknown, or a value is beyond its limits.

    Examples
    --------
    >>> import pandas as pd
    >>> from simulators import builtin
    >>> boiler = builtin("peak-boiler", electricity_price=2.299)
    >>> boiler.simulate(pd.DataFrame({"boiler_size": [201.5]}))["saving"].round().tolist()
    [40265.0]
    """
    return simulator_class(name)(**settings)


def simulator_class(name: str) -> type[BuiltinSimulator]:
    if name not in _CLASSES:
        raise InputError(f"There is no built-in simulator {name!r}. {suggest(name, NAMES)}")
    module, simulator = _CLASSES[name]
    return getattr(import_module(module), simulator)
