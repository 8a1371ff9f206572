"""Models chosen by cross-validation, their intervals, and searches within a budget."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.functions import FUNCTIONS
from doe import DesignError, Factor
from pipelines import UsageError, export, fit, predict, read_table, run
from surrogates import ModelError, Surrogate
from surrogates.export.bands import lower_with_limits
from surrogates.training.likelihood import Likelihood, Parameters

BRANIN = """
from math import cos, pi
def run(a, b, n=0, kind="p"):
    with open(CALLS, "a") as calls:
        calls.write("x")
    if a < FAILS_BELOW:
        raise RuntimeError("no mesh")
    y = (b - 5.1 * a**2 / (4 * pi**2) + 5 * a / pi - 6) ** 2 + 10 * (1 - 1 / (8 * pi)) * cos(a) + 10
    return {"y": y + 5 * (n - 2) ** 2 * bool(n) + 20 * (kind == "q"), "size": a + b}
"""


def table(x, **responses):
    return pd.DataFrame(x).add_prefix("x").assign(**responses)


def chosen(runs, responses=("y",), model="auto", **options):
    factors = [Factor(name, 0, 1) for name in runs if name.startswith("x")]
    return fit(runs, factors, list(responses), model=model, **options)


@pytest.fixture(scope="module")
def circuit():
    x, y = FUNCTIONS["OTL circuit"].sample(0)
    return chosen(table(x, y=y, line=x[:, 0] + 2 * x[:, 1]), ["y", "line"])


def test_each_response_gets_its_own_kind_and_beats_the_peers(circuit):
    x, y = FUNCTIONS["OTL circuit"].fresh()
    predicted = circuit.surrogate.predict(table(x))
    assert np.std(predicted["y"] - y) / y.std() < 0.0075 / 2  # SMT's kriging, on such runs
    assert predicted["line"].tolist() == pytest.approx(x[:, 0] + 2 * x[:, 1], abs=1e-9)
    assert circuit.summary()["surrogate"]["chosen"] == {
        "y": "gaussian_process",
        "line": "polynomial",
    }
    assert "For y it chose the Gaussian process" in str(circuit)


def test_it_is_saved_whole_and_its_slopes_are_its_own(circuit, tmp_path):
    circuit.surrogate.save(tmp_path / "surrogate.json")
    loaded, x = Surrogate.load(tmp_path / "surrogate.json"), np.full((1, 6), 0.4)
    assert loaded == circuit.surrogate
    steps = 1e-3 * np.eye(6)
    slopes = (loaded.evaluate(x + steps) - loaded.evaluate(x - steps)).T / 2e-3
    assert loaded.gradient(x)[0] == pytest.approx(slopes, abs=1e-4)


def test_float_costs_an_ill_conditioned_process_little(circuit, tmp_path):
    bounds = export(circuit.surrogate, "c", tmp_path, precision="float").float_bounds
    assert bounds["y"] < 0.1 * np.ptp(FUNCTIONS["OTL circuit"].fresh()[1])


def test_chaos_finds_ishigamis_few_terms():
    (x, y), (points, truth) = FUNCTIONS["Ishigami"].sample(0), FUNCTIONS["Ishigami"].fresh()
    surrogate = chosen(table(x, y=y), model="chaos").surrogate
    assert np.std(surrogate.predict(table(points))["y"] - truth) < 1e-3


def test_chaos_errs_by_less_than_the_noise_of_its_runs():
    function, errors = FUNCTIONS["Friedman, noisy"], []
    points, truth = function.fresh()
    for seed in range(40, 45):
        x, y = function.sample(seed)
        predicted = chosen(table(x, y=y), model="chaos").surrogate.predict(table(points))["y"]
        errors.append(np.std(predicted - truth) / truth.std())
    assert np.median(errors) < function.noise


@pytest.mark.parametrize(
    "model", ["polynomial", "auto", "gaussian_process", "chaos", "network", "piecewise"]
)
def test_intervals_hold_new_runs_and_the_profiler_draws_the_same(model):
    random = np.random.default_rng(0)
    x = random.random((3120, 2))
    runs = table(x, y=np.sin(4 * x[:, 0]) + x[:, 1] + 0.1 * random.normal(size=len(x)))
    surrogate = chosen(runs[:120], model=model).surrogate
    found = predict(surrogate, runs[120:].drop(columns="y"), interval=0.95)
    assert 0.9 < runs["y"][120:].between(found["y_low"], found["y_high"]).mean() < 0.99
    drawn = lower_with_limits(surrogate, 0.95).run(x[120:130])[0]
    np.testing.assert_allclose(drawn, found[["y", "y_low", "y_high"]][:10], atol=1e-6)


@pytest.mark.parametrize("model", ["polynomial", "gaussian_process"])
def test_a_transformed_band_is_drawn_as_it_is_predicted(model):
    x = np.random.default_rng(0).random((30, 2))
    runs = table(x, y=np.exp(3 * x[:, 0] + np.sin(9 * x[:, 1]) / 5))
    surrogate = chosen(runs, model=model, transform="log").surrogate
    drawn = lower_with_limits(surrogate, 0.95).run(x + 0.001)[0]
    np.testing.assert_allclose(drawn, surrogate.intervals(table(x + 0.001)), rtol=1e-4)


@pytest.mark.parametrize("kernel", ["cauchy", "gaussian", "matern"])
def test_the_likelihoods_gradient_is_that_of_its_cost(kernel):
    from dataclasses import replace

    random = np.random.default_rng(0)
    x, y = random.uniform(-1, 1, (15, 3)), random.normal(size=15)
    start = Parameters.first(kernel, 3, y).with_slant(np.array([0.6, 0.8, 0.1]))
    start = replace(start, vector=start.vector + 0.3 * random.normal(size=len(start.vector)))
    steps = 1e-5 * np.eye(len(start.vector))
    up, down = (
        [Likelihood(replace(start, vector=start.vector + s), x, y).cost for s in side * steps]
        for side in (1, -1)
    )
    assert Likelihood(start, x, y).gradient() == pytest.approx(
        np.subtract(up, down) / 2e-5, rel=1e-4, abs=1e-4
    )


@pytest.mark.parametrize("model", ["auto", "gaussian_process", "chaos"])
def test_repeats_a_constant_and_few_runs_give_a_sound_fit_or_a_message(model):
    x = np.random.default_rng(0).random((6, 2)).repeat(3, axis=0)
    runs = table(x, y=x[:, 0], noisy=x[:, 0] + np.resize([-0.01, 0, 0.01], 18), flat=7.0)
    result = chosen(runs, ["y", "noisy", "flat"], model)
    predicted = result.surrogate.intervals(runs)
    np.testing.assert_allclose(
        predicted[["y", "noisy", "flat"]], runs[["y", "y", "flat"]], atol=0.02
    )
    assert np.isfinite(predicted).all(axis=None)
    assert "flat is 7 in every run." in result.warnings
    with pytest.raises(ModelError, match="3 different settings"):
        chosen(runs[:9], model=model)


def test_what_only_a_polynomial_takes_is_not_dropped():
    runs = table(np.random.default_rng(0).random((12, 1)), y=np.arange(12), day=[1, 2] * 6)
    with pytest.raises(UsageError, match="block applies only to the polynomial"):
        chosen(runs, block="day")
    with pytest.raises(UsageError, match="Did you mean 'chaos'"):
        chosen(runs, model="caos")


def test_a_study_learns_from_fewer_runs_than_a_quadratic_has_terms(tmp_path):
    (tmp_path / "model.py").write_text("def run(a, b, c, d, e): return {'y': 2**a + b * b}")
    study = {
        "simulator": {"function": f"{tmp_path / 'model.py'}:run"},
        "factors": {name: [0, 1] for name in "abcde"},
        "design": {"kind": "sobol", "runs": 18},
    }
    with pytest.raises(DesignError, match="18 distinct runs for 21 terms"):
        run(study, tmp_path / "out", jobs=1)
    result = run(study | {"surrogate": {"model": "auto"}}, tmp_path / "out", jobs=1)
    assert result.surrogate.validation["y"].max_error < 0.01
    assert "polynomial, which is not the surrogate" in str(result)


@pytest.fixture
def branin(tmp_path):
    def search(budget, fails_below=-9, factors=(), jobs=2, **goals):
        head = f"CALLS, FAILS_BELOW = {str(tmp_path / 'calls')!r}, {fails_below}"
        (tmp_path / "model.py").write_text(head + BRANIN)
        study = {
            "simulator": {"function": f"{tmp_path / 'model.py'}:run", "working_folder": "shared"},
            "factors": {"a": [-5, 10], "b": [0, 15], **dict(factors)},
            "optimize": {"minimize": "y", "budget": budget, **goals},
        }
        result = run(study, tmp_path / "out", jobs=jobs)
        return result.summary()["optima"][0], len((tmp_path / "calls").read_text())

    return search


def test_a_budget_is_kept_and_resumed_from_the_store(branin, tmp_path):
    assert branin(13)[1] == 13
    best, calls = branin(30, jobs=3)
    assert calls == len(pd.read_csv(tmp_path / "out" / "runs.csv")) == 30
    assert best["confirmed"]["y"] == pytest.approx(0.397887, abs=0.014)  # SMT's gap at 30 runs
    assert branin(30, jobs=1) == (best, 30)


def test_a_search_takes_constraints_whole_numbers_levels_and_failures(branin):
    factors = {"n": {"range": [1, 4], "integer": True}, "kind": ["q", "p"]}
    best, calls = branin(60, fails_below=-1, factors=factors, subject_to="size <= 5")
    assert (calls, best["factors"]["n"], best["factors"]["kind"]) == (60, 2, "p")
    assert best["confirmed"]["size"] <= 5
    assert best["confirmed"]["y"] == pytest.approx(0.570, abs=0.1)  # by a grid along a + b = 5


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"fails_below": 99}, "All 8 runs failed"), ({"minimize": "z"}, "Unknown name 'z'")],
)
def test_no_budget_is_spent_on_a_search_that_cannot_work(branin, tmp_path, keys, message):
    with pytest.raises(ValueError, match=message):
        branin(30, **keys)
    assert len((tmp_path / "calls").read_text()) <= 8


def test_lab_work_gets_its_next_runs_at_the_end_of_its_own_sheet(tmp_path):
    study = {
        "simulator": {"outputs": {"y": "%"}},
        "factors": {"a": {"range": [0, 4], "unit": "°C"}, "gel": ["p", "q"]},
        "optimize": {"maximize": "y", "budget": 14},
    }
    sheet = tmp_path / "design.csv"
    run(study, tmp_path)
    for _ in range(4):
        runs = read_table(sheet).assign(note="zażółć").eval("y = 90 - (a - 1) ** 2 + (gel == 'q')")
        runs["status"] = runs["status"].astype(object)
        runs.loc[0, ["y", "status"]] = np.nan, "spilt"
        runs.to_csv(sheet, sep=";", decimal=",", index=False, lineterminator="\r\n")
        before = sheet.read_bytes()
        result = run(study, tmp_path, jobs=3)
        assert sheet.read_bytes().startswith(before)
    assert len(read_table(sheet)) == 14
    [best] = json.loads((tmp_path / "summary.json").read_text("utf-8"))["optima"]
    assert best["factors"] == {"a": pytest.approx(1, abs=0.05), "gel": "q"}
    assert "of which 1 failed" in str(result)
