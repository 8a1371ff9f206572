"""A workbook with input cells and live formulas.

"Model" is for the user. "Steps" has a row for each value of the program, with a column for the
user's inputs and one for each test vector. "Tables" holds the constants.
"""

from collections.abc import Sequence
from datetime import datetime
from io import BytesIO
from typing import Any
from zipfile import ZipFile

import numpy as np
from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.worksheet import Worksheet
from openpyxl.writer.excel import ExcelWriter

from surrogates.errors import ModelError
from surrogates.export.archive import zipped
from surrogates.export.datasheet import Datasheet, Port, Status, wrap
from surrogates.export.program import Covariances, Layer, Program
from surrogates.export.source import ARITHMETIC, digits
from surrogates.export.text import printable

MAX_COLUMNS = 16384  # Excel's
_OPERATIONS = ARITHMETIC | {
    "^": "POWER({},{})",
    "abs": "ABS({})",
    "exp": "EXP({})",
    "log": "LN({})",
    "sqrt": "SQRT({})",
    "min": "MIN({},{})",
    "max": "MAX({},{})",
}
_ACTIVATIONS = {"none": "{}", "tanh": "TANH({})", "exp": "EXP(MAX({},-700))"}
_CORRELATIONS = {
    "cauchy": "1/(1+{0}^2)",
    "gaussian": "EXP(-MIN({0}^2,700))",
    "matern": "(1+ABS({0}))*EXP(-MIN(ABS({0}),700))",
}
_STATUS_WORDS = '"ok","input clamped","constraint broken","clamped; constraint broken","invalid"'
_BOLD = Font(name="Calibri", size=11, bold=True)
_EDITABLE = PatternFill("solid", fgColor="FFF2CC")


class _Formula(str):
    """A formula of ours, without its = sign. Any other string is stored as text."""


def _append(sheet: Worksheet, values: Sequence[Any], *, bold: bool = False) -> int:
    """Add a row, and return its number."""
    cells = [Cell(sheet) for _ in range(max(1, len(values)))]
    sheet.append(cells)
    for cell, value in zip(cells, values, strict=False):
        if isinstance(value, _Formula):
            cell.value = f"={value}"
        elif isinstance(value, str):
            cell.value = printable(value)
            cell.data_type, cell.quotePrefix = "s", True
        else:
            cell.value = value
        if bold:
            cell.font = _BOLD
    return cells[0].row


class _Steps:
    """The sheet of steps. In its formulas, @ stands for each column's own letter."""

    def __init__(self, sheet: Worksheet, tests: int) -> None:
        self.sheet = sheet
        self.letters = [get_column_letter(2 + i) for i in range(1 + tests)]
        _append(sheet, ["Step", "Your inputs", *(f"Test {i + 1}" for i in range(tests))], bold=True)
        sheet.column_dimensions["A"].width = 40
        sheet.freeze_panes = "B2"

    def values(self, label: str, values: Sequence[Any]) -> str:
        return f"@{_append(self.sheet, [label, *values])}"

    def formula(self, label: str, text: str) -> str:
        return self.values(label, [_Formula(text.replace("@", each)) for each in self.letters])


def render(sheet: Datasheet) -> bytes:
    """The workbook's bytes."""
    if any(len(layer.biases) > MAX_COLUMNS for layer in sheet.program.layers):
        raise ModelError("The model is too wide for a worksheet. Export it to python, c or onnx.")
    book = Workbook()
    front = book.active
    front.title = "Model"
    steps = _Steps(book.create_sheet("Steps"), len(sheet.test_inputs))
    tables = book.create_sheet("Tables")

    _append(front, ["Input", "Value", "Unit", "Range"], bold=True)
    given = [
        steps.values(port.name, [_input_cell(front, tables, port, tests[0]), *tests])
        for port, tests in zip(sheet.inputs, sheet.test_inputs.T.tolist(), strict=True)
    ]
    outputs, status = _calculation(steps, tables, sheet, given)

    def live(cell: str) -> str:
        return f"Steps!{cell.replace('@', 'B')}"

    _append(front, [])
    _append(front, ["Output", "Value", "Unit", "Error"], bold=True)
    for port, cell in zip(sheet.outputs, outputs, strict=True):
        error = port.description.removeprefix(f"{port.unit}; ")
        _append(front, [port.name, _Formula(live(cell)), port.unit, error])
    _append(front, [])
    _append(front, ["Status", _Formula(f"CHOOSE(1+{live(status)},{_STATUS_WORDS})")], bold=True)
    _append(front, ["Self-test", _self_test(steps, sheet, outputs)], bold=True)
    for line in ("", *(f"Constraint: {text}" for text in sheet.constraints), *sheet.origin):
        for part in wrap(printable(line)):
            _append(front, [part or None])
    for letter, width in zip("ABCD", (36, 24, 10, 56), strict=True):
        front.column_dimensions[letter].width = width
    for cell in front["B"]:
        cell.alignment = Alignment(horizontal="center")
    return _saved(book)


def _input_cell(front: Worksheet, tables: Worksheet, port: Port, start: float) -> _Formula:
    """Add a cell for the user to fill. The formula reads it as a number, or as #N/A."""
    shown: list[Any]
    if port.levels:
        shown = [port.name, port.levels[int(start)], port.unit, ", ".join(port.levels)]
    else:
        shown = [port.name, start, port.unit, f"{port.low:.10g} to {port.high:.10g}"]
    row = _append(front, shown)
    front.cell(row, 2).fill = _EDITABLE
    cell = f"Model!B{row}"
    if not port.levels:
        return _Formula(f"IF(ISNUMBER({cell}),{cell},NA())")
    front.cell(row, 2).number_format = "@"  # a level such as 01 or =A1 stays text when typed
    names = _append(tables, port.levels)
    numbers = _append(tables, range(1, len(port.levels) + 1))
    last = get_column_letter(len(port.levels))
    choices, positions = (f"Tables!$A${i}:${last}${i}" for i in (names, numbers))
    front.add_data_validation(DataValidation("list", formula1=choices, sqref=f"B{row}"))
    # MATCH would ignore case, and read * and ? as wildcards.
    return _Formula(f"SUMPRODUCT(EXACT({cell},{choices})*{positions})-1")


def _calculation(
    steps: _Steps, tables: Worksheet, sheet: Datasheet, given: list[str]
) -> tuple[list[str], str]:
    """Add the guards and the program. Returns the cells of the outputs and of the status."""
    x = []
    for port, cell in zip(sheet.inputs, given, strict=True):
        clamped = f"MAX({digits(port.low)},MIN({cell},{digits(port.high)}))"
        checked = f"IF({cell}=INT({clamped}),{cell},NA())" if port.levels else clamped
        x.append(steps.formula(f"{port.name}, within its range", checked))
    values = _program(steps, tables, sheet.program, x)
    results = [values[i] for i in sheet.program.outputs + sheet.program.margins]
    cells = [steps.formula("result", value) for value in results]
    outputs, margins = cells[: len(sheet.outputs)], cells[len(sheet.outputs) :]
    moved = f"SUMPRODUCT(ABS({given[0]}:{given[-1]}-{x[0]}:{x[-1]}))>0"
    flags = f"IF({moved},{Status.CLAMPED.value},0)"
    if margins:
        flags += f"+IF(MIN({margins[0]}:{margins[-1]})<0,{Status.INFEASIBLE.value},0)"
    faulty = f"ISERROR(SUM({x[0]}:{x[-1]},{cells[0]}:{cells[-1]}))"
    status = steps.formula("status", f"IF({faulty},{Status.INVALID.value},{flags})")
    return [
        steps.formula(port.name, f"IF({status}={Status.INVALID.value},NA(),{cell})")
        for port, cell in zip(sheet.outputs, outputs, strict=True)
    ], status


def _program(steps: _Steps, tables: Worksheet, program: Program, x: list[str]) -> list[Any]:
    """How formulas refer to each value: a cell or a number, or a list of cells for a vector."""
    values: list[Any] = []
    for i, step in enumerate(program.steps):
        args = [values[arg] for arg in step.args]
        match step.op:
            case "input":
                values.append(x[step.index])
            case "number":
                values.append(f"({digits(step.value)})" if step.value < 0 else digits(step.value))
            case "item":
                values.append(args[0][step.index])
            case "pack":
                values.append([steps.formula(f"v{i}[{j}]", arg) for j, arg in enumerate(args)])
            case "layer":
                sums = _layer(tables, program.layers[step.index], f"{args[0][0]}:{args[0][-1]}")
                values.append([steps.formula(f"v{i}[{j}]", text) for j, text in enumerate(sums)])
            case "kernel":
                texts = _kernel(tables, program.kernels[step.index], args[0])
                values.append([steps.formula(f"v{i}[{j}]", text) for j, text in enumerate(texts)])
            case _:
                values.append(steps.formula(f"v{i}", _OPERATIONS[step.op].format(*args)))
    return values


def _layer(tables: Worksheet, layer: Layer, vector: str) -> list[str]:
    """Store the layer's constants, and return a formula for each of its outputs."""
    _append(tables, ["A layer's biases, then its weights"], bold=True)
    biases = _append(tables, layer.biases.tolist())
    rows = [_append(tables, weights) for weights in layer.weights.tolist()]
    sums = (
        f"Tables!${c}${biases}+SUMPRODUCT({vector},Tables!${c}${rows[0]}:${c}${rows[-1]})"
        for c in map(get_column_letter, range(1, len(layer.biases) + 1))
    )
    return [_ACTIVATIONS[layer.activation].format(total) for total in sums]


def _kernel(tables: Worksheet, kernel: Covariances, vector: list[str]) -> list[str]:
    """Store the kernel's constants, and return a formula for the covariance with each run."""
    _append(tables, ["A kernel's strengths in the first column, and its runs"], bold=True)
    rows = [_append(tables, row) for row in np.c_[kernel.strengths, kernel.points].tolist()]
    form = _CORRELATIONS[kernel.form]

    def term(cell: str, row: int, column: str) -> str:
        near = form.format(f"({cell}-Tables!${column}${row})")
        return f"(1+Tables!$A${row}*({near}-1))"

    return [
        "*".join(term(cell, row, column) for cell, row in zip(vector, rows, strict=True))
        for column in map(get_column_letter, range(2, kernel.points.shape[1] + 2))
    ]


def _self_test(steps: _Steps, sheet: Datasheet, outputs: list[str]) -> _Formula:
    def tests(cell: str) -> str:
        return f"{cell.replace('@', 'C')}:{cell.replace('@', steps.letters[-1])}"

    expected = [
        steps.values(f"{port.name}, expected", [None, *values])
        for port, values in zip(sheet.outputs, sheet.test_outputs.T.tolist(), strict=True)
    ]
    counts = [
        f"SUMPRODUCT(--(ABS({tests(got)}-{tests(wanted)})>{digits(tolerance)}))"
        for got, wanted, tolerance in zip(outputs, expected, sheet.tolerances, strict=True)
    ]
    rows = [steps.values("failed tests", [_Formula(count)])[1:] for count in counts]
    return _Formula(f'IF(IFERROR(SUM(Steps!B{rows[0]}:B{rows[-1]}),1)=0,"passed","FAILED")')


def _saved(book: Workbook) -> bytes:
    """The bytes, without the time of day that `Workbook.save` would put in them."""
    book.properties.creator = "rotasurf"
    book.properties.created = book.properties.modified = datetime(1980, 1, 1)
    buffer = BytesIO()
    ExcelWriter(book, ZipFile(buffer, "w")).save()
    with ZipFile(buffer) as archive:
        return zipped({name: archive.read(name) for name in archive.namelist()})
