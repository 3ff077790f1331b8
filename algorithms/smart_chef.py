"""Smart Chef's evolutionary algorithm.

Draschner, Lehmann and Jabeen, "Smart Chef: Evolving Recipes", EVO* 2019. Known recipes are the first population; each
child takes a subtree from a second parent, and has one ingredient replaced.
"""

import itertools
from dataclasses import dataclass
from typing import Literal

import numpy as np

from evobridge import limits
from evobridge.algorithm import Algorithm, too_large
from evobridge.arrays import Array, Floats, Ints
from evobridge.definition import Problem
from evobridge.errors import require_number, require_whole, unknown
from evobridge.evaluator import Evaluator
from evobridge.problems.recipes.problem import Recipes
from evobridge.problems.recipes.space import RecipeTrees
from evobridge.problems.recipes.variation import graft_same_size, graft_subtree, replace_ingredient

__all__ = ["SmartChef"]

MOST_FINALISTS = 200
_MATES = 4  # most pairs of recipes have no like subtrees, so a parent gets several tries
_KEPT_A_DISH = 40
_DISH = 2  # the place, in the flat form, of the root's origin


@dataclass(frozen=True)
class SmartChef(Algorithm):
    """The Smart Chef paper's GA: known recipes to start, tournaments, like subtrees exchanged, one food replaced.

    `population` recipes evolve for `generations`, or until the budget ends. Parents win tournaments of `tournament`,
    in which a recipe loses `crowding` times its dish's share of the population. A child tries crossover with chance
    `crossover`, on `subtrees` that are "alike" to a cook or only of the "same_size". At most `recipes` are kept.
    """

    runs_on = "recipes"
    revision = 2

    population: int = 128
    generations: int | None = None
    tournament: int = 3
    crossover: float = 0.9
    crowding: float = 8.0
    recipes: int = 20
    subtrees: Literal["alike", "same_size"] = "alike"

    def __post_init__(self) -> None:
        require_whole("population", self.population, 2, limits.POPULATION)
        if self.generations is not None:
            require_whole("generations", self.generations)
        require_whole("tournament", self.tournament, 1, 100)
        require_number("crossover", self.crossover, 0, 1)
        require_number("crowding", self.crowding)
        require_whole("recipes", self.recipes, 1, MOST_FINALISTS)
        if self.subtrees not in ("alike", "same_size"):
            raise unknown("subtrees", self.subtrees, ("alike", "same_size"))

    def unfit(self, problem: Problem) -> str | None:
        return too_large(problem, self.population) if isinstance(problem, Recipes) else "it works only on recipes"

    def sees_inside(self, problem: Problem) -> bool:
        return True  # it starts from the known recipes, and knows which dish each candidate is

    def prepare(self, problem: Problem) -> None:
        assert isinstance(problem, Recipes)
        problem.varied([problem.space.from_keys(np.ones(problem.space.key_count))] * 2, 1)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        problem = evaluator.problem
        assert isinstance(problem, Recipes)
        archive = _Archive()
        try:
            population = self._first_population(problem.space, rng)
            for generation in itertools.count():
                values = evaluator.evaluate_many(population)
                archive.add(population, values)
                if generation == self.generations:
                    break
                population = self._children(population, values, problem.space, rng)
        finally:
            if evaluator.best_x is not None:
                evaluator.finalists = problem.varied([evaluator.best_x, *archive.best_first()], self.recipes)
        return "converged"

    def _first_population(self, space: RecipeTrees, rng: np.random.Generator) -> Array:
        """Known recipes, the soundest first, and over again if there are too few."""
        starters, faults = space.sensible_starters()
        order = np.lexsort((rng.random(len(faults)), faults))
        population: Array = starters[np.resize(order, self.population)]
        return population

    def _children(self, population: Array, values: Floats, space: RecipeTrees, rng: np.random.Generator) -> Array:
        parents = self._select(population, values, rng)
        chances = rng.random((len(population), 4)).tolist()
        children = np.empty_like(population)
        for at, ((first, *mates), (crossing, cut, where, which)) in enumerate(
            zip(parents.tolist(), chances, strict=True)
        ):
            child = population[first]
            for mate in mates if crossing < self.crossover else ():
                if self.subtrees == "alike":
                    child = graft_subtree(child, population[mate], cut, space.book)
                else:
                    child = graft_same_size(child, population[mate], cut, rng.random(), space.book)
                if not np.array_equal(child, population[first]):
                    break
            children[at] = replace_ingredient(child, where, which, space.book)
        return children

    def _select(self, population: Array, values: Floats, rng: np.random.Generator) -> Ints:
        """A parent and its mates for each child. A dish loses by its share of the population, so that many last."""
        _, dishes, counts = np.unique(population[:, _DISH], return_inverse=True, return_counts=True)
        standing = values - self.crowding * counts[dishes] / len(population)
        entrants = rng.integers(len(population), size=(len(population), 1 + _MATES, self.tournament))
        winners: Ints = np.take_along_axis(entrants, standing[entrants].argmax(axis=2)[..., None], axis=2)[..., 0]
        return winners


class _Archive:
    """The best recipes of each dish in any generation."""

    def __init__(self) -> None:
        self._dishes: dict[int, dict[bytes, float]] = {}

    def add(self, population: Array, values: Floats) -> None:
        for flat, value in zip(population, values.tolist(), strict=True):
            kept = self._dishes.setdefault(flat[_DISH], {})
            kept[flat.tobytes()] = value
            if len(kept) > _KEPT_A_DISH:
                del kept[min(kept, key=kept.__getitem__)]

    def best_first(self) -> list[Array]:
        everyone = {key: value for kept in self._dishes.values() for key, value in kept.items()}
        return [np.frombuffer(key, np.int64).copy() for key in sorted(everyone, key=lambda key: -everyone[key])]
