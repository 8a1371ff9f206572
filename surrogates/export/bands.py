"""A program that gives each response with the limits of `Surrogate.intervals`."""

import numpy as np

from doe.expression import parse_constraint, parse_expression
from surrogates.export.lowering import Builder, covariances, polynomials, responses
from surrogates.export.program import Layer, Program
from surrogates.models import Kriging, Polynomial
from surrogates.models.kriging import Process
from surrogates.surrogate import Response, Surrogate

_MOST_NUMBERS = 100_000  # in the tables of all processes; with more, the band has an even width


def lower_with_limits(surrogate: Surrogate, level: float) -> Program:
    """Outputs: the responses, their low limits, then their high ones. Unknown ones equal them."""
    build = Builder()
    named, coded = responses(build, surrogate)
    pairs = [_limits(build, surrogate, r, named[r.name], coded, level) for r in surrogate.responses]
    margins = [parse_constraint(c).evaluate(named, build.algebra) for c in surrogate.constraints]
    values = [named[name] for name in surrogate.response_names]
    return build.finish([*values, *(pair[side] for side in (0, 1) for pair in pairs)], margins)


def _limits(
    build: Builder,
    surrogate: Surrogate,
    response: Response,
    value: int,
    coded: list[int],
    level: float,
) -> list[int]:
    model, uncertainty = surrogate.model, surrogate.uncertainty.get(response.name)
    if (
        isinstance(model, Kriging)
        and sum(len(p.points) ** 2 for p in model.processes) > _MOST_NUMBERS
    ):
        uncertainty = None
    if not uncertainty:
        errors = surrogate.validation.get(response.name)
        reach = build.number(errors.bound(level) if errors else 0)
        return [build.op(side, value, reach) for side in "-+"]
    column, variance = surrogate.fitted_responses.index(response), build.number(1)
    if isinstance(model, Kriging) and model.of(column):
        variance = build.op("sqrt", _blend_variance(build, coded, model.of(column)))
    elif isinstance(model, Polynomial) and uncertainty.covariance:
        sizes, axes = np.linalg.eigh(uncertainty.covariance)
        root = axes * np.sqrt(np.maximum(sizes, 0))
        variance = build.op(
            "+", variance, _squares(build, polynomials(build, coded, model.exponents, root))
        )
    reach = build.op("*", build.op("sqrt", variance), build.number(uncertainty.factor(level)))
    if not response.transform:
        return [build.op(side, value, reach) for side in "-+"]
    centre = build.fitted[column]
    ends = [
        response.transform.inverse(build.op(side, centre, reach), build.algebra) for side in "-+"
    ]
    return [build.op(extreme, *ends) for extreme in ("min", "max")]


def _blend_variance(build: Builder, coded: list[int], processes: list[Process]) -> int:
    """As `Kriging.deviation`, squared."""
    values, variances = [], []
    for process in processes:
        tables = np.column_stack([process.weights, process.whitening])
        layer = Layer(tables, np.r_[process.mean, np.zeros(len(tables))])
        value, *explained = build.through(covariances(build, coded, process), [layer])
        known = {"explained": _squares(build, explained), "stretch": build.number(1)}
        if transform := process.transform:  # a logarithm, whose slope is the distance from its end
            value = transform.inverse(value, build.algebra)
            known["stretch"] = build.op("-", value, build.number(transform.low))
        known |= {"scale": build.number(process.variance), "noise": build.number(process.noise)}
        text = "scale * (max(1 - explained, 0) + noise) * stretch * stretch"
        values.append(value)
        variances.append(parse_expression(text).evaluate(known, build.algebra))

    def average(items: list[int]) -> int:
        shares = np.array([[process.share] for process in processes])
        return build.apply(items, [Layer(shares / shares.sum(), np.zeros(1))])[0]

    mean = average(values)
    dissents = [_squares(build, [build.op("-", value, mean)]) for value in values]
    return average([build.op("+", *pair) for pair in zip(variances, dissents, strict=True)])


def _squares(build: Builder, values: list[int]) -> int:
    return build.fold("+", [build.op("*", value, value) for value in values])
