"""The chapters on a surrogate: how far it can be trusted, and what it says."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from doe.errors import DesignError
from doe.factors import Factor, to_numbers
from doe.mixture import mixture_of
from doe.sampling import space_filling
from reports.chapter import Block, Chapter, Chart, Table
from reports.choice import choice_answers, choice_table
from reports.surrogate_figures import (
    MAX_MARKERS,
    difference_unit,
    parity_figure,
    slice_figure,
    sobol_figure,
    ternary_figure,
)
from surrogates.ranges import scattered
from surrogates.sensitivity import sobol_indices
from surrogates.surrogate import Response, Surrogate
from surrogates.validation import errors

if TYPE_CHECKING:
    from surrogates.training.choosing import Choice

_DRAWN = (2, 4)  # responses that get figures, the more if they have a tolerance; tables hold all
_MAX_QUOTED = 2  # responses whose errors the answer gives


def surrogate_chapters(
    surrogate: Surrogate,
    runs: pd.DataFrame,
    fresh_runs: pd.DataFrame | None = None,
    *,
    tolerance: Mapping[str, float] | None = None,
    met: bool = False,
    attempts: pd.DataFrame | None = None,
    choice: "Choice | None" = None,
    warnings: Sequence[str] = (),
    shape: bool = True,
) -> list[Chapter]:
    """A chapter on the surrogate's accuracy, and one on its shape.

    Parameters
    ----------
    surrogate : Surrogate
    runs : DataFrame
        The runs that it was fitted to.
    fresh_runs : DataFrame, optional
        Runs that it was not fitted to. A lab table has none.
    tolerance : mapping, optional
        The worst error that was asked for [each response's unit].
    met : bool
        Whether the tolerance is met.
    attempts : DataFrame, optional
        The models that were tried on the way.
    choice : Choice, optional
        What cross-validation found.
    warnings : sequence of str
    shape : bool
        Whether to add the second chapter.
    """
    tolerance = tolerance or {}
    drawn = _ranked(surrogate, tolerance)[: np.clip(len(tolerance), *_DRAWN)]
    fresh = fresh_runs is not None and len(fresh_runs) > 0
    compared = fresh_runs if fresh and fresh_runs is not None else runs
    blocks: list[Block] = [_error_table(surrogate, tolerance)] if surrogate.validation else []
    blocks += _parity_charts(surrogate, drawn, compared, fresh, tolerance)
    if attempts is not None and len(attempts):
        caption = (
            "The models tried, each with its worst error on the runs that served to fit and choose "
            "it, as a multiple of the tolerance. Those are not the fresh runs above."
        )
        blocks.append(Table(caption, attempts))
    answers = accuracy_answers(surrogate, len(runs), tolerance, met)
    if choice:
        answers[1:1] = choice_answers(surrogate, choice)
        blocks.append(choice_table(surrogate, choice))
    accuracy = Chapter("Accuracy of the surrogate", answers, warnings, blocks)
    return [accuracy, _shape_chapter(surrogate, drawn, runs)] if shape else [accuracy]


def _ranked(surrogate: Surrogate, tolerance: Mapping[str, float]) -> list[Response]:
    """The responses, those with a tolerance first."""
    return sorted(surrogate.responses, key=lambda response: response.name not in tolerance)


def accuracy_answers(
    surrogate: Surrogate, runs: int, tolerance: Mapping[str, float], met: bool
) -> list[str]:
    """What the surrogate is and how far it errs, given the number of runs that it was fitted to."""
    model, ranked = surrogate.model, _ranked(surrogate, tolerance)
    what = f"The surrogate is {model.description}: {model.size} numbers, fitted to {runs} runs."
    measured = [(r, v) for r in ranked if (v := surrogate.validation.get(r.name))]
    if not measured:
        return [what]
    first, quoted = measured[0][1], measured[: max(_MAX_QUOTED, len(tolerance))]
    bounds = " and ".join(f"{_amount(v.bound(0.95), r, 2)} on {r.name}" for r, v in quoted)
    figures = " and ".join(
        f"{_amount(v.max_error, r)} on {r.name} (RMS {_amount(v.rms_error, r)})" for r, v in quoted
    )
    basis = {
        "fresh runs": f"On {first.points} fresh run{'s' * (first.points > 1)}",
        "leave-one-out": "Leaving out one run at a time,",
        "cross-validation": "Leaving out a part of the runs at a time,",
    }[first.method]
    verdict = " That meets the tolerance." if tolerance and met else ""
    expected = f"Expect 19 of 20 new runs within {bounds}."
    return [what, f"{expected} {basis} its worst error is {figures}.{verdict}"]


def _amount(error: float, response: Response, digits: int = 3) -> str:
    return f"{float(f'{error:.{digits}g}'):g} {difference_unit(response)}".rstrip()


def _error_table(surrogate: Surrogate, tolerance: Mapping[str, float]) -> Table:
    rows = pd.DataFrame(
        {
            "response": r.name + (" (derived)" if r.expression else ""),
            "unit": difference_unit(r),
            "95 % within": v.bound(0.95),
            "worst error": v.max_error,
            "RMS error": v.rms_error,
            "tolerance": tolerance.get(r.name),
            "runs": v.points,
            "measured by": v.method,
        }
        for r in surrogate.responses
        if (v := surrogate.validation.get(r.name))
    )
    return Table("Errors on runs that the model was not fitted to.", rows.dropna(axis=1, how="all"))


def _parity_charts(
    surrogate: Surrogate,
    responses: Sequence[Response],
    runs: pd.DataFrame,
    fresh: bool,
    tolerance: Mapping[str, float],
) -> list[Block]:
    error = errors(surrogate, runs)
    basis = "fresh runs" if fresh else "the runs it was fitted to, which flatter it"
    charts: list[Block] = []
    for response in responses:
        name = response.name
        if error[name].notna().any():
            actual = runs[name].to_numpy(dtype=float)
            figure = parity_figure(response, actual, error[name].to_numpy(), tolerance.get(name))
            dashes = " Dashed lines mark the tolerance." if name in tolerance else ""
            charts.append(Chart(f"{name}: the surrogate against {basis}.{dashes}", figure))
    return charts


def _shape_chapter(
    surrogate: Surrogate, responses: Sequence[Response], runs: pd.DataFrame
) -> Chapter:
    title = "What drives the responses"
    try:
        indices = sobol_indices(surrogate).dropna()
    except DesignError as error:  # the constraints leave almost nothing of the box
        return Chapter(title, blocks=[str(error)])
    anchor, marked = _anchor(surrogate), to_numbers(surrogate.factors, runs)
    numeric = {f.name: i for i, f in enumerate(surrogate.factors) if not f.levels}
    mixture = mixture_of(surrogate.constraints)
    components = set(mixture.components if mixture else ())
    blocks: list[Block] = []
    answers = []
    for response in responses:
        own = indices[indices["response"] == response.name]
        if own.empty:
            blocks.append(f"{response.name} does not vary over the range.")
            continue
        if len(surrogate.factors) > 1:
            caption = (
                f"Sobol indices of {response.name}, with factors spread evenly over the range."
            )
            if surrogate.constraints:
                caption += " Constraints tie factors together, so first order can exceed total."
            blocks.append(Chart(caption, sobol_figure(response, own)))
        strongest = own.round(9).sort_values(["total", "first_order"], ascending=False)["factor"]
        if len(surrogate.responses) == 1 and len(strongest) > 1 and not surrogate.constraints:
            shares = (f"{name} {100 * own['total'][i]:.0f} %" for i, name in strongest[:4].items())
            answers.append(
                f"What matters most to {response.name}, as total shares of its variance: "
                f"{', '.join(shares)}."
            )
        column = surrogate.responses.index(response)
        if parts := sorted([numeric[name] for name in strongest if name in components][:3]):
            caption = _slice_caption(surrogate, response, parts, anchor)
            figure = ternary_figure(surrogate, column, parts, anchor, marked)
            blocks.append(Chart("Ternary plot of " * (len(parts) == 3) + caption, figure))
        others = [numeric[name] for name in strongest if name in numeric.keys() - components]
        if moving := sorted(others[:2]):
            figure = slice_figure(surrogate, column, moving, anchor, marked)
            blocks.append(Chart(_slice_caption(surrogate, response, moving, anchor), figure))
    if len(surrogate.responses) > len(responses) and len(indices):
        totals = indices.pivot_table("total", "response", "factor", sort=False)
        table = (100 * totals).round(1).rename_axis(columns=None).reset_index()
        blocks.append(Table("Total Sobol indices of every response [%].", table))
    return Chapter(title, answers, blocks=blocks)


def _anchor(surrogate: Surrogate) -> np.ndarray:
    """The centre of the box, or a point near the middle of the range if that is cut away."""
    factors = surrogate.factors
    centre = scattered(factors, np.array([[0 if f.levels else 0.5 for f in factors]]))
    if not (surrogate.outside(centre).any() or mixture_of(surrogate.constraints)):
        return centre[0]
    sample = to_numbers(
        factors, space_filling(factors, 1024, seed=0, constraints=surrogate.constraints)
    )
    offsets = (sample - sample.mean(axis=0)) / np.maximum(sample.std(axis=0), 1e-300)
    return sample[np.argmin((offsets**2).sum(axis=1))]


def _slice_caption(
    surrogate: Surrogate, response: Response, moving: Sequence[int], anchor: np.ndarray
) -> str:
    held = [_held(f, anchor[i]) for i, f in enumerate(surrogate.factors) if i not in moving]
    caption = f"{response.name}" + (f", with {', '.join(held)}." if held else ".")
    caption += f" Markers show the runs, {MAX_MARKERS} at most"
    caption += ", whatever their other factors." if held else "."
    return caption + (" Blank parts are outside the range." if surrogate.constraints else "")


def _held(factor: Factor, value: float) -> str:
    shown = factor.levels[int(value)] if factor.levels else f"{value:.4g} {factor.unit}".rstrip()
    return f"{factor.name} at {shown}"
