"""Searches for levels: the paper's evolutionary algorithm, compiled, and the exact optimum."""

import math
import time
from dataclasses import dataclass

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm, too_large
from evobridge.arrays import Array, Floats, Ints
from evobridge.definition import Problem
from evobridge.errors import require_number, require_whole
from evobridge.evaluator import Evaluator
from evobridge.kernels.compiling import inlined, kernel
from evobridge.problems.levels import Levels
from evobridge.problems.levels.motifs import level_value
from evobridge.randomness import below, new_stream, unit

_CHUNK_WORK = 2**21  # genes and individuals visited between reports


class _LevelSearch(Algorithm):
    revision = 1
    runs_on = "levels"

    def unfit(self, problem: Problem) -> str | None:
        return None if isinstance(problem, Levels) else "it works only on the levels problem"


@dataclass(frozen=True)
class LevelDp(_LevelSearch):
    """The best level, exactly, by dynamic programming."""

    def sees_inside(self, problem: Problem) -> bool:
        return True

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        assert isinstance(evaluator.problem, Levels)
        evaluator.evaluate(evaluator.problem.best)
        return "optimum"


@dataclass(frozen=True)
class LevelEA(_LevelSearch):
    """The level designer paper's EA, compiled and steady-state. mutation is a chance a block, by default 1/length."""

    population: int = 50
    crossover: float = 0.9
    mutation: float | None = None

    def __post_init__(self) -> None:
        require_whole("population", self.population, 2, limits.POPULATION)
        require_number("crossover", self.crossover, 0, 1)
        if self.mutation is not None:
            require_number("mutation", self.mutation, 0, 1)

    def unfit(self, problem: Problem) -> str | None:
        return super().unfit(problem) or too_large(problem, self.population)

    def prepare(self, problem: Problem) -> None:
        levels, none = np.zeros((1, problem.space.size), np.int64), np.empty(0, np.int64)
        _breed(levels, np.zeros(1), np.zeros(1, np.uint64), 0.0, 0.0, problem.data, 1.0, 0.0, none, np.empty(0))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        problem, length = evaluator.problem, evaluator.problem.space.size
        levels = problem.space.from_keys(rng.random((self.population, length)))
        losses = problem.sign * evaluator.evaluate_many(levels)
        stream = new_stream(rng)
        rates = float(self.crossover), 1 / length if self.mutation is None else float(self.mutation)
        while True:
            children = min(1 + _CHUNK_WORK // (length + self.population), evaluator.remaining)
            at, to = np.empty(children, np.int64), np.empty(children)
            before = time.perf_counter()
            bred, count = _breed(levels, losses, stream, *rates, problem.data, problem.sign, evaluator.goal, at, to)
            evaluator.record(bred, levels[np.argmin(losses)], at[:count], to[:count], time.perf_counter() - before)


@kernel
def _breed(
    levels: Ints,
    losses: Floats,
    stream: Array,
    crossover: float,
    mutation: float,
    data: tuple[Floats, int, int],
    sign: float,
    goal: float,
    improved_at: Ints,
    improved_to: Floats,
) -> tuple[int, int]:
    """Binary tournaments, one-point crossover, and each child in place of the worst. Returns children, improvements."""
    length, (weights, blocks, size) = levels.shape[1], data
    child, best, improvements = np.empty(length, np.int64), losses.min(), 0
    scale = 1 / math.log1p(-min(max(mutation, 1e-300), 1 - 1e-16))  # the gaps between mutations are geometric
    for bred in range(1, len(improved_at) + 1):
        mother, father = _tournament(losses, stream), _tournament(losses, stream)
        cut = 1 + below(stream, length - 1) if unit(stream) < crossover else length
        for at in range(length):
            child[at] = levels[mother if at < cut else father, at]
        place = math.log(1 - unit(stream)) * scale
        while place < length:
            at = int(place)
            child[at] = (child[at] + 1 + below(stream, blocks - 1)) % blocks
            place = at + 1 + math.log(1 - unit(stream)) * scale
        loss = sign * level_value(child, weights, blocks, size)
        worst, highest = 0, losses[0]
        for other in range(1, len(losses)):
            if losses[other] > highest:
                worst, highest = other, losses[other]
        for at in range(length):
            levels[worst, at] = child[at]
        losses[worst] = loss
        if loss < best:
            best, improved_at[improvements], improved_to[improvements] = loss, bred, sign * loss
            improvements += 1
            if loss <= goal:
                return bred, improvements
    return len(improved_at), improvements


@inlined
def _tournament(losses: Floats, stream: Array) -> int:
    first, second = below(stream, len(losses)), below(stream, len(losses))
    return first if losses[first] <= losses[second] else second
