"""The [simulator] table of a study, and the simulator that it describes."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from doe.errors import suggest
from doe.factors import Factor
from pipelines.campaign.numbers import PATTERN
from pipelines.campaign.outputs import Reading
from pipelines.campaign.user import FunctionSimulator, ProgramSimulator, normal
from pipelines.errors import UsageError
from pipelines.study.section import Section, StudyPath, parse_section
from pipelines.study.toml_files import read_toml
from simulators.protocol import Output, Simulator

Builder = Callable[[dict[str, Any], Path], Simulator]  # from settings and the study's folder

_KINDS = ("name", "function", "command")
_BELONGS_TO = {
    "deterministic": ("function", "command"),
    "version": ("function", "command"),
    "files": ("function", "command"),
    "outputs": ("function", "command", None),
    "template": ("command",),
    "results": ("command",),
    "take": ("command",),
    "readings": ("command",),
    "working_folder": ("function",),
}


Take = Literal["last", "mean", "min", "max"]


class OutputEntry(Section):
    """Where a program's results hold an output: under `name`, or in the group of `pattern`."""

    unit: str = ""
    name: str | None = None
    pattern: str | None = None
    take: Take | None = None

    @model_validator(mode="after")
    def _check_pattern(self) -> Self:
        if self.pattern is None:
            return self
        if self.name is not None:
            raise ValueError("give a name or a pattern, not both")
        try:
            groups = re.compile(self.pattern).groups
        except re.error as error:
            raise ValueError(f"the pattern is no regular expression: {error}") from None
        if groups != 1:
            raise ValueError(r"put one pair of brackets around the number, as in 'COP is (\S+)'")
        return self


class SimulatorSection(Section):
    """A built-in by `name`, a Python `function`, an external `command`, or none for lab work."""

    name: str | None = None
    function: str | None = None
    command: tuple[str, ...] | None = Field(default=None, min_length=1)
    settings: dict[str, Any] = Field(default_factory=dict)
    timeout: float | None = Field(default=None, gt=0, le=1e6)
    retries: int = Field(default=0, ge=0, le=100)
    deterministic: bool = False
    outputs: dict[str, str] = Field(default_factory=dict)
    version: str = Field(default="", coerce_numbers_to_str=True)
    files: tuple[StudyPath, ...] = ()
    template: tuple[StudyPath, ...] = ()
    results: str = "results.json"
    take: Take | None = None
    readings: dict[str, OutputEntry] = Field(default_factory=dict)  # the outputs given as tables
    working_folder: Literal["own", "shared"] | None = None
    _folder: Path = PrivateAttr(default=Path())

    @property
    def by_hand(self) -> bool:
        """Whether there is nothing to run, so that the study gives only a design to fill in."""
        return all(getattr(self, kind) is None for kind in _KINDS)

    @model_validator(mode="before")
    @classmethod
    def _set_readings_apart(cls, table: Any) -> Any:
        outputs = table.get("outputs") if isinstance(table, dict) else None
        if not isinstance(outputs, dict):
            return table
        entries = {name: entry for name, entry in outputs.items() if isinstance(entry, dict)}
        for name, entry in entries.items():
            parse_section(OutputEntry, entry, f"the output {name}")
            if entry.keys() - {"unit"} and "command" not in table:
                raise ValueError(f"the output {name} can have only a unit, as there is no command")
        units = {name: entry.get("unit", "") for name, entry in entries.items()}
        readings = {"readings": entries} if entries and "command" in table else {}
        return table | {"outputs": outputs | units} | readings

    @field_validator("settings", mode="before")
    @classmethod
    def _read_settings(cls, value: Any, info: ValidationInfo) -> Any:
        if not isinstance(value, str | Path):
            return value
        return read_toml(_study_folder(info) / Path(value).expanduser())

    @field_validator("command", mode="before")
    @classmethod
    def _require_list(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError('no shell is used, so give a list, such as ["solver", "-i", "in.txt"]')
        if isinstance(value, list):
            return [str(part) if type(part) in (int, float) else part for part in value]
        return value

    @field_validator("function")
    @classmethod
    def _require_file_and_name(cls, value: str | None) -> str | None:
        if value is not None:
            file, _, name = value.rpartition(":")
            if not (file.endswith(".py") and name.isidentifier()):
                raise ValueError(f'give a file and a function, as in "model.py:run", not {value!r}')
        return value

    @field_validator("files", "template", mode="before")
    @classmethod
    def _allow_one(cls, value: Any) -> Any:
        return [value] if isinstance(value, str | Path) else value

    @field_validator("outputs", mode="before")
    @classmethod
    def _allow_names_alone(cls, value: Any) -> Any:
        names = isinstance(value, list | tuple) and all(isinstance(name, str) for name in value)
        return dict.fromkeys(value, "") if names else value

    @field_validator("results")
    @classmethod
    def _require_own_file(cls, value: str) -> str:
        if Path(value).anchor or ".." in Path(value).parts or value == "input.json":
            raise ValueError("name a new file inside the run's own folder, such as results.csv")
        return value

    @model_validator(mode="after")
    def _check_kind(self, info: ValidationInfo) -> Self:
        kinds = [kind for kind in _KINDS if getattr(self, kind) is not None]
        if len(kinds) > 1:
            raise ValueError(f"give only one of {' and '.join(kinds)}")
        for key, owners in _BELONGS_TO.items():
            if key in self.model_fields_set and next(iter(kinds), None) not in owners:
                needed = " or ".join(filter(None, owners))
                raise ValueError(f"{key} applies only with {needed}. Remove it")
        if info.context:
            self._folder = _study_folder(info)
        return self


def _study_folder(info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ""))


def make_simulator(
    section: SimulatorSection,
    factors: Sequence[Factor] = (),
    further: Mapping[str, Builder] = MappingProxyType({}),
) -> Simulator:
    """The simulator that a study describes.

    Parameters
    ----------
    section : SimulatorSection
    factors : sequence of Factor
        What the study varies. Without them, a function or program gets every column of a table.
    further : mapping
        Built-in simulators beyond the catalogue's, by name.
    """
    if section.by_hand:
        raise UsageError(
            "The study has no simulator. Give [simulator] a name, function or command; or write "
            "the design with `rotasurf design`, fill in the results, and use `rotasurf fit`."
        )
    if section.name is not None:
        return _builtin(section.name, section, factors, further)
    _check_names(section, factors)
    study = normal(section._folder)
    shared: dict[str, Any] = {
        "study": study,
        "factors": tuple(factors),
        "outputs": tuple(Output(name, unit) for name, unit in section.outputs.items()),
        "settings": section.settings,
        "deterministic": section.deterministic,
        "files": tuple(map(normal, section.files)),
        "label": section.version,
        "timeout": section.timeout,
    }
    if section.function:
        path, _, function = section.function.rpartition(":")
        file = normal(study / Path(path).expanduser())
        return FunctionSimulator(
            name=f"{file.name}:{function}",
            file=file,
            function=function,
            working_folder=section.working_folder,
            **shared,
        )
    assert section.command
    program = next((part for part in section.command if part != "{python}"), "python")
    return ProgramSimulator(
        name="python" if program.startswith("-") else Path(program).name,
        command=section.command,
        templates=tuple(map(normal, section.template)),
        results=section.results,
        readings={name: _reading(name, section) for name in section.outputs},
        take=section.take or "",
        **shared,
    )


def _reading(name: str, section: SimulatorSection) -> Reading:
    entry = section.readings.get(name, OutputEntry())
    title = PATTERN + entry.pattern if entry.pattern else entry.name or name
    return Reading(title, entry.take or section.take or "", section.outputs[name])


def _builtin(
    name: str, section: SimulatorSection, factors: Sequence[Factor], further: Mapping[str, Builder]
) -> Simulator:
    from simulators.catalogue import NAMES, simulator_class

    simulator: Simulator
    if name in further:
        simulator = further[name](section.settings, section._folder)
    elif name in NAMES:
        kind, settings = simulator_class(name), dict(section.settings)
        for option, unit in kind.hourly.items():
            if isinstance(file := settings.get(option), str | Path):
                from pipelines.tables.series import read_hourly

                title = settings.pop(f"{option}_column", None)
                path = section._folder / Path(file).expanduser()
                settings[option] = read_hourly(path, option, unit, title)
        simulator = kind(**settings)
    else:
        raise UsageError(f"There is no simulator {name!r}. {suggest(name, [*NAMES, *further])}")
    inputs = [declared.name for declared in simulator.inputs]
    for factor in factors:
        if factor.name not in inputs:
            hint = suggest(factor.name, inputs)
            raise UsageError(f"The simulator {name!r} has no input {factor.name!r}. {hint}")
    return simulator


def _check_names(section: SimulatorSection, factors: Sequence[Factor]) -> None:
    names = [factor.name for factor in factors]
    for name in names:
        if name in section.settings or name in section.outputs:
            other = "a setting" if name in section.settings else "an output"
            raise UsageError(f"{name!r} is both a factor and {other}. Rename or remove one.")
    reserved = ("status", "python", "study") if section.command else ("status",)
    for name in (*names, *section.outputs):
        if name in reserved:
            raise UsageError(f"The name {name!r} is taken by rotasurf. Choose another.")
