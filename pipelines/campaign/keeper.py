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
from contextlib import suppress
from queue import SimpleQueue

_PR_SET_CHILD_SUBREAPER = 36
_GRACE = 1.0  # s from SIGTERM, which lets a solver hand back its licence, to SIGKILL
_PATIENCE = 5.0  # s, for a process that even SIGKILL does not end


def _adopt_orphans() -> None:
    """On Linux, stay the ancestor of programs that detach themselves."""
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)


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


def _end_descendants() -> None:
    import psutil

    start = time.monotonic()
    asked = set()
    while processes := psutil.Process().children(recursive=True):
        waited = time.monotonic() - start
        if waited > _PATIENCE:
            return
        for process in processes:
            with suppress(psutil.Error):
                if waited > _GRACE:
                    process.kill()
                elif process not in asked:
                    process.terminate()
        asked.update(processes)
        time.sleep(0.01)


def _keep(command: list[str]) -> None:
    ending: SimpleQueue[int | None] = SimpleQueue()
    signal.signal(signal.SIGTERM, lambda *_: ending.put(None))
    _adopt_orphans()
    worker = subprocess.Popen(command, stdin=subprocess.PIPE)
    for watch in (_forward_input, _await_exit):
        threading.Thread(target=watch, args=(worker, ending), daemon=True).start()
    exit_code = ending.get()
    try:
        _end_descendants()
        os.write(1, pickle.dumps(("died", exit_code)))
    finally:
        if sys.platform != "win32":
            os.killpg(os.getpid(), signal.SIGKILL)  # orphans, where they cannot be adopted
        os._exit(0)


if __name__ == "__main__":
    _keep(sys.argv[1:])
