"""An evolutionary search with no generations: each value is used as it arrives, and a child can be had at any time."""

import math
from dataclasses import dataclass

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm, warm_up
from evobridge.algorithms.general.nsga2 import ranked
from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator
from evobridge.kernels.standings import ranking
from evobridge.runs.known import Known

_TRIES = 30  # to breed something new


@dataclass(frozen=True)
class Asynchronous(Algorithm):
    """Steady-state evolution that never waits for a value: differential on numbers, and else by the space's operators.

    Its population, the best so far, shrinks over the run.
    """

    revision = 1
    waits_for_values = False

    def is_sequential(self, problem: Problem) -> bool:
        return True

    def prepare(self, problem: Problem) -> None:
        warm_up(problem.space)
        if problem.criteria.several:
            ranked(np.zeros((2, 2)), np.zeros(2))

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        space = evaluator.problem.space
        evaluator.starts.take(0)
        population = _survivors(evaluator, evaluator.known())
        while evaluator.remaining > 0:
            if count := evaluator.vacancies:
                count = evaluator.calls.portion(count)
                for tries in range(_TRIES):
                    is_young = len(population.rows) < _size(evaluator) // 2 or tries >= _TRIES - 5
                    wanted = count * (1 + tries)
                    rows = space.sample_rows(wanted, rng) if is_young else _children(evaluator, population, wanted, rng)
                    if len(rows := rows[evaluator.unseen(rows)[:count]]):
                        break
                if not len(rows) and space.count <= limits.LISTED:
                    rows = (rows := rng.permutation(space.every()))[evaluator.unseen(rows)[:count]]
                if evaluator.submit(rows):
                    continue
                if not len(evaluator.pending):
                    return "stalled"
            ended = [Known(row[None], scores.values) for _, row, scores in evaluator.collect()]
            population = _survivors(evaluator, Known.join(*ended, population))
        return None


def _is_differential(problem: Problem) -> bool:
    return problem.space.has_stock_operators and problem.space.is_real_coded and not problem.space.is_mostly_unordered


def _size(evaluator: Evaluator) -> int:
    problem, done = evaluator.problem, min(evaluator.overall_progress, 1.0)
    root = math.sqrt(min(evaluator.spent + evaluator.expected, 40 * (50 + evaluator.spent)))
    if problem.criteria.several:
        return int(min(max(root, 12), 100))
    first = min(2 * root, 18 * problem.space.key_count + 20) if _is_differential(problem) else min(root / 2, 50)
    return max(8, round(first * (1 - 0.9 * done)))


def _survivors(evaluator: Evaluator, known: Known) -> Known:
    """The best first. Among equals the first wins, so put the newest there, and a plateau can be crossed."""
    _, losses, violations = evaluator.problem.criteria.judge(known.values)
    order = ranked(losses, violations) if losses.shape[1] > 1 and len(losses) else ranking(losses[:, 0], violations)
    return known.take(order[: _size(evaluator)])


def _children(evaluator: Evaluator, population: Known, count: int, rng: np.random.Generator) -> Array:
    space, size = evaluator.problem.space, len(population.rows)
    if _is_differential(evaluator.problem) and rng.random() < 0.85:
        keys = space.to_keys(population.rows)
        assert keys is not None
        leaders = size if evaluator.problem.criteria.several else max(2, size // 5)
        return space.rows_from_keys(_differential(keys, leaders, count, rng))
    parents: Array = population.rows[rng.integers(size, size=(3, count + count % 2)).min(axis=0)]
    space.vary(parents, 0.6, 1.0, rng.random)
    return parents


def _differential(keys: Floats, leaders: int, count: int, rng: np.random.Generator) -> Floats:
    """current-to-pbest/1 with binomial crossover, at random rates."""
    own, plus, minus = keys[rng.integers(len(keys), size=(3, count))]
    pull, scale = rng.uniform(0.0, 0.7, (count, 1)), rng.uniform(0.45, 1.0, (count, 1))
    mutant = own + pull * (keys[rng.integers(leaders, size=count)] - own) + scale * (plus - minus)
    mutant = np.where(mutant < 0, own / 2, np.where(mutant > 1, (own + 1) / 2, mutant))
    crossed = rng.random(own.shape) < rng.choice([0.2, 0.9, 1.0], (count, 1))
    crossed[np.arange(count), rng.integers(own.shape[1], size=count)] = True
    trials: Floats = np.where(crossed, mutant, own)
    return trials
