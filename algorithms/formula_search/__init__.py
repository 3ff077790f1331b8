"""Genetic programming for `regression`, which fits the constants of every candidate. It is gray-box."""

import math
import time
from dataclasses import dataclass

import numpy as np

from evobridge.algorithm import Algorithm
from evobridge.algorithms.formula_search.search import Search
from evobridge.definition import Problem
from evobridge.errors import require_number, require_whole
from evobridge.evaluator import Evaluator
from evobridge.problems.regression import Regression

_CHUNK_ROWS = 600_000  # candidates × rows between two looks at the clock


@dataclass(frozen=True)
class FormulaSearch(Algorithm):
    """Genetic programming with linear scaling and fitted constants. A candidate, with its fitting, is one evaluation.

    It keeps `members` formulas for every three sizes, and gives each new one up to `steps` Levenberg-Marquardt steps
    on at most `rows` rows. The share `choosing` of the training rows is kept from that, to choose among the sizes.
    """

    revision = 1
    runs_on = "regression"

    members: int = 8
    steps: int = 12
    rows: int = 1_024
    choosing: float = 0.2

    def __post_init__(self) -> None:
        require_whole("members", self.members, 1, 1_000)
        require_whole("steps", self.steps, 0, 1_000)
        require_whole("rows", self.rows, 8, 100_000)
        require_number("choosing", self.choosing, 0, 0.9)

    def unfit(self, problem: Problem) -> str | None:
        return None if isinstance(problem, Regression) else "it works on regression only"

    def sees_inside(self, problem: Problem) -> bool:
        return True

    def _search(self, problem: Problem, rng: np.random.Generator) -> Search:
        assert isinstance(problem, Regression)
        return Search(problem, self.members, self.steps, self.rows, self.choosing, rng)

    def prepare(self, problem: Problem) -> None:
        search = self._search(problem, np.random.default_rng(0))
        search.advance(0)
        problem.space.check(search.chosen)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        search, reported = self._search(evaluator.problem, rng), math.inf
        search.admit(evaluator.starts.take(evaluator.evaluations))
        chunk = int(np.clip(_CHUNK_ROWS / search.sample.table.shape[1], 10, 2_000))
        while not search.is_done:
            count, began = min(chunk, evaluator.remaining), time.perf_counter()
            search.advance(count)
            evaluator.finalists = search.finalists()
            at, values = ([count], [search.value]) if search.value < reported else ([], [])
            reported = min(reported, search.value)
            evaluator.record(count, search.chosen, at, values, time.perf_counter() - began)
        return "converged"
