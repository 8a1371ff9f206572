"""A script that stands between a campaign and one worker, so that nothing outlives either.

It starts the command in its arguments and forwards standard input to it. When that input ends
(the campaign closed it, or was killed) or the worker dies, it ends every process that the worker
started. The worker cannot do so itself: it may be stuck in compiled code, or dead.
"""

import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from runpy import run_path

_PR_SET_CHILD_SUBREAPER = 36
_GRACE = 1.0  # s from SIGTERM, which lets a solver hand back its licence, to SIGKILL
_PATIENCE = 5.0  # s, for a process that even SIGKILL does not end


def _hold_descendants() -> Callable[[], list[int]]:
    """Keep hold of programs that detach themselves. Gives a function that lists all that run."""
    if sys.platform == "win32":
        # By its path, as importing the package would slow every worker's start.
        return run_path(str(Path(__file__).with_name("job_object.py")))["JobObject"]().others
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    return _children


def _children() -> list[int]:
    import psutil

    return [process.pid for process in psutil.Process().children(recursive=True)]


def _forward_input(worker: subprocess.Popen, ending: SimpleQueue) -> None:
    assert worker.stdin
    while data := os.read(0, 1 << 16):
        with suppress(OSError):  # a dead worker is reported by _await_exit
            worker.stdin.write(data)
            worker.stdin.flush()
    ending.put(None)


def _await_exit(worker: subprocess.Popen, ending: SimpleQueue) -> None:
    if sys.platform == "win32":
        ending.put(worker.wait())
        return
    with suppress(ChildProcessError):
        while True:  # adopted orphans must be reaped too
            pid, status = os.wait()
            if pid == worker.pid:
                ending.put(os.waitstatus_to_exitcode(status))


def _end_descendants(descendants: Callable[[], list[int]]) -> None:
    start = time.monotonic()
    asked: set[int] = set()
    while pids := descendants():
        waited = time.monotonic() - start
        if waited > _PATIENCE:
            return
        for pid in pids:
            with suppress(OSError):
                if waited > _GRACE:
                    os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
                elif pid not in asked:
                    os.kill(pid, signal.SIGTERM)  # which Windows obeys at once
        asked.update(pids)
        time.sleep(0.01)


def _keep(command: list[str]) -> None:
    ending: SimpleQueue[int | None] = SimpleQueue()
    signal.signal(signal.SIGTERM, lambda *_: ending.put(None))
    descendants = _hold_descendants()
    worker = subprocess.Popen(command, stdin=subprocess.PIPE)
    for watch in (_forward_input, _await_exit):
        threading.Thread(target=watch, args=(worker, ending), daemon=True).start()
    exit_code = ending.get()
    try:
        _end_descendants(descendants)
        os.write(1, pickle.dumps(("died", exit_code)))
    finally:
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)  # orphans, where they cannot be adopted
        os._exit(0)


if __name__ == "__main__":
    _keep(sys.argv[1:])
