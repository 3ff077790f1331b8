"""What a candidate is, and how to sample, check, mutate and cross one."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, require_whole
from evobridge.kernels.compiling import kernel
from evobridge.kernels.fingerprint import fingerprint

Uniform = Callable[[], float]
"""Draws from [0, 1): `random.random` under DEAP, a numpy Generator's `random` elsewhere."""

Genes = Any
"""A mutable sequence of numbers: a list, an `array.array` or a numpy array."""


class Space(ABC):
    """A set of candidates.

    Users hold a candidate in its natural form, which need not be an array. Kernels, the evaluator and stored studies
    hold its *flat form*: `size` numbers of type `dtype`. `check` goes one way and `restore` the other.
    """

    size: int
    dtype: type[np.generic]
    kind: str

    @abstractmethod
    def sample(self, rng: np.random.Generator) -> Any:
        """A random candidate."""

    @abstractmethod
    def check(self, x: Any) -> Array:
        """The flat form of `x` (given in either form), or an InputError that says why it is not in this space."""

    @abstractmethod
    def mutate(self, x: Any, rng: np.random.Generator) -> Any:
        """A new candidate, one small step from `x`."""

    @abstractmethod
    def cross(self, a: Any, b: Any, rng: np.random.Generator) -> tuple[Any, Any]:
        """Two new candidates made from parts of `a` and `b`."""

    @abstractmethod
    def from_keys(self, keys: Floats) -> Array:
        """The flat candidate that `key_count` numbers in [0, 1] stand for. Any such numbers give a valid one."""

    @property
    def key_count(self) -> int:
        return self.size

    def fingerprint(self) -> str:
        """A digest of which candidates the space holds."""
        return fingerprint(self.kind, self.size, getattr(self, "low", None), getattr(self, "high", None))

    def check_many(self, candidates: Iterable[Any]) -> Array:
        """The flat forms, a row each."""
        return np.array([self.check(x) for x in candidates], self.dtype).reshape(-1, self.size)

    def restore(self, flat: Array) -> Any:
        """The natural form of a flat candidate."""
        return flat

    def to_json(self, x: Any) -> Any:
        """A candidate as lists and numbers that `check` takes back."""
        return self.check(x).tolist()


class Vector(Space):
    """Candidates are `size` numbers between `low` and `high`, inclusive."""

    dtype: type[np.generic] = np.int64  # narrower types overflow silently in users' arithmetic

    def __init__(self, n: int, low: Any, high: Any) -> None:
        self.size = require_whole("the length n", n, 1, limits.GENES)
        self.low, self.high = self._bound("low", low), self._bound("high", high)
        if np.any(self.low > self.high):
            raise InputError(f"low must not be above high, as it is at position {np.argmax(self.low > self.high)}")

    def _bound(self, name: str, given: Any) -> Array:
        bound = np.asarray(given)
        if bound.dtype.kind not in "biuf" or bound.shape not in ((), (self.size,)) or not np.isfinite(bound).all():
            raise InputError(f"{name} must be one finite number or {self.size} of them, not {given!r}")
        if self.dtype is np.int64 and (np.any(bound % 1) or np.any(np.abs(bound) > 2**51)):
            raise InputError(f"{name} must be whole and within ±2**51, not {given!r}")
        return np.full(self.size, bound, self.dtype)

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        low, high = (each[0] if np.all(each == each[0]) else "[...]" for each in (self.low, self.high))
        return f"{type(self).__name__}({self.size}, {low}, {high})"

    def sample(self, rng: np.random.Generator) -> Array:
        return self.from_keys(rng.random(self.size))

    def check(self, x: Any) -> Array:
        flat: Array = self.check_many([x])[0]
        return flat

    def check_many(self, candidates: Iterable[Any]) -> Array:
        try:
            given = np.asarray(candidates if isinstance(candidates, np.ndarray | list) else list(candidates))
            given = given.astype(float) if given.dtype == object else given
        except (TypeError, ValueError):
            raise InputError(f"a candidate of {self} must be {self.size} numbers") from None
        if given.ndim != 2 or given.shape[1] != self.size or given.dtype.kind not in "biuf":
            if given.shape == (0,):
                return np.empty((0, self.size), self.dtype)
            found = f"an array of shape {given.shape[1:]}" if given.ndim != 2 else f"{given.shape[1]}"
            found = found if given.dtype.kind in "biuf" else "text"
            raise InputError(f"a candidate of {self} must be {self.size} numbers, not {found}")
        if given.dtype.kind == "f" and self.dtype is np.int64:
            broken = ~(np.abs(given) < 2**62) | (np.rint(given) != given)
            if broken.any():
                raise self._refusal(given, int(np.argmax(broken)), "is not a whole number")
        rows = np.ascontiguousarray(given, self.dtype)
        rows = rows if rows.flags.writeable else rows.copy()  # numba would compile anew for a read-only array
        self._check_values(rows)
        return rows

    def _check_values(self, rows: Array) -> None:
        if (at := _first_outside(rows, self.low, self.high)) >= 0:
            raise self._refusal(rows, at, f"is outside {self.low[at % self.size]} to {self.high[at % self.size]}")

    def _refusal(self, rows: Array, at: int, why: str) -> InputError:
        return InputError(f"not a candidate of {self}: {rows.flat[at]} at position {at % self.size} {why}")

    def mutate(self, x: Any, rng: np.random.Generator) -> Array:
        child = np.array(x, self.dtype)
        self.mutate_in_place(child, rng.random)
        return child

    def cross(self, a: Any, b: Any, rng: np.random.Generator) -> tuple[Array, Array]:
        first, second = np.array(a, self.dtype), np.array(b, self.dtype)
        self.cross_in_place(first, second, rng.random)
        return first, second

    def mutate_in_place(self, genes: Genes, uniform: Uniform) -> None:
        """Change each gene with chance 1/size, and one gene if that changes none."""
        size = self.size
        scale = 1 / math.log1p(-1 / size) if size > 1 else 0.0
        at = int(math.log(1 - uniform()) * scale)  # the gaps between changed genes are geometric
        if at >= size:
            at = int(uniform() * size)
            genes[at] = self._changed(genes[at], at, uniform)
            return
        while at < size:
            genes[at] = self._changed(genes[at], at, uniform)
            at += 1 + int(math.log(1 - uniform()) * scale)

    def _changed(self, gene: Any, at: int, uniform: Uniform) -> Any:
        """Any other value, each equally likely."""
        low, count = self.low.item(at), self.high.item(at) - self.low.item(at) + 1
        return low + (gene - low + 1 + int(uniform() * (count - 1))) % count

    def cross_in_place(self, a: Genes, b: Genes, uniform: Uniform) -> None:
        """Two-point crossover."""
        start, stop = _segment(self.size, uniform)
        piece = a[start:stop].copy() if isinstance(a, np.ndarray) else a[start:stop]
        a[start:stop] = b[start:stop]
        b[start:stop] = piece

    def from_keys(self, keys: Floats) -> Array:
        steps = (np.asarray(keys) * (self.high - self.low + 1)).astype(np.int64)
        flat: Array = np.minimum(np.maximum(self.low + steps, self.low), self.high)
        return flat


class Bits(Vector):
    """`n` values, each 0 or 1."""

    kind = "bits"

    def __init__(self, n: int) -> None:
        super().__init__(n, 0, 1)

    def __repr__(self) -> str:
        return f"Bits({self.size})"

    def _changed(self, gene: Any, at: int, uniform: Uniform) -> Any:
        return 1 - gene


class Integers(Vector):
    """`n` whole numbers from `low` to `high`, inclusive. Each bound is one number or `n` of them."""

    kind = "integers"

    def _changed(self, gene: Any, at: int, uniform: Uniform) -> Any:
        """A step whose length is log-uniform, so that neighbours and far values are both in reach."""
        low, high = self.low.item(at), self.high.item(at)
        if low == high:
            return low
        step = int((high - low + 1) ** uniform())
        upward = gene == low or (gene < high and uniform() < 0.5)
        return min(gene + step, high) if upward else max(gene - step, low)


class Categories(Vector):
    """`n` choices among `k` unordered categories, numbered from 0. `k` is one number or `n` of them."""

    kind = "categories"

    def __init__(self, n: int, k: Any) -> None:
        counts = [require_whole("the number of categories k", each, 1) for each in np.ravel(k).tolist()]
        super().__init__(n, 0, np.reshape(counts, np.shape(k)) - 1)

    def __repr__(self) -> str:
        return f"Categories({self.size}, {self.high[0] + 1 if np.all(self.high == self.high[0]) else '[...]'})"


class Permutation(Vector):
    """An order of the numbers 0 to `n` − 1."""

    kind = "permutation"

    def __init__(self, n: int) -> None:
        super().__init__(n, 0, require_whole("the length n", n, 1, limits.GENES) - 1)

    def __repr__(self) -> str:
        return f"Permutation({self.size})"

    def _check_values(self, rows: Array) -> None:
        if (at := _first_repeat(rows)) >= 0:
            super()._check_values(rows)
            raise self._refusal(rows, at, "occurs twice")

    def mutate_in_place(self, genes: Genes, uniform: Uniform) -> None:
        """Swap the contents of two positions."""
        size = self.size
        i = int(uniform() * size)
        j = (i + 1 + int(uniform() * (size - 1))) % size
        genes[i], genes[j] = genes[j], genes[i]

    def cross_in_place(self, a: Genes, b: Genes, uniform: Uniform) -> None:
        """Partially matched crossover, which keeps genes in their positions."""
        start, stop = _segment(self.size, uniform)
        for genes, wanted in ((a, list(b[start:stop])), (b, list(a[start:stop]))):
            position = {gene: at for at, gene in enumerate(genes)}
            for at, gene in enumerate(wanted, start):
                displaced, origin = genes[at], position[gene]
                genes[at], genes[origin], position[displaced] = gene, displaced, origin

    def from_keys(self, keys: Floats) -> Array:
        return np.argsort(keys, kind="stable").astype(np.int64, copy=False)


class Reals(Vector):
    """`n` real numbers from `low` to `high`. Each bound is one number or `n` of them."""

    kind = "reals"
    dtype = np.float64

    def __init__(self, n: int, low: Any, high: Any) -> None:
        super().__init__(n, low, high)
        if np.any(self.low == self.high):
            raise InputError(
                f"low must be below high, but they are equal at position {np.argmax(self.low == self.high)}"
            )

    def _changed(self, gene: Any, at: int, uniform: Uniform) -> Any:
        """A step of up to the whole range, on a scale drawn from six decades, so that no step size needs tuning."""
        low, high = self.low.item(at), self.high.item(at)
        moved = gene + (high - low) * (2 * uniform() - 1) * 10 ** (-6 * uniform() ** 2)
        return min(max(moved, low), high)

    def cross_in_place(self, a: Genes, b: Genes, uniform: Uniform) -> None:
        """Blend crossover (BLX-0.5), kept within the bounds."""
        first, second = np.array(a, float), np.array(b, float)
        shift = (2 * np.array([uniform() for _ in range(self.size)]) - 0.5) * (second - first)
        for genes, child in ((a, first + shift), (b, second - shift)):
            for at, gene in enumerate(np.clip(child, self.low, self.high).tolist()):
                genes[at] = gene

    def from_keys(self, keys: Floats) -> Array:
        flat: Array = np.clip(self.low + keys * (self.high - self.low), self.low, self.high)
        return flat


def _segment(size: int, uniform: Uniform) -> tuple[int, int]:
    """The ends of a random slice that is not empty."""
    i, j = int(uniform() * size), int(uniform() * size)
    return (i, j + 1) if i <= j else (j, i + 1)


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


@kernel
def _first_repeat(rows: Array) -> int:
    """The first value that is out of range or already seen in its row."""
    size: int = rows.shape[1]
    seen_in = np.full(size, -1)
    for r in range(rows.shape[0]):
        for i in range(size):
            value = rows[r, i]
            if not 0 <= value < size or seen_in[value] == r:
                return r * size + i
            seen_in[value] = r
    return -1
