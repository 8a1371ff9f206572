"""What an optimisation found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from reports.chapter import Chapter
from reports.display import Reportable, plain_text
from reports.optimum import optimum_chapter, optimum_text
from surrogates.optimization.optimum import Aim, Case, Optimum, optima_table

_SUMMARY_KEYS = (
    "factors",
    "predicted",
    "confirmed",
    "refits",
    "active_bounds",
    "active_constraints",
    "broken",
)


@dataclass(frozen=True, repr=False)
class OptimizationResult(Reportable):
    """The recommendations: one a case, or with several goals one a point of the Pareto front."""

    _cases: tuple[Case, ...]
    _aims: tuple[Aim, ...]
    _units: Mapping[str, str]
    _doubts: tuple[str, ...] = ()  # the warnings of the surrogate's fit

    @property
    def succeeded(self) -> bool:
        """Whether every recommendation ran and meets every constraint."""
        return all(optimum.sound for case in self._cases for optimum in case.optima)

    @property
    def optima(self) -> pd.DataFrame:
        """A row a recommendation: its factors, then each response predicted and confirmed."""
        optima = [optimum for case in self._cases for optimum in case.optima]
        return optima_table(optima).assign(status=[optimum.verdict for optimum in optima])

    @property
    def front(self) -> pd.DataFrame:
        """The Pareto front, in the form of `optima`; empty if none was asked for."""
        return optima_table([point for case in self._cases for point in case.front])

    def summary(self) -> dict[str, Any]:
        entries = []
        for case in self._cases:
            rivals = {name: _entry(rival) for name, rival in case.rivals.items()}
            entries += [_entry(o) | ({"compared": rivals} if rivals else {}) for o in case.optima]
        return {"optima": entries}

    def tables(self) -> dict[str, pd.DataFrame]:
        front = self.front
        return {"optima.csv": self.optima} | ({"pareto.csv": front} if len(front) else {})

    def chapters(self) -> list[Chapter]:
        return [optimum_chapter(self._cases, self._aims, self._units, self._doubts)]

    def __repr__(self) -> str:
        return plain_text([optimum_text(self._cases, self._aims, self._units, self._doubts)])


def _entry(optimum: Optimum) -> dict[str, Any]:
    return {key: getattr(optimum, key) for key in _SUMMARY_KEYS} | {"status": optimum.verdict}
