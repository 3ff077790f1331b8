"""The algorithm that `solve` takes when it is given none. benchmarks/long_defaults.py has the measurements."""

import math
from dataclasses import dataclass

import numpy as np

from evobridge.algorithm import Algorithm
from evobridge.algorithms.catalog import get_algorithm
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator


def default_for(problem: Problem, budget: int | None, parallel: bool = False) -> str:
    """The name of an algorithm. With `parallel`, it is one that scores many candidates at once."""
    # A guarded problem gets the same one with any number of jobs, so that they can change while it is being tuned.
    parallel |= problem.calling.guarded
    if problem.default_algorithm != "auto":
        own = get_algorithm(problem.default_algorithm)
        if not (parallel and own.is_sequential(problem) and not own.sees_inside(problem)):
            return problem.default_algorithm
    if problem.criteria.several:
        return "nsga2"
    if get_algorithm("anneal").sees_inside(problem):
        return "anneal"
    space = problem.space
    if space.has_stock_operators and space.is_real_coded and not space.is_mostly_unordered:
        return "de"
    if parallel or problem.calling.noisy:
        return f"ga:population={min(100, max(8, int(math.sqrt(budget or 2_500))))}"
    return "anneal"


@dataclass(frozen=True)
class Auto(Algorithm):
    """The default: it picks anneal, de, ga or nsga2 by the space, the objectives and the budget."""

    revision = 1

    def sees_inside(self, problem: Problem) -> bool:
        return get_algorithm(default_for(problem, None)).sees_inside(problem)

    def prepare(self, problem: Problem) -> None:
        get_algorithm(default_for(problem, None)).prepare(problem)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        return get_algorithm(default_for(evaluator.problem, evaluator.budget)).run(evaluator, rng)
