"""Bits, whole numbers and categories."""

import math
from typing import Any

import numpy as np

from evobridge.arrays import Array
from evobridge.errors import require_whole
from evobridge.kernels.compiling import inlined
from evobridge.kernels.streams import unit
from evobridge.spaces.vector import INTEGERS, Vector, segment


class Bits(Vector):
    """`n` values, each 0 or 1.

    A mutation flips each bit with chance 1/n, and at least one. The crossover is two-point.
    """

    kind = "bits"

    def __init__(self, n: int) -> None:
        super().__init__(n, 0, 1)

    def __repr__(self) -> str:
        return f"Bits({self.size})"


class Integers(Vector):
    """`n` whole numbers from `low` to `high`, inclusive. Each bound is one number or `n` of them.

    A mutation moves a number by a step of log-uniform length. The crossover is two-point.
    """

    kind = "integers"
    code = INTEGERS


class Categories(Vector):
    """`n` choices among `k` unordered categories, numbered from 0. `k` is one number or `n` of them.

    A mutation picks any other category. The crossover is two-point.
    """

    kind = "categories"

    def __init__(self, n: int, k: Any) -> None:
        counts = [require_whole("the number of categories k", each, 1) for each in np.ravel(k).tolist()]
        super().__init__(n, 0, np.reshape(counts, np.shape(k)) - 1)

    def __repr__(self) -> str:
        return f"Categories({self.size}, {self.high[0] + 1 if np.all(self.high == self.high[0]) else '[...]'})"


@inlined
def other_category(gene: float, low: float, high: float, stream: Array) -> float:
    """Any other value, each equally likely."""
    moved = gene + 1 + math.floor(unit(stream) * (high - low))
    return moved if moved <= high else moved - (high - low + 1)


@inlined
def stepped_integer(gene: float, low: float, high: float, reach: float, stream: Array) -> float:
    """A step of log-uniform length under `reach`, so that neighbours and far values can both be had."""
    step = math.floor(math.exp(math.log(reach) * unit(stream)))
    upward = gene <= low or (gene < high and unit(stream) < 0.5)
    return min(gene + step, high) if upward else max(gene - step, low)


@inlined
def cross_two_point(a: Array, b: Array, stream: Array) -> None:
    start, stop = segment(len(a), stream)
    for at in range(start, stop):
        a[at], b[at] = b[at], a[at]
