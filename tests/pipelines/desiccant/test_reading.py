"""Other programs' weather and room files, and values that physics rules out."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import psychrolib
import pytest

from pipelines import UsageError, describe_weather, load_weather, season
from simulators import InputError
from simulators.weather.dwd import from_lambert
from tests.pipelines.desiccant.weather_files import WRITERS, clear_days, table

CASES = Path(__file__).parents[2] / "data" / "reading"
DAYS = clear_days("2023-07-01", 3)
SITE = {"latitude": 45, "longitude": 8, "altitude": 250, "timezone": 1}
WARSAW = {"latitude": 52.2, "longitude": 21}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="site.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / name

    return save


def plain(w=DAYS, **changes):
    columns = {"time": w.index, "temperature": w.t, "relative_humidity": w.rh, "ghi": w.ghi}
    columns |= {"dhi": w.dhi} | changes
    return table("", {name: values for name, values in columns.items() if values is not None})


@pytest.mark.parametrize("writer", WRITERS)
def test_every_format_gives_the_same_weather(saved, writer):
    weather = load_weather(saved(WRITERS[writer](DAYS)))
    assert (weather.latitude, weather.longitude) == pytest.approx((45, 8), abs=0.03)
    np.testing.assert_allclose(weather.hours["temperature"], DAYS.t, atol=0.01)
    np.testing.assert_allclose(weather.hours["humidity"], DAYS.x, rtol=0.006)
    np.testing.assert_allclose(weather.hours["ghi"], DAYS.ghi, atol=1)
    starts = (weather.hours["hour"] - weather.origin.closing) % 24
    np.testing.assert_array_equal(starts, DAYS.index.hour)
    east, west = (weather.irradiance(90, azimuth).sum() for azimuth in (90, 270))
    assert east == pytest.approx(west, rel=0.02)  # half an hour off would part them by a third
    notes = ("covers only", "estimated from the global", "relabelled")
    notes += ("If that is summer time",) * (writer == "hobo")  # UTC+1 might be, in July at 8° E
    assert all(any(note in text for note in notes) for text in weather.warnings)


@pytest.mark.parametrize(
    ("file", "site", "humidity", "pressure", "ghi"),
    [
        ("TRY2015_520045100074_Jahr.dat", {}, 10.1, 100_000, 14.65),
        ("toa5.dat", WARSAW, 9.99, 101_325, 14.62),
        ("station.csv", WARSAW, 9.99, 101_325, 14.62),
        ("solaranywhere.csv", {}, 10.31, 98_400, 14.85),
        ("mmhg.csv", {}, 9.99, 101_325, 14.62),
        ("inhg.csv", {}, 9.95, 101_761, 14.62),
    ],
)
def test_sample_files(file, site, humidity, pressure, ghi):
    hours = load_weather(CASES / file, **site).hours
    found = (len(hours), hours["humidity"].mean(), hours["pressure"].mean(), hours["ghi"].sum())
    assert found == pytest.approx((48, humidity, pressure, 1000 * ghi), rel=1e-3)


def test_lambert_coordinates_agree_with_the_dwd_s_file_names():
    assert from_lambert(4_000_500, 2_800_500) == pytest.approx((52.0045, 10.0074), abs=2e-4)


def test_era5_land_comes_in_several_tables(tmp_path, saved):
    whole = pd.read_csv(saved(WRITERS["era5"](DAYS)))
    with zipfile.ZipFile(tmp_path / "land.zip", "w") as archive:
        for name, others in (("t.csv", ["sp", "ssrd"]), ("s.csv", ["t2m", "d2m"])):
            archive.writestr(name, whole.drop(columns=others).to_csv(index=False))
    hours = load_weather(tmp_path / "land.zip").hours
    pd.testing.assert_frame_equal(hours, load_weather(tmp_path / "site.csv").hours)


@pytest.mark.parametrize(
    "times",
    [
        DAYS.index.strftime("%Y%m%d%H"),
        DAYS.index.strftime("%Y%m%d%H%M"),
        (DAYS.index - pd.Timestamp("1970-01-01 01:00")).total_seconds().astype(int),
        (DAYS.index - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1),
    ],
)
def test_times_as_numbers(saved, times):
    expected = load_weather(saved(plain()), **SITE).hours
    pd.testing.assert_frame_equal(load_weather(saved(plain(time=times)), **SITE).hours, expected)


def test_the_user_names_what_is_not_recognised(saved, rotasurf):
    columns = {"Kiedy": DAYS.index, "K1": 32 + 1.8 * DAYS.t, "K2": DAYS.rh, "Pyr": DAYS.ghi}
    path = saved(table("", columns))
    with pytest.raises(UsageError, match=r"columns are: Kiedy; K1; K2; Pyr.*--column"):
        load_weather(path, **SITE)
    names = {
        "time": "kiedy",
        "temperature": "K1 [°F]",
        "relative_humidity": "column 3",
        "ghi": "Pyr",
    }
    hours = load_weather(path, **SITE, weather_columns=names).hours
    np.testing.assert_allclose(hours["temperature"], DAYS.t)
    flags = [f"--column={name}={title}" for name, title in names.items()]
    flags += [f"--set={name}={value}" for name, value in SITE.items()]
    said = rotasurf("weather", path, *flags, "-o", "out").stdout
    assert "K1, in °F" in said
    assert "72 hours from 1 July to 3 July" in said
    again = load_weather("out/weather.csv")
    pd.testing.assert_frame_equal(again.hours.iloc[:, 4:], hours.iloc[:, 4:], atol=1e-3)
    assert rotasurf("season", "--weather", path, *flags, "-o", "year").returncode == 0
    with pytest.raises(UsageError, match="Did you mean 'ghi'"):
        load_weather(path, **SITE, weather_columns={"gih": "Pyr"})


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"relative_humidity": 50, "dew_point": DAYS.dew}, "dew_point, as relative_humidity is 50"),
        ({"relative_humidity": 0, "dew_point": DAYS.dew}, "dew_point, as relative_humidity is 0"),
        ({"humidity_ratio": 3 * DAYS.x}, "humidity is above saturation"),
        ({"humidity_ratio": DAYS.x / 2, "dew_point": DAYS.dew}, "relative_humidity is used"),
        ({"dni": 0, "dhi": 0}, "dni is 0 in every row"),
    ],
)
def test_an_unsound_column_gives_way(saved, changes, said):
    weather = load_weather(saved(plain(**changes)), **SITE)
    np.testing.assert_allclose(weather.hours["humidity"], DAYS.x, rtol=0.006)
    assert weather.irradiance(30, 180).sum() > 0.9 * DAYS.ghi.sum()
    assert any(said in text for text in weather.warnings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"relative_humidity": 0}, "no humidity that can be believed"),
        ({"temperature": DAYS.dew, "dew_point": DAYS.t}, "may be swapped"),
        ({"temperature": DAYS.t + 28, "relative_humidity": DAYS.rh + 20}, "in °F"),
    ],
)
def test_impossible_air_is_refused(saved, changes, message):
    with pytest.raises(InputError, match=message):
        load_weather(saved(plain(**changes)), **SITE)


def test_filler_is_refused_from_a_service_and_doubted_in_a_table(saved):
    with pytest.raises(InputError, match="is 100 in every row; dew_point is locked"):
        load_weather(saved(WRITERS["epw"](DAYS.assign(rh=100, dew=DAYS.t))))
    own = load_weather(saved(plain(relative_humidity=50)), **SITE)
    assert "as in no real weather" in own.warnings[0]


def test_rounding_stays_quiet(saved):
    foggy = DAYS.t.where(DAYS.ghi == 0, DAYS.dew) + 0.4
    weather = load_weather(saved(plain(relative_humidity=None, dew_point=foggy)), **SITE)
    assert len(weather.warnings) == 1  # that it is not a whole year


def test_a_wet_bulb_gives_the_humidity(saved):
    wet = [
        psychrolib.GetTWetBulbFromHumRatio(t, x / 1000, 98_357)
        for t, x in DAYS[["t", "x"]].to_numpy()
    ]
    hours = load_weather(saved(plain(relative_humidity=None, wet_bulb=wet)), **SITE).hours
    np.testing.assert_allclose(hours["humidity"], DAYS.x, rtol=1e-3)


def test_a_gap_or_a_stuck_sensor_matters_only_in_its_month(saved):
    weeks = clear_days("2023-06-22", 12)
    stuck = weeks.assign(t=weeks.t.where((weeks.index.day < 24) | (weeks.index.day > 28), 21))
    whole = season(saved(plain(weeks), "whole.csv"), "beccali-licl", months=7, **SITE)
    for damaged in (weeks[weeks.index.day != 26], stuck):
        path = saved(plain(damaged), f"{len(damaged)}.csv")
        july = season(path, "beccali-licl", months=7, **SITE)
        pd.testing.assert_frame_equal(july.hourly, whole.hourly)
        assert "June cannot be simulated" in str(describe_weather(path, **SITE))
        with pytest.raises(InputError, match="leave 6 out"):
            season(load_weather(path, months=7, **SITE), "beccali-licl")
        with pytest.raises(InputError, match="Gaps of up to 6 hours"):
            load_weather(path, **SITE)


def test_summer_time_in_a_file_of_summer_alone(saved):
    expected = load_weather(saved(plain()), **SITE)
    summer = DAYS.index + pd.Timedelta(hours=1)
    named = load_weather(saved(plain(time=summer)), **SITE | {"timezone": "Europe/Rome"})
    pd.testing.assert_frame_equal(named.hours, expected.hours)
    np.testing.assert_allclose(named.irradiance(90, 90), expected.irradiance(90, 90))
    stamped = saved(plain(time=summer.strftime("%Y-%m-%dT%H:%M+02:00")))
    assert (
        "If that is summer time"
        in load_weather(stamped, latitude=45, longitude=8, altitude=9).warnings[0]
    )


def test_a_clock_that_jumps_is_noticed(saved):
    spring = clear_days("2023-03-01", 61)
    wall = spring.index.tz_localize("Etc/GMT-1").tz_convert("Europe/Rome").tz_localize(None)
    weather = load_weather(saved(plain(spring, time=wall)), **SITE)
    assert "follows summer time" in weather.warnings[0]


GAINS = 500 + 10.0 * np.arange(72)
ENDS = DAYS.index + pd.Timedelta(hours=1)
QUARTERS = DAYS.index.repeat(4) + pd.to_timedelta(np.tile([15, 30, 45, 60], 72), "min")
LOAD = "A:Zone Ideal Loads Zone Sensible Cooling"


def energyplus(ends):
    days = ends - pd.Timedelta(minutes=1)
    minutes = (ends - days.normalize()) // pd.Timedelta(minutes=1)
    return [f" {d:%m/%d}  {m // 60:02}:{m % 60:02}:00" for d, m in zip(days, minutes, strict=True)]


ROOMS = {
    "design day": {
        "Date/Time": energyplus(ENDS[24:48].append(ENDS)),
        f"{LOAD} Rate [W](Hourly)": np.r_[[9e3] * 24, GAINS],
    },
    "joules": {
        "Date/Time": energyplus(QUARTERS),
        f"{LOAD} Energy [J](TimeStep)": 900 * GAINS.repeat(4),
    },
    "trnsys": {"TIME": 4344 + np.arange(73.0), "QCOOL_A [kJ/hr]": 3.6 * np.r_[0, GAINS]},
}


@pytest.mark.parametrize("writer", ["epw", "nasa", "era5"])
@pytest.mark.parametrize("room", ROOMS)
def test_simulated_loads_meet_the_hour_that_they_belong_to(saved, writer, room):
    files = saved(WRITERS[writer](DAYS)), saved(table("", ROOMS[room]), "room.csv")
    result = season(files[0], "beccali-licl", room_file=files[1], hours="all")
    np.testing.assert_allclose(1000 * result.hourly["sensible_gain_kw"], GAINS)
    assert any("sensible_gain is" in text for text in result.warnings)


def test_stamped_loads(saved):
    def gains(columns, **settings):
        room = saved(table("", columns), "room.csv")
        result = season(
            saved(plain()), "beccali-licl", room_file=room, hours="all", **SITE, **settings
        )
        return 1000 * result.hourly["sensible_gain_kw"]

    np.testing.assert_allclose(
        gains({"time": DAYS.index[::-1], "sensible_gain": GAINS[::-1]}), GAINS
    )
    with pytest.raises(UsageError, match="no row for month 7, day 1, hour 0"):
        gains({"time": DAYS.index + pd.Timedelta(hours=12), "sensible_gain": GAINS})
    with pytest.raises(UsageError, match="put a minus"):
        gains({"time": DAYS.index, "sensible_gain": -GAINS})
    named = {"room_columns": {"sensible_gain": "-Q [kW]"}}
    np.testing.assert_allclose(gains({"time": DAYS.index, "Q": -GAINS / 1000}, **named), GAINS)
    with pytest.raises(UsageError, match=r"QCOOL_A and QCOOL_B both give .*--room-column"):
        gains({"time": DAYS.index, "QCOOL_A": GAINS, "QCOOL_B": GAINS})
