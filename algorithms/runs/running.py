"""One run: a pure function of problem, algorithm, budget and seed. Here its evaluator is built from its options."""

import contextlib
import functools
import sys
import threading
from collections.abc import Iterator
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
from evobridge.result import Interrupted, Result, archive_of
from evobridge.runs import archives, noise
from evobridge.runs.calls import Calls, LocalCalls
from evobridge.runs.journal import Journal
from evobridge.runs.known import Past
from evobridge.runs.options import RunOptions
from evobridge.runs.pools import ThreadCalls, suits_threads
from evobridge.runs.replay import JournalCalls, require_same_values

_CHECKED_POINTS = 3

_running: list[int] = []  # the thread of each run under way


class Parts(NamedTuple):
    """What has been opened or read for a run."""

    metering: Metering | None = None
    journal: Journal | None = None
    past: Past = Past()
    """All that is known or recorded."""
    starts: Array | None = None
    caller: Calls | None = None
    """The source of values, if they come from outside."""


def run_once(problem: Problem, algorithm: Algorithm, options: RunOptions, parts: Parts = Parts()) -> Result:  # noqa: B008
    """`solve`, for a pair that is known to fit, and options that have a seed and a limit in numbers."""
    with contextlib.ExitStack() as stack:
        if parts.metering:
            stack.enter_context(parts.metering.turn())
        if parts.caller is None:
            stack.enter_context(_alone())
        with seeded_globals(1):  # imports and compiling may draw numbers, and happen only in a process's first run
            calls = parts.caller or stack.enter_context(contextlib.closing(_calls(problem, algorithm, options)))
            archives.warm_up(problem.criteria, problem.space)
            if problem.mending:
                problem.mending.prepare()
            algorithm.prepare(problem)
            if parts.journal and options.rescore and parts.caller is None:
                require_same_values(parts.journal, problem, list(parts.past.pieces), calls)
        try:
            result = _run(problem, algorithm, options, parts, calls)
        except (Exception, Interrupted) as error:
            if isinstance(partial := getattr(error, "result", None), Result) and not problem.calling.guarded:
                _is_sound(problem, partial, calls)
            raise
        if _is_sound(problem, result, calls):
            return result
    if parts.journal is not None:
        parts.journal.forget(failures_only=False)
        parts.journal.set(carried=0)
    return run_once(problem, algorithm, options, parts._replace(past=Past(parts.past.known)))


def _is_sound(problem: Problem, result: Result, calls: Calls) -> bool:
    """A search seeks out the very candidates on which compiled arithmetic goes wrong in its favour."""
    if not problem.compiled or problem.is_built_in:
        return True
    archive = archive_of(result)
    rows = rows if len(rows := archive.front()[0]) else archive.x[None]
    return calls.holds_at(problem, rows[np.unique(np.linspace(0, len(rows) - 1, _CHECKED_POINTS, dtype=int))])


@contextlib.contextmanager
def _alone() -> Iterator[None]:
    _running.append(thread := threading.get_ident())
    if set(_running) != {thread}:
        notice(
            "another run is under way in another thread. The two share the global random generators, so their seeds "
            "may not repeat. Give each a process of its own, or use compare or jobs=."
        )
    try:
        yield
    finally:
        _running.remove(thread)


def _calls(problem: Problem, algorithm: Algorithm, options: RunOptions) -> Calls:
    seed, singly = derive_seed(options.seed, 0), options.callback is not None or options.journal is not None
    if not (options.is_parallel or problem.calling.guarded):
        return LocalCalls(problem, seed, singly, timed=options.seconds is not None)
    if options.client is None and suits_threads(problem):
        return ThreadCalls(problem, seed, options.jobs, singly)
    from evobridge.runs.workers import calls_for

    return calls_for(problem, seed, options.jobs, options.client, singly)


def _run(problem: Problem, algorithm: Algorithm, options: RunOptions, parts: Parts, calls: Calls) -> Result:
    seed = options.seed
    past, replayed = parts.past.split(parts.journal.settings["carried"] if parts.journal else 0)
    # The same seed would begin with the candidates that are known already.
    rng = np.random.default_rng([seed, past.numbered, past.size] if past.size else seed)

    def says_stop() -> bool:
        return _says_stop(options.callback, evaluator.result(algorithm.name, seed, "running"))

    with contextlib.ExitStack() as stack:
        stack.enter_context(seeded_globals(draw_seed(rng), getattr(calls, "generators", ())))
        if parts.caller is None:
            stack.enter_context(one_blas_thread())
        if parts.journal:
            calls = JournalCalls(parts.journal, calls, replayed, has_a_clock=not algorithm.sees_inside(problem))
        recording = stack.enter_context(parts.metering.recording()) if parts.metering else None
        evaluator: Evaluator = Evaluator(
            problem,
            options.budget,
            options.seconds,
            calls=calls,
            past=past if past.size else None,
            patience=options.patience,
            on_improvement=None if options.callback is None else says_stop,
            on_progress=stack.enter_context(status_bar(lambda: _status(evaluator), options.progress)),
        )
        evaluator.keep_to_this_thread()
        if recording:
            recording.evaluations = lambda: evaluator.spent
        finish = recording.finish if recording else None
        try:
            on_demand = problem.calling.noisy and parts.caller is not None and not algorithm.waits_for_values
            reason = _search(evaluator, algorithm, rng, _owed_starts(problem, parts, past), drain=not on_demand)
            archive = noise.rescored_on_demand(evaluator, algorithm.nominees) if on_demand else None
            if problem.calling.noisy and not on_demand and evaluator.archive.has_any:
                archive = noise.rescored(evaluator, algorithm.nominees(evaluator))
            return evaluator.result(algorithm.name, seed, reason, finish, archive)
        except KeyboardInterrupt:
            if not evaluator.archive.has_any:
                raise
            raise Interrupted(evaluator.result(algorithm.name, seed, "interrupted", finish)) from None
        except Exception as error:
            if evaluator.spent > evaluator.failures:
                _attach(error, evaluator.result(algorithm.name, seed, "failed"))
            raise


def _owed_starts(problem: Problem, parts: Parts, carried: Past) -> Array | None:
    """Those that an earlier attempt did not get to, or that have been added since."""
    if parts.starts is None or not carried.numbered:
        return parts.starts
    earlier, later = np.split(parts.starts, [carried.numbered])
    tried = set(map(np.ndarray.tobytes, parts.past.proposals.values()))
    owed = [*later, *(row for row in earlier if not problem.mending and row.tobytes() not in tried)]
    return np.array(owed) if owed else None


def _search(
    evaluator: Evaluator, algorithm: Algorithm, rng: np.random.Generator, starts: Array | None, drain: bool
) -> str:
    reason, has_run, noisy = None, False, evaluator.problem.calling.noisy
    with contextlib.suppress(Stop), contextlib.ExitStack() as stack:
        if noisy:
            stack.enter_context(evaluator.stage(*noise.search_limits(evaluator)))
        try:
            if starts is not None:
                needs_values = algorithm.waits_for_values or not evaluator.calls.is_uneven
                (evaluator.start_with if needs_values else evaluator.submit)(starts)
            if evaluator.remaining > 0 and evaluator.stop_reason is None:
                has_run = True
                reason = algorithm.run(evaluator, rng)
            while drain and len(evaluator.pending):
                evaluator.collect()
            reason = evaluator.stop_reason or reason
        except Stop:
            reason = evaluator.stop_reason
        if has_run and evaluator.starts.unused:
            notice(f"{algorithm.name} cannot begin from known candidates here: they count, but it did not use them")
    return reason or "converged"


def _says_stop(callback: Any, result: Result) -> bool:
    """Only True does, since a callback such as `lambda r: file.write(...)` returns something by accident."""
    with python_generators_kept():
        try:
            answer = callback(result)
        except StopIteration:
            return True
    return isinstance(answer, bool | np.bool_) and bool(answer)


def _status(evaluator: Evaluator) -> tuple[float, str]:
    archive, criteria = evaluator.archive, evaluator.problem.criteria
    if criteria.constrained and archive.violation != 0:
        standing = f"nothing feasible yet, least violation {number(archive.violation)}"
    elif criteria.several:
        standing = f"{counted(len(archive.front()[0]), 'point')} on the front"
    else:
        standing = f"best {number(evaluator.best_value, 8)}"
    failed = f", {evaluator.failures:,} failed" * bool(evaluator.failures)
    return min(evaluator.overall_progress, 1.0), f"{counted(evaluator.spent, 'evaluation')}{failed}, {standing}"


def _attach(error: Exception, result: Result) -> None:
    """Keep the best so far with the exception, where a script or a post-mortem finds it."""
    with contextlib.suppress(AttributeError):
        error.result = result  # type: ignore[attr-defined]
        found = "the front" if result.problem.criteria.several else f"the best, {number(result.best_value, 8)},"
        error.add_note(f"After {counted(result.evaluations, 'evaluation')}, {found} is in this exception's `result`.")


def one_blas_thread() -> Any:
    """Sums in another order would make a seed's trace depend on the machine and the jobs."""
    return _thread_pools(len(sys.modules)).limit(limits=1)


@functools.lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> Any:
    """Finding the pools takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController()
