"""Eight numbers at a time, as a value that numba code can hold in a register.

numba vectorises long loops by itself, but a unit's work is a handful of short ones over K factors,
where the set-up costs more than the arithmetic. These intrinsics emit LLVM's vector instructions
directly. The width is eight on every processor (LLVM splits it for narrower ones), so the order of the
additions, and with it the model, does not depend on the machine. Work that never adds across lanes
may take sixteen, with `splat_wide` and `load_wide`.

Offsets are in elements from the start of a C-contiguous array, and nothing checks them.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

WIDTH, WIDE = 8, 16

_I32 = ir.IntType(32)
_INTS = ir.VectorType(_I32, WIDTH)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INDEX = ir.Constant(_INTS, list(range(WIDTH)))


def padded_width(k: int, width: int = WIDTH) -> int:
    return -(-k // width) * width


class Lanes(types.Type):
    """The numba type of a vector of float32 values."""

    def __init__(self, width: int) -> None:
        super().__init__(f"lanes{width}")
        self.width = width


lanes = Lanes(WIDTH)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, ir.VectorType(ir.FloatType(), numba_type.width))


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any, of: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset], inbounds=True), of.as_pointer())


def _shuffle(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(picks)), picks))


def _spread(builder: Any, value: Any, width: int = WIDTH) -> Any:
    vector = builder.insert_element(ir.Constant(ir.VectorType(value.type, width), None), value, _I32(0))
    return _shuffle(builder, vector, vector, [0] * width)


def _sources(width: int) -> tuple[Any, Any]:
    """The two ways to make a vector of this width."""

    @intrinsic
    def splat(typing: Any, value: Any) -> Any:
        """The same number in every lane."""
        return Lanes(width)(types.float32), lambda context, builder, _, args: _spread(builder, args[0], width)

    @intrinsic
    def load(typing: Any, array: Any, offset: Any) -> Any:
        """Values of an array of float32 or of signed integers."""

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            stored = ir.VectorType(context.get_data_type(array.dtype), width)
            vector = builder.load(_address(context, builder, array, args[0], args[1], stored), align=2)
            floats = context.get_value_type(signature.return_type)
            return vector if stored == floats else builder.sitofp(vector, floats)

        return Lanes(width)(array, types.intp), emit

    return splat, load


splat, load = _sources(WIDTH)
splat_wide, load_wide = _sources(WIDE)


@intrinsic
def store(typing: Any, array: Any, offset: Any, value: Any) -> Any:
    """Write a vector to a float32 array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, array, args[0], args[1], args[2].type), align=4)

    return types.void(array, types.intp, value), emit


@intrinsic
def bump(typing: Any, counts: Any, offset: Any, lane: Any, step: Any) -> Any:
    """Add `step` to one of eight integer counts, and give the eight as they then stand.

    All eight are written back, since a wide load stalls behind a narrow store to the same place.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        stored = ir.VectorType(context.get_data_type(counts.dtype), WIDTH)
        address = _address(context, builder, counts, args[0], args[1], stored)
        chosen = builder.sext(builder.icmp_signed("==", _INDEX, _spread(builder, args[2])), stored)
        steps = _spread(builder, context.cast(builder, args[3], types.int32, counts.dtype))
        vector = builder.add(builder.load(address, align=2), builder.and_(chosen, steps))
        builder.store(vector, address, align=2)
        return builder.sitofp(vector, _FLOATS)

    return lanes(counts, types.intp, types.int32, types.int32), emit


@intrinsic
def running_sum(typing: Any, value: Any) -> Any:
    """Each lane plus all before it: first within pairs, then within fours, then across the halves."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        total, zeros = args[0], ir.Constant(_FLOATS, None)
        for picks in ([8, 0, 8, 2, 8, 4, 8, 6], [8, 8, 1, 1, 8, 8, 5, 5], [8, 8, 8, 8, 3, 3, 3, 3]):
            total = builder.fadd(total, _shuffle(builder, total, zeros, picks))
        return total

    return lanes(lanes), emit


@intrinsic
def lane_of(typing: Any, value: Any, lane: Any) -> Any:
    return types.float32(lanes, types.int32), lambda context, builder, _, args: builder.extract_element(*args)


@intrinsic
def multiply_add(typing: Any, left: Any, right: Any, added: Any) -> Any:
    """In one instruction where there is one, so its rounding depends on the processor."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(builder.fmul(*args[:2], flags=["contract"]), args[2], flags=["contract"])

    return left(left, left, left), emit


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    """The larger of the two in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return left(left, left), emit


@intrinsic
def count_up_to(typing: Any, values: Any, limits: Any) -> Any:
    """How many lanes do not exceed their limit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<=", *args), ir.IntType(values.width))
        return builder.ctpop(builder.zext(bits, context.get_value_type(types.intp)))

    return types.intp(values, values), emit


@intrinsic
def prefetch(typing: Any, array: Any, offset: Any) -> Any:
    """Ask for a cache line that will soon be written."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, array, args[0], args[1], ir.IntType(8))
        shape = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, shape, "llvm.prefetch.p0")
        builder.call(function, [address, _I32(1), _I32(3), _I32(1)])

    return types.void(array, types.intp), emit


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        return left(left, left), lambda context, builder, _, args: getattr(builder, instruction)(*args)

    def select(left: Any, right: Any) -> Any:
        return (lambda left, right: apply(left, right)) if isinstance(left, Lanes) and left == right else None

    overload(operation, strict=False)(select)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
