"""The polynomials of a study's design, region by region."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from doe.coding import range_coding
from doe.design import Design
from doe.factors import Factor, decode
from doe.regions import grid_regions
from pipelines.stages.fit import analyse_design, fit
from reports.chapter import Chart
from surrogates.errors import ModelError
from surrogates.surrogate import Response

FACTORS = (Factor("a", 0, 6, "m"), Factor("b", 1, 2))
Y = [Response(name="y", unit="°C")]


def study(parts, noise=0.0):
    """A 3 × 3 factorial in each region, run once in each of two blocks."""
    regions = grid_regions(FACTORS, {"a": parts})
    coded = np.array([*product([-1, 0, 1], repeat=2)] * 2)
    tables = [
        decode(region, coded).assign(block=np.repeat([1, 2], 9), region=number)
        for number, region in enumerate(regions, 1)
    ]
    points = pd.concat(tables, ignore_index=True)
    codings = tuple(map(range_coding, regions))
    design = Design(FACTORS, points, regions, codings, 2, "factorial")
    y = (
        -((points["a"] - 1.1) ** 2)
        - (points["b"] - 1.4) ** 2
        + 0.01 * points["a"] * points["b"] ** 2
    )
    y += np.random.default_rng(0).normal(0, noise, len(y))
    return design, points[["a", "b"]].assign(y=y, status="ok")


def test_one_region_is_the_fit_of_its_table():
    design, runs = study(1, noise=0.02)
    result = analyse_design(design, runs, Y)
    expected = fit(runs.assign(block=design.points["block"]), ["a", "b"], ["y"], block="block")
    assert result.summary()["fit"] == expected.summary()["fit"]
    assert result.models == (expected.surrogate.model,)
    assert result.tables()["coefficients.csv"].equals(expected.tables()["coefficients.csv"])


def test_regions_are_pooled_as_one_model():
    design, runs = study(3, noise=0.01)
    result = analyse_design(design, runs, Y, prune="none")
    blocks = (design.points["block"] == 2).to_numpy(float)
    a, b = runs["a"], runs["b"]
    terms = np.column_stack([a**0, blocks, a, b, a * b, a * a, b * b])
    matrix = np.hstack([terms * design.points[["region"]].eq(r).to_numpy() for r in (1, 2, 3)])
    hat = matrix @ np.linalg.pinv(matrix)
    residuals = runs["y"] - hat @ runs["y"]
    entry = result.summary()["fit"]["y"]
    assert 1 - entry["r2"] == pytest.approx(residuals.var() / runs["y"].var())
    assert entry["press"] == pytest.approx(((residuals / (1 - np.diag(hat))) ** 2).sum())
    assert entry["stationary_point"] == pytest.approx({"a": 1.1, "b": 1.4}, abs=0.03)
    assert [region["runs"] for region in entry["regions"]] == [18, 18, 18]
    assert set(result.tables()["coefficients.csv"]["region"]) == {1, 2, 3}


def test_a_deterministic_study_has_no_blocks_and_no_lack_of_fit_test():
    design, runs = study(3)
    result = analyse_design(design, runs, Y, deterministic=True)
    entry = result.summary()["fit"]["y"]
    assert "block[2]" not in entry["terms_kept"]
    assert np.isnan(entry["lack_of_fit_p"])
    assert any("no pure error" in str(block) for block in result.chapters()[0].blocks)
    for model, own in zip(result.models, design.by_region(runs), strict=True):
        predicted = model.evaluate(own[["a", "b"]].to_numpy())[:, 0]
        np.testing.assert_allclose(predicted, own["y"], atol=0.01)


def test_failed_runs_are_named_and_too_many_refused():
    design, runs = study(2)
    runs.loc[[2, 20], ["y", "status"]] = [np.nan, "diverged"]
    warnings = analyse_design(design, runs, Y, deterministic=True).warnings
    assert warnings == ["The fit leaves out 2 of 36 runs: runs 3 and 21 (diverged)."]
    runs.loc[22:, ["y", "status"]] = [np.nan, "timed out"]
    with pytest.raises(ModelError, match=r"Region 2: Too few runs remain to fit y: there are 3"):
        analyse_design(design, runs, Y, deterministic=True)


def test_thirty_regions_make_a_short_report():
    design, runs = study(30)
    result = analyse_design(design, runs, Y, error_budget=1e-9, deterministic=True)
    blocks = [block for chapter in result.chapters() for block in chapter.blocks]
    assert sum(isinstance(block, Chart) for block in blocks) == 3
    assert len(blocks) < 15
    (warning,) = result.warnings
    assert "misses the error budget" in warning
