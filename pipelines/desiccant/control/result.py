"""A set-point model, and what it saves."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from reports.chapter import Chapter
from reports.control import Proof, control_chapter, control_text, strategies_table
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
    _proofs: tuple[Proof, ...]
    _labels: pd.DataFrame
    _notes: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        entries = [
            {
                "site": proof.site,
                "hours": proof.kind,
                "saving": proof.saving,
                "hours_extrapolated": proof.hours_beyond_model,
                "strategies": proof.strategies.to_dict("index"),
            }
            for proof in self._proofs
        ]
        return {"control": entries}

    def tables(self) -> dict[str, pd.DataFrame]:
        hourly = pd.concat([self._labels.reset_index(drop=True), self._proofs[0].hourly], axis=1)
        return {"control.csv": strategies_table(self._proofs), "control_hourly.csv": hourly}

    def chapters(self) -> list[Chapter]:
        return [control_chapter(self.surrogate, self._proofs, self._notes)]

    def __repr__(self) -> str:
        return plain_text([control_text(self.surrogate, self._proofs, self._notes)])
