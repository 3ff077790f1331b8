"""The paper's mutation and crossover, kept to changes that leave a recipe as cookable as it was.

Each kernel takes its chance as numbers in [0, 1), so that the same code serves as the decoding of random keys.
"""

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.kernels.compiling import kernel
from evobridge.problems.recipes.library import DEFINING, MAKE_UP, STEPS, WIDTH, Book
from evobridge.problems.recipes.sense import count_faults, grams_of, nodes_of, parents_of, strangers
from evobridge.problems.recipes.steps import KINDS

_TRIES = 12
_GOLDEN = 0.6180339887498949  # steps by it spread evenly over [0, 1), so retries need no new numbers
_GROUPS, _FLOUR, _UNKNOWN = len(MAKE_UP), MAKE_UP.index("flour"), MAKE_UP.index("unknown")
_CHOP = list(KINDS).index("chop")

SIZE_SLACK = 3
"""Exchanged subtrees differ by at most this many nodes, or a third."""
LARGEST_SHARE = 0.65
"""Of a recipe's nodes. To replace more would be to copy the donor."""
WEIGHT_RATIO = 1.5
MAKE_UP_DISTANCE = 0.5
BAKING_DISTANCE = 0.15
"""The most that shares by weight may differ in all; flour mixtures forgive far less."""


@kernel
def _no_worse(child: Array, faults: tuple[int, int, int], foreign: int, book: Book) -> bool:
    every, firm, raw = count_faults(child, book)
    return not raw and every <= faults[0] and firm <= faults[1] and strangers(child, book) <= foreign


@kernel
def _relabel(nodes: Array, source: Array, old: int, new: int) -> bool:
    """Give `new` to each node that is `old` in `source`, so that a food used twice stays one. Was `new` in use?"""
    taken = False
    for node in range(len(nodes)):
        taken |= source[node, 0] == new
        nodes[node, 0] = new if source[node, 0] == old else source[node, 0]
    return taken


@kernel
def replace_ingredient(flat: Array, where: float, which: float, book: Book) -> Array:
    """A copy with one food replaced by a near one; unchanged if none of the tries suits the dish."""
    child = flat.copy()
    source, nodes = nodes_of(flat), nodes_of(child)
    replaceable, count = np.zeros(len(nodes), np.int64), 0
    for node in range(len(nodes)):
        replaceable[count] = label = nodes[node, 0]
        count += book.swap_starts[label + 1] > book.swap_starts[label]
    faults, foreign, course = count_faults(nodes, book), strangers(nodes, book), book.course[nodes[0, 2]]
    for attempt in range(_TRIES if count else 0):
        old = replaceable[int((where + attempt // 2 * _GOLDEN) % 1 * count)]
        at = book.swap_starts[old]
        while book.swap_chances[at] < (which + attempt * _GOLDEN) % 1:
            at += 1
        new = book.swaps[at]
        repeated = _relabel(nodes, source, old, new) and not book.staple[new]
        if not repeated and book.taste[new] in (0, course) and _no_worse(nodes, faults, foreign, book):
            return child
    return flat.copy()


@kernel
def _survey(nodes: Array, book: Book) -> tuple[Array, Array, Floats, Array]:
    """For each subtree: its parent, its number of nodes, its grams of each group of forms, and its minutes of heat."""
    parents, sizes = parents_of(nodes), np.zeros(len(nodes), np.int64)
    grams, minutes = np.zeros((len(nodes), _GROUPS)), np.zeros(len(nodes))
    for node in range(len(nodes) - 1, 0, -1):
        label, origin, parent = nodes[node, 0], nodes[node, 2], parents[node]
        if label >= STEPS:
            grams[node, book.make_up[label]] = grams_of(label, origin, book) + 1e-9
        elif book.heat[label]:
            minutes[node] += book.size[origin]
        sizes[node] += 1
        sizes[parent] += sizes[node]
        minutes[parent] += minutes[node]
        for group in range(_GROUPS):
            grams[parent, group] += grams[node, group]
    return parents, sizes, grams, minutes


@kernel
def _total(grams: Floats) -> float:
    total = 0.0  # numba compiles this loop far sooner than `sum`
    for each in grams:
        total += each
    return total


@kernel
def _alike(one: Floats, other: Floats, baking: bool) -> bool:
    """Whether two mixtures, as grams by group, could do each other's job."""
    a, b = _total(one), _total(other)
    if max(a, b) > (1.1 if baking else WEIGHT_RATIO) * min(a, b) or one[_UNKNOWN] or other[_UNKNOWN]:
        return False
    distance = 0.0
    for group in range(_GROUPS):
        if group < DEFINING and (one[group] > 0) != (other[group] > 0):
            return False
        distance += abs(one[group] / a - other[group] / b)
    return distance <= (BAKING_DISTANCE if baking else MAKE_UP_DISTANCE)


@kernel
def _spliced(flat: Array, start: int, stop: int, donor: Array, first: int, last: int) -> Array:
    """`flat`, with the donor's nodes from `first` to `last` in place of its own from `start` to `stop`."""
    child = np.zeros(len(flat), np.int64)
    end = start + last - first
    for at in range(len(flat)):
        if at < WIDTH * start:
            child[at] = flat[at]
        elif at < WIDTH * end:
            child[at] = donor[at + WIDTH * (first - start)]
        elif at + WIDTH * (stop - end) < len(flat):
            child[at] = flat[at + WIDTH * (stop - end)]
        elif at % WIDTH == 0:
            child[at] = -1
    return child


@kernel
def graft_subtree(flat: Array, donor: Array, which: float, book: Book) -> Array:
    """A copy with one subtree replaced by a like one of the donor's; unchanged if the two have none in common."""
    ours, theirs = nodes_of(flat), nodes_of(donor)
    if book.course[ours[0, 2]] != book.course[theirs[0, 2]]:
        return flat.copy()
    our_parents, our_sizes, our_grams, our_minutes = _survey(ours, book)
    their_parents, their_sizes, their_grams, their_minutes = _survey(theirs, book)
    baking = our_grams[0, _FLOUR] > 0.1 * _total(our_grams[0])
    matches, count = np.zeros(len(ours) * len(theirs), np.int64), 0
    for i in range(1, len(ours)):
        if ours[i, 0] >= STEPS or ours[i, 0] == _CHOP or our_sizes[i] > LARGEST_SHARE * len(ours):
            continue
        for j in range(1, len(theirs)):
            growth = their_sizes[j] - our_sizes[i]
            if (
                ours[i, 0] == theirs[j, 0]
                and book.heat[ours[our_parents[i], 0]] == book.heat[theirs[their_parents[j], 0]]
                and (our_parents[i] == 0) == (their_parents[j] == 0)
                and (our_minutes[i] > 0) == (their_minutes[j] > 0)
                and abs(growth) <= max(SIZE_SLACK, our_sizes[i] // 3)
                and len(ours) + growth <= len(flat) // WIDTH
                and _alike(our_grams[i], their_grams[j], baking)
            ):
                differs = growth != 0
                for at in range(0 if differs else WIDTH * our_sizes[i]):
                    differs |= flat[WIDTH * i + at] != donor[WIDTH * j + at]
                matches[count] = i * len(theirs) + j
                count += differs
    faults, foreign = count_faults(ours, book), strangers(ours, book)
    for attempt in range(min(count, _TRIES)):
        i, j = divmod(matches[(int(which * count) + attempt) % count], len(theirs))
        child = _spliced(flat, i, i + our_sizes[i], donor, j, j + their_sizes[j])
        if _no_worse(nodes_of(child), faults, foreign, book):
            return child
    return flat.copy()


@kernel
def graft_same_size(flat: Array, donor: Array, where: float, which: float, book: Book) -> Array:
    """The paper's crossover to the letter: any subtree gives way to one of its size, unless that leaves meat raw."""
    ours, theirs = nodes_of(flat), nodes_of(donor)
    i = 1 + int(where * (len(ours) - 1))
    size = _survey(ours, book)[1][i]
    matches = np.flatnonzero(_survey(theirs, book)[1][1:] == size) + 1
    if not len(matches):
        return flat.copy()
    j = matches[int(which * len(matches))]
    child = _spliced(flat, i, i + size, donor, j, j + size)
    return flat.copy() if count_faults(nodes_of(child), book)[2] else child
