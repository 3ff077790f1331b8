"""The exact mean and variance of the value at each Hamming distance from a solution.

Flipping r random bits multiplies a Walsh term of order d by κ_r(d) on average, a normalised Krawtchouk polynomial. So
the mean needs f's components by order, and the variance needs those of f². With a_S the value of term S, they are the
coefficients of Σ_{S,T} a_S a_T z^|S △ T|, which equals Σ_U (1 − z²)^|U| (Σ_{S ⊇ U} a_S z^(|S| − |U|))². The second form
takes time linear in the number of terms, where the first takes its square.
"""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Floats, Ints
from evobridge.errors import require_whole
from evobridge.problems.kbounded.walsh import Walsh, merge_terms


class Robustness(NamedTuple):
    """Over all the candidates that differ from a solution in exactly `distance` bits."""

    distance: Ints
    mean: Floats
    variance: Floats


def robustness(walsh: Walsh, x: Any, distances: Iterable[int]) -> Robustness:
    n = walsh.space.size
    radii = [require_whole("a distance", each, 0, n) for each in distances]
    terms = walsh.terms_at(x)
    # Fractions from here on: the variance is a small difference of large numbers.
    first = [Fraction(0), *(Fraction(each.sum()) for each in terms[1:])]
    second = _overlaps(walsh.sets, terms)
    for i, a in enumerate(first):
        for j, b in enumerate(first):
            second[i + j] += a * b
    means, variances = [], []
    for radius in radii:
        shrinkage = _krawtchouk(n, radius, min(n, 2 * walsh.order))
        mean, square = (sum(a * b for a, b in zip(each, shrinkage, strict=False)) for each in (first, second))
        means.append(walsh.mean + float(mean))
        variances.append(max(0.0, float(square - mean * mean)) if 0 < radius < n else 0.0)
    return Robustness(np.array(radii, np.int64), np.array(means), np.array(variances))


def _overlaps(sets: list[Ints], terms: list[Floats]) -> list[Fraction]:
    """The coefficients of the sum over every U but the empty one."""
    top = len(sets) - 1
    total = [Fraction(0)] * (2 * top + 1)
    shared, above = sets[top], terms[top][:, None]  # above[U, i] adds up the terms that have i variables besides U
    for size in range(top, 0, -1):
        for (i, j), product in np.ndenumerate(np.einsum("ui,uj->ij", above, above)):
            for t in range(size + 1):
                total[i + j + 2 * t] += (-1) ** t * math.comb(size, t) * Fraction(product)
        # A term with i variables besides U is reached from i of the sets that are one larger than U.
        passed = np.pad(above / np.arange(1, above.shape[1] + 1), ((0, 0), (1, 0)))
        own = np.pad(terms[size - 1][:, None], ((0, 0), (0, above.shape[1])))
        smaller = [np.delete(shared, place, axis=1) for place in range(size)]
        shared, above = merge_terms(np.vstack([sets[size - 1], *smaller]), np.vstack([own, *[passed] * size]))
    return total


def _krawtchouk(n: int, radius: int, highest: int) -> list[Fraction]:
    """κ(0) to κ(highest), by their three-term recurrence."""
    values = [Fraction(1)]
    for order in range(highest):
        values.append(((n - 2 * radius) * values[order] - order * values[order - 1]) / (n - order))
    return values
