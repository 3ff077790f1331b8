"""The single variables that `Variables` holds: a real number, a whole number, a choice."""

import json
import math
from collections.abc import Iterable
from numbers import Number
from typing import Any

import numpy as np

from evobridge.errors import InputError, require_number, unknown
from evobridge.spaces.discrete import Categories, Integers
from evobridge.spaces.reals import Reals
from evobridge.spaces.vector import CATEGORIES, INTEGERS, LOG_INTEGERS, LOG_REALS, REALS, Vector


class Scalar:
    """One variable. `space` is the vector of one gene that holds it."""

    space: Vector
    code: int

    def gene(self, value: Any) -> float:
        """The gene for a value, or an InputError."""
        if isinstance(value, bool) or not isinstance(value, Number | np.number):
            raise InputError(f"it must be a number, not {value!r:.60}")
        try:
            return float(self.space.check([value])[0])
        except InputError:
            raise InputError(f"{value} is not a value of {self}") from None

    def value(self, gene: float) -> Any:
        """What a fitness gets."""
        return self.space.dtype(gene).item()

    def shown(self, gene: float) -> Any:
        """What files hold."""
        return self.value(gene)


class _Range(Scalar):
    def __init__(self, vector: type[Vector], low: float, high: float, log: bool) -> None:
        require_number("low", low, -math.inf)
        if require_number("high", high, -math.inf) < low:
            raise InputError(f"low must not be above high, but they are {low} and {high}")
        if log and low <= 0:
            raise InputError(f"with log=True, low must be above 0, not {low}")
        self.space, self.low, self.high, self.log = vector(1, low, high), low, high, bool(log)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.low}, {self.high}{', log=True' * self.log})"


class Real(_Range):
    """A real number from `low` to `high`, for `Variables`. With `log=True`, each decade gets an equal share."""

    def __init__(self, low: float, high: float, *, log: bool = False) -> None:
        super().__init__(Reals, low, high, log)
        self.code = LOG_REALS if log else REALS


class Integer(_Range):
    """A whole number from `low` to `high`, inclusive, for `Variables`. With `log=True`, each decade gets as much."""

    def __init__(self, low: int, high: int, *, log: bool = False) -> None:
        super().__init__(Integers, low, high, log)
        self.code = LOG_INTEGERS if log else INTEGERS


class Choice(Scalar):
    """One of `values`, which may be any objects and have no order, for `Variables`.

    Files hold text, numbers, truth values and None as they are, and any other value by its name or its repr.
    """

    code = CATEGORIES

    def __init__(self, values: Iterable[Any]) -> None:
        if isinstance(values, str | set | frozenset) or not isinstance(values, Iterable):
            raise InputError(f'Choice needs a list of values, as in Choice(["l1", "l2"]), not {values!r:.60}')
        self.values = tuple(each.item() if isinstance(each, np.generic) else each for each in values)
        if not self.values:
            raise InputError("Choice needs at least one value")
        self.space = Categories(1, len(self.values))
        labels = list(map(_label, self.values))
        texts = list(map(str, labels))
        self.labels = [
            label if texts.index(text) == at else f"{text}#{at}"
            for at, (label, text) in enumerate(zip(labels, texts, strict=True))
        ]

    def __repr__(self) -> str:
        return f"Choice([{', '.join(map(str, self.labels[:8]))}{', ...' * (len(self.labels) > 8)}])"

    def gene(self, value: Any) -> float:
        value = value.item() if isinstance(value, np.generic) else value
        for at, each in enumerate(self.values):
            if each is value:
                return at
        label = _label(value)
        for options, same_type in ((self.values, True), (self.labels, True), (self.labels, False)):
            for at, each in enumerate(options):
                if (
                    isinstance(each, str | int | float)
                    and each == label
                    and (type(each) is type(label) or not same_type)
                ):
                    return at
        raise unknown("choice", str(label), map(str, self.labels))

    def gene_in_cell(self, cell: str) -> float:
        """The gene for a table's cell, which a spreadsheet may have changed."""
        texts = list(map(str, self.labels))
        for fold in (str, lambda text: text.strip().removeprefix("'").casefold()):
            if len(found := [at for at, text in enumerate(texts) if fold(text) == fold(cell)]) == 1:
                return found[0]
        try:
            return self.gene(json.loads(cell.replace(",", ".")))
        except json.JSONDecodeError:
            raise unknown("choice", cell, texts) from None

    def value(self, gene: float) -> Any:
        return self.values[int(gene)]

    def shown(self, gene: float) -> Any:
        return self.labels[int(gene)]

    def cell(self, gene: float) -> Any:
        """What a table holds, in which None would be a blank."""
        return "None" if (label := self.shown(gene)) is None else label


def _label(value: Any) -> Any:
    if value is None or type(value) in (str, bool, int) or (type(value) is float and math.isfinite(value)):
        return value
    text = getattr(value, "__name__", None) or " ".join(repr(value).split())
    return type(value).__name__ if " at 0x" in text else text
