"""`solve`: from what a user gives to one run, and what they should be told of it."""

import math
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from evobridge import fronts
from evobridge.algorithms.runs.planning import planned
from evobridge.algorithms.runs.planning import why_unfit as why_unfit
from evobridge.definition import Problem
from evobridge.display.wording import counted, number
from evobridge.errors import notice
from evobridge.fitness import no_fitness
from evobridge.metering import metering_for
from evobridge.meters import Meter
from evobridge.problems.catalog import get_problem
from evobridge.result import Result
from evobridge.runs.options import RunOptions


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
    known: Any = None,
    patience: int | None = None,
    rescore: bool = True,
) -> Result:
    """Run one algorithm on one problem.

    Args:
        problem: A Problem, or whatever `get_problem` takes.
        algorithm: A name such as "pymoo.ga:population=40", or your own. The default is our best for the problem.
        budget: The most evaluations, or "1000n" for so many a variable. With no limit, the problem's usual budget.
        seconds: The most time, compiling aside.
        seed: The same seed gives the same run. The default is a random one, which the result records.
        jobs: Processes, or for a compiled fitness threads, that share the calls. None is one for each core.
        client: A Dask client or a scheduler's address, whose workers score the batches.
        journal: A file to which each evaluation is committed. The same call again, or a larger budget, goes on from it.
        start: Candidates, or a file of them. They are evaluated first, and the search begins from them.
        callback: Is given the Result so far at each improvement. It ends the run by returning True.
        progress: Whether to show a progress bar, in a terminal or a notebook.
        energy: Measure the run's joules, with this machine's meter or the one given.
        watts: Estimate the joules from CPU time, where nothing is measured.
        known: Candidates with their values: a DataFrame, a table's file or a journal. They cost no calls and no budget.
        patience: End the run after this many evaluations with no improvement.
        rescore: Whether to check a journal by up to three calls, outside the budget, before trusting its values.

    Returns:
        The Result. If the fitness raises, or on Ctrl-C, the exception's `result` has the best so far.

    Example:
        >>> solve("maxone:n=20", "ga", budget=2_000, seed=1).best_value
        20.0
    """
    options, metering, problem = RunOptions.among(locals()), metering_for(energy, watts), get_problem(problem)
    if not problem.has_fitness:
        no_fitness(None)
    with planned(problem, algorithm, options, metering) as plan:
        result = plan.carry_out()
    for message in _caveats(result):
        notice(message)
    return result


def _caveats(result: Result) -> Iterable[str]:
    problem = result.problem
    if problem.criteria.constrained and not result.feasible:
        yield f"nothing feasible was found for {problem.name}: the least violation is {number(result.violation)}"
    elif problem.criteria.several and not len(result.front_values):
        yield f"every candidate of {problem.name} scored NaN or the worst infinity, so the front is empty"
    elif not problem.criteria.several and problem.sign * result.best_value == math.inf:
        yield f"every candidate of {problem.name} scored NaN or the worst infinity"
    if result.hypervolume == 0 and len(result.front_values):
        signs, reference = problem.criteria.signs, problem.criteria.reference
        distance = number(fronts.beyond_reference(signs * result.front_values, signs * reference))
        yield f"the hypervolume is 0, as the whole front lies beyond the reference point, by at least {distance}"
    if result.thinned:
        yield f"the front outgrew its limit, so it was thinned to {counted(len(result.front_values), 'point')}"
    if result.first_failure:
        cause = result.first_failure.strip().rpartition("\n")[2]
        calls = counted(result.evaluations, "call")
        yield f"{result.failures:,} of {calls} failed and counted as worst; the first: {cause}"
    if result.energy and result.energy.note:
        yield result.energy.note
