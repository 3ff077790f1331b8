"""The single variables that `Variables` holds: a real number, a whole number, a choice."""

import contextlib
import itertools
import json
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.errors import InputError, require_number, unknown
from evobridge.spaces.discrete import Categories, Integers
from evobridge.spaces.operators import CATEGORIES, INTEGERS, LOG_INTEGERS, LOG_REALS, REALS
from evobridge.spaces.reals import Reals
from evobridge.spaces.space import Space
from evobridge.spaces.vector import Vector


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
        given = list(itertools.islice(values, limits.CHOICES + 1))
        if not 0 < len(given) <= limits.CHOICES:
            raise InputError(f"Choice needs from 1 to {limits.CHOICES:,} values" + "; try Integer" * bool(given))
        if inner := next((repr(each) for each in given if isinstance(each, Scalar | Space)), None):
            raise InputError(f"Choice takes values, and would not search {inner}: make that a variable of its own")
        self.values = tuple(each.item() if isinstance(each, np.generic) else each for each in given)
        self.space = Categories(1, len(self.values))
        first: dict[str, int] = {}
        self.labels = [
            label if first.setdefault(str(label), at) == at else f"{label}#{at}"
            for at, label in enumerate(map(_label, self.values))
        ]

    def __repr__(self) -> str:
        return f"Choice([{', '.join(map(str, self.labels[:8]))}{', ...' * (len(self.labels) > 8)}])"

    @cached_property
    def _cells(self) -> list[Any]:
        """A label that a table would lose, as a blank or as another choice, gets its number."""
        counts = Counter(["", *(as_cell(str(_label(each))) for each in self.values)])
        cells = []
        for at, label in enumerate(self.labels):
            is_lost = (trimmed := as_cell(str(label))) != str(label) or label in (None, "")
            cells.append(f"{label}#{at}" if is_lost and counts[trimmed] > 1 else "None" if label is None else label)
        return cells

    @cached_property
    def _genes(self) -> dict[Any, int]:
        """By a value's type and label, and then by its label alone, under which 1.0 is 1. The first such has it."""
        genes: dict[Any, int] = {}
        for options in (self.values, self.labels, self._cells):
            for at, each in enumerate(options):
                if each is None or isinstance(each, str | int | float):
                    genes.setdefault((type(each), each), at)
                    genes.setdefault(each, at)
        return genes

    def gene(self, value: Any) -> float:
        value = value.item() if isinstance(value, np.generic) else value
        if (label := _label(value)) is not value:
            for at, each in enumerate(self.values):
                if each is value:
                    return at
        if (found := self._genes.get((type(label), label), self._genes.get(label))) is None:
            raise unknown("choice", str(label), map(str, self.labels[:1_000]))
        return found

    def gene_in_cell(self, cell: str) -> float:
        """The gene for a table's cell, which a spreadsheet may have changed."""
        folds = (str, as_cell, lambda text: as_cell(text).removeprefix("'").casefold())
        for fold, options in [*((fold, self._cells) for fold in folds[:2]), *((fold, self.labels) for fold in folds)]:
            wanted = fold(cell)
            if len(found := [at for at, each in enumerate(options) if fold(str(each)) == wanted]) == 1:
                return found[0]
        for text in (cell, cell.replace(",", ".")):
            with contextlib.suppress(json.JSONDecodeError):
                return self.gene(json.loads(text))
        return self.gene(cell)

    def value(self, gene: float) -> Any:
        return self.values[int(gene)]

    def shown(self, gene: float) -> Any:
        return self.labels[int(gene)]

    def cell(self, gene: float) -> Any:
        """What a table holds."""
        return self._cells[int(gene)]


def as_cell(text: str) -> str:
    """What is left of a text in a table that has been read."""
    return unicodedata.normalize("NFC", re.sub(r"^' ?(?=[-=+@])", "", " ".join(text.split())))


def _label(value: Any) -> Any:
    if value is None or type(value) in (str, bool, int) or (type(value) is float and math.isfinite(value)):
        return value
    text = getattr(value, "__name__", None) or " ".join(repr(value).split())
    return type(value).__name__ if " at 0x" in text else text
