"""Running an external program once a point, in a folder of its own. This runs in a worker."""

import json
import math
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from pipelines.campaign.function import plain
from pipelines.campaign.numbers import summarise, to_number
from pipelines.campaign.sources import Sources
from pipelines.campaign.template import decode, fill
from pipelines.errors import UsageError

INPUT = "input.json"
LOGS = ("stdout.log", "stderr.log")
_QUOTED_LINES, _QUOTED_LENGTH = 3, 160
_BARE_VALUE = re.compile(r'"(?:[^"\\]|\\.)*"|[^\s"{}\[\],:]+')  # text in quotes stays as it is
_WINDOWS_FAULT = 0xC0000000  # and above, such as 0xC0000005 for an access violation


@dataclass(frozen=True)
class ProgramJob:
    """A command whose arguments are files or text with placeholders, and its input templates.

    `templates` maps a file's name to its text and encoding. `copies` are put beside them, and
    `patterns` are looked for in `results`.
    """

    command: tuple[str | Path, ...]
    templates: Mapping[str, tuple[str, str]]
    results: str
    patterns: tuple[str, ...]
    study: Path
    settings: Mapping[str, Any]
    sources: Sources
    copies: tuple[Path, ...]

    @property
    def gives_json(self) -> bool:
        return self.results.lower().endswith(".json")

    def load(self) -> Callable[[list[dict], Path, None], list[dict]]:
        if self.patterns or not self.gives_json:
            import_module("pipelines.campaign.printed")  # now, not to count against a timeout
        return lambda points, folder, _: [self._run(point, folder) for point in points]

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
        command[0] = shutil.which(command[0]) or command[0]  # Windows finds only an .exe itself
        output, errors = (folder / name for name in LOGS)
        environment = {**os.environ, "PWD": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}
        with self.sources.copied(self.copies, self.study, folder):
            with output.open("wb") as out, errors.open("wb") as err:
                code = subprocess.call(command, cwd=folder, stdout=out, stderr=err, env=environment)
            if code:
                raise UsageError(f"the program {ending(code)}")
            return self.read(folder)

    def read(self, folder: Path) -> dict[str, Any]:
        """Every number in a run's results, and its status if it states one."""
        path = folder / self.results
        if not path.is_file():
            raise UsageError(f"the program wrote no {self.results}")
        with path.open("rb") as file:
            start = decode(file.read(200))[0].lstrip("\ufeff \t\r\n")
        if self.gives_json or re.match(r'\{\s*"', start):
            answer = _read_json(path)
        else:
            from pipelines.campaign.printed import read_printed

            answer = read_printed(path)
        if self.patterns:
            from pipelines.campaign.printed import read_patterns

            answer |= read_patterns(path, self.patterns)
        return answer


def _read_json(path: Path) -> dict[str, Any]:
    text = decode(path.read_bytes())[0].removeprefix("\ufeff")
    try:
        results = json.loads(_BARE_VALUE.sub(_as_json, text))
    except ValueError as error:
        raise UsageError(f"{path.name} is not JSON: {error}") from None
    for name, value in list(results.items()) if isinstance(results, dict) else ():
        if not name.isprintable():
            raise UsageError(f"{path.name} has the unreadable name {name!a}. Write it as UTF-8")
        if isinstance(value, str) and name != "status":  # scripts often quote their numbers
            results[name] = value if (number := to_number(value)) is None else number
        elif isinstance(value, list) and len(value) > 1 and _are_numbers(value):
            results |= summarise(name, [math.nan if v is None else v for v in value])
    return plain(results)


def _as_json(match: re.Match[str]) -> str:
    """printf and Fortran spell numbers in ways that JSON lacks, such as nan, .5 and 1.D+03."""
    number = None if match[0].lstrip("-").isdigit() else to_number(match[0])
    return match[0] if number is None else json.dumps(number)


def _are_numbers(values: list) -> bool:
    return all(value is None or type(value) in (int, float) for value in values)


def tail(path: Path, size: int) -> bytes:
    """The last `size` bytes of a file."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read()


def last_lines(folder: Path) -> str:
    """The end of what a run's program printed, with its errors last."""
    logs = [tail(folder / name, 2000) for name in LOGS if (folder / name).is_file()]
    texts = [log.replace(b"\0", b"").decode(errors="replace") for log in logs]  # also UTF-16
    lines = [line.strip() for text in texts for line in text.splitlines() if line.strip()]
    return " / ".join(line[:_QUOTED_LENGTH] for line in lines[-_QUOTED_LINES:])


def ending(exit_code: int | None) -> str:
    """How a process ended, in words."""
    if exit_code is None:
        return "was killed"
    if exit_code >= _WINDOWS_FAULT:
        return f"ended with the fault 0x{exit_code:X}"
    if exit_code >= 0:
        return f"exited with code {exit_code}"
    names = {number.value: number.name for number in signal.Signals}
    return f"was killed by {names.get(-exit_code, f'signal {-exit_code}')}"
