"""When the plant runs: months, weekdays and hours, written as people write them."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from simulators.protocol import InputError

DEFAULT_SCHEDULE = {"months": "all", "weekdays": "all", "hours": "7-20"}

_LIMITS = {"months": (1, 12), "weekdays": (1, 7), "hours": (0, 24)}
_EXAMPLES = {"months": "4-9 or 11-3", "weekdays": "1-5", "hours": "7-20 or 6-9,16-22"}
_SPAN = re.compile(r"([0-9]{1,2})(?:\s*[-–]\s*([0-9]{1,2}))?")


def chosen_numbers(name: str, value: Any) -> list[int]:
    """The months, weekdays or hours in "4-9", "11-3", "1,3,5-7", "all", a number or a list."""
    low, high = _LIMITS[name]
    items = value if isinstance(value, list | tuple | range) else [value]
    text = ",".join(f"{item:g}" if isinstance(item, float) else str(item) for item in items)
    if text.strip().lower() == "all":
        return list(range(low, high + 1))
    numbers: list[int] = []
    for part in text.split(","):
        span = _SPAN.fullmatch(part.strip())
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (-1, -1)
        if not (low <= first <= high and low <= last <= high):
            raise InputError(
                f"{name} cannot be {value!r}. Give whole numbers from {low} to {high}, such as "
                f"{_EXAMPLES[name]}, or all."
            )
        wraps = last < first
        numbers += (
            [*range(first, high + 1), *range(low, last + 1)] if wraps else range(first, last + 1)
        )
    return numbers


def operating_hours(labels: Mapping[str, np.ndarray], schedule: Mapping[str, Any]) -> np.ndarray:
    """Whether the plant runs in each hour, from its `month`, `weekday` and `hour`."""
    chosen = {name: np.zeros(25, dtype=bool) for name in _LIMITS}
    for name, flags in chosen.items():
        flags[chosen_numbers(name, schedule[name])] = True
    chosen["hours"][[0, 24]] = chosen["hours"][[0, 24]].any()  # both are midnight
    month, weekday, hour = (labels[name] for name in ("month", "weekday", "hour"))
    return chosen["months"][month] & chosen["weekdays"][weekday] & chosen["hours"][hour]
