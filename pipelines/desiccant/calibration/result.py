"""A calibrated rotor."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from reports.chapter import Chapter
from reports.display import Reportable, plain_text


@dataclass(frozen=True, repr=False)
class Calibration(Reportable):
    """Fitted parameters of a rotor, and how well they do.

    Attributes
    ----------
    parameters : DataFrame
        `parameter`, `unit`, `start`, `value` and `standard_error`, which is NaN for a parameter
        that the data cannot separate from another.
    correlation : DataFrame
        Between the estimates.
    comparison : DataFrame
        For each `row` and `output`: its `unit`, the `measured` value, and the wheel's at the
        `start`, as `fitted`, and as fitted with that row `left_out`.
    settings : dict
        The rotor, for ``Wheel(**settings)``.
    warnings : list of str
    notes : list of str
        Which column was taken for what, and which parameters were chosen.

    Examples
    --------
    >>> import pandas as pd
    >>> from pipelines import calibrate
    >>> rig = pd.DataFrame({"speed": [6, 12, 24], "drying": [3.0, 3.1, 2.6]})
    >>> calibrate(rig, ["nusselt"]).errors["output"].tolist()
    ['drying']
    """

    parameters: pd.DataFrame
    correlation: pd.DataFrame
    comparison: pd.DataFrame
    settings: dict[str, Any]
    warnings: list[str]
    notes: list[str] = field(default_factory=list)

    @property
    def errors(self) -> pd.DataFrame:
        """By output: its `unit`, its number of `values`, and the RMS error of each prediction."""
        table = self.comparison
        squares = table[["start", "fitted", "left_out"]].sub(table["measured"], axis=0) ** 2
        counts = table.groupby("output", sort=False).agg(
            unit=("unit", "first"), values=("measured", "size")
        )
        errors = counts.join(np.sqrt(squares.groupby(table["output"]).mean()))
        return errors.replace({"unit": {"°C": "K"}}).reset_index()

    def settings_toml(self) -> str:
        """The settings as the text of a file that studies and `--settings` read."""
        errors = self.parameters.set_index("parameter")["standard_error"]
        lines = ["# A rotor, from rotasurf calibrate."]
        for name, value in self.settings.items():
            if name not in errors:
                lines.append(f"{name} = {json.dumps(value)}")
            else:
                error = errors[name]
                note = "not determined alone" if pd.isna(error) else f"standard error {error:.2g}"
                lines.append(f"{name} = {float(f'{value:.6g}')}  # fitted; {note}")
        return "\n".join(lines) + "\n"

    def chapters(self) -> Sequence[Chapter]:
        from reports.calibration import answers, blocks

        content = blocks(self.parameters, self.errors, self.correlation, self.comparison)
        sentences = [*self.notes, *answers(self.parameters, self.errors)]
        return [Chapter("Calibration", sentences, self.warnings, content)]

    def summary(self) -> dict[str, Any]:
        return {
            "calibration": {
                "parameters": self.parameters.set_index("parameter").to_dict("index"),
                "rms_error": self.errors.set_index("output").to_dict("index"),
                "settings": self.settings,
                "warnings": self.warnings,
                "notes": self.notes,
            }
        }

    def tables(self) -> Mapping[str, pd.DataFrame]:
        return {"parameters.csv": self.parameters, "comparison.csv": self.comparison}

    def __repr__(self) -> str:
        from reports.calibration import answers

        sentences = [*self.notes, *answers(self.parameters, self.errors)]
        return plain_text([Chapter("", sentences, self.warnings)])
