"""From all the numbers that a run gave to the outputs that the study asks for."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from doe.errors import nearest
from pipelines.campaign.numbers import PATTERN, stored_name, title_and_take
from pipelines.errors import UsageError
from pipelines.tables.headers import Expected, Header, split_unit
from simulators.units import convert

NO_VALUE = "no finite value for "


class Reading(NamedTuple):
    """Where an output is: under `title`, and of a series its `take`. It is wanted in `unit`."""

    title: str
    take: str = ""
    unit: str = ""


@dataclass(frozen=True)
class Selection:
    """The outputs by name. Without any, every number is one, and of a series its `take`.

    A program's numbers are `titled`: their names may be spelt loosely, and carry a unit.
    """

    readings: Mapping[str, Reading]
    take: str = ""
    titled: bool = False
    _matches: dict = field(default_factory=dict, compare=False, repr=False)

    def pick(
        self, numbers: Mapping[str, float], inputs: Collection[str]
    ) -> tuple[dict[str, float], str]:
        """The finite outputs, and what is wrong with the first other one, or ""."""
        readings = self.readings or self._everything(numbers, inputs)
        if not readings:
            return {}, "gave no number under a name other than those of its inputs"
        outputs, faults = {}, []
        for name, reading in readings.items():
            try:
                value = self._value(name, reading, numbers)
            except UsageError as error:
                faults.append(f"{NO_VALUE}{name} ({error})")
                continue
            if math.isfinite(value):
                outputs[name] = value
            else:
                faults.append(f"{NO_VALUE}{name} (got {value})")
        return outputs, faults[0] if faults else ""

    def _everything(self, numbers: Collection[str], inputs: Collection[str]) -> dict[str, Reading]:
        titles = [name for name in numbers if not title_and_take(name)[1]]
        if self.take or not titles:
            titles = list(dict.fromkeys(title_and_take(name)[0] for name in numbers))
        stems = [split_unit(title)[0] if self.titled else title for title in titles]
        return {
            stem if stems.count(stem) == 1 else title: Reading(title, self.take)
            for stem, title in zip(stems, titles, strict=True)
            if stem not in inputs and not title.startswith(PATTERN)
        }

    def _value(self, name: str, reading: Reading, numbers: Mapping[str, float]) -> float:
        if not reading.take and reading.title in numbers:
            return numbers[reading.title]
        key = reading, *numbers
        if key not in self._matches:
            self._matches[key] = self._match(reading, numbers)
        stored, unit = self._matches[key]
        if not (unit and reading.unit):
            return numbers[stored]
        converted = convert(np.array([numbers[stored]]), unit, reading.unit, name)
        if converted is None:
            raise UsageError(f"it is in {unit!r}, which cannot be converted to {reading.unit}")
        return float(converted[0])

    def _match(self, reading: Reading, numbers: Collection[str]) -> tuple[str, str]:
        """The stored name that a reading stands for, and the unit which that states."""
        titles = tuple(dict.fromkeys(title_and_take(name)[0] for name in numbers))
        title, unit = reading.title, ""
        if title not in titles and self.titled and not title.startswith(PATTERN):
            header = Header(0, 1, titles, ("",) * len(titles), 0)
            for wanted in (title, f"result {title}", f"final {title}"):
                if found := Expected({wanted: reading.unit}).match(header, "the results"):
                    [(position, (_, unit))] = found.items()
                    title = titles[position]
                    break
        elif self.titled and not title.startswith(PATTERN):
            unit = split_unit(title)[1]
        for stored in (stored_name(title, reading.take), title):
            if stored in numbers:
                return stored, unit
        if title in titles:
            raise UsageError('it is a series, so give take = "last", "mean", "min" or "max"')
        near = nearest(title, titles)
        raise UsageError(f"got nothing, but there is {near!r}" if near else "got nothing")
