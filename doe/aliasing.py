"""Which effects a two-level design cannot tell apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from doe.errors import DesignError
from doe.factors import Factor, to_numbers


@dataclass(frozen=True)
class Aliasing:
    """What `aliases` finds.

    Attributes
    ----------
    generators : tuple of str
        Such as "d = a:b:c". Empty for a full factorial, and for a design that is no regular
        fraction.
    word_counts : dict of int to int
        How many words of each length the defining relation has.
    chains : tuple of str
        Main effects and two-factor interactions that share a column, as in "a:b = c:d".
    partial : float
        The largest correlation below 1 between a main effect and a two-factor interaction.

    Examples
    --------
    >>> from doe import Factor, aliases, plackett_burman
    >>> factors = [Factor(name, 0, 1) for name in "abcdefgh"]
    >>> round(aliases(factors, plackett_burman(factors)).partial, 2)
    0.33
    """

    generators: tuple[str, ...]
    word_counts: dict[int, int]
    chains: tuple[str, ...]
    partial: float

    @property
    def resolution(self) -> int | None:
        """The length of the shortest word. None without generators."""
        return min(self.word_counts, default=None)


def aliases(factors: Sequence[Factor], points: pd.DataFrame) -> Aliasing:
    """The generators and alias chains of a two-level design, worked out from its runs.

    Parameters
    ----------
    factors : sequence of Factor
        Categories of more than two levels are passed over.
    points : DataFrame
        A column a factor [its unit]. Centre runs and repeats do not count.

    Returns
    -------
    Aliasing

    Raises
    ------
    DesignError
        If the runs are not a two-level design.

    Examples
    --------
    >>> from doe import Factor, aliases, fractional_factorial
    >>> factors = [Factor(name, 0, 1) for name in "abcd"]
    >>> found = aliases(factors, fractional_factorial(factors, resolution=4))
    >>> found.generators, found.chains[0]
    (('d = a:b:c',), 'a:b = c:d')

    References
    ----------
    Box, Hunter and Hunter, Statistics for Experimenters, 2nd edition, chapter 6.
    """
    factors = [factor for factor in factors if len(factor.levels) <= 2]
    names, numbers = [factor.name for factor in factors], to_numbers(factors, points)
    signs = (numbers == numbers.max(axis=0)).astype(int) - (numbers == numbers.min(axis=0))
    signs = np.unique(signs[signs.all(axis=1)], axis=0)
    if len(signs) <= len(factors):
        raise DesignError("The runs are no two-level design, so they have no alias chains.")
    pairs = list(combinations(range(len(names)), 2))
    effects = names + [f"{names[a]}:{names[b]}" for a, b in pairs]
    columns = np.column_stack([signs, *(signs[:, a] * signs[:, b] for a, b in pairs)])
    correlation = columns.T @ columns.astype(float) / len(signs)
    chains = [
        " = ".join(_signed(row[i], effects[i]) for i in same)
        for first, row in enumerate(correlation)
        if len(same := np.flatnonzero(abs(row) == 1)) > 1 and same[0] == first
    ]
    with_mains = abs(correlation[: len(names), len(names) :])
    partial = float(with_mains[with_mains < 1].max(initial=0))
    return Aliasing(*_defining_relation(names, signs), tuple(chains), partial)


def _signed(sign: float, effect: str) -> str:
    return f"{'-' * bool(sign < 0)}{effect}"


def _defining_relation(
    names: Sequence[str], signs: np.ndarray
) -> tuple[tuple[str, ...], dict[int, int]]:
    """By elimination modulo 2, on each column's changes of sign from the first run."""
    pivots: list[tuple[int, int]] = []  # changes, and the factors whose product has them
    generators = []
    for place, column in enumerate((signs != signs[0]).T):
        changes, word = int.from_bytes(np.packbits(column).tobytes()), 1 << place
        for other, product in pivots:
            if changes ^ other < changes:
                changes, word = changes ^ other, word ^ product
        if changes:
            pivots.append((changes, word))
        else:
            generators.append((place, word))
    if len(signs) != 2 ** len(pivots):
        return (), {}
    texts = []
    for place, word in generators:
        base = [i for i in range(place) if word >> i & 1]
        sign = signs[0, [*base, place]].prod()
        texts.append(f"{names[place]} = {_signed(sign, ':'.join(names[i] for i in base))}")
    return tuple(texts), _word_counts(signs)


def _word_counts(signs: np.ndarray) -> dict[int, int]:
    """By MacWilliams' identity, from the runs' distances, so that no word is listed."""
    count = signs.shape[1]
    total = np.zeros(count + 1, dtype=object)
    for changed, runs in enumerate(np.bincount((signs != signs[0]).sum(axis=1)).tolist()):
        term = np.ones(1, dtype=object)
        for factor in range(count):
            term = np.convolve(term, np.array([1, -1 if factor < changed else 1], dtype=object))
        total += runs * term
    return {length: n // len(signs) for length, n in enumerate(total) if length and n}
