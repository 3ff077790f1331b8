"""One run: a pure function of problem, algorithm, budget and seed."""

import contextlib
import functools
import sys
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import ThreadpoolController

from evobridge.algorithm import Algorithm
from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.display.console import status_bar
from evobridge.display.wording import counted, number
from evobridge.errors import notice
from evobridge.evaluator import Evaluator, Stop
from evobridge.kernels.generators import python_generators_kept
from evobridge.metering import Metering
from evobridge.randomness import derive_seed, draw_seed, seeded_globals
from evobridge.result import Interrupted, Result
from evobridge.runs import keepers, noise
from evobridge.runs.calls import Calls, LocalCalls
from evobridge.runs.journal import Journal, JournalCalls

_CHECKED_POINTS = 3


class Extras(NamedTuple):
    """What `solve` adds to a run. Only `starts`, and a callback's stop, change its result."""

    jobs: int = 1
    client: Any = None
    journal: Journal | None = None
    starts: Array | None = None
    callback: Callable[[Result], object] | None = None
    progress: bool = False


def run_once(
    problem: Problem,
    algorithm: Algorithm,
    budget: int | None,
    seconds: float | None,
    seed: int,
    metering: Metering | None = None,
    extras: Extras = Extras(),  # noqa: B008 - it is immutable
) -> Result:
    """`solve`, for a pair that is known to fit."""
    result = _run(problem, algorithm, budget, seconds, seed, metering, extras)
    # A search seeks out the very candidates on which compiled arithmetic goes wrong in its favour.
    rows = result._front[0] if len(result._front[0]) else problem.space.check_many(result.finalists[:1])
    if problem._fitness.holds_at(problem, rows[np.unique(np.linspace(0, len(rows) - 1, _CHECKED_POINTS, dtype=int))]):
        return result
    if extras.journal is not None:
        extras.journal.clear()
    return _run(problem, algorithm, budget, seconds, seed, metering, extras)


def _run(
    problem: Problem,
    algorithm: Algorithm,
    budget: int | None,
    seconds: float | None,
    seed: int,
    metering: Metering | None,
    extras: Extras,
) -> Result:
    rng = np.random.default_rng(seed)
    with contextlib.ExitStack() as stack:
        if metering:
            stack.enter_context(metering.turn())
        with seeded_globals(1):  # imports and compiling may draw numbers, and happen only in a process's first run
            calls = stack.enter_context(contextlib.closing(_calls(problem, derive_seed(seed, 0), extras)))
            keepers.warm_up(problem.criteria, problem.space)
            algorithm.prepare(problem)
        stack.enter_context(seeded_globals(draw_seed(rng), getattr(calls, "generators", ())))
        calls = calls if extras.journal is None else JournalCalls(extras.journal, problem, calls)
        # One BLAS thread: sums in another order would make a seed's trace depend on the machine and the jobs.
        stack.enter_context(_thread_pools(len(sys.modules)).limit(limits=1))
        recording = stack.enter_context(metering.recording()) if metering else None
        searching = noise.search_limits(budget, seconds) if problem.calling.noisy else (budget, seconds)
        evaluator = Evaluator(problem, *searching, calls=calls)
        evaluator.keep_to_this_thread()
        evaluator.on_progress = stack.enter_context(status_bar(lambda: _status(evaluator), extras.progress))
        if recording:
            recording.evaluations = lambda: evaluator.evaluations
        if callback := extras.callback:
            evaluator.on_improvement = lambda: _says_stop(callback, evaluator.result(algorithm.name, seed, "running"))

        def result(reason: str) -> Result:
            return evaluator.result(algorithm.name, seed, reason, recording.finish if recording else None)

        try:
            reason = _search(evaluator, algorithm, rng, extras.starts)
            if problem.calling.noisy:
                noise.settle(evaluator, budget, seconds)
        except KeyboardInterrupt:
            if evaluator.best_x is None:
                raise
            raise Interrupted(result("interrupted")) from None
        except Exception as error:
            if evaluator.evaluations > evaluator.failures:
                _attach(error, evaluator.result(algorithm.name, seed, "failed"))
            raise
        return result(reason)


def _calls(problem: Problem, seed: int, extras: Extras) -> Calls:
    singly = extras.callback is not None
    if extras.jobs == 1 and extras.client is None and not problem.calling.guarded:
        return LocalCalls(problem, seed, singly)
    from evobridge.runs.workers import calls_for

    return calls_for(problem, seed, extras.jobs, extras.client, singly)


def _search(evaluator: Evaluator, algorithm: Algorithm, rng: np.random.Generator, starts: Array | None) -> str:
    problem, reason = evaluator.problem, None
    if problem.calling.noisy and not problem.criteria.several:
        evaluator.keeper = noise.Leaders(problem.criteria, np.empty((0, problem.space.size), problem.space.dtype))
    with contextlib.suppress(Stop):
        if starts is not None:
            evaluator.start_with(starts)
        reason = algorithm.run(evaluator, rng)
    if evaluator.starts.unused:
        notice(
            f"{algorithm.name} cannot begin from known candidates here: they were evaluated, but it did not use them"
        )
    return reason or "converged"


def _says_stop(callback: Callable[[Result], object], result: Result) -> bool:
    """Only True does, since a callback such as `lambda r: file.write(...)` returns something by accident."""
    with python_generators_kept():
        try:
            answer = callback(result)
        except StopIteration:
            return True
    return isinstance(answer, bool | np.bool_) and bool(answer)


def _standing(evaluator: Evaluator) -> str:
    keeper, criteria = evaluator.keeper, evaluator.problem.criteria
    if criteria.constrained and keeper.violation != 0:
        return f"nothing feasible yet, least violation {number(keeper.violation)}"
    return (
        f"{counted(len(keeper.front()[0]), 'point')} on the front"
        if criteria.several
        else f"best {number(evaluator.best_value, 8)}"
    )


def _status(evaluator: Evaluator) -> tuple[float, str]:
    failed = f", {evaluator.failures:,} failed" * bool(evaluator.failures)
    standing = f", {_standing(evaluator)}" if evaluator.best_x is not None else ", scoring the leaders again"
    return min(evaluator.progress, 1.0), f"{counted(evaluator.evaluations, 'evaluation')}{failed}{standing}"


def _attach(error: Exception, result: Result) -> None:
    """Keep the best so far with the exception, where a script or a post-mortem finds it."""
    with contextlib.suppress(AttributeError):
        error.result = result  # type: ignore[attr-defined]
        found = "the front" if result.problem.criteria.several else f"the best, {number(result.best_value, 8)},"
        error.add_note(f"After {counted(result.evaluations, 'evaluation')}, {found} is in this exception's `result`.")


@functools.lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> Any:
    """Finding the pools takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController()
