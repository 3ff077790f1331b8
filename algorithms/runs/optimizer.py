"""Ask and tell: the run of `solve`, suspended whenever it needs values."""

import contextlib
import copy
import math
import threading
import traceback
import weakref
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from evobridge import limits
from evobridge.algorithms.runs.planning import planned
from evobridge.algorithms.runs.running import one_blas_thread
from evobridge.arrays import Array, Floats
from evobridge.definition import Calling, Problem
from evobridge.errors import InputError, require_whole
from evobridge.evaluator import Evaluator, goal_of
from evobridge.fitness import no_fitness
from evobridge.measurements import as_measured
from evobridge.problems.catalog import get_problem
from evobridge.result import Result
from evobridge.runs import noise
from evobridge.runs.asking import CallerCalls
from evobridge.runs.calls import Failure, Piece
from evobridge.runs.known import Past
from evobridge.runs.options import RunOptions
from evobridge.runs.suspending import Suspended, between_turns
from evobridge.spaces.space import by_name


class Trial(NamedTuple):
    """A candidate that waits for its values. `x` is its natural form."""

    id: int
    x: Any


class Optimizer:
    """A run whose values come from outside: `ask` for trials, and `tell` their values in any order.

    Use it in a `with` block, or `close` it. The problem needs no fitness, and any that it has is never called.

    Args:
        problem: A Problem, or whatever `get_problem` takes.
        algorithm: Any that does not look inside the problem. The default gives as many trials as are asked for.
        budget: The most trials.
        seed: With a named algorithm, the run is the one that `solve` gives for this seed.
        journal: A file that keeps the pending trials and the told values. The same call again goes on from it.
        start: Candidates that are the first trials.
        known: Candidates with their values, as for `solve`. They cost no budget.
        patience: End the run after this many trials with no improvement.

    Example:
        >>> from evobridge import Problem, Reals
        >>> with Optimizer(Problem(Reals(2, 0, 1)), budget=8, seed=1) as lab:
        ...     while not lab.done:
        ...         for trial in lab.ask(4):
        ...             lab.tell(trial, trial.x.sum())
        ...     lab.result().evaluations
        8
    """

    def __init__(
        self,
        problem: Problem | str,
        algorithm: Any = None,
        *,
        budget: int | str | None = None,
        seed: int | None = None,
        journal: str | Path | None = None,
        start: Any = None,
        known: Any = None,
        patience: int | None = None,
    ) -> None:
        options = RunOptions.among(locals())
        self.problem = get_problem(problem)
        self._lock = threading.RLock()
        with contextlib.ExitStack() as stack:
            # Nothing that the run holds refers to this object, so dropping it ends the run.
            self._run = run = Suspended(lambda: plan.carry_out(), one_blas_thread)
            self._calls = CallerCalls(run.pause)
            plan = stack.enter_context(planned(_without_fitness(self.problem), algorithm, options, caller=self._calls))
            stack.callback(run.abandon)
            self._plan, self._journal, past = plan, plan.parts.journal, plan.parts.past
            self._told = {piece.number: piece for piece in past.pieces}
            self._calls.asked.update({number: row.copy() for number, row in past.pending.items()})
            run.resume()
            self._resources = stack.pop_all()
            self._close = weakref.finalize(self, between_turns, self._resources.close)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __repr__(self) -> str:
        counts = f"{len(self._told)} told, {len(self._calls.asked)} pending"
        return f"<Optimizer of {self.problem.name} by {self._plan.algorithm.name}: {counts}>"

    def close(self) -> None:
        """End the run, and free the journal. `result` and `pending` can still be read."""
        with self._lock:
            if self._close.alive and not self._calls.waiting:
                self._catch_up()
            self._close.detach()
            self._resources.close()

    def _require_open(self) -> None:
        if not self._close.alive:
            raise InputError("this Optimizer is closed; with a journal, a new one goes on from where it was")

    def _catch_up(self) -> None:
        """Let the algorithm see what has been told, unless it can only go on waiting."""
        may_end_early = not math.isnan(goal_of(self.problem)) or not self._plan.algorithm.waits_for_values
        if self._close.alive and self._calls.has_news and (may_end_early or not self._calls.waiting):
            self._run.resume()

    @property
    def pending(self) -> list[Trial]:
        """The trials that have been asked for and not yet told, also by an earlier process."""
        with self._lock:
            return [self._trial(number) for number in sorted(self._calls.asked)]

    @property
    def done(self) -> bool:
        """Whether the run is over."""
        with self._lock:
            self._catch_up()
            return self._run.has_ended

    def _trial(self, number: int) -> Trial:
        return Trial(number, self.problem.space.restore(self._calls.asked[number].copy()))

    def ask(self, n: int = 1) -> list[Trial]:
        """Up to `n` new trials. There are fewer at the budget's end, or if the algorithm must wait for values."""
        n, calls = require_whole("n", n, 0, limits.POPULATION), self._calls
        with self._lock:
            self._require_open()
            calls.wanted = n
            try:
                self._catch_up()
                if len(calls.on_offer) < n:  # one that must wait for values pauses again
                    self._run.resume()
            finally:
                calls.wanted = 0
            trials = {
                number: calls.waiting[number].copy() for number in calls.on_offer[: n * (not self._run.has_ended)]
            }
            if self._journal and trials:
                self._journal.add_pending(trials)
            calls.asked.update(trials)
            return list(map(self._trial, trials))

    def tell(self, trial: Trial | int, values: Any, *, x: Any = None) -> None:
        """Give a trial's values: a number, all of them in order, or a dict by name. An error changes nothing.

        Args:
            trial: A Trial, or its id.
            values: What a fitness would return; or, for a trial that failed, None or an exception.
            x: The candidate that was really run, or a dict of the variables that differed from the trial's.
        """
        self.tell_many([(trial, values, x)])

    def tell_many(self, outcomes: Iterable[tuple[Any, ...]]) -> None:
        """`tell` for each pair of a trial and its values, with `x` as an optional third: all of them, or none."""
        with self._lock:
            self._require_open()
            pieces: dict[int, Piece] = {}
            for trial, values, *really in outcomes:
                number = self._number_of(trial, pieces)
                row = self._really_run(number, really[0] if really else None)
                pieces[number] = Piece(number, row[None], *self._outcome(number, values), clock=0.0)
            asked = self._calls.asked
            changed = {at: asked[at] for at, piece in pieces.items() if not np.array_equal(piece.rows[0], asked[at])}
            told = list(pieces.values())
            for piece in self._journal.record(told, changed) if self._journal and told else told:
                self._told[piece.number] = piece
                self._calls.tell(piece)

    def _number_of(self, trial: Any, also_told: Mapping[int, Piece]) -> int:
        number = require_whole("a trial's id", trial.id if isinstance(trial, Trial) else trial, 1)
        if number in self._told or number in also_told:
            raise InputError(f"trial {number} has been told already")
        if number not in self._calls.asked:
            pending = ", ".join(map(str, sorted(self._calls.asked)[:20])) or "none"
            raise InputError(f"trial {number} is unknown: it has not been asked for. Pending: {pending}")
        if isinstance(trial, Trial) and not self._is_its(trial):
            raise InputError(
                f"trial {number} is unknown: this Optimizer's has another candidate. "
                "If another was really run, tell the trial's id, with x=."
            )
        return number

    def _is_its(self, trial: Trial) -> bool:
        try:
            return np.array_equal(self.problem.space.check(trial.x), self._calls.asked[trial.id])
        except InputError:
            return False

    def _really_run(self, number: int, x: Any) -> Array:
        space, asked = self.problem.space, self._calls.asked[number]
        if isinstance(x, Mapping) and (whole := by_name(space.to_json(space.restore(asked)))) is not None:
            x = {**whole, **x}
        try:
            return asked.copy() if x is None else space.check(x).copy()
        except InputError as error:
            raise InputError(f"trial {number}: {error}") from None

    def _outcome(self, number: int, values: Any) -> tuple[Floats, Failure | None]:
        shape = self.problem.criteria.shape
        if values is None or isinstance(values, BaseException):
            error = RuntimeError("the trial failed") if values is None else values
            return np.full((1, len(shape.names)), math.nan), Failure(error, "".join(traceback.format_exception(error)))
        try:
            if (measured := as_measured(self.problem)).criteria is not self.problem.criteria:
                return measured.values(values)[None], None
            return np.array([self._plan.problem.prepare().numbers(measured.filled(values))], float), None
        except InputError as error:
            cause = str(error).replace("this fitness must return", "tell needs").replace("it returned", "it got")
            cause = cause.replace("a fitness must return", "tell needs").replace("this one returned", "it got")
            raise InputError(f"trial {number}: {cause}") from None

    def result(self) -> Result:
        """The run so far, as `solve` returns it. Until the run is over, its `stop_reason` is "running"."""
        with self._lock:
            self._catch_up()
            result: Result | None = self._run.outcome
            if result is None or result.evaluations < len(self._told):
                result = self._as_told(result.stop_reason if result else "running")
            vars(result := copy.copy(result)).update(problem=self.problem)  # the one with its fitness
            return result

    def _as_told(self, reason: str) -> Result:
        """An algorithm that waits for a whole batch has not seen all that has been told."""
        problem, algorithm, options, parts = self._plan
        past = Past(parts.past.known, [self._told[number] for number in sorted(self._told)])
        if not past.size:
            raise InputError("no value has been told yet, so there is no result")
        evaluator = Evaluator(problem, limits.BUDGET, past=past, goal=math.nan)
        is_late = len(self._told) > (1 - noise.SHARE) * options.budget  # only then are the repeats those of leaders
        archive = noise.by_repeats(evaluator) if problem.calling.noisy and is_late else None
        return evaluator.result(algorithm.name, options.seed, reason, None, archive)


def _without_fitness(problem: Problem) -> Problem:
    twin = copy.copy(problem)
    twin.kernel, twin.batch_kernel, twin.compiled = no_fitness, None, False
    twin.calling = Calling(noisy=problem.calling.noisy)
    return twin
