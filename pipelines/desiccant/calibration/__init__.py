"""From the reference rotor to the user's: matrix parameters fitted to measured points."""

from pipelines.desiccant.calibration.estimation import calibrate
from pipelines.desiccant.calibration.result import Calibration

__all__ = ["Calibration", "calibrate"]
