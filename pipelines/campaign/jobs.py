"""Any object with the `Simulator` protocol, as a job that solves batches."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import pandas as pd
from joblib import wrap_non_picklable_objects

from pipelines.campaign.function import FunctionJob, plain
from pipelines.campaign.outputs import Selection
from pipelines.campaign.program import ProgramJob
from pipelines.errors import UsageError
from simulators.protocol import Simulator


@dataclass(frozen=True)
class BatchJob:
    """A simulator, and the version of it that the campaign records."""

    simulator: Simulator
    version: str

    @property
    def builtin(self) -> bool:
        """Whether the code is ours, which neither hangs nor crashes and may run in threads."""
        module = type(self.simulator).__module__
        return module.startswith(("simulators.", "pipelines."))

    def __reduce__(self) -> tuple[Any, ...]:
        # The wrapper lets a class from a script or notebook reach another process.
        portable = wrap_non_picklable_objects(self.simulator, keep_wrapper=False)
        return BatchJob, (portable, self.version)

    def load(self) -> Callable[..., list[dict]]:
        if self.simulator.version != self.version:
            raise UsageError(
                "a worker has another version of its code. Install the same one on every machine."
            )
        return self._solve

    def _solve(self, points: list[dict], *_places: Path | None) -> list[dict]:
        table = self.simulator.simulate(pd.DataFrame(points))
        if not isinstance(table, pd.DataFrame) or len(table) != len(points):
            raise UsageError("simulate() must return a DataFrame with one row a point")
        names = list(table.columns)
        rows = zip(*(table[name].tolist() for name in names), strict=True)
        answers = [dict(zip(names, row, strict=True)) for row in rows]
        return answers if self.builtin else list(map(plain, answers))


Job = BatchJob | FunctionJob | ProgramJob


@runtime_checkable
class JobMaker(Protocol):
    """A simulator that brings its own job: a user's function or program."""

    timeout: float | None

    def job(self) -> FunctionJob | ProgramJob: ...

    def selection(self) -> Selection: ...

    def former_versions(self) -> list[str]: ...

    def typed(self, points: pd.DataFrame) -> pd.DataFrame: ...
