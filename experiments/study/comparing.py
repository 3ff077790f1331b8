"""Run every algorithm on every problem, several times."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import pandas as pd

from evobridge import limits
from evobridge.algorithm import Algorithm
from evobridge.algorithms.catalog import get_algorithm
from evobridge.algorithms.solving import run_once, why_unfit
from evobridge.console import progress_bar
from evobridge.definition import Problem
from evobridge.errors import InputError, notice, require_whole
from evobridge.evaluator import check_limits
from evobridge.output import prepare_folder, write_csv
from evobridge.problems.catalog import get_problem
from evobridge.randomness import derive_seed

_COLUMNS = ["problem", "algorithm", "run", "seed", "best_value", "evaluations", "seconds", "stop_reason"]


@dataclass(frozen=True)
class Study:
    runs: pd.DataFrame
    traces: pd.DataFrame
    """A row for each improvement: problem, algorithm, run, evaluation, value, seconds."""


def compare(
    problems: Problem | str | Sequence[Problem | str],
    algorithms: Sequence[Any],
    *,
    budget: int | None = None,
    seconds: float | None = None,
    runs: int = 10,
    seed: int = 0,
    jobs: int | None = 1,
    out: str | Path | None = None,
) -> Study:
    """Run each algorithm `runs` times on each problem. `jobs=None` uses all cores."""
    budget, seconds = check_limits(budget, seconds)
    require_whole("runs", runs, 1)
    require_whole("seed", seed, 0, limits.SEED)
    jobs = joblib.cpu_count() if jobs is None else require_whole("jobs", jobs, 1)
    loaded = [get_problem(each) for each in ([problems] if isinstance(problems, Problem | str) else problems)]
    chosen = [get_algorithm(each) for each in algorithms]
    folder = None if out is None else prepare_folder(out)
    tasks = []
    for problem in loaded:
        problem.prepare()
        for algorithm in chosen:
            if reason := why_unfit(problem, algorithm):
                notice(f"skipping {algorithm.name} on {problem.name}: {reason}")
            else:
                tasks += [(problem, algorithm, budget, seconds, run, derive_seed(seed, run)) for run in range(runs)]
    if not tasks:
        raise InputError("none of the algorithms can run on any of the problems")
    rows, steps = [], []
    with progress_bar(len(tasks), "runs") as advance:
        for row, trace in joblib.Parallel(jobs, return_as="generator")(joblib.delayed(_run)(*task) for task in tasks):
            rows.append(row)
            steps += [(*row[:3], *step) for step in trace]
            advance()
    if folder:
        write_csv(folder / "runs.csv", _COLUMNS, rows)
    traces = pd.DataFrame(steps, columns=[*_COLUMNS[:3], "evaluation", "value", "seconds"])
    return Study(pd.DataFrame(rows, columns=_COLUMNS), traces)


def _run(
    problem: Problem, algorithm: Algorithm, budget: int | None, seconds: float | None, run: int, seed: int
) -> tuple[tuple[Any, ...], list[tuple[int, float, float]]]:
    result = run_once(problem, algorithm, budget, seconds, seed)
    row = (
        problem.name,
        algorithm.name,
        run,
        seed,
        result.best_value,
        result.evaluations,
        result.seconds,
        result.stop_reason,
    )
    return row, [(*step, at) for step, at in zip(result.history, result.history_seconds, strict=True)]
