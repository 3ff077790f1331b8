"""What every space offers."""

import json
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats
from evobridge.errors import InputError
from evobridge.files.output import to_json
from evobridge.kernels.fingerprint import fingerprint

Uniform = Callable[[], float]
"""Draws from [0, 1): `random.random` under DEAP, a numpy Generator's `random` elsewhere."""


class Part(NamedTuple):
    """A stretch of a candidate that is of one kind, such as a variable. Its bounds are those of each gene, if any."""

    name: str
    kind: str
    low: Any
    high: Any
    log: bool
    genes: slice
    keys: slice


class Space(ABC):
    """A set of candidates.

    Users hold a candidate in its natural form, which need not be an array. Kernels, the evaluator and stored studies
    hold its *flat form*: `size` numbers of type `dtype`. `check` goes one way and `restore` the other. Equal
    candidates have equal flat forms. Algorithms for real numbers work on its *keys*: `key_count` numbers in [0, 1].
    """

    size: int
    dtype: type[np.generic]
    kind: str

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "from_keys" in vars(cls) and "to_keys" not in vars(cls):  # its parent's would undo another encoding
            cls.to_keys = Space.to_keys  # type: ignore[method-assign]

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

    @cached_property
    def layout(self) -> tuple[Part, ...]:
        """Its parts, in the order of the flat form."""
        low, high, kind = getattr(self, "low", None), getattr(self, "high", None), getattr(self, "kind", "unknown")
        return (Part("x", kind, low, high, False, slice(0, self.size), slice(0, self.key_count)),)

    @cached_property
    def native(self) -> Part | None:
        """Its one part, if that is plain reals, integers, categories or bits, which a framework may vary in its way."""
        return None

    @cached_property
    def native_box(self) -> Floats | None:
        """`low` above `high`, if it is plain reals, which a search can take as they are in place of keys."""
        part = self.native
        return np.array([part.low, part.high]) if part is not None and part.kind == "reals" else None

    @cached_property
    def levels(self) -> Floats:
        """For each key, how many values it picks among: inf for a real, and 0 if it has meaning only beside others."""
        return np.zeros(self.key_count)

    @cached_property
    def ordered(self) -> Array:
        """For each key, whether near keys give near values."""
        return np.zeros(self.key_count, bool)

    @cached_property
    def has_stock_operators(self) -> bool:
        """Whether it is sampled and varied by the kernels of the vector spaces. Any others must not be passed by."""
        return False

    @cached_property
    def has_sound_keys(self) -> bool:
        """False for a subclass with a sampler and a mutation of its own, of which its parent's keys know nothing."""
        return True

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it is all numbers, on any scale or grid, so that it runs wherever `Reals` does."""
        return self.has_stock_operators and bool(np.all(self.ordered | (self.levels == 1)))

    @cached_property
    def is_mostly_unordered(self) -> bool:
        """Whether two thirds of the genes are bits, choices, orders or subsets, in which a distance means nothing."""
        kinds = ("bits", "categories", "permutation", "tour", "subset")
        unordered = sum(part.genes.stop - part.genes.start for part in self.layout if part.kind in kinds)
        return bool(3 * unordered >= 2 * self.size)

    @cached_property
    def is_real_coded(self) -> bool:
        """Whether the flat form is of floats."""
        return np.dtype(self.dtype).kind == "f"

    @cached_property
    def count(self) -> float:
        """How many different candidates it holds: an int, or inf if that is endless, over 2**62 or unknown."""
        return math.inf

    def every(self) -> Array:
        """All flat candidates, a row each, if there are at most 100,000."""
        if self.count > min(limits.LISTED, limits.POPULATION_GENES // self.size):
            raise InputError(f"{self} has too many candidates to list, or cannot tell how many")
        return self._every()

    def _every(self) -> Array:
        raise InputError(f"{self} cannot list its candidates")

    @cached_property
    def columns(self) -> list[str]:
        """The names that `to_columns` gives."""
        return list(self.to_columns(np.empty((0, self.size), self.dtype)))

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

    def sample_rows(self, count: int, rng: np.random.Generator) -> Array:
        """`count` random flat candidates."""
        return self.check_many([self.sample(rng) for _ in range(count)])

    def rows_from_keys(self, keys: Floats) -> Array:
        """`from_keys` for each row."""
        return self.check_many([self.from_keys(row) for row in keys])

    def to_keys(self, rows: Array) -> Floats | None:
        """Keys that stand for these flat candidates, if the space can tell."""
        return None

    def rounded(self, rows: Floats) -> Floats:
        """What operators for real numbers have made of flat candidates, moved to the nearest ones, if it can tell."""
        return rows

    def vary(self, rows: Array, crossover: float, mutation: float, uniform: Uniform) -> Array:
        """In place, cross each pair of flat candidates and then mutate each, by chance. Says which were touched."""
        rng, touched = np.random.default_rng(int(uniform() * 2**53)), np.zeros(len(rows), bool)
        for at in range(0, len(rows) - 1, 2):
            if rng.random() < crossover:
                rows[at : at + 2] = self.check_many(list(self.cross(rows[at].copy(), rows[at + 1].copy(), rng)))
                touched[at : at + 2] = True
        for at in np.flatnonzero(rng.random(len(rows)) < mutation).tolist():
            rows[at], touched[at] = self.check(self.mutate(rows[at].copy(), rng)), True
        return touched

    def _varies_in_kernel(self) -> bool:
        return self.has_stock_operators

    def compiled_argument(self) -> Callable[[Array], Any] | None:
        """A function for numba that gives a compiled fitness the natural form. None gives it the flat form."""
        return None

    def to_columns(self, rows: Array) -> dict[str, Sequence[Any] | Array]:
        """Flat candidates as the named columns of a table."""
        return {"x": [to_json(self.to_json(self.restore(row))) for row in rows]}

    def from_columns(self, cells: Mapping[str, str], number: Callable[[str], float]) -> Array:
        """The flat candidate in one row of such a table. `number(column)` reads a cell as a number."""
        try:
            return self.check(json.loads(cells["x"]))
        except json.JSONDecodeError as error:
            raise InputError(f"the column x must hold a candidate as JSON: {error}") from None


def by_name(x: Any, own: Container[str] = ()) -> Mapping[Any, Any] | None:
    """The values of a dict, a named tuple or a Series. A table's `x.name` is `name`, unless it is an `own` name."""
    named = x._asdict() if hasattr(x, "_asdict") else x.to_dict() if hasattr(x, "to_dict") else x
    if not isinstance(named, Mapping):
        return None
    moved = {key[2:]: each for key, each in named.items() if str(key).startswith("x.") and key not in own}
    return {**named, **moved}


def listed(candidates: Any) -> list[Any]:
    """The candidates of any collection, such as the rows of a DataFrame."""
    if hasattr(candidates, "iterrows"):
        return [row for _, row in candidates.astype(object).iterrows()]
    return list(candidates)


def varies_in_kernel(space: Space) -> bool:
    """Whether its `vary` is one compiled call, and not a loop over its `cross` and `mutate`."""
    return space._varies_in_kernel()
