"""The two bit-string benchmarks of the energy paper."""

from evobridge.arrays import Ints
from evobridge.compiling import kernel
from evobridge.definition import Problem
from evobridge.errors import InputError, require_whole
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


def maxone(n: int = 100) -> Problem:
    """Maximise the number of ones among n bits."""
    return Problem(Bits(n), count_ones, maximize=True, optimum=n, name="maxone")


def trap(n: int = 100, k: int = 5) -> Problem:
    """Concatenated deceptive traps: a block of k bits scores k with all ones, and otherwise k − 1 − ones."""
    space = Bits(n)
    if n % require_whole("k", k, 1):
        raise InputError(f"trap: n must be a multiple of k, but n={n} and k={k}")
    return Problem(space, trap_score, maximize=True, data=(k,), optimum=n, name="trap")
