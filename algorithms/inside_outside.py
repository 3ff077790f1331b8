"""Expectation maximisation for grammars (Lari and Young, 1990), restarted from random probabilities."""

import math
import time
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from evobridge.algorithm import Algorithm
from evobridge.arrays import Floats
from evobridge.definition import Problem
from evobridge.errors import require_number, require_whole
from evobridge.evaluator import Evaluator
from evobridge.problems.pcfg.layout import Layout
from evobridge.problems.pcfg.likelihood import normalise, reestimate
from evobridge.problems.pcfg.problem import GrammarProblem

_CHUNK_WORK = 1e8  # multiply-adds between two looks at the clock
_MOST_IN_CHUNK = 200
_ROUGH_TOLERANCE = 2e-4  # nats a letter an iteration: enough to tell one peak from another
_CLEAR_GAIN = 1e-3  # nats a letter

T = TypeVar("T")
Steps = Generator[tuple[Floats, float], None, T]


class _Peak(NamedTuple):
    value: float
    genes: Floats


@dataclass(frozen=True)
class InsideOutside(Algorithm):
    """Inside-outside with restarts. An iteration counts as one evaluation, and takes about as long as three.

    A round climbs from `starts` random grammars, then from disturbed copies of the best until `kicks` in a row have
    failed, and then polishes the best until an iteration gains under `tolerance` nats a letter. starts=1,kicks=0 is
    the textbook method.
    """

    revision = 1
    runs_on = "pcfg"

    starts: int = 16
    kicks: int = 25
    iterations: int = 1_000
    tolerance: float = 1e-7

    def __post_init__(self) -> None:
        require_whole("starts", self.starts, 1)
        require_whole("kicks", self.kicks)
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

    def _steps(self, problem: GrammarProblem, rng: np.random.Generator) -> Steps[None]:
        """Each candidate with its value, for ever."""
        rough = max(self.tolerance, _ROUGH_TOLERANCE)
        clear_gain = _CLEAR_GAIN * problem.sample.lengths.mean()
        while True:
            best = _Peak(-math.inf, np.empty(0))
            for _ in range(self.starts):
                peak = yield from self._climb(problem, (1 - rng.random(problem.space.size)) ** 3, rough)
                best = peak if peak.value > best.value else best
            failures = 0
            while failures < self.kicks:
                peak = yield from self._climb(problem, _kicked(best.genes, problem.layout, rng), rough)
                failures = 0 if peak.value > best.value + clear_gain else failures + 1
                best = peak if peak.value > best.value else best
            yield from self._climb(problem, best.genes, self.tolerance)

    def _climb(self, problem: GrammarProblem, genes: Floats, tolerance: float) -> Steps[_Peak]:
        least_gain, value = tolerance * problem.sample.lengths.mean(), -math.inf
        for _ in range(self.iterations):
            last, (value, better) = value, reestimate(genes, problem.layout, problem.sample)
            yield genes, value
            genes = better
            if value - last <= least_gain:
                break
        return _Peak(value, genes)


def _kicked(probabilities: Floats, layout: Layout, rng: np.random.Generator) -> Floats:
    """Draw one or two variables' rules anew, or blur all. Some noise goes everywhere, as EM never revives a zero."""
    noise = normalise(1 - rng.random(len(probabilities)), layout)
    redrawn = rng.choice(np.unique(layout.parents), rng.integers(3))
    blur = np.where(np.isin(layout.parents, redrawn), 1.0, 0.1) if len(redrawn) else 0.7
    kicked: Floats = np.minimum((1 - blur) * probabilities + blur * noise, 1.0)
    return kicked
