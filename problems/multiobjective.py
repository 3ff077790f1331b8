"""The ZDT (Zitzler, Deb and Thiele, 2000) and DTLZ (Deb, Thiele, Laumanns and Zitzler, 2002) test problems."""

import math

import numpy as np

from evobridge import limits
from evobridge.arrays import Floats
from evobridge.definition import Problem
from evobridge.errors import InputError, require_whole
from evobridge.fronts import non_dominated, reference_directions
from evobridge.kernels.compiling import kernel
from evobridge.spaces import Reals

_ZDT_VARIABLES = {1: 30, 2: 30, 3: 30, 4: 10, 6: 10}
_FRONT_POINTS = 1_000
_ZDT6_LEAST = 0.2807753191  # of its first objective
_MARGIN = 1.1


@kernel
def zdt_values(x: Floats, function: int) -> tuple[float, float]:
    first, total = x[0], 0.0
    if function == 4:
        for i in range(1, len(x)):
            total += x[i] ** 2 + 10 * (1 - math.cos(4 * math.pi * x[i]))
        g = 1 + total
    else:
        for i in range(1, len(x)):
            total += x[i]
        g = 1 + 9 * ((total / (len(x) - 1)) ** 0.25 if function == 6 else total / (len(x) - 1))
    if function == 6:
        first = 1 - math.exp(-4 * first) * math.sin(6 * math.pi * first) ** 6
    return first, g * _zdt_shape(first, g, function)


@kernel
def _zdt_shape(first: float, g: float, function: int) -> float:
    if function == 2 or function == 6:  # noqa: SIM109
        return 1 - (first / g) ** 2
    return 1 - math.sqrt(first / g) - (first / g * math.sin(10 * math.pi * first) if function == 3 else 0.0)


@kernel
def dtlz_values(x: Floats, function: int, objectives: int) -> Floats:
    g = 0.0
    for i in range(objectives - 1, len(x)):
        z = x[i] - 0.5
        g += 100 * (1 + z * z - math.cos(20 * math.pi * z)) if function == 1 else z * z
    values, left = np.empty(objectives), (1 + g) * (0.5 if function == 1 else 1.0)
    for i in range(objectives - 1):
        values[objectives - 1 - i] = left * (1 - x[i] if function == 1 else math.sin(x[i] * math.pi / 2))
        left *= x[i] if function == 1 else math.cos(x[i] * math.pi / 2)
    values[0] = left
    return values


def zdt(function: int = 1, n: int | None = None) -> Problem:
    """ZDT 1, 2, 3, 4 or 6: two objectives, with a known front and the reference point (1.1, 1.1)."""
    if function not in _ZDT_VARIABLES:
        raise InputError(f"zdt: function must be 1, 2, 3, 4 or 6, not {function!r}")
    size = require_whole("n", _ZDT_VARIABLES[function] if n is None else n, 2, limits.GENES)
    low, high = np.full((2, size), [[-5.0], [5.0]] if function == 4 else [[0.0], [1.0]])
    low[0], high[0] = 0.0, 1.0
    firsts = np.linspace(_ZDT6_LEAST if function == 6 else 0, 1, _FRONT_POINTS * (4 if function == 3 else 1))
    curve = np.array([(first, _zdt_shape(first, 1.0, int(function))) for first in firsts])
    space, front = Reals(size, low, high), curve[non_dominated(curve)]
    return Problem(
        space, zdt_values, objectives=2, data=int(function), name="zdt", reference=(_MARGIN, _MARGIN), front=front
    )


def dtlz(function: int = 2, objectives: int = 3, n: int | None = None) -> Problem:
    """DTLZ 1 (a plane, behind many local fronts) or 2 (a sphere), in any number of objectives."""
    function, count = (
        require_whole("function", function, 1, 2),
        require_whole("objectives", objectives, 2, limits.OBJECTIVES),
    )
    size = require_whole("n", count + (4 if function == 1 else 9) if n is None else n, count, limits.GENES)
    weights = reference_directions(count, _FRONT_POINTS)
    front = weights / 2 if function == 1 else weights / np.linalg.norm(weights, axis=1, keepdims=True)
    return Problem(
        Reals(size, 0, 1),
        dtlz_values,
        objectives=count,
        data=(function, count),
        name="dtlz",
        reference=_MARGIN * front.max(axis=0),
        front=front,
    )
