"""Moves and crossovers of orders."""

import numpy as np

from evobridge.arrays import Array
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.standings import sort_by
from evobridge.kernels.streams import below
from evobridge.spaces.operators.genes import segment

SWAP, REVERSAL, INSERTION = range(3)

_LONGEST_MOVED = 3
_DRAWS = 8


@inlined
def reverse(x: Array, start: int, stop: int) -> None:
    for step in range((stop - start) // 2):
        i, j = np.uint64(start + step), np.uint64(stop - 1 - step)
        x[i], x[j] = x[j], x[i]


@inlined
def reorder(x: Array, move: int, stream: Array) -> None:
    """One SWAP, REVERSAL or INSERTION, between two different places."""
    size = len(x)
    if size < 2:
        return
    i, j = below(stream, size), below(stream, size - 1)
    reorder_between(x, i, j + (j >= i), move, stream)


@inlined
def reorder_between(x: Array, i: int, j: int, move: int, stream: Array) -> None:
    if move == SWAP:
        x[i], x[j] = x[j], x[i]
        return
    start, stop = min(i, j), max(i, j) + 1
    reverse(x, start, stop)
    if move == INSERTION:  # three reversals rotate the stretch, which carries its first or last few to the other end
        moved = min(1 + below(stream, 2) * below(stream, _LONGEST_MOVED), stop - start - 1)
        cut = stop - moved if i < j else start + moved
        reverse(x, start, cut)
        reverse(x, cut, stop)


@kernel(boundscheck=True)
def cross_matched(a: Array, b: Array, stream: Array) -> None:
    """Each child takes a stretch of the other parent, by swaps, so that most genes keep their positions."""
    start, stop = segment(len(a), stream)
    position = np.zeros(len(a), np.int64)
    for genes, wanted in ((a, b[start:stop].copy()), (b, a[start:stop].copy())):
        for at in range(len(genes)):
            position[int(genes[at])] = at
        for at in range(start, stop):
            displaced, origin = genes[at], position[int(wanted[at - start])]
            genes[at], genes[origin], position[int(displaced)] = genes[origin], displaced, origin


@kernel(boundscheck=True)
def cross_ordered(a: Array, b: Array, stream: Array) -> None:
    """Each child keeps a stretch of its own, and goes on from its end in the other parent's order."""
    size = len(a)
    start, stop = segment(size, stream)
    for genes, other in ((a, b.copy()), (b, a.copy())):
        kept = np.zeros(size, np.bool_)
        for at in range(start, stop):
            kept[int(genes[at])] = True
        to = stop
        for at in range(stop, stop + size):
            gene = other[at - size * (at >= size)]
            if not kept[int(gene)]:
                genes[to - size * (to >= size)] = gene
                to += 1


@inlined
def reorder_items(x: Array, move: int, stream: Array) -> bool:
    """As `reorder`, between places that hold different items. Says whether there are any."""
    i, j = below(stream, len(x)), below(stream, len(x))
    for tries in range(_DRAWS + len(x) + 1):
        if x[i] != x[j]:
            reorder_between(x, i, j, move, stream)
            return True
        j = below(stream, len(x)) if tries < _DRAWS else tries - _DRAWS
    return False


@kernel
def cross_items(a: Array, b: Array, is_tour: bool, stream: Array) -> None:
    """A child keeps the places of a random half of the items, and has the rest in the other parent's order (POX).

    Tours get OX, in which an item's first, second, ... occurrences count as different ones.
    """
    ranks, items = np.empty((2, len(a)), np.int64), np.empty(len(a))
    order, spare, keys = np.empty(len(a), np.int64), np.empty(len(a), np.int64), np.empty(len(a))
    for parent in range(2):
        for at in range(len(a)):
            order[at], keys[at] = at, b[at] if parent else a[at]
        sort_by(order, keys, spare)
        for rank in range(len(a)):
            ranks[parent, order[rank]], items[rank] = rank, keys[order[rank]]
    if is_tour:
        cross_ordered(ranks[0], ranks[1], stream)
    else:
        kept = np.empty(len(a), np.bool_)
        for rank in range(len(a)):
            kept[rank] = kept[rank - 1] if rank and items[rank] == items[rank - 1] else below(stream, 2) == 0
        i = j = 0
        while True:  # the places of the other items pair off, from left to right
            while i < len(a) and kept[ranks[0, i]]:
                i += 1
            while j < len(a) and kept[ranks[1, j]]:
                j += 1
            if i == len(a):
                break
            ranks[0, i], ranks[1, j], i, j = ranks[1, j], ranks[0, i], i + 1, j + 1
    for at in range(len(a)):
        a[at], b[at] = items[ranks[0, at]], items[ranks[1, at]]
