import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import doe
from doe import DesignError, Factor
from doe.factors import to_numbers
from pipelines import plan

# Factors, runs, and the words of lengths 3 up (Chen, Sun and Wu 1993; the catalogue of R's FrF2).
MINIMUM_ABERRATION = [
    (6, 8, [4, 3]),
    (7, 16, [0, 7]),
    (9, 16, [4, 14, 8]),
    (12, 16, [16, 39, 48]),
    (7, 32, [0, 1, 2]),
    (9, 32, [0, 6, 8]),
    (10, 32, [0, 10, 16]),
    (12, 32, [0, 38, 0]),
    (9, 64, [0, 1, 4]),
    (13, 64, [0, 14, 28]),
    (20, 64, [0, 125, 256]),
    (11, 128, [0, 0, 6, 6]),
]


def numeric(count):
    return [Factor(f"x{i}", -1, 1) for i in range(count)]


def lab(factors, design, **more):
    study = {"simulator": {"outputs": ["y"]}, "factors": factors, "design": design}
    return plan(study | more)


@pytest.mark.parametrize(("count", "runs", "words"), MINIMUM_ABERRATION)
def test_a_fraction_has_the_published_word_counts(count, runs, words):
    points = doe.fractional_factorial(numeric(count), runs=runs)
    found = doe.aliases(numeric(count), points).word_counts
    for length, expected in enumerate(words, 3):
        subsets = np.array(list(combinations(range(count), length)))
        counted = (np.ptp(points.to_numpy()[:, subsets].prod(axis=2), axis=0) == 0).sum()
        assert counted == found.get(length, 0) == expected


def test_generators_and_chains_hold_for_any_signs_and_order():
    factors = numeric(7)
    points = doe.fractional_factorial(factors, resolution=3).sample(frac=1, random_state=0)
    points["x4"] *= -1
    found = doe.aliases(factors, points)
    assert (found.resolution, len(found.generators), len(found.chains)) == (3, 4, 7)
    for equation in (*found.generators, *found.chains):
        first, *others = (points.eval(side.replace(":", "*")) for side in equation.split(" = "))
        assert all((first == other).all() for other in others)


def test_two_level_categories_are_columns_of_the_fraction():
    factors = {name: [0, 1] for name in "abcd"} | {name: ["old", "new"] for name in "efg"}
    planned = lab(factors, {"kind": "fractional-factorial", "resolution": 3})
    signs = 2 * to_numbers(planned.design.factors, planned.table) - 1
    assert np.array_equal(signs.T @ signs, 8 * np.eye(7))
    assert "Generators: " in str(planned)
    assert "a = " in str(planned)


def test_centre_runs_are_balanced_over_categories():
    factors = [*numeric(3), *(Factor(name, levels=("p", "q")) for name in "ef")]
    points = doe.plackett_burman(factors, runs=12, centres=2)
    centres = points[points["x0"] == 0]
    assert len(points) == 16
    assert pd.crosstab(centres["e"], centres["f"]).to_numpy().tolist() == [[1, 1], [1, 1]]


@pytest.mark.parametrize("count", [2, 7, 11, 19, 27, 47])
def test_plackett_burman_columns_are_orthogonal(count):
    signs = doe.plackett_burman(numeric(count)).assign(mean=1).to_numpy()
    assert np.array_equal(signs.T @ signs, (count // 4 * 4 + 4) * np.eye(count + 1))


@pytest.mark.parametrize(("count", "runs"), [(3, None), (6, None), (6, 17), (9, None), (16, None)])
def test_no_second_order_term_biases_a_definitive_screening_design(count, runs):
    coded = doe.definitive_screening(numeric(count), runs=runs).to_numpy()
    second = np.einsum("ni,nj->nij", coded, coded).reshape(len(coded), -1)
    assert not (coded.T @ second).any()
    assert np.linalg.matrix_rank(np.c_[np.ones(len(coded)), coded, coded**2]) == 2 * count + 1
    assert len(coded) == (runs or max(13, 2 * (count + count % 2) + 1))


@pytest.mark.parametrize(
    "design",
    [{}, *({"kind": k} for k in ("simplex-centroid", "extreme-vertices", "d-optimal", "sobol"))],
)
@pytest.mark.parametrize("others", [{}, {"cure": [20, 60], "mould": ["steel", "wood"]}])
def test_every_blend_sums_to_the_total_within_its_bounds(design, others):
    top = 100 if "centroid" in design.get("kind", "") else 55
    factors = {"a": [10, top], "b": [5, 100], "c": [20, 100]} | others
    planned = lab(factors, design, constraints=["a + b + c == 100"])
    blends = planned.table[["a", "b", "c"]]
    assert blends.sum(axis=1).tolist() == pytest.approx([100] * len(blends), abs=1e-9)
    assert (blends.min() >= [10, 5, 20]).all() and blends["a"].max() <= top
    assert 0.3 < doe.design_quality(planned.design).d_efficiency <= 1.001 or "sobol" in str(design)


def test_the_d_optimal_design_of_a_whole_simplex_is_the_lattice():
    """Kiefer (1961)."""
    parts = [Factor(name, 0, 1) for name in "abc"]
    found = doe.d_optimal(parts, 6, seed=0, constraints=["a + b + c == 1"])
    lattice = doe.simplex_lattice(parts, check_blends=False)
    assert sorted(found.round(9).to_numpy().tolist()) == sorted(lattice.to_numpy().tolist())


def test_a_split_plot_is_as_good_as_the_orthogonal_one():
    factors = numeric(4)
    points = doe.split_plot(factors, ["x0"], seed=0, whole_plots=4, runs=16, degree=1)
    assert (points.groupby("whole_plot")["x0"].nunique() == 1).all()
    matrix = np.c_[np.ones(16), points.iloc[:, :4]]
    same_plot = np.equal.outer(*[points["whole_plot"].to_numpy()] * 2)
    information = matrix.T @ np.linalg.solve(np.eye(16) + same_plot, matrix)
    assert information == pytest.approx(np.diag([3.2, 3.2, 16, 16, 16]), abs=1e-9)


@pytest.mark.parametrize("kind", ["factorial", "ccd", "d-optimal"])
def test_whole_plots_stay_together_when_shuffled(kind):
    design = {"kind": kind, "hard_to_change": ["oven"], "replicates": 2, "randomize": True}
    table = lab({"oven": [150, 200], "time": [10, 30], "load": [1, 3]}, design).table
    assert table["whole_plot"].is_monotonic_increasing
    assert (table.groupby("whole_plot")["oven"].nunique() == 1).all()
    assert table["whole_plot"].max() >= 2 * table["oven"].nunique()
    assert not table["oven"].is_monotonic_increasing


def test_whole_plots_that_leave_no_error_are_pointed_out():
    design = {"kind": "factorial", "levels": 2, "hard_to_change": ["oven"]}
    with warnings.catch_warnings(action="ignore"):
        assert "leave 0 degrees" in str(lab({"oven": [1, 2], "time": [1, 3]}, design))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: doe.fractional_factorial(numeric(5), runs=12), "plackett-burman"),
        (lambda: doe.plackett_burman(numeric(8), runs=8), "from 12"),
        (lambda: doe.definitive_screening(numeric(6), runs=14), "Try 13, 17"),
        (lambda: doe.simplex_lattice([Factor(n, 0, 0.5) for n in "abc"]), "extreme-vertices"),
        (lambda: doe.split_plot(numeric(2), ["x9"], seed=0), "no factor is 'x9'"),
        (lambda: doe.split_plot(numeric(2), ["x0"], seed=0, whole_plots=2), "need 3 whole plots"),
        (lambda: doe.aliases(numeric(3), doe.box_behnken(numeric(3))), "no two-level design"),
        (lambda: lab({"a": [0, 1], "b": [0, 1]}, {"kind": "simplex-lattice"}), r"a \+ b == 1"),
    ],
)
def test_a_design_that_does_not_exist_is_refused(make, message):
    with pytest.raises(DesignError, match=message):
        make()
