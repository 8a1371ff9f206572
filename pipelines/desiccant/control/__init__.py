"""Hourly set-points for the desiccant wheel, as a model small enough for a controller."""

from pipelines.desiccant.control.result import ControlResult
from pipelines.desiccant.control.stage import ControlSection, check_control, design_control

__all__ = ["ControlResult", "ControlSection", "check_control", "design_control"]
