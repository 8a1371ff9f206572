"""An optimisation's findings as plain data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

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
