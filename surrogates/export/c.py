"""C99 with no heap and no mutable globals: a header, the model, and its self-test."""

from collections.abc import Iterable

from surrogates.export.datasheet import Datasheet
from surrogates.export.program import CORRELATIONS, Covariances, Layer
from surrogates.export.source import ARITHMETIC, assignments, digits, fill, listed, operands
from surrogates.export.text import identifiers

_MATH = {
    "^": "pow{f}({}, {})",
    "abs": "fabs{f}({})",
    "exp": "exp{f}({})",
    "log": "log{f}({})",
    "sqrt": "sqrt{f}({})",
    "min": "smaller({}, {})",
    "max": "larger({}, {})",
    "tanh": "hyperbolic_tangent({})",
}
_OPERATIONS = ARITHMETIC | _MATH
_NARROW = 8  # columns
_ROWS_A_PASS = 4


def render(sheet: Datasheet) -> dict[str, str]:
    """Each file's content, by name."""
    program = sheet.program
    suffix = "f" if sheet.precision == "float" else ""

    def literal(value: float) -> str:
        return digits(value, sheet.precision) + suffix

    def numbers(values: Iterable[float]) -> str:
        return f"{{{listed(map(literal, values), 5)}}}"

    names = operands(program, literal)
    body = []
    for name, step, args in assignments(program, names):
        if step.op == "pack":
            body.append(f"const real {name}[{len(args)}] = {{{listed(args, 8)}}};")
        elif step.op == "layer":
            body += _layer(name, args[0], step.index, program.layers[step.index], suffix)
        elif step.op == "kernel":
            body += _kernel(name, args[0], step.index, program.kernels[step.index], suffix)
        else:
            body.append(f"const real {name} = {_OPERATIONS[step.op].format(*args, f=suffix)};")
    values = {
        "sheet": sheet,
        "name": sheet.name,
        "NAME": sheet.name.upper(),
        "f": suffix,
        "body": body,
        "names": names,
        "numbers": numbers,
        "levels": _levels(sheet),
        "used": {s.op for s in program.steps} | {layer.activation for layer in program.layers},
    }
    return {
        sheet.name + ending: fill(f"model{ending}.jinja", **values)
        for ending in (".h", ".c", "_test.c")
    }


def _layer(name: str, vector: str, index: int, layer: Layer, suffix: str) -> list[str]:
    """Loops with constant bounds and unit stride, which compilers turn into vector code."""
    rows, columns = layer.weights.shape
    each = f"for (int j = 0; j < {columns}; j++) {name}[j]"

    def product(row: str, column: object) -> str:
        return f"weights_{index}[{row}][{column}] * {vector}[{row}]"

    if columns <= _NARROW:  # constant indices let the sums stay in registers
        biases = listed((f"biases_{index}[{j}]" for j in range(columns)), 8)
        lines = [
            f"real {name}[{columns}] = {{{biases}}};",
            f"for (int i = 0; i < {rows}; i++) {{",
            *(f"    {name}[{j}] += {product('i', j)};" for j in range(columns)),
            "}",
        ]
    else:  # several rows a pass, so that the sums go to memory less often
        lines = [f"real {name}[{columns}];", f"{each} = biases_{index}[j];"]
        if whole := rows - rows % _ROWS_A_PASS:
            offsets = ["i", *(f"i + {k}" for k in range(1, _ROWS_A_PASS))]
            products = "".join(f"\n            + {product(row, 'j')}" for row in offsets)
            lines += [
                f"for (int i = 0; i < {whole}; i += {_ROWS_A_PASS})",
                f"    {each} = {name}[j]{products};",
            ]
        if whole < rows:
            lines += [
                f"for (int i = {whole}; i < {rows}; i++)",
                f"    {each} += {product('i', 'j')};",
            ]
    if layer.activation != "none":
        lines.append(f"{each} = {_MATH[layer.activation].format(f'{name}[j]', f=suffix)};")
    return lines


def _kernel(name: str, vector: str, index: int, kernel: Covariances, suffix: str) -> list[str]:
    axes, runs = kernel.points.shape
    near = CORRELATIONS[kernel.form].format(one=1, r="r", exp=f"exp{suffix}", abs=f"fabs{suffix}")
    return [
        f"real {name}[{runs}];",
        f"for (int j = 0; j < {runs}; j++) {name}[j] = 1;",
        f"for (int i = 0; i < {axes}; i++)",
        f"    for (int j = 0; j < {runs}; j++) {{",
        f"        const real r = {vector}[i] - points_{index}[i][j];",
        f"        {name}[j] *= 1 + strengths_{index}[i] * ({near} - 1);",
        "    }",
    ]


def _levels(sheet: Datasheet) -> list[tuple[str, int]]:
    """An identifier and a number for each level of each categorical input."""
    levels = [
        (f"{port.identifier}_{level}", i)
        for port in sheet.inputs
        for i, level in enumerate(port.levels)
    ]
    safe = identifiers([text for text, _ in levels])
    return [(identifier, i) for identifier, (_, i) in zip(safe, levels, strict=True)]
