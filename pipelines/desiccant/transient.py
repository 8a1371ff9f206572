"""The wheel through a file of inputs against time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.errors import UsageError, as_usage_error
from pipelines.tables import read_table
from reports.chapter import Chapter
from reports.display import Reportable
from simulators.protocol import InputError
from simulators.wheel import Wheel
from simulators.wheel.transient import follow


@dataclass(frozen=True, repr=False)
class TransientResult(Reportable):
    outlets: pd.DataFrame

    def chapters(self) -> Sequence[Chapter]:
        from reports.wheel.transient import chapter

        return [chapter(self.outlets)]

    def summary(self) -> dict[str, Any]:
        return {"end": self.outlets.iloc[-1].to_dict()}

    def tables(self) -> Mapping[str, pd.DataFrame]:
        return {"outlets.csv": self.outlets}


def follow_file(path: Path, settings: Mapping[str, Any]) -> TransientResult:
    inputs = read_table(path, {"time": "s"} | {i.name: i.unit for i in Wheel.inputs}, ["time"])
    if twice := [name for name in settings if name in inputs]:
        raise UsageError(f"{twice[0]} is both a setting and a column of {path}. Drop one.")
    wheel = Wheel(**settings)
    with as_usage_error(InputError, f"{path}: "):
        outlets = follow(wheel, inputs)
    if outlets.empty:
        raise UsageError(f"{path} ends before the wheel has moved. Is its time in seconds?")
    return TransientResult(outlets)
