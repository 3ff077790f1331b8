"""Real numbers in a box."""

from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError
from evobridge.spaces.operators import REALS
from evobridge.spaces.vector import Vector

WIDEST = 1e307
"""Operators reach a few widths beyond a bound before they clip, and that must not overflow."""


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
