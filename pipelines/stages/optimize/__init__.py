"""The [optimize] stage: search on a surrogate, then confirm on the simulator."""

from pipelines.stages.optimize.optima import Solve, check_goals, find_optima, optimize
from pipelines.stages.optimize.result import OptimizationResult

__all__ = ["OptimizationResult", "Solve", "check_goals", "find_optima", "optimize"]
