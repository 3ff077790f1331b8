import itertools
import json
import random

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evobridge as eb
from evobridge.adapters import to_deap, to_nevergrad, to_pymoo
from evobridge.trees import subtree_end

LABELS = {"add": (2, 2), "negate": (1, 1), "list": (0, 3), "x": (0, 0), 1.5: (0, 0)}
SPACE = eb.Trees(LABELS, max_nodes=12)
ROOTED = eb.Trees({**LABELS, "top": (2, 4)}, max_nodes=12, root="top")


def assert_valid(space, tree):
    assert nx.is_arborescence(tree)
    assert len(tree) <= space.max_nodes
    for node, label in tree.nodes(data="label"):
        least, most = {**LABELS, "top": (2, 4)}[label]
        assert least <= tree.out_degree(node) <= most
        assert (label == "top") == (space is ROOTED and node == 0)


def labels(*trees):
    return sorted(str(label) for tree in trees for _, label in tree.nodes(data="label"))


def graph(edges, **named):
    tree = nx.DiGraph(edges)
    tree.add_nodes_from((node, {"label": label}) for node, label in named.items())
    return tree


@given(st.sampled_from([SPACE, ROOTED]), st.lists(st.floats(), min_size=13, max_size=13))
def test_any_keys_give_a_valid_tree(space, keys):
    flat = space.from_keys(np.array(keys))
    tree = space.restore(flat)
    assert_valid(space, tree)
    assert np.array_equal(space.check(tree), flat)
    assert np.array_equal(space.check(json.loads(json.dumps(space.to_json(tree)))), flat)
    assert [subtree_end(flat, node) - node - 1 for node in tree] == [len(nx.descendants(tree, node)) for node in tree]


def test_keys_reach_every_tree():
    space = eb.Trees({"f": (1, 2), "x": 0}, max_nodes=5)
    grid = itertools.product(np.linspace(0.05, 0.95, 5), *[(0.1, 0.4, 0.9)] * 5)
    # Unary-binary trees are counted by the Motzkin numbers.
    assert len({space.from_keys(np.array(keys)).tobytes() for keys in grid}) == 1 + 1 + 2 + 4 + 9


@pytest.mark.parametrize("space", [SPACE, ROOTED])
def test_operators_stay_valid_and_crossover_loses_no_node(space, rng):
    mutated = crossed = 0
    for _ in range(100):
        a, b = space.sample(rng), space.sample(rng)
        before = space.check(a)
        mutant, children = space.mutate(a, rng), space.cross(a, b, rng)
        for tree in (mutant, *children):
            assert_valid(space, tree)
        assert labels(*children) == labels(a, b)
        assert np.array_equal(space.check(a), before)
        mutated += not np.array_equal(space.check(mutant), before)
        crossed += not np.array_equal(space.check(children[0]), before)
    assert mutated > 95
    assert crossed > 70


def test_a_users_graph_keeps_the_order_of_its_children():
    tree = graph([("r", "b"), ("r", "a")], a="x", b=1.5, r="add")
    assert SPACE.check(tree)[:8].tolist() == [0, 2, 4, 0, 3, 0, -1, 0]


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (graph([("a", "b"), ("b", "a")], a="negate", b="negate"), "not a tree"),
        (graph([], a="x", b="x"), "not a tree"),
        (graph([("a", "b")], a="add", b="x"), "number of children"),
        (graph([("a", "b")], a="negat", b="x"), "Did you mean 'negate'"),
        (graph([("a", "b")], a="negate"), "no `label`"),
        (nx.path_graph(13, nx.DiGraph), "13 nodes"),
        ([0, 2, 3, 0] + [-1, 0] * 10, "missing"),
        ([3, 0, 3, 0] + [-1, 0] * 10, "after the end"),
        ([9, 0] + [-1, 0] * 11, "outside the space"),
        ([1, 1] * 12, "missing"),
        ("add(x, x)", "must be a DiGraph"),
    ],
)
def test_what_is_no_candidate_is_refused(x, message):
    with pytest.raises(eb.InputError, match=message):
        SPACE.check(x)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["x"],), "must map"),
        (({"f": 2},), "needs leaves"),
        (({"x": (2, 1)},), "most children"),
        (({"x": 0}, 10**6), "max_nodes"),
    ],
)
def test_a_bad_space_is_refused(arguments, message):
    with pytest.raises(eb.InputError, match=message):
        eb.Trees(*arguments)


def test_labels_are_part_of_the_fingerprint():
    assert eb.Trees({"x": 0}).fingerprint() == eb.Trees({"x": 0}).fingerprint() != eb.Trees({"y": 0}).fingerprint()


def depth(tree):
    return nx.dag_longest_path_length(tree)


def size(flat):
    return subtree_end(flat, 0)


def test_a_plain_fitness_gets_the_graph_and_a_compiled_one_the_flat_form():
    deepest = eb.Problem(SPACE, depth, maximize=True, compile=False, optimum=11)
    eb.check_problem(deepest)
    assert depth(eb.solve(deepest, "hillclimber", budget=1000, seed=1).best_x) == 11
    largest = eb.Problem(SPACE, size, maximize=True)
    assert len(eb.solve(largest, "ppa2", budget=200, seed=1).best_x) == 12
    assert largest.compiled


def test_each_framework_gives_back_a_graph():
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.optimize import minimize

    problem = eb.Problem(SPACE, depth, maximize=True, compile=False)
    random.seed(1)
    toolbox = to_deap(problem)
    (individual,) = toolbox.mutate(toolbox.mate(*toolbox.population(n=2))[0])
    assert toolbox.evaluate(individual) == (depth(toolbox.decode(individual)),)
    adapted = to_pymoo(problem)
    found = minimize(adapted, GA(pop_size=10, **adapted.operators), ("n_gen", 3), seed=1)
    assert adapted.value(found.F) == depth(adapted.decode(found.X))
    function = to_nevergrad(problem, seed=1)
    value = function.parametrization.value
    assert -function(value) == depth(function.decode(value))
