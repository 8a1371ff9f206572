"""A set-point model, and what it saves."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from reports.chapter import Chapter
from reports.control import Comparison, control_chapter, control_text, strategies_table
from reports.display import Reportable, plain_text
from surrogates.surrogate import Surrogate


@dataclass(frozen=True, repr=False, eq=False)
class ControlResult(Reportable):
    """What `design_control` found.

    Attributes
    ----------
    surrogate : Surrogate
        The set-point model. Its responses `speed` [rev/h] and `regeneration_flow` [kg/h] are the
        ones to use; it saves and exports like any surrogate.
    """

    surrogate: Surrogate
    _comparisons: tuple[Comparison, ...]
    _labels: pd.DataFrame
    _notes: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        entries = [
            {
                "site": comparison.site,
                "hours": comparison.kind,
                "saving": comparison.saving,
                "saving_with_sensor_errors": comparison.saving_sensed,
                "hours_extrapolated": comparison.hours_beyond_model,
                "strategies": comparison.strategies.to_dict("index"),
            }
            for comparison in self._comparisons
        ]
        return {"control": entries}

    def tables(self) -> dict[str, pd.DataFrame]:
        hourly = pd.concat(
            [self._labels.reset_index(drop=True), self._comparisons[0].hourly], axis=1
        )
        return {"control.csv": strategies_table(self._comparisons), "control_hourly.csv": hourly}

    def chapters(self) -> list[Chapter]:
        return [control_chapter(self.surrogate, self._comparisons, self._notes)]

    def __repr__(self) -> str:
        return plain_text([control_text(self.surrogate, self._comparisons, self._notes)])
