"""Tell what running does to a fingerprint from a true change.

A fitness that counts its calls, or fills a cache in a global, changes its own fingerprint. So this process remembers
which numbers a run changed and which collections it grew, and later overlooks those, and nothing else.
"""

import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from evobridge.kernels.fingerprint import SCALARS, fingerprint, members_of

_WIDEST = 1_000
_DEEPEST = 24


class _Node(NamedTuple):
    """A number's repr, or a digest, or a type's name with what a fingerprint reads inside it."""

    text: str
    is_number: bool = False
    members: "list[_Node] | None" = None


_drifts: list[tuple[str, _Node, _Node]] = []


@contextmanager
def steady(digest: Callable[[], str], state: Callable[[], object]) -> Iterator[str]:
    """The digest as it was before anything in this process ran it. `state()` holds all that the digest reads."""
    now, before = digest(), _snapshot(state(), {}, _DEEPEST)
    first = next((first for first, start, end in _drifts if _only_drifted(start, end, before)), now)
    try:
        yield first
    finally:
        if digest() != now:
            _drifts.append((first, before, _snapshot(state(), {}, _DEEPEST)))


def _snapshot(thing: Any, open_: dict[int, object], depth: int) -> _Node:
    if isinstance(thing, int | float | np.number):
        return _Node(repr(thing), True)
    if isinstance(thing, (*SCALARS, np.ndarray, types.CodeType)) or not depth:
        return _Node(fingerprint(thing))
    if id(thing) in open_:
        return _Node("again")
    open_[id(thing)] = thing
    members = members_of(thing)
    nodes = [_snapshot(member, open_, depth - 1) for member in members[:_WIDEST]]
    if not isinstance(thing, types.FunctionType):
        del open_[id(thing)]
    return _Node(
        type(thing).__name__, False, nodes + [_Node(fingerprint(members[_WIDEST:]))] * (len(members) > _WIDEST)
    )


def _only_drifted(start: _Node, end: _Node, now: _Node) -> bool:
    if now in (start, end):
        return True
    if start == end:
        return False
    if start.members is None or end.members is None or now.members is None:
        return start.is_number and end.is_number and now.is_number
    shared = min(len(start.members), len(end.members))
    if len(now.members) < shared or len(start.members) == len(end.members) != len(now.members):
        return False
    return all(map(_only_drifted, start.members, end.members, now.members))
