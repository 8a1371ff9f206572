"""Composite, Box-Behnken, factorial and screening designs, in the factors' own units."""

from collections.abc import Sequence
from typing import Literal

import pandas as pd

from doe import patterns
from doe.constraints import Space
from doe.errors import DesignError
from doe.factors import Factor


def central_composite(
    factors: Sequence[Factor],
    *,
    alpha: patterns.Alpha = "rotatable",
    centres: int | None = None,
    core: Literal["fraction", "full"] = "fraction",
    ranges: patterns.Ranges = "axial",
    blocks: int = 1,
) -> pd.DataFrame:
    """A two-level core, two axial runs for each factor, and centre runs, for a quadratic.

    Parameters
    ----------
    factors : sequence of Factor
        2 to 12 numeric ones. The design is repeated for each combination of any others' levels.
    alpha : {"rotatable", "orthogonal", "face"} or float
        The axial distance, where the core is at ±1. With blocks, "orthogonal" makes the blocks
        orthogonal to the model.
    centres : int, optional
        Centre runs in each block. By default a rotatable design has as many as make it
        orthogonal too, to the nearest run, and any other has three.
    core : {"fraction", "full"}
        The smallest fraction of resolution V or more, or every corner.
    ranges : {"axial", "core"}
        Which runs lie on the ends of the factors' ranges.
    blocks : {1, 2, 3, 5, 9}
        The axial runs are the last block, and the core is split among the others.

    Returns
    -------
    DataFrame
        A row a run and a column a factor [its unit], with `block` if there are blocks.

    Raises
    ------
    DesignError
        If no such design exists.

    Examples
    --------
    >>> from doe import Factor, central_composite
    >>> factors = [Factor("speed", 4, 14, "rev/h"), Factor("depth", 0.1, 0.3, "m")]
    >>> central_composite(factors, centres=1)["speed"].round(2).tolist()
    [5.46, 5.46, 12.54, 12.54, 4.0, 14.0, 9.0, 9.0, 9.0]

    References
    ----------
    Box and Hunter (1957), Annals of Mathematical Statistics 28, 195-241.
    """
    if core not in ("fraction", "full"):
        raise DesignError(f'core must be "fraction" or "full", not {core!r}.')
    pattern = patterns.central_composite(
        columns(factors)[0], alpha=alpha, centres=centres, full_core=core == "full", blocks=blocks
    )
    return pattern.lay_out(factors, pattern.step(ranges))


def box_behnken(factors: Sequence[Factor], *, centres: int | None = None) -> pd.DataFrame:
    """Three levels of each factor, for a quadratic, with no run in a corner.

    Parameters
    ----------
    factors : sequence of Factor
        3 to 12 numeric ones. The design is repeated for each combination of any others' levels.
    centres : int, optional
        Centre runs; by default three or more.

    Returns
    -------
    DataFrame
        A row a run and a column a factor [its unit].

    Raises
    ------
    DesignError
        If no such design exists.

    Examples
    --------
    >>> from doe import Factor, box_behnken
    >>> len(box_behnken([Factor(name, 0, 10) for name in "abc"]))
    15

    References
    ----------
    Box and Behnken (1960), Technometrics 2, 455-475.
    """
    return patterns.box_behnken(columns(factors)[0], centres=centres).lay_out(factors)


def full_factorial(
    factors: Sequence[Factor], levels: int = 2, *, centres: int = 0, blocks: int = 1
) -> pd.DataFrame:
    """Every combination of the factors' levels.

    Parameters
    ----------
    factors : sequence of Factor
    levels : int
        Equally spaced values of each numeric factor.
    centres : int
        Centre runs in each block.
    blocks : {1, 2, 4, 8}
        Only for two levels.

    Returns
    -------
    DataFrame
        A row a run and a column a factor [its unit], with `block` if there are blocks.

    Raises
    ------
    DesignError
        If the runs are too many, or blocks would hide a main effect or two-factor interaction.

    Examples
    --------
    >>> from doe import Factor, full_factorial
    >>> len(full_factorial([Factor("speed", 4, 14), Factor("gel", levels=("A", "B"))], 3))
    6
    """
    pattern = patterns.full_factorial(columns(factors)[0], levels, centres=centres, blocks=blocks)
    return pattern.lay_out(factors)


def fractional_factorial(
    factors: Sequence[Factor],
    *,
    resolution: int = 5,
    runs: int | None = None,
    centres: int = 0,
    blocks: int = 1,
) -> pd.DataFrame:
    """A regular two-level fraction of minimum aberration. `aliases` gives its generators.

    Parameters
    ----------
    factors : sequence of Factor
        Up to 20 that are numeric or have two levels. The fraction is repeated for any others.
    resolution : int
        The fraction is the smallest that has at least this.
    runs : int, optional
        A power of 2, in place of `resolution`.
    centres : int
        Centre runs in each block. With categories, each is a pair at opposite levels.
    blocks : {1, 2, 4, 8}

    Returns
    -------
    DataFrame
        A row a run and a column a factor [its unit], with `block` if there are blocks.

    Raises
    ------
    DesignError
        If no such design exists.

    Examples
    --------
    >>> from doe import Factor, fractional_factorial
    >>> len(fractional_factorial([Factor(name, 0, 1) for name in "abcdefg"], resolution=3))
    8

    References
    ----------
    Fries and Hunter (1980), Technometrics 22, 601-608.
    """
    count, categories = columns(factors)
    return patterns.fractional_factorial(
        count, resolution, runs=runs, categories=categories, centres=centres, blocks=blocks
    ).lay_out(factors)


def plackett_burman(
    factors: Sequence[Factor], *, runs: int | None = None, centres: int = 0
) -> pd.DataFrame:
    """Two levels of each factor in the fewest runs, for main effects.

    Parameters
    ----------
    factors : sequence of Factor
        Numeric, or of two levels. The design is repeated for the levels of any others.
    runs : int, optional
        A multiple of 4; by default the first above the number of factors.
    centres : int
        Centre runs. With categories, each is a pair at opposite levels.

    Returns
    -------
    DataFrame
        A row a run and a column a factor [its unit].

    Raises
    ------
    DesignError
        If no such design exists.

    Examples
    --------
    >>> from doe import Factor, plackett_burman
    >>> len(plackett_burman([Factor(f"x{i}", 0, 1) for i in range(11)]))
    12

    References
    ----------
    Plackett and Burman (1946), Biometrika 33, 305-325.
    """
    count, categories = columns(factors)
    pattern = patterns.plackett_burman(count, runs=runs, categories=categories, centres=centres)
    return pattern.lay_out(factors)


def definitive_screening(factors: Sequence[Factor], *, runs: int | None = None) -> pd.DataFrame:
    """Three levels in about two runs a factor. No interaction or square biases a main effect.

    Parameters
    ----------
    factors : sequence of Factor
        Numeric, or of two levels. The design is repeated for the levels of any others.
    runs : int, optional
        By default the fewest, but 13 or more. Four more make it much surer of second-order terms.

    Returns
    -------
    DataFrame
        A row a run and a column a factor [its unit].

    Raises
    ------
    DesignError
        If no such design exists. The message names sizes that do.

    Examples
    --------
    >>> from doe import Factor, definitive_screening
    >>> len(definitive_screening([Factor(name, 0, 1) for name in "abcdef"]))
    13

    References
    ----------
    Jones and Nachtsheim (2011), Journal of Quality Technology 43, 1-15.
    """
    count, categories = columns(factors)
    return patterns.definitive_screening(count, runs=runs, categories=categories).lay_out(factors)


def columns(factors: Sequence[Factor]) -> tuple[int, int]:
    """How many factors are numeric, and how many are categories of two levels."""
    levels = [len(factor.levels) for factor in Space(factors).factors]
    return levels.count(0), levels.count(2)
