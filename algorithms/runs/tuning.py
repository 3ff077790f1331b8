"""Tuning: an algorithm's options are the variables of a noisy problem, of which one evaluation is a whole run."""

import dataclasses
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from evobridge import fronts
from evobridge.algorithm import Algorithm
from evobridge.algorithms.catalog import get_algorithm
from evobridge.algorithms.runs.planning import planned, why_unfit, why_unsolvable
from evobridge.algorithms.runs.racing import Race
from evobridge.algorithms.runs.running import run_once
from evobridge.arrays import Floats
from evobridge.definition import Problem
from evobridge.errors import IncompatibleError, InputError, notice, require_whole
from evobridge.names import evaluations_in, join_name, parse_name
from evobridge.problems.catalog import expand_ranges, get_problem
from evobridge.randomness import derive_seed
from evobridge.runs.known import Known
from evobridge.runs.options import RunOptions, check_limits
from evobridge.spaces import Integer, Variables

FIRST_SEED = 2**32
"""A study's runs have seeds under this, and tuning runs from it on."""

_MOST_PROBLEMS = 1_000
_MOST_TRIALS = 10_000
_SCOUTS = 200


class Tuned(NamedTuple):
    """What `tune` found.

    Attributes:
        algorithm: The Algorithm with the chosen settings, which its name spells.
        settings: Those settings. It is empty if the stock setting won.
        trials: The runs that were spent.
        evaluations: The evaluations in them.
    """

    algorithm: Algorithm
    settings: dict[str, Any]
    trials: int
    evaluations: int


class _Job(NamedTuple):
    algorithm: Any
    names: tuple[str, ...]
    problems: tuple[Problem, ...]
    references: tuple[Floats | None, ...]
    budget: int | str | None
    seconds: float | None
    seed: int


def tune(
    algorithm: Any,
    problems: Any,
    *,
    budget: int | str | None = None,
    seconds: float | None = None,
    trials: int = 120,
    seed: int = 0,
    jobs: int | None = 1,
    client: Any = None,
    journal: str | Path | None = None,
    progress: bool = True,
) -> Tuned:
    """Find the settings with which an algorithm does best on these problems, at this budget.

    Args:
        algorithm: A name, or your own `Algorithm` with `ranges`. Options that the name gives stay as they are.
        problems: One or several, as names or objects. The runs take turns among them.
        budget: The evaluations of each run, or "1000n".
        seconds: The time of each run.
        trials: How many runs to spend in all. The stock setting is one of the candidates.
        seed: What the runs' seeds are derived from. A study never uses any of them.
        jobs: Runs at a time, which do not change the outcome.
        client: A Dask client or a scheduler's address, whose workers do the runs.
        journal: A file that keeps the runs. The same call again, or one with more trials, goes on from it.
        progress: Whether to show a progress bar.

    Example:
        >>> tune("ga", "maxone:n=60", budget=500, trials=24).trials
        24
    """
    trials = require_whole("trials", trials, 1, _MOST_TRIALS)
    options = RunOptions(trials, None, seed or 0, jobs, client, journal, progress=progress)
    each_run = RunOptions(budget, seconds)
    check_limits(None if budget is None else 1, seconds)
    stock, problems = get_algorithm(algorithm), _problems(problems)
    for problem in problems:
        if reason := why_unsolvable(problem, stock):
            raise IncompatibleError(f"{stock.name} cannot run on {problem.name}: {reason}")
    declared, fixed = stock.ranges(problems[0]), parse_name(stock.name)[1]
    if not (
        ranges := {key: each for key, each in (declared.variables if declared else {}).items() if key not in fixed}
    ):
        notice(f"{stock.name} has no options to tune, so it stays as it is")
        return Tuned(stock, {}, 0, 0)
    source = algorithm if isinstance(algorithm, str) else stock
    references = tuple(_reference(each) for each in problems)
    job = _Job(source, tuple(ranges), problems, references, each_run.budget, each_run.seconds, options.seed)
    space = Variables(settings=Variables(**ranges), stock=Integer(0, 1), block=Integer(0, _MOST_TRIALS))
    values = {"objectives": "loss", "outputs": ["violation", "evaluations"]}
    runs = Problem(space, _one_run, data=(job,), name=f"tuning {stock.name}", compile=False, **values)  # type: ignore[arg-type]
    race = Race(space.variables["settings"], len(problems))  # type: ignore[arg-type]
    with planned(runs, race.named("race"), options) as plan:
        result = plan.carry_out()
        known = (
            race.runs[0]
            if race.runs
            else Known.join(*(Known(each.rows, each.values) for each in plan.parts.past.pieces))
        )
    if (winner := race.outcome(known)) is None:  # let the cause show
        _run(job, stock, 0)
        raise InputError(f"no tuning run of {stock.name} gave a value")
    point = space.restore(winner)
    settings = {} if point.stock else _rounded(job, point.settings)
    return Tuned(with_settings(source, settings), settings, result.evaluations, int(known.values[:, 2].sum()))


def _problems(given: Any) -> tuple[Problem, ...]:
    given = (
        list(given.values()) if isinstance(given, Mapping) else given if isinstance(given, list | tuple) else [given]
    )
    named = [
        [name for name, _ in expand_ranges(each, _MOST_PROBLEMS)] if isinstance(each, str) else [each] for each in given
    ]
    if not 0 < sum(map(len, named)) <= _MOST_PROBLEMS:
        raise InputError(f"tune needs from 1 to {_MOST_PROBLEMS:,} problems")
    return tuple(get_problem(each) for several in named for each in several)


def _reference(problem: Problem) -> Floats | None:
    """For the hypervolume, as losses. Without the problem's own, it lies just beyond what random candidates give."""
    criteria = problem.criteria
    if not criteria.several or criteria.reference is not None:
        return None if criteria.reference is None else criteria.signs * criteria.reference
    scouted = run_once(problem, get_algorithm("random"), RunOptions(_SCOUTS, seed=FIRST_SEED))
    if not len(losses := criteria.signs * scouted.front_values):
        raise InputError(f"to tune on {problem.name}, give it a reference= point: random candidates are all infeasible")
    reference: Floats = losses.max(axis=0) + 0.1 * (np.ptp(losses, axis=0) + 1e-9)
    return reference


def _rounded(job: _Job, point: Any) -> dict[str, Any]:
    """Three digits say all that tuning can know."""
    return {
        key: float(f"{each:.3g}") if isinstance(each, float) else each
        for key, each in zip(job.names, point, strict=True)
    }


def with_settings(algorithm: Any, settings: dict[str, Any]) -> Algorithm:
    if isinstance(algorithm, str) or not settings:
        return get_algorithm(algorithm, **settings)
    if not settings.keys() <= getattr(algorithm, "__dataclass_fields__", {}).keys():
        return get_algorithm(algorithm.name, **settings)
    name, given = parse_name(algorithm.name)
    tuned: Algorithm = dataclasses.replace(algorithm, **settings)
    return tuned.named(join_name(name, given | settings))


def _run(job: _Job, algorithm: Algorithm, block: int) -> tuple[float, float, float]:
    """Settings are compared within a block: one problem and one seed."""
    at = np.random.default_rng(job.seed).permutation(len(job.problems))[block % len(job.problems)]
    problem, reference = job.problems[at], job.references[at]
    if reason := why_unfit(problem, algorithm):
        raise IncompatibleError(reason)
    budget = None if job.budget is None else evaluations_in(job.budget, problem.space.size)
    result = run_once(problem, algorithm, RunOptions(budget, job.seconds, FIRST_SEED + derive_seed(job.seed, block)))
    if reference is None:
        is_solved = result.stop_reason == "optimum"  # then only its evaluations tell it from another that is
        loss = -fronts.HUGE if is_solved else problem.sign * result.best_value
    else:
        losses = problem.criteria.signs * result.front_values
        loss = -fronts.hypervolume(losses, reference) or fronts.beyond_reference(losses, reference)
    return loss, result.violation, result.evaluations


def _one_run(point: Any, job: _Job) -> tuple[float, float, float]:
    try:
        return _run(
            job, with_settings(job.algorithm, {} if point.stock else _rounded(job, point.settings)), point.block
        )
    except Exception:  # a setting that is refused, or that crashes, is the worst
        return math.nan, math.inf, 0.0
