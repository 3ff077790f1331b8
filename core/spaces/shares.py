"""Proportions of a whole."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, require_whole
from evobridge.kernels.compiling import kernel
from evobridge.kernels.streams import new_stream
from evobridge.spaces.operators.kinds import SHARES
from evobridge.spaces.operators.shares import apportion, mend, stir
from evobridge.spaces.vector import Row, Vector, When

_NOTHING = 0.25  # a key below this gives a share its least, so that a search on keys reaches that exactly
_SLACK = 1e-6  # by which shares that were typed or computed may miss their bounds, or a sum of 1
_ROUNDING = 1e-12


class Shares(Vector):
    """`n` proportions that add up to 1, each from `low` to `high`. Each bound is one number or `n` of them.

    A mutation moves an amount from one share to another, and can leave a share at exactly 0. The crossover blends or
    mixes the parents, and scales the result.

    Example:
        >>> Shares(3, high=0.5).from_keys([1.0, 1.0, 0.0]).tolist()
        [0.5, 0.5, 0.0]
    """

    kind = "shares"
    code = SHARES
    dtype = np.float64

    def __init__(self, n: int, low: Any = 0.0, high: Any = 1.0, *, when: When = None) -> None:
        super().__init__(require_whole("the number of shares n", n, 1, limits.SHARES), low, high, when=when)
        if self.low.min() < 0 or self.high.max() > 1:
            raise InputError("the bounds of shares must be from 0 to 1: write 0.25 for 25%")
        least, most = math.fsum(self.low), math.fsum(self.high)
        if least > 1 + _ROUNDING or most < 1 - _ROUNDING:
            raise InputError(f"the shares cannot add up to 1: their bounds allow sums from {least:g} to {most:g}")
        if min(1 - least, most - 1) < _ROUNDING:  # the bounds leave one candidate
            self.low = self.high = self.high if most - 1 < _ROUNDING else self.low
        elif np.count_nonzero(self.low < self.high) == 1:
            self.low = self.high = self.from_keys(np.ones(self.size))

    def kernel_rows(self) -> list[Row]:
        return [(SHARES, 0, self.size, 0)]

    def _levels(self) -> Floats:
        return np.where(self.low == self.high, 1.0, np.inf)

    def _ordered(self) -> Array:
        return np.ones(self.size, bool)

    def from_keys(self, keys: Floats) -> Array:
        """The keys are weights."""
        flat: Array = np.maximum(np.subtract(keys, _NOTHING, order="C"), 0.0)
        apportion(flat.reshape(-1, self.size), self.low, self.high)
        return flat

    def to_keys(self, rows: Array) -> Floats:
        weights = rows - self.low
        scaled = weights / np.maximum(weights.max(axis=1, keepdims=True), 1e-300)
        return np.where(weights > 0, _NOTHING + (1 - _NOTHING) * scaled, _NOTHING / 2)

    def even_out(self, keys: Floats, rng: np.random.Generator) -> Floats:
        """Exponential weights give uniform shares. A row in which one is too large is drawn by a Markov chain."""
        free = self.low < self.high
        rows = np.ascontiguousarray(-np.log1p(-keys) * free)
        apportion(rows, self.low, self.high)
        if (full := ((rows == self.high) & free).any(axis=1)).any():
            shares = np.ascontiguousarray(rows[np.ix_(full, free)])
            stir(shares, self.low[free], self.high[free], 20 + 5 * self.size.bit_length(), new_stream(rng))
            rows[np.ix_(full, free)] = shares
        keys[:] = self.to_keys(rows)
        return keys

    def rounded(self, rows: Floats) -> Floats:
        rows = np.array(rows, float, order="C")
        _mend_rows(rows, self.low, self.high)
        return rows

    def check_many(self, candidates: Iterable[Any]) -> Array:
        return self.rounded(super().check_many(candidates))

    def _check_values(self, rows: Array) -> None:
        if (at := _first_wrong(rows, self.low, self.high)) >= 0:
            inside = rows.clip(self.low, self.high)
            super()._check_values(np.where(abs(rows - inside) <= _SLACK, inside, rows))
            raise InputError(f"not a candidate of {self}: the shares add up to {rows[at].sum():.9g}, and not to 1")


@kernel
def _mend_rows(rows: Floats, low: Floats, high: Floats) -> None:
    for at in range(len(rows)):
        mend(rows[at], low, high)


@kernel
def _first_wrong(rows: Floats, low: Floats, high: Floats) -> int:
    for at in range(len(rows)):
        total, inside = 0.0, True
        for i in range(rows.shape[1]):
            total += rows[at, i]
            inside &= low[i] - _SLACK <= rows[at, i] <= high[i] + _SLACK
        if not (inside and abs(total - 1) <= _SLACK):
            return at
    return -1
