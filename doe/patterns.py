"""Composite, Box-Behnken, factorial and screening designs, as patterns in coded units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from doe.errors import DesignError
from doe.factors import Factor, decode
from doe.fractions import minimum_aberration
from doe.limits import MAX_FACTORS, require_run_count

Alpha = Literal["rotatable", "orthogonal", "face"] | float
Ranges = Literal["axial", "core"]

_MOST_COMPOSITE_FACTORS = 12
_MOST_FRACTION_FACTORS = 20
_USUAL_CENTRES = 3


@dataclass(frozen=True)
class Pattern:
    """Runs × factors in `coded` units, each run's block from 1, and what it is.

    The columns are the numeric factors and then, with `holds_categories`, those of two levels.
    """

    coded: np.ndarray
    blocks: np.ndarray
    description: str
    holds_categories: bool = False

    def crossed(self, factors: Sequence[Factor]) -> list[Factor]:
        """The categorical factors for whose levels the pattern is repeated."""
        return [f for f in factors if len(f.levels) > (2 if self.holds_categories else 0)]

    def step(self, ranges: Ranges) -> float:
        """The share of a half-range that one coded unit is."""
        if ranges not in ("axial", "core"):
            raise DesignError(f'ranges must be "axial" or "core", not {ranges!r}.')
        return float(1 / np.abs(self.coded).max(initial=1)) if ranges == "axial" else 1.0

    def lay_out(self, factors: Sequence[Factor], step: float = 1.0) -> pd.DataFrame:
        """Natural values, repeated for each combination of the `crossed` factors' levels.

        One coded unit is `step` of a half-range. There is a `block` column if there are blocks.
        """
        categorical = self.crossed(factors)
        require_run_count(len(self.coded) * math.prod(len(f.levels) for f in categorical))
        held = sorted((f for f in factors if f not in categorical), key=lambda f: len(f.levels))
        # Rounding puts an axial run exactly on the end of its range.
        points = decode(held, np.round(self.coded * step, 14)).reindex(range(len(self.coded)))
        columns = [factor.name for factor in factors]
        if self.blocks.max() > 1:
            points["block"] = self.blocks
            columns.append("block")
        for factor in categorical:
            points = points.merge(pd.DataFrame({factor.name: factor.levels}), how="cross")
        return points[columns]


def central_composite(
    count: int,
    *,
    alpha: Alpha = "rotatable",
    centres: int | None = None,
    full_core: bool = False,
    blocks: int = 1,
) -> Pattern:
    """A two-level core at ±1, axial runs at ±α, and centre runs (Box and Hunter 1957)."""
    _require_count(count, 2, _MOST_COMPOSITE_FACTORS, "A central composite design")
    if blocks > 1 and (blocks - 1).bit_count() != 1:
        raise DesignError(f"A central composite design has 1, 2, 3, 5 or 9 blocks, not {blocks}.")
    core = first_fraction(count, None if full_core else 5)
    if centres is None and alpha == "rotatable":
        centre_counts = _orthogonal_centres(count, len(core), blocks)
    else:
        centre_counts = [_USUAL_CENTRES if centres is None else centres] * blocks
    distance = _axial_distance(alpha, count, len(core), centre_counts)
    axial = np.kron(np.eye(count), [[-distance], [distance]]) + 0.0  # no negative zeros
    numbers = np.r_[_split_in_blocks(core, max(blocks - 1, 1)), np.full(len(axial), blocks)]
    description = (
        f"central composite design of {len(core)} core, {len(axial)} axial and "
        f"{sum(centre_counts)} centre runs with α = {distance:.6g}"
    )
    return _with_centres(np.vstack([core, axial]), numbers, centre_counts, description)


def box_behnken(count: int, *, centres: int | None = None) -> Pattern:
    """Three levels of 3 to 12 factors, with no run in a corner (Box and Behnken 1960)."""
    import pydoe

    _require_count(count, 3, _MOST_COMPOSITE_FACTORS, "A Box-Behnken design")
    coded = pydoe.bbdesign(count, center=centres)
    return Pattern(coded, np.ones(len(coded), dtype=int), "Box-Behnken design")


def full_factorial(count: int, levels: int, *, centres: int = 0, blocks: int = 1) -> Pattern:
    """Every combination of equally spaced levels. Only two levels can be split in blocks."""
    if levels < 2:
        raise DesignError(f"A factorial design has 2 or more levels, not {levels}.")
    require_run_count(levels**count)
    if blocks > 1 and levels != 2:
        raise DesignError("A factorial design can be split in blocks only with levels = 2.")
    indices = np.indices([levels] * count).reshape(count, levels**count).T
    coded = np.linspace(-1, 1, levels)[indices]
    description = f"full factorial design at {levels} levels"
    return _with_centres(coded, _split_in_blocks(coded, blocks), [centres] * blocks, description)


def fractional_factorial(
    count: int,
    resolution: int,
    *,
    runs: int | None = None,
    categories: int = 0,
    centres: int = 0,
    blocks: int = 1,
) -> Pattern:
    """The minimum-aberration fraction of these runs, or else the smallest of this resolution."""
    _require_count(count + categories, 2, _MOST_FRACTION_FACTORS, "A fractional factorial design")
    corners = minimum_aberration(count + categories, resolution, runs)
    description = "two-level fractional factorial design of minimum aberration"
    if len(corners) == 2 ** corners.shape[1]:
        description = "full factorial design at 2 levels"
    return _screening(corners, categories, centres, blocks, description)


def earlier_fraction(count: int, resolution: int, *, centres: int = 0, blocks: int = 1) -> Pattern:
    """The fraction that version 0.1.0 made, for the folders that it began."""
    _require_count(count, 2, _MOST_FRACTION_FACTORS, "A fractional factorial design")
    coded = first_fraction(count, resolution)
    description = (
        f"two-level fractional factorial design of resolution {resolution} or more, kept as the "
        "folder began it (a new folder gets the fraction of minimum aberration)"
    )
    return _with_centres(coded, _split_in_blocks(coded, blocks), [centres] * blocks, description)


def plackett_burman(
    count: int, *, runs: int | None = None, categories: int = 0, centres: int = 0
) -> Pattern:
    """Orthogonal two-level columns in a multiple of four runs (Plackett and Burman 1946)."""
    import pydoe

    columns = count + categories
    _require_count(columns, 2, MAX_FACTORS, "A Plackett-Burman design")
    sizes = range(columns // 4 * 4 + 4, MAX_FACTORS + 3, 4)
    if runs is not None and runs not in sizes:
        raise DesignError(
            f"A Plackett-Burman design of {columns} factors has a multiple of 4 runs from "
            f"{sizes[0]} to {sizes[-1]}, not {runs}."
        )
    corners = pydoe.pbdesign((runs or sizes[0]) - 1)[:, :columns]
    return _screening(corners, categories, centres, 1, "Plackett-Burman design")


def definitive_screening(count: int, *, runs: int | None = None, categories: int = 0) -> Pattern:
    """Mirrored pairs of runs at three levels (Jones and Nachtsheim 2011, 2013 and 2017)."""
    import pydoe

    _require_count(count, 2, MAX_FACTORS, "A definitive screening design")
    sizes: dict[int, None] = {}
    for idle in range(MAX_FACTORS + 1 - count - categories):  # columns left unused add runs
        coded = pydoe.definitive_screening_design(
            count, categories, min_13=True, n_fake_factors=idle
        )
        if runs in (None, len(coded)):
            blocks = np.ones(len(coded), dtype=int)
            return Pattern(coded + 0.0, blocks, "definitive screening design", True)
        sizes[len(coded)] = None
        if runs and len(coded) > runs and len(sizes) > 2:
            break
    near = ", ".join(map(str, list(sizes)[-3:]))
    raise DesignError(f"No definitive screening design of these has {runs} runs. Try {near}.")


def _screening(
    corners: np.ndarray, categories: int, centres: int, blocks: int, description: str
) -> Pattern:
    """With categories, which have no centre, each centre run is a pair at opposite levels."""
    each = centres * (2 if categories else 1)
    pattern = _with_centres(corners, _split_in_blocks(corners, blocks), [each] * blocks, "")
    coded, middle = pattern.coded, ~pattern.coded.any(axis=1)
    if categories and centres:
        levels = np.unique(corners[:, -categories:] * corners[:, -1:], axis=0)
        pairs = np.kron(levels, [[-1], [1]])
        coded[middle, -categories:] = np.resize(pairs, (middle.sum(), categories))
    return Pattern(coded, pattern.blocks, description, True)


def _require_count(count: int, fewest: int, most: int, design: str) -> None:
    if not fewest <= count <= most:
        other = "factorial" if count < fewest else "d-optimal"
        raise DesignError(
            f"{design} takes {fewest} to {most} numeric factors, not {count}. "
            f'Use kind = "{other}" or "sobol".'
        )


def first_fraction(count: int, resolution: int | None) -> np.ndarray:
    """The first of the smallest fractions of a resolution, or with None every corner."""
    import pydoe

    if resolution is None or count < resolution:
        return pydoe.ff2n(count)
    try:
        return pydoe.fracfact_by_res(count, resolution)
    except ValueError:
        raise DesignError(
            f"No fraction of resolution {resolution} was found for {count} factors. Lower it."
        ) from None


def _orthogonal_centres(count: int, corners: int, blocks: int) -> list[int]:
    """Centre runs in each block that make a rotatable design as nearly orthogonal as can be."""
    root = math.sqrt(corners)
    if blocks == 1:
        return [round(4 * root + 4 - 2 * count)]
    each = max(1, round(2 * root / (blocks - 1)))
    axial_block = 2 * (corners + each * (blocks - 1)) / root
    return [each] * (blocks - 1) + [max(1, round(axial_block) - 2 * count)]


def _axial_distance(alpha: Alpha, count: int, corners: int, centres: list[int]) -> float:
    match alpha:
        case "rotatable":
            return corners**0.25
        case "face":
            return 1.0
        case "orthogonal" if len(centres) == 1:
            runs = corners + 2 * count + centres[0]
            return math.sqrt((math.sqrt(corners * runs) - corners) / 2)
        case "orthogonal":
            return math.sqrt(corners * (count + centres[-1] / 2) / (corners + sum(centres[:-1])))
        case int() | float() if 0 < alpha < math.inf:
            return float(alpha)
    raise DesignError(
        f'alpha must be "rotatable", "orthogonal", "face" or a number above 0, not {alpha!r}.'
    )


def _with_centres(
    coded: np.ndarray, blocks: np.ndarray, centres: list[int], description: str
) -> Pattern:
    if min(centres) < 0:
        raise DesignError(f"centres must be 0 or more, not {min(centres)}.")
    require_run_count(len(coded) + sum(centres))
    coded = np.vstack([coded, np.zeros((sum(centres), coded.shape[1]))])
    blocks = np.r_[blocks, np.repeat(np.arange(len(centres)) + 1, centres)]
    order = np.argsort(blocks, kind="stable")
    return Pattern(coded[order], blocks[order], description)


def _split_in_blocks(corners: np.ndarray, blocks: int) -> np.ndarray:
    """Each run's block, so that no main effect or two-factor interaction is confounded.

    In standard order, every contrast of a regular two-level design is the parity of some bits of
    the run's number. A bit mask names the contrast, and the product of two is their exclusive or.
    """
    numbers = np.arange(len(corners))
    if blocks == 1:
        return np.ones_like(numbers)
    if blocks.bit_count() != 1:
        raise DesignError(f"A two-level design has 1, 2, 4 or 8 blocks, not {blocks}.")
    bits = 1 << np.arange(len(corners).bit_length() - 1)
    mains = (bits @ (corners[bits] != corners[0])).tolist()
    taken = {0, *mains} | {a ^ b for a in mains for b in mains}
    generators = _block_generators(set(range(len(corners))) - taken, blocks.bit_length() - 1)
    if generators is None:
        raise DesignError(
            f"{len(corners)} two-level runs cannot be split in {blocks} blocks without hiding a "
            "main effect or an interaction of two factors. Use fewer blocks or a full core."
        )
    parities = [np.bitwise_count(numbers & mask).astype(int) % 2 for mask in generators]
    return 1 + 2 ** np.arange(len(parities)) @ np.array(parities)


def _block_generators(free: set[int], count: int) -> list[int] | None:
    """Contrasts that are free, as are all their products. The highest orders are tried first."""
    if count == 0:
        return []
    remaining = set(free)
    for mask in sorted(free, key=lambda mask: (-mask.bit_count(), mask)):
        compatible = {other for other in remaining if other ^ mask in remaining}
        if (others := _block_generators(compatible, count - 1)) is not None:
            return [mask, *others]
        remaining.discard(mask)
    return None
