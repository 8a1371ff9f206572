"""A surrogate as one straight-line program: no branch, and no loop of unknown length.

Step i computes value i from earlier values, its `args`:

    input                      factor `index`, in natural units; a level is its index
    number                     the constant `value`
    + - * / ^ min max          of two numbers
    negate abs exp log sqrt    of one number
    pack                       a vector of its arguments
    layer                      the vector activation(vector @ weights + biases), from layer `index`
    item                       element `index` of a vector
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from doe.expression import NUMPY_OPERATIONS, parse_constraint, parse_expression
from doe.factors import Factor
from surrogates.models import GaussianProcess, Model, Network, Piecewise, Polynomial
from surrogates.surrogate import Surrogate

Activation = Literal["none", "tanh", "exp"]


@dataclass(frozen=True, eq=False)
class Layer:
    """Constant tables: `weights` is inputs × outputs."""

    weights: np.ndarray
    biases: np.ndarray
    activation: Activation = "none"


@dataclass(frozen=True)
class Step:
    """One instruction. The module's docstring says which fields each `op` reads."""

    op: str
    args: tuple[int, ...] = ()
    index: int = 0
    value: float = 0.0


@dataclass(frozen=True)
class Program:
    """`steps`, the `layers` that they index, and which values are results.

    `outputs` holds a value a response. `margins` holds one a constraint, negative where broken.
    """

    steps: tuple[Step, ...]
    layers: tuple[Layer, ...]
    outputs: tuple[int, ...]
    margins: tuple[int, ...]

    def to_data(self) -> dict[str, Any]:
        """Plain data for JSON, with each layer's tables inside its step."""

        def fields(step: Step) -> dict[str, Any]:
            if step.op == "layer":
                layer = self.layers[step.index]
                tables = {"weights": layer.weights.tolist(), "biases": layer.biases.tolist()}
                return {**tables, "activation": layer.activation}
            if step.op == "number":
                return {"value": step.value}
            return {"index": step.index} if step.op in ("input", "item") else {}

        steps = [{"op": step.op, "args": list(step.args), **fields(step)} for step in self.steps]
        return {"steps": steps, "outputs": list(self.outputs), "margins": list(self.margins)}

    def run(self, numbers: np.ndarray, dtype: type = np.float64) -> tuple[np.ndarray, np.ndarray]:
        """Rows × outputs and rows × margins, rounding to `dtype` wherever printed code does."""
        values: list[np.ndarray] = []
        with np.errstate(all="ignore"):
            for step in self.steps:
                # Working in double and rounding after gives the same bits on every processor.
                args = [values[arg].astype(float) for arg in step.args]
                values.append(self._run_step(step, args, numbers, dtype).astype(dtype))
        results = np.array([values[i] for i in self.outputs + self.margins], dtype=float).T
        return results[:, : len(self.outputs)], results[:, len(self.outputs) :]

    def _run_step(
        self, step: Step, args: list[np.ndarray], numbers: np.ndarray, dtype: type
    ) -> np.ndarray:
        match step.op:
            case "input":
                return numbers[:, step.index]
            case "number":
                return np.full(len(numbers), step.value)
            case "pack":
                return np.array(args)
            case "item":
                return args[0][step.index]
            case "layer":
                return _run_layer(self.layers[step.index], args[0].astype(dtype))
        return NUMPY_OPERATIONS[step.op](*args)


def _run_layer(layer: Layer, vector: np.ndarray) -> np.ndarray:
    dtype = vector.dtype
    total = layer.biases.astype(dtype)[:, None]
    for weights, element in zip(layer.weights.astype(dtype), vector, strict=True):
        total = total + weights[:, None] * element
    if layer.activation == "tanh":  # in the form that C and Structured Text use
        return 1 - 2 / (np.exp(2 * total.astype(float)).astype(dtype) + 1)
    return np.exp(total.astype(float)) if layer.activation == "exp" else total


class _Builder:
    """Collects steps, and reuses any that it already has."""

    def __init__(self) -> None:
        self.steps: dict[Step, int] = {}
        self.layers: list[Layer] = []

    def add(self, step: Step) -> int:
        return self.steps.setdefault(step, len(self.steps))

    def op(self, op: str, *args: int) -> int:
        return self.add(Step(op, args))

    def number(self, value: float) -> int:
        return self.add(Step("number", value=float(value)))

    def fold(self, op: str, values: Sequence[int]) -> int:
        """The sum or product of the values."""
        if not values:
            return self.number(op == "*")
        result = values[0]
        for value in values[1:]:
            result = self.op(op, result, value)
        return result

    def scale(self, value: int, centre: float, step: float) -> int:
        shifted = self.op("-", value, self.number(centre))
        return self.op("*", shifted, self.number(1 / step))

    def apply(self, values: Sequence[int], layers: Sequence[Layer]) -> list[int]:
        """The values, sent through the layers in turn."""
        vector = self.op("pack", *values)
        for layer in layers:
            vector = self.add(Step("layer", (vector,), len(self.layers)))
            self.layers.append(layer)
        return [self.add(Step("item", (vector,), i)) for i in range(len(layers[-1].biases))]

    def finish(self, outputs: Sequence[int], margins: Sequence[int]) -> Program:
        """The program, less the steps that no result needs."""
        steps = list(self.steps)
        needed = {*outputs, *margins}
        for i in reversed(range(len(steps))):
            if i in needed:
                needed.update(steps[i].args)
        position = {old: new for new, old in enumerate(sorted(needed))}

        def moved(values: Sequence[int]) -> tuple[int, ...]:
            return tuple(position[value] for value in values)

        kept = (steps[i] for i in position)
        renumbered = tuple(Step(s.op, moved(s.args), s.index, s.value) for s in kept)
        return Program(renumbered, tuple(self.layers), moved(outputs), moved(margins))


def lower(surrogate: Surrogate) -> Program:
    """The program that computes what `surrogate.evaluate` does, and its constraints' margins."""
    build = _Builder()
    named = {f.name: build.add(Step("input", index=i)) for i, f in enumerate(surrogate.factors)}
    algebra = {op: partial(build.op, op) for op in NUMPY_OPERATIONS} | {"number": build.number}
    model = surrogate.model
    features = [x for f in surrogate.factors for x in _features(build, f, named[f.name])]
    coded = [build.scale(*each) for each in zip(features, model.centre, model.step, strict=True)]
    fitted = iter(_model(build, model, coded))
    margins = [parse_constraint(text).evaluate(named, algebra) for text in surrogate.constraints]
    for response in surrogate.responses:
        if response.expression:
            named[response.name] = parse_expression(response.expression).evaluate(named, algebra)
        elif response.transform:
            named[response.name] = response.transform.inverse(next(fitted), algebra)
        else:
            named[response.name] = next(fitted)
    return build.finish([named[response.name] for response in surrogate.responses], margins)


def _features(build: _Builder, factor: Factor, value: int) -> list[int]:
    if not factor.levels:
        return [build.op("log", value) if factor.scale == "log" else value]

    def indicator(level: int) -> int:
        distance = build.op("abs", build.op("-", value, build.number(level)))
        return build.op("max", build.op("-", build.number(1), distance), build.number(0))

    return [indicator(level) for level in range(1, len(factor.levels))]


def _model(build: _Builder, model: Model, coded: list[int]) -> list[int]:
    match model:
        case Polynomial():
            return _polynomials(build, coded, model.exponents, model.coefficients)
        case Piecewise():
            return _piecewise(build, coded, model)
        case Network():
            *hidden, last = zip(model.weights, model.biases, strict=True)
            return build.apply(coded, [*(Layer(w, b, "tanh") for w, b in hidden), Layer(*last)])
        case GaussianProcess():
            return [_kernel_sum(build, coded, model, i) for i in range(len(model.mean))]


def _polynomials(
    build: _Builder, coded: list[int], exponents: np.ndarray, coefficients: np.ndarray
) -> list[int]:
    """A value for each column of coefficients."""
    constant = ~exponents.any(axis=1)
    biases = coefficients[constant].sum(axis=0)
    varying = ~constant & coefficients.any(axis=1)
    if not varying.any():
        return [build.number(bias) for bias in biases]
    terms = [build.fold("*", np.repeat(coded, powers).tolist()) for powers in exponents[varying]]
    return build.apply(terms, [Layer(coefficients[varying], biases)])


def _piecewise(build: _Builder, coded: list[int], model: Piecewise) -> list[int]:
    gates = zip(model.gate_features, model.gate_thresholds, model.gate_widths, strict=True)
    openings = [_opening(build, coded[feature], at, width) for feature, at, width in gates]

    def weight(sides: np.ndarray) -> int:
        bounds = [(gate, side) for gate, side in zip(openings, sides, strict=True) if side]
        one = build.number(1)
        return build.fold("*", [s if side > 0 else build.op("-", one, s) for s, side in bounds])

    weights = [weight(sides) for sides in model.sides]
    side_by_side = np.hstack(list(model.coefficients))
    values = np.reshape(
        _polynomials(build, coded, model.exponents, side_by_side), (len(weights), -1)
    )
    return [
        build.fold("+", [build.op("*", *pair) for pair in zip(weights, regions, strict=True)])
        for regions in values.T.tolist()
    ]


def _opening(build: _Builder, coded: int, threshold: float, width: float) -> int:
    across = build.scale(coded, threshold - width / 2, width)
    u = build.op("min", build.op("max", across, build.number(0)), build.number(1))
    return build.fold("*", [u, u, build.op("-", build.number(3), build.op("+", u, u))])


def _kernel_sum(build: _Builder, coded: list[int], model: GaussianProcess, response: int) -> int:
    """As -|z - p|²/2 = z·p - |z|²/2 - |p|²/2, the kernels are one layer over z and |z|²."""
    scales = model.length_scales[response]
    points = model.points / scales
    z = [build.op("*", x, build.number(1 / scale)) for x, scale in zip(coded, scales, strict=True)]
    square = build.fold("+", [build.op("*", x, x) for x in z])
    weights = np.vstack([points.T, np.full(len(points), -0.5)])
    kernels = Layer(weights, -0.5 * (points**2).sum(axis=1), "exp")
    total = Layer(model.weights[:, [response]], model.mean[[response]])
    return build.apply([*z, square], [kernels, total])[0]
