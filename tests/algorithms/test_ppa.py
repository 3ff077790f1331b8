import math
import random

import pytest
from deap import base, tools

import evobridge as eb
from evobridge.adapters import to_deap
from evobridge.adapters.deap.individuals import FitnessMax, FitnessMin
from evobridge.algorithms import ppa


class Plant(list):
    def __init__(self, genes=(), value=None, fitness=FitnessMax):
        super().__init__(genes)
        self.fitness = fitness(() if value is None else (value,))


def plants(values, fitness=FitnessMax):
    return [Plant([at], value, fitness) for at, value in enumerate(values)]


def test_equation_one_favours_the_best_in_either_direction():
    low, high = (math.tanh(-2) + 1) / 2, (math.tanh(2) + 1) / 2
    assert ppa.normalised_fitness(plants([10, 20, 30])) == pytest.approx([low, 0.5, high])
    assert ppa.normalised_fitness(plants([10, 20, 30, math.inf], FitnessMin)) == pytest.approx([high, 0.5, low, low])
    assert ppa.normalised_fitness(plants([7, 7])) == [0.5, 0.5]


def test_fit_plants_get_more_and_shorter_runners():
    random.seed(1)
    assert {ppa.offspring_count(0.98) for _ in range(500)} == set(range(1, 11))
    assert {ppa.offspring_count(0.02) for _ in range(500)} == {1}
    assert {ppa.mutation_distance(0.98) for _ in range(500)} == {1}
    assert {ppa.mutation_distance(0.02) for _ in range(500)} == set(range(1, 21))


def test_ppa1_has_the_papers_tiers():
    fitnesses = ppa.rank_fitness(plants(range(40)))[::-1]
    assert [ppa.tiered_offspring_count(each) for each in fitnesses] == [10, 5, 3, 2] + [1] * 36
    assert [ppa.tiered_mutation_distance(each) for each in fitnesses] == [1] * 4 + [3] * 36


def test_survivors():
    population, families = plants([5, 1]), [plants([9, 8]), plants([0])]
    assert [each.fitness.values[0] for each in ppa.select_best(population, families)] == [9, 8]
    assert [each.fitness.values[0] for each in ppa.select_family_best(population, families)] == [9, 1]


@pytest.mark.parametrize("register", [ppa.register_ppa1, ppa.register_ppa2])
def test_ppa_on_a_plain_toolbox(register):
    random.seed(1)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", lambda plant: (sum(plant),))
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.05)
    stats, fame = tools.Statistics(lambda plant: plant.fitness.values[0]), tools.HallOfFame(1)
    stats.register("max", max)
    population, log = ppa.ea_ppa([Plant([0] * 20) for _ in range(10)], register(toolbox), 60, stats, fame)
    assert len(population) == 10
    assert log.select("max") == sorted(log.select("max"))
    assert fame[0] == [1] * 20


def test_the_named_algorithm_is_the_toolbox_code():
    def loop(toolbox):
        ppa.ea_ppa(toolbox.population(n=40), toolbox, 10**6)

    assert eb.solve("trap", loop, budget=900, seed=1).history == eb.solve("trap", "ppa2", budget=900, seed=1).history


def test_an_entry_can_be_swapped():
    toolbox = to_deap(eb.get_problem("maxone"))
    toolbox.register("offspring_count", lambda fitness: 2)
    assert ppa.ea_ppa(toolbox.population(n=5), toolbox, 2)[1].select("nevals") == [5, 10, 10]
