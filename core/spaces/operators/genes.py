"""Steps and crossovers of numbers and categories."""

import math

from evobridge.arrays import Array, Floats
from evobridge.kernels.compiling import inlined
from evobridge.kernels.streams import below, unit

_SIX_DECADES = -6 * math.log(10)


@inlined
def segment(size: int, stream: Array) -> tuple[int, int]:
    """The ends of a random slice that is not empty."""
    i, j = below(stream, size), below(stream, size)
    return min(i, j), max(i, j) + 1


@inlined
def real_step(width: float, stream: Array) -> float:
    """A step of up to the whole width, on a scale drawn from six decades, so that no step size needs tuning."""
    return width * (2 * unit(stream) - 1) * math.exp(_SIX_DECADES * unit(stream) ** 2)


@inlined
def blended(a: float, b: float, stream: Array) -> tuple[float, float]:
    """Two values from the interval between `a` and `b`, widened by half on each side, with the same middle."""
    shift = (2 * unit(stream) - 0.5) * (b - a)
    return a + shift, b - shift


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


@inlined
def swap_in_line(x: Array, at: int, row_size: int, columns: int, low: Floats, high: Floats, stream: Array) -> bool:
    """Exchange a gene with another of its row or column, which keeps that line's totals. Says whether it could."""
    if below(stream, 2):
        other = at - at % columns + below(stream, columns)
    else:
        other = at % row_size + row_size * below(stream, len(x) // row_size)
    if x[at] == x[other] or not (low[at] <= x[other] <= high[at] and low[other] <= x[at] <= high[other]):
        return False
    x[at], x[other] = x[other], x[at]
    return True


@inlined
def cross_bands(a: Array, b: Array, row_size: int, columns: int, stream: Array) -> None:
    """Exchange a band of rows, or of columns. With more axes, they are those of the first and of the last."""
    period, stride = (len(a), row_size) if below(stream, 2) else (columns, 1)
    first, last = segment(period // stride, stream)
    for start in range(0, len(a), period):
        for at in range(start + first * stride, start + last * stride):
            a[at], b[at] = b[at], a[at]
