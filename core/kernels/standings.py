"""How candidates compare. A fitness gives a row of *values*: objectives, constraints, equalities and outputs.

Those make a *standing*: a loss for each objective, where lower is better, and a violation, which is 0 if feasible.
"""

import math

import numpy as np

from evobridge.arrays import Array, Floats, Ints
from evobridge.kernels.compiling import inlined, kernel

EQUALITY_TOLERANCE = 1e-4
"""An equality is met within this of 0, as in pymoo and the CEC competitions."""

_KEPT = 1e15
INFEASIBLE = 1e18


@inlined
def violation_of(values: Floats, objectives: int, constraints: int, judged: int) -> float:
    """The sum of what each constraint and equality is broken by. The values after the first `judged` are outputs.

    A NaN makes it infinite, except in the objective of an infeasible candidate, which a fitness may well skip.
    """
    if judged == 1:
        return 0.0
    total, unscored = 0.0, False
    for at in range(judged):
        if math.isnan(values[at]):
            if at >= objectives:
                return math.inf
            unscored = True
        elif at >= objectives:
            total += max(values[at] if at < objectives + constraints else abs(values[at]) - EQUALITY_TOLERANCE, 0.0)
    return math.inf if unscored and total == 0 else total


@inlined
def loss_of(value: float, sign: float, violation: float) -> float:
    return math.inf if math.isnan(value) or violation == math.inf else sign * value


@inlined
def beats(loss: float, violation: float, other_loss: float, other_violation: float) -> bool:
    """Feasibility first. Everything beats a violation of NaN, which stands for no candidate."""
    return not (violation > other_violation or (violation == other_violation and loss >= other_loss))


def ranking(losses: Floats, violations: Floats) -> Ints:
    """The places of these candidates in the order of `beats`."""
    return np.lexsort((losses, violations))


@inlined
def may_join_a_front(losses: Floats, violation: float) -> bool:
    """Whether a candidate is feasible, and not infinitely bad in any objective."""
    joins = violation == 0
    for at in range(len(losses)):
        joins &= losses[at] < math.inf
    return joins


@kernel
def fit_for_a_front(losses: Floats, violations: Floats) -> Array:
    fit = np.empty(len(losses), np.bool_)
    for row in range(len(losses)):
        fit[row] = may_join_a_front(losses[row], violations[row])
    return fit


@kernel(_nrt=False)
def judge(values: Floats, signs: Floats, constraints: int, judged: int, losses: Floats, violations: Floats) -> None:
    """Write the losses and the violation of each row. Returning new arrays would cost more than a quick fitness."""
    for row in range(len(values)):
        violations[row] = violation_of(values[row], len(signs), constraints, judged)
        for at in range(len(signs)):
            losses[row, at] = loss_of(values[row, at], signs[at], violations[row])


@kernel(_nrt=False)
def next_improvement(losses: Floats, violations: Floats, start: int, loss: float, violation: float) -> int:
    """The first row from `start` on that beats the given standing on the first objective, or −1."""
    for row in range(start, len(losses)):
        if beats(losses[row, 0], violations[row], loss, violation):
            return row
    return -1


@kernel(_nrt=False)
def sort_by(order: Ints, keys: Floats, spare: Ints) -> None:
    """A stable merge sort of `order` by `keys`. numba's own takes many seconds to compile."""
    count, width = len(order), 1
    while width < count:
        for start in range(0, count - width, 2 * width):
            middle, stop = start + width, min(start + 2 * width, count)
            if keys[order[middle - 1]] <= keys[order[middle]]:
                continue
            for at in range(start, middle):
                spare[at] = order[at]
            left, right, to = start, middle, start
            while left < middle and right < stop:
                first, second = spare[np.uint64(left)], order[np.uint64(right)]
                later = keys[np.uint64(second)] < keys[np.uint64(first)]
                order[np.uint64(to)] = second if later else first
                left, right, to = left + 1 - later, right + later, to + 1
            for at in range(left, middle):
                order[to + at - left] = spare[at]
        width *= 2


@kernel
def penalised(losses: Floats, violations: Floats) -> Floats:
    """Losses that keep the order of the standings, for searches that know no constraints. All are within ±5e20.

    A feasible loss stays as it is up to ±1e15, and grows by its logarithm beyond. An infeasible candidate gets
    1e18 × (1 + ln(1 + violation) / 2) for every objective. The penalty has no memory, so it never changes a past order.
    """
    folded = losses.copy()
    for row in range(len(losses)):
        for at in range(losses.shape[1]):
            loss = losses[row, at]
            if violations[row] > 0:
                folded[row, at] = INFEASIBLE * (1 + min(math.log1p(violations[row]), 720.0) / 2)
            elif abs(loss) > _KEPT:
                folded[row, at] = math.copysign(_KEPT * (1 + min(math.log(abs(loss) / _KEPT), 700.0)), loss)
    return folded
