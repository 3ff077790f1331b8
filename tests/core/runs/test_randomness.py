"""A fitness's random numbers are its own."""
# ruff: noqa: NPY002

import random
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from deap import algorithms
from sklearn.utils import shuffle

import evobridge as eb
from evobridge.adapters import to_deap


def reseeding(x):
    random.seed(42), np.random.seed(42)
    return float(x.sum())


@pytest.mark.parametrize("algorithm", ["deap.ga", "deap.cma", "ppa2", "pymoo.ga", "nevergrad.CmaFmin2"])
@pytest.mark.parametrize("meddling", [reseeding, lambda x: float(x.sum() + 0 * shuffle(x)[0])])
def test_a_fitness_cannot_steer_the_search(algorithm, meddling):
    space = eb.Reals(5, 0, 1)
    quiet, loud = (
        eb.solve(eb.Problem(space, each, compile=False), algorithm, budget=300, seed=1)
        for each in (lambda x: float(x.sum()), meddling)
    )
    assert quiet.history == loud.history


@pytest.mark.parametrize("form", ["compiled data", "plain data", "closure"])
def test_a_generator_carries_nothing_from_run_to_run(form):
    rng = np.random.default_rng(1)
    if form == "closure":
        problem = eb.Problem(eb.Bits(9), lambda x: x.sum() + rng.normal(), compile=False)
    else:
        problem = eb.Problem(eb.Bits(9), lambda x, rng: x.sum() + rng.normal(), data=rng, compile=form != "plain data")
    one, other = (eb.compare(problem, order, budget=99, runs=2).runs for order in (["ga", "anneal"], ["anneal", "ga"]))
    assert sorted(one.best_value) == sorted(other.best_value)
    assert one.best_value.nunique() == 4
    assert rng.random() == np.random.default_rng(1).random()


def test_numpys_and_pythons_seeds_reach_a_compiled_fitness_under_an_adapter():
    problem = eb.Problem(eb.Bits(2), lambda x: np.random.normal() + random.random())
    evaluate, values = to_deap(problem).evaluate, []
    for seed in (1, 1, 2):
        np.random.seed(seed), random.seed(seed)
        values.append([evaluate([0, 1]) for _ in range(2)])
    assert values[0] == values[1] != values[2]
    assert values[0][0] != values[0][1]
    assert problem.compiled


def test_a_parallel_map_under_solve_is_refused():
    import multiprocessing

    for pool in (ThreadPool(2), multiprocessing.get_context("spawn").Pool(1)):

        def loop(toolbox, pool=pool):
            toolbox.register("map", pool.map)
            algorithms.eaSimple(toolbox.population(n=10), toolbox, 0.5, 0.5, 99, verbose=False)

        with pool, pytest.raises(eb.InputError, match="jobs="):
            eb.solve("trap", loop, budget=25)
