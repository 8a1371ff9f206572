"""An ONNX graph from `inputs` (rows × inputs) to `outputs` (rows × outputs) and `status` (rows)."""

import json
from dataclasses import asdict
from typing import Any

import numpy as np
from onnx import NodeProto, TensorProto, helper, numpy_helper

from surrogates.export.datasheet import Datasheet, Status
from surrogates.export.program import Covariances, Program

OPSET, IR_VERSION = 17, 8  # ONNX 1.12: old enough for the runtimes on small devices
_OPERATIONS = {
    "+": "Add",
    "-": "Sub",
    "*": "Mul",
    "/": "Div",
    "^": "Pow",
    "negate": "Neg",
    "abs": "Abs",
    "exp": "Exp",
    "log": "Log",
    "sqrt": "Sqrt",
    "min": "Min",
    "max": "Max",
    "tanh": "Tanh",
}


class _Graph:
    """Collects nodes and constants, and names them."""

    def __init__(self, real: type) -> None:
        self.real = real
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []

    def node(self, op: str, *inputs: str, name: str = "", **attributes: Any) -> str:
        name = name or f"v{len(self.nodes)}"
        self.nodes.append(helper.make_node(op, inputs, [name], **attributes))
        return name

    def constant(self, value: Any, dtype: type | None = None) -> str:
        array: np.ndarray = np.asarray(value, dtype or self.real)
        self.constants.append(numpy_helper.from_array(array, f"c{len(self.constants)}"))
        return self.constants[-1].name

    def column(self, matrix: str, index: int) -> str:
        return self.node("Gather", matrix, self.constant([index], np.int64), axis=1)

    def any_in_row(self, conditions: str) -> str:
        ones = self.node("Cast", conditions, to=TensorProto.INT32)
        return self.node("Cast", self.node("ReduceMax", ones, axes=[1]), to=TensorProto.BOOL)

    def any_not_finite(self, matrix: str) -> str:
        finite = self.node("Less", self.node("Abs", matrix), self.constant(np.inf))
        return self.any_in_row(self.node("Not", finite))

    def flag(self, condition: str, flag: Status, otherwise: str = "") -> str:
        otherwise = otherwise or self.constant(0, np.int32)
        return self.node("Where", condition, self.constant(flag.value, np.int32), otherwise)


def render(sheet: Datasheet) -> bytes:
    """The serialised model."""
    graph = _Graph(np.float32 if sheet.precision == "float" else np.float64)
    _guarded_program(graph, sheet)
    real = helper.np_dtype_to_tensor_dtype(np.dtype(graph.real))
    describe = helper.make_tensor_value_info
    model = helper.make_model(
        helper.make_graph(
            graph.nodes,
            sheet.name,
            [describe("inputs", real, ["rows", len(sheet.inputs)])],
            [
                describe("outputs", real, ["rows", len(sheet.outputs)]),
                describe("status", TensorProto.INT32, ["rows"]),
            ],
            graph.constants,
        ),
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
        producer_name="rotasurf",
        doc_string="\n".join(sheet.lines()),
    )
    helper.set_model_props(model, {key: json.dumps(data) for key, data in _metadata(sheet).items()})
    return model.SerializeToString(deterministic=True)


def _metadata(sheet: Datasheet) -> dict[str, Any]:
    return {
        "inputs": [asdict(port) for port in sheet.inputs],
        "outputs": [{"name": port.name, "unit": port.unit} for port in sheet.outputs],
        "self_test": {
            "inputs": sheet.test_inputs.tolist(),
            "outputs": sheet.test_outputs.tolist(),
            "tolerances": sheet.tolerances.tolist(),
        },
    }


def _guarded_program(graph: _Graph, sheet: Datasheet) -> None:
    node, program = graph.node, sheet.program
    floored = node("Max", "inputs", graph.constant([port.low for port in sheet.inputs]))
    x = node("Min", floored, graph.constant([port.high for port in sheet.inputs]))
    status = graph.flag(graph.any_in_row(node("Not", node("Equal", x, "inputs"))), Status.CLAMPED)
    invalid = graph.any_not_finite("inputs")
    for i, port in enumerate(sheet.inputs):
        if port.levels:
            is_level = node(
                "Equal", graph.column("inputs", i), graph.constant(range(len(port.levels)))
            )
            invalid = node("Or", invalid, node("Not", graph.any_in_row(is_level)))

    values = _steps(graph, program, x)
    outputs = node("Concat", *(values[i] for i in program.outputs), axis=1)
    invalid = node("Or", invalid, graph.any_not_finite(outputs))
    if program.margins:
        margins = node("Concat", *(values[i] for i in program.margins), axis=1)
        invalid = node("Or", invalid, graph.any_not_finite(margins))
        broken = graph.any_in_row(node("Less", margins, graph.constant(0)))
        status = node("Add", status, graph.flag(broken, Status.INFEASIBLE))
    node("Where", invalid, graph.constant(np.nan), outputs, name="outputs")
    status = graph.flag(invalid, Status.INVALID, otherwise=status)
    node("Squeeze", status, graph.constant([1], np.int64), name="status")


def _steps(graph: _Graph, program: Program, x: str) -> list[str]:
    """Each value's name. A number is a tensor of rows × 1, and a vector one of rows × length."""
    one_column = graph.node("Shape", graph.column(x, 0))
    values: list[str] = []
    for step in program.steps:
        args = [values[arg] for arg in step.args]
        match step.op:
            case "input":
                value = graph.column(x, step.index)
            case "number":
                value = graph.node("Expand", graph.constant(step.value), one_column)
            case "pack":
                value = graph.node("Concat", *args, axis=1)
            case "item":
                value = graph.column(args[0], step.index)
            case "layer":
                layer = program.layers[step.index]
                tables = graph.constant(layer.weights), graph.constant(layer.biases)
                value = graph.node("Gemm", *args, *tables)
                if layer.activation != "none":
                    value = graph.node(_OPERATIONS[layer.activation], value)
            case "kernel":
                value = _kernel(graph, program.kernels[step.index], args[0])
            case _:
                value = graph.node(_OPERATIONS[step.op], *args)
        values.append(value)
    return values


def _kernel(graph: _Graph, kernel: Covariances, vector: str) -> str:
    node, one = graph.node, graph.constant(1)
    product = one
    for axis, (points, strength) in enumerate(zip(kernel.points, kernel.strengths, strict=True)):
        r = node("Abs", node("Sub", graph.column(vector, axis), graph.constant(points)))
        if kernel.form == "matern":
            near = node("Mul", node("Add", one, r), node("Exp", node("Neg", r)))
        elif kernel.form == "gaussian":
            near = node("Exp", node("Neg", node("Mul", r, r)))
        else:
            near = node("Div", one, node("Add", one, node("Mul", r, r)))
        term = node("Add", one, node("Mul", graph.constant(strength), node("Sub", near, one)))
        product = node("Mul", product, term)
    return product
