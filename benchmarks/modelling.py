"""A quadratic's `predict`, and the example wheel-accurate: `python -m benchmarks.modelling`."""

import time
import timeit
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from doe.factors import Factor
from pipelines import run
from simulators.wheel import Wheel
from surrogates import PolynomialSurrogate, Surrogate

ROWS, TERMS = 1_000_000, 36
UNITS = {"process_outlet_temperature": "K", "process_outlet_humidity": "g/kg"}


def quadratic() -> None:
    random = np.random.default_rng(0)
    factors = [Factor(name, 0, 1) for name in "abcdefg"]
    points = pd.DataFrame(random.random((ROWS, 7)), columns=[factor.name for factor in factors])
    runs, values = points.head(200), random.normal(size=200)
    baseline = make_pipeline(PolynomialFeatures(2), LinearRegression()).fit(runs, values)
    ours = PolynomialSurrogate(prune="none", factors=factors).fit(runs, values)
    np.testing.assert_allclose(ours.predict(points), baseline.predict(points), atol=1e-9)

    def seconds(model: object) -> float:
        return min(timeit.repeat(lambda: model.predict(points), number=1, repeat=5))

    slow = seconds(baseline)
    print(f"7-factor quadratic on {ROWS:,} rows; scikit-learn takes {slow:.3f} s")
    for name, model in (("PolynomialSurrogate", ours), ("Surrogate", ours.surrogate_)):
        speed = slow / seconds(model)
        tracemalloc.start()
        model.predict(points)
        share = tracemalloc.get_traced_memory()[1] / (ROWS * TERMS * 8)
        tracemalloc.stop()
        print(
            f"  {name}.predict: {speed:.1f}x as fast, in {share:.2f} of the model matrix's memory"
        )


def worst_errors(surrogates: list[Surrogate]) -> list[pd.Series]:
    """On 2000 random points that are in every surrogate's range, and that none has seen."""
    random = np.random.default_rng(1)
    points = pd.DataFrame(
        {f.name: random.uniform(f.low, f.high, 3000) for f in surrogates[0].factors}
    )
    outside = np.any([surrogate.outside(points) for surrogate in surrogates], axis=0)
    points = points[~outside & (Wheel().check(points) == "")].head(2000)
    solved = Wheel().simulate(points)[list(UNITS)]
    return [(surrogate.predict(points) - solved).abs().max() for surrogate in surrogates]


def wheel_accurate() -> None:
    with TemporaryDirectory() as folder:
        start = time.perf_counter()
        accurate = run("wheel-accurate", Path(folder) / "accurate", jobs=2).surrogate
        elapsed = time.perf_counter() - start
        reference = run("kowalski", Path(folder) / "reference", jobs=2).surrogate
    print(f"wheel-accurate: {elapsed:.0f} s, {accurate.model.size} numbers")
    ours, theirs = worst_errors([accurate, reference])
    for name, unit in UNITS.items():
        print(
            f"  {name}: worst error {ours[name]:.3f} {unit}, "
            f"{theirs[name] / ours[name]:.0f}x below the reference method's {theirs[name]:.2f}"
        )


if __name__ == "__main__":
    quadratic()
    wheel_accurate()
