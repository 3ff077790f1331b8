"""A quick generator of random numbers for compiled loops."""

import numpy as np

from evobridge.arrays import Array
from evobridge.kernels.compiling import inlined, kernel


def new_stream(rng: np.random.Generator) -> Array:
    """The state of a SplitMix64 generator, which costs a kernel about a nanosecond a number."""
    return rng.integers(0, 2**64, size=1, dtype=np.uint64)


@kernel(inline="always")
def _next_bits(stream: Array) -> np.uint64:
    z = stream[0] + np.uint64(0x9E3779B97F4A7C15)
    stream[0] = z
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.uint64(z ^ (z >> np.uint64(31)))


@inlined
def below(stream: Array, n: int) -> int:
    """A whole number from 0 to n − 1, for n under 2**32."""
    return np.int64(((_next_bits(stream) >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32))  # type: ignore[return-value]


@inlined
def unit(stream: Array) -> float:
    """A number in [0, 1)."""
    return float(np.int64(_next_bits(stream) >> np.uint64(11))) * 2.0**-53
