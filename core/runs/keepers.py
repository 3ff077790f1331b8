"""What a run keeps of all that it evaluates: the best candidate, or the front."""

import math
from typing import NamedTuple

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats, Ints
from evobridge.criteria import Criteria, Scores
from evobridge.fronts import non_dominated, thinned
from evobridge.kernels.compiling import kernel
from evobridge.kernels.standings import next_improvement
from evobridge.spaces import Space

_GROWTH = 1.25
_LOGGED_AT_ONCE = 200


class Improvement(NamedTuple):
    evaluation: int
    value: float


class Span(NamedTuple):
    """Where in a run a batch was scored: after `evaluations`, from `began` for `took` seconds."""

    evaluations: int
    began: float
    took: float


class Best:
    """The best candidate, feasibility first, and each improvement that led to it."""

    def __init__(self, criteria: Criteria) -> None:
        self.criteria = criteria
        self.x: Array | None = None
        self.values = np.full(criteria.width, math.nan)
        self.first: tuple[Array, Floats] | None = None
        """The first candidate, with its values."""
        self.loss, self.violation = math.inf, math.nan
        self.history: list[Improvement] = []
        self.seconds: list[float] = []
        self.violations: list[float] = []
        self.draws, self.error = 1, math.nan
        """For a noisy fitness: how many draws a value is the mean of, and its standard error."""

    def add(self, rows: Array, scores: Scores, span: Span) -> None:
        (values, losses, violations), best = scores, -1
        while (at := next_improvement(losses, violations, best + 1, self.loss, self.violation)) >= 0:
            best, when = at, span.began + span.took * (at + 1) / len(rows)
            self.note(span.evaluations + at + 1, when, losses.item(at, 0), violations.item(at))
        if best >= 0:
            self.first = self.first or (rows[0].copy(), values[0].copy())
            self.x, self.values = rows[best].copy(), values[best].copy()

    def note(self, evaluation: int, seconds: float, loss: float, violation: float) -> None:
        self.loss, self.violation = loss, violation
        self.history.append(Improvement(evaluation, self.criteria.signs.item(0) * loss))
        self.seconds.append(seconds)
        self.violations.append(violation)

    def improved_at(self, evaluation: int) -> bool:
        """Whether this evaluation, which is the latest, was an improvement."""
        return self.history[-1].evaluation == evaluation

    def front(self) -> tuple[Array, Floats]:
        """The flat candidates and all their values: here the best, if it is feasible."""
        assert self.x is not None
        count = int(self.violation == 0)
        return self.x[None][:count], self.values[None][:count]


class _Points:
    """A table that grows: a row for each point, in the order of their evaluations."""

    def __init__(self, criteria: Criteria, no_rows: Array) -> None:
        self.count = 0
        self._columns = [no_rows, *(np.empty((0, width)) for width in (criteria.width, len(criteria), 2))]

    rows = property(lambda self: self._columns[0][: self.count])
    values = property(lambda self: self._columns[1][: self.count])
    losses = property(lambda self: self._columns[2][: self.count])
    times = property(lambda self: self._columns[3][: self.count], doc="The evaluation and the seconds.")

    def add(self, rows: Array, scores: Scores, span: Span) -> None:
        """Append those that are feasible, and not infinitely bad in any objective."""
        if self.count + len(rows) > len(self._columns[0]):
            room = 2 * (self.count + len(rows))
            grown = [np.empty((room, each.shape[1]), each.dtype) for each in self._columns]
            for new, old in zip(grown, self._columns, strict=True):
                new[: self.count] = old[: self.count]
            self._columns = grown
        kept, values, losses, times = self._columns
        self.count = _append(kept, values, losses, times, self.count, np.ascontiguousarray(rows), *scores, *span)

    def keep(self, which: Ints) -> None:
        for column in self._columns:
            column[: len(which)] = column[which]
        self.count = len(which)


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
    evaluations: int,
    began: float,
    took: float,
) -> int:
    for at in range(len(rows)):
        joins = violations[at] == 0
        for i in range(losses.shape[1]):
            all_losses[count, i] = losses[at, i]
            joins &= losses[at, i] < math.inf
        if joins:
            for i in range(rows.shape[1]):
                all_rows[count, i] = rows[at, i]
            for i in range(values.shape[1]):
                all_values[count, i] = values[at, i]
            times[count, 0], times[count, 1] = evaluations + at + 1, began + took * (at + 1) / len(rows)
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
        self.was_thinned = False
        self._points = _Points(criteria, no_rows)
        self._merged_at, self._merge_at = 0, 10
        self._log: list[Floats] = []

    def add(self, rows: Array, scores: Scores, span: Span) -> None:
        if self.violation != 0 or self.loss == math.inf:
            super().add(rows, scores, span)
        self._points.add(rows, scores, span)
        while span.evaluations + len(rows) >= self._merge_at:
            self._merge()

    def replace(self, rows: Array, scores: Scores, span: Span) -> None:
        """Start again from these points."""
        self._points.count, self._log = 0, []
        self._merge_at, self.loss, self.violation = limits.BUDGET, math.inf, math.nan
        self.add(rows, scores, span)

    def _merge(self) -> None:
        points = self._points
        due = int(np.searchsorted(points.times[:, 0], self._merge_at, "right"))
        kept = self._survivors(due)
        new = kept[points.times[kept, 0] > self._merged_at]
        if len(new) > _LOGGED_AT_ONCE:  # even steps along the first objective: `thinned` would be most of the upkeep
            along = new[points.losses[new, 0].argsort(kind="stable")]
            new = along[np.linspace(0, len(new) - 1, _LOGGED_AT_ONCE).astype(np.int64)]
        self._log.append(self._steps(new))
        points.keep(np.append(kept, np.arange(due, points.count)))
        self._merged_at = self._merge_at
        self._merge_at += min(max(10, int(self._merge_at * (_GROWTH - 1))), self.most)

    def _survivors(self, count: int) -> Ints:
        losses = self._points.losses
        kept = np.flatnonzero(non_dominated(losses[:count]))
        if len(kept) > self.most:
            kept, self.was_thinned = kept[thinned(losses[kept], self.most)], True
        return kept

    def _steps(self, which: Ints) -> Floats:
        return np.column_stack([self._points.times[which], self._points.values[which, : len(self.criteria)]])

    def improved_at(self, evaluation: int) -> bool:
        losses, times = self._points.losses, self._points.times
        if not len(losses):
            return super().improved_at(evaluation)
        return bool(times[-1, 0] == evaluation and not (losses[:-1] <= losses[-1]).all(axis=1).any())

    def front(self) -> tuple[Array, Floats]:
        """In the order of the first objective, from its best value on."""
        kept = self._survivors(self._points.count)
        order = kept[np.lexsort(self._points.losses[kept].T[::-1])]
        return self._points.rows[order], self._points.values[order]

    def trace(self) -> Floats:
        """Rows of evaluation, seconds and objectives: the last front, and a sample of the points that it replaced."""
        last = self._steps(self._survivors(self._points.count))
        earlier = np.concatenate([last[:0], *self._log])
        earlier = earlier[_thinned_in_time(earlier[:, 0])]
        steps = np.concatenate([last, earlier])
        return steps[np.unique(steps[:, 0], return_index=True)[1]]


def _thinned_in_time(evaluations: Floats) -> Ints:
    """In a long run merges come evenly, so keep only so many of the points from each stretch that is 1.25 times on."""
    stretches = (np.log(evaluations) / math.log(_GROWTH)).astype(np.int64)
    counts = np.bincount(stretches)[stretches]
    return np.flatnonzero(np.arange(len(stretches)) % np.maximum(counts // _LOGGED_AT_ONCE, 1) == 0)


def warm_up(criteria: Criteria, space: Space) -> None:
    """Compile and import what an evaluator needs, before its clock starts."""
    no_rows = space.check_many(np.empty((0, space.size), space.dtype))
    scores = criteria.judge(np.zeros((2, criteria.width)))
    next_improvement(scores.losses, scores.violations, 0, 0.0, 0.0)
    criteria.as_given(scores)
    if criteria.several:
        Front(criteria, no_rows).add(np.zeros((2, space.size), space.dtype), scores, Span(10, 0.0, 0.0))
        non_dominated(scores.losses)
