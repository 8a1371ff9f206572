"""The [surrogate] stage: fit the design's runs, add runs if a tolerance asks, and validate."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from doe.design import Design, listed
from doe.factors import Factor
from pipelines.errors import UsageError
from pipelines.progress import progress
from pipelines.stages.fit import DesignFit, analyse_design
from pipelines.stages.surrogate.budget import plan_budget
from pipelines.stages.surrogate.result import SurrogateResult
from pipelines.stages.surrogate.task import make_task, succeeded
from pipelines.study.surrogate import SurrogateSection, require_outputs
from simulators.base import BuiltinSimulator
from simulators.protocol import Simulator, usable
from surrogates.adaptive.sampling import Sampler, Solve
from surrogates.adaptive.task import Task
from surrogates.adaptive.tolerance import ToleranceSearch, ValidatedFit
from surrogates.blending import blend
from surrogates.errors import ModelError
from surrogates.models import Model
from surrogates.validation import validate

_FEW_VALIDATION_RUNS = 30


def check_surrogate(
    section: SurrogateSection, simulator: Simulator, design: Design | None = None
) -> None:
    """Raise UsageError if the section asks for what cannot be given. Nothing is run."""
    if simulator.outputs:
        require_outputs(section, [output.name for output in simulator.outputs])
    if design is not None:
        if section.jumps and len(design.regions) == 1:
            raise UsageError("[surrogate] jumps needs [design] split, to say where they are.")
        plan_budget(section, simulator, design)
        make_task(simulator, design, section.response_names(simulator), section.conserve)


def build_surrogate(
    section: SurrogateSection,
    simulator: Simulator,
    design: Design,
    runs: pd.DataFrame,
    solve: Solve,
    *,
    seed: int = 0,
) -> SurrogateResult:
    """Fit a surrogate, and measure its error on runs that served neither to fit nor to choose it.

    Parameters
    ----------
    section : SurrogateSection
    simulator : Simulator
    design : Design
    runs : DataFrame
        The design's points with their outputs and `status`, row for row.
    solve : callable
        Turns further points into such a table, as `Campaign.run` does.
    seed : int
        The same seed asks for the same points, so a campaign's store answers a repeated call.
    """
    budget = plan_budget(section, simulator, design)
    names, warnings = _response_names(section, simulator, design, runs)
    task = make_task(simulator, design, names, section.conserve)
    sampler = Sampler(
        solve,
        task.factors,
        task.constraints,
        runs,
        accept=lambda points: (simulator.check(points) == "").to_numpy(),
        deterministic=simulator.deterministic,
        seed=seed,
    )
    try:
        design_fit = analyse_design(
            design, runs, task.fitted, **section.polynomial, deterministic=simulator.deterministic
        )
    except ModelError as error:
        if section.transform or (not section.tolerance and section.kind == "polynomial"):
            raise
        design_fit = None
        warnings.append(f"The design's own polynomial is left out. {error}")
    if design_fit:  # which has settled each transform
        scaled = design_fit.responses
        task = replace(task, responses=tuple(scaled.get(r.name, r) for r in task.responses))
    start, choice = _design_model(section, design, design_fit), None
    if section.tolerance:
        fit = ToleranceSearch(
            task,
            sampler,
            section.tolerance,
            budget,
            runs,
            model=section.model,
            degree=section.degree,
            seed=seed,
            announce=partial(progress, total=None),
        ).run(start)
    else:
        if section.kind == "auto" or not (start or budget.validation):
            surrogate, choice = task.chosen(section.kind, runs, degree=section.degree, seed=seed)
        else:
            surrogate = task.surrogate(start or _named_model(section, task, runs, seed))
        fresh = sampler.run(sampler.even(budget.validation))
        fitted = succeeded(runs).drop_duplicates([*names, *(f.name for f in task.factors)])
        if len(succeeded(fresh)) or not choice:
            surrogate = validate(surrogate, succeeded(fresh))
        fit = ValidatedFit(surrogate, runs, fitted, fresh)
    if design_fit and fit.surrogate.model is not start:
        design_fit = design_fit.superseded()
    warnings += _run_warnings(fit, len(runs), task)
    warnings = [*filter(None, [fit.shortfall]), *warnings]
    return SurrogateResult(fit, design_fit, start, section.tolerance, warnings, choice)


def _response_names(
    section: SurrogateSection, simulator: Simulator, design: Design, runs: pd.DataFrame
) -> tuple[list[str], list[str]]:
    """The outputs to model, and a warning if some are passed over."""
    good = succeeded(runs)
    if good.empty:
        reason = str(runs["status"].iloc[0]).rstrip(".")
        raise ModelError(f"All {len(runs)} runs failed, so nothing can be fitted. Run 1: {reason}.")
    # A user's simulator need not declare its outputs.
    outputs = [name for name in runs.columns if name not in design.points and name != "status"]
    if not outputs:
        raise UsageError(f"{simulator.name} gave no outputs. Let it return one or more numbers.")
    require_outputs(section, outputs)
    names = section.response_names(simulator) or [n for n in outputs if n != section.weights]
    if section.responses or section.tolerance:
        return names, []
    # What was not asked for by name must not stop the others from being fitted.
    # A built-in simulator leaves a gap only where the output has no meaning.
    needed = 1 if isinstance(simulator, BuiltinSimulator) else 0.5
    sparse = [name for name in names if good[name].notna().mean() < needed]
    if not sparse or sparse == names:
        return names, []
    warning = (
        f"The surrogate leaves out {listed(sparse)}, which some runs lack. "
        "Name the outputs that you need in [surrogate] responses."
    )
    return [name for name in names if name not in sparse], [warning]


def _design_model(section: SurrogateSection, design: Design, fit: DesignFit | None) -> Model | None:
    """The design's polynomials as one model, if that is of a kind that the section allows."""
    if fit is None:
        return None
    if len(design.regions) == 1:
        return fit.models[0] if section.model in ("auto", "polynomial") else None
    allowed = section.model in ("auto", "polynomial", "piecewise")
    return blend(design.factors, design.regions, fit.models, section.jumps) if allowed else None


def _named_model(section: SurrogateSection, task: Task, runs: pd.DataFrame, seed: int) -> Model:
    """A model of the kind that the section names, from the design's runs alone."""
    from surrogates.training.choosing import train

    return train(section.model, task.factors, *task.arrays(runs), degree=section.degree, seed=seed)


def _run_warnings(fit: ValidatedFit, design_runs: int, task: Task) -> list[str]:
    """What the runs beyond the design leave in doubt."""
    warnings = []
    for runs, whose in (
        (fit.runs.iloc[design_runs:], "added runs"),
        (fit.selection_runs, "selection runs"),
        (fit.validation_runs, "validation runs"),
    ):
        warnings += _describe_failures(runs, task.factors, whose)
    count = len(succeeded(fit.validation_runs))
    if not fit.surrogate.validation:
        warnings.append("No fresh run checked the surrogate, so its error is unknown.")
    elif 0 < count < _FEW_VALIDATION_RUNS:
        warnings.append(
            f"Few fresh runs checked the surrogate: a further one has one chance in {count + 1} "
            "of a larger error. Raise [surrogate] validation_runs to know more."
        )
    return warnings


def _describe_failures(runs: pd.DataFrame, factors: Sequence[Factor], whose: str) -> list[str]:
    """A sentence that names the failed runs, if there are any. Runs count from 1."""
    failed = np.flatnonzero(~usable(runs["status"]))
    if not len(failed):
        return []
    first = runs.iloc[failed[0]]
    place = ", ".join(f"{f.name} = {first[f.name]:{'' if f.levels else '.4g'}}" for f in factors)
    return [
        f"{len(failed)} of {len(runs)} {whose} failed and are left out: number "
        f"{listed([str(row + 1) for row in failed])}. The first, at {place}: "
        f"{str(first['status']).rstrip('.')}."
    ]
