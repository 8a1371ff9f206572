from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from doe.design import design_matrix
from doe.errors import DesignError
from doe.factors import Factor
from pipelines.errors import UsageError
from pipelines.study.design import DesignSection, build_design
from pipelines.study.section import parse_section
from simulators.catalogue import builtin

PLAN_1 = [
    Factor("process_temperature", 14, 32),
    Factor("process_humidity", 5, 10),
    Factor("regeneration_temperature", 30, 65),
    Factor("regeneration_humidity", 10, 15),
    Factor("process_flow", 600, 800),
    Factor("regeneration_flow", 250, 450),
    Factor("speed", 4, 14),
]
PAIR = [Factor("a", 0, 10, "m"), Factor("b", 0, 10)]
MIXED = [
    Factor("a", 0.1, 0.7),
    Factor("b", 0.03, 700, scale="log"),
    Factor("n", 1, 9, integer=True),
    Factor("c", levels=("p", "q", "r")),
]
SAMPLED = ["latin-hypercube", "sobol", "d-optimal"]


def test_the_seven_factor_design_is_the_published_one():
    published = pd.read_csv(Path(__file__).parents[2] / "data" / "wheel" / "plan1_runs.csv")
    design = build_design(DesignSection(), PLAN_1)
    coded = design.codings[0].code(PLAN_1, design.points)
    assert np.bincount((coded != 0).sum(axis=1)).tolist() == [22, 14, 0, 0, 0, 0, 0, 64]
    assert coded.max() == pytest.approx(2.82843, abs=5e-6)
    assert coded == pytest.approx(published.filter(like="coded_").to_numpy(), abs=5e-4)
    for factor, decimals in zip(PLAN_1, [2, 2, 2, 2, 1, 1, 1], strict=True):
        expected = published[factor.name].to_numpy()
        assert design.points[factor.name].to_numpy().round(decimals) == pytest.approx(expected)


@given(st.sampled_from(["ccd", "box-behnken", "factorial", *SAMPLED]), st.integers(0, 2**31 - 1))
def test_every_kind_keeps_to_the_ranges_and_can_estimate_its_model(kind, seed):
    points = build_design(DesignSection(kind=kind, randomize=True), MIXED, seed=seed).points
    assert all(points[f.name].between(f.low, f.high).all() for f in MIXED[:3])
    assert (points["n"] % 1 == 0).all()
    assert set(points["c"]) == {"p", "q", "r"}
    matrix = design_matrix(MIXED, points, 2)
    assert np.linalg.matrix_rank(matrix) == matrix.shape[1] == 18


@pytest.mark.parametrize("kind", SAMPLED)
def test_sampled_designs_are_seeded_and_keep_to_the_constraints(kind):
    first, again, other = (
        build_design(DesignSection(kind=kind), PAIR, constraints=["a * b <= 20"], seed=seed).points
        for seed in (1, 1, 2)
    )
    assert (first["a"] * first["b"] <= 20 + 1e-9).all()
    assert first.equals(again)
    assert not first.equals(other)


def test_a_random_order_is_seeded_and_keeps_the_runs_and_blocks():
    plain = build_design(DesignSection(blocks=2, replicates=2), PAIR).points
    section = DesignSection(blocks=2, replicates=2, randomize=True)
    first, again, other = (build_design(section, PAIR, seed=seed).points for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert first["block"].is_monotonic_increasing
    assert sorted(first.to_numpy().tolist()) == sorted(plain.to_numpy().tolist())


def test_runs_leave_the_range_only_on_request():
    points = build_design(DesignSection(ranges="core"), PAIR).points
    assert points["a"].max() == pytest.approx(5 + 5 * 2**0.5)


def test_each_region_has_its_own_design():
    design = build_design(DesignSection(split={"a": 2, "b": (3,)}), PAIR)
    spans = [(*t.min()[:2], *t.max()[:2]) for t in design.by_region(design.points)]
    assert spans == [(0, 0, 5, 3), (0, 3, 5, 10), (5, 0, 10, 3), (5, 3, 10, 10)]


def test_supersaturated_air_is_refused_or_avoided():
    factors = [Factor("process_temperature", 10, 30), Factor("process_humidity", 5, 20)]
    check = builtin("wheel").check
    with pytest.raises(DesignError, match=r"supersaturated.*d-optimal"):
        build_design(DesignSection(), factors, check=check)
    points = build_design(DesignSection(kind="d-optimal"), factors, check=check).points
    assert (check(points) == "").all()


def test_augmenting_keeps_the_good_runs_and_converts_their_units(tmp_path):
    made = tmp_path / "made.csv"
    made.write_text("A (cm);b;Status\n0;0;OK\n1000;0;\n0;10;ok\n1000;10;ok\n500;5;crashed\n")
    points = build_design(DesignSection(kind="d-optimal", augment=made, runs=5), PAIR).points
    assert points[:4].to_numpy().tolist() == [[0, 0], [10, 0], [0, 10], [10, 10]]
    assert sorted(points[4:].to_numpy().tolist()) == [[0, 5], [5, 0], [5, 5], [5, 10], [10, 5]]


def test_a_blank_in_the_table_to_augment_is_placed(tmp_path):
    made = tmp_path / "made.csv"
    made.write_text("a,b\n1,2\n\n3,\n")
    with pytest.raises(UsageError, match=r"made\.csv, row 4"):
        build_design(DesignSection(kind="d-optimal", augment=made), PAIR)


@pytest.mark.parametrize(
    ("keys", "options", "message"),
    [
        ({"kind": "factorial", "levels": 2}, {}, "a takes 2 values and needs 3"),
        ({"kind": "fractional-factorial"}, {}, r"cannot estimate a\^2 and b\^2"),
        ({"kind": "sobol", "runs": 5}, {}, "5 distinct runs for 6 terms"),
        ({"centres": 0}, {}, "Add centre runs"),
        ({}, {"degree": 3}, "9 distinct runs for 10 terms"),
        ({}, {"constraints": ["a + b <= 12"]}, r"3 of the design's 16 runs break 'a \+ b <= 12'"),
        ({}, {"constraints": ["a + z <= 12"]}, "Unknown name 'z'"),
        ({"kind": "sobol", "runs": 10**9}, {}, "limit of 1,000,000"),
        ({"replicates": 10**9}, {}, "limit of 1,000,000"),
        ({"split": {"a": 10**9}}, {}, "limit of 1,000"),
        ({"split": {"a": (12,)}}, {}, "inside its range"),
        ({"regions": ({"a": (0, 6)}, {"a": (5, 10)})}, {}, "Regions 1 and 2 overlap"),
    ],
)
def test_a_design_that_cannot_work_is_refused_with_the_reason(keys, options, message):
    with pytest.raises(DesignError, match=message):
        build_design(DesignSection(**keys), PAIR, **options)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "sobal"}, "Did you mean 'sobol'"),
        ({"centers": 3}, "Did you mean 'centres'"),
        ({"runs": 30}, "runs does not apply to kind 'ccd'"),
        ({"alpha": True}, "number above 0"),
    ],
)
def test_a_mistake_in_the_table_names_the_key(keys, message):
    with pytest.raises(UsageError, match=message):
        parse_section(DesignSection, keys, "[design]")
