"""The one owner of a run: the count, the clock, the best or the front, the trace and the stop."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NoReturn, Self

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats, Ints
from evobridge.criteria import Scores
from evobridge.definition import Problem
from evobridge.errors import InputError, require_number, require_whole
from evobridge.kernels.batches import CompiledBatch
from evobridge.result import Energy, Result, result_of
from evobridge.runs.calls import Calls, Failure, LocalCalls
from evobridge.runs.keepers import Best, Front, Span
from evobridge.runs.starts import Starts

HOPELESS_CALLS = 20
"""If a run's first calls all fail, this many end it."""

_ELSEWHERE = (
    "a run's evaluations cannot be made in another process or thread, where its budget would not be counted: "
    "leave the toolbox's map as it is, and give solve jobs= for parallel evaluation"
)


class Stop(BaseException):
    """Raised through an algorithm when its run is over. It is no Exception, so that frameworks do not swallow it."""


def check_limits(budget: int | None, seconds: float | None) -> tuple[int | None, float | None]:
    """The limits of a run, of which there must be at least one."""
    if budget is None and seconds is None:
        raise InputError("give a budget of evaluations, a number of seconds, or both")
    return (
        None if budget is None else require_whole("budget", budget, 1, limits.BUDGET),
        None if seconds is None else require_number("seconds", seconds, above=True),
    )


class Evaluator:
    """Scores candidates for one run, and raises `Stop` as soon as the run is over. Its clock starts when it is made.

    An `Algorithm` gets one, and calls `evaluate` or `evaluate_many`; or `score`, if it handles constraints itself.

    Args:
        problem: What is scored.
        budget: The most evaluations.
        seconds: The most time.
        calls: Who calls the fitness. `solve` gives this; the default is this process.
    """

    def __init__(
        self, problem: Problem, budget: int | None = None, seconds: float | None = None, *, calls: Calls | None = None
    ) -> None:
        self.problem = problem
        self.budget, self.seconds = check_limits(budget, seconds)
        self.calls = calls or LocalCalls(problem)
        criteria, no_rows = problem.criteria, np.empty((0, problem.space.size), problem.space.dtype)
        self.keeper = Front(criteria, no_rows) if criteria.several else Best(criteria)
        self.starts = Starts(no_rows, None)
        self.evaluations = self.failures = 0
        self.first_failure: Failure | None = None
        self.stop_reason: str | None = None
        self.fitness_seconds = 0.0
        self.finalists: list[Array] = []
        """Flat candidates that an algorithm wants to hand over besides the best, such as a varied last population."""
        self.goal = math.nan
        """The loss at or under which the optimum counts as reached; NaN if none is known."""
        best = problem.bound if problem.optimum is None else problem.optimum
        if best is not None and not problem.calling.noisy:
            self.goal = problem.sign * best + problem.tolerance + 1e-12 * abs(best)
        self.on_improvement: Callable[[], bool] | None = None
        """Is called after each improvement, and returns whether to stop."""
        self.on_progress: Callable[[], None] | None = None
        self._owner: tuple[int, int] | None = None
        self._cpu_start = time.process_time()
        self._start = time.perf_counter()

    def keep_to_this_thread(self) -> None:
        """From now on, refuse use from anywhere else, where the count would be lost or `Stop` would hang a pool."""
        self._owner = os.getpid(), threading.get_ident()

    def __reduce__(self) -> NoReturn:
        raise InputError(_ELSEWHERE)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def best_x(self) -> Array | None:
        """The best flat candidate so far."""
        return self.keeper.x

    @property
    def best_loss(self) -> float:
        return self.keeper.loss

    @property
    def best_value(self) -> float:
        return self.problem.sign * self.best_loss

    @property
    def remaining(self) -> int:
        """Evaluations left; a huge number if only time limits the run."""
        return (self.budget or limits.BUDGET) - self.evaluations

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._start

    @property
    def _clock(self) -> float:
        return self.elapsed if self.calls.clock is None else self.calls.clock

    @property
    def progress(self) -> float:
        """The share of the run that is spent, by whichever limit is nearer."""
        by_count = self.evaluations / self.budget if self.budget else 0.0
        return max(by_count, self._clock / self.seconds if self.seconds else 0.0)

    @property
    def compiled_batch(self) -> CompiledBatch | None:
        """The fitness, if a compiled loop may call it directly: if nothing has to see, seed or guard each call."""
        calls = self.calls
        direct = type(calls) is LocalCalls and not (calls.draws or self.on_improvement or self.problem.calling.noisy)
        return calls.batch if direct and isinstance(calls.batch, CompiledBatch) else None  # type: ignore[attr-defined]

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
        """The values, losses and violations of flat candidates, which must be valid: `space.check_many` makes sure."""
        if self._owner is not None and self._owner != (os.getpid(), threading.get_ident()):
            raise InputError(_ELSEWHERE)
        return self.starts.score(rows, self._score) if self.starts.owed else self._score(rows)

    def _score(self, rows: Array) -> Scores:
        criteria, pieces = self.problem.criteria, []
        while len(rows):
            if self.stop_reason is not None:
                raise Stop
            before = time.perf_counter()
            values, failure = self.calls.next(rows[: self.remaining], self.evaluations + 1, self.goal)
            took, count = time.perf_counter() - before, len(values)
            pieces.append(criteria.judge(values))
            self.keeper.add(rows[:count], pieces[-1], Span(self.evaluations, before - self._start, took))
            if failure is not None:
                self._count_failure(failure)
            self._spend(
                count, took, self.on_improvement is not None and self.keeper.improved_at(self.evaluations + count)
            )
            rows = rows[count:]
        return Scores.join(pieces or [criteria.judge(np.empty((0, criteria.width)))])

    def _count_failure(self, failure: Failure) -> None:
        self.failures += 1
        first = self.first_failure = self.first_failure or failure
        if self.failures == HOPELESS_CALLS == self.evaluations + 1:
            self.calls.forget_failures()
            first.error.add_note(f"The first {HOPELESS_CALLS} calls all failed. The first was:\n{first.text}")
            raise first.error

    def start_with(self, rows: Array) -> None:
        """Evaluate known flat candidates, and keep them for the algorithm to take from `starts`."""
        self.starts = Starts(rows, self._score(rows))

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
        steps, values = np.empty((0, 3)), np.empty(0)
        if best_x is not None and len(improved_at) and self.stop_reason is None:
            best_x = self.problem.space.check(best_x)
            (values,), (losses,), (violation,) = self.problem.criteria.judge(np.atleast_2d(self.problem(best_x)))
            steps = np.column_stack(
                [improved_at, self.problem.sign * np.asarray(improved_to), np.zeros(len(improved_at))]
            )
            steps[-1, 1:] = losses[0], violation
            believed = (steps[:, 1] > losses[0]) & (not self.problem.criteria.constrained)
            steps = steps[np.append(believed[:-1], True)]
        self.take_over(evaluations, seconds, steps, best_x, values)

    def take_over(self, evaluations: int, seconds: float, steps: Floats, best_x: Array | None, values: Floats) -> None:
        """Count a compiled loop's work. `steps` has a row of place, loss and violation for each improvement."""
        if self.stop_reason is not None:
            raise Stop
        if evaluations > self.remaining:
            raise RuntimeError(f"an algorithm spent {evaluations} evaluations with only {self.remaining} left")
        keeper, now, before = self.keeper, self.elapsed, len(self.keeper.history)
        for at, loss, violation in steps.tolist():
            if not (violation, loss) >= (keeper.violation, keeper.loss):
                keeper.note(self.evaluations + int(at), now - seconds * (1 - at / evaluations), loss, violation)
        if improved := len(keeper.history) > before:
            keeper.x, keeper.values = np.array(best_x), values.copy()
        self._spend(evaluations, seconds, improved)

    def _spend(self, evaluations: int, seconds: float, improved: bool) -> None:
        self.evaluations += evaluations
        self.fitness_seconds += seconds
        if self.on_progress is not None:
            self.on_progress()
        told_to_stop = improved and self.on_improvement is not None and self.on_improvement()
        if self.keeper.loss <= self.goal and self.keeper.violation == 0:
            self.stop_reason = "optimum"
        elif told_to_stop:
            self.stop_reason = "callback"
        elif self.evaluations == self.budget:
            self.stop_reason = "budget"
        elif self.seconds is not None and self._clock >= self.seconds:
            self.stop_reason = "time"
        else:
            return
        raise Stop

    def result(
        self, algorithm: str, seed: int, stop_reason: str, energy: Callable[[float], Energy] | None = None
    ) -> Result:
        """The run as it stands. `stop_reason` applies unless a limit has ended it. `energy` gets its CPU seconds."""
        if self.best_x is None:
            raise RuntimeError(f"{algorithm} ended without evaluating any candidate")
        seconds, cpu_seconds = self.elapsed, time.process_time() - self._cpu_start
        return result_of(
            self.problem,
            self.keeper,
            self.finalists,
            algorithm=algorithm,
            seed=seed,
            evaluations=self.evaluations,
            stop_reason=self.stop_reason or stop_reason,
            seconds=seconds,
            cpu_seconds=cpu_seconds,
            fitness_seconds=self.fitness_seconds,
            energy=energy(cpu_seconds) if energy else None,
            failures=self.failures,
            first_failure=self.first_failure and self.first_failure.text,
        )
