"""A folder's record of the files that rotasurf wrote there, each with its content's digest."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path

from pipelines.folder import unrecorded
from surrogates.files import write_atomically

MANIFEST = ".rotasurf.json"
_DEEPEST = 3  # export/c/surrogate.h

# By name within the folder. A file has two digests while it is being replaced.
Manifest = dict[str, list[str]]


def digest(path: Path) -> str:
    """Line ends do not count, as version control changes them by itself."""
    return hashlib.sha256(path.read_bytes().replace(b"\r\n", b"\n")).hexdigest()


def read_manifest(folder: Path, names: Iterable[str] = ()) -> Manifest:
    """The record of those files that still exist.

    Release 0.1.0 kept none, so its usual files, and any of `names`, are told by their content.
    """
    if not (folder / MANIFEST).exists():
        return {name: [digest(folder / name)] for name in unrecorded.results(folder, names)}
    stored = {name: known for name, known in _stored(folder).items() if (folder / name).is_file()}
    exports = unrecorded.exports(folder, [name for name in names if name not in stored])
    return stored | {name: [digest(folder / name)] for name in exports}


def write_manifest(folder: Path, manifest: Manifest) -> None:
    record = {"format_version": 1, "sha256": dict(sorted(manifest.items()))}
    write_atomically(folder / MANIFEST, json.dumps(record, indent=2) + "\n")


def recorded_digests(path: Path) -> list[str]:
    """What the folders around a file record of it: an export may go into a run's folder."""
    path = path.absolute()
    folders = path.parents[:_DEEPEST]
    return [d for f in folders for d in _stored(f).get(path.relative_to(f).as_posix(), ())]


def _stored(folder: Path) -> Manifest:
    """A record that cannot be read vouches for nothing."""
    try:
        files = json.loads((folder / MANIFEST).read_bytes())["sha256"]
        return {name: list(digests) for name, digests in files.items()}
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}
