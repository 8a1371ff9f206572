"""Numbers as solvers print them, and the names under which a run's numbers are stored.

A single value is stored under its title, such as "power [kW]". Of a series, each of `TAKES` is
stored, as in "power [kW] | max".
"""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

TAKES = ("last", "mean", "min", "max")
PATTERN = "pattern: "  # starts the title of what a user's pattern found

# Fortran drops the E before an exponent of three digits, and fills a narrow field with stars.
_FORTRAN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[dDqQ]([-+]?\d+)|(?<=\d{2})([-+]\d{3}))")
NOT_FINITE = r"\*{2,}|[-+]?(?i:nan[qs]?(?:\(\w*\))?|inf(?:inity)?|1\.#(?:ind|inf|[qs]nan)\w*)"
_NOT_FINITE = re.compile(NOT_FINITE)


def to_number(text: str) -> float | None:
    """The number that C, Fortran or Python printed, perhaps NaN. None for any other text."""
    try:
        return None if "_" in text else float(text)
    except ValueError:
        text = text.strip()
    if (match := _FORTRAN.fullmatch(text)) and (match[2] or "." in match[1]):
        return float(f"{match[1]}e{match[2] or match[3]}")
    return math.nan if _NOT_FINITE.fullmatch(text) else None


def stored_name(title: str, take: str) -> str:
    return f"{title} | {take}"


def title_and_take(name: str) -> tuple[str, str]:
    """What `stored_name` joined. A single value has no take."""
    title, _, take = name.rpartition(" | ")
    return (title, take) if title and take in TAKES else (name, "")


def summarise(title: str, values: Sequence[float], times: Sequence[float] = ()) -> dict[str, float]:
    """What is stored of a series. One value that is not finite spoils all but the last."""
    if len(values) == 1:
        return {title: values[0]}
    whole = all(map(math.isfinite, values))
    others = (_mean(values, times), min(values), max(values)) if whole else (math.nan,) * 3
    return {stored_name(title, t): v for t, v in zip(TAKES, (values[-1], *others), strict=True)}


def _mean(values: Sequence[float], times: Sequence[float]) -> float:
    """By the trapezoidal rule if the steps in time differ, as short steps crowd in a transient."""
    steps = [after - before for before, after in pairwise(times)]
    if not steps or not all(step >= 0 for step in steps) or max(steps) <= 1.01 * min(steps):
        return math.fsum(values) / len(values)
    areas = (step * (a + b) / 2 for step, (a, b) in zip(steps, pairwise(values), strict=True))
    return math.fsum(areas) / sum(steps)
