"""What the wheel refuses, and what it warns of."""

import inspect

import numpy as np
import pandas as pd
import psychrolib
import pytest

from benchmarks.wheel_cases import OUTLETS
from simulators.protocol import InputError
from simulators.wheel import Wheel


@pytest.mark.parametrize(
    ("point", "reason"),
    [
        ({"process_temperature": 10, "process_humidity": 12}, "process air is supersaturated"),
        ({"regeneration_temperature": 20, "regeneration_humidity": 25}, "supersaturated"),
        ({"speed": 0}, "speed is 0, outside its limits of 1 to 60 rev/h"),
        ({"speed": np.nan}, "speed is not a finite number"),
        ({"process_flow": 0}, "process_flow of 0 kg/h meets the face at 0 m/s"),
        ({"diameter": 0.2}, "outside 0.3 to 6 m/s"),
        ({"regeneration_relative_humidity": 90}, "regeneration_relative_humidity gives"),
        ({"channel_diameter": 0.5, "nusselt": 10, "depth": 0.4}, "has an NTU of"),
    ],
)
def test_an_impossible_point_says_why(point, reason):
    result = Wheel().simulate(pd.DataFrame([point])).iloc[0]
    assert reason in result["status"]
    assert result.drop("status").isna().all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sped": 3}, "Did you mean 'speed'"),
        ({"accuracy": "best"}, "one of standard, high"),
        ({"isotherm": "zeolite"}, "isotherm must be one of"),
        ({"isotherm": [[50, 0.2]]}, "two or more pairs"),
        ({"isotherm": [[0.2, 0.1], [0.8, 0.3]]}, "other units"),
        ({"isotherm": [[20, 12], [80, 39]]}, "other units"),
        ({"isotherm": [[20, 0.2], [50, 0.1], [80, 0.3]]}, "must rise"),
        ({"separation_factor": 0.1}, "has no effect unless"),
        ({"process_humidity": 9, "process_relative_humidity": 50}, "not both"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Wheel(**settings)


def test_relative_humidity_stands_for_its_humidity_ratio():
    ratio = 1000 * psychrolib.GetHumRatioFromRelHum(25, 0.6, 90e3)
    wheel = Wheel(pressure=90e3)
    by_percent = wheel.simulate(pd.DataFrame({"process_relative_humidity": [60]}))
    by_ratio = wheel.simulate(pd.DataFrame({"process_humidity": [ratio]}))
    assert np.allclose(by_percent[OUTLETS], by_ratio[OUTLETS])


def test_condensation_in_the_regeneration_outlet_is_flagged():
    cold = {"process_temperature": 10, "process_humidity": 7.5, "regeneration_flow": 150}
    wheel = Wheel(**cold, regeneration_temperature=90, speed=60, depth=0.05)
    results = wheel.simulate(pd.DataFrame({"regeneration_humidity": [30, 1]}))
    temperature, humidity = results[OUTLETS[2:]].iloc[0]
    assert humidity / 1000 > psychrolib.GetSatHumRatio(temperature, 101325)
    assert results["status"].str.contains("condensation in the regeneration").tolist() == [1, 0]


def test_unheated_regeneration_has_no_cop():
    result = Wheel(regeneration_temperature=22).simulate(pd.DataFrame(index=[0])).iloc[0]
    assert result["status"].startswith("warning: regeneration air is not above 25 °C")
    assert np.isnan(result["latent_cop"])


def test_outlets_answers_nonsense_with_nan():
    inlets = np.tile([25.0, 10, 65, 12, 700, 360, 13], (7, 1))
    for row, (column, value) in enumerate(
        [(0, np.nan), (1, -1), (2, 900), (4, 0), (5, -9), (6, 0)]
    ):
        inlets[row, column] = value
    outlets = Wheel().outlets(inlets, np.full(7, 1e5))
    assert np.isnan(outlets[:6]).all()
    assert np.isfinite(outlets[6]).all()


@pytest.mark.parametrize("purge", [0, 0.1])
def test_declared_balances_give_the_regeneration_outlet(purge):
    wheel, point = Wheel(purge_fraction=purge), pd.DataFrame(index=[0])
    table = wheel.complete(point).join(wheel.simulate(point))
    for name, formula in wheel.balances.items():
        assert table.eval(formula)[0] == pytest.approx(table[name][0], abs=3e-3)


def test_the_signature_shows_every_setting_with_its_default():
    shown = {name: p.default for name, p in inspect.signature(Wheel).parameters.items()}
    assert shown == {**{i.name: i.default for i in Wheel.inputs}, **Wheel.options}
    assert Wheel(preset=None, process_relative_humidity=None).settings == Wheel().settings


def test_a_preset_gives_way_to_other_settings():
    assert Wheel(preset="kowalski-2013").settings == Wheel(lewis=0.5, max_loading=0.27).settings
    own = Wheel(preset="kowalski-2013", lewis=0.8, isotherm="silica-gel-rd")
    assert own.settings == Wheel(lewis=0.8, isotherm="silica-gel-rd").settings
