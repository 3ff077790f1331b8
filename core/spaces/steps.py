"""A number on an ordered grid: the gene of a `Real` or an `Integer` with `step=`."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError
from evobridge.spaces.operators.kinds import STEPS
from evobridge.spaces.vector import Row, Vector

_FINEST = 1e-12  # of the largest value
_SLACK = 1e-6  # of a step, by which a value that was computed may miss the grid


class Steps(Vector):
    """`low`, `low + step`, ... up to `high`. Value k is (origin + k × stride) / divisor.

    Those are whole numbers where they can be, so that the one rounding gives the value as it would be typed.
    """

    code = STEPS

    def __init__(self, low: float, high: float, step: float, whole: bool) -> None:
        if not whole and step < _FINEST * max(abs(low), abs(high)):
            raise InputError(f"step={step} is too fine for numbers as large as {max(abs(low), abs(high))}")
        self.kind, self.dtype = ("integers", np.int64) if whole else ("reals", np.float64)
        first, last, stride = map(_as_typed, (low, high, step))
        self._top = math.floor((last - first) / stride + (0 if whole else Fraction(1, 10**9)))
        divisor = math.lcm(first.denominator, stride.denominator)
        if divisor > 10**22 or (abs(first) + abs(last) + stride) * divisor > 2**53:
            divisor = 1
        self._grid = float(divisor), float(first * divisor), float(stride * divisor)
        super().__init__(1, low, min((self._grid[1] + self._top * self._grid[2]) / divisor, high))

    def kernel_rows(self) -> list[Row]:
        return [(STEPS, 0, 1, *self._grid)]

    def _levels(self) -> Floats:
        return np.array([self._top + 1.0])

    def _ordered(self) -> Array:
        return np.ones(1, bool)

    def _every(self) -> Array:
        return self._values(np.arange(self._top + 1.0)[:, None])

    def _values(self, steps: Floats) -> Array:
        divisor, origin, stride = self._grid
        flat: Array = np.minimum((origin + np.minimum(np.maximum(steps, 0), self._top) * stride) / divisor, self.high)
        return flat.astype(self.dtype, copy=False)

    def _steps(self, rows: Array) -> Floats:
        divisor, origin, stride = self._grid
        return (rows * divisor - origin) / stride

    def from_keys(self, keys: Floats) -> Array:
        return self._values(np.floor(np.asarray(keys) * (self._top + 1)))

    def to_keys(self, rows: Array) -> Floats:
        return (np.rint(self._steps(rows)) + 0.5) / (self._top + 1)

    def rounded(self, rows: Floats) -> Floats:
        return self._values(np.rint(self._steps(rows)))

    def check_many(self, candidates: Iterable[Any]) -> Array:
        given = np.asarray(candidates, float).reshape(-1, 1)
        rows = self.rounded(np.nan_to_num(given))
        slack = _SLACK * self._grid[2] / self._grid[0] if self.is_real_coded else 0
        if len(off := np.flatnonzero(~(np.abs(rows - given) <= slack))):
            raise InputError(f"{given[off[0], 0]} is not one of its steps")
        return rows


def _as_typed(number: float) -> Fraction:
    """0.1 as one tenth, and 1 / 3 as a third."""
    simple = Fraction(float(number)).limit_denominator(1_000)
    return simple if float(simple) == number and abs(number) < 1e6 else Fraction(repr(float(number)))
