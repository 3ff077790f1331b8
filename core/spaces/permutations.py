"""Orders: those in which positions matter, and those in which neighbours do."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, require_whole
from evobridge.kernels.compiling import kernel
from evobridge.kernels.fingerprint import fingerprint
from evobridge.spaces.operators.kinds import PERMUTATION, TOUR
from evobridge.spaces.scalars import Choice
from evobridge.spaces.space import listed
from evobridge.spaces.vector import Columns, Reader, Row, Vector, When


class Permutation(Vector):
    """An order of the numbers 0 to `n` − 1, in which positions matter, as in an assignment.

    A mutation swaps two of them. The crossover is partially matched (PMX). For routes, see `Tour`.

    `n` may be a list of items, with repeats, as in `Permutation([0, 0, 1, 1])` for a job shop. The fitness gets them
    in an array if they are numbers, and otherwise in a list. A mutation then may also move an item, and the crossover
    keeps the order among items (POX).
    """

    kind = "permutation"
    code = PERMUTATION
    _items: Array | None = None  # the genes in rising order, if items were given
    _labels: Choice | None = None  # of items that are not numbers, whose genes are their places in it

    def __init__(self, n: int | Iterable[Any], *, when: When = None) -> None:
        if isinstance(n, str | set | frozenset | Mapping):
            raise InputError(f"an order needs a number, or a list of items as in Permutation([0, 0, 1]), not {n!r:.60}")
        if not np.iterable(n):
            size = require_whole("the length n", n, 1, limits.GENES)
            super().__init__(size, 0, size - 1, when=when)
            return
        items = list(itertools.islice(n, limits.CHOICES + 1))
        require_whole("the number of items", len(items), 1, limits.CHOICES)
        if all(isinstance(each, Real) and not isinstance(each, bool) for each in items):
            self.dtype = np.int64 if all(isinstance(each, Integral) for each in items) else np.float64
        else:
            distinct = {_identity(each): each for each in items}
            places, self._labels = dict(zip(distinct, itertools.count())), Choice(distinct.values())
            items = [places[_identity(each)] for each in items]
        super().__init__(len(items), np.min(items), np.max(items), when=when)
        self._items = np.sort(np.array(items, self.dtype))

    def __repr__(self) -> str:
        return f"{'Tour' if self.code == TOUR else 'Permutation'}({self.size}{' items' * (self._items is not None)})"

    def fingerprint(self) -> str:
        digest = super().fingerprint()
        return digest if self._items is None else fingerprint(digest, self._items, self._labels and self._labels.values)

    def _count(self) -> float:
        count, placed = 1, 0
        for repeats in [1] * min(self.size, 21) if self._items is None else Counter(self._items.tolist()).values():
            placed += repeats
            if (count := count * math.comb(placed, min(repeats, placed - repeats, 64))) > limits.BUDGET:
                break
        return count

    def _every(self) -> Array:
        left = Counter(range(self.size) if self._items is None else self._items.tolist())
        rows = np.empty((1, 0), self.dtype)
        for item, repeats in left.items():  # put each item's copies among those before it, in every way
            width, grown = rows.shape[1] + repeats, []
            for places in itertools.combinations(range(width), rows.shape[1]):
                grown.append(np.full((len(rows), width), item, self.dtype))
                grown[-1][:, list(places)] = rows
            rows = np.concatenate(grown)
        return rows

    @property
    def _has_own_form(self) -> bool:
        return self._labels is not None

    def check_many(self, candidates: Iterable[Any]) -> Array:
        if self._labels is not None and not (isinstance(candidates, np.ndarray) and candidates.dtype.kind in "biuf"):
            candidates = [x if self._is_flat(x) else self._genes(self._labels, x) for x in listed(candidates)]
        return super().check_many(candidates)

    def _genes(self, labels: Choice, x: Any) -> list[float]:
        if isinstance(x := self._in_order(x), str) or not np.iterable(x):
            raise InputError(f"a candidate of {self} must be a list of its items, not {x!r:.60}")
        return list(map(labels.gene, x))

    def _check_values(self, rows: Array) -> None:
        if self._items is not None:
            if (wrong := (np.sort(rows) != self._items).any(axis=1)).any():
                row = rows[np.argmax(wrong)]
                gene = next(iter(Counter(row.tolist()) - Counter(self._items.tolist())))
                item = self._labels.shown(gene) if self._labels and gene in self._items else gene
                times = f"{np.count_nonzero(row == gene)} times, and not {np.count_nonzero(self._items == gene)}"
                raise InputError(f"not a candidate of {self}: {item!r} occurs {times}")
        elif (at := first_repeat(rows, self.size)) >= 0:
            super()._check_values(rows)
            raise self._refusal(rows, at, "occurs twice")

    def from_keys(self, keys: Floats) -> Array:
        order = np.argsort(keys, kind="stable").astype(np.int64, copy=False)
        return order if self._items is None else self._items[order]

    def to_keys(self, rows: Array) -> Floats:
        return (np.argsort(rows, kind="stable") + 0.5) / self.size

    def kernel_rows(self) -> list[Row]:
        return [(self.code, 0, self.size) if self._items is None else (self.code, 0, self.size, 0)]

    def value_of(self, genes: Array) -> Any:
        return super().value_of(genes) if self._labels is None else self._labels.values_of(genes)

    def json_of(self, genes: Array) -> Any:
        return super().json_of(genes) if self._labels is None else list(map(self._labels.shown, genes))

    def argument_source(self, at: str, scope: dict[str, Any], among_floats: bool = True) -> str:
        if self._labels is None:
            return super().argument_source(at, scope, among_floats)
        return self._labels.values_source(f"x[{at}:{at}+{self.size}]", scope)

    def columns_under(self, name: str, rows: Array) -> Columns:
        columns, labels = super().columns_under(name, rows), self._labels
        return columns if labels is None else {key: list(map(labels.cell, each)) for key, each in columns.items()}

    def gather(self, name: str, read: Reader) -> Any:
        if self._labels is None:
            return super().gather(name, read)
        return [self._labels.gather(column, read) for column in self._column_names(name)]


def _identity(item: Any) -> Any:
    """What makes two items the same."""
    try:
        hash(item)
    except TypeError:
        return id(item)
    return type(item), item


class Tour(Permutation):
    """An order of the numbers 0 to `n` − 1, in which neighbours matter, as in a route.

    A mutation reverses a stretch (2-opt) or moves one of up to three (or-opt). The crossover is order crossover (OX).
    `n` may be a list of items, as in `Permutation`.
    """

    kind = "tour"
    code = TOUR


@kernel
def first_repeat(rows: Array, count: int) -> int:
    """The place of the first value that is not from 0 to `count` − 1, or is already seen in its row; else −1."""
    size: int = rows.shape[1]
    seen_in = np.full(count, -1)
    for r in range(rows.shape[0]):
        for i in range(size):
            value = rows[r, i]
            if not 0 <= value < count or seen_in[value] == r:
                return r * size + i
            seen_in[value] = r
    return -1
