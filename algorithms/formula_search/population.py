"""A steady-state population with a niche for each size, and the best formula of each size that there has been."""

import math
from typing import NamedTuple

import numpy as np

from evobridge.algorithms.formula_search.breeding import Stock, breed, put_term
from evobridge.algorithms.formula_search.fitting import Bench, Fit, fit_constants
from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import kernel
from evobridge.kernels.lanes import DOUBLES, load, store
from evobridge.kernels.streams import below, unit
from evobridge.problems.regression.scoring import Sample
from evobridge.spaces.expressions import nodes as n
from evobridge.spaces.expressions.interpreter import BLOCK, link, operand, run_block, set_constants
from evobridge.spaces.expressions.nodes import WIDTH, put_all

SIZES_A_NICHE = 3
UNDEFINED = 0.75
"""The error of a formula with no value at some probe is raised to this power. So only an exact one stays ahead."""
_SUSPECT = 1.3  # times the error of a formula with a pole, or with wild values near the rows
_BEHIND = 3.0  # a formula with so many times the error of a smaller one is not kept
_RIVALS = 3
_NEWCOMERS = 0.02
_CHAMPION_DONORS, _OTHER_DONORS = 0.05, 0.75  # cumulative chances; otherwise a parent borrows from itself
_ALIKE = 2e-3  # errors so near are taken for those of one formula


class Shelf(NamedTuple):
    """Formulas. An empty place has size 0 and error inf. `lines` has the scale and the offset of each."""

    nodes: Floats
    sizes: Ints
    errors: Floats
    lines: Floats


def empty_shelf(places: int, max_nodes: int) -> Shelf:
    nodes, sizes = np.zeros((places, max_nodes, WIDTH)), np.zeros(places, np.int64)
    return Shelf(nodes, sizes, np.full(places, np.inf), np.zeros((places, 2)))


class Probes(NamedTuple):
    """Points near the rows, as a Sample's table, at which a formula should stay from `low` to `high`."""

    table: Floats
    low: float
    high: float


@kernel(_nrt=False)
def _store(shelf: Shelf, place: int, nodes: Floats, error: float, fit: Fit) -> None:
    shelf.sizes[place], shelf.errors[place] = put_all(shelf.nodes[place], 0, nodes, 0, len(nodes)), error
    shelf.lines[place, 0], shelf.lines[place, 1] = fit.scale, fit.offset


@kernel(_nrt=False)
def _fill_all(nodes: Floats, ends: Ints, table: Floats, start: int, values: Floats) -> None:
    """Every node's slot, the leaves' too, for one block."""
    rows = min(BLOCK, table.shape[1] - start)
    link(nodes, ends)
    set_constants(nodes, values)
    run_block(nodes, ends, len(nodes), table, start, rows, values, start < 0)
    for node in range(len(nodes)):
        if nodes[node, 0] == n.INPUT:
            source = operand(nodes, node, table, start, values)
            for i in range(0, rows, DOUBLES):
                store(values, node * BLOCK + i, load(values, source + i))


@kernel(_nrt=False, error_model="numpy")
def _distrusted(nodes: Floats, fit: Fit, probes: Probes, values: Floats, ends: Ints) -> float:
    """The error, raised if the formula misbehaves at the probes.

    A huge offset counts too: the formula is then a small difference of large numbers, whose constants mean nothing.
    """
    is_suspect = abs(2 * fit.offset - probes.low - probes.high) > 30 * (probes.high - probes.low)
    for start in range(0, probes.table.shape[1], BLOCK):
        _fill_all(nodes, ends, probes.table, start, values)
        tame = finite = 0
        for i in range(BLOCK):
            tame += probes.low <= fit.scale * values[i] + fit.offset <= probes.high
            finite += abs(values[i]) < math.inf
        if finite < BLOCK:
            return float(_SUSPECT * fit.error**UNDEFINED)
        for node in range(len(nodes)):
            if nodes[node, 0] == n.DIVIDE:
                divisors, positive = values[ends[node + 1] * BLOCK :], 0
                for i in range(BLOCK):
                    positive += divisors[i] > 0
                tame -= 0 < positive < BLOCK
        is_suspect |= tame < BLOCK
    return fit.error * (_SUSPECT if is_suspect else 1.0)


@kernel(_nrt=False)
def _pick(pool: Shelf, members: int, charge: float, stream: Array) -> int:
    """The best of some that are near a random size, with a charge for each node."""
    top, best, least = below(stream, len(pool.sizes) // members), 0, math.inf
    for _ in range(_RIVALS):
        place = max(0, top - below(stream, 3)) * members + below(stream, members)
        while place >= members and not pool.sizes[place]:
            place -= members
        cost = pool.errors[place] * math.exp(charge * pool.sizes[place])
        if cost < least:
            best, least = place, cost
    return best


@kernel(_nrt=False, error_model="numpy")
def evolve(
    count: int,
    pool: Shelf,
    champions: Shelf,
    sample: Sample,
    probes: Probes,
    stock: Stock,
    bench: Bench,
    child: Floats,
    most: int,
    members: int,
    steps: int,
    charge: float,
    stream: Array,
) -> None:
    """Breed, fit and judge so many children. Each takes the place of the worst in its niche, or of its like."""
    ends = bench.places[0]
    for _ in range(count):
        size = most + 1
        while size > most:
            place = _pick(pool, members, charge, stream)
            parent = donor = pool.nodes[place, : pool.sizes[place]]
            if not len(parent) or unit(stream) < _NEWCOMERS:
                size = put_term(child, n.ZERO, parent, stock, stream)
                continue
            source = unit(stream)
            if source < _OTHER_DONORS:
                shelf = champions if source < _CHAMPION_DONORS else pool
                place = (
                    below(stream, len(shelf.sizes))
                    if source < _CHAMPION_DONORS
                    else _pick(pool, members, charge, stream)
                )
                donor = shelf.nodes[place, : shelf.sizes[place]]
            _fill_all(parent, ends, sample.table, n.ZERO, bench.values)
            size = breed(child, parent, bench.values, donor, stock, stream)
        nodes, first = child[:size], (size - 1) // SIZES_A_NICHE * members
        worst, smaller = first, math.inf
        for place in range(first, first + members):
            worst = place if pool.errors[place] > pool.errors[worst] else worst
        for place in range(first):
            smaller = min(smaller, pool.errors[place])
        bar = min(pool.errors[worst], _BEHIND * smaller, 1e300)
        fit = fit_constants(nodes, sample, bench, steps, bar, count > 0)
        if not fit.error < bar:
            continue
        error = _distrusted(nodes, fit, probes, bench.values, ends)
        if error < champions.errors[size - 1] * (1 - 1e-4):
            _store(champions, size - 1, nodes, error, fit)
        for place in range(first, first + members):
            if abs(pool.errors[place] - error) < _ALIKE * error:
                worst = place
        if error * math.exp(charge * (size - pool.sizes[worst])) < pool.errors[worst]:
            _store(pool, worst, nodes, error, fit)
