"""Each standard format, against its publisher's sums and pvlib's own readers."""

import gzip
import json
import pickle
import zipfile
from importlib.resources import files

import numpy as np
import pandas as pd
import psychrolib
import pvlib
import pytest

from pipelines.desiccant.weather import load_weather
from pipelines.errors import UsageError
from simulators.protocol import InputError

TAMPA = "USA_FL_Tampa.Intl.AP.722110_TMY3.epw.gz"
TUCSON = "USA_AZ_Davis-Monthan.AFB.722745_TMY3.epw.gz"
POLISH = "bialystok_wmo122950iso.txt.gz"
PVGIS = "pvgis_tmy_45.000_8.000_2005_2023.csv.gz"
PVLIB = files("pvlib") / "data"
TEMPERATURE, DEW_POINT, RH, PRESSURE, GHI, DNI, DHI = 6, 7, 8, 9, 13, 14, 15  # EPW's cells


@pytest.fixture
def lines_of(shared_data):
    return lambda name: (
        gzip.decompress((shared_data / "weather" / name).read_bytes()).decode().splitlines()
    )


@pytest.fixture
def load(tmp_path):
    def load(lines, encoding="utf-8", **site):
        path = tmp_path / "weather.dat"  # the name tells nothing
        path.write_text("\n".join(lines), encoding=encoding)
        return load_weather(path, **site)

    return load


@pytest.fixture
def epw(lines_of):
    """Tucson's first ten days."""
    return lines_of(TUCSON)[: 8 + 240]


def edited(lines, rows, cells):
    """The lines with some cells replaced in some rows, which count from 1."""
    lines = list(lines)
    for row in rows:
        old = lines[row - 1].split(",")
        lines[row - 1] = ",".join(str(cells.get(place, cell)) for place, cell in enumerate(old))
    return lines


def assert_same(weather, other, atol=1e-9):
    pd.testing.assert_frame_equal(weather.hours, other.hours, atol=atol)
    np.testing.assert_allclose(weather.irradiance(60, 100), other.irradiance(60, 100), atol=atol)


@pytest.mark.parametrize(
    ("name", "coldest", "mean", "warmest", "ghi"),
    [
        (POLISH, -17.6, 6.92, 30.8, 897.1),
        (TAMPA, -2.2, 22.29, 34.4, 1811.2),
        (TUCSON, -1.1, 21.71, 42.0, 2002.4),
        (PVGIS, -2.3, 13.56, 34.3, 1435.9),
    ],
)
def test_real_years_have_their_known_sums(shared_data, name, coldest, mean, warmest, ghi):
    weather = load_weather(shared_data / "weather" / name)
    temperature = weather.hours["temperature"]
    assert (len(temperature), weather.filled_hours) == (8760, 0)
    assert (temperature.min(), temperature.max()) == pytest.approx((coldest, warmest), abs=0.05)
    assert temperature.mean() == pytest.approx(mean, abs=0.005)
    assert weather.irradiance(0, 0).sum() / 1000 == pytest.approx(ghi, abs=0.05)
    assert weather.hours.eval("4 <= month <= 9 and 7 <= hour <= 20").sum() == 2562
    assert [warning for warning in weather.warnings if "does not fit" in warning] == []


@pytest.mark.parametrize(
    ("site", "file"), [("greensboro", "723170TYA.CSV"), ("sand-point", "703165TY.csv")]
)
def test_tmy3_agrees_with_pvlib_and_psychrolib(site, file):
    weather = load_weather(site)
    data, meta = pvlib.iotools.read_tmy3(PVLIB / file)
    sun = pvlib.solarposition.get_solarposition(
        data.index - pd.Timedelta("30min"), meta["latitude"], meta["longitude"]
    )
    for tilt, azimuth in ((45, 180), (90, 90), (90, 270)):
        expected = pvlib.irradiance.get_total_irradiance(
            tilt,
            azimuth,
            *sun[["apparent_zenith", "azimuth"]].to_numpy().T,
            *data[["dni", "ghi", "dhi"]].to_numpy(float).T,
            dni_extra=pvlib.irradiance.get_extra_radiation(data.index).to_numpy(),
            albedo=0.2,
            model="perez",
        )["poa_global"]
        assert weather.irradiance(tilt, azimuth).sum() == pytest.approx(
            np.nansum(expected), rel=3e-3
        )
    warm = np.flatnonzero(data["temp_air"] > 0.1)[::25]  # PsychroLib saturates over ice below 0
    states = data.iloc[warm][["temp_air", "relative_humidity", "pressure"]].to_numpy()
    ratios = [1000 * psychrolib.GetHumRatioFromRelHum(t, rh / 100, 100 * p) for t, rh, p in states]
    np.testing.assert_allclose(weather.hours["humidity"][warm], ratios, rtol=1e-5)
    assert weather.warnings == ()


def test_tmy2_agrees_with_pvlib(load, tmp_path):
    lines = (PVLIB / "12839.tm2").read_text().splitlines()[:241]
    (tmp_path / "part.tm2").write_text("\n".join(lines))
    data, meta = pvlib.iotools.read_tmy2(tmp_path / "part.tm2")
    weather = load([lines[0].replace("MIAMI      ", "MIAMI BEACH"), *lines[1:]])
    assert (weather.name, weather.latitude, weather.longitude) == (
        "Miami Beach",
        meta["latitude"],
        meta["longitude"],
    )
    expected = data[["hour", "DryBulb", "Pressure", "GHI"]] * [1, 0.1, 100, 1]
    np.testing.assert_allclose(weather.hours[["hour", "temperature", "pressure", "ghi"]], expected)
    assert load_weather("miami").warnings == ()
    with pytest.raises(InputError, match="row 241: it has 100 characters"):
        load([*lines[:-1], lines[-1][:100]])


def test_polish_year_uses_its_own_planes_and_humidity(lines_of, load):
    lines = lines_of(POLISH)
    weather = load(["Typowy rok meteorologiczny, Białystok", " N M D H DBT RH", *lines], "cp1250")
    for tilt, total in ((30, 972.1), (45, 974.8), (90, 850.4)):
        assert weather.irradiance(tilt, 180).sum() / 1000 == pytest.approx(total, abs=0.05)
    assert weather.irradiance(90, 360).sum() / 1000 == pytest.approx(626.7, abs=0.05)
    np.testing.assert_allclose(
        weather.irradiance(45.01, 180.01), weather.irradiance(45, 180), atol=0.5
    )
    temperature, ratio = np.loadtxt(lines, usecols=(4, 6)).T
    warm = temperature > 0.1
    saturated = [1000 * psychrolib.GetSatHumRatio(t, 101325) for t in temperature[warm]]
    expected = np.minimum(ratio[warm], saturated)
    np.testing.assert_allclose(weather.hours["humidity"][warm], expected, rtol=1e-5)
    assert weather.hours["hour"].tolist()[:24] == list(range(24))
    assert load(lines, latitude=53.1, longitude=23.2, altitude=150).warnings == ()


def test_polish_pressure_is_sea_level_unless_the_station_is_high(lines_of, load):
    lines = lines_of(POLISH)
    lowland = load(lines)
    assert lowland.hours["pressure"][0] == 101325
    assert "fit 99700 Pa" in lowland.warnings[0]  # the standard atmosphere has 99500 at its 150 m
    rows = np.loadtxt(lines[4000:4200])
    rows[:, 6] = [
        1000 * psychrolib.GetHumRatioFromRelHum(t, rh / 100, 80_000) for t, rh in rows[:, 4:6]
    ]
    summit = load(" ".join(f"{value:g}" for value in row) for row in rows)
    assert summit.hours["pressure"][0] == 80_000


def test_polish_row_with_a_cell_missing_is_refused(lines_of, load):
    lines = lines_of(POLISH)[:48]
    for row in (1, 20):
        damaged = [line[:-7] if number == row else line for number, line in enumerate(lines, 1)]
        with pytest.raises(InputError, match=f"row {row}: .* 46 cells, and it has 45"):
            load(damaged)


def test_pvgis_gives_one_year_as_csv_json_and_epw(lines_of, load):
    lines = lines_of(PVGIS)
    weather = load(lines)
    table = pd.DataFrame([line.split(",") for line in lines[18:8778]], columns=lines[17].split(","))
    table = table.astype(dict.fromkeys(table.columns[1:], float))
    # Turin's clocks are an hour ahead of UTC.
    np.testing.assert_array_equal(weather.hours["temperature"], np.roll(table["T2m"], 1))
    assert weather.hours.iloc[0, :3].tolist() == [1, 1, 0]
    np.testing.assert_array_equal(load(lines, timezone=0).hours["ghi"], table["G(h)"])

    location = {"latitude": 45, "longitude": 8, "elevation": 250, "irradiance_time_offset": 0.1761}
    content = {
        "inputs": {"location": location},
        "outputs": {"tmy_hourly": table.to_dict("records")},
    }
    assert_same(load([json.dumps(content)]), weather)

    header = ["LOCATION,unknown,-,unknown,ECMWF/ERA,unknown,45.000000,8.000000,1,250"]
    header += [
        "COMMENTS 2,Irradiance Time Offset (h):-0.8239",
        "DATA PERIODS,1,1,Data,Thursday, 1/ 1,12/31",
    ]
    rows = [
        f"{s[:4]},{s[4:6]},{s[6:8]},{int(s[9:11]) + 1},0,B8,{t},99.9,{rh},"
        f"{p},9999,9999,{ir},{g},{b},{d}"
        for s, t, rh, g, b, d, ir, _, _, p in table.to_numpy()
    ]
    as_epw = load(header + rows)
    np.testing.assert_allclose(as_epw.irradiance(90, 90), weather.irradiance(90, 90), atol=1e-6)


def test_titles_that_do_not_match_the_cells(lines_of, load):
    lines = lines_of(PVGIS)[:66]
    with pytest.raises(InputError, match="row 18: these titles do not match"):
        load([line.replace(",RH,", ",") for line in lines])


@pytest.mark.parametrize("pack", ["gzip", "zip"])
def test_packed_files(epw, load, tmp_path, pack):
    path, content = tmp_path / "packed", "\r\n".join(epw).encode()
    if pack == "gzip":
        path.write_bytes(gzip.compress(content))
    else:
        with zipfile.ZipFile(path, "w") as archive:  # as weather sites hand them out
            for name, member in {"a.ddy": b"!", "a.epw": content, "a.stat": b"-"}.items():
                archive.writestr(name, member)
    assert_same(load_weather(path), load(epw))
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(UsageError, match="cannot be unpacked"):
        load_weather(path)


def test_latin_1_header_and_odd_years(epw, load):
    odd = edited(edited(epw, [1], {1: "São Paulo, Congonhas"}), range(9, 249), {0: 0})
    weather = load(odd, "latin-1")
    assert weather.name == "São Paulo"
    assert weather.hours.drop(columns="weekday").equals(load(epw).hours.drop(columns="weekday"))


@pytest.mark.parametrize(
    "resave",
    [
        lambda line: line.replace(",", ";").replace(".", ","),
        lambda line: line.replace(",", ";").replace(".", ",").replace(";92100;", ";92.100;"),
        lambda line: line.replace(",92100,", ',"92,100",').replace("2003,", '"2003",'),
        lambda line: line.replace(",", "\t"),
        lambda line: line + "," * (80 - line.count(",")),
    ],
)
def test_epw_saved_by_a_spreadsheet(epw, load, resave):
    weather = load(map(resave, epw))
    assert_same(weather, load(epw))
    assert weather.filled_hours == 0


def test_quarter_hourly_epw(epw, load):
    hourly = load(epw)
    rows = [edited([line], [1], {4: minute})[0] for line in epw[8:] for minute in (15, 30, 45, 60)]
    weather = load(edited(epw[:8], [8], {2: 4}) + rows)
    pd.testing.assert_frame_equal(weather.hours, hourly.hours)
    assert weather.irradiance(45, 180).sum() == pytest.approx(
        hourly.irradiance(45, 180).sum(), rel=0.01
    )
    assert weather.warnings == hourly.warnings


def test_leap_day_in_epw_and_tmy3(lines_of, load):
    tmy3 = (PVLIB / "723170TYA.CSV").read_text().splitlines()
    for lines, header, leap in (
        (lines_of(TUCSON), 8, lambda line: edited([line], [1], {2: 29})[0]),
        (tmy3, 2, lambda line: "02/29/1996" + line[10:]),
    ):
        march = header + 59 * 24
        days = [
            *lines[march - 24 : march],
            *map(leap, lines[march - 24 : march]),
            *lines[march : march + 24],
        ]
        hours = load(lines[:header] + days).hours
        assert hours.groupby(["month", "day"]).size().to_dict() == {
            (2, 28): 24,
            (2, 29): 24,
            (3, 1): 24,
        }


def test_missing_value_codes_are_filled_and_counted(epw, load):
    whole = load(epw).hours
    codes = {
        TEMPERATURE: 99.9,
        DEW_POINT: 99.9,
        RH: 999,
        PRESSURE: 999999,
        GHI: 9999,
        DNI: 9999,
        DHI: 9999,
    }
    weather = load(edited(epw, [20, 21, 22], codes))
    assert weather.filled_hours == 3
    assert "filled in 3 hours, first in row 20" in weather.warnings[0]
    line = np.linspace(whole["temperature"][10], whole["temperature"][14], 5)
    np.testing.assert_allclose(weather.hours["temperature"][10:15], line)
    assert load(epw[:19] + epw[22:]).hours.equals(weather.hours)


def test_dew_point_stands_in_for_relative_humidity(lines_of, load):
    epw = lines_of(TAMPA)[: 8 + 48]
    states = np.loadtxt(epw[8:], delimiter=",", usecols=(DEW_POINT, PRESSURE))
    expected = [1000 * psychrolib.GetHumRatioFromTDewPoint(*state) for state in states]
    weather = load(edited(epw, range(9, 57), {RH: 999}))
    np.testing.assert_allclose(weather.hours["humidity"], expected, rtol=1e-5)
    assert load(edited(epw, range(20, 50), {RH: 999})).filled_hours == 30


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda e: edited(e, range(100, 107), {TEMPERATURE: 99.9}), "7 hours in rows 100 to 106"),
        (lambda e: edited(e, range(33, 81), {GHI: 9999}), "ghi is missing.* rows 40 to 74"),
        (lambda e: edited(e, range(9, 249, 3), {TEMPERATURE: ""}), "33 % of the time"),
        (
            lambda e: edited(e, range(9, 249), {TEMPERATURE: 99.9}),
            "no usable values of temperature",
        ),
        (lambda e: e[:99] + e[130:], "rows are missing for 31 hours between rows 99 and 100"),
        (lambda e: e[:50] + e[49:], "row 51: its time is not later than row 50"),
        (lambda e: edited(e, [77], {TEMPERATURE: "warm"}), "row 77: temperature is 'warm'"),
        (lambda e: edited(e, [77], {2: 32}), "row 77: .* no valid date"),
        (lambda e: edited(e, [77], {TEMPERATURE: "5,6"}), "row 77: .* 35 cells, and it has 36"),
        (lambda e: [*e[:-1], e[-1][:70]], "row 248: "),
        (lambda e: edited(e, [1], {6: "north"}), "row 1: the latitude is 'north'"),
        (lambda e: edited(e, [1], {6: 3217}), "latitude is 3217, outside"),
        (lambda e: e[:8], "no rows under its header"),
    ],
)
def test_damage_is_refused_with_its_rows(epw, load, damage, message):
    with pytest.raises(InputError, match=message):
        load(damage(epw))


def test_pressure_of_a_high_site(epw, load):
    measured = load(epw).hours
    lacking = load(edited(epw, range(9, 249), {PRESSURE: 999999}))
    assert lacking.hours["pressure"][0] == pytest.approx(91_977, abs=10)  # ISA at 809 m
    assert "No pressure is usable" in lacking.warnings[0]
    reduced = load(edited(epw, range(9, 249), {PRESSURE: 101325}))
    assert "reduced to sea level" in reduced.warnings[0]
    at_sea = load(epw, pressure=101325).hours
    expected = measured["humidity"] * measured["pressure"] / 101325
    np.testing.assert_allclose(at_sea["humidity"], expected, rtol=0.002)


@pytest.mark.parametrize(
    ("site", "message"),
    [
        ({"timezone": -4}, r"centred 6\d minutes before"),
        ({"timezone": -5.5}, r"centred 2\d minutes after"),
        ({"longitude": 82.53}, "hours after"),
        ({"latitude": -27.97}, "more than that above the atmosphere"),
    ],
)
def test_irradiance_that_does_not_fit_the_sun(shared_data, site, message):
    [warning] = load_weather(shared_data / "weather" / TAMPA, **site).warnings
    assert pd.Series(warning).str.contains(f"does not fit the sun.*{message}").all(), warning


def test_weather_survives_the_trip_to_a_worker(epw, load):
    weather = load(epw)
    assert_same(pickle.loads(pickle.dumps(weather)), weather)
    assert "1 January to 10 January" in weather.warnings[0]
    with pytest.raises(InputError, match="tilt from 0 to 90"):
        weather.irradiance(120, 180)


@pytest.mark.parametrize(
    ("source", "site", "message"),
    [
        ("greensbro", {}, "Did you mean 'greensboro'"),
        ("nowhere.epw", {}, "There is no file"),
        ("miami", {"pressure": 1013}, "pressure must be a number from 30000"),
        ("miami", {"latitude": "north"}, "latitude must be a number"),
        ("miami", {"timezone": "Mars/Olympus"}, "There is no timezone"),
    ],
)
def test_wrong_arguments(source, site, message):
    with pytest.raises(UsageError, match=message):
        load_weather(source, **site)
