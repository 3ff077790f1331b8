import math
import operator
import random

import numpy as np
import pytest
from deap import gp
from plain.formulas import OPERATORS

import evobridge as eb
from evobridge.adapters.deap.toolbox import to_deap, vary
from evobridge.adapters.deap.trees import from_primitive_tree, to_primitive_set, to_primitive_tree

SPACE = eb.Expressions(["x", "lambda", "min"], OPERATORS, max_nodes=400)


def test_deaps_own_trees_have_the_same_values_and_come_back():
    primitives, columns = to_primitive_set(SPACE), np.random.default_rng(0).uniform(0.1, 2, (3, 5))
    random.seed(1)
    for _ in range(100):
        tree = gp.PrimitiveTree(gp.genHalfAndHalf(primitives, 0, 2))
        formula = from_primitive_tree(tree, SPACE)
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(formula(*columns), gp.compile(tree, primitives)(*columns), 1e-9, 1e-12)
        assert to_primitive_tree(formula, primitives) == tree


def test_a_constant_stays_one_that_deap_can_mutate():
    (tree,) = gp.mutEphemeral(to_primitive_tree(SPACE.parse("x + 7"), to_primitive_set(SPACE)), "all")
    assert -2 <= from_primitive_tree(tree, SPACE)(0, 0, 0) <= 2


def test_a_users_own_set():
    primitives, space = gp.PrimitiveSet("MAIN", 2), eb.Expressions(["a", "b"], ["*", "-", "cos"])
    for function, arity in ((operator.mul, 2), (math.cos, 1), (math.hypot, 2)):
        primitives.addPrimitive(function, arity)
    primitives.renameArguments(ARG1="y")
    tree = to_primitive_tree(space.parse("cos(b)*-1.5*a"), primitives)
    assert str(tree) == "mul(mul(cos(y), -1.5), ARG0)"
    assert str(from_primitive_tree(tree, space)) == "cos(b)*-1.5*a"
    with pytest.raises(eb.InputError, match="has no sub"):
        to_primitive_tree(space.parse("a - b"), primitives)
    with pytest.raises(eb.InputError, match="unknown primitive 'hypot'"):
        from_primitive_tree(gp.PrimitiveTree.from_string("hypot(y, 1)", primitives), space)


def test_a_toolbox_varies_formulas_in_one_call_unless_their_space_has_its_own_operators(monkeypatch):
    class Own(eb.Expressions):
        def mutate(self, x, rng):
            return "x"

    def children(space):
        toolbox = to_deap(eb.Problem(space, len, compile=False))
        parents = toolbox.population(20)
        before, found = list(map(toolbox.decode, parents)), list(map(toolbox.decode, vary(parents, toolbox, 0.5, 1.0)))
        assert list(map(toolbox.decode, parents)) == before != found
        return set(map(str, found))

    random.seed(1)
    assert children(Own(["x"])) == {"x"}
    monkeypatch.delattr("deap.algorithms.varAnd")
    assert len(children(eb.Expressions(["x"]))) > 10
