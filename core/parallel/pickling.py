"""Pack a problem or an algorithm for a worker that has none of the user's files. A parcel is never stored."""

import functools
import io
import site
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
from numba import cloudpickle as numbas_cloudpickle

from evobridge.errors import InputError

_CACHED_FUNCTION = type(functools.cache(len))


def pack(thing: object, name: str) -> bytes:
    """Pickle it with the code of the user's own modules inside."""
    try:
        with _by_value(_users_modules()):
            return _dumps(thing)
    except Exception:  # such a module holds a lock or an open file; a worker may still be able to import it
        try:
            return _dumps(thing)
        except Exception as error:
            raise InputError(f"{name} cannot be sent to a worker ({type(error).__name__}: {error})") from None


def _dumps(thing: object) -> bytes:
    content = io.BytesIO()
    _Pickler(content).dump(thing)
    return content.getvalue()


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    def reducer_override(self, thing: Any) -> Any:
        # A function under `functools.cache` would go by its name alone.
        if type(thing) is _CACHED_FUNCTION and thing.__module__ in (
            "__main__",
            *cloudpickle.list_registry_pickle_by_value(),
        ):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _users_modules() -> list[ModuleType]:
    """Those that are neither Python's, nor installed, nor ours."""
    homes = (sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages())
    found = []
    for name, module in list(sys.modules.items()):
        if type(module) is not ModuleType or name.partition(".")[0] in ("evobridge", "__main__", "__mp_main__"):
            continue
        file = vars(module).get("__file__") or ""
        if file.endswith(".py") and not file.startswith(homes) and module.__name__ == name:
            found += [] if {"site-packages", "dist-packages"} & set(Path(file).parts) else [module]
    return found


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
