"""One made-up weather, at 45° N, 8° E and 250 m, as each service or logger would write it."""

from functools import cache

import numpy as np
import pandas as pd
import pvlib

HOUR = pd.Timedelta(hours=1)


@cache
def clear_days(start, days):
    """Means of each hour, indexed by its start in UTC+1."""
    starts = pd.date_range(start, periods=24 * days, freq="h", tz="Etc/GMT-1")
    sun = pvlib.solarposition.get_solarposition(starts + HOUR / 2, 45, 8)
    sky = pvlib.clearsky.simplified_solis(sun["apparent_elevation"]).set_axis(starts).round()
    sky["ghi"] = (
        sky["dni"] * np.cos(np.radians(sun["apparent_zenith"].to_numpy())) + sky["dhi"]
    ).round()
    sky["t"] = (20 + sky["ghi"] / 90).round(1)
    sky["dew"] = (12 + np.sin(np.arange(len(sky)) / 9)).round(1)
    vapour, saturated = (610.94 * np.exp(17.625 * t / (t + 243.04)) for t in (sky["dew"], sky["t"]))
    ratio = 622 * vapour / (98_400 - vapour)
    return sky.assign(rh=(100 * vapour / saturated).round(1), x=ratio.round(2)).tz_localize(None)


def table(head, columns, **options):
    cells = {
        name: np.asarray(values) if np.ndim(values) else values for name, values in columns.items()
    }
    return head + pd.DataFrame(cells).to_csv(index=False, lineterminator="\n", **options)


def epw_fields(w):
    fields = [w.t, w.dew, w.rh, 98_400, 0, 0, 350, w.ghi, w.dni, w.dhi]
    return fields + [0] * 19


def epw(w):
    stamps = [2023, w.index.month, w.index.day, w.index.hour + 1, 60, "?"]
    head = "LOCATION,A,-,-,-,0,45,8,1,250,Cfa\n" + "-\n" * 6 + "DATA PERIODS,1,1\n"
    return table(head, dict(enumerate(stamps + epw_fields(w))), header=False)


def mos(w):
    seconds = (w.index + HOUR - pd.Timestamp("2023")).total_seconds()
    head = f"#1\ndouble tab1({len(w)},30)\n#LOCATION,A,-,-,-,0,45,8,1,250\n"
    return table(head, dict(enumerate([seconds, *epw_fields(w)])), header=False, sep="\t")


def dwd(w):
    # EPSG:3034 of the site.
    stamps = {"RW": 3_847_600, "HW": 2_050_100, "MM": w.index.month, "DD": w.index.day}
    values = {"t": w.t, "p": 984, "x": w.x, "RF": w.rh, "B": w.ghi - w.dhi, "D": w.dhi}
    text = table("", stamps | {"HH": w.index.hour + 1} | values, sep=" ")
    return "Hoehenlage : 250 Meter ueber NN\n" + text.replace("\n", "\n***\n", 1)


def sam(w):
    stamps = {"yr": 2023, "mo": w.index.month, "day": w.index.day, "hr": w.index.hour}
    values = {"beam": w.dni, "diffuse": w.dhi, "tdry": w.t, "humidity": w.rh, "pres": 984}
    return table("Lat,Lng,tz,Elevation\n45,8,1,250\n", stamps | values)


def nasa(w):
    head = (
        "-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates: 07/01/2023 through 07/03/2023 in LST\n"
        "Location: Latitude  45.0   Longitude 8.0\n"
        "Elevation: for a 0.5 degree region = 250 meters\n"
        "PS    Surface Pressure (kPa)\nALLSKY_SFC_SW_DWN    Irradiance (MJ/hr)\n-END HEADER-\n"
    )
    stamps = {"YEAR": 2023, "MO": w.index.month, "DY": w.index.day, "HR": w.index.hour}
    values = {"T2M": w.t, "QV2M": (w.x / (1 + w.x / 1000)).round(2), "PS": 98.4}
    return table(head, stamps | values | {"ALLSKY_SFC_SW_DWN": (0.0036 * w.ghi).round(3)})


def open_meteo(w):
    head = "latitude,longitude,elevation,utc_offset_seconds,timezone\n45,8,250,7200,Europe/Rome\n\n"
    columns = {
        "time": (w.index + 2 * HOUR).strftime("%Y-%m-%dT%H:%M"),
        "temperature_2m (°F)": (32 + 1.8 * w.t).round(2),
        "dew_point_2m (°F)": (32 + 1.8 * w.dew).round(2),
        "pressure_msl (hPa)": 1013,
        "shortwave_radiation (W/m²)": w.ghi,
        "direct_radiation (W/m²)": w.ghi - w.dhi,
    }
    return table(head, columns) + "\ntime,sunrise (iso8601)\n2023-07-01,2023-07-01T05:50\n"


def era5(w):
    values = {"d2m": w.dew + 273.15, "t2m": w.t + 273.15, "sp": 98_400, "ssrd": 3600 * w.ghi}
    return table("", {"valid_time": w.index} | values | {"latitude": 45.0, "longitude": 8.0})


def solargis(w):
    head = (
        "#File type: Solargis_TMY60\n#Latitude: 45.0\n#Longitude: 8.0\n#Elevation: 250.0 m a.s.l.\n"
        "#Time - Time reference UTC+1, center of the averaging interval\n"
        "#GHI - Global irradiation [Wh/m2], no data value -9\n#TEMP - Temperature [deg_C]\n"
    )
    stamps = {"Day": w.index.day_of_year, "Time": w.index.strftime("%H:30")}
    values = {"GHI": w.ghi, "DNI": w.dni, "DIF": w.dhi, "TEMP": w.t, "RH": w.rh, "AP": 984}
    return table(head, stamps | values, sep=";")


def hobo(w):
    columns = {
        "#": range(len(w)),
        "Date Time, GMT+01:00": (w.index + HOUR).strftime("%m/%d/%y %I:%M:%S %p"),
        "Temp, °F (LGR S/N: 1)": (32 + 1.8 * w.t).round(2),
        "RH, % (LGR S/N: 1)": w.rh,
        "Solar Radiation, W/m² (LGR S/N: 1)": w.ghi,
    }
    return table("Lat: 45.0 N Lon: 8.0 E Elevation: 820 ft\n", columns)


WRITERS = {f.__name__: f for f in (epw, mos, dwd, sam, nasa, open_meteo, era5, solargis, hobo)}
