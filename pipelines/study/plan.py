"""From a study to its simulator and design. Nothing is solved, so mistakes cost no runs."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from doe.assembly import require_free_names
from doe.coding import range_coding
from doe.constraints import Space
from doe.design import Design
from doe.errors import DesignError
from doe.factors import Factor
from doe.options import SCREENING
from pipelines.errors import UsageError, as_usage_error
from pipelines.study.design import build_design
from pipelines.study.file import Study
from pipelines.tables import read_table, write_table
from reports.chapter import Chapter
from reports.design import alias_text, design_chapter
from reports.display import Reportable, plain_text
from simulators.protocol import Simulator
from surrogates.errors import ModelError


@dataclass(frozen=True, repr=False, eq=False)
class Plan(Reportable):
    """A study's design, which prints its quality.

    Attributes
    ----------
    study : Study
    simulator : Simulator or None
        None for lab work.
    design : Design

    Examples
    --------
    >>> from pipelines import plan
    >>> plan("lab").table.shape
    (20, 7)
    """

    study: Study
    simulator: Simulator | None
    design: Design

    @property
    def table(self) -> pd.DataFrame:
        """The runs in order. For lab work they are numbered, with a blank column an output."""
        points = self.design.points
        if self.simulator:
            return points
        blanks = dict.fromkeys(self.study.simulator.outputs, np.nan)
        if self.study.optimize and self.study.optimize.budget:
            blanks["status"] = np.nan
        return pd.DataFrame({"run": np.arange(1, len(points) + 1), **points, **blanks})

    def write(self, path: str | Path) -> None:
        """Write `table` as CSV, TSV or xlsx, but never over results that were filled in."""
        if filled := self.filled_columns(Path(path)):
            raise UsageError(f"{path} holds values of {filled[0]}. Write to another file.")
        units = {f.name: f.unit for f in self.design.factors} | self.study.simulator.outputs
        write_table(self.table, path, None if self.simulator else units)

    def filled_columns(self, path: Path) -> list[str]:
        """The columns of an existing table that are no part of the design and hold values."""
        if not path.is_file() or not path.stat().st_size:
            return []
        table = read_table(path)
        ours = {"run", "block", "region", *self.design.points}
        return [name for name in table if name not in ours and table[name].notna().any()]

    def chapters(self) -> list[Chapter]:
        return [design_chapter(self.design)]

    def __repr__(self) -> str:
        return alias_text(self.design) + plain_text(self.chapters())


def make_plan(study: Study, earlier: bool = False) -> Plan:
    """The runs that a study asks for, checked but not solved. `earlier` is as for `assemble`."""
    if not study.factors:
        raise UsageError("The study has no [factors], so there is no design to make.")
    simulator, factors = study.simulator_and_factors()
    if study.optimize and study.optimize.budget and "design" not in study.model_fields_set:
        return Plan(study, simulator, _first_runs(study, simulator, factors))
    section, model = study.design, study.surrogate
    # Screening promises the main effects. The fit adds what else the runs can bear.
    screens = section.kind in SCREENING or (section.kind, section.levels) == ("factorial", 2)
    build = partial(
        build_design,
        section,
        factors,
        constraints=study.constraints,
        seed=study.seed,
        terms=model.terms,
        earlier=earlier,
        check=simulator.check if simulator else None,
    )
    own_degree = "degree" in model.model_fields_set
    try:
        design = build(degree=1 if screens and not own_degree else model.degree)
    except DesignError:
        # The other kinds of model learn from fewer scattered runs than a quadratic has terms.
        scattered = section.points or (
            section.runs and section.kind in ("sobol", "latin-hypercube")
        )
        if own_degree or not scattered or model.kind in ("polynomial", "piecewise"):
            raise
        design = build(degree=1)
    return Plan(study, simulator, design)


def _first_runs(study: Study, simulator: Simulator | None, factors: tuple[Factor, ...]) -> Design:
    """The evenly spread runs with which a search within a budget begins."""
    from surrogates.optimization.bayesian import first_runs, propose

    assert study.optimize and study.optimize.budget
    require_free_names(factors)
    accept = (lambda points: np.asarray(simulator.check(points) == "")) if simulator else None
    space, budget = Space(factors, study.constraints, accept), study.optimize.budget
    with as_usage_error(ModelError, "[optimize]: "):
        quest = study.optimize.quest(factors, study.constraints, space.accept)
    none = pd.DataFrame(columns=[factor.name for factor in factors])
    points = propose(quest, none, first_runs(len(quest.domain.free), budget), budget, study.seed)
    if points.empty:
        raise UsageError("No point in the factors' ranges is allowed. Check the constraints.")
    what = f"spread of first runs, in a search of {budget} at most"
    return Design(factors, points, (factors,), (range_coding(factors),), 0, what, study.constraints)
