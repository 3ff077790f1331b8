"""DEAP's own loops, run under our evaluator."""

import itertools
import math
import sys
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from deap import algorithms, tools

from evobridge import limits
from evobridge.adapters.deap.individuals import make_individuals
from evobridge.adapters.deap.toolbox import to_deap
from evobridge.algorithm import (
    Algorithm,
    cma_population,
    needs_numbers,
    needs_objectives,
    restarting,
    too_large,
    warm_up,
)
from evobridge.definition import Problem
from evobridge.errors import InputError, require_number, require_whole
from evobridge.evaluator import Evaluator
from evobridge.spaces import Choice, Integer, Real, Variables

FOREVER = sys.maxsize
"""A number of generations for a loop that the evaluator ends."""

_CMA_DIMENSIONS = 5_000  # its covariance matrix has the square of this many entries
_CMA_DOUBLINGS = 9


@dataclass(frozen=True)
class ToolboxAlgorithm(Algorithm):
    """An algorithm that evolves a population with a DEAP toolbox."""

    runs_on = "one objective"

    population: int = 100

    def __post_init__(self) -> None:
        require_whole("population", self.population, 2, limits.POPULATION)

    def unfit(self, problem: Problem) -> str | None:
        return needs_objectives(problem, several=False) or too_large(problem, self.population)

    def prepare(self, problem: Problem) -> None:
        warm_up(problem.space)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        toolbox = to_deap(evaluator.problem, evaluator=evaluator)
        return self.evolve(toolbox.population(n=self.population), toolbox, evaluator.problem)

    def evolve(self, population: list[Any], toolbox: Any, problem: Problem) -> str | None:
        """Run the loop until the evaluator stops it, or return the reason for ending sooner."""
        raise NotImplementedError


def check_variation(crossover: float, mutation: float) -> None:
    """The chances of crossover and mutation must be chances, and leave something new to evaluate."""
    if require_number("crossover", crossover, 0, 1) + require_number("mutation", mutation, 0, 1) < 0.001:
        raise InputError("crossover and mutation cannot both be 0: there would be nothing new to evaluate")


@dataclass(frozen=True)
class SimpleGA(ToolboxAlgorithm):
    """DEAP's eaSimple: a generational GA with tournament selection."""

    crossover: float = 0.5
    mutation: float = 0.2
    tournament: int = 3

    def __post_init__(self) -> None:
        super().__post_init__()
        check_variation(self.crossover, self.mutation)
        require_whole("tournament", self.tournament, 1, limits.POPULATION)

    def ranges(self, problem: Problem) -> Variables:
        return Variables(
            population=Integer(4, 300, log=True),
            crossover=Real(0, 1),
            mutation=Real(0.05, 1),
            tournament=Integer(2, 30, log=True),
        )

    def evolve(self, population: list[Any], toolbox: Any, problem: Problem) -> None:
        toolbox.register("select", tools.selTournament, tournsize=self.tournament)
        algorithms.eaSimple(population, toolbox, self.crossover, self.mutation, FOREVER, verbose=False)


@dataclass(frozen=True)
class MuPlusLambda(ToolboxAlgorithm):
    """DEAP's eaMuPlusLambda: the best of parents and offspring survive."""

    population: int = 50
    offspring: int | None = None
    crossover: float = 0.4
    mutation: float = 0.6

    def __post_init__(self) -> None:
        super().__post_init__()
        check_variation(self.crossover, self.mutation)
        require_whole("offspring", self._offspring, 1, 2 * limits.POPULATION)
        if self.crossover + self.mutation > 1:
            raise InputError("crossover + mutation must be at most 1, as each child is made by one or the other")

    def ranges(self, problem: Problem) -> Variables:
        # A child that is only copied costs no evaluation, so chances up to a half span every mix of the two.
        return Variables(population=Integer(2, 200, log=True), crossover=Real(0, 0.5), mutation=Real(0.05, 0.5))

    @property
    def _offspring(self) -> int:
        return 2 * self.population if self.offspring is None else self.offspring

    def unfit(self, problem: Problem) -> str | None:
        return super().unfit(problem) or too_large(problem, self.population + self._offspring)

    def evolve(self, population: list[Any], toolbox: Any, problem: Problem) -> None:
        self._evolve_with(algorithms.eaMuPlusLambda, population, toolbox)

    def _evolve_with(self, loop: Callable[..., Any], population: list[Any], toolbox: Any) -> None:
        toolbox.register("select", tools.selBest)
        loop(
            population, toolbox, self.population, self._offspring, self.crossover, self.mutation, FOREVER, verbose=False
        )


@dataclass(frozen=True)
class MuCommaLambda(MuPlusLambda):
    """DEAP's eaMuCommaLambda: the best of the offspring survive."""

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("offspring", self._offspring, self.population)

    def evolve(self, population: list[Any], toolbox: Any, problem: Problem) -> None:
        self._evolve_with(algorithms.eaMuCommaLambda, population, toolbox)


@dataclass(frozen=True)
class CMA(Algorithm):
    """DEAP's CMA-ES, restarted when it converges, as it began or by IPOP or BIPOP. sigma is a share of each range."""

    runs_on = "numbers"
    revision = 2

    sigma: float = 0.25
    population: int | None = None
    restarts: Literal["same", "ipop", "bipop"] = "same"

    def __post_init__(self) -> None:
        require_number("sigma", self.sigma, 0, 10, above=True)
        if self.population is not None:
            require_whole("population", self.population, 4, limits.POPULATION)
        if self.restarts not in ("same", "ipop", "bipop"):
            raise InputError(f"restarts must be one of same, ipop, bipop, not {self.restarts!r}")

    def ranges(self, problem: Problem) -> Variables:
        return Variables(
            sigma=Real(0.02, 0.5, log=True),
            population=Integer(4, 200, log=True),
            restarts=Choice(["same", "ipop", "bipop"]),
        )

    def unfit(self, problem: Problem) -> str | None:
        if problem.space.key_count > _CMA_DIMENSIONS:
            return needs_numbers(problem) or f"it takes at most {_CMA_DIMENSIONS:,} variables"
        return needs_numbers(problem) or needs_objectives(problem, several=False)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        descents = self._descents(evaluator, rng)
        return restarting(evaluator, lambda: next(descents))

    def _descents(self, evaluator: Evaluator, rng: np.random.Generator) -> Iterator[None]:
        """Hansen's BIPOP follows each doubling with small populations and steps, until they have had as much."""
        count = evaluator.problem.space.key_count
        usual, owed = self.population or cma_population(count), 0
        for doublings in itertools.count():
            large = usual if self.restarts == "same" else usual * 2 ** min(doublings, _CMA_DOUBLINGS)
            large, before = max(usual, min(large, limits.POPULATION_GENES // (10 * count))), evaluator.evaluations
            self._descend(evaluator, rng, large, self.sigma, math.inf)
            yield
            spent = evaluator.evaluations - before
            owed += spent * (self.restarts == "bipop" and doublings > 0)
            while owed > 0:
                small, before = int(usual * (large / usual / 2) ** rng.random() ** 2), evaluator.evaluations
                self._descend(evaluator, rng, max(small, usual), self.sigma * 100 ** -rng.random(), spent / 2)
                yield
                owed -= evaluator.evaluations - before

    def _descend(self, evaluator: Evaluator, rng: np.random.Generator, size: int, sigma: float, most: float) -> None:
        from deap import cma

        problem, count = evaluator.problem, evaluator.problem.space.key_count
        end, bests = evaluator.evaluations + most, deque[float](maxlen=10 + math.ceil(30 * count / size))
        known = problem.space.to_keys(evaluator.starts.take(1))
        centre = known[0] if known is not None and len(known) else rng.random(count)
        strategy = cma.Strategy(centre, sigma, lambda_=size)
        while (
            1e-13 < strategy.sigma * strategy.diagD.max() < 1e3 and strategy.cond < 1e14 and evaluator.evaluations < end
        ):
            population = make_individuals(problem, points := np.array(strategy.generate(np.asarray)))
            # The strategy is unbounded, so its space is folded into the box; clipping would leave it flat outside.
            keys = 1 - np.abs(points % 2 - 1)
            values = problem.criteria.as_given(evaluator.score(problem.space.rows_from_keys(keys)))
            for individual, value in zip(population, values.tolist(), strict=True):
                individual.fitness.values = (value,)
            with np.errstate(all="ignore"):
                try:
                    strategy.update(population)
                except np.linalg.LinAlgError:
                    return
            bests.append(float(population[0].fitness.values[0]))  # `update` sorts it
            if len(bests) == bests.maxlen and not max(bests) - min(bests) > 1e-13 * abs(bests[-1]):
                return


@dataclass(frozen=True)
class _UsersLoop(Algorithm):
    loop: Callable[[Any], object]

    def prepare(self, problem: Problem) -> None:
        warm_up(problem.space)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        return restarting(evaluator, lambda: self.loop(to_deap(evaluator.problem, evaluator=evaluator)))


def from_deap(loop: Callable[[Any], object], name: str | None = None) -> Algorithm:
    """Your own DEAP algorithm, for `solve` and `compare`.

    Args:
        loop: `loop(toolbox)` is stopped at the budget, and restarted if it returns sooner.
        name: What results call it.
    """
    return _UsersLoop(loop).named(name or getattr(loop, "__name__", "deap.custom"))
