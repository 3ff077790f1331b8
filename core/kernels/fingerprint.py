"""A digest of a function or of data that is the same in every process and every release, since studies store it.

It passes over what it cannot read, so it can prove a change but never the lack of one. Compiled code goes by `reach`.
"""

import array
import dataclasses
import enum
import functools
import hashlib
import sys
import types
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np

_LIBRARIES = sys.stdlib_module_names | {
    *("numpy", "numba", "llvmlite", "scipy", "pandas", "sklearn", "networkx", "nltk", "matplotlib", "torch"),
    *("deap", "pymoo", "nevergrad", "cma"),
}
SCALARS = (type(None), bool, int, float, complex, str, bytes, range, slice, PurePath, enum.Enum, np.generic, np.dtype)


def fingerprint(*things: object) -> str:
    """A digest of the things' content. A function counts with the globals and helpers that it uses."""
    digest = hashlib.sha256()
    for part in _parts(things, {}):
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(part)
    return digest.hexdigest()[:24]


def _parts(thing: Any, open_: dict[int, object]) -> Iterator[bytes]:
    """`open_` holds the containers being read and the functions already read, which ends cycles."""
    if isinstance(thing, SCALARS):
        yield repr(thing).encode(errors="backslashreplace")
    elif isinstance(thing, np.ndarray) and thing.dtype != object:
        yield f"{thing.dtype}{thing.shape}".encode()
        yield hashlib.sha256(thing.tobytes()).digest()
    elif id(thing) in open_:
        yield b"again"
    else:
        open_[id(thing)] = thing
        yield type(thing).__name__.encode()
        for member in members_of(thing):
            yield from _parts(member, open_)
        yield b"end"
        if not isinstance(thing, types.FunctionType):
            del open_[id(thing)]


def members_of(thing: Any) -> list[object]:
    """What a fingerprint reads inside a thing that is not a scalar or an array of numbers."""
    if isinstance(thing, types.ModuleType):
        return [thing.__name__]
    if isinstance(thing, types.CodeType):
        return [thing.co_code, thing.co_names, thing.co_consts]
    if isinstance(thing, types.FunctionType):
        return _function_members(thing)
    if isinstance(thing, types.MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, type):
        methods = [] if _from_library(thing) else [m for m in vars(thing).values() if isinstance(m, types.FunctionType)]
        return [thing.__qualname__, *methods]
    if isinstance(thing, dict):
        return list(thing.items())
    if isinstance(thing, set | frozenset):
        return [sorted(fingerprint(member) for member in thing)]
    if isinstance(thing, np.ndarray | array.array):
        return [thing.tolist()]
    if isinstance(thing, list | tuple) or type(thing).__module__.startswith(("numba.typed", "collections")):
        return list(thing)
    if hasattr(thing, "py_func"):
        return [thing.py_func, getattr(thing, "targetoptions", None)]
    if hasattr(thing, "__wrapped__"):
        return [thing.__wrapped__]
    if hasattr(thing, "to_numpy"):
        return [thing.to_numpy(), [str(name) for name in getattr(thing, "columns", ())]]
    if hasattr(thing, "adj") and hasattr(thing, "nodes"):  # a networkx graph keeps caches among its attributes
        return [list(thing.nodes(data=True)), list(thing.edges(data=True))]
    if callable(getattr(thing, "fingerprint", None)):
        return [thing.fingerprint()]
    if dataclasses.is_dataclass(thing):
        return [getattr(thing, field.name) for field in dataclasses.fields(thing)]
    attributes = getattr(thing, "__dict__", {})
    if _from_library(type(thing)):
        arrays = {key: value for key, value in attributes.items() if isinstance(value, np.ndarray)}
        return [getattr(thing, "__name__", ""), arrays]
    return [type(thing), attributes]


def _function_members(function: types.FunctionType) -> list[object]:
    if _from_library(function):
        return [function.__module__, function.__qualname__]
    names = sorted(set(_names(function.__code__)))
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    # `settings.WEIGHTS`, where settings is the user's own module.
    for module in [each for each in used if isinstance(each, types.ModuleType) and not _from_library(each)]:
        used += [vars(module)[name] for name in names if name in vars(module)]
    cells = [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, cells, used]


def _names(code: types.CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names(constant)


def _from_library(thing: Any) -> bool:
    """Whether this belongs to Python or to a large library, whose insides are not worth reading."""
    name = thing.__name__ if isinstance(thing, types.ModuleType) else thing.__module__ or ""
    return name.partition(".")[0] in _LIBRARIES
