"""New formulas from fitted ones.

Most changes come with a constant that makes them void, as f becomes f + 0 × g. So a child starts as good as its parent,
and fitting finds what the change is worth. Other new constants suit the values that they meet.
"""

import math
from typing import NamedTuple

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.streams import below, normal, unit
from evobridge.spaces.expressions import nodes as n
from evobridge.spaces.expressions.interpreter import BLOCK
from evobridge.spaces.expressions.nodes import end_of, put_all

ADD_TERM, ADD_FACTOR, JOIN, WRAP, REPLACE, PRUNE, RELABEL, SHAKE, ADD_CONSTANT = range(9)
_CHANCES = 0.2, 0.34, 0.44, 0.54, 0.64, 0.81, 0.88, 0.93, 1.0  # of each, cumulative


class Stock(NamedTuple):
    """What formulas are built from."""

    functions: Ints
    """The codes of the operators besides + − × ÷."""
    divides: bool
    table: Floats
    """The Sample's, whose first `BLOCK` rows show what values to expect."""


@kernel(_nrt=False)
def _put(out: Floats, at: int, code: int, payload: float) -> int:
    is_binary = n.ADD <= code <= n.POWER or n.MIN <= code <= n.MAX
    return n.put(out, at, code, 0 if code <= n.INPUT else 4 if code == n.IF else 1 + is_binary, payload)


@inlined
def _put_with(out: Floats, at: int, code: int, constant: float) -> int:
    """An operator whose first operand is a constant. Its second is to follow."""
    return _put(out, _put(out, at, code, 0.0), n.CONSTANT, constant)


@kernel(_nrt=False, error_model="numpy")
def _put_function(out: Floats, at: int, inner: Floats, values: Floats, stock: Stock, stream: Array) -> int:
    """A random function of the subtree `inner`, which takes such `values`, after a random shift and stretch."""
    code = stock.functions[below(stream, len(stock.functions))]
    low, high = math.inf, -math.inf
    for value in values:
        low, high = min(low, value), max(high, value)
    width, typical = high - low if high > low else 1.0, values[below(stream, len(values))]
    stretch, shift = 1.0, 0.0
    if code in (n.LOG, n.SQRT, n.POWER):
        if low < 0 or not below(stream, 3):
            stretch = 1.0 if below(stream, 4) else -1.0
            shift = width * unit(stream) ** 2 - (low if stretch > 0 else -high)
    elif code in (n.SQUARE, n.ABS):
        shift = -typical if below(stream, 3) else 0.0
    elif code < n.MIN and below(stream, 5):
        reach = 40 ** unit(stream) if n.SIN <= code <= n.COS else 8 ** unit(stream)
        stretch = reach / width * (1 - 2 * below(stream, 2))
        shift = -stretch * typical if code != n.EXP and below(stream, 2) else 0.0
    at = _put(out, at, code, 0.0)
    at = _put_with(out, at, n.ADD, shift) if shift else at
    at = _put_with(out, at, n.MULTIPLY, stretch) if stretch != 1 else at
    at = put_all(out, at, inner, 0, len(inner))
    if code == n.POWER or code >= n.MIN:
        at = _put(out, at, n.CONSTANT, 2 * normal(stream) if code == n.POWER else typical)
    if code == n.IF:
        at = _put(out, _put(out, at, n.CONSTANT, 1.0), n.INPUT, float(below(stream, len(stock.table) - 2)))
    return at


@kernel(_nrt=False, error_model="numpy")
def put_term(out: Floats, at: int, donor: Floats, stock: Stock, stream: Array) -> int:
    """A subtree of `donor`, perhaps on other inputs; or a new one of one or two factors. It uses the end of `out`."""
    inputs = len(stock.table) - 2
    if len(donor) and unit(stream) < 0.35:
        node = below(stream, len(donor))
        for _ in range(2):
            node = node if donor[node, 1] else below(stream, len(donor))
        start, at = at, put_all(out, at, donor, node, end_of(donor, node))
        old, new = -1.0, float(below(stream, inputs))
        for each in range(start, min(at, len(out)) if not below(stream, 3) else 0):
            if out[each, 0] == n.INPUT and (old < 0 or out[each, 2] == old):
                old, out[each, 2] = out[each, 2], new
        return at
    factors = 1 if below(stream, 3) else 2
    if factors == 2:
        at = _put(out, at, n.DIVIDE if stock.divides and not below(stream, 3) else n.MULTIPLY, 0.0)
    for _ in range(factors):
        which = below(stream, inputs)
        if len(stock.functions) and below(stream, 2 + factors) < 2:
            _put(out, len(out) - 1, n.INPUT, float(which))
            at = _put_function(out, at, out[-1:], stock.table[which, :BLOCK], stock, stream)
        else:
            at = _put(out, at, n.INPUT, float(which))
    return at


@kernel(_nrt=False, error_model="numpy")
def breed(out: Floats, parent: Floats, values: Floats, donor: Floats, stock: Stock, stream: Array) -> int:
    """Write a child, and return its size, which may be more than fits. `values` has the parent's first block."""
    chance, kind = unit(stream), 0
    while chance > _CHANCES[kind]:
        kind += 1
    node = below(stream, len(parent))
    if kind <= ADD_FACTOR and not below(stream, 3 + 3 * kind):
        node = 0
    for _ in range(20 if kind == SHAKE else 0):
        node = node if parent[node, 0] == n.CONSTANT else below(stream, len(parent))
    code, end = int(parent[node, 0]), end_of(parent, node)
    own = values[node * BLOCK : node * BLOCK + min(BLOCK, stock.table.shape[1])]
    at, typical = put_all(out, 0, parent, 0, node), own[below(stream, len(own))]
    times = n.DIVIDE if stock.divides and below(stream, 2) else n.MULTIPLY
    kept, has_term = end, True
    if kind == ADD_TERM:
        at = _put_with(out, put_all(out, _put(out, at, n.ADD, 0.0), parent, node, end), n.MULTIPLY, 0.0)
    elif kind == ADD_FACTOR:
        at = put_all(out, _put(out, at, times, 0.0), parent, node, end)
        if below(stream, 4) or not _has(stock, n.EXP):
            at = _put_with(out, _put_with(out, at, n.ADD, 1.0), n.MULTIPLY, 0.0)
        else:
            at = _put_with(out, _put(out, at, n.EXP, 0.0), n.MULTIPLY, 0.0)
    elif kind == JOIN:
        at = put_all(
            out, _put(out, at, times if below(stream, 4) else n.ADD + below(stream, 2), 0.0), parent, node, end
        )
    elif kind == REPLACE:
        at = _put_with(out, at, n.MULTIPLY, 0.1 * typical) if node and below(stream, 2) else at
    else:
        has_term = False
        if kind == WRAP and len(stock.functions):
            at = _put_with(out, at, n.MULTIPLY, typical) if node and not below(stream, 3) else at
            inner = node + (parent[node, 1] == 1 and not below(stream, 2))
            inner_values = values[inner * BLOCK : inner * BLOCK + len(own)]
            if stock.divides and not below(stream, 8):
                at = _put_with(out, _put_with(out, at, n.DIVIDE, 1.0), n.ADD, typical * normal(stream))
                kept = node
            else:
                at = _put_function(out, at, parent[inner:end], inner_values, stock, stream)
        elif kind == PRUNE and code > n.INPUT and below(stream, 4):
            child = node + 1
            for _ in range(below(stream, int(parent[node, 1]))):
                child = end_of(parent, child)
            at = put_all(out, at, parent, child, end_of(parent, child))
        elif kind == PRUNE and code != n.CONSTANT:
            at = _put(out, at, n.CONSTANT, typical)
        elif kind == SHAKE and code == n.CONSTANT:
            at = _put(out, at, n.CONSTANT, typical * math.exp(normal(stream)) * (1 if below(stream, 4) else -1))
        elif kind == ADD_CONSTANT and code != n.CONSTANT:
            form = below(stream, 5)
            if form == 0 and _has(stock, n.POWER):
                at = _put(out, put_all(out, _put(out, at, n.POWER, 0.0), parent, node, end), n.CONSTANT, 1.0)
            else:
                at, kept = _put_with(out, at, n.ADD if form % 2 else n.MULTIPLY, 1.0 - form % 2), node
        elif code <= n.INPUT:
            at = _put(out, at, n.INPUT, float(below(stream, len(stock.table) - 2)))
        else:
            other = n.ADD + below(stream, 3 + stock.divides)
            if len(stock.functions) and (parent[node, 1] == 1 or not below(stream, 4)):
                other = stock.functions[below(stream, len(stock.functions))]
            at, kept = _put(out, at, other, 0.0), node + 1
            if out[at - 1, 1] != parent[node, 1]:
                return len(out)
    if has_term:
        at = put_term(out, at, donor, stock, stream)
    return put_all(out, at, parent, kept, len(parent))


@inlined
def _has(stock: Stock, code: int) -> bool:
    found = False
    for each in stock.functions:
        found |= each == code
    return found
