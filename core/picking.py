"""Choose one point of a front. Each function takes losses, a row a point, and returns a place."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from evobridge.arrays import Floats
from evobridge.errors import InputError, require_number, unknown
from evobridge.fronts import compromise, scaled

_BULGE = 0.02  # of the ranges: a front that bends less has no knee


def knee(losses: Floats) -> int:
    """The point that bulges furthest out of the plane through the front's ends; without one, the compromise."""
    sums = scaled(losses).sum(axis=1)
    return int(sums.argmin()) if sums.min() < sums[losses.argmin(axis=0)].min() - _BULGE else compromise(losses)


def by_weights(losses: Floats, weights: Any, names: Sequence[str]) -> int:
    """The least weighted sum of the scaled objectives. An objective that a dict leaves out has the weight 0."""
    if isinstance(weights, Mapping) or hasattr(weights, "keys"):
        for name in dict(weights):
            if name not in names:
                raise unknown("objective", str(name), names)
        weights = [weights.get(name, 0) for name in names]
    if np.shape(weights) != (len(names),):
        raise InputError(f"weights must have a number for each of {', '.join(names)}, not {weights!r:.60}")
    numbers = np.array(
        [require_number(f"the weight of {name}", each) for name, each in zip(names, weights, strict=True)]
    )
    if not numbers.any():
        raise InputError("at least one weight must be above 0")
    return int(np.argmin(scaled(losses) @ (numbers / numbers.max() + 1e-9)))
