"""Named variables of different kinds, as one space."""

import array
import collections
import functools
import keyword
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, nearest, unknown
from evobridge.kernels.batches import NotCompilableError
from evobridge.kernels.fingerprint import fingerprint
from evobridge.spaces.operators import LOG_INTEGERS, LOG_REALS, PERMUTATION, REALS
from evobridge.spaces.scalars import Choice, Scalar
from evobridge.spaces.space import Part, by_name, listed
from evobridge.spaces.vector import Vector

_ABSENT = object()


@functools.cache
def _point_type(*names: str) -> Any:
    """The named tuple of these variables. Its name spells them, so that pickle and numba's cache find it anywhere."""
    point: Any = collections.namedtuple("Point", names, module=__name__)  # type: ignore[misc]
    point.__qualname__ = f"Point({','.join(names)})"
    return point


def __getattr__(name: str) -> Any:
    if name.startswith("Point("):
        return _point_type(*name[6:-1].split(","))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


class Variables(Vector):
    """Named variables: each a `Real`, an `Integer`, a `Choice` or a vector space such as `Reals` or `Tour`.

    A candidate is a named tuple; a dict, or a list in the variables' order, will do too. Each variable keeps its own
    mutation and crossover. The flat form is an array of floats, in which a choice is its index. A name such as
    "Temp (C)" stands as written in dicts, files and tables, and is `Temp_C` in the named tuple.

    Example:
        >>> space = Variables(rate=Real(1e-5, 0.1, log=True), loss=Choice(["l1", "l2"]))
        >>> space.restore(space.check({"rate": 0.01, "loss": "l2"}))
        Point(rate=0.01, loss='l2')
    """

    kind = "variables"
    dtype = np.float64

    def __init__(self, /, **variables: Scalar | Vector) -> None:
        if not variables:
            raise InputError("Variables needs at least one, as in Variables(rate=Real(0, 1))")
        for name, each in variables.items():
            if not isinstance(each, Scalar | Vector) or isinstance(each, Variables):
                raise InputError(f"{name} must be a Real, an Integer, a Choice or a vector space, not {each!r:.60}")
            if isinstance(each, Vector) and not each.has_stock_operators:
                raise InputError(f"{name} has operators of its own, which Variables cannot use")
        self.variables, self._fields = dict(variables), _fields(variables)
        spaces = [each.space if isinstance(each, Scalar) else each for each in variables.values()]
        low, high = (np.concatenate([getattr(each, side) for each in spaces]) for side in ("low", "high"))
        super().__init__(len(low), low, high)
        self._genes, self._keys = _slices(each.size for each in spaces), _slices(each.key_count for each in spaces)
        self._spaces = spaces
        self.parts = np.array([(v.code, g.start, g.stop) for v, g in zip(variables.values(), self._genes, strict=True)])
        codes = np.repeat(self.parts[:, 0], [each.size for each in spaces])
        self._whole, self._log = ~np.isin(codes, (REALS, LOG_REALS)), np.isin(codes, (LOG_REALS, LOG_INTEGERS))
        self._key_of = np.concatenate(
            [keys.start + np.arange(s.size) for keys, s in zip(self._keys, spaces, strict=True)]
        )
        self._as_wholes = [at for at, each in enumerate(spaces) if each.code >= PERMUTATION]
        # Each whole number owns the interval up to the next.
        self._origin = self._scaled(self.low)
        self._span = self._scaled(self.high + self._whole) - self._origin
        for name in variables:
            if "[" in name and (owner := name.rpartition("[")[0]) in variables and name in self._column_names(owner):
                raise InputError(f"{name!r} would be the column of two variables; rename one")

    def __repr__(self) -> str:
        return f"Variables({', '.join(f'{name}={each}' for name, each in self.variables.items())})"

    def fingerprint(self) -> str:
        choices = [each.values for each in self.variables.values() if isinstance(each, Choice)]
        return fingerprint(super().fingerprint(), list(self.variables), self.parts, choices)

    @property
    def key_count(self) -> int:
        return int(self._keys[-1].stop)

    @cached_property
    def layout(self) -> tuple[Part, ...]:
        return tuple(
            Part(name, space.kind, space.low, space.high, bool(self._log[genes.start]), genes, keys)
            for name, space, genes, keys in zip(self.variables, self._spaces, self._genes, self._keys, strict=True)
        )

    @cached_property
    def native(self) -> None:
        return None

    def _levels(self) -> Floats:
        return np.concatenate([each.levels for each in self._spaces])

    def _ordered(self) -> Array:
        return np.concatenate([each.ordered for each in self._spaces])

    def _count(self) -> float:
        counts = [each.count for each in self._spaces]
        return math.inf if math.inf in counts else math.prod(counts)

    def _every(self) -> Array:
        rows = np.empty((1, 0))
        for part in (each.every() for each in self._spaces):
            rows = np.hstack([rows.repeat(len(part), axis=0), np.tile(part, (len(rows), 1))])
        return rows

    def _scaled(self, genes: Floats) -> Floats:
        return np.where(self._log, np.log(np.where(self._log, genes, 1.0)), genes)

    def from_keys(self, keys: Floats) -> Array:
        keys = np.asarray(keys)
        flat = self._origin + keys[..., self._key_of] * self._span
        np.exp(flat, out=flat, where=self._log)
        flat = np.ascontiguousarray(np.clip(np.where(self._whole, np.floor(flat), flat), self.low, self.high))
        for at in self._as_wholes:
            flat[..., self._genes[at]] = self._spaces[at].from_keys(keys[..., self._keys[at]])
        return flat

    def to_keys(self, rows: Array) -> Floats:
        keys = np.empty((len(rows), self.key_count))
        keys[:, self._key_of] = (self._scaled(rows + self._whole / 2) - self._origin) / np.where(
            self._span, self._span, 1
        )
        for at in self._as_wholes:
            keys[:, self._keys[at]] = self._spaces[at].to_keys(rows[:, self._genes[at]])
        return keys

    def check_many(self, candidates: Iterable[Any]) -> Array:
        if not isinstance(candidates, np.ndarray) or candidates.dtype == object:
            candidates = [x if _is_flat(x) else self._flatten(x) for x in listed(candidates)]
        rows = super().check_many(candidates) + 0.0  # a copy, without any -0.0
        if len(broken := np.flatnonzero((np.rint(rows) != rows) & self._whole)):
            raise self._refusal(rows, broken[0], "is not a whole number")
        for at in self._as_wholes:
            rows[:, self._genes[at]] = self._spaces[at].check_many(rows[:, self._genes[at]])
        return rows

    def rounded(self, rows: Floats) -> Floats:
        return np.clip(np.where(self._whole, np.rint(rows), rows), self.low, self.high)

    def _refusal(self, rows: Array, at: int, why: str) -> InputError:
        name = list(self.variables)[np.searchsorted(self.parts[:, 2], at % self.size, "right")]
        return InputError(f"not a value of {name}={self.variables[name]}: {rows.flat[at]} {why}")

    def _flatten(self, x: Any) -> Floats:
        named = by_name(x, self.variables)
        if named is None or list(named) == list(range(len(self.variables))):
            if isinstance(x, str) or not hasattr(x, "__len__") or len(x) != len(self.variables):
                raise InputError(f"a candidate must give {', '.join(self.variables)}, not {x!r:.60}")
            named = dict(zip(self.variables, x if named is None else named.values(), strict=True))
        values = {
            name: self._given(name, field, named) for name, field in zip(self.variables, self._fields, strict=True)
        }
        missing = [name for name, value in values.items() if value is _ABSENT]
        # A row of a table has other columns too, but in a dict a name much like a variable's is a slip.
        for name in [name for name in named if name not in self._known] if missing or isinstance(x, dict) else ():
            if len(named) <= len(values) or nearest(str(name), missing or self.variables, 0.85):
                raise unknown("variable", str(name), self.variables)
        if missing:
            raise InputError(f"the candidate has no value for {missing[0]}")
        flat = np.empty(self.size)
        for (name, each), genes in zip(self.variables.items(), self._genes, strict=True):
            try:
                flat[genes] = each.gene(values[name]) if isinstance(each, Scalar) else each.check(values[name])
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
        return flat

    @cached_property
    def _known(self) -> set[str]:
        return {*self.variables, *self._fields, *self.columns, *(f"x.{column}" for column in self.columns)}

    def _given(self, name: str, field: str, named: Mapping[Any, Any]) -> Any:
        """A variable's value: in its columns, or under its name or its field in the named tuple."""
        if name not in (columns := self._column_names(name)) and all(column in named for column in columns):
            return [named[column] for column in columns]
        return named.get(name, named.get(field, _ABSENT))

    def restore(self, flat: Array) -> Any:
        return _point_type(*self._fields)._make(
            each.value(flat[genes.start]) if isinstance(each, Scalar) else flat[genes].astype(each.dtype)
            for each, genes in zip(self.variables.values(), self._genes, strict=True)
        )

    def to_json(self, x: Any) -> Any:
        flat = self.check(x)
        return {
            name: each.shown(flat[genes.start]) if isinstance(each, Scalar) else each.to_json(flat[genes])
            for (name, each), genes in zip(self.variables.items(), self._genes, strict=True)
        }

    def mutate(self, x: Any, rng: np.random.Generator) -> Any:
        """It answers in the form that it is given, as does `cross`."""
        child = super().mutate(self.check(x), rng)
        return child if _is_flat(x) else self.restore(child)

    def cross(self, a: Any, b: Any, rng: np.random.Generator) -> tuple[Any, Any]:
        first, second = super().cross(self.check(a), self.check(b), rng)
        return (first, second) if _is_flat(a) else (self.restore(first), self.restore(second))

    def compiled_argument(self) -> Callable[[Array], Any]:
        """Written out as source, since numba cannot build a tuple of mixed types in a loop."""
        scope: dict[str, Any] = {"np": np, "Point": _point_type(*self._fields), "__name__": __name__}
        fields = []
        for (name, each), genes in zip(self.variables.items(), self._genes, strict=True):
            if isinstance(each, Choice):
                scope[f"choices_{genes.start}"] = _for_numba(name, each.values)
                fields.append(f"choices_{genes.start}[int(x[{genes.start}])]")
            elif isinstance(each, Scalar):
                fields.append(f"{'int' if self._whole[genes.start] else 'float'}(x[{genes.start}])")
            else:
                fields.append(f"x[{genes.start}:{genes.stop}]" + ".astype(np.int64)" * (each.dtype is np.int64))
        exec(f"def point(x): return Point({', '.join(fields)})", scope)
        point: Callable[[Array], Any] = scope["point"]
        return point

    def _column_names(self, name: str) -> list[str]:
        each = self.variables[name]
        return [name] if isinstance(each, Scalar) else [f"{name}[{at}]" for at in range(each.size)]

    def to_columns(self, rows: Array) -> dict[str, Sequence[Any] | Array]:
        columns: dict[str, Sequence[Any] | Array] = {}
        for (name, each), space, genes in zip(self.variables.items(), self._spaces, self._genes, strict=True):
            if isinstance(each, Choice):
                columns[name] = list(map(each.cell, rows[:, genes.start]))
            else:
                columns |= zip(self._column_names(name), rows[:, genes].astype(space.dtype).T, strict=True)
        return columns

    def from_columns(self, cells: Mapping[str, str], number: Callable[[str], float]) -> Array:
        genes = [
            each.gene_in_cell(cells[column]) if isinstance(each, Choice) else number(column)
            for name, each in self.variables.items()
            for column in self._column_names(name)
        ]
        return self.check(np.array(genes, float))


def _fields(names: Iterable[str]) -> list[str]:
    """The named tuple's fields: the names, made into Python names where they are not."""
    fields: dict[str, str] = {}
    for name in names:
        field = unicodedata.normalize("NFKC", name)  # as Python reads a name in source
        if not field.isidentifier() or field.startswith("_"):
            field = re.sub("_+", "_", "".join(c if f"_{c}".isidentifier() else "_" for c in field)).strip("_")
        if not field:
            raise InputError(f"{name!r} cannot name a variable: it needs a letter or a digit")
        field = "x" * (not field.isidentifier()) + field + "_" * keyword.iskeyword(field)
        if fields.setdefault(field, name) != name:
            raise InputError(f"the variables {fields[field]!r} and {name!r} would both be p.{field}; rename one")
    return list(fields)


def _is_flat(x: Any) -> bool:
    """Arrays are flat, and lists are not: a list's 2 is the choice 2, and not the third choice."""
    return isinstance(x, array.array) or (isinstance(x, np.ndarray) and x.dtype != object)


def _slices(sizes: Iterable[int]) -> list[slice]:
    ends = np.cumsum(list(sizes)).tolist()
    return list(map(slice, [0, *ends], ends))


def _for_numba(name: str, values: tuple[Any, ...]) -> Any:
    kinds = set(map(type, values))
    if kinds <= {int, float} or kinds == {bool}:
        return np.array(values)
    if kinds == {str} or (kinds == {tuple} and len({tuple(map(type, each)) for each in values}) == 1):
        return values
    raise NotCompilableError(f"the choices of {name} are not all numbers, all text, or tuples of one shape")
