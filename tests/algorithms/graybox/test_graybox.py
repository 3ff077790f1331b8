import itertools
import random

import networkx as nx
import numpy as np
import pytest
from deap import algorithms
from hypothesis import given
from hypothesis import strategies as st
from plain.nk import every_candidate, random_pairs

import evobridge as eb
from evobridge.adapters import to_deap
from evobridge.algorithms import drils
from evobridge.algorithms.graybox import nk_dp
from evobridge.algorithms.partition_crossover import cx_partition
from evobridge.problems.kbounded import k_bounded


def best_by_enumeration(problem):
    return problem.sign * (problem.sign * problem.evaluate_many(every_candidate(problem.space.size))).min()


@pytest.mark.parametrize("n", range(1, 12))
def test_dp_agrees_with_enumeration_for_every_k(n):
    for k, seed in itertools.product(range(n), range(3)):
        problem = eb.get_problem("nk", n=n, k=k, seed=seed)
        result = eb.solve(problem, budget=1)
        assert (result.algorithm, result.stop_reason, result.evaluations) == ("nk_dp", "optimum", 1)
        assert result.best_value == best_by_enumeration(problem)


@given(st.integers(4, 12), st.booleans(), st.integers(0, 10**6))
def test_dp_takes_any_subfunctions_that_lie_in_windows(n, maximize, seed):
    rng = np.random.default_rng(seed)
    pairs = [(range(4), rng.normal(size=16))]
    for variables, table in random_pairs(4, 15, 4, rng):
        pairs.append(((np.array(variables, int) + rng.integers(n)) % n, table))
    problem = k_bounded(n, pairs, maximize=maximize)
    assert eb.solve(problem, "nk_dp").best_value == pytest.approx(best_by_enumeration(problem))


def test_dp_in_pieces_gives_the_same(monkeypatch):
    whole = eb.solve("nk:n=300,k=4").best_x
    monkeypatch.setattr(nk_dp, "_STEPS_AT_ONCE", 500)
    monkeypatch.setattr(nk_dp, "_PREFIXES_AT_ONCE", 4)
    assert np.array_equal(eb.solve("nk:n=300,k=4").best_x, whole)


def test_dp_keeps_a_time_limit():
    result = eb.solve("nk:n=2000,k=11", "nk_dp", seconds=0.02, seed=1)
    assert (result.stop_reason, result.best_value) == ("time", result.problem.evaluate(result.best_x))


@pytest.mark.parametrize(
    ("name", "reason"),
    [("nk:neighbourhood=random", "adjacent landscape"), ("nk:n=40,k=16", "limit"), ("trap:n=60,k=30", "limit")],
)
def test_where_dp_does_not_apply_drils_is_the_default(name, reason):
    assert eb.solve(name, budget=9).algorithm == "drils"
    with pytest.raises(eb.IncompatibleError, match=reason):
        eb.solve(name, "nk_dp")


@pytest.mark.parametrize("algorithm", ["nk_dp", "drils", "flip_climber"])
def test_a_black_box_is_refused(algorithm):
    with pytest.raises(eb.IncompatibleError, match="needs a k-bounded function"):
        eb.solve("sphere", algorithm)


@pytest.mark.parametrize("algorithm", ["drils", "drils:alpha=1,patience=1", "flip_climber"])
@pytest.mark.parametrize("name", ["nk:n=300,neighbourhood=random", "maxsat:n=60,clauses=500"])
def test_the_evaluators_promises(name, algorithm, monkeypatch):
    monkeypatch.setattr(drils, "_WORK_AT_ONCE", 20_000)
    problem = eb.get_problem(name)
    first, second, other = (eb.solve(problem, algorithm, budget=20_003, seed=seed) for seed in (1, 1, 2))
    assert (first.evaluations, first.stop_reason, first.history) == (20_003, "budget", second.history)
    assert first.history != other.history
    assert first.best_value == problem.evaluate(first.best_x)
    for at, value in first.history[1 :: len(first.history) // 6]:  # each claim is what a run cut off there holds
        assert eb.solve(problem, algorithm, budget=at, seed=1).best_value == pytest.approx(value)
    assert eb.solve(problem, algorithm, seconds=0.02).stop_reason == "time"


@given(st.integers(1, 30), st.booleans(), st.integers(0, 10**6))
def test_the_climber_gains_with_every_flip_and_ends_at_a_local_optimum(n, maximize, seed):
    problem = k_bounded(n, random_pairs(n, 40, 4, np.random.default_rng(seed)), maximize=maximize)
    result = eb.solve(problem, "flip_climber:restart=false", seed=seed)
    assert (result.stop_reason, len(result.history)) == ("converged", result.evaluations)
    neighbours = problem.evaluate_many(result.best_x ^ np.eye(n, dtype=int))
    assert (problem.sign * (neighbours - result.best_value) > -1e-9).all()


def test_drils_comes_near_the_optimum_and_beats_restarts():
    problem = eb.get_problem("nk:n=1000")
    optimum, found, restarted = (
        eb.solve(problem, name, budget=300_000, seed=1).best_value for name in ("nk_dp", "drils", "flip_climber")
    )
    assert restarted < 0.97 * optimum < 0.995 * optimum < found <= optimum


@pytest.mark.parametrize("name", ["maxone:n=5000", "trap:n=5000,k=10", "maxsat:n=80,clauses=300"])
def test_the_default_stops_at_the_optimum(name):
    result = eb.solve(name, seed=1)
    assert (result.stop_reason, result.evaluations) == ("optimum", result.history[-1].evaluation)


@given(st.booleans(), st.integers(0, 10**6))
def test_partition_crossover_gives_the_best_two_of_all_recombinations(maximize, seed):
    rng = np.random.default_rng(seed)
    problem = k_bounded(14, random_pairs(14, 12, 3, rng), maximize=maximize)
    a, b = rng.integers(2, size=(2, 14))
    parts = list(nx.connected_components(problem.interaction_graph().subgraph(np.flatnonzero(a != b).tolist())))
    children = [
        np.where(np.isin(range(14), [bit for part in itertools.compress(parts, taken) for bit in part]), b, a)
        for taken in itertools.product((0, 1), repeat=len(parts))
    ]
    losses = sorted(problem.sign * problem.evaluate_many(children))
    assert problem.sign * problem.evaluate_many(cx_partition(a.tolist(), b.tolist(), problem)) == pytest.approx(
        (losses * 2)[:2]
    )


def test_partition_crossover_in_deaps_own_loop():
    problem, best = eb.get_problem("trap:n=60,k=3"), {}
    for partition in (False, True):
        random.seed(1)
        toolbox = to_deap(problem)
        if partition:
            toolbox.register("mate", cx_partition, problem=problem)
        population, _ = algorithms.eaSimple(toolbox.population(n=60), toolbox, 1.0, 0.1, 10, verbose=False)
        best[partition] = max(each.fitness.values[0] for each in population)
    assert best[False] < best[True] == 60


@pytest.mark.parametrize("algorithm", ["nk_dp", "drils", "flip_climber", "anneal"])
def test_a_function_of_no_variable(algorithm):
    assert eb.solve(k_bounded(3, [((), [2.5])]), algorithm, budget=50, seed=1).best_value == 2.5
