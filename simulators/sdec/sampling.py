"""A few hours that stand for a year, and the air that a plant's wheels meet in them."""

from collections.abc import Mapping

import numpy as np

from simulators import air
from simulators.sdec.cycle import DESICCANT
from simulators.sdec.settings import Plant

_HUMID_HOURS, _DRY_HOURS, _EXTREMES = 220, 50, 4
#: The columns of `wheel_air`, in °C and g/kg.
AIR = (
    "process_temperature",
    "process_humidity",
    "regeneration_temperature",
    "regeneration_humidity",
)


def typical_hours(hours: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of the `demand.HOUR` records, and how many hours each stands for.

    They are even steps through the hours in order of their need of drying. The extremes of each
    load, which size the chiller and the heater, stand for themselves.
    """
    drying = hours["outdoor_humidity"] - hours["required_humidity"]
    load = air.enthalpy(hours["outdoor_temperature"], hours["outdoor_humidity"])
    required = air.enthalpy(hours["required_temperature"], hours["required_humidity"])
    recovered = air.enthalpy(hours["room_temperature"], hours["outdoor_humidity"])
    scores = drying, load - required, recovered - required, -hours["required_temperature"]
    extremes = np.unique([np.argsort(score)[-_EXTREMES:] for score in scores])
    rest = np.setdiff1d(np.arange(len(hours)), extremes)
    rows, counts = [extremes], [np.ones(len(extremes))]
    for group, most in (
        (rest[drying[rest] >= 0], _HUMID_HOURS),
        (rest[drying[rest] < 0], _DRY_HOURS),
    ):
        if size := min(most, len(group)):
            # Within a band of drying they go by the sun, so that the steps cover both.
            bands = np.argsort(np.argsort(drying[group])) * int(size**0.5) // len(group)
            ordered = group[np.lexsort((hours["irradiance"][group], bands))]
            rows.append(ordered[((np.arange(size) + 0.5) * len(group) / size).astype(int)])
            counts.append(np.full(size, len(group) / size))
    return np.concatenate(rows), np.concatenate(counts)


def wheel_air(hourly: Mapping[str, np.ndarray], plant: Plant) -> np.ndarray:
    """Rows × `AIR`: what enters each wheel, in each hour that it runs."""
    inlet = "outdoor" if plant.layout == "basic" else "process_inlet"
    stages = [(inlet, "regeneration", hourly["mode"] == DESICCANT)]
    if plant.stages == 2:
        stages.append(("outdoor", "first_regeneration", hourly["both_stages"]))
    return np.vstack(
        [
            np.column_stack(
                [hourly[f"{p}_{q}"][rows] for p in points for q in ("temperature", "humidity")]
            )
            for *points, rows in stages
        ]
    )
