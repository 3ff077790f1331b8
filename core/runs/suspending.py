"""Suspend a framework's loop. It runs in a thread of its own, but only ever while its caller waits.

A thread, unlike a greenlet, can be resumed from any other, as a notebook or a web server may do.
"""

import random
import sys
import threading
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import numpy as np


class Abandoned(BaseException):
    """Raised through a suspended loop that nobody will resume."""


_turns = threading.Lock()  # all threads share the global generators


def _globals() -> tuple[Any, ...]:
    """numba's generators need no saving, as each thread has its own."""
    return random.getstate(), np.random.get_state(), warnings.filters, sys.stdout  # noqa: NPY002


def _swapped(wanted: tuple[Any, ...]) -> tuple[Any, ...]:
    found = _globals()
    random.setstate(wanted[0])
    if isinstance(wanted[1], dict) or not np.array_equal(found[1][1], wanted[1][1]) or found[1][2:] != wanted[1][2:]:
        np.random.set_state(wanted[1])  # noqa: NPY002 - it is slow
    warnings.filters, sys.stdout = wanted[2:]
    return found


def between_turns(action: Callable[[], object]) -> None:
    """For a finalizer, which may be called within another loop's turn, and so must not wait for that to end."""
    if _turns.locked():
        threading.Thread(target=action, daemon=True).start()
    else:
        action()


class Suspended:
    """`work()`, which may call `pause`. Each side has its own global generators and warning filters.

    `around()` is entered for each of the work's turns.
    """

    def __init__(self, work: Callable[[], Any], around: Callable[[], AbstractContextManager[Any]]) -> None:
        self._work, self._around = work, around
        self._go, self._paused = threading.Semaphore(0), threading.Semaphore(0)
        self._thread = threading.Thread(target=self._run, name="evobridge run", daemon=True)
        self._own: tuple[Any, ...] | None = None
        self._abandoned = self.has_ended = False
        self._error: BaseException | None = None
        self.outcome: Any = None

    def _run(self) -> None:
        try:
            self.outcome = self._work()
        except Abandoned:
            pass
        except BaseException as error:
            self._error = error
        self.has_ended = True
        self._paused.release()

    def pause(self) -> None:
        """In the work: let the caller go on, until it resumes."""
        if not self._abandoned:
            self._paused.release()
            self._go.acquire()
        if self._abandoned:
            raise Abandoned

    def resume(self) -> None:
        """Let the work go on until it pauses or ends. What it raised is raised here."""
        if self.has_ended:
            return
        with _turns, self._around():
            own = self._own or _globals()
            callers = _swapped((*own[:2], own[2] if self._own else own[2][:], sys.stdout))
            self._go.release() if self._own else self._thread.start()
            interruption = None
            while True:
                try:
                    self._paused.acquire()
                    break
                except KeyboardInterrupt as caught:  # the two must never run at once
                    interruption = caught
            self._own = _swapped(callers)
        if self.has_ended:
            self._thread.join()
        error, self._error = self._error or interruption, None
        if error is not None:
            raise error

    def abandon(self) -> None:
        self._abandoned = True
        if self._own and threading.current_thread() is not self._thread:
            self.resume()
