"""What the built-in simulators share: settings, limits and statuses."""

import re
import warnings
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache
from itertools import compress
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from simulators._compiling import source_digest
from simulators.protocol import OK, WARNING, Input, InputError, Output, Simulator
from simulators.units import convert, in_unit, quantity

_NEAR_MISS = 0.8  # similarity from which a name is taken for a misspelt one: "spede" has 0.8


class BuiltinSimulator(ABC):
    """A simulator from its declarations and one `solve` method.

    Keyword arguments set an option, or the value of an input for points that leave it out. A value
    may carry its unit, as in `depth="8 in"`.
    """

    name: str
    inputs: Sequence[Input]
    outputs: Sequence[Output]
    deterministic = True
    #: Settings that cannot vary from point to point, with their defaults.
    options: Mapping[str, Any] = MappingProxyType({})
    #: Options that hold a value for each hour, with their unit. A study may name a file for one.
    hourly: Mapping[str, str] = MappingProxyType({})
    #: Outputs that a conservation law fixes, as arithmetic on inputs and other outputs.
    balances: Mapping[str, str] = MappingProxyType({})

    def __init__(self, **settings: Any) -> None:
        defaults = {i.name: i.default for i in self.inputs}
        require_known(settings, [*defaults, *self.options], f"The simulator {self.name!r}")
        for declared in self.inputs:
            if declared.name in settings:
                settings[declared.name] = checked_value(declared, settings[declared.name])
        merged = {**defaults, **self.options, **settings}
        self.settings = {name: value for name, value in merged.items() if value is not None}

    @property
    def version(self) -> str:
        return source_digest()

    @abstractmethod
    def solve(self, points: pd.DataFrame) -> pd.DataFrame:
        """Outputs, and optionally `status`, for complete points that passed `check`."""

    def refusals(self, points: pd.DataFrame) -> pd.Series:
        """For complete points within the limits, why each is still impossible, or ""."""
        return pd.Series("", index=points.index, dtype=object)

    def complete(self, points: pd.DataFrame) -> pd.DataFrame:
        """The points with the settings in place of the inputs that they leave out."""
        require_no_near_miss(points, self)
        columns = {}
        for declared in self.inputs:
            if declared.name in points:
                values = points[declared.name]
                if not declared.levels:
                    values = pd.to_numeric(values, errors="coerce").astype(float)
                columns[declared.name] = values.to_numpy()
            elif declared.name in self.settings:
                columns[declared.name] = np.full(len(points), self.settings[declared.name])
        return pd.DataFrame(columns, index=pd.RangeIndex(len(points)))

    def check(self, points: pd.DataFrame) -> pd.Series:
        return pd.Series(self._reasons(self.complete(points)), index=points.index)

    def simulate(self, points: pd.DataFrame) -> pd.DataFrame:
        complete = self.complete(points)
        names = [output.name for output in self.outputs]
        values = np.full((len(points), len(names)), np.nan)
        status = self._reasons(complete)
        valid = status == ""
        if valid.any():
            solved = self.solve(complete[valid].reset_index(drop=True))
            values[valid] = solved.reindex(columns=names).to_numpy(dtype=float)
            status[valid] = solved["status"].to_numpy() if "status" in solved else OK
        for row in np.flatnonzero((status == OK) & ~np.isfinite(values).all(axis=1)):
            status[row] = f"no finite value for {names[np.argmin(np.isfinite(values[row]))]}"
        return pd.DataFrame(values, index=points.index, columns=names).assign(status=status)

    def _reasons(self, points: pd.DataFrame) -> np.ndarray:
        reasons = np.full(len(points), "", dtype=object)
        for declared in self.inputs:
            if declared.name in points:
                values = points[declared.name].to_numpy()
                for row in np.flatnonzero(~_allowed(declared, values) & (reasons == "")):
                    reasons[row] = _complaint(declared, values[row])
        within = reasons == ""
        if within.any():
            reasons[within] = self.refusals(points[within]).to_numpy()
        return reasons


def caveats(holding: Mapping[str, Any]) -> np.ndarray:
    """Each point's status, from the warnings that might apply and where each does."""
    rows = zip(*holding.values(), strict=True)
    texts = ("; ".join(compress(holding, row)) for row in rows)
    return np.array([WARNING + text if text else OK for text in texts], dtype=object)


def suggest(name: str, known: Sequence[str]) -> str:
    """As `doe.errors.suggest`, which the physics may not import."""
    nearest = get_close_matches(name, known, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(known)}."


def require_known(names: Collection[str], known: Sequence[str], owner: str) -> None:
    """Raise InputError for the first setting that `owner` does not have."""
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"{owner} has no setting {unknown[0]!r}. {suggest(unknown[0], known)}")


def require_no_near_miss(points: pd.DataFrame, simulator: Simulator) -> None:
    """Raise InputError for a column that looks like an input, which would keep its default."""
    units = {item.name: item.unit for item in simulator.inputs}
    others = tuple(name for name in map(str, points.columns) if name not in units)
    if units and others:
        absent = tuple(name for name in units if name not in points)
        outputs = tuple(output.name for output in simulator.outputs)
        for name in others:
            if meant := _meant(name, absent, outputs):
                unit = f", in {units[meant]}" if units[meant] else ""
                raise InputError(
                    f"{simulator.name} has no input {name!r}. Did you mean {meant!r}? Name the "
                    f"column so{unit}, or else unlike any input."
                )
            held = simulator.settings.get(name) if name not in outputs else None
            if np.isscalar(held) and (points[name] != held).any():
                raise InputError(
                    f"{simulator.name} takes one {name} for all points, here {held!r}, so that "
                    "column would have no effect. Give it as a setting."
                )
    probe = np.ones(1)
    for name, stated in points.attrs.get("units", {}).items():
        wanted = units.get(name) if name in points else None
        if stated and wanted and convert(probe, stated, wanted, "") is not probe:
            warnings.warn(
                f"The column {name} was read in {stated}, but {simulator.name} takes it as "
                f"{wanted}. To convert it, give read_table the columns {{{name!r}: {wanted!r}}}.",
                stacklevel=4,
            )


@lru_cache(maxsize=1024)
def _meant(title: str, inputs: tuple[str, ...], outputs: tuple[str, ...]) -> str:
    """The input that a title misspells, shortens, reorders or adds a unit to, or else ""."""
    words = re.findall(r"[^\W_]+", re.split(r"[\[(,]", title)[0].lower())
    stems = [words[:cut] for cut in range(1, len(words)) if quantity("/".join(words[cut:]))]
    for stem in (words, *stems):
        alike = [name for name in (*outputs, *inputs) if _shortens(stem, name.split("_"))]
        nearest = alike or get_close_matches("_".join(stem), (*inputs, *outputs), 1, _NEAR_MISS)
        if nearest:
            return nearest[0] if nearest[0] in inputs else ""
    return ""


def _shortens(words: Sequence[str], full: Sequence[str]) -> bool:
    """Whether the words are those of the full name, in any order and perhaps cut short."""
    if len(words) != len(full) or len("".join(words)) < 4:
        return False
    return any(all(map(str.startswith, full, order)) for order in (words, words[::-1]))


def checked_value(declared: Input, value: Any) -> float | str:
    """The value as a number or level within the input's limits, or else InputError.

    Text such as "95 °F" is converted to the input's unit.
    """
    if not declared.levels:
        if isinstance(value, str):
            value = in_unit(value, declared.unit, declared.name)
        if isinstance(value, bool) or not isinstance(value, int | float | np.number):
            raise InputError(f"{declared.name} must be a number, not {value!r}.")
        value = float(value)
    if np.ndim(value) or not _allowed(declared, np.array([value]))[0]:
        raise InputError(f"{_complaint(declared, value)}.")
    return value


def _allowed(declared: Input, values: np.ndarray) -> np.ndarray:
    if declared.levels:
        return np.isin(values.astype(str), declared.levels)
    return np.isfinite(values) & (values >= declared.low) & (values <= declared.high)


def _complaint(declared: Input, value: Any) -> str:
    if declared.levels:
        return f"{declared.name} must be one of {', '.join(declared.levels)}, not {str(value)!r}"
    if not np.isfinite(value):
        return f"{declared.name} is not a finite number"
    limits = f"{declared.low:g} to {declared.high:g} {declared.unit}".rstrip()
    return f"{declared.name} is {value:g}, outside its limits of {limits}"
