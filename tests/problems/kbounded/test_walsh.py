import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain.nk import every_candidate, random_pairs
from scipy.linalg import hadamard

import evobridge as eb
from evobridge.problems.kbounded import k_bounded

NAMED = ["nk:n=7,k=2", "nk:n=6,k=5,neighbourhood=random", "maxsat:n=7,k=4", "trap:n=6,k=3", "maxone:n=1"]


def assert_robustness_by_brute_force(problem, x):
    rows = every_candidate(len(x))
    values, distances = problem.evaluate_many(rows), (rows != x).sum(axis=1)
    curve = problem.robustness(x)
    assert curve.distance.tolist() == list(range(len(x) + 1))
    assert curve.mean == pytest.approx([values[distances == r].mean() for r in curve.distance], abs=1e-10)
    assert curve.variance == pytest.approx([values[distances == r].var() for r in curve.distance], abs=1e-9)


@given(st.integers(1, 8), st.integers(0, 10**6))
def test_any_function_by_brute_force(n, seed):
    rng = np.random.default_rng(seed)
    problem = k_bounded(n, random_pairs(n, 6, 6, rng))
    values = problem.evaluate_many(every_candidate(n)[:, ::-1])
    dense = np.zeros(2**n)
    for variables, weight in problem.walsh().coefficients().items():
        dense[sum(1 << each for each in variables)] = weight
    assert dense == pytest.approx(hadamard(2**n) @ values / 2**n, abs=1e-12)
    assert (problem.walsh().mean, problem.walsh().variance_by_order.sum()) == pytest.approx(
        (values.mean(), values.var())
    )
    assert_robustness_by_brute_force(problem, rng.integers(2, size=n))


@pytest.mark.parametrize("name", NAMED)
def test_each_component_is_an_eigenvector_of_the_hamming_graphs_laplacian(name):
    problem = eb.get_problem(name)
    walsh, rows = problem.walsh(), every_candidate(problem.space.size)
    nodes = [tuple(row) for row in rows.tolist()] if len(rows) > 2 else None
    laplacian = nx.laplacian_matrix(nx.hypercube_graph(problem.space.size), nodes)
    components = np.array([walsh.components(x) for x in rows])
    assert components.sum(axis=1) == pytest.approx(problem.evaluate_many(rows))
    assert np.abs(components[:, -1]).max() > 0.01
    for order, vector in enumerate(components.T):
        assert laplacian @ vector == pytest.approx(walsh.eigenvalue(order) * vector, abs=1e-10)


@pytest.mark.parametrize("name", NAMED)
def test_the_spin_glass_and_robustness_of_named_problems(name, rng):
    problem = eb.get_problem(name)
    glass, rows = problem.spin_glass(), every_candidate(problem.space.size)
    assert [glass.energy(1 - 2 * x) for x in rows] == pytest.approx(problem.sign * problem.evaluate_many(rows))
    assert_robustness_by_brute_force(problem, problem.space.sample(rng))


def test_the_polynomial_is_sparse():
    ferromagnet = k_bounded(3, [((0, 2), [-1, 1, 1, -1]), ((1, 0), lambda a, b: 0.1 * a + 0.7 * b)])
    assert ferromagnet.walsh().coefficients() == pytest.approx({(): 0.4, (0,): -0.35, (1,): -0.05, (0, 2): -1})
    assert ferromagnet.spin_glass().couplings == {(0, 2): 1}
    assert k_bounded(2, [((0, 1), [0, 0, 0, 0])]).robustness([0, 1], 1).variance == [0]


def test_robustness_at_a_size_that_cannot_be_enumerated():
    n, ones, r = 20_000, 12_000, 5_000
    curve = eb.get_problem("maxone", n=n).robustness(np.arange(n) < ones, r)
    hypergeometric = r * (ones / n) * (1 - ones / n) * (n - r) / (n - 1)
    assert (curve.mean[0], curve.variance[0]) == pytest.approx((ones + r - 2 * r * ones / n, 4 * hypergeometric))


def test_refusals():
    with pytest.raises(eb.InputError, match="past the limit"):
        eb.get_problem("trap:n=80,k=80").walsh()
    with pytest.raises(eb.InputError, match="a distance must be"):
        eb.get_problem("maxone:n=2").robustness([0, 0], [3])
    with pytest.raises(eb.InputError, match="spins must be"):
        eb.get_problem("maxone:n=2").spin_glass().energy([0, 1])
