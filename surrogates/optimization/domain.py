"""The domain of a search: each free factor as a share, 0 to 1, of its choices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from doe.errors import suggest
from doe.expression import Expression, parse_constraint, parse_sum
from doe.factors import Factor
from doe.mixture import Mixture, mixture_of
from surrogates.errors import ModelError

_AT_BOUND = 1e-6  # share of the range
_TYPICAL_POINTS = 1024


@dataclass(frozen=True)
class Domain:
    """Factors, and the choices of those that are fixed, discrete or categorical.

    Choices are numbers as `doe.factors.to_numbers` gives them: a level is its index. In a mixture,
    one component is the `filler`: its share is ignored, and it makes up the total.
    """

    factors: Sequence[Factor]
    choices: Mapping[str, np.ndarray]
    constraints: Sequence[str] = ()  # between factors
    filler: int | None = None

    @classmethod
    def of(
        cls,
        factors: Sequence[Factor],
        fixed: Mapping[str, float | str],
        discrete: Mapping[str, Sequence[float | str]],
        constraints: Sequence[str] = (),
    ) -> "Domain":
        by_name = {factor.name: factor for factor in factors}
        choices = {f.name: np.arange(float(len(f.levels))) for f in factors if f.levels}
        allowed = {**discrete, **{name: [value] for name, value in fixed.items()}}
        for name, values in allowed.items():
            if name not in by_name:
                raise ModelError(f"{name!r} is not a factor. {suggest(name, by_name)}")
            choices[name] = np.unique([_number(by_name[name], value) for value in values])
        return cls(factors, choices, constraints).with_filler()

    def with_filler(self, other_than: Sequence[str] = ()) -> "Domain":
        """The domain whose filler is its widest free component, if it has a mixture."""
        names = set(self.mixture.components if self.mixture else ()) - {*self.choices, *other_than}
        widths = {i: f.high - f.low for i, f in enumerate(self.factors) if f.name in names}
        return replace(self, filler=max(widths, key=widths.__getitem__, default=None))

    @cached_property
    def mixture(self) -> Mixture | None:
        if mixture := mixture_of(self.constraints):
            mixture.bounds(self.factors)  # refuses components that cannot make the total
        return mixture

    @cached_property
    def inequalities(self) -> list[Expression]:
        """The constraints, less a mixture's total."""
        return [parse_constraint(text) for text in self.constraints if not parse_sum(text)]

    @cached_property
    def limits(self) -> list[Expression]:
        """What a point must meet, beyond shares of 0 to 1."""
        if self.filler is None:
            return [parse_constraint(text) for text in self.constraints]
        f = self.factors[self.filler]
        name = f.name if f.name.isidentifier() else f"`{f.name}`"
        bounds = f"{name} >= {f.low:.15g}", f"{name} <= {f.high:.15g}"
        return [*self.inequalities, *map(parse_constraint, bounds)]

    @property
    def size(self) -> int:
        return len(self.factors)

    @cached_property
    def free(self) -> np.ndarray:
        """Indices of the factors with more than one value."""
        return np.flatnonzero([len(self.choices.get(f.name, (0, 1))) > 1 for f in self.factors])

    @cached_property
    def continuous(self) -> np.ndarray:
        """Indices of the factors whose shares move them smoothly."""
        smooth = [not f.integer and f.name not in self.choices for f in self.factors]
        return np.flatnonzero(
            [is_smooth and i != self.filler for i, is_smooth in enumerate(smooth)]
        )

    @cached_property
    def _components(self) -> list[int]:
        names = [factor.name for factor in self.factors]
        return [names.index(name) for name in self.mixture.components] if self.mixture else []

    def typical(self, seed: int) -> np.ndarray:
        """Rows of natural values from all over the factors' ranges, whatever is held fixed."""
        shares = np.random.default_rng(seed).random((_TYPICAL_POINTS, self.size))
        numbers = Domain.of(self.factors, {}, {}).numbers(shares)
        if self.mixture:
            parts = self._components
            numbers[:, parts] = self.mixture.spread(self.factors, shares[:, parts])
        return numbers

    def named(self, numbers: np.ndarray) -> dict[str, np.ndarray]:
        return {f.name: column for f, column in zip(self.factors, numbers.T, strict=True)}

    def numbers(self, shares: np.ndarray) -> np.ndarray:
        """Rows of natural values from rows of shares."""
        columns = []
        for factor, share in zip(self.factors, shares.T, strict=True):
            if (choices := self.choices.get(factor.name)) is None:
                columns.append(factor.decode(2 * share - 1))
            else:
                index = np.minimum((share * len(choices)).astype(int), len(choices) - 1)
                columns.append(choices[index])
        return self._filled(np.column_stack(columns))

    def _filled(self, numbers: np.ndarray) -> np.ndarray:
        if self.mixture and self.filler is not None:
            others = [i for i in self._components if i != self.filler]
            numbers[:, self.filler] = self._tidy(self.mixture.total - numbers[:, others].sum(1), 14)
        return numbers

    def _tidy(self, amounts: np.ndarray, digits: int) -> np.ndarray:
        """Amounts rounded to so many digits of the mixture's total."""
        assert self.mixture is not None
        return amounts.round(digits - int(np.ceil(np.log10(self.mixture.total)))) + 0.0

    def positions(self, shares: np.ndarray) -> np.ndarray:
        """Where each factor's value lies in its whole range, 0 to 1, for measuring distances."""
        return self.positions_of(self.numbers(shares))

    def positions_of(self, numbers: np.ndarray) -> np.ndarray:
        """The same from natural values. Any two levels are at least a whole range apart."""
        pairs = zip(self.factors, numbers.T, strict=True)
        return np.column_stack([x if f.levels else (f.code(x) + 1) / 2 for f, x in pairs])

    def locate(self, numbers: np.ndarray) -> np.ndarray | None:
        """The shares of one point, or None if it is not among this domain's choices."""
        shares = self.positions_of(numbers[None])[0]
        for i, factor in enumerate(self.factors):
            if (choices := self.choices.get(factor.name)) is not None:
                if numbers[i] not in choices:
                    return None
                shares[i] = (np.searchsorted(choices, numbers[i]) + 0.5) / len(choices)
        return shares

    def around(self, centre: np.ndarray, radius: float) -> tuple[np.ndarray, np.ndarray]:
        """Bounds within a radius, which take in the next discrete values and every level."""
        reach = np.maximum(radius, self._strides(centre))
        reach[[bool(factor.levels) for factor in self.factors]] = 1
        return np.maximum(centre - reach, 0), np.minimum(centre + reach, 1)

    def neighbours(self, centre: np.ndarray, spacing: float) -> np.ndarray:
        """Rows that each differ from the centre in one factor: a step each way, or a level."""
        rows, here = [], self.numbers(centre[None])
        for i, step in enumerate(np.maximum(spacing, self._strides(centre))):
            count = len(self.factors[i].levels)
            moves = (np.arange(count) + 0.5) / count if count else centre[i] + np.r_[-step, step]
            for share in np.clip(moves, 0, 1):
                row = np.where(np.arange(self.size) == i, share, centre)
                # A stub of a step would turn the simulator's round-off into a slope.
                if (self.numbers(row[None]) != here).any() and (
                    i not in self.continuous or abs(share - centre[i]) > step / 4
                ):
                    rows.append(row)
        return np.reshape(rows, (-1, self.size))

    def _strides(self, centre: np.ndarray) -> np.ndarray:
        """The share that moves each discrete factor to its next value; 0 for a continuous one."""
        strides = np.zeros(self.size)
        for i, (f, value) in enumerate(
            zip(self.factors, self.numbers(centre[None])[0], strict=True)
        ):
            if f.name in self.choices:
                strides[i] = 1 / len(self.choices[f.name])
            elif f.integer:
                strides[i] = np.ptp(f.code([value, value + 1])) / 2
        return strides

    def points(self, shares: np.ndarray) -> pd.DataFrame:
        """A table for the simulator, with levels by name."""
        numbers = self.numbers(shares)
        if self.mixture:  # a search stops a hair inside the filler's bounds
            smooth = np.intersect1d(self._components, self.continuous)
            numbers[:, smooth] = self._tidy(numbers[:, smooth], 8)
        return pd.DataFrame(
            {
                f.name: np.array(f.levels, dtype=object)[values.astype(int)] if f.levels else values
                for f, values in zip(self.factors, self._filled(numbers).T, strict=True)
            }
        )

    def active_bounds(self, shares: np.ndarray) -> dict[str, str]:
        """The free numeric factors that sit on a bound, each with "lower" or "upper"."""
        values = self.numbers(shares[None])[0]
        active = {}
        for index in self.free:
            factor = self.factors[index]
            ends = self.choices.get(factor.name, np.array([factor.low, factor.high]))[[0, -1]]
            for side, end in zip(("lower", "upper"), ends, strict=True):
                if not factor.levels and abs(values[index] - end) <= _AT_BOUND * np.ptp(ends):
                    active[factor.name] = side
        return active


def _number(factor: Factor, value: float | str) -> float:
    if factor.levels:
        level = value if isinstance(value, str) else f"{value:g}"
        if level not in factor.levels:
            hint = suggest(level, factor.levels)
            raise ModelError(f"{factor.name} has no level {level!r}. {hint}")
        return float(factor.levels.index(level))
    if isinstance(value, str):
        raise ModelError(f"{factor.name} takes a number, not {value!r}.")
    if not factor.low <= value <= factor.high:
        raise ModelError(
            f"{factor.name} = {value:g} is outside the surrogate's range, "
            f"{factor.low:g} to {factor.high:g}. Widen the factor or change the value."
        )
    if factor.integer and value % 1:
        raise ModelError(f"{factor.name} is an integer, so it cannot be {value:g}.")
    return value
