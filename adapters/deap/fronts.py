"""DEAP's selections for several objectives, in the loops that its manual gives for them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import tools

from evobridge.adapters.deap.algorithms import ToolboxAlgorithm, check_variation
from evobridge.adapters.deap.toolbox import vary
from evobridge.algorithm import needs_objectives, too_large
from evobridge.definition import Problem
from evobridge.errors import InputError, require_number
from evobridge.fronts import reference_directions
from evobridge.spaces import Choice, Real, Variables


@dataclass(frozen=True)
class _FrontSearch(ToolboxAlgorithm):
    """Reals get DEAP's SBX and polynomial mutation, of spread `eta`, and other spaces their own operators."""

    runs_on = "several objectives"
    revision = 1

    crossover: float = 0.9
    mutation: float = 1.0
    eta: float = 20.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_variation(self.crossover, self.mutation)
        require_number("eta", self.eta, 0, 1_000)

    def ranges(self, problem: Problem) -> Variables:
        spread = {} if problem.space.native_box is None else {"eta": Real(2, 50, log=True)}
        sizes = Choice([8, 16, 24, 40, 64, 100, 160, 256])
        return Variables(population=sizes, crossover=Real(0, 1), mutation=Real(0.1, 1), **spread)

    def unfit(self, problem: Problem) -> str | None:
        return needs_objectives(problem, several=True) or too_large(problem, 2 * self.population)

    def parents(self, population: list[Any]) -> Any:
        return tools.selRandom(population, len(population))

    def survivors(self, everyone: list[Any], problem: Problem) -> Any:
        raise NotImplementedError

    def evolve(self, population: list[Any], toolbox: Any, problem: Problem) -> None:
        if (bounds := problem.space.native_box) is not None:
            # DEAP divides by the width. `evaluate` puts a fixed gene back.
            low, high = bounds
            high = np.where(low < high, high, high + np.abs(high) + 1)
            box = {"eta": self.eta, "low": low.tolist(), "up": high.tolist()}
            toolbox.register("mate", tools.cxSimulatedBinaryBounded, **box)
            toolbox.register("mutate", tools.mutPolynomialBounded, **box, indpb=1 / len(low))
        children, population = population, []
        with np.errstate(all="ignore"):
            while True:
                new = [each for each in children if not each.fitness.valid]
                for individual, values in zip(new, toolbox.map(toolbox.evaluate, new), strict=True):
                    individual.fitness.values = values
                population = self.survivors(population + children, problem)
                children = vary(self.parents(population), toolbox, self.crossover, self.mutation)


@dataclass(frozen=True)
class NSGA2(_FrontSearch):
    """DEAP's NSGA-II: selNSGA2 and selTournamentDCD."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.population % 4:
            raise InputError(f"population must be a multiple of 4 for DEAP's selTournamentDCD, not {self.population}")

    def parents(self, population: list[Any]) -> Any:
        return tools.selTournamentDCD(population, len(population))

    def survivors(self, everyone: list[Any], problem: Problem) -> Any:
        return tools.selNSGA2(everyone, self.population, nd="log")


@dataclass(frozen=True)
class NSGA3(_FrontSearch):
    """DEAP's NSGA-III: selNSGA3, on Das and Dennis's directions."""

    revision = 2

    crossover: float = 1.0

    def survivors(self, everyone: list[Any], problem: Problem) -> Any:
        directions = reference_directions(len(problem.criteria), self.population)
        return tools.selNSGA3(everyone, self.population, directions, nd="log")


@dataclass(frozen=True)
class SPEA2(_FrontSearch):
    """DEAP's SPEA2: selSPEA2, with parents drawn at random from its archive."""

    def survivors(self, everyone: list[Any], problem: Problem) -> Any:
        return tools.selSPEA2(everyone, self.population)
