"""Gather a formula's constants and like terms, by way of sums of products. Nothing is multiplied out."""

import contextlib
import math
from collections.abc import Container, Iterator
from typing import Any

import numpy as np

from evobridge.arrays import Floats
from evobridge.spaces.expressions import nodes as n
from evobridge.spaces.expressions.nodes import Node

Atom = tuple[Any, ...]
"""(INPUT, place); or a code and a frozen Sum for each operand. With ADD, it is one sum in brackets."""
Product = tuple[tuple[Atom, int], ...]
Sum = dict[Product, float]
"""The coefficient of each product of powers of atoms. The empty product is 1."""

_OF_CONSTANTS: dict[int, Any] = {
    n.POWER: math.pow,
    n.SQRT: math.sqrt,
    n.EXP: math.exp,
    n.LOG: math.log,
    n.SIN: math.sin,
    n.COS: math.cos,
    n.TANH: math.tanh,
    n.ABS: abs,
    n.MIN: min,
    n.MAX: max,
    n.IF: lambda a, b, c, d: c if a < b else d,
}
_HIGHEST_POWER = 12


def simplified(nodes: Floats, operators: Container[str]) -> Floats:
    """A formula of those operators that is no longer, and equal but for rounding wherever this one is finite."""
    algebra = _Algebra({code for code, name in n.NAMES.items() if name in operators})
    with contextlib.suppress(ArithmeticError, ValueError):
        found: Floats = np.array(algebra.write_sum(algebra.read(iter(nodes.tolist()))), float) + 0.0
        if len(found) <= len(nodes) and np.isfinite(found).all():
            return found
    return nodes


def _constant(value: float) -> Sum:
    return {(): float(value)} if value else {}


def _is_constant(terms: Sum) -> bool:
    return not any(terms)


def _added(one: Sum, other: Sum, times: float = 1.0) -> Sum:
    total = one | {product: one.get(product, 0.0) + times * each for product, each in other.items()}
    return {product: each for product, each in total.items() if each}


def _frozen(terms: Sum) -> tuple[tuple[Product, float], ...]:
    """In order: simple terms first, and the constant last."""
    return tuple(sorted(terms.items(), key=lambda term: (not term[0], len(term[0]), term[0])))


def _atom(code: int, *operands: Sum, times: float = 1.0) -> Sum:
    return {(((code, *map(_frozen, operands)), 1),): times}


def _factored(terms: Sum) -> tuple[Product, float]:
    """As one product. A sum goes into brackets, and gives up a coefficient if that saves a constant."""
    if len(terms) <= 1:
        return next(iter(terms.items()), ((), 0.0))
    coefficients = [each for product, each in _frozen(terms) if product]
    common = min(coefficients, key=lambda each: abs(each) != 1)
    return (((n.ADD, _frozen({product: each / common for product, each in terms.items()})), 1),), common


def _scaled(product: Product, times: float) -> Sum:
    """A lone sum in brackets is opened if that costs no constant."""
    if len(product) == 1 and product[0][0][0] == n.ADD and product[0][1] == 1:
        terms = dict(product[0][0][1])
        if abs(times) == 1 or sum(abs(each) == 1 for factors, each in terms.items() if factors) <= 1:
            return _added({}, terms, times)
    return {product: times} if times else {}


def _raised(terms: Sum, power: int) -> Sum:
    product, times = _factored(terms)
    return _tidied({atom: each * power for atom, each in product}, times**power)


def _multiplied(one: Sum, other: Sum) -> Sum:
    (first, a), (second, b) = _factored(one), _factored(other)
    powers = dict(first)
    for atom, power in second:
        powers[atom] = powers.get(atom, 0) + power
    return _tidied(powers, a * b)


def _tidied(powers: dict[Atom, int], times: float) -> Sum:
    """A product. Its exponentials become one, and a lone one takes in its power unless that costs a constant."""
    exponentials = [atom for atom in powers if atom[0] == n.EXP]
    if len(exponentials) > 1 or any(all(abs(each) != 1 for _, each in atom[1]) for atom in exponentials):
        exponent: Sum = {}
        for atom in exponentials:
            exponent = _added(exponent, dict(atom[1]), powers.pop(atom))
        powers[n.EXP, _frozen(exponent)] = int(bool(exponent))
    return _scaled(tuple(sorted((atom, power) for atom, power in powers.items() if power)), times)


def _as_power(terms: Sum) -> tuple[Sum, float, float] | None:
    """Base, exponent and coefficient of a lone root or broken power, whose base cannot be negative."""
    product, times = _factored(terms)
    if len(product) != 1 or product[0][0][0] not in (n.SQRT, n.POWER) or times < 0:
        return None
    (_, base, *given), power = product[0]
    exponent = dict(given[0]) if given else _constant(0.5)
    if not _is_constant(exponent) or exponent[()].is_integer():
        return None
    return dict(base), exponent[()] * power, times


class _Algebra:
    def __init__(self, codes: set[int]) -> None:
        self.codes = codes

    def read(self, nodes: Iterator[list[float]]) -> Sum:
        code, children, payload = next(nodes)
        if not children:
            return _constant(payload) if code == n.CONSTANT else {(((n.INPUT, int(payload)), 1),): 1.0}
        operands = [self.read(nodes) for _ in range(int(children))]
        first, last = operands[0], operands[-1]
        if code in (n.ADD, n.SUBTRACT, n.NEGATE):
            return _added({} if code == n.NEGATE else first, last, 1.0 if code == n.ADD else -1.0)
        if code in (n.MULTIPLY, n.DIVIDE):
            return _multiplied(first, last if code == n.MULTIPLY else _raised(last, -1))
        if code == n.SQUARE:
            return self.function(n.POWER, [first, _constant(2)])
        if all(map(_is_constant, operands)):
            return _constant(_OF_CONSTANTS[int(code)](*(each.get((), 0.0) for each in operands)))
        return self.function(int(code), operands)

    def function(self, code: int, operands: list[Sum]) -> Sum:
        inner, shift = operands[0], operands[0].get((), 0.0)
        if code == n.EXP and abs(shift) < 30:
            return _atom(code, _added(inner, _constant(-shift)), times=math.exp(shift))
        if code in (n.SIN, n.COS):
            return self.wave(code, inner)
        if code == n.POWER and not _is_constant(operands[1]):
            return _atom(code, *operands)
        power = operands[1].get((), 0.0) if code == n.POWER else 0.5 if code == n.SQRT else 1.0
        if code in (n.POWER, n.SQRT) and (nested := _as_power(inner)):
            base, exponent, times = nested
            if (power * exponent).is_integer() or n.POWER in self.codes:
                return _multiplied(self.function(n.POWER, [base, _constant(power * exponent)]), _constant(times**power))
        if code == n.POWER and power in range(-_HIGHEST_POWER * (n.DIVIDE in self.codes), _HIGHEST_POWER):
            return _raised(inner, int(power))
        if code == n.POWER and power == 0.5 and n.SQRT in self.codes:
            code, operands = n.SQRT, [inner]
        if code in (n.POWER, n.SQRT, n.ABS, n.LOG):
            product, times = _factored(inner)
            operands = [_scaled(product, math.copysign(1, times)), *operands[1:]]
            if code == n.LOG:
                return _added(_atom(code, *operands), _constant(math.log(abs(times))))
            return _atom(code, *operands, times=abs(times) ** power)
        return _atom(code, *operands)

    def wave(self, code: int, angle: Sum) -> Sum:
        """With a rising angle and the least phase."""
        sign = math.copysign(1, _frozen(angle)[0][1])
        angle, step = _added({}, angle, sign), 1 if {n.SIN, n.COS} <= self.codes else 2
        quarters = step * round(angle.get((), 0.0) / (step * math.pi / 2))
        angle = _added(angle, _constant(-quarters * math.pi / 2))
        quarters += code == n.COS
        times = (sign if code == n.SIN else 1.0) * (-1.0 if quarters % 4 >= 2 else 1.0)
        return _atom(n.COS if quarters % 2 else n.SIN, angle, times=times)

    def write_sum(self, terms: Sum) -> list[Node]:
        ordered = list(_frozen(terms)) or [((), 0.0)]
        ordered.insert(0, ordered.pop(next((at for at, term in enumerate(ordered) if term[1] > 0), 0)))
        nodes = self.write_term(*ordered[0])
        for product, times in ordered[1:]:
            nodes = [(n.ADD if times > 0 else n.SUBTRACT, 2, 0), *nodes, *self.write_term(product, abs(times))]
        return nodes

    def write_term(self, product: Product, times: float) -> list[Node]:
        above = [self.write_power(atom, power) for atom, power in product if power > 0]
        below = [self.write_power(atom, -power) for atom, power in product if power < 0]
        if times != 1 or not above:
            above.insert(0, [(n.CONSTANT, 0, times)])
        return [(n.DIVIDE, 2, 0), *_chain(above), *_chain(below)] if below else _chain(above)

    def write_power(self, atom: Atom, power: int) -> list[Node]:
        code, *operands = atom
        nodes: list[Node] = [(code, 0, operands[0])] if code == n.INPUT else []
        if code != n.INPUT:
            nodes += [(code, len(operands), 0)] * (code != n.ADD)
            nodes += [node for each in operands for node in self.write_sum(dict(each))]
        if power > 1 + (n.SQUARE in self.codes) and n.POWER in self.codes:
            return [(n.POWER, 2, 0), *nodes, (n.CONSTANT, 0, power)]
        if power > 1 and n.SQUARE in self.codes:
            return _chain([[(n.SQUARE, 1, 0), *self.write_power(atom, power // 2)], *[nodes] * (power % 2)])
        return _chain([nodes] * power)


def _chain(factors: list[list[Node]]) -> list[Node]:
    return [*[(n.MULTIPLY, 2, 0)] * (len(factors) - 1), *(node for factor in factors for node in factor)]
