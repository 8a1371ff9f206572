"""Runs that a search spends: `python -m benchmarks.searches`. Needs the extra `peers`.

First an optimum within a budget, against SMT's EGO. Then a tolerance, with the runs added where the
model is least sure, against the same search with runs spread evenly.
"""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.optimize import differential_evolution
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from benchmarks.functions import FUNCTIONS, Function
from doe import Factor
from pipelines import run
from pipelines.stages.surrogate import build_surrogate
from pipelines.study.design import DesignSection, build_design
from pipelines.study.surrogate import SurrogateSection
from surrogates.adaptive.sampling import Sampler
from surrogates.training.gaussian import MAX_RUNS, fit_gaussian_process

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
TOLERANCES = {"Branin": 0.02, "Hartmann 3": 0.1, "counterflow": 0.02, "OTL circuit": 0.003}  # of σ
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


def runs_for_tolerance(function, share, seed):
    """All runs spent, those fitted to, and the worst error at fresh points over the tolerance."""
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
    return simulator.runs, built.summary()["surrogate"]["runs"]["fitted"], misses.max()


def even_runs(function, worst, seed):
    """How many Sobol points a Gaussian process needs for no error to be worse than this."""
    (points, truth), count = function.fresh(), len(function.ranges)
    x, middle = qmc.Sobol(count, rng=seed).random(2048), np.full(count, 0.5)
    for runs in np.geomspace(20, MAX_RUNS, 34).astype(int):  # in steps of 15 %
        model = fit_gaussian_process(x[:runs], function(x[:runs])[:, None], (middle, middle))
        if abs(model.evaluate(points)[:, 0] - truth).max() <= worst:
            return runs
    return np.inf


def tolerances():
    evenly = patch.object(Sampler, "toward_doubt", lambda self, count, *_: self.even(count))
    for name, share in TOLERANCES.items():
        function = FUNCTIONS[name]
        aimed = [runs_for_tolerance(function, share, seed) for seed in SEEDS]
        with evenly:
            even = [runs_for_tolerance(function, share, seed) for seed in SEEDS]
        for title, found in (("least sure", aimed), ("evenly", even)):
            runs, fitted, worst = np.median(found, axis=0)
            print(f"{name}, {title}: {runs:.0f} runs, {fitted:.0f} fitted, worst error {worst:.2f}")
        tolerance = share * function.fresh()[1].std()
        needed = [even_runs(function, aimed[seed][-1] * tolerance, seed) for seed in SEEDS]
        print(f"{name}: {np.median(needed):.0f} even runs match the first's error", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with threadpool_limits(1):
        tolerances()
        optima()
