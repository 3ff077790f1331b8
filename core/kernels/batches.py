"""Turn a fitness function into one that scores a batch: compiled where numba can, plain Python where not."""

import math
import re
import types
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError
from evobridge.kernels.compiling import is_compiled, kernel, specialise
from evobridge.kernels.standings import violation_of

Kernel = Callable[..., Any]

_NUMBERS = (float, np.integer)

# Bound by `specialise`.
fitness: Kernel
argument: Kernel


class NotCompilableError(Exception):
    """numba cannot compile this function; the message says why in a line."""


class Batch:
    """A fitness with its data. It returns `width` values: `objectives`, then `constraints`, then equalities."""

    def __init__(self, function: Kernel, data: tuple[Any, ...], shape: tuple[int, int, int], sign: float) -> None:
        self.function, self.data, self.sign = function, data, sign
        self.objectives, self.constraints, self.width = shape
        self.done = np.zeros(1, np.int64)
        """How many rows had their values when the last call raised."""

    def __call__(self, rows: Array, values: Floats, goal: float) -> int:
        """Fill a row of `values` for each, and stop after one that is feasible with a loss of at most `goal`."""
        raise NotImplementedError

    def wrong_count(self, returned: object) -> InputError:
        if self.width == 1:
            hint = "; for several, give the problem objectives= or constraints=" * isinstance(returned, int)
            return InputError(f"a fitness must return one number, but this one returned {returned}{hint}")
        counts = self.objectives, self.constraints, self.width - self.objectives - self.constraints
        kinds = zip(counts, ("objectives", "constraints", "equalities"), strict=True)
        parts = ", ".join(f"{kind}: {count}" for count, kind in kinds if count)
        return InputError(f"this fitness must return {self.width} numbers ({parts}), but it returned {returned}")

    def numbers(self, returned: Any) -> list[float]:
        """What a Python function returned, which may nest tuples and arrays, as `width` numbers."""
        try:
            found = _flattened(returned)
        except TypeError:
            raise self.wrong_count(f"{returned!r:.80}") from None
        if len(found) != self.width:
            raise self.wrong_count(len(found))
        return found

    def reaches(self, values: Floats, goal: float) -> bool:
        return bool(self.sign * values[0] <= goal and not violation_of(values, self.objectives, self.constraints))


def _flattened(returned: Any) -> list[float]:
    if hasattr(returned, "tolist"):
        returned = returned.tolist()
    if isinstance(returned, tuple | list):
        return [number for each in returned for number in ([each] if type(each) is float else _flattened(each))]
    if not hasattr(returned, "__float__"):
        raise TypeError
    try:
        return [float(returned)]
    except OverflowError:  # a whole number past 1e308
        return [np.inf if returned > 0 else -np.inf]


class PlainBatch(Batch):
    """`restore` gives the function its argument."""

    def __init__(self, *terms: Any, restore: Callable[[Array], Any]) -> None:
        super().__init__(*terms)
        self._original, self._restore = getattr(self.function, "py_func", self.function), restore

    def __call__(self, rows: Array, values: Floats, goal: float) -> int:
        function, restore, data, lone = self._original, self._restore, self.data, self.width == 1
        at, firsts, watching = 0, values[:, 0], not math.isnan(goal)
        try:
            for at, row in enumerate(rows):
                first = function(restore(row.copy()), *data)
                if lone and isinstance(first, _NUMBERS):
                    firsts[at] = first
                else:
                    values[at] = (first, *_) = self.numbers(first)
                if watching and self.sign * first <= goal and self.reaches(values[at], goal):
                    return at + 1
        finally:
            self.done[0] = at
        return len(rows)


class WholeBatch(Batch):
    """For a problem's own batch form, `function(rows, *data)`."""

    def __call__(self, rows: Array, values: Floats, goal: float) -> int:
        returned = self.function(rows.copy(), *self.data)  # a copy, so that it cannot change the candidates
        try:
            # A tuple holds a column for each value, as a fitness of one candidate returns a number for each.
            found = np.column_stack(returned) if isinstance(returned, tuple) and self.width > 1 else returned
            found = np.asarray(found, float)
        except (TypeError, ValueError):
            found = np.empty(0)
        if found.shape not in (values.shape, (len(rows),) if self.width == 1 else None):
            wanted = "a number" if self.width == 1 else f"a row of {self.width} numbers"
            raise InputError(f"batch= must return {wanted} for each of its {len(rows)} rows, not {returned!r:.80}")
        values[:] = found.reshape(values.shape)
        near = np.flatnonzero(self.sign * values[:, 0] <= goal).tolist()
        return next((at + 1 for at in near if self.reaches(values[at], goal)), len(rows))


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


def _score_rows(
    rows: Array, values: Floats, done: Ints, sign: float, goal: float, constraints: int, data: tuple[Any, ...]
) -> int:
    """Returns how many it scored, or −1 − n if the fitness returned n values where it should not."""
    scratch = np.empty(rows.shape[1], rows.dtype)  # a fitness that writes to its argument must not change the candidate
    for row in range(len(rows)):
        done[0] = row
        for i in range(len(scratch)):
            scratch[i] = rows[row, i]
        count = put(values[row], 0, fitness(argument(scratch), *data))  # noqa: F821
        if count != values.shape[1]:
            return -1 - count
        if sign * values[row, 0] <= goal and violation_of(values[row], 1, constraints) == 0:
            return row + 1
    return len(rows)


@kernel(forceinline=True)
def _unchanged(flat: Array) -> Array:
    return flat


class CompiledBatch(Batch):
    def compile(self, no_rows: Array, natural: Kernel | None) -> None:
        """Compile now, without calling the fitness. `natural`, if given, turns a flat candidate into its argument."""
        self.natural: Kernel = natural or np.copy
        try:
            jitted: Any = _jit(self.function)
            self._bound = {"fitness": jitted, "argument": specialise(natural) if natural else _unchanged}
            try:
                self._score_rows = self.loop(_score_rows, no_rows, np.empty((0, 1)), self.done, 1.0, 0.0, 0)
            except numba.TypingError:
                # Compiled alone, the function gives an error that speaks of the user's code and not of ours.
                example = self.natural(np.zeros(no_rows.shape[1], no_rows.dtype))
                jitted.compile(tuple(map(numba.typeof, (example, *self.data))))
                raise NotCompilableError("it does not always return numbers") from None
        except NotCompilableError:
            raise
        except Exception as error:  # numba raises many kinds, some of them Python's own
            raise NotCompilableError(_cause(error)) from error

    def loop(self, function: Kernel, *idle: Any) -> Any:
        """Compile a loop that calls the globals `fitness` and `argument`, by a call that does nothing.

        Its last parameter is the data.
        """
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)  # such as "cannot cache"
            compiled = specialise(function, **self._bound)
            compiled(*idle, self.data)
        return compiled

    def __call__(self, rows: Array, values: Floats, goal: float) -> int:
        try:
            count: int = self._score_rows(rows, values, self.done, self.sign, goal, self.constraints, self.data)
        except Exception as error:
            raise self.traced(error, rows[self.done[0]]) from None
        if count < 0:
            raise self.wrong_count(-1 - count)
        return count

    def python(self, row: Array, data: tuple[Any, ...]) -> Any:
        """Call the Python original, with what the kernel gets."""
        return getattr(self.function, "py_func", self.function)(self.natural(row.copy()), *data)

    def traced(self, failure: Exception, row: Array) -> Exception:
        """Machine code leaves no traceback, so let the Python original fail on the same candidate."""
        try:
            with np.errstate(divide="raise", invalid="raise" if isinstance(failure, ZeroDivisionError) else None):
                self.python(row, self.data)
        except FloatingPointError as error:  # a user's own njit raises for a division by zero, where numpy only warns
            return failure.with_traceback(error.__traceback__)
        except Exception as error:
            return error
        return failure


def _jit(function: Kernel) -> Kernel:
    """A user's function as a kernel that checks its indices. One that is compiled already keeps its own settings."""
    if is_compiled(function):
        return function
    if not isinstance(function, types.FunctionType):
        raise NotCompilableError(f"it is a {type(function).__name__}, not a function")
    return specialise(function, {"boundscheck": True, "error_model": "numpy"})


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
