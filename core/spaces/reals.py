"""Real numbers in a box."""

import math
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError
from evobridge.kernels.compiling import inlined
from evobridge.kernels.streams import unit
from evobridge.spaces.vector import REALS, Vector

WIDEST = 1e307
"""Operators reach a few widths beyond a bound before they clip, and that must not overflow."""

_SIX_DECADES = -6 * math.log(10)


class Reals(Vector):
    """`n` real numbers from `low` to `high`. Each bound is one number or `n` of them; equal bounds fix a value.

    A mutation moves a number on a scale drawn from six decades. The crossover is a blend (BLX-0.5).
    """

    kind = "reals"
    code = REALS
    dtype = np.float64

    def __init__(self, n: int, low: Any, high: Any) -> None:
        super().__init__(n, low, high)
        if np.any(too_wide := self.high / 2 - self.low / 2 > WIDEST / 2):
            raise InputError(
                f"low and high are more than {WIDEST:g} apart at position {np.argmax(too_wide)}, so steps between "
                "them would overflow; give the range in which the answer can lie"
            )

    def from_keys(self, keys: Floats) -> Array:
        flat: Array = np.clip(self.low + keys * (self.high - self.low), self.low, self.high)
        return flat

    def to_keys(self, rows: Array) -> Floats:
        width = self.high - self.low
        keys: Floats = (rows - self.low) / np.where(width, width, 1.0)
        return keys


@inlined
def real_step(width: float, stream: Array) -> float:
    """A step of up to the whole width, on a scale drawn from six decades, so that no step size needs tuning."""
    return width * (2 * unit(stream) - 1) * math.exp(_SIX_DECADES * unit(stream) ** 2)


@inlined
def blended(a: float, b: float, stream: Array) -> tuple[float, float]:
    """Two values from the interval between `a` and `b`, widened by half on each side, with the same middle."""
    shift = (2 * unit(stream) - 0.5) * (b - a)
    return a + shift, b - shift
