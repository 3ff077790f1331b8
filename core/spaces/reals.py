"""Real numbers in a box."""

from functools import cached_property
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError
from evobridge.spaces.operators.kinds import LOG_REALS, REALS
from evobridge.spaces.space import Part
from evobridge.spaces.vector import Shape, Vector, When

WIDEST = 1e307
"""Operators reach a few widths beyond a bound before they clip, and that must not overflow."""


class Reals(Vector):
    """`n` real numbers from `low` to `high`. Each bound is one number or `n` of them; equal bounds fix a value.

    A mutation moves a number on a scale drawn from six decades. The crossover is a blend (BLX-0.5).
    With `log=True`, each decade gets an equal share.
    """

    kind = "reals"
    code = REALS
    dtype = np.float64

    def __init__(self, n: Shape, low: Any, high: Any, *, log: bool = False, when: When = None) -> None:
        super().__init__(n, low, high, when=when)
        if log:
            if self.low.min() <= 0:
                raise InputError(f"with log=True, low must be above 0, not {self.low.min()}")
            self.code = LOG_REALS
        if np.any(too_wide := self.high / 2 - self.low / 2 > WIDEST / 2):
            raise InputError(
                f"low and high are more than {WIDEST:g} apart at position {np.argmax(too_wide)}, so steps between "
                "them would overflow; give the range in which the answer can lie"
            )

    @cached_property
    def layout(self) -> tuple[Part, ...]:
        return (super().layout[0]._replace(log=self.code == LOG_REALS),)

    def _scaled(self, genes: Floats) -> Floats:
        return np.log(genes) if self.code == LOG_REALS else genes

    def from_keys(self, keys: Floats) -> Array:
        low, high = self._scaled(self.low), self._scaled(self.high)
        scaled = low + keys * (high - low)
        flat: Array = np.clip(np.exp(scaled) if self.code == LOG_REALS else scaled, self.low, self.high)
        return flat

    def to_keys(self, rows: Array) -> Floats:
        width = self._scaled(self.high) - self._scaled(self.low)
        keys: Floats = (self._scaled(rows) - self._scaled(self.low)) / np.where(width, width, 1.0)
        return keys
