"""What every space offers."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError
from evobridge.files.output import to_json
from evobridge.kernels.fingerprint import fingerprint

Uniform = Callable[[], float]
"""Draws from [0, 1): `random.random` under DEAP, a numpy Generator's `random` elsewhere."""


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

    def sample_rows(self, count: int, rng: np.random.Generator) -> Array:
        """`count` random flat candidates."""
        return self.check_many([self.sample(rng) for _ in range(count)])

    def rows_from_keys(self, keys: Floats) -> Array:
        """`from_keys` for each row."""
        return self.check_many([self.from_keys(row) for row in keys])

    def to_keys(self, rows: Array) -> Floats | None:
        """Keys that stand for these flat candidates, if the space can tell."""
        return None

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
