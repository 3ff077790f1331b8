"""The inside and outside passes over eight sequences at once, one in each lane, in plain floating point.

Variable v over the letters from i up to j is the eight at `i * row + j * variables + v` of a flat chart. Lanes never
mix, so a sequence's probability does not depend on its neighbours.
"""

from typing import NamedTuple

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.lanes import DOUBLES, load_nth, multiply_add, spread, store_nth
from evobridge.problems.pcfg.layout import BLOCK, Layout


class Plan(NamedTuple):
    """The blocks and uses of a Layout that have a live rule."""

    blocks: Ints
    """Rows of a left child, four right children, and the end of the block's uses."""
    uses: Ints
    weights: Floats
    """The probabilities of each use's four rules."""


@kernel
def live_plan(probabilities: Floats, layout: Layout) -> Plan:
    blocks = np.empty((len(layout.blocks), 2 + BLOCK), np.int64)
    uses, weights = np.empty_like(layout.uses), np.empty((len(layout.uses), BLOCK))
    block_count = use_count = 0
    for use in range(len(uses)):
        total = 0.0
        for c in range(BLOCK):
            rule = layout.uses[use, 2 + c]
            weights[use_count, c] = probabilities[rule] if rule >= 0 else 0.0
            total += weights[use_count, c]
        if total == 0:
            continue
        for column in range(2 + BLOCK):
            uses[use_count, column] = layout.uses[use, column]
        block = layout.uses[use, 0]
        if use_count == 0 or uses[use_count - 1, 0] != block:
            for column in range(1 + BLOCK):
                blocks[block_count, column] = layout.blocks[block, column]
            block_count += 1
        use_count += 1
        blocks[block_count - 1, 1 + BLOCK] = use_count
    return Plan(blocks[:block_count], uses[:use_count], weights[:use_count])


@inlined
def row_size(length: int, variables: int) -> int:
    """Odd, so that the cells of a column do not crowd into a few of the cache's sets."""
    return (length + 1) * variables | 1


@kernel
def new_chart(length: int, variables: int) -> Floats:
    """Uninitialised, and starting on a cache line so that no eight straddles two."""
    room = np.empty((length * row_size(length, variables) + 1) * DOUBLES)
    return room[-np.int64(room.ctypes.data) // 8 % DOUBLES :]


@inlined
def left_widths(widths: Ints, left: int, right: int, width: int) -> tuple[int, int]:
    """The range of letters that the left child can take of `width`. A lexical child leaves one split or none."""
    return max(widths[left, 0], width - widths[right, 1]), min(widths[left, 1], width - widths[right, 0]) + 1


@kernel(_nrt=False)
def inside(chart: Floats, length: int, widths: Ints, plan: Plan) -> None:
    """Fill the chart from its cells of one letter. Spans of one width share their loop counts, so they go innermost."""
    blocks, uses, weights = plan
    variables = len(widths)
    row, zero = row_size(length, variables), spread(0.0)
    for width in range(2, length + 1):
        for v in range(variables):
            if widths[v, 1] > 1:
                for i in range(length - width + 1):
                    store_nth(chart, i * row + (i + width) * variables + v, zero)
        end = np.uint64(0)  # unsigned, which spares a test for a negative index
        for b in range(len(blocks)):
            left, r0, r1, r2, r3 = blocks[b, 0], blocks[b, 1], blocks[b, 2], blocks[b, 3], blocks[b, 4]
            begin, end = end, np.uint64(blocks[b, 5])
            low, high = left_widths(widths, left, r0, width)
            if low >= high:
                continue
            for i in range(length - width + 1):
                origin = i * (row + variables)
                cell = origin + width * variables
                s0 = s1 = s2 = s3 = zero
                for k in range(low, high):
                    first, second = load_nth(chart, origin + k * variables + left), cell + k * row
                    s0 = multiply_add(first, load_nth(chart, second + r0), s0)
                    s1 = multiply_add(first, load_nth(chart, second + r1), s1)
                    s2 = multiply_add(first, load_nth(chart, second + r2), s2)
                    s3 = multiply_add(first, load_nth(chart, second + r3), s3)
                for use in range(begin, end):
                    parent = cell + uses[use, 1]
                    total = multiply_add(spread(weights[use, 0]), s0, load_nth(chart, parent))
                    total = multiply_add(spread(weights[use, 1]), s1, total)
                    total = multiply_add(spread(weights[use, 2]), s2, total)
                    store_nth(chart, parent, multiply_add(spread(weights[use, 3]), s3, total))


@kernel(_nrt=False)
def outside(outer: Floats, slopes: Floats, chart: Floats, length: int, widths: Ints, plan: Plan) -> None:
    """`inside` backwards. `outer` holds 1/P at each sequence's root, and gets ∂ log P / ∂ cell everywhere.

    ∂ log P / ∂ weight is added to `slopes`, which has an eight for each of `plan.weights`.
    """
    blocks, uses, weights = plan
    variables = len(widths)
    row, zero = row_size(length, variables), spread(0.0)
    for width in range(length, 1, -1):
        end = np.uint64(0)
        for b in range(len(blocks)):
            left, r0, r1, r2, r3 = blocks[b, 0], blocks[b, 1], blocks[b, 2], blocks[b, 3], blocks[b, 4]
            begin, end = end, np.uint64(blocks[b, 5])
            low, high = left_widths(widths, left, r0, width)
            if low >= high:
                continue
            for i in range(length - width + 1):
                origin = i * (row + variables)
                cell = origin + width * variables
                d0 = d1 = d2 = d3 = s0 = s1 = s2 = s3 = zero
                for use in range(begin, end):
                    above = load_nth(outer, cell + uses[use, 1])
                    d0 = multiply_add(spread(weights[use, 0]), above, d0)
                    d1 = multiply_add(spread(weights[use, 1]), above, d1)
                    d2 = multiply_add(spread(weights[use, 2]), above, d2)
                    d3 = multiply_add(spread(weights[use, 3]), above, d3)
                for k in range(low, high):
                    at, second = origin + k * variables + left, cell + k * row
                    first = load_nth(chart, at)
                    c0, c1 = load_nth(chart, second + r0), load_nth(chart, second + r1)
                    c2, c3 = load_nth(chart, second + r2), load_nth(chart, second + r3)
                    s0, s1 = multiply_add(first, c0, s0), multiply_add(first, c1, s1)
                    s2, s3 = multiply_add(first, c2, s2), multiply_add(first, c3, s3)
                    total = multiply_add(d1, c1, multiply_add(d0, c0, load_nth(outer, at)))
                    store_nth(outer, at, multiply_add(d3, c3, multiply_add(d2, c2, total)))
                    store_nth(outer, second + r0, multiply_add(d0, first, load_nth(outer, second + r0)))
                    store_nth(outer, second + r1, multiply_add(d1, first, load_nth(outer, second + r1)))
                    store_nth(outer, second + r2, multiply_add(d2, first, load_nth(outer, second + r2)))
                    store_nth(outer, second + r3, multiply_add(d3, first, load_nth(outer, second + r3)))
                for use in range(begin, end):
                    above, at = load_nth(outer, cell + uses[use, 1]), BLOCK * np.int64(use)
                    store_nth(slopes, at, multiply_add(above, s0, load_nth(slopes, at)))
                    store_nth(slopes, at + 1, multiply_add(above, s1, load_nth(slopes, at + 1)))
                    store_nth(slopes, at + 2, multiply_add(above, s2, load_nth(slopes, at + 2)))
                    store_nth(slopes, at + 3, multiply_add(above, s3, load_nth(slopes, at + 3)))
