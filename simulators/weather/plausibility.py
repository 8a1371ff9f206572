"""Testing a file's columns against physics: filler, swapped columns, and units in doubt.

An unsound column is left out if another can stand in for it. Each function adds what it did to
`warnings`.
"""

import numpy as np

from simulators import air
from simulators.protocol import InputError
from simulators.weather.gaps import runs_of
from simulators.weather.records import PLAIN_TABLE, Records

Columns = dict[str, np.ndarray]

HUMIDITIES = ("humidity", "relative_humidity", "dew_point", "wet_bulb")  # in order of preference
IRRADIANCES = ("ghi", "dni", "dhi")
STUCK = 96  # h; no weather stays the same to the last digit for so long
_FOG = 1.12  # of saturation: a dew point 1.5 to 2 K above the dry bulb, which no rounding explains
_RARELY = 0.05  # of the rows
_DISAGREEMENT = 0.15  # between two measures of humidity, as a median; over 2 K of dew point
_DAMPEST = 37.0  # g/kg: a dew point of 35 °C, the highest on record
_PRESSURE_UNITS = {
    "Pa": 1.0,
    "hPa": 100.0,
    "kPa": 1000.0,
    "mmHg": 133.322387415,
    "inHg": 3386.388640341,
    "psi": 6894.757293168,
    "bar": 1e5,
}
_INHABITED = (50_000, 108_000)  # Pa


def without_filler(records: Records, given: Columns, per_hour: int, warnings: list[str]) -> Columns:
    """The columns less the irradiances that never change, and with NaN where a sensor stuck."""
    sound = dict(given)
    if any(_varies(given[name]) for name in IRRADIANCES if name in given):
        for name in IRRADIANCES:
            # A few overcast days have no direct sun, and then all irradiance is diffuse.
            is_overcast = name == "dni" and _agree(given.get("ghi"), given.get("dhi"))
            if name in given and not _varies(given[name]) and not is_overcast:
                warnings.append(f"{_constant(name, sound.pop(name))}, so it is filler, left out.")
        if "temperature" in given and _is_constant(given["temperature"], per_hour):
            _doubt(records, _constant("temperature", given["temperature"]), warnings)
    for name in ("temperature", *HUMIDITIES):
        if name in given and _varies(given[name]):
            values = given[name]
            in_fog = name == "relative_humidity" and values > 95
            sound[name] = np.where(stuck(values, per_hour) & ~np.asarray(in_fog), np.nan, values)
    return sound


def stuck(values: np.ndarray, per_hour: int) -> np.ndarray:
    """Whether each value is in a run of equal ones that lasts too long."""
    flags = np.zeros(len(values), dtype=bool)
    runs = runs_of(np.diff(values) == 0)
    for start, stop in runs[np.diff(runs)[:, 0] >= STUCK * per_hour]:
        flags[start : stop + 1] = True
    return flags


def sound_humidities(
    records: Records,
    given: Columns,
    temperature: np.ndarray,
    pressure: np.ndarray,
    per_hour: int,
    warnings: list[str],
) -> Columns:
    """The humidity ratio [g/kg] by each measure that can be believed, the best first."""
    _require_per_cent(records.source, given)
    ratios = {n: _ratio(n, given[n], temperature, pressure) for n in HUMIDITIES if n in given}
    saturated = 1000 * air.humidity_ratio(temperature, 1.0, pressure)
    foggy = {name: _share(r > _FOG * saturated + 0.1, r) for name, r in ratios.items()}
    _refuse_swap(records.source, given, temperature, pressure, foggy.get("dew_point", 0))
    faults, odd = {}, {}
    for name in ratios:
        values = given[name]
        is_zero = np.nanmax(abs(values)) == 0
        is_locked = name in ("dew_point", "wet_bulb") and np.nanstd(temperature - values) < 0.06
        if foggy[name] > _RARELY:
            above = "saturation" if name == "humidity" else "the dry bulb"
            faults[name] = f"{name} is above {above} in {100 * foggy[name]:.0f} % of the rows"
        elif is_zero and (len(ratios) > 1 or name in HUMIDITIES[:2] or _varies(temperature)):
            faults[name] = _constant(name, values)
        elif _is_constant(values, per_hour) and _varies(temperature):
            odd[name] = _constant(name, values)
        elif is_locked and np.ptp(temperature) > 2:
            odd[name] = f"{name} is locked to the dry bulb"
    sound = {name: r for name, r in ratios.items() if name not in faults | odd}
    if not sound and odd and records.format == PLAIN_TABLE:
        sound = {name: ratios[name] for name in odd}  # it may be made up on purpose
        _doubt(records, odd[next(iter(odd))], warnings)
        odd = {}
    if not sound:
        raise InputError(
            f"{records.source} has no humidity that can be believed: "
            f"{'; '.join((faults | odd).values())}. Check the units, or fetch it with humidity."
        )
    sound = _in_agreement(sound, temperature, warnings)
    best = next(iter(sound))
    if reasons := [
        r for n, r in (faults | odd).items() if HUMIDITIES.index(n) < HUMIDITIES.index(best)
    ]:
        warnings.append(f"The humidity comes from {best}, as {' and '.join(reasons)}.")
    if _share(sound[best] * pressure / air.STANDARD_PRESSURE > _DAMPEST, sound[best]) > 0.01:
        raise InputError(
            f"{records.source}: its air is often damper than any on record, with up to "
            f"{np.nanmax(sound[best]):.0f} g/kg. If its temperatures are in °F, say so after the "
            "columns' titles."
        )
    # No air is bone dry, but in deep cold a ratio may round to 0.
    return {n: np.where((r <= 0) & (temperature > -25), np.nan, r) for n, r in sound.items()}


def pressure_unit(values: np.ndarray, likely: float, warnings: list[str]) -> tuple[str, float]:
    """The unit of barometer readings, and its size [Pa], given the site's `likely` pressure."""
    usual = float(np.nanmedian(values))
    fitting = {
        u: s for u, s in _PRESSURE_UNITS.items() if _INHABITED[0] < s * usual < _INHABITED[1]
    }
    if not fitting:
        return "Pa", 1.0
    unit = min(fitting, key=lambda unit: abs(np.log(fitting[unit] * usual / likely)))
    if len(fitting) > 1 or not unit.endswith("Pa"):
        others = "".join(f" and not {other}" for other in fitting if other != unit)
        warnings.append(
            f"The pressure has no unit. Near {usual:.4g}, it is taken as {unit}{others}, which "
            "fits the site's height. Put the unit after its title to be sure."
        )
    return unit, fitting[unit]


def _ratio(
    name: str, values: np.ndarray, temperature: np.ndarray, pressure: np.ndarray
) -> np.ndarray:
    match name:
        case "relative_humidity":
            return 1000 * air.humidity_ratio(temperature, values / 100, pressure)
        case "dew_point":
            return 1000 * air.humidity_ratio(values, 1.0, pressure)
        case "wet_bulb":
            return 1000 * air.humidity_at_wet_bulb(temperature, values, pressure)
    return values


def _require_per_cent(source: str, given: Columns) -> None:
    for name, most, unit in (("relative_humidity", 1.1, "-"), ("humidity", 0.05, "kg/kg")):
        if name in given and 0 < np.nanmax(given[name]) <= most:
            raise InputError(
                f"{source}: {name} is never above {most:g}. If it is a fraction, head its column "
                f"'{name} [{unit}]'."
            )


def _refuse_swap(
    source: str, given: Columns, temperature: np.ndarray, pressure: np.ndarray, foggy: float
) -> None:
    """Leaving out the dew point would not help then: the temperature is wrong too."""
    if (
        foggy <= _RARELY
        or _share(given["dew_point"] < temperature - 0.5, given["dew_point"]) > 0.01
    ):
        return
    swapped = 1000 * air.humidity_ratio(temperature, 1.0, pressure)
    others = [
        _ratio(n, given[n], given["dew_point"], pressure) for n in HUMIDITIES[:2] if n in given
    ]
    if _varies(given["dew_point"]) and all(_gap(r, swapped) < _DISAGREEMENT for r in others):
        raise InputError(
            f"{source}: the dew point is above the dry bulb in {100 * foggy:.0f} % of the rows. "
            "The two columns may be swapped, or in different units. Correct their titles."
        )


def _in_agreement(ratios: Columns, temperature: np.ndarray, warnings: list[str]) -> Columns:
    """Without the best measure if the others agree against it. In frost, definitions differ."""
    best, *others = ratios
    mild = {name: np.where(temperature > 0, r, np.nan) for name, r in ratios.items()}
    gaps = {name: _gap(mild[best], mild[name]) for name in others}
    if not gaps or min(gaps.values()) <= _DISAGREEMENT:
        return ratios
    outvoted = len(others) > 1 and _gap(mild[others[0]], mild[others[1]]) <= _DISAGREEMENT
    warnings.append(
        f"{best} and {' and '.join(others)} disagree, typically by "
        f"{100 * min(gaps.values()):.0f} % in the humidity ratio. "
        f"{others[0] if outvoted else best} is used. Check their units."
    )
    return {name: ratios[name] for name in (others if outvoted else [best])}


def _gap(first: np.ndarray, second: np.ndarray) -> float:
    both = (first > 0) & (second > 0)
    return float(np.median(abs(np.log(first[both] / second[both])))) if both.any() else 0.0


def _share(flags: np.ndarray, values: np.ndarray) -> float:
    return float(flags.sum() / max(np.isfinite(values).sum(), 1))


def _agree(first: np.ndarray | None, second: np.ndarray | None) -> bool:
    return first is not None and second is not None and np.nanmax(abs(first - second)) < 5


def _varies(values: np.ndarray) -> bool:
    return bool(np.nanmax(values) > np.nanmin(values))


def _is_constant(values: np.ndarray, per_hour: int) -> bool:
    return len(values) >= 24 * per_hour and not _varies(values)


def _constant(name: str, values: np.ndarray) -> str:
    return f"{name} is {np.nanmax(values):g} in every row"


def _doubt(records: Records, finding: str, warnings: list[str]) -> None:
    if records.format != PLAIN_TABLE:
        raise InputError(f"{records.source}: {finding}, so it is filler. Fetch the file with it.")
    warnings.append(f"{finding}, as in no real weather. If it is filler, the results are wrong.")
