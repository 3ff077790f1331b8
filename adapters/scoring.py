"""How every adapter gets values: from a run's evaluator, or straight from the problem."""

import weakref
from typing import Any

import numpy as np

from evobridge import limits
from evobridge.arrays import Array
from evobridge.criteria import Scores
from evobridge.definition import Problem
from evobridge.errors import InputError
from evobridge.evaluator import Evaluator


class Scorer:
    """Takes candidates, and gives their scores, in which no loss or violation is NaN."""

    def __init__(self, problem: Problem, evaluator: Evaluator | None) -> None:
        self._problem, self._evaluator = problem, evaluator
        self._guard: Evaluator | None = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_guard": None}

    def __call__(self, candidates: Any) -> Scores:
        return self._score(self._problem.space.check_many(candidates))

    def with_mended(self, candidates: Any) -> tuple[Scores, Array | None]:
        """Also the flat candidates that were scored, if `repair` may have changed them, for a population to take."""
        if self._problem.mending is None:
            return self(candidates), None
        rows = self._problem.space.check_many(candidates).copy()
        return self._score(rows), rows

    def _score(self, rows: Array) -> Scores:
        """Mends the rows in place."""
        problem = self._problem
        if self._evaluator is not None:
            return self._evaluator.score(rows)
        if problem.calling.guarded:
            return self._guarded().score(rows)
        if problem.mending:
            rows[:] = problem.mending(rows)
        return problem.criteria.judge(problem.evaluate_rows(rows).reshape(len(rows), problem.criteria.width))

    def _guarded(self) -> Evaluator:
        """A run without end, whose worker lasts as long as the adapter does."""
        from evobridge.runs.workers import calls_for

        if self._guard is None:
            calls = calls_for(self._problem, int(np.random.randint(2**31)))  # noqa: NPY002
            weakref.finalize(self, calls.close)
            self._guard = Evaluator(self._problem, limits.BUDGET, calls=calls, goal=np.nan)
        return self._guard


def scorer(problem: Problem, evaluator: Evaluator | None, adapter: str) -> Scorer:
    if not isinstance(problem, Problem):
        raise InputError(
            f"{adapter} needs a Problem, from @evobridge.problem or evobridge.get_problem, not {problem!r}"
        )
    if evaluator is None:
        problem.prepare()  # here, once, and not in each process of a pool
    return Scorer(problem, evaluator)
