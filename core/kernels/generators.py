"""The global generators: Python's, numpy's, and the two that numba keeps in their place for compiled code."""

import importlib
import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

_numba = importlib.import_module("numba._helperlib")  # the only way to save its generators


def _pointers() -> tuple[int, int]:
    return _numba.rnd_get_np_state_ptr(), _numba.rnd_get_py_state_ptr()


def numba_states() -> list[Any]:
    return [_numba.rnd_get_state(pointer) for pointer in _pointers()]


def python_states() -> tuple[Any, Any]:
    """`random`'s and numpy's, in a form that can be compared."""
    state = np.random.get_state()  # noqa: NPY002
    return random.getstate(), repr(state) if isinstance(state, dict) else (state[1].tobytes(), *state[2:])


def seed_numba(for_numpy: int, for_random: int) -> None:
    for pointer, seed in zip(_pointers(), (for_numpy, for_random), strict=True):
        _numba.rnd_seed(pointer, seed % 2**32)


def seed_all(seed: int, own: Sequence[Any] = (), python: bool = True) -> None:
    """Seed numba's generators, Python's and numpy's unless `python` is false, and a fitness's `own`."""
    seed_numba(seed + 1, seed + 2)
    if python:
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
    for at, generator in enumerate(own, 3):
        if isinstance(generator, np.random.Generator):
            generator.bit_generator.state = type(generator.bit_generator)([seed, at]).state
        else:
            generator.seed((seed + at) % 2**32)


@contextmanager
def python_generators_kept() -> Iterator[None]:
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002


@contextmanager
def seeded_globals(seed: int, own: Sequence[Any] = ()) -> Iterator[None]:
    """Seed the global generators and a fitness's `own`, and afterwards put back what the caller had."""
    in_numba, states = numba_states(), [_state(each) for each in own]
    with python_generators_kept():
        seed_all(seed, own)
        try:
            yield
        finally:
            for pointer, state in zip(_pointers(), in_numba, strict=True):
                _numba.rnd_set_state(pointer, state)
            for generator, state in zip(own, states, strict=True):
                _set_state(generator, state)


def _state(generator: Any) -> Any:
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    return generator.getstate() if isinstance(generator, random.Random) else generator.get_state(legacy=False)


def _set_state(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    else:
        (generator.setstate if isinstance(generator, random.Random) else generator.set_state)(state)
