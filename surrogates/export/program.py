"""A surrogate as one straight-line program: no branch, and no loop of unknown length.

Step i computes value i from earlier values, its `args`:

    input                      factor `index`, in natural units; a level is its index
    number                     the constant `value`
    + - * / ^ min max          of two numbers
    negate abs exp log sqrt    of one number
    pack                       a vector of its arguments
    layer                      the vector activation(vector @ weights + biases), from layer `index`
    kernel                     the vector of a position's covariances, from kernel `index`
    item                       element `index` of a vector
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from doe.expression import NUMPY_OPERATIONS
from surrogates.models.kriging import Kernel, correlation

Activation = Literal["none", "tanh", "exp"]


@dataclass(frozen=True, eq=False)
class Layer:
    """Constant tables: `weights` is inputs × outputs."""

    weights: np.ndarray
    biases: np.ndarray
    activation: Activation = "none"


@dataclass(frozen=True, eq=False)
class Covariances:
    """Element j is Π (1 + strengths[i] · (correlation(vector[i] - points[i, j]) - 1)) over i."""

    form: Kernel
    points: np.ndarray  # axes × runs
    strengths: np.ndarray


#: Each correlation at the distance r, for printers to fill in with their own functions.
CORRELATIONS = {
    "cauchy": "{one} / ({one} + {r} * {r})",
    "gaussian": "{exp}(-{r} * {r})",
    "matern": "({one} + {abs}({r})) * {exp}(-{abs}({r}))",
}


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
    kernels: tuple[Covariances, ...] = ()

    def to_data(self) -> dict[str, Any]:
        """Plain data for JSON, with each layer's tables inside its step."""

        def fields(step: Step) -> dict[str, Any]:
            if step.op == "layer":
                layer = self.layers[step.index]
                tables = {"weights": layer.weights.tolist(), "biases": layer.biases.tolist()}
                return {**tables, "activation": layer.activation}
            if step.op == "kernel":
                kernel = self.kernels[step.index]
                tables = {"points": kernel.points.tolist(), "strengths": kernel.strengths.tolist()}
                return {**tables, "form": kernel.form}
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
            case "kernel":
                return _run_kernel(self.kernels[step.index], args[0].astype(dtype))
        return NUMPY_OPERATIONS[step.op](*args)


def _run_kernel(kernel: Covariances, vector: np.ndarray) -> np.ndarray:
    dtype, product = vector.dtype, np.ones(1, vector.dtype)
    for points, strength, x in zip(kernel.points, kernel.strengths, vector, strict=True):
        distances = (x - points.astype(dtype)[:, None]).astype(float)
        near = correlation(kernel.form, distances)[0].astype(dtype)
        product = product * (1 + dtype.type(strength) * (near - 1))
    return product


def _run_layer(layer: Layer, vector: np.ndarray) -> np.ndarray:
    dtype = vector.dtype
    total = layer.biases.astype(dtype)[:, None]
    for weights, element in zip(layer.weights.astype(dtype), vector, strict=True):
        total = total + weights[:, None] * element
    if layer.activation == "tanh":  # in the form that C and Structured Text use
        return 1 - 2 / (np.exp(2 * total.astype(float)).astype(dtype) + 1)
    return np.exp(total.astype(float)) if layer.activation == "exp" else total
