"""The desiccant wheel: heat and mass transfer in a turning honeycomb, after Kowalski (2013)."""

from simulators.wheel._declarations import (
    DEFAULTS,
    FACE_VELOCITY,
    MATRIX_PARAMETERS,
    OPERATING,
    Quantity,
    RotorSettings,
    WheelSettings,
)
from simulators.wheel.model import Wheel, pressure_drops

__all__ = [
    "DEFAULTS",
    "FACE_VELOCITY",
    "MATRIX_PARAMETERS",
    "OPERATING",
    "Quantity",
    "RotorSettings",
    "Wheel",
    "WheelSettings",
    "pressure_drops",
]
