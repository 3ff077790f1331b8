"""What the formulas of one space are made of."""

import inspect
import unicodedata
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from evobridge.errors import InputError, unknown
from evobridge.spaces.expressions.calling import Interpreter, interpreter_for
from evobridge.spaces.expressions.nodes import INPUT, MOST_ARGUMENTS, NAMES, OWN, STOCK, SYNONYMS, Node

MOST_INPUTS = 10_000
MOST_FUNCTIONS = 32


class Vocabulary:
    """`leaves` and `operators` give the node of each name. `functions` has the user's own, with their arities."""

    def __init__(self, inputs: Iterable[str], operators: Iterable[Any], has_constants: bool) -> None:
        self.inputs, self.has_constants = _input_names(inputs), has_constants
        self.leaves: dict[str, Node] = {name: (INPUT, 0, at) for at, name in enumerate(self.inputs)}
        self.operators: dict[str, Node] = {}
        self.functions: list[tuple[Any, int]] = []
        if not isinstance(operators, Iterable):
            raise InputError(f'operators must be a list such as ["+", "*", "sin"], not {operators!r:.60}')
        for each in operators.replace(",", " ").split() if isinstance(operators, str) else operators:
            self._add(each)

    def _add(self, operator: Any) -> None:
        name = operator if isinstance(operator, str) else getattr(operator, "__name__", "")
        stock = SYNONYMS.get(name, name)
        is_users = hasattr(operator, "py_func") or inspect.isfunction(operator)
        if stock in STOCK and not is_users:  # by name, or as np.sin or operator.add
            self.operators[stock] = (*STOCK[stock], 0)
            return
        if isinstance(operator, str):
            raise unknown("operator", name, STOCK)
        count = operator.nin if isinstance(operator, np.ufunc) else _arguments(operator) if is_users else 0
        if not 1 <= count <= MOST_ARGUMENTS or not name.isidentifier():
            raise InputError(
                f"an operator must be a name, or a function made with def that takes 1 to {MOST_ARGUMENTS} numbers, "
                f"not {operator!r:.60}"
            )
        if name in self.operators or name in self.leaves or name in STOCK or name == "where":
            raise InputError(f"the name of your function {name} is taken; give it another")
        if len(self.functions) == MOST_FUNCTIONS:
            raise InputError(f"the limit is {MOST_FUNCTIONS} functions of your own")
        self.operators[name] = OWN, count, len(self.functions)
        self.functions.append((operator, count))

    def __getstate__(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name != "interpreter"}

    @cached_property
    def interpreter(self) -> Interpreter:
        return interpreter_for(self.functions)

    def name(self, node: Node) -> str:
        """Of any node but a constant."""
        code, _, payload = node
        if code == INPUT:
            return self.inputs[int(payload)]
        return str(self.functions[int(payload)][0].__name__) if code == OWN else NAMES[int(code)]


def _input_names(inputs: Any) -> tuple[str, ...]:
    names = inputs.replace(",", " ").split() if isinstance(inputs, str) else inputs
    names = tuple(names) if isinstance(names, Iterable) else ()
    if not 1 <= len(names) <= MOST_INPUTS:
        raise InputError(f'inputs must be 1 to {MOST_INPUTS:,} names, such as ["x", "v"], not {inputs!r:.60}')
    seen = set()
    for name in names:
        if not isinstance(name, str) or not name.isidentifier():
            raise InputError(f"an input's name must be a word of letters, digits and _, not {name!r:.60}")
        if (normal := unicodedata.normalize("NFKC", name)) in seen:  # as Python compares names
            raise InputError(f"two inputs are named {name}")
        seen.add(normal)
    return tuple(map(str, names))


def _arguments(function: Any) -> int:
    parameters = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    return sum(each.default is each.empty and each.kind <= each.POSITIONAL_OR_KEYWORD for each in parameters)
