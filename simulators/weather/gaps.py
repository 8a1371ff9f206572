"""Finding missing values, filling short gaps and marking long ones."""

from dataclasses import dataclass, field

import numpy as np

from simulators.protocol import InputError
from simulators.weather.timeline import Timeline

LONGEST_GAP = 6  # h
MOST_MISSING = 0.2  # of one quantity's values

# Every format's codes for a missing value (99.9, 999, 9999, -9900 and so on) lie outside these.
_LIMITS = {
    "temperature": (-90, 60, "°C"),
    "dew_point": (-95, 40, "°C"),
    "wet_bulb": (-90, 40, "°C"),
    "relative_humidity": (0, 110, "%"),
    "humidity": (0, 50, "g/kg"),
    "pressure": (30_000, 115_000, "Pa"),
}
_IRRADIANCE_LIMITS = (-50, 2000, "W/m²")  # pyranometers read a little below zero at night


def believable(name: str, values: np.ndarray) -> np.ndarray:
    """The values, with NaN for those that no weather has."""
    low, high, _ = _LIMITS.get(name, _IRRADIANCE_LIMITS)
    return np.where((values >= low) & (values <= high), values, np.nan)


def runs_of(flags: np.ndarray) -> np.ndarray:
    """Runs × 2: where each run of True starts, and where it has ended."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


@dataclass
class Gaps:
    """Fills one quantity after another, and keeps count."""

    timeline: Timeline
    filled: dict[str, np.ndarray] = field(default_factory=dict)
    #: Gaps too long to fill: their steps, and the refusal for whoever needs those.
    holes: list[tuple[np.ndarray, str]] = field(default_factory=list)

    def fill(self, name: str, values: np.ndarray, shape: np.ndarray | None = None) -> np.ndarray:
        """The values with each NaN interpolated, in proportion to `shape` if that is given.

        Where `shape` is zero, as irradiance is at night, the value is known and there is no gap.
        What is put in one of the `holes` is only a placeholder.
        """
        shape = np.ones(len(values)) if shape is None else shape
        missing = np.isnan(values) & (shape > 0)
        values = np.nan_to_num(values)
        if missing.any():
            in_holes = self._find_holes(name, missing, shape > 0)
            if not len(known := np.flatnonzero(~missing & (shape > 0))):
                raise InputError(self.holes[-1][1])
            ratios = np.interp(np.flatnonzero(missing), known, values[known] / shape[known])
            values[missing] = ratios * shape[missing]
            self.filled[name] = missing & ~in_holes
        return values

    def count(self) -> int:
        """How many hours hold a filled value."""
        return int(self._steps().reshape(-1, self.timeline.per_hour).any(axis=1).sum())

    def warnings(self) -> list[str]:
        """One sentence on all that was filled, if anything was."""
        if not (count := self.count()):
            return []
        filled = [name for name, steps in self.filled.items() if steps.any()]
        names = dict.fromkeys(name if name in _LIMITS else "irradiance" for name in filled)
        first = int(self._steps().argmax())
        return [
            f"Missing values ({', '.join(names)}) were filled in {count} hour{'s' * (count > 1)}, "
            f"first {self._where(first, first)}."
        ]

    def _steps(self) -> np.ndarray:
        return np.any([np.zeros(len(self.timeline.lines), bool), *self.filled.values()], axis=0)

    def _find_holes(self, name: str, missing: np.ndarray, needed: np.ndarray) -> np.ndarray:
        source, per_hour = self.timeline.source, self.timeline.per_hour
        low, high, unit = _LIMITS.get(name, _IRRADIANCE_LIMITS)
        fault = f"{name} is missing, stuck, or outside {low} to {high} {unit},"
        steps = np.flatnonzero(needed)  # a night does not end a gap in the irradiance
        in_holes = np.zeros(len(missing), dtype=bool)
        for start, stop in runs_of(missing[steps]):
            if stop - start > LONGEST_GAP * per_hour:
                first, last = steps[start], steps[stop - 1]
                has_rows = self.timeline.lines[first : last + 1].any()
                in_holes[first : last + 1] = True
                refusal = (
                    f"{source}: {fault if has_rows else 'rows are missing'} for "
                    f"{(last + 1 - first) / per_hour:g} hours {self._where(first, last)}. Gaps of "
                    f"up to {LONGEST_GAP} hours are filled. Supply these values"
                    f"{', or check their unit' * bool(has_rows)}."
                )
                self.holes.append((steps[start:stop], refusal))
        scattered = missing & ~in_holes
        if (share := scattered.sum() / max((needed & ~in_holes).sum(), 1)) > MOST_MISSING:
            first = int(scattered.argmax())
            refusal = (
                f"{source}: {fault} {100 * share:.0f} % of the time, first "
                f"{self._where(first, first)}. At most {100 * MOST_MISSING:.0f} % is filled. "
                "Supply these values, or check their unit."
            )
            self.holes.append((np.flatnonzero(scattered), refusal))
            return missing
        return in_holes

    def _where(self, first: int, last: int) -> str:
        lines = self.timeline.lines
        inside = np.trim_zeros(lines[first : last + 1])
        if len(inside) > 1:
            return f"in rows {inside[0]} to {inside[-1]}"
        if len(inside):
            return f"in row {inside[0]}"
        before, after = np.trim_zeros(lines[:first]), np.trim_zeros(lines[last:])
        if len(before) and len(after):
            return f"between rows {before[-1]} and {after[0]}"
        return f"after row {before[-1]}" if len(before) else f"before row {after[0]}"
