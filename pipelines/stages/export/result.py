"""What an export wrote, and how far it departs from the surrogate."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.study.export import FORMATS
from reports.chapter import Block, Chapter, Table
from reports.display import Reportable
from surrogates.surrogate import Validation


@dataclass(frozen=True)
class Refit:
    """Another tool's own equations, refitted: their text, and their error by response."""

    text: str
    errors: dict[str, Validation]
    warnings: list[str]


@dataclass(frozen=True, repr=False)
class Export(Reportable):
    """The outcome of `export` or `export_all`.

    Attributes
    ----------
    files : mapping
        The files written, by format.
    float_bounds : mapping
        For an export in float, the most that rounding adds to each response [its unit].
    refit_errors : mapping
        For EnergyPlus, the refit's error against the wheel's solver, by response [K, g/kg].
    warnings : tuple of str
    """

    files: Mapping[str, tuple[Path, ...]]
    float_bounds: Mapping[str, float]
    refit_errors: Mapping[str, Validation]
    warnings: tuple[str, ...]
    _shown_from: Path | None = None  # a run's report names files from its own folder

    def chapters(self) -> list[Chapter]:
        if not self.files:
            return []
        shown = self._shown()
        answers = [f"Wrote {', '.join(path for paths in shown.values() for path in paths)}."]
        if self.float_bounds:
            bounds = (f"{bound:g} to {name}" for name, bound in self.float_bounds.items())
            answers.append(f"Computing in float adds at most {', '.join(bounds)}.")
        if self.refit_errors:
            temperature, humidity = self.refit_errors.values()
            answers.append(
                "EnergyPlus's equations miss the solver's process outlet by up to "
                f"{temperature.max_error:.2f} K and {humidity.max_error:.2f} g/kg (RMS "
                f"{temperature.rms_error:.2f} K and {humidity.rms_error:.2f} g/kg, "
                f"{temperature.points} fresh runs)."
            )
        rows = [(to, FORMATS[to].purpose, ", ".join(paths)) for to, paths in shown.items()]
        table = pd.DataFrame(rows, columns=["Format", "What", "Files"])
        blocks: list[Block] = [Table("Each export describes its own inputs and outputs.", table)]
        return [Chapter("Exports", answers, self.warnings, blocks)]

    def summary(self) -> dict[str, Any]:
        errors = {name: error.model_dump() for name, error in self.refit_errors.items()}
        return {
            "export": {
                "files": self._shown(),
                "float_bounds": dict(self.float_bounds),
                "refit_errors": errors,
            }
        }

    def _shown(self) -> dict[str, list[str]]:
        base = self._shown_from
        return {
            to: [path.relative_to(base).as_posix() if base else str(path) for path in paths]
            for to, paths in self.files.items()
        }
