"""A choice of k among n."""

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.errors import require_whole
from evobridge.spaces.operators.kinds import SUBSET
from evobridge.spaces.vector import Vector, When


class Subset(Vector):
    """`k` different indices from 0 to `n` − 1, in rising order.

    A mutation exchanges a member for an outsider. The crossover keeps what both parents have, and deals out the rest.
    """

    kind = "subset"
    code = SUBSET

    def __init__(self, n: int, k: int, *, when: When = None) -> None:
        self.n = require_whole("the number of items n", n, 1, limits.GENES)
        super().__init__(require_whole("the number chosen k", k, 1, self.n), 0, self.n - 1, when=when)

    def __repr__(self) -> str:
        return f"Subset({self.n}, {self.size})"

    @property
    def key_count(self) -> int:
        return self.n

    def _count(self) -> float:
        return math.comb(self.n, min(self.size, self.n - self.size, 64))

    def _every(self) -> Array:
        return np.array(list(itertools.combinations(range(self.n), self.size)), np.int64)

    def check(self, x: Any) -> Array:
        return super().check(sorted(x) if isinstance(x, set | frozenset) else x)

    def check_many(self, candidates: Iterable[Any]) -> Array:
        rows = np.sort(super().check_many(candidates))
        if len(twice := np.argwhere(rows[:, 1:] == rows[:, :-1])):
            raise self._refusal(rows, twice[0, 0] * self.size + twice[0, 1] + 1, "occurs twice")
        return rows

    def sample_rows(self, count: int, rng: np.random.Generator) -> Array:
        if self.n <= 50 * self.size or not self.has_stock_operators:
            return super().sample_rows(count, rng)
        return self.check_many([rng.choice(self.n, self.size, replace=False) for _ in range(count)])

    def from_keys(self, keys: Floats) -> Array:
        """The items with the least keys."""
        return np.sort(np.argsort(keys, kind="stable")[..., : self.size]).astype(np.int64, copy=False)

    def to_keys(self, rows: Array) -> Floats:
        keys = np.full((len(rows), self.n), 0.75)
        np.put_along_axis(keys, rows.astype(np.int64), 0.25, axis=1)
        return keys
