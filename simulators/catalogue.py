"""The built-in simulators, by name."""

from importlib import import_module
from typing import Any

from simulators.base import BuiltinSimulator, suggest
from simulators.protocol import InputError

# Imported on demand, so that no command pays for physics that it does not use.
_CLASSES = {
    "wheel": ("simulators.wheel", "Wheel"),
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
        One of `NAMES`.
    **settings
        Its options, and values for the inputs that points leave out.
    """
    if name not in _CLASSES:
        raise InputError(f"There is no built-in simulator {name!r}. {suggest(name, NAMES)}")
    module, simulator = _CLASSES[name]
    return getattr(import_module(module), simulator)(**settings)
