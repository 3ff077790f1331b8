"""Spaces as users write them, with nothing else edited."""

import math

import numpy as np
import pytest

import evobridge as eb
from evobridge.spaces import Vector


class Knots(Vector):
    """Reals from 0 to 1, in rising order."""

    kind, dtype = "knots", np.float64

    def __init__(self, n):
        super().__init__(n, 0, 1)

    def from_keys(self, keys):
        return np.sort(keys)

    def check_many(self, candidates):
        rows = super().check_many(candidates)
        if np.any(np.diff(rows) < 0):
            raise eb.InputError("knots must rise")
        return rows

    def mutate(self, x, rng):
        return np.sort(np.clip(x + rng.normal(0, 0.1, self.size) * (rng.random(self.size) < 0.5), 0, 1))

    def cross(self, a, b, rng):
        return np.minimum(a, b), np.maximum(a, b)


class Mix(eb.Reals):
    """Its operators keep the sum at 1, and its parent's keys do not."""

    def sample(self, rng):
        return rng.dirichlet(np.ones(3))

    def mutate(self, x, rng):
        return 0.8 * x + 0.2 * self.sample(rng)

    def cross(self, a, b, rng):
        return 0.7 * a + 0.3 * b, 0.3 * a + 0.7 * b


class KeyedMix(Mix):
    def from_keys(self, keys):
        return (keys + 1e-9) / (keys + 1e-9).sum()


ON_OPERATORS = [None, "anneal", "ga:population=10", "ppa2", "deap.ga:population=10", "pymoo.ga:population=10"]
ON_KEYS = ["de", "pymoo.brkga", "nevergrad.TwoPointsDE"]
ON_NUMBERS = ["deap.cma", "pymoo.cmaes", "pymoo.de:population=10", "mlgd", "pge"]
ON_FRONTS = ["nsga2", "deap.nsga2:population=12", "pymoo.nsga2:population=10"]


def tried(space, algorithm, **options):
    seen, several = [], algorithm in ON_FRONTS

    def fitness(x):
        seen.append(space.check(x).copy())
        return (-seen[-1].sum(), seen[-1][0]) if several else -seen[-1].sum()

    eb.solve(eb.Problem(space, fitness, objectives=1 + several, compile=False), algorithm, budget=99, seed=1, **options)
    assert len(seen) == 99
    return np.array(seen)


@pytest.mark.parametrize("algorithm", [*ON_OPERATORS, *ON_KEYS, *ON_FRONTS])
def test_a_new_vector_space_runs_everywhere(algorithm):
    assert len(np.unique(tried(Knots(4), algorithm, start=[0, 0.1, 0.2, 0.3]), axis=0)) > 25


def test_a_new_space_passes_the_checks_and_claims_nothing():
    space = Knots(4)
    eb.check_problem(eb.Problem(space, np.sum, compile=False))
    assert (space.levels.tolist(), space.count, space.is_numeric) == ([0] * 4, math.inf, False)
    assert space.to_keys(np.zeros((1, 4))) is None


@pytest.mark.parametrize("algorithm", [*ON_OPERATORS, *ON_FRONTS])
def test_a_subclasss_own_operators_are_used(algorithm):
    assert tried(Mix(3, 0, 1), algorithm).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("algorithm", [*ON_KEYS, *ON_NUMBERS])
def test_a_search_on_keys_needs_the_subclasss_own(algorithm):
    with pytest.raises(eb.IncompatibleError, match="from_keys"):
        tried(Mix(3, 0, 1), algorithm)
    assert tried(KeyedMix(3, 0, 1), algorithm).sum(axis=1) == pytest.approx(1)


@pytest.mark.parametrize("algorithm", ON_NUMBERS)
def test_named_numbers_run_wherever_reals_do(algorithm):
    space = eb.Variables(a=eb.Real(1e-3, 9, log=True), n=eb.Integer(1, 9), fixed=eb.Choice(["only"]))
    rows = tried(space, algorithm, start={"a": 1, "n": 2, "fixed": "only"})
    assert rows[0].tolist() == [1, 2, 0]
    assert rows.sum(axis=1).max() > 12
