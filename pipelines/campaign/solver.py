"""Solving points so that each gets a result, whatever the simulator does."""

import pickle
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import mkdtemp

from pipelines.campaign.function import FunctionJob
from pipelines.campaign.jobs import BatchJob, Job
from pipelines.campaign.outputs import Selection
from pipelines.campaign.program import ProgramJob, last_lines
from pipelines.campaign.results import CLASH, Result, failure, judge, means_success, one_line
from pipelines.campaign.serve import describe
from pipelines.campaign.worker import RunError, Worker
from pipelines.errors import UsageError
from simulators.protocol import OK, WARNING

WORK = "work"
LOG = "simulator.log"


@dataclass(frozen=True)
class Setup:
    """What to run and how. `folder` takes the log and the working folders, which may be `kept`.

    A function's workers make their `claims` there, unless its runs are known to be independent.
    """

    name: str
    job: Job
    selection: Selection
    timeout: float | None
    retries: int
    folder: Path
    kept: bool
    claims: Path | None

    @property
    def folder_a_run(self) -> bool:
        own = isinstance(self.job, FunctionJob) and self.job.working_folder == "own"
        return own or isinstance(self.job, ProgramJob)

    @property
    def batched(self) -> bool:
        """Otherwise runs go singly, so that each is timed, and recorded as soon as it ends."""
        return isinstance(self.job, BatchJob) and self.timeout is None

    @property
    def in_process(self) -> bool:
        return isinstance(self.job, BatchJob) and self.job.builtin and self.timeout is None


class Solver:
    """Solves batches for any number of threads, with one warm worker for each."""

    def __init__(self, setup: Setup, threads_a_worker: int = 1) -> None:
        self._setup = setup
        self._threads = threads_a_worker
        self._lock = threading.Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self.closed = False

    def solve(self, points: list[dict], alone: bool) -> list[Result]:
        """A result a point. Raises CancelledError if the solver is closed meanwhile.

        `alone` promises that no other run is made at the same time.
        """
        claims = None if alone else self._setup.claims
        results = self._attempt(points, claims)
        for row, point in enumerate(points):
            for _ in range(self._setup.retries):
                if results[row].usable or results[row].status.startswith(CLASH):
                    break
                [results[row]] = self._attempt([point], claims)
        return results

    def close(self) -> None:
        """End every worker. Runs in progress are dropped, not failed."""
        with self._lock:
            self.closed = True
            endings = [worker.kill for worker in self._busy] + [w.close for w in self._idle]
            self._idle = []
        threads = [threading.Thread(target=ending) for ending in endings]
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()

    def _attempt(self, points: list[dict], claims: Path | None) -> list[Result]:
        self._require_open()
        folder = self._working_folder()
        try:
            pairs = zip(self._answers(points, folder, claims), points, strict=True)
            results = [self._judge(answer, point) for answer, point in pairs]
        except RunError as error:
            if len(points) > 1:  # find out which point it was
                return [result for point in points for result in self._attempt([point], claims)]
            results = [failure(str(error))]
        if not isinstance(self._setup.job, BatchJob):
            self._setup.job.sources.require_unchanged()
        return [_with_folder(results[0], folder)] if folder else results

    def _judge(self, answer: dict, point: dict) -> Result:
        status = answer.get("status", OK)
        is_word = isinstance(status, str) and not status.lower().startswith(WARNING)
        if isinstance(self._setup.job, ProgramJob) and is_word and not means_success(status):
            answer["status"] = f"the program gave the status {status!r}"
        return judge(answer, point, self._setup.selection)

    def _answers(self, points: list[dict], folder: Path | None, claims: Path | None) -> list[dict]:
        if not self._setup.in_process:
            with self._worker() as worker:
                return worker.ask((points, folder, claims), self._setup.timeout)
        assert isinstance(self._setup.job, BatchJob)
        try:
            solve = self._setup.job.load()
        except UsageError as error:
            raise unloadable(self._setup.name, error) from None
        try:
            return solve(points, folder)
        except Exception as error:
            raise RunError(describe(error)) from error

    def _working_folder(self) -> Path | None:
        """New for every attempt, so that no program finds the results of an earlier one."""
        if not self._setup.folder_a_run:
            return None
        (self._setup.folder / WORK).mkdir(parents=True, exist_ok=True)
        return Path(mkdtemp(prefix="run-", dir=self._setup.folder / WORK))

    @contextmanager
    def _worker(self) -> Iterator[Worker]:
        worker, new = self._borrow()
        try:
            if new:
                self._load(worker)
            yield worker
        finally:
            with self._lock:
                self._busy.remove(worker)
                if reusable := worker.alive and not self.closed:
                    self._idle.append(worker)
            if not reusable:
                worker.close()
            self._require_open()

    def _borrow(self) -> tuple[Worker, bool]:
        with self._lock:
            self._require_open()
            while self._idle and not self._idle[-1].alive:  # not the next run's fault
                self._idle.pop().close()
            new = not self._idle
            logged = self._setup.kept and not isinstance(self._setup.job, ProgramJob)
            log = self._setup.folder / LOG if logged else None
            worker = Worker(log, self._threads) if new else self._idle.pop()
            self._busy.add(worker)
        return worker, new

    def _load(self, worker: Worker) -> None:
        try:
            worker.load(self._setup.job, self._setup.timeout)
        except (RunError, pickle.PicklingError, TypeError) as error:
            worker.kill()
            raise unloadable(self._setup.name, error) from None

    def _require_open(self) -> None:
        if self.closed:
            raise CancelledError


def unloadable(name: str, error: Exception) -> UsageError:
    return UsageError(f"The simulator {name!r} cannot be loaded: {error}")


def _with_folder(result: Result, folder: Path) -> Result:
    name = f"{WORK}/{folder.name}"
    if result.usable or result.status.startswith(CLASH):
        return result._replace(folder=name)
    status = one_line(f"{result.status}: {last_lines(folder)}".removesuffix(": "))
    return result._replace(status=f"{status} (see {name})", folder=name)
