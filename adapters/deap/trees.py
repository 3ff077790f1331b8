"""Formulas as DEAP's `gp.PrimitiveTree`, and back."""

import functools
import keyword
import random
import re
from collections.abc import Container
from typing import Any

import numpy as np
from deap import gp

from evobridge.errors import InputError, unknown
from evobridge.spaces.expressions import Expressions, Formula
from evobridge.spaces.expressions.formula import listed_nodes, vocabulary_of
from evobridge.spaces.expressions.nodes import CONSTANT, INPUT, STOCK, SYNONYMS
from evobridge.spaces.expressions.space import own_functions

__all__ = ["from_primitive_tree", "to_primitive_set", "to_primitive_tree"]

_WORDS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "**": "pow", "if": "if_less"}
_IN_NUMPY = {
    "+": "add",
    "-": "subtract",
    "*": "multiply",
    "/": "divide",
    "**": "float_power",
    "neg": "negative",
    "min": "minimum",
    "max": "maximum",
}


def _if_less(a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return np.where(a < b, then, otherwise)[()]


def _in_numpy(name: str) -> Any:
    return _if_less if name == "if" else getattr(np, _IN_NUMPY.get(name, name))


def to_primitive_set(space: Expressions) -> Any:
    """A `gp.PrimitiveSet` of the space's inputs, operators and constants, for DEAP's own `gp` tools."""
    primitives, own = gp.PrimitiveSet("formula", len(space.inputs)), own_functions(space)
    for name in space.operators:
        function, children = own.get(name) or (_in_numpy(name), STOCK[name].children)
        primitives.addPrimitive(function, children, _WORDS.get(name, name))
    if space.constants is not None:
        primitives.addEphemeralConstant("constant", functools.partial(random.uniform, *space.constants))
    # DEAP compiles a tree as Python, where these names would not do.
    usable = [name not in primitives.mapping and not keyword.iskeyword(name) for name in space.inputs]
    primitives.renameArguments(**{f"ARG{at}": name for at, name in enumerate(space.inputs) if usable[at]})
    return primitives


def to_primitive_tree(formula: Formula, primitives: Any) -> Any:
    """The formula in the primitives of that set, which go by their names. Inputs go by their order."""
    words = vocabulary_of(formula)
    offered = {_operator(each.name, words.operators): each for each in primitives.primitives[primitives.ret]}
    ephemeral: Any = next((each for each in primitives.terminals[primitives.ret] if isinstance(each, type)), None)
    if len(primitives.arguments) != len(formula.inputs):
        raise InputError(f"the formula has {len(formula.inputs)} inputs, and the set {len(primitives.arguments)}")
    tree = []
    for node in listed_nodes(formula):
        if node[0] == CONSTANT:  # as an ephemeral if there is one, for mutEphemeral; making it anew would draw a number
            tree.append(object.__new__(ephemeral or gp.Terminal))
            gp.Terminal.__init__(tree[-1], node[2], False, primitives.ret)
            tree[-1].name = ephemeral.name if ephemeral else tree[-1].name
        elif node[0] == INPUT:
            tree.append(primitives.mapping[primitives.arguments[int(node[2])]])
        elif (name := words.name(node)) in offered and offered[name].arity == node[1]:
            tree.append(offered[name])
        else:
            raise InputError(f"the primitive set has no {_WORDS.get(name, name)} of {node[1]} arguments")
    return gp.PrimitiveTree(tree)


def from_primitive_tree(tree: Any, space: Expressions) -> Formula:
    """The formula of a tree whose primitives are named as the space's operators, or as in `operator` or numpy."""
    nodes = []
    for node in tree:
        if node.arity:
            if (label := _operator(node.name, space.operators)) not in space.operators:
                raise unknown("primitive", node.name, [_WORDS.get(each, each) for each in space.operators])
        elif not isinstance(label := node.value, int | float | np.number):
            place = re.fullmatch("ARG([0-9]+)", str(node.name))
            label = space.inputs[int(place[1])] if place and int(place[1]) < len(space.inputs) else label
        nodes.append({"label": label, "children": node.arity})
    return space.restore(space.check(nodes))


def _operator(name: str, operators: Container[str]) -> str:
    return name if name in operators else SYNONYMS.get(name, name)
