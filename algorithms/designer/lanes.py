"""Sixteen float32 numbers as one value inside a kernel.

numba vectorises a loop over 64 hidden units, but spends longer on entering and leaving it than on the arithmetic.
These values stay in registers. LLVM splits them into whatever vectors the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from evobridge.arrays import Array

WIDTH = 16

Lanes = Any
"""Takes +, −, * and / with another of its kind or with a number."""

_FLOATS, _INTS = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(ir.IntType(32), WIDTH)
_numba: Any = extending  # its decorators have no types


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_LANES = _LanesType("Lanes")
_numba.register_model(_LanesType)(lambda manager, kind: _numba.models.PrimitiveModel(manager, kind, _FLOATS))


def aligned(values: Array) -> Array:
    """A float32 copy that starts on a cache line, so that no load straddles two."""
    room = np.empty(values.size + WIDTH, np.float32)
    start = -room.ctypes.data // 4 % WIDTH
    copy = room[start : start + values.size].reshape(values.shape)
    copy[...] = values
    return copy


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    at = context.cast(builder, arguments[1], signature.args[1], types.intp)
    return builder.bitcast(builder.gep(data, [at]), _FLOATS.as_pointer())


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    first = builder.insert_element(_FLOATS(None), context.cast(builder, value, kind, types.float32), _INTS.element(0))
    return builder.shuffle_vector(first, first, _INTS(None))


def _load(typing: Any, array: Any, at: Any) -> Any:
    """`load(array, at)`: the numbers from the flat index `at` of a contiguous float32 array."""
    return _LANES(array, at), lambda context, builder, *call: builder.load(_address(context, builder, *call), align=4)


def _store(typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return types.void(array, at, lanes), emit


def _total(typing: Any, lanes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.FloatType(), [ir.FloatType(), _FLOATS])
        add_up = cgutils.get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.fadd.v{WIDTH}f32")
        return builder.call(add_up, [ir.FloatType()(-0.0), arguments[0]], fastmath=["reassoc"])

    return types.float32(lanes), emit


def _binary(build: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(typing: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, *(_as_lanes(context, builder, *each) for each in zip(arguments, (a, b), strict=True)))

        return _LANES(a, b), emit

    return _numba.intrinsic(typed)


def _shifted(builder: Any, value: Any, rounded: Any) -> Any:
    exponent = builder.shl(builder.bitcast(rounded, _INTS), _INTS([23] * WIDTH))
    return builder.bitcast(builder.add(builder.bitcast(value, _INTS), exponent), _FLOATS)


def _offer(instruction: str, *operators: Any) -> None:
    compute = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    for each in operators:
        _numba.overload(each)(lambda a, b: (lambda a, b: compute(a, b)) if _LANES in (a, b) else None)


load, store, total = map(_numba.intrinsic, (_load, _store, _total))
larger = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
smaller = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
times_two_to = _binary(_shifted)
"""`times_two_to(value, n + ROUNDER)` is value × 2ⁿ."""
ROUNDER = 1.5 * 2**23
"""Adding this rounds a float32 to a whole number, which is left in its last bits."""

_offer("fadd", operator.add, operator.iadd)
_offer("fsub", operator.sub)
_offer("fmul", operator.mul)
_offer("fdiv", operator.truediv)
