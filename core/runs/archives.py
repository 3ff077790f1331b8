"""What a run keeps of all that it evaluates: the best candidate, or the front.

An archive changes by one assignment, and never writes over what it has held. So Ctrl-C cannot leave it half changed,
and a shallow copy is a snapshot.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats, Ints
from evobridge.criteria import Criteria, Scores
from evobridge.fronts import non_dominated, thinned
from evobridge.kernels.compiling import kernel
from evobridge.kernels.standings import may_join_a_front, next_improvement
from evobridge.spaces import Space

_GROWTH = 1.25
_LOGGED_AT_ONCE = 200


class Improvement(NamedTuple):
    evaluation: int
    value: float


Step = tuple[int, float, float, float]
"""An improvement: its evaluation, seconds, loss and violation."""

Span = tuple[int, int, float, float]
"""Where in a run a batch was scored: the evaluations before it, how many each row counts for, its start and seconds."""


class Leader(NamedTuple):
    x: Array | None
    values: Floats
    loss: float = math.inf
    violation: float = math.nan
    steps: int = 0
    """How many improvements led to it."""
    seen: int = 0
    """The evaluations that had been made when it took the lead."""
    draws: int = 1
    """For a noisy fitness: how many draws its values are the mean of, with the standard `error`."""
    error: float = math.nan


class Best:
    """The best candidate, feasibility first, and each improvement that led to it."""

    def __init__(self, criteria: Criteria) -> None:
        self.criteria = criteria
        self.leader = Leader(None, np.full(criteria.width, math.nan))
        self.first: tuple[Array, Floats] | None = None
        """The first candidate, with its values."""
        self._steps: list[Step] = []

    x = property(lambda self: None if self.leader.x is None else self.leader.x.copy())
    values = property(lambda self: self.leader.values.copy())
    loss = property(lambda self: self.leader.loss)
    violation = property(lambda self: self.leader.violation)
    seen = property(lambda self: self.leader.seen)
    has_any = property(lambda self: self.leader.x is not None)
    steps = property(lambda self: self._steps[: self.leader.steps])

    @property
    def history(self) -> list[Improvement]:
        sign = self.criteria.signs.item(0)
        return [Improvement(evaluation, sign * loss) for evaluation, _, loss, _ in self.steps]

    def add(self, rows: Array, scores: Scores, span: Span) -> None:
        (values, losses, violations), leader = scores, self.leader
        if (at := next_improvement(losses, violations, 0, leader.loss, leader.violation)) < 0:
            return
        (before, each, began, took), steps = span, []
        while at >= 0:
            best, loss, violation = at, losses.item(at, 0), violations.item(at)
            steps.append((before + each * (at + 1), began + took * (at + 1) / len(rows), loss, violation))
            at = next_improvement(losses, violations, at + 1, loss, violation)
        self.first = self.first or (rows[0].copy(), values[0].copy())
        self.lead(rows[best], values[best], steps if each else steps[-1:], before + each * len(rows))

    def lead(
        self, x: Array, values: Floats, steps: list[Step], seen: int, draws: int = 1, error: float = math.nan
    ) -> None:
        """Make this candidate, which the last of the `steps` found, the best."""
        self._steps[self.leader.steps :] = steps
        self.leader = Leader(x.copy(), values.copy(), *steps[-1][2:], len(self._steps), seen, draws, error)

    def improved_at(self, evaluation: int) -> bool:
        """Whether this evaluation, which is the latest, was an improvement."""
        return self.latest_improvement() == evaluation

    def latest_improvement(self) -> int:
        return self._steps[self.leader.steps - 1][0] if self.leader.steps else 0

    def front(self) -> tuple[Array, Floats]:
        """The flat candidates and all their values: here the best, if it is feasible."""
        count = int(self.violation == 0)
        return self.x[None][:count], self.values[None][:count]


class _Points(NamedTuple):
    """A row for each point, in the order of their evaluations. Only the first `filled` rows are in use."""

    rows: Array
    values: Floats
    losses: Floats
    times: Floats
    """The evaluation and the seconds."""
    filled: int = 0

    def only(self, which: Ints, room: int) -> "_Points":
        """New arrays that have these points, and room for so many more."""
        columns = [np.empty((len(which) + room, each.shape[1]), each.dtype) for each in self[:4]]
        for new, old in zip(columns, self[:4], strict=True):
            np.take(old, which, axis=0, out=new[: len(which)], mode="clip")
        return _Points(columns[0], columns[1], columns[2], columns[3], len(which))


@kernel(_nrt=False)
def _append(
    all_rows: Array,
    all_values: Floats,
    all_losses: Floats,
    times: Floats,
    count: int,
    rows: Array,
    values: Floats,
    losses: Floats,
    violations: Floats,
    before: int,
    each: int,
    began: float,
    took: float,
) -> int:
    for at in range(len(rows)):
        if may_join_a_front(losses[at], violations[at]):
            for i in range(losses.shape[1]):
                all_losses[count, i] = losses[at, i]
            for i in range(rows.shape[1]):
                all_rows[count, i] = rows[at, i]
            for i in range(values.shape[1]):
                all_values[count, i] = values[at, i]
            times[count, 0], times[count, 1] = before + each * (at + 1), began + took * (at + 1) / len(rows)
            count += 1
    return count


class Front(Best):
    """Every feasible point that no other dominates. Until there is one, `x` is the least infeasible candidate.

    New points wait, and are merged in at evaluation counts that are fixed beforehand. So the upkeep is linear in the
    length of the run, and the result does not depend on how the evaluations were batched.
    """

    def __init__(self, criteria: Criteria, no_rows: Array) -> None:
        super().__init__(criteria)
        self.most = max(100, min(limits.FRONT // max(1, len(criteria) - 2), limits.FRONT_GENES // no_rows.shape[1]))
        self._points = _Points(no_rows, np.empty((0, criteria.width)), np.empty((0, len(criteria))), np.empty((0, 2)))
        self._was_thinned, self._merged_at, self._merge_at = False, 0, 10
        self._log: tuple[Floats, ...] = ()

    has_any = property(lambda self: self._points.filled > 0 or self.leader.x is not None)
    violation = property(lambda self: 0.0 if self._points.filled else self.leader.violation)

    @property
    def seen(self) -> int:
        return max(self.leader.seen, self._latest_point())

    def _latest_point(self) -> int:
        return int(self._points.times[self._points.filled - 1, 0]) if self._points.filled else 0

    def add(self, rows: Array, scores: Scores, span: Span) -> None:
        points = self._points
        if points.filled + len(rows) > len(points.rows):
            points = points.only(np.arange(points.filled), points.filled + 2 * len(rows))
        arguments: tuple[Any, ...] = (*points, np.ascontiguousarray(rows), *scores, *span)
        self._points = _Points(*points[:4], _append(*arguments))
        if self.leader.violation != 0 or self.leader.loss == math.inf:
            super().add(rows, scores, span)
        while span[0] + span[1] * len(rows) >= self._merge_at:
            self._merge(len(rows))

    def of_means(self, rows: Array, means: Scores, span: Span, draws: int) -> "Front":
        """Another front, of these points alone."""
        front = Front(self.criteria, rows[:0])
        front.first, front._merge_at = self.first, limits.BUDGET
        front.add(rows, means, span)
        front.leader = front.leader._replace(draws=draws)
        return front

    def _merge(self, batch: int) -> None:
        points = self._points
        due = int(np.searchsorted(points.times[: points.filled, 0], self._merge_at, "right"))
        kept, was_thinned = self._survivors(due)
        new = kept[points.times[kept, 0] > self._merged_at]
        if len(new) > _LOGGED_AT_ONCE:  # even steps along the first objective: `thinned` would be most of the upkeep
            along = new[points.losses[new, 0].argsort(kind="stable")]
            new = along[np.linspace(0, len(new) - 1, _LOGGED_AT_ONCE).astype(np.int64)]
        gap = min(max(10, int(self._merge_at * (_GROWTH - 1))), self.most)
        self._log, self._was_thinned = (*self._log, self._trace_of(new)), was_thinned
        self._points = points.only(np.append(kept, np.arange(due, points.filled)), gap + batch)
        self._merged_at, self._merge_at = self._merge_at, self._merge_at + gap

    def _survivors(self, count: int) -> tuple[Ints, bool]:
        """Those of the first `count` points that stay, and whether any had to go for want of room, now or earlier."""
        losses = self._points.losses
        kept = np.flatnonzero(non_dominated(losses[:count]))
        return (kept[thinned(losses[kept], self.most)], True) if len(kept) > self.most else (kept, self._was_thinned)

    @property
    def was_thinned(self) -> bool:
        return self._was_thinned or (self._points.filled > self.most and self._survivors(self._points.filled)[1])

    def _trace_of(self, which: Ints) -> Floats:
        return np.column_stack([self._points.times[which], self._points.values[which, : len(self.criteria)]])

    def improved_at(self, evaluation: int) -> bool:
        if not (count := self._points.filled):
            return super().improved_at(evaluation)
        return self._latest_point() == evaluation and not _is_covered(self._points.losses, count - 1)

    def latest_improvement(self) -> int:
        if not (count := self._points.filled):
            return super().latest_improvement()
        return int(self._points.times[:count][non_dominated(self._points.losses[:count]), 0].max())

    def front(self) -> tuple[Array, Floats]:
        """In the order of the first objective, from its best value on."""
        kept, _ = self._survivors(self._points.filled)
        order = kept[np.lexsort(self._points.losses[kept].T[::-1])]
        return self._points.rows[order], self._points.values[order]

    def trace(self) -> Floats:
        """Rows of evaluation, seconds and objectives: the last front, and a sample of the points that it replaced."""
        last = self._trace_of(self._survivors(self._points.filled)[0])
        earlier = np.concatenate([last[:0], *self._log])
        earlier = earlier[_thinned_in_time(earlier[:, 0])]
        steps = np.concatenate([last, earlier])
        return steps[np.unique(steps[:, 0], return_index=True)[1]]


@kernel(_nrt=False)
def _is_covered(losses: Floats, row: int) -> bool:
    """Whether an earlier row is nowhere worse than this one."""
    for other in range(row):
        covers = True
        for i in range(losses.shape[1]):
            covers &= losses[other, i] <= losses[row, i]
        if covers:
            return True
    return False


def _thinned_in_time(evaluations: Floats) -> Ints:
    """In a long run merges come evenly, so keep only so many of the points from each stretch that is 1.25 times on."""
    stretches = (np.log(evaluations) / math.log(_GROWTH)).astype(np.int64)
    counts = np.bincount(stretches)[stretches]
    return np.flatnonzero(np.arange(len(stretches)) % np.maximum(counts // _LOGGED_AT_ONCE, 1) == 0)


def archive_for(criteria: Criteria, space: Space) -> Best:
    return Front(criteria, np.empty((0, space.size), space.dtype)) if criteria.several else Best(criteria)


def warm_up(criteria: Criteria, space: Space) -> None:
    """Compile and import what an evaluator needs, before its clock starts."""
    space.check_many(np.empty((0, space.size), space.dtype))
    scores = criteria.judge(np.zeros((2, criteria.width)))
    criteria.as_given(scores)
    archive_for(criteria, space).add(np.zeros((2, space.size), space.dtype), scores, (0, 1, 0.0, 0.0))
    if criteria.several:
        non_dominated(scores.losses), _is_covered(scores.losses, 0), scores.may_join_a_front()
