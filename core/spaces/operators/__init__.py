"""The mutation and crossover of any vector space, as kernels. Toolboxes, pymoo and compiled loops all call these.

A space is given by its `parts` and `bounds`. The type of `parts` picks `plain` or `plans` when a caller is compiled,
so a simple space pays nothing for the others. The `*_seeded` kernels and `vary` take one number in [0, 1) as a seed.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from evobridge.arrays import Array, Floats
from evobridge.kernels.compiling import kernel
from evobridge.kernels.streams import stream_from, unit
from evobridge.spaces.operators.kinds import OWN_MOVE
from evobridge.spaces.operators.plain import cross as cross_plain
from evobridge.spaces.operators.plain import mutate as mutate_plain
from evobridge.spaces.operators.plans import cross as cross_planned
from evobridge.spaces.operators.plans import mutate as mutate_planned


def _call(typing: Any, function: Any, *arguments: Any) -> tuple[Any, Any]:
    """An intrinsic that is a call of this kernel. An overload would be one more function to compile around it."""
    callee = numba.typeof(function)
    signature = callee.get_call_type(typing, tuple(map(numba.types.unliteral, arguments)), {})
    return signature, lambda context, builder, _, values: context.get_function(callee, signature)(builder, values)


@intrinsic  # type: ignore[untyped-decorator]
def mutate(typing: Any, x: Any, parts: Any, bounds: Any, stream: Any, move: Any) -> Any:
    """In a kernel: one small step, in place. Orders change by `move`, unless that is OWN_MOVE."""
    return _call(
        typing, mutate_planned if parts.dtype == numba.float64 else mutate_plain, x, parts, bounds, stream, move
    )


@intrinsic  # type: ignore[untyped-decorator]
def cross(typing: Any, a: Any, b: Any, parts: Any, bounds: Any, stream: Any) -> Any:
    """In a kernel: turn two parents into their two children."""
    return _call(typing, cross_planned if parts.dtype == numba.float64 else cross_plain, a, b, parts, bounds, stream)


@kernel
def mutate_seeded(x: Array, parts: Array, bounds: Floats, seed: float, times: int) -> None:
    stream = stream_from(seed)
    for _ in range(times):
        mutate(x, parts, bounds, stream, OWN_MOVE)


@kernel
def cross_seeded(a: Array, b: Array, parts: Array, bounds: Floats, seed: float) -> None:
    cross(a, b, parts, bounds, stream_from(seed))


@kernel
def vary(rows: Array, parts: Array, bounds: Floats, seed: float, crossover: float, mutation: float) -> Array:
    stream, touched = stream_from(seed), np.zeros(len(rows), np.bool_)
    for at in range(0, len(rows) - 1, 2):
        if unit(stream) < crossover:
            cross(rows[at], rows[at + 1], parts, bounds, stream)
            touched[at] = touched[at + 1] = True
    for at in range(len(rows)):
        if unit(stream) < mutation:
            mutate(rows[at], parts, bounds, stream, OWN_MOVE)
            touched[at] = True
    return touched
