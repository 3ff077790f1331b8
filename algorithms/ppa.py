"""The Plant Propagation Algorithm as DEAP toolbox entries.

Geleijn, van der Meer, van der Post and van den Berg, "The Plant Propagation Algorithm on Timetables: First Results",
EVO* 2019. Fit plants send out many short runners, and unfit ones a few long runners.
"""

import math
import operator
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from evobridge import limits
from evobridge.adapters.deap.algorithms import FOREVER, ToolboxAlgorithm
from evobridge.adapters.deap.toolbox import mutated
from evobridge.algorithms.toolbox import Log, evaluate_invalid, register_missing, weighted_values
from evobridge.definition import Problem
from evobridge.errors import require_whole
from evobridge.spaces import Integer, Variables

__all__ = [
    "ea_ppa",
    "mutation_distance",
    "normalised_fitness",
    "offspring_count",
    "propagate",
    "rank_fitness",
    "register_ppa1",
    "register_ppa2",
    "select_best",
    "select_family_best",
    "tiered_mutation_distance",
    "tiered_offspring_count",
]

_TOP_TENTH = 0.9
_TOP_OFFSPRING = (10, 5, 3, 2)
_standing = operator.attrgetter("fitness.wvalues")


def ea_ppa(
    population: list[Any], toolbox: Any, ngen: int, stats: Any = None, halloffame: Any = None, verbose: bool = False
) -> tuple[list[Any], Any]:
    """Evolve `population` in place, and return it with a logbook, as DEAP's `eaSimple` does.

    The toolbox needs `evaluate` and `mutate`. Whichever of PPA's entries it lacks are registered as PPA-2's.
    """
    register_ppa2(toolbox)
    log = Log(stats, halloffame, verbose)
    log.record(0, evaluate_invalid(population, toolbox), population)
    for generation in range(1, ngen + 1):
        fitnesses = toolbox.normalise(population)
        families = [toolbox.propagate(plant, fitness) for plant, fitness in zip(population, fitnesses, strict=True)]
        evaluations = evaluate_invalid([runner for family in families for runner in family], toolbox)
        population[:] = toolbox.survive(population, families)
        log.record(generation, evaluations, population)
    return population, log.logbook


def register_ppa1(toolbox: Any) -> Any:
    """Add PPA-1's normalise, offspring_count, mutation_distance, propagate and survive, where they are lacking."""
    register_missing(toolbox, "normalise", rank_fitness)
    register_missing(toolbox, "offspring_count", tiered_offspring_count)
    register_missing(toolbox, "mutation_distance", tiered_mutation_distance)
    register_missing(toolbox, "propagate", propagate, toolbox)
    register_missing(toolbox, "survive", select_family_best)
    return toolbox


def register_ppa2(toolbox: Any, n_max: int = 10, s_max: int = 20) -> Any:
    """Add PPA-2's normalise, offspring_count, mutation_distance, propagate and survive, where they are lacking."""
    register_missing(toolbox, "normalise", normalised_fitness)
    register_missing(toolbox, "offspring_count", offspring_count, n_max=n_max)
    register_missing(toolbox, "mutation_distance", mutation_distance, s_max=s_max)
    register_missing(toolbox, "propagate", propagate, toolbox)
    register_missing(toolbox, "survive", select_best)
    return toolbox


def normalised_fitness(population: Sequence[Any]) -> list[float]:
    """Eq. 1, turned so that the best plant is near 1 in either direction. Plants of one value all get 0.5."""
    values = weighted_values(population)
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    worst, best = min(finite), max(finite)

    def share(value: float) -> float:
        if math.isfinite(value):
            return (value - worst) / (best - worst) if best > worst else 0.5
        return float(value > 0)

    return [(math.tanh(4 * share(value) - 2) + 1) / 2 for value in values]


def offspring_count(fitness: float, n_max: int = 10) -> int:
    """n = ⌈n_max · N · r⌉, and at least 1."""
    return math.ceil(n_max * fitness * random.random()) or 1


def mutation_distance(fitness: float, s_max: int = 20) -> int:
    """d = ⌈s_max · r · (1 − N)⌉, and at least 1."""
    return math.ceil(s_max * random.random() * (1 - fitness)) or 1


def rank_fitness(population: Sequence[Any]) -> list[float]:
    """PPA-1 goes by rank alone: 1 for the best plant, and 1/len less for each next one."""
    order = sorted(range(len(population)), key=lambda at: population[at].fitness.wvalues, reverse=True)
    fitnesses = [0.0] * len(order)
    for rank, at in enumerate(order):
        fitnesses[at] = 1 - rank / len(order)
    return fitnesses


def tiered_offspring_count(fitness: float) -> int:
    """10, 5, 3 and 2 for the four quarters of the top tenth, which in the paper's 40 plants are one each; else 1."""
    quarter = int((1 - fitness) / (1 - _TOP_TENTH) * len(_TOP_OFFSPRING) + 1e-9)
    return _TOP_OFFSPRING[quarter] if quarter < len(_TOP_OFFSPRING) else 1


def tiered_mutation_distance(fitness: float) -> int:
    """1 for the top tenth, and 3 for the rest."""
    return 1 if fitness > _TOP_TENTH + 1e-9 else 3


def propagate(toolbox: Any, plant: Any, fitness: float) -> list[Any]:
    """A plant's runners: clones, each mutated as many times as its own draw of the distance says."""
    clone, mutate, distance = toolbox.clone, toolbox.mutate, toolbox.mutation_distance
    runners = []
    for _ in range(toolbox.offspring_count(fitness)):
        runner = mutated(clone(plant), mutate, distance(fitness))
        del runner.fitness.values
        runners.append(runner)
    return runners


def select_best(population: Sequence[Any], families: Sequence[Sequence[Any]]) -> list[Any]:
    """PPA-2: the best of all plants and runners. A runner wins a tie, so that the search can cross a plateau."""
    everyone = [runner for family in families for runner in family] + list(population)
    return sorted(everyone, key=_standing, reverse=True)[: len(population)]


def select_family_best(population: Sequence[Any], families: Sequence[Sequence[Any]]) -> list[Any]:
    """PPA-1: the best of each plant and its own runners. A runner wins a tie."""
    return [max([*family, plant], key=_standing) for plant, family in zip(population, families, strict=True)]


@dataclass(frozen=True)
class PPA1(ToolboxAlgorithm):
    """Plant propagation by rank: the top tenth sends many short runners, and the best of each family survives."""

    population: int = 40

    def ranges(self, problem: Problem) -> Variables:
        return Variables(population=Integer(2, 200, log=True))

    def evolve(self, population: list[Any], toolbox: Any, problem: Problem) -> None:
        ea_ppa(population, register_ppa1(toolbox), FOREVER)


@dataclass(frozen=True)
class PPA2(ToolboxAlgorithm):
    """Plant propagation by normalised fitness: up to n_max runners of up to s_max mutations, and the best survive."""

    population: int = 40
    n_max: int = 10
    s_max: int = 20

    def __post_init__(self) -> None:
        super().__post_init__()
        require_whole("n_max", self.n_max, 1, limits.POPULATION // self.population + 10)
        require_whole("s_max", self.s_max, 1, 10_000)

    def ranges(self, problem: Problem) -> Variables:
        runners = {"n_max": Integer(1, 20, log=True), "s_max": Integer(1, 40, log=True)}
        return Variables(population=Integer(2, 200, log=True), **runners)

    def evolve(self, population: list[Any], toolbox: Any, problem: Problem) -> None:
        ea_ppa(population, register_ppa2(toolbox, self.n_max, self.s_max), FOREVER)
