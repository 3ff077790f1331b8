"""What a fitness returns, as a row of numbers: by name where its names are the problem's, and otherwise by position."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload

from evobridge.arrays import Floats
from evobridge.errors import InputError

_SEPARATOR = "\n"


class Shape(NamedTuple):
    """The names of all the values: `objectives`, then `constraints`, equalities up to `judged`, and outputs."""

    names: tuple[str, ...]
    objectives: int
    constraints: int
    judged: int

    def wrong_count(self, returned: object) -> InputError:
        if (width := len(self.names)) == 1:
            hint = "; for several, give the problem objectives= or constraints=" * isinstance(returned, int)
            return InputError(f"a fitness must return one number, but this one returned {returned}{hint}")
        equalities = self.judged - self.objectives - self.constraints
        counts = self.objectives, self.constraints, equalities, width - self.judged
        kinds = zip(counts, ("objectives", "constraints", "equalities", "outputs"), strict=True)
        parts = ", ".join(f"{kind}: {count}" for count, kind in kinds if count)
        return InputError(f"this fitness must return {width} numbers ({parts}), but it returned {returned}")

    def in_order(self, returned: Any) -> Any:
        """A dict, a Series, a DataFrame or a named tuple as a tuple in the problem's order. Others stay as they are."""
        if hasattr(returned, "_fields"):
            return tuple(returned[at] for at in _places(returned._fields, self.names))
        if not hasattr(returned, "keys"):
            return returned
        keys = list(returned.keys())
        unnamed = [name for name in self.names if name not in keys]
        if isinstance(returned, Mapping) and unnamed and (unnamed != ["value"] or len(keys) != len(self.names)):
            wanted, given = ", ".join(self.names), ", ".join(map(str, keys))
            raise InputError(f"the values must be named {wanted}, not {given}: {unnamed[0]} is missing")
        members = [each for _, each in returned.items()]
        return tuple(members[at] for at in _places(keys, self.names))

    def members(self, returned: Any) -> list[Any]:
        """One candidate's values, which may nest tuples and arrays, in order and of the types that they came in."""
        try:
            found = _flattened(returned if type(returned) is tuple else self.in_order(returned))
        except TypeError:
            raise self.wrong_count(f"{returned!r:.80}") from None
        if len(found) != len(self.names):
            raise self.wrong_count(len(found))
        return found

    @property
    def text(self) -> str:
        """The names, as `arranged` takes them."""
        return _SEPARATOR.join(self.names) if len(self.names) > 1 else ""


def _places(given: Sequence[Any], names: Sequence[str]) -> list[int]:
    """Where each of `names` is among those given. Any that is not among them takes the next of the others."""
    if len(given) != len(names) and not set(names) <= set(given):
        return list(range(len(given)))
    others = (at for at, name in enumerate(given) if name not in names)
    return [given.index(name) if name in given else next(others) for name in names]


def _flattened(returned: Any) -> list[Any]:
    if hasattr(returned, "tolist"):
        returned = returned.tolist()
    if isinstance(returned, tuple | list):
        return [number for each in returned for number in ([each] if type(each) is float else _flattened(each))]
    if not hasattr(returned, "__float__"):
        raise TypeError
    try:
        return [returned if type(returned) is bool else float(returned)]
    except OverflowError:  # a whole number past 1e308
        return [np.inf if returned > 0 else -np.inf]


def arranged(returned: Any, names: str) -> Any:
    """In a kernel: `Shape.in_order`, for a constant `Shape.text`."""
    raise NotImplementedError


@overload(arranged, prefer_literal=True, strict=False)  # type: ignore[untyped-decorator]
def _arranged(returned: Any, names: Any) -> Any:
    if not isinstance(returned, numba.types.BaseNamedTuple):
        return lambda returned, names: returned
    if not isinstance(names, numba.types.StringLiteral):
        return None
    places = _places(returned.fields, names.literal_value.split(_SEPARATOR))
    return eval(f"lambda returned, names: ({''.join(f'returned[{at}], ' for at in places)})")  # mixed types: no loop


def put(out: Floats, at: int, returned: Any) -> int:
    """In a kernel: write the numbers that a fitness returned from `at` on, as far as they fit, and return their end."""
    raise NotImplementedError


@overload(put)  # type: ignore[untyped-decorator]
def _put(out: Any, at: Any, returned: Any) -> Any:
    kinds = numba.types

    def number(out: Any, at: Any, returned: Any) -> Any:
        if at < len(out):
            out[at] = returned
        return at + 1

    def alike(out: Any, at: Any, returned: Any) -> Any:
        for each in returned:
            at = put(out, at, each)
        return at

    def mixed(out: Any, at: Any, returned: Any) -> Any:
        return put(out, put(out, at, returned[0]), returned[1:])

    if isinstance(returned, kinds.Integer | kinds.Float | kinds.Boolean):
        return number
    if isinstance(returned, kinds.UniTuple | kinds.NamedUniTuple | kinds.List | kinds.Array):
        return alike
    return mixed if isinstance(returned, kinds.BaseTuple) and len(returned) else None
