"""From a surrogate and goals to confirmed recommendations."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypedDict, Unpack

import numpy as np
import pandas as pd

from doe.expression import Expression, Tree
from doe.factors import Factor
from pipelines.errors import UsageError, as_usage_error
from pipelines.progress import progress
from pipelines.stages.optimize.result import OptimizationResult
from pipelines.study.optimize import OptimizeSection
from pipelines.study.section import parse_section
from simulators.protocol import Simulator, usable
from simulators.signatures import shows_settings
from surrogates.errors import ModelError
from surrogates.optimization.front import predicted_front, undominated
from surrogates.optimization.goals import (
    AnyGoal,
    OverallDesirability,
    Settings,
)
from surrogates.optimization.maps import desirability_map, map_axes
from surrogates.optimization.optimum import Aim, Case, Optimum, describe
from surrogates.optimization.searcher import Searcher, Simulate, Trial, broken
from surrogates.optimization.trust_region import find
from surrogates.surrogate import Surrogate

Solve = Callable[[pd.DataFrame], pd.DataFrame]  # as `Campaign.run`


class Goals(TypedDict, total=False):
    """The keys of an `[optimize]` table, for editors and type checkers."""

    minimize: str | Sequence[str]
    maximize: str | Sequence[str]
    target: Mapping[str, float]
    desirability: Mapping[str, Mapping[str, float | Sequence[float]]]
    subject_to: str | Sequence[str]
    trade_off: str | None
    fixed: Mapping[str, float | str]
    discrete: Mapping[str, Sequence[float | str]]
    cases: Sequence[Mapping[str, float | str]]
    compare: Mapping[str, Mapping[str, float | str]]
    maps: Sequence[Sequence[str]]
    agreement: float


@shows_settings(Goals, dict(OptimizeSection.model_construct()))
def optimize(
    surrogate: Surrogate | str | Path,
    simulator: Simulator | None = None,
    *,
    seed: int = 0,
    **goals: Unpack[Goals],
) -> OptimizationResult:
    """Search the surrogate for the best settings, and confirm them on the simulator.

    Parameters
    ----------
    surrogate : Surrogate, str or Path
        A surrogate, or its file.
    simulator : Simulator, optional
        Without one, the optima are predictions only.
    seed : int
    minimize, maximize : str or sequence of str
        Expressions in factors and responses, such as "cost / power". Several give a Pareto front.
    target : mapping of expression to float
        Values to come closest to [the expression's unit].
    desirability : mapping of expression to mapping
        Each with `worst` and `best` values, and perhaps a `shape` and a `weight`.
    subject_to : str or sequence of str
        Constraints, such as "time <= 85".
    trade_off : str
        One of those, to be swept as well.
    fixed, discrete : mapping of factor to a value, or to several
    cases : sequence of mapping
        Sets of fixed values, each of which gets its own optimum.
    compare : mapping of str to mapping
        Named settings to set against the optimum.
    maps : sequence of (str, str)
        Pairs of factors to draw the goal over.
    agreement : float
        How closely prediction and simulator must agree, as a share of a response's spread.

    Returns
    -------
    OptimizationResult

    Raises
    ------
    UsageError
        If a goal cannot be read, or names what the surrogate lacks.

    Examples
    --------
    >>> import pandas as pd
    >>> from pipelines import fit, optimize
    >>> runs = pd.DataFrame({"time": [1, 2, 3, 4, 5], "gain": [5, 8, 9, 8, 5]})
    >>> surrogate = fit(runs, ["time"], ["gain"]).surrogate
    >>> optimize(surrogate, maximize="gain", subject_to="time <= 2").optima.round(3)
       time  gain predicted     status
    0   2.0             8.0  predicted
    """
    if not isinstance(surrogate, Surrogate):
        surrogate = Surrogate.load(surrogate)
    section = parse_section(OptimizeSection, dict(goals), "optimize")
    if section.budget:
        raise UsageError("budget applies to a study, which makes its own runs. Call run.")
    if simulator is None:
        return find_optima(section, surrogate, None, seed)
    from pipelines.campaign import Campaign

    with Campaign(simulator) as campaign:
        return find_optima(section, surrogate, campaign.run, seed)


def check_goals(
    section: OptimizeSection,
    factors: Sequence[Factor],
    responses: Sequence[str] | None,
    constraints: Sequence[str] = (),
) -> None:
    """Refuse unknown names and impossible values. Cheap, so it can come before any run."""
    for case in section.cases or ({},):
        with as_usage_error(ModelError, "[optimize]: "):
            domain = section.domain(factors, constraints, case)
            for rival in section.compare.values():
                section.domain(factors, constraints, {**case, **rival})
        with as_usage_error(ModelError, "[optimize] maps: "):
            for pair in section.maps:
                map_axes(domain, pair)
    for expression in section.expressions:
        for factor in factors:
            if factor.levels and factor.name in expression.names:
                raise UsageError(
                    f"[optimize]: {factor.name} is categorical, so {expression.text!r} cannot "
                    "calculate with it. Use fixed or cases to choose its level."
                )
        if responses is not None:
            expression.require_names([*(factor.name for factor in factors), *responses])


def find_optima(
    section: OptimizeSection, surrogate: Surrogate, solve: Solve | None, seed: int
) -> OptimizationResult:
    """Every case of an `[optimize]` table."""
    check_goals(section, surrogate.factors, surrogate.response_names, surrogate.constraints)
    cases = []
    with progress("Optimising", len(section.cases) or 1) as advance:
        for case in section.cases or ({},):
            cases.append(_solve_case(section, surrogate, solve, seed, case))
            advance(1)
    return as_result(section, surrogate, cases)


def as_result(
    section: OptimizeSection, surrogate: Surrogate, cases: Sequence[Case]
) -> OptimizationResult:
    """The cases, with the units and the doubts that go with them."""
    units = {factor.name: factor.unit for factor in surrogate.factors}
    units |= {response.name: response.unit for response in surrogate.responses}
    aims = [Aim(g.name, g.sense, g.target, _unit(g, units)) for g in section.front_goals]
    units = {aim.name: aim.unit for aim in aims} | units
    return OptimizationResult(tuple(cases), tuple(aims), units, surrogate.warnings)


def _solve_case(
    section: OptimizeSection, surrogate: Surrogate, solve: Solve | None, seed: int, case: Settings
) -> Case:
    used = {name for expression in section.expressions for name in expression.names}
    watched = [name for name in surrogate.response_names if name in used]
    goals, constraints = section.front_goals, section.constraints

    def searcher_with(extra: Settings) -> Searcher:
        domain = section.domain(surrogate.factors, surrogate.constraints, {**case, **extra})
        return Searcher(
            surrogate, domain, solve and _with_usable(solve), watched, section.agreement, seed
        )

    searcher = searcher_with({})

    def optimum(
        trial: Trial, of: Searcher = searcher, limits: Sequence[Expression] = constraints
    ) -> Optimum:
        return describe(trial, of.domain, goals, limits, of.typical, of.agreement)

    for expression in section.expressions:
        if not np.isfinite(expression.evaluate(searcher.typical)).any():
            raise UsageError(
                f"[optimize]: {expression.text!r} has no finite value in the surrogate's range. "
                "Look for a division by zero, or a root or logarithm of a negative number."
            )
    if len(section.goals) > 1:
        points = predicted_front(searcher, goals, constraints)
        trials = [find(searcher, p.cost, constraints, start=p.shares) for p in points]
        best_trials = undominated(trials, goals, constraints)
        optima = [optimum(t) for t in best_trials or trials[:1]]
        return Case(case, optima, front=optima if best_trials else (), is_front=bool(best_trials))

    cost, rivals, known = goals[0].cost, {}, []
    for name, settings in section.compare.items():
        held = searcher_with(settings)
        trial = find(held, cost, constraints)
        rivals[name] = optimum(trial, held)
        shares = searcher.domain.locate(held.domain.numbers(trial.shares[None])[0])
        if shares is not None and not broken(held.domain.limits, trial.best_known):
            known.append(replace(trial, shares=shares))
    kept = [limit for limit in constraints if limit.text != section.trade_off]
    if section.trade_off:
        points = predicted_front(searcher, goals, kept)
        known += searcher.confirm(np.array([point.shares for point in points]))
    best = find(searcher, cost, constraints, known)
    front = undominated([best, *known], goals, kept) if section.trade_off else []
    good = np.array([trial.shares for trial in (best, *known)])
    return Case(
        case,
        [optimum(best)],
        rivals,
        [optimum(trial, limits=kept) for trial in front],
        [desirability_map(searcher, goals[0], constraints, pair, good) for pair in section.maps],
    )


def _with_usable(solve: Solve) -> Simulate:
    def simulate(points: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
        runs = solve(points)
        return runs, usable(runs["status"]).to_numpy(copy=True)

    return simulate


def _unit(goal: AnyGoal, units: Mapping[str, str]) -> str:
    """The unit of a name, or of a sum of names that share one. Other arithmetic gets none."""

    def unit(tree: Tree) -> str:
        if isinstance(tree, tuple) and tree[0] in "+-":
            return unit(tree[1]) if unit(tree[1]) == unit(tree[2]) else ""
        return units[tree] if isinstance(tree, str) else ""

    return "" if isinstance(goal, OverallDesirability) else unit(goal.expression.tree)
