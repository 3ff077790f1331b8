"""Where compiled code is not Python, the user gets Python's values."""

import math
import pickle
import random

import numba
import numpy as np
import pytest

import evobridge as eb
from evobridge.adapters import to_deap, to_nevergrad, to_pymoo


def binary_fraction(x):
    total = 0.0
    for i in range(len(x)):
        total += x[i] * 2 ** -(i + 1)
    return abs(total - 0.7)


def overflowing(x):
    product = 1
    for i in range(len(x)):
        product *= 1_000 + int(x[i])
    return float(product)


def shifted(x):
    return float((1 << (60 + int(x.sum()))) % 1_000_003)


@pytest.mark.parametrize("fitness", [binary_fraction, overflowing, shifted])
def test_wrong_arithmetic_is_noticed(fitness, caplog):
    result = eb.solve(eb.Problem(eb.Bits(10), fitness), "random", budget=3_000, seed=1)
    assert result.best_value == fitness(result.best_x)
    assert "numba changes the values" in caplog.text


def test_a_fault_that_only_the_best_shows_is_noticed(caplog):
    def trap(x):
        return (2 ** -int(x.sum()) if x.sum() == 2 else 0.1 + x.sum() / 100) + 0.0

    result = eb.solve(eb.Problem(eb.Bits(40), trap), "anneal", budget=3_000, seed=1)
    assert result.best_value == trap(result.best_x) < 0.2
    assert (result.evaluations, len(caplog.messages)) == (3_000, 1)


def test_rounding_noise_and_slowness_are_no_difference(caplog):
    single = np.random.default_rng(1).random(3_000).astype(np.float32)

    def long_loop(x):
        total = 0.0
        for i in range(30_000_000):
            total += x[i & 1]
        return total

    problems = [
        eb.Problem(eb.Reals(2, -1, 1), lambda x: (x * x + 1e3 - 1e3 * np.cos(x)).sum() + np.log(np.exp(x[0]))),
        eb.Problem(eb.Reals(2, -1, 1), lambda x, data: data.sum() * x[0], data=single),
        eb.Problem(eb.Reals(2, -1, 1), lambda x: x[0] + np.random.poisson(40) + random.gauss(0, 1)),  # noqa: NPY002
        eb.Problem(eb.Reals(2, -1, 1), lambda x: math.sqrt(x[0])),
        eb.Problem(eb.Reals(2, -1, 1), long_loop),
    ]
    for problem in problems:
        eb.solve(problem, "de", budget=2 if problem.kernel is long_loop else 2_000, seed=1)
        assert problem.compiled
    assert not caplog.messages


def test_the_comparison_leaves_no_trace(capsys):
    def counted(x, calls):
        calls[0] += 1
        print("called")
        return x.sum()

    problem = eb.Problem(eb.Bits(30), counted, data=np.zeros(1, int))
    for algorithm in ("anneal", "ga"):
        eb.solve(problem, algorithm, budget=500, seed=1)
    assert problem.data[0][0] == capsys.readouterr().out.count("called") == 1_000


def test_a_users_own_njit_keeps_its_values(caplog):
    assert eb.Problem(eb.Bits(10), numba.njit(binary_fraction))([1] * 10) == 0.7
    assert "you compiled it yourself" in caplog.text


def test_a_division_by_zero_is_as_in_numpy():
    mean = eb.Problem(eb.Bits(3), lambda x, w: (x * w).sum() / x.sum(), data=[3.0, 1.0, 2.0])
    assert math.isnan(mean([0, 0, 0]))
    assert eb.solve(mean, "random", budget=50, seed=1).best_value == 1
    assert mean.compiled


@pytest.mark.slow
def test_a_tree_fitness_that_happens_to_compile(caplog):
    size = eb.Problem(eb.Trees({"+": 2, "x": 0}, 9), lambda tree: len(tree))
    assert eb.solve(size, "random", budget=50, seed=1).best_value == 1
    assert "flat form" in caplog.text


def test_a_batch_cannot_spoil_the_best_or_answer_for_all_at_once():
    def scribbling(rows):
        values = rows.sum(axis=1)
        rows[:] = 0
        return values

    result = eb.solve(eb.Problem(eb.Bits(9), np.sum, batch=scribbling, maximize=True), "ga", budget=300, seed=1)
    assert result.best_x.sum() == result.best_value > 0
    with pytest.raises(eb.InputError, match="a number for each of its"):
        eb.solve(eb.Problem(eb.Bits(9), np.sum, batch=np.sum), "ga", budget=300)


@eb.problem(eb.Bits(3), data=[1, 2, 4])
def decorated(x, weights):
    return (x * weights).sum()


@eb.problem(eb.Bits(3), compile=False)
def self_aware(x):
    return 7 * x.sum() / self_aware.space.size


@pytest.mark.parametrize("problem", [decorated, self_aware, eb.Problem(eb.Bits(3), lambda x: 7.0)], ids=repr)
def test_plain_pickle_takes_a_problem_and_its_adapters(problem):
    things = problem, to_deap(problem).evaluate, to_nevergrad(problem), to_pymoo(problem)
    twin, evaluate, function, adapted = pickle.loads(pickle.dumps(things))
    assert twin([1, 1, 1]) == evaluate([1, 1, 1])[0] == function([1, 1, 1]) == adapted.evaluate(np.ones(3))[0] == 7


@pytest.mark.parametrize("noisy", [True, False])
@pytest.mark.parametrize("fitness", [lambda x: x[0] + np.random.normal(0, 0.3), lambda x: x[0] + random.gauss(0, 1)])  # noqa: NPY002
def test_normal_draws_come_in_pairs_and_are_no_difference(fitness, noisy, caplog):
    problem = eb.Problem(eb.Reals(2, -1, 1), fitness, noisy=noisy)
    eb.solve(problem, "random", budget=50, seed=1)
    assert problem.compiled
    assert not caplog.messages
