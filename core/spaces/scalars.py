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
from evobridge.arrays import Array
from evobridge.errors import InputError, require_number, require_whole, unknown
from evobridge.files.text import TRUTH
from evobridge.kernels.batches import NotCompilableError
from evobridge.spaces.discrete import Categories, Integers
from evobridge.spaces.operators.kinds import CATEGORIES, INTEGERS, LOG_INTEGERS, LOG_REALS, REALS, STEPS
from evobridge.spaces.reals import Reals
from evobridge.spaces.space import Space
from evobridge.spaces.steps import Steps
from evobridge.spaces.vector import NO_COLUMN, Columns, Reader, Row, Vector, When


class Scalar:
    """One variable. `space` is the vector of one gene that holds it."""

    space: Vector
    code: int
    active_when: When = None

    def gene(self, value: Any) -> float:
        """The gene for a value, or an InputError."""
        if isinstance(value, float) and math.isnan(value):
            raise InputError("it needs a value")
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

    # What `Variables` and `List` ask of a member: see `Vector`.

    def kernel_rows(self) -> list[Row]:
        return [(self.code, *self.space.kernel_rows()[0][1:])]

    def value_of(self, genes: Array) -> Any:
        return self.value(genes[0])

    def json_of(self, genes: Array) -> Any:
        return self.shown(genes[0])

    def argument_source(self, at: str, scope: dict[str, Any]) -> str:
        return f"{'float' if self.space.is_real_coded else 'int'}(x[{at}])"

    def columns_under(self, name: str, rows: Array) -> Columns:
        return {name: rows[:, 0].astype(self.space.dtype)}

    def gather(self, name: str, read: Reader) -> Any:
        return read(name, None)

    def values_of(self, genes: Array) -> Any:
        """What a fitness gets for several: an array if they are numbers, and otherwise a list."""
        return genes.astype(self.space.dtype)

    def values_source(self, genes: str, scope: dict[str, Any]) -> str:
        return genes + ".astype(np.int64)" * (not self.space.is_real_coded)


class _Range(Scalar):
    def __init__(self, vector: type[Vector], low: float, high: float, log: bool, step: Any, when: When) -> None:
        require_number("low", low, -math.inf)
        if require_number("high", high, -math.inf) < low:
            raise InputError(f"low must not be above high, but they are {low} and {high}")
        if log and low <= 0:
            raise InputError(f"with log=True, low must be above 0, not {low}")
        self.space, self.low, self.high, self.log = vector(1, low, high), low, high, bool(log)
        self.step, self.active_when = step, when
        if step is not None:
            if log:
                raise InputError("step= gives equal steps, so it cannot go with log=True: list the values in a Choice")
            self.space, self.code = Steps(low, high, step, whole=vector is Integers), STEPS

    def __repr__(self) -> str:
        options = ", log=True" * self.log + f", step={self.step}" * (self.step is not None)
        return f"{type(self).__name__}({self.low}, {self.high}{options})"


class Real(_Range):
    """A real number from `low` to `high`, for `Variables` and `List`.

    Args:
        low: The least value.
        high: The greatest.
        log: Whether each decade gets an equal share.
        step: If given, the values are `low`, `low + step`, ... up to `high`, as they would be typed.
        when: As in `{"kind": "bent"}`, the values of earlier variables for which this one matters. See `Variables`.
    """

    def __init__(
        self, low: float, high: float, *, log: bool = False, step: float | None = None, when: When = None
    ) -> None:
        self.code = LOG_REALS if log else REALS
        super().__init__(
            Reals, low, high, log, None if step is None else require_number("step", step, above=True), when
        )


class Integer(_Range):
    """A whole number from `low` to `high`, inclusive. Its options are those of `Real`."""

    def __init__(self, low: int, high: int, *, log: bool = False, step: int | None = None, when: When = None) -> None:
        self.code = LOG_INTEGERS if log else INTEGERS
        step = None if step is None else require_whole("step", step, 1, 2**52)
        super().__init__(Integers, low, high, log, None if step == 1 else step, when)


class Choice(Scalar):
    """One of `values`, which may be any objects and have no order, for `Variables`.

    Files hold text, numbers, truth values and None as they are, and any other value by its name or its repr.
    """

    code = CATEGORIES

    def __init__(self, values: Iterable[Any], *, when: When = None) -> None:
        if isinstance(values, str | set | frozenset) or not isinstance(values, Iterable):
            raise InputError(f'Choice needs a list of values, as in Choice(["l1", "l2"]), not {values!r:.60}')
        given = list(itertools.islice(values, limits.CHOICES + 1))
        if not 0 < len(given) <= limits.CHOICES:
            raise InputError(f"Choice needs from 1 to {limits.CHOICES:,} values" + "; try Integer" * bool(given))
        if inner := next((repr(each) for each in given if isinstance(each, Scalar | Space)), None):
            raise InputError(
                f"Choice takes values, and would not search {inner}: make that a variable of its own, with when="
            )
        self.values = tuple(each.item() if isinstance(each, np.generic) else each for each in given)
        self.space, self.active_when = Categories(1, len(self.values)), when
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
        if isinstance(value, float) and math.isnan(value) and value is not NO_COLUMN and "nan" not in self._genes:
            label = "" if "" in self._genes and None not in self._genes else None  # a table's blank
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
        if cell.lower() in TRUTH and set(map(type, self.values)) == {bool}:
            return self.gene(TRUTH[cell.lower()])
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

    @cached_property
    def _numbers(self) -> Array | None:
        kinds = set(map(type, self.values))
        return np.array(self.values) if kinds <= {int, float} or kinds == {bool} else None

    def _in_scope(self, scope: dict[str, Any]) -> str:
        kinds = set(map(type, self.values))
        alike = kinds == {str} or (kinds == {tuple} and len({tuple(map(type, each)) for each in self.values}) == 1)
        if self._numbers is None and not alike:
            raise NotCompilableError(f"the values of {self} are not all numbers, all text, or tuples of one shape")
        scope[name := f"choices_{len(scope)}"] = self.values if self._numbers is None else self._numbers
        return name

    def argument_source(self, at: str, scope: dict[str, Any]) -> str:
        return f"{self._in_scope(scope)}[int(x[{at}])]"

    def columns_under(self, name: str, rows: Array) -> Columns:
        return {name: list(map(self.cell, rows[:, 0]))}

    def gather(self, name: str, read: Reader) -> Any:
        return read(name, lambda cell: self.shown(self.gene_in_cell(cell)))

    def values_of(self, genes: Array) -> Any:
        return list(map(self.value, genes)) if self._numbers is None else self._numbers[genes.astype(np.int64)]

    def values_source(self, genes: str, scope: dict[str, Any]) -> str:
        name = self._in_scope(scope)
        return (
            f"[{name}[int(gene)] for gene in {genes}]" if self._numbers is None else f"{name}[{genes}.astype(np.int64)]"
        )


def as_cell(text: str) -> str:
    """What is left of a text in a table that has been read."""
    return unicodedata.normalize("NFC", re.sub(r"^' ?(?=[-=+@])", "", " ".join(text.split())))


def _label(value: Any) -> Any:
    if value is None or type(value) in (str, bool, int) or (type(value) is float and math.isfinite(value)):
        return value
    text = getattr(value, "__name__", None) or " ".join(repr(value).split())
    return type(value).__name__ if " at 0x" in text else text
