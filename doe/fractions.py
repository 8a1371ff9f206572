"""Regular two-level fractions of minimum aberration (Fries and Hunter 1980).

A column is a product of base factors, named by a bit mask, so that the product of two columns is
their exclusive or. A word is a set of columns whose product is constant.
"""

from functools import cache

import numpy as np

from doe.errors import DesignError
from doe.limits import require_run_count

_BEAM = 200  # part-built fractions that are carried on to the next column
_MOST_SEARCHED = 4096  # runs


def minimum_aberration(count: int, resolution: int, runs: int | None = None) -> np.ndarray:
    """Runs × factors at ±1, in standard order: of these runs, or the fewest for the resolution."""
    if runs is None:
        base = next(b for b in range(count.bit_length(), count + 1) if _suits(count, b, resolution))
    elif runs.bit_count() == 1 and count < runs <= 2**count:
        base = runs.bit_length() - 1
    else:
        raise DesignError(
            f"A fraction of {count} factors has a power of 2 runs from {2 ** count.bit_length()} "
            f'to {2**count}, not {runs}. For other multiples of 4, use kind = "plackett-burman".'
        )
    require_run_count(2**base)
    if base < count and 2**base > _MOST_SEARCHED:
        raise DesignError(f"A fraction has at most {_MOST_SEARCHED} runs, not {2**base}.")
    masks = np.array([1 << bit for bit in reversed(range(base))] + [*_search(count, base)[0]])
    low_bits = ~np.arange(2**base)[:, None] & masks
    return 1 - 2.0 * (np.bitwise_count(low_bits) % 2)


def _suits(count: int, base: int, resolution: int) -> bool:
    return not any(_search(count, base)[1][1:resolution])


@cache
def _search(count: int, base: int) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The added columns with the fewest short words, and how many words each length has.

    Columns are added one at a time. `ways[j, c]` counts the sets of j columns whose product is c,
    so adding c makes `ways[j - 1, c]` words of length j, and `ways[:, 0]` is the word pattern.
    """
    if count == base:
        return (), (1,)
    products = np.arange(2**base)
    start = (np.bitwise_count(products) == np.arange(count + 1)[:, None]).astype(np.int32)
    beam: list[tuple[tuple[int, ...], np.ndarray]] = [((), start)]
    for _ in range(count - base):
        options = []
        for parent, (_, ways) in enumerate(beam):
            free = np.flatnonzero(ways[1] == 0)[1:]
            words = ways[1:, :1] + ways[:-1, free]
            for first in _first_of_each(words):
                options.append((words[:, first].tolist(), parent, int(free[first])))
        grown: dict[bytes, tuple[tuple[int, ...], np.ndarray]] = {}
        for _, parent, column in sorted(options):
            columns, ways = beam[parent]
            ways = ways + np.vstack([0 * ways[0], ways[:-1, products ^ column]])
            # Fractions that differ only in the order of their columns have the same fingerprint.
            grown.setdefault(np.sort(_fingerprints(ways)).tobytes(), ((*columns, column), ways))
            if len(grown) == _BEAM:
                break
        beam = list(grown.values())
    columns, ways = beam[0]
    return columns, tuple(ways[:, 0].tolist())


def _fingerprints(counts: np.ndarray) -> np.ndarray:
    """A number for each column of counts. Overflow is meant."""
    return np.uint64(1_000_003) ** np.arange(len(counts), dtype=np.uint64) @ counts.astype(
        np.uint64
    )


def _first_of_each(words: np.ndarray) -> list[int]:
    return np.unique(_fingerprints(words), return_index=True)[1].tolist()
