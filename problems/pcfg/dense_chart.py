"""`chart.inside` for a dense bipartite grammar of at most four structural variables, such as the paper's.

All sixteen sums over a span's splits fit in registers, and the lexical variables are summed out once a letter rather
than once a span. A `Four` holds one eight of lanes for each structural variable.
"""

from typing import Any

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.lanes import DOUBLES, load_nth, multiply_add, spread, store_nth
from evobridge.problems.pcfg.chart import Plan, row_size

Four = tuple[Any, Any, Any, Any]

_LEAST_USES = 12  # with fewer, skipping the dead rules gains more


@kernel(_nrt=False)
def is_dense(widths: Ints, plan: Plan) -> bool:
    structural = 0
    for v in range(len(widths)):
        if widths[v, 1] > 1:
            structural += 1 if widths[v, 0] > 1 else 5  # a variable of both kinds rules it out
    return structural <= 4 and len(plan.uses) >= max(_LEAST_USES, len(widths) ** 2 // 4)


@inlined
def _load_four(chart: Floats, cell: int, at: Four) -> Four:
    return (
        load_nth(chart, cell + at[0]),
        load_nth(chart, cell + at[1]),
        load_nth(chart, cell + at[2]),
        load_nth(chart, cell + at[3]),
    )


@inlined
def _store_four(chart: Floats, cell: int, at: Four, four: Four) -> None:
    """Backwards, so that a spare place, which repeats the first, is overwritten."""
    store_nth(chart, cell + at[3], four[3])
    store_nth(chart, cell + at[2], four[2])
    store_nth(chart, cell + at[1], four[1])
    store_nth(chart, cell + at[0], four[0])


@inlined
def _add(sums: Four, factor: Any, four: Four) -> Four:
    return (
        multiply_add(factor, four[0], sums[0]),
        multiply_add(factor, four[1], sums[1]),
        multiply_add(factor, four[2], sums[2]),
        multiply_add(factor, four[3], sums[3]),
    )


@inlined
def _rules(weights: Floats, at: int) -> Four:
    return spread(weights[at]), spread(weights[at + 1]), spread(weights[at + 2]), spread(weights[at + 3])


@inlined
def _add_pairs(sums: Four, pairs: Four, weights: Floats, at: int) -> Four:
    sums = _add(_add(sums, pairs[0], _rules(weights, at)), pairs[1], _rules(weights, at + 4))
    return _add(_add(sums, pairs[2], _rules(weights, at + 8)), pairs[3], _rules(weights, at + 12))


@inlined
def _add_folded(sums: Four, children: Four, folded: Floats, at: int) -> Four:
    sums = _add(sums, children[0], _load_four(folded, at, (0, 1, 2, 3)))
    sums = _add(sums, children[1], _load_four(folded, at, (4, 5, 6, 7)))
    sums = _add(sums, children[2], _load_four(folded, at, (8, 9, 10, 11)))
    return _add(sums, children[3], _load_four(folded, at, (12, 13, 14, 15)))


@kernel
def _tabulate(widths: Ints, plan: Plan) -> tuple[Floats, Ints, int]:
    """Weights by [left, right, parent], flat; the variable in each place; and the number of places.

    The structural variables have places 0 to 3, and the lexical ones follow.
    """
    places, members = np.zeros(len(widths), np.int64), np.zeros(len(widths) + 4, np.int64)
    structural, size = 0, 4
    for v in range(len(widths)):
        if widths[v, 1] > 1:
            places[v], members[structural], structural = structural, v, structural + 1
        elif widths[v, 0] == 1:
            places[v], members[size], size = size, v, size + 1
        else:
            places[v] = -1  # it has no rules
    members[structural:4] = members[0]
    weights, b = np.zeros(size * size * 4), 0
    for use in range(len(plan.uses)):
        b += use == plan.blocks[b, 5]
        for c in range(4):
            left, right = places[plan.blocks[b, 0]], places[plan.blocks[b, 1 + c]]
            if left >= 0 and right >= 0:
                weights[(left * size + right) * 4 + places[plan.uses[use, 1]]] += plan.weights[use, c]
    return weights, members, size


@kernel
def dense_inside(chart: Floats, length: int, widths: Ints, plan: Plan) -> None:
    weights, members, size = _tabulate(widths, plan)
    room = np.empty((32 * length + 1) * DOUBLES)
    folded = room[-np.int64(room.ctypes.data) // 8 % DOUBLES :]
    _fold_letters(folded, chart, length, len(widths), weights, members, size)
    _fill(chart, folded, length, len(widths), weights, (members[0], members[1], members[2], members[3]), size)


@kernel(_nrt=False)
def _fold_letters(
    folded: Floats, chart: Floats, length: int, variables: int, weights: Floats, members: Ints, size: int
) -> None:
    """Fill the spans of two letters, and give each letter 4 × 4 weights as a left child and as many as a right one."""
    row, zero = row_size(length, variables), (spread(0.0), spread(0.0), spread(0.0), spread(0.0))
    for i in range(length):
        cell = i * row + (i + 1) * variables
        for child in range(4):
            as_left = as_right = zero
            for place in range(4, size):
                letter = load_nth(chart, cell + members[place])
                as_left = _add(as_left, letter, _rules(weights, (place * size + child) * 4))
                as_right = _add(as_right, letter, _rules(weights, (child * size + place) * 4))
            _store_four(folded, 32 * i + 4 * child, (0, 1, 2, 3), as_left)
            _store_four(folded, 32 * i + 4 * child, (16, 17, 18, 19), as_right)
        if i + 1 < length:
            sums = zero
            for left in range(4, size):
                first = load_nth(chart, cell + members[left])
                for right in range(4, size):
                    pair = multiply_add(first, load_nth(chart, cell + row + variables + members[right]), zero[0])
                    sums = _add(sums, pair, _rules(weights, (left * size + right) * 4))
            _store_four(chart, cell + variables, (members[0], members[1], members[2], members[3]), sums)


@kernel(_nrt=False)
def _fill(chart: Floats, folded: Floats, length: int, variables: int, weights: Floats, at: Four, size: int) -> None:
    row, zero = row_size(length, variables), (spread(0.0), spread(0.0), spread(0.0), spread(0.0))
    stride: Any = np.int64(np.uint32(size)) * 4  # visibly positive, which spares the tests for a negative index
    for width in range(3, length + 1):
        for i in range(length - width + 1):
            origin = i * (row + variables)
            cell = origin + width * variables
            s0 = s1 = s2 = s3 = zero
            for k in range(2, width - 1):
                first, second = _load_four(chart, origin + k * variables, at), _load_four(chart, cell + k * row, at)
                s0, s1 = _add(s0, first[0], second), _add(s1, first[1], second)
                s2, s3 = _add(s2, first[2], second), _add(s3, first[3], second)
            sums = _add_pairs(_add_pairs(zero, s0, weights, 0), s1, weights, stride)
            sums = _add_pairs(_add_pairs(sums, s2, weights, 2 * stride), s3, weights, 3 * stride)
            sums = _add_folded(sums, _load_four(chart, cell + row, at), folded, 32 * i)
            sums = _add_folded(sums, _load_four(chart, cell - variables, at), folded, 32 * (i + width) - 16)
            _store_four(chart, cell, at, sums)
