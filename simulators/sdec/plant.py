"""Run the plant through its hours on any wheel model."""

from typing import Any

import numpy as np

from simulators import air
from simulators.protocol import InputError
from simulators.sdec import cycle
from simulators.sdec.demand import SECONDS_PER_HOUR
from simulators.sdec.flows import Flows, fill_flows
from simulators.sdec.regeneration import lowest_temperature
from simulators.sdec.settings import Plant
from simulators.sdec.wheels import INLETS, REGENERATION, PhysicsWheel, WheelModel, at_temperature
from simulators.wheel import FACE_VELOCITY, Wheel, pressure_drops
from simulators.wheel.rotor import face_velocity

_ROUND_OFF = 1e-6  # K or g/kg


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
    block = np.empty((2 * len(cycle.POINTS) + len(Flows._fields), len(hours)))
    states = block[: 2 * len(cycle.POINTS)].reshape(len(cycle.POINTS), 2, len(hours))
    flows, hardware = Flows(*block[2 * len(cycle.POINTS) :]), _hardware(plant)
    modes = cycle.run_without_drying(hours, hardware, states)
    rows = np.flatnonzero(modes == cycle.DESICCANT)
    inlets = _dry(hours, plant, hardware, states, rows, model)
    outside = np.zeros(len(hours), dtype=bool)
    if len(rows):
        outside[rows] = model.outside(inlets, hours["pressure"][rows])
    if fallback and outside.any():
        again = np.flatnonzero(outside)
        inlets[outside[rows]] = _dry(hours, plant, hardware, states, again, PhysicsWheel(rotor))

    fill_flows(hours, plant.process_flow, plant.scale, states, modes, flows)
    states[:, 1] *= 1000
    required_t, required_x = hours["required_temperature"], 1000 * hours["required_humidity"]
    supply_t, supply_x = states[cycle.SUPPLY]
    return {
        "mode": modes,
        "met": (supply_t <= required_t + _ROUND_OFF) & (supply_x <= required_x + _ROUND_OFF),
        "extrapolated": outside & (not fallback),
        "fallback": outside & fallback,
        "pressure": hours["pressure"],
        "collector_irradiance": hours["irradiance"],
        "required_temperature": required_t,
        "required_humidity": required_x,
        **{
            f"{point}_{quantity}": values
            for point, state in zip(cycle.POINTS, states, strict=True)
            for quantity, values in zip(("temperature", "humidity"), state, strict=True)
        },
        **flows._asdict(),
        **_resistance(hours, plant, rotor, states, rows, inlets),
    }


def wheel_inlets(hours: np.ndarray, plant: Plant) -> tuple[np.ndarray, np.ndarray]:
    """The inlets and pressures that the wheel will meet, at the lowest regeneration temperature.

    Which hours need the wheel does not depend on the wheel, so nothing is solved.
    """
    states = np.empty((len(cycle.POINTS), 2, len(hours)))
    modes = cycle.run_without_drying(hours, _hardware(plant), states)
    rows = np.flatnonzero(modes == cycle.DESICCANT)
    return _inlets(hours, plant, states, rows), hours["pressure"][rows]


def require_fit(plant: Plant, rotor: Wheel, regeneration_flows: Any) -> None:
    """Raise InputError unless the rotor suits the plant at these regeneration flows [kg/h]."""
    if rotor.settings["purge_fraction"]:
        raise InputError("The plant has no duct for purge air. Set purge_fraction to 0.")
    plant.require_exhaust_for(np.max(regeneration_flows))
    slowest, fastest = FACE_VELOCITY
    for side, flow in (
        ("process", plant.process_flow),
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
    return cycle.Hardware(
        plant.process_flow,
        plant.heat_wheel_effectiveness,
        plant.humidifier_relative_humidity / 100,
        plant.collector_area,
        plant.collector_min_irradiance,
        plant.regeneration_air == "outdoor",
    )


def _inlets(hours: np.ndarray, plant: Plant, states: np.ndarray, rows: np.ndarray) -> np.ndarray:
    source = cycle.OUTDOOR if plant.regeneration_air == "outdoor" else cycle.EXHAUST_HUMIDIFIED
    coolest, hottest = plant.min_regeneration_temperature, plant.max_regeneration_temperature
    inlets = np.empty((len(rows), len(INLETS)), order="F")
    inlets.T[:] = (
        states[cycle.OUTDOOR, 0][rows],
        1000 * states[cycle.OUTDOOR, 1][rows],
        np.clip(states[source, 0][rows], coolest, hottest),  # nothing cools the regeneration air
        1000 * states[source, 1][rows],
        np.full(len(rows), plant.process_flow),
        hours["regeneration_flow"][rows],
        hours["speed"][rows],
    )
    return inlets


def _dry(
    hours: np.ndarray,
    plant: Plant,
    hardware: cycle.Hardware,
    states: np.ndarray,
    rows: np.ndarray,
    model: WheelModel,
) -> np.ndarray:
    """Run the full cycle in these hours, filling `states`. Returns the wheel's inlets."""
    inlets = _inlets(hours, plant, states, rows)
    outlets = model.outlets_for(inlets, hours["pressure"][rows])

    def trial(which: np.ndarray, temperature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        dried = np.ascontiguousarray(outlets(which, temperature)[:, :2].T)
        if not np.isfinite(dried).all():
            first = np.argmin(np.isfinite(dried).all(axis=0))
            failed = at_temperature(inlets, which, temperature)[first]
            where = ", ".join(f"{n} = {v:.4g}" for n, v in zip(INLETS, failed, strict=True))
            raise InputError(f"The wheel model has no answer at {where}. Check those settings.")
        return cycle.shortfalls(hours, hardware, states, rows[which], temperature, dried), dried

    ceiling = np.full(len(rows), plant.max_regeneration_temperature)
    temperature, dried = lowest_temperature(trial, inlets[:, REGENERATION].copy(), ceiling)
    cycle.run_with_drying(hours, hardware, states, rows, temperature, dried)
    inlets[:, REGENERATION] = temperature
    return inlets


def _resistance(
    hours: np.ndarray,
    plant: Plant,
    rotor: Wheel,
    states: np.ndarray,
    rows: np.ndarray,
    inlets: np.ndarray,
) -> dict[str, np.ndarray]:
    """The wheel's pressure drops, and the fan power max(m₁, m₂)·(Δp₁/ρ₁ + Δp₂/ρ₂)/η."""
    pressure = hours["pressure"][rows]
    outlets = np.vstack(
        [states[p].take(rows, axis=1) for p in (cycle.DRIED, cycle.REGENERATION_OUTLET)]
    )
    drops = pressure_drops(inlets, outlets.T, pressure, rotor).T
    mean = (inlets.T[:4] + outlets) / 2
    work = (drops / air.density(mean[0::2], mean[1::2] / 1000, pressure)).sum(axis=0)
    flow = np.maximum(plant.process_flow, hours["regeneration_flow"][rows]) / SECONDS_PER_HOUR
    columns = np.zeros((3, len(hours)))
    columns[:, rows] = plant.scale * flow * work / plant.fan_efficiency / 1000, *drops
    names = "wheel_fan_kw", "process_pressure_drop", "regeneration_pressure_drop"
    return dict(zip(names, columns, strict=True))
