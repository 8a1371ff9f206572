"""The script that a worker runs: load a job, then answer one request at a time.

Requests and replies are pickles on the standard streams. A reply is a pair: "done" and the
answer, "failed" and the reason, or "clashed" and the file that runs share.
"""

import os
import pickle
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place outside any library that it passed."""
    text = f"{type(error).__name__}: {error}".removesuffix(": ")
    libraries = (sys.prefix, sys.base_prefix, str(Path(__file__).parent), "<")
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith(libraries):
            return f"{text} ({Path(frame.filename).name}, line {frame.lineno})"
    return text


def _private_streams() -> tuple[BinaryIO, BinaryIO]:
    """Take over the standard streams, so that what a simulator prints or reads does no harm."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return requests, replies


def _reply(action: Callable[[], Any], logged: bool, kinds: dict[Any, str]) -> tuple[str, Any]:
    try:
        return "done", action()
    except tuple(kinds) as error:
        return kinds.get(type(error), "failed"), str(error)
    except BaseException as error:  # sys.exit() in a simulator fails only its run
        if logged:
            with suppress(OSError):
                traceback.print_exc()
        return "failed", describe(error)


def _serve() -> None:
    requests, replies = _private_streams()
    sys.path[:], logged, pickled_job = pickle.load(requests)
    # Now, as the user's code may bring a package of the same name.
    from pipelines.campaign.claims import ClashError
    from pipelines.errors import UsageError

    kinds: dict[Any, str] = {UsageError: "failed", ClashError: "clashed"}
    solve: Any = None

    def load() -> None:
        nonlocal solve
        solve = pickle.loads(pickled_job).load()

    action: Callable[[], Any] = load
    while True:
        pickle.dump(_reply(action, logged, kinds), replies)
        replies.flush()
        if (arguments := pickle.load(requests)) is None:
            return
        action = partial(solve, *arguments)


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError):
        _serve()
