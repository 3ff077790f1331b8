"""Formulas as networkx trees, computed with numpy."""

import numpy as np

OPERATORS = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "neg": np.negative,
    "square": np.square,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "if": lambda a, b, c, d: np.where(a < b, c, d),
}


def value(tree, inputs, node=0, operators=OPERATORS):
    label, parts = tree.nodes[node]["label"], [value(tree, inputs, child, operators) for child in tree.succ[node]]
    if parts:
        with np.errstate(all="ignore"):
            return operators[label](*parts)
    return inputs[label] if isinstance(label, str) else np.full(np.shape(next(iter(inputs.values()))), label)
