"""A varying number of items."""

import itertools
import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, require_whole
from evobridge.kernels.fingerprint import fingerprint
from evobridge.spaces.composite import Composite, blanked, genes_of, moved, require_member, shifted
from evobridge.spaces.discrete import Integers
from evobridge.spaces.operators.kinds import GUARD, LIST
from evobridge.spaces.scalars import Scalar
from evobridge.spaces.space import Part, by_name
from evobridge.spaces.variables import Variables
from evobridge.spaces.vector import Columns, Reader, Row, Vector, When, values_in


class List(Composite):
    """From `least` to `most` items, each a `Real`, an `Integer`, a `Choice`, or a space such as `Variables`.

    The fitness gets an array of the present length if the items are numbers, and otherwise a list. A mutation changes
    an item, inserts one, deletes one, or exchanges two neighbours. The crossover works place by place. The flat form
    is the length, and then `most` items, of which the absent ones have their lowest values.

    Example:
        >>> layers = List(Integer(16, 256, step=16), 1, 4)
        >>> layers.restore(layers.check([64, 32])).tolist()
        [64, 32]
    """

    kind = "list"

    def __init__(self, item: Scalar | Vector, least: int, most: int, *, when: When = None) -> None:
        self.item = require_member("the item of a List", item)
        if item.active_when is not None:
            raise InputError("the item of a List has no earlier variable for when= to name: give when= to the List")
        self.least = require_whole("least", least, 0, limits.LIST_ITEMS)
        self.most = require_whole("most", most, max(self.least, 1), limits.LIST_ITEMS)
        self._length, self._one = Integers(1, self.least, self.most), Variables(x=item)
        size = require_whole("the genes of a List", 1 + self.most * self._one.size, 1, limits.GENES)
        low, high = np.tile(self._one.bounds, self.most)
        super().__init__(size, np.append(self.least, low), np.append(self.most, high), when=when)

    def __repr__(self) -> str:
        return f"List({self.item}, {self.least}, {self.most})"

    def fingerprint(self) -> str:
        return fingerprint(super().fingerprint(), self._one.fingerprint())

    @property
    def key_count(self) -> int:
        return 1 + self.most * self._one.key_count

    @cached_property
    def layout(self) -> tuple[Part, ...]:
        one = self._one
        items = (
            moved(part, f"x[{at}]{part.name[1:]}", 1 + at * one.size, 1 + at * one.key_count)
            for at in range(self.most)
            for part in one.layout
        )
        return (self._length.layout[0]._replace(name="x.length"), *items)

    def kernel_rows(self) -> list[Row]:
        item, width = self._one.kernel_rows(), self._one.size
        rows: list[Row] = [(LIST, 0, 1, width, 0, 0, 1)]
        for at, start in enumerate(range(1, self.size, width)):
            rest = (self.most - at) * (1 + len(item)) - 1
            rows += [(GUARD, start, start + width, -start, 0, at, rest), *shifted(item, start)]
        return rows

    def _levels(self) -> Floats:
        return np.append(self._length.levels, np.tile(self._one.levels, self.most))

    def _ordered(self) -> Array:
        return np.append(True, np.tile(self._one.ordered, self.most))

    def _count(self) -> float:
        if self._one.count > 1 and (self.most > 62 or self._one.count == math.inf):
            return math.inf
        return sum(int(self._one.count) ** length for length in range(self.least, self.most + 1))

    def _every(self) -> Array:
        items, lengths = self._one.every(), range(self.least, self.most + 1)
        return np.array([self._padded(each) for n in lengths for each in itertools.product(items, repeat=n)])

    def _padded(self, items: Any) -> Floats:
        flat = self.lowest.copy()
        flat[0], flat[1 : 1 + len(items) * self._one.size] = len(items), np.ravel(items)
        return flat

    def _mapped(self, rows: Array, of_length: Any, of_items: Any, width: int) -> Floats:
        """Apply a function to the first column, and another to all the items as rows. They give rows of `width`."""
        table = rows.reshape(-1, rows.shape[-1])
        mapped = np.empty((len(table), width))
        mapped[:, :1] = of_length(table[:, :1])
        items = table[:, 1:].reshape(len(table) * self.most, (rows.shape[-1] - 1) // self.most)
        mapped[:, 1:] = of_items(items).reshape(len(table), width - 1)
        return mapped.reshape(*rows.shape[:-1], width)

    def even_out(self, keys: Floats, rng: np.random.Generator) -> Floats:
        keys[:] = self._mapped(keys, np.asarray, lambda items: self._one.even_out(items, rng), self.key_count)
        return keys

    def from_keys(self, keys: Floats) -> Array:
        return self._canonical(self._mapped(np.asarray(keys), self._length.from_keys, self._one.from_keys, self.size))

    def to_keys(self, rows: Array) -> Floats:
        return self._mapped(rows, self._length.to_keys, self._one.to_keys, self.key_count)

    def rounded(self, rows: Floats) -> Floats:
        return self._canonical(self._mapped(rows, self._length.rounded, self._one.rounded, self.size))

    def _check_members(self, rows: Floats) -> None:
        rows[:] = self._mapped(rows, self._length.check_many, self._one.check_many, self.size)

    def _is_flat(self, x: Any) -> bool:
        """An array of items is shorter than the flat form."""
        return super()._is_flat(x) and len(x) == self.size and np.asarray(x).dtype.kind == "f"

    def _flatten(self, x: Any) -> Floats:
        if (named := by_name(x)) is not None and any(column in named for column in self.columns):
            x = self.gather(self._root, values_in(named))
        if isinstance(x, str | Mapping) or not np.iterable(x) or hasattr(x, "_fields"):
            raise InputError(f"a candidate of {self} must be a list of items, not {x!r:.60}")
        if not self.least <= len(x := list(x)) <= self.most:
            raise InputError(f"a candidate of {self} must have from {self.least} to {self.most} items, not {len(x)}")
        items = []
        for at, value in enumerate(x):
            try:
                items.append(genes_of(self.item, value))
            except InputError as error:
                raise InputError(f"item {at}: {error}") from None
        return self._padded(items)

    def _items(self, genes: Array) -> Array:
        return genes[1:].reshape(self.most, -1)[: int(genes[0])]

    def value_of(self, genes: Array) -> Any:
        items = self._items(genes)
        return (
            self.item.values_of(items[:, 0]) if isinstance(self.item, Scalar) else list(map(self.item.value_of, items))
        )

    def json_of(self, genes: Array) -> Any:
        return list(map(self.item.json_of, self._items(genes)))

    def argument_source(self, at: str, scope: dict[str, Any], among_floats: bool = True) -> str:
        if isinstance(self.item, Scalar):
            return self.item.values_source(f"x[{at}+1:{at}+1+int(x[{at}])]", scope)
        scope[place := f"place_{len(scope)}"] = None
        item = self.item.argument_source(f"{at}+1+{place}*{self._one.size}", scope)
        return f"[{item} for {place} in range(int(x[{at}]))]"

    @cached_property
    def _hides_length(self) -> bool:
        """Whether an item, such as an empty list, can leave all of its cells blank."""
        return _is_blank([cells[0] for cells in self._one.to_columns(self._one.lowest[None]).values()])

    def columns_under(self, name: str, rows: Array) -> Columns:
        columns: Columns = {f"{name}.length": rows[:, 0].astype(np.int64)} if self._hides_length else {}
        for at, items in enumerate(np.split(rows[:, 1:], self.most, axis=1)):
            columns |= blanked(self.item.columns_under(f"{name}[{at}]", items), (rows[:, 0] > at).tolist())
        return columns

    def gather(self, name: str, read: Reader) -> Any:
        items = [self.item.gather(f"{name}[{at}]", read) for at in range(self.most)]
        length = read(f"{name}.length", None) if self._hides_length else math.nan
        while len(items) > (self.least if math.isnan(length) else length) and _is_blank(items[-1]):
            items.pop()
        return items


def _is_blank(value: Any) -> bool:
    if isinstance(value, dict | list):
        return all(map(_is_blank, value.values() if isinstance(value, dict) else value))
    return isinstance(value, float) and math.isnan(value)
