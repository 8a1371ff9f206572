"""What the commands print."""

import io
import os
import re
import shutil
import sys
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TextIO

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # a name must not steer the terminal
_WIDEST = 100


def say(text: object, stream: TextIO | None = None) -> None:
    """Print, with sentences wrapped on a terminal. Lines of a table are left as they are."""
    stream = stream or sys.stdout
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    for line in _CONTROL.sub("?", str(text)).split("\n"):
        if stream.isatty() and "  " not in line:
            keep_paths = {"break_long_words": False, "break_on_hyphens": False}
            line = textwrap.fill(line, width, subsequent_indent="  ", **keep_paths)  # type: ignore[arg-type]
        print(line, file=stream, flush=True)


def warn(text: object) -> None:
    say(f"Warning: {text}", sys.stderr)


def finish(result: object, file: object) -> None:
    """The result, then the file to open. Exits with 1 if the result missed its target."""
    say(result)
    say(f"Open {file}")
    if not getattr(result, "succeeded", True):
        sys.exit(1)


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn warnings and a user's mistakes into one line each. A fault of ours keeps its trace."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows would write a pipe or a file in its old code page, which lacks most symbols.
            recode = sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ
            stream.reconfigure(encoding="utf-8" if recode else None, errors="replace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(message)
        try:
            yield
        except (OSError, ValueError) as error:
            if not (message := _explained(error)):
                raise
            say(f"Error: {message}", sys.stderr)
            sys.exit(2)


def _explained(error: OSError | ValueError) -> str:
    from doe.errors import DesignError
    from pipelines.errors import UsageError
    from simulators.protocol import InputError
    from surrogates.errors import ModelError

    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}." if error.filename else str(error)
    return (
        str(error) if isinstance(error, UsageError | DesignError | InputError | ModelError) else ""
    )
