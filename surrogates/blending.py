"""Joining polynomials that were fitted in boxes into one model without jumps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from doe.coding import range_coding
from doe.factors import Factor
from doe.terms import polynomial_terms, substitution
from surrogates.models import Piecewise, Polynomial, smooth_step

GATE_SHARE = 0.25  # a gate's width, as a share of the narrower box beside it
_TINY = 1e-9  # coded
_JUMP_WIDTH = 1e-5  # coded: as sharp as a float can follow

Box = np.ndarray  # 2 × features: the low corner and the high corner


@dataclass(frozen=True)
class Gate:
    """A smooth step across one feature, in coded units."""

    feature: int
    threshold: float
    width: float

    def opening(self, coded: np.ndarray) -> np.ndarray:
        """The share of each row that falls to the gate's high side."""
        return smooth_step((coded[:, self.feature] - self.threshold) / self.width)[0]


Path = dict[Gate, int]  # the side of each gate that bounds a cell


def blend(
    factors: Sequence[Factor],
    regions: Sequence[Sequence[Factor]],
    models: Sequence[Polynomial],
    jumps: bool = False,
) -> Piecewise:
    """One model from a polynomial for each region.

    Regions are the factors with narrowed ranges. They must not overlap, but need not form a grid.
    Where they leave a gap (see `gaps`), a neighbour extends over it. With `jumps`, they meet at
    a step, as the physics does.
    """
    centre, step = range_coding(factors).arrays(factors)
    exponents = polynomial_terms(factors, max(1, *(model.degree for model in models)))
    coefficients = np.array([_recoded(model, exponents, centre, step) for model in models])
    codings = (range_coding(region).arrays(region) for region in regions)
    boxes = np.array([[middle - half, middle + half] for middle, half in codings])
    coded = np.round((boxes - centre) / step, 12)
    paths, owners = zip(*_cells(dict(enumerate(coded)), {}), strict=True)
    if jumps:
        paths = tuple({replace(g, width=_JUMP_WIDTH): path[g] for g in path} for path in paths)
    return gated(centre, step, exponents, paths, coefficients[list(owners)])


def gated(
    centre: np.ndarray,
    step: np.ndarray,
    exponents: np.ndarray,
    paths: Sequence[Path],
    coefficients: np.ndarray,
) -> Piecewise:
    """The model of a tree's leaves, from each one's path and coefficients."""
    gates = list(dict.fromkeys(gate for path in paths for gate in path))
    return Piecewise(
        centre=centre,
        step=step,
        exponents=exponents,
        coefficients=coefficients,
        gate_features=np.array([gate.feature for gate in gates]),
        gate_thresholds=np.array([gate.threshold for gate in gates]),
        gate_widths=np.array([gate.width for gate in gates]),
        sides=np.array([[path.get(gate, 0) for gate in gates] for path in paths]),
    )


def _recoded(
    model: Polynomial, exponents: np.ndarray, centre: np.ndarray, step: np.ndarray
) -> np.ndarray:
    """The polynomial's coefficients on other terms, in another coding."""
    same_term = (exponents[:, None] == model.exponents).all(axis=2)
    change = substitution(exponents, step / model.step, model.code(centre))
    return change @ same_term @ model.coefficients


def _cells(boxes: dict[int, Box], path: Path) -> Iterator[tuple[Path, int]]:
    """Cut space in two again and again, until each cell holds a part of one region.

    Gates that form a tree give weights that sum to 1, however the boxes lie.
    """
    corners = np.array(list(boxes.values()))
    if (gate := _best_gate(corners)) is None:
        yield path, next(iter(boxes))
        return
    for side in (-1, 1):
        parts = {}
        for region, box in boxes.items():
            part = box.copy()
            clip = np.minimum if side < 0 else np.maximum
            part[:, gate.feature] = clip(box[:, gate.feature], gate.threshold)
            if np.ptp(part[:, gate.feature]) > _TINY:
                parts[region] = part
        yield from _cells(parts, {**path, gate: side})


def _best_gate(corners: np.ndarray) -> Gate | None:
    """The cut that runs through the fewest boxes, and of those the most even one."""
    options = []
    for feature in range(corners.shape[2]):
        lows, highs = corners[:, :, feature].T
        for edge in np.unique([lows, highs]):
            below, above = lows < edge - _TINY, highs > edge + _TINY
            if not (below.any() and above.any()):
                continue
            cut = int((below & above).sum())
            threshold = edge if cut else (highs[below].max() + lows[above].min()) / 2
            extents = np.append(
                np.minimum(highs, edge)[below] - lows[below],
                highs[above] - np.maximum(lows, edge)[above],
            )
            gate = Gate(feature, float(threshold), round(GATE_SHARE * float(extents.min()), 12))
            options.append(((cut, abs(int(below.sum() - above.sum()))), gate))
    return min(options, key=lambda option: option[0])[1] if options else None


def gaps(factors: Sequence[Factor], regions: Sequence[Sequence[Factor]]) -> tuple[str, ...]:
    """Constraints that exclude the parts of the factors' box that no region covers."""
    numeric = [i for i, factor in enumerate(factors) if not factor.levels]
    whole, *boxes = (
        np.array([[box[i].low, box[i].high] for i in numeric]).T for box in (factors, *regions)
    )
    tiny = _TINY * (whole[1] - whole[0])
    # The largest open boxes that touch no region. An infinite side is the edge of the range.
    holes = [np.outer([-np.inf, np.inf], np.ones(len(numeric)))]
    for box in boxes:
        pieces = [piece for hole in holes for piece in _around(hole, box, tiny)]
        holes = _largest([p for p in pieces if (np.diff(np.clip(p, *whole), axis=0) > tiny).all()])
    return tuple(_exclusion([factors[i].name for i in numeric], hole) for hole in holes)


def _around(hole: Box, box: Box, tiny: np.ndarray) -> Iterator[Box]:
    """What is left of a hole on each side of a box. The pieces overlap, and may be empty."""
    if (hole[0] >= box[1] - tiny).any() or (hole[1] <= box[0] + tiny).any():
        yield hole
        return
    for feature in range(hole.shape[1]):
        for end in (0, 1):
            piece = hole.copy()
            piece[end, feature] = box[1 - end, feature]
            yield piece


def _largest(holes: list[Box]) -> list[Box]:
    """The holes that lie in no other."""
    if not holes:
        return []
    distinct = np.unique(holes, axis=0)
    lows, highs = distinct[:, 0], distinct[:, 1]
    contained = ((lows[:, None] >= lows) & (highs[:, None] <= highs)).all(axis=2)
    return list(distinct[contained.sum(axis=1) == 1])


def _exclusion(names: Sequence[str], hole: Box) -> str:
    margins = []
    for name, (low, high) in zip(names, hole.T.tolist(), strict=True):
        quoted = name if name.isidentifier() else f"`{name}`"
        margins += [f"{low:.15g} - {quoted}"] if np.isfinite(low) else []
        margins += [f"{quoted} - {high:.15g}"] if np.isfinite(high) else []
    return reduce(lambda a, b: f"max({a}, {b})", margins) + " >= 0"
