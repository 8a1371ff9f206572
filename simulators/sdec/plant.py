"""Run the plant through its hours on any wheel model."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simulators import air
from simulators.protocol import InputError
from simulators.sdec import cycle
from simulators.sdec.coil import Duties, back_up, run_conventional
from simulators.sdec.demand import SECONDS_PER_HOUR
from simulators.sdec.flows import OF_EACH_STAGE, Flows, fill_chiller_load, fill_flows
from simulators.sdec.settings import LAYOUTS, Plant
from simulators.sdec.stages import Stages, inlets_of, is_met
from simulators.sdec.wheels import REGENERATION, PhysicsWheel, WheelModel
from simulators.wheel import FACE_VELOCITY, Wheel, pressure_drops
from simulators.wheel.rotor import face_velocity

_COOLER_EFFECTIVENESS = {"dew-point": 0.7, "wet-exchanger": 0.75}  # assumed
_OF_FIRST_STAGE = ("process_outlet", *cycle.POINTS[cycle.EXHAUST_HUMIDIFIED :])


def operate(
    hours: np.ndarray, plant: Plant, rotor: Wheel, model: WheelModel, *, fallback: bool = False
) -> dict[str, np.ndarray]:
    """Every hour's mode, air states and flows, as the columns of `hourly.csv`.

    Parameters
    ----------
    hours : ndarray
        From `demand.demand`. Hours are independent, so they may be selected, repeated or joined.
    plant : Plant
    rotor : Wheel
        Gives the pressure drops, and the physics to fall back on.
    model : WheelModel
        Gives the process outlet.
    fallback : bool
        Solve the hours that end outside the model's range again, on physics.
    """
    # One block for all results: the allocator then reuses its pages from one season to the next.
    block = np.empty((2 * len(cycle.ALL_POINTS) + len(Flows._fields), len(hours)))
    states = block[: 2 * len(cycle.ALL_POINTS)].reshape(len(cycle.ALL_POINTS), 2, len(hours))
    flows, hardware = Flows(*block[2 * len(cycle.ALL_POINTS) :]), _hardware(plant)
    modes = cycle.run_without_drying(hours, hardware, states)
    stages = Stages(hours, plant, hardware, states)
    rows = np.flatnonzero(modes == cycle.DESICCANT)
    stages.dry(rows, model)
    outside = stages.outside(rows, model)
    if fallback and outside.any():
        stages.dry(np.flatnonzero(outside), PhysicsWheel(rotor))

    fill_flows(hours, plant.process_flow, plant.scale, hardware, states, modes, flows)
    columns = flows._asdict() | _resistance(hours, plant, rotor, states, rows)
    if plant.layout != "basic":
        columns |= _named(states, cycle.INLET_POINTS)
    if stages.first is not None:
        columns |= _with_first_stage(stages, rotor, columns)
    columns |= _coils(hours, plant, states)
    if plant.backup_coil:  # the fan warms the drier air by as much
        capacities = air.heat_capacity(states[[cycle.SUPPLY, cycle.HUMIDIFIED], 1])
        flows.supply_fan_kw[:] *= capacities[0] / capacities[1]
    supply, recirculates = plant.scale * plant.process_flow, plant.layout == "recirculation"
    fill_chiller_load(hours, supply, recirculates, states, flows.chiller_load_kw)
    return {
        "mode": modes,
        "met": is_met(hours, states),
        "extrapolated": outside & (not fallback),
        "fallback": outside & fallback,
        "pressure": hours["pressure"],
        "collector_irradiance": hours["irradiance"],
        "required_temperature": hours["required_temperature"],
        "required_humidity": 1000 * hours["required_humidity"],
        **_named(states, cycle.POINTS),
        **columns,
    }


def _named(states: np.ndarray, points: Sequence[str], prefix: str = "") -> dict[str, np.ndarray]:
    columns = {}
    for point in points:
        temperature, humidity = states[cycle.ALL_POINTS.index(point)]
        columns[f"{prefix}{point}_temperature"] = temperature
        columns[f"{prefix}{point}_humidity"] = 1000 * humidity
    return columns


def _with_first_stage(
    stages: Stages, rotor: Wheel, columns: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The first stage's own states, and the flows of both stages together."""
    hours, plant, states = stages.hours, stages.plant, stages.first
    assert states is not None
    flows = Flows(*np.empty((len(Flows._fields), len(hours))))
    modes = np.where(stages.both, cycle.DESICCANT, cycle.VENTILATION)
    fill_flows(hours, plant.process_flow, plant.scale, stages.hardware, states, modes, flows)
    own = flows._asdict() | _resistance(hours, plant, rotor, states, np.flatnonzero(stages.both))
    summed = {name: columns[name] + own[name] for name in (*OF_EACH_STAGE, "wheel_fan_kw")}
    return summed | {"both_stages": stages.both} | _named(states, _OF_FIRST_STAGE, "first_")


def _coils(hours: np.ndarray, plant: Plant, states: np.ndarray) -> dict[str, np.ndarray]:
    """The conventional plant's duties, and those of any backup coil, which moves the supply."""
    flow, rival = plant.scale * plant.process_flow, Duties.none(len(hours))
    recirculates = plant.layout == "recirculation"
    met = run_conventional(hours, plant.heat_wheel_effectiveness, states, recirculates, rival)
    coils = {
        "conventional_met": met,
        "conventional_coil_kw": flow * rival.coil_kw,
        "conventional_reheat_kw": flow * rival.reheat_kw,
    }
    if plant.backup_coil:
        unaided, own = is_met(hours, states), Duties.none(len(hours))
        back_up(hours, states, np.flatnonzero(~unaided), own)
        coils |= {f"backup_{name}": flow * duty for name, duty in own._asdict().items()}
        coils["met_without_coil"] = unaided
    return coils


def wheel_inlets(hours: np.ndarray, plant: Plant) -> tuple[np.ndarray, np.ndarray]:
    """The inlets and pressures that the wheel will meet, at the lowest regeneration temperature.

    Which hours need the wheel does not depend on the wheel, so nothing is solved.
    """
    states = np.empty((len(cycle.ALL_POINTS), 2, len(hours)))
    modes = cycle.run_without_drying(hours, _hardware(plant), states)
    rows = np.flatnonzero(modes == cycle.DESICCANT)
    return inlets_of(hours, plant, states, rows), hours["pressure"][rows]


def require_fit(plant: Plant, rotor: Wheel, regeneration_flows: Any) -> None:
    """Raise InputError unless the rotor suits the plant at these regeneration flows [kg/h]."""
    if rotor.settings["purge_fraction"]:
        raise InputError("The plant has no duct for purge air. Set purge_fraction to 0.")
    plant.require_exhaust_for(np.max(regeneration_flows))
    slowest, fastest = FACE_VELOCITY
    for side, flow in (
        ("process", plant.rotor_flow),
        ("regeneration", np.min(regeneration_flows)),
        ("regeneration", np.max(regeneration_flows)),
    ):
        # At the wheel's default air states: the limits are too round for the weather to matter.
        point = {f"{side}_humidity": 10.0, **rotor.settings, f"{side}_flow": flow}
        velocity = face_velocity(point, side)
        if not slowest <= velocity <= fastest:
            suitable = point["diameter"] * np.sqrt(velocity / 2.0)
            raise InputError(
                f"{side}_flow of {flow:g} kg/h would meet the {point['diameter']:g} m wheel at "
                f"{velocity:.2g} m/s, outside {slowest:g} to {fastest:g} m/s. Set diameter to "
                f"about {suitable:.2g}, or leave the flows and resize the whole plant with scale."
            )


def _hardware(plant: Plant) -> cycle.Hardware:
    effectiveness = plant.heat_wheel_effectiveness
    if plant.has_cooler:
        usual, given = _COOLER_EFFECTIVENESS[plant.layout], plant.cooler_effectiveness
        effectiveness = usual if given is None else given
    return cycle.Hardware(
        plant.rotor_flow,
        effectiveness,
        plant.humidifier_relative_humidity / 100,
        plant.collector_area / plant.stages,
        plant.collector_min_irradiance,
        plant.regenerates_outdoors,
        LAYOUTS.index(plant.layout),
        (plant.enthalpy_wheel_effectiveness, plant.enthalpy_wheel_latent_effectiveness),
        plant.working_air_share,
        plant.fresh_air_share,
    )


def _resistance(
    hours: np.ndarray,
    plant: Plant,
    rotor: Wheel,
    states: np.ndarray,
    rows: np.ndarray,
) -> dict[str, np.ndarray]:
    """The wheel's pressure drops, and the fan power max(m₁, m₂)·(Δp₁/ρ₁ + Δp₂/ρ₂)/η."""
    pressure, inlets = hours["pressure"][rows], inlets_of(hours, plant, states, rows)
    inlets[:, REGENERATION] = states[cycle.REGENERATION, 0, rows]
    outlets = np.vstack(
        [states[p].take(rows, axis=1) for p in (cycle.DRIED, cycle.REGENERATION_OUTLET)]
    )
    outlets[1::2] *= 1000
    drops = pressure_drops(inlets, outlets.T, pressure, rotor).T
    mean = (inlets.T[:4] + outlets) / 2
    work = (drops / air.density(mean[0::2], mean[1::2] / 1000, pressure)).sum(axis=0)
    flow = np.maximum(plant.rotor_flow, hours["regeneration_flow"][rows]) / SECONDS_PER_HOUR
    columns = np.zeros((3, len(hours)))
    columns[:, rows] = plant.scale * flow * work / plant.fan_efficiency / 1000, *drops
    names = "wheel_fan_kw", "process_pressure_drop", "regeneration_pressure_drop"
    return dict(zip(names, columns, strict=True))
