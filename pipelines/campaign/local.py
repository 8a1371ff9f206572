"""Solving on this machine: joblib threads solve or drive workers, and the caller records."""

from concurrent.futures import CancelledError
from queue import Empty, SimpleQueue

from joblib import Parallel, cpu_count, delayed

from pipelines.campaign.batches import Batches, Finished, Record, timed
from pipelines.campaign.solver import Setup, Solver

_LONGEST_WAIT = 0.2  # s: on Windows, Ctrl-C cannot interrupt a wait


class Local:
    """Keeps up to `jobs` runs going at once."""

    def __init__(self, setup: Setup, jobs: int) -> None:
        self._setup = setup
        self.width = jobs
        self._batches = Batches(setup.batched)
        self._solver = self._new_solver()

    def _new_solver(self) -> Solver:
        return Solver(self._setup, max(1, cpu_count() // self.width))

    def solve(self, points: list[dict], record: Record, alone: bool) -> None:
        if self._solver.closed:
            self._solver, self._batches = self._new_solver(), Batches(self._setup.batched)
        self._batches.start(len(points))
        lanes = 1 if alone else min(self.width, len(points))
        inbox = _Inbox(lanes)
        # With n_jobs=1, joblib would use this thread, which must be free to record.
        parallel = Parallel(max(2, lanes), backend="threading", return_as="generator")
        running = parallel(delayed(self._lane)(points, inbox, lanes == 1) for _ in range(lanes))
        try:
            while inbox.lanes:
                inbox.deliver(record)
        except BaseException:
            self._solver.close()
            raise
        finally:
            list(running)
            inbox.deliver(record, wait=False)

    def _lane(self, points: list[dict], inbox: "_Inbox", alone: bool) -> None:
        solver, batches = self._solver, self._batches
        try:
            while rows := batches.take(self.width):
                results, seconds = timed(solver, points[rows.start : rows.stop], alone)
                batches.learn(len(rows), seconds)
                inbox.queue.put(list(zip(rows, results, strict=True)))
        except CancelledError:
            pass
        except BaseException as error:
            inbox.queue.put(error)
        finally:
            inbox.queue.put(None)

    def close(self) -> None:
        self._solver.close()


class _Inbox:
    """What the lanes send: results, an error, or None when one of them ends."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self.queue: SimpleQueue[Finished | BaseException | None] = SimpleQueue()
        self._unrecorded: Finished = []

    def deliver(self, record: Record, wait: bool = True) -> None:
        """Record all that has come in one step, so that quick runs share the cost of the disk."""
        for _ in range(max(self.queue.qsize(), wait)):
            try:
                message = self.queue.get(timeout=_LONGEST_WAIT)
            except Empty:
                break
            if message is None:
                self.lanes -= 1
            elif isinstance(message, list):
                self._unrecorded += message
            elif wait:  # otherwise an earlier error is already on its way up
                raise message
        if self._unrecorded:
            record(self._unrecorded)
            self._unrecorded = []
