"""Units, against pint."""

import numpy as np
import pandas as pd
import pint
import pytest

from simulators.protocol import InputError
from simulators.units import convert, in_unit, quantity
from simulators.wheel import Wheel

# Our spelling, and pint's where it differs. Each group converts to its first.
GROUPS = [
    "m mm cm km um=micrometer µm=micrometer nm Mm dm in inches=inch ft feet=ft MM=mm",
    "kg g mg Mg t lb lbm=lb",
    "s ms min h hr day",
    "m3=m**3 L l mL ml ML uL=microliter cm³=cm**3 ft3=ft**3 gal",
    "kg/h kg/s g/min t/h lb/h lb/hr KG/H=kg/h kg·h⁻¹=kg/h",
    "m3/h=m**3/h L/s l/min cfm=ft**3/min CFM=ft**3/min gpm=gal/min cmh=m**3/h lpm=L/min",
    "Pa mPa hPa kPa KPA=kPa MPa GPa bar mbar mb=mbar atm psi mmHg inHg torr mmH2O=mmH2O inH2O",
    "J mJ kJ MJ GJ Wh mWh kWh kwh=kWh MWh Btu=Btu_it kBtu=kBtu_it kcal=kcal_it Nm=N*m",
    "W mW kW MW kJ/hr Btu/h=Btu_it/h Btuh=Btu_it/h MBH=kBtu_it/h TR=refrigeration_ton",
    "W/m2=W/m**2 kW/m²=kW/m**2 W/m^2=W/m**2 Btu/hft2=Btu_it/h/ft**2 kJ/h/m2=kJ/h/m**2",
    "J/m2=J/m**2 Wh/m^2=Wh/m**2 MJ/m²=MJ/m**2 J/cm2=J/cm**2 J·m**-2=J/m**2",
    "W/m2K=W/m**2/K Btu/(h·ft²·°F)=Btu_it/h/ft**2/delta_degF W/(m²·°C)=W/m**2/K",
    "J/kgK=J/kg/K kJ/(kg·K)=kJ/kg/K Btu/lb/°F=Btu_it/lb/delta_degF",
    "W/mK=W/m/K mW/cm/K",
    "kg/m3=kg/m**3 g/cm3=g/cm**3 g/L lb/ft3=lb/ft**3",
    "m/s km/h fpm=ft/min mph m·s-1=m/s",
    "g/kg kg/kg lb/lb gr/lb=grain/lb kgWater/kgDryAir=kg/kg",
    "rev/h=turn/h rpm rad/s deg/s=degree/s",
    "V mV kV MV",
    "ohm mΩ=mohm kohm MΩ=Mohm",
    "°C=degC K °F=degF degF F=degF",
]


@pytest.fixture(scope="module")
def registry():
    return pint.UnitRegistry()


@pytest.mark.parametrize("group", GROUPS, ids=lambda group: group.split()[0])
def test_conversions_agree_with_pint(registry, group):
    (wanted, their_wanted), *others = [(*entry.split("="), entry)[:2] for entry in group.split()]
    for ours, theirs in others:
        expected = registry.Quantity(310.0, theirs).to(their_wanted).magnitude
        there = convert(np.array([310.0]), ours, wanted, "temperature")
        assert there == pytest.approx(expected, rel=2e-7), ours
        assert convert(there, wanted, ours, "temperature") == pytest.approx(310), ours


def test_milli_or_mega_is_never_guessed():
    assert [quantity(unit) for unit in ("mj", "mpa", "MWH", "MG")] == [""] * 4


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("phase_change_temperature", 10),
        ("PhaseChangeTemp", 10),
        ("changeover_temperature", 10),
        ("change_point", 10),
        ("drop_temperature", 10),
        ("temperature_change", 250 / 9),
        ("change in temperature", 250 / 9),
        ("temperature rise", 250 / 9),
        ("approach_temperature", 250 / 9),
        ("ΔT", 250 / 9),
        ("dT_coil", 250 / 9),
    ],
)
def test_the_name_tells_a_difference(name, expected):
    assert in_unit("50 °F", "°C", name) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("176degF", "°C", 80),
        ("95 °F", "°C", 35),
        ("-4 deg F", "°C", -20),
        ("9 °F", "K", 5),
        ("8 in", "m", 0.2032),
        ('8"', "m", 0.2032),
        ("1e3", "m", 1000),
        ("25 %", "", 0.25),
        ("0.2 1/min", "rev/h", 12),
        ("600 m3/h at 1.1 kg/m3", "kg/h", 660),
        ("1 kg/s @ 0.5 kg/m3", "m³/s", 2),
    ],
)
def test_typed_quantities(text, unit, expected):
    assert in_unit(text, unit, "x") == expected


@pytest.mark.parametrize(
    ("text", "density", "expected"),
    [
        ("400 cfm", "1.204", 818.2),
        ("600 m³/h", "1.204", 722.4),
        ("300 Nm3/h", "1.293", 387.9),
        ("5 Nm³/min", "1.293", 387.9),
        ("400 scfm", "0.075", 816.5),
    ],
)
def test_a_volume_of_air_states_its_density(text, density, expected):
    with pytest.warns(UserWarning, match=density):
        assert in_unit(text, "kg/h", "process_flow") == pytest.approx(expected, abs=0.05)


@pytest.mark.parametrize(
    ("text", "unit", "name", "message"),
    [
        ("5 L/min", "kg/s", "cold_flow", "state the density"),
        ("5 L/min", "kg/s", "process_water_flow", "state the density"),
        ("50 %", "g/kg", "humidity", "in g/kg"),
        ("8 gr/kg", "g/kg", "humidity", "in g/kg"),
        ("5 K", "°C", "temperature", "in °C"),
        ("0,2 m", "m", "depth", "must be a number"),
        ("warm", "°C", "temperature", "must be a number"),
    ],
)
def test_what_is_unsure_is_refused(text, unit, name, message):
    with pytest.raises(InputError, match=message):
        in_unit(text, unit, name)


def test_settings_take_units():
    settings = Wheel(regeneration_temperature="176degF", depth="8 in").settings
    assert (settings["regeneration_temperature"], settings["depth"]) == (80, 0.2032)


@pytest.mark.parametrize(
    "title",
    ["sped", "spede", "Speed", "speed (rpm)", "depth_mm", "regen_temp", "T_regen", "flow process"],
)
def test_a_near_miss_of_an_input_is_refused(title):
    with pytest.raises(InputError, match="Did you mean"):
        Wheel().check(pd.DataFrame({title: [4.0]}))


def test_other_columns_pass_unless_they_would_be_dropped():
    others = ["run", "note", "id", "t", "process_outlet_temp", "drying", "measured_drying", "date"]
    assert Wheel().check(pd.DataFrame(1.0, [0], others)).tolist() == [""]
    with pytest.raises(InputError, match="Give it as a setting"):
        Wheel().check(pd.DataFrame({"purge_fraction": [0.0, 0.1]}))
    points = pd.DataFrame({"regeneration_temperature": [120.0]})
    points.attrs["units"] = {"regeneration_temperature": "°F"}
    with pytest.warns(UserWarning, match="was read in °F"):
        Wheel().check(points)
