"""Eight floats as one value in a numba kernel.

numba vectorises a loop, but leaves its running sums in memory. As LLVM vectors they stay in registers, and LLVM cuts
them to the width of whatever processor it compiles for.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, register_model

LANES = 8

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FLOATS = types.Array(types.float64, 1, "C")


class _Lanes(types.Type):
    pass


_lanes = _Lanes("Lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, array: Any, at: Any) -> Any:
    data = context.make_array(_FLOATS)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [at])


def _load(typing: Any, array: Any, at: Any) -> Any:
    """The at-th eight of a flat array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, *arguments), align=8)

    return _lanes(_FLOATS, types.int64), emit


def _store(typing: Any, array: Any, at: Any, value: Any) -> Any:
    """Overwrite the at-th eight of a flat array."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, *arguments[:2]), align=8)
        return context.get_dummy_value()

    return types.none(_FLOATS, types.int64, _lanes), emit


def _spread(typing: Any, number: Any) -> Any:
    """One number in every lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_VECTOR, ir.Undefined)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _lanes(types.float64), emit


def _multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c in each lane."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64"), arguments
        )

    return _lanes(_lanes, _lanes, _lanes), emit


load, store, spread, multiply_add = map(intrinsic, (_load, _store, _spread, _multiply_add))
