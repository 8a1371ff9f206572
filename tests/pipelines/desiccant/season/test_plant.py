"""The plant's hours: balances, control, sizes, rooms and schedules."""

import numpy as np
import pandas as pd
import pytest

from pipelines.desiccant.season import season
from pipelines.desiccant.weather import load_weather
from pipelines.errors import UsageError
from simulators import air
from simulators.protocol import InputError
from simulators.sdec.cycle import POINTS
from simulators.sdec.wheels import INLETS
from simulators.wheel import Wheel

SITE, QUICK = "greensboro", "beccali-silica-1"
MAY = {"months": 5, "hours": "3,9,12,15"}
CASES = {
    "default": {},
    "outdoor regeneration": {"regeneration_air": "outdoor"},
    "high site": {"pressure": 78000},
    "large": {"scale": 12.5, "room_temperature": 24},
    "too much sun": {"collector_area": 25, "max_regeneration_temperature": 55},
    "fog in the exhaust": {"regeneration_flow": 110, "depth": 0.3, "speed": 30, "months": 7},
    "cold and damp room": {"room_temperature": 12, "humidifier_relative_humidity": 100},
    "impossible load": {"equipment_gain": 1e5, "people": 500},
    "correlation": {"wheel": "beccali-licl", "months": "all", "hours": "all"},
}


@pytest.fixture(scope="module", params=[*CASES, "surrogate"])
def hourly(request, surrogate):
    settings = CASES.get(request.param, {"wheel": surrogate, "months": "all"})
    return season(SITE, **MAY | settings).hourly


@pytest.fixture(scope="module")
def may():
    return season(SITE, **MAY)


def state(hourly, point):
    return hourly[f"{point}_temperature"], hourly[f"{point}_humidity"] / 1000


def around_the_plant(hourly, quantity):
    """What the air streams carry out of the plant, less what they bring in, per hour."""

    def at(point):
        return quantity(*state(hourly, point))

    supply = at("supply") - at("outdoor") + at("exhaust_warmed") - at("room")
    regeneration = at("regeneration_outlet") - at("collector_inlet")
    return hourly["process_flow"] * supply + hourly["regeneration_flow"] * regeneration


def test_each_hours_energy_balance_closes(hourly):
    gained = around_the_plant(hourly, air.enthalpy) / 3.6e6
    given = hourly["solar_heat_kw"] + hourly["auxiliary_heat_kw"] + hourly["supply_fan_kw"]
    np.testing.assert_allclose(gained, given, atol=1e-8)


def test_each_hours_water_balance_closes(hourly):
    gained = around_the_plant(hourly, lambda _, humidity: humidity)
    given = hourly["supply_water_kg_h"] + hourly["exhaust_water_kg_h"] - hourly["condensate_kg_h"]
    np.testing.assert_allclose(gained, given, atol=1e-8)


def test_no_state_is_supersaturated_and_no_flow_runs_backwards(hourly):
    assert np.isfinite(hourly.to_numpy(dtype=float)).all()
    for point in POINTS:
        relative = air.relative_humidity(*state(hourly, point), hourly["pressure"])
        assert relative.between(0, 1 + 1e-9).all(), point
    flows = ["solar_heat_kw", "auxiliary_heat_kw", "heat_wheel_kw", "chiller_load_kw"]
    assert (hourly[[*flows, "supply_water_kg_h", "exhaust_water_kg_h"]] >= -1e-9).all(axis=None)


def test_a_met_hour_carries_the_rooms_gains_away(hourly):
    met = hourly[hourly["met"]]
    (room_t, room_x), (supply_t, supply_x) = state(met, "room"), state(met, "supply")
    sensible = met["process_flow"] / 3.6e6 * air.heat_capacity(room_x) * (room_t - supply_t)
    assert (sensible >= met["sensible_gain_kw"] - 1e-5).all()
    assert (met["process_flow"] * (room_x - supply_x) >= met["moisture_gain_kg_h"] - 1e-5).all()


def test_fog_is_drained_as_condensate():
    assert season(SITE, **MAY | CASES["fog in the exhaust"]).hourly["condensate_kg_h"].max() > 0


def test_the_wheels_outlets_are_those_of_the_solver(may):
    hours = may.hourly.query("mode == 4").rename(
        columns={"outdoor_temperature": INLETS[0], "outdoor_humidity": INLETS[1]}
    )
    solved = Wheel().simulate(hours[[*INLETS, "pressure"]])
    for name in solved.filter(regex="_outlet_|_pressure_drop"):
        np.testing.assert_allclose(hours[name], solved[name], rtol=2e-3)
    np.testing.assert_allclose(hours["wheel_fan_kw"], solved["fan_power"], rtol=2e-3)


def test_no_cooler_regeneration_would_do(may):
    """Capping the temperature loses exactly the hours that were found to need more."""
    capped = season(SITE, max_regeneration_temperature=55, **MAY).hourly
    heated = may.hourly.query("auxiliary_heat_kw > 0 and abs(regeneration_temperature - 55) > 0.05")
    needs_more = heated["regeneration_temperature"] > 55
    assert 5 < needs_more.sum() < len(heated) - 5
    assert (capped.loc[heated.index, "met"] == ~needs_more).all()
    assert (capped.loc[~capped["met"], "regeneration_temperature"] == 55).all()


def test_each_mode_uses_only_its_own_parts():
    hourly = season(SITE, QUICK).hourly
    used = hourly.groupby("mode")[["supply_water_kg_h", "heat_wheel_kw", "regeneration_heat_kw"]]
    assert (used.max() > 0).to_numpy().tolist() == np.tri(4, 3, -1).tolist()
    assert hourly.query("mode < 4")["met"].all()


@pytest.mark.parametrize(
    "larger",
    [
        {"scale": 4},
        {"diameter": 0.9, "process_flow": 2800, "regeneration_flow": 1440, "people": 16}
        | {"collector_area": 23.2, "equipment_gain": 2000}
        | {f"window_area_{side}": 2.8 for side in ("north", "east", "south", "west")},
    ],
)
def test_four_times_the_plant_takes_four_times_as_much(larger, surrogate):
    for wheel in ("physics", surrogate):
        small, large = (season(SITE, wheel, **MAY, **size).totals for size in ({}, larger))
        assert (large["share_met"], large["warnings"]) == (small["share_met"], small["warnings"])
        for key in ("solar_heat_kwh", "auxiliary_heat_kwh", "fan_energy_kwh", "water_kg"):
            assert large[key] == pytest.approx(4 * small[key], rel=1e-6)


def test_pressure_reaches_the_room_and_the_wheel():
    hours = season(SITE, pressure=78000, **MAY).hourly.query("mode == 4")
    np.testing.assert_allclose(air.relative_humidity(*state(hours, "room"), 78000), 0.6)
    inlets = hours[["outdoor_temperature", "outdoor_humidity", *INLETS[2:]]].to_numpy()
    solved = Wheel().outlets(inlets, np.full(len(hours), 78000.0))
    np.testing.assert_allclose(hours["process_outlet_humidity"], solved[:, 1], atol=0.01)


def test_primary_energy_against_a_chiller():
    result = season(SITE, QUICK, chiller_cop=4, electricity_primary_factor=2, heat_primary_factor=1)
    sums, totals = result.hourly.sum(), result.totals
    plant = 2 * sums["wheel_fan_kw"] + sums["auxiliary_heat_kw"]
    assert totals["primary_energy_saved_kwh"] == pytest.approx(sums["chiller_load_kw"] / 2 - plant)
    assert (result.hourly.query("mode == 1")["chiller_load_kw"] == 0).all()
    # Where the plant both cools and dries to just what is required, a coil would do the same.
    exact = result.hourly.query(
        "mode == 4 and met and supply_temperature > required_temperature - 0.002"
        " and outdoor_humidity > required_humidity and outdoor_temperature > supply_temperature"
        " and supply_humidity > required_humidity - 1e-6"
    )
    assert len(exact) > 10
    coil = exact["cooling_kw"] + exact["supply_fan_kw"]
    np.testing.assert_allclose(exact["chiller_load_kw"], coil, atol=1e-3)


def test_the_three_rules_for_the_room():
    sliding = season(SITE, QUICK).hourly
    expected = np.maximum(20, (20 + sliding["outdoor_temperature"]) / 2)
    np.testing.assert_allclose(sliding["room_temperature"], expected)
    fixed = season(SITE, QUICK, room_temperature=25, supply_difference=6).hourly
    np.testing.assert_allclose(
        fixed[["room_temperature", "required_temperature"]] - [25, 19], 0, atol=1e-9
    )


def test_a_room_file_of_a_seasons_own_loads_gives_that_season(tmp_path):
    first = season(SITE, QUICK, scale=3, months=6)
    names = {"sensible_gain_kw": "sensible_gain [kW]", "moisture_gain_kg_h": "moisture_gain"}
    columns = ["month", "day", "hour", "room_temperature", "room_humidity", *names]
    shuffled = first.hourly[columns].rename(columns=names).sample(frac=1, random_state=0)
    shuffled.to_csv(tmp_path / "room.csv", index=False)
    again = season(SITE, QUICK, scale=3, months=6, people=0, room_file=tmp_path / "room.csv")
    pd.testing.assert_frame_equal(again.hourly, first.hourly, atol=1e-6)


def test_a_daily_profile_can_switch_the_plant_off(tmp_path):
    path = tmp_path / "day.csv"
    path.write_text("hour;sensible_gain;operating;note\n9;800,5;1;a\n10;;0;b\n11;1200;1;c\n")
    result = season(SITE, QUICK, hours="9-11", room_file=path)
    assert result.hourly.groupby("hour")["sensible_gain_kw"].mean().to_dict() == pytest.approx(
        {9: 0.8005, 11: 1.2}
    )
    assert "not used: note" in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,colour\n9,1\n10,2", "says nothing about the room"),
        ("sensible_gain\n1\n2", "has 2 rows, but the weather has 8760"),
        ("hour,sensible_gain\n9,1", "no row for month 1, day 1, hour 10"),
        ("hour,sensible_gain\n9,1\n9,2\n10,3", "row 3 repeats"),
        ("hour,sensible_gain\n9,1\n10,", "row 3: sensible_gain is blank"),
        ("hour,sensible_gain\n0,1\n9,1\n10,1", "labels its hours 1 to 24"),
        ("hour,room_temperature\n9,75\n10,22", "row 2: room_temperature is 75"),
        ("hour,room_temperature,room_humidity\n9,20,9\n10,20,19", "supersaturated at"),
    ],
)
def test_a_bad_room_file_is_refused(tmp_path, text, message):
    (tmp_path / "room.csv").write_text(text)
    with pytest.raises(UsageError, match=message):
        season(SITE, QUICK, hours="9-10", room_file=tmp_path / "room.csv")


@pytest.mark.parametrize(
    ("schedule", "count"),
    [
        ({}, 365 * 14),
        ({"hours": "all"}, 8760),
        ({"months": "12-2", "hours": "22-2"}, 90 * 5),
        ({"months": [6, 8], "hours": "6-9, 16"}, 61 * 5),
        ({"months": 2.0, "weekdays": "1-5", "hours": 0}, 20),
    ],
)
def test_schedules(schedule, count):
    assert season(SITE, QUICK, **schedule).totals["hours"] == count


def test_set_points_may_change_every_hour():
    slow, fast = ({"speed": 6, "regeneration_flow": 280}, {"speed": 15, "regeneration_flow": 420})
    labels = load_weather(SITE).hours
    morning = (labels["hour"] < 12).to_numpy()
    hourly = {name: np.where(morning, slow[name], fast[name]) for name in slow}
    parts = [season(SITE, months=5, hours=h, **each).hourly for h, each in ((9, slow), (15, fast))]
    expected = pd.concat(parts).sort_index()
    for given in (hourly, {name: values[expected.index] for name, values in hourly.items()}):
        mixed = season(SITE, months=5, hours="9,15", **given).hourly
        pd.testing.assert_frame_equal(mixed, expected, atol=0.02)


def test_a_season_without_drying_has_no_ratios(surrogate):
    for wheel in ("physics", surrogate, QUICK):
        result = season("sand-point", wheel, months=1, verify=True)
        assert (result.totals["mode_hours"][3], result.totals["cop"]) == (0, None)
        assert "no regeneration heat" in str(result)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"colector_area": 3}, "Did you mean 'collector_area'"),
        ({"speed": "fast"}, "speed must be a number"),
        ({"speed": float("nan")}, "speed is not a finite number"),
        ({"speed": [5, 7]}, "use a sweep"),
        ({"months": "4-13"}, "months cannot be '4-13'"),
        ({"regeneration_flow": 800}, "more than the exhaust"),
        ({"max_regeneration_temperature": 25}, "below min_regeneration_temperature"),
        ({"process_flow": 7000}, "Set diameter to about"),
        ({"purge_fraction": 0.1}, "no duct for purge air"),
        ({"supply_difference": 5, "equipment_gain": 900}, "equipment_gain would have no effect"),
        ({"wheel": 3}, "'3' is no surrogate file or known model"),
        ({"wheel": "fysics"}, "Did you mean 'physics'"),
        ({"wheel": QUICK, "regeneration_flow": 360}, "only for equal flows"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises((UsageError, InputError), match=message):
        season(SITE, **settings)
