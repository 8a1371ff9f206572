"""From a table of points to the runs that it asks for, and from their results back to a table."""

import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipelines.campaign.results import Result
from pipelines.campaign.store import Key
from pipelines.errors import UsageError, as_usage_error
from simulators.base import require_no_near_miss
from simulators.protocol import OK, WARNING, InputError, Simulator

_BOOKKEEPING = ("block", "whole_plot", "region", "run", "status")


def inputs_of(simulator: Simulator, points: pd.DataFrame) -> pd.DataFrame:
    """The columns that the simulator sees: its inputs, or if it names none, all but ours."""
    if points.columns.has_duplicates:
        name = points.columns[points.columns.duplicated()][0]
        raise UsageError(f"The points have two columns named {name!r}. Remove one.")
    with as_usage_error(InputError):
        require_no_near_miss(points, simulator)
    declared = {i.name: i for i in simulator.inputs}
    ignored = {*_BOOKKEEPING, *(output.name for output in simulator.outputs)}
    names = [n for n in points if (n in declared if declared else n not in ignored)]
    inputs = points[names].reset_index(drop=True)
    for name in declared.keys() & names:
        if declared[name].levels:
            inputs[name] = inputs[name].map(str, na_action="ignore")
        else:
            inputs[name] = pd.to_numeric(inputs[name], errors="coerce").astype(float)
    return inputs


def as_dicts(inputs: pd.DataFrame) -> list[dict]:
    columns = {name: inputs[name].tolist() for name in inputs}
    return [{name: values[row] for name, values in columns.items()} for row in range(len(inputs))]


def keys_of(inputs: pd.DataFrame, deterministic: bool) -> list[Key]:
    """What identifies each run, whatever the order of the rows and columns."""
    columns = []
    for name in sorted(inputs):
        label = json.dumps(name)
        columns.append([f"{label}: {_spelling(value)}" for value in inputs[name].tolist()])
    rows = zip(*columns, strict=True) if columns else [()] * len(inputs)
    points = ["{" + ", ".join(row) + "}" for row in rows]
    if deterministic:
        return [(point, 0) for point in points]
    seen: Counter[str] = Counter()
    keys = []
    for point in points:
        keys.append((point, seen[point]))
        seen[point] += 1
    return keys


def _spelling(value: Any) -> str:
    """One spelling for 3 and 3.0, and for numbers that differ only by round-off."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.14g}"
    return json.dumps(value, default=str)


def tabulate(results: Sequence[Result], declared: Sequence[str]) -> pd.DataFrame:
    """A column an output, and `status`."""
    names = declared or list({name: None for result in results for name in result.outputs})
    columns: dict[str, Any] = {
        name: np.array([result.outputs.get(name, np.nan) for result in results]) for name in names
    }
    columns["status"] = [_status(result, names) for result in results]
    return pd.DataFrame(columns).astype({"status": str})


def beside(points: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """The points and then their results, which replace any columns of the same names."""
    kept = points.drop(columns=results.columns, errors="ignore").reset_index(drop=True)
    return pd.concat([kept, results.reset_index(drop=True)], axis=1).set_axis(points.index)


def _status(result: Result, names: Sequence[str]) -> str:
    if result.status == OK and len(result.outputs) < len(names):
        missing = ", ".join(name for name in names if name not in result.outputs)
        return f"{WARNING}no value for {missing}, which other runs gave"
    return result.status
