"""The layouts, the backup coil, the conventional plant and the costs."""

import inspect
from functools import cache

import numpy as np
import pandas as pd
import psychrolib
import pytest

from pipelines import season
from pipelines.desiccant.season.scenario import SETTINGS
from simulators import InputError, air
from simulators.sdec.demand import Outdoors, demand
from simulators.sdec.plant import operate
from simulators.sdec.settings import LAYOUTS, Plant
from simulators.sdec.wheels import PhysicsWheel
from simulators.wheel import Wheel

psychrolib.SetUnitSystem(psychrolib.SI)

# A separate calculation of the same equations: °C and g/kg before the humidifier, and kW of heat.
AT_70_DEGREES = {
    "basic": (26.11, 9.67, 3.11),
    "enthalpy-wheel": (26.94, 8.64, 3.40),
    "dew-point": (22.99, 10.65, 4.53),
    "wet-exchanger": (26.41, 9.62, 3.92),
    "recirculation": (27.26, 8.19, 3.50),
    "two-stage": (25.13, 6.29, 6.65),
}


def one_hour(layout, required_temperature, required_humidity):
    fixed = {"min_regeneration_temperature": 70, "max_regeneration_temperature": 70}
    plant = Plant(layout=layout, room_temperature=26, **fixed)
    weather = (np.array([value]) for value in (32.0, 14.0, 101325.0))
    hours = demand(Outdoors(*weather, lambda *plane: np.zeros(1), 40), plant, {})
    hours["required_temperature"] = required_temperature + hours["fan_rise"]
    hours["required_humidity"] = hours["wettest_supply"] = required_humidity / 1000
    return pd.DataFrame(operate(hours, plant, Wheel(), PhysicsWheel(Wheel()))).iloc[0]


@cache
def summer(layout, **settings):
    return season("miami", months="4,8", weekdays="1-2", layout=layout, **settings)


def enthalpy(hourly, point):
    states = hourly[f"{point}_temperature"], hourly[f"{point}_humidity"] / 1000
    return np.vectorize(psychrolib.GetMoistAirEnthalpy)(*states) / 3.6e6  # kW for each kg/h


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_with_everything_running(layout):
    found = one_hour(layout, 5, 2)[
        ["precooled_temperature", "precooled_humidity", "regeneration_heat_kw"]
    ]
    assert found.tolist() == pytest.approx(AT_70_DEGREES[layout], abs=0.025)


def test_the_conventional_plant_cools_below_its_need_and_reheats():
    hour = one_hour("basic", 20, 11.9)
    duties = hour[["conventional_coil_kw", "conventional_reheat_kw"]]
    assert duties.tolist() == pytest.approx([2.80, 0.32], abs=0.01)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_the_whole_plant_conserves_energy_and_water(layout):
    share = {"fresh_air_share": 0.25} if layout == "recirculation" else {}
    h = summer(layout, backup_coil=True, depth=0.05, **share).hourly
    h = h[h["condensate_kg_h"] == 0]
    m, drying, cooling = 700.0, h["mode"] == 4, h["mode"] >= 3
    r, both = 360.0 * drying, h.get("both_stages", False)
    # Every stream that crosses the plant's boundary, with a plus if it enters [kg/h].
    exhaust = [("room", m), ("exhaust_warmed", r - m)]
    streams = [("supply", -m), ("regeneration_outlet", -r)]
    streams += {
        "dew-point": [
            ("outdoor", m + 300 * cooling),
            ("exhaust_warmed", -300.0 * cooling),
            ("room", r),
        ],
        "wet-exchanger": [("outdoor", m + r), ("room", m), ("exhaust_warmed", -m)],
        "recirculation": [
            ("outdoor", m + 0.25 * m * drying),
            ("room", m - 0.25 * m * drying),
            exhaust[1],
        ],
    }.get(layout, [("outdoor", m), *exhaust])
    if layout == "two-stage":
        streams += [("outdoor", m * both), ("first_exhaust_warmed", (r - m) * both)]
        streams += [("first_regeneration_outlet", -r * both)]
    heat = h.eval("regeneration_heat_kw + supply_fan_kw + backup_reheat_kw - backup_coil_kw")
    water = h.eval("supply_water_kg_h + exhaust_water_kg_h - backup_water_kg_h")
    assert len(h) > 200 and drying.any() and h["backup_coil_kw"].any()
    assert abs(sum(flow * enthalpy(h, point) for point, flow in streams) + heat).max() < 1e-6
    assert abs(sum(flow * h[f"{p}_humidity"] / 1000 for p, flow in streams) + water).max() < 1e-9
    for point in (name.removesuffix("_humidity") for name in h if name.endswith("_humidity")):
        states = h[f"{point}_temperature"], h[f"{point}_humidity"] / 1000, h["pressure"]
        assert point == "required" or air.relative_humidity(*states).max() < 1.001, point


def test_a_backup_coil_meets_the_rest_and_changes_no_other_hour():
    alone, backed = summer("basic").hourly, summer("basic", backup_coil=True).hourly
    assert backed["met"].all() and not alone["met"].all()
    assert ((backed["backup_coil_kw"] > 0) == ~alone["met"]).all()
    assert backed["auxiliary_heat_kw"].equals(alone["auxiliary_heat_kw"])


def test_the_cost_is_its_parts_and_the_break_even_price_evens_it():
    totals = season(
        "greensboro", months=7, backup_coil=True, heat_price=0.02, rotor_price=1e4
    ).totals
    parts, annuity = totals["annual_cost_parts"], 0.04 / (1 - 1.04**-20)
    assert totals["annual_cost"] == pytest.approx(sum(parts.values()))
    assert parts["rotor"] == pytest.approx(1e4 * np.pi / 4 * 0.45**2 * 0.1 * (annuity + 0.02))
    assert parts["collector"] == pytest.approx(270 * 5.8 * (annuity + 0.013))
    assert (
        "heat_price" not in totals["assumed_prices"] and "water_price" in totals["assumed_prices"]
    )
    dear = {"months": 7, "backup_coil": True, "electricity_price": 3}
    even = season("greensboro", **dear).totals["break_even_heat_price"]
    totals = season("greensboro", heat_price=even, **dear).totals
    assert totals["annual_cost"] == pytest.approx(totals["conventional_annual_cost"])


def test_added_parts_cost_fan_energy():
    def rest(layout):
        totals = summer(layout).totals
        return totals["fan_energy_kwh"] - totals["supply_fan_kwh"] - totals["wheel_fan_kwh"]

    hours = summer("basic").totals["hours"]
    assert rest("basic") == pytest.approx(0, abs=1e-9)
    assert rest("enthalpy-wheel") == pytest.approx(hours * 700 / 3600 / 1.2 * 300 / 650)


def test_no_fresh_air_and_an_idle_setting_are_named():
    assert any("no fresh air" in text for text in summer("recirculation").warnings)
    assert any(
        "working_air_share is not used" in t
        for t in summer("basic", working_air_share=0.2).warnings
    )
    with pytest.raises(InputError, match="heat_price is -1"):
        summer("basic", heat_price=-1)


def test_the_signature_shows_every_setting():
    assert set(inspect.signature(season).parameters) == {
        *SETTINGS,
        "weather",
        "wheel",
        "verify",
        "fallback",
    }


@pytest.mark.parametrize("layout", LAYOUTS[1:])
def test_the_report_follows_the_layout(layout):
    blocks = summer(layout).chapters()[0].blocks
    drawn = " ".join(text.get_text() for text in blocks[0].figure.axes[0].texts)
    part = {"recirculation": "mixing", "two-stage": "wheel 2"}.get(layout, layout.split("-")[0])
    assert part in drawn
