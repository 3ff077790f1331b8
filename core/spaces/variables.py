"""Named variables of different kinds, as one space."""

import collections
import functools
import keyword
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError, nearest, unknown
from evobridge.kernels.fingerprint import fingerprint
from evobridge.spaces.composite import Composite, blanked, genes_of, moved, require_member, shifted
from evobridge.spaces.conditions import conditions_of, count_under, guarded
from evobridge.spaces.operators.kinds import LOG_INTEGERS, LOG_REALS, PERMUTATION
from evobridge.spaces.operators.plans import LAST
from evobridge.spaces.scalars import Choice, Scalar
from evobridge.spaces.space import Part, by_name
from evobridge.spaces.vector import Columns, Reader, Row, Vector, as_plan, values_in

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


class _Member(NamedTuple):
    name: str
    field: str
    variable: Scalar | Vector
    space: Vector
    genes: slice
    keys: slice
    allowed: dict[int, frozenset[float]]
    """By the place of a gene, the values that it must have for this member to be active."""

    def is_active(self, flat: Array) -> bool:
        return all(flat[at] in values for at, values in self.allowed.items())


class Variables(Composite):
    """Named variables: each a `Real`, an `Integer`, a `Choice`, or a space such as `Tour`, `List` or `Variables`.

    A candidate is a named tuple; a dict, or a list in the variables' order, will do too. Each variable keeps its own
    mutation and crossover. The flat form is an array of floats, in which a choice is its index. A name such as
    "Temp (C)" stands as written in dicts, files and tables, and is `Temp_C` in the named tuple.

    A variable with `when={"kind": "bent"}` is active only for that value, or any in a list, of an earlier one. While
    inactive it has its lowest or first value, is not searched, may be left out of a dict, and is empty in tables.

    Example:
        >>> space = Variables(rate=Real(1e-5, 0.1, log=True), loss=Choice(["l1", "l2"]))
        >>> space.restore(space.check({"rate": 0.01, "loss": "l2"}))
        Point(rate=0.01, loss='l2')
    """

    kind = "variables"
    _root = ""

    def __init__(self, /, **variables: Scalar | Vector | Mapping[str, Any]) -> None:
        when: Any = variables.pop("when") if isinstance(variables.get("when"), Mapping) else None
        if not variables:
            raise InputError("Variables needs at least one, as in Variables(rate=Real(0, 1))")
        self.variables = {name: require_member(name, each) for name, each in variables.items()}
        given = list(self.variables.values())
        spaces = [each.space if isinstance(each, Scalar) else each for each in given]
        low, high = (np.concatenate([getattr(each, side) for each in spaces]) for side in ("low", "high"))
        super().__init__(len(low), low, high, when=when)
        genes, keys = _slices(each.size for each in spaces), _slices(each.key_count for each in spaces)
        self._conditions, self._fields = conditions_of(self.variables), _fields(variables)
        allowed = [{genes[at].start: values for at, values in each.items()} for each in self._conditions]
        self._members = list(map(_Member, variables, self._fields, given, spaces, genes, keys, allowed))
        # Members that go gene by gene are decoded all at once, and the others each by itself.
        self._as_wholes = [each for each in self._members if each.space.code >= PERMUTATION]
        sizes = [each.size for each in spaces]
        self._whole = np.repeat([not each.is_real_coded for each in spaces], sizes)
        self._log = np.repeat([each.code in (LOG_REALS, LOG_INTEGERS) for each in given], sizes)
        self._key_of = np.concatenate([each.keys.start + np.arange(each.space.size) for each in self._members])
        # Each whole number owns the interval up to the next.
        self._origin = self._scaled(self.low)
        self._span = self._scaled(self.high + self._whole) - self._origin
        if any("[" in name or "." in name for name in variables):
            names = Counter(key for each in self._members for key in self._columns_of(each))
            if twice := [name for name, count in names.items() if count > 1]:
                raise InputError(f"{twice[0]!r} would be the column of two variables; rename one")

    def __repr__(self) -> str:
        shown = (
            f"{name}={each}" + f" when {each.active_when}" * bool(each.active_when)
            for name, each in self.variables.items()
        )
        return f"Variables({', '.join(shown)})"

    def fingerprint(self) -> str:
        choices = [each.values for each in self.variables.values() if isinstance(each, Choice)]
        # What `parts` does not tell of a member. One that 0.2.0 knew adds nothing, so that stored digests hold.
        is_new = self.parts.dtype == float or any(isinstance(each.space, Composite) for each in self._members)
        more = [each.space.fingerprint() for each in self._members if is_new]
        return fingerprint(super().fingerprint(), list(self.variables), self.parts, choices, *more)

    @property
    def key_count(self) -> int:
        return int(self._members[-1].keys.stop)

    @cached_property
    def layout(self) -> tuple[Part, ...]:
        return tuple(
            moved(part, _path(each.name, part.name, each.space), each.genes.start, each.keys.start)._replace(
                log=part.log or bool(self._log[each.genes.start])
            )
            for each in self._members
            for part in each.space.layout
        )

    def kernel_rows(self) -> list[Row]:
        rows, read = [], {at for each in self._members for at in each.allowed}
        for each in self._members:
            own = shifted(each.variable.kernel_rows(), each.genes.start)
            if each.genes.start in read:
                own = [(*as_plan(own)[0, :LAST], 1)]
            rows += guarded(own, each.genes, each.allowed, self._whole)
        return rows

    def _levels(self) -> Floats:
        return np.concatenate([each.space.levels for each in self._members])

    def _ordered(self) -> Array:
        return np.concatenate([each.space.ordered for each in self._members])

    def _count(self) -> float:
        return count_under(self._conditions, [each.space.count for each in self._members])

    def _every(self) -> Array:
        rows = self.lowest[None]
        for each in self._members:
            active, values = np.array(list(map(each.is_active, rows))), each.space.every()
            grown = rows[active].repeat(len(values), axis=0)
            grown[:, each.genes] = np.tile(values, (active.sum(), 1))
            rows = np.concatenate([grown, rows[~active]])
        return rows

    def _scaled(self, genes: Floats) -> Floats:
        return np.where(self._log, np.log(np.where(self._log, genes, 1.0)), genes)

    def _clipped(self, genes: Floats) -> Floats:
        return np.minimum(np.maximum(genes, self.low), self.high, order="C")

    def even_out(self, keys: Floats, rng: np.random.Generator) -> Floats:
        for each in self._as_wholes:
            each.space.even_out(keys[:, each.keys], rng)
        return keys

    def from_keys(self, keys: Floats) -> Array:
        keys = np.asarray(keys)
        flat = self._origin + keys[..., self._key_of] * self._span
        np.exp(flat, out=flat, where=self._log)
        flat = self._clipped(np.where(self._whole, np.floor(flat), flat))
        for each in self._as_wholes:
            flat[..., each.genes] = each.space.from_keys(keys[..., each.keys])
        return self._canonical(flat)

    def to_keys(self, rows: Array) -> Floats:
        keys, span = np.empty((len(rows), self.key_count)), np.where(self._span, self._span, 1)
        keys[:, self._key_of] = (self._scaled(rows + self._whole / 2) - self._origin) / span
        for each in self._as_wholes:
            keys[:, each.keys] = each.space.to_keys(rows[:, each.genes])
        return keys

    def _check_members(self, rows: Floats) -> None:
        if len(broken := np.flatnonzero((np.rint(rows) != rows) & self._whole)):
            raise self._refusal(rows, broken[0], "is not a whole number")
        for each in self._as_wholes:
            try:
                rows[:, each.genes] = each.space.check_many(rows[:, each.genes])
            except InputError as error:
                raise InputError(f"{each.name}: {error}") from None

    def rounded(self, rows: Floats) -> Floats:
        rows = self._clipped(np.where(self._whole, np.rint(rows), rows))
        for each in self._as_wholes:
            rows[:, each.genes] = each.space.rounded(rows[:, each.genes])
        return self._canonical(rows)

    def _refusal(self, rows: Array, at: int, why: str) -> InputError:
        member = next(each for each in self._members if at % self.size < each.genes.stop)
        return InputError(f"not a value of {member.name}={member.variable}: {rows.flat[at]} {why}")

    def _flatten(self, x: Any) -> Floats:
        named = by_name(x, self._known)
        if named is None or list(named) == list(range(len(self.variables))):
            if isinstance(x, str) or not hasattr(x, "__len__") or len(x) != len(self.variables):
                raise InputError(f"a candidate must give {', '.join(self.variables)}, not {x!r:.60}")
            named = dict(zip(self.variables, x if named is None else named.values(), strict=True))
        # A row of a table has other columns too, but in a dict a name much like a variable's is a slip.
        strange = [str(name) for name in named if name not in self._known]
        for name in strange if isinstance(x, dict) else ():
            if nearest(name, self.variables, 0.85) and not name.startswith("x."):
                raise unknown("variable", name, self.variables)
        flat = self.lowest.copy() if self._has_guards else np.empty(self.size)
        for each in self._members:
            if not each.is_active(flat):
                continue
            if (value := self._given(each, named)) is _ABSENT:
                if strange and len(named) <= len(self.variables):
                    raise unknown("variable", strange[0], self.variables)
                raise InputError(f"the candidate has no value for {each.name}")
            try:
                flat[each.genes] = genes_of(each.variable, value)
            except InputError as error:
                raise InputError(f"{each.name}: {error}") from None
        return flat

    @cached_property
    def _known(self) -> set[str]:
        return {*self.variables, *self._fields, *self.columns}

    def _columns_of(self, member: _Member) -> Columns:
        return member.variable.columns_under(member.name, np.empty((0, member.space.size)))

    def _given(self, member: _Member, named: Mapping[Any, Any]) -> Any:
        """A variable's value: in its columns, or under its name or its field in the named tuple."""
        has_columns = not isinstance(member.variable, Scalar) and not self._wide_columns.isdisjoint(named)
        if has_columns and any(column in named for column in self._columns_of(member)):
            return member.variable.gather(member.name, values_in(named))
        return named.get(member.name, named.get(member.field, _ABSENT))

    @cached_property
    def _wide_columns(self) -> set[str]:
        return set(self.columns) - set(self.variables)

    def value_of(self, genes: Array) -> Any:
        return _point_type(*self._fields)._make([each.variable.value_of(genes[each.genes]) for each in self._members])

    def json_of(self, genes: Array) -> Any:
        return {
            each.name: each.variable.json_of(genes[each.genes]) if active else None
            for each in self._members
            if (active := each.is_active(genes)) or isinstance(each.variable, Scalar)
        }

    def argument_source(self, at: str, scope: dict[str, Any], among_floats: bool = True) -> str:
        scope[point := f"Point_{len(scope)}"] = _point_type(*self._fields)
        fields = (each.variable.argument_source(f"{at}+{each.genes.start}", scope) for each in self._members)
        return f"{point}({', '.join(fields)})"

    def columns_under(self, name: str, rows: Array) -> Columns:
        columns: Columns = {}
        for each in self._members:
            own = each.variable.columns_under(f"{name}.{each.name}" if name else each.name, rows[:, each.genes])
            columns |= blanked(own, list(map(each.is_active, rows))) if each.allowed else own
        return columns

    def gather(self, name: str, read: Reader) -> Any:
        return {key: each.gather(f"{name}.{key}" if name else key, read) for key, each in self.variables.items()}


def _path(name: str, inner: str, space: Vector) -> str:
    """The name of a member's part. Those of any space but `Variables` begin with x."""
    return f"{name}.{inner}" if isinstance(space, Variables) else name + inner[1:]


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


def _slices(sizes: Iterable[int]) -> list[slice]:
    ends = np.cumsum(list(sizes)).tolist()
    return list(map(slice, [0, *ends], ends))
