"""Replacing a folder's files: only our own, and all of them or none."""

import os
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypeAlias

import pandas as pd

from pipelines.errors import UsageError
from pipelines.folder.manifest import digest, read_manifest, recorded_digests, write_manifest
from pipelines.tables import write_table
from surrogates.files import require_replaceable, write_atomically
from surrogates.surrogate import Surrogate

REPORT = "report.html"

Content: TypeAlias = str | bytes | pd.DataFrame | Surrogate


def check_folder(folder: str | Path, names: Iterable[str], *, force: bool = False) -> None:
    """Raise UsageError unless each of the named files may be written. Nothing is changed.

    With `force`, files may be replaced that rotasurf did not write, or that were edited since.
    """
    folder, names = Path(folder), list(dict.fromkeys(names))
    for name in names:
        _require_writable(folder / name)
    if force:
        return
    present = [n for n in names if (folder / n).is_file() and (folder / n).stat().st_size]
    manifest = read_manifest(folder, present) if present else {}
    known = {name: [*manifest.get(name, ()), *recorded_digests(folder / name)] for name in present}
    edited = [name for name in present if known[name] and digest(folder / name) not in known[name]]
    foreign = [name for name in present if not known[name]]
    faults = {"edited since rotasurf's last write": edited, "your own, or edited": foreign}
    found = [f"{', '.join(files)} ({fault})" for fault, files in faults.items() if files]
    if found:
        raise UsageError(
            f"Writing to {folder} would replace {' and '.join(found)}. Choose another folder, "
            "move what you want to keep, or use --force (in Python, force=True)."
        )


def _require_writable(path: Path) -> None:
    place = next(parent for parent in path.absolute().parents if parent.exists())
    if not place.is_dir():
        raise UsageError(f"{place} is a file, and a folder is needed. Choose another name.")
    if not os.access(place, os.W_OK):
        raise UsageError(f"You may not write in {place}. Choose another folder.")
    if path.is_dir():
        raise UsageError(f"{path} is a folder, and a file of that name is to be written. Move it.")
    require_replaceable(path)


def is_unedited(path: Path) -> bool:
    """Whether rotasurf wrote the file, and nobody has changed it since."""
    known = [*read_manifest(path.parent, [path.name]).get(path.name, ()), *recorded_digests(path)]
    return path.is_file() and digest(path) in known


def stale_warning(folder: Path, current: Collection[str]) -> str | None:
    """A sentence that names the files that rotasurf wrote earlier, other than `current`."""
    if stale := [name for name in read_manifest(folder) if name not in current]:
        return (
            f"The folder also holds files of an earlier command or study, which are not part of "
            f"these results: {', '.join(stale)}. Delete or move them."
        )
    return None


def write_files(folder: str | Path, files: Mapping[str, Content], *, force: bool = False) -> None:
    """Write files by their names within a folder, and record them as rotasurf's.

    All are drafted before the first is replaced, so a full disk changes nothing. The report goes
    first and comes back last, so that it never stands beside another model than its own.
    """
    folder = Path(folder)
    check_folder(folder, [name for name in files if not (folder / name).is_file()])
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".draft-", dir=folder) as place:
        new = {name: _draft(Path(place, name), files[name], folder / name) for name in files}
        same = [n for n in files if (folder / n).is_file() and digest(folder / n) == new[n]]
        check_folder(folder, same, force=True)
        check_folder(folder, [name for name in files if name not in same], force=force)
        old = read_manifest(folder, files)
        write_manifest(folder, old | {name: [*old.get(name, ()), new[name]] for name in files})
        if REPORT in files:
            (folder / REPORT).unlink(missing_ok=True)
        for name in sorted(files, key=lambda name: name == REPORT):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            Path(place, name).replace(folder / name)
        write_manifest(folder, old | {name: [new[name]] for name in files})


def _draft(path: Path, content: Content, target: Path) -> str:
    try:
        if isinstance(content, pd.DataFrame):
            write_table(content, path)
        elif isinstance(content, Surrogate):
            content.save(path)
        else:
            write_atomically(path, content)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from None
    return digest(path)
