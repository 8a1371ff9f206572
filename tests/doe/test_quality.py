import math

import numpy as np
import pytest
import statsmodels.formula.api as smf

from doe.errors import DesignError
from doe.factors import Factor
from doe.quality import design_quality
from pipelines.study.design import DesignSection, build_design


def design(count, degree=2, constraints=(), **keys):
    factors = [Factor(f"x{i}", 10, 30 + i) for i in range(count)]
    return build_design(DesignSection(**keys), factors, degree=degree, constraints=constraints)


def test_a_two_level_factorial_is_perfect_for_a_plane():
    quality = design_quality(design(3, degree=1, kind="factorial"))
    assert (quality.runs, quality.terms, quality.spare_runs) == (8, 4, 4)
    assert quality.d_efficiency == pytest.approx(1, abs=0.005)
    assert quality.g_efficiency == pytest.approx(1)
    assert quality.leverage == pytest.approx(0.5)
    assert quality.variances.mean() == pytest.approx((1 + 3 / 3) / 8, rel=1e-3)
    assert quality.share_spanned == 1


def test_efficiency_of_five_even_levels_for_a_parabola():
    """The best design has a third of its runs at -1, 0 and 1, and the determinant 4/27."""
    quality = design_quality(design(1, kind="factorial", levels=5))
    second, fourth = 2.5 / 5, 2.125 / 5
    expected = (second * (fourth - second**2) / (4 / 27)) ** (1 / 3)
    assert quality.d_efficiency == pytest.approx(expected, abs=0.005)
    assert quality.g_efficiency == pytest.approx(3 / (5 * 31 / 35))


def test_the_seven_factor_composite_design_spans_only_the_inscribed_ball():
    quality = design_quality(design(7))
    ball = math.pi**3.5 / math.gamma(4.5) / 2**7
    assert (quality.runs, quality.distinct_runs, quality.terms) == (100, 79, 36)
    assert quality.share_spanned == pytest.approx(ball, rel=0.1)


def test_leverage_with_blocks_is_that_of_statsmodels():
    blocked = design(2, blocks=2, alpha=1.2, centres=2)
    table = blocked.points.assign(y=np.random.default_rng(0).normal(size=12))
    fit = smf.ols("y ~ C(block) + x0 * x1 + I(x0**2) + I(x1**2)", table).fit()
    quality = design_quality(blocked)
    assert quality.leverage == pytest.approx(fit.get_influence().hat_matrix_diag)
    assert quality.spare_runs == fit.df_resid


def test_only_the_allowed_range_is_judged():
    quality = design_quality(design(2, constraints=["x0 + x1 <= 40"], kind="d-optimal", runs=12))
    assert quality.d_efficiency > 0.97
    assert quality.worst_variance == pytest.approx(0.5, rel=0.1)  # six points, each run twice


def test_a_region_is_judged_over_its_own_range():
    whole, divided = design(2), design(2, split={"x0": 3})
    assert design_quality(divided, 3).variances == pytest.approx(design_quality(whole).variances)
    with pytest.raises(DesignError, match="regions 1 to 3"):
        design_quality(divided, 0)
