"""Seeds, the global generators that frameworks use, and the draws that a user's `Moves` make."""

import importlib
import random
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from evobridge.kernels.streams import below, new_stream, unit

__all__ = ["below", "new_stream", "unit"]

numba_random = importlib.import_module("numba._helperlib")  # the only way to save its generators


def draw_seed(rng: np.random.Generator) -> int:
    """A seed that every framework takes: CMA-ES reads 0 as "use the clock", and refuses more than 32 bits."""
    return int(rng.integers(1, 2**32 - 1))


def derive_seed(seed: int, *position: int) -> int:
    """The seed of one part of a larger job. It depends on that part's position alone, so the job can grow."""
    return draw_seed(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=position)))


@contextmanager
def seeded_globals(seed: int) -> Iterator[None]:
    """Seed Python's, numpy's and numba's global generators, and afterwards put back what the caller had."""
    in_numba = (numba_random.rnd_get_np_state_ptr(), numba_random.rnd_get_py_state_ptr())
    numba_states = [numba_random.rnd_get_state(pointer) for pointer in in_numba]
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    for offset, pointer in enumerate(in_numba, 1):
        numba_random.rnd_seed(pointer, (seed + offset) % 2**32)
    try:
        yield
    finally:
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
        for pointer, state in zip(in_numba, numba_states, strict=True):
            numba_random.rnd_set_state(pointer, state)
