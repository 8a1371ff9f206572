"""Solving on a Dask cluster. Each node has a solver of its own, so a crash never reaches Dask."""

import logging
import pickle
import shutil
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from io import BytesIO
from pathlib import Path, PurePath
from tempfile import mkdtemp
from typing import Any
from uuid import uuid4

from distributed import (
    Client,
    KilledWorker,
    SchedulerPlugin,
    WorkerPlugin,
    as_completed,
    get_worker,
)

from pipelines.campaign.batches import Batches, Finished, Record, timed
from pipelines.campaign.function import FunctionJob
from pipelines.campaign.jobs import BatchJob
from pipelines.campaign.program import INPUT, LOGS, tail
from pipelines.campaign.results import Result, failure
from pipelines.campaign.solver import Setup, Solver, unloadable
from pipelines.campaign.store import STORE
from pipelines.errors import UsageError
from surrogates.files import write_atomically

_CONNECTION_TIME = 10  # s
_LONGEST_LOG = 1_000_000  # bytes sent back from a node
_QUEUED_RUNS = 1000  # enough for an adaptive cluster to see that it should grow

Reply = tuple[list[Result], float, dict[str, bytes]]


class Cluster:
    """Keeps the workers of the scheduler at `address` busy."""

    def __init__(self, setup: Setup, address: str) -> None:
        self._setup = setup
        self._address = address
        self._name = f"rotasurf-{uuid4().hex}"
        self._batches = Batches(setup.batched)
        self._waited = False
        node = Node(setup)
        try:
            self._client = Client(address, timeout=_CONNECTION_TIME, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UsageError(
                f"No Dask scheduler answers at {address} ({error}). Check the address, "
                "or start one with `dask scheduler`."
            ) from None
        try:
            self._client.register_plugin(_Farewell(self._name, self._client.id), self._name)
            self._client.register_plugin(node, self._name)
        except Exception as error:
            self._client.close()
            raise UsageError(
                f"The cluster at {address} cannot take the study ({error!r}). "
                "Install the same rotasurf on its scheduler and workers."
            ) from None

    @property
    def width(self) -> int:
        with self._contact():
            return max(1, sum(self._client.nthreads().values()))

    def solve(self, points: list[dict], record: Record, alone: bool) -> None:
        self._batches.start(len(points))
        pending: dict[Any, range] = {}
        done = as_completed(loop=self._client.loop)
        try:
            while True:
                with self._contact():
                    for future, rows in self._submit(points, len(pending), alone):
                        pending[future] = rows
                        done.add(future)
                if not pending:
                    return
                self._collect({f: pending.pop(f) for f in done.next_batch()}, record)
        finally:
            for future in pending:
                future.release()

    def _submit(self, points: list[dict], pending: int, alone: bool) -> Iterator[tuple[Any, range]]:
        """Enough further batches for the workers that there are by now."""
        threads = sum(self._client.nthreads().values())
        if not threads and not self._waited:
            self._waited = True
            logging.getLogger(__name__).warning("Waiting for a worker to join %s.", self._address)
        threads = max(1, threads)
        # Batches are sized by those before them, so few may wait.
        window = 2 * threads if self._setup.batched else 2 * threads + _QUEUED_RUNS
        while pending < (1 if alone else window) and (rows := self._batches.take(threads)):
            batch = pickle.dumps(points[rows.start : rows.stop])  # text stays text to Dask
            yield self._client.submit(_solve, self._name, batch, alone, pure=False), rows
            pending += 1

    @contextmanager
    def _contact(self) -> Iterator[None]:
        """Dask reports a lost scheduler in many ways, depending on what it was doing."""
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise UsageError(
                    f"The Dask scheduler at {self._address} went away. Finished runs are "
                    "recorded: run again to solve the rest."
                ) from None
            raise

    def _collect(self, futures: dict[Any, range], record: Record) -> None:
        finished: Finished = []
        try:
            for future in sorted(futures, key=lambda future: future.status != "finished"):
                rows = futures[future]
                finished += zip(rows, self._results(future, len(rows)), strict=True)
        finally:
            record(finished)

    def _results(self, future: Any, count: int) -> list[Result]:
        with self._contact():
            error = future.exception() if future.status == "error" else None
            if error is None:
                results, seconds, logs = future.result()
        if isinstance(error, KilledWorker):
            return [failure("crashed: several Dask workers died while running it")] * count
        if error:
            raise error
        self._batches.learn(count, seconds)
        for name, content in logs.items():
            write_atomically(self._setup.folder / name, content)
        return results

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError, CancelledError):
                self._client.unregister_worker_plugin(self._name)
        self._client.close()


class Node(WorkerPlugin):
    """A campaign's presence on every Dask worker, also on those that join later."""

    def __init__(self, setup: Setup) -> None:
        try:
            self._pickled_setup = portable_pickle(setup)
        except (pickle.PicklingError, TypeError) as error:
            raise unloadable(setup.name, error) from None
        parcel = {} if isinstance(setup.job, BatchJob) else setup.job.sources.pack()
        self._pickled_parcel = portable_pickle(parcel)

    def setup(self, worker: Any) -> None:
        self._scratch = Path(mkdtemp(prefix="rotasurf-", dir=worker.local_directory))
        setup: Setup = pickle.loads(self._pickled_setup)
        self._shared = setup.folder.is_absolute() and (setup.folder / STORE).exists()
        claims = setup.claims
        if not isinstance(setup.job, BatchJob) and setup.job.sources.changed():
            setup.job.sources.unpack(pickle.loads(self._pickled_parcel), self._scratch / "study")
            claims = claims and self._scratch / claims.name
        elif claims and isinstance(setup.job, FunctionJob) and not claims.parent.is_dir():
            claims = setup.job.study / claims.name  # the one place that all these nodes see
        self._claims = claims
        folder = setup.folder if self._shared else self._scratch
        self._solver = Solver(replace(setup, folder=folder, claims=claims))

    def solve(self, points: list[dict], alone: bool) -> Reply:
        """Results, seconds, and the logs that the campaign cannot reach by itself."""
        results, seconds = timed(self._solver, points, alone)
        folders = [] if self._shared else [result.folder for result in results if result.folder]
        names = [f"{folder}/{name}" for folder in folders for name in (INPUT, *LOGS)]
        files = {name: self._scratch / name for name in names}
        return results, seconds, {n: tail(f, _LONGEST_LOG) for n, f in files.items() if f.exists()}

    def teardown(self, worker: Any) -> None:
        self._solver.close()
        for folder in filter(None, (self._scratch, self._claims)):
            shutil.rmtree(folder, ignore_errors=True)


class _PortablePickler(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        return (Path, (value.as_posix(),)) if isinstance(value, PurePath) else NotImplemented


def portable_pickle(value: Any) -> bytes:
    """With each path as one of the system that reads it: Linux cannot make a WindowsPath."""
    file = BytesIO()
    _PortablePickler(file).dump(value)
    return file.getvalue()


def _solve(name: str, batch: bytes, alone: bool) -> Reply:
    node = get_worker().plugins.get(name)
    if not isinstance(node, Node):
        raise UsageError("A Dask worker could not take the study. See its log.")
    return node.solve(pickle.loads(batch), alone)


class _Farewell(SchedulerPlugin):
    """Ends a campaign's processes on the nodes when its client goes, even by kill -9."""

    def __init__(self, name: str, client: str) -> None:
        self._name, self._client = name, client

    def remove_client(self, scheduler: Any, client: str) -> None:
        if client == self._client:
            scheduler.loop.add_callback(self._clean_up, scheduler)

    async def _clean_up(self, scheduler: Any) -> None:
        scheduler.remove_plugin(self._name)
        if self._name in scheduler.worker_plugins:
            await scheduler.unregister_worker_plugin(None, self._name)
