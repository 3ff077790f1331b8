"""Turn a fitness function into one that scores a batch: compiled where numba can, plain Python where not."""

import contextlib
import math
import re
import types
import warnings
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError, notice
from evobridge.kernels.closures import opened
from evobridge.kernels.compiling import is_compiled, kernel, specialise
from evobridge.kernels.returns import Shape, arranged, put
from evobridge.kernels.standings import violation_of

Kernel = Callable[..., Any]

_NUMBERS = (float, np.integer)

# Bound by `specialise`.
fitness: Kernel
argument: Kernel
names: str


class NotCompilableError(Exception):
    """numba cannot compile this function; the message says why in a line."""


class Batch:
    """A fitness with its data. `restore` gives a candidate's natural form."""

    def __init__(
        self, function: Kernel, data: tuple[Any, ...], shape: Shape, sign: float, restore: Callable[[Array], Any]
    ) -> None:
        self.function, self.data, self.shape, self.sign, self.restore = function, data, shape, sign, restore
        self.width = len(shape.names)
        self.done = np.zeros(1, np.int64)
        """How many rows had their values when the last call raised."""
        self._is_first_call = shape.judged > shape.objectives

    def __call__(self, rows: Array, values: Floats, goal: float) -> int:
        """Fill a row of `values` for each, and stop after one that is feasible with a loss of at most `goal`."""
        raise NotImplementedError

    def numbers(self, returned: Any) -> list[float]:
        """What a Python function returned, as `width` numbers."""
        found = self.shape.members(returned)
        if self._is_first_call:
            self._warn_of_flags([type(each) is bool for each in found])
        return found

    def _warn_of_flags(self, are_flags: list[bool]) -> None:
        self._is_first_call, shape = False, self.shape
        if flags := [shape.names[at] for at in range(shape.objectives, shape.judged) if are_flags[at]]:
            notice(
                f"the fitness returns True or False for the constraint {', '.join(flags)}, and True counts as broken. "
                "Return a number that is 0 or less where it is met: for x <= 5, return x - 5."
            )

    def reaches(self, values: Floats, goal: float) -> bool:
        _, objectives, constraints, judged = self.shape
        return bool(self.sign * values[0] <= goal and not violation_of(values, objectives, constraints, judged))


class PlainBatch(Batch):
    def __call__(self, rows: Array, values: Floats, goal: float) -> int:
        function, restore, data = getattr(self.function, "py_func", self.function), self.restore, self.data
        at, firsts, watching, lone = 0, values[:, 0], not math.isnan(goal), self.width == 1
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
            found = self.shape.in_order(returned) if getattr(returned, "ndim", 2) == 2 else returned
            columns = found if isinstance(found, tuple) and (self.width > 1 or found is not returned) else ()
            found = np.asarray(np.column_stack(columns) if columns else found, float)
        except InputError:
            raise
        except (TypeError, ValueError):
            found, columns = np.empty(0), ()
        if found.shape not in (values.shape, (len(rows),) if self.width == 1 else None):
            wanted = "a number" if self.width == 1 else f"a row of {self.width} numbers"
            raise InputError(f"batch= must return {wanted} for each of its {len(rows)} rows, not {returned!r:.80}")
        if self._is_first_call and len(columns) == self.width:
            self._warn_of_flags([np.asarray(each).dtype == bool for each in columns])
        values[:] = found.reshape(values.shape)
        near = np.flatnonzero(self.sign * values[:, 0] <= goal).tolist()
        return next((at + 1 for at in near if self.reaches(values[at], goal)), len(rows))


def _score_rows(
    rows: Array, values: Floats, done: Ints, sign: float, goal: float, constraints: int, judged: int, data: Any
) -> int:
    """Returns how many it scored, or −1 − n if the fitness returned n values where it should not."""
    scratch = np.empty(rows.shape[1], rows.dtype)  # a fitness that writes to its argument must not change the candidate
    for row in range(len(rows)):
        done[0] = row
        for i in range(len(scratch)):
            scratch[i] = rows[row, i]
        count = put(values[row], 0, arranged(fitness(argument(scratch), *data), names))  # noqa: F821
        if count != values.shape[1]:
            return -1 - count
        if sign * values[row, 0] <= goal and violation_of(values[row], 1, constraints, judged) == 0:
            return row + 1
    return len(rows)


@kernel(forceinline=True)
def _unchanged(flat: Array) -> Array:
    return flat


class CompiledBatch(Batch):
    def compile(self, no_rows: Array, natural: Kernel | None) -> None:
        """Compile now, without calling the fitness. `natural`, if given, turns a flat candidate into its argument."""
        self._natural = natural
        if general := opened(self.function):
            with contextlib.suppress(NotCompilableError):  # it may need a constant, as the index of a tuple does
                return self._compile(no_rows, *general)
        return self._compile(no_rows, self.function, ())

    def _compile(self, no_rows: Array, function: Kernel, held: tuple[Any, ...]) -> None:
        natural, self._held = self._natural, held
        try:
            jitted: Any = _jit(function)
            given = specialise(natural) if natural else _unchanged
            self._bound = {"fitness": jitted, "argument": given, "names": self.shape.text}
            try:
                self._score_rows = self.loop(_score_rows, no_rows, np.empty((0, 1)), self.done, 1.0, 0.0, 0, 0)
            except numba.TypingError:
                # Compiled alone, the function gives an error that speaks of the user's code and not of ours.
                example = given(np.zeros(no_rows.shape[1], no_rows.dtype))
                jitted.compile(tuple(map(numba.typeof, (example, *self.arguments))))
                raise NotCompilableError("it does not always return numbers") from None
        except NotCompilableError:
            raise
        except Exception as error:  # numba raises many kinds, some of them Python's own
            raise NotCompilableError(_cause(error)) from error

    @property
    def arguments(self) -> tuple[Any, ...]:
        """What the compiled fitness takes after the candidate."""
        return self.data + self._held

    def loop(self, function: Kernel, *idle: Any) -> Any:
        """Compile a loop that uses the globals `fitness`, `argument` and `names`, by a call that does nothing.

        Its last parameter is `arguments`.
        """
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)  # such as "cannot cache"
            compiled = specialise(function, {"nogil": True}, **self._bound)
            compiled(*idle, self.arguments)
        return compiled

    def __call__(self, rows: Array, values: Floats, goal: float) -> int:
        _, _, constraints, judged = self.shape
        try:
            count: int = self._score_rows(rows, values, self.done, self.sign, goal, constraints, judged, self.arguments)
        except Exception as error:
            raise self.traced(error, rows[self.done[0]]) from None
        if count < 0:
            raise self.shape.wrong_count(-1 - count)
        return count

    def python(self, row: Array, data: tuple[Any, ...]) -> Any:
        """Call the Python original. A natural form has Python's own whole numbers, which do not wrap."""
        x = self.restore(row.copy()) if self._natural else row.copy()
        return getattr(self.function, "py_func", self.function)(x, *data)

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
