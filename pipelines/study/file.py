"""The study file: what to vary, what to run, and what to make of the results."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, StrictInt, model_validator

from doe.errors import suggest
from doe.factors import Factor
from doe.limits import MAX_FACTORS, require_at_most
from pipelines.errors import UsageError
from pipelines.examples import STUDY, example_study, list_examples
from pipelines.study.design import DesignSection
from pipelines.study.export import ExportSection
from pipelines.study.factors import FactorEntry, fitted_to, make_factors
from pipelines.study.optimize import OptimizeSection
from pipelines.study.section import Section, parse_section
from pipelines.study.simulator import SimulatorSection, make_simulator
from pipelines.study.surrogate import SurrogateSection
from pipelines.study.toml_files import read_toml
from simulators.protocol import Simulator

FORMAT_VERSION = 1


class Study(Section):
    """The general tables of a study file. A subclass may add its own."""

    format_version: Literal[1] = 1
    title: str = "Study"
    seed: StrictInt = Field(default=0, ge=0, lt=2**31)
    constraints: tuple[str, ...] = ()
    simulator: SimulatorSection = Field(default_factory=SimulatorSection)
    factors: dict[str, FactorEntry] = Field(default_factory=dict)
    design: DesignSection = Field(default_factory=DesignSection)
    surrogate: SurrogateSection = Field(default_factory=SurrogateSection)
    optimize: OptimizeSection | None = None
    export: ExportSection | None = None

    @property
    def _needs_factors(self) -> bool:
        return True

    def simulator_and_factors(self) -> tuple[Simulator | None, tuple[Factor, ...]]:
        """The simulator, or None for lab work, and the factors with its units."""
        factors = self._factors()
        if self.simulator.by_hand:
            return None, factors
        simulator = self._simulator(factors)
        return simulator, fitted_to(factors, simulator.inputs)

    def _factors(self) -> tuple[Factor, ...]:
        return make_factors(self.factors, {})

    def _simulator(self, factors: tuple[Factor, ...]) -> Simulator:
        return make_simulator(self.simulator, factors)

    @model_validator(mode="after")
    def _stages_have_what_they_need(self) -> Self:
        require_at_most(len(self.factors), MAX_FACTORS, "factors", "Hold some of them fixed.")
        if not self.factors and self._needs_factors:
            raise ValueError("add [factors], with a line such as speed = [4, 14]")
        if twice := [name for name in self.factors if name in self.simulator.settings]:
            raise ValueError(f"{twice[0]!r} is both a factor and a setting. Remove one")
        idle = self.surrogate.model_fields_set - {"responses", "model", "degree", "conserve"}
        if self.optimize and self.optimize.budget and idle:
            raise ValueError(
                f"[optimize] budget spends every run on the optimum, so [surrogate] {min(idle)} "
                "cannot apply. Remove one of them"
            )
        return self


StudyType = TypeVar("StudyType", bound=Study)


def read_study(kind: type[StudyType], source: str | Path | Mapping[str, Any]) -> StudyType:
    """A study from a file, a folder that holds one, an example's name, or its tables as dicts."""
    if isinstance(source, Mapping):
        return parse_section(kind, dict(source), "The study", Path.cwd())
    path = _find(Path(source))
    if path.suffix == ".json":
        raise UsageError(
            f"{path} is not a study, which is a TOML file. To search a saved surrogate, call "
            "pipelines.optimize in Python."
        )
    table = read_toml(path)
    version = table.get("format_version", FORMAT_VERSION)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise UsageError(
            f"{path} has format {version}, which is newer than the format {FORMAT_VERSION} that "
            "this rotasurf reads. Upgrade rotasurf to open it."
        )
    folder = path.absolute().parent
    table.setdefault("title", folder.name if path.name == STUDY else path.stem)
    return parse_section(kind, table, str(path), folder)


def _find(path: Path) -> Path:
    if path.is_dir() and (path / STUDY).exists():
        return path / STUDY
    if path.exists() and not path.is_dir():
        return path
    if str(path) in (examples := list_examples()):
        return example_study(str(path))
    named = not path.suffix and len(path.parts) == 1
    hint = suggest(str(path), examples) if named else "Check the path, or try `rotasurf init`."
    raise UsageError(f"There is no study file or example {str(path)!r}. {hint}")
