"""A quick generator of random numbers for compiled loops."""

import math

import numpy as np

from evobridge.arrays import Array
from evobridge.kernels.compiling import inlined, kernel

_GOLDEN = 0x9E3779B97F4A7C15


def new_stream(rng: np.random.Generator) -> Array:
    """The state of a SplitMix64 generator, which costs a kernel about a nanosecond a number."""
    return rng.integers(0, 2**64, size=1, dtype=np.uint64)


@kernel(inline="always")
def _mixed(z: np.uint64) -> np.uint64:
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.uint64(z ^ (z >> np.uint64(31)))


@kernel(inline="always")
def _next_bits(stream: Array) -> np.uint64:
    z = stream[0] + np.uint64(_GOLDEN)
    stream[0] = z
    return _mixed(z)


@inlined
def below(stream: Array, n: int) -> int:
    """A whole number from 0 to n − 1, for n under 2**32."""
    return np.int64(((_next_bits(stream) >> np.uint64(32)) * np.uint64(n)) >> np.uint64(32))  # type: ignore[return-value]


@inlined
def unit(stream: Array) -> float:
    """A number in [0, 1)."""
    return float(np.int64(_next_bits(stream) >> np.uint64(11))) * 2.0**-53


@inlined
def fill_units(out: Array, stream: Array) -> None:
    """As `unit` for each, but in a loop that vectorises."""
    start = stream[0]
    for at in range(len(out)):
        out[at] = float(np.int64(_mixed(start + np.uint64(at + 1) * np.uint64(_GOLDEN)) >> np.uint64(11))) * 2.0**-53
    stream[0] = start + np.uint64(len(out)) * np.uint64(_GOLDEN)


@kernel
def stream_from(seed: float) -> Array:
    """A stream from one number in [0, 1), such as `random.random()` gives."""
    stream = np.empty(1, np.uint64)
    stream[0] = np.uint64(seed * 2.0**53) << np.uint64(11)
    return stream


@inlined
def _in_the_disc(stream: Array) -> tuple[float, float]:
    """A point in the unit disc, off the axes. From it come draws that need no trigonometry."""
    while True:
        x, y = 2 * unit(stream) - 1, 2 * unit(stream) - 1
        if x * x + y * y < 1 and x * y != 0:
            return x, y


@inlined
def normal(stream: Array) -> float:
    """A standard normal number, by Marsaglia's polar method."""
    x, y = _in_the_disc(stream)
    return x * math.sqrt(-2 * math.log(x * x + y * y) / (x * x + y * y))


@inlined
def cauchy(stream: Array) -> float:
    x, y = _in_the_disc(stream)
    return x / y
