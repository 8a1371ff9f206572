"""What a store's runs are worth to a study whose outputs may have changed since."""

import json
import re
import warnings
from contextlib import suppress
from pathlib import Path

from pipelines.campaign.function import FunctionJob
from pipelines.campaign.jobs import JobMaker
from pipelines.campaign.outputs import NO_VALUE
from pipelines.campaign.program import ProgramJob
from pipelines.campaign.results import Result, reconsider
from pipelines.campaign.solver import Setup
from pipelines.campaign.store import Key, Store
from pipelines.errors import UsageError
from simulators.protocol import OK, Simulator

_MAY_WRITE = re.compile(rb"""subprocess|os\.(system|popen)|write_(text|bytes)|["']w[bt+]?["']""")


def stored_runs(store: Store, simulator: Simulator, setup: Setup) -> dict[Key, Result]:
    """Each run's last attempt, with the outputs that are asked for now."""
    runs = store.read()
    if not isinstance(simulator, JobMaker):
        return runs
    former: dict[Key, Result] = {}
    for version in simulator.former_versions():
        former |= store.read(version)
    former = {key: run for key, run in former.items() if run.usable}  # the rest lack their NaNs
    if former.keys() - runs.keys():
        _warn_of_shared_files(setup)
    return {key: _reconsidered(run, key, setup) for key, run in (former | runs).items()}


def _reconsidered(stored: Result, key: Key, setup: Setup) -> Result:
    inputs = () if setup.selection.readings else json.loads(key[0])
    result = reconsider(stored, inputs, setup.selection)
    if result.status.startswith(NO_VALUE) and isinstance(setup.job, ProgramJob) and stored.folder:
        # What a new pattern is to find was never stored, but its file may still be there.
        with suppress(UsageError, OSError):
            answer = setup.job.read(setup.folder / stored.folder)
            again = reconsider(Result(answer, OK, stored.folder), inputs, setup.selection)
            if again.usable and (stored.usable or stored.status.startswith(NO_VALUE)):
                return again
    return result


def _warn_of_shared_files(setup: Setup) -> None:
    if isinstance(setup.job, FunctionJob) and _MAY_WRITE.search(Path(setup.job.file).read_bytes()):
        warnings.warn(
            f"Stored runs of {setup.name} were made by a rotasurf that let parallel runs overwrite "
            "each other's files. If the function writes a file of a fixed name, they may be "
            "wrong: solve them again with --redo all.",
            stacklevel=4,
        )
