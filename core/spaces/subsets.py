"""A choice of k among n."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.errors import require_whole
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.streams import below
from evobridge.spaces.vector import SUBSET, Vector


class Subset(Vector):
    """`k` different indices from 0 to `n` − 1, in rising order.

    A mutation exchanges a member for an outsider. The crossover keeps what both parents have, and deals out the rest.
    """

    kind = "subset"
    code = SUBSET

    def __init__(self, n: int, k: int) -> None:
        self.n = require_whole("the number of items n", n, 1, limits.GENES)
        super().__init__(require_whole("the number chosen k", k, 1, self.n), 0, self.n - 1)

    def __repr__(self) -> str:
        return f"Subset({self.n}, {self.size})"

    @property
    def key_count(self) -> int:
        return self.n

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


@inlined
def _sort(x: Array) -> None:
    """By insertion, as the members are in order but for one, unless another's operator has mixed them."""
    for i in range(1, len(x)):
        while i and x[i - 1] > x[i]:
            x[i - 1], x[i] = x[i], x[i - 1]
            i -= 1


@inlined
def exchange_member(x: Array, n: int, stream: Array) -> None:
    if len(x) < n:
        _sort(x)
        outsider = below(stream, n - len(x))
        for member in x:
            outsider += member <= outsider
        x[below(stream, len(x))] = outsider
        _sort(x)


@kernel(boundscheck=True)
def cross_members(a: Array, b: Array, stream: Array) -> None:
    _sort(a)
    _sort(b)
    first, second, size = a.copy(), b.copy(), len(a)
    unshared, i, j = 0, 0, 0
    while i < size and j < size:
        unshared += first[i] < second[j]
        i, j = i + (first[i] <= second[j]), j + (second[j] <= first[i])
    owed_a = owed_b = unshared + size - i
    i = j = to_a = to_b = 0
    while i < size or j < size:
        in_first = i < size and (j == size or first[i] <= second[j])
        in_second = j < size and (i == size or second[j] <= first[i])
        member, shared = first[i] if in_first else second[j], in_first and in_second
        i, j = i + in_first, j + in_second
        for_a = not shared and below(stream, owed_a + owed_b) < owed_a
        if shared or for_a:
            a[to_a], to_a, owed_a = member, to_a + 1, owed_a - for_a
        if not for_a:
            b[to_b], to_b, owed_b = member, to_b + 1, owed_b - (not shared)
