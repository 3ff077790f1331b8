"""All that a function can read: its globals, closure, defaults and helpers, and every attribute that their code names.

numba freezes these into machine code, so they decide whether compiled code is still right. A thing of a kind that is
not covered here counts by its identity, and makes the code unfit for the cache on disk.
"""

import argparse
import enum
import functools
import hashlib
import inspect
import itertools
import random
import sys
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

from evobridge.kernels.fingerprint import fingerprint
from evobridge.kernels.origins import is_ours, is_understood, is_users

_PLAIN = (type(None), bool, int, float, complex, str, bytes, slice, type(...))
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_GLOBAL_GENERATORS = (np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]
_FROZEN_BYTES = 10**6  # numba copies an array up to this size into the code, and points to a larger one
_MOST_ITEMS = 1_000  # of a list or a dict, which numba cannot freeze in any case
_ABSENT = object()


class Reach:
    """What `function` reaches. `others`, such as its data, are searched as well."""

    def __init__(self, function: object, *others: object) -> None:
        self.cacheable = True
        self.draws = False
        """Whether it may draw random numbers."""
        self.single_precision = False
        self.has_opaque_calls = False
        """Whether it can call code that is not read here, such as a C library's."""
        self.generators: list[Any] = []
        """The generators of random numbers that it holds."""
        self.helpers: list[Any] = []
        """The user's own compiled functions, each after those that it calls."""
        self.attributes: list[tuple[str, object]] = []
        """The values that it can read as attributes of the user's own modules, classes and objects."""
        self.modules: set[str] = set()
        self._hash = hashlib.sha256(np.__version__.encode())
        self._seen: dict[int, tuple[int, object]] = {}
        self._names = {"__call__"}
        self._holders: list[tuple[Any, set[str]]] = []
        self._bindings: list[tuple[Mapping[str, Any], str, object]] = []
        self._cells: list[tuple[types.CellType, object]] = []
        self._arrays: list[tuple[Any, bytes]] = []
        if isinstance(function, types.FunctionType):
            self._seen[id(function)] = 0, function
            self._function(function)
        else:
            self._visit(function)
        for other in others:
            self._visit(other)
        # A module can be passed to a helper, so any function's names may apply to any holder.
        while pending := [(holder, done) for holder, done in self._holders if len(done) < len(self._names)]:
            for holder, done in pending:
                names = self._names - done
                done |= names
                self._read_attributes(holder, names)
        self.draws |= "random" in self._names
        self.single_precision |= bool(self._names & {"float32", "complex64"})
        self.digest = self._hash.hexdigest()[:24]

    @property
    def is_self_contained(self) -> bool:
        """Whether its own code and the libraries are all that it uses."""
        return not (self._bindings or self._cells)

    def changed(self) -> bool:
        """Whether anything has been rebound or written to since. It is quick enough to ask at every call."""
        for namespace, name, value in self._bindings:
            if namespace.get(name, _ABSENT) is not value:
                return True
        for cell, value in self._cells:
            if cell.cell_contents is not value:
                return True
        return any(array.tobytes() != content for array, content in self._arrays)

    def _add(self, *parts: object) -> None:
        self._hash.update(repr(parts).encode(errors="backslashreplace"))

    def _visit(self, thing: Any) -> None:
        kind = type(thing)
        if kind in _PLAIN:
            self._add(thing)
        elif isinstance(thing, np.generic | np.dtype):
            self._add(repr(thing), thing.tobytes() if isinstance(thing, np.generic) else None)
            self.single_precision |= kind is np.float32
        elif kind is tuple or (isinstance(thing, tuple) and hasattr(kind, "_fields")):
            self._add(kind.__name__, len(thing), getattr(kind, "_fields", ()))
            for member in thing:
                self._visit(member)
        elif id(thing) in self._seen:
            self._add("again", self._seen[id(thing)][0])
        else:
            self._seen[id(thing)] = len(self._seen), thing
            if not self._cover(thing):
                self.cacheable = False
                self.has_opaque_calls |= callable(thing)
                self._add("unknown", id(thing))
                self._search(thing)

    def _cover(self, thing: Any) -> bool:
        """Add a thing of a kind that the digest covers whole, or return False."""
        if isinstance(thing, np.ndarray):
            self.single_precision |= thing.dtype in (np.float32, np.complex64)
            if thing.dtype.hasobject or thing.nbytes > _FROZEN_BYTES:
                return False
            self._arrays.append((thing, thing.tobytes()))
            self._add(repr(thing.dtype), thing.shape, thing.strides)
            self._hash.update(self._arrays[-1][1])
        elif isinstance(thing, types.ModuleType):
            self._add(thing.__name__)
            self._holders.append((thing, set()))
            self.draws |= thing.__name__ in ("random", "numpy.random")
            plain = type(thing) is types.ModuleType and "__getattr__" not in vars(thing)
            return plain or is_understood(thing.__name__) or thing.__name__ == "evobridge"
        elif isinstance(thing, enum.Enum):
            self._add(thing.name)
            self._visit(type(thing))
        elif isinstance(thing, enum.EnumMeta):
            self._add(thing.__qualname__, issubclass(thing, int))
            members: Mapping[str, Any] = thing.__members__
            self.attributes += [(name, member.value) for name, member in members.items()]
            self._visit(tuple((name, member.value) for name, member in members.items()))
        elif isinstance(thing, Dispatcher):
            self._compiled(thing)
        elif isinstance(thing, type) and issubclass(thing, tuple) and hasattr(thing, "_fields"):
            self._visit((thing.__qualname__, thing._fields, tuple(getattr(thing, "_field_defaults", {}).items())))
        elif isinstance(thing, numba.types.Type):
            self._add(str(thing))
        else:
            return self._library_callable(thing)
        return True

    def _library_callable(self, thing: Any) -> bool:
        owner = getattr(thing, "__self__", None) if callable(thing) else None
        if is_ours(thing) and isinstance(thing, types.FunctionType):
            self._add(_our_digest(sys.modules[thing.__module__]), thing.__name__)
            return True
        if any(owner is each for each in _GLOBAL_GENERATORS):
            self.draws, home = True, type(owner).__module__
        elif isinstance(thing, np.ufunc) and vars(np).get(thing.__name__) is thing:
            home = "numpy"
        elif callable(thing) and (owner is None or isinstance(owner, types.ModuleType)):
            home = getattr(thing, "__module__", None) or ""
            if getattr(sys.modules.get(home), getattr(thing, "__name__", ""), None) is not thing:
                return False
        else:
            return False
        self._add(home, thing.__name__)
        return is_understood(home)

    def _compiled(self, dispatcher: Any) -> None:
        if (inner := getattr(dispatcher, "reach", None)) is not None:  # from `specialise`
            self._add(inner.digest, _options(dispatcher))
            self.cacheable &= inner.cacheable
            self.modules |= inner.modules
        elif is_ours(dispatcher.py_func):
            self._add(_our_digest(dispatcher))
        else:
            fixed = [] if dispatcher._can_compile else list(map(str, dispatcher.nopython_signatures))
            self._add(_options(dispatcher), fixed)
            self._function(dispatcher.py_func)
            self.helpers.append(dispatcher)

    def _function(self, function: types.FunctionType) -> None:
        self.modules.add(str(function.__module__))
        names = self._code(function.__code__)
        for name in sorted(names & function.__globals__.keys()):
            self._follow(function.__globals__, name)
        for cell in function.__closure__ or ():
            if cell != types.CellType():
                self._cells.append((cell, cell.cell_contents))
                self._visit(cell.cell_contents)
        self._visit((function.__defaults__, tuple((function.__kwdefaults__ or {}).items())))

    def _code(self, code: types.CodeType) -> set[str]:
        self._add(
            code.co_code, code.co_names, code.co_varnames, code.co_argcount, code.co_flags, code.co_exceptiontable
        )
        names = set(code.co_names)
        for constant in code.co_consts:
            if isinstance(constant, types.CodeType):
                names |= self._code(constant)
            else:
                self._add(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
                self._names.update(_words(constant))  # for getattr(settings, "WEIGHT")
        self._names |= names
        return names

    def _follow(self, namespace: Mapping[str, Any], name: str) -> None:
        value = namespace[name]
        if not (isinstance(value, types.ModuleType) and is_understood(value.__name__)):
            self._bindings.append((namespace, name, value))
        self._add(name)
        self._visit(value)

    def _search(self, thing: Any) -> None:
        """Look inside what numba cannot freeze, or what it reads in ways of its own."""
        if isinstance(thing, _GENERATORS):
            self.draws = True
            self.generators += [] if isinstance(thing, random.SystemRandom) else [thing]
        elif isinstance(thing, types.FunctionType):
            if is_users(sys.modules.get(thing.__module__)):
                self._function(thing)
        elif isinstance(thing, type):
            self._holders += [(each, set()) for each in thing.__mro__ if is_users(sys.modules.get(each.__module__))]
        else:
            if isinstance(thing, argparse.Namespace | types.SimpleNamespace) or is_users(
                sys.modules.get(type(thing).__module__)
            ):
                self._holders.append((thing, set()))
                self._visit(type(thing))
            for member in itertools.islice(_contents(thing), _MOST_ITEMS):
                self._visit(member)

    def _read_attributes(self, holder: Any, names: set[str]) -> None:
        namespace = getattr(holder, "__dict__", None)
        if namespace is None:
            namespace = {name: getattr(holder, name) for name in names if name in getattr(holder, "__slots__", ())}
        module = holder if isinstance(holder, types.ModuleType) else None
        understood = module is not None and is_understood(module.__name__)
        for name in sorted(names & namespace.keys()):
            value = namespace[name]
            if understood:  # its functions go by name, which the code has given already
                if type(value) in _PLAIN and not name.startswith("__"):
                    self._add(name, value)
                continue
            if is_users(module) and not isinstance(value, types.ModuleType) and not name.startswith("__"):
                self.attributes.append((name, value))
            self._follow(namespace, name)


def _contents(thing: Any) -> Iterator[object]:
    if isinstance(thing, dict):
        yield from thing.values()
    elif isinstance(thing, list | tuple):
        yield from thing
    elif isinstance(thing, functools.partial):
        yield from (thing.func, thing.args, thing.keywords)
    elif isinstance(thing, types.MethodType | types.BuiltinMethodType):
        yield from (getattr(thing, "__func__", None), thing.__self__)
    elif isinstance(thing, property):
        yield thing.fget
    elif isinstance(thing, staticmethod | classmethod):
        yield thing.__func__
    elif isinstance(namespace := getattr(thing, "__dict__", None), dict):  # a cached function, a ufunc of numba's
        yield from (namespace.get("__wrapped__"), getattr(namespace.get("_dispatcher"), "py_func", None))


def _words(constant: object) -> list[str]:
    return [constant] if isinstance(constant, str) and constant.isidentifier() else []


def _options(dispatcher: Any) -> str:
    return fingerprint(dispatcher.targetoptions, {name: str(kind) for name, kind in dispatcher.locals.items()})


@functools.cache
def _our_digest(thing: Any) -> str:
    """Of one of our kernels, or of the source of one of our modules, in which an overload may stand."""
    return fingerprint(inspect.getsource(thing) if isinstance(thing, types.ModuleType) else thing)
