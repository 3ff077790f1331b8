"""The natural form of a candidate of `Expressions`."""

from typing import Any

import numpy as np

from evobridge.arrays import Floats
from evobridge.errors import InputError
from evobridge.spaces.expressions import writing
from evobridge.spaces.expressions.calling import Callee, nodes_of
from evobridge.spaces.expressions.nodes import CONSTANT, Node
from evobridge.spaces.expressions.vocabulary import Vocabulary
from evobridge.spaces.trees import as_graph


class Formula(Callee):
    """Call it with a number or a column for each input, in Python or in compiled code.

    `str` gives text that the space's `parse` reads back exactly, `format(f, ".3g")` rounds the constants, and `len`
    counts the nodes.
    """

    def __init__(self, nodes: Floats, vocabulary: Vocabulary) -> None:
        super().__init__(nodes, len(vocabulary.inputs), vocabulary.interpreter)
        self._vocabulary = vocabulary

    def __reduce__(self) -> Any:
        return type(self), (np.array(nodes_of(self)), self._vocabulary)

    def __call__(self, /, *inputs: Any, **named: Any) -> Any:
        if named and set(named) != set(rest := self.inputs[len(inputs) :]):
            raise InputError(f"the formula needs {', '.join(rest) or 'nothing more'}, not {', '.join(named)}")
        return super().__call__(*inputs, *(named[name] for name in rest)) if named else super().__call__(*inputs)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and (self.inputs, str(self)) == (other.inputs, str(other))

    def __hash__(self) -> int:
        return hash(str(self))

    def __format__(self, form: str) -> str:
        if form[-1:] in ("e", "f", "g"):
            return writing.as_text(listed_nodes(self), self._vocabulary, form)
        return format(str(self), form)

    def __repr__(self) -> str:
        return writing.as_text(listed_nodes(self), self._vocabulary)

    def _repr_latex_(self) -> str:
        return f"${self.to_latex()}$"

    @property
    def inputs(self) -> tuple[str, ...]:
        """The names of its arguments."""
        return self._vocabulary.inputs

    def to_latex(self, digits: int = 4) -> str:
        """For LaTeX's mathematics mode, with constants of so many digits."""
        return writing.as_latex(listed_nodes(self), self._vocabulary, f".{digits}g")

    def to_python(self, name: str = "formula") -> str:
        """The source of a function of that name, which needs only numpy."""
        return writing.as_python(listed_nodes(self), self._vocabulary, name)

    def to_networkx(self) -> Any:
        """A DiGraph, as `Trees` has them. A node's `label` is a name or a constant."""
        return as_graph(
            ({"label": node[2] if node[0] == CONSTANT else self._vocabulary.name(node)}, int(node[1]))
            for node in listed_nodes(self)
        )


def listed_nodes(formula: Formula) -> list[Node]:
    return [(int(code), int(children), payload) for code, children, payload in nodes_of(formula).tolist()]


def vocabulary_of(formula: Formula) -> Vocabulary:
    return formula._vocabulary
