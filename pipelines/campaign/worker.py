"""A process that runs a job, and may crash or be killed without harm to the campaign."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from pipelines.campaign.program import ending
from pipelines.campaign.results import CLASH

_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_LOADING_TIME = 60.0  # s that imports may take, on top of the timeout
_EXIT_TIME = 2.0  # s for a simulator's exit handlers


class RunError(Exception):
    """A request got no answer. The message is the status of the run."""


class Worker:
    """One worker under its keeper. Only `kill` may be called from a second thread.

    What it prints goes to `log`, or else to standard error. `threads` caps numerical libraries,
    unless the environment already does.
    """

    def __init__(self, log: Path | None = None, threads: int = 1) -> None:
        here = Path(__file__).parent
        python = [sys.executable, "-P"]
        with ExitStack() as stack:
            self._keeper = subprocess.Popen(
                [*python, str(here / "keeper.py"), *python, "-u", str(here / "serve.py")],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=stack.enter_context(log.open("ab")) if log else None,
                env={**dict.fromkeys(_THREAD_LIMITS, str(threads)), **os.environ},
                # Ctrl-C is for the campaign, and no fault of the run.
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
            )
        assert self._keeper.stdin and self._keeper.stdout
        self._requests, self._replies = self._keeper.stdin, self._keeper.stdout
        self._logged = log is not None
        self._killed = False

    @property
    def alive(self) -> bool:
        return not self._killed and self._keeper.poll() is None

    def load(self, job: Any, timeout: float | None) -> None:
        """Have the worker call `job.load()`, which gives the function that `ask` calls."""
        paths = [str(Path(entry).absolute()) for entry in sys.path]
        request = paths, self._logged, pickle.dumps(job)
        self.ask(request, timeout and timeout + _LOADING_TIME)

    def ask(self, arguments: tuple, timeout: float | None) -> Any:
        """The answer of the job's function within `timeout` [s], or else RunError."""
        if timeout is None:
            kind, answer = self._exchange(arguments)
        else:
            alarm = threading.Timer(timeout, self.kill)
            alarm.start()
            try:
                kind, answer = self._exchange(arguments)
            finally:
                alarm.cancel()
                alarm.join()
            if self._killed:
                raise RunError(f"timed out after {timeout:g} s")
        if kind == "died":
            self.kill()
            raise RunError(f"crashed: its worker {ending(answer)}")
        if kind != "done":
            raise RunError(CLASH + answer if kind == "clashed" else answer)
        return answer

    def _exchange(self, request: tuple) -> tuple[str, Any]:
        with suppress(OSError, ValueError):  # the keeper's last message says what happened
            self._send(request)
        try:
            return pickle.load(self._replies)
        except (EOFError, pickle.UnpicklingError):
            return "died", None

    def _send(self, request: tuple | None) -> None:
        self._requests.write(pickle.dumps(request))
        self._requests.flush()

    def kill(self) -> None:
        """End the worker and all that it started, and wait until they are gone."""
        self._killed = True
        if sys.platform != "win32":
            self._keeper.terminate()  # a fork of this process may hold the pipe open
        with suppress(OSError):
            self._requests.close()
        self._keeper.wait()
        if sys.platform != "win32":
            with suppress(OSError):  # in case someone killed the keeper first
                os.killpg(self._keeper.pid, signal.SIGKILL)

    def close(self) -> None:
        """Let an idle worker exit in its own way."""
        if self.alive:
            with suppress(OSError, subprocess.TimeoutExpired):
                self._send(None)
                self._keeper.wait(_EXIT_TIME)
            self.kill()
        with suppress(OSError):
            self._requests.close()
        self._replies.close()
