"""A plant of some layout and sizes through its year: on typical hours, on all, or on physics."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from pipelines.desiccant.season.scenario import Scenario
from pipelines.desiccant.selection.section import Brief
from pipelines.desiccant.selection.wheel import SizedWheel, twin_sizes
from simulators.protocol import InputError
from simulators.sdec.costs import Year, compared, years
from simulators.sdec.demand import with_set_points
from simulators.sdec.plant import operate, require_fit
from simulators.sdec.sampling import typical_hours
from simulators.sdec.settings import Plant
from simulators.sdec.totals import totals
from simulators.sdec.wheels import PhysicsWheel, WheelModel
from surrogates.surrogate import Surrogate

Basis = Literal["typical hours", "surrogate", "physics"]
ROTOR_SIZES = ("diameter", "depth", "regeneration_fraction")

_DIGITS = 3  # significant ones, of a size as it is recommended


@dataclass(frozen=True, eq=False)
class Candidate:
    """One plant, and the figures of its year."""

    shares: np.ndarray
    plant: Plant
    sizes: Mapping[str, float]
    figures: Mapping[str, Any]
    own: Year
    rival: Year

    @property
    def factors(self) -> dict[str, Any]:
        return {"layout": self.plant.layout, **self.sizes}

    @property
    def values(self) -> dict[str, Any]:
        """The numbers that goals and constraints may read."""
        return {
            k: v for k, v in {**self.sizes, **self.figures}.items() if isinstance(v, int | float)
        }


@dataclass(frozen=True)
class Plants:
    """Runs the plants of one site, and remembers them."""

    scenario: Scenario
    brief: Brief
    surrogate: Surrogate | None = None
    seen: dict[tuple[Any, ...], Candidate | str] = field(default_factory=dict)

    @cached_property
    def _typical(self) -> tuple[np.ndarray, np.ndarray]:
        return typical_hours(self.scenario.hours)

    def sizes(self, shares: np.ndarray, basis: Basis) -> dict[str, float]:
        """Rounded for a whole year, so that the plant which is printed is the one that was run."""
        domain, sizes = self.brief.domain, {}
        for factor, value in zip(
            domain.factors, domain.numbers(shares[None])[0].tolist(), strict=True
        ):
            if basis != "typical hours" and factor.name not in domain.choices:
                near = float(f"{value:.{_DIGITS}g}") * (value > 2e-3 * factor.high)
                value = min(max(near, factor.low), factor.high)
            sizes[factor.name] = value
        return sizes

    def year(self, layout: str, shares: np.ndarray, basis: Basis) -> Candidate | str:
        """The plant's year, or why there is no such plant."""
        sizes = self.sizes(shares, basis)
        key = basis, layout, *sizes.values()
        if key not in self.seen:
            try:
                plant, hourly, counts, volume = self.run(layout, sizes, basis)
                own, rival = years(hourly, plant, volume, counts / self.scenario.years)
                figures = totals(hourly, plant, counts) | compared(own, rival, plant)
                self.seen[key] = Candidate(shares, plant, sizes, figures, own, rival)
            except InputError as error:
                self.seen[key] = str(error)
        return self.seen[key]

    def run(
        self, layout: str, sizes: Mapping[str, float], basis: Basis
    ) -> tuple[Plant, dict[str, np.ndarray], np.ndarray, float]:
        """The plant, its hours, how many each stands for, and the rotor's volume [m³]."""
        own: dict[str, Any] = {k: v for k, v in sizes.items() if k not in ROTOR_SIZES}
        plant = replace(self.scenario.plant, layout=layout, **own)
        rotor = self.scenario.rotor.resized(**{name: sizes[name] for name in ROTOR_SIZES})
        require_fit(plant, rotor, plant.regeneration_flow)
        hours, counts = self.scenario.hours, np.ones(len(self.scenario.hours))
        if basis == "typical hours":
            hours, counts = hours[self._typical[0]], self._typical[1]
        hours = with_set_points(
            hours, plant, speed=plant.speed, regeneration_flow=plant.regeneration_flow
        )
        model: WheelModel = PhysicsWheel(rotor)
        if self.surrogate and basis != "physics":
            model = SizedWheel(self.surrogate, list(twin_sizes(sizes, plant.rotor_flow).values()))
        return plant, operate(hours, plant, rotor, model), counts, rotor.volume

    def found(self, basis: Basis) -> list[Candidate]:
        """Every plant that was run on this basis."""
        return [c for key, c in self.seen.items() if key[0] == basis and isinstance(c, Candidate)]
