"""Clocks, calendars and steps, on clear skies made by pvlib, whose plane irradiance is known."""

from functools import cache

import numpy as np
import pandas as pd
import pvlib
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.desiccant.weather import load_weather
from pipelines.errors import UsageError
from pipelines.tables import write_table
from simulators.protocol import InputError

SYDNEY = {"latitude": -33.9, "longitude": 151.2}
WARSAW = {"latitude": 52.2, "longitude": 21.0}
DELHI = {"latitude": 28.6, "longitude": 77.2}
EAST_WALL = (90, 90)  # the plane that an error of timing moves most


@cache
def clear_sky(start, days, zone, latitude, longitude, step=60, planes=(EAST_WALL,)):
    """Weather at the middle of each step, indexed by the step's start."""
    starts = pd.date_range(start, periods=days * 1440 // step, freq=f"{step}min", tz=zone)
    middles = starts + pd.Timedelta(minutes=step / 2)
    sun = pvlib.solarposition.get_solarposition(middles, latitude, longitude)
    sky = pvlib.clearsky.simplified_solis(sun["apparent_elevation"])
    sky["ghi"] = sky["dni"] * np.cos(np.radians(sun["apparent_zenith"])) + sky["dhi"]
    table = sky.assign(temperature=20 + sky["ghi"] / 100, pressure=1000.0)
    table["relative_humidity"] = 50 - sky["ghi"] / 50
    for tilt, azimuth in planes:
        table[f"plane_{tilt}_{azimuth}"] = pvlib.irradiance.get_total_irradiance(
            tilt,
            azimuth,
            sun["apparent_zenith"],
            sun["azimuth"],
            *(sky[name] for name in ("dni", "ghi", "dhi")),
            dni_extra=pvlib.irradiance.get_extra_radiation(middles),
            albedo=0.2,
            model="perez",
        )["poa_global"].fillna(0)
    return table.set_axis(starts).round(2)


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("weather")

    def load(table, ending=".csv", **site):
        path = folder / f"site{ending}"
        write_table(table.drop(columns="plane_90_90", errors="ignore"), path)
        return load_weather(path, **site)

    return load


def stamped(table, layout="%Y-%m-%d %H:%M", later=0):
    return table.assign(time=(table.index + pd.Timedelta(minutes=later)).strftime(layout))


def assert_east_wall(weather, table):
    expected = table["plane_90_90"].to_numpy().reshape(len(weather.hours), -1).mean(axis=1)
    assert abs(weather.irradiance(*EAST_WALL) - expected).sum() < 0.01 * expected.sum()
    assert not any("does not fit" in warning for warning in weather.warnings)


@pytest.fixture
def june():
    return clear_sky("2023-06-01", 3, "Etc/GMT-1", **WARSAW)


def test_a_leap_year_in_the_southern_hemisphere_with_summer_time(load):
    table = clear_sky("2024-01-01", 366, "Etc/GMT-10", **SYDNEY)
    weather = load(
        stamped(table.tz_convert("Australia/Sydney")), timezone="Australia/Sydney", **SYDNEY
    )
    assert weather.warnings == ()
    assert_east_wall(weather, table)
    times = table.index
    calendar = np.c_[times.month, times.day, times.hour, times.day_of_week + 1]
    np.testing.assert_array_equal(weather.hours[["month", "day", "hour", "weekday"]], calendar)
    assert weather.irradiance(45, 0).sum() > 2 * weather.irradiance(45, 180).sum()


def test_summer_time_needs_a_zone_or_offsets(load):
    table = clear_sky("2023-10-28", 3, "Etc/GMT-1", **WARSAW)
    wall_clock = table.tz_convert("Europe/Warsaw")
    with pytest.raises(InputError, match=r"row 28: .* name the zone"):
        load(stamped(wall_clock), **WARSAW)
    for site in ({}, {"timezone": 1}):
        weather = load(stamped(wall_clock, "%Y-%m-%dT%H:%M:%S%z"), **WARSAW, **site)
        assert_east_wall(weather, table)
        assert weather.hours["hour"].tolist() == list(range(24)) * 3
    spring = stamped(clear_sky("2023-03-26", 1, "Etc/GMT-1", **WARSAW))
    with pytest.raises(UsageError, match="row 4: clocks in Europe/Warsaw never show"):
        load(spring, timezone="Europe/Warsaw", **WARSAW)


@pytest.mark.parametrize(
    ("title", "layout"),
    [("time", "%Y-%m-%dT%H:%MZ"), ("Time (UTC)", "%Y-%m-%d %H:%M"), ("time", "%Y-%m-%d %H:%M")],
)
def test_utc_stamps_become_local_hours(load, title, layout):
    table = clear_sky("2023-12-30", 4, "Etc/GMT-10", **SYDNEY)
    weather = load(
        stamped(table.tz_convert("UTC"), layout).rename(columns={"time": title}), **SYDNEY
    )
    assert_east_wall(weather, table)
    assert weather.hours["hour"].tolist() == list(range(24)) * 4
    assert weather.hours["weekday"][::24].tolist() == [6, 7, 1, 2]


@pytest.mark.parametrize("step", [60, 30, 10])
@pytest.mark.parametrize("place", [0, 0.5, 1])
def test_stamps_at_the_start_middle_or_end_of_any_step(load, step, place):
    table = clear_sky("2023-06-01", 3, "Etc/GMT-1", **WARSAW, step=step)
    weather = load(stamped(table, later=place * step), timezone=1, **WARSAW)
    assert_east_wall(weather, table)
    np.testing.assert_allclose(weather.hours["ghi"], table["ghi"].resample("h").mean())
    assert (weather.hours["hour"][0], weather.filled_hours) == (place == 1, 0)


@pytest.mark.parametrize(
    "restamp",
    [
        lambda t: stamped(t, "%d.%m.%Y %H:%M"),
        lambda t: stamped(t, "%d/%m/%y %H:%M"),
        lambda t: stamped(t, "%m/%d/%Y %I:%M %p"),
        lambda t: stamped(t, "%d-%b-%Y %H:%M:%S"),
        lambda t: stamped(t, "%B %d, %Y %I:%M %p"),
        lambda t: stamped(t, "%H:%M").assign(Date=t.index.strftime("%d %b %y")),
        lambda t: stamped(t, "%H:%M").assign(Date=t.index.strftime("%Y-%m-%d")),
        lambda t: t.assign(date=t.index.strftime("%Y-%m-%d"), hour=t.index.hour),
        lambda t: t.assign(Month=6, Day=t.index.day, Hour=t.index.hour),
        lambda t: t.assign(month=6, day=t.index.day, hour=t.index.hour + 1, minute=60),
        lambda t: stamped(t)[::-1],
    ],
)
def test_ways_to_write_the_time(load, june, restamp):
    weather = load(restamp(june), **WARSAW)
    assert_east_wall(weather, june)
    assert weather.hours[["month", "day"]][::24].to_numpy().tolist() == [[6, 1], [6, 2], [6, 3]]
    assert "UTC+1 fits" in weather.warnings[0]


def test_a_workbook_with_other_names_and_units(june, load, tmp_path):
    columns = {
        "Timestamp": june.index.tz_localize(None),
        "Dry bulb (°F)": 1.8 * june["temperature"] + 32,
        "Humidity [%]": june["relative_humidity"],
        "Station pressure [kPa]": 100,
        "GHI [kW/m2]": june["ghi"] / 1000,
        "DNI": june["dni"],
        "Wind": "calm",
    }
    pd.DataFrame(columns | WARSAW).to_excel(tmp_path / "log.xlsx", index=False)
    weather = load_weather(tmp_path / "log.xlsx")
    pd.testing.assert_frame_equal(weather.hours, load(stamped(june), **WARSAW).hours)
    assert_east_wall(weather, june)


@pytest.mark.parametrize("lacking", ["ghi", "dni", "dhi"])
def test_two_irradiances_give_the_third(load, june, lacking):
    weather = load(stamped(june).drop(columns=lacking), **WARSAW)
    assert weather.irradiance(45, 180).sum() == pytest.approx(
        load(stamped(june), **WARSAW).irradiance(45, 180).sum(), rel=0.01
    )


def test_a_bare_year_of_global_irradiance(load):
    table = clear_sky("2024-01-01", 366, "Etc/GMT-10", **SYDNEY)
    weather = load(table[["temperature", "relative_humidity", "ghi"]], timezone=10, **SYDNEY)
    assert weather.hours.iloc[-1, :3].tolist() == [12, 31, 24]
    assert weather.irradiance(*EAST_WALL).sum() == pytest.approx(
        table["plane_90_90"].sum(), rel=0.05
    )
    assert ["Sea level" in weather.warnings[0], "estimated" in weather.warnings[1]] == [True, True]


def test_years_follow_each_other(load):
    times = pd.date_range("2019-01-01", "2020-12-31 23:00", freq="h")
    table = pd.DataFrame({"temperature": 9.0, "dew_point": 4.0, "ghi": 0.0}, index=times)
    hours = load(stamped(table), **WARSAW).hours
    np.testing.assert_array_equal(
        hours[["day", "weekday"]], np.c_[times.day, times.day_of_week + 1]
    )


def test_own_planes_are_used_and_interpolated(load):
    grid = [(0, 0)] + [(tilt, to) for tilt in (30, 45, 60, 90) for to in range(0, 360, 45)]
    between = [(20, 160), (38, 200), (75, 112)]
    table = clear_sky("2023-04-01", 2, "Etc/GMT-1", **WARSAW, planes=(*grid, *between))
    known = stamped(table).drop(columns=[f"plane_{tilt}_{to}" for tilt, to in between])
    weather = load(known.rename(columns={"plane_90_90": "Plane 90 90 [W/m2]"}), latitude=52)
    np.testing.assert_array_equal(weather.irradiance(*EAST_WALL), table["plane_90_90"])
    for tilt, to in between:
        expected = table[f"plane_{tilt}_{to}"]
        assert weather.irradiance(tilt, to).sum() == pytest.approx(expected.sum(), rel=0.01)
    one_plane = load(
        known[["time", "temperature", "relative_humidity", "ghi", "plane_45_180"]], latitude=52
    )
    with pytest.raises(InputError, match="no column plane_30_180"):
        one_plane.irradiance(30, 180)


def nsrdb(path, table, step, clock, local, site):
    times = table.index.tz_convert("UTC") + pd.Timedelta(minutes=60 * clock + step / 2)
    stamps = {
        part.title(): getattr(times, part) for part in ("year", "month", "day", "hour", "minute")
    }
    titles = {
        "temperature": "Temperature",
        "relative_humidity": "Relative Humidity",
        "pressure": "Pressure",
    }
    values = table.drop(columns="plane_90_90").rename(
        columns=lambda name: titles.get(name, name.upper())
    )
    path.write_text(
        "Source,Location ID,City,State,Country,Latitude,Longitude,Time Zone,Elevation,"
        "Local Time Zone\n"
        f"NSRDB,401182,-,-,-,{site['latitude']},{site['longitude']},{clock},100,{local}\n"
        + pd.DataFrame(stamps)
        .join(values.reset_index(drop=True))
        .to_csv(index=False)
        .replace("\n", ",,\n")
    )
    return path


@pytest.mark.parametrize(("step", "clock"), [(60, 10), (30, 10), (60, 0)])
def test_nsrdb_in_local_time_and_utc(tmp_path, step, clock):
    table = clear_sky("2023-06-01", 3, "Etc/GMT-10", **SYDNEY, step=step)
    path = nsrdb(tmp_path / "n.csv", table, step, clock, 10, SYDNEY)
    weather = load_weather(path)
    assert_east_wall(weather, table)
    data, _ = pvlib.iotools.read_nsrdb_psm4(path)
    expected = data.tz_convert("Etc/GMT-10").resample("h").mean()
    np.testing.assert_array_equal(weather.hours["hour"], expected.index.hour)
    np.testing.assert_allclose(weather.hours["temperature"], expected["temp_air"])
    np.testing.assert_allclose(weather.hours["pressure"], 100 * expected["pressure"])


def test_nsrdb_in_a_half_hour_zone(tmp_path):
    table = clear_sky("2023-06-01", 3, "Asia/Kolkata", **DELHI)
    assert_east_wall(load_weather(nsrdb(tmp_path / "n.csv", table, 60, 5.5, 5.5, DELHI)), table)


def test_a_gap_in_the_irradiance_follows_the_sun(load, june):
    table = stamped(june)
    table.loc["2023-06-02 09:00":"2023-06-02 14:00", "ghi"] = -9900
    weather = load(table, **WARSAW)
    assert weather.filled_hours == 6
    np.testing.assert_allclose(weather.hours["ghi"], june["ghi"], rtol=0.1)
    assert weather.hours["ghi"][35] > 1.1 * june["ghi"].iloc[[32, 39]].max()


@given(lost=st.sets(st.integers(1, 70), max_size=6), as_rows=st.booleans())
def test_short_gaps_leave_other_hours_alone(load, lost, as_rows):
    table = stamped(clear_sky("2023-06-01", 3, "Etc/GMT-1", **WARSAW))
    kept = ~np.isin(np.arange(72), list(lost))
    damaged = (
        table[kept] if as_rows else table.assign(temperature=table["temperature"].where(kept, -999))
    )
    weather = load(damaged, timezone=1, **WARSAW)
    assert weather.filled_hours == len(lost)
    np.testing.assert_array_equal(weather.hours["temperature"][kept], table["temperature"][kept])
    assert weather.hours["temperature"].between(20, 30).all()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda t: t.drop(columns="time"), "does not say when"),
        (lambda t: t.drop(columns="temperature"), "not EPW, TMY3"),
        (lambda t: t.drop(columns="relative_humidity"), "no usable values of relative_humidity"),
        (lambda t: t.assign(relative_humidity=0.5), "fraction"),
        (lambda t: t.assign(temperature=290), "temperature .* check their unit"),
        (lambda t: t.assign(temp=20), "both give the temperature"),
        (lambda t: t.rename(columns={"relative_humidity": "humidity"}), "humidity has no unit"),
        (lambda t: t.rename(columns={"ghi": "ghi [lx]"}), "cannot be converted"),
        (lambda t: t.assign(latitude=np.arange(72)), "more than one latitude"),
        (lambda t: t[::3], "every 180 minutes"),
        (lambda t: t[:1], "only one row"),
        (lambda t: stamped(t, "%d/%m/%Y %H:%M")[:24], "day or the month first"),
        (lambda t: t.replace("2023-06-01 05:00", "2023-06-01 05:25"), "row 7 is out of step"),
        (lambda t: stamped(t, "%d marraskuuta %Y %H:%M"), "is not a date"),  # November, not March
        (lambda t: t.replace("2023-06-01 05:00", "dawn"), "row 7: 'dawn' is not a date"),
        (lambda t: t.replace("2023-06-01 05:00", "2023-06-31 05:00"), "row 7 has no valid date"),
    ],
)
def test_unusable_tables(load, june, damage, message):
    with pytest.raises((UsageError, InputError), match=message):
        load(damage(stamped(june)), **WARSAW)


def test_a_table_needs_its_site_and_watts(load, june):
    with pytest.raises(InputError, match="latitude and longitude"):
        load(stamped(june))
    kilowatts = stamped(june).assign(ghi=june["ghi"] / 1000)
    assert any("only 0.1 %" in warning for warning in load(kilowatts, **WARSAW).warnings)
