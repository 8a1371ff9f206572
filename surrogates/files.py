"""Writing a file whole or not at all."""

import errno
import os
import sys
from pathlib import Path
from uuid import uuid4


def write_atomically(path: str | Path, content: str | bytes) -> None:
    """Replace the file in one step, so that a crash or a full disk leaves the old one."""
    target = Path(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{target.name}.{uuid4().hex[:8]}.tmp")
    try:
        with draft.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        require_replaceable(target)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    finally:
        draft.unlink(missing_ok=True)


def require_replaceable(path: Path) -> None:
    """Raise PermissionError for a file that is open elsewhere, which Windows cannot replace."""
    if sys.platform == "win32" and path.is_file():
        try:
            path.open("r+b").close()
            path.rename(path)  # needs the same right as replacing it does
        except PermissionError:
            reason = "It is open in another program, such as Excel, or is read-only. Close it"
            raise PermissionError(errno.EACCES, f"{reason} and run again", str(path)) from None
