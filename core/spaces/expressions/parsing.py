"""Read a formula from text, by the shunting-yard method: with no `eval`, and no recursion."""

import math
import re
from dataclasses import dataclass

from evobridge.errors import InputError, unknown
from evobridge.spaces.expressions.nodes import CONSTANT, IF, STOCK, SYNONYMS, Node
from evobridge.spaces.expressions.vocabulary import Vocabulary

_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|\*\*|[-+*/^(),<−]|[^-+*/^(),<−\s]+")
_SPELLINGS = {"^": "**", "−": "-"}
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "neg": 3, "**": 4}
_SPARE_BRACKETS = 20
_LETTERS_A_NODE = 1_000


@dataclass
class _Open:
    """An operator that awaits its operands; or a bracket, with its function's name and its arguments so far."""

    name: str
    place: int
    arguments: int = 0


def parse(text: str, vocabulary: Vocabulary, max_nodes: int) -> list[Node]:
    if not isinstance(text, str):
        raise InputError(f"a formula to parse must be text, not {text!r:.60}")
    return _Parser(text, vocabulary, max_nodes).read()


class _Parser:
    def __init__(self, text: str, vocabulary: Vocabulary, max_nodes: int) -> None:
        self.text, self.vocabulary, self.max_nodes = text, vocabulary, max_nodes
        self.operands: list[list[Node]] = []
        self.waiting: list[_Open] = []
        if len(text) > (longest := _LETTERS_A_NODE * (max_nodes + _SPARE_BRACKETS)):
            self.text = text = text[:longest]
            self.tail = [("…", longest)]
        else:
            self.tail = [("", len(text))]
        self.tokens = [(_SPELLINGS.get(each[0], each[0]), each.start()) for each in _TOKEN.finditer(text)]
        self.tokens = (self.tokens + self.tail * 3)[::-1]

    def where(self, place: int) -> str:
        near = self.text[max(0, place - 20) : place + 20]
        return f"the formula, at character {place + 1} (near {near!r})"

    def error(self, place: int, cause: str) -> InputError:
        return InputError(f"{self.where(place)}: {cause}")

    def ahead(self, steps: int = 1) -> str:
        return self.tokens[-steps][0]

    def read(self) -> list[Node]:
        while True:
            self.read_operand()
            token, place = self.read_closings()
            if token in ("+", "-", "*", "/", "**"):
                self.reduce(_BINDING[token] + (token == "**"), place)
                self.waiting.append(_Open(token, place))
                continue
            self.reduce(0, place)
            bracket = self.waiting[-1] if self.waiting else None
            if not token:
                if bracket:
                    raise self.error(bracket.place, "this bracket is never closed")
                return self.operands[0]
            compares = bracket is not None and bracket.name == "if" and bracket.arguments == 1
            if not (bracket and bracket.name and token == ("<" if compares else ",")):
                wanted = "a comparison, as in where(a < b, c, d)," if compares else "an operator"
                raise self.error(
                    place, "the text is too long" if token == "…" else f"expected {wanted} before {token!r:.30}"
                )
            bracket.arguments += 1

    def read_operand(self) -> None:
        """With any signs, functions and brackets before it."""
        while True:
            token, place = self.tokens.pop()
            if len(self.waiting) > 2 * self.max_nodes + _SPARE_BRACKETS:
                raise self.error(place, f"it is nested too deeply for max_nodes={self.max_nodes}")
            if token == "-" and _is_number(self.ahead()) and self.ahead(2) != "**":
                token += self.tokens.pop()[0]
            if token in ("-", "("):
                self.waiting.append(_Open("neg", place) if token == "-" else _Open("", place, 1))
            elif token.isidentifier() and self.ahead() == "(":
                name = token if token in self.vocabulary.operators else SYNONYMS.get(token, token)
                self.operator(name, place)
                self.waiting.append(_Open(name, self.tokens.pop()[1], 1))
            elif token != "+":
                return self.push([self.leaf(token, place)], place)

    def leaf(self, token: str, place: int) -> Node:
        if _is_number(token):
            return self.constant(token, place)
        if token in self.vocabulary.leaves:
            return self.vocabulary.leaves[token]
        if token.isidentifier():
            raise unknown("input", token[:60], self.vocabulary.inputs, where=self.where(place))
        raise self.error(place, f"expected a number or a name, not {repr(token[:30]) if token else 'the end'}")

    def constant(self, token: str, place: int) -> Node:
        if not self.vocabulary.has_constants:
            raise self.error(place, "this space has no constants")
        if not math.isfinite(float(token)):
            raise self.error(place, "the number is too large")
        return CONSTANT, 0, float(token) + 0.0

    def read_closings(self) -> tuple[str, int]:
        """Closing brackets and squares, and then the next token."""
        while True:
            token, place = self.tokens.pop()
            if token == "**" and (self.ahead(), "square" in self.vocabulary.operators) == ("2", True):
                if self.ahead(2) == "**":
                    return token, place
                self.tokens.pop()
                self.apply("square", 1, place)
            elif token == ")":
                self.reduce(0, place)
                if not self.waiting:
                    raise self.error(place, "this bracket closes nothing")
                if (bracket := self.waiting.pop()).name:
                    self.apply(bracket.name, bracket.arguments, bracket.place)
            else:
                return token, place

    def reduce(self, binding: int, place: int) -> None:
        """Apply the waiting operators that bind at least so tightly."""
        while self.waiting and not self.waiting[-1].arguments and _BINDING[self.waiting[-1].name] >= binding:
            top = self.waiting.pop()
            if top.name == "neg" and "neg" not in self.vocabulary.operators and self.vocabulary.has_constants:
                name, constant = ("*", "-1") if "*" in self.vocabulary.operators else ("-", "0")
                self.operands.insert(-1, [self.constant(constant, place)])
                top.name = name
            self.apply(top.name, STOCK[top.name].children, top.place)

    def operator(self, name: str, place: int) -> Node:
        if name not in self.vocabulary.operators:
            known = " ".join(self.vocabulary.operators) or "none"
            raise self.error(place, f"{name!r:.60} is not among this space's operators, which are: {known}")
        return self.vocabulary.operators[name]

    def apply(self, name: str, count: int, place: int) -> None:
        node = self.operator(name, place)
        if node[1] != count:
            form = "is written where(a < b, c, d)" if node[0] == IF else f"takes {node[1]}, not {count}, arguments"
            raise self.error(place, f"{name} {form}")
        children, self.operands = self.operands[-count:], self.operands[:-count]
        self.push([node, *(each for child in children for each in child)], place)

    def push(self, nodes: list[Node], place: int) -> None:
        self.operands.append(nodes)
        if sum(map(len, self.operands)) > self.max_nodes:
            raise self.error(place, f"it has more than max_nodes={self.max_nodes} nodes")


def _is_number(token: str) -> bool:
    return re.match(r"-?\.?[0-9]", token) is not None
