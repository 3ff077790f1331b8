"""Sampling, mutation and crossover of flat formulas."""

import math
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.streams import below, normal, stream_from, unit
from evobridge.spaces.expressions.nodes import CONSTANT, WIDTH, ZERO, end_of, put, put_all

_TRIES = 20
_STEP, _RELABEL, _INSERT, _HOIST = 0.3, 0.55, 0.75, 0.87  # cumulative chances. What is left grows a subtree anew.


class Menu(NamedTuple):
    """The nodes to draw from, of which the first are the leaves. Constants lie from `low` to `high`."""

    nodes: Floats
    leaves: int
    low: float
    high: float


@inlined
def _rounded(number: float, scale: float) -> float:
    """To a hundredth of the scale or finer, so that a constant has only the digits that its steps gave it."""
    if not 1e-18 < scale < 100:
        return number
    shift = 10.0 ** (2 - math.floor(math.log10(scale)))
    return float(np.rint(number * shift)) / shift + 0.0


@kernel(_nrt=False)
def _put_drawn(out: Floats, at: int, menu: Menu, entry: int, stream: Array) -> int:
    code, children, payload = menu.nodes[entry, 0], menu.nodes[entry, 1], menu.nodes[entry, 2]
    if code == CONSTANT:
        width = menu.high - menu.low
        payload = min(max(_rounded(menu.low + width * unit(stream), width), menu.low), menu.high)
    return put(out, at, code, children, payload)


@kernel(_nrt=False)
def _put_grown(out: Floats, at: int, menu: Menu, size: int, stream: Array) -> int:
    """A random subtree of at most `size` nodes."""
    awaited, operators = 1, len(menu.nodes) - menu.leaves
    while awaited:
        entry = menu.leaves + below(stream, operators)
        if not operators or menu.nodes[entry, 1] + awaited > size or (awaited > 1 and below(stream, 2)):
            entry = below(stream, menu.leaves)
        at = _put_drawn(out, at, menu, entry, stream)
        awaited, size = awaited + int(menu.nodes[entry, 1]) - 1, size - 1
    return at


@kernel(_nrt=False)
def _step_a_constant(nodes: Floats, count: int, menu: Menu, stream: Array) -> bool:
    chosen, seen = 0, 0
    for node in range(count):
        if nodes[node, 0] == CONSTANT:
            seen += 1
            chosen = chosen if below(stream, seen) else node
    if not seen:
        return False
    old = nodes[chosen, 2]
    scale = 0.2 * (menu.high - menu.low) * 10.0 ** (-6 * unit(stream) ** 3)
    new = _rounded(old + scale * normal(stream), scale)
    nodes[chosen, 2] = min(max(new, min(menu.low, old)), max(menu.high, old))
    return bool(nodes[chosen, 2] != old)


@kernel(_nrt=False)
def _adopt(nodes: Floats, out: Floats, at: int) -> bool:
    """Make `nodes` the first `at` of `out`, if they fit and differ."""
    differs = False
    for node in range(len(nodes) if at <= len(nodes) else 0):
        for column in range(WIDTH):
            new = out[node, column] if node < at else 0.0 if column else -1.0
            differs |= nodes[node, column] != new
            nodes[node, column] = new
    return differs


@kernel(_nrt=False)
def _mutate(nodes: Floats, out: Floats, menu: Menu, stream: Array) -> None:
    count, operators = end_of(nodes, 0), len(menu.nodes) - menu.leaves
    for _ in range(_TRIES):
        chance, node = unit(stream), below(stream, count)
        if chance < _STEP:
            if _step_a_constant(nodes, count, menu, stream):
                return
            continue
        children, end = int(nodes[node, 1]), end_of(nodes, node)
        at, entry = put_all(out, 0, nodes, 0, node), menu.leaves + below(stream, operators)
        if chance < _RELABEL and children and operators:  # the first children stay, and leaves make up the number
            at, child = _put_drawn(out, at, menu, entry, stream), node + 1
            for _ in range(int(menu.nodes[entry, 1])):
                if child < end:
                    at, child = put_all(out, at, nodes, child, end_of(nodes, child)), end_of(nodes, child)
                else:
                    at = _put_drawn(out, at, menu, below(stream, menu.leaves), stream)
        elif chance < _RELABEL:
            at = _put_drawn(out, at, menu, below(stream, menu.leaves), stream)
        elif chance < _INSERT and operators:
            at, kept = _put_drawn(out, at, menu, entry, stream), below(stream, int(menu.nodes[entry, 1]))
            for child in range(int(menu.nodes[entry, 1])):
                if child == kept:
                    at = put_all(out, at, nodes, node, end)
                else:
                    at = _put_grown(out, at, menu, 1 + below(stream, 4), stream)
        elif chance < _HOIST and children:
            child = node + 1
            for _ in range(below(stream, children)):
                child = end_of(nodes, child)
            at = put_all(out, at, nodes, child, end_of(nodes, child))
        else:
            room = min(len(nodes) - count + end - node, end - node + 6)
            at = _put_grown(out, at, menu, 1 + below(stream, room), stream)
        if _adopt(nodes, out, put_all(out, at, nodes, end, count)):
            return


@kernel(_nrt=False)
def _cross(a: Floats, b: Floats, out: Floats, other: Floats, stream: Array) -> None:
    a_count, b_count = end_of(a, 0), end_of(b, 0)
    for _ in range(_TRIES):
        i, j = below(stream, a_count), below(stream, b_count)
        i_end, j_end = end_of(a, i), end_of(b, j)
        growth = (j_end - j) - (i_end - i)
        if max(a_count + growth, b_count - growth) <= len(a):
            put_all(out, put_all(out, put_all(out, 0, a, 0, i), b, j, j_end), a, i_end, a_count)
            put_all(other, put_all(other, put_all(other, 0, b, 0, j), a, i, i_end), b, j_end, b_count)
            _adopt(a, out, a_count + growth)
            _adopt(b, other, b_count - growth)
            return


@kernel
def sample(count: int, max_nodes: int, entries: Floats, leaves: int, low: float, high: float, seed: float) -> Floats:
    """Flat formulas of all sizes up to `max_nodes`."""
    trees, out, stream = np.zeros((count, max_nodes, WIDTH)), np.empty((max_nodes, WIDTH)), stream_from(seed)
    for tree in trees:
        _adopt(
            tree,
            out,
            _put_grown(out, ZERO, Menu(entries, leaves, low, high), 1 + below(stream, max_nodes), stream),
        )
    return trees.reshape(count, max_nodes * WIDTH)


@kernel
def vary(
    rows: Floats, entries: Floats, leaves: int, low: float, high: float, seed: float, crossover: float, mutation: float
) -> Array:
    """As `Space.vary`. The menu comes in pieces, since Python passes those to a kernel sooner than a named tuple."""
    trees, menu = rows.reshape(len(rows), rows.shape[1] // WIDTH, WIDTH), Menu(entries, leaves, low, high)
    stream, touched, spare = stream_from(seed), np.zeros(len(rows), np.bool_), np.empty((2, trees.shape[1], WIDTH))
    for at in range(0, len(rows) - 1, 2):
        if unit(stream) < crossover:
            _cross(trees[at], trees[at + 1], spare[0], spare[1], stream)
            touched[at] = touched[at + 1] = True
    for at in range(len(rows)):
        if unit(stream) < mutation:
            _mutate(trees[at], spare[0], menu, stream)
            touched[at] = True
    return touched


@kernel
def first_foreign(rows: Floats, allowed: Ints) -> int:
    """A node of well-formed trees that the space does not have, or −1.

    `allowed` has a row for each code: how many payloads it takes, and then for a user's functions their children.
    """
    for row in rows:
        for node in range(len(row) // WIDTH):
            code, children, payload = row[WIDTH * node], row[WIDTH * node + 1], row[WIDTH * node + 2]
            if code == -1:
                break
            if code != int(code) or children != int(children) or not math.isfinite(payload):
                return node
            count = allowed[int(code), 0]
            if code == CONSTANT and count:
                row[WIDTH * node + 2] += 0.0  # −0.0 would print as 0, and be another flat form
                continue
            is_known = payload == int(payload) and 0 <= payload < count
            if not is_known or (children and children != allowed[int(code), 1 + int(payload)]):
                return node
    return -1
