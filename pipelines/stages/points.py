"""A table of points through a simulator or a surrogate."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from doe.design import listed
from doe.factors import Factor
from pipelines.campaign import Campaign
from pipelines.errors import UsageError, as_usage_error
from pipelines.tables import read_table
from simulators.base import require_no_near_miss
from simulators.protocol import Input, InputError, Simulator
from surrogates.surrogate import Surrogate

Points: TypeAlias = pd.DataFrame | str | Path


def solve_points(
    simulator: Simulator, points: Points, settings: Collection[str], **options: Any
) -> pd.DataFrame:
    """The points with their outputs. `settings` are held, and `options` go to `Campaign`."""
    table = _read(points, simulator.inputs, required=())
    if twice := [name for name in settings if name in table]:
        raise UsageError(f"{twice[0]} is both a setting and a column of {_name(points)}. Drop one.")
    if simulator.inputs:
        _require_inputs(table, simulator, _name(points))
    with Campaign(simulator, **options) as campaign:
        runs = campaign.run(table)
    if len(runs) and not campaign.solved:
        others = " No other row can be run either." if len(runs) > 1 else ""
        reason = runs["status"].iloc[0].rstrip(".")
        raise UsageError(f"{_name(points)}, row {_row(table, 0)}: {reason}.{others}")
    return runs


def predict(
    surrogate: Surrogate | str | Path, points: Points, *, interval: float | None = None
) -> pd.DataFrame:
    """A surrogate's responses at a table of points.

    Parameters
    ----------
    surrogate : Surrogate, str or Path
    points : DataFrame, str or Path
        A column a factor [its unit].
    interval : float, optional
        Add `NAME_low` and `NAME_high`, between which this share of new runs should fall.

    Returns
    -------
    DataFrame
        The points, then a column a response, row for row. If any point is outside the surrogate's
        range, a last column `extrapolated` says which, and there is an ExtrapolationWarning.

    Raises
    ------
    UsageError, ModelError
        If the points or the surrogate cannot be used.

    Examples
    --------
    >>> import pandas as pd
    >>> from pipelines import fit, predict
    >>> runs = pd.DataFrame({"x": [1, 2, 3, 4, 5], "y": [2.1, 3.9, 6.2, 7.8, 10.1]})
    >>> predict(fit(runs, ["x"], ["y"]).surrogate, runs[["x"]][2:3], interval=0.95).round(1)
       x    y  y_low  y_high
    2  3  6.0    5.4     6.6
    """
    if not isinstance(surrogate, Surrogate):
        surrogate = Surrogate.load(surrogate)
    names = [factor.name for factor in surrogate.factors]
    table = _read(points, surrogate.factors, required=names)
    blank = table.filter(names).isna()
    if blank.any(axis=None):
        row, column = np.argwhere(blank.to_numpy())[0]
        place = f"{_name(points)}, row {_row(table, row)}"
        raise UsageError(f"{place}: {blank.columns[column]} is blank. Fill it in or drop the row.")
    predicted = (
        surrogate.predict(table) if interval is None else surrogate.intervals(table, interval)
    )
    _warn_of_held_inputs(table, surrogate.simulator.settings)
    if (outside := surrogate.outside(table)).any():
        predicted["extrapolated"] = outside
    kept = table.drop(columns=[*predicted, "extrapolated"], errors="ignore")
    return pd.concat([kept, predicted], axis=1)


def _read(
    points: Points, inputs: Sequence[Input | Factor], required: Collection[str]
) -> pd.DataFrame:
    if isinstance(points, pd.DataFrame):
        return points
    units = {item.name: item.unit for item in inputs}
    return read_table(points, units or None, required, [i.name for i in inputs if i.levels])


def _require_inputs(table: pd.DataFrame, simulator: Simulator, source: str) -> None:
    """Whatever is given is used, or named as unused."""
    with as_usage_error(InputError, f"{source}: "):
        require_no_near_miss(table, simulator)
    inputs = [item.name for item in simulator.inputs]
    known = {*inputs, *(output.name for output in simulator.outputs), "status"}
    others = [str(name) for name in table if name not in known]
    if not any(name in table for name in inputs):
        raise UsageError(
            f"{source} has no column that {simulator.name} takes. Its inputs: {', '.join(inputs)}."
        )
    if unused := [name for name in others if name not in ("run", "block", "whole_plot", "region")]:
        message = f"{simulator.name} does not use {listed(unused)}, which is only copied."
        warnings.warn(message, stacklevel=3)


def _warn_of_held_inputs(table: pd.DataFrame, held: Mapping[str, Any]) -> None:
    for name, value in held.items():
        if name in table and isinstance(value, int | float):
            given = pd.to_numeric(table[name], errors="coerce")
            if not np.allclose(given, value):
                warnings.warn(
                    f"The surrogate was built for {name} = {value:g} alone. The other values in "
                    "that column have no effect on the predictions.",
                    stacklevel=3,
                )


def _name(points: Points) -> str:
    return "The table of points" if isinstance(points, pd.DataFrame) else str(points)


def _row(table: pd.DataFrame, position: int) -> object:
    """The row's number in its file, or else its label."""
    lines = table.attrs.get("lines", ())
    return (lines if len(lines) == len(table) else table.index)[position]
