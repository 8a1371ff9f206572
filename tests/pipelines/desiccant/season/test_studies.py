"""Seasons side by side, in a study file, and as a simulator."""

import shutil
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

from pipelines.desiccant.season import (
    SeasonSection,
    compare_seasons,
    mean_pressure,
    run_season,
    season,
    season_simulator,
    weather_ranges,
)
from pipelines.desiccant.weather import load_weather
from pipelines.errors import UsageError
from pipelines.study.section import parse_section

QUICK = "beccali-silica-1"
PVLIB_DATA = files("pvlib") / "data"


def section(folder=".", **table):
    return parse_section(SeasonSection, table, "[season]", folder)


def test_a_comparison_changes_one_setting_at_a_time_at_each_site():
    sweep = {"collector_area": [3, 12], "months": ["6-8"]}
    compared = compare_seasons(["greensboro", "miami"], QUICK, sweep=sweep, people=2)
    table = compared.tables()["comparison.csv"]
    assert table["value"].tolist() == [3, 12, "6-8"] * 2
    alone = season("miami", QUICK, people=2, collector_area=12).totals
    assert table.loc[4, ["site", "solar_heat_kwh"]].tolist() == ["Miami", alone["solar_heat_kwh"]]
    assert len(compared.hourly) == table["hours"].sum()
    assert len(compared.summary()["seasons"]) == 6
    assert "Miami" in str(compared)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"sped": 3}, "unknown key 'sped'. Did you mean 'speed'"),
        ({"speed": 300}, "speed is 300, outside its limits"),
        ({"sweep": {"speed": [5, 300]}}, "speed is 300, outside its limits"),
        ({"sweep": {"speed": []}}, "must be a list of values"),
        ({"sweep": {"latitude": [1, 2]}}, "belongs to the site"),
        ({"weather": []}, "at least one weather file"),
    ],
)
def test_a_bad_table_is_refused_before_anything_runs(table, message):
    with pytest.raises(UsageError, match=message):
        section(**{"weather": "greensboro", **table})


def test_paths_start_at_the_study_and_an_edited_file_is_read_again(tmp_path):
    table = section(tmp_path, weather="site.csv", wheel=QUICK, months=7)
    sites = []
    for source in ("723170TYA.CSV", "703165TY.csv"):
        shutil.copy(PVLIB_DATA / source, tmp_path / "site.csv")
        sites.append(run_season(table).totals["site"].lower())
    assert "greensboro" in sites[0]
    assert "sand point" in sites[1]


def test_a_study_runs_on_its_own_surrogate(surrogate):
    table = {"weather": "greensboro", "months": 6, "hours": 12}
    assert run_season(section(**table), surrogate).wheel == "surrogate"
    assert run_season(section(**table)).wheel == "physics"
    both = run_season(section(**table, sweep={"wheel": ["surrogate", "physics"]}), surrogate)
    assert both.table["wheel"].tolist() == ["surrogate", "physics"]
    with pytest.raises(UsageError, match="builds none"):
        run_season(section(**table, wheel="surrogate"))


def test_a_studys_rotor_is_the_default_for_every_wheel_model(quartic):
    rotor = {"diameter": 0.9, "process_flow": 2500, "regeneration_flow": 1200}
    table = {"weather": "greensboro", "months": 6, "hours": 12}
    built, expected = quartic(**rotor), season(**table, **rotor).totals
    assert run_season(section(**table, wheel="physics"), built).totals == expected
    assert run_season(section(**table, wheel=QUICK), built).plant.regeneration_flow == 2500
    assert weather_ranges(section(**table), rotor) == weather_ranges(section(**table, **rotor))


def test_ranges_from_the_weather_just_hold_every_hour_that_uses_the_wheel():
    table = section(weather=["greensboro", "miami"], wheel=QUICK, max_regeneration_temperature=85)
    ranges, hours = weather_ranges(table), run_season(table).hourly.query("mode == 4")
    for name in ("temperature", "humidity"):
        for factor, column in (("process", "outdoor"), ("regeneration", "regeneration")):
            (low, high), values = ranges[f"{factor}_{name}"], hours[f"{column}_{name}"]
            assert 0 <= values.min() - low < 0.1
            assert 0 <= high - values.max() < 0.1
    assert mean_pressure(section(weather="miami")) == round(
        load_weather("miami").hours["pressure"].mean()
    )


def test_weather_that_needs_no_wheel_gives_no_ranges():
    with pytest.raises(UsageError, match="never needs its wheel"):
        weather_ranges(section(weather="sand-point", months=1))


def test_the_season_as_a_simulator():
    schedule = {"months": 6, "hours": 12}
    simulator = season_simulator({"weather": "greensboro", **schedule, "speed": 9})
    points = pd.DataFrame({"depth": [0.2, 0.1, 0.1], "regeneration_flow": [300, 800, np.nan]})
    runs = simulator.simulate(points)
    alone = season("greensboro", **schedule, speed=9, depth=0.2, regeneration_flow=300).totals
    assert runs.iloc[0].to_dict() == {o.name: alone[o.name] for o in simulator.outputs} | {
        "status": "ok"
    }
    assert "more than the exhaust" in runs["status"][1]
    assert simulator.check(points).tolist() == ["", *runs["status"][1:]]


def test_a_fault_in_the_room_refuses_every_point(tmp_path):
    (tmp_path / "room.csv").write_text("month,day,hour,room_temperature\n6,1,12,warm\n")
    simulator = season_simulator({"weather": "greensboro", "room_file": "room.csv"}, tmp_path)
    reasons = simulator.check(pd.DataFrame({"depth": [0.1, 0.2, 0.3]}))
    assert reasons.str.contains("warm").all()


def test_a_point_that_fails_only_in_some_hour_gets_its_reason(tmp_path):
    room = pd.DataFrame({"month": 6, "day": range(1, 31), "hour": 12, "room_humidity": 16})
    room.to_csv(tmp_path / "room.csv", index=False)
    settings = {"weather": "greensboro", "months": 6, "hours": 12, "room_file": "room.csv"}
    simulator = season_simulator(settings, tmp_path)
    runs = simulator.simulate(pd.DataFrame({"room_temperature": [26, 18]}))
    assert runs["status"][0] == "ok"
    assert "saturat" in runs["status"][1]


def test_the_simulators_version_follows_the_weathers_content(tmp_path):
    versions = []
    for name, source in (("a", "723170TYA.CSV"), ("b", "723170TYA.CSV"), ("b", "703165TY.csv")):
        shutil.copy(PVLIB_DATA / source, tmp_path / f"{name}.csv")
        versions.append(season_simulator({"weather": f"{name}.csv"}, tmp_path).version)
    assert versions[0] == versions[1] != versions[2]
