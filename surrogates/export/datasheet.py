"""What every export carries besides its program: names, ranges, errors, origin and test vectors."""

import hashlib
import json
import textwrap
from dataclasses import dataclass
from enum import IntFlag
from typing import Literal

import numpy as np

from doe.factors import Factor, decode, to_numbers
from surrogates.errors import ModelError
from surrogates.export.lowering import lower
from surrogates.export.program import Program
from surrogates.export.text import identifiers, printable
from surrogates.models import Kriging
from surrogates.surrogate import Surrogate

Precision = Literal["double", "float"]

TEST_VECTORS = 8
ROUNDING_POINTS = 4096
_TRIAL_POINTS = 512
# A compiler may reorder or fuse operations, and no sample holds the very worst point.
ROUNDING_MARGIN = 4
DOUBLE_TOLERANCE = 1e-9  # of the response's size


class Status(IntFlag):
    """The flags that every format reports. They add up, and 0 means that all is well."""

    CLAMPED = 1
    INFEASIBLE = 2
    INVALID = 4
    UNREACHABLE = 8


@dataclass(frozen=True)
class Port:
    """An input or output. A categorical input runs from 0 to its last level's index."""

    name: str
    identifier: str
    unit: str
    description: str
    low: float = 0.0
    high: float = 0.0
    levels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Datasheet:
    """All that a printer needs. `tolerances` bounds each output's rounding error [its unit]."""

    name: str
    precision: Precision
    program: Program
    inputs: tuple[Port, ...]
    outputs: tuple[Port, ...]
    constraints: tuple[str, ...]
    origin: tuple[str, ...]
    digest: str
    tolerances: np.ndarray
    test_inputs: np.ndarray
    test_outputs: np.ndarray

    def lines(self) -> list[str]:
        """The description that heads an export."""
        lines = list(self.origin)
        for title, entries in {
            "Inputs": [f"{port.name}: {port.description}" for port in self.inputs],
            "Constraints": list(self.constraints),
            "Outputs": [f"{port.name}: {port.description}" for port in self.outputs],
        }.items():
            if entries:
                lines += ["", title, *(f"  {entry}" for entry in entries)]
        return [part for line in lines for part in wrap(printable(line))]


def wrap(line: str) -> list[str]:
    """One line of a description, as several that fit a page of code."""
    return textwrap.wrap(line, 94, subsequent_indent="      ", break_on_hyphens=False) or [""]


def describe(surrogate: Surrogate, name: str, precision: Precision) -> Datasheet:
    """Lower the surrogate, and measure what rounding to this precision costs."""
    points, expected = _sample(surrogate)
    program = lower(_for_float(surrogate, points, expected) if precision == "float" else surrogate)
    tolerances = _tolerances(surrogate, program, points, expected, precision)
    names = [factor.name for factor in surrogate.factors] + surrogate.response_names
    safe = identifiers(names, reserved=["status", "time"])  # an FMU has these two of its own
    count = len(surrogate.factors)
    rounding = [f"float adds at most {t:g}" if precision == "float" else "" for t in tolerances]
    outputs = [
        Port(r.name, identifier, r.unit, _joined(r.unit, _error(surrogate, i), rounding[i]))
        for i, (r, identifier) in enumerate(zip(surrogate.responses, safe[count:], strict=True))
    ]
    return Datasheet(
        name=name,
        precision=precision,
        program=program,
        inputs=tuple(map(_input, surrogate.factors, safe)),
        outputs=tuple(outputs),
        constraints=surrogate.constraints,
        origin=origin(surrogate),
        digest=_digest(surrogate),
        tolerances=tolerances,
        test_inputs=points[:TEST_VECTORS],
        test_outputs=rounded(expected[:TEST_VECTORS], 13),
    )


def _for_float(surrogate: Surrogate, points: np.ndarray, expected: np.ndarray) -> Surrogate:
    """The surrogate, with any processes smoothed as far as brings float closest to it.

    Weights that are large and cancel need more digits than a float has.
    """
    model = surrogate.model
    if not isinstance(model, Kriging):
        return surrogate
    points, expected = points[:_TRIAL_POINTS], expected[:_TRIAL_POINTS]

    def smoothed(noise: float) -> Surrogate:
        processes = tuple(process.smoothed(noise) for process in model.processes)
        return surrogate.model_copy(
            update={"model": model.model_copy(update={"processes": processes})}
        )

    def miss(trial: Surrogate) -> float:
        errors = np.abs(lower(trial).run(points, np.float32)[0] - expected).max(axis=0)
        return float(np.log(np.nan_to_num(errors, nan=np.inf) + 1e-300).sum())

    return min(map(smoothed, 10.0 ** np.arange(-11, -3)), key=miss)


def origin(surrogate: Surrogate) -> tuple[str, ...]:
    """Where the surrogate came from, in a few sentences."""
    kind = surrogate.model.kind.replace("_", " ")
    lines = [f"Exported by rotasurf from the {kind} surrogate {_digest(surrogate)[:16]}."]
    simulator = surrogate.simulator
    if simulator.name:
        lines.append(f"Simulator: {simulator.name} {simulator.version}".rstrip())
    varied = {factor.name for factor in surrogate.factors}
    fixed = sorted((key, value) for key, value in simulator.settings.items() if key not in varied)
    if fixed:
        pairs = (f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in fixed)
        lines.append(f"Settings: {', '.join(pairs)}")
    return tuple(lines)


def _digest(surrogate: Surrogate) -> str:
    content = json.dumps(surrogate.model_dump(mode="json"), sort_keys=True)
    return hashlib.sha256(content.encode()).hexdigest()


def _input(factor: Factor, identifier: str) -> Port:
    if factor.levels:
        low, high = 0.0, len(factor.levels) - 1.0
        text = ", ".join(f"{i} = {level}" for i, level in enumerate(factor.levels))
    else:
        low, high = float(factor.low), float(factor.high)
        text = f"{low:.10g} to {high:.10g} {factor.unit}".rstrip()
    return Port(factor.name, identifier, factor.unit, text, low, high, factor.levels)


def _error(surrogate: Surrogate, response: int) -> str:
    error = surrogate.validation.get(surrogate.responses[response].name)
    if error is None:
        return "not validated"
    sizes = f"worst error {error.max_error:.3g}, RMS {error.rms_error:.3g}"
    return f"{sizes} ({error.method}, {error.points} points)"


def _joined(*parts: str) -> str:
    return "; ".join(filter(None, parts))


def _sample(surrogate: Surrogate) -> tuple[np.ndarray, np.ndarray]:
    """Seeded points and their responses, those within the constraints first."""
    factors = surrogate.factors
    coded = 2 * np.random.default_rng(0).random((ROUNDING_POINTS, len(factors))) - 1
    coded[0] = 0  # the centre, where a workbook and an FMU start
    coded[3::4] = np.sign(coded[3::4])  # corners, where terms are largest
    points = to_numbers(factors, decode(factors, coded))
    points[:TEST_VECTORS] = rounded(points[:TEST_VECTORS], 6)
    for values, factor in zip(points.T, factors, strict=True):
        if not factor.levels:
            np.clip(values, factor.low, factor.high, out=values)
    with np.errstate(all="ignore"):
        expected = surrogate.evaluate(points)
    order = np.argsort(surrogate.outside(points), kind="stable")
    order = order[np.isfinite(expected[order]).all(axis=1)]
    if not len(order):
        raise ModelError(
            "The surrogate gives no finite result in its range. Check its derived responses."
        )
    return points[order], expected[order]


def _tolerances(
    surrogate: Surrogate,
    program: Program,
    points: np.ndarray,
    expected: np.ndarray,
    precision: Precision,
) -> np.ndarray:
    dtype = np.float32 if precision == "float" else np.float64
    errors = np.abs(program.run(points, dtype)[0] - expected).max(axis=0)
    for response, error in zip(surrogate.responses, errors, strict=True):
        if not np.isfinite(error):
            remedy = "Export it in double." if precision == "float" else "Rescale or refit it."
            raise ModelError(
                f"{response.name!r} is not finite when computed in {precision}. {remedy}"
            )
    floor = DOUBLE_TOLERANCE * np.abs(expected[:TEST_VECTORS]).max(axis=0)
    return rounded(np.maximum(ROUNDING_MARGIN * errors, floor), 2)


def rounded(values: np.ndarray, digits: int) -> np.ndarray:
    """The values to so many significant digits."""
    return np.reshape([float(f"{value:.{digits}g}") for value in values.flat], values.shape)
