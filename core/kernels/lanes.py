"""A cache line of numbers (sixteen float32, or eight float64 or uint64) as one value inside a kernel.

numba vectorises a short loop, but spends longer on entering and leaving it than on the arithmetic, and leaves running
sums in memory. These values stay in registers. LLVM splits them into whatever vectors the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from evobridge.arrays import Array

SINGLES, DOUBLES = 16, 8
"""The lanes of each precision."""

Lanes = Any
"""Of floats, it takes +, −, * and / with another of its kind or with a number."""

_numba: Any = extending  # its decorators have no types


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, number: Any, element: Any, count: int) -> None:
        super().__init__(f"Lanes({number})")
        self.number, self.vector = number, ir.VectorType(element, count)
        self.suffix = f"v{count}f{number.bitwidth}"


KINDS = {
    types.float32: _LanesType(types.float32, ir.FloatType(), SINGLES),
    types.float64: _LanesType(types.float64, ir.DoubleType(), DOUBLES),
    types.uint64: _LanesType(types.uint64, ir.IntType(64), DOUBLES),
}
_INTS = ir.VectorType(ir.IntType(32), SINGLES)
_numba.register_model(_LanesType)(lambda manager, kind: _numba.models.PrimitiveModel(manager, kind, kind.vector))


def aligned(values: Array) -> Array:
    """A float32 copy that starts on a cache line, so that no load straddles two."""
    room = np.empty(values.size + SINGLES, np.float32)
    start = -room.ctypes.data // 4 % SINGLES
    copy = room[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def _accessors(whole: bool) -> tuple[Any, Any]:
    """`load(array, at)` and `store(array, at, lanes)` on a contiguous array; `at` counts numbers, or whole lanes."""

    def address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index = signature.args[:2]
        data = context.make_array(array)(context, builder, arguments[0]).data
        at, pointer = context.cast(builder, arguments[1], index, types.intp), KINDS[array.dtype].vector.as_pointer()
        return builder.bitcast(builder.gep(builder.bitcast(data, pointer) if whole else data, [at]), pointer)

    def load(typing: Any, array: Any, at: Any) -> Any:
        def emit(context: Any, builder: Any, *call: Any) -> Any:
            return builder.load(address(context, builder, *call), align=array.dtype.bitwidth // 8)

        return KINDS[array.dtype](array, at), emit

    def store(typing: Any, array: Any, at: Any, lanes: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            builder.store(
                arguments[2], address(context, builder, signature, arguments), align=array.dtype.bitwidth // 8
            )
            return context.get_dummy_value()

        return types.none(array, at, KINDS[array.dtype]), emit

    return _numba.intrinsic(load), _numba.intrinsic(store)


def as_lanes(context: Any, builder: Any, value: Any, given: Any, kind: _LanesType) -> Any:
    if given == kind:
        return value
    first = builder.insert_element(
        kind.vector(None), context.cast(builder, value, given, kind.number), _INTS.element(0)
    )
    return builder.shuffle_vector(first, first, ir.VectorType(_INTS.element, kind.vector.count)(None))


def call_llvm(builder: Any, name: str, result: Any, arguments: Any, **options: Any) -> Any:
    declared = ir.FunctionType(result, [each.type for each in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, declared, name), arguments, **options)


def _spread(typing: Any, number: Any) -> Any:
    """One number in every lane."""
    kind = KINDS[number]
    return kind(number), lambda context, builder, _, arguments: as_lanes(context, builder, arguments[0], number, kind)


def _multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c in each lane."""
    return a(a, a, a), lambda _, builder, __, arguments: call_llvm(
        builder, f"llvm.fmuladd.{a.suffix}", a.vector, arguments
    )


def _total(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        element, name = lanes.vector.element, f"llvm.vector.reduce.fadd.{lanes.suffix}"
        return call_llvm(builder, name, element, [element(-0.0), arguments[0]], fastmath=["reassoc"])

    return lanes.number(lanes), emit


def binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(typing: Any, a: Any, b: Any) -> Any:
        kind = a if isinstance(a, _LanesType) else b

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, second = (
                as_lanes(context, builder, arguments[0], a, kind),
                as_lanes(context, builder, arguments[1], b, kind),
            )
            return build(builder, first, second)

        return kind(a, b), emit

    return _numba.intrinsic(typed)


def _shifted(builder: Any, value: Any, rounded: Any) -> Any:
    exponent = builder.shl(builder.bitcast(rounded, _INTS), _INTS([23] * SINGLES))
    return builder.bitcast(builder.add(builder.bitcast(value, _INTS), exponent), value.type)


def _offer(instruction: str, *operators: Any) -> None:
    compute = binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    for each in operators:
        _numba.overload(each)(lambda a, b: (lambda a, b: compute(a, b)) if _LanesType in (type(a), type(b)) else None)


load, store = _accessors(whole=False)
load_nth, store_nth = _accessors(whole=True)
spread, multiply_add, total = map(_numba.intrinsic, (_spread, _multiply_add, _total))
larger = binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
bit_or = binary(lambda builder, a, b: builder.or_(a, b))
times_two_to = binary(_shifted)
"""For float32: `times_two_to(value, n + ROUNDER)` is value × 2ⁿ."""
ROUNDER = 1.5 * 2**23
"""Adding this rounds a float32 to a whole number, which is left in its last bits."""

_offer("fadd", operator.add, operator.iadd)
_offer("fsub", operator.sub)
_offer("fmul", operator.mul)
_offer("fdiv", operator.truediv)
