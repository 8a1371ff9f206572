"""What a study found, and the folder that takes it."""

import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from pipelines.desiccant.control import ControlResult
from pipelines.desiccant.study import DesiccantStudy
from pipelines.folder import (
    REPORT,
    REPORT_FILES,
    SURROGATE,
    Content,
    save,
    stale_warning,
    write_files,
)
from pipelines.stages.optimize import Solve, find_optima
from pipelines.study.plan import Plan
from pipelines.workflow.augment import keep_first_table
from pipelines.workflow.export import export_all
from reports.chapter import Chapter
from reports.display import Reportable
from simulators.protocol import usable
from surrogates.surrogate import Surrogate

DESIGN, RUNS, SETPOINTS = "design.csv", "runs.csv", "setpoints.json"


@dataclass(frozen=True, repr=False, eq=False)
class RunResult(Reportable):
    """What a study found.

    Attributes
    ----------
    stages : mapping of str to result
        Those that ran, of "control", "optimize", "season", "surrogate", "design" and "export".
    surrogate : Surrogate or None
    report : Path

    Examples
    --------
    >>> from pipelines import run
    >>> list(run("lab", "lab").stages)
    ['design']
    """

    stages: Mapping[str, Reportable]
    surrogate: Surrogate | None
    report: Path

    @property
    def succeeded(self) -> bool:
        """False if the tolerance or a constraint is not met. The warnings say which."""
        return all(getattr(stage, "succeeded", True) for stage in self.stages.values())

    def chapters(self) -> list[Chapter]:
        return self._chapters

    @cached_property
    def _chapters(self) -> list[Chapter]:
        return [chapter for stage in self.stages.values() for chapter in stage.chapters()]

    def summary(self) -> dict[str, Any]:
        return {k: v for stage in self.stages.values() for k, v in stage.summary().items()}

    def tables(self) -> dict[str, pd.DataFrame]:
        return {k: v for stage in self.stages.values() for k, v in stage.tables().items()}


def result_files(study: DesiccantStudy) -> Iterator[str]:
    """The files that the study's stages may write, besides its design and runs."""
    yield from REPORT_FILES
    if study.factors:
        yield from (SURROGATE, "coefficients.csv")
    if study.optimize:
        yield from ("optima.csv", "pareto.csv")
    if study.season:
        yield from ("hourly.csv", "comparison.csv")
    if study.control:
        yield from (SETPOINTS, "control.csv", "control_hourly.csv")
    if study.export:
        yield from (f"export/{name}" for name in study.export.file_names())


def design_file(planned: Plan) -> bytes:
    with TemporaryDirectory() as place:
        planned.write(Path(place, DESIGN))
        return Path(place, DESIGN).read_bytes()


def keep_failures(study: DesiccantStudy, runs: pd.DataFrame, folder: Path, force: bool) -> None:
    """The reasons why runs failed must outlast a fit that refuses."""
    written = {} if usable(runs["status"]).all() else {RUNS: runs}
    if written:
        keep_first_table(study, folder)
        write_files(folder, written, force=force)
    if stale := stale_warning(folder, written):
        warnings.warn(stale, stacklevel=3)


def uses(study: DesiccantStudy, surrogate: Surrogate, solve: Solve | None) -> dict[str, Reportable]:
    """The stages that put the surrogate to work. They answer the user's question, so come first."""
    stages: dict[str, Reportable] = {}
    if study.optimize:
        stages["optimize"] = find_optima(study.optimize, surrogate, solve, study.seed)
    return stages | study.plant_stages(surrogate)


def saved(
    study: DesiccantStudy,
    folder: Path,
    stages: dict[str, Reportable],
    surrogate: Surrogate | None,
    force: bool,
    files: Mapping[str, Content] | None = None,
    inputs: Collection[Path] = (),
) -> RunResult:
    files, deployed = dict(files or {}), surrogate
    if isinstance(control := stages.get("control"), ControlResult):
        deployed = files[SETPOINTS] = control.surrogate
    if study.export and deployed:
        with TemporaryDirectory() as place:
            export = export_all(deployed, study.export, Path(place, "export"))
            names = {to: [p.relative_to(place) for p in ps] for to, ps in export.files.items()}
            files |= {
                n.as_posix(): Path(place, n).read_bytes() for ns in names.values() for n in ns
            }
        paths = {to: tuple(folder / name for name in each) for to, each in names.items()}
        stages["export"] = replace(export, files=paths, _shown_from=folder)
    result = RunResult(stages, surrogate, folder / REPORT)
    keep_first_table(study, folder)
    inputs = [*inputs, *filter(None, (study.design.augment, study.design.points))]
    save(folder, study.title, result, surrogate=surrogate, files=files, inputs=inputs, force=force)
    return result
