"""What `Variables` and `List` share."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError
from evobridge.spaces.operators.kinds import GUARD, VARIABLES
from evobridge.spaces.operators.plans import reset_rows
from evobridge.spaces.scalars import Scalar
from evobridge.spaces.space import Part, listed
from evobridge.spaces.vector import BLANK, Columns, Row, Vector, as_plan


class Composite(Vector):
    """A space made of others. Its flat form is of floats, and what is inactive in it has its lowest value."""

    dtype = np.float64
    code = VARIABLES
    _has_own_form = True

    @cached_property
    def _has_guards(self) -> bool:
        return bool(np.any(self.parts[:, 0] == GUARD))

    def _canonical(self, flat: Floats) -> Floats:
        """In place."""
        if self._has_guards:
            reset_rows(flat.reshape(-1, self.size), self.parts, self.bounds, 0)
        return flat

    @cached_property
    def lowest(self) -> Floats:
        """The flat candidate in which everything has its lowest or first value."""
        flat, plan = self.from_keys(np.zeros(self.key_count)), as_plan(self.kernel_rows())
        reset_rows(flat[None], plan, self.bounds, len(plan))
        return flat

    def check_many(self, candidates: Iterable[Any]) -> Array:
        if not (isinstance(candidates, np.ndarray) and all(map(self._is_flat, candidates[:1]))):
            candidates = [x if self._is_flat(x) else self._flatten(x) for x in listed(candidates)]
        rows = super().check_many(candidates) + 0.0  # a copy, without any -0.0
        self._check_members(rows)
        return self._canonical(rows)

    def _flatten(self, x: Any) -> Floats:
        """The genes of a candidate in its natural form."""
        raise NotImplementedError

    def _check_members(self, rows: Floats) -> None:
        """Refuse what they refuse, and give each its canonical form in place."""
        raise NotImplementedError

    def mutate(self, x: Any, rng: np.random.Generator) -> Any:
        return super().mutate(self.check(x) if self._is_flat(x) else x, rng)

    def cross(self, a: Any, b: Any, rng: np.random.Generator) -> tuple[Any, Any]:
        return super().cross(self.check(a) if self._is_flat(a) else a, self.check(b), rng)


def require_member(name: str, given: Any) -> Scalar | Vector:
    if not isinstance(given, Scalar | Vector):
        raise InputError(f"{name} must be a Real, an Integer, a Choice or a vector space, not {given!r:.60}")
    if isinstance(given, Vector) and not given.has_stock_operators:
        raise InputError(f"{name} has operators of its own, which Variables and List cannot use")
    return given


def genes_of(member: Scalar | Vector, value: Any) -> Any:
    return member.gene(value) if isinstance(member, Scalar) else member.check(value)


def shifted(rows: Iterable[Row], by: int) -> list[Row]:
    return [(code, start + by, stop + by, *rest) for code, start, stop, *rest in rows]


def moved(part: Part, name: str, genes: int, keys: int) -> Part:
    return part._replace(
        name=name,
        genes=slice(part.genes.start + genes, part.genes.stop + genes),
        keys=slice(part.keys.start + keys, part.keys.stop + keys),
    )


def blanked(columns: Columns, active: Sequence[bool]) -> Columns:
    if all(active):
        return columns
    return {
        name: [cell if shown else BLANK for cell, shown in zip(cells, active, strict=True)]
        for name, cells in columns.items()
    }
