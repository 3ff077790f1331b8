"""What our loops in DEAP's style have in common."""

import math
from collections.abc import Sequence
from typing import Any

from deap import tools

from evobridge.adapters.deap_toolbox import register_missing

__all__ = ["Log", "evaluate_invalid", "register_missing"]


def evaluate_invalid(individuals: Sequence[Any], toolbox: Any) -> int:
    """Evaluate those without a fitness, and return how many they were. NaN becomes the worst value."""
    invalid = [each for each in individuals if not each.fitness.wvalues]
    for individual, values in zip(invalid, toolbox.map(toolbox.evaluate, invalid), strict=True):
        fitness = individual.fitness
        fitness.values = (-math.inf * fitness.weights[0], *values[1:]) if math.isnan(values[0]) else values
    return len(invalid)


class Log:
    """The logbook, statistics and hall of fame that DEAP's loops keep."""

    def __init__(self, stats: Any = None, halloffame: Any = None, verbose: bool = False) -> None:
        self.stats, self.halloffame, self.verbose = stats, halloffame, verbose
        self.logbook = tools.Logbook()
        self.logbook.header = ["gen", "nevals", *(stats.fields if stats else ())]

    def record(self, generation: int, evaluations: int, population: Sequence[Any]) -> None:
        if self.halloffame is not None:
            self.halloffame.update(population)
        self.logbook.record(
            gen=generation, nevals=evaluations, **(self.stats.compile(population) if self.stats else {})
        )
        if self.verbose:
            print(self.logbook.stream)
