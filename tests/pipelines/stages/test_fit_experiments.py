"""Screening, categories, mixtures, split plots and transforms. Expected values are statsmodels'."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.stats.anova import anova_lm

from doe import Factor
from pipelines import UsageError, fit, optimize, plan, run
from surrogates import Surrogate

DATA = Path(__file__).parents[2] / "data" / "statistics"
QUADRATIC = [79.8, 1.76, 2.838, 1.275, -2.044, -2.694]


def fitted(case, factors, response="y", **options):
    return fit(DATA / f"{case}.csv", list(factors), [response], **options)


def estimates(result):
    [only] = result.responses.values()
    return only.coefficients["estimate"].to_dict()


def best(result):
    return optimize(result.surrogate, maximize="y").optima.iloc[0]


@pytest.mark.parametrize(
    "case", ["effect-depends-on-level-name", "effect-depends-on-level-name-renamed"]
)
def test_an_effect_is_averaged_over_the_levels(case):
    assert fitted(case, ["temp", "resin"])["y"].effects.loc["temp", "f"] == pytest.approx(
        525.89, abs=0.01
    )


def unbalanced(seed):
    random = np.random.default_rng(seed)
    runs = pd.DataFrame({"a": random.uniform(-1, 1, 40), "b": random.uniform(-1, 1, 40)})
    runs[["a", "b"]] = 2 * (runs - runs.min()) / (runs.max() - runs.min()) - 1
    runs["c"] = random.permutation(np.resize(["p", "q", "r", "r"], 40))
    slopes = runs["c"].map(dict(zip("pqr", random.normal(size=3), strict=True)))
    runs["y"] = slopes * runs["a"] - (runs["b"] - 0.2) ** 2 + 0.3 * random.normal(size=40)
    return runs


def test_tests_are_of_type_three_with_sums_to_zero():
    runs = unbalanced(0)
    ours = fit(runs, list("abc"), ["y"], terms=["a", "b", "c", "a:c"])["y"].effects["f"]
    theirs = anova_lm(smf.ols("y ~ a * C(c, Sum) + b", runs).fit(), typ=3)["F"]
    expected = theirs[["a", "b", "C(c, Sum)", "a:C(c, Sum)"]]
    assert ours[["a", "b", "c", "a:c"]].tolist() == pytest.approx(expected.tolist())


@settings(max_examples=8, deadline=None, derandomize=True)
@given(
    st.integers(0, 999), st.permutations("abc"), st.permutations("xyz"), st.sampled_from([11, 40])
)
def test_nothing_depends_on_the_names_of_levels_or_the_order_of_factors(seed, order, names, count):
    runs, renaming = unbalanced(seed).head(count), dict(zip("pqr", names, strict=True))
    renamed = runs.assign(c=runs["c"].map(renaming))
    one, other = fit(runs, list("abc"), ["y"]), fit(renamed, order, ["y"])
    tests = [
        {frozenset(name.split(":")): f for name, f in each["y"].effects["f"].items()}
        for each in (one, other)
    ]
    assert tests[0] == pytest.approx(tests[1])
    assert one.surrogate.predict(runs)["y"].tolist() == pytest.approx(
        other.surrogate.predict(renamed)["y"].tolist()
    )
    assert best(one)["y predicted"] == pytest.approx(best(other)["y predicted"], abs=1e-6)


def test_plus_and_minus_are_numbers():
    assert estimates(fitted("plus-minus-levels", "AB")) == pytest.approx(
        {"intercept": 20, "A": 2, "B": 0, "A:B": 2}, abs=1e-9
    )


def test_curvature_names_no_factor_and_reaches_the_optimum(tmp_path):
    one, other = (
        fitted("curvature-given-to-first-factor", f) for f in (["temp", "time"], ["time", "temp"])
    )
    assert abs(one["y"].curvature.t) == pytest.approx(46.67, abs=0.01)
    assert [estimates(one)[name] for name in ("temp", "time")] == pytest.approx([2.025, 0.975])
    assert best(one)[["temp", "time"]].tolist() == pytest.approx(
        best(other)[["temp", "time"]].tolist()
    )
    one.surrogate.save(tmp_path / "surrogate.json")
    assert json.loads((tmp_path / "surrogate.json").read_text("utf-8"))["format_version"] == 1
    assert Surrogate.load(tmp_path / "surrogate.json").warnings == tuple(one.warnings)
    assert "axial" in str(optimize(tmp_path / "surrogate.json", maximize="y"))


def test_forward_selection_finds_what_a_definitive_screening_design_holds():
    result = fitted("definitive-screening", "ABCDEF")
    expected = {"intercept": 49.867, "A": 3.99, "C": 3.01, "A:C": 2.875, "C^2": -3.937}
    assert estimates(result) == pytest.approx(expected, abs=1e-3)
    assert "forward selection" in str(result).lower()


def test_a_fraction_of_resolution_four_names_its_chains():
    result = fitted("resolution-four-interactions", "ABCDEF")
    expected = {"intercept": 49.981, "A": 4.156, "E": 1.744, "F": 1.969, "E:F": 2.856}
    assert estimates(result) == pytest.approx(expected, abs=1e-3)
    assert len(result["y"].aliases) == 7


@pytest.mark.parametrize("terms", [None, "squares"])
def test_a_three_level_array_gets_its_squares(terms):
    result = fitted("three-level-array-squares-dropped", "ABCD", terms=terms)
    assert [estimates(result)[name] for name in ("A", "B^2")] == pytest.approx(
        [1.94, -0.94], abs=0.01
    )
    assert best(result)["y predicted"] == pytest.approx(16.06, abs=0.15)


def test_lenths_test_finds_the_active_effects():
    lenth = fitted("lenth-saturated", "ABCDE")["y"].lenth
    assert (lenth.pseudo_standard_error, lenth.margin) == pytest.approx((0.225, 0.578), abs=1e-3)
    assert set(lenth.active) == {"A", "B", "A:B"}


def test_a_mixture_is_recognised_and_its_optimum_is_a_blend():
    result = fitted("mixture-optimum", "abc", prune="none")
    assert list(estimates(result).values()) == pytest.approx(
        [10.17, 13.69, 8.09, 11.65, -0.35, 6.69], abs=0.02
    )
    assert best(result)[["a", "b", "c", "y predicted"]].tolist() == pytest.approx(
        [0.35, 0.65, 0, 15.11], abs=0.01
    )


def test_a_whole_plot_factor_is_tested_against_the_whole_plots():
    result = fitted("split-plot", ["oven", "B"], degree=1, whole_plot="batch", prune="none")
    assert result["y"].effects.loc["oven", ["p", "error_df"]].tolist() == pytest.approx(
        [0.222, 4], abs=1e-3
    )


def test_reml_agrees_with_a_mixed_model_on_unbalanced_plots():
    runs, random = unbalanced(1), np.random.default_rng(1)
    runs["plot"] = random.integers(8, size=40)
    runs["y"] += random.normal(size=8)[runs["plot"]]
    ours = fit(runs, ["a", "b"], ["y"], whole_plot="plot", terms=["a", "b"])["y"]
    theirs = smf.mixedlm("y ~ a + b", runs, groups="plot").fit(method="powell")
    assert ours.coefficients["estimate"].tolist() == pytest.approx(
        theirs.fe_params.tolist(), abs=1e-4
    )
    variances = theirs.cov_re.iloc[0, 0], theirs.scale
    assert (ours.whole_plot_sd**2, ours.residual_sd**2) == pytest.approx(variances, rel=1e-3)


def test_weights_and_a_logarithm_give_the_intervals_of_weighted_least_squares():
    runs = unbalanced(2).assign(w=np.resize([1.0, 4.0, 9.0], 40))
    runs["y"] = np.exp(runs["y"])
    ours = fit(runs, ["a", "b"], ["y"], weights="w", transform="log", terms=["a", "b", "b^2"])
    theirs = smf.wls("np.log(y) ~ a + b + I(b**2)", runs, weights=runs["w"]).fit()
    expected = np.exp(
        theirs.get_prediction().summary_frame()[["mean", "obs_ci_lower", "obs_ci_upper"]]
    )
    found = ours.intervals(runs)[["y", "y_prediction_low", "y_prediction_high"]]
    np.testing.assert_allclose(found, expected)


def test_a_logit_keeps_the_optimum_below_a_hundred_per_cent():
    found = best(fitted("bounded-response", "AB", transform="logit", prune="none"))
    assert found[["A", "B", "y predicted"]].tolist() == pytest.approx([0.675, 1, 98.65], abs=0.01)


@pytest.mark.parametrize("case", ["missing-marks", "missing-marks-dot"])
def test_other_programs_marks_are_missing_values(case):
    result = fitted(case, "AB", block="Blocks", degree=1, prune="none")
    assert list(estimates(result).values()) == pytest.approx([30, 5.0875, 4.03125, 1.09375])
    assert "row 7" in result.warnings[0]


@pytest.mark.parametrize(
    ("case", "factors"),
    [
        ("header-cells-with-line-breaks", ["A:Temp", "B:Time"]),
        ("value-with-coded-level", ["Temp", "Time"]),
    ],
)
def test_tables_as_other_programs_save_them(case, factors):
    found = estimates(fitted(case, factors, "Yield", prune="none"))
    assert list(found.values()) == pytest.approx(QUADRATIC, abs=2e-3)


def test_log_holds_for_a_declared_factor():
    runs = pd.DataFrame({"x": [1, 3, 10, 30, 100]}).eval("y = 2 + 3 * log(x)")
    result = fit(runs, [Factor("x", 1, 100)], ["y"], degree=1, log=["x"])
    assert result["y"].natural_coefficients["estimate"].tolist() == pytest.approx([2, 3])


def in_the_lab(folder, study, formula):
    """Design, fill in, and run again."""
    study = {"simulator": {"outputs": {"y": "%"}}} | study
    run(study, folder)
    sheet = pd.read_csv(folder / "design.csv").rename(columns=lambda title: title.split(" [")[0])
    sheet.assign(y=formula(sheet)).to_csv(folder / "design.csv", index=False)
    return run(study, folder)


def test_a_lab_study_of_a_mixture_ends_at_its_best_blend(tmp_path):
    study = {
        "constraints": ["a + b + c == 100"],
        "factors": {name: [0, 100] for name in "abc"},
        "optimize": {"maximize": "y"},
    }
    result = in_the_lab(tmp_path, study, lambda t: t.eval("(a + 2 * b + a * b / 20) / 100"))
    assert result.stages["optimize"].optima.iloc[0, :3].tolist() == pytest.approx(
        [40, 60, 0], abs=1e-3
    )
    assert "ternary" in result.report.read_text("utf-8").lower()


def test_a_lab_study_analyses_its_whole_plots_and_transform(tmp_path):
    study = {
        "factors": {"oven": [1, 2], "time": [1, 3], "load": [0, 1]},
        "design": {"kind": "factorial", "levels": 2, "hard_to_change": ["oven"], "replicates": 3},
        "surrogate": {"terms": ["oven", "time"], "transform": "log"},
    }
    random = np.random.default_rng(0)
    noise = lambda t: random.normal(size=7)[t["whole_plot"]] + random.normal(size=24) / 10  # noqa: E731
    analysis = in_the_lab(tmp_path, study, lambda t: np.exp(t["time"] + noise(t))).stages[
        "surrogate"
    ]
    assert analysis["y"].effects["error_df"].tolist() == pytest.approx([4, 17])
    assert analysis["y"].coefficients.loc["time", "estimate"] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(
    ("keys", "kind", "met"), [({"model": "network"}, "network", False), ({}, None, True)]
)
def test_a_lab_study_honours_its_model_and_tolerance(tmp_path, keys, kind, met):
    study = {
        "factors": {"a": [0, 2], "b": [0, 2]},
        "design": {"kind": "sobol", "runs": 24},
        "surrogate": {"tolerance": {"y": 0.05 if met else 1e-6}} | keys,
    }
    result = in_the_lab(tmp_path, study, lambda t: np.exp(t["a"] + t["b"] / 2))
    assert result.succeeded == met
    assert result.surrogate.model.kind == (kind or "gaussian_process")


def test_a_simulator_is_fitted_on_the_scale_and_terms_that_its_study_names(tmp_path):
    (tmp_path / "model.py").write_text(
        "import math\ndef run(a, b): return {'y': math.exp(a * b + a)}"
    )
    study = {
        "simulator": {"function": f"{tmp_path / 'model.py'}:run"},
        "factors": {"a": [0, 2], "b": [0, 2]},
        "design": {"kind": "d-optimal", "runs": 6},
        "surrogate": {"terms": "interactions", "transform": {"y": "log"}},
    }
    assert run(study, tmp_path / "out", jobs=1).surrogate.validation["y"].max_error < 1e-9
    with pytest.raises(UsageError, match="transform: the simulator has no output 'z'"):
        run(study | {"surrogate": {"transform": {"z": "log"}}}, tmp_path / "other", jobs=1)


@pytest.mark.parametrize("begun", ["sheet", "store"])
def test_a_folder_keeps_the_fraction_that_it_began_with(tmp_path, begun):
    from pipelines import Campaign, load_study
    from pipelines.study.plan import make_plan

    (tmp_path / "model.py").write_text("def run(**x): return {'y': sum(x.values())}")
    simulator = {"outputs": ["y"]} | (
        {"function": f"{tmp_path / 'model.py'}:run"} if begun == "store" else {}
    )
    study = {
        "simulator": simulator,
        "factors": {name: [0, 1] for name in "abcdefghi"},
        "design": {"kind": "fractional-factorial", "resolution": 3},
        "surrogate": {"degree": 1},
    }
    earlier, folder = make_plan(load_study(study), earlier=True), tmp_path / "out"
    if begun == "sheet":
        earlier.write(folder / "design.csv")
    else:
        with Campaign(earlier.simulator, folder, jobs=1) as campaign:
            campaign.run(earlier.design.points.head(9))
    for place, expected in [(folder, earlier), (folder, earlier), (tmp_path / "new", plan(study))]:
        run(study, place, jobs=1)
        kept = pd.read_csv(place / "design.csv")[list("abcdefghi")]
        assert np.array_equal(kept, expected.design.points)
    assert not np.array_equal(earlier.design.points, plan(study).design.points)
