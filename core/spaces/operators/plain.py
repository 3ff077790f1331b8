"""Mutation and crossover by plain `parts`: whole numbers, a row for each part, with its code, start and stop."""

import math

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.streams import below, unit
from evobridge.spaces.operators.genes import blended, cross_two_point, other_category, real_step, stepped_integer
from evobridge.spaces.operators.kinds import (
    CATEGORIES,
    INTEGERS,
    LOG_INTEGERS,
    LOG_REALS,
    OWN_MOVE,
    PERMUTATION,
    REALS,
    SUBSET,
    TOUR,
)
from evobridge.spaces.operators.orders import INSERTION, REVERSAL, SWAP, cross_matched, cross_ordered, reorder
from evobridge.spaces.operators.subsets import cross_members, exchange_member

TRIES = 20  # to find a gene that can change


@inlined
def changed_gene(code: int, gene: float, low: float, high: float, stream: Array) -> float:
    if low == high:
        return low
    if code == CATEGORIES:
        return other_category(gene, low, high, stream)
    if code == INTEGERS:
        return stepped_integer(gene, low, high, high - low + 1, stream)
    if code == REALS:
        return min(max(gene + real_step(high - low, stream), low), high)
    width = math.log(high) - math.log(low)
    if code == LOG_REALS:
        return min(max(gene * math.exp(real_step(width, stream)), low), high)
    scaled = min(max(np.rint(gene * math.exp(width * (2 * unit(stream) - 1) * unit(stream))), low), high)
    return float(scaled) if scaled != gene else stepped_integer(gene, low, high, 1.0, stream)


@inlined
def _change_at(x: Array, at: int, parts: Ints, bounds: Floats, stream: Array, move: int) -> bool:
    """Change a gene, or the whole part that it is in. Says whether that could be done."""
    part = 0
    while at >= parts[part, 2]:
        part += 1
    code, start, stop = parts[part, 0], parts[part, 1], parts[part, 2]
    if code < PERMUTATION:
        gene = x[at]
        x[at] = changed_gene(code, float(gene), bounds[0, at], bounds[1, at], stream)
        return bool(x[at] != gene)
    if code == SUBSET:
        exchange_member(x[start:stop], int(bounds[1, at]) + 1, stream)
        return bool(stop - start <= bounds[1, at])
    if move == OWN_MOVE:
        move = SWAP if code == PERMUTATION else REVERSAL if below(stream, 3) else INSERTION
    reorder(x[start:stop], move, stream)
    return bool(stop - start > 1)


@kernel(_nrt=False)
def mutate(x: Array, parts: Ints, bounds: Floats, stream: Array, move: int) -> None:
    """Change each gene with chance 1/size, and one if that changes none. An order or a subset alone changes once.

    Orders change by `move`, unless that is OWN_MOVE.
    """
    size = len(x)
    at, scale = size, 0.0
    if size > 1 and (len(parts) > 1 or parts[0, 0] < PERMUTATION):
        scale = 1 / math.log1p(-1 / size)
        at = int(math.log(1 - unit(stream)) * scale)  # the gaps between changed genes are geometric
    changed, tries = False, 0
    while at < size or not (changed or tries == TRIES):
        if at < size:
            chosen, at = at, at + 1 + int(math.log(1 - unit(stream)) * scale)
        else:
            chosen, tries = below(stream, size), tries + 1
        changed |= _change_at(x, chosen, parts, bounds, stream, move)


@kernel
def cross(a: Array, b: Array, parts: Ints, bounds: Floats, stream: Array) -> None:
    """Each part by its own crossover."""
    for part in range(len(parts)):
        code, start, stop = parts[part, 0], parts[part, 1], parts[part, 2]
        if code == REALS or code == LOG_REALS:  # noqa: SIM109 - quicker to compile than `in`
            for at in range(start, stop):
                if code == REALS:
                    first, second = blended(float(a[at]), float(b[at]), stream)
                else:
                    first, second = blended(0.0, math.log(b[at]) - math.log(a[at]), stream)
                    first, second = a[at] * math.exp(first), a[at] * math.exp(second)
                a[at] = min(max(first, bounds[0, at]), bounds[1, at])
                b[at] = min(max(second, bounds[0, at]), bounds[1, at])
        elif code <= LOG_INTEGERS:
            if stop - start > 1 or below(stream, 2):  # two-point crossover always exchanges a lone gene
                cross_two_point(a[start:stop], b[start:stop], stream)
        elif code == PERMUTATION:
            cross_matched(a[start:stop], b[start:stop], stream)
        elif code == TOUR:
            cross_ordered(a[start:stop], b[start:stop], stream)
        else:
            cross_members(a[start:stop], b[start:stop], stream)
