"""Orders: those in which positions matter, and those in which neighbours do."""

import itertools
import math

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.errors import require_whole
from evobridge.kernels.compiling import kernel
from evobridge.spaces.operators import PERMUTATION, TOUR
from evobridge.spaces.vector import Vector


class Permutation(Vector):
    """An order of the numbers 0 to `n` − 1, in which positions matter, as in an assignment.

    A mutation swaps two of them. The crossover is partially matched (PMX). For routes, see `Tour`.
    """

    kind = "permutation"
    code = PERMUTATION

    def __init__(self, n: int) -> None:
        super().__init__(n, 0, require_whole("the length n", n, 1, limits.GENES) - 1)

    def __repr__(self) -> str:
        return f"{'Tour' if self.code == TOUR else 'Permutation'}({self.size})"

    def _count(self) -> float:
        return math.factorial(min(self.size, 21))

    def _every(self) -> Array:
        return np.array(list(itertools.permutations(range(self.size))), np.int64)

    def _check_values(self, rows: Array) -> None:
        if (at := first_repeat(rows, self.size)) >= 0:
            super()._check_values(rows)
            raise self._refusal(rows, at, "occurs twice")

    def from_keys(self, keys: Floats) -> Array:
        return np.argsort(keys, kind="stable").astype(np.int64, copy=False)

    def to_keys(self, rows: Array) -> Floats:
        return (np.argsort(rows) + 0.5) / self.size


class Tour(Permutation):
    """An order of the numbers 0 to `n` − 1, in which neighbours matter, as in a route.

    A mutation reverses a stretch (2-opt) or moves one of up to three (or-opt). The crossover is order crossover (OX).
    """

    kind = "tour"
    code = TOUR


@kernel
def first_repeat(rows: Array, count: int) -> int:
    """The place of the first value that is not from 0 to `count` − 1, or is already seen in its row; else −1."""
    size: int = rows.shape[1]
    seen_in = np.full(count, -1)
    for r in range(rows.shape[0]):
        for i in range(size):
            value = rows[r, i]
            if not 0 <= value < count or seen_in[value] == r:
                return r * size + i
            seen_in[value] = r
    return -1
