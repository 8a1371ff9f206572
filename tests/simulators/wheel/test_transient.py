"""The wheel in time, against the steady solver, its balances and plain SciPy."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

from benchmarks import wheel_baseline as plain
from benchmarks.wheel_cases import OUTLETS, TOLERANCES, reference_box
from simulators import Transient, Wheel, air, builtin, follow
from simulators.protocol import InputError
from simulators.wheel.step import first_order

BEFORE = {
    "process_temperature": 30.0,
    "process_humidity": 12.0,
    "regeneration_temperature": 60.0,
    "regeneration_humidity": 12.0,
    "process_flow": 700.0,
    "regeneration_flow": 360.0,
    "speed": 12.0,
}


def steady(**settings):
    return Wheel(accuracy="high", **settings).simulate(pd.DataFrame(index=[0])).iloc[0]


@pytest.mark.parametrize("seed", range(4))
def test_it_starts_and_ends_at_the_steady_solvers_results(seed):
    before, after = reference_box(2, seed).to_dict("records")
    wheel = Transient(Wheel(**before))
    first, last = wheel.advance(100).iloc[0], wheel.advance(6 * 3600, **after).iloc[-1]
    for row, inputs in ((first, before), (last, after)):
        assert (abs(row[OUTLETS] - steady(**inputs)[OUTLETS]) <= TOLERANCES).all()


def test_what_the_air_loses_the_matrix_stores():
    after = BEFORE | {"regeneration_temperature": 90.0, "process_humidity": 15.0, "speed": 8.0}
    rows = Transient(Wheel(**BEFORE)).advance(900, **after)
    seconds, water, heat = np.diff(rows["time"], prepend=0), 0, 0
    for side in ("process", "regeneration"):
        kilograms = after[f"{side}_flow"] / 3600 * seconds
        inlet = after[f"{side}_temperature"], after[f"{side}_humidity"] / 1000
        outlet = rows[f"{side}_outlet_temperature"], rows[f"{side}_outlet_humidity"] / 1000
        water += np.cumsum(kilograms * (inlet[1] - outlet[1]))
        heat += np.cumsum(kilograms * (air.enthalpy(*inlet) - air.enthalpy(*outlet))) / 1000
    assert abs(rows["stored_water"]).max() > 0.02 and abs(rows["stored_heat"]).max() > 20
    assert rows["stored_water"].to_numpy() == pytest.approx(water, abs=1e-7)
    assert rows["stored_heat"].to_numpy() == pytest.approx(heat, abs=1e-4)


def by_scipy(before, after, wedges=8, cells=30):
    """The process outlet's mean humidity [g/kg] in each half turn after a step, at a held speed.

    Each wedge is one channel, brought to its periodic state and then stepped at its own angle.
    """
    period, channels = 3600 / before["speed"], plain.FACE / plain.GROSS_AREA
    accuracy = {"rtol": 1e-5, "atol": 1e-5 * np.r_[[0.01] * cells, [1] * cells, 0.01, 3e4]}

    def turn(wall, inputs, start, end):
        """From one angle to another [revolutions]; also the process outlet's integral."""
        gathered = 0.0
        while start < end - 1e-9:
            half = int(2 * start + 1e-9)
            side, way = (("process", 1), ("regeneration", -1))[half % 2]
            stop = min(end, (half + 1) / 2)
            inlet = inputs[f"{side}_temperature"], inputs[f"{side}_humidity"] / 1000
            flow = 2 * inputs[f"{side}_flow"] / 3600 / channels
            given = *inlet, flow, 0.1 / cells, 101325.0, 1.0, plain.ppx, False
            state, span = np.r_[wall[:, ::way].ravel(), 0, 0], (0, (stop - start) * period)
            state = solve_ivp(plain.rates, span, state, "LSODA", args=given, **accuracy).y[:, -1]
            wall, start = state[:-2].reshape(2, -1)[:, ::way], stop
            gathered += state[-2] * (way == 1)
        return wall, gathered

    periodic, _ = turn(np.array([[0.1] * cells, [40.0] * cells]), before, 0, 10)
    means = np.zeros(4)
    for angle in (np.arange(wedges) + 0.5) / wedges:
        wall, _ = turn(periodic, before, 0, angle)
        for half in range(len(means)):
            wall, gathered = turn(wall, after, angle + half / 2, angle + (half + 1) / 2)
            means[half] += 1000 * gathered / (wedges / 2) / (period / 2)
    return means


@pytest.mark.slow
def test_a_step_agrees_with_scipy():
    after = BEFORE | {"regeneration_temperature": 85.0, "process_humidity": 14.0}
    rows = Transient(Wheel(**BEFORE)).advance(600, **after)
    ours = rows["process_outlet_humidity"].to_numpy().reshape(4, -1).mean(axis=1)
    assert np.ptp(ours) > 0.5
    assert ours == pytest.approx(by_scipy(BEFORE, after, wedges=16), abs=0.02)


def test_a_table_is_followed_as_its_steps_are():
    table = pd.DataFrame({"time": [100, 230, 500], "regeneration_temperature": [60, 80, 80]})
    wheel = Transient(Wheel(regeneration_temperature=60))
    steps = pd.concat([wheel.advance(130), wheel.advance(270, regeneration_temperature="176 °F")])
    followed = follow(Wheel(), table)
    assert followed["time"].to_numpy() == pytest.approx(steps["time"] + 100)
    assert followed[OUTLETS].to_numpy() == pytest.approx(steps[OUTLETS].to_numpy())


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"time": [0, 60, 30]}, "rises"),
        ({"speed": [10, 12]}, "column `time`"),
        ({"time": [0, 60], "depth": [0.1, 0.2]}, "depth"),
        ({"time": [0, 60, 90], "speed": [10, np.nan, 10]}, "speed"),
        ({"time": [0, 60, 90], "process_humidity": [10, 39, 10]}, "At 60 s"),
    ],
)
def test_a_faulty_table_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        follow(Wheel(), pd.DataFrame(table))


def test_a_lag_with_a_delay_is_found_again():
    times = np.arange(0.5, 2000, 5)
    share = 1 - np.exp(-np.maximum(times - 40, 0) / 210)
    assert first_order(times, share) == pytest.approx((210, 40, 0), abs=1e-3)


def test_the_gain_is_the_steady_solvers_and_a_slower_wheel_lags_more():
    points = pd.DataFrame([BEFORE, BEFORE | {"speed": 6.0}])
    fast, slow = builtin("wheel-step").simulate(points).to_dict("records")
    ends = [steady(**BEFORE | {"regeneration_temperature": t}) for t in (60, 65)]
    change = ends[1]["process_outlet_humidity"] - ends[0]["process_outlet_humidity"]
    assert fast["status"] == "ok" and fast["gain"] == pytest.approx(change / 5, rel=0.01)
    assert slow["time_constant"] + slow["delay"] > fast["time_constant"] + fast["delay"]
    assert 0 < fast["fit_error"] < 20


def test_a_step_out_of_range_is_refused():
    results = builtin("wheel-step").simulate(pd.DataFrame({"regeneration_temperature": [158]}))
    assert "after the step, regeneration_temperature" in results["status"][0]


def test_the_command_follows_a_file_in_the_users_units(rotasurf, tmp_path):
    (tmp_path / "in.csv").write_text("Time [min];Regeneration temperature [F]\n0;140\n2;176\n9;176")
    done = rotasurf("wheel", "--follow", "in.csv", "--set", "speed=9", "-o", "out")
    assert done.returncode == 0, done.stderr
    table = pd.DataFrame({"time": [0, 120, 540], "regeneration_temperature": [60, 80, 80]})
    expected = follow(Wheel(speed=9), table)
    assert pd.read_csv(tmp_path / "out" / "outlets.csv").to_numpy() == pytest.approx(
        expected.to_numpy(), rel=1e-6, abs=1e-9
    )
