"""The files that a user's results depend on: found, fingerprinted, watched and sent to nodes."""

import ast
import hashlib
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pipelines.errors import UsageError

_LARGEST_SENT = 100_000_000  # bytes

Parcel = dict[Path, tuple[bytes, int]]  # content and permissions


class Sources:
    """Files as they were when a campaign began. Those under `root` can move to another machine."""

    def __init__(self, root: Path, files: Iterable[Path]) -> None:
        self._origin = self._root = root
        self._stamps = {path: _stamp(path) for path in sorted(files)}
        self._digests = {path: _digest(path) for path in self._stamps}

    def fingerprint(self) -> list[tuple[str, str]]:
        """Names and contents, but not places, so that a study keeps its runs when it moves."""
        return sorted((self.label(path), digest) for path, digest in self._digests.items())

    def label(self, path: Path) -> str:
        inside = path.is_relative_to(self._root)
        return path.relative_to(self._root).as_posix() if inside else path.name

    def locate(self, path: Path) -> Path:
        """Where a path of the study's own machine is on this one."""
        inside = path.is_relative_to(self._origin)
        return self._root / path.relative_to(self._origin) if inside else path

    def changed(self) -> Path | None:
        """A file that is now different or gone. Cheap enough to ask after every run."""
        for path, digest in self._digests.items():
            try:
                if (stamp := _stamp(path)) != self._stamps[path] and _digest(path) != digest:
                    return path
            except OSError:
                return path
            self._stamps[path] = stamp
        return None

    def require_unchanged(self) -> None:
        if path := self.changed():
            raise UsageError(
                f"{path} changed during the campaign, which would mix old and new results. "
                "Run again. If the simulator itself writes this file, end its name with .log."
            )

    @contextmanager
    def copied(self, files: Iterable[Path], study: Path, folder: Path | None) -> Iterator[None]:
        """Lend a run copies of files, placed as in the study. Those that it leaves alone go again.

        They are no links, through which a solver could overwrite the originals.
        """
        stamps = {}
        for path in files if folder else ():
            assert folder
            copy = folder / place_in_run(path, study)
            if not copy.exists() and self.locate(path).is_file():
                copy.parent.mkdir(parents=True, exist_ok=True)
                stamps[copy] = _stamp(Path(shutil.copy2(self.locate(path), copy)))
        yield
        for copy, stamp in stamps.items():
            with suppress(OSError):
                if _stamp(copy) == stamp:
                    copy.unlink()

    def pack(self) -> Parcel:
        return {
            path: (path.read_bytes(), path.stat().st_mode)
            for path in self._digests
            if path.is_relative_to(self._root) and path.stat().st_size <= _LARGEST_SENT
        }

    def unpack(self, parcel: Parcel, root: Path) -> None:
        """From now on use copies under `root`, for a node that does not see the study's files."""
        self._root = root
        for path, (content, permissions) in parcel.items():
            copy = self.locate(path)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
            is_script = content.startswith(b"#!")  # which Windows cannot mark as executable
            copy.chmod(permissions | stat.S_IXUSR * is_script)
        self._digests = {self.locate(path): self._digests[path] for path in parcel}
        self._stamps = {path: _stamp(path) for path in self._digests}


def place_in_run(path: Path, study: Path) -> Path:
    """Where a file's copy lies within a run's folder."""
    return path.relative_to(study) if path.is_relative_to(study) else Path(path.name)


def _stamp(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def with_local_imports(scripts: Iterable[Path], home: Path) -> set[Path]:
    """Python files, and each module under `home` that they import, even inside a function."""
    found = set(scripts)
    unread = list(found)
    while unread:
        for module in _imported_files(unread.pop(), home):
            if module not in found and module.is_file():
                found.add(module)
                unread.append(module)
    return found


def _imported_files(script: Path, home: Path) -> Iterator[Path]:
    """Every file that an import statement of the script might mean."""
    with suppress(SyntaxError, ValueError):  # not Python; running it gives the better message
        for node in ast.walk(ast.parse(script.read_bytes())):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    yield from _module_files(home, alias.name)
            elif isinstance(node, ast.ImportFrom) and node.level <= len(script.parents):
                base = script.parents[node.level - 1] if node.level else home
                for alias in node.names:
                    yield from _module_files(base, f"{node.module or ''}.{alias.name}")


def _module_files(folder: Path, dotted_name: str) -> Iterator[Path]:
    for part in dotted_name.strip(".").split("."):
        yield folder / f"{part}.py"
        folder /= part
        yield folder / "__init__.py"
