"""Factors whose ranges are typed in other units than the simulator's."""

import pytest

from pipelines import plan
from pipelines.errors import UsageError


def ranges(**factors):
    study = {"simulator": {"name": "wheel"}, "factors": {"speed": [4, 14], **factors}}
    return [(f.low, f.high, f.unit) for f in plan(study).design.factors[1:]]


@pytest.mark.parametrize(
    "entry",
    [
        {"range": [4, 8], "unit": "in"},
        {"range": ["4 in", "8 in"]},
        {"range": [4, "8 in"]},
        ["4 in", "203.2 mm"],
        ["4", "8 inches"],
    ],
)
def test_a_range_is_converted(entry):
    assert ranges(depth=entry) == [(0.1016, 0.2032, "m")]


def test_fahrenheit_and_cfm():
    with pytest.warns(UserWarning, match="1.204 kg/m³"):
        found = ranges(
            regeneration_temperature={"range": [122, 194], "unit": "degF"},
            process_flow=["300 cfm", "400 cfm"],
        )
    assert found[0] == (50, 90, "°C")
    assert found[1][:2] == pytest.approx((613.7, 818.2), abs=0.05)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"range": [4, 8], "unit": "kg"}, "must be a number in m"),
        ({"range": [10, 20], "unit": "cm", "integer": True}, "is an integer"),
        ({"range": ["4 in", "200 mm"]}, "one unit"),
        ({"range": [4, 800], "unit": "in"}, "beyond its limits"),
    ],
)
def test_what_cannot_be_converted_is_refused(entry, message):
    with pytest.raises(UsageError, match=message):
        ranges(depth=entry)
