"""Eight numbers at a time, for loops that the compiler cannot vectorize by itself.

Inside a kernel, `Lanes` do arithmetic and compare like a NumPy array of eight, but live in
registers: one on a processor with AVX-512, two with AVX2 and four on ARM. Nothing checks bounds,
so arrays that are read or written past their last number come from `padded`.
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

_DOUBLES, _BITS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(1), LANES)
_INDICES = ir.VectorType(ir.IntType(32), LANES)
_LINE = 64

intrinsic: Callable[[Callable[..., Any]], Any] = extending.intrinsic


class _Vector(types.Type):  # type: ignore[misc]
    pass


_NUMBERS, _TRUTHS = _Vector("lanes"), _Vector("truths")


@register_model(_Vector)
class _InRegisters(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _NUMBERS else _BITS)


def aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, since a load across two lines costs double."""
    block = np.zeros(math.prod(shape) + LANES)
    start = -block.ctypes.data % _LINE // block.itemsize
    return block[start : start + block.size - LANES].reshape(shape)


def padded(*shape: int) -> Floats:
    """The same with each row on a line of its own, and over 2 × `LANES` numbers to spare."""
    return aligned(*shape[:-1], (shape[-1] // LANES + 3) * LANES)


def _repeated(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, LANES)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, _INDICES(None))


def _instruction(result: Any, emit: Callable[..., Any], *kinds: Any) -> Any:
    """What numba wants of an intrinsic. `emit` gets floats in every lane, and arrays' addresses."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        def lowered(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Integer):
                return context.cast(builder, value, kind, types.int64)
            return _repeated(builder, value) if isinstance(kind, types.Float) else value

        return emit(builder, *map(lowered, kinds, values))

    if all(kind.layout == "C" for kind in kinds if isinstance(kind, types.Array)):
        return result(*kinds), generate
    return None


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array.flat[start : start + LANES]"""
    return _instruction(
        _NUMBERS, lambda b, data, i: b.load(b.gep(data, [i]), align=8, typ=_DOUBLES), array, start
    )


@intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    def emit(b: Any, data: Any, i: Any, values: Any) -> None:
        b.store(values, b.bitcast(b.gep(data, [i]), _DOUBLES.as_pointer()), align=8)

    return _instruction(types.void, emit, array, start, lanes)


@intrinsic
def repeated(_: Any, number: Any) -> Any:
    return _instruction(_NUMBERS, lambda _, lanes: lanes, number)


@intrinsic
def where(_: Any, truths: Any, yes: Any, no: Any) -> Any:
    return _instruction(_NUMBERS, lambda b, *values: b.select(*values), truths, yes, no)


@intrinsic
def in_any(_: Any, truths: Any) -> Any:
    def emit(b: Any, bits: Any) -> Any:
        return b.icmp_unsigned("!=", b.bitcast(bits, ir.IntType(LANES)), ir.IntType(LANES)(0))

    return _instruction(types.boolean, emit, truths)


@intrinsic
def one_by_one(_: Any) -> Any:
    """Put in a loop of a few turns, where setting up vectors would cost more than it saves."""
    nothing = ir.FunctionType(ir.VoidType(), [])
    return _instruction(types.void, lambda b: b.asm(nothing, "", "", [], side_effect=True) and None)


@intrinsic
def widest_vectors(_: Any) -> Any:
    """Put in a kernel bound by arithmetic, or the compiler uses half of AVX-512's width."""
    # llvmlite's own `add` knows no attribute with a value.
    wish = '"prefer-vector-width"="512"'
    return _instruction(types.void, lambda b: set.add(b.function.attributes, wish))


def _reduction(name: str, lanes: Any, *start: Any) -> Any:
    def emit(b: Any, values: Any) -> Any:
        signature = ir.FunctionType(ir.DoubleType(), [value.type for value in (*start, values)])
        whole_name = f"llvm.vector.reduce.{name}.v{LANES}f64"
        function = cgutils.get_or_insert_function(b.module, signature, whole_name)
        return b.call(function, [*start, values], fastmath=["reassoc", "nsz"])

    return _instruction(types.float64, emit, lanes)


@intrinsic
def sum_of(_: Any, lanes: Any) -> Any:
    return _reduction("fadd", lanes, ir.DoubleType()(0))


@intrinsic
def largest_of(_: Any, lanes: Any) -> Any:
    return _reduction("fmax", lanes)


def _define(function: Any, result: _Vector, emit: Callable[..., Any]) -> None:
    """An operator, of whose two sides one may be a plain float."""

    def typer(left: Any, right: Any) -> Any:
        return result if _NUMBERS in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _instruction(result, emit, *signature.args)[1](context, builder, signature, values)

    extending.type_callable(function)(lambda _: typer)
    for sides in (_NUMBERS, _NUMBERS), (_NUMBERS, types.float64), (types.float64, _NUMBERS):
        lower_builtin(function, *sides)(lower)


for _name, _opcode in ("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv"):
    for _function in getattr(operator, _name), getattr(operator, f"i{_name}"):
        _define(_function, _NUMBERS, getattr(ir.IRBuilder, _opcode))
for _function, _sign in (operator.lt, "<"), (operator.gt, ">"), (operator.ge, ">="):
    _define(_function, _TRUTHS, lambda b, *sides, sign=_sign: b.fcmp_ordered(sign, *sides))


@inner_kernel
def dot(left: Floats, right: Floats, count: int) -> float:
    """Of the first `count` numbers."""
    even, odd, pairs = repeated(0.0), repeated(0.0), count - count % (2 * LANES)
    for i in range(0, pairs, 2 * LANES):
        even += load(left, i) * load(right, i)
        odd += load(left, i + LANES) * load(right, i + LANES)
    if count - pairs >= LANES:
        even += load(left, pairs) * load(right, pairs)
    total: float = sum_of(even + odd)
    for i in range(np.uint64(count - count % LANES), np.uint64(count)):
        one_by_one()
        total += left[i] * right[i]
    return total


@inner_kernel
def scale_into(row: Floats, count: int, factor: float, start: int) -> None:
    """row[start : start + count] = factor × row[:count], where the two are the same or apart."""
    whole = count - count % LANES
    for i in range(0, whole, LANES):
        store(row, start + i, factor * load(row, i))
    for i in range(np.uint64(whole), np.uint64(count)):
        one_by_one()
        row[np.uint64(start) + i] = factor * row[i]


@inner_kernel
def combine_rows(weights: Floats, rows: Floats, count: int, out: Floats) -> None:
    """out[:count] = Σ weights[j] rows[j, :count]. A row with no weight is not read."""
    width, fours, whole = rows.shape[1], count - count % (4 * LANES), count - count % LANES
    for i in range(0, fours, 4 * LANES):
        a = b = c = d = repeated(0.0)
        for j in range(weights.size):
            weight, at = weights[j], j * width + i
            if weight != 0.0:
                a += weight * load(rows, at)
                b += weight * load(rows, at + LANES)
                c += weight * load(rows, at + 2 * LANES)
                d += weight * load(rows, at + 3 * LANES)
        store(out, i, a)
        store(out, i + LANES, b)
        store(out, i + 2 * LANES, c)
        store(out, i + 3 * LANES, d)
    for i in range(fours, whole, LANES):
        a = repeated(0.0)
        for j in range(weights.size):
            if weights[j] != 0.0:
                a += weights[j] * load(rows, j * width + i)
        store(out, i, a)
    for i in range(whole, count):
        total = 0.0
        for j in range(weights.size):
            one_by_one()
            total += weights[j] * rows[j, i] if weights[j] != 0.0 else 0.0
        out[i] = total
