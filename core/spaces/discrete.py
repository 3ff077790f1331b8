"""Bits, whole numbers and categories."""

from typing import Any

import numpy as np

from evobridge.errors import require_whole
from evobridge.spaces.operators.kinds import INTEGERS
from evobridge.spaces.vector import Shape, Vector, When


class Bits(Vector):
    """`n` values, each 0 or 1.

    A mutation flips each bit with chance 1/n, and at least one. The crossover is two-point.

    Here and in `Integers`, `Categories` and `Reals`, `n` may be a shape, as in `Bits((5, 7))`. The fitness gets that
    shape, a mutation may swap two values of a row or column, and the crossover exchanges rows or columns.
    """

    kind = "bits"

    def __init__(self, n: Shape, *, when: When = None) -> None:
        super().__init__(n, 0, 1, when=when)

    def __repr__(self) -> str:
        return f"Bits({self._shape or self.size})"


class Integers(Vector):
    """`n` whole numbers from `low` to `high`, inclusive. Each bound is one number or `n` of them.

    A mutation moves a number by a step of log-uniform length. The crossover is two-point.
    """

    kind = "integers"
    code = INTEGERS


class Categories(Vector):
    """`n` choices among `k` unordered categories, numbered from 0. `k` is one number or `n` of them.

    A mutation picks any other category. The crossover is two-point.
    """

    kind = "categories"

    def __init__(self, n: Shape, k: Any, *, when: When = None) -> None:
        counts = [require_whole("the number of categories k", each, 1) for each in np.ravel(k).tolist()]
        super().__init__(n, 0, np.reshape(counts, np.shape(k)) - 1, when=when)

    def __repr__(self) -> str:
        k = self.high[0] + 1 if np.all(self.high == self.high[0]) else "[...]"
        return f"Categories({self._shape or self.size}, {k})"
