"""Campaigns: runs of any simulator that are recorded as they finish, and never solved twice."""

import json
import math
import shutil
import warnings
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from itertools import compress
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp
from typing import TYPE_CHECKING, Self
from uuid import uuid4

import pandas as pd
from joblib import cpu_count

from pipelines.campaign.batches import Finished
from pipelines.campaign.bulk import FEWEST_ROWS, solve_in_bulk
from pipelines.campaign.function import FunctionJob
from pipelines.campaign.jobs import BatchJob, Job, JobMaker
from pipelines.campaign.local import Local
from pipelines.campaign.outputs import Reading, Selection
from pipelines.campaign.points import as_dicts, beside, inputs_of, keys_of, tabulate
from pipelines.campaign.results import CLASH, SET_ASIDE, Result, failure
from pipelines.campaign.reuse import stored_runs
from pipelines.campaign.solver import Setup
from pipelines.campaign.store import Key, Store
from pipelines.errors import UsageError
from pipelines.progress import progress
from simulators.protocol import Simulator

if TYPE_CHECKING:
    from pipelines.campaign.cluster import Cluster

_MOST_JOBS = 1024


class Campaign:
    """Solves points with one simulator. Use it in a `with` block, which frees its workers.

    Parameters
    ----------
    simulator : Simulator
    folder : Path, optional
        Holds the store and the logs, and is locked against a second campaign. Without it,
        results last only as long as the campaign.
    jobs : int, optional
        Runs at a time on this machine. By default, or with -1, one a core.
    timeout : float, optional
        The longest that one attempt at a run may take [s]. The default is that of the study's
        function or program, or else none.
    retries : int
        Further attempts at a run that fails.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the solving.

    Attributes
    ----------
    solved : int
        Runs that this campaign made, failed ones included.
    reused : int
        Rows that were answered by a stored run, or by an equal point.

    Raises
    ------
    UsageError
        If an option is out of range, the simulator cannot be loaded, or the folder is in use.

    Examples
    --------
    >>> import pandas as pd
    >>> from pipelines import Campaign
    >>> from simulators import builtin
    >>> with Campaign(builtin("wheel"), "speeds") as campaign:
    ...     first = campaign.run(pd.DataFrame({"speed": [6, 9]}))
    ...     second = campaign.run(pd.DataFrame({"speed": [9, 12]}))
    >>> campaign
    <Campaign of wheel: 3 solved, 1 reused>
    """

    def __init__(
        self,
        simulator: Simulator,
        folder: str | Path | None = None,
        *,
        jobs: int | None = None,
        timeout: float | None = None,
        retries: int = 0,
        scheduler: str | None = None,
    ) -> None:
        jobs = cpu_count() if jobs is None or jobs == -1 else jobs
        _check_options(jobs, timeout, retries)
        self.simulator = simulator
        self.solved = self.reused = 0
        self._outputs = tuple(output.name for output in simulator.outputs)
        self._store: Store | None = None
        self._runs: dict[Key, Result] = {}
        self._alone = False
        job: Job
        if isinstance(simulator, JobMaker):
            job, timeout = simulator.job(), timeout or simulator.timeout
            selection = simulator.selection()
        else:
            job = BatchJob(simulator, simulator.version)
            selection = Selection({name: Reading(name) for name in self._outputs})
        with ExitStack() as stack:
            if folder is None:
                place = Path(stack.enter_context(TemporaryDirectory(prefix="rotasurf-")))
            else:
                place = Path(folder).absolute()
                self._store = Store(place, simulator)
                stack.callback(self._store.close)
            kept, claims = folder is not None, None
            if isinstance(job, FunctionJob) and job.working_folder != "shared":
                claims = place / f".claims-{uuid4().hex[:8]}"
                stack.callback(shutil.rmtree, claims, ignore_errors=True)
            setup = Setup(simulator.name, job, selection, timeout, retries, place, kept, claims)
            self._setup = setup
            if self._store:
                self._runs = stored_runs(self._store, simulator, setup)
            # Failed runs get another try: the cause may have been a licence or a full disk.
            self._known = {key: run for key, run in self._runs.items() if run.usable}
            self._pool = _cluster(setup, scheduler) if scheduler else Local(setup, jobs)
            stack.callback(self._pool.close)
            self._bulk_jobs = jobs if setup.in_process and not (kept or scheduler) else 0
            self._resources: ExitStack | None = stack.pop_all()

    def run(self, points: pd.DataFrame) -> pd.DataFrame:
        """Solve what is missing, and return the points, their outputs and `status`, row for row.

        Columns that are not inputs, such as `block`, `region` and `run`, pass through. A run that
        fails has the reason as its status. A column that looks like a misspelt input is refused.
        """
        if self._resources is None:
            raise UsageError("This campaign is closed. Call run() inside its `with` block.")
        inputs = inputs_of(self.simulator, points)
        if self._bulk_jobs and self.simulator.deterministic and len(inputs) >= FEWEST_ROWS:
            with suppress(Exception):  # below, only the run at fault gets the error as its status
                table, solved, reused = solve_in_bulk(self.simulator, inputs, self._bulk_jobs)
                self.solved += solved
                self.reused += reused
                return beside(points, table)
        refusals = self.simulator.check(inputs).tolist() if len(inputs) else []
        keys = keys_of(inputs, self.simulator.deterministic)
        missing: dict[Key, int] = {}
        for row, key in enumerate(keys):
            if not refusals[row] and key not in self._known:
                missing.setdefault(key, row)
        if missing:
            self._solve(list(missing), inputs.iloc[list(missing.values())])
        self.reused += refusals.count("") - len(missing)
        pairs = zip(keys, refusals, strict=True)
        results = [Result({}, refusal) if refusal else self._known[key] for key, refusal in pairs]
        return beside(points, tabulate(results, self._outputs))

    def _solve(self, keys: list[Key], inputs: pd.DataFrame) -> None:
        if isinstance(self.simulator, JobMaker):
            inputs = self.simulator.typed(inputs)
        points = as_dicts(inputs)
        clashes: dict[int, str] = {}
        with progress(f"Solving {self.simulator.name}", len(keys)) as advance:

            def record(finished: Finished) -> None:
                runs = []
                for row, result in finished:
                    if result.status.startswith(CLASH):
                        clashes[row] = result.status.removeprefix(CLASH)
                    else:
                        runs.append((keys[row], self._with_logs_kept(result)))
                self._record(runs)
                self._known.update(runs)
                self.solved += len(runs)
                advance(len(runs))

            self._pool.solve(points, record, self._alone)
        if clashes:
            self._alone, rows = True, sorted(clashes)
            warnings.warn(_clash_warning(self._setup, max(clashes.values())), stacklevel=3)
            self._solve([keys[row] for row in rows], inputs.iloc[rows])

    def _record(self, runs: list[tuple[Key, Result]]) -> None:
        if self._store:
            self._store.add(runs)
        self._runs.update(runs)

    def _with_logs_kept(self, result: Result) -> Result:
        """A campaign without a folder deletes its files, but not those of a run that failed."""
        if self._setup.kept or result.usable or not result.folder:
            return result
        logs = mkdtemp(prefix="rotasurf-failed-run-")
        with suppress(OSError):
            shutil.copytree(self._setup.folder / result.folder, logs, dirs_exist_ok=True)
        return result._replace(status=result.status.replace(result.folder, logs), folder=None)

    def redo(self, points: pd.DataFrame, chosen: Sequence[bool] | None = None) -> None:
        """Set stored runs aside, so that they are solved again when they are next asked for.

        Parameters
        ----------
        points : DataFrame
            Such as `history()`, or a table that was given to `run`.
        chosen : sequence of bool, optional
            Which of its rows, by default all. Equal rows stand for a point's replicates in turn.
        """
        keys = keys_of(inputs_of(self.simulator, points), self.simulator.deterministic)
        keys = keys if chosen is None else list(compress(keys, chosen))
        self._record([(key, failure(SET_ASIDE)) for key in keys if key in self._known])
        for key in keys:
            self._known.pop(key, None)

    @property
    def width(self) -> int:
        """How many runs are solved at once: `jobs`, or the threads of the cluster's workers."""
        return 1 if self._alone else self._pool.width

    def history(self) -> pd.DataFrame:
        """The inputs, outputs and `status` of each stored run's last attempt, failed ones too."""
        keys = sorted(self._runs, key=lambda key: key[1])  # replicates in turn, else as they ended
        points = pd.DataFrame([json.loads(point) for point, _ in keys])
        return beside(points, tabulate([self._runs[key] for key in keys], self._outputs))

    def close(self) -> None:
        """End the workers and unlock the folder."""
        resources, self._resources = self._resources, None
        if resources:
            resources.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Campaign of {self.simulator.name}: {self.solved} solved, {self.reused} reused>"


def _clash_warning(setup: Setup, place: str) -> str:
    what = f"a file in {place}" if Path(place).is_dir() else place
    remedy = (
        "have the function write only in the folder in which it is called"
        if setup.folder_a_run
        else 'give each a folder of its own: set working_folder = "own" in [simulator], and list '
        "what the function reads under files"
    )
    return (
        f"Runs of {setup.name} may overwrite each other's files ({what} is written), so they are "
        f"made one at a time. To run them in parallel, {remedy}. If they cannot disturb each "
        'other, set working_folder = "shared".'
    )


def _check_options(jobs: int, timeout: float | None, retries: int) -> None:
    if not 1 <= jobs <= _MOST_JOBS:
        raise UsageError(f"jobs must be from 1 to {_MOST_JOBS}, not {jobs}.")
    if timeout is not None and not 0 < timeout < math.inf:
        raise UsageError(f"timeout must be a number of seconds above 0, not {timeout}.")
    if retries < 0:
        raise UsageError(f"retries must be 0 or more, not {retries}.")


def _cluster(setup: Setup, address: str) -> "Cluster":
    try:
        from pipelines.campaign.cluster import Cluster
    except ImportError:
        raise UsageError('A scheduler needs Dask: pip install "rotasurf[cluster]".') from None
    return Cluster(setup, address)
