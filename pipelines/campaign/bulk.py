"""A big table through a built-in simulator, as whole columns.

Bookkeeping run by run costs more than the wheel's physics, and cannot use a second core.
"""

import time

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from pipelines.campaign.batches import Batches
from pipelines.progress import progress
from simulators.protocol import OK, Simulator

FEWEST_ROWS = 2000
_FIRST_BATCH = 64
_DURATION = 0.5  # s: how long Ctrl-C may take


def solve_in_bulk(
    simulator: Simulator, inputs: pd.DataFrame, jobs: int
) -> tuple[pd.DataFrame, int, int]:
    """What `simulator.simulate` gives, and how many rows were solved and how many reused."""
    if any(inputs[name].is_unique for name in inputs):
        table, distinct = _in_threads(simulator, inputs, jobs), np.ones(len(inputs), dtype=bool)
    else:
        groups = inputs.groupby(list(inputs), sort=False, dropna=False).ngroup()
        distinct = ~groups.duplicated().to_numpy()
        table = _in_threads(simulator, inputs[distinct], jobs).iloc[groups]
    taken = (table["status"] == OK).to_numpy(copy=True)
    taken[~taken] = simulator.check(inputs[~taken]) == ""
    return table.astype({"status": str}), int(taken[distinct].sum()), int(taken[~distinct].sum())


def _in_threads(simulator: Simulator, inputs: pd.DataFrame, jobs: int) -> pd.DataFrame:
    batches = Batches(True, _FIRST_BATCH, _DURATION)
    batches.start(len(inputs))

    def solve(rows: range) -> pd.DataFrame:
        start = time.perf_counter()
        table = simulator.simulate(inputs.iloc[rows.start : rows.stop])
        batches.learn(len(rows), time.perf_counter() - start)
        advance(len(rows))
        return table

    # Each batch is cut only when a thread is free, so that it can learn from those before it.
    parallel = Parallel(jobs, backend="threading", batch_size=1, pre_dispatch="n_jobs")
    cuts = iter(lambda: batches.take(jobs), range(0))
    with progress(f"Solving {simulator.name}", len(inputs)) as advance:
        return pd.concat(parallel(delayed(solve)(rows) for rows in cuts))
