"""`fit` against R's rsm, NIST's certified values and Kowalski's published coefficients."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from pipelines.stages.fit import fit

WHEEL = Path(__file__).parents[2] / "data" / "wheel"
RSM_CASES = ["chem_react", "cvd_stress", "co_emissions", "mbt_yield", "tyre_tread"]


def close(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=0)


def reference(shared_data, case):
    folder = shared_data / "rsm"
    return folder / f"{case}.csv", json.loads((folder / f"{case}.expected.json").read_text())


def fit_case(shared_data, case, own_coding=False):
    path, expected = reference(shared_data, case)
    coding = {name: (c["centre"], c["step"]) for name, c in expected["coding"].items()}
    result = fit(
        path,
        list(coding),
        list(expected["responses"]),
        block="block" if case == "chem_react" else None,
        prune="none",
        coding=None if own_coding else coding,
    )
    return result, expected


@pytest.mark.parametrize("case", RSM_CASES)
def test_every_value_that_rsm_gives(shared_data, case):
    result, expected = fit_case(shared_data, case)
    for name, wanted in expected["responses"].items():
        found, unchecked = result[name], dict(wanted)
        assert len(found.values) == expected["runs"]
        assert found.terms == list(wanted["coefficients"])
        for key, table in (("coefficients", found.coefficients), ("anova", found.anova)):
            for row, values in unchecked.pop(key).items():
                assert table.loc[row, list(values)].to_dict() == close(values), (name, row)
        for key in ("r2", "adjusted_r2", "residual_sd", "press"):
            assert getattr(found, key) == close(unchecked.pop(key))
        assert found.anova.at["model", "f"] == close(unchecked.pop("model_f"))
        assert found.canonical["eigenvalue"].tolist() == close(unchecked.pop("eigenvalues"))
        for key, value in unchecked.pop("stationary_point").items():
            assert getattr(found.stationary_point, key) == (
                value if key == "kind" else close(value)
            )
        for radius, coded in unchecked.pop("ridge_maximum_coded", {}).items():
            path = found.ridge_path([float(radius.removeprefix("radius_"))])
            reached = result.coding.code(result.surrogate.factors, path)[0]
            assert reached.round(3).tolist() == list(coded.values())
        assert not unchecked


@pytest.mark.parametrize("case", RSM_CASES)
def test_the_summary_does_not_depend_on_the_coding(shared_data, case):
    result, expected = fit_case(shared_data, case, own_coding=True)
    for name, wanted in expected["responses"].items():
        entry = result.summary()["fit"][name]
        assert [entry["r2"], entry["press"]] == close([wanted["r2"], wanted["press"]])
        assert entry["lack_of_fit_p"] == close(wanted["anova"]["lack_of_fit"]["p"])
        assert entry["stationary_point"] == close(wanted["stationary_point"]["natural"])
        rms = np.sqrt(wanted["press"] / expected["runs"])
        assert result.surrogate.validation[name].rms_error == close(rms)


@pytest.mark.parametrize("case", ["chem_react", "co_emissions", "tyre_tread"])
def test_the_usual_coding_is_found(shared_data, case):
    result, expected = fit_case(shared_data, case, own_coding=True)
    for name, coding in expected["coding"].items():
        assert result.summary()["coding"][name] == close(coding, 1e-12)


@pytest.mark.parametrize(("case", "degree"), [("longley", 1), ("pontius", 2), ("wampler1", 5)])
def test_nist_certified_values_to_nine_digits(shared_data, case, degree):
    path, expected = reference(shared_data, f"strd_{case}")
    factors = list(pd.read_csv(path).columns[1:])
    found = fit(path, factors, ["y"], degree=degree, prune="none")["y"]
    for column in ("estimate", "std_error"):
        certified = [row[column] for row in expected["coefficients"].values()]
        assert found.natural_coefficients[column].tolist() == close(certified, 1e-9)
    assert [found.residual_sd, found.r2] == close([expected["residual_sd"], expected["r2"]], 1e-9)
    for row, source in (("model", "regression"), ("residual", "residual")):
        for key, value in expected["anova"][source].items():
            cell = found.anova.at[row, key]
            assert np.isnan(cell) if value is None else cell == close(value, 1e-9)


def plan_1(prune):
    names = list(pd.read_csv(WHEEL / "plan1_runs.csv"))
    factors, responses = names[8:15], names[15:]
    published = pd.read_csv(WHEEL / "published_coefficients.csv").query("plan == 1")

    def term(symbol):
        parts = [factors[int(digit) - 1] for digit in symbol[1:] if digit != "0"]
        return f"{parts[0]}^2" if parts[1:] == parts[:1] != [] else ":".join(parts) or "intercept"

    result = fit(WHEEL / "plan1_runs.csv", factors, responses, prune=prune)
    return result, published.set_index(published["term"].map(term))


def test_the_published_coefficients_of_plan_1():
    result, published = plan_1("none")
    for name, found in result.responses.items():
        errors = found.coefficients["estimate"] - published[f"{name}_full"]
        assert len(errors) == 36
        assert (errors.abs() <= 0.005).all()


def test_one_pass_keeps_the_published_terms_but_two_borderline_ones():
    result, published = plan_1("single")
    differences = set()
    for name, found in result.responses.items():
        kept = published[f"{name}_pruned"].dropna()
        differences |= {(name, published.at[t, "term"]) for t in set(found.terms) ^ set(kept.index)}
        assert (found.coefficients["estimate"] - kept).abs().max() <= 0.005
    assert differences == {
        ("process_outlet_temperature", "b17"),
        ("process_outlet_humidity", "b14"),
    }


def test_a_solver_has_no_lack_of_fit_test():
    result, _ = plan_1("backward")
    for found in result.responses.values():
        assert found.anova.loc["pure_error", ["df", "ss"]].tolist() == [21, 0]
        assert np.isnan(found.lack_of_fit_p)
    text = str(result)
    assert "replicates agree exactly" in text
    assert "corners of the factors' ranges lie far outside the runs" in text
    assert "inf" not in text.split()
