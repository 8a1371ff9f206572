"""The [control] table of a study: choose set-points on a surrogate, and prove them on physics."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from doe.errors import suggest
from doe.factors import Factor
from pipelines.desiccant.control.choices import Bench, best_each_hour
from pipelines.desiccant.control.proof import prove
from pipelines.desiccant.control.result import ControlResult
from pipelines.desiccant.control.setpoints import MEASURABLE, fit_set_points, measured_factors
from pipelines.desiccant.season import SeasonSection
from pipelines.desiccant.season.case import prepare, site_weather
from pipelines.desiccant.season.simulation import wheel_defaults
from pipelines.desiccant.season.wheels import SurrogateWheel, choose_wheel
from pipelines.errors import UsageError
from pipelines.progress import progress
from pipelines.study.section import Section
from simulators.sdec.cycle import DESICCANT
from simulators.sdec.plant import require_fit
from surrogates.surrogate import Origin, Surrogate
from surrogates.validation import validate

_SET_POINTS = {"speed": "rev/h", "regeneration_flow": "kg/h"}
_HELD_OUT_WEEKS = 4  # one week in so many
_HOURS_A_WEEK = 168
_FEWEST_HOURS = 100  # that need the wheel: about twice the set-point model's weights


class ControlSection(Section):
    """The `[control]` table. Its keys are described in docs/optimisation.md."""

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
    benches = [_bench(weather, season, surrogate, set_points) for weather in season.weather]
    home = benches[0]
    hourly = home.operate(home.hours["speed"], home.hours["regeneration_flow"])
    drying = hourly["mode"] == DESICCANT
    held_out = home.case.rows // _HOURS_A_WEEK % _HELD_OUT_WEEKS == _HELD_OUT_WEEKS - 1
    fitted = drying & ~held_out
    if fitted.sum() < _FEWEST_HOURS:
        raise UsageError(
            f"[control]: the plant needs its wheel in only {drying.sum()} hours in "
            f"{home.case.site}, too few to fit set-points to. Keep fixed settings, or put a more "
            "humid weather first in [season]."
        )
    factors = measured_factors({n: hourly[n][drying] for n in section.measured}, section.measured)
    if not factors:
        raise UsageError("[control]: nothing in measured varies. Add required_drying to it.")
    measured = pd.DataFrame({factor.name: hourly[factor.name] for factor in factors})

    with progress("Set-points", len(benches) + 1) as advance:
        survey = home.survey()
        choices = best_each_hour(home, survey)
        origin = Origin(name="set-points", settings={"weather": home.case.site})
        inputs, on_grid = measured[fitted].to_numpy(), survey.of(fitted)
        model = fit_set_points(factors, inputs, set_points, choices[fitted], on_grid, origin, seed)
        best = measured.assign(**dict(zip(_SET_POINTS, home.decode(choices), strict=True)))
        model = validate(model, best[drying & held_out])
        advance(1)

        proofs = [prove(home, survey, choices, model, "fitted")]
        if (drying & held_out).any():
            weeks = (
                replace(home, hours=home.hours[held_out]),
                survey.of(held_out),
                choices[held_out],
            )
            proofs.append(prove(*weeks, model, "held-out weeks"))
        advance(1)
        for other in benches[1:]:
            survey = other.survey()
            proofs.append(prove(other, survey, best_each_hour(other, survey), model, "not fitted"))
            advance(1)
    labels = pd.DataFrame(home.case.labels)
    return ControlResult(model, tuple(proofs), labels, _notes(benches))


def _bench(
    weather: str, season: SeasonSection, surrogate: Surrogate, set_points: tuple[Factor, Factor]
) -> Bench:
    settings = season.settings
    case = prepare(site_weather(weather, settings), settings, wheel_defaults(surrogate, settings))
    require_fit(case.plant, case.rotor, np.array([set_points[1].low, set_points[1].high]))
    return Bench(case, case.hours, SurrogateWheel(surrogate, case.rotor.settings), set_points)


def _notes(benches: Sequence[Bench]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(note for bench in benches for note in bench.case.warnings))
