"""How a function's subfunctions lie round the ring of its variables, which decides whether DP applies."""

from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array
from evobridge.kernels.compiling import kernel
from evobridge.problems.kbounded.function import MOST_TABLE_VARIABLES, Subfunctions

MOST_DP_STEPS = 200_000_000_000
MOST_DP_CHOICES = 1_000_000_000


class Ring(NamedTuple):
    """Each subfunction lies in a window of `width` consecutive variables, and is filed under the window's first.

    `latest[v]` is a subfunction filed under v, and `earlier[s]` the next one, or −1. No window reaches more than
    `overhang` variables past the last, round to the first.
    """

    width: int
    overhang: int
    latest: Array
    earlier: Array

    @property
    def steps(self) -> int:
        return len(self.latest) << (self.width + self.overhang)


def why_no_dp(function: Subfunctions, ring: Ring) -> str | None:
    """Why dynamic programming cannot solve this function, if it cannot."""
    if ring.width > max(function.sizes.max(), function.n // 4, 1):
        return f"it needs an adjacent landscape, and a subfunction here spans {ring.width:,} of {function.n:,} bits"
    if ring.width > MOST_TABLE_VARIABLES:
        return f"a subfunction spans {ring.width:,} adjacent bits, which is past the limit of {MOST_TABLE_VARIABLES}"
    if ring.steps > MOST_DP_STEPS or function.n << (ring.width - 1) > MOST_DP_CHOICES:
        return (
            f"{function.n:,} windows of {ring.width} bits are past its limit of "
            f"{MOST_DP_STEPS:,} steps and {MOST_DP_CHOICES:,} stored choices"
        )
    return None


@kernel
def lay_round_ring(function: Subfunctions) -> Ring:
    n, width, overhang = function.n, 1, 0
    latest, earlier = np.full(n, -1, np.int32), np.full(len(function.offsets), -1, np.int32)
    for s in range(len(earlier)):
        own = function.variables[function.starts[s] : function.starts[s + 1]]
        if not len(own):  # a constant decides nothing
            continue
        first, span = _shortest_arc(own, n)
        width, overhang = max(width, span), max(overhang, first + span - n)
        earlier[s], latest[first] = latest[first], s
    return Ring(width, overhang, latest, earlier)


@kernel
def _shortest_arc(variables: Array, n: int) -> tuple[int, int]:
    """The first variable and the length of the shortest stretch of the ring that holds them all."""
    first = np.int64(variables.min())
    span = np.int64(variables.max()) - first + 1
    if 2 * span > n:  # the way round the ring's end may be shorter: it leaves out the widest gap
        ordered = np.sort(variables)
        for at in range(1, len(ordered)):
            around = n - np.int64(ordered[at]) + np.int64(ordered[at - 1]) + 1
            if around < span:
                first, span = np.int64(ordered[at]), around
    return int(first), int(span)
