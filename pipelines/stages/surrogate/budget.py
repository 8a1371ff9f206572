"""How many runs a surrogate may take, where the study does not say."""

from doe.design import Design
from pipelines.errors import UsageError
from pipelines.study.surrogate import SurrogateSection
from simulators.base import BuiltinSimulator
from simulators.protocol import Simulator
from surrogates.adaptive.tolerance import Budget

# A user's simulator may take an hour a run, so its defaults are frugal.
_BUILTIN_VALIDATION, _USER_VALIDATION = 200, 10
_BUILTIN_BUDGET, _USER_BUDGET = 10_000, 200  # beyond the design's runs
_VALIDATION_SHARE, _MOST_VALIDATION = 0.2, 2000


def plan_budget(section: SurrogateSection, simulator: Simulator, design: Design) -> Budget:
    """The budget, or UsageError if it leaves no room to validate."""
    builtin, validation = isinstance(simulator, BuiltinSimulator), section.validation_runs
    points = design.points[[factor.name for factor in design.factors]]
    made = len(points.drop_duplicates() if simulator.deterministic else points)
    if not section.tolerance:
        if validation is None:
            validation = _BUILTIN_VALIDATION if builtin else _USER_VALIDATION
        return Budget(made + validation, made, validation)
    total = section.budget or (
        made + (validation or 0) + (_BUILTIN_BUDGET if builtin else _USER_BUDGET)
    )
    if total < made + (validation or 1):
        raise UsageError(
            f"[surrogate] budget: {total} runs are too few. The design takes {made}, and "
            f"validation {validation or 'at least 1'}. Raise budget, or use a smaller design."
        )
    if validation is None:
        share = max(_USER_VALIDATION, round(_VALIDATION_SHARE * (total - made)))
        validation = min(share, _MOST_VALIDATION, total - made)
    return Budget(total, made, validation)
