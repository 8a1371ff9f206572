"""A Numba number type that holds one value for each of several operating points.

Arithmetic on `Lanes` is arithmetic on an LLVM vector. The kernel therefore reads like scalar code,
yet always compiles to the CPU's widest SIMD instructions. No arithmetic mixes one lane with
another, so a point's result does not depend on its neighbours.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, njit, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numba.np.arrayobj import populate_array

WIDTH = 16  # two AVX-512 registers, so that one computes while the other waits

# For annotations
Lanes = Any
Mask = Any  # a truth value a lane
LaneArray = Any  # an array whose elements are Lanes

#: Division by zero gives inf, as in NumPy. The caller owns all memory: no reference counts.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_HELPER = {**OPTIONS, "no_cpython_wrapper": True}  # not callable from Python, so quick to compile
compiled: Any = njit(**_HELPER)
inlined: Any = njit(**_HELPER, forceinline=True)
intrinsic: Any = extending.intrinsic  # its stubs keep the first argument, which Numba supplies

_INDEX = ir.IntType(32)
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_lanes, _mask = _LanesType("Lanes"), _MaskType("Mask")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _indices(values: Any) -> ir.Constant:
    values = list(values)
    return ir.Constant(ir.VectorType(_INDEX, len(values)), values)


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """The value as it is, or a plain number copied to every lane."""
    if kind in (_lanes, _mask):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, _indices([0] * WIDTH))


def _define(function: Any, operand: Any, result: Any, emit: Callable[..., Any]) -> None:
    """Teach Numba a function of two operands, one of which may be a plain number."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_vector(context, builder, *pair) for pair in pairs))

    type_callable(function)(lambda _: lambda a, b: result if operand in (a, b) else None)
    for kinds in (operand, operand), (operand, types.Number), (types.Number, operand):
        lower_builtin(function, *kinds)(lower)


def _arithmetic(instruction: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"])


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _choice(symbol: str) -> Callable[..., Any]:
    """The first operand if it wins, so the second if either is NaN."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(symbol, a, b), a, b)


for _name, _instruction in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
    _define(getattr(operator, _name), _lanes, _lanes, _arithmetic(_instruction))
    _define(getattr(operator, "i" + _name), _lanes, _lanes, _arithmetic(_instruction))
_define(operator.lt, _lanes, _mask, _comparison("<"))
_define(operator.gt, _lanes, _mask, _comparison(">"))
_define(min, _lanes, _lanes, _choice("<"))
_define(max, _lanes, _lanes, _choice(">"))
_define(operator.and_, _mask, _mask, lambda builder, a, b: builder.and_(a, b))


@intrinsic
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""
    return _lanes(number), lambda context, builder, _, args: _vector(
        context, builder, args[0], number
    )


@intrinsic
def where(_: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """As `numpy.where`."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return builder.select(*(_vector(context, builder, *pair) for pair in pairs))

    return _lanes(mask, chosen, otherwise), lower


@intrinsic
def root(_: Any, value: Any) -> Any:
    """The square root."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
        name = f"llvm.sqrt.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return _lanes(value), lower


@intrinsic
def any_of(_: Any, mask: Any) -> Any:
    """Whether the mask holds in any lane."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], bits), bits(0))

    return types.boolean(mask), lower


@intrinsic
def lane(_: Any, value: Any, index: Any) -> Any:
    """The number in one lane."""
    return types.float64(value, index), lambda context, builder, _, args: builder.extract_element(
        *args
    )


@intrinsic
def with_lane(_: Any, value: Any, index: Any, number: Any) -> Any:
    """The value with another number in one lane."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.insert_element(arguments[0], arguments[2], arguments[1])

    return _lanes(value, index, types.float64), lower


@intrinsic
def pushed(_: Any, value: Any, number: Any) -> Any:
    """The value moved up by one lane, with the number in the first."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_DOUBLES(None), arguments[1], _INDEX(0))
        return builder.shuffle_vector(arguments[0], first, _indices([WIDTH, *range(WIDTH - 1)]))

    return _lanes(value, types.float64), lower


@intrinsic
def view(_: Any, array: Any) -> Any:
    """A contiguous float array with a last axis of length WIDTH, as an array of Lanes."""
    result = types.Array(_lanes, array.ndim - 1, "C", aligned=False)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        source = context.make_array(array)(context, builder, arguments[0])
        target = context.make_array(result)(context, builder)
        populate_array(
            target,
            data=builder.bitcast(source.data, target.data.type),
            shape=cgutils.unpack_tuple(builder, source.shape)[:-1],
            strides=cgutils.unpack_tuple(builder, source.strides)[:-1],
            itemsize=8 * WIDTH,
            meminfo=source.meminfo,
        )
        return target._getvalue()

    return (result(array), lower) if array.layout == "C" else None


@intrinsic
def _neighbours(_: Any, table: Any, position: Any) -> Any:
    """In each lane: the position rounded down, the table's entry there, and the next entry."""
    result = types.UniTuple(_lanes, 3)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(table)(context, builder, arguments[0]).data
        rows = builder.fptosi(arguments[1], ir.VectorType(_INDEX, WIDTH))
        # One load a lane fetches both entries. That is faster than two gather instructions.
        pair = ir.VectorType(ir.DoubleType(), 2).as_pointer()
        starts = [
            builder.gep(data, [builder.extract_element(rows, _INDEX(i))]) for i in range(WIDTH)
        ]
        parts = [builder.load(builder.bitcast(start, pair), align=8) for start in starts]
        while len(parts) > 2:
            both = _indices(range(2 * parts[0].type.count))
            halves = zip(parts[::2], parts[1::2], strict=True)
            parts = [builder.shuffle_vector(a, b, both) for a, b in halves]
        entries = [builder.shuffle_vector(*parts, _indices(range(i, 2 * WIDTH, 2))) for i in (0, 1)]
        return context.make_tuple(builder, result, [builder.sitofp(rows, _DOUBLES), *entries])

    return result(table, position), lower


@inlined
def clip(value: Lanes, low: Any, high: Any) -> Lanes:
    """The value within its bounds. NaN becomes `low`."""
    return min(max(value, low), high)


@inlined
def magnitude(value: Lanes) -> Lanes:
    """The absolute value."""
    return max(value, 0.0 - value)


@inlined
def look_up(curve: Any, argument: Lanes) -> tuple[Lanes, Lanes]:
    """A tabulated curve's value and slope. Beyond its ends it goes straight on."""
    position = (argument - curve.start) * curve.density
    row, entry, following = _neighbours(curve.values, clip(position, 0, len(curve.values) - 2))
    rise = following - entry
    return entry + rise * (position - row), rise * curve.density


@compiled
def used(lengths: LaneArray) -> int:
    """How many of the lengths come before those that are zero in every lane."""
    count = len(lengths)
    while count > 0 and not any_of(lengths[count - 1] > 0.0):
        count -= 1
    return count


@compiled
def total(value: Lanes) -> float:
    """The sum over the lanes."""
    result = 0.0
    for i in range(WIDTH):
        result += lane(value, i)
    return result


@compiled
def take(values: np.ndarray, points: np.ndarray) -> Lanes:
    """These points' values, one in each lane. Spare lanes repeat the last."""
    taken = spread(values[points[-1]])
    for i in range(len(points)):
        taken = with_lane(taken, i, values[points[i]])
    return taken


@compiled
def put(values: np.ndarray, points: np.ndarray, given: Lanes) -> None:
    """The reverse of `take`."""
    for i in range(len(points)):
        values[points[i]] = lane(given, i)


def blanks(*shapes: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """Zeros to `view` as Lanes of these shapes, placed so that no load straddles cache lines."""
    sizes = [math.prod(shape) * WIDTH for shape in shapes]
    memory = np.zeros(sum(sizes) + 8)
    start, arrays = -memory.ctypes.data % 64 // 8, []
    for shape, size in zip(shapes, sizes, strict=True):
        arrays.append(memory[start : start + size].reshape(*shape, WIDTH))
        start += size
    return tuple(arrays)
