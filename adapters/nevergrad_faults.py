"""Work-arounds that hold for the length of a run, and leave nevergrad as it was afterwards."""

import contextlib
import math
import queue
import warnings
from collections.abc import Iterator, Mapping
from typing import Any
from unittest import mock

import cma
import numpy as np
from nevergrad.optimization import metamodel, recaster, recastlib
from scipy import optimize

_LEAST_GAIN = 1e-6
_IDLE_A_VARIABLE = 50  # evaluations with no gain


class _HandOver(queue.Queue[Any]):
    """Gives a loss to an optimiser's thread, and waits until that has its next question ready.

    Left to run on, the thread would race the main one for numpy's global generator, and a seed would not repeat.
    """

    def __init__(self, questions: Any) -> None:
        super().__init__()
        self._questions = questions

    def put(self, item: Any, block: bool = True, timeout: float | None = None) -> None:
        super().put(item, block, timeout)
        if item is not None:  # None tells the thread to stop
            with self._questions.not_empty:
                self._questions.not_empty.wait_for(lambda: self._questions.queue)


class Descents:
    """Stands in for scipy's `optimize` module, to see when a local search has converged.

    nevergrad's NelderMead, SQP and the like never end: they start again from their own best point.
    """

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.stalled, self._least = False, math.inf

    def minimize(self, function: Any, start: Any, **keywords: Any) -> Any:
        best, idle = math.inf, 0

        def watched(x: Any) -> Any:
            nonlocal best, idle
            loss = function(x)
            best, idle = (loss, 0) if loss < best else (best, idle + 1)
            # It is given a tolerance of 0, so a simplex that has shrunk to the last digit would go on for ever.
            self.stalled |= idle > _IDLE_A_VARIABLE * (len(start) + 1)
            return loss

        found = optimize.minimize(watched, start, **keywords)
        self.stalled = not found.fun < self._least - _LEAST_GAIN * abs(found.fun)
        self._least = min(self._least, found.fun)
        return found

    def __getattr__(self, name: str) -> Any:
        return getattr(optimize, name)


@contextlib.contextmanager
def tamed() -> Iterator[Descents]:
    """Make optimisers quiet and repeatable, keep MetaModel from crashing, and end the threads that they start."""
    stock_fmin, stock_thread = cma.fmin, recaster._MessagingThread
    threads: list[Any] = []

    def repeatable_fmin(*args: Any, options: Mapping[str, Any] | None = None, **keywords: Any) -> Any:
        # NaN makes cma leave numpy's seed alone. By default it seeds from the clock.
        return stock_fmin(*args, options={**(options or {}), "seed": math.nan}, **keywords)

    def thread_in_lockstep(*args: Any, **keywords: Any) -> Any:
        thread = stock_thread(*args, **keywords)
        thread.messages_tell = _HandOver(thread.messages_ask)
        threads[:] = [*(each for each in threads if each.is_alive()), thread]
        return thread

    with (
        mock.patch.object(cma, "fmin", repeatable_fmin),
        mock.patch.object(recaster, "_MessagingThread", thread_in_lockstep),
        mock.patch.object(recastlib, "scipyoptimize", Descents()) as descents,
        # numpy 2.4 refuses float(array([x])).
        mock.patch.object(metamodel, "float", lambda value: float(np.asarray(value).item()), create=True),
        warnings.catch_warnings(),
        np.errstate(all="ignore"),
    ):
        warnings.filterwarnings("ignore", module=r"(nevergrad|cma|scipy|sklearn|numpy|evobridge\.adapters)(\.|$)")
        try:
            yield descents
        finally:
            for thread in threads:
                while thread.is_alive():
                    thread.stop()
                    thread.join(0.01)
