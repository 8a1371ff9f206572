"""From a surrogate to its straight-line program."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from doe.expression import NUMPY_OPERATIONS, parse_constraint, parse_expression
from doe.factors import Factor
from surrogates.export.program import Covariances, Layer, Program, Step
from surrogates.models import GaussianProcess, Kriging, Model, Network, Piecewise, Polynomial
from surrogates.models.kriging import Process
from surrogates.surrogate import Surrogate


class Builder:
    """Collects steps, and reuses any that it already has."""

    def __init__(self) -> None:
        self.steps: dict[Step, int] = {}
        self.layers: list[Layer] = []
        self.kernels: list[Covariances] = []
        #: The model's own outputs, before any transform is undone.
        self.fitted: list[int] = []
        #: For `doe.expression.Expression.evaluate`.
        self.algebra = {op: partial(self.op, op) for op in NUMPY_OPERATIONS} | {
            "number": self.number
        }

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
        return self.through(self.op("pack", *values), layers)

    def through(self, vector: int, layers: Sequence[Layer]) -> list[int]:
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
        return Program(
            renumbered, tuple(self.layers), moved(outputs), moved(margins), tuple(self.kernels)
        )


def lower(surrogate: Surrogate) -> Program:
    """The program that computes what `surrogate.evaluate` does, and its constraints' margins."""
    build = Builder()
    named, _ = responses(build, surrogate)
    margins = [parse_constraint(c).evaluate(named, build.algebra) for c in surrogate.constraints]
    return build.finish([named[response.name] for response in surrogate.responses], margins)


def responses(build: Builder, surrogate: Surrogate) -> tuple[dict[str, int], list[int]]:
    """The values of the factors and responses by name, and those of the coded features."""
    named = {f.name: build.add(Step("input", index=i)) for i, f in enumerate(surrogate.factors)}
    model, algebra = surrogate.model, build.algebra
    features = [x for f in surrogate.factors for x in _features(build, f, named[f.name])]
    coded = [build.scale(*each) for each in zip(features, model.centre, model.step, strict=True)]
    build.fitted = _model(build, model, coded)
    fitted = iter(build.fitted)
    for response in surrogate.responses:
        if response.expression:
            named[response.name] = parse_expression(response.expression).evaluate(named, algebra)
        elif response.transform:
            named[response.name] = response.transform.inverse(next(fitted), algebra)
        else:
            named[response.name] = next(fitted)
    return named, coded


def _features(build: Builder, factor: Factor, value: int) -> list[int]:
    if not factor.levels:
        return [build.op("log", value) if factor.scale == "log" else value]

    def indicator(level: int) -> int:
        distance = build.op("abs", build.op("-", value, build.number(level)))
        return build.op("max", build.op("-", build.number(1), distance), build.number(0))

    return [indicator(level) for level in range(1, len(factor.levels))]


def _model(build: Builder, model: Model, coded: list[int]) -> list[int]:
    match model:
        case Polynomial():
            return polynomials(build, coded, model.exponents, model.coefficients)
        case Piecewise():
            return _piecewise(build, coded, model)
        case Network():
            *hidden, last = zip(model.weights, model.biases, strict=True)
            return build.apply(coded, [*(Layer(w, b, "tanh") for w, b in hidden), Layer(*last)])
        case GaussianProcess():
            return [_kernel_sum(build, coded, model, i) for i in range(len(model.mean))]
        case Kriging():
            return _kriging(build, coded, model)


def _kriging(build: Builder, coded: list[int], model: Kriging) -> list[int]:
    trend = model.trend and polynomials(
        build, coded, model.trend.exponents, model.trend.coefficients
    )
    parts = [[value] for value in trend] if trend else [[] for _ in range(model.response_count)]
    for process in model.processes:
        total = Layer(process.weights[:, None], np.array([process.mean]))
        [value] = build.through(covariances(build, coded, process), [total])
        if process.transform:
            value = process.transform.inverse(value, build.algebra)
        parts[process.response].append(build.op("*", value, build.number(process.share)))
    return [build.fold("+", values) for values in parts]


def covariances(build: Builder, coded: list[int], process: Process) -> int:
    """The vector of a point's covariances with each of the process's runs."""
    warped = [_warp(build, z, bend) for z, bend in zip(coded, process.bends, strict=True)]
    positions = [
        build.fold(
            "+", [build.op("*", warped[i], build.number(axis[i])) for i in axis.nonzero()[0]]
        )
        if axis.any()
        else build.number(0)
        for axis in process.axes.T
    ]
    build.kernels.append(Covariances(process.kernel, process.run_positions.T, process.strengths))
    return build.add(Step("kernel", (build.op("pack", *positions),), len(build.kernels) - 1))


def _warp(build: Builder, z: int, bend: float) -> int:
    if not bend:
        return z
    values = {"z": z, "bend": build.number(bend)}
    values["inside"] = parse_expression("min(max(z, -1), 1)").evaluate(values, build.algebra)
    text = "log(1 + bend * inside) / bend + (z - inside) / (1 + bend * inside)"
    return int(parse_expression(text).evaluate(values, build.algebra))


def polynomials(
    build: Builder, coded: list[int], exponents: np.ndarray, coefficients: np.ndarray
) -> list[int]:
    """A value for each column of coefficients."""
    constant = ~exponents.any(axis=1)
    biases = coefficients[constant].sum(axis=0)
    varying = ~constant & coefficients.any(axis=1)
    if not varying.any():
        return [build.number(bias) for bias in biases]
    terms = [build.fold("*", np.repeat(coded, powers).tolist()) for powers in exponents[varying]]
    return build.apply(terms, [Layer(coefficients[varying], biases)])


def _piecewise(build: Builder, coded: list[int], model: Piecewise) -> list[int]:
    gates = zip(model.gate_features, model.gate_thresholds, model.gate_widths, strict=True)
    openings = [_opening(build, coded[feature], at, width) for feature, at, width in gates]

    def weight(sides: np.ndarray) -> int:
        bounds = [(gate, side) for gate, side in zip(openings, sides, strict=True) if side]
        one = build.number(1)
        return build.fold("*", [s if side > 0 else build.op("-", one, s) for s, side in bounds])

    weights = [weight(sides) for sides in model.sides]
    side_by_side = np.hstack(list(model.coefficients))
    values = np.reshape(
        polynomials(build, coded, model.exponents, side_by_side), (len(weights), -1)
    )
    return [
        build.fold("+", [build.op("*", *pair) for pair in zip(weights, regions, strict=True)])
        for regions in values.T.tolist()
    ]


def _opening(build: Builder, coded: int, threshold: float, width: float) -> int:
    across = build.scale(coded, threshold - width / 2, width)
    u = build.op("min", build.op("max", across, build.number(0)), build.number(1))
    return build.fold("*", [u, u, build.op("-", build.number(3), build.op("+", u, u))])


def _kernel_sum(build: Builder, coded: list[int], model: GaussianProcess, response: int) -> int:
    """As -|z - p|²/2 = z·p - |z|²/2 - |p|²/2, the kernels are one layer over z and |z|²."""
    scales = model.length_scales[response]
    points = model.points / scales
    z = [build.op("*", x, build.number(1 / scale)) for x, scale in zip(coded, scales, strict=True)]
    square = build.fold("+", [build.op("*", x, x) for x in z])
    weights = np.vstack([points.T, np.full(len(points), -0.5)])
    kernels = Layer(weights, -0.5 * (points**2).sum(axis=1), "exp")
    total = Layer(model.weights[:, [response]], model.mean[[response]])
    return build.apply([*z, square], [kernels, total])[0]
