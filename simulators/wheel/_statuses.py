"""Why a point cannot be solved, and what to bear in mind where it is."""

from collections.abc import Iterator

import numpy as np

from simulators import air
from simulators.air import Values
from simulators.protocol import OK, WARNING
from simulators.wheel import _declarations as declared
from simulators.wheel import rotor
from simulators.wheel._indices import REFERENCE_TEMPERATURE

UNSETTLED = "the solver did not converge"

_SATURATED = 1 + 1e-4  # leaves room for saturated air whose humidity was rounded
_HUMIDITY = next(item for item in declared.INPUTS if item.name == "process_humidity")
_MANY_TRANSFER_UNITS = 20.0


def impossible(point: rotor.Point) -> Iterator[tuple[Values, str, tuple[Values, ...]]]:
    """For each test: where it fails, the reason with {} for numbers, and those numbers."""
    slowest, fastest = declared.FACE_VELOCITY
    for side in rotor.STREAMS[:2]:
        temperature, humidity = point[f"{side}_temperature"], point[f"{side}_humidity"]
        saturated = 1000 * air.humidity_ratio(temperature, 1.0, point["pressure"])
        yield (
            humidity > saturated * _SATURATED,
            f"{side} air is supersaturated: {side}_humidity is {{:.5g}} g/kg, "
            "but air at {:.4g} °C holds at most {:.5g} g/kg",
            (humidity, temperature, saturated),
        )
        yield (
            (humidity < _HUMIDITY.low) | (humidity > _HUMIDITY.high),
            f"{side}_relative_humidity gives {{:.4g}} g/kg at {{:.4g}} °C, "
            "outside the limits of {:g} to {:g} g/kg",
            (humidity, temperature, _HUMIDITY.low, _HUMIDITY.high),
        )
        velocity = rotor.face_velocity(point, side)
        yield (
            (velocity < slowest) | (velocity > fastest),
            f"{side}_flow of {{:g}} kg/h meets the face at {{:.3g}} m/s, outside {{:g}} to {{:g}} "
            "m/s: change the flow, the diameter or regeneration_fraction",
            (point[f"{side}_flow"], velocity, slowest, fastest),
        )
        units = rotor.transfer_units(point, side)
        yield (
            units > declared.MOST_TRANSFER_UNITS,
            f"the {side} side has an NTU of {{:.0f}}, above the limit of {{:g}}: raise its flow "
            "or lessen the depth",
            (units, declared.MOST_TRANSFER_UNITS),
        )


def statuses(point: rotor.Point, streams: tuple[str, ...], steep: bool) -> np.ndarray:
    """The status of each solved point. `steep` describes the isotherm."""
    freezing = (point["process_temperature"] < 0) | (point["regeneration_temperature"] < 0)
    caveats, frosty = {}, np.zeros_like(point["drying"], dtype=bool)
    for stream in streams:
        temperature, humidity = (point[f"{stream}_outlet_{x}"] for x in ("temperature", "humidity"))
        saturated = 1000 * air.humidity_ratio(temperature, 1.0, point["pressure"])
        foggy = humidity > saturated * _SATURATED
        caveats[f"condensation in the {stream} outlet, which is supersaturated"] = foggy
        if np.any(freezing):
            frosty = frosty | freezing & (humidity > saturated * air.ice_saturation(temperature))
    caveats["frost may form, which is not modelled: preheat the air"] = frosty
    unheated = f"regeneration air is not above {REFERENCE_TEMPERATURE:g} °C"
    caveats[f"{unheated}, so the indices of its heat are undefined"] = np.isnan(
        point["regeneration_heat"]
    )
    caveats["no drying, so the indices per kg of water are undefined"] = np.isnan(
        point["specific_fan_power"]
    )
    holding = np.array(list(caveats.values())).reshape(len(caveats), -1)
    result = np.array([OK] * holding.shape[1], dtype=object)
    for row in np.flatnonzero(holding.any(axis=0)):
        if np.isnan(np.ravel(point["drying"])[row]):
            result[row] = unsettled(
                {k: np.ravel(v)[row % np.size(v)] for k, v in point.items()}, steep
            )
        else:
            texts = (text for text, holds in zip(caveats, holding[:, row], strict=True) if holds)
            result[row] = WARNING + "; ".join(texts)
    return result


def unsettled(point: rotor.Point, steep: bool) -> str:
    """The status of one point that the solver gave up, with the causes that apply to it."""
    units, side = max((rotor.transfer_units(point, side), side) for side in rotor.STREAMS[:2])
    causes, remedies = [], []
    if steep:
        causes.append("the isotherm is steep")
        remedies.append("round off its step")
    if steep or units > _MANY_TRANSFER_UNITS:
        causes.append(f"the {side} side has an NTU of {units:.0f}")
        remedies.append(f"raise {side}_flow or lessen the depth")
    if not causes:
        return UNSETTLED
    return f"{UNSETTLED}: {' and '.join(causes)}, so fronts are too sharp; {', '.join(remedies)}"
