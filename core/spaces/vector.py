"""Spaces of numbers between bounds. Their operators are kernels, which `operators` picks by each part's kind."""

import array
import contextlib
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, require_whole
from evobridge.kernels.compiling import kernel
from evobridge.kernels.fingerprint import fingerprint
from evobridge.spaces import operators
from evobridge.spaces.operators.kinds import CATEGORIES, INTEGERS, LOG_REALS, PERMUTATION, REALS
from evobridge.spaces.operators.plans import WIDTH
from evobridge.spaces.space import Part, Space, Uniform, by_name, listed

Genes = Any
"""A mutable sequence of numbers: a list, an `array.array` or a numpy array."""

Shape = int | tuple[int, ...]
When = Mapping[str, Any] | None
"""For a member of `Variables`: the value, or the values, that each of some earlier variables must have."""
Row = tuple[float, ...]
Columns = dict[str, Sequence[Any] | Array]
Reader = Callable[[str, Callable[[str], Any] | None], Any]
"""Gives a column's value, or BLANK. For a choice it is given a function that finds the label in a cell's text."""

BLANK = math.nan
NO_COLUMN = float("nan")  # blank too, but it never stands for the choice None

_MOST_AXES = 8
_OPERATORS = ("sample", "sample_rows", "from_keys", "mutate", "cross", "mutate_in_place", "cross_in_place", "vary")


class Vector(Space):
    """Candidates are `size` numbers between `low` and `high`, inclusive."""

    dtype: type[np.generic] = np.int64  # narrower types overflow silently in users' arithmetic
    code = CATEGORIES
    active_when: When = None
    _shape: tuple[int, ...] = ()  # if it has several axes
    _root = "x"  # of its columns' names

    def __init__(self, n: Shape, low: Any, high: Any, *, when: When = None) -> None:
        sides = tuple(n) if isinstance(n, tuple | list) and 0 < len(n) <= _MOST_AXES else (n,)
        shape = tuple(require_whole("the length n", side, 1, limits.GENES) for side in sides)
        self.size = require_whole("the length n", math.prod(shape), 1, limits.GENES)
        self._shape, self.active_when = shape * (len(shape) > 1), when
        self.low, self.high = self._bound("low", low), self._bound("high", high)
        if np.any(self.low > self.high):
            raise InputError(f"low must not be above high, as it is at position {np.argmax(self.low > self.high)}")

    def _bound(self, name: str, given: Any) -> Array:
        bound = np.asarray(given)
        if self._shape:
            with contextlib.suppress(ValueError):
                bound = np.broadcast_to(bound, self._shape).ravel()
        if bound.dtype.kind not in "biuf" or bound.shape not in ((), (self.size,)) or not np.isfinite(bound).all():
            raise InputError(f"{name} must be one finite number or {self._shape or self.size} of them, not {given!r}")
        if self.dtype is np.int64 and (np.any(bound % 1) or np.any(np.abs(bound) > 2**51)):
            raise InputError(f"{name} must be whole and within ±2**51, not {given!r}")
        return np.full(self.size, bound, self.dtype)

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        low, high = (each[0] if np.all(each == each[0]) else "[...]" for each in (self.low, self.high))
        return (
            f"{type(self).__name__}({self._shape or self.size}, {low}, {high}{', log=True' * (self.code == LOG_REALS)})"
        )

    def fingerprint(self) -> str:
        is_plain = not self._shape and self.code != LOG_REALS
        return super().fingerprint() if is_plain else fingerprint(super().fingerprint(), self._shape, self.code)

    @cached_property
    def parts(self) -> Array:
        """For kernels, a row for each stretch of genes of one kind: its code, start and stop. Or else a plan."""
        rows = self.kernel_rows()
        return np.array(rows, np.int64) if all(len(row) == 3 for row in rows) else as_plan(rows)

    @cached_property
    def bounds(self) -> Floats:
        """For kernels, `low` above `high`."""
        return np.array([self.low, self.high], np.float64)

    def _inherits(self, *methods: str) -> bool:
        """Whether a user's subclass has left these as they are."""
        return all(getattr(self, name).__module__.startswith("evobridge.spaces") for name in methods)

    @cached_property
    def has_stock_operators(self) -> bool:
        return self._inherits(*_OPERATORS)

    @cached_property
    def has_sound_keys(self) -> bool:
        # With the stock sampler, or the stock mutation, it reaches the whole box anyway.
        is_whole = self._inherits("sample") or (self._inherits("mutate") and self._inherits("mutate_in_place"))
        return is_whole or not self._inherits("from_keys")

    @cached_property
    def native(self) -> Part | None:
        # A framework's crossover of discrete genes would cut across the rows and columns of a shape.
        is_plain = self.code == REALS or (self.code in (CATEGORIES, INTEGERS) and not self._shape)
        is_plain &= self.layout[0].kind in ("reals", "integers", "categories", "bits")
        return self.layout[0] if is_plain and self.has_stock_operators else None

    @cached_property
    def levels(self) -> Floats:
        return self._levels() if self._inherits("from_keys") else np.zeros(self.key_count)

    @cached_property
    def ordered(self) -> Array:
        return self._ordered() if self._inherits("from_keys") else np.zeros(self.key_count, bool)

    @cached_property
    def count(self) -> float:
        count = self._count() if self._inherits(*_OPERATORS, "check", "check_many") else math.inf
        return count if count <= limits.BUDGET else math.inf

    def _levels(self) -> Floats:
        if self.code >= PERMUTATION:
            return np.zeros(self.key_count)
        return np.where(self.low == self.high, 1.0, np.inf if self.code >= REALS else self.high - self.low + 1)

    def _ordered(self) -> Array:
        return np.full(self.key_count, INTEGERS <= self.code <= LOG_REALS)

    def _count(self) -> float:
        free = self.levels[self.levels > 1]
        return math.prod(map(int, free)) if np.log2(free).sum() < 63 else math.inf

    def _every(self) -> Array:
        rows, free = np.tile(self.low, (int(self.count), 1)), np.flatnonzero(self.levels > 1)
        rows[:, free] += np.indices(self.levels[free].astype(int).tolist()).reshape(len(free), len(rows)).T
        return rows

    def sample(self, rng: np.random.Generator) -> Any:
        return self.restore(self.from_keys(self.even_out(rng.random((1, self.key_count)), rng)[0]))

    def sample_rows(self, count: int, rng: np.random.Generator) -> Array:
        if not self.has_stock_operators:
            return super().sample_rows(count, rng)
        return self.from_keys(self.even_out(rng.random((count, self.key_count)), rng))

    def rows_from_keys(self, keys: Floats) -> Array:
        return self.from_keys(keys) if self.has_stock_operators else super().rows_from_keys(keys)

    def from_keys(self, keys: Floats) -> Array:
        steps = (np.asarray(keys) * (self.high - self.low + 1)).astype(np.int64)
        flat: Array = np.minimum(np.maximum(self.low + steps, self.low), self.high)
        return flat

    def to_keys(self, rows: Array) -> Floats:
        keys: Floats = (rows - self.low + 0.5) / (self.high - self.low + 1)
        return keys

    def rounded(self, rows: Floats) -> Floats:
        if self.code >= PERMUTATION:
            return rows
        nearest: Floats = np.clip(rows if self.is_real_coded else np.rint(rows), self.low, self.high)
        return nearest

    def check(self, x: Any) -> Array:
        flat: Array = self.check_many([x])[0]
        return flat

    def check_many(self, candidates: Iterable[Any]) -> Array:
        if not isinstance(candidates, np.ndarray):
            candidates = listed(candidates)
            plain = all(issubclass(kind, np.ndarray | list | array.array) for kind in set(map(type, candidates)))
            candidates = candidates if plain and not self._shape else list(map(self._in_order, candidates))
        try:
            given = np.asarray(candidates)
            given = given.astype(float) if given.dtype == object else given
        except (TypeError, ValueError):
            raise InputError(f"a candidate of {self} must be {self.size} numbers") from None
        if self._shape and given.shape[1:] == self._shape:
            given = given.reshape(len(given), self.size)
        if given.ndim != 2 or given.shape[1] != self.size or given.dtype.kind not in "biuf":
            if given.shape == (0,):
                return np.empty((0, self.size), self.dtype)
            found = f"an array of shape {given.shape[1:]}" if given.ndim != 2 else f"{given.shape[1]}"
            found = found if given.dtype.kind in "biuf" else "text"
            raise InputError(f"a candidate of {self} must be {self._shape or self.size} numbers, not {found}")
        if given.dtype.kind == "f" and self.dtype is np.int64:
            broken = ~(np.abs(given) < 2**62) | (np.rint(given) != given)
            if broken.any():
                raise self._refusal(given, int(np.argmax(broken)), "is not a whole number")
        rows = np.ascontiguousarray(given, self.dtype)
        rows = rows if rows.flags.writeable else rows.copy()  # numba would compile anew for a read-only array
        self._check_values(rows)
        return rows

    def _in_order(self, x: Any) -> Any:
        """The genes of a candidate that has a shape, or whose names are the columns. Others go by position."""
        if (named := by_name(x)) is not None and any(column in named for column in self.columns):
            x = self.gather(self._root, values_in(named))
            if lost := [column for column in self.columns if column not in named]:
                raise InputError(f"the candidate has no value for {lost[0]}")
        with contextlib.suppress(ValueError):  # ragged, which the caller reports
            return np.ravel(x) if self._shape and np.shape(x) == self._shape else x
        return x

    def _check_values(self, rows: Array) -> None:
        if (at := _first_outside(rows, self.low, self.high)) >= 0:
            raise self._refusal(rows, at, f"is outside {self.low[at % self.size]} to {self.high[at % self.size]}")

    def _refusal(self, rows: Array, at: int, why: str) -> InputError:
        return InputError(f"not a candidate of {self}: {rows.flat[at]} at position {at % self.size} {why}")

    def restore(self, flat: Array) -> Any:
        return self.value_of(flat) if self._has_own_form else flat

    def to_json(self, x: Any) -> Any:
        return self.json_of(self.check(x))

    @property
    def _has_own_form(self) -> bool:
        """Whether the natural form is another than the flat one."""
        return bool(self._shape)

    def _is_flat(self, x: Any) -> bool:
        """Arrays are flat, and lists are not: a list's 2 is the choice 2, and not the third choice."""
        is_row = isinstance(x, np.ndarray) and x.ndim == 1 and x.dtype.kind in "biuf"
        return is_row or isinstance(x, array.array) or not self._has_own_form

    def mutate(self, x: Any, rng: np.random.Generator) -> Any:
        """It answers in the form that it is given, as does `cross`."""
        child = np.array(x if self._is_flat(x) else self.check(x), self.dtype)
        self.mutate_in_place(child, rng.random)
        return child if self._is_flat(x) else self.restore(child)

    def cross(self, a: Any, b: Any, rng: np.random.Generator) -> tuple[Any, Any]:
        first, second = (np.array(x if self._is_flat(x) else self.check(x), self.dtype) for x in (a, b))
        self.cross_in_place(first, second, rng.random)
        return (first, second) if self._is_flat(a) else (self.restore(first), self.restore(second))

    def mutate_in_place(self, genes: Genes, uniform: Uniform, times: int = 1) -> None:
        """Make `times` small steps. docs/spaces.md has each space's."""
        flat = self._as_array(genes)
        operators.mutate_seeded(flat, self.parts, self.bounds, uniform(), times)
        if flat.base is None and flat is not genes:
            overwrite(genes, flat)

    def cross_in_place(self, a: Genes, b: Genes, uniform: Uniform) -> None:
        """Turn two parents into their two children."""
        first, second = self._as_array(a), self._as_array(b)
        operators.cross_seeded(first, second, self.parts, self.bounds, uniform())
        if first.base is None and first is not a:
            overwrite(a, first)
        if second.base is None and second is not b:
            overwrite(b, second)

    def vary(self, rows: Array, crossover: float, mutation: float, uniform: Uniform) -> Array:
        if not self.has_stock_operators:
            return super().vary(rows, crossover, mutation, uniform)
        touched: Array = operators.vary(rows, self.parts, self.bounds, uniform(), float(crossover), float(mutation))
        return touched

    def _as_array(self, genes: Genes) -> Array:
        """The genes as kernels take them: in their own memory if that can be, and otherwise in a new array."""
        if len(genes) != self.size:
            raise InputError(f"a candidate of {self} must be {self.size} numbers, not {len(genes)}")
        try:
            if genes.typecode == self._typecode:
                return np.frombuffer(genes, self._dtype)
        except AttributeError:
            pass
        fits = type(genes) is np.ndarray and genes.dtype == self._dtype and genes.flags.c_contiguous
        return genes if fits else np.array(genes, self.dtype)

    @cached_property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype(self.dtype)

    @cached_property
    def _typecode(self) -> str:
        return "d" if self.dtype is np.float64 else "q"

    def compiled_argument(self) -> Callable[[Array], Any] | None:
        """Written out as source, since numba cannot build a tuple of mixed types in a loop."""
        if not self._has_own_form:
            return None
        scope: dict[str, Any] = {"np": np, "__name__": __name__}
        exec(f"def point(x): return {self.argument_source('0', scope, self.is_real_coded)}", scope)
        point: Callable[[Array], Any] = scope["point"]
        return point

    def to_columns(self, rows: Array) -> Columns:
        return self.columns_under(self._root, rows)

    def from_columns(self, cells: Mapping[str, str], number: Callable[[str], float]) -> Array:
        lost: list[str] = []

        def read(column: str, label_in: Callable[[str], Any] | None) -> Any:
            if column not in cells:
                lost.append(column)
                return NO_COLUMN
            if cells[column] in ("", "nan", "<NA>"):
                return BLANK
            return number(column) if label_in is None else label_in(cells[column])

        try:
            return self.check(self.gather(self._root, read))
        except InputError:
            if lost:  # a column may be left out only where it is inactive
                raise KeyError(lost[0]) from None
            raise

    # What `Variables` and `List` ask of a member. A `Scalar` answers the same.

    def kernel_rows(self) -> list[Row]:
        """Its rows of `parts`."""
        shape = (self.size // self._shape[0], self._shape[-1]) if self._shape else ()
        return [(self.code, 0, self.size, *shape)]

    def even_out(self, keys: Floats, rng: np.random.Generator) -> Floats:
        """Rows of uniform keys, changed in place if their candidates would not be uniform."""
        return keys

    def value_of(self, genes: Array) -> Any:
        return genes.astype(self.dtype).reshape(self._shape or self.size)

    def json_of(self, genes: Array) -> Any:
        return self.value_of(genes).tolist()

    def argument_source(self, at: str, scope: dict[str, Any], among_floats: bool = True) -> str:
        """`value_of` for numba: an expression in `x`, whose genes begin `at`. What it names goes into `scope`."""
        cast = ".astype(np.int64)" * (among_floats and not self.is_real_coded)
        return f"x[{at}:{at}+{self.size}]{cast}" + f".reshape({self._shape})" * bool(self._shape)

    def _column_names(self, name: str) -> list[str]:
        return [name + "".join(f"[{at}]" for at in place) for place in np.ndindex(self._shape or self.size)]

    def columns_under(self, name: str, rows: Array) -> Columns:
        return dict(zip(self._column_names(name), rows.astype(self.dtype, copy=False).T, strict=True))

    def gather(self, name: str, read: Reader) -> Any:
        """What `check` takes, from those columns."""
        return [read(column, None) for column in self._column_names(name)]


def as_plan(rows: Iterable[Row]) -> Floats:
    return np.array([(*row, *[0] * (WIDTH - len(row))) for row in rows], float)


def values_in(named: Mapping[Any, Any]) -> Reader:
    return lambda column, label_in: named.get(column, NO_COLUMN)


def as_stock(space: Space) -> Vector | None:
    """The space, if compiled loops may vary it by its `parts` and `bounds`."""
    return space if isinstance(space, Vector) and space.has_stock_operators else None


def overwrite(genes: Genes, flat: Array) -> None:
    """Put a flat candidate into any kind of sequence."""
    if isinstance(genes, array.array):
        genes[:] = array.array(genes.typecode, flat.astype(genes.typecode, copy=False).tobytes())
    else:
        for at, gene in enumerate(flat.tolist()):
            genes[at] = gene


@kernel
def _first_outside(rows: Array, low: Array, high: Array) -> int:
    for r in range(rows.shape[0]):
        inside = True
        for i in range(rows.shape[1]):  # no early exit, so that it vectorises
            inside &= (low[i] <= rows[r, i]) & (rows[r, i] <= high[i])
        if not inside:
            for i in range(rows.shape[1]):
                if not low[i] <= rows[r, i] <= high[i]:
                    return r * len(low) + i
    return -1
