"""An optimisation's findings as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from doe.expression import Expression
from surrogates.optimization.domain import Domain
from surrogates.optimization.goals import AnyGoal, OverallDesirability, Values
from surrogates.optimization.searcher import Trial, broken, spread

Units = Mapping[str, str]


@dataclass(frozen=True)
class Aim:
    """A goal. Its `sense` is "minimize", "maximize" or "target"."""

    name: str
    sense: str
    target: float
    unit: str


@dataclass(frozen=True)
class Optimum:
    """One recommendation.

    `predicted` and `confirmed` hold every response and goal; `confirmed` is None where there is no
    simulator. `broken` gives the amount by which each broken constraint fails. `obstacle` is the
    reason that runs failed at settings which promised more. `unacceptable` names the scales whose
    desirability is zero.
    """

    factors: dict[str, float | str]
    free: tuple[str, ...]
    predicted: dict[str, float]
    confirmed: dict[str, float] | None
    status: str
    ran: bool
    agrees: bool
    refits: int
    obstacle: str
    active_bounds: dict[str, str]
    active_constraints: tuple[str, ...]
    broken: dict[str, float]
    unacceptable: tuple[str, ...]

    @property
    def best_known(self) -> dict[str, float]:
        return self.confirmed if self.confirmed and self.ran else self.predicted

    @property
    def sound(self) -> bool:
        return self.ran and not self.broken and not self.unacceptable

    @property
    def verdict(self) -> str:
        """One of "failed", "infeasible", "confirmed" and "predicted"."""
        if not self.sound:
            return "infeasible" if self.ran else "failed"
        return "confirmed" if self.confirmed else "predicted"


@dataclass(frozen=True)
class Map:
    """Desirability over two factors (columns, then index), NaN where nothing is feasible.

    `scale` holds the goal's values that count as 0 and 1, unless the goal is a desirability.
    """

    scores: pd.DataFrame
    scale: tuple[float, float] | None


@dataclass(frozen=True)
class Case:
    """The optima for one set of `fixed` values, and the alternatives that they are set against.

    With `is_front` the optima are the front itself, and none is preferred.
    """

    fixed: Mapping[str, float | str]
    optima: Sequence[Optimum]
    rivals: Mapping[str, Optimum] = field(default_factory=dict)
    front: Sequence[Optimum] = ()
    maps: Sequence[Map] = ()
    is_front: bool = False


def describe(
    trial: Trial,
    domain: Domain,
    goals: Sequence[AnyGoal],
    constraints: Sequence[Expression],
    typical: Values,
    agreement: float,
) -> Optimum:
    """A trial as a recommendation.

    A constraint is active within twice the `agreement`, as a share of its `typical` spread.
    """
    factors = domain.points(trial.shares[None]).iloc[0].to_dict()

    def scalars(values: Values) -> dict[str, float]:
        named = {name: value for name, value in values.items() if name not in factors}
        for goal in goals:
            if isinstance(goal, OverallDesirability):
                named |= {f"desirability of {text}": d for text, d in goal.scores(values).items()}
            named[goal.name] = goal.value(values)
        return {name: np.asarray(value).item() for name, value in named.items()}

    def active(limit: Expression) -> bool:
        margin = limit.evaluate(trial.best_known)
        return bool(0 <= margin <= 2 * agreement * spread(limit.evaluate(typical)))

    # On a front, zero desirability is just one end of the trade.
    alone = goals[0] if isinstance(goals[0], OverallDesirability) and len(goals) == 1 else None
    scores = alone.scores(trial.best_known) if alone else {}
    return Optimum(
        factors=factors,
        free=tuple(domain.factors[i].name for i in domain.free),
        predicted=scalars(trial.predicted),
        confirmed=None if trial.confirmed is None else scalars(trial.confirmed),
        status=trial.status,
        ran=trial.ran,
        agrees=trial.agrees,
        refits=trial.refits,
        obstacle=trial.obstacle,
        active_bounds=domain.active_bounds(trial.shares),
        active_constraints=tuple(c.text for c in [*constraints, *domain.inequalities] if active(c)),
        broken=broken([*constraints, *domain.limits], trial.best_known),
        unacceptable=tuple(text for text, score in scores.items() if score <= 0),
    )


def optima_table(optima: Sequence[Optimum], names: Sequence[str] | None = None) -> pd.DataFrame:
    """A row an optimum: its factors, then the named responses (default: all)."""
    rows = []
    for optimum in optima:
        row = dict(optimum.factors)
        for name in names or optimum.predicted:
            if name not in optimum.factors:
                row[f"{name} predicted"] = optimum.predicted[name]
                if optimum.confirmed:
                    row[f"{name} confirmed"] = optimum.confirmed[name]
        rows.append(row)
    return pd.DataFrame(rows)
