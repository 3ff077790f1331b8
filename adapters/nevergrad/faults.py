"""Work-arounds for nevergrad's faults. Outside our runs it behaves as it always does, but for one crash."""

import contextlib
import contextvars
import functools
import math
import queue
from collections.abc import Iterator, Mapping
from types import SimpleNamespace
from typing import Any

import cma
import numpy as np
from nevergrad.optimization import metamodel, optimizerlib, recaster, recastlib
from scipy import optimize

from evobridge.adapters.patching import Patches

_SIMPLEX, _LEAST_SIMPLEX = 1.0, 1e-9  # in sigmas, of which a range has four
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
    """Sees when a run's local search has converged, and holds the threads of its optimisers.

    nevergrad's NelderMead, SQP and the like never end: they start again from their own best point.
    """

    def __init__(self) -> None:
        self.threads: list[Any] = []
        self.is_alone = False
        """Whether the optimiser is one local search, and no portfolio."""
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

        if self.is_alone and keywords.get("method") == "Nelder-Mead":
            # It starts at 0, where scipy's simplex is a 4,000th of a sigma wide, and so finds the nearest optimum.
            simplex = np.vstack([start, start + _SIMPLEX * np.eye(len(start))])
            keywords["options"] |= {"initial_simplex": simplex, "xatol": _LEAST_SIMPLEX, "fatol": math.inf}
        found = optimize.minimize(watched, start, **keywords)
        self.stalled = not found.fun < self._least - _LEAST_GAIN * abs(found.fun)
        self._least = min(self._least, found.fun)
        return found


def _repeatable_fmin(
    stock: Any, _: Descents, *args: Any, options: Mapping[str, Any] | None = None, **keywords: Any
) -> Any:
    # NaN makes cma leave numpy's seed alone. By default it seeds from the clock.
    return stock(*args, options={**(options or {}), "seed": math.nan}, **keywords)


def _thread_in_lockstep(stock: Any, descents: Descents, *args: Any, **keywords: Any) -> Any:
    thread = stock(*args, **keywords)
    thread.messages_tell = _HandOver(thread.messages_ask)
    thread.run = functools.partial(contextvars.copy_context().run, thread.run)  # it is part of this run
    descents.threads = [*(each for each in descents.threads if each.is_alive()), thread]
    return thread


class _OwnSettings:
    """In one variable, CMA turns its whole family's settings to `fcmaes`, which nevergrad does not install."""

    def __init__(self, settings: Any) -> None:
        vars(self).update(vars(settings))

    def __setattr__(self, name: str, value: Any) -> None:
        if name != "fcmaes":
            super().__setattr__(name, value)


def _cma_with_own_settings(stock: Any, _: Descents, optimizer: Any, *args: Any, **keywords: Any) -> None:
    stock(optimizer, *args, **keywords)
    optimizer._config = _OwnSettings(optimizer._config)


_patches = Patches[Descents](quiet=r"nevergrad|cma|scipy|sklearn|numpy|evobridge\.adapters")
_patches.install(cma, "fmin", _repeatable_fmin)
_patches.install(optimizerlib._CMA, "__init__", _cma_with_own_settings)
_patches.install(recaster, "_MessagingThread", _thread_in_lockstep)
recastlib.scipyoptimize = SimpleNamespace(**vars(optimize))
_patches.install(
    recastlib.scipyoptimize, "minimize", lambda _, descents, *args, **rest: descents.minimize(*args, **rest)
)
metamodel.float = lambda value: float(np.asarray(value).item())  # numpy 2.4 refuses float(array([x]))


@contextlib.contextmanager
def tamed() -> Iterator[Descents]:
    """Make optimisers quiet and repeatable, and end the threads that they start."""
    with _patches.during(descents := Descents()):
        try:
            yield descents
        finally:
            for thread in descents.threads:
                while thread.is_alive():
                    thread.stop()
                    thread.join(0.01)
