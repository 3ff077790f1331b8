"""Compare a compiled fitness with its Python original.

numba is not Python: 2 ** -k is 0 for whole numbers, and large ones wrap. The comparison is on copies of the data, with
the generators put back and printing silenced, so that the user cannot tell that it was made.
"""

import contextlib
import copy
import io
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numba import typed

from evobridge.arrays import Array, Floats
from evobridge.kernels.batches import CompiledBatch
from evobridge.kernels.generators import numba_states, python_states
from evobridge.kernels.origins import is_understood

_LINES = 1_000_000  # of Python for one comparison, about 0.2 s. A count, since the clock would not repeat.


class _TooLong(BaseException):
    pass


class Comparison:
    """Keeps what it has learnt of one fitness: the size of its values, and whether Python is too slow for it."""

    def __init__(self, single_precision: bool) -> None:
        self.too_slow = False
        self._rounding = 1e-4 if single_precision else 1e-9
        self._scale: Any = 0.0

    def difference(self, batch: CompiledBatch, rows: Array) -> str | None:
        """How the two differ on these flat candidates, if they do. The caller puts the generators back."""
        pairs: list[tuple[Floats, Floats]] = []
        lines = [0 if self.too_slow else _LINES]
        for row in rows:
            try:
                pairs += _both(batch, row, lines)
            except _TooLong:
                self.too_slow = not pairs
                break
            except Exception as error:  # a run that meets this candidate reports it
                if "negative integer powers" in str(error):
                    return f"compiled it takes a whole number to a negative power for 0, which numpy refuses ({error})"
        if pairs:  # near an optimum of 0, rounding is that of the terms which cancel
            sizes = np.abs([plain for _, plain in pairs])
            self._scale = np.maximum(self._scale, np.median(np.where(np.isfinite(sizes), sizes, 0), axis=0))
        for compiled, plain in pairs:
            close = np.isclose(compiled, plain, self._rounding, 1e-4 * self._rounding * self._scale, equal_nan=True)
            if not close.all():
                at = np.argmin(close)
                return f"compiled it gives {compiled[at]:.12g} where Python gives {plain[at]:.12g}"
        return None


def _both(batch: CompiledBatch, row: Array, lines: list[int]) -> list[tuple[Floats, Floats]]:
    """The compiled and the plain values, unless the fitness draws random numbers, which the two do differently."""
    if lines[0] <= 0:
        raise _TooLong
    twin, compiled = copy.copy(batch), np.empty((1, batch.width))
    twin.data, data = copied(batch.data), copied(batch.data)
    before = numba_states(), python_states()  # numba's alone would miss a normal draw that it had in hand
    with unnoticed():
        with _at_most(lines):  # Python goes first, as only it can be stopped
            plain = np.array(batch.numbers(batch.python(row, data)), float)
        twin(row[None], compiled, np.nan)
    return [(compiled[0], plain)] if (numba_states(), python_states()) == before else []


def copied(thing: Any) -> Any:
    """A deep copy that numba types alike: `deepcopy` would share a typed list's items, and make a view contiguous."""
    if isinstance(thing, tuple):
        members = map(copied, thing)
        return thing._make(members) if hasattr(thing, "_make") else tuple(members)
    if isinstance(thing, np.ndarray):
        if not thing.flags.writeable:
            return thing
        return thing.copy("K") if thing.flags.forc else np.stack([thing, thing], axis=-1)[..., 0]
    if isinstance(thing, typed.List | typed.Dict):
        twin = thing.copy()
        for key in range(len(thing)) if isinstance(thing, typed.List) else list(thing):
            twin[key] = copied(thing[key])
        return twin
    return copy.deepcopy(thing)


@contextlib.contextmanager
def unnoticed() -> Iterator[None]:
    with warnings.catch_warnings(), np.errstate(all="ignore"), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        yield


@contextlib.contextmanager
def _at_most(lines: list[int]) -> Iterator[None]:
    """Raise _TooLong once Python has run this many lines. Those of numba compiling a helper do not count."""

    def count(frame: Any, event: str, argument: Any) -> Any:
        lines[0] -= 1
        if lines[0] < 0:
            raise _TooLong
        return count

    def enter(frame: Any, event: str, argument: Any) -> Any:
        if frame.f_code is CompiledBatch.python.__code__:
            return count
        called_by_user = frame.f_back is not None and frame.f_back.f_trace is count
        return count if called_by_user and not is_understood(frame.f_globals.get("__name__")) else None

    before = sys.gettrace()
    sys.settrace(enter)
    try:
        yield
    finally:
        sys.settrace(before)
