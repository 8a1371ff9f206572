"""Performance indices and balance errors, from a point's inlets and outlets."""

import numpy as np

from simulators import air
from simulators.air import Values
from simulators.wheel import rotor
from simulators.wheel._properties import LEAST_ENERGY, LEAST_WATER, latent_heat

REFERENCE_TEMPERATURE = 25.0  # °C, from which regeneration air is heated
LEAST_DRYING = 1e-3  # g/kg; less is within the solver's error of none

_SOLAR_SHARE = 0.5  # of the heat, which the design cost takes as free


def indices(point: rotor.Point) -> dict[str, Values]:
    """The indices of Kowalski (2013), in the wheel's declared units. NaN where undefined."""
    temperature, humidity, _ = rotor.inlet(point, "process")
    outlet_temperature, outlet_humidity = _outlet(point, "process")
    process, regeneration = point["process_flow"] / 3600, point["regeneration_flow"] / 3600  # kg/s
    drying = humidity - outlet_humidity
    removal = point["process_flow"] * drying

    lift = point["regeneration_temperature"] - REFERENCE_TEMPERATURE
    capacity = air.heat_capacity(point["regeneration_humidity"] / 1000)
    heat = np.where(lift > 0, regeneration * capacity * lift / 1000, np.nan)
    sensible = process * air.heat_capacity(humidity) * (outlet_temperature - temperature) / 1000
    latent = process * latent_heat(temperature) * drying / 1000

    drops = {stream: rotor.pressure_drop(point, stream) for stream in rotor.STREAMS[:2]}
    work = sum(
        drop / air.density(*rotor.mean_state(point, stream), point["pressure"])
        for stream, drop in drops.items()
    )
    fan = np.maximum(process, regeneration) * work / point["fan_efficiency"] / 1000

    removed = np.where(drying * 1000 > LEAST_DRYING, removal, np.nan)
    enthalpy = air.enthalpy(temperature, humidity)
    return {
        **{f"{stream}_pressure_drop": drop for stream, drop in drops.items()},
        "drying": drying * 1000,
        "moisture_removal": removal,
        "effectiveness": drying / humidity,
        "adiabatic_effectiveness": 2 - air.enthalpy(outlet_temperature, outlet_humidity) / enthalpy,
        "regeneration_heat": heat,
        "sensible_cop": sensible / heat,
        "latent_cop": latent / heat,
        "fan_power": fan,
        "specific_heat_demand": heat / removed,
        "specific_fan_power": fan / removed,
        "design_cost": ((1 - _SOLAR_SHARE) * heat + fan) / removed,
    }


def balance_errors(point: rotor.Point, streams: tuple[str, ...]) -> dict[str, Values]:
    """What the streams gain in sum, as a share of what passes between them."""
    water, energy = [], []
    for stream in streams:
        entering, leaving = rotor.inlet(point, stream)[:2], _outlet(point, stream)
        flow = rotor.flow(point, stream)
        water.append(flow * (leaving[1] - entering[1]))
        energy.append(flow * (air.enthalpy(*leaving) - air.enthalpy(*entering)))
    flow = (point["process_flow"] + point["regeneration_flow"]) / 2
    return {
        "water_balance_error": _imbalance(water, LEAST_WATER * flow),
        "energy_balance_error": _imbalance(energy, LEAST_ENERGY * flow),
    }


def _imbalance(gains: list[Values], least: Values) -> Values:
    return sum(gains) / np.maximum(sum(map(abs, gains)) / 2, least)


def _outlet(point: rotor.Point, stream: str) -> tuple[Values, Values]:
    return point[f"{stream}_outlet_temperature"], point[f"{stream}_outlet_humidity"] / 1000
