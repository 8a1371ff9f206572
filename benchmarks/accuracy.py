"""Error for equal runs against SMT, scikit-learn and OpenTURNS, and the intervals' coverage.

`python -m benchmarks.accuracy` needs the extra `peers`, and takes 20 to 30 minutes.
"""

import time
import warnings

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.functions import FUNCTIONS, HELD_OUT
from benchmarks.peers import PEERS
from doe import Factor
from pipelines import fit

SEEDS = range(7)


def ours(x, y, model="auto"):
    names = [f"x{i}" for i in range(x.shape[1])]
    runs = pd.DataFrame(x, columns=names).assign(y=y)
    surrogate = fit(runs, [Factor(name, 0, 1) for name in names], ["y"], model=model).surrogate
    return lambda points: surrogate.intervals(pd.DataFrame(points, columns=names)).to_numpy().T


def timed(make, *arguments):
    start = time.process_time()
    return make(*arguments), time.process_time() - start


def own_figures(function, model="auto"):
    """Medians over the seeds: error, seconds, coverage, and width over the least even one."""
    (points, truth), rows = function.fresh(), []
    new_runs = truth + function.noise * truth.std() * np.random.default_rng(7).normal(
        size=len(truth)
    )
    for seed in SEEDS:
        predict, seconds = timed(ours, *function.sample(seed), model)
        predicted, low, high = predict(points)
        covered = np.mean((low <= new_runs) & (new_runs <= high))
        width = np.mean(high - low) / 2 / np.quantile(abs(predicted - new_runs), 0.95)
        rows.append(
            (np.sqrt(np.mean((predicted - truth) ** 2)) / truth.std(), seconds, covered, width)
        )
    return np.median(rows, axis=0)


def peer_figures(function, peer):
    (points, truth), rows = function.fresh(), []
    for seed in SEEDS:
        predict, seconds = timed(peer, *function.sample(seed), function.noise > 0)
        rows.append((np.sqrt(np.mean((predict(points) - truth) ** 2)) / truth.std(), seconds))
    return np.median(rows, axis=0)


def compare(functions):
    rows = {}
    for name, function in functions.items():
        error, seconds, covered, width = own_figures(function)
        peers = {peer: peer_figures(function, make) for peer, make in PEERS.items()}
        best = min(peers, key=lambda peer: peers[peer][0])
        rows[name] = {
            "error": error,
            "best peer": best,
            "error / best": error / peers[best][0],
            "time / SMT": seconds / min(t for peer, (_, t) in peers.items() if "SMT" in peer),
            "covered": covered,
            "width": width,
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(table.to_string(float_format="{:.3g}".format))
    # A function that one model happens to fit exactly would otherwise decide the mean.
    ratios = table["error / best"].clip(lower=0.1)
    print(f"Geometric mean of error / best, none below 0.1: {np.exp(np.log(ratios).mean()):.2f}\n")


def coverage():
    for model in ("polynomial", "chaos", "piecewise", "network", "gaussian_process"):
        figures = np.array([own_figures(f, model)[2:] for f in (FUNCTIONS | HELD_OUT).values()])
        (least, _), (middle, width), (most, _) = np.quantile(figures, [0, 0.5, 1], axis=0)
        print(
            f"{model:17} covers {middle:.1%} ({least:.1%} to {most:.1%}), at a width of {width:.2f}"
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        compare(FUNCTIONS)
        compare(HELD_OUT)
        coverage()
