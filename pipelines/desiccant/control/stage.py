"""The [control] table of a study: choose set-points on a surrogate, and verify them on physics."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from doe.errors import suggest
from doe.factors import Factor
from pipelines.desiccant.control.comparison import compare
from pipelines.desiccant.control.result import ControlResult
from pipelines.desiccant.control.setpoints import MEASURABLE, fit_set_points, measured_factors
from pipelines.desiccant.season import SeasonSection
from pipelines.desiccant.season.scenario import Scenario, prepare, site_weather
from pipelines.desiccant.season.simulation import wheel_defaults
from pipelines.desiccant.season.wheels import SurrogateWheel, choose_wheel
from pipelines.errors import UsageError
from pipelines.progress import progress
from pipelines.study.section import Section
from simulators.sdec.choices import OperatingHours, best_each_hour
from simulators.sdec.cycle import DESICCANT
from simulators.sdec.plant import require_fit
from surrogates.surrogate import Origin, Surrogate
from surrogates.validation import validate

_SET_POINTS = {"speed": "rev/h", "regeneration_flow": "kg/h"}
_HELD_OUT_WEEKS = 4  # one week in so many
_HOURS_A_WEEK = 168
_FEWEST_HOURS = 100  # that need the wheel: about twice the set-point model's weights


class ControlSection(Section):
    """The `[control]` table. Its keys are described in docs/control.md."""

    measured: tuple[str, ...] = Field(default=tuple(MEASURABLE)[:3], min_length=1)
    speed: tuple[float, float] | None = None
    regeneration_flow: tuple[float, float] | None = None

    @model_validator(mode="after")
    def _measurable(self) -> Self:
        for name in self.measured:
            if name not in MEASURABLE:
                raise ValueError(f"measured cannot hold {name!r}. {suggest(name, MEASURABLE)}")
            if self.measured.count(name) > 1:
                raise ValueError(f"measured holds {name!r} twice")
        return self


def check_control(section: ControlSection, factors: Sequence[Factor]) -> tuple[Factor, Factor]:
    """The ranges of speed and regeneration flow. Cheap, so it can come before any run."""
    by_name, ranges = {factor.name: factor for factor in factors}, []
    for name, unit in _SET_POINTS.items():
        if name not in by_name:
            raise UsageError(f"[control] chooses {name} on a surrogate. Add it to [factors].")
        factor = by_name[name]
        low, high = getattr(section, name) or (factor.low, factor.high)
        if not factor.low <= low < high <= factor.high:
            raise UsageError(
                f"[control] {name} must be a rising range within the factor's, {factor.low:g} to "
                f"{factor.high:g} {unit}, not [{low:g}, {high:g}]."
            )
        ranges.append(Factor(name, float(low), float(high), unit))
    return ranges[0], ranges[1]


def design_control(
    section: ControlSection, season: SeasonSection, surrogate: Surrogate, *, seed: int = 0
) -> ControlResult:
    """Fit a set-point model to the season's first weather, and run it in each on full physics.

    Parameters
    ----------
    section : ControlSection
    season : SeasonSection
        The weather and the plant.
    surrogate : Surrogate
        Of the wheel, with `speed` and `regeneration_flow` among its factors.
    seed : int
    """
    choose_wheel(surrogate)
    set_points = check_control(section, surrogate.factors)
    defaults = wheel_defaults(surrogate, season.settings)
    scenarios = [
        prepare(site_weather(w, season.settings), season.settings, defaults) for w in season.weather
    ]
    home, *others = (_operating_hours(scenario, surrogate, set_points) for scenario in scenarios)
    site = scenarios[0].site
    hourly = home.operate(home.hours["speed"], home.hours["regeneration_flow"])
    drying = hourly["mode"] == DESICCANT
    held_out = scenarios[0].rows // _HOURS_A_WEEK % _HELD_OUT_WEEKS == _HELD_OUT_WEEKS - 1
    fitted = drying & ~held_out
    if fitted.sum() < _FEWEST_HOURS:
        raise UsageError(
            f"[control]: the plant needs its wheel in only {drying.sum()} hours in "
            f"{site}, too few to fit set-points to. Keep fixed settings, or put a more "
            "humid weather first in [season]."
        )
    factors = measured_factors({n: hourly[n][drying] for n in section.measured}, section.measured)
    if not factors:
        raise UsageError("[control]: nothing in measured varies. Add required_drying to it.")
    measured = pd.DataFrame({factor.name: hourly[factor.name] for factor in factors})

    with progress("Set-points", len(scenarios) + 1) as advance:
        on_grid = home.performance_map()
        choices = best_each_hour(home, on_grid)
        origin = Origin(name="set-points", settings={"weather": site})
        inputs, maps = measured[fitted].to_numpy(), on_grid.of(fitted)
        model = fit_set_points(factors, inputs, set_points, choices[fitted], maps, origin, seed)
        best = measured.assign(**dict(zip(_SET_POINTS, home.decode(choices), strict=True)))
        model = validate(model, best[drying & held_out])
        advance(1)

        comparisons = [compare(home, on_grid, choices, model, site, "fitted")]
        if (drying & held_out).any():
            weeks = (
                replace(home, hours=home.hours[held_out]),
                on_grid.of(held_out),
                choices[held_out],
            )
            comparisons.append(compare(*weeks, model, site, "held-out weeks"))
        advance(1)
        for scenario, other in zip(scenarios[1:], others, strict=True):
            on_grid = other.performance_map()
            comparisons.append(
                compare(
                    other,
                    on_grid,
                    best_each_hour(other, on_grid),
                    model,
                    scenario.site,
                    "not fitted",
                )
            )
            advance(1)
    labels = pd.DataFrame(scenarios[0].labels)
    notes = dict.fromkeys(note for scenario in scenarios for note in scenario.warnings)
    for price in ("heat_price", "electricity_price"):
        if home.priced and price in scenarios[0].assumed_prices:
            assumed = getattr(home.plant, price)
            notes[f"The set-points rest on an assumed {price} of {assumed:g}. Give yours."] = None
    return ControlResult(model, tuple(comparisons), labels, tuple(notes))


def _operating_hours(
    scenario: Scenario, surrogate: Surrogate, set_points: Sequence[Factor]
) -> OperatingHours:
    ranges = np.array([(factor.low, factor.high) for factor in set_points])
    require_fit(scenario.plant, scenario.rotor, ranges[1])
    wheel = SurrogateWheel(surrogate, scenario.rotor.settings)
    priced = not {"heat_price", "electricity_price"} <= set(scenario.assumed_prices)
    return OperatingHours(scenario.hours, scenario.plant, scenario.rotor, wheel, ranges, priced)
