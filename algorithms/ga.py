"""The standard generational GA as DEAP toolbox entries.

It is the algorithm of Fernández de Vega, Díaz, García, Chávez and Alvarado, "In the Quest for Energy Efficient Genetic
Algorithms", EVO* 2019, who do not give its operators or rates.
"""

import heapq
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import Any

from evobridge import limits
from evobridge.adapters.deap.algorithms import FOREVER, ToolboxAlgorithm, check_variation
from evobridge.adapters.deap.toolbox import vary
from evobridge.algorithms.toolbox import Log, evaluate_invalid, register_missing, select_tournament
from evobridge.definition import Problem
from evobridge.errors import InputError, require_whole
from evobridge.spaces import Integer, Real, Variables

__all__ = ["ea_generational", "register_ga"]


def ea_generational(
    population: list[Any], toolbox: Any, ngen: int, stats: Any = None, halloffame: Any = None, verbose: bool = False
) -> tuple[list[Any], Any]:
    """Replace `population` by its children `ngen` times, and return it with a logbook, as DEAP's `eaSimple` does.

    The toolbox needs `evaluate`, `mate` and `mutate`. Whichever of the GA's entries it lacks are registered.
    """
    register_ga(toolbox)
    log = Log(stats, halloffame, verbose)
    log.record(0, evaluate_invalid(population, toolbox), population)
    for generation in range(1, ngen + 1):
        elite = toolbox.elite(population)
        children = toolbox.vary(toolbox.select(population, len(population) - len(elite)))
        evaluations = evaluate_invalid(children, toolbox)
        population[:] = elite + children
        log.record(generation, evaluations, population)
    return population, log.logbook


def register_ga(
    toolbox: Any, crossover: float = 0.9, mutation: float = 1.0, tournament: int = 3, elite: int = 1
) -> Any:
    """Add select, vary and elite, where they are lacking."""
    register_missing(toolbox, "select", select_tournament, tournsize=tournament)
    register_missing(toolbox, "vary", partial(vary, toolbox=toolbox), cxpb=crossover, mutpb=mutation)
    register_missing(toolbox, "elite", _best, k=elite)
    return toolbox


def _best(individuals: Sequence[Any], k: int) -> list[Any]:
    return heapq.nlargest(k, individuals, key=attrgetter("fitness.wvalues"))


@dataclass(frozen=True)
class GA(ToolboxAlgorithm):
    """A generational GA: tournaments, the space's crossover and mutation, and the elite best carried over."""

    crossover: float = 0.9
    mutation: float = 1.0
    tournament: int = 3
    elite: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_variation(self.crossover, self.mutation)
        require_whole("tournament", self.tournament, 1, limits.POPULATION)
        require_whole("elite", self.elite, 0, self.population - 1)
        if self.population - self.elite < 2 and self.mutation < 0.001:
            raise InputError("one child a generation has no mate, so mutation cannot be 0")

    def ranges(self, problem: Problem) -> Variables:
        sizes = {
            "population": Integer(4, 300, log=True),
            "tournament": Integer(2, 30, log=True),
            "elite": Integer(0, 3),
        }
        return Variables(**sizes, crossover=Real(0, 1), mutation=Real(0.05, 1))

    def evolve(self, population: list[Any], toolbox: Any, problem: Problem) -> None:
        toolbox.unregister("select")
        register_ga(toolbox, self.crossover, self.mutation, self.tournament, self.elite)
        ea_generational(population, toolbox, FOREVER)
