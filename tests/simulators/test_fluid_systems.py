"""The three simulators that need CoolProp. docs/short-papers.md says where each value is from."""

import sys

import numpy as np
import pandas as pd
import pytest

from simulators import InputError, builtin


def solved(name, settings=(), **points):
    table = pd.DataFrame({key: np.atleast_1d(value) for key, value in points.items()})
    return builtin(name, **dict(settings)).simulate(table)


@pytest.mark.parametrize("name", ["fuel-cell", "ammonia-chiller", "flow-boiling"])
def test_without_coolprop_one_message_says_what_to_install(name, monkeypatch, rotasurf):
    monkeypatch.setitem(sys.modules, "CoolProp", None)
    done = rotasurf("run", name, "-o", "out")
    assert done.returncode == 2 and done.stderr.count("rotasurf[fluids]") == 1
    assert builtin("peak-boiler").simulate(pd.DataFrame(index=[0]))["status"][0] == "ok"


def test_the_ammonia_chiller_meets_matyskos_table():
    results = solved("ammonia-chiller", compressor_flow=[0.001, 0.01, 0.02, 0.03, 0.04])
    published = {
        "condenser_heat": [26.6138, 37.857, 50.3507, 62.8438, 75.337],
        "cooling": [26.4514, 36.907, 48.5249, 60.1426, 71.7602],
        "compressor_work": [0.08754, 0.8754, 1.7509, 2.6263, 3.5018],
        "cop": [0.4606, 0.6225, 0.7976, 0.9679, 1.133],
        "turbine_work": [1.9057] * 5,
    }
    for name, values in published.items():  # the paper's property tables are not CoolProp's
        assert results[name].tolist() == pytest.approx(values, rel=0.006)
    assert results["superheater_heat"].tolist() == pytest.approx([1.8308] * 5, rel=0.035)


def test_the_ammonia_chillers_heat_and_work_balance():
    r = solved("ammonia-chiller", compressor_flow=[0.001, 0.04])
    gained = 59.6399 + 0.0025 + r["cooling"] + r["superheater_heat"] + r["compressor_work"]
    rejected = r["condenser_heat"] + r["turbine_work"] + 56.0661 + 3.4266  # absorber, rectifier
    assert gained.tolist() == pytest.approx(rejected.tolist(), rel=0.002)


def test_the_ammonia_chiller_warns_or_refuses_off_its_ground():
    assert solved("ammonia-chiller", low_pressure=0.5)["status"][0].startswith("warning")
    assert "liquid_temperature" in solved("ammonia-chiller", liquid_temperature=35)["status"][0]


@pytest.mark.parametrize(
    ("excess_air", "voltage", "expected", "drops"),
    [
        (2, 0.3, [335.9, 1222, 130, 26.0, 31.9], [0.7, 0.2]),
        (4, 0.6, [335.9, 767, 295, 18.4, 102], [4.8, 0.6]),
        (8, 0.7, [195.9, 617, 461, 13.0, 226], [22.5, 1.1]),
    ],
)
def test_the_fuel_cell_meets_a_separate_calculation(excess_air, voltage, expected, drops):
    result = solved("fuel-cell", excess_air=excess_air, voltage=voltage).iloc[0]
    names = ["power", "outlet_temperature", "cell_area", "tube_diameter", "tube_length"]
    assert result[names].tolist() == pytest.approx(expected, rel=0.005)
    assert result["efficiency"] == pytest.approx(0.8 * voltage / 1.253, rel=2e-4)
    assert (
        result[["fuel_pressure_drop", "air_pressure_drop"]].astype(float).round(1).tolist() == drops
    )


def test_the_fuel_cells_power_is_faradays_and_its_area_scales_with_flow():
    small, large = solved("fuel-cell", air_flow=[1, 3]).to_dict("records")
    oxygen = 0.21 / 0.028958 / 4 * 0.8  # mol/s that react
    assert small["power"] == pytest.approx(4 * 96485 * oxygen * 0.6 / 1000, rel=1e-3)
    assert large["cell_area"] == pytest.approx(3 * small["cell_area"])


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ({"excess_air": 2, "voltage": 0.3}, "1000 °C"),
        ({"tubes": 5000}, "5 mm"),
        ({"excess_air": 8, "voltage": 0.7}, "20 %"),
        ({"air_temperature": 300, "voltage": 0.7}, "characteristic"),
    ],
)
def test_the_fuel_cell_names_the_papers_limits(point, words):
    assert words in solved("fuel-cell", **point)["status"][0]


BOILING = {
    "saturation_temperature": [30, 30, 5, 70],
    "diameter": [3, 1, 8, 3],
    "mass_flux": [400, 600, 300, 400],
    "heat_flux": [20, 20, 10, 20],
    "quality": [0.3, 0.3, 0.5, 0.3],
}


def test_flow_boiling_meets_a_separate_calculation():
    results = solved("flow-boiling", **BOILING)
    for name, values in {
        "liquid_coefficient": [1111, 1914, 674, 1299],
        "pool_coefficient": [4064, 4064, 1876, 7682],
        "two_phase_multiplier": [8.891, 10.52, 27.17, 3.173],
        "coefficient": [4518, 6124, 2647, 7940],
    }.items():
        assert results[name].tolist() == pytest.approx(values, rel=1e-3)
    fixed = solved("flow-boiling", {"boiling_exponent": "fixed"}, **BOILING)["coefficient"]
    assert fixed.tolist() == pytest.approx([4573, 6140, 2975, 6113], rel=1e-3)


def test_without_vapour_flow_boiling_is_the_liquids_convection():
    result = solved("flow-boiling", quality=0.0).iloc[0]
    assert result["coefficient"] == result["liquid_coefficient"]


def test_flow_boiling_refuses_by_name():
    assert "between" in solved("flow-boiling", saturation_temperature=110)["status"][0]
    with pytest.raises(InputError, match="Did you mean"):
        builtin("flow-boiling", fluid="R134")
