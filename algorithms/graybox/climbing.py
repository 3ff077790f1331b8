"""A bit string that knows what each flip would gain, so that an improving flip is found and made in constant time."""

from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import kernel
from evobridge.problems.kbounded import KBounded
from evobridge.problems.kbounded.flips import Uses
from evobridge.problems.kbounded.function import Subfunctions, table_index

INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
"""For kernels that only kernels call: the wrappers that unpack a `Climb` from Python are most of the compiling."""


class Climb(NamedTuple):
    """`gains[v]` is the fall in loss if v were flipped.

    `improving[:listed[0]]` are the bits that gain more than `noise`, and `places[v]` is v's place among them, or −1.
    """

    function: Subfunctions
    uses: Uses
    sign: float
    noise: float
    x: Array
    indices: Array
    gains: Floats
    improving: Array
    places: Array
    listed: Ints


def new_climb(problem: KBounded, x: Ints) -> Climb:
    """A climb at `x`, which `survey` must fill in."""
    function, n = problem.function, len(x)
    sizes = np.abs(function.tables[function.tables != 0])
    # Whole numbers add up exactly. Otherwise go by a typical entry, so that one huge penalty hides no small gain.
    noise = (
        0.0 if np.array_equal(sizes, np.rint(sizes)) else 1e-12 * np.quantile(sizes[:: len(sizes) // 9973 + 1], 0.25)
    )
    return Climb(
        function,
        problem.uses,
        problem.sign,
        float(noise),
        x.astype(np.int8),
        np.empty(len(function.offsets), np.int32),
        np.empty(n),
        np.empty(n, np.uint32),
        np.empty(n, np.int32),
        np.zeros(1, np.int64),
    )


@kernel(forceinline=True, **INNER)
def _set_gain(climb: Climb, variable: int, gain: float) -> None:
    climb.gains[variable] = gain
    place = climb.places[variable]
    if (gain > climb.noise) == (place >= 0):
        return
    if place < 0:
        climb.improving[climb.listed[0]], climb.places[variable] = variable, climb.listed[0]
        climb.listed[0] += 1
    else:
        climb.listed[0] -= 1
        last = climb.improving[climb.listed[0]]
        climb.improving[place], climb.places[last] = last, place
        climb.places[variable] = -1


@kernel(**INNER)
def survey(climb: Climb) -> float:
    """Work everything out afresh from the bits, which also clears rounding errors. Returns the loss."""
    function, tables, x, value = climb.function, climb.function.tables, climb.x, 0.0
    climb.gains[:] = 0.0
    for s in range(len(climb.indices)):
        index = climb.indices[s] = table_index(x, function, s)
        value += tables[index]
        for place in range(function.starts[s], function.starts[s + 1]):
            variable = function.variables[place]
            flipped = index + (1 - 2 * x[variable]) * function.strides[place]
            climb.gains[variable] += climb.sign * (tables[index] - tables[flipped])
    climb.places[:] = -1
    climb.listed[0] = 0
    for variable in range(len(x)):
        _set_gain(climb, variable, climb.gains[variable])
    return climb.sign * value


@kernel(**INNER)
def flip(climb: Climb, variable: int) -> int:
    """Flip a bit and correct the gains of those that share a subfunction with it. Returns how many it looked at."""
    function, uses, tables, x = climb.function, climb.uses, climb.function.tables, climb.x
    direction, work = 1 - 2 * x[variable], 1
    for use in range(uses.starts[variable], uses.starts[variable + 1]):
        s = uses.subfunctions[use]
        old = climb.indices[s]
        new = climb.indices[s] = old + direction * uses.strides[use]
        change = tables[np.uint64(new)] - tables[np.uint64(old)]
        place, end = np.uint64(function.starts[s]), np.uint64(function.starts[s + 1])
        work += np.int64(end - place)  # type: ignore[assignment]
        while place < end:
            neighbour = function.variables[place]
            if neighbour != variable:
                step = (1 - 2 * x[neighbour]) * function.strides[place]
                shift = change - (tables[np.uint64(new + step)] - tables[np.uint64(old + step)])
                _set_gain(climb, np.int64(neighbour), climb.gains[neighbour] + climb.sign * shift)  # type: ignore[arg-type]
            place += np.uint64(1)
    x[variable] += direction
    _set_gain(climb, variable, -climb.gains[variable])
    return int(work)
