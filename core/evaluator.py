"""The one owner of a run: the count, the clock, the best so far, the trace and the stop."""

import math
import time
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.arrays import Array, Floats, Ints
from evobridge.definition import Problem
from evobridge.errors import InputError, require_number, require_whole
from evobridge.result import Improvement, Result

_CHUNK_SECONDS = 0.05  # a batch is scored in pieces about this long, so that time limits and Ctrl-C work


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

    It returns values in the problem's own sign, with NaN replaced by the worst infinity.
    """

    def __init__(self, problem: Problem, budget: int | None = None, seconds: float | None = None) -> None:
        self.problem = problem
        self.budget, self.seconds = check_limits(budget, seconds)
        self.evaluations = 0
        self.best_x: Array | None = None
        self.best_loss = math.inf
        self.stop_reason: str | None = None
        self.fitness_seconds = 0.0
        self.finalists: list[Array] = []
        """Flat candidates that an algorithm wants to hand over besides the best, such as a varied last population."""
        self.goal = math.nan
        """The loss at or under which the optimum counts as reached; NaN if none is known."""
        if (best := problem.bound if problem.optimum is None else problem.optimum) is not None:
            self.goal = problem.sign * best + problem.tolerance + 1e-12 * abs(best)
        self._history: list[Improvement] = []
        self._history_seconds: list[float] = []
        self._chunk = 1
        self._cpu_start = time.process_time()
        self._start = time.perf_counter()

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
    def progress(self) -> float:
        """The share of the run that is spent, by whichever limit is nearer."""
        by_count = self.evaluations / self.budget if self.budget else 0.0
        return max(by_count, self.elapsed / self.seconds if self.seconds else 0.0)

    def evaluate(self, x: Any) -> float:
        return float(self.evaluate_many([x])[0])

    __call__ = evaluate

    def evaluate_many(self, candidates: Iterable[Any]) -> Floats:
        rows = self.problem.space.check_many(candidates)
        pieces = []
        done = 0
        while done < len(rows):
            pieces.append(self._score(rows[done : done + min(self._chunk, self.remaining)]))
            done += len(pieces[-1])
        return pieces[0] if len(pieces) == 1 else np.concatenate([np.empty(0), *pieces])

    def _score(self, rows: Array) -> Floats:
        if self.stop_reason is not None:
            raise Stop
        sign = self.problem.sign
        before = time.perf_counter()
        values = self.problem.evaluate_rows(rows, self.goal)
        took = time.perf_counter() - before
        self.fitness_seconds += took
        self._chunk = max(1, min(int(_CHUNK_SECONDS * len(values) / (took + 1e-9)), 64 * self._chunk, 2**20))
        for at, value in enumerate(values.tolist()):
            if math.isnan(value):
                values[at] = value = sign * math.inf
            if sign * value < self.best_loss or self.best_x is None:
                self.best_x, self.best_loss = rows[at].copy(), sign * value
                self._history.append(Improvement(self.evaluations + at + 1, value))
                self._history_seconds.append(before + took * (at + 1) / len(values) - self._start)
        self._spend(len(values))
        return values

    def record(
        self,
        evaluations: int,
        best_x: Array | None = None,
        improved_at: Sequence[int] | Ints = (),
        improved_to: Sequence[float] | Floats = (),
        seconds: float = 0.0,
    ) -> None:
        """Take over a chunk of work that a compiled loop did by itself, in `seconds`.

        `improved_at` counts from 1 within the chunk, and `best_x` is the flat candidate of the last improvement. That
        candidate is scored afresh, uncounted, so that rounding or a mistake in a loop cannot reach the result.
        """
        if self.stop_reason is not None:
            raise Stop
        if evaluations > self.remaining:
            raise RuntimeError(f"an algorithm spent {evaluations} evaluations with only {self.remaining} left")
        self.fitness_seconds += seconds
        if best_x is not None and len(improved_at):
            sign, now = self.problem.sign, self.elapsed
            true_value = self.problem.evaluate(best_x)
            steps = list(zip(np.asarray(improved_at).tolist(), np.asarray(improved_to, float).tolist(), strict=True))
            claims = [step for step in steps[:-1] if sign * step[1] > sign * true_value] + [(steps[-1][0], true_value)]
            for at, value in claims:
                if sign * value < self.best_loss or not self._history:
                    self.best_loss = sign * value
                    self._history.append(Improvement(self.evaluations + at, value))
                    self._history_seconds.append(now - seconds * (1 - at / evaluations))
            if self._history[-1].evaluation > self.evaluations:
                self.best_x = self.problem.space.check(best_x).copy()
        self._spend(evaluations)

    def _spend(self, evaluations: int) -> None:
        self.evaluations += evaluations
        if self.best_loss <= self.goal:
            self.stop_reason = "optimum"
        elif self.evaluations == self.budget:
            self.stop_reason = "budget"
        elif self.seconds is not None and self.elapsed >= self.seconds:
            self.stop_reason = "time"
        else:
            return
        raise Stop

    def result(self, algorithm: str, seed: int, stop_reason: str) -> Result:
        """The run as it stands. `stop_reason` applies unless a limit has ended it."""
        if self.best_x is None:
            raise RuntimeError(f"{algorithm} ended without evaluating any candidate")
        others = [flat for flat in self.finalists if not np.array_equal(flat, self.best_x)]
        return Result(
            problem=self.problem,
            algorithm=algorithm,
            seed=seed,
            best_x=self.problem.space.restore(self.best_x),
            best_value=self.best_value,
            evaluations=self.evaluations,
            stop_reason=self.stop_reason or stop_reason,
            seconds=self.elapsed,
            cpu_seconds=time.process_time() - self._cpu_start,
            fitness_seconds=self.fitness_seconds,
            history=self._history,
            history_seconds=self._history_seconds,
            finalists=[self.problem.space.restore(flat) for flat in (self.best_x, *others)],
        )
