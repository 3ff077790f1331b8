"""One run: a pure function of problem, algorithm, budget and seed."""

import contextlib
import dataclasses
import functools
import math
import secrets
import sys
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from evobridge import limits
from evobridge.algorithm import Algorithm
from evobridge.algorithms.catalog import get_algorithm
from evobridge.definition import Problem
from evobridge.errors import IncompatibleError, notice, require_whole
from evobridge.evaluator import Evaluator, Stop, check_limits
from evobridge.metering import Metering, metering_for
from evobridge.meters import Meter
from evobridge.problems.catalog import get_problem
from evobridge.randomness import draw_seed, seeded_globals
from evobridge.result import Interrupted, Result

DEFAULT_BUDGET = 10_000


def solve(
    problem: Problem | str,
    algorithm: Any = None,
    *,
    budget: int | None = None,
    seconds: float | None = None,
    seed: int | None = None,
    energy: bool | Meter | str = False,
    watts: float | None = None,
) -> Result:
    """Run one algorithm on one problem until `budget` evaluations or `seconds` of search are spent.

    With no algorithm it takes the best that we have for the problem; with no limit, the problem's usual budget; and
    with no seed, a random one, which the result records. `energy` measures the run's joules, with this machine's
    meter or the one given; `watts` estimates them from CPU time where nothing is measured.
    """
    if budget is not None or seconds is not None:
        budget, seconds = check_limits(budget, seconds)
    seed = secrets.randbelow(2**31) if seed is None else require_whole("seed", seed, 0, limits.SEED)
    metering = metering_for(energy, watts)
    problem = get_problem(problem)
    chosen = get_algorithm(problem.default_algorithm if algorithm is None else algorithm)
    if reason := why_unfit(problem, chosen):
        raise IncompatibleError(f"{chosen.name} cannot run on {problem.name}: {reason}")
    if budget is None and seconds is None:
        budget = problem.default_budget if algorithm is None or chosen.sees_inside(problem) else DEFAULT_BUDGET
    result = run_once(problem, chosen, budget, seconds, seed, metering)
    if result.energy and result.energy.note:
        notice(result.energy.note)
    if problem.sign * result.best_value == math.inf:
        notice(f"every candidate of {problem.name} scored NaN or the worst infinity")
    return result


def why_unfit(problem: Problem, algorithm: Algorithm) -> str | None:
    """Why the pair cannot run, if it cannot."""
    with seeded_globals(1), contextlib.redirect_stdout(sys.stderr):
        return algorithm.unfit(problem)


def run_once(
    problem: Problem,
    algorithm: Algorithm,
    budget: int | None,
    seconds: float | None,
    seed: int,
    metering: Metering | None = None,
) -> Result:
    """`solve`, for a pair that is known to fit."""
    rng = np.random.default_rng(seed)
    with contextlib.ExitStack() as stack:
        if metering:
            stack.enter_context(metering.turn())
        with seeded_globals(1):  # imports and compiling may draw numbers, and happen only in a process's first run
            problem.prepare()
            algorithm.prepare(problem)
        stack.enter_context(seeded_globals(draw_seed(rng)))
        # One BLAS thread: sums in another order would make a seed's trace depend on the machine and the jobs.
        stack.enter_context(_thread_pools(len(sys.modules)).limit(limits=1))
        recording = stack.enter_context(metering.recording()) if metering else None
        evaluator = Evaluator(problem, budget, seconds)
        if recording:
            recording.evaluations = lambda: evaluator.evaluations

        def result(reason: str) -> Result:
            ended = evaluator.result(algorithm.name, seed, reason)
            return dataclasses.replace(ended, energy=recording.finish(ended.cpu_seconds)) if recording else ended

        try:
            reason = algorithm.run(evaluator, rng)
        except Stop:
            reason = None
        except KeyboardInterrupt:
            if evaluator.best_x is None:
                raise
            raise Interrupted(result("interrupted")) from None
        return result(reason or "converged")


@functools.lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> Any:
    """Finding the pools takes milliseconds, so it is done again only after an import."""
    return ThreadpoolController()
