"""A problem's `repair`: a function that mends a candidate before it is scored."""

import contextlib
import inspect
import warnings
from typing import Any

import numpy as np

from evobridge.arrays import Array
from evobridge.errors import InputError
from evobridge.kernels.batches import Kernel
from evobridge.kernels.compiling import is_compiled, specialise
from evobridge.kernels.generators import seeded_globals
from evobridge.kernels.reach import Reach
from evobridge.parallel.pickling import ByValue
from evobridge.spaces import Space

_SAMPLES = 8

# Bound by `specialise`.
repair: Kernel


def _mend_rows(rows: Array, mended: Array, data: tuple[Any, ...]) -> None:
    for row in range(len(rows)):
        x = repair(rows[row].copy(), *data)  # noqa: F821
        if len(x) != rows.shape[1]:
            raise IndexError
        for i in range(len(x)):
            mended[row, i] = x[i]


class Mending:
    """Mends flat candidates. `repair` gets the natural form, and the problem's data if it has parameters for it."""

    def __init__(self, repair: Kernel, space: Space, data: tuple[Any, ...], compile: bool) -> None:
        if not callable(repair):
            raise InputError(f"repair must be a function that returns the mended candidate, not {repair!r:.60}")
        self.repair, self._space, self._compile = repair, space, compile
        self._data = data if _takes(repair, 1 + len(data)) and not _takes(repair, 1) else ()
        self._loop: Any = None
        self._reach: Reach | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "repair": ByValue.of(self.repair), "_loop": None, "_reach": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, repair=ByValue.unwrapped(state["repair"]))

    def __call__(self, rows: Array) -> Array:
        self.prepare()
        if self._loop is not None:
            mended = np.empty(rows.shape)
            with contextlib.suppress(Exception):  # Python fails too, with a traceback
                self._loop(np.ascontiguousarray(rows), mended, self._data)
                return self._space.check_many(mended)
        return self._in_python(rows)

    def _in_python(self, rows: Array) -> Array:
        function, space, mended = getattr(self.repair, "py_func", self.repair), self._space, []
        for row in rows:
            returned = function(x := space.restore(row.copy()), *self._data)
            mended.append(x if returned is None else returned)  # it may have worked in place
        try:
            return space.check_many(mended)
        except InputError as error:
            raise InputError(f"repair must return a candidate of the space: {error}") from None

    def prepare(self) -> None:
        """Compile it where candidates are plain vectors, numba can, and the two agree. Otherwise it stays Python."""
        if not self._compile or (self._reach is not None and not self._reach.changed()):
            return
        self._loop, self._reach, space = None, Reach(self.repair), self._space
        with contextlib.suppress(Exception), warnings.catch_warnings(), seeded_globals(1):
            warnings.simplefilter("ignore")
            rows = space.sample_rows(_SAMPLES, np.random.default_rng(0))
            if isinstance(x := space.restore(rows[0]), np.ndarray) and np.array_equal(x, rows[0]):
                checked = {"boundscheck": True, "error_model": "numpy"}
                jitted = self.repair if is_compiled(self.repair) else specialise(self.repair, checked)
                loop, mended = specialise(_mend_rows, repair=jitted), np.empty(rows.shape)
                loop(rows, mended, self._data)
                if self._reach.draws or np.allclose(space.check_many(mended), self._in_python(rows), 1e-9, 0):
                    self._loop = loop


def _takes(function: Kernel, count: int) -> bool:
    try:
        inspect.signature(getattr(function, "py_func", function)).bind(*range(count))
    except (TypeError, ValueError):
        return False
    return True
