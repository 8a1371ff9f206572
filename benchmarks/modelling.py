"""A quadratic's `predict`, and the example wheel-accurate: `python -m benchmarks.modelling`."""

import timeit
import tomllib
import tracemalloc
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

from doe.factors import Factor
from pipelines import run
from pipelines.examples import example_study
from simulators.wheel import Wheel
from surrogates import PolynomialSurrogate, Surrogate

ROWS, TERMS = 1_000_000, 36
VARIANTS = {
    "as bundled": {},
    "all four outlets fitted": {"conserve": False},
    "tighter": {
        "tolerance": {"process_outlet_temperature": 0.03, "process_outlet_humidity": 0.012}
    },
}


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


def further_errors(surrogate: Surrogate) -> pd.DataFrame:
    """At 20 000 random points of the range, which the search has not seen."""
    random = np.random.default_rng(1)
    points = pd.DataFrame(
        {f.name: random.uniform(f.low, f.high, 30_000) for f in surrogate.factors}
    )
    points = points[~surrogate.outside(points) & (Wheel().check(points) == "")].head(20_000)
    predicted = surrogate.predict(points)
    return predicted - Wheel().simulate(points)[predicted.columns]


def wheel_accurate() -> None:
    study = tomllib.loads(example_study("wheel-accurate").read_text("utf-8"))
    for title, changes in VARIANTS.items():
        with TemporaryDirectory() as folder:
            result = run(study | {"surrogate": study["surrogate"] | changes}, folder, jobs=2)
        surrogate = result.surrogate
        print(f"wheel-accurate, {title}: {result.summary()['surrogate']}")
        for name, errors in further_errors(surrogate).items():
            print(
                f"  {name}: worst {surrogate.validation[name].max_error:.3f} in validation, "
                f"{errors.abs().max():.3f} further; RMS {np.sqrt(np.mean(errors**2)):.4f}"
            )


if __name__ == "__main__":
    quadratic()
    wheel_accurate()
