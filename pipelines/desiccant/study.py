"""The seam: a study that may also hold [season], [control] and [select] tables."""

from collections.abc import Sequence
from typing import Self

from pydantic import model_validator

from doe.factors import Factor
from pipelines.desiccant.control import ControlSection, check_control, design_control
from pipelines.desiccant.season import (
    SeasonSection,
    check_season,
    mean_pressure,
    run_season,
    season_simulator,
    weather_ranges,
)
from pipelines.desiccant.selection.section import SelectSection
from pipelines.study.factors import make_factors
from pipelines.study.file import Study
from pipelines.study.simulator import make_simulator
from reports.display import Reportable
from simulators.protocol import Simulator
from surrogates.surrogate import Surrogate

SIMULATORS = {"season": season_simulator}


class DesiccantStudy(Study):
    """A checked study file, with an attribute for each of its keys. See docs/study.md."""

    season: SeasonSection | None = None
    control: ControlSection | None = None
    select: SelectSection | None = None

    @property
    def follows_weather(self) -> bool:
        """Whether any factor takes its range from the weather."""
        return any(entry.range == "weather" for entry in self.factors.values())

    def check_plant(
        self, simulator: Simulator | None, factors: Sequence[Factor], responses: Sequence[str]
    ) -> None:
        """Refuse what `plant_stages` or the wheel's export would, before any run is paid for."""
        if self.season:
            check_season(self.season, factors, responses, self.simulator.settings)
        if self.control:
            check_control(self.control, factors)
        if self.export and "energyplus" in self.export.formats:
            from pipelines.desiccant.energyplus import require_two_stream_wheel

            origin = None if self.control else simulator  # set-points stand for no simulator
            require_two_stream_wheel(*((origin.name, origin.settings) if origin else ("", {})))

    def plant_stages(self, surrogate: Surrogate | None) -> dict[str, Reportable]:
        """The results of [control] or [season], by the stage's name."""
        if self.season and self.control and surrogate:
            return {"control": design_control(self.control, self.season, surrogate, seed=self.seed)}
        return {"season": run_season(self.season, surrogate)} if self.season else {}

    @property
    def _needs_factors(self) -> bool:
        if self.select:
            return False
        return self.model_fields_set - {"format_version", "title", "seed", "factors"} != {"season"}

    def _factors(self) -> tuple[Factor, ...]:
        if self.season and self.follows_weather:
            return make_factors(self.factors, weather_ranges(self.season, self.simulator.settings))
        return super()._factors()

    def _simulator(self, factors: tuple[Factor, ...]) -> Simulator:
        section, given = self.simulator, {*self.simulator.settings, *self.factors}
        if self.season and self.follows_weather and section.name and "pressure" not in given:
            settings = section.settings | {"pressure": mean_pressure(self.season)}
            section = section.model_copy(update={"settings": settings})
        return make_simulator(section, factors, SIMULATORS)

    @model_validator(mode="after")
    def _weather_is_named(self) -> Self:
        if self.season is None and (self.follows_weather or self.control):
            asker = "[control]" if self.control else 'a factor\'s range of "weather"'
            raise ValueError(f"{asker} needs a [season] table that names the weather")
        if self.select:
            idle = self.model_fields_set & {"simulator", "design", "surrogate", "control"}
            idle |= {
                key
                for key in ("wheel", "verify", "fallback", "sweep")
                if getattr(self.season, key, None)
            }
            if idle or not self.season or len(self.season.weather) > 1:
                fault = f"has no use for {min(idle)}" if idle else "needs [season] with one weather"
                raise ValueError(f"[select] {fault}. The rotor and the loads go under [season]")
        return self
