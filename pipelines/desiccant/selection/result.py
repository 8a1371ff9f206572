"""What a selection found."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from doe.design import listed
from pipelines.desiccant.season.scenario import Scenario
from pipelines.desiccant.selection.plants import Candidate
from pipelines.desiccant.selection.section import Brief
from pipelines.stages.surrogate.task import succeeded
from reports import selection as report
from reports.chapter import Chapter
from reports.display import Reportable, plain_text
from simulators.sdec.schedule import DEFAULT_SCHEDULE
from simulators.sdec.settings import OF_LAYOUTS, PRICES
from surrogates.surrogate import Surrogate

PLANT = "plant.toml"
FILES = (PLANT, "optima.csv", "layouts.csv", "pareto.csv", "runs.csv", "validation_runs.csv")

_AGREEMENT = 0.005  # of the cost


@dataclass(frozen=True)
class Choice:
    """A plant on the surrogate and on physics. It is `working` if it had to do most of the work."""

    predicted: Candidate
    confirmed: Candidate
    feasible: bool
    working: bool

    @property
    def status(self) -> str:
        return "confirmed" if self.feasible else "infeasible"


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Reportable):
    """The plants that `select` chose. `optima` lists them, and `settings` describes the first.

    Attributes
    ----------
    surrogate : Surrogate
        Of the wheel, for rotors of every size.
    """

    _scenario: Scenario
    _brief: Brief
    _given: Mapping[str, Any]
    _choices: Sequence[Choice]
    _ranking: Sequence[Candidate]
    _others: Sequence[Candidate]
    _steps: Mapping[str, pd.DataFrame]
    surrogate: Surrogate
    _runs: pd.DataFrame
    _checks: pd.DataFrame

    @property
    def succeeded(self) -> bool:
        """Whether the plant chosen meets every constraint."""
        return self._choices[0].feasible

    @property
    def settings(self) -> dict[str, Any]:
        """The plant chosen, with its prices and schedule, for `season`."""
        best = self._choices[0].confirmed
        prices = (*PRICES, "interest_rate", "service_life")
        given = {
            k: v
            for k, v in self._given.items()
            if best.plant.layout in OF_LAYOUTS.get(k, [best.plant.layout])
        }
        own = DEFAULT_SCHEDULE | {name: getattr(best.plant, name) for name in prices}
        return best.factors | own | given | best.factors

    @property
    def optima(self) -> pd.DataFrame:
        """A row a confirmed plant, the best first: its sizes, then its figures both ways."""
        return pd.DataFrame(
            choice.confirmed.factors
            | {
                f"{name} {basis}": getattr(choice, basis).figures[name]
                for name in report.FIGURES
                for basis in ("predicted", "confirmed")
            }
            | {"status": choice.status}
            for choice in self._choices
        )

    @property
    def front(self) -> pd.DataFrame:
        """The plants found that no other beats in both cost and primary energy, as predicted."""
        plants = self._plants()
        plants = plants[plants["eligible"]].sort_values(
            ["annual_cost", "annual_primary_energy_kwh"]
        )
        primary = plants["annual_primary_energy_kwh"]
        return plants[primary < primary.cummin().shift(fill_value=np.inf)].drop(columns="eligible")

    def _all(self) -> list[Candidate]:
        return list(
            dict.fromkeys([*self._ranking, *(c.predicted for c in self._choices), *self._others])
        )

    def _plants(self, candidates: Sequence[Candidate] = ()) -> pd.DataFrame:
        return pd.DataFrame(
            c.factors
            | {name: c.figures[name] for name in report.FIGURES}
            | {"eligible": c.plant.layout not in self._brief.unasked}
            for c in candidates or self._all()
        )

    def plant_toml(self) -> str:
        """`settings` as a file for `season --settings`."""
        lines = [f"# The plant that rotasurf select chose for {json.dumps(self._scenario.site)}."]
        for name, value in self.settings.items():
            mark = "  # assumed" * (name in PRICES and name not in self._given)
            value = Path(value).absolute() if name == "room_file" else value
            lines.append(f"{name} = {_toml(value)}{mark}")
        return "\n".join(lines) + "\n"

    def summary(self) -> dict[str, Any]:
        optima = [
            {
                "factors": choice.confirmed.factors,
                "predicted": dict(choice.predicted.figures),
                "confirmed": dict(choice.confirmed.figures),
                "status": choice.status,
                "does_most_of_the_work": choice.confirmed.figures["backup_share"] <= 0.5,
            }
            for choice in self._choices
        ]
        return {
            "optima": optima,
            "layouts": self._plants(self._ranking).to_dict("records"),
            "assumed_prices": list(self._scenario.assumed_prices),
            "validation": {n: v.model_dump() for n, v in self.surrogate.validation.items()},
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = self.optima, self._plants(self._ranking), self.front, self._runs, self._checks
        return dict(zip(FILES[1:], tables, strict=True))

    def _text(self) -> Chapter:
        shown = [c for place, c in enumerate(self._choices) if c.working or not place]
        answers = report.answers(
            self._scenario.site,
            self._brief.goal.name,
            [
                (c.confirmed.plant, c.confirmed.sizes, c.confirmed.figures, c.feasible)
                for c in shown
            ],
        )
        domain, sizes = self._brief.domain, self._choices[0].confirmed.sizes
        ends = [
            f.name
            for f in domain.factors
            if f.name not in domain.choices and sizes[f.name] and sizes[f.name] in (f.low, f.high)
        ]
        if ends:
            answers.append(f"The first plant is at the end of the range of {listed(ends)}.")
        if self._brief.held:
            answers.append(f"Held as given, not chosen: {', '.join(self._brief.held)}.")
        best, warnings = self._choices[0], [*self._scenario.weather.warnings]
        warnings += [
            text for text in self._scenario.warnings if "room" in text and "fresh" not in text
        ]
        if self._scenario.assumed_prices:
            names = ", ".join(self._scenario.assumed_prices)
            warnings.append(f"Give your own prices before you decide. Assumed: {names}.")
        if not best.feasible:
            limits = " and ".join(limit.text for limit in self._brief.constraints)
            warnings.append(f"No plant found meets {limits}. This one comes closest.")
        costs = (plant.figures["annual_cost"] for plant in (best.predicted, best.confirmed))
        if abs(miss := np.divide(*costs) - 1) > _AGREEMENT:
            warnings.append(
                f"The surrogate misjudged this plant's cost by {100 * miss:+.1f} %. The figures "
                "are from physics, but a slightly better plant may exist."
            )
        return Chapter("The plant to choose", answers, list(dict.fromkeys(warnings)))

    def chapters(self) -> list[Chapter]:
        from reports.surrogate import surrogate_chapters

        best, text = self._choices[0].confirmed, self._text()
        plants = [
            c.factors | {"quantities": c.own.quantities}
            for c in self._all()
            if c.plant.layout not in self._brief.unasked
        ]
        blocks = report.blocks(
            {"rival": best.rival.quantities, "plants": plants},
            best.plant,
            self.optima,
            self._plants(self._ranking),
            self._plants(),
            self.front,
            {"conventional": best.rival.parts(best.plant)}
            | {c.plant.layout: c.own.parts(c.plant) for c in self._ranking}
            | {
                f"{c.confirmed.plant.layout}, most work": c.confirmed.own.parts(best.plant)
                for c in self._choices
                if c.working
            },
            self._steps,
            self._brief.goal.name,
        )
        accuracy = surrogate_chapters(
            self.surrogate, succeeded(self._runs), succeeded(self._checks), shape=False
        )[0]
        note = "Each rotor is scaled to the surrogate's own diameter and process flow."
        return [
            Chapter(text.title, text.answers, text.warnings, blocks),
            Chapter(accuracy.title, blocks=[" ".join([note, *accuracy.answers]), *accuracy.blocks]),
        ]

    def __repr__(self) -> str:
        return plain_text([self._text()])


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_toml(k)} = {_toml(v)}' for k, v in value.items())} }}"
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    return json.dumps(value, ensure_ascii=False, default=str)
