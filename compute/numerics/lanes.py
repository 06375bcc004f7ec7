"""SIMD vectors of eight numbers, for loops that the compiler cannot vectorize by itself.

Inside a kernel, `Lanes` do arithmetic and compare like a NumPy array of eight, but live in
registers: one on a processor with AVX-512, two with AVX2 and four on ARM. Nothing checks bounds,
so arrays that are read or written past their last number come from `padded`.

Each operation is a numba intrinsic. numba calls it while compiling, with its arguments' types, and
gets back a signature and a function that emits the LLVM instructions. `_intrinsic_of` makes that
pair, so an operation need only give its result's type and its `emit`.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model

from compute.numerics.arrays import Floats
from compute.numerics.kernels import inner_kernel

LANES = 8
Lanes = Floats

_CACHE_LINE_BYTES = 64
_DOUBLE_BYTES = 8

_LLVM_LANES = ir.VectorType(ir.DoubleType(), LANES)
_LLVM_MASK = ir.VectorType(ir.IntType(1), LANES)
_LLVM_INDICES = ir.VectorType(ir.IntType(32), LANES)

intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


class _Vector(types.Type):  # type: ignore[misc]
    """numba's type for eight numbers, or for the mask that comparing them gives."""


_LANES_TYPE = _Vector("lanes")
_MASK_TYPE = _Vector("mask")


@register_model(_Vector)
class _InRegisters(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: _Vector) -> None:
        llvm_type = _LLVM_LANES if numba_type == _LANES_TYPE else _LLVM_MASK
        super().__init__(manager, numba_type, llvm_type)


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, since a load across two lines costs double."""
    size = math.prod(shape)
    block = np.zeros(size + LANES)
    start = -block.ctypes.data % _CACHE_LINE_BYTES // block.itemsize
    return block[start : start + size].reshape(shape)


def padded(*shape: int) -> Floats:
    """The same with each row on a line of its own, and over 2 × `LANES` numbers to spare."""
    return aligned(*shape[:-1], (shape[-1] // LANES + 3) * LANES)


def _operand(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    """An array as its address, an integer as 64 bits, and a float as the same in every lane."""
    if isinstance(numba_type, types.Array):
        return context.make_array(numba_type)(context, builder, value).data
    if isinstance(numba_type, types.Integer):
        return context.cast(builder, value, numba_type, types.int64)
    if isinstance(numba_type, types.Float):
        zeros = ir.VectorType(value.type, LANES)(None)
        in_first_lane = builder.insert_element(zeros, value, ir.IntType(32)(0))
        return builder.shuffle_vector(in_first_lane, in_first_lane, _LLVM_INDICES(None))
    return value


def _code_generator(emit: Callable[..., Any]) -> Callable[..., Any]:
    """numba's calling convention around `emit(builder, *operands)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = zip(signature.args, values, strict=True)
        operands = [_operand(context, builder, kind, value) for kind, value in arguments]
        return emit(builder, *operands)

    return generate


def _intrinsic_of(result_type: Any, emit: Callable[..., Any], *argument_types: Any) -> Any:
    """None, which fails the compilation, if an array is not contiguous."""
    arrays = [kind for kind in argument_types if isinstance(kind, types.Array)]
    if any(array.layout != "C" for array in arrays):
        return None
    return result_type(*argument_types), _code_generator(emit)


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array.flat[start : start + LANES]"""

    def emit(builder: Any, data: Any, index: Any) -> Any:
        return builder.load(builder.gep(data, [index]), align=_DOUBLE_BYTES, typ=_LLVM_LANES)

    return _intrinsic_of(_LANES_TYPE, emit, array, start)


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """array.flat[start : start + LANES] = lanes"""

    def emit(builder: Any, data: Any, index: Any, values: Any) -> None:
        address = builder.bitcast(builder.gep(data, [index]), _LLVM_LANES.as_pointer())
        builder.store(values, address, align=_DOUBLE_BYTES)

    return _intrinsic_of(types.void, emit, array, start, lanes)


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    """np.full(LANES, number)"""
    return _intrinsic_of(_LANES_TYPE, lambda builder, lanes: lanes, number)


@intrinsic
def where(_: Any, mask: Any, if_true: Any, if_false: Any) -> Any:
    """np.where(mask, if_true, if_false)"""
    return _intrinsic_of(_LANES_TYPE, ir.IRBuilder.select, mask, if_true, if_false)


@intrinsic
def in_any(_: Any, mask: Any) -> Any:
    """mask.any()"""

    def emit(builder: Any, bits: Any) -> Any:
        byte = ir.IntType(LANES)
        return builder.icmp_unsigned("!=", builder.bitcast(bits, byte), byte(0))

    return _intrinsic_of(types.boolean, emit, mask)


@intrinsic
def sum_of(_: Any, lanes: Any) -> Any:
    """lanes.sum()"""

    def emit(builder: Any, values: Any) -> Any:
        return _reduce(builder, "fadd", [ir.DoubleType()(0), values])

    return _intrinsic_of(types.float64, emit, lanes)


@intrinsic
def largest_of(_: Any, lanes: Any) -> Any:
    """lanes.max()"""

    def emit(builder: Any, values: Any) -> Any:
        return _reduce(builder, "fmax", [values])

    return _intrinsic_of(types.float64, emit, lanes)


def _reduce(builder: Any, operation: str, arguments: list[Any]) -> Any:
    """A call to one of LLVM's reductions, which may take the lanes in any order."""
    signature = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments])
    name = f"llvm.vector.reduce.{operation}.v{LANES}f64"
    function = cgutils.get_or_insert_function(builder.module, signature, name)
    return builder.call(function, arguments, fastmath=["reassoc", "nsz"])


@intrinsic
def one_by_one(_: Any) -> Any:
    """Put in a loop of a few turns, where setting up vectors would cost more than it saves."""

    def emit(builder: Any) -> None:
        # The compiler vectorizes no loop that holds assembly, though this has no instruction.
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)

    return _intrinsic_of(types.void, emit)


@intrinsic
def widest_vectors(_: Any) -> Any:
    """Put in a kernel bound by arithmetic, or the compiler uses half of AVX-512's width."""

    def emit(builder: Any) -> None:
        # llvmlite's own `add` knows no attribute with a value.
        set.add(builder.function.attributes, '"prefer-vector-width"="512"')

    return _intrinsic_of(types.void, emit)


def _overload(function: Any, result_type: _Vector, emit: Callable[..., Any]) -> None:
    """Define an operator on lanes. One of its two sides may be a plain float."""

    def result_of(left: Any, right: Any) -> Any:
        return result_type if _LANES_TYPE in (left, right) else None

    extending.type_callable(function)(lambda context: result_of)
    generate = _code_generator(emit)
    lower_builtin(function, _LANES_TYPE, _LANES_TYPE)(generate)
    lower_builtin(function, _LANES_TYPE, types.float64)(generate)
    lower_builtin(function, types.float64, _LANES_TYPE)(generate)


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(sign, left, right)


_overload(operator.add, _LANES_TYPE, ir.IRBuilder.fadd)
_overload(operator.iadd, _LANES_TYPE, ir.IRBuilder.fadd)
_overload(operator.sub, _LANES_TYPE, ir.IRBuilder.fsub)
_overload(operator.isub, _LANES_TYPE, ir.IRBuilder.fsub)
_overload(operator.mul, _LANES_TYPE, ir.IRBuilder.fmul)
_overload(operator.imul, _LANES_TYPE, ir.IRBuilder.fmul)
_overload(operator.truediv, _LANES_TYPE, ir.IRBuilder.fdiv)
_overload(operator.itruediv, _LANES_TYPE, ir.IRBuilder.fdiv)
_overload(operator.lt, _MASK_TYPE, _comparison("<"))
_overload(operator.gt, _MASK_TYPE, _comparison(">"))
_overload(operator.ge, _MASK_TYPE, _comparison(">="))


@inner_kernel
def dot(left: Floats, right: Floats, count: int) -> float:
    """left[:count] @ right[:count], in two sums, so that an addition need not wait for the last."""
    even = repeated(0.0)
    odd = repeated(0.0)
    paired = count - count % (2 * LANES)
    for i in range(0, paired, 2 * LANES):
        even += load(left, i) * load(right, i)
        odd += load(left, i + LANES) * load(right, i + LANES)
    if count - paired >= LANES:
        even += load(left, paired) * load(right, paired)
    total: float = sum_of(even + odd)
    for i in range(np.uint64(count - count % LANES), np.uint64(count)):
        one_by_one()
        total += left[i] * right[i]
    return total


@inner_kernel
def scale_into(row: Floats, count: int, factor: float, start: int) -> None:
    """row[start : start + count] = factor × row[:count], where the two are the same or apart."""
    in_vectors = count - count % LANES
    for i in range(0, in_vectors, LANES):
        store(row, start + i, factor * load(row, i))
    for i in range(np.uint64(in_vectors), np.uint64(count)):
        one_by_one()
        row[np.uint64(start) + i] = factor * row[i]


@inner_kernel
def combine_rows(weights: Floats, rows: Floats, count: int, out: Floats) -> None:
    """out[:count] = Σ weights[j] rows[j, :count]. A row with no weight is not read.

    Columns are taken four vectors at a time, then one vector at a time, then one by one.
    """
    width = rows.shape[1]
    in_fours = count - count % (4 * LANES)
    in_vectors = count - count % LANES
    for i in range(0, in_fours, 4 * LANES):
        a = b = c = d = repeated(0.0)
        for j in range(weights.size):
            weight = weights[j]
            start = j * width + i
            if weight != 0.0:
                a += weight * load(rows, start)
                b += weight * load(rows, start + LANES)
                c += weight * load(rows, start + 2 * LANES)
                d += weight * load(rows, start + 3 * LANES)
        store(out, i, a)
        store(out, i + LANES, b)
        store(out, i + 2 * LANES, c)
        store(out, i + 3 * LANES, d)
    for i in range(in_fours, in_vectors, LANES):
        a = repeated(0.0)
        for j in range(weights.size):
            if weights[j] != 0.0:
                a += weights[j] * load(rows, j * width + i)
        store(out, i, a)
    for i in range(in_vectors, count):
        total = 0.0
        for j in range(weights.size):
            one_by_one()
            total += weights[j] * rows[j, i] if weights[j] != 0.0 else 0.0
        out[i] = total
