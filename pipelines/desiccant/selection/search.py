"""The [select] stage: design, surrogate, a search of years on it, and confirmation on physics."""

import calendar
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from doe.expression import Expression, parse_constraint, parse_expression
from pipelines.campaign import Campaign
from pipelines.desiccant.season.scenario import Scenario, prepare, site_weather
from pipelines.desiccant.selection import design, wheel
from pipelines.desiccant.selection.plants import Candidate, Plants
from pipelines.desiccant.selection.result import Choice, Selection
from pipelines.desiccant.selection.section import Brief
from pipelines.errors import UsageError
from pipelines.progress import progress
from pipelines.stages.surrogate.task import succeeded
from simulators.protocol import InputError, Simulator
from simulators.sdec.components import COLDEST_COIL, saturated_humidity
from surrogates.optimization.direct import compass_search, simplex_search
from surrogates.optimization.goals import Goal, total
from surrogates.validation import validate

_FIRST_RUNS, _RUNS_A_PLANT, _VALIDATION_RUNS = 2048, 250, 256
_FIRST_STEPS, _LAST_STEPS = 70, 60  # of the network's training
_STARTS, _SIMPLEX_YEARS = 32, 150
_FINALISTS = 3
_MOSTLY = parse_constraint("backup_share <= 0.5")
_PENALTY = 30.0  # of the goal, for a constraint that is broken by its own size
_MARGIN = 0.002  # of a constraint's size, kept in hand for the surrogate's error
_NO_PLANT = 1e30


@dataclass(frozen=True)
class _Target:
    """A goal and its constraints, as one number for a plant."""

    goal: Any
    constraints: Sequence[Expression]
    margin: float = _MARGIN

    def broken(self, candidate: Candidate) -> float:
        values = candidate.values
        sizes = [max(abs(values[n]) for n in c.names) if c.names else 1 for c in self.constraints]
        margins = (
            c.evaluate(values) / (s if s > 1 else 1)
            for c, s in zip(self.constraints, sizes, strict=True)
        )
        return float(sum(max(self.margin - margin, 0) for margin in margins))

    def __call__(self, candidate: Candidate | str) -> float:
        if isinstance(candidate, str):
            return _NO_PLANT
        cost = float(total(self.goal.cost(candidate.values)))
        merit = cost + _PENALTY * max(abs(cost), 1e-9) * self.broken(candidate)
        return merit if np.isfinite(merit) else _NO_PLANT


def choose_plant(
    brief: Brief,
    weather: str,
    settings: Mapping[str, Any],
    campaign_of: Callable[[Simulator], AbstractContextManager[Campaign]],
    seed: int = 0,
) -> Selection:
    """The best plant of each layout for a site, with the best few confirmed on physics."""
    scenario = _scenario(brief, weather, settings)
    plants, target = (
        Plants(scenario, brief),
        _Target(brief.goal, [*brief.constraints, *brief.domain.limits]),
    )
    twin = wheel.twin_of(scenario.rotor, float(scenario.hours["pressure"].mean()))
    points = design.over_all_sizes(plants, _FIRST_RUNS, seed)
    steps = 2 * len(brief.layouts) + _FINALISTS + 5
    with campaign_of(twin) as campaign, progress("Choosing a plant", steps) as advance:
        _check_goals(plants, target)
        runs = campaign.run(points)
        with threadpool_limits(1):
            first = wheel.fitted(wheel.task_for(points, twin), runs, seed, None, _FIRST_STEPS)
            advance(2)
            plants = Plants(scenario, brief, first)
            leads = _explore(plants, target, seed, advance)
            good = [candidate for _, candidate in leads]
            near = design.round_plants(plants, good, _RUNS_A_PLANT, seed)
            fresh = [design.round_plants(plants, good, _VALIDATION_RUNS // len(good), seed + 1)]
        fresh.append(design.over_all_sizes(plants, _VALIDATION_RUNS, seed + 1))
        runs = pd.concat([runs, *[campaign.run(near)] * bool(len(near))], ignore_index=True)
        checks = campaign.run(pd.concat(fresh, ignore_index=True))
        with threadpool_limits(1):
            task = wheel.task_for(pd.concat([runs, checks])[list(points)], twin)
            surrogate = validate(
                wheel.fitted(task, runs, seed, first, _LAST_STEPS), succeeded(checks)
            )
            advance(2)
            explored, plants = plants.found("typical hours"), Plants(scenario, brief, surrogate)
            refined = []
            for own, lead in leads:
                refined.append((own, _refine(plants, own, lead)))
                advance(own is target)
            others = _spread(plants, explored, target)
        chosen = _confirm(plants, target, refined, advance)
    ranking = sorted((c for own, c in refined if own is target), key=target)
    return Selection(
        scenario,
        brief,
        settings,
        chosen,
        ranking,
        others,
        _steps(plants, chosen[0].predicted),
        surrogate,
        runs,
        checks,
    )


def _scenario(brief: Brief, weather: str, settings: Mapping[str, Any]) -> Scenario:
    """With the first sizes in range that make a plant, which the search then replaces."""
    site, domain = site_weather(weather, settings), brief.domain
    shares = np.vstack([np.full(domain.size, 0.5), qmc.Sobol(domain.size, rng=0).random(32)])
    errors = []
    for numbers in domain.numbers(shares).tolist():
        sizes = {factor.name: value for factor, value in zip(domain.factors, numbers, strict=True)}
        try:
            scenario = prepare(site, {**settings, **sizes, "layout": brief.layouts[0]})
        except InputError as error:
            errors.append(error)
        else:
            _require_reachable(scenario)
            return scenario
    raise errors[0]


def _require_reachable(scenario: Scenario) -> None:
    """Refuse loads that need supply air which not even a chiller's coil gives."""
    hours = scenario.hours
    driest = saturated_humidity(COLDEST_COIL, 0.9, float(hours["pressure"].min()))
    coldest = COLDEST_COIL + hours["fan_rise"]
    for load, room, required, least, unit, scale in (
        ("sensible", "room_temperature", "required_temperature", coldest, "°C", 1),
        ("moisture", "room_humidity", "required_humidity", driest, "g/kg", 1000),
    ):
        lack = np.minimum(least, hours[room.replace("room", "outdoor")]) - hours[required]
        if lack.max() > 0:
            row, labels = lack.argmax(), scenario.labels
            room_left = (hours[room] - least)[row]
            flow = scenario.plant.process_flow * (hours[room] - hours[required])[row] / room_left
            remedy = (
                f"Raise process_flow to well over {flow:.0f} kg/h"
                if room_left > 0
                else "Change the room's state"
            )
            raise UsageError(
                f"No plant can meet the {load} load: on {labels['day'][row]} "
                f"{calendar.month_name[labels['month'][row]]}, hour {labels['hour'][row]}, it "
                f"needs supply air at {scale * hours[required][row]:.3g} {unit}. {remedy}, or "
                "check the load."
            )


def _check_goals(plants: Plants, target: _Target) -> None:
    """On one plant's typical hours, before the design is run."""
    scenario, names = plants.scenario, [factor.name for factor in plants.brief.domain.factors]
    known = {**scenario.rotor.settings, **vars(scenario.plant)}
    shares = plants.brief.domain.locate(np.array([known[name] for name in names]))
    sample = plants.year(scenario.plant.layout, np.asarray(shares), "typical hours")
    if isinstance(sample, str):
        raise UsageError(sample)
    goal = target.goal
    for expression in (
        *target.constraints,
        *([goal.expression] if isinstance(goal, Goal) else map(parse_expression, goal.scales)),
    ):
        expression.require_names(
            [name for name in sample.values if name != "break_even_heat_price"]
        )


def _best(
    plants: Plants, target: _Target, layout: str, start: np.ndarray, years: int
) -> Candidate | str:
    def cost(shares: np.ndarray) -> float:
        return target(plants.year(layout, shares, "typical hours"))

    domain = plants.brief.domain
    if domain.choices:
        start = compass_search(cost, domain, start, (0.2,))
    return plants.year(layout, simplex_search(cost, domain, start, years), "typical hours")


def _explore(
    plants: Plants, target: _Target, seed: int, advance: Callable[[int], None]
) -> list[tuple[_Target, Candidate]]:
    """Each layout's best on typical hours and, if need be, the best that do most of the work."""
    brief, leads = plants.brief, []
    starts = qmc.Sobol(brief.domain.size, rng=seed).random(_STARTS)
    starts[::2, -1] = 0  # a collector often does not pay
    for layout in brief.layouts:
        start = min(starts, key=lambda shares: target(plants.year(layout, shares, "typical hours")))
        if isinstance(best := _best(plants, target, layout, start, _SIMPLEX_YEARS), Candidate):
            leads.append((target, best))
        advance(1)
    eligible = [c for _, c in leads if c.plant.layout not in brief.unasked]
    if not eligible:
        raise UsageError(f"No plant in these ranges can be built. {best}")
    thrifty = replace(target, goal=Goal(parse_expression("annual_primary_energy_kwh"), "minimize"))
    extras = [thrifty]
    if any(_MOSTLY.evaluate(c.values) < 0 for c in sorted(eligible, key=target)[:_FINALISTS]):
        extras.append(replace(target, constraints=[*target.constraints, _MOSTLY]))
    for other in extras:
        known = [c for c in plants.found("typical hours") if c.plant.layout not in brief.unasked]
        firsts = {c.plant.layout: c for c in sorted(known, key=other, reverse=True)}
        for start_from in sorted(firsts.values(), key=other)[
            : 1 if other is thrifty else _FINALISTS
        ]:
            found = _best(plants, other, start_from.plant.layout, start_from.shares, _SIMPLEX_YEARS)
            leads += (
                [(other, found)] if isinstance(found, Candidate) and other is not thrifty else []
            )
    return leads


def _refine(plants: Plants, target: _Target, lead: Candidate) -> Candidate:
    """On the closer surrogate: again on typical hours, and then the whole year."""
    layout = lead.plant.layout
    found = _best(plants, target, layout, lead.shares, _SIMPLEX_YEARS)
    year = plants.year(
        layout, found.shares if isinstance(found, Candidate) else lead.shares, "surrogate"
    )
    return year if isinstance(year, Candidate) else lead


def _polish(plants: Plants, target: _Target, lead: Candidate) -> Candidate:
    """On whole years, until no step in one size gains."""

    def cost(shares: np.ndarray) -> float:
        return target(plants.year(lead.plant.layout, shares, "surrogate"))

    with threadpool_limits(1):
        shares = compass_search(cost, plants.brief.domain, lead.shares, (0.06, 0.02))
    found = plants.year(lead.plant.layout, shares, "surrogate")
    return found if isinstance(found, Candidate) else lead


def _confirm(
    plants: Plants,
    target: _Target,
    refined: list[tuple[_Target, Candidate]],
    advance: Callable[[int], None],
) -> list[Choice]:
    """The best on physics, then any that does most of the work, then the runners-up."""

    def confirmed(place: int) -> Choice:
        own, lead = refined[place]
        refined[place] = own, lead = own, _polish(plants, own, lead)
        found = plants.year(lead.plant.layout, lead.shares, "physics")
        if isinstance(found, str):
            raise UsageError(found)
        advance(1)
        return Choice(lead, found, replace(own, margin=0).broken(found) == 0, own is not target)

    order = sorted(range(len(refined)), key=lambda place: refined[place][0](refined[place][1]))
    order = [place for place in order if refined[place][1].plant.layout not in plants.brief.unasked]
    finalists = [
        confirmed(place) for place in [p for p in order if refined[p][0] is target][:_FINALISTS]
    ]
    best, *others = sorted(
        finalists, key=lambda choice: replace(target, margin=0)(choice.confirmed)
    )
    working = [place for place in order if refined[place][0] is not target]
    needed = working and _MOSTLY.evaluate(best.confirmed.values) < 0
    return [best, *([confirmed(working[0])] if needed else []), *others]


def _spread(plants: Plants, explored: Sequence[Candidate], target: _Target) -> list[Candidate]:
    """Whole years of those plants met on the way that some other prices or goal would favour."""
    known = [c for c in (*explored, *plants.found("typical hours")) if not target.broken(c)]
    picks: dict[Candidate, None] = {}
    for layout in plants.brief.layouts:
        if own := [c for c in known if c.plant.layout == layout]:
            parts = pd.DataFrame([c.figures["annual_cost_parts"] for c in own])
            cost, primary = (
                parts.sum(axis=1),
                np.array([c.figures["annual_primary_energy_kwh"] for c in own]),
            )
            scores = [
                cost + weight * cost.min() / primary.min() * primary
                for weight in (0.5, 1.5, 5, 100)
            ]
            for part in ("heat", "electricity", "collector", "rotor", "chiller"):
                scores += [cost + change * parts[part] for change in (-0.9, -0.5, 1, 2)]
            picks |= dict.fromkeys(own[score.argmin()] for score in scores)
    years = (plants.year(c.plant.layout, c.shares, "surrogate") for c in picks)
    return [year for year in years if isinstance(year, Candidate)]


def _steps(plants: Plants, best: Candidate) -> dict[str, pd.DataFrame]:
    """For each size that is free, the goal's value as that alone moves."""
    domain, curves = plants.brief.domain, {}
    for place in domain.free:
        name = domain.factors[place].name
        count = len(domain.choices.get(name, ()))
        moves = (np.arange(count) + 0.5) / count if count else np.linspace(0, 1, 7)
        rows = (np.where(np.arange(domain.size) == place, move, best.shares) for move in moves)
        with threadpool_limits(1):
            years = [best, *(plants.year(best.plant.layout, row, "surrogate") for row in rows)]
        pairs = [
            (c.sizes[name], plants.brief.goal.value(c.values))
            for c in years
            if isinstance(c, Candidate)
        ]
        curves[name] = pd.DataFrame(pairs, columns=["size", "goal"]).astype(float)
    return curves
