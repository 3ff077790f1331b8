"""Compile with numba so that the machine code is kept on disk, and is never stale."""

import sys
import types
import weakref
from collections.abc import Callable
from typing import Any, TypeVar, cast, overload

import numba
from numba.core.dispatcher import Dispatcher

from evobridge.errors import InputError
from evobridge.kernels.fingerprint import fingerprint
from evobridge.kernels.origins import is_ours
from evobridge.kernels.reach import Reach

F = TypeVar("F", bound=Callable[..., Any])

_compiled: dict[str, Any] = {}
_refreshed = weakref.WeakKeyDictionary[Any, str]()

if numba.config.DISABLE_JIT:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but evobridge's own kernels work only when compiled. Unset it; "
        "to debug a fitness in plain Python, give its problem compile=False."
    )


@overload
def kernel(function: F, /) -> F: ...
@overload
def kernel(**options: Any) -> Callable[[F], F]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit`, cached on disk, for a module-level function that reads no changing global."""
    if function is None:
        return lambda later: kernel(later, **options)
    dispatcher = _jit(function, options)
    if is_ours(function):
        # numba pickles a function by value and without its cache, so every worker would compile it again.
        dispatcher.__reduce_ex__ = lambda protocol: function.__qualname__
    return dispatcher


def inlined(function: F) -> F:
    """A small kernel for a hot loop. It is free of numba's reference counts, so it must not allocate."""
    return kernel(forceinline=True, _nrt=False)(function)


def is_compiled(function: object) -> bool:
    return isinstance(function, Dispatcher)


def specialise(function: F, options: dict[str, Any] | None = None, **bound: Any) -> F:
    """Compile a copy of `function` in which the globals named in `bound` are those kernels or constants.

    numba freezes globals into machine code but checks only a source file's date, and cannot cache a function that
    takes kernels as arguments. The copy is named after a digest of all that it uses, which solves both.
    """
    scope = {**function.__globals__, **bound}
    copy = types.FunctionType(function.__code__, scope, function.__name__, function.__defaults__, function.__closure__)
    copy.__module__ = __name__
    reach = Reach(copy)
    for helper in reach.helpers:
        refresh(helper)
    digest = fingerprint(reach.digest, options, reach.modules)
    if digest not in _compiled:
        copy.__qualname__ = f"{function.__name__.strip('<>')}_{digest}"
        # On loading, numba imports the module of every kernel that is called, and a worker may not have the user's.
        _compiled[digest] = _jit(copy, options or {}, cache=reach.cacheable and reach.modules <= sys.modules.keys())
        _compiled[digest].reach = reach
    return cast(F, _compiled[digest])


def refresh(helper: Any) -> None:
    """Compile a user's own kernel again if it may hold old globals, which would pass into our cache under new ones."""
    reach = Reach(helper.py_func)
    if _refreshed.get(helper) != reach.digest and not reach.is_self_contained:
        helper.recompile()
    _refreshed[helper] = reach.digest


def _jit(function: Callable[..., Any], options: dict[str, Any], cache: bool = True) -> Any:
    try:
        return numba.njit(cache=cache, **options)(function)
    except RuntimeError:  # no source file, or no folder that can be written: compile in memory
        return numba.njit(**options)(function)
