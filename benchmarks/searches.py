"""Runs that a search spends: `python -m benchmarks.searches`. Needs the extra `peers`.

First an optimum within a budget, against SMT's EGO. Then a tolerance, with the runs added where the
model is least sure, against the same search with runs spread evenly.
"""

import warnings
from contextlib import nullcontext
from math import ceil
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from benchmarks.functions import FUNCTIONS, HELD_OUT, Function
from doe import Factor
from pipelines import run
from pipelines.stages.surrogate import build_surrogate
from pipelines.study.design import DesignSection, build_design
from pipelines.study.surrogate import SurrogateSection
from surrogates.adaptive.sampling import Sampler
from surrogates.training.gaussian import fit_gaussian_process

SEEDS = range(5)


def camel(a, b):
    return (4 - 2.1 * a**2 + a**4 / 3) * a**2 + a * b + (4 * b**2 - 4) * b**2


def styblinski_tang(*x):
    return sum(a**4 - 16 * a**2 + 5 * a for a in x) / 2


OPTIMA = {
    "Branin": (FUNCTIONS["Branin"], 30),
    "Hartmann 3": (FUNCTIONS["Hartmann 3"], 40),
    "six-hump camel": (Function(camel, [(-3, 3), (-2, 2)]), 30),
    "Styblinski-Tang 3": (Function(styblinski_tang, [(-5, 5)] * 3), 40),
}
TOLERANCES = {  # as shares of the response's deviation
    "Branin": 0.02,
    "Hartmann 3": 0.1,
    "counterflow": 0.02,
    "OTL circuit": 0.003,
    "Franke": 0.05,
    "corner peak": 0.01,
    "Gramacy-Lee, 2 idle": 0.3,
}
BUDGET = 600


def ours(name, budget, seed):
    names = [f"x{i}" for i in range(len(OPTIMA[name][0].ranges))]
    with TemporaryDirectory() as folder:
        Path(folder, "model.py").write_text(
            "import numpy as np\nfrom benchmarks.searches import OPTIMA\n"
            f"def run({', '.join(names)}):\n"
            f"    return {{'y': OPTIMA[{name!r}][0](np.array([[{', '.join(names)}]]))[0]}}\n"
        )
        study = {
            "seed": seed,
            "simulator": {"function": f"{folder}/model.py:run"},
            "factors": {factor: [0, 1] for factor in names},
            "optimize": {"minimize": "y", "budget": budget},
        }
        return run(study, f"{folder}/out", jobs=1).summary()["optima"][0]["confirmed"]["y"]


def smt(name, budget, seed):
    """With its defaults, from a Latin hypercube of five runs a factor."""
    from smt.applications import EGO
    from smt.design_space import DesignSpace
    from smt.surrogate_models import KRG

    function = OPTIMA[name][0]
    count = len(function.ranges)
    start = qmc.LatinHypercube(count, rng=seed).random(5 * count)
    model = KRG(design_space=DesignSpace(np.array([[0.0, 1.0]] * count)), print_global=False)
    search = EGO(n_iter=budget - len(start), criterion="EI", xdoe=start, surrogate=model, seed=seed)
    return search.optimize(fun=lambda x: function(x)[:, None])[1][0]


def least(function):
    box = [(0, 1)] * len(function.ranges)
    searches = (
        differential_evolution(lambda x: function(x[None])[0], box, tol=1e-12, rng=seed)
        for seed in SEEDS
    )
    return min(search.fun for search in searches)


def optima():
    for name, (function, budget) in OPTIMA.items():
        truth = least(function)
        gaps = [np.median([way(name, budget, s) for s in SEEDS]) - truth for way in (ours, smt)]
        print(f"{name}, {budget} runs: median gap {gaps[0]:.2g}, SMT's {gaps[1]:.2g}", flush=True)


class Formula:
    name, version, inputs, outputs, deterministic = "formula", "1", (), (), True

    def __init__(self, function):
        self.function, self.settings, self.runs = function, {}, 0

    def check(self, points):
        return pd.Series("", index=points.index)

    def solve(self, points):
        self.runs += len(points)
        x = points.filter(regex=r"^x\d").to_numpy(float)
        return points.assign(y=self.function(x) if len(x) else [], status="ok")


def whole_search(function, share, seed):
    """All runs spent, and the worst error at fresh points over the tolerance."""
    factors = [Factor(f"x{i}", 0, 1) for i in range(len(function.ranges))]
    design = build_design(DesignSection(kind="sobol", runs=8 * len(factors)), factors, seed=seed)
    (points, truth), simulator = function.fresh(), Formula(function)
    tolerance = share * float(truth.std())
    section = SurrogateSection(
        model="gaussian_process", tolerance={"y": tolerance}, budget=BUDGET, validation_runs=20
    )
    runs = simulator.solve(design.points)
    built = build_surrogate(section, simulator, design, runs, simulator.solve, seed=seed)
    misses = abs(built.surrogate.evaluate(points)[:, 0] - truth) / tolerance
    return simulator.runs, misses.max()


def runs_needed(function, share, seed, *, aimed):
    """The runs, added a seventh at a time, with which no fresh point is beyond the tolerance."""
    (points, truth), count = function.fresh(), len(function.ranges)
    factors, middle = [Factor(f"x{i}", 0, 1) for i in range(count)], np.full(count, 0.5)
    sobol = qmc.Sobol(count, rng=seed).random(1024)
    x = sobol[: 5 * count]
    while len(x) < BUDGET:
        model = fit_gaussian_process(x, function(x)[:, None], (middle, middle))
        if abs(model.evaluate(points)[:, 0] - truth).max() <= share * truth.std():
            return len(x)
        more, made = ceil(len(x) / 7), pd.DataFrame(x, columns=[f.name for f in factors])
        if aimed:
            sampler = Sampler(
                Formula(function).solve, factors, [], made, seed=BUDGET * seed + len(x)
            )
            x = np.vstack([x, sampler.toward_doubt(more, model, np.ones(1), made.head(0))])
        else:
            x = sobol[: len(x) + more]
    return np.inf


def tolerances():
    evenly = patch.object(Sampler, "toward_doubt", lambda self, count, *_: self.even(count))
    for name, share in TOLERANCES.items():
        function = (FUNCTIONS | HELD_OUT)[name]
        for title, way in (("least sure", nullcontext()), ("evenly", evenly)):
            needed = [runs_needed(function, share, s, aimed=way is not evenly) for s in SEEDS]
            with way:
                spent, worst = np.median([whole_search(function, share, s) for s in SEEDS], axis=0)
            print(
                f"{name}, {title}: {np.median(needed):.0f} runs needed; "
                f"the search spends {spent:.0f}, for a worst error of {worst:.2f}",
                flush=True,
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        tolerances()
        optima()
