"""Cutting a list of points into batches that are long enough to be cheap, and no longer."""

import math
import threading
import time
from collections.abc import Callable

from pipelines.campaign.results import Result
from pipelines.campaign.solver import Solver

_DURATION = 0.2  # s: what a kill may lose, and how often the progress bar moves
_GROWTH = 8
_TAPER = 16
_LARGEST = 20_000

Finished = list[tuple[int, Result]]  # each result with its point's place in the list
Record = Callable[[Finished], None]


class Batches:
    """Hands out rows to several threads. The size that it learns carries over to the next list."""

    def __init__(self, batched: bool, size: int = 1, duration: float = _DURATION) -> None:
        self._largest = _LARGEST if batched else 1
        self._size, self._duration = size, duration
        self.start(0)
        self._lock = threading.Lock()

    def start(self, count: int) -> None:
        self._count, self._rows = count, range(count)

    def take(self, takers: int) -> range:
        """The next rows, or none when all are taken. The last batches shrink, to end together."""
        with self._lock:
            share = max(math.ceil(len(self._rows) / takers), self._size // _TAPER)
            size = min(self._size, share, math.ceil(self._count / takers))
            rows, self._rows = self._rows[:size], self._rows[size:]
        return rows

    def learn(self, count: int, seconds: float) -> None:
        ideal = int(count * self._duration / max(seconds, 1e-6))
        if ideal > self._size or seconds > self._duration:
            self._size = max(1, min(ideal, max(_GROWTH * count, self._size), self._largest))


def timed(solver: Solver, points: list[dict], alone: bool) -> tuple[list[Result], float]:
    """The results of a batch, and the time that it took [s]."""
    start = time.perf_counter()
    return solver.solve(points, alone), time.perf_counter() - start
