"""Units as HVAC engineers and lab workers write them, and conversion between them.

Sizes are those of NIST Special Publication 811 (2008), appendix B. The tests compare them with
pint, whose registry takes longer to load than most commands take to run.
"""

import math
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache

import numpy as np

from simulators.protocol import InputError

# Spellings joined by |, then their size in units above them, then the prefixes that they take.
_BASES = ("kg", "m", "s", "K", "A", "mol", "rev", "%", "Ncum", "scf")
_DEFINITIONS = (
    ("m|metre|meter|metres|meters", "1 m", "numckM"),
    ("g", "1/1000 kg", "umM"),
    ("s|sec|secs|second|seconds", "1 s", "um"),
    ("A", "1 A", "umkM"),
    ("mol", "1 mol", "umkM"),
    ("degK|kelvin|C|degC|oC|celsius|degcelsius|centigrade|GradC", "1 K", ""),
    ("F|degF|oF|fahrenheit|degfahrenheit", "5/9 K", ""),
    ("percent|pct|%RH|RH%|Prozent", "1 %", ""),
    ("-|1|fraction|0-1", "100 %", ""),
    ("min|mins|minute|minutes", "60 s", ""),
    ("h", "60 min", ""),
    ("day|days", "24 h", ""),
    ("MM", "1 mm", ""),
    ("dm", "1/10 m", ""),
    ("micron|microns", "1 um", ""),
    ('in|inch|inches|"', "0.0254 m", ""),
    ("ft|foot|feet", "12 in", ""),
    ("L|l|litre|liter", "1 dm3", "umM"),
    ("gal", "231 in3", ""),  # US
    ("t", "1000 kg", ""),
    ("lb|lbm|lbs", "0.45359237 kg", ""),
    ("gr/lb|grains/lb|grain/lb|gpp", "1/7 g/kg", ""),  # alone, gr may be a gram
    ("N", "1 kg m/s2", "mkM"),
    ("Pa", "1 N/m2", "mhkMG"),
    ("bar", "100000 Pa", "m"),
    ("mb", "1 mbar", ""),
    ("atm", "101325 Pa", ""),
    ("psi|psia", "9.80665 lb m/s2 in2", ""),
    ("mmHg", "133.322387415 Pa", ""),
    ("inHg", "25.4 mmHg", ""),
    ("torr", "1/760 atm", ""),
    ("mmH2O|mmWS", "9.80665 Pa", ""),
    ("inH2O|inwg|inwc", "25.4 mmH2O", ""),
    ("J", "1 N m", "mkMG"),
    ("Nm", "1 J", ""),
    ("W", "1 J/s", "umkMG"),
    ("Wh", "1 W h", "mkMG"),
    ("kcal", "4186.8 J", ""),
    ("Btu", "1055.05585262 J", "k"),
    ("Btuh", "1 Btu/h", ""),
    ("MBH", "1000 Btu/h", ""),
    ("TR|RT", "12000 Btu/h", ""),  # a ton of refrigeration
    ("V", "1 W/A", "umkM"),
    ("ohm", "1 V/A", "mkM"),
    ("deg", "1/360 rev", ""),
    ("rad", f"{1 / math.tau!r} rev", ""),
    ("rph|1/h|r/h|obr/h|U/h", "1 rev/h", ""),
    ("rpm|1/min|r/min|obr/min|U/min", "1 rev/min", ""),
    ("rps|1/s|Hz", "1 rev/s", ""),
    ("kHz", "1000 Hz", ""),
    ("cmh", "1 m3/h", ""),
    ("lpm", "1 L/min", ""),
    ("cfm|acfm", "1 ft3/min", ""),
    ("gpm", "1 gal/min", ""),
    ("NL", "1/1000 Ncum", ""),
    ("scfm", "1 scf/min", ""),
    ("fpm", "1 ft/min", ""),
    ("mph", "5280 ft/h", ""),
)
_PREFIXES = {"n": -9, "u": -6, "m": -3, "c": -2, "h": 2, "k": 3, "M": 6, "G": 9}
_FREEZING_POINTS = {"K": 273.15, "degK": 273.15, "kelvin": 273.15}
_FREEZING_POINTS |= dict.fromkeys(("F", "degF", "oF", "fahrenheit", "degfahrenheit"), 32)
_REWRITES = (
    (r"(?i)(degrees?|°|deg\.?)[ _]*", "deg"),
    (r"(?i)ohms?|Ω", "ohm"),
    (r"μ", "u"),
    (r"(?i)\bper\b", "/"),
    (r"(?i)(?<![a-z])(hours?|hrs?)\b", "h"),
    (r"(?i)[ _]?dry[ _]?air|(?<=[gb])[ _]?(d\.?a\.?|water|w|v)(?=/|$)", ""),  # g water/kg dry air
    (r"[–—−]", "-"),
    (r"\^|\*\*", ""),
    (r"(?i)^nm3|^m3[ _]?\(?n\)?", "Ncum"),
    (r"[\s()·⋅*.]+", " "),
)
_POWER = re.compile(r" *([A-Za-z%]+(?:2O)?)(-?[1-4])?")

#: For a volume of air in each kind of unit: the mass in one [kg], and the same in words.
_AIR = {
    "m3": (1.204, "1.204 kg/m³ (20 °C at sea level)"),
    "Ncum": (1.293, "1.293 kg/Nm³ (0 °C at sea level)"),
    "scf": (0.075 * 0.45359237, "0.075 lb/ft³ (standard air)"),
}
_AIR_STREAM = {"air", "airflow", "process", "regeneration", "purge", "supply", "ventilation"}
_OTHER_FLUID = {"water", "liquid", "coolant", "solution", "steam", "gas", "oil", "fuel", "moisture"}

_NUMBER = r"[-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_TYPED = re.compile(rf"\s*({_NUMBER})\s*((?:1/|[^\d.,]).*?)?\s*", re.ASCII)
_AT_DENSITY = re.compile(rf"(.+?)\s*(?:\sat\s|@)\s*({_NUMBER})\s*(.+)", re.ASCII)

_COLDEST = 60  # K; less is likelier to be a difference
_HEAT = r"(?:temp\w*|t)"
_ALWAYS_APART = (
    "δ|delta[a-z]?|dt|diff|difference|differential|approach|superheat|subcooling|glide|offset"
    "|deadband|error|uncertainty|tolerance"
)
_APART = "rise|drop|lift|increase|decrease|swing|span|spread"
_DIFFERENCE = re.compile(
    rf"δ|\b(?:{_ALWAYS_APART})\b|\b(?:{_APART})\b(?! {_HEAT}\b)"
    rf"|\b{_HEAT} change\b|\bchange (?:in|of) |^change$"
)
_TEMPERATURE = re.compile(rf"temp|\b{_HEAT}\b|\bdew|bulb\b")


@dataclass(frozen=True)
class _Unit:
    size: Fraction
    dimension: frozenset[tuple[str, int]]  # each base unit's power
    zero: float = 0  # its reading at 0 °C


def quantity(unit: str) -> str:
    """What the unit measures, in base units such as "kg s-1". "" if it is not known."""
    known = _find(_AT_DENSITY.sub(r"\1", unit))
    powers = sorted(known.dimension) if known else ()
    return " ".join(f"{base}{power if power != 1 else ''}" for base, power in powers)


def split_quantity(text: str) -> tuple[float, str] | None:
    """ "8 in" as its number and its unit, which may be "". None if it starts with no number."""
    typed = _TYPED.fullmatch(text)
    return (float(typed[1].replace("−", "-")), typed[2] or "") if typed else None


def in_unit(text: str, unit: str, name: str) -> float:
    """A typed quantity such as "95 °F" or "300 cfm", as a number in the declared `unit`.

    A bare number is in that unit already. `name` says what is measured, as for `convert`, but a
    declared unit of K is a difference unless the name says that it is a temperature.

    Raises
    ------
    InputError
        If the text is no number, or its unit cannot be converted for sure.

    Examples
    --------
    >>> in_unit("176 °F", "°C", "regeneration_temperature"), in_unit("8 in", "m", "depth")
    (80.0, 0.2032)
    """
    if not (typed := split_quantity(text)):
        raise InputError(f"{name} must be a number, not {text!r}.")
    value, given = typed
    if not given:
        return value
    is_difference = unit == "K" and not _TEMPERATURE.search(name_words(name))
    converted = convert(
        np.array([value]), given, unit or "-", name, difference=is_difference or None
    )
    if converted is None:
        raise InputError(
            f"{name} must be a number{f' in {unit}' * bool(unit)}, not {text!r}."
            + density_hint(given, unit)
        )
    return float(f"{converted[0]:.14g}")  # so that 95 °F is the very same run as 35 °C


def convert(
    values: np.ndarray, given: str, wanted: str, name: str, *, difference: bool | None = None
) -> np.ndarray | None:
    """The values in the wanted unit, or None if that cannot be done for sure.

    The `name` tells a temperature from a `difference` of temperatures, and air from other fluids.
    A volume flow becomes a mass flow at the density after its unit, as in "m3/h at 1.1 kg/m3".
    Without one, air has its standard density, which a warning states.
    """
    stated = _AT_DENSITY.fullmatch(given)
    source, target = _find(stated[1] if stated else given), _find(wanted)
    if _spelling(given) == _spelling(wanted) or (source and source == target):
        return values
    if not source or not target:
        return None
    if source.dimension != target.dimension:
        if stated:
            return _at_density(values, source, target, float(stated[2]), stated[3])
        return _as_air(values, source, target, name, given)
    ratio, words = source.size / target.size, name_words(name)
    if _DIFFERENCE.search(words) if difference is None else difference:
        return _scaled(values, ratio)
    kelvin = _units()["K"]
    if source == kelvin and (values < _COLDEST).any():
        return None
    if target == kelvin and difference is None and not _TEMPERATURE.search(words):
        return None
    return _scaled(values - source.zero, ratio) + target.zero


def density_hint(given: str, wanted: str) -> str:
    """What to add to a refusal where only a density is lacking, or else ""."""
    source, target = _find(given), _find(wanted)
    if source and target and _volume_unit(source, target):
        return f" Or state the density after the unit, as in '{given} at 1.2 kg/m3'."
    return ""


def _at_density(
    values: np.ndarray, source: _Unit, target: _Unit, density: float, unit: str
) -> np.ndarray | None:
    known = _find(unit)
    for power in (1, -1) if known and density > 0 else ():
        assert known
        if (product := _product([(source, 1), (known, power)])).dimension == target.dimension:
            return _scaled(values * density**power, product.size / target.size)
    return None


def _as_air(
    values: np.ndarray, source: _Unit, target: _Unit, name: str, given: str
) -> np.ndarray | None:
    words, volume = set(name_words(name).split()), _volume_unit(source, target)
    if not volume or not words & _AIR_STREAM or words & _OTHER_FLUID:
        return None
    density, in_words = _AIR[volume]
    warnings.warn(
        f"{name} in {given} is taken as air of {in_words}. For another density, write the unit "
        f"like 'm3/h at 1.1 kg/m3'.",
        stacklevel=4,
    )
    return _at_density(values, source, target, density, f"kg/{volume}")


def _volume_unit(source: _Unit, target: _Unit) -> str:
    """The kind of volume whose density would turn the source into the target, or ""."""
    density = _product([(target, 1), (source, -1)]).dimension
    return next((v for v in _AIR if _compound(f"kg/{v}", _units()).dimension == density), "")


def _scaled(values: np.ndarray, ratio: Fraction) -> np.ndarray:
    """Dividing by 1000 turns 350 mm into 0.35 m; multiplying by 0.001 misses by a last digit."""
    return values * float(ratio.numerator) / float(ratio.denominator)


def name_words(name: str) -> str:
    """ "supplyTemp_2" as "supply temp"."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])|(?<=^T)(?=[a-df-z])", " ", name)
    return " ".join(re.findall(r"[^\W\d_]+", spaced.lower()))


def _plain(unit: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", unit.strip()))
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return text.strip()


def _spelling(unit: str) -> str:
    return _plain(unit).replace(" ", "")


@lru_cache(maxsize=1024)
def _find(unit: str) -> _Unit | None:
    if len(unit) > 40:
        return None
    plain = _plain(unit)
    whole = re.sub(r"^/(.+)|^(h|min|s)-1$", r"1/\1\2", plain.replace(" ", ""))
    try:
        return _named(whole, _units()) or _compound(plain, _units())
    except KeyError:
        return None


def _named(word: str, units: dict[str, _Unit]) -> _Unit | None:
    """Letter case counts only where it has to, as between mJ and MJ."""
    if word in units:
        return units[word]
    alike = {unit for spelling, unit in units.items() if spelling.lower() == word.lower()}
    return alike.pop() if len(alike) == 1 else None


def _compound(text: str, units: dict[str, _Unit]) -> _Unit:
    """A product such as "W/m2 K", where all that follows a stroke divides. Raises KeyError."""
    factors = []
    for place, part in enumerate(text.split("/")):
        if not part.strip() or _POWER.sub("", part).strip():
            raise KeyError(text)
        for word, power in _POWER.findall(part):
            *others, last = _run_together(word, units) if place else [_named(word, units)]
            if last is None:
                raise KeyError(word)
            sign = -1 if place else 1
            factors += [
                *((other, sign) for other in others if other),
                (last, sign * int(power or 1)),
            ]
    return _product(factors)


def _run_together(word: str, units: dict[str, _Unit]) -> list[_Unit | None]:
    """The one unit in "kg", or the two in "kgK"."""
    if word not in units:
        for cut in range(1, len(word)):
            if word[:cut] in units and word[cut:] in units and not word.isupper():
                return [units[word[:cut]], units[word[cut:]]]
    return [_named(word, units)]


def _product(factors: Iterable[tuple[_Unit, int]]) -> _Unit:
    size, powers = Fraction(1), Counter[str]()
    for unit, power in factors:
        size *= unit.size**power
        powers.update({base: power * own for base, own in unit.dimension})
    # A ratio of like units keeps their kind, so that g/kg is never taken for a percentage.
    dimension = [(base, power) for base, power in powers.items() if power]
    return _Unit(size, frozenset(dimension or [(f"{base}/{base}", 1) for base in powers]))


@cache
def _units() -> dict[str, _Unit]:
    units = {base: _Unit(Fraction(1), frozenset([(base, 1)])) for base in _BASES}
    for spellings, definition, prefixes in _DEFINITIONS:
        size, _, parts = definition.partition(" ")
        unit = _compound(parts, units)
        unit = replace(unit, size=Fraction(size) * unit.size)
        names = spellings.split("|")
        units |= dict.fromkeys(names, unit)
        for prefix in prefixes:
            scaled = replace(unit, size=unit.size * Fraction(10) ** _PREFIXES[prefix])
            units |= {prefix + name: scaled for name in names if name in (names[0], "l")}
    return {name: replace(u, zero=_FREEZING_POINTS.get(name, 0)) for name, u in units.items()}
