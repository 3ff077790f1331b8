"""Seeds, and the draws that a user's `Moves` make."""

import numpy as np

from evobridge.kernels.generators import seeded_globals
from evobridge.kernels.streams import below, new_stream, unit

__all__ = ["below", "derive_seed", "draw_seed", "new_stream", "seeded_globals", "unit"]


def draw_seed(rng: np.random.Generator) -> int:
    """A seed that every framework takes: CMA-ES reads 0 as "use the clock", and refuses more than 32 bits."""
    return int(rng.integers(1, 2**32 - 1))


def derive_seed(seed: int, *position: int) -> int:
    """The seed of one part of a larger job. It depends on that part's position alone, so the job can grow."""
    return draw_seed(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=position)))
