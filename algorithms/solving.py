"""`solve`: from what a user gives to one run, and what they should be told of it."""

import contextlib
import math
import secrets
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

from evobridge import limits
from evobridge.algorithm import Algorithm
from evobridge.algorithms.catalog import get_algorithm
from evobridge.algorithms.defaults import default_for
from evobridge.algorithms.running import Extras, run_once
from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.display.wording import counted, number
from evobridge.errors import IncompatibleError, InputError, notice, require_whole
from evobridge.evaluator import check_limits
from evobridge.identity import problem_digest
from evobridge.metering import metering_for
from evobridge.meters import Meter
from evobridge.names import evaluations_in
from evobridge.parallel.cluster import connected
from evobridge.parallel.jobs import job_count
from evobridge.problems.catalog import get_problem
from evobridge.randomness import seeded_globals
from evobridge.result import Result
from evobridge.runs.journal import opened

DEFAULT_BUDGET = 10_000


def solve(
    problem: Problem | str,
    algorithm: Any = None,
    *,
    budget: int | str | None = None,
    seconds: float | None = None,
    seed: int | None = None,
    jobs: int | None = 1,
    client: Any = None,
    journal: str | Path | None = None,
    start: Any = None,
    callback: Callable[[Result], object] | None = None,
    progress: bool = True,
    energy: bool | Meter | str = False,
    watts: float | None = None,
) -> Result:
    """Run one algorithm on one problem.

    Args:
        problem: A Problem, or whatever `get_problem` takes.
        algorithm: A name such as "pymoo.ga:population=40", or your own. The default is our best for the problem.
        budget: The most evaluations, or "1000n" for so many a variable. With no limit, the problem's usual budget.
        seconds: The most time, compiling aside.
        seed: The same seed gives the same run. The default is a random one, which the result records.
        jobs: Processes that score a batch together. None is one for each core.
        client: A Dask client or a scheduler's address, whose workers score the batches.
        journal: A file to which each evaluation is committed. The same call again goes on where it stopped.
        start: Known candidates, or a file of them. They are evaluated first, and the search begins from them.
        callback: Is given the Result so far at each improvement. It ends the run by returning True.
        progress: Whether to show a progress bar, in a terminal or a notebook.
        energy: Measure the run's joules, with this machine's meter or the one given.
        watts: Estimate the joules from CPU time, where nothing is measured.

    Returns:
        The Result. If the fitness raises, or on Ctrl-C, the exception's `result` has the best so far.

    Example:
        >>> solve("maxone:n=20", "ga", budget=2_000, seed=1).best_value
        20.0
    """
    if seconds is not None or not isinstance(budget, str | None):  # before a problem is read, which may take long
        check_limits(1 if isinstance(budget, str) else budget, seconds)
    seed = None if seed is None else require_whole("seed", seed, 0, limits.SEED)
    if callback is not None and not callable(callback):
        raise InputError(f"callback must be a function of one Result, not {callback!r:.60}")
    jobs, metering, problem = 1 if jobs == 1 else job_count(jobs), metering_for(energy, watts), get_problem(problem)
    budget = None if budget is None else evaluations_in(budget, problem.space.size)
    starts = None if start is None else _starts(problem, start)
    with contextlib.ExitStack() as stack:
        client = None if client is None else stack.enter_context(connected(client))
        book = None if journal is None else stack.enter_context(opened(journal))
        recorded = book.settings if book else {}
        seed = recorded.get("seed", secrets.randbelow(2**31)) if seed is None else seed
        usual = problem.default_budget if budget is None and seconds is None else budget
        if by_default := algorithm is None or algorithm == "auto":
            algorithm = default_for(problem, usual, jobs > 1 or client is not None)
            algorithm = recorded["algorithm"] if recorded.get("by_default") else algorithm
        chosen = get_algorithm(algorithm)
        if reason := why_unfit(problem, chosen):
            raise IncompatibleError(f"{chosen.name} cannot run on {problem.name}: {reason}")
        if budget is None and seconds is None:
            budget = usual if by_default or chosen.sees_inside(problem) else DEFAULT_BUDGET
        if (jobs > 1 or client is not None) and _quietly(chosen.is_sequential, problem):
            notice(f"{chosen.name} asks for one candidate at a time, so it uses one worker; ga, de and nsga2 use all")
            jobs = 1
        if book:
            run = {"algorithm": chosen.name, "by_default": by_default, "revision": chosen.revision, "seed": seed}
            book.admit(problem, {**run, "fingerprint": stack.enter_context(problem_digest(problem))})
        extras = Extras(jobs, client, book, starts, callback, progress)
        result = run_once(problem, chosen, budget, seconds, seed, metering, extras)
    for message in _caveats(result):
        notice(message)
    return result


def why_unfit(problem: Problem, algorithm: Algorithm) -> str | None:
    """Why the pair cannot run, if it cannot."""
    reason: str | None = _quietly(algorithm.unfit, problem)
    return reason


def _quietly(question: Callable[[Problem], Any], problem: Problem) -> Any:
    with seeded_globals(1), contextlib.redirect_stdout(sys.stderr):
        return question(problem)


def _starts(problem: Problem, given: Any) -> Array:
    space = problem.space
    if isinstance(given, str | Path):
        return space.check_many(problem.read_all(given))
    if hasattr(given, "columns"):  # a DataFrame, such as an earlier front
        texts = given.astype(object).to_dict("records")
        try:
            return space.check_many(
                [space.from_columns({k: str(v) for k, v in row.items()}, row.__getitem__) for row in texts]
            )
        except KeyError as error:
            raise InputError(f"start has no column {error}") from None
    several = isinstance(given, Iterable) and not isinstance(given, Mapping) and not hasattr(given, "_fields")
    candidates = list(given) if several and not hasattr(given, "succ") else [given]
    try:
        return space.check_many(candidates).copy()
    except InputError as error:
        with contextlib.suppress(InputError):
            return space.check_many([candidates])
        raise InputError(f"start: {error}") from None


def _caveats(result: Result) -> Iterable[str]:
    problem = result.problem
    if problem.criteria.constrained and not result.feasible:
        yield f"nothing feasible was found for {problem.name}: the least violation is {number(result.violation)}"
    elif problem.criteria.several and not len(result.front_values):
        yield f"every candidate of {problem.name} scored NaN or the worst infinity, so the front is empty"
    elif not problem.criteria.several and problem.sign * result.best_value == math.inf:
        yield f"every candidate of {problem.name} scored NaN or the worst infinity"
    if result.thinned:
        yield f"the front outgrew its limit, so it was thinned to {counted(len(result.front_values), 'point')}"
    if result.first_failure:
        cause = result.first_failure.strip().rpartition("\n")[2]
        calls = counted(result.evaluations, "call")
        yield f"{result.failures:,} of {calls} failed and counted as worst; the first: {cause}"
    if result.energy and result.energy.note:
        yield result.energy.note
