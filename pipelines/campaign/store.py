"""The SQLite file in which a campaign records its runs.

Rows are only ever added, and the last one for a point and replicate counts. SQLite's default
journal is kept: it leaves a single file, and works on a cluster's shared disk.
"""

import errno
import json
import math
import sqlite3
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from pipelines.campaign.results import Result
from pipelines.errors import UsageError
from simulators.protocol import Simulator

STORE = "campaign.sqlite"
FORMAT = 1
_APPLICATION = int.from_bytes(b"rota")
_READER_TIME = 60.0  # s to wait for someone who is looking at the store

_SCHEMA = f"""
BEGIN;
CREATE TABLE simulators (
    id INTEGER PRIMARY KEY,
    name TEXT NOT NULL,
    version TEXT NOT NULL,
    settings TEXT NOT NULL,
    UNIQUE (name, version, settings)
);
CREATE TABLE runs (
    id INTEGER PRIMARY KEY,
    simulator INTEGER NOT NULL REFERENCES simulators,
    point TEXT NOT NULL,
    replicate INTEGER NOT NULL,
    outputs TEXT NOT NULL,
    status TEXT NOT NULL,
    folder TEXT
);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""

Key = tuple[str, int]  # a point as JSON, and which replicate of it


class Store:
    """The runs of one simulator in a folder, which stays locked until `close`."""

    def __init__(self, folder: Path, simulator: Simulator) -> None:
        self._path = folder / STORE
        folder.mkdir(parents=True, exist_ok=True)
        with ExitStack() as stack, self._explained():
            stack.callback(_lock(folder).release)
            self._database = sqlite3.connect(
                self._path, timeout=_READER_TIME, check_same_thread=False
            )
            stack.callback(self._database.close)
            self._prepare()
            self._simulator = self._register(simulator)
            self.close = stack.pop_all().close

    def _prepare(self) -> None:
        [[application]] = self._database.execute("PRAGMA application_id")
        [[version]] = self._database.execute("PRAGMA user_version")
        [[tables]] = self._database.execute("SELECT count(*) FROM sqlite_master")
        if version > FORMAT and application == _APPLICATION:
            raise UsageError(
                f"{self._path} has format {version}, but this rotasurf reads up to format "
                f"{FORMAT}. Upgrade rotasurf, or choose another output folder."
            )
        if not tables:
            self._database.executescript(_SCHEMA)
        elif application != _APPLICATION:
            raise sqlite3.DatabaseError("another program wrote it")

    def _register(self, simulator: Simulator) -> int:
        settings = json.dumps(simulator.settings, sort_keys=True, default=_plain_setting)
        identity = self._identity = simulator.name, simulator.version, settings
        with self._database as database:
            database.execute("INSERT OR IGNORE INTO simulators VALUES (NULL, ?, ?, ?)", identity)
        query = "SELECT id FROM simulators WHERE name = ? AND version = ? AND settings = ?"
        return self._database.execute(query, identity).fetchone()[0]

    def read(self, version: str | None = None) -> dict[Key, Result]:
        """The runs, with all their numbers as outputs. By default, those of today's version."""
        query = """SELECT point, replicate, outputs, status, folder FROM runs
                   JOIN simulators ON simulator = simulators.id
                   WHERE name = ? AND version = ? AND settings = ? ORDER BY runs.id"""
        name, current, settings = self._identity
        with self._explained():
            rows = self._database.execute(query, (name, version or current, settings))
            return {
                (point, replicate): Result(_numbers(outputs), status, folder)
                for point, replicate, outputs, status, folder in rows
            }

    def add(self, runs: Iterable[tuple[Key, Result]]) -> None:
        """Record all of the runs, or none."""
        rows = [(self._simulator, *key, _as_json(r), r.status, r.folder) for key, r in runs]
        with self._explained(), self._database as database:
            database.executemany("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?, ?)", rows)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
            code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR):
                raise UsageError(
                    f"{self._path} is damaged or is not a campaign store ({error}). "
                    "Move it away to start afresh, or choose another output folder."
                ) from None
            remedy = "Check that the disk has room and can be written"
            if code == sqlite3.SQLITE_BUSY:
                remedy = "Close the program that has the file open"
            raise OSError(
                errno.ENOSPC if code == sqlite3.SQLITE_FULL else errno.EIO,
                f"Cannot record runs ({error}). Those recorded so far are safe. "
                f"{remedy}, then run again",
                str(self._path),
            ) from None


def _as_json(result: Result) -> str:
    """JSON has only null for what is not finite."""
    if result.numbers is None:
        return json.dumps(result.outputs)
    return json.dumps({n: v if math.isfinite(v) else None for n, v in result.numbers.items()})


def _numbers(text: str) -> dict[str, float]:
    return {name: math.nan if value is None else value for name, value in json.loads(text).items()}


def _lock(folder: Path) -> FileLock:
    """A lock of the operating system's, which therefore ends with the process that holds it."""
    lock = FileLock(folder / ".campaign.lock", thread_local=False)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise UsageError(
            f"Another campaign is running in {folder}. "
            "Wait for it to end, or choose another output folder."
        ) from None
    return lock


def _plain_setting(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    return value.tolist() if hasattr(value, "tolist") else str(value)
