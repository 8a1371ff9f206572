import tomllib

import numpy as np
import pandas as pd
import psychrolib
import pytest

from benchmarks import rotors
from benchmarks.wheel_cases import OUTLETS, reference_box
from pipelines.desiccant.calibration import calibrate
from pipelines.desiccant.calibration.measurements import UNCERTAINTIES
from pipelines.errors import UsageError
from simulators.protocol import InputError
from simulators.wheel import Wheel

TRUTH = {"nusselt": 2.0, "max_loading": 0.33}
GEOMETRY = {"diameter": 0.5, "depth": 0.1, "regeneration_fraction": 0.4}


def rig(count, noise=0.0, seed=0, outputs=OUTLETS, **matrix):
    """Points of a rotor whose matrix is known, with noise in multiples of the uncertainties."""
    points = reference_box(count)
    exact = Wheel(**GEOMETRY, **(matrix or TRUTH)).simulate(points)[outputs]
    scatter = np.random.default_rng(seed).normal(size=exact.shape)
    return points.join(exact + noise * scatter * [UNCERTAINTIES[name] for name in outputs])


@pytest.fixture(scope="module")
def noisy():
    table = rig(8, noise=0.5)
    return table, calibrate(table, list(TRUTH), **GEOMETRY)


def test_exact_points_give_the_matrix_back():
    truth = {**TRUTH, "friction": 15.0}
    table = rig(4, outputs=[*OUTLETS, "process_pressure_drop"], **truth)
    table.loc[1, "process_outlet_humidity"] = np.nan
    result = calibrate(table, list(truth), **GEOMETRY)
    assert result.settings == pytest.approx(GEOMETRY | truth, rel=2e-3)
    assert len(result.comparison) == 19
    assert not result.warnings


def test_the_truth_is_within_the_standard_errors(noisy):
    estimates = noisy[1].parameters
    assert np.all(abs(estimates["value"] - list(TRUTH.values())) < 3 * estimates["standard_error"])
    assert np.all(estimates["standard_error"] < 0.15 * estimates["value"])


def test_a_left_out_point_is_predicted_by_a_fit_without_it(noisy):
    table, result = noisy
    without = calibrate(table[1:], list(TRUTH), **GEOMETRY)
    expected = Wheel(**without.settings).simulate(table[:1])[OUTLETS].iloc[0]
    assert result.comparison["left_out"][:4].tolist() == pytest.approx(expected.tolist(), abs=5e-3)
    assert result.errors["left_out"].sum() > result.errors["fitted"].sum()


@pytest.mark.slow
def test_standard_errors_match_the_scatter_of_repeated_calibrations():
    fits = [
        calibrate(rig(5, 0.5, seed), ["nusselt"], **GEOMETRY, max_loading=0.33)
        for seed in range(40)
    ]
    estimates = pd.concat(fit.parameters for fit in fits)
    assert estimates["value"].std() == pytest.approx(estimates["standard_error"].mean(), rel=0.3)


def test_it_says_when_two_parameters_cannot_be_told_apart():
    """Without pressure drops, both only scale the wall's conductance."""
    result = calibrate(rig(3, noise=0.2), ["nusselt", "max_loading", "wall_thickness"], **GEOMETRY)
    assert "cannot tell nusselt from wall_thickness:" in str(result)
    assert result.parameters["standard_error"].isna().tolist() == [True, False, True]


def test_it_warns_of_defaults_unused_columns_and_a_poor_fit():
    table = rig(3).rename(columns={"speed": "rotation"})
    table["process_outlet_temperature"] += 8
    text = str(calibrate(table, ["nusselt"], **GEOMETRY))
    assert "so speed = 13." in text
    assert "not used: rotation" in text
    assert "misses the data by" in text


@pytest.mark.parametrize(
    ("change", "parameters", "message"),
    [
        (lambda t: t, ["nuselt"], "Did you mean 'nusselt'"),
        (lambda t: t, [], "Name one or more"),
        (lambda t: t, ["friction"], "friction has no effect"),
        (lambda t: t, ["separation_factor"], "set isotherm"),
        (lambda t: t.assign(lewis=1), ["lewis"], "has a column lewis"),
        (lambda t: t.drop(columns=OUTLETS), ["lewis"], "nothing to fit to"),
        (lambda t: t[:1].drop(columns=OUTLETS[1:]), ["lewis"], "need at least 2"),
        (lambda t: t.assign(speed=[9, 900]), ["lewis"], "row 2: speed is 900"),
        (lambda t: t.assign(drying=["2", "dry"]), ["lewis"], "row 2: drying is 'dry'"),
    ],
)
def test_a_mistake_gets_one_message(change, parameters, message):
    with pytest.raises((UsageError, InputError), match=message):
        calibrate(change(rig(2)), parameters, **GEOMETRY)


def test_uncertainty_weighs_the_outputs():
    table = rig(3)
    table["process_outlet_temperature"] += 2
    doubted = {"process_outlet_temperature": 100}
    result = calibrate(table, ["nusselt"], uncertainty=doubted, **GEOMETRY, max_loading=0.33)
    assert result.settings["nusselt"] == pytest.approx(2.0, rel=2e-3)


def test_the_command_writes_settings_that_others_read(rotasurf, tmp_path):
    table = rig(3).assign(**GEOMETRY)
    table.to_csv(tmp_path / "rig.csv", index=False)
    done = rotasurf("calibrate", "rig.csv", "--parameters", "nusselt,max_loading", "-o", "mine")
    assert done.returncode == 0
    settings = tomllib.loads((tmp_path / "mine" / "rotor.toml").read_text())
    assert settings == pytest.approx(GEOMETRY | TRUTH, rel=2e-3)
    expected = Wheel(**settings).simulate(pd.DataFrame(index=[0]))["drying"][0]
    assert f"{expected:.2f} g/kg" in rotasurf("wheel", "--settings", "mine/rotor.toml").stdout


def test_a_sheet_as_makers_print_it(tmp_path):
    table = rig(5)
    dew = np.vectorize(psychrolib.GetTDewPointFromHumRatio)
    relative = np.vectorize(psychrolib.GetRelHumFromHumRatio)
    inlet, outlet = (
        (table[f"process_{end}temperature"], table[f"process_{end}humidity"] / 1000, 101325.0)
        for end in ("", "outlet_")
    )
    sheet = {
        "Process air flow [m³/h at 1.2 kg/m³]": table["process_flow"] / 1.2,
        "Process in, dry bulb [°F]": 1.8 * inlet[0] + 32,
        "Process in, RH [%]": 100 * relative(*inlet),
        "Reactivation temperature [°C]": table["regeneration_temperature"],
        "Reactivation humidity [g/kg]": table["regeneration_humidity"],
        "Reactivation air flow [kg/h]": table["regeneration_flow"],
        "Rotor speed [rev/h]": table["speed"],
        "Dry air temperature [°C]": outlet[0],
        "Dry air dew point [°C]": dew(*outlet),
        "Capacity [kg/h]": table["process_flow"] * (inlet[1] - outlet[1]),
    }
    pd.DataFrame(sheet).to_excel(tmp_path / "sheet.xlsx", index=False)
    result = calibrate(tmp_path / "sheet.xlsx", **GEOMETRY)
    assert "Chosen to fit: nusselt, max_loading." in str(result)
    assert result.settings == pytest.approx(GEOMETRY | TRUTH, rel=5e-3)


def test_a_speed_that_the_sheet_leaves_out_is_fitted():
    points = reference_box(4).drop(columns="speed")
    table = points.join(Wheel(speed=7).simulate(points)[OUTLETS])
    assert calibrate(table, ["speed"]).settings["speed"] == pytest.approx(7, rel=5e-3)


def test_a_value_that_no_rotor_has_is_named():
    assert "nusselt = 8 is not physical" in str(
        calibrate(rig(3, nusselt=8.0), ["nusselt"], **GEOMETRY)
    )


def test_a_flow_that_is_not_understood_never_gives_way_to_the_default():
    table = rig(3).rename(columns={"process_flow": "V1 [m3/h]"})
    with pytest.raises(UsageError, match="looks like a flow"):
        calibrate(table, ["nusselt"], **GEOMETRY)


@pytest.mark.slow
@pytest.mark.parametrize("sheet", ["hxdesperf1", "hxdesperf2"])
def test_energyplus_rotors_are_met_on_points_left_out(shared_data, sheet):
    assert (rotors.whole_sheet_errors(sheet) < (0.5, 0.3)).all()  # K, g/kg
