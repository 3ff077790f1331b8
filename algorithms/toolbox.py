"""What our loops in DEAP's style have in common."""

import math
import operator
import random
from collections.abc import Sequence
from typing import Any

from deap import tools

from evobridge.adapters.deap.toolbox import register_missing
from evobridge.kernels.standings import INFEASIBLE

__all__ = ["Log", "evaluate_invalid", "register_missing", "select_tournament", "weighted_values"]


def evaluate_invalid(individuals: Sequence[Any], toolbox: Any) -> int:
    """Evaluate those without a fitness, and return how many they were. NaN becomes the worst value."""
    invalid = [each for each in individuals if not each.fitness.wvalues]
    for individual, values in zip(invalid, toolbox.map(toolbox.evaluate, invalid), strict=True):
        fitness = individual.fitness
        fitness.values = (-math.inf * fitness.weights[0], *values[1:]) if math.isnan(values[0]) else values
    return len(invalid)


def weighted_values(population: Sequence[Any]) -> list[float]:
    """Each individual's weighted value, for operators that go by its size and not only by its rank.

    Under constraints, the infeasible lie below the worst feasible one by their violation, as Deb (2000) has it. The
    greatest violation is as far below as the feasible ones are spread.
    """
    values: list[float] = [each.fitness.wvalues[0] for each in population]
    if not hasattr(population[0].fitness, "violation") or min(values) > -INFEASIBLE:
        return values
    violations = [getattr(each.fitness, "violation", 0.0) for each in population]
    feasible = [value for value, violation in zip(values, violations, strict=True) if not violation] or [0.0]
    worst, most = min(feasible), max((each for each in violations if 0 < each < math.inf), default=1.0)
    spread = max(feasible) - worst or abs(worst) or 1.0
    return [
        min(worst - spread * violation / most, math.nextafter(worst, -math.inf)) if violation else value
        for value, violation in zip(values, violations, strict=True)
    ]


def select_tournament(individuals: Sequence[Any], k: int, tournsize: int) -> list[Any]:
    """DEAP's `selTournament`, in a fraction of its time: the best of a few is the least of a few ranks."""
    ranked = sorted(individuals, key=operator.attrgetter("fitness.wvalues"), reverse=True)
    count, power, uniform = len(ranked), 1 / tournsize, random.random
    return [ranked[int(count * (1 - (1 - uniform()) ** power))] for _ in range(k)]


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
