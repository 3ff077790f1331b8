"""Turn a fitness function into one that scores a batch: compiled where numba can, plain Python where not."""

import re
import types
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.errors import InputError
from evobridge.kernels.compiling import is_compiled, specialise

Kernel = Callable[..., Any]
Batch = Callable[[Array, Floats, float, float], int]
"""`batch(rows, values, sign, goal)` fills `values`, stops after one with `sign * value <= goal`; returns how many."""

fitness: Kernel  # bound by `specialise`


class NotCompilableError(Exception):
    """numba cannot compile this function; the message says why in a line."""


def _score_rows(rows: Array, values: Floats, sign: float, goal: float, data: tuple[Any, ...]) -> int:
    scratch = np.empty(rows.shape[1], rows.dtype)  # a fitness that writes to its argument must not change the candidate
    for row in range(len(rows)):
        for i in range(len(scratch)):
            scratch[i] = rows[row, i]
        values[row] = fitness(scratch, *data)  # noqa: F821
        if sign * values[row] <= goal:
            return row + 1
    return len(rows)


def jit(function: Kernel) -> Kernel:
    """A user's function as a kernel that checks its indices. One that is compiled already keeps its own settings."""
    if is_compiled(function):
        return function
    if not isinstance(function, types.FunctionType):
        raise NotCompilableError(f"it is a {type(function).__name__}, not a function")
    return specialise(function, {"boundscheck": True})


def compiled_batch(function: Kernel, data: tuple[Any, ...], no_rows: Array) -> Batch:
    """Compile now, without calling the fitness. `no_rows` is an empty batch of the right type."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)  # such as "cannot cache", for a large global array
            jitted = jit(function)
            score_rows = specialise(_score_rows, fitness=jitted)
            try:
                score_rows(no_rows, np.empty(0), 1.0, np.nan, data)
            except numba.TypingError:
                # Compiled alone, the function gives an error that speaks of the user's code and not of ours.
                jitted.compile((numba.typeof(np.empty(0, no_rows.dtype)), *map(numba.typeof, data)))  # type: ignore[attr-defined]
                raise NotCompilableError("it does not always return one number") from None
    except NotCompilableError:
        raise
    except Exception as error:  # numba raises many kinds, some of them Python's own
        raise NotCompilableError(_cause(error)) from error

    def batch(rows: Array, values: Floats, sign: float, goal: float) -> int:
        try:
            return score_rows(rows, values, sign, goal, data)
        except Exception as error:
            failure = error
        # Machine code leaves no traceback, so let the Python original fail on the same candidates.
        try:
            with np.errstate(divide="raise", invalid="raise" if isinstance(failure, ZeroDivisionError) else None):
                plain_batch(getattr(function, "py_func", function), data, np.copy)(rows, values, sign, goal)
        except FloatingPointError as error:  # numba raises for a division by zero, where numpy only warns
            raise failure.with_traceback(error.__traceback__) from None
        raise failure

    return batch


def plain_batch(function: Kernel, data: tuple[Any, ...], restore: Callable[[Array], Any]) -> Batch:
    def batch(rows: Array, values: Floats, sign: float, goal: float) -> int:
        for at, row in enumerate(rows):
            values[at] = value = _number(function(restore(row.copy()), *data))
            if sign * value <= goal:
                return at + 1
        return len(rows)

    return batch


def whole_batch(function: Kernel, data: tuple[Any, ...]) -> Batch:
    """For a problem's own batch form, `function(rows, *data)`."""

    def batch(rows: Array, values: Floats, sign: float, goal: float) -> int:
        values[:] = function(rows, *data)
        reached = np.flatnonzero(sign * values <= goal)
        return int(reached[0]) + 1 if len(reached) else len(rows)

    return batch


def _number(value: Any) -> float:
    if isinstance(value, tuple | list | np.ndarray) and np.size(value) == 1:  # as a DEAP fitness returns it
        value = np.ravel(value)[0]
    if isinstance(value, np.ndarray) or not hasattr(value, "__float__"):
        raise InputError(f"a fitness must return one number, but this one returned {value!r:.80}")
    return float(value)


def _cause(error: Exception) -> str:
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip() and not line.startswith("Failed in")]
    cause = lines[0].rstrip(":.") if lines else type(error).__name__
    if match := re.match(r"Untyped global name '(\w+)'.*<class 'function'>", cause):
        cause = f"it calls {match[1]}, which is not compiled (put @numba.njit on it)"
    elif "yield in a closure" in cause:
        cause = "it has a generator expression (a list in [brackets] compiles)"
    place = re.search(r'File "[^"]*", (line \d+)', text)
    return f"{cause:.200}" + (f", {place[1]}" if place else "")
