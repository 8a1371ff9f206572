"""Which stored runs the user wants solved again."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from doe.constraints import satisfies
from doe.errors import DesignError
from doe.expression import parse_constraint
from pipelines.campaign import Campaign
from pipelines.errors import UsageError, as_usage_error
from pipelines.tables import read_table

Redo: TypeAlias = str | int | Sequence[int]

_SPAN = re.compile(r"\s*(\d+)(?:\s*-\s*(\d+))?\s*")


def set_aside(campaign: Campaign, redo: Redo, runs_file: Path, design: pd.DataFrame) -> None:
    """Set aside "all" runs, those that meet a condition, or those of some numbers.

    The numbers count the runs of `runs_file` from 1, or without that file those of the design.
    """
    text = ",".join(map(str, np.atleast_1d(redo)))
    spans = [_SPAN.fullmatch(part) for part in text.split(",")]
    if all(spans):
        levels = [item.name for item in campaign.simulator.inputs if item.levels]
        runs = read_table(runs_file, text=levels) if runs_file.is_file() else design
        numbers = np.arange(1, len(runs) + 1)
        chosen = np.zeros(len(runs), dtype=bool)
        for first, last in ((int(s[1]), int(s[2] or s[1])) for s in spans if s):
            if not 1 <= first <= last <= len(runs):
                raise UsageError(f"redo: the runs count from 1 to {len(runs)}, unlike {text}.")
            chosen |= (first <= numbers) & (numbers <= last)
        campaign.redo(runs, chosen.tolist())
    elif text.lower() == "all":
        campaign.redo(campaign.history())
    else:
        runs = campaign.history()
        campaign.redo(runs, _meeting(text, runs).tolist())


def _meeting(condition: str, runs: pd.DataFrame) -> np.ndarray:
    forms = 'redo takes "all", numbers of runs such as 3,7-9, or a condition such as "speed > 8". '
    with as_usage_error(DesignError, forms):
        margin = parse_constraint(condition)
        if runs.empty:
            raise UsageError("redo: the folder holds no run of this simulator. Leave redo out.")
        margin.require_names(list(runs.select_dtypes("number")))
        chosen = satisfies(condition, runs)
    if not re.search("[<>=]=", condition):  # a constraint takes < for <=
        chosen = chosen & (margin.evaluate(runs[list(margin.names)].astype(float)) > 0)
    if not chosen.any():
        raise UsageError(f"redo: none of the {len(runs)} stored runs has {condition}.")
    return np.asarray(chosen)
