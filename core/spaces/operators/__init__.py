"""The mutation and crossover of any vector space, as kernels. Toolboxes, pymoo and compiled loops all call these.

A space is given by its `parts` and `bounds`. The `*_seeded` kernels and `vary` take one number in [0, 1) as a seed.
"""

import math

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.streams import below, stream_from, unit
from evobridge.spaces.operators.genes import blended, cross_two_point, other_category, real_step, stepped_integer
from evobridge.spaces.operators.orders import INSERTION, REVERSAL, SWAP, cross_matched, cross_ordered, reorder
from evobridge.spaces.operators.subsets import cross_members, exchange_member

# The kinds of part, as kernels and fingerprints know them: never renumber them.
# The last three change as a whole, and the others gene by gene.
CATEGORIES, INTEGERS, LOG_INTEGERS, REALS, LOG_REALS, PERMUTATION, TOUR, SUBSET = range(8)

OWN_MOVE = -1

_TRIES = 20  # to find a gene that can change


@inlined
def _changed_gene(code: int, gene: float, low: float, high: float, stream: Array) -> float:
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
        x[at] = _changed_gene(code, float(gene), bounds[0, at], bounds[1, at], stream)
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
    while at < size or not (changed or tries == _TRIES):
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


@kernel
def mutate_seeded(x: Array, parts: Ints, bounds: Floats, seed: float, times: int) -> None:
    stream = stream_from(seed)
    for _ in range(times):
        mutate(x, parts, bounds, stream, np.int64(OWN_MOVE))  # type: ignore[arg-type]


@kernel
def cross_seeded(a: Array, b: Array, parts: Ints, bounds: Floats, seed: float) -> None:
    cross(a, b, parts, bounds, stream_from(seed))


@kernel
def vary(rows: Array, parts: Ints, bounds: Floats, seed: float, crossover: float, mutation: float) -> Array:
    stream, touched = stream_from(seed), np.zeros(len(rows), np.bool_)
    for at in range(0, len(rows) - 1, 2):
        if unit(stream) < crossover:
            cross(rows[at], rows[at + 1], parts, bounds, stream)
            touched[at] = touched[at + 1] = True
    for at in range(len(rows)):
        if unit(stream) < mutation:
            mutate(rows[at], parts, bounds, stream, np.int64(OWN_MOVE))  # type: ignore[arg-type]
            touched[at] = True
    return touched
