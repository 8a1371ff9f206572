"""Running an external program once a point, in a folder of its own. This runs in a worker."""

import json
import os
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from pipelines.campaign.function import plain
from pipelines.campaign.sources import Sources
from pipelines.campaign.template import decode, fill
from pipelines.errors import UsageError

INPUT = "input.json"
LOGS = ("stdout.log", "stderr.log")


@dataclass(frozen=True)
class ProgramJob:
    """A command whose arguments are files or text with placeholders, and its input templates.

    `templates` maps a file's name to its text and encoding, and `units` an output to its unit.
    """

    command: tuple[str | Path, ...]
    templates: Mapping[str, tuple[str, str]]
    results: str
    units: Mapping[str, str]
    study: Path
    settings: Mapping[str, Any]
    sources: Sources

    @property
    def _gives_table(self) -> bool:
        return self.results.lower().endswith((".csv", ".tsv"))

    def load(self) -> Callable[[list[dict], Path], list[dict]]:
        if self._gives_table:
            import_module("pipelines.tables")  # now, so as not to count against a timeout
        return lambda points, folder: [self._run(point, folder) for point in points]

    def values(self, point: Mapping[str, Any]) -> dict[str, Any]:
        """What each placeholder stands for."""
        study = str(self.sources.locate(self.study))
        return {"python": sys.executable, "study": study, **self.settings, **point}

    def _run(self, point: dict, folder: Path) -> dict:
        values = self.values(point)
        (folder / INPUT).write_text(json.dumps({**self.settings, **point}, indent=2, default=str))
        for name, (text, encoding) in self.templates.items():
            (folder / name).write_bytes(fill(text, values).encode(encoding, "surrogateescape"))
        command = [
            str(self.sources.locate(part)) if isinstance(part, Path) else fill(part, values)
            for part in self.command
        ]
        output, errors = (folder / name for name in LOGS)
        environment = {**os.environ, "PWD": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
        with output.open("wb") as out, errors.open("wb") as err:
            code = subprocess.call(command, cwd=folder, stdout=out, stderr=err, env=environment)
        if code:
            said = _last_line(errors) or _last_line(output)
            raise UsageError(f"the program {ending(code)}: {said}".removesuffix(": "))
        if not (folder / self.results).is_file():
            raise UsageError(f"the program wrote no {self.results}")
        read = self._read_table if self._gives_table else _read_json
        return plain(read(folder / self.results))

    def _read_table(self, path: Path) -> Any:
        from pipelines.tables import read_table

        table = read_table(path, self.units)
        if len(table) != 1 or any(_is_number(name) for name in table):
            raise UsageError(f"{path.name} must hold one row of names and one row of numbers")
        return table.iloc[0]


def _read_json(path: Path) -> Any:
    try:
        results = json.loads(decode(path.read_bytes())[0].removeprefix("\ufeff"))
    except ValueError as error:
        raise UsageError(f"{path.name} is not JSON: {error}") from None
    for name, value in results.items() if isinstance(results, dict) else ():
        if not name.isprintable():
            raise UsageError(f"{path.name} has the unreadable name {name!a}. Write it as UTF-8")
        if isinstance(value, str) and name != "status":
            with suppress(ValueError):  # scripts often quote their numbers
                results[name] = float(value)
    return results


def _is_number(text: str) -> bool:
    try:
        float(text.replace(",", "."))
    except ValueError:
        return False
    return True


def tail(path: Path, size: int) -> bytes:
    """The last `size` bytes of a file."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read()


def _last_line(log: Path) -> str:
    return tail(log, 2000).decode(errors="replace").strip().rpartition("\n")[2]


def ending(exit_code: int | None) -> str:
    """How a process ended, in words."""
    if exit_code is None:
        return "was killed"
    if exit_code >= 0:
        return f"exited with code {exit_code}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was killed by {names.get(-exit_code, f'signal {-exit_code}')}"
