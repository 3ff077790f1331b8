"""A formula's nodes. Each is three numbers, in prefix order: its code, its number of children, and a payload.

The payload is a constant's value, an input's place, a user's function's place, and otherwise 0.
"""

from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Floats
from evobridge.kernels.compiling import inlined

# Stored candidates hold these codes: add to them, and never renumber.
CONSTANT, INPUT, OWN, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, NEGATE, SQUARE = range(10)
SQRT, EXP, LOG, SIN, COS, TANH, ABS, MIN, MAX, IF = range(10, 20)

WIDTH = 3
MOST_NODES = 1_000
MOST_ARGUMENTS = 4

ZERO: Any = np.int64(0)
"""For calls between kernels: numba would compile the callee once more for a literal 0."""

Node = tuple[float, float, float]


class Operator(NamedTuple):
    code: int
    children: int


STOCK = {
    "+": Operator(ADD, 2),
    "-": Operator(SUBTRACT, 2),
    "*": Operator(MULTIPLY, 2),
    "/": Operator(DIVIDE, 2),
    "**": Operator(POWER, 2),
    "neg": Operator(NEGATE, 1),
    "square": Operator(SQUARE, 1),
    "sqrt": Operator(SQRT, 1),
    "exp": Operator(EXP, 1),
    "log": Operator(LOG, 1),
    "sin": Operator(SIN, 1),
    "cos": Operator(COS, 1),
    "tanh": Operator(TANH, 1),
    "abs": Operator(ABS, 1),
    "min": Operator(MIN, 2),
    "max": Operator(MAX, 2),
    "if": Operator(IF, 4),
}
NAMES = {operator.code: name for name, operator in STOCK.items()}
SYNONYMS = {
    "add": "+",
    "sub": "-",
    "subtract": "-",
    "mul": "*",
    "multiply": "*",
    "div": "/",
    "divide": "/",
    "pow": "**",
    "power": "**",
    "^": "**",
    "negative": "neg",
    "absolute": "abs",
    "fabs": "abs",
    "minimum": "min",
    "maximum": "max",
    "where": "if",
    "if_less": "if",
}


@inlined
def end_of(nodes: Floats, node: int) -> int:
    """The first node after this one's subtree."""
    awaited = 1
    while awaited:
        awaited += int(nodes[node, 1]) - 1
        node += 1
    return node


@inlined
def put(out: Floats, at: int, code: float, children: float, payload: float) -> int:
    """Write a node, if there is room, and return the next place. So a caller need check only the last place."""
    if at < len(out):
        out[at, 0], out[at, 1], out[at, 2] = code, children, payload
    return at + 1


@inlined
def put_all(out: Floats, at: int, nodes: Floats, start: int, stop: int) -> int:
    """`put` for each of a stretch of nodes."""
    for node in range(min(stop - start, len(out) - at)):
        for column in range(WIDTH):
            out[at + node, column] = nodes[start + node, column]
    return at + stop - start
