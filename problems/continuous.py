"""Real-valued benchmarks, shifted so that an optimiser that starts at the centre gains nothing."""

import math

import numpy as np

from evobridge.arrays import Floats
from evobridge.definition import Problem
from evobridge.errors import require_whole
from evobridge.kernels.batches import Kernel
from evobridge.kernels.compiling import kernel
from evobridge.spaces import Reals

_BOUND = 5.12
_SHIFT = 4.0
_TOLERANCE = 1e-8  # COCO's final target


@kernel
def squared_distance(x: Floats, centre: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        total += (x[i] - centre[i]) ** 2
    return total


@kernel
def rastrigin_value(x: Floats, centre: Floats) -> float:
    total = 0.0
    for i in range(len(x)):
        z = x[i] - centre[i]
        total += z * z + 10 * (1 - math.cos(2 * math.pi * z))
    return total


def _shifted(name: str, function: Kernel, n: int, seed: int) -> Problem:
    space = Reals(n, -_BOUND, _BOUND)
    centre = np.random.default_rng([require_whole("seed", seed), n]).uniform(-_SHIFT, _SHIFT, n)
    return Problem(space, function, data=(centre,), optimum=0.0, tolerance=_TOLERANCE, name=name)


def sphere(n: int = 10, seed: int = 0) -> Problem:
    """Minimise the squared distance to a point drawn from the seed."""
    return _shifted("sphere", squared_distance, n, seed)


def rastrigin(n: int = 10, seed: int = 0) -> Problem:
    """Minimise Rastrigin's function, with its optimum at a point drawn from the seed."""
    return _shifted("rastrigin", rastrigin_value, n, seed)
