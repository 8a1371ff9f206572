"""What the titles of a maker's data sheet or a rig's log mean."""

from pipelines.tables.naming import Meaning, title_words
from simulators.units import quantity
from simulators.wheel import Wheel

SIDES = ("process", "regeneration")
STATES = (*SIDES, *(f"{side}_outlet" for side in SIDES))
#: The ways to give a state's humidity, the preferred first, with their units.
HUMIDITIES = {"humidity": "g/kg", "dew_point": "°C", "relative_humidity": "%", "wet_bulb": "°C"}
#: Every column that can be read, with its unit.
UNITS = {
    **{item.name: item.unit for item in Wheel.inputs},
    **{f"{state}_temperature": "°C" for state in STATES},
    **{f"{state}_{kind}": unit for state in STATES for kind, unit in HUMIDITIES.items()},
    **{f"{side}_velocity": "m/s" for side in SIDES},
    **{f"{side}_pressure_drop": "Pa" for side in SIDES},
    "heater_inlet_temperature": "°C",
    "drying": "g/kg",
    "moisture_removal": "kg/h",
}

_VOCABULARY = {
    "process": "process proc supply adsorption",
    "regeneration": "regeneration regen reg reactivation react desorption",
    "inlet": "in inlet entering intake",
    "outlet": "out outlet leaving discharge exit",
    "temperature": "temperature temp t db drybulb",
    "humidity": "humidity hum moisture x w absolute abs specific ratio content",
    "relative_humidity": "relative rel rh",
    "dew_point": "dew dewpoint dp dpt",
    "wet_bulb": "wb wetbulb",
    "flow": "flow airflow flowrate volume",
    "velocity": "velocity vel",
    "pressure_drop": "drop loss δp",
    "moisture_removal": "capacity removal removed mrc dehumidification",
    "pressure": "pressure",
    "speed": "speed rotation rotational",
    "depth": "depth thickness",
    "diameter": "diameter",
    "unheated": "before unheated",
    "heater": "heater",
    "": "air side face rate mass point nominal standard rotor wheel "
    "of the at barometric after water",
}
_ROLES = {word: role for role, words in _VOCABULARY.items() for word in words.split()}
_PHRASES = {
    "dry bulb": "db",
    "wet bulb": "wb",
    "dry air": "process outlet",  # as Munters and DST name the two streams that leave
    "wet air": "regeneration outlet",
}
# The most telling role first: "relative humidity" and "dew point temperature" each name two.
_QUANTITIES = (
    "moisture_removal", "pressure_drop", "dew_point", "wet_bulb", "relative_humidity", "velocity",
    "flow", "humidity", "temperature", "speed", "pressure", "depth", "diameter",
)  # fmt: skip
_BY_UNIT = {
    "temperature": ("°C",),
    "humidity": ("g/kg",),
    "relative_humidity": ("%",),
    "flow": ("kg/h", "m3/h", "Nm3/h", "scfm"),
    "velocity": ("m/s",),
}
_EXACT = {name.replace("_", ""): name for name in UNITS}


def meaning(title: str) -> Meaning | None:
    """The column that a title stands for. One unknown word is enough to leave it unread."""
    words, unit = title_words(title)
    measured = kind_of_unit(unit)
    if name := _EXACT.get("".join(words)):
        for kind, other in ("humidity", "relative_humidity"), ("flow", "velocity"):
            if measured == other and name.replace(kind, other) in UNITS:
                return Meaning(name.replace(kind, other), unit, 1)
        return Meaning(name, unit)
    text = " ".join(words)
    for phrase, replacement in _PHRASES.items():
        # "Process dry air flow" is of dry air; "Dry air temperature" is of the dried stream.
        sided = phrase.endswith("air") and any(_ROLES.get(word) in SIDES for word in words)
        text = text.replace(phrase, "air" if sided else replacement)
    roles = {_ROLES.get(word) for word in text.split()}
    if None in roles or not text or set(SIDES) <= roles or {"inlet", "outlet"} <= roles:
        return None
    kind = next((kind for kind in _QUANTITIES if kind in roles), measured)
    if (kind, measured) in (
        ("humidity", "relative_humidity"),
        ("flow", "velocity"),
        ("speed", "velocity"),
    ):
        kind = measured
    elif kind == "dew_point" and quantity(unit) == quantity("Pa"):
        kind = "pressure_drop"
    name = _name(kind, roles, unit)
    return Meaning(name, unit, 2 if roles & set(SIDES) else 3) if name in UNITS else None


def kind_of_unit(unit: str) -> str:
    """What a unit says of its column, such as "flow", or ""."""
    measured = quantity(unit)
    return next((k for k, units in _BY_UNIT.items() if measured in map(quantity, units)), "")


def _name(kind: str, roles: set[str | None], unit: str) -> str:
    side = "regeneration" if roles & {"regeneration", "heater"} else "process"
    placed = roles & {*SIDES, "inlet", "outlet", "heater"}
    if kind == "moisture_removal":
        by_unit = {"flow": kind, "humidity": "drying"}
        return by_unit.get(kind_of_unit(unit), "") if quantity(unit) else kind * bool(unit)
    if kind in ("speed", "pressure", "depth", "diameter"):
        return kind if quantity(unit) == quantity(UNITS[kind]) and not placed else ""
    if kind in ("flow", "velocity", "pressure_drop"):
        return f"{side}_{kind}"
    if "heater" in roles or "unheated" in roles:
        before = roles & {"unheated", "inlet"}
        return (
            "heater_inlet_temperature"
            if before and kind == "temperature"
            else f"regeneration_{kind}"
        )
    return f"{side}{'_outlet' * ('outlet' in roles)}_{kind}" if placed else ""
