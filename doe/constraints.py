"""Which points a study allows."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doe.errors import DesignError
from doe.expression import parse_constraint
from doe.factors import Factor
from doe.mixture import Mixture, mixture_of

Accept = Callable[[pd.DataFrame], np.ndarray]  # whether each point may be run
Check = Callable[[pd.DataFrame], pd.Series]  # why each may not, or ""

_ROUND_OFF = 1e-12  # so that 0.1 + 0.2 <= 0.3 holds


def satisfies(constraint: str, points: pd.DataFrame) -> np.ndarray:
    """Whether each point meets a constraint such as `a + b <= 3`."""
    margin = parse_constraint(constraint)
    values = {name: points[name].to_numpy(dtype=float) for name in margin.names}
    size = np.minimum(1, sum(map(np.abs, values.values())))
    return np.broadcast_to(margin.evaluate(values) >= -_ROUND_OFF * size, len(points))


@dataclass(frozen=True)
class Space:
    """The factors' box, less the points that break a constraint or that `accept` rejects."""

    factors: Sequence[Factor]
    constraints: Sequence[str] = ()
    accept: Accept | None = None

    def __post_init__(self) -> None:
        names = [factor.name for factor in self.factors]
        if not names or len(set(names)) < len(names):
            raise DesignError("A design needs one or more factors, each with its own name.")
        for constraint in self.constraints:
            margin = parse_constraint(constraint)
            margin.require_names(names)
            for factor in self.factors:
                if factor.levels and factor.name in margin.names:
                    raise DesignError(
                        f"The constraint {constraint!r} reads the categorical factor "
                        f"{factor.name!r}. Constraints may hold only numeric factors."
                    )

    @property
    def mixture(self) -> Mixture | None:
        return mixture_of(self.constraints)

    def allows(self, points: pd.DataFrame) -> np.ndarray:
        """Whether each point is allowed. `accept` sees only those that meet the constraints."""
        allowed = np.ones(len(points), dtype=bool)
        for constraint in self.constraints:
            allowed &= satisfies(constraint, points)
        if mixture := self.mixture:
            allowed &= mixture.within(self.factors, points[list(mixture.components)].to_numpy())
        if self.accept is not None and allowed.any():
            allowed[allowed] = np.asarray(self.accept(points[allowed]), dtype=bool)
        return allowed

    def require(self, points: pd.DataFrame, check: Check | None = None) -> None:
        """Raise DesignError, with an example, unless every point of a fixed design is allowed."""
        for constraint in self.constraints:
            self._refuse(points, ~satisfies(constraint, points), f"break {constraint!r}")
        if check is not None:
            reasons = np.asarray(check(points), dtype=object)
            first = next(filter(None, reasons), "")
            self._refuse(points, reasons != "", f"cannot be simulated ({first})")

    def _refuse(self, points: pd.DataFrame, bad: np.ndarray, fault: str) -> None:
        if bad.any():
            first = points[bad].iloc[0]
            example = ", ".join(
                f"{f.name} = {first[f.name]:{'' if f.levels else '.6g'}}" for f in self.factors
            )
            raise DesignError(
                f"{bad.sum()} of the design's {len(points)} runs {fault}, such as {example}. "
                'Narrow the ranges, or use kind = "d-optimal" or "sobol", which avoid such points.'
            )
