"""The [select] table of a study, and the plants that it leaves to choose from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import Field, field_validator

from doe.errors import suggest
from doe.expression import Expression, parse_constraint
from doe.factors import Factor
from pipelines.desiccant.season.scenario import ROTOR_INPUTS
from pipelines.errors import UsageError, as_usage_error
from pipelines.study.factors import fitted_to
from pipelines.study.optimize import OptimizeSection
from pipelines.study.section import Section
from simulators.base import checked_value
from simulators.sdec.settings import LAYOUTS, PLANT_INPUTS, Plant
from surrogates.errors import ModelError
from surrogates.optimization.domain import Domain
from surrogates.optimization.goals import AnyGoal

_INPUTS = {declared.name: declared for declared in (*PLANT_INPUTS, *ROTOR_INPUTS)}
_UNAIDED = "share_met >= 0.98"


class SelectSection(Section):
    """The `[select]` table. docs/selection.md describes it."""

    layouts: tuple[str, ...] = Field(default=LAYOUTS, min_length=1)

    @field_validator("layouts")
    @classmethod
    def _known(cls, layouts: tuple[str, ...]) -> tuple[str, ...]:
        if odd := [layout for layout in layouts if layout not in LAYOUTS]:
            raise ValueError(f"there is no layout {odd[0]!r}. {suggest(odd[0], LAYOUTS)}")
        return tuple(dict.fromkeys(layouts))


@dataclass(frozen=True)
class Brief:
    """What may be chosen, and by what."""

    layouts: tuple[str, ...]
    unasked: tuple[str, ...]  # ranked, but never chosen
    domain: Domain
    goal: AnyGoal
    constraints: Sequence[Expression]
    held: tuple[str, ...]  # the sizes that settings fix


def usual_sizes(flow: float) -> tuple[Factor, ...]:
    """The ranges for a supply of air [kg/h]. Through half the face, it passes at 1 to 3.5 m/s."""
    diameters = (min(max(round(d * (flow / 700) ** 0.5, 2), 0.1), 5) for d in (0.35, 0.65))
    low, high = diameters
    return (
        Factor("diameter", min(low, 4.0), max(high, 0.12), "m", "log"),
        Factor("depth", 0.05, 0.4, "m", "log"),
        Factor("regeneration_fraction", 0.2, 0.6),
        Factor("speed", 2, 40, "rev/h", "log"),
        Factor("regeneration_flow", 0.15 * flow, flow, "kg/h", "log"),
        Factor("collector_area", 0, 0.02 * flow, "m²"),
    )


def make_brief(
    section: SelectSection,
    goals: OptimizeSection | None,
    factors: Sequence[Factor],
    constraints: Sequence[str],
    settings: Mapping[str, Any],
) -> Brief:
    """From the study's tables, and the checked settings of its season."""
    goals = goals or OptimizeSection(minimize=("annual_cost",))
    if (
        len(goals.goals) > 1
        or goals.budget
        or goals.cases
        or goals.compare
        or goals.maps
        or goals.trade_off
    ):
        raise UsageError(
            "[select] takes one goal from [optimize], with subject_to, fixed and discrete."
        )
    flow = float(
        checked_value(_INPUTS["process_flow"], settings.get("process_flow", Plant.process_flow))
    )
    sizes = {factor.name: factor for factor in usual_sizes(flow)}
    for name in (*(factor.name for factor in factors), *goals.fixed, *goals.discrete):
        if name not in sizes:
            raise UsageError(f"[select] does not choose {name!r}. {suggest(name, sizes)}")
        if name in settings:
            raise UsageError(f"{name} is both a setting and a size to choose. Remove one.")
    sizes |= {factor.name: factor for factor in fitted_to(factors, list(_INPUTS.values()))}
    held = tuple(name for name in sizes if name in settings)
    listed = {
        **goals.discrete,
        **{n: [v] for n, v in goals.fixed.items()},
        **{n: [settings[n]] for n in held},
    }
    choices = {
        n: [float(checked_value(_INPUTS[n], v)) for v in values] for n, values in listed.items()
    }
    for name, values in choices.items():  # sizes on sale are their own range
        low, high = min(values), max(values)
        sizes[name] = Factor(name, low, max(high, low * 1.001 + 1e-6), sizes[name].unit)
    with as_usage_error(ModelError, "[optimize]: "):
        domain = Domain.of(tuple(sizes.values()), {}, choices, constraints)
    if "layout" in settings and "layouts" in section.model_fields_set:
        raise UsageError("Give the setting layout or [select] layouts, not both.")
    layouts = (settings["layout"],) if "layout" in settings else section.layouts
    asked = "fresh_air_share" in settings or layouts == ("recirculation",)
    limits = goals.constraints
    if not settings["backup_coil"] and all("share_met" not in limit.names for limit in limits):
        limits.append(parse_constraint(_UNAIDED))
    return Brief(layouts, () if asked else ("recirculation",), domain, goals.goals[0], limits, held)
