"""What a season gives back: its hours, its totals and its report."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pipelines.desiccant.season.scenario import Scenario
from reports.chapter import Chapter
from reports.display import Reportable
from simulators.sdec.costs import compared, years
from simulators.sdec.settings import Plant
from simulators.sdec.totals import totals
from simulators.weather import Weather

# How close to full physics a wheel model should come.
_HEAT_TOLERANCE = 0.01
_SHARE_TOLERANCE = 0.005


@dataclass(frozen=True, repr=False, eq=False)
class SeasonResult(Reportable):
    """One plant through one site's weather.

    Attributes
    ----------
    weather : Weather
    wheel : str
        "physics", "surrogate", or the correlation's name.
    plant : Plant
        The plant's settings, defaults included.
    physics : SeasonResult or None
        The same season on full physics, if it was verified.

    Examples
    --------
    >>> from pipelines import season
    >>> season("greensboro", months=7).hourly.shape[0]
    434
    """

    _scenario: Scenario
    wheel: str
    _columns: Mapping[str, np.ndarray]
    physics: "SeasonResult | None" = None
    _notes: tuple[str, ...] = ()
    _ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    @property
    def weather(self) -> Weather:
        return self._scenario.weather

    @property
    def plant(self) -> Plant:
        return self._scenario.plant

    @cached_property
    def hourly(self) -> pd.DataFrame:
        """A row an operating hour, indexed by its row in the weather; see docs/season.md."""
        return pd.DataFrame(self._columns, index=self._scenario.rows)

    @cached_property
    def totals(self) -> dict[str, Any]:
        """The season's figures by name. docs/season.md defines each."""
        summary: dict[str, Any] = {"site": self.weather.name, "wheel": self.wheel}
        scenario = self._scenario
        weights = np.full(len(scenario.rows), 1 / scenario.years)
        own, rival = years(self._columns, self.plant, scenario.rotor.volume, weights)
        summary |= totals(self._columns, self.plant) | compared(own, rival, self.plant)
        used = {f"{part}_price" for year in (own, rival) for part in year.quantities}
        summary["assumed_prices"] = [name for name in scenario.assumed_prices if name in used]
        summary["weather_hours_filled"] = self.weather.filled_hours
        if self.physics is not None:
            summary["verification"] = _verification(summary, self._columns, self.physics)
        return summary | {"warnings": [*self._notes, *_warnings(summary)]}

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting the figures."""
        return tuple(self.totals["warnings"])

    def summary(self) -> dict[str, Any]:
        """The totals, as the "season" of `summary.json`."""
        return {"season": dict(self.totals)}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The hours, by their file's name."""
        return {"hourly.csv": self.hourly}

    def chapters(self) -> list[Chapter]:
        """The season's part of the report."""
        from reports.season.chapters import season_chapters

        physics = None if self.physics is None else self.physics.hourly
        return season_chapters(self.hourly, self.totals, self.plant, self._ranges, physics)

    def __repr__(self) -> str:
        from reports.season.text import season_answers, wheel_answers

        summary = self.totals
        answers = [*season_answers(summary, self.plant), *wheel_answers(summary)]
        return "\n".join([*answers, *(f"Warning: {text}" for text in summary["warnings"])])


def _verification(
    summary: Mapping[str, Any], hourly: Mapping[str, np.ndarray], physics: SeasonResult
) -> dict[str, Any]:
    exact = {k: v for k, v in physics.totals.items() if k not in ("site", "wheel", "warnings")}
    heat, exact_heat = summary["regeneration_heat_kwh"], exact["regeneration_heat_kwh"]
    errors = hourly["regeneration_temperature"] - physics._columns["regeneration_temperature"]
    return {
        "regeneration_heat_error": heat / exact_heat - 1 if exact_heat else None,
        "share_met_error": summary["share_met"] - exact["share_met"],
        "regeneration_temperature_rms_error": float(
            np.sqrt((errors**2).sum() / max(summary["mode_hours"][3], 1))
        ),
        "physics": exact,
    }


def _warnings(summary: Mapping[str, Any]) -> list[str]:
    messages = []
    if count := summary["hours_extrapolated"]:
        messages.append(
            f"{count} of {summary['hours']} hours are outside the wheel model's range, where its "
            "error is unknown. Use fallback to solve them on physics."
        )
    if check := summary.get("verification"):
        heat, share = check["regeneration_heat_error"] or 0.0, check["share_met_error"]
        if abs(heat) > _HEAT_TOLERANCE or abs(share) > _SHARE_TOLERANCE:
            messages.append(
                f"The wheel model is more than {100 * _HEAT_TOLERANCE:g} % from full physics on "
                f"regeneration heat or {100 * _SHARE_TOLERANCE:g} points on hours met. Rely on the "
                "physics' figures, or build a closer surrogate."
            )
    return messages
