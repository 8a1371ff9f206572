"""Rotors that are not the reference one: published isotherms, the preset, the range on sale."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import rotors
from benchmarks.wheel_cases import OUTLETS
from simulators import InputError, Wheel
from simulators.wheel import OPERATING
from simulators.wheel.isotherms import SORBENTS

DATA = Path(__file__).parents[2] / "data" / "wheel"
CURVE = [[10, 0.07], [40, 0.24], [80, 0.39], [95, 0.43]]


def solved(**settings):
    return Wheel(**settings).simulate(pd.DataFrame(index=[0])).iloc[0]


@pytest.mark.parametrize("count", [8, pytest.param(200, marks=pytest.mark.slow)])
def test_the_published_isotherms_converge_within_the_accuracy(shared_data, count):
    curves = rotors.isotherms()
    assert len(curves) == 9
    assert all(rotors.worst_error(settings, count) <= 1 for settings in curves.values())


@pytest.mark.parametrize("isotherm", [*SORBENTS, [[30, 0.02], [30, 0.35], [90, 0.4]]], ids=str)
def test_steep_and_stepped_isotherms_converge(isotherm):
    assert rotors.worst_error({"isotherm": isotherm}, 8) <= 1


@pytest.mark.parametrize("name", SORBENTS)
def test_a_bundled_sorbent_follows_its_source(shared_data, name):
    assert abs(rotors.fit_errors(name)).max() < 0.05 * Wheel(isotherm=name).max_loading


def test_a_carrier_holds_no_water():
    diluted = solved(isotherm=CURVE, carrier_fraction=0.25)[OUTLETS]
    scaled = solved(isotherm=np.multiply(CURVE, [1, 0.75]))[OUTLETS]
    assert diluted.tolist() == pytest.approx(scaled.tolist(), abs=1e-6)


def test_order_repeats_and_a_point_above_saturation_change_little():
    untidy = [CURVE[2], [103, 0.45], CURVE[0], CURVE[1], CURVE[1], [0, 0], CURVE[3]]
    assert solved(isotherm=untidy)["drying"] == pytest.approx(
        solved(isotherm=CURVE)["drying"], abs=0.01
    )


def test_a_desorption_branch_is_named_and_met_halfway():
    down = [[95, 0.43], [60, 0.41], [25, 0.26], [5, 0.08]]
    with pytest.warns(UserWarning, match="desorption branch"):
        both = solved(isotherm=CURVE + down[1:])["drying"]
    ends = [solved(isotherm=branch)["drying"] for branch in (CURVE, down)]
    assert min(ends) < both < max(ends)


def test_a_larger_heat_of_adsorption_warms_the_air_more_for_each_gram():
    low, high = (solved(heat_of_adsorption=heat) for heat in (2600, 3400))
    warming = [(r["process_outlet_temperature"] - 25) / r["drying"] for r in (low, high)]
    assert warming[1] > 1.1 * warming[0]


def test_an_isotherm_in_other_units_is_refused():
    with pytest.raises(InputError, match="other units"):
        Wheel(isotherm=np.multiply(CURVE, [0.01, 1]))


@pytest.mark.parametrize(
    "settings",
    [
        {"regeneration_temperature": 160},
        {"process_temperature": -10, "process_humidity": 1.2},
        {"diameter": 0.1, "process_flow": 40, "regeneration_flow": 20},
        {"process_flow": 1900},  # 5.9 m/s
    ],
    ids=str,
)
def test_the_range_that_is_sold(settings):
    result = solved(**settings)
    assert np.isfinite(result[OUTLETS].astype(float)).all()
    assert abs(result["water_balance_error"]) < 1e-4 > abs(result["energy_balance_error"])


def test_frost_is_flagged():
    cold = {"process_temperature": -10, "process_humidity": 1.7, "regeneration_temperature": 20}
    assert "frost" in solved(**cold, regeneration_humidity=14, speed=40)["status"]


def test_the_preset_is_nearer_the_thesis_at_high_temperature():
    centre = dict(zip(OPERATING, (23, 7.5, 82.5, 12.5, 700, 350, 9), strict=True))
    thesis = np.array([35.43, 3.66, 57.88, 19.82])  # the centre of its third plan
    preset, default = (solved(preset=name, **centre)[OUTLETS] for name in ("kowalski-2013", None))
    assert (abs(preset - thesis) < 0.6 * abs(default - thesis)).all()


def test_the_rigs_outlets_and_pressure_drops():
    """The rig loses water, so these bounds are its uncertainty, and the bias that docs state."""
    for name, columns, bounds in (
        ("rig_points", OUTLETS, {"abs": 1.5}),
        ("pressure_drops", ["process_pressure_drop", "regeneration_pressure_drop"], {"rel": 0.14}),
    ):
        rig = pd.read_csv(DATA / f"{name}.csv")
        ours = Wheel().simulate(rig[[*OPERATING, "regeneration_fraction"]])[columns]
        assert ours.to_numpy() == pytest.approx(rig[columns].to_numpy(), **bounds)
