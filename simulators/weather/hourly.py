"""From a file's records to checked hours."""

import calendar
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from simulators import air
from simulators.protocol import InputError
from simulators.weather.gaps import Gaps, believable
from simulators.weather.plausibility import (
    HUMIDITIES,
    IRRADIANCES,
    Columns,
    pressure_unit,
    sound_humidities,
    stuck,
    without_filler,
)
from simulators.weather.records import PLAIN_TABLE, UNITS, Plane, Records
from simulators.weather.sky import Sky, Sun, clock_jumps, lag_behind_sun
from simulators.weather.timeline import Timeline, duration, place
from simulators.weather.weather import Origin, Weather

SITE_LIMITS = {
    "latitude": (-90, 90, "°"),
    "longitude": (-180, 180, "°"),
    "altitude": (-450, 6000, "m"),
    "pressure": (30_000, 115_000, "Pa"),
    "timezone": (-12, 14, "h"),
}
_PRESSURE_MISMATCH = 0.04  # more than climate moves a mean pressure from its altitude's
_LOW_SUN = 0.05  # keeps a ratio to the sun's height from soaring at dawn
_MAP_MISMATCH = 0.12  # likewise from that of a coarse map's altitude
_HIGH_SUN = 0.25  # its height, from which even the darkest sky is not black


def to_weather(records: Records, pressure: float | None = None) -> Weather:
    """Check the records, fill their short gaps and average them to hours.

    A `pressure` [Pa] replaces the file's.
    """
    _check_site(records)
    timeline = place(records)
    gaps = Gaps(timeline)
    warnings: list[str] = []
    if pressure is None and records.columns.get("pressure", ("", "Pa"))[1] == "":
        records = _with_pressure_unit(records, warnings)
    offered = [name for name in UNITS if name in records.rows]
    given = {name: believable(name, timeline.spread(records.rows[name])) for name in offered}
    given = _with_values(without_filler(records, _with_values(given), timeline.per_hour, warnings))
    _require_quantities(records, given)

    temperature = gaps.fill("temperature", given["temperature"])
    if pressure is None:
        pressures = _pressure(records, given, gaps, warnings)
    else:
        pressures = np.full(len(temperature), pressure)
    ratios = sound_humidities(records, given, temperature, pressures, timeline.per_hour, warnings)
    humidity = _humidity(ratios, gaps)
    sky = None
    if records.longitude is not None:
        records = _with_timing(records, timeline, given, warnings)
        sky = _sky(records, given, gaps, warnings)
    shape = None if sky is None else _daylight(sky.sun)
    planes = {
        plane: _own_plane(plane, records.planes[plane], gaps, shape) for plane in records.planes
    }
    ghi = np.maximum(gaps.fill("ghi", given["ghi"]), 0) if sky is None else sky.ghi

    shift = _shift_to_local_time(records, warnings)
    hours, order = timeline.labels(shift)
    steps = np.arange(len(temperature)).reshape(-1, timeline.per_hour)[order]
    values = {"temperature": temperature, "humidity": humidity, "pressure": pressures, "ghi": ghi}
    hours = hours.assign(**{name: column[steps].mean(axis=1) for name, column in values.items()})
    saturated = 1000 * air.humidity_ratio(hours["temperature"], 1.0, hours["pressure"])
    hours["humidity"] = np.minimum(hours["humidity"], saturated)  # files round; averages may fog
    warnings += gaps.warnings() + _part_year(hours)
    hour_of = np.argsort(order).repeat(timeline.per_hour)
    holes = tuple((np.unique(hour_of[hole]), refusal) for hole, refusal in gaps.holes)
    for rows, _ in holes:
        hours.loc[rows, list(values)] = np.nan
    used = {*given} - {*HUMIDITIES, "pressure" if pressure else ""} | {next(iter(ratios))}
    columns = {name: records.columns.get(name, ("", UNITS[name])) for name in offered}
    origin = Origin(
        records.format,
        records.clock,
        None if records.clock is None else records.clock + shift,
        timeline.step,
        timeline.ending or (not timeline.phase and (records.sun_delay or 0) < -timeline.step / 4),
        {name: column for name, column in columns.items() if name in used},
        (*(c[0] or name for name, c in columns.items() if name not in used), *records.left_out),
    )
    assert records.latitude is not None
    return Weather(
        records.name,
        hours,
        records.latitude,
        records.longitude,
        records.altitude,
        gaps.count(),
        tuple(f"{records.name}: {warning}" for warning in warnings),
        origin,
        holes,
        steps,
        sky,
        planes,
    )


def _with_values(columns: Columns) -> Columns:
    return {name: values for name, values in columns.items() if not np.isnan(values).all()}


def _check_site(records: Records) -> None:
    if records.latitude is None or (records.longitude is None and not records.planes):
        raise InputError(
            f"{records.source} does not say where its site is. Give the settings latitude and "
            "longitude, in degrees north and east."
        )
    stated = {name: getattr(records, name) for name in ("latitude", "longitude", "altitude")}
    for name, value in (stated | {"timezone": records.clock}).items():
        low, high, unit = SITE_LIMITS[name]
        if value is not None and not low <= value <= high:
            raise InputError(
                f"{records.source}: its {name} is {value:g}, outside {low} to {high} {unit}. "
                f"Correct it, or give the setting {name}."
            )


def _require_quantities(records: Records, given: Columns) -> None:
    has_sun = "ghi" in given or ({"dni", "dhi"} <= set(given) and records.longitude is not None)
    for found, what in (
        ("temperature" in given, "temperature [°C]"),
        (set(HUMIDITIES) & set(given), "relative_humidity [%], dew_point [°C] or humidity [g/kg]"),
        (has_sun, "ghi [W/m²], the global horizontal irradiance"),
    ):
        if not found:
            raise InputError(
                f"{records.source} has no usable values of {what}. Add them, or check their unit."
            )


def _with_pressure_unit(records: Records, warnings: list[str]) -> Records:
    readings = records.rows["pressure"]
    if not (readings > 0).any():
        return records
    unit, size = pressure_unit(readings[readings > 0], _standard_pressure(records), warnings)
    columns = records.columns | {"pressure": (records.columns["pressure"][0], unit)}
    return replace(records, rows=records.rows.assign(pressure=size * readings), columns=columns)


def _standard_pressure(records: Records) -> float:
    """At the site's altitude [Pa], which is taken from pvlib's map if the file has none."""
    from pvlib.atmosphere import alt2pres
    from pvlib.location import lookup_altitude

    altitude = records.altitude
    if altitude is None and records.longitude is not None:
        altitude = lookup_altitude(records.latitude, records.longitude)
    return alt2pres(altitude) if altitude else air.STANDARD_PRESSURE


def _pressure(records: Records, given: Columns, gaps: Gaps, warnings: list[str]) -> np.ndarray:
    if "pressure" not in given:
        is_spoilt = "pressure" in records.rows and records.rows["pressure"].notna().any()
        if records.altitude is None:
            warnings += ["No pressure is usable. Check its unit."] * bool(is_spoilt)
            standard = _assumed_pressure(records.likely_pressure, warnings)
        else:
            standard = _standard_pressure(records)
            if is_spoilt:
                warnings.append(
                    f"No pressure is usable, so the altitude's {standard:.0f} Pa is taken."
                )
        return np.full(len(gaps.timeline.lines), standard)
    pressures, standard = gaps.fill("pressure", given["pressure"]), _standard_pressure(records)
    is_mapped = records.altitude is None
    if abs(pressures.mean() / standard - 1) > (_MAP_MISMATCH if is_mapped else _PRESSURE_MISMATCH):
        warnings.append(
            f"The mean pressure is {pressures.mean():.0f} Pa, but at "
            f"{'this site' if is_mapped else f'{records.altitude:g} m'} it should be near "
            f"{standard:.0f}. Check its unit. If it was reduced to sea level, give the setting "
            f"pressure = {standard:.0f}."
        )
    return pressures


def _assumed_pressure(likely: float | None, warnings: list[str]) -> float:
    """Sea level, as is customary, unless the file shows that its site is high."""
    if likely and likely < (1 - _PRESSURE_MISMATCH) * air.STANDARD_PRESSURE:
        warnings.append(
            f"No pressure is stated. The file's humidities fit {likely:.0f} Pa, which is taken."
        )
        return likely
    remedy = "Give the setting altitude if the site is high."
    if likely:
        remedy = (
            f"The file's humidities fit {likely:.0f} Pa: give the setting pressure to use that."
        )
    warnings.append(f"Sea level is assumed, as no pressure is stated. {remedy}")
    return air.STANDARD_PRESSURE


def _humidity(ratios: Columns, gaps: Gaps) -> np.ndarray:
    """The humidity ratio [g/kg], at each step from the best measure that it has."""
    best, *others = ratios
    humidity = ratios[best]
    for name in others:
        humidity = np.where(np.isnan(humidity), ratios[name], humidity)
    replaced = np.isnan(ratios[best]) & ~np.isnan(humidity)
    humidity = gaps.fill(best, humidity)
    gaps.filled[best] = gaps.filled.get(best, replaced) | replaced
    return humidity


def _with_timing(
    records: Records, timeline: Timeline, given: Columns, warnings: list[str]
) -> Records:
    """What the file leaves open, its clock or where in a step its stamps lie, is fitted."""
    assert records.longitude is not None
    nominal, half = round(records.longitude / 15), timeline.step / 2
    clocks = [nominal, nominal + 1, nominal - 1, nominal + 2, 0]
    delays = [-half, 0, half] if timeline.ending else [half, 0, -half]
    lag = lag_behind_sun(given, timeline.stamps(), records.longitude)

    def misfit(timing: tuple[float, float]) -> float:
        return round(abs((lag - 60 * timing[0] + timing[1] + 720) % 1440 - 720), 6)

    timings = product(
        clocks if records.clock is None else [records.clock],
        delays if records.sun_delay is None else [records.sun_delay],
    )
    clock, delay = min(timings, key=misfit)  # the first of equals
    if records.clock is None:
        warnings.append(
            f"No time zone is stated, and UTC{clock:+g} fits the irradiance best. "
            "Give the setting timezone if it is another."
        )
    return replace(records, clock=clock, sun_delay=delay)


def _sky(records: Records, given: Columns, gaps: Gaps, warnings: list[str]) -> Sky:
    assert records.latitude is not None and records.longitude is not None
    utc = gaps.timeline.stamps() + duration((records.sun_delay or 0) - 60 * (records.clock or 0))
    sun = Sun.at(utc, records.latitude, records.longitude)
    parts: Columns = {name: given[name] for name in IRRADIANCES if name in given}
    if "ghi" in parts and np.nanmax(parts["ghi"]) > 0:
        is_dead = stuck(parts["ghi"], gaps.timeline.per_hour) & (sun.height > _HIGH_SUN)
        parts["ghi"] = np.where(is_dead, np.nan, parts["ghi"])
    for name, values in parts.items():
        shape = np.sign(sun.height) if name == "dni" else _daylight(sun)
        parts[name] = np.maximum(gaps.fill(name, values, shape), 0)
    sky = Sky.complete(sun, parts, utc)
    if len(parts) == 1:
        warnings.append("Direct and diffuse irradiance are estimated from the global.")
    lag = lag_behind_sun(given, utc, records.longitude)
    is_own = records.format == PLAIN_TABLE
    if is_own and clock_jumps(given, utc, records.longitude):
        warnings.append(
            "Against the sun, its summer days are an hour later than the others. If its clock "
            "follows summer time, name the zone, as in timezone = 'Europe/Warsaw'."
        )
    elif misfit := sky.misfit(lag):
        warnings.append(
            f"The irradiance does not fit the sun's position: {misfit}. Check its unit, and the "
            f"latitude ({records.latitude:g}), longitude ({records.longitude:g}) and timezone."
            + " For summer time, name the zone, as in 'Europe/Warsaw'."
            * (is_own and 20 < lag < 100)
        )
    return sky


def _daylight(sun: Sun) -> np.ndarray:
    return np.where(sun.height > 0, sun.height + _LOW_SUN, 0)


def _own_plane(plane: Plane, rows: np.ndarray, gaps: Gaps, shape: np.ndarray | None) -> np.ndarray:
    name = f"plane_{plane[0]:g}_{plane[1]:g}"
    return np.maximum(gaps.fill(name, believable(name, gaps.timeline.spread(rows)), shape), 0)


def _shift_to_local_time(records: Records, warnings: list[str]) -> int:
    """Whole hours from the stamps to the site's standard time, which schedules are kept in."""
    if records.local_clock is not None:
        is_ahead = records.local_clock > (records.longitude or 0) / 15 + 0.25
        winter = 1 if (records.latitude or 0) > 0 else 7
        if records.stamped_clock and is_ahead and winter not in records.rows["month"].to_numpy():
            warnings.append(
                f"Its hours are kept in UTC{records.local_clock:+g}, as stamped. If that is summer "
                "time, give the setting timezone, as schedules are in standard time."
            )
        return round(records.local_clock - (records.clock or 0))
    shift = round((records.longitude or 0) / 15)
    far_from_greenwich = records.clock == 0 and abs(shift) > 2
    if not (records.universal or far_from_greenwich):
        return 0
    warnings.append(
        f"The file is in UTC. Its hours are relabelled to UTC{shift:+d}, going by the longitude."
        + " Give the setting timezone if the site keeps another." * records.universal
    )
    return shift


def _part_year(hours: pd.DataFrame) -> list[str]:
    if len(hours) >= 8760:
        return []
    first, last = (
        f"{hours['day'].iloc[row]} {calendar.month_name[hours['month'].iloc[row]]}"
        for row in (0, -1)
    )
    return [f"The file covers only {first} to {last}, so totals are not a whole year's."]
