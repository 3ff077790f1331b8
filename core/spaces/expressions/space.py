"""`Expressions`."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, require_number, require_whole, unknown
from evobridge.kernels.fingerprint import fingerprint
from evobridge.spaces.expressions import variation
from evobridge.spaces.expressions.calling import callee_of, interpreter_for, nodes_of
from evobridge.spaces.expressions.formula import Formula, vocabulary_of
from evobridge.spaces.expressions.nodes import CONSTANT, INPUT, MOST_ARGUMENTS, MOST_NODES, STOCK, WIDTH, Node
from evobridge.spaces.expressions.parsing import parse
from evobridge.spaces.expressions.vocabulary import MOST_FUNCTIONS, Vocabulary
from evobridge.spaces.space import Uniform, by_name
from evobridge.spaces.trees import Trees, grow, node_rows, padded

_LABELS: dict[str, int | tuple[int, int]] = {
    "constant": 0,
    "input": 0,
    "own": (1, MOST_ARGUMENTS),
    **{name: operator.children for name, operator in STOCK.items()},
}


class Expressions(Trees):
    """Formulas, for genetic programming. A fitness gets a callable, which takes a number or a column for each input.

    Args:
        inputs: The names of a formula's arguments.
        operators: Of + - * / ** neg square sqrt exp log sin cos tanh abs min max if; and your own functions of one to
            four numbers, which numba must be able to compile.
        constants: The range in which a search draws and moves constants, or None for formulas without any.
        max_nodes: The most operators, inputs and constants in a formula.

    Example:
        >>> f = Expressions(["x", "v"], ["+", "*", "min"]).parse("min(x, 2) + 0.5*v")
        >>> float(f(3, 4)), f.to_latex()
        (4.0, '\\\\min\\\\left(x, 2\\\\right) + 0.5 \\\\cdot v')
    """

    kind = "expressions"
    dtype = np.float64
    width = WIDTH
    default_algorithm = "ga"

    def __init__(
        self,
        inputs: Iterable[str],
        operators: Iterable[str | Callable[..., float]] = ("+", "-", "*", "/"),
        *,
        constants: tuple[float, float] | None = (-2, 2),
        max_nodes: int = 31,
    ) -> None:
        super().__init__(_LABELS, require_whole("max_nodes", max_nodes, 1, MOST_NODES))
        self.constants = None if constants is None else _range(constants)
        self._vocabulary = words = Vocabulary(inputs, operators, constants is not None)
        self.inputs, self.operators = words.inputs, tuple(words.operators)
        # A third of the leaves are constants, however many inputs there are.
        leaves = [*words.leaves.values(), *[(CONSTANT, 0, 0)] * (-(-len(self.inputs) // 2) * words.has_constants)]
        entries = np.array([*leaves, *words.operators.values()], float)
        self._menu = variation.Menu(entries, len(leaves), *(self.constants or (0.0, 0.0)))
        self._allowed = np.zeros((len(_LABELS), 1 + MOST_FUNCTIONS), np.int64)
        self._allowed[[CONSTANT, INPUT], 0] = words.has_constants, len(self.inputs)
        for code, children, payload in entries[len(leaves) :].astype(int):
            self._allowed[code, [0, 1 + payload]] = 1 + payload, children
        if words.functions:
            self._try_functions()

    def _try_functions(self) -> None:
        try:
            self._vocabulary.interpreter.value_at(np.zeros((1, WIDTH)), np.zeros(1))
        except Exception as error:  # numba raises many kinds
            names = ", ".join(function.__name__ for function, _ in self._vocabulary.functions)
            raise InputError(f"numba must be able to compile {names}, to take numbers and return one") from error

    def __repr__(self) -> str:
        inputs = ", ".join(self.inputs) if len(self.inputs) <= 6 else f"{len(self.inputs)} inputs"
        return f"Expressions({inputs}; {' '.join(self.operators)}; max_nodes={self.max_nodes})"

    def fingerprint(self) -> str:
        functions = self._vocabulary.functions
        return fingerprint(self.kind, self.size, self.inputs, self.operators, self.constants, functions)

    def parse(self, text: str) -> Formula:
        """The formula that `str` wrote, or one in the same notation. Its constants may be outside `constants`."""
        return self.restore(self.check(parse(text, self._vocabulary, self.max_nodes)))

    def restore(self, flat: Array) -> Formula:
        return Formula(node_rows(self, self.check(flat)), self._vocabulary)

    def compiled_argument(self) -> Callable[[Array], Any]:
        words = self._vocabulary
        if words.functions:  # a global that they read may have changed
            words.interpreter = interpreter_for(words.functions)
        arity, key = len(self.inputs), words.interpreter.key

        def formula(flat: Array) -> Any:
            return callee_of(flat, arity, key)

        return formula

    def check_many(self, candidates: Iterable[Any]) -> Array:
        rows = super().check_many(candidates)
        if (node := variation.first_foreign(rows, self._allowed)) >= 0:
            raise InputError(f"not a candidate of {self}: node {node} is none of its operators, inputs or constants")
        return rows

    def _flatten(self, x: Any) -> Array:
        if type(x) is np.ndarray and x.shape == (self.size,) and x.dtype == self.dtype:
            return x
        if (named := by_name(x)) is not None and "formula" in named:
            x = named["formula"]
        if isinstance(x, Formula):
            if vocabulary_of(x) is self._vocabulary:
                return padded(self, nodes_of(x))
            x = str(x)
        if isinstance(x, str):
            x = parse(x, self._vocabulary, self.max_nodes)
        if isinstance(x, list) and 0 < len(x) <= self.max_nodes and all(type(node) is tuple for node in x):
            return padded(self, np.array(x))
        return super()._flatten(x)

    def _row(self, attributes: Mapping[str, Any], children: int) -> Node:
        label, words = attributes.get("label"), self._vocabulary
        if isinstance(label, int | float | np.number):
            return CONSTANT, children, float(label)
        if not isinstance(label, str) or label not in (known := words.operators if children else words.leaves):
            raise unknown("label", str(label), [*self.inputs, *self.operators], where=f"not a candidate of {self}")
        return known[label][0], children, known[label][2]

    def to_json(self, x: Any) -> dict[str, str]:
        """The formula as text."""
        return {"formula": str(self.restore(x))}

    def to_columns(self, rows: Array) -> dict[str, Sequence[Any] | Array]:
        return {"formula": [str(self.restore(row)) for row in rows]}

    def from_columns(self, cells: Mapping[str, str], number: Callable[[str], float]) -> Array:
        return self.check(cells["formula"].removeprefix("'"))  # the mark that keeps a spreadsheet from computing -x

    @property
    def key_count(self) -> int:
        return self.max_nodes * (1 + (self.constants is not None)) + 1

    def from_keys(self, keys: Floats) -> Array:
        """As for `Trees`. After those keys comes one for each node, which is its value if it is a constant."""
        keys, (entries, _, low, high) = np.array(keys, np.float64), self._menu
        arity = np.repeat(entries[:, 1:2], 2, axis=1).astype(np.int64)
        nodes = entries[grow(keys, arity, -1, -1, self.max_nodes)[:, 0]]
        places = np.flatnonzero(nodes[:, 0] == CONSTANT)
        nodes[places, 2] = low + (high - low) * np.fmin(np.fmax(keys[self.max_nodes + 1 + places], 0), 1)
        return padded(self, nodes)

    def sample(self, rng: np.random.Generator) -> Formula:
        return self.restore(self.sample_rows(1, rng)[0])

    def sample_rows(self, count: int, rng: np.random.Generator) -> Array:
        return variation.sample(count, self.max_nodes, *self._menu, rng.random())

    def _varies_in_kernel(self) -> bool:
        return type(self).mutate is Expressions.mutate and type(self).cross is Expressions.cross

    def vary(self, rows: Array, crossover: float, mutation: float, uniform: Uniform) -> Array:
        if not self._varies_in_kernel():
            return super().vary(rows, crossover, mutation, uniform)
        varied = np.ascontiguousarray(rows)
        touched = variation.vary(varied, *self._menu, uniform(), float(crossover), float(mutation))
        rows[:] = varied
        return touched

    def mutate(self, x: Any, rng: np.random.Generator) -> Any:
        """Move a constant a little, or change a node as `Trees` does."""
        rows = self.check_many([x])
        variation.vary(rows, *self._menu, rng.random(), 0.0, 1.0)
        return rows[0] if isinstance(x, np.ndarray) else self.restore(rows[0])

    def cross(self, a: Any, b: Any, rng: np.random.Generator) -> tuple[Any, Any]:
        """Exchange two subtrees, chosen so that both children fit."""
        rows = self.check_many([a, b])
        variation.vary(rows, *self._menu, rng.random(), 1.0, 0.0)
        return (rows[0], rows[1]) if isinstance(a, np.ndarray) else (self.restore(rows[0]), self.restore(rows[1]))


def own_functions(space: Expressions) -> dict[str, tuple[Any, int]]:
    """The user's own operators by name, each with its number of arguments."""
    return {function.__name__: (function, count) for function, count in space._vocabulary.functions}


def _range(constants: Any) -> tuple[float, float]:
    if not isinstance(constants, tuple | list) or len(constants) != 2:
        raise InputError(f"constants must be a range such as (-2, 2), or None, not {constants!r:.60}")
    low = require_number("the least constant", constants[0], -math.inf)
    high = require_number("the greatest constant", constants[1], low)
    if high - low > 1e307:
        raise InputError("the range of the constants must be at most 1e307 wide")
    return low + 0.0, high + 0.0
