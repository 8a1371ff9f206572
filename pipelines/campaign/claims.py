"""Keeping a function's parallel runs from using the same file. This runs in a worker.

Before Python code writes a file, or starts a program in a folder, its worker claims that place. A
run that wants what another worker has claimed is stopped before it does harm. What programs and
compiled code write cannot be foreseen, so the study's folder is also compared before and after.
Either way the run ends in a `ClashError`, and the campaign goes on with one run at a time.
"""

import hashlib
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

CLASHED = "clashed"  # a file among the claims, which names the place

_STORE = "campaign.sqlite"
_OURS = (_STORE, "simulator.log", "__pycache__", ".rotasurf", ".campaign", ".claims", ".git")
_MOST_ENTRIES = 2000  # that are compared, nearest first
_RUN_TO_LOOK = 20  # how much longer than a look at the folder the runs between two looks take
_WRITING = os.O_WRONLY | os.O_RDWR
_STARTS = {"os.system", "os.posix_spawn", "os.spawn", "os.fork", "os.startfile", "subprocess.Popen"}
_EVENTS = {"open", "os.remove", "os.rename", "tempfile.mkstemp", *_STARTS}

Listing = dict[str, tuple[int, ...]]  # a file's time and size, or a folder's time


class ClashError(BaseException):
    """Names a place that runs share. It is no Exception, so that the user's code lets it pass."""


class Claims:
    """One worker's claims, kept as files in `folder`, and its watch over the folders in `homes`."""

    def __init__(self, folder: Path, homes: Collection[Path]) -> None:
        self._folder, self._homes = folder, {str(home) for home in homes}
        self._clash_file = str(folder / CLASHED)
        self._caches = (sys.prefix + os.sep, sys.base_prefix + os.sep, "/dev/", "\\\\.\\")
        self._mine: set[tuple[str, str]] = set()
        self._watching = self._starts_programs = False
        self._clash = ""
        self._listing: Listing = {}
        self._next_look = 0.0
        sys.addaudithook(self._audit)

    def watch(self, run: Callable[[], Any]) -> Any:
        """What the run returns, unless it or an earlier one may have met another."""
        if os.access(self._clash_file, os.F_OK):
            raise ClashError(Path(self._clash_file).read_text("utf-8", "replace"))
        if looked := self._starts_programs or time.monotonic() > self._next_look:
            self._listing = self._look()
        self._watching = True
        try:
            return run()
        finally:
            self._watching = False
            if looked or self._starts_programs or time.monotonic() > self._next_look:
                self._clash = self._clash or self._unclaimed_change()
            if self._clash:
                self._folder.mkdir(parents=True, exist_ok=True)
                Path(self._clash_file).write_text(self._clash, "utf-8", "replace")
                raise ClashError(self._clash)

    def _audit(self, event: str, arguments: tuple) -> None:
        if not self._watching or event not in _EVENTS:
            return
        if event == "open":
            self._opens(_absolute(arguments[0]), arguments[2])
        elif event == "os.rename":
            self._writes(_absolute(arguments[0]))
            self._writes(_absolute(arguments[1]))
        elif event not in _STARTS:
            relative_to_folder = event == "os.remove" and arguments[1] not in (None, -1)
            self._writes("" if relative_to_folder else _absolute(arguments[0]))
        elif self._clash:  # the user's code caught it
            raise ClashError(self._clash)
        else:
            self._starts_programs = True
            place = _absolute((arguments[2] if event == "subprocess.Popen" else None) or ".")
            if place not in self._homes:
                self._require("folder", place, place)

    def _opens(self, path: str, flags: int) -> None:
        if flags & os.O_APPEND and not flags & os.O_RDWR:
            # Runs may share a log, as long as none reads it.
            if path and not self._claim("log", path):
                self._claim("shared log", path)
                self._mine.add(("log", path))
            self._claim("changed", os.path.dirname(path))  # noqa: PTH120
        elif flags & _WRITING:
            self._writes(path)
        elif ("log", path) in self._mine and self._claimed("shared log", path):
            self._stop(path)

    def _writes(self, path: str) -> None:
        name = Path(path).name
        is_cache = "__pycache__" in path or f"{os.sep}.cache{os.sep}" in path
        is_cache = is_cache or path.startswith(self._caches)
        is_studys = path.startswith(tuple(self._homes)) and "__pycache__" not in path
        if path and name.lower() != "nul" and (is_studys or not is_cache):
            self._require("file", _stem(path), path)
            self._claim("changed", str(Path(path).parent))

    def _require(self, kind: str, place: str, path: str) -> None:
        if not self._claim(kind, place):
            self._stop(path)

    def _stop(self, path: str) -> None:
        self._clash = self._clash or path
        raise ClashError(self._clash)

    def _claim(self, kind: str, place: str) -> bool:
        """Whether this worker is the first to ask."""
        if (kind, place) not in self._mine:
            try:
                self._marker(kind, place).mkdir(parents=True)
            except FileExistsError:
                return False
            self._mine.add((kind, place))
        return True

    def _claimed(self, kind: str, place: str) -> bool:
        return (kind, place) in self._mine or self._marker(kind, place).exists()

    def _marker(self, kind: str, place: str) -> Path:
        text = f"{kind} {os.path.normcase(place)}".encode(errors="replace")
        return self._folder / hashlib.sha256(text).hexdigest()[:32]

    def _unclaimed_change(self) -> str:
        before, after = self._listing, self._look()
        self._listing = after
        changed = sorted({path for path, _ in before.items() ^ after.items()})
        for path in changed:
            is_folder = len(after.get(path) or before[path]) == 1
            folders = [path, *map(str, Path(path).parents)]
            if is_folder:  # its time alone tells of a file that came and went
                others = any(str(Path(other).parent) == path for other in changed)
                known = others or path not in before or path not in after
                known = known or self._claimed("changed", path)
            else:
                known = self._claimed("file", _stem(path)) or self._claimed("log", path)
            if not (known or any(self._claimed("folder", folder) for folder in folders)):
                return path
        return ""

    def _look(self) -> Listing:
        start = time.monotonic()
        listing = _list_files(self._homes)
        self._next_look = start + _RUN_TO_LOOK * (time.monotonic() - start)
        return listing


def _absolute(path: Any) -> str:
    """ "" for a file that is given by its descriptor."""
    return "" if isinstance(path, int) else os.path.realpath(os.fsdecode(path))


def _stem(path: str) -> str:
    """Solvers name their output after their input, so case.inp also claims case.out."""
    suffix = Path(path).suffix
    return path.removesuffix(suffix) if suffix[1:2].isalpha() else path


def _list_files(homes: Collection[str]) -> Listing:
    listing: Listing = {}
    folders, output = deque(homes), os.fstat(2)
    while folders and len(listing) < _MOST_ENTRIES:
        folder = folders.popleft()
        with suppress(OSError):
            entries = {entry.name: entry for entry in os.scandir(folder)}
            is_campaign = _STORE in entries
            if "pyvenv.cfg" in entries or (is_campaign and folder not in homes):
                continue
            listing[folder] = (0 if is_campaign else Path(folder).stat().st_mtime_ns,)
            for name, entry in entries.items():
                if name.startswith(_OURS) or (is_campaign and name == "work"):
                    continue
                with suppress(OSError):
                    if entry.is_dir(follow_symlinks=False):
                        folders.append(entry.path)
                    elif not (output.st_ino and os.path.samestat(entry.stat(), output)):
                        listing[entry.path] = entry.stat().st_mtime_ns, entry.stat().st_size
    return listing
