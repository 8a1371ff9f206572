"""Several seasons side by side."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.desiccant.season.result import SeasonResult
from pipelines.desiccant.season.scenario import check_settings
from pipelines.desiccant.weather import SITE_SETTINGS
from pipelines.errors import UsageError
from reports.chapter import Chapter
from reports.display import Reportable
from simulators.sdec.settings import PLANT_INPUTS
from simulators.wheel import Wheel

_UNITS = {declared.name: declared.unit for declared in (*Wheel.inputs, *PLANT_INPUTS)}


def variations(sweep: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    """One change of one setting for each run of a sweep, or a single run with none."""
    changes = []
    for name, values in sweep.items():
        if name in SITE_SETTINGS:
            raise UsageError(f"{name} belongs to the site and cannot be swept. List weather files.")
        if not isinstance(values, list | tuple | range | np.ndarray) or not len(values):
            raise UsageError(f"The sweep of {name} must be a list of values, not {values!r}.")
        for value in values:
            changes.append({name: value} if name == "wheel" else check_settings({name: value}))
    return changes or [{}]


@dataclass(frozen=True, repr=False, eq=False)
class SeasonComparison(Reportable):
    """Seasons for several sites or settings.

    Attributes
    ----------
    results : tuple of SeasonResult
        Site by site, each with the whole sweep, in the order of `table`.
    """

    results: tuple[SeasonResult, ...]
    _changes: tuple[Mapping[str, Any], ...]

    @property
    def table(self) -> pd.DataFrame:
        """A row a season: its site, the setting changed and its value, then its totals."""
        rows = []
        for totals in self.summary()["seasons"]:
            modes = {f"mode_{i}_hours": hours for i, hours in enumerate(totals["mode_hours"], 1)}
            figures = totals | modes | totals.get("verification", {})
            rows.append({k: v for k, v in figures.items() if not isinstance(v, list | dict)})
        return pd.DataFrame(rows)

    @property
    def hourly(self) -> pd.DataFrame:
        """Every season's hours, one after another, each headed by its site, setting and value."""
        parts = [
            pd.DataFrame(label, index=result.hourly.index).join(result.hourly)
            for label, result in zip(self._labels(), self.results, strict=True)
        ]
        return pd.concat(parts, ignore_index=True)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each distinct warning once, with the seasons that it is about unless it is about all."""
        affected: dict[str, list[dict[str, Any]]] = {}
        for label, result in zip(self._labels(), self.results, strict=True):
            for warning in result.warnings:
                affected.setdefault(warning, []).append(label)
        named = ((self._name(labels), warning) for warning, labels in affected.items())
        return tuple(name + warning.removeprefix(name) for name, warning in named)

    def summary(self) -> dict[str, Any]:
        """Every season's totals under "seasons", and the first one's under "season" too."""
        pairs = zip(self._labels(), self.results, strict=True)
        seasons = [label | result.totals | label for label, result in pairs]
        return {"season": seasons[0], "seasons": seasons}

    def tables(self) -> dict[str, pd.DataFrame]:
        """The comparison and the hours, by their files' names."""
        return {"comparison.csv": self.table, "hourly.csv": self.hourly}

    def chapters(self) -> list[Chapter]:
        """The comparison's table and charts."""
        from reports.season.comparison import comparison_chapter

        return [comparison_chapter(self.table, _UNITS, self.warnings)]

    def __repr__(self) -> str:
        from reports.season.text import comparison_rows

        text = comparison_rows(self.table).to_string(index=False, float_format="{:.5g}".format)
        return "\n".join([text, *(f"Warning: {warning}" for warning in self.warnings)])

    def _labels(self) -> list[dict[str, Any]]:
        labels, seen = [], Counter[str]()
        for first in self.results[:: len(self._changes)]:
            name = first.weather.name
            seen[name] += 1  # two years of one station share its name
            site = name if seen[name] == 1 else f"{name} ({seen[name]})"
            for change in self._changes:
                setting, value = next(iter(change.items()), ("", ""))
                labels.append({"site": site, "setting": setting, "value": _plain(value)})
        return labels

    def _name(self, labels: list[dict[str, Any]]) -> str:
        if len(labels) == len(self.results):
            return ""
        counts = Counter(label["site"] for label in labels)
        names = [
            label["site"]
            if counts[label["site"]] == len(self._changes)
            else "{site}, {setting} = {value}".format(**label)
            for label in labels
        ]
        return "; ".join(dict.fromkeys(names)) + ": "


def _plain(value: Any) -> Any:
    if isinstance(value, int | float | np.number):
        return int(value) if float(value).is_integer() else float(value)
    if isinstance(value, str | Path | list | tuple | range):
        return str(value)
    return type(value).__name__.lower()
