import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain.nk import every_candidate, pairs_of, plain_value, random_pairs

import evobridge as eb
from evobridge.problems.kbounded import k_bounded
from evobridge.problems.kbounded.function import sum_of_subfunctions
from evobridge.problems.kbounded.landscapes import random_variables


@given(st.integers(1, 12), st.integers(0, 10**6))
def test_the_kernel_agrees_with_plain_python(n, seed):
    rng = np.random.default_rng(seed)
    pairs, rows = random_pairs(n, 9, 5, rng), rng.integers(2, size=(8, n))
    assert k_bounded(n, pairs).evaluate_many(rows).tolist() == [plain_value(x, pairs) for x in rows.tolist()]


def test_a_table_may_be_flat_nested_or_a_function():
    rows = every_candidate(3)
    for table in ([0, 10, 1, 11], [[0, 1], [10, 11]], lambda a, b: 10 * a + b):
        assert np.array_equal(k_bounded(3, [((2, 0), table)]).evaluate_many(rows), 10 * rows[:, 2] + rows[:, 0])


@pytest.mark.parametrize(
    ("pairs", "message"),
    [
        ([], "at least one"),
        ([((0, 30), [0] * 4)], "subfunction 0: a variable must be a whole number from 0 to 29"),
        ([((0,), [0, 1]), ((1, 1), [0] * 4)], "subfunction 1 names a variable twice"),
        ([((0, 1), [0] * 3)], "needs 4 values"),
        ([((0,), [0, np.inf])], "NaN or an infinity"),
        ([((0,), ["a", "b"])], "must be numbers"),
        ([(0, [0, 1])], "must be a pair"),
        ([(range(30), max)], "past the limit of 24"),
    ],
)
def test_bad_subfunctions_are_named(pairs, message):
    with pytest.raises(eb.InputError, match=message):
        k_bounded(30, pairs)


@pytest.mark.parametrize(
    "name", ["nk:n=4,k=4", "nk:n=10000000,k=9", "nk:n=90,k=60", "nk:path=a,n=5", "maxsat:n=2", "maxsat:n=9000000"]
)
def test_impossible_options_are_refused(name):
    with pytest.raises(eb.InputError, match=r"k must|limit|cannot go with path"):
        eb.get_problem(name)


@pytest.mark.parametrize("name", ["nk", "nk:n=30,k=5,neighbourhood=random", "maxsat", "maxone", "trap:n=24,k=6"])
def test_the_contract_holds_with_moves(name):
    assert eb.get_algorithm("anneal").sees_inside(eb.get_problem(name))
    assert "Incremental moves agree with the full fitness" in eb.check_problem(name)


def test_neighbourhoods(rng):
    assert [variables for variables, _ in pairs_of(eb.get_problem("nk:n=3,k=1"))] == [[0, 1], [1, 2], [2, 0]]
    rows = np.concatenate([random_variables(5, 2, rng) for _ in range(1_500)])
    assert all(len(set(row)) == 3 for row in rows.tolist())
    assert np.bincount(rows[rows[:, 0] == 2, 1:].ravel()) == pytest.approx([750, 750, 0, 750, 750], rel=0.08)


@pytest.mark.parametrize("name", ["maxone:n=9", "trap:n=12,k=4", "trap:n=9,k=9", "trap:n=5,k=1"])
def test_closed_forms_equal_the_shared_kernel(name):
    problem = eb.get_problem(name)
    rows = every_candidate(problem.space.size)
    assert [sum_of_subfunctions(x, problem.function) for x in rows] == problem.evaluate_many(rows).tolist()


def test_a_huge_trap_builds_no_huge_table_and_travels_light():
    problem = eb.get_problem("trap:n=100000,k=50000")
    before = len(pickle.dumps(problem)), problem.fingerprint()
    eb.solve("trap:n=4,k=2", "drils", budget=9)
    tracemalloc.start()
    result = eb.solve(problem, budget=5, seed=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.algorithm, len(problem.function.tables), peak < 50e6) == ("drils", 50_001, True)
    assert len(pickle.dumps(problem)) < before[0] + 200
    assert problem.fingerprint() == before[1]


def test_the_interaction_graph():
    graph = k_bounded(6, [((0, 1, 2), [0] * 8), ((4, 2), [0] * 4), ((3,), [0, 1])]).interaction_graph()
    assert list(graph) == list(range(6))
    assert sorted(map(sorted, graph.edges)) == [[0, 1], [0, 2], [1, 2], [2, 4]]
    with pytest.raises(eb.InputError, match="limit"):
        eb.get_problem("trap:n=10000,k=10000").interaction_graph()
