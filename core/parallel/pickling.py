"""Pack a problem or an algorithm for a worker that has none of the user's files. A parcel is never stored."""

import copy
import functools
import io
import pickle
import random
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np
from numba import cloudpickle as numbas_cloudpickle

from evobridge.errors import InputError
from evobridge.kernels.origins import is_ours, is_users

_CACHED_FUNCTION = type(functools.cache(len))
_now = threading.local()


class ByValue:
    """Holds a function so that plain `pickle` stores its code, and `copy` leaves it as it is."""

    def __init__(self, function: Any) -> None:
        self.function = function

    @classmethod
    def of(cls, function: Any) -> Any:
        return function if function is None or is_ours(function) or getattr(_now, "packing", False) else cls(function)

    @classmethod
    def unwrapped(cls, thing: Any) -> Any:
        return thing.function if isinstance(thing, cls) else thing

    def __reduce__(self) -> Any:
        return pickle.loads, (_dumps(self.function),)

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return copy.deepcopy(self.function, memo)


def pack(thing: object, name: str) -> bytes:
    """Pickle it with the code of the user's own modules inside."""
    try:
        with _by_value(_users_modules(len(sys.modules), id(next(reversed(sys.modules.values()))))):
            return _dumps(thing)
    except Exception:  # such a module holds a lock or an open file; a worker may still be able to import it
        try:
            return _dumps(thing)
        except Exception as error:
            raise InputError(f"{name} cannot be sent to a worker ({type(error).__name__}: {error})") from None


def _dumps(thing: object) -> bytes:
    content = io.BytesIO()
    before, _now.packing = getattr(_now, "packing", False), True
    try:
        _Pickler(content).dump(thing)
    finally:
        _now.packing = before
    return content.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        # `random.uniform` is a method of the global generator. A copy of that would be out of every seed's reach.
        if isinstance(thing, random.Random | np.random.RandomState):
            for draw in (_pythons_generator, _numpys_generator):
                if thing is draw():
                    return draw, ()
        # A function under `functools.cache` would go by its name alone.
        if type(thing) is _CACHED_FUNCTION and thing.__module__ in (
            "__main__",
            *cloudpickle.list_registry_pickle_by_value(),
        ):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _pythons_generator() -> Any:
    return random.uniform.__self__  # type: ignore[attr-defined]


def _numpys_generator() -> Any:
    return np.random.uniform.__self__  # type: ignore[attr-defined]


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


@functools.lru_cache(maxsize=1)
def _users_modules(modules_loaded: int, latest: int) -> list[ModuleType]:
    """Looking takes milliseconds, so it is done again only after an import."""
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and module.__name__ == name
        and name not in ("__main__", "__mp_main__")
        and (vars(module).get("__file__") or "").endswith(".py")
        and is_users(module)
    ]


@contextmanager
def _by_value(modules: list[ModuleType]) -> Iterator[None]:
    """numba pickles a compiled function with a copy of cloudpickle that has a register of its own."""
    picklers: tuple[Any, ...] = (cloudpickle, numbas_cloudpickle.cloudpickle)
    added = [
        (pickler, module)
        for pickler in picklers
        for module in modules
        if module.__name__ not in pickler.list_registry_pickle_by_value()
    ]
    for pickler, module in added:
        pickler.register_pickle_by_value(module)
    try:
        yield
    finally:
        for pickler, module in added:
            pickler.unregister_pickle_by_value(module)
