"""Changes to a library that only our runs see. Several runs may be open at once, and end in any order."""

import contextlib
import functools
import re
import warnings
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, Generic, TypeVar

import numpy as np

T = TypeVar("T")


class Patches(Generic[T]):
    """Each is installed for good, and calls the library's own code unless this thread is inside `during`.

    `quiet` is a pattern for the modules whose warnings are ignored while any run is open.
    """

    def __init__(self, quiet: str) -> None:
        self._state: ContextVar[T | None] = ContextVar("state", default=None)
        self._filter = ("ignore", None, Warning, re.compile(rf"({quiet})(\.|$)"), 0)

    @property
    def state(self) -> T | None:
        return self._state.get()

    def install(self, owner: object, name: str, replacement: Callable[..., Any]) -> None:
        """`replacement` gets the library's own function and the run's state, and then the call's arguments."""
        stock = getattr(owner, name)

        @functools.wraps(stock, updated=())
        def patched(*args: Any, **keywords: Any) -> Any:
            state = self.state
            return stock(*args, **keywords) if state is None else replacement(stock, state, *args, **keywords)

        setattr(owner, name, patched)

    @contextlib.contextmanager
    def during(self, state: T) -> Iterator[None]:
        # `catch_warnings` would put back a list from before another run began.
        filters: Any = warnings.filters
        filters.insert(0, self._filter)
        token = self._state.set(state)
        try:
            with np.errstate(all="ignore"):
                yield
        finally:
            self._state.reset(token)
            with contextlib.suppress(ValueError):  # the caller has reset the filters
                filters.remove(self._filter)
