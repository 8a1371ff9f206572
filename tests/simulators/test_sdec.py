"""The plant's parts and its search, against independent psychrometrics and closed forms."""

import numpy as np
import psychrolib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators import air
from simulators.sdec import components
from simulators.sdec.demand import Outdoors, demand, with_set_points
from simulators.sdec.regeneration import lowest_temperature
from simulators.sdec.settings import Plant
from simulators.sdec.wheels import BECCALI

SEA_LEVEL = air.STANDARD_PRESSURE


def one_hour(temperature=30.0, sun=400.0, latitude=50.0, **settings):
    def irradiance(tilt, azimuth):
        return np.array([sun if tilt == 90 else azimuth])

    state = (np.array([value]) for value in (temperature, 12.0, SEA_LEVEL))
    return demand(Outdoors(*state, irradiance, latitude), Plant(**settings), {})


@given(st.floats(15, 70), st.floats(0.01, 0.8), st.floats(70e3, 110e3))
def test_a_humidifier_keeps_the_enthalpy_and_stops_at_its_limit(temperature, relative, pressure):
    inlet = temperature, psychrolib.GetHumRatioFromRelHum(temperature, relative, pressure)
    outlet = components.humidifier(inlet, np.inf, 0.9, pressure)
    enthalpy = psychrolib.GetMoistAirEnthalpy
    assert enthalpy(*outlet) == pytest.approx(enthalpy(*inlet), abs=0.01)
    assert psychrolib.GetRelHumFromHumRatio(*outlet, pressure) == pytest.approx(0.9, abs=1e-5)


def test_a_humidifier_stops_at_the_humidity_asked_for_and_never_dries():
    assert components.humidifier((30.0, 0.005), 0.007, 0.9, SEA_LEVEL)[1] == 0.007
    assert components.humidifier((30.0, 0.009), 0.007, 0.9, SEA_LEVEL) == (30.0, 0.009)
    assert components.humidifier((20.0, 0.014), 1.0, 0.9, SEA_LEVEL) == (20.0, 0.014)


@given(st.floats(1, 60), st.floats(1.001, 1.5))
def test_fog_drains_to_saturation_and_no_further(temperature, relative):
    foggy = temperature, air.humidity_ratio(temperature, relative, SEA_LEVEL)
    clear = components.drained(foggy, SEA_LEVEL)
    assert 1 - 1e-5 < air.relative_humidity(*clear, SEA_LEVEL) <= 1
    assert air.enthalpy(*clear) == pytest.approx(air.enthalpy(*foggy))


def test_the_heat_wheel_has_its_effectiveness_and_never_warms_the_supply():
    supply, exhaust = components.heat_wheel((40.0, 0.01), (20.0, 0.01), 0.8)
    assert (supply[0], exhaust[0]) == pytest.approx((24, 36))
    assert components.heat_wheel((15.0, 0.01), (20.0, 0.01), 0.8) == ((15, 0.01), (20, 0.01))


def test_the_collector_follows_its_curve_at_the_mean_temperature():
    rise = components.collector_rise(5.0, 800.0, 0.54, 3.6, 30.0)
    assert 30 * rise / 800 == pytest.approx(0.54 - 3.6 * (5 + rise / 2) / 800)
    assert components.collector_rise(30.0, 100.0, 0.54, 3.6, 30.0) == 0


def test_the_room_of_the_thesis_by_hand():
    hour = one_hour(temperature=32.0)[0]
    gain = 500 + 4 * 66 + 4 * 0.7 * (0.5 * 400 + 1.3 * (32 - 26))
    humidity = psychrolib.GetHumRatioFromRelHum(26, 0.6, SEA_LEVEL)
    assert hour["room_temperature"] == 26
    assert hour["sensible_gain"] == pytest.approx(gain)
    assert hour["required_humidity"] == pytest.approx(humidity - 4 * 32.5e-6 / (700 / 3600))
    assert hour["required_temperature"] == pytest.approx(
        26 - gain / (700 / 3600 * 1029.5), abs=0.01
    )
    assert hour["fan_rise"] == pytest.approx(0.75, abs=0.02)


def test_the_collector_faces_the_equator_unless_told_otherwise():
    assert one_hour(latitude=50)["irradiance"] == 180
    assert one_hour(latitude=-34)["irradiance"] == 0
    assert one_hour(latitude=-34, collector_azimuth=90)["irradiance"] == 90


def test_the_collector_curve_follows_the_flow():
    plant = Plant(collector_area=4)
    hours = with_set_points(one_hour(), plant, speed=9, regeneration_flow=75 * 4 * 1.2)
    assert hours["collector_loss"] == pytest.approx((3.028 + 3.6183) / 2)
    assert hours["collector_optics"] == pytest.approx((0.462 + 0.5406) / 2)


@pytest.mark.parametrize(
    ("name", "weight", "offset"),
    [("silica-1", 0.1312, 0), ("silica-2", 0.1148, -947.4), ("licl", 0.1861, 0)],
)
def test_beccali_gives_the_published_means(name, weight, offset):
    inlets = np.array([[28.0, 12, 0, 14, 700, 700, 10]])
    outlets = BECCALI[f"beccali-{name}"].outlets_for(inlets, np.array([SEA_LEVEL]))
    temperature, humidity = outlets(np.array([0]), np.array([70.0]))[0]
    states = (temperature, humidity / 1000), (28, 0.012), (70, 0.014)
    h = [psychrolib.GetMoistAirEnthalpy(*state) for state in states]
    relative = [psychrolib.GetRelHumFromHumRatio(*state, SEA_LEVEL) for state in states]
    assert h[0] == pytest.approx((1 - weight) * h[1] + weight * h[2] + offset)
    assert relative[0] == pytest.approx(0.0572 * relative[1] + 0.9428 * relative[2], abs=1e-5)


def search(shortfall, count=1):
    def trial(rows, temperature):
        worst = shortfall(rows, temperature)
        return np.array([worst, worst - 1, worst - 2]), np.array([temperature, -temperature])

    found, outlets = lowest_temperature(trial, np.full(count, 30.0), np.full(count, 100.0))
    assert np.array_equal(outlets, [found, -found])
    return found


def test_the_search_ends_just_above_each_root_or_at_a_limit():
    roots = np.linspace(20, 110, 91)
    found = search(lambda rows, t: 400 / t - 400 / roots[rows], len(roots))
    above = found - np.clip(roots, 30, 100)
    assert above.min() >= 0
    assert above.max() < 0.03


def test_the_search_finds_a_dip_that_closes_again_below_the_maximum():
    assert search(lambda _, t: (t - 88) * (t - 93) / 500)[0] == pytest.approx(88, abs=0.15)


def test_the_search_ends_at_a_jump():
    assert search(lambda _, t: np.where(t < 61.3, 1.0, -1.0))[0] == pytest.approx(61.3, abs=2e-3)
