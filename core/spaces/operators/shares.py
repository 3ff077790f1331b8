"""The kernels of shares, which add up to 1 and lie between `low` and `high`."""

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.streams import below, unit
from evobridge.spaces.operators.genes import real_step

_ROUNDING = 1e-12


@inlined
def _missing(x: Array) -> float:
    rest = 1.0
    for share in x:
        rest -= share
    return rest


@inlined
def fill_evenly(x: Array, high: Floats) -> None:
    """Bring the sum up to 1, by giving to each in proportion to its room."""
    rest, room = _missing(x), 0.0
    for i in range(len(x)):
        room += high[i] - x[i]
    if rest > _ROUNDING and room > 0:
        for i in range(len(x)):
            x[i] = min(x[i] + (high[i] - x[i]) * (rest / room), high[i])


@kernel
def apportion(rows: Array, low: Floats, high: Floats) -> None:
    """Turn rows of weights into shares. Each gets its least, and the rest goes by weight to those that are not full."""
    weights = np.empty(rows.shape[1])
    for x in rows:
        for i in range(len(x)):
            weights[i], x[i] = x[i], low[i]
        overflowed = True
        while overflowed:
            rest, total, overflowed = max(_missing(x), 0.0), 0.0, False
            for weight in weights:
                total += weight
            for i in range(len(x)):
                if weights[i] > 0:
                    x[i] += rest * (weights[i] / total)
                    if x[i] >= high[i]:
                        x[i], weights[i], overflowed = high[i], 0.0, True
        fill_evenly(x, high)


@kernel
def mend(x: Array, low: Floats, high: Floats) -> None:
    """Make shares of any numbers. Those that are shares already stay as they are."""
    for i in range(len(x)):
        x[i] = min(max(x[i], low[i]), high[i])
    if abs(_missing(x)) > _ROUNDING:
        for i in range(len(x)):
            x[i] -= low[i]
        apportion(x.reshape(1, len(x)), low, high)


@inlined
def transfer(x: Array, at: int, low: Floats, high: Floats, stream: Array) -> bool:
    """Move an amount between this share and another. A large one leaves a share exactly at its bound."""
    other = below(stream, len(x))
    step = real_step(high[at] - low[at], stream)
    gives = x[at] >= high[at] or (step < 0 and x[at] > low[at])
    for _ in range(len(x)):
        giver, taker = (at, other) if gives else (other, at)
        spare, room = x[giver] - low[giver], high[taker] - x[taker]
        amount = min(abs(step), spare, room)
        if other != at and amount > 0:
            x[giver] = low[giver] if amount == spare else x[giver] - amount
            x[taker] = high[taker] if amount == room else x[taker] + amount
            free = taker if amount == spare else giver  # it takes up the rounding, which would otherwise grow
            x[free] = min(max(x[free] + _missing(x) * (low[free] < x[free] < high[free]), low[free]), high[free])
            return True
        other = other + 1 if other + 1 < len(x) else 0
    return False


@kernel
def stir(rows: Floats, low: Floats, high: Floats, sweeps: int, stream: Array) -> None:
    """Gibbs sampling: divide what two shares hold anew, uniformly. It tends to the uniform distribution."""
    for x in rows:
        for _ in range(sweeps * len(x)):
            i, j = below(stream, len(x)), below(stream, len(x))
            if i != j:
                both = x[i] + x[j]
                least, most = max(low[i], both - high[j]), min(high[i], both - low[j])
                x[i] = least + unit(stream) * (most - least)
                x[j] = both - x[i]


@kernel
def cross_shares(a: Array, b: Array, low: Floats, high: Floats, stream: Array) -> None:
    """Children on the line through their parents, or with each share from either, scaled to add up again."""
    along, shift = below(stream, 2), 2 * unit(stream) - 0.5
    for i in range(len(a)):
        if along:
            a[i], b[i] = a[i] + shift * (b[i] - a[i]), b[i] - shift * (b[i] - a[i])
        elif below(stream, 2):
            a[i], b[i] = b[i], a[i]
    for child in (a, b):
        mend(child, low, high)
