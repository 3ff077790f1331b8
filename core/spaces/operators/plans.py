"""Mutation and crossover by a *plan*: `parts` as floats, whose rows go on after the code, start and stop.

| Code          | A                      | B and C                          | LAST                           |
|---------------|------------------------|----------------------------------|--------------------------------|
| with a shape  | the genes in a row     | the number of columns            | 1 if a guard reads this gene   |
| STEPS         | the divisor            | value k is (B + k × C) / A       | the same                       |
| LIST (length) | the genes in an item   |                                  | 1                              |
| GUARD         | its gene, less `start` | it is shut for genes from B to C | how many rows it shuts off     |

What a guard shuts off is inactive: it is never varied, and has its lowest value. A list has a guard before each item.
"""

import math
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.streams import below, unit
from evobridge.spaces.operators.genes import cross_bands, stepped_integer, swap_in_line
from evobridge.spaces.operators.kinds import (
    GUARD,
    INTEGERS,
    LIST,
    LOG_INTEGERS,
    LOG_REALS,
    OWN_MOVE,
    PERMUTATION,
    REALS,
    SHARES,
    STEPS,
    SUBSET,
    TOUR,
)
from evobridge.spaces.operators.orders import INSERTION, REVERSAL, SWAP, cross_items, reorder_items
from evobridge.spaces.operators.plain import TRIES, changed_gene
from evobridge.spaces.operators.plain import cross as cross_plain
from evobridge.spaces.operators.shares import cross_shares, fill_evenly, transfer
from evobridge.spaces.operators.subsets import exchange_member, sort_few

WIDTH = 7
A, B, C, LAST = range(3, WIDTH)

_NONE: Any = np.int64(0)  # not a literal, for which numba would compile a copy
_SWAPS = 0.5  # of the tries to change a gene of a space with a shape

_lean = kernel(_nrt=False, error_model="numpy")


@inlined
def _part(plan: Floats, row: int) -> tuple[int, int, int]:
    return int(plan[row, 0]), int(plan[row, 1]), int(plan[row, 2])


@inlined
def _is_shut(x: Array, plan: Floats, row: int) -> bool:
    return bool(plan[row, B] <= x[int(plan[row, 1] + plan[row, A])] <= plan[row, C])


@inlined
def _active_from(x: Array, plan: Floats, row: int) -> int:
    while row < len(plan) and plan[row, 0] == GUARD:
        row += 1 + int(plan[row, LAST]) * _is_shut(x, plan, row)
    return row


@inlined
def _places(x: Array, plan: Floats, row: int) -> int:
    """How many chances to change a part has. A longer list has more places to insert or delete at."""
    code, start, stop = _part(plan, row)
    return 1 + int(x[start]) // 4 if code == LIST else stop - start


# Each large kernel below has one caller: every loop that is compiled around `mutate` optimises all copies again.


@_lean
def _draw(x: Array, plan: Floats, row: int, bounds: Floats, stream: Array) -> None:
    """Give a part random values. Shares stay as they are, which is even."""
    code, start, stop = _part(plan, row)
    item = 0
    for at in range(start, start if code == SHARES else stop):
        low, high, key = bounds[0, at], bounds[1, at], unit(stream)
        if code == SUBSET:  # each item in turn, with the chance that leaves room for the rest
            while unit(stream) * (high + 1 - item) >= stop - at:
                item += 1
            x[at], item = item, item + 1
        elif PERMUTATION <= code <= TOUR:
            other = at + int(key * (stop - at))
            x[at], x[other] = x[other], x[at]
        elif code == STEPS:
            steps = np.floor(key * (np.rint((high - low) * plan[row, A] / plan[row, C]) + 1))
            x[at] = min((plan[row, B] + steps * plan[row, C]) / plan[row, A], high)
        else:
            is_real = REALS <= code <= LOG_REALS
            top = high if is_real else high + 1
            gene = low + key * (top - low)
            if code == (LOG_REALS if is_real else LOG_INTEGERS):
                gene = math.exp((1 - key) * math.log(low) + key * math.log(top))
            x[at] = min(max(gene if is_real else np.floor(gene), low), high)


@_lean
def reset(x: Array, plan: Floats, bounds: Floats, until: int) -> None:
    """Give their lowest values to the inactive parts, and to all in the rows before `until`."""
    for row in range(len(plan)):
        code, start, stop = _part(plan, row)
        if code == GUARD:
            until = max(until, (row + 1 + int(plan[row, LAST])) * _is_shut(x, plan, row))
        elif row < until and PERMUTATION <= code <= TOUR:
            sort_few(x[start:stop])
        elif row < until:
            for at in range(start, stop):
                x[at] = at - start if code == SUBSET else bounds[0, at]
            if code == SHARES:
                fill_evenly(x[start:stop], bounds[1, start:stop])


@kernel
def reset_rows(rows: Floats, plan: Floats, bounds: Floats, until: int) -> None:
    for at in range(len(rows)):
        reset(rows[at], plan, bounds, until)


@_lean
def _follow(x: Array, at: int, was: float, new: int, plan: Floats, bounds: Floats, stream: Array) -> None:
    """Gene `at` has changed: draw what that makes active, which at its lowest would seldom be any good.

    If it is the length of a list, that is the item which starts at gene `new`.
    """
    row = fresh_until = _NONE
    while row < len(plan):
        code, start, stop = _part(plan, row)
        if code != GUARD:
            if start < fresh_until:
                _draw(x, plan, row, bounds, stream)
        elif _is_shut(x, plan, row):
            row += int(plan[row, LAST])
        elif start + plan[row, A] == at and (start == new or plan[row, B] <= was <= plan[row, C]):
            fresh_until = max(fresh_until, stop)
        row += 1
    reset(x, plan, bounds, _NONE)


@_lean
def _edit_list(x: Array, at: int, width: int, bounds: Floats, stream: Array) -> int:
    """Insert an item, delete one, or exchange two neighbours. Gives the first gene of a new item, 0, or else −1."""
    length, edit = int(x[at]), below(stream, 5)
    end = at + 1 + width * length
    if edit < 2 and length < bounds[1, at]:
        start, x[at] = at + 1 + width * below(stream, length + 1), length + 1
        for i in range(end - 1, start - 1, -1):
            x[i + width] = x[i]
        return start
    deleting, changed = edit > 2 and length > bounds[0, at], False
    if deleting or (edit == 2 and length > 1):
        start, x[at] = at + 1 + width * below(stream, length - 1 + deleting), length - deleting
        for i in range(start, end - width if deleting else start + width):  # what is deleted is carried to the end
            changed |= x[i] != x[i + width]
            x[i], x[i + width] = x[i + width], x[i]
    return 0 if changed or deleting else -1


@_lean
def _change_several(x: Array, part: Floats, at: int, low: Floats, high: Floats, stream: Array, move: int) -> bool:
    """The steps that touch more than one of a part's genes."""
    if part[0] == SHARES:
        return transfer(x, at, low, high, stream)
    if part[0] == SUBSET:
        exchange_member(x, int(high[0]) + 1, stream)
        return bool(len(x) <= high[0])
    if part[0] < PERMUTATION:
        return swap_in_line(x, at, int(part[A]), int(part[B]), low, high, stream)
    if move == OWN_MOVE:
        move = INSERTION if not below(stream, 3) else SWAP if part[0] == PERMUTATION else REVERSAL
    return reorder_items(x, move, stream)


@_lean
def _changed_gene(gene: float, part: Floats, low: float, high: float, stream: Array) -> float:
    if part[0] != STEPS or low == high:
        return changed_gene(int(part[0]), gene, low, high, stream)
    top = np.rint((high - low) * part[A] / part[C])
    steps = stepped_integer(np.rint((gene - low) * part[A] / part[C]), 0.0, top, top + 1, stream)
    return float(min((part[B] + steps * part[C]) / part[A], high))


@_lean
def mutate(x: Array, plan: Floats, bounds: Floats, stream: Array, move: int) -> None:
    """Change each of n active genes with chance 1/n, and one if that changes none.

    A change to several genes is the last in its part, and one to what is active is the last of all.
    """
    size, row = 0, _active_from(x, plan, _NONE)
    while row < len(plan):
        size, row = size + _places(x, plan, row), _active_from(x, plan, row + 1)
    scale = 1 / math.log1p(-1 / max(size, 2))
    ahead, changed, tries = int(math.log(1 - unit(stream)) * scale), False, 0
    while ahead < size or not (changed or tries == TRIES):
        place, tries = (ahead, tries) if ahead < size else (below(stream, size), tries + 1)
        row, places = -1, 0
        while place >= places:
            place, row = place - places, _active_from(x, plan, row + 1)
            places = _places(x, plan, row)
        code, start, stop = _part(plan, row)
        at, was, new, several = start + place, math.nan, -1, False
        if code == LIST:
            at, new = start, _edit_list(x, start, int(plan[row, A]), bounds, stream)
        else:
            is_whole = code >= PERMUTATION and code != STEPS
            if is_whole or (code != STEPS and plan[row, A] and unit(stream) < _SWAPS):
                low, high = bounds[0, start:stop], bounds[1, start:stop]
                several = _change_several(x[start:stop], plan[row], place, low, high, stream, move)
            changed |= several
            if not (is_whole or several):
                was, places = float(x[at]), place + 1
                x[at] = _changed_gene(was, plan[row], bounds[0, at], bounds[1, at], stream)
                changed |= x[at] != was
                new = 0 if plan[row, LAST] and x[at] != was else -1
        if new >= 0:
            _follow(x, at, was, new, plan, bounds, stream)
            return
        if ahead < size:
            ahead += places - place + int(math.log(1 - unit(stream)) * scale)


@kernel
def cross(a: Array, b: Array, plan: Floats, bounds: Floats, stream: Array) -> None:
    """Each part by its own crossover. One that is active in a single parent passes to each child that needs it."""
    first, second, part = a.copy(), b.copy(), np.empty((1, 3), np.int64)
    for row in range(len(plan)):
        code, start, stop = _part(plan, row)
        if code == GUARD:
            shut = _is_shut(first, plan, row)
            if shut != _is_shut(second, plan, row):
                for at in range(start, stop):
                    a[at] = b[at] = second[at] if shut else first[at]
        elif code == SHARES:
            cross_shares(a[start:stop], b[start:stop], bounds[0, start:stop], bounds[1, start:stop], stream)
        elif PERMUTATION <= code <= TOUR:
            cross_items(a[start:stop], b[start:stop], code == TOUR, stream)
        elif code < PERMUTATION and plan[row, A]:
            cross_bands(a[start:stop], b[start:stop], int(plan[row, A]), int(plan[row, B]), stream)
        else:
            part[0, 0], part[0, 1], part[0, 2] = INTEGERS if code > SUBSET else code, start, stop
            cross_plain(a, b, part, bounds, stream)
    for child in (a, b):
        reset(child, plan, bounds, _NONE)
