import pytest

from doe.factors import Factor
from pipelines.study.design import DesignSection, build_design
from reports.chapter import Chart
from reports.design import design_chapter


def chapter(count, degree=2, **keys):
    factors = [Factor(f"x{i}", 1, 3, "m") for i in range(count)]
    return design_chapter(build_design(DesignSection(**keys), factors, degree=degree))


def test_the_answers_give_runs_efficiency_leverage_variance_and_span():
    result = chapter(2, kind="factorial", degree=1, replicates=2)
    text = " ".join(result.answers)
    assert "8 runs at 4 distinct points" in text
    assert "D-efficiency is 100 % and G-efficiency 100 %" in text
    assert "0.38 at most" in text
    assert "0.375 times at worst" in text
    assert "span 100 %" in text
    assert not result.warnings


@pytest.mark.parametrize(
    ("count", "keys", "warning"),
    [
        (7, {}, "extrapolates over most of the range"),
        (2, {"kind": "d-optimal", "runs": 6}, "No run is spare"),
        (2, {"centres": 1}, "Leverage is 1 at 1 of the runs"),
        (2, {"ranges": "core"}, "outside the range of x0 and x1"),
    ],
)
def test_a_weakness_is_a_warning(count, keys, warning):
    [given] = chapter(count, **keys).warnings
    assert warning in given


def test_regions_are_compared_and_every_axis_has_a_unit():
    result = chapter(2, split={"x0": 6})
    assert "6 regions" in result.answers[0]
    assert "weakest of 4 assessed" in result.answers[1]
    panels = [block.figure.axes[0] for block in result.blocks if isinstance(block, Chart)]
    assert [("[" in p.get_xlabel(), "[" in p.get_ylabel()) for p in panels] == [(True, True)] * 2
