"""IEC 61131-3 Structured Text: function blocks for the model, its inverse and its self-test."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from surrogates.export.datasheet import Datasheet
from surrogates.export.program import CORRELATIONS, Covariances, Layer, Step
from surrogates.export.source import ARITHMETIC, assignments, digits, fill, listed, operands

_OPERATIONS = ARITHMETIC | {
    "^": "EXPT({}, {})",
    "abs": "ABS({})",
    "exp": "EXP({})",
    "log": "LN({})",
    "sqrt": "SQRT({})",
    "min": "MIN({}, {})",
    "max": "MAX({}, {})",
}
# Many PLCs stop the task on an arithmetic fault, so the block gives up just before one.
_FAULTS = {
    "/": "{1} = 0.0",
    "log": "{0} <= 0.0",
    "sqrt": "{0} < 0.0",
    "exp": "{0} > {largest_exponent}",
    "^": "(({0} = 0.0) AND ({1} < 0.0))",
}
_ACTIVATIONS = {
    "none": "total",
    "tanh": "1.0 - 2.0 / (EXP(2.0 * LIMIT(-20.0, total, 20.0)) + 1.0)",  # TANH is not standard
    "exp": "EXP(total)",
}
# For each precision: the type, and nearly the logarithm of its largest number.
_TYPES = {"double": ("LREAL", "709.0"), "float": ("REAL", "88.0")}
_LARGEST = "3.0E+38"  # matiec reads even an LREAL's literal as a REAL
_ONE_PASS = re.compile(r"^( *)FOR (\w) := 0 TO 0 DO\n(.*?)^\1END_FOR;\n", re.M | re.S)


def render(sheet: Datasheet) -> str:
    """The blocks' source."""
    program = sheet.program
    real, largest_exponent = _TYPES[sheet.precision]

    def literal(value: float) -> str:
        return digits(value, sheet.precision).upper()

    def table(values: Iterable[Any]) -> str:
        flat = np.ravel(list(values))
        return f"{_array(len(flat), real)} := [{listed(map(literal, flat), 8)}]"

    names = operands(program, literal)
    scalars, vectors, body = [], {}, []
    for name, step, args in assignments(program, names):
        if step.op == "pack":
            vectors[name] = _array(len(args), real)
            body += [f"{name}[{i}] := {arg};" for i, arg in enumerate(args)]
        elif step.op == "layer":
            layer = program.layers[step.index]
            vectors[name] = _array(len(layer.biases), real)
            body += _layer(name, args[0], step.index, layer)
        elif step.op == "kernel":
            kernel = program.kernels[step.index]
            vectors[name] = _array(kernel.points.shape[1], real)
            body += _kernel(name, args[0], step.index, kernel)
        else:
            scalars.append(name)
            if fault := _fault(step, program.steps):
                fault = fault.format(*args, largest_exponent=largest_exponent)
                body.append(f"IF {fault} THEN RETURN; END_IF;")
            if step.op == "^":  # matiec would round a literal given to EXPT to a REAL
                body += f"{name} := {args[0]};", f"total := {args[1]};"
                args = [name, "total"]
            body.append(f"{name} := {_OPERATIONS[step.op].format(*args)};")
    source = fill(
        "blocks.st.jinja",
        sheet=sheet,
        name=sheet.name,
        real=real,
        largest=_LARGEST,
        input_array=_array(len(sheet.inputs), real),
        output_array=_array(len(sheet.outputs), real),
        scalars=scalars,
        vectors=vectors,
        body=body,
        names=names,
        table=table,
    )
    return _without_single_passes(source)


def _without_single_passes(source: str) -> str:
    """matiec never enters a loop from 0 to 0, so such a loop is written as its body."""

    def body(loop: re.Match[str]) -> str:
        lines = _without_single_passes(re.sub("(?m)^    ", "", loop[3]))
        return f"{loop[1]}{loop[2]} := 0;\n{lines}"

    return _ONE_PASS.sub(body, source)


def _array(length: int, real: str) -> str:
    return f"ARRAY[0..{length - 1}] OF {real}"


def _fault(step: Step, steps: tuple[Step, ...]) -> str:
    """When the step would fault, if ever. A negative base needs a constant, whole exponent."""
    last = steps[step.args[-1]]
    if step.op == "/" and last.op == "number" and last.value:
        return ""
    if step.op == "^" and not (last.op == "number" and last.value.is_integer()):
        return _FAULTS["^"] + " OR ({0} < 0.0)"
    return _FAULTS.get(step.op, "")


def _layer(name: str, vector: str, index: int, layer: Layer) -> list[str]:
    rows, columns = layer.weights.shape
    return [
        f"FOR j := 0 TO {columns - 1} DO",
        f"    total := biases_{index}[j];",
        f"    FOR i := 0 TO {rows - 1} DO",
        f"        total := total + weights_{index}[{columns} * i + j] * {vector}[i];",
        "    END_FOR;",
        f"    {name}[j] := {_ACTIVATIONS[layer.activation]};",
        "END_FOR;",
    ]


def _kernel(name: str, vector: str, index: int, kernel: Covariances) -> list[str]:
    axes, runs = kernel.points.shape
    near = CORRELATIONS[kernel.form].format(one="1.0", r="total", exp="EXP", abs="ABS")
    return [
        f"FOR j := 0 TO {runs - 1} DO",
        f"    {name}[j] := 1.0;",
        f"    FOR i := 0 TO {axes - 1} DO",
        f"        total := {vector}[i] - points_{index}[{runs} * i + j];",
        f"        {name}[j] := {name}[j] * (1.0 + strengths_{index}[i] * ({near} - 1.0));",
        "    END_FOR;",
        "END_FOR;",
    ]
