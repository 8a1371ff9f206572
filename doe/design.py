"""A design: the runs to make, and the model that they are meant for."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from doe.coding import Coding, range_coding
from doe.constraints import Accept
from doe.errors import DesignError
from doe.factors import Factor
from doe.mixture import Mixture, mixture_of
from doe.regions import Region
from doe.scheffe import pseudo_components
from doe.terms import (
    Terms,
    asked_terms,
    estimable,
    factor_powers,
    feature_names,
    model_matrix,
    term_names,
)


@dataclass(frozen=True, eq=False)
class Design:
    """Runs in the order in which to make them.

    Attributes
    ----------
    factors : tuple of Factor
    points : DataFrame
        A column a factor [its unit], then `block`, `whole_plot` and `region` where there are
        several. They count from 1.
    regions : tuple of tuple of Factor
        Each region's factors, with their narrowed ranges. An undivided design has one.
    codings : tuple of Coding
        Each region's coded units.
    degree : int
        Of the polynomial that each region can estimate.
    description : str
    constraints : tuple of str
    accept : callable, optional
        Given a table of points, whether the simulator can run each.
    terms : str or tuple of str, optional
        The model that each region can estimate, if it is not the whole polynomial.
    hard_to_change : tuple of str
        The factors that are set once for each whole plot.

    Examples
    --------
    >>> from pipelines import plan
    >>> study = {"simulator": {"outputs": ["y"]}, "factors": {"a": [0, 1], "b": [0, 1]}}
    >>> plan(study).design.description
    'central composite design of 4 core, 4 axial and 8 centre runs with α = 1.41421'
    """

    factors: tuple[Factor, ...]
    points: pd.DataFrame
    regions: tuple[Region, ...]
    codings: tuple[Coding, ...]
    degree: int
    description: str
    constraints: tuple[str, ...] = ()
    accept: Accept | None = None
    terms: Terms = None
    hard_to_change: tuple[str, ...] = ()

    @property
    def mixture(self) -> Mixture | None:
        """The factors that sum to a total, if a constraint says so."""
        return mixture_of(self.constraints)

    def by_region(self, table: pd.DataFrame) -> list[pd.DataFrame]:
        """Each region's rows of a table that is row for row with `points`, such as the runs."""
        if len(self.regions) == 1:
            return [table]
        numbers = self.points["region"].to_numpy()
        return [table[numbers == number] for number in range(1, len(self.regions) + 1)]

    def __repr__(self) -> str:
        regions = f" in {len(self.regions)} regions, each" if len(self.regions) > 1 else ":"
        return f"{len(self.points)} runs{regions} a {self.description}\n{self.points}"


def design_matrix(
    factors: Sequence[Factor],
    points: pd.DataFrame,
    degree: int,
    terms: Terms = None,
    mixture: Mixture | None = None,
) -> np.ndarray:
    """Runs × terms, with each factor's range at ±1 and a mixture in pseudo-components."""
    coding = range_coding(factors)
    if mixture:
        coding = pseudo_components(factors, mixture, coding)
    return model_matrix(coding.code(factors, points), asked_terms(factors, degree, terms, mixture))


def require_estimable(
    factors: Sequence[Factor],
    points: pd.DataFrame,
    degree: int,
    terms: Terms = None,
    mixture: Mixture | None = None,
) -> None:
    """Raise DesignError unless the runs can estimate every term, apart from any blocks."""
    exponents = asked_terms(factors, degree, terms, mixture)
    matrix = design_matrix(factors, points, degree, terms, mixture)
    if "block" in points and all(factor.name != "block" for factor in factors):
        offsets = pd.get_dummies(points["block"], drop_first=True, dtype=float)
        matrix = np.column_stack([offsets, matrix])
    lost = ~estimable(matrix)[-len(exponents) :]
    if lost.any():
        names = term_names(feature_names(factors), exponents[lost])
        model = "the terms asked for" if terms else f"a polynomial of degree {degree}"
        raise DesignError(
            f"The design cannot estimate {listed(names)} in {model}: "
            f"{_shortcoming(factors, points, exponents)}."
        )


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names for a sentence, with the tail of a long list counted."""
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most + 1 else [*names]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def _shortcoming(factors: Sequence[Factor], points: pd.DataFrame, exponents: np.ndarray) -> str:
    terms = len(exponents)
    for factor, degree in zip(factors, factor_powers(factors, exponents).max(axis=0), strict=True):
        values = points[factor.name].nunique()
        if values < len(factor.levels):
            return f"{factor.name} is run at only {values} of its levels. Ask for more runs"
        if not factor.levels and values <= degree:
            remedy = "Widen its range or list it as levels" if factor.integer else "Add levels"
            return (
                f"{factor.name} takes {values} values and needs {degree + 1}. "
                f"{remedy}, choose another kind of design, or lower the degree"
            )
    distinct = len(points.drop_duplicates([factor.name for factor in factors]))
    if distinct < terms:
        return f"it has {distinct} distinct runs for {terms} terms. Add runs or lower the degree"
    return (
        "its runs cannot tell that from the other terms. "
        'Add centre runs, lower the degree, or use kind = "d-optimal"'
    )
