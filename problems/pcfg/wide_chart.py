"""The inside and outside passes over one sequence, in numbers that cannot underflow.

Each cell has an exponent of its own: one scale for a whole span would lose a variable that is far less likely there
than another. Cell [v, i, j] is repeated at [v, j, i], so that a sum over splits reads two rows and vectorises.
"""

import math

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import inlined, kernel
from evobridge.problems.pcfg.chart import left_widths

_NEVER = -(2**28)  # the exponent of zero


@inlined
def _two_to(exponent: int) -> float:
    """2**exponent, but at least 2**-200, which is nothing beside the leading term of a sum."""
    return np.int64((max(exponent, -200) + 1023) << 52).view(np.float64)


@inlined
def _put(digits: Floats, powers: Array, v: int, i: int, j: int, number: float, power: int) -> None:
    fraction, shift = math.frexp(number)
    digits[v, i, j] = digits[v, j, i] = fraction
    powers[v, i, j] = powers[v, j, i] = power + shift if number > 0 else _NEVER


@kernel(_nrt=False, fastmath={"reassoc", "contract"})
def _sum_splits(
    digits: Floats, powers: Array, left: int, right: int, i: int, j: int, low: int, high: int
) -> tuple[float, int]:
    top, total = 2 * _NEVER, 0.0
    for k in range(np.uint64(low), np.uint64(high)):
        top = max(top, powers[left, i, k] + powers[right, j, k])
    for k in range(np.uint64(low), np.uint64(high)):
        total += digits[left, i, k] * digits[right, j, k] * _two_to(powers[left, i, k] + powers[right, j, k] - top)
    return total, top


@kernel
def wide_inside(
    codes: Array, emissions: Floats, probabilities: Floats, structural: Ints, widths: Ints
) -> tuple[float, Floats, Array]:
    """The log probability of a sequence, and its chart as fractions and powers of two."""
    n, variables = len(codes), len(widths)
    digits, powers = np.empty((variables, n + 1, n + 1)), np.empty((variables, n + 1, n + 1), np.int32)
    rule_digits, rule_powers = np.empty(len(structural)), np.empty(len(structural), np.int64)
    for r in range(len(structural)):
        rule_digits[r], rule_powers[r] = math.frexp(probabilities[structural[r, 0]])
    sums, tops = np.empty(variables), np.empty(variables, np.int64)
    for j in range(1, n + 1):
        for v in range(variables):
            _put(digits, powers, v, j - 1, j, emissions[codes[j - 1], v], 0)
        for i in range(j - 2, -1, -1):
            for v in range(variables):
                sums[v], tops[v] = 0.0, _NEVER
            left, right, total, top = -1, -1, 0.0, 0
            for r in range(len(structural)):
                if rule_digits[r] == 0:
                    continue
                if structural[r, 2] != left or structural[r, 3] != right:
                    left, right, total = structural[r, 2], structural[r, 3], 0.0
                    low, high = left_widths(widths, left, right, j - i)
                    if low < high:
                        total, top = _sum_splits(digits, powers, left, right, i, j, i + low, i + high)
                if total > 0:
                    v, power = structural[r, 1], top + rule_powers[r]
                    lead = max(tops[v], power)
                    sums[v] = sums[v] * _two_to(tops[v] - lead) + total * rule_digits[r] * _two_to(power - lead)
                    tops[v] = lead
            for v in range(variables):
                if widths[v, 1] > 1:
                    _put(digits, powers, v, i, j, sums[v], tops[v])
    if n > widths[0, 1] or digits[0, 0, n] == 0:
        return -math.inf, digits, powers
    return math.log(digits[0, 0, n]) + powers[0, 0, n] * math.log(2), digits, powers


@kernel
def wide_outside(
    counts: Floats,
    emitted: Floats,
    codes: Array,
    digits: Floats,
    powers: Array,
    probabilities: Floats,
    structural: Ints,
    widths: Ints,
) -> None:
    """Add the expected uses of each structural rule to `counts`, and of each code by each variable to `emitted`.

    What passes down is the chance that a node is in the parse, which needs no exponent. [v, i, j] gathers it for left
    children and [v, j, i] for right ones.
    """
    n = len(codes)
    chances = np.zeros(digits.shape)
    chances[0, 0, n] = 1.0
    for j in range(n, 0, -1):
        for i in range(j - 1):
            end = 0
            while end < len(structural):
                begin, left, right = end, structural[end, 2], structural[end, 3]
                while end < len(structural) and structural[end, 2] == left and structural[end, 3] == right:
                    end += 1
                low, high = left_widths(widths, left, right, j - i)
                if low >= high:
                    continue
                total, top = _sum_splits(digits, powers, left, right, i, j, i + low, i + high)
                passed = 0.0
                for r in range(begin, end):
                    rule, v = structural[r, 0], structural[r, 1]
                    chance = chances[v, i, j] + chances[v, j, i]
                    if chance > 1e-100 and total > 0 and probabilities[rule] > 0:
                        fraction, power = math.frexp(probabilities[rule])
                        used = chance * fraction * total / digits[v, i, j] * _two_to(top + power - powers[v, i, j])
                        counts[rule] += used
                        passed += used
                if passed > 0:
                    _share_splits(chances, passed / total, top, digits, powers, left, right, i, j, i + low, i + high)
        for v in range(len(widths)):
            emitted[codes[j - 1], v] += chances[v, j - 1, j] + chances[v, j, j - 1]


@kernel(_nrt=False)
def _share_splits(
    chances: Floats,
    scale: float,
    top: int,
    digits: Floats,
    powers: Array,
    left: int,
    right: int,
    i: int,
    j: int,
    low: int,
    high: int,
) -> None:
    for k in range(np.uint64(low), np.uint64(high)):
        term = digits[left, i, k] * digits[right, j, k] * _two_to(powers[left, i, k] + powers[right, j, k] - top)
        chances[left, i, k] += scale * term
        chances[right, j, k] += scale * term
