"""`fit` on tables as people bring them: untidy, incomplete, degenerate or wrong."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from doe.errors import DesignError
from doe.factors import Factor
from pipelines.errors import UsageError
from pipelines.folder import save
from pipelines.stages.fit import fit
from reports.chapter import Chart, Code, Table
from surrogates.errors import ModelError
from surrogates.surrogate import Surrogate

AB = ["a", "b"]


@pytest.fixture
def runs():
    """A 3 × 3 factorial, run twice."""
    table = pd.DataFrame([*product([20.0, 30, 40], [1.5, 2, 2.5])] * 2, columns=AB)
    noise = np.random.default_rng(0).normal(0, 0.1, len(table))
    peak = 50 - 0.05 * (table["a"] - 32) ** 2 - 12 * (table["b"] - 2.1) ** 2
    return table.assign(y=(peak + noise).round(2))


def told(result):
    return " ".join(result.warnings)


def test_a_german_excel_export_and_a_workbook_equal_the_clean_table(runs, tmp_path):
    header = [" A [°C]", "b (bar) ", "Y [%]"]
    body = runs.to_csv(sep=";", decimal=",", index=False, header=header, lineterminator="\r\n")
    (tmp_path / "lab.csv").write_bytes(f"Versuch 7;;\r\n\r\n{body}".encode("cp1252"))
    book = Workbook()
    for row in (["Trial 7"], [], header, *runs.to_numpy().tolist()):
        book.active.append(row)
    book.save(tmp_path / "lab.xlsx")
    for name in ("lab.csv", "lab.xlsx"):
        result = fit(tmp_path / name, AB, ["y"])
        assert result.summary() == fit(runs, AB, ["y"]).summary()
        assert [factor.unit for factor in result.surrogate.factors] == ["°C", "bar"]
        assert result["y"].diagnostics.index[0] == 4


def test_the_saved_surrogate_predicts_what_the_fit_does(runs, tmp_path):
    runs = runs.assign(day=np.repeat([10, 9], 9), y=runs["y"] + np.repeat([3, 0], 9))
    result = fit(runs, AB, ["y"], block="day")
    save(tmp_path, "Trial", result, surrogate=result.surrogate)
    predicted = Surrogate.load(tmp_path / "surrogate.json").predict(runs)["y"]
    np.testing.assert_allclose(predicted[9:], result["y"].diagnostics["fitted"][9:])
    assert result["y"].coefficients.at["day[10]", "estimate"] == pytest.approx(3, abs=0.15)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["fit"]["y"]["stationary_point"] == pytest.approx({"a": 32, "b": 2.1}, rel=0.01)
    assert summary["validation"]["y"]["points"] == 18
    assert pd.read_csv(tmp_path / "coefficients.csv")["term"].tolist() == result["y"].terms
    assert "has a maximum" in (tmp_path / "report.html").read_text()


def test_leave_one_out_is_what_refitting_gives(runs):
    coding = {"a": (30, 10), "b": (2, 0.5)}
    errors = [
        fit(runs.drop(i), AB, ["y"], prune="none", coding=coding).intervals(runs)["y"][i] - y
        for i, y in runs["y"].items()
    ]
    validation = fit(runs, AB, ["y"], prune="none").surrogate.validation["y"]
    assert validation.max_error == pytest.approx(np.abs(errors).max())
    assert validation.method == "leave-one-out"


def test_the_report_has_what_a_statistician_looks_for(runs):
    blocks = [block for chapter in fit(runs, AB, ["y"]).chapters() for block in chapter.blocks]
    captions = " ".join(b.caption for b in blocks if isinstance(b, Chart | Code | Table))
    topics = "equation Pareto Residuals Normal variance natural Cook Box-Cox Canonical Ridge Sobol"
    assert [topic for topic in topics.split() if topic not in captions] == []


def test_failed_and_incomplete_runs_are_named_by_their_rows(runs, tmp_path):
    table = runs.assign(z=runs["y"] * 2, status="ok")
    table.loc[[0, 4], ["y", "z", "status"]] = [0, 0, "timed out after 60 s"]
    table.loc[5, "status"] = "warning: frost"
    table.loc[6, "a"] = table.loc[7, "z"] = np.nan
    table.to_csv(tmp_path / "runs.csv", index=False)
    result = fit(tmp_path / "runs.csv", AB, ["y", "z"])
    assert result.warnings[:2] == [
        "The fit leaves out 3 of 18 runs: rows 2 and 6 (status: timed out after 60 s); "
        "row 8 (no a).",
        "The fit of z leaves out row 9, for lack of a value.",
    ]
    assert result["y"].r2 == pytest.approx(fit(runs.drop([0, 4, 6]), AB, ["y"])["y"].r2)
    assert len(result["z"].values) == 14


def test_a_labs_own_status_column_rules_nothing_out(runs):
    assert len(fit(runs.assign(status="done"), AB, ["y"])["y"].values) == 18


@pytest.mark.parametrize(
    ("lost", "message"),
    [
        (range(5, 18), "there are 5, and a polynomial of degree 2 needs at least 6"),
        ([3, 4, 5, 12, 13, 14], r"there are 12, and they cannot estimate a\^2.*rows 3, 4, 5, 12"),
        (range(18), "there are 0"),
    ],
)
def test_too_few_runs_are_refused(runs, lost, message):
    runs.loc[list(lost), "y"] = np.nan
    with pytest.raises(ModelError, match=f"Too few runs remain to fit y: {message}"):
        fit(runs, AB, ["y"])


def degenerate_tables():
    grid = pd.DataFrame(product([1.0, 2, 3], [1.0, 2, 3]), columns=AB)
    noise = np.random.default_rng(0).normal(0, 0.01, 9)
    centred = grid.iloc[[0, 2, 6, 8, 4, 4, 4, 4, 4]]
    return {
        "constant over the runs": grid.assign(y=0.1),
        "the fit is exact": grid.assign(y=grid["a"] / 3 + grid["b"] ** 2),
        "as many terms as runs": grid.assign(y=noise).iloc[[0, 1, 2, 3, 4, 6]],
        "cannot tell b^2 from a^2": centred.assign(y=centred["a"] ** 2 + noise),
        "cannot tell b from a": grid.assign(b=2 * grid["a"], y=grid["a"] + noise),
        "only the mean": grid.assign(y=[1, -1, 0, -1, 0, 1, 0, 1, -1.1]),
        "cannot predict row 6 (leverage 1)": grid.assign(y=grid["a"] ** 2 + noise).iloc[:7],
    }


@pytest.mark.parametrize(("explanation", "table"), degenerate_tables().items())
@pytest.mark.filterwarnings("error")
def test_degenerate_fits_are_explained(explanation, table):
    result = fit(table, AB, ["y"])
    assert explanation in told(result)
    assert not {"inf", "nan"} & set(str(result).replace(",", " ").split())
    assert not any(
        np.isinf(t.select_dtypes("number")).any(axis=None) for t in result.tables().values()
    )
    assert result.chapters()[0].warnings == result.warnings
    assert len(result.intervals(table)) == len(table)


def test_an_exact_fit_keeps_only_its_true_terms():
    found = fit(degenerate_tables()["the fit is exact"], AB, ["y"])["y"]
    assert found.terms == ["intercept", "a", "b", "b^2"]
    assert found.coefficients["p"].isna().all()


def test_a_saturated_fit_claims_no_accuracy():
    result = fit(degenerate_tables()["as many terms as runs"], AB, ["y"])
    assert result.surrogate.validation == {}
    assert result["y"].coefficients["std_error"].isna().all()


def test_a_slip_of_the_pen_is_pointed_out_and_kept(runs):
    assert fit(runs, AB, ["y"]).warnings == []
    runs.loc[11, "y"] += 3
    result = fit(runs, AB, ["y"])
    assert "do not explain row 11" in told(result)
    assert len(result["y"].values) == 18


def test_a_misspelt_level_is_pointed_out(runs):
    table = runs.assign(oven=["old"] * 9 + ["new"] * 8 + ["nwe"])
    assert "oven in row 17 is in no other run ('nwe')" in told(fit(table, [*AB, "oven"], ["y"]))


def test_an_unused_block_column_is_pointed_out(runs):
    assert "'block', which the fit ignores" in told(fit(runs.assign(block=[1, 2] * 9), AB, ["y"]))


def test_an_error_budget_out_of_reach_is_pointed_out(runs):
    result = fit(runs.assign(z=runs["y"]), AB, ["y", "z"], error_budget={"y": 1e-3, "z": 100})
    assert "y: even with all its terms, the polynomial misses the error budget" in told(result)
    assert result["z"].terms == ["intercept"]


def test_levels_as_words_or_numbers(runs, tmp_path):
    table = runs.assign(oven=np.repeat([2, 10], 9), y=runs["y"] + np.repeat([0, 5], 9))
    table.assign(oven="no " + table["oven"].astype(str)).to_csv(tmp_path / "w.csv", index=False)
    numbered = fit(table, [*AB, "oven"], ["y"], categorical=["oven"])
    worded = fit(tmp_path / "w.csv", [*AB, "oven"], ["y"])
    assert numbered["y"].coefficients.at["oven[10]", "estimate"] == pytest.approx(5, abs=0.15)
    assert worded.surrogate.factors[2].levels == ("no 2", "no 10")
    np.testing.assert_allclose(worded["y"].coefficients, numbered["y"].coefficients)
    with pytest.raises(UsageError, match="row 0: oven must be one of 2, 10, but is 3"):
        numbered.intervals(table.assign(oven=3))


def test_declared_factors_and_new_points_convert_units(runs, tmp_path):
    kelvin = runs.assign(a=runs["a"] + 273.15).rename(columns={"a": "a [K]"})
    kelvin.to_csv(tmp_path / "k.csv", index=False)
    factors = [Factor("a", 20, 40, "°C"), Factor("b", 1.5, 2.5, scale="log")]
    result, expected = fit(tmp_path / "k.csv", factors, ["y"]), fit(runs, AB, ["y"], log=["b"])
    assert result.surrogate.factors == tuple(factors)
    pd.testing.assert_frame_equal(result.intervals(tmp_path / "k.csv"), expected.intervals(runs))


def test_a_typo_does_not_make_a_factor_categorical(runs, tmp_path):
    table = runs.astype(object)
    table.loc[3, "a"] = "3O"
    table.to_csv(tmp_path / "typo.csv", index=False)
    for source, row in ((table, 3), (tmp_path / "typo.csv", 5)):
        with pytest.raises(UsageError, match=f"row {row}, column 'a': '3O'"):
            fit(source, AB, ["y"])


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({}, {"factors": ["a", "bb"]}, "no column 'bb'. Did you mean 'b'"),
        ({}, {"responses": ["a"]}, "'a' is named twice"),
        ({}, {"responses": []}, "at least one factor and one response"),
        ({}, {"degree": 0}, "degree must be from 1"),
        ({}, {"degree": 2.5}, "whole number"),
        ({}, {"prune": "backwards"}, "Did you mean 'backward'"),
        ({}, {"error_budget": -1}, "above 0"),
        ({}, {"error_budget": {"yy": 1}}, "Did you mean 'y'"),
        ({}, {"log": ["y"]}, "log names 'y', which is not a factor"),
        ({}, {"coding": {"a": (30, 0)}}, "a step above 0"),
        ({}, {"coding": {"a": (1e7, 1)}}, r"round-off hides a\^2"),
        ({"a": 5.0}, {}, "a is 5.0 in every run"),
        ({"a": np.nan}, {}, "column 'a' is empty"),
        ({"a": [-1, 1] * 9}, {"log": ["a"]}, "row 0: a must be above 0"),
        ({"a": ["old", "new", "New"] * 6}, {}, "'new' here and 'New' in row 2"),
        ({"a": ["old", "new", "new."] * 6}, {}, "'new.' here and 'new' in row 1"),
        ({"y": 1e300}, {}, "too large"),
        ({"run": range(18)}, {"block": "run"}, "needs at least 23"),
    ],
)
def test_a_mistake_gets_one_message(runs, columns, options, message):
    with pytest.raises((UsageError, ModelError, DesignError), match=message):
        fit(runs.assign(**columns), **{"factors": AB, "responses": ["y"], **options})
