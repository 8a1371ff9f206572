"""Factors: what a study varies, and over which range."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from doe.errors import DesignError


@dataclass(frozen=True)
class Factor:
    """A number between `low` and `high`, or a category with `levels`.

    Parameters
    ----------
    name : str
    low, high : float
        The range [unit]. Unused for a categorical factor.
    unit : str
    scale : {"linear", "log"}
        With "log", designs are spaced and models fitted in the logarithm.
    integer : bool
        Designs take whole values only.
    levels : tuple of str
        Makes the factor categorical. The first level is the reference.

    Raises
    ------
    DesignError
        If the range or the levels cannot be used.

    Examples
    --------
    >>> from doe import Factor
    >>> Factor("speed", 4, 14, "rev/h").code([4, 9, 14]).tolist()
    [-1.0, 0.0, 1.0]
    """

    name: str
    low: float = 0.0
    high: float = 0.0
    unit: str = ""
    scale: Literal["linear", "log"] = "linear"
    integer: bool = False
    levels: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "levels", tuple(self.levels))
        if problem := self._problem():
            raise DesignError(f"Factor {self.name!r} {problem}.")

    def _problem(self) -> str:
        if self.levels:
            distinct = len(set(self.levels)) == len(self.levels) > 1
            return "" if distinct else "needs two or more levels, all different"
        if not (math.isfinite(self.high - self.low) and self.low < self.high):
            return f"needs a finite range with low below high, not [{self.low:g}, {self.high:g}]"
        if self.scale == "log" and self.low <= 0:
            return f"is log-scaled, so its range must lie above 0, not start at {self.low:g}"
        if self.integer and (self.low % 1 or self.high % 1):
            return "is an integer, so its range must start and end on whole numbers"
        return ""

    def transform(self, values: ArrayLike) -> np.ndarray:
        """Natural values on the scale that models see."""
        numbers = np.asarray(values, dtype=float)
        return np.log(numbers) if self.scale == "log" else numbers

    def code(self, values: ArrayLike) -> np.ndarray:
        """Natural values of a numeric factor, mapped so that the range is -1 to +1."""
        low, high = self.transform([self.low, self.high])
        return (2 * self.transform(values) - low - high) / (high - low)

    def decode(self, coded: ArrayLike) -> np.ndarray:
        """Natural values from -1 to +1. Levels take equal shares of that interval."""
        share = (np.asarray(coded, dtype=float) + 1) / 2
        if self.levels:
            index = np.clip((share * len(self.levels)).astype(int), 0, len(self.levels) - 1)
            return np.array(self.levels, dtype=object)[index]
        low, high = self.transform([self.low, self.high])
        values = low * (1 - share) + high * share
        if self.scale == "log":
            values = np.select([share == 0, share == 1], [self.low, self.high], np.exp(values))
        # Round-off must not carry a run out of the range.
        inside = (share >= 0) & (share <= 1)
        values = np.where(inside, np.clip(values, self.low, self.high), values)
        return np.round(values) if self.integer else values


def decode(factors: Sequence[Factor], coded: np.ndarray) -> pd.DataFrame:
    """A table of natural values from rows of -1 to +1, a column a factor."""
    return pd.DataFrame({f.name: f.decode(coded[:, i]) for i, f in enumerate(factors)})


def to_numbers(factors: Sequence[Factor], points: pd.DataFrame) -> np.ndarray:
    """Points as an array, a column a factor: natural values, and each level as its index."""
    numbers = np.empty((len(points), len(factors)), order="F")
    for column, factor in enumerate(factors):
        if factor.name not in points:
            raise DesignError(f"The points have no column {factor.name!r}.")
        values = points[factor.name]
        if factor.levels:
            index = values.astype(str).map({level: i for i, level in enumerate(factor.levels)})
            if index.isna().any():
                raise DesignError(
                    f"{factor.name} has no level {str(values[index.isna()].iloc[0])!r}. "
                    f"Choose from: {', '.join(factor.levels)}."
                )
            values = index
        try:
            numbers[:, column] = values.to_numpy(dtype=float)
        except (TypeError, ValueError) as error:
            raise DesignError(f"Column {factor.name!r} must hold numbers: {error}.") from None
    return numbers


def features(factors: Sequence[Factor], numbers: np.ndarray) -> np.ndarray:
    """What models see: a column a numeric factor, and a 0/1 column a level after the first."""
    if all(f.scale == "linear" and not f.levels for f in factors):
        return numbers
    columns = []
    for factor, values in zip(factors, numbers.T, strict=True):
        if factor.levels:
            columns += [(values == level).astype(float) for level in range(1, len(factor.levels))]
        else:
            columns.append(factor.transform(values))
    return np.array(columns).T  # models read it by column


def feature_owners(factors: Sequence[Factor]) -> list[int]:
    """For each column of `features`, the index of the factor that it comes from."""
    return [i for i, f in enumerate(factors) for _ in range(max(1, len(f.levels) - 1))]
