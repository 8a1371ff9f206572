import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from doe.coding import detect_coding, given_coding, range_coding
from doe.errors import DesignError
from doe.factors import Factor, decode
from doe.patterns import central_composite
from doe.terms import (
    estimable,
    exponents_up_to,
    feature_names,
    model_matrix,
    polynomial_terms,
    substitution,
    term_names,
)


@st.composite
def numeric_factors(draw, name="x"):
    scale = draw(st.sampled_from(["linear", "log"]))
    low = draw(st.floats(1e-6, 1e6))
    if scale == "linear":
        low *= draw(st.sampled_from([-1, 1]))
    return Factor(name, low, low + abs(low) * draw(st.floats(1e-3, 1e3)), scale=scale)


@given(numeric_factors(), st.floats(-1, 1))
def test_decoding_stays_in_the_range_and_coding_undoes_it(factor, coded):
    value = factor.decode([coded])
    assert factor.low <= value[0] <= factor.high
    assert factor.code(value) == pytest.approx([coded], abs=1e-9)
    table = pd.DataFrame({"x": value})
    assert range_coding([factor]).code([factor], table)[0] == pytest.approx([coded], abs=1e-9)


@given(numeric_factors())
def test_the_ends_of_a_range_are_exact(factor):
    assert factor.decode([-1, 1]).tolist() == [factor.low, factor.high]


def test_the_centre_of_a_log_factor_is_the_geometric_mean():
    assert Factor("x", 1, 100, scale="log").decode([0]) == pytest.approx([10])


@given(numeric_factors("a"), numeric_factors("b"), numeric_factors("c"), st.floats(1, 2.5))
def test_a_shuffled_composite_design_is_recognised(a, b, c, alpha):
    pattern = central_composite(3, alpha=alpha)
    points = pattern.lay_out([a, b, c], 1 / alpha).sample(frac=1, random_state=0)
    coded = detect_coding([a, b, c], points).code([a, b, c], points.sort_index())
    assert coded == pytest.approx(pattern.coded, abs=1e-8)


def test_other_tables_are_coded_by_their_extremes():
    factors = [Factor("a", 0, 4), Factor("b", 10, 20)]
    points = decode(factors, np.random.default_rng(0).uniform(-1, 1, (30, 2)))
    assert detect_coding(factors, points) == range_coding(factors)


def test_a_given_coding_is_used_and_checked():
    factors = [Factor("speed", 0, 4), Factor("flow", 10, 20)]
    formulas = given_coding(factors, {"speed": (-1, 0.5)}).formulas(factors)
    assert formulas == {"speed": "(speed + 1) / 0.5", "flow": "(flow - 15) / 5"}
    with pytest.raises(DesignError, match="Did you mean 'speed'"):
        given_coding(factors, {"sped": (1, 1)})
    with pytest.raises(DesignError, match="step above 0"):
        given_coding(factors, {"speed": (1, 0)})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"low": 2, "high": 2}, "low below high"),
        ({"low": 0, "high": np.inf}, "finite"),
        ({"low": np.nan, "high": 1}, "finite"),
        ({"low": 0, "high": 1, "scale": "log"}, "above 0"),
        ({"low": 0.5, "high": 3, "integer": True}, "whole numbers"),
        ({"levels": ("a", "a")}, "all different"),
        ({"levels": ("a",)}, "two or more"),
    ],
)
def test_a_bad_factor_is_refused(options, message):
    with pytest.raises(DesignError, match=message):
        Factor("x", **options)


def test_a_level_is_neither_squared_nor_crossed_with_its_own_factor():
    factors = [Factor("x", 0, 1), Factor("c", levels=("p", "q", "r"))]
    names = term_names(feature_names(factors), polynomial_terms(factors, 2))
    assert names == ["intercept", "x", "c[q]", "c[r]", "x:c[q]", "x:c[r]", "x^2"]


@given(st.integers(1, 3), st.integers(1, 4), st.integers(0, 1000))
def test_substitution_gives_the_same_polynomial_in_other_units(count, degree, seed):
    random = np.random.default_rng(seed)
    exponents = exponents_up_to(count, degree)
    scale, shift, *points = random.normal(size=(9, count))
    coefficients = random.normal(size=len(exponents))
    expected = model_matrix(scale * points + shift, exponents) @ coefficients
    converted = substitution(exponents, scale, shift) @ coefficients
    assert model_matrix(np.array(points), exponents) @ converted == pytest.approx(expected)


def test_aliased_columns_are_found_whatever_their_scale():
    a, b, c = np.random.default_rng(0).normal(size=(3, 10))
    matrix = np.column_stack([1e-9 * a, 1e9 * b, a - b, 0 * a, c])
    assert estimable(matrix).tolist() == [True, True, False, False, True]
