"""The two bit-string benchmarks of the energy paper."""

from functools import cached_property

import numpy as np

from evobridge.arrays import Ints
from evobridge.definition import Problem
from evobridge.errors import InputError, require_whole
from evobridge.kernels.batches import Kernel
from evobridge.kernels.compiling import kernel
from evobridge.problems.kbounded import KBounded
from evobridge.problems.kbounded.function import Subfunctions, from_blocks
from evobridge.spaces import Bits


@kernel
def count_ones(x: Ints) -> int:
    return int(x.sum())


@kernel
def trap_score(x: Ints, k: int) -> int:
    total = 0
    for start in range(0, len(x), k):
        ones = 0
        for i in range(start, start + k):
            ones += x[i]
        total += k if ones == k else k - 1 - ones
    return total


class _Traps(KBounded):
    """Traps of k bits, of which maxone is the case k = 1.

    A whole candidate is scored by a closed form, which is several times quicker than looking up tables. The
    subfunctions are built when flips, an algorithm or an analysis first ask for them.
    """

    def __init__(self, space: Bits, k: int, name: str, closed_form: Kernel, *data: int) -> None:
        Problem.__init__(self, space, closed_form, maximize=True, data=data, optimum=space.size, name=name)
        self.k = k

    @cached_property
    def function(self) -> Subfunctions:
        return from_blocks(self.space.size, np.append(np.arange(self.k - 1, -1, -1.0), self.k))


def maxone(n: int = 100) -> KBounded:
    """Maximise the number of ones among n bits."""
    made = _Traps(Bits(n), 1, "maxone", count_ones)
    made.default_algorithm = "flip_climber"  # there is one local optimum, so climbing is exact
    return made


def trap(n: int = 100, k: int = 5) -> KBounded:
    """Concatenated deceptive traps: a block of k bits scores k with all ones, and otherwise k − 1 − ones."""
    space, k = Bits(n), require_whole("k", k, 1)
    if n % k:
        raise InputError(f"trap: n must be a multiple of k, but n={n} and k={k}")
    return _Traps(space, k, "trap", trap_score, k)
