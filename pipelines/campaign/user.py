"""A user's function or program, with the `Simulator` protocol."""

import hashlib
import json
import os
import re
import shutil
import sys
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from doe.factors import Factor
from pipelines.campaign.campaign import Campaign
from pipelines.campaign.function import FunctionJob, Inspection
from pipelines.campaign.numbers import PATTERN
from pipelines.campaign.outputs import Reading, Selection
from pipelines.campaign.program import INPUT, LOGS, ProgramJob
from pipelines.campaign.solver import unloadable
from pipelines.campaign.sources import Sources, place_in_run, with_local_imports
from pipelines.campaign.template import decode, fill, names_used
from pipelines.campaign.worker import RunError, Worker
from pipelines.errors import UsageError
from simulators.protocol import Input, Output


@dataclass(kw_only=True)
class UserSimulator(ABC):
    """What functions and programs share. `study` is the study's folder; `label` its `version`."""

    name: str
    study: Path
    factors: Sequence[Factor]
    outputs: Sequence[Output]
    settings: Mapping[str, Any]
    deterministic: bool
    files: Sequence[Path]
    label: str
    timeout: float | None
    _job: FunctionJob | ProgramJob | None = field(default=None, init=False, repr=False)

    @property
    def inputs(self) -> Sequence[Input]:
        return [Input(f.name, f.unit, levels=f.levels) for f in self.factors]

    @property
    def version(self) -> str:
        return self._digest(None)

    def former_versions(self) -> list[str]:
        """Those of release 0.1.0, in which the outputs counted. Some may have been added since."""
        units = [(output.name, output.unit) for output in self.outputs]
        return [self._digest(sorted(units[:n])) for n in range(bool(units), len(units) + 1)]

    def _digest(self, units: list[tuple[str, str]] | None) -> str:
        parts = self.label, units, self._recipe(), self.job().sources.fingerprint()
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]

    def selection(self) -> Selection:
        """How the outputs are found among a run's numbers."""
        return Selection({output.name: Reading(output.name) for output in self.outputs})

    def job(self) -> FunctionJob | ProgramJob:
        """The simulator as its files are now."""
        if self._job is None or self._job.sources.changed():
            self._job = self._new_job()
        return self._job

    @abstractmethod
    def _new_job(self) -> FunctionJob | ProgramJob: ...

    @abstractmethod
    def _recipe(self) -> list[str]:
        """What the results depend on, besides files and settings."""

    def check(self, points: pd.DataFrame) -> pd.Series:
        reasons = np.full(len(points), "", dtype=object)
        for factor in self.factors:
            if factor.name not in points:
                raise UsageError(f"The points have no column {factor.name!r}.")
            values = points[factor.name]
            if factor.levels:
                unknown = ~values.astype(str).isin(factor.levels)
                reasons[unknown] = f"{factor.name} must be one of {', '.join(factor.levels)}"
            elif factor.integer:
                reasons[values % 1 != 0] = f"{factor.name} is not a whole number"
        for name in [factor.name for factor in self.factors] or points.columns:
            unusable = points[name].isna() | points[name].isin([np.inf, -np.inf])
            reasons[unusable] = f"{name} is blank or not a finite number"
        return pd.Series(reasons, index=points.index)

    def typed(self, points: pd.DataFrame) -> pd.DataFrame:
        """Checked points, with integer factors as integers."""
        return points.astype({factor.name: "int64" for factor in self.factors if factor.integer})

    def simulate(self, points: pd.DataFrame) -> pd.DataFrame:
        with Campaign(self) as campaign:
            table = campaign.run(points[[f.name for f in self.factors] or points.columns])
        return table.drop(columns=[name for name in points if name in table and name != "status"])

    def _data_files(self) -> set[Path]:
        """Those listed in `files`, and those that a setting names."""
        found = set()
        for path in map(normal, self.files):
            if not path.exists():
                raise UsageError(f"[simulator] files: {path} does not exist.")
            found |= {path} if path.is_file() else set(filter(_is_source, path.rglob("*")))
        named = [self._file_named(text) for text in self.settings.values() if isinstance(text, str)]
        return found | {path for path in named if path and _is_source(path)}

    def _file_named(self, text: str) -> Path | None:
        path = normal(self.study / text)
        return path if os.path.isfile(path) else None  # noqa: PTH113 (any text may come here)


def normal(path: Path) -> Path:
    """An absolute path without "..". Links stay, as a virtual environment's python is one."""
    return Path(os.path.normpath(path.absolute()))


def _is_source(path: Path) -> bool:
    return path.is_file() and path.suffix not in (".log", ".pyc")


@dataclass(kw_only=True)
class FunctionSimulator(UserSimulator):
    """A function in a Python file, which takes keywords and returns a dict."""

    file: Path
    function: str
    working_folder: str | None

    def __post_init__(self) -> None:
        if not self.file.is_file():
            raise UsageError(f"[simulator] function: {self.file} does not exist.")

    def _recipe(self) -> list[str]:
        return [self.function]

    def _new_job(self) -> FunctionJob:
        near = self.file.anchor == self.study.anchor
        root = Path(os.path.commonpath([self.study, self.file])) if near else self.file.parent
        job = FunctionJob(self.file, self.function, self.study, self.settings, Sources(root, []))
        # Importing finds modules wherever they are; reading finds those imported only in a run.
        code = with_local_imports([self.file, *self._imported_by(job)], self.file.parent)
        data = self._data_files()
        return replace(
            job,
            sources=Sources(root, code | data),
            working_folder=self.working_folder,
            copies=tuple(sorted(data)),
        )

    def _imported_by(self, job: FunctionJob) -> list[Path]:
        worker = Worker(Path(os.devnull))
        try:
            worker.load(Inspection(job, tuple(f.name for f in self.factors)), self.timeout)
            return worker.ask((), None)
        except RunError as error:
            raise unloadable(self.name, error) from None
        finally:
            worker.close()


def _require_script(command: Sequence[str | Path], templates: Collection[str], study: Path) -> None:
    """A misspelt script would otherwise fail every run."""
    match command:
        case ["{python}", str(script), *_] if re.fullmatch(r"[^-{][^{]*\.py", script):
            if Path(script).name not in templates:
                raise UsageError(f"[simulator] command: {study / script} does not exist.")


@dataclass(kw_only=True)
class ProgramSimulator(UserSimulator):
    """An external program, which reads arguments or filled-in templates and writes `results`."""

    command: Sequence[str]
    templates: Sequence[Path]
    results: str
    readings: Mapping[str, Reading]
    take: str

    def selection(self) -> Selection:
        titled = bool(self.readings) or not self.results.lower().endswith(".json")
        return Selection(self.readings, self.take, titled)

    def _recipe(self) -> list[str]:
        return [*self.command, self.results, *(template.name for template in self.templates)]

    def _new_job(self) -> ProgramJob:
        command = [self._argument(part) for part in self.command]
        files = {part for part in command if isinstance(part, Path)}
        files |= self._executable(command[0])
        templates = self._read_templates()
        _require_script(command, templates, self.study)
        for text in [*self.command, *(text for text, _ in templates.values())]:
            files |= self._files_in_study(text)
        for script in [path for path in files if path.suffix == ".py"]:
            files |= with_local_imports([script], script.parent)
        files = {*filter(_is_source, files), *map(normal, self.templates), *self._data_files()}
        titles = [reading.title for reading in self.readings.values()]
        # Results that lie about from an earlier run would pass for those of every run.
        reserved = {Path(name) for name in (self.results, *LOGS)}
        job = ProgramJob(
            command=tuple(command),
            templates=templates,
            results=self.results,
            patterns=tuple(t.removeprefix(PATTERN) for t in titles if t.startswith(PATTERN)),
            study=self.study,
            settings=self.settings,
            sources=Sources(self.study, files),
            copies=tuple(
                path
                for path in sorted(self._data_files())
                if place_in_run(path, self.study) not in reserved
            ),
        )
        if self.factors:
            self._check_placeholders(job)
        return job

    def _argument(self, text: str) -> str | Path:
        """A file beside the study needs its whole path, since the program runs elsewhere."""
        of_the_run = {INPUT, *LOGS, self.results, *(path.name for path in self.templates)}
        if Path(text) in map(Path, of_the_run):
            return text
        return self._file_named(text) or text

    def _files_in_study(self, text: str) -> set[Path]:
        names = re.findall(r"\{study\}[/\\]([^\s\"',;]+)", text)
        names += re.findall(r"\{study\}[/\\]([^\"',;\r\n]+)", text)  # with spaces
        return {path for name in names if (path := self._file_named(name))}

    def _executable(self, program: str | Path) -> set[Path]:
        if isinstance(program, str) and "{" in program:
            return set()
        found = shutil.which(program)
        if found and _can_start(Path(found)):
            return {normal(Path(found))}
        if found or isinstance(program, Path):
            raise UsageError(
                f"[simulator] command: {program} is not executable. Make it so, or put its "
                'interpreter first, as in ["{python}", "solver.py"].'
            )
        raise UsageError(
            f"[simulator] command: there is no program {program!r}, on the PATH or in {self.study}."
            " Give the program and each of its arguments as separate items."
        )

    def _read_templates(self) -> dict[str, tuple[str, str]]:
        templates: dict[str, tuple[str, str]] = {}
        for path in self.templates:
            if not path.is_file():
                raise UsageError(f"[simulator] template: {path} does not exist.")
            if path.name in (*templates, *LOGS, self.results):
                raise UsageError(
                    f"[simulator] template: a run's folder has another {path.name}. Rename one."
                )
            try:
                templates[path.name] = decode(path.read_bytes())
            except UnicodeError as error:
                raise UsageError(f"[simulator] template: {path} is damaged: {error}.") from None
        return templates

    def _check_placeholders(self, job: ProgramJob) -> None:
        sample = {
            f.name: f.levels[0] if f.levels else int(f.low) if f.integer else float(f.low)
            for f in self.factors
        }
        values = job.values(sample)
        texts = [(name, text) for name, (text, _) in job.templates.items()]
        texts += [("[simulator] command", part) for part in self.command]
        used: set[str] = set()
        for where, text in texts:
            used |= names_used(text, values, where)
            fill(text, values)
        # With no template and no factor among its arguments, a program reads input.json.
        reads_all = INPUT not in job.templates and INPUT in self.command
        if (job.templates or used & sample.keys()) and not reads_all:
            for name in sample:
                if name not in used:
                    raise UsageError(
                        f"The factor {name!r} never reaches the program. "
                        f"Put {{{name}}} in the template or the command."
                    )


def _can_start(program: Path) -> bool:
    """On Windows every file counts as executable, but only binaries and batch files start."""
    if sys.platform != "win32" or program.suffix.lower() in (".exe", ".com", ".bat", ".cmd"):
        return True
    with program.open("rb") as file:
        return file.read(2) == b"MZ"
