"""The steady-state loop that MLGD and PGE share. Everything in which they differ is a toolbox entry."""

import math
import operator
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evobridge.adapters.deap.algorithms import FOREVER, ToolboxAlgorithm, check_variation
from evobridge.adapters.deap.toolbox import to_deap
from evobridge.algorithm import needs_numbers
from evobridge.algorithms.toolbox import Log, evaluate_invalid, register_missing, weighted_values
from evobridge.definition import Problem
from evobridge.errors import require_whole
from evobridge.evaluator import Evaluator
from evobridge.spaces import Integer, Real, Reals, Variables

__all__ = ["ea_steady_state", "never_converged", "unscaled"]

_MOST_IDLE = 100_000  # generations in a row without a new candidate


def ea_steady_state(
    population: list[Any],
    toolbox: Any,
    cxpb: float,
    ngen: int,
    stats: Any = None,
    halloffame: Any = None,
    verbose: bool = False,
) -> tuple[list[Any], Any]:
    """Evolve `population` in place, and return it with a logbook, as DEAP's `eaSimple` does.

    Each generation breeds half a population, adds it, and removes as many of the worst. Besides `evaluate`, `select`,
    `mate` and `mutate`, the toolbox may have `scale(population)`, which gives the scores (greater is better) that
    selection and removal go by, and `converged(bests)`, which is given the best weighted value of each generation.
    """
    log = Log(stats, halloffame, verbose)
    _evolve(population, toolbox, cxpb, ngen, log)
    return population, log.logbook


def _evolve(population: list[Any], toolbox: Any, cxpb: float, ngen: int, log: Log | None = None) -> str:
    register_missing(toolbox, "scale", unscaled)
    register_missing(toolbox, "converged", never_converged)
    size, idle = len(population), 0
    evaluations = evaluate_invalid(population, toolbox)
    scores, bests = toolbox.scale(population), [max(each.fitness.wvalues[0] for each in population)]
    for generation in range(ngen + 1):
        if generation:
            children = _breed(_select(population, scores, toolbox), toolbox, cxpb)[: max(size // 2, 1)]
            evaluations = evaluate_invalid(children, toolbox)
            population[:], scores = _survivors(children + population, toolbox, size)
            bests.append(population[0].fitness.wvalues[0])
        if log:
            log.record(generation, evaluations, population)
        if toolbox.converged(bests):
            return "converged"
        idle = 0 if evaluations else idle + 1
        if idle == _MOST_IDLE:
            return "stalled"
    return "generations"


def unscaled(population: Sequence[Any]) -> list[float]:
    """Each individual's own weighted value."""
    return weighted_values(population)


def never_converged(bests: Sequence[float]) -> bool:
    return False


def _select(population: list[Any], scores: Sequence[float], toolbox: Any) -> Any:
    """An even number of parents. The scores stand in for the fitnesses meanwhile, so any DEAP selector obeys them."""
    count = 2 * ((max(len(population) // 2, 1) + 1) // 2)
    if getattr(toolbox.scale, "func", None) is unscaled:
        return toolbox.select(population, count)
    own = [each.fitness.wvalues for each in population]
    for each, score in zip(population, scores, strict=True):
        each.fitness.wvalues = (score,)
    try:
        return toolbox.select(population, count)
    finally:
        for each, wvalues in zip(population, own, strict=True):
            each.fitness.wvalues = wvalues


def _breed(parents: Sequence[Any], toolbox: Any, cxpb: float) -> list[Any]:
    """A child that is the same as one of its parents keeps that fitness, and costs no evaluation."""
    genes: Any = operator.methodcaller("tobytes") if hasattr(parents[0], "tobytes") else list
    children = []
    for mother, father in zip(parents[::2], parents[1::2], strict=False):
        pair = toolbox.clone(mother), toolbox.clone(father)
        for child in toolbox.mate(*pair) if random.random() < cxpb else pair:
            (child,) = toolbox.mutate(child)
            own = genes(child)
            twin = mother if own == genes(mother) else father if own == genes(father) else None
            if twin is None:
                del child.fitness.values
            elif child.fitness.wvalues != twin.fitness.wvalues:
                child.fitness = twin.fitness.__deepcopy__({})
            children.append(child)
    return children


def _survivors(everyone: list[Any], toolbox: Any, size: int) -> tuple[list[Any], list[float]]:
    """The best by its own value, and then the best by score, with their scores. The earlier wins a tie."""
    scores, values = toolbox.scale(everyone), unscaled(everyone)
    order = sorted(range(len(everyone)), key=scores.__getitem__, reverse=True)
    order.remove(best := values.index(max(values)))
    kept = [best, *order[: size - 1]]
    return [everyone[at] for at in kept], [scores[at] for at in kept]


def mutated_positions(size: int, indpb: float) -> list[int]:
    """Each position with chance `indpb`, found by the geometric gaps between them rather than a draw for each."""
    if not 0 < indpb < 1:
        return list(range(size if indpb else 0))
    positions, at, rate = [], -1, -math.log1p(-indpb)
    while (at := at + 1 + int(min(random.expovariate(rate), size))) < size:
        positions.append(at)
    return positions


def bound_at(bound: Any, at: int) -> float:
    """A gene's bound, from one number for all or a sequence of them."""
    return float(bound[at] if hasattr(bound, "__len__") else bound)


@dataclass(frozen=True)
class SteadyState(ToolboxAlgorithm):
    """`mutation` is the chance for each gene: by default the paper's 0.001, or 0.2 a candidate if that is more."""

    runs_on = "numbers"
    revision = 1

    population: int = 40
    crossover: float = 0.5
    mutation: float | None = None
    generations: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_variation(self.crossover, 1 if self.mutation is None else self.mutation)
        if self.generations is not None:
            require_whole("generations", self.generations, 1)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(population=Integer(4, 200, log=True), crossover=Real(0, 1), mutation=Real(1e-3, 0.5, log=True))

    def unfit(self, problem: Problem) -> str | None:
        return needs_numbers(problem) or super().unfit(problem)

    def gene_chance(self, space: Reals) -> float:
        return max(0.001, 0.2 / space.size) if self.mutation is None else self.mutation

    def register(self, toolbox: Any, space: Reals) -> Any:
        """Put this algorithm's select, mate, mutate, scale and converged in the toolbox, and return it."""
        raise NotImplementedError

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        space, box = evaluator.problem.space, evaluator.problem.space.native_box
        toolbox = to_deap(evaluator.problem, keys=box is None, evaluator=evaluator)
        population = toolbox.population(n=self.population)
        self.register(toolbox, Reals(space.key_count, *((0, 1) if box is None else box)))
        return _evolve(population, toolbox, self.crossover, self.generations or FOREVER)
