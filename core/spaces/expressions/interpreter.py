"""The value of a formula: at one point, or for a block of rows in vector registers. Arithmetic is numpy's."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils

from evobridge.arrays import Floats, Ints
from evobridge.kernels import lane_maths as maths
from evobridge.kernels.compiling import inlined, kernel
from evobridge.kernels.lanes import DOUBLES, load, spread, store, total
from evobridge.spaces.expressions import nodes as n
from evobridge.spaces.expressions.nodes import MOST_NODES, ZERO

BLOCK = 128
"""The rows that pass through a formula together."""
SLOT = BLOCK // DOUBLES
"""The lanes that hold one node's values for a block."""

# Bound by `specialise`: own(which, a, b, c, d) is the user's function of that number.
own: Callable[..., float]

_numba: Any = numba  # its decorators have no types


@_numba.extending.intrinsic  # type: ignore[untyped-decorator]
def _room(typing: Any) -> Any:
    """Room on the caller's own stack, which costs nothing to get and is no other thread's."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_value_type(numba.float64), size=MOST_NODES + 4)

    return numba.types.CPointer(numba.float64)(), emit


@_numba.extending.intrinsic  # type: ignore[untyped-decorator]
def _pointer(typing: Any, memory: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(memory)(context, builder, arguments[0]).data

    return numba.types.CPointer(numba.float64)(memory), emit


@inlined
def number_at(memory: Floats, at: int) -> float:
    """As `memory[at]`, for a place from `operand`, which may lie before it."""
    return float(_pointer(memory)[at])


@kernel(inline="always")
def _stack() -> Any:
    """A kernel, since code that names an intrinsic itself cannot be digested, and so is not cached."""
    return _room()


def value_at(nodes: Floats, inputs: Any) -> float:
    """From the last node to the first. The top of the stack is kept in `a`, so an operator's first child is there."""
    stack, top, a = _stack(), 3, 0.0
    for node in range(len(nodes) - 1, -1, -1):
        code = int(nodes[node, 0])
        if code <= n.INPUT:
            top += 1
            stack[top] = a
            a = nodes[node, 2] if code == n.CONSTANT else inputs[int(nodes[node, 2])]
            continue
        b = stack[top]
        if code == n.ADD:
            a += b
        elif code == n.SUBTRACT:
            a -= b
        elif code == n.MULTIPLY:
            a *= b
        elif code == n.DIVIDE:
            a /= b
        elif code == n.MIN:
            a = a if a < b or a != a else b
        elif code == n.MAX:
            a = a if a > b or a != a else b
        elif code == n.IF:
            a = stack[top - 1] if a < b else stack[top - 2]
        elif code == n.OWN:
            a = own(int(nodes[node, 2]), a, b, stack[top - 1], stack[top - 2])  # noqa: F821
        else:
            a = _function(code, a, b)
        top -= int(nodes[node, 1]) - 1
    return a


@kernel(_nrt=False, error_model="numpy")
def _function(code: int, a: float, b: float) -> float:
    if code == n.NEGATE:
        return -a
    if code == n.SQUARE:
        return a * a
    if code == n.ABS:
        return abs(a)
    if code == n.SQRT:
        return math.sqrt(a)
    if code == n.EXP:
        return math.exp(a)
    if code == n.LOG:
        return math.log(a)
    if code == n.SIN:
        return math.sin(a)
    if code == n.COS:
        return math.cos(a)
    return math.tanh(a) if code == n.TANH else math.pow(a, b)


@kernel
def lanes_for(count: int) -> Floats:
    """Room for so many lanes, which starts on a cache line."""
    room = np.empty((count + 1) * DOUBLES)
    return room[-np.int64(room.ctypes.data // 8) % DOUBLES :]


@inlined
def link(nodes: Floats, ends: Ints) -> None:
    """For each node, the first one after its subtree: its next sibling, if it has one."""
    for node in range(len(nodes) - 1, -1, -1):
        end = node + 1
        for _ in range(int(nodes[node, 1])):
            end = ends[end]
        ends[node] = end


@inlined
def set_constants(nodes: Floats, memory: Floats) -> None:
    """Fill their slots, which then serve every block."""
    for node in range(len(nodes)):
        for i in range(0, BLOCK * (nodes[node, 0] == n.CONSTANT), DOUBLES):
            store(memory, node * BLOCK + i, spread(nodes[node, 2]))


@kernel
def settled(nodes: Floats, ends: Ints) -> Floats:
    """A copy for the blocks after the first. What depends on no input is marked a constant, as its slot is filled."""
    copy, next_varying = nodes.copy(), len(nodes)
    for node in range(len(nodes) - 1, -1, -1):
        if n.INPUT <= nodes[node, 0] <= n.OWN:
            next_varying = node
        elif next_varying >= ends[node]:
            copy[node, 0] = n.CONSTANT
    return copy


@inlined
def operand(nodes: Floats, node: int, table: Floats, start: int, memory: Floats) -> int:
    """Where a node's values begin, counted from `memory`. An input's are not copied there, but read in the table."""
    if nodes[node, 0] != n.INPUT:
        return node * BLOCK
    apart = (np.int64(table.ctypes.data) - np.int64(memory.ctypes.data)) // 8
    return int(apart + int(nodes[node, 2]) * table.shape[1] + start)


@kernel(_nrt=False, error_model="numpy")
def run_block(
    nodes: Floats, ends: Ints, stop: int, table: Floats, start: int, rows: int, memory: Floats, exact: bool
) -> int:
    """Fill the slots of the root and the operators before `stop`, last first, for `rows` rows from `start` on.

    `table` has a row for each input, and it and `rows` are of whole lanes. At a user's function this returns its node,
    and otherwise −1. Unless `exact`, a huge angle and a power of a negative number give NaN, which is quicker.
    """
    if nodes[0, 0] == n.INPUT:
        a = operand(nodes, 0, table, start, memory)
        for i in range(0, rows, DOUBLES):
            store(memory, i, load(memory, a + i))
    for node in range(stop - 1, -1, -1):
        code, out = int(nodes[node, 0]), node * BLOCK
        if code <= n.INPUT:
            continue
        a = operand(nodes, node + 1, table, start, memory)
        b = operand(nodes, ends[node + 1], table, start, memory) if nodes[node, 1] > 1 else a
        if code == n.ADD:
            for i in range(0, rows, DOUBLES):
                store(memory, out + i, load(memory, a + i) + load(memory, b + i))
        elif code == n.SUBTRACT:
            for i in range(0, rows, DOUBLES):
                store(memory, out + i, load(memory, a + i) - load(memory, b + i))
        elif code == n.MULTIPLY or code == n.SQUARE:
            for i in range(0, rows, DOUBLES):
                store(memory, out + i, load(memory, a + i) * load(memory, b + i))
        elif code == n.DIVIDE:
            for i in range(0, rows, DOUBLES):
                store(memory, out + i, load(memory, a + i) / load(memory, b + i))
        elif code == n.OWN:
            return node
        elif code == n.IF:
            third = ends[ends[node + 1]]
            c, d = operand(nodes, third, table, start, memory), operand(nodes, ends[third], table, start, memory)
            for i in range(0, rows, DOUBLES):
                x, y = load(memory, a + i), load(memory, b + i)
                store(memory, out + i, maths.if_less(x, y, load(memory, c + i), load(memory, d + i)))
        else:
            has_nan = _apply(code, memory, out, a, b, rows)
            if has_nan and exact:
                _mend(code, memory, out, a, b, rows)
    return -1


@kernel(_nrt=False, error_model="numpy")
def _apply(code: int, memory: Floats, out: int, a: int, b: int, rows: int) -> bool:
    """Says whether a power, sine or cosine gave NaN."""
    sums = spread(0.0)
    if code == n.LOG or code == n.POWER:
        for i in range(0, rows, DOUBLES):
            found = maths.log(load(memory, a + i))
            store(memory, out + i, found if code == n.LOG else found * load(memory, b + i))
    if code == n.EXP or code == n.POWER:
        source = a if code == n.EXP else out
        for i in range(0, rows, DOUBLES):
            found = maths.exp(load(memory, source + i))
            store(memory, out + i, found)
            sums += found
    elif n.SIN <= code <= n.COS:
        for i in range(0, rows, DOUBLES):
            found = maths.sine(load(memory, a + i), 0.5 * (code == n.COS))
            store(memory, out + i, found)
            sums += found
    elif code == n.TANH:
        for i in range(0, rows, DOUBLES):
            store(memory, out + i, maths.tanh(load(memory, a + i)))
    elif code != n.LOG:
        for i in range(0, rows, DOUBLES):
            x, y = load(memory, a + i), load(memory, b + i)
            if code == n.SQRT:
                found = maths.root(x)
            elif code == n.ABS:
                found = maths.absolute(x)
            elif code == n.NEGATE:
                found = x * -1.0
            else:  # as in numpy, a NaN on either side is passed on
                first, second = (x, y) if code == n.MIN else (y, x)
                found = maths.if_less(first, second, x, maths.if_less(spread(-1.0), maths.absolute(x), y, x))
            store(memory, out + i, found)
    return code != n.EXP and math.isnan(total(sums))


@inlined
def _mend(code: int, memory: Floats, out: int, a: int, b: int, rows: int) -> None:
    """Ask the C library wherever lanes gave NaN, but for a negative number to a broken power."""
    for i in range(rows):
        if math.isnan(memory[out + i]):
            x, y = number_at(memory, a + i), number_at(memory, b + i)
            if not (-math.inf < x < 0 and y != np.floor(y) if code == n.POWER else math.isnan(x)):
                memory[out + i] = _function(code, x, y)


def gather(block: Floats, place: int, columns: Any, start: int, count: int) -> None:
    """In a kernel: copy a stretch of each column, or repeat a number, into the rows of `block` from `place` on."""
    raise NotImplementedError


@_numba.extending.overload(gather)  # type: ignore[untyped-decorator]
def _gather(block: Any, place: Any, columns: Any, start: Any, count: Any) -> Any:
    def number(block: Any, place: Any, columns: Any, start: Any, count: Any) -> None:
        for i in range(count):
            block[place, i] = columns

    def column(block: Any, place: Any, columns: Any, start: Any, count: Any) -> None:
        stretch = columns[start:]
        for i in range(count):
            block[place, i] = stretch[i]

    def alike(block: Any, place: Any, columns: Any, start: Any, count: Any) -> None:
        for at in range(len(columns)):
            gather(block, place + at, columns[at], start, count)

    def mixed(block: Any, place: Any, columns: Any, start: Any, count: Any) -> None:
        gather(block, place, columns[0], start, count)
        gather(block, place + 1, columns[1:], start, count)

    if isinstance(columns, numba.types.Array):
        return column if columns.ndim == 1 else alike
    if isinstance(columns, numba.types.BaseTuple):
        return alike if isinstance(columns, numba.types.UniTuple) else mixed
    return number


def values_along(nodes: Floats, columns: Any, rows: int) -> Floats:
    """`columns` is a tuple of arrays and numbers, or an array with a row for each input."""
    values, ends, own_size = np.empty(rows), np.empty(len(nodes), np.int64), len(nodes) * BLOCK
    memory = lanes_for((len(nodes) + len(columns)) * SLOT)
    block = memory[own_size : own_size + len(columns) * BLOCK].reshape(len(columns), BLOCK)
    link(nodes, ends)
    set_constants(nodes, memory)
    for start in range(0, rows, BLOCK):
        if start == BLOCK:
            nodes = settled(nodes, ends)
        count, node = min(BLOCK, rows - start), len(nodes)
        gather(block, 0, columns, start, count)
        while True:
            node = run_block(nodes, ends, node, block, ZERO, count + -count % DOUBLES, memory, rows > 0)
            if node < 0:
                break
            children, first = nodes[node, 1], node + 1
            second = ends[first] if children > 1 else first
            third = ends[second] if children > 2 else first
            fourth = ends[third] if children > 3 else first
            a, b = operand(nodes, first, block, 0, memory), operand(nodes, second, block, 0, memory)
            c, d = operand(nodes, third, block, 0, memory), operand(nodes, fourth, block, 0, memory)
            for i in range(count):
                w, x, y, z = memory[a + i], memory[b + i], memory[c + i], memory[d + i]
                memory[node * BLOCK + i] = own(int(nodes[node, 2]), w, x, y, z)  # noqa: F821
        stretch = values[start:]
        for i in range(count):
            stretch[i] = memory[i]
    return values
