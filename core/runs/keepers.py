"""What a run keeps of all that it evaluates: the best candidate, or the front."""

import math
from typing import NamedTuple

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats, Ints
from evobridge.criteria import Criteria, Scores
from evobridge.fronts import non_dominated, thinned
from evobridge.kernels.standings import improvements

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

    def seconds(self, at: float | Array, count: int) -> float | Floats:
        return self.began + self.took * (at + 1) / count


class Best:
    """The best candidate, feasibility first, and each improvement that led to it."""

    def __init__(self, criteria: Criteria) -> None:
        self.criteria = criteria
        self.x: Array | None = None
        self.values = np.full(criteria.width, math.nan)
        self.loss, self.violation = math.inf, math.nan
        self.history: list[Improvement] = []
        self.seconds: list[float] = []
        self.violations: list[float] = []
        self.draws, self.error = 1, math.nan
        """For a noisy fitness: how many draws a value is the mean of, and its standard error."""

    def add(self, rows: Array, scores: Scores, span: Span) -> None:
        found = improvements(scores.losses, scores.violations, self.loss, self.violation)
        if len(found):
            for at in found.tolist():
                when = float(span.seconds(at, len(rows)))
                self.note(span.evaluations + at + 1, when, scores.losses.item(at, 0), scores.violations.item(at))
            self.x, self.values = rows[found[-1]].copy(), scores.values[found[-1]].copy()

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


class _Points(NamedTuple):
    rows: Array
    values: Array
    losses: Array
    evaluations: Array
    seconds: Array

    def take(self, which: Array) -> "_Points":
        return _Points(*(each[which] for each in self))


class Front(Best):
    """Every feasible point that no other dominates. Until there is one, `x` is the least infeasible candidate.

    New points wait, and are merged in at evaluation counts that are fixed beforehand. So the upkeep is linear in the
    length of the run, and the result does not depend on how the evaluations were batched.
    """

    def __init__(self, criteria: Criteria, no_rows: Array) -> None:
        super().__init__(criteria)
        self.most = max(100, min(limits.FRONT // max(1, len(criteria) - 2), limits.FRONT_GENES // no_rows.shape[1]))
        self.was_thinned = False
        self._members = _Points(
            no_rows, *(np.empty((0, n)) for n in (criteria.width, len(criteria))), *np.empty((2, 0))
        )
        self._waiting: list[_Points] = []
        self._merged_at, self._merge_at = 0, 10
        self._log: list[Floats] = []

    def add(self, rows: Array, scores: Scores, span: Span) -> None:
        if self.violation != 0 or self.loss == math.inf:
            super().add(rows, scores, span)
        at = np.flatnonzero((scores.violations == 0) & (scores.losses.max(axis=1) < math.inf))
        when = np.asarray(span.seconds(at, len(rows)))
        self._waiting.append(_Points(rows[at], scores.values[at], scores.losses[at], span.evaluations + at + 1, when))
        while span.evaluations + len(rows) >= self._merge_at:
            self._merge()

    def replace(self, rows: Array, scores: Scores, span: Span) -> None:
        """Start again from these points."""
        self._members, self._waiting, self._log = self._members.take(np.empty(0, np.int64)), [], []
        self._merge_at, self.loss, self.violation = limits.BUDGET, math.inf, math.nan
        self.add(rows, scores, span)

    def _merge(self) -> None:
        everyone = self._everyone()
        kept = self._survivors(everyone, np.searchsorted(everyone.evaluations, self._merge_at, "right"))
        self._members, self._waiting = kept, [everyone.take(everyone.evaluations > self._merge_at)]
        self._log.append(self._news(kept, _LOGGED_AT_ONCE))
        self._merged_at = self._merge_at
        self._merge_at += min(max(10, int(self._merge_at * (_GROWTH - 1))), self.most)

    def _everyone(self) -> _Points:
        return _Points(*map(np.concatenate, zip(self._members, *self._waiting, strict=True)))

    def _survivors(self, everyone: _Points, count: int | np.intp) -> _Points:
        kept = np.flatnonzero(non_dominated(everyone.losses[:count]))
        if len(kept) > self.most:
            kept, self.was_thinned = kept[thinned(everyone.losses[kept], self.most)], True
        return everyone.take(kept)

    def _current(self) -> _Points:
        everyone = self._everyone()
        return self._survivors(everyone, len(everyone.rows))

    def _news(self, points: _Points, most: int) -> Floats:
        new = np.flatnonzero(points.evaluations > self._merged_at)
        new = new[thinned(points.losses[new], most)]
        return np.column_stack([points.evaluations[new], points.seconds[new], points.values[new, : len(self.criteria)]])

    def improved_at(self, evaluation: int) -> bool:
        losses = np.concatenate([each.losses for each in (self._members, *self._waiting)])
        latest = [each.evaluations[-1] for each in (self._members, *self._waiting) if len(each.rows)]
        if not latest:
            return super().improved_at(evaluation)
        return bool(latest[-1] == evaluation and not (losses[:-1] <= losses[-1]).all(axis=1).any())

    def front(self) -> tuple[Array, Floats]:
        """In the order of the first objective, from its best value on."""
        points = self._current()
        order = np.lexsort(points.losses.T[::-1])
        return points.rows[order], points.values[order]

    def trace(self) -> Floats:
        """Rows of evaluation, seconds and objectives: the last front, and a sample of the points that it replaced."""
        points = self._current()
        last = np.column_stack([points.evaluations, points.seconds, points.values[:, : len(self.criteria)]])
        earlier = np.concatenate([last[:0], *self._log])
        earlier = earlier[_thinned_in_time(earlier[:, 0])]
        steps = np.concatenate([last, earlier])
        return steps[np.unique(steps[:, 0], return_index=True)[1]]


def _thinned_in_time(evaluations: Floats) -> Ints:
    """In a long run merges come evenly, so keep only so many of the points from each stretch that is 1.25 times on."""
    stretches = (np.log(evaluations) / math.log(_GROWTH)).astype(np.int64)
    counts = np.bincount(stretches)[stretches]
    return np.flatnonzero(np.arange(len(stretches)) % np.maximum(counts // _LOGGED_AT_ONCE, 1) == 0)


def warm_up(criteria: Criteria) -> None:
    """Compile and import what an evaluator needs, before its clock starts."""
    scores = criteria.judge(np.zeros((2, criteria.width)))
    improvements(scores.losses, scores.violations, 0.0, 0.0)
    criteria.as_given(scores)
    if criteria.several:
        non_dominated(scores.losses)
