"""A formula as text, as LaTeX and as Python. Brackets keep the tree's shape, so that text reads back as it was."""

import ast
import inspect
import keyword
import re
import textwrap
import types
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from evobridge.errors import InputError
from evobridge.spaces.expressions import nodes as n
from evobridge.spaces.expressions.nodes import Node
from evobridge.spaces.expressions.vocabulary import Vocabulary

_SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(5)
_INFIX = {
    n.ADD: (" + ", _SUM),
    n.SUBTRACT: (" - ", _SUM),
    n.MULTIPLY: ("*", _PRODUCT),
    n.DIVIDE: ("/", _PRODUCT),
}
_IN_NUMPY = {n.MIN: "minimum", n.MAX: "maximum"}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi chi psi omega"
_LONGEST_LINE = 100  # which also keeps brackets within the depth that Python can parse


class _Piece(NamedTuple):
    text: str
    binding: int = _ATOM

    def at_least(self, binding: int, brackets: str = "({})") -> str:
        return self.text if self.binding >= binding else brackets.format(self.text)


def _written(nodes: Sequence[Node], write: Callable[[Node, list[_Piece]], _Piece]) -> str:
    stack: list[_Piece] = []
    for node in reversed(nodes):
        stack.append(write(node, [stack.pop() for _ in range(int(node[1]))]))
    return stack[0].text


def _number(value: float, form: str) -> _Piece:
    return _Piece(format(value, form).removesuffix(".0"), _SIGNED if value < 0 else _ATOM)


def _piece(node: Node, parts: list[_Piece], name: str) -> _Piece:
    """An operator with its operands, in the notation that our text shares with Python."""
    code, first = int(node[0]), parts[0]
    if code in _INFIX:
        sign, binding = _INFIX[code]
        return _Piece(first.at_least(binding) + sign + parts[1].at_least(binding + 1), binding)
    if code in (n.POWER, n.SQUARE):  # only the square is written **2
        exponent = "2" if code == n.SQUARE else "2.0" if parts[1].text == "2" else parts[1].at_least(_SIGNED)
        return _Piece(f"{first.at_least(_ATOM)}**{exponent}", _POWER)
    if code == n.NEGATE:  # -2 is a constant
        is_number = first.binding == _ATOM and first.text[0].isdigit()
        return _Piece(f"-({first.text})" if is_number else f"-{first.at_least(_POWER)}", _SIGNED)
    texts = [part.text for part in parts]
    return _Piece(f"{name}({', '.join([' < '.join(texts[:2]), *texts[2:]] if code == n.IF else texts)})")


def as_text(nodes: Sequence[Node], vocabulary: Vocabulary, form: str = "") -> str:
    def write(node: Node, parts: list[_Piece]) -> _Piece:
        if node[0] == n.CONSTANT:
            return _number(node[2], form)
        name = "where" if node[0] == n.IF else vocabulary.name(node)
        return _piece(node, parts, name) if parts else _Piece(name)

    return _written(nodes, write)


def as_latex(nodes: Sequence[Node], vocabulary: Vocabulary, form: str) -> str:
    def within(part: _Piece, binding: int) -> str:
        signed = part.text.startswith("-") and binding > _SUM
        return part._replace(binding=-1 if signed else part.binding).at_least(binding, r"\left({}\right)")

    def write(node: Node, parts: list[_Piece]) -> _Piece:
        code, texts = int(node[0]), [part.text for part in parts]
        if code == n.CONSTANT:
            digits, _, exponent = (number := _number(node[2], form)).text.partition("e")
            return _Piece(rf"{digits} \cdot 10^{{{int(exponent)}}}", _PRODUCT) if exponent else number
        if code == n.INPUT:
            return _Piece(_latex_name(vocabulary.name(node)))
        if code in (n.ADD, n.SUBTRACT):
            return _Piece(texts[0] + _INFIX[code][0] + within(parts[1], _PRODUCT), _SUM)
        if code == n.MULTIPLY:
            left = parts[0].at_least(_PRODUCT, r"\left({}\right)")
            return _Piece(rf"{left} \cdot {within(parts[1], _PRODUCT)}", _PRODUCT)
        if code == n.DIVIDE:
            return _Piece(rf"\frac{{{texts[0]}}}{{{texts[1]}}}", _POWER)
        if code in (n.POWER, n.SQUARE):
            return _Piece(f"{within(parts[0], _ATOM)}^{{{texts[1] if code == n.POWER else 2}}}", _POWER)
        if code == n.NEGATE:
            return _Piece("-" + within(parts[0], _PRODUCT), _SIGNED)
        if code in (n.SQRT, n.ABS):
            return _Piece(rf"\sqrt{{{texts[0]}}}" if code == n.SQRT else rf"\left|{texts[0]}\right|")
        if code == n.IF:
            a, b, c, d = texts
            return _Piece(rf"\left({c} \;\mathrm{{if}}\; {a} < {b} \;\mathrm{{else}}\; {d}\right)")
        name = vocabulary.name(node).replace("_", r"\_")
        name = rf"\operatorname{{{name}}}" if code == n.OWN else f"\\{name}"
        return _Piece(rf"{name}\left({', '.join(texts)}\right)")

    return _written(nodes, write)


def _latex_name(name: str) -> str:
    word, number = found.groups() if (found := re.fullmatch(r"([^\W\d_]+)_?([0-9]+)", name)) else (name, "")
    escaped = word.replace("_", r"\_")
    word = f"\\{word}" if word in _GREEK.split() else word if len(escaped) == 1 else rf"\mathrm{{{escaped}}}"
    return f"{word}_{{{number}}}" if number else word


def as_python(nodes: Sequence[Node], vocabulary: Vocabulary, name: str) -> str:
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
        raise InputError(f"{name!r:.60} cannot be the name of a Python function")
    taken = {"np", *vocabulary.operators, *vocabulary.inputs}
    lines: list[str] = []

    def free(word: str) -> str:
        while word in taken or keyword.iskeyword(word):
            word += "_"
        taken.add(word)
        return word

    def write(node: Node, parts: list[_Piece]) -> _Piece:
        code = int(node[0])
        if code == n.CONSTANT:
            return _Piece(repr(node[2]), _SIGNED if node[2] < 0 else _ATOM)
        if code == n.INPUT:
            return _Piece(inputs[int(node[2])])
        if code in (n.DIVIDE, n.POWER, n.SQUARE) and not re.search(r"(?<![\w.])[^\W\d]", parts[0].text):
            parts[0] = _Piece(f"np.float64({parts[0].text})")  # Python's own floats raise, or turn complex
        called = "np.where" if code == n.IF else f"np.{_IN_NUMPY.get(code, vocabulary.name(node))}"
        if code == n.OWN and not isinstance(function := vocabulary.functions[int(node[2])][0], np.ufunc):
            sources[function.__name__] = _source_of(function)
            called = f"np.vectorize({function.__name__}, [float])"
        piece = _piece(node, parts, called)
        if len(piece.text) <= _LONGEST_LINE:
            return piece
        lines.append(f"{(part := free(f'part{len(lines) + 1}'))} = {piece.text}")
        return _Piece(part)

    sources: dict[str, list[str]] = {}
    inputs = [free(each) if each == "np" or keyword.iskeyword(each) else each for each in vocabulary.inputs]
    value, listed = _written(nodes, write), ", ".join(inputs)
    if not any(node[0] == n.INPUT for node in nodes):
        value = f"np.full({inputs[0]}.shape, {value})"
    start = (
        f"{listed}{',' * (len(inputs) == 1)} = np.broadcast_arrays(*(np.asarray(_, np.float64) for _ in [{listed}]))"
    )
    body = textwrap.indent("\n".join([start, *lines, f"return {value}"]), "    ")
    heading = sorted({"import numpy as np", *(line for source in sources.values() for line in source[1:])}, key=_order)
    blocks = ["\n".join(heading), *(source[0] for source in sources.values()), f"def {name}({listed}):\n{body}"]
    return "\n\n\n".join(blocks) + "\n"


def _order(line: str) -> tuple[bool, str]:
    return not line.startswith("import "), line


def _source_of(function: Any) -> list[str]:
    """A user's function without its decorators, and then a line for each module or number that it reads."""
    plain = getattr(function, "py_func", function)
    try:
        definition: Any = ast.parse(textwrap.dedent(inspect.getsource(plain))).body[0]
    except (OSError, SyntaxError):
        raise InputError(f"the source of {plain.__name__} cannot be found, so it cannot be written out") from None
    definition.decorator_list, reads = [], inspect.getclosurevars(plain)
    lines = [ast.unparse(definition)]
    for name, value in {**reads.globals, **reads.nonlocals}.items():
        if isinstance(value, types.ModuleType) and value.__name__ in ("math", "numpy"):
            lines.append(f"import {value.__name__}" + f" as {name}" * (name != value.__name__))
        elif isinstance(value, int | float) and np.isfinite(value):
            lines.append(f"{name} = {value}")
        else:
            raise InputError(f"{plain.__name__} uses {name}, so it cannot be written with numpy alone")
    return lines
