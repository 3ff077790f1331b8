"""The one owner of a run: the count, the clock, the best or the front, the trace and the stop."""

import contextlib
import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NoReturn, Self

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats, Ints
from evobridge.criteria import Scores
from evobridge.definition import Problem
from evobridge.errors import InputError
from evobridge.kernels.batches import CompiledBatch
from evobridge.kernels.standings import beats
from evobridge.result import Energy, Result, result_of
from evobridge.runs.archives import Best, Step, archive_for
from evobridge.runs.calls import HOPELESS_CALLS, Calls, Failure, LocalCalls, Piece
from evobridge.runs.known import Known, Memory, Past, Repeats, Starts, first_places
from evobridge.runs.options import check_limits
from evobridge.runs.stages import Stage, StageRun

_ELSEWHERE = (
    "a run's evaluations cannot be made in another process or thread, where its budget would not be counted: "
    "leave the toolbox's map as it is, and give solve jobs= for parallel evaluation"
)


class Stop(BaseException):
    """Raised through an algorithm when its run is over. It is no Exception, so that frameworks do not swallow it."""


def goal_of(problem: Problem) -> float:
    """The loss at or under which the optimum counts as reached; NaN if none is known."""
    best = problem.bound if problem.optimum is None else problem.optimum
    if best is None or problem.calling.noisy:
        return math.nan
    return problem.sign * best + problem.tolerance + 1e-12 * abs(best)


class Evaluator:
    """Scores candidates for one run, and raises `Stop` as soon as the run is over. Its clock starts when it is made.

    An `Algorithm` gets one, and calls `evaluate` or `evaluate_many`; or `score`, if it handles constraints itself; or
    `submit` and `collect`, if it need not wait. Within a `stage`, the limits and counts are that stage's.

    Args:
        problem: What is scored.
        budget: The most evaluations.
        seconds: The most time.
        calls: Who calls the fitness. `solve` gives this and what follows; the default is this process.
        past: Values that are known already, and evaluations that are still pending.
        patience: The evaluations with no improvement that end the run.
        goal: The loss that ends the run, or NaN for none. The default is that of the optimum.
        on_improvement: Is called after each improvement, and returns whether to stop.
        on_progress: Is called after each piece of work.
    """

    def __init__(
        self,
        problem: Problem,
        budget: int | None = None,
        seconds: float | None = None,
        *,
        calls: Calls | None = None,
        past: Past | None = None,
        patience: int | None = None,
        goal: float | None = None,
        on_improvement: Callable[[], bool] | None = None,
        on_progress: Callable[[], None] | None = None,
    ) -> None:
        self.problem, self.calls = problem, calls or LocalCalls(problem)
        self.on_improvement, self.on_progress = on_improvement, on_progress
        self.failures, self.fitness_seconds = 0, 0.0
        self.first_failure: Failure | None = None
        self.finalists: list[Array] = []
        """Flat candidates that an algorithm wants to hand over besides the best, such as a varied last population."""
        self.goal = goal_of(problem) if goal is None else goal
        self.spent = 0
        """The evaluations of all stages."""
        self._archive, self._memory = archive_for(problem.criteria, problem.space), Memory(problem)
        self._stage = self._whole = Stage(*check_limits(budget, seconds), self._archive, self._memory.starts())
        self._stages_run: list[StageRun] = []
        self._finished: str | None = None  # why the search is over, though no limit is reached
        self._patience, self._patient_until = patience, patience or limits.BUDGET
        self._repeats: Repeats | None = None
        self._numbered = 0
        self._pending: dict[int, Array] = {}  # from `submit`
        self._arrived: dict[int, Piece] = {}  # and not yet counted
        self._recorded_clock = 0.0 if self.calls.has_a_clock else None
        self._owner: tuple[int, int] | None = None
        self._cpu_start, self._start = time.process_time(), time.perf_counter()
        if past is not None:
            self._resume(past)
        self._earlier = [StageRun("earlier", self.issued)] if self.issued else []

    def _resume(self, past: Past) -> None:
        self._memory.begin()
        if past.known is not None:
            self._archive.add(past.known.rows, self.problem.criteria.judge(past.known.values), (0, 0, 0.0, 0.0))
            self._memory.add(*past.known)
        for piece in past.pieces:
            self._count(piece, self.problem.criteria.judge(piece.values), piece.clock or 0.0, 0.0)
        for number, row in past.pending.items():
            self._pending[number] = row
            self.calls.submit(number, row[None], self.goal, eager=True)
        self._numbered, self._whole.starts = past.numbered, self._memory.starts(self._archive)
        self._is_over(improved=False)

    def keep_to_this_thread(self) -> None:
        """From now on, refuse use from anywhere else, where the count would be lost or `Stop` would hang a pool."""
        self._owner = os.getpid(), threading.get_ident()

    def __reduce__(self) -> NoReturn:
        raise InputError(_ELSEWHERE)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def archive(self) -> Best:
        return self._archive

    keeper = archive

    @property
    def best_x(self) -> Array | None:
        """The best flat candidate so far."""
        x: Array | None = self._archive.x
        return x

    @property
    def best_loss(self) -> float:
        return self._archive.leader.loss

    @property
    def best_value(self) -> float:
        return self.problem.sign * self.best_loss

    @property
    def starts(self) -> Starts:
        return self._stage.starts

    @property
    def budget(self) -> int | None:
        return self._stage.budget

    @property
    def seconds(self) -> float | None:
        return self._stage.seconds

    @property
    def stop_reason(self) -> str | None:
        return (self._finished if self._stage.archive is self._archive else None) or self._stage.reason

    @property
    def evaluations(self) -> int:
        return max(self.spent - self._stage.first, 0)

    @property
    def issued(self) -> int:
        """The evaluations of all stages, pending ones included."""
        return self.spent + len(self._pending)

    @property
    def remaining(self) -> int:
        """Evaluations left; a huge number if only time limits the run."""
        return self._stage.last - self.spent - len(self._pending)

    @property
    def allowance(self) -> int:
        if self._patience is None or self._stage.archive is not self._archive:
            return self._stage.last - self.spent - len(self._pending)
        return min(self._stage.last, self._patient_until) - self.spent - len(self._pending)

    @property
    def expected(self) -> int:
        """The evaluations to plan for: those left, or as many as the time allows at the pace so far."""
        if self.seconds is None or not self.spent:
            return self.remaining
        now = self._clock
        return max(1, min(self.remaining, int((self._stage.deadline - now) * self.spent / max(now, 1e-9))))

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def _clock(self) -> float:
        """Schedules and the time limit go by a journal's seconds, so that a timed run can be replayed too."""
        return time.perf_counter() - self._start if self._recorded_clock is None else self._recorded_clock

    @property
    def progress(self) -> float:
        """The share of the run that is spent, by whichever limit is nearer."""
        return self._share_of(self._stage)

    @property
    def time_spent(self) -> float:
        return self._clock - self._stage.began

    @property
    def overall_progress(self) -> float:
        return self._share_of(self._whole)

    def _share_of(self, stage: Stage) -> float:
        by_count = (self.spent - stage.first) / stage.budget if stage.budget else 0.0
        return max(by_count, (self._clock - stage.began) / stage.seconds if stage.seconds else 0.0)

    @property
    def compiled_batch(self) -> CompiledBatch | None:
        """The fitness, if a compiled loop may call it directly: if nothing has to see, seed or guard each call."""
        watched = self.on_improvement or self.problem.calling.noisy or self.problem.mending or self._stage.distinct
        return None if watched else self.calls.direct

    def known(self) -> Known:
        """The flat `rows` and the `values` that the run began with, or has scored since its first stage began."""
        self._memory.begin()
        return self._memory.recall(self._archive)

    @contextlib.contextmanager
    def stage(
        self,
        budget: int | None = None,
        seconds: float | None = None,
        *,
        name: str | None = None,
        starts: int | None = None,
        distinct: bool = False,
        archive: Best | None = None,
    ) -> Iterator[Stage]:
        """A block with limits of its own, which `Stop` ends without ending the run.

        Its `starts` are the best of what is known, or so many of them. With `distinct`, a repeated candidate costs
        nothing. The result lists it under `name`. With an `archive` of its own, it is no part of the search.
        """
        outer, issued, now = self._stage, self.issued, self._clock
        if outer.check(self.spent, now) or (archive is None and self._finished):
            raise Stop
        self._memory.begin()
        if distinct and self._repeats is None:
            self._repeats = Repeats(self.problem, self.known())
        budget, seconds = outer.inner(budget, seconds, issued, now)
        known = self._memory.starts(self._archive, starts)
        self._stage = stage = Stage(budget, seconds, archive or outer.archive, known, issued, now)
        stage.distinct = distinct or (outer.distinct and archive is None)
        try:
            with contextlib.suppress(Stop):
                yield stage
        finally:
            self._stage = outer
            outer.check(self.spent, self._clock)
            if name and (count := self.issued - issued):
                self._stages_run.append(StageRun(name, count))

    def finish(self, reason: str) -> NoReturn:
        """End the search, with all its stages."""
        self._finished = self._finished or reason
        raise Stop

    def evaluate(self, x: Any) -> Any:
        """`evaluate_many` for one candidate: a number, or with several objectives an array."""
        value = self.evaluate_many([x])[0]
        return value if value.ndim else float(value)

    __call__ = evaluate

    def evaluate_many(self, candidates: Iterable[Any]) -> Floats:
        """The value of each candidate in the problem's own sign, or with several objectives a row of them.

        NaN becomes the worst value. An infeasible candidate gets a value that is worse than every feasible one's, and
        worse the greater its violation, so an algorithm that only compares values handles constraints.
        """
        return self.problem.criteria.as_given(self.score(self.problem.space.check_many(candidates)))

    def score(self, rows: Array) -> Scores:
        """The values, losses and violations of flat candidates, which must be valid: `space.check_many` makes sure.

        A problem's `repair` mends the rows in place.
        """
        if self._owner is not None and self._owner != (os.getpid(), threading.get_ident()):
            raise InputError(_ELSEWHERE)
        stage = self._stage
        if self.problem.mending and stage.archive is self._archive:
            rows[:] = self.problem.mending(rows)
        if stage.distinct:
            assert self._repeats is not None
            if self._repeats.has_stalled():
                stage.reason = "stalled"
            if self.stop_reason is not None:
                raise Stop
            return self._repeats.score(rows, self._score)
        return stage.starts.score(rows, self._score) if stage.starts.owed else self._score(rows)

    def _score(self, rows: Array) -> Scores:
        """Submit them, and count them in their order, whatever the order in which they end."""
        pieces: list[Scores] = []
        calls, arrived = self.calls, self._arrived
        while len(rows):
            is_over = (self._finished or self._stage.reason) and self.stop_reason  # the property is slow
            if is_over or (count := min(self.allowance, len(rows))) <= 0:
                self.collect()  # what is pending takes up the room, or else this stops
                continue
            number = self._numbered + 1
            self._numbered = last = self._numbered + count
            try:
                calls.submit(number, rows if count == len(rows) else rows[:count], self.goal)
                while number <= last:
                    began = time.perf_counter()
                    while number not in arrived:
                        for piece in calls.collect():
                            arrived[piece.number] = piece
                    piece = arrived.pop(number)
                    number += len(piece.values)
                    pieces.append(self._take(piece, began))
            except BaseException:
                if number <= last:
                    self._cancel(number)
                raise
            if count == len(rows):
                break
            rows = rows[count:]
        return Scores.join(pieces or [self.problem.criteria.judge(np.empty((0, self.problem.criteria.width)))])

    def _cancel(self, number: int) -> None:
        for late in [each for each in self._arrived if each >= number]:
            del self._arrived[late]
        if self.calls.in_turn:
            self._numbered = number - 1
        self.calls.cancel(number)

    @property
    def vacancies(self) -> int:
        """How many candidates to `submit` now. If none, `collect`."""
        return max(0, min(self.calls.vacancies(len(self._pending)), self.allowance))

    @property
    def pending(self) -> Array:
        """The flat candidates that have been submitted, and not yet collected."""
        return np.array(list(self._pending.values()), self.problem.space.dtype).reshape(-1, self.problem.space.size)

    def unseen(self, rows: Array) -> Ints:
        """The places of those flat candidates, mended in place, that are not repeated, pending or known to be so."""
        if self.problem.mending:
            rows[:] = self.problem.mending(rows)
        seen = self._repeats.values if self._repeats and self._stage.distinct else {}
        firsts = {key: at for key, at in first_places(rows).items() if key not in seen}
        for row in () if self.problem.calling.noisy else self._pending.values():
            firsts.pop(row.tobytes(), None)
        return np.array(list(firsts.values()), np.int64)

    def submit(self, rows: Array) -> range:
        """Have flat candidates scored, as far as the budget goes, without waiting. Returns their numbers."""
        if self.stop_reason is not None:
            raise Stop
        rows = rows[: max(self.allowance, 0)]
        rows = self.problem.mending(rows) if self.problem.mending else rows.copy()
        numbers = range(self._numbered + 1, self._numbered + 1 + len(rows))
        if numbers:
            self._numbered = numbers[-1]
            self._pending.update(zip(numbers, rows, strict=True))
            self.calls.submit(numbers[0], rows, math.nan, eager=True)
        return numbers

    def collect(self) -> list[tuple[int, Array, Scores]]:
        """Wait for submitted candidates. For each that has ended: its number, its flat form and its row of scores.

        It returns none if more candidates are wanted first.
        """
        if self.stop_reason is not None or not (self._pending or self.allowance > 0):
            self._stage.check(self.spent, self._clock)
            raise Stop
        began, found = time.perf_counter(), []
        for piece in [] if self._arrived else self.calls.collect():
            self._arrived[piece.number] = piece
        while self._arrived:
            piece = self._arrived.pop(next(iter(self._arrived)))
            numbers = range(piece.number, piece.number + len(piece.rows))
            for number in numbers:
                del self._pending[number]
            scores, began = self._take(piece, began), time.perf_counter()
            found += [(number, piece.rows[at], scores.take(slice(at, at + 1))) for at, number in enumerate(numbers)]
        return found

    def _take(self, piece: Piece, began: float) -> Scores:
        took, began = time.perf_counter() - began, began - self._start
        if piece.failure is not None:
            if piece.failure.fatal:
                raise piece.failure.error
            if self.failures == self.spent == HOPELESS_CALLS - 1:
                self.calls.give_up(self.first_failure or piece.failure)
        scores = self.problem.criteria.judge(piece.values)
        if self.on_improvement is None:
            self._count(piece, scores, began, took)
            self._go_on(False)
            return scores
        share, is_over = took / len(piece.rows), False
        for at in range(len(piece.rows)):  # a callback sees the run as it stood at each improvement
            one = slice(at, at + 1)
            self._count(piece._replace(rows=piece.rows[one]), scores.take(one), began + at * share, share)
            is_search = self._stage.archive is self._archive
            is_over = is_over or self._is_over(is_search and self._archive.improved_at(self.spent))
        self._go_on(False)  # only now, as the rest of the piece has been paid for
        return scores

    def _count(self, piece: Piece, scores: Scores, began: float, took: float) -> None:
        _, rows, _, failure, clock = piece
        self._stage.archive.add(rows, scores, (self.spent, 1, began, took))
        self.spent += len(rows)
        self.fitness_seconds += took
        if self._memory.room > 0:
            self._memory.add(rows, scores.values)
        if self._repeats is not None:
            self._repeats.add(rows, scores.values)
        if failure is not None:
            self.failures, self.first_failure = self.failures + 1, self.first_failure or failure
        if clock is not None and self._recorded_clock is not None:
            self._recorded_clock = max(self._recorded_clock, clock)

    def _go_on(self, improved: bool) -> None:
        if self.on_progress is not None:
            self.on_progress()
        if self._is_over(improved):
            raise Stop

    def _is_over(self, improved: bool) -> bool:
        stage, leader = self._stage, self._archive.leader
        if stage.archive is self._archive:
            told_to_stop = improved and self.on_improvement is not None and self.on_improvement()
            if self.spent >= self._patient_until and self._patience:
                self._patient_until = self._archive.latest_improvement() + self._patience
            if leader.loss <= self.goal and leader.violation == 0:
                self._finished = "optimum"
            elif told_to_stop:
                self._finished = "callback"
            elif self.spent >= self._patient_until:
                self._finished = "patience"
            elif self._repeats is not None and self._repeats.is_complete and not self.failures == self.spent > 0:
                self._finished = "exhausted"
            if self._finished:
                return True
        return stage.check(self.spent, self._clock if stage.seconds is not None else 0.0) is not None

    def start_with(self, rows: Array) -> None:
        """Evaluate flat candidates, and keep them for the algorithm to take from `starts`."""
        self._memory.begin()
        self.score(rows)
        self._stage.starts = self._memory.starts()

    def record(
        self,
        evaluations: int,
        best_x: Array | None = None,
        improved_at: Sequence[int] | Ints = (),
        improved_to: Sequence[float] | Floats = (),
        seconds: float = 0.0,
    ) -> None:
        """Take over a chunk of work that a compiled loop did with incremental moves, in `seconds`.

        `improved_at` counts from 1 within the chunk, and `best_x` is the flat candidate of the last improvement. That
        candidate is scored afresh, uncounted, so that rounding or a mistake in a loop cannot reach the result.
        """
        steps, values, problem = np.empty((0, 3)), np.empty(0), self.problem
        if best_x is not None and len(improved_at) and self.stop_reason is None:
            best_x = problem.space.check(best_x)
            best_x = problem.mending(best_x[None])[0] if problem.mending else best_x
            (values,), (losses,), (violation,) = problem.criteria.judge(np.atleast_2d(problem(best_x)))
            steps = np.column_stack([improved_at, problem.sign * np.asarray(improved_to), np.zeros(len(improved_at))])
            steps[-1, 1:] = losses[0], violation
            believed = (steps[:, 1] > losses[0]) & (not problem.criteria.constrained)
            steps = steps[np.append(believed[:-1], True)]
        self.take_over(evaluations, seconds, steps, best_x, values)

    def take_over(self, evaluations: int, seconds: float, steps: Floats, best_x: Array | None, values: Floats) -> None:
        """Count a compiled loop's work. `steps` has a row of place, loss and violation for each improvement."""
        if self.stop_reason is not None:
            raise Stop
        if evaluations > self.remaining:
            raise RuntimeError(f"an algorithm spent {evaluations} evaluations with only {self.remaining} left")
        self._recorded_clock = None  # no journal sees this work
        now, gains, is_better = self.elapsed, list[Step](), beats.py_func  # type: ignore[attr-defined]
        standing = self._archive.leader[2:4]
        for at, loss, violation in steps.tolist():
            if is_better(loss, violation, *standing):
                standing = loss, violation
                gains.append((self.spent + int(at), now - seconds * (1 - at / evaluations), loss, violation))
        if gains:
            self._archive.lead(np.asarray(best_x), values, gains, self.spent + evaluations)
        self.spent += evaluations
        self.fitness_seconds += seconds
        self._go_on(bool(gains))

    def result(
        self,
        algorithm: str,
        seed: int,
        stop_reason: str,
        energy: Callable[[float], Energy] | None = None,
        archive: Best | None = None,
    ) -> Result:
        """The run as it stands. `stop_reason` applies unless a limit has ended it. `energy` gets its CPU seconds."""
        if not self._archive.has_any:
            raise RuntimeError(f"{algorithm} ended without evaluating any candidate")
        seconds, cpu_seconds = self.elapsed, time.process_time() - self._cpu_start
        return result_of(
            self.problem,
            archive or self._archive,
            self.finalists,
            algorithm=algorithm,
            seed=seed,
            evaluations=max(self.spent, self._archive.seen),  # Ctrl-C may come between the two
            stop_reason=self._finished or self._whole.reason or stop_reason,
            seconds=seconds,
            cpu_seconds=cpu_seconds,
            fitness_seconds=self.fitness_seconds,
            energy=energy(cpu_seconds) if energy else None,
            failures=self.failures,
            first_failure=self.first_failure and self.first_failure.text,
            stages=self._earlier + self._stages_run if self._stages_run else [],
        )
