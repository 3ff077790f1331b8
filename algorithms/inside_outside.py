"""Expectation maximisation for grammars (Lari and Young, 1990), restarted from random probabilities."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from evobridge.algorithm import Algorithm
from evobridge.arrays import Floats
from evobridge.definition import Problem
from evobridge.errors import require_number, require_whole
from evobridge.evaluator import Evaluator
from evobridge.problems.pcfg.likelihood import reestimate
from evobridge.problems.pcfg.problem import GrammarProblem

_CHUNK_WORK = 1e8  # multiply-adds between two looks at the clock
_MOST_IN_CHUNK = 200


@dataclass(frozen=True)
class InsideOutside(Algorithm):
    """Inside-outside with restarts. An iteration counts as one evaluation, and takes about as long as four.

    A start ends after `iterations`, or when one gains less than `tolerance` nats a letter.
    """

    runs_on = "pcfg"

    iterations: int = 1_000
    tolerance: float = 1e-6

    def __post_init__(self) -> None:
        require_whole("iterations", self.iterations, 1)
        require_number("tolerance", self.tolerance)

    def unfit(self, problem: Problem) -> str | None:
        return None if isinstance(problem, GrammarProblem) else "it works on pcfg only"

    def sees_inside(self, problem: Problem) -> bool:
        return True

    def prepare(self, problem: Problem) -> None:
        layout, sample = problem.data
        nothing = np.empty(0, np.int64)
        reestimate(np.ones(problem.space.size), layout, sample._replace(starts=nothing, lengths=nothing))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        problem = evaluator.problem
        assert isinstance(problem, GrammarProblem)
        steps, chunk = self._steps(problem, rng), int(np.clip(_CHUNK_WORK / problem.work, 1, _MOST_IN_CHUNK))
        best, best_genes = -math.inf, None
        while True:
            count, began = min(chunk, evaluator.remaining), time.perf_counter()
            improved_at, improved_to = [], []
            for at in range(1, count + 1):
                genes, value = next(steps)
                if value > best:
                    best, best_genes = value, genes
                    improved_at.append(at)
                    improved_to.append(value)
            evaluator.record(count, best_genes, improved_at, improved_to, time.perf_counter() - began)

    def _steps(self, problem: GrammarProblem, rng: np.random.Generator) -> Iterator[tuple[Floats, float]]:
        """Each candidate with its value, for ever."""
        least_gain = self.tolerance * problem.sample.lengths.mean()
        while True:
            genes, last = (1 - rng.random(problem.space.size)) ** 3, -math.inf
            for _ in range(self.iterations):
                value, better = reestimate(genes, problem.layout, problem.sample)
                yield genes, value
                if value - last <= least_gain:
                    break
                genes, last = better, value
