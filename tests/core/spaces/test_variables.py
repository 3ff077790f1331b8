import collections
import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evobridge as eb
from evobridge.spaces.operators.orders import INSERTION, REVERSAL, reorder

SPACE = eb.Variables(
    rate=eb.Real(1e-5, 0.1, log=True),
    depth=eb.Integer(1, 12),
    trees=eb.Integer(1, 1000, log=True),
    loss=eb.Choice(["l1", "l2"]),
    size=eb.Choice([2, 1, 0]),
    weights=eb.Reals(3, [-1, 2, -1], [1, 2, 1]),
    route=eb.Tour(6),
    order=eb.Permutation(4),
    features=eb.Subset(30, 5),
    mask=eb.Bits(2),
)
ODD = [None, 1, "1", True, 1.5, (3, 4), math.sin, object(), object(), np.zeros(2)]


@given(
    st.sampled_from([SPACE, eb.Tour(7), eb.Tour(1), eb.Subset(9, 4), eb.Subset(3, 3), eb.Subset(900, 2)]),
    st.integers(0, 999),
)
def test_operators_keys_and_json_stay_inside(space, seed):
    rng = np.random.default_rng(seed)
    a, b = space.sample(rng), space.sample(rng)
    corners = [space.from_keys(np.full(space.key_count, key)) for key in (0.0, 1.0)]
    rows = space.check_many([a, space.mutate(a, rng), *space.cross(a, b, rng), *corners, *space.sample_rows(2, rng)])
    assert space.rows_from_keys(space.to_keys(rows)) == pytest.approx(rows, rel=1e-12)
    for row in rows:
        assert np.array_equal(space.check(json.loads(json.dumps(space.to_json(space.restore(row))))), row)


def test_a_log_scale_gives_each_decade_its_share(rng):
    points = [SPACE.sample(rng) for _ in range(2_000)]
    for values, decades in (([p.rate * 1e5 for p in points], 4), ([min(p.trees, 999) for p in points], 3)):
        assert np.bincount(np.log10(values).astype(int)) == pytest.approx([2_000 / decades] * decades, rel=0.12)


def test_a_mutation_reaches_every_variable_and_changes_something(rng):
    x = SPACE.sample(rng)
    changed = np.array([[np.any(a != b) for a, b in zip(x, SPACE.mutate(x, rng), strict=True)] for _ in range(999)])
    assert changed.any(axis=0).all()
    assert changed.any(axis=1).mean() > 0.99


def test_compiled_and_plain_get_the_same_named_tuple(rng):
    def fitness(p):
        return p.rate + p.depth % 2 + (p.loss == "l2") + p.size + p.weights[p.order[0] % 3] + p.features[p.route[0] % 5]

    compiled, plain = eb.Problem(SPACE, fitness), eb.Problem(SPACE, fitness, compile=False)
    points = [SPACE.sample(rng) for _ in range(20)]
    assert compiled.evaluate_many(points).tolist() == plain.evaluate_many(points).tolist() == list(map(fitness, points))
    assert compiled.compiled
    assert [type(each) for each in points[0][:5]] == [float, int, int, str, int]
    twin = pickle.loads(pickle.dumps(points[0]))
    assert plain(twin) == plain(twin._asdict()) == plain(list(twin)) == fitness(points[0])


def test_a_choice_of_any_values(caplog, tmp_path):
    space = eb.Variables(pick=eb.Choice(ODD))
    problem = eb.Problem(space, lambda p: next(at for at, each in enumerate(ODD) if each is p.pick))
    for at, value in enumerate(ODD):
        assert problem({"pick": value}) == problem.score(problem.save([value], tmp_path)[0]).value == at
    assert "not all numbers" in caplog.text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"depth": 13}, "depth: 13 is not a value of Integer"),
        ({"depth": 2.5}, "depth: 2.5"),
        ({"loss": "l3"}, "loss: unknown choice 'l3'"),
        ({"route": [0] * 6}, "route: .*twice"),
        ({"features": [1, 2, 3, 4, 1]}, "features: .*twice"),
        ({"dept": 1}, "Did you mean 'depth'"),
    ],
)
def test_a_bad_value_is_named(rng, change, cause):
    with pytest.raises(eb.InputError, match=cause):
        SPACE.check(SPACE.sample(rng)._asdict() | change)


@pytest.mark.parametrize(
    "make",
    [
        lambda: eb.Real(0, 1, log=True),
        lambda: eb.Integer(1, 2.5),
        lambda: eb.Choice([]),
        lambda: eb.Choice("ab"),
        lambda: eb.Subset(3, 4),
        lambda: eb.Variables(),
        lambda: eb.Variables(x=(0, 1)),
        lambda: eb.Variables(**{"a b": eb.Real(0, 1), "a-b": eb.Real(0, 1)}),
        lambda: eb.Reals(1, -1e308, 1e308),
    ],
)
def test_a_bad_space_is_refused(make):
    with pytest.raises(eb.InputError):
        make()


def test_a_tours_moves_are_those_of_the_plain_definitions():
    stream, n = np.ones(1, np.uint64), 6
    start = list(range(n))
    reversals = {(*start[:i], *start[i:j][::-1], *start[j:]) for i in range(n) for j in range(i + 2, n + 1)}
    moved = {
        (*rest[:to], *start[i:j], *rest[to:])
        for i in range(n)
        for j in range(i + 1, min(i + 3, n) + 1)
        for rest in [start[:i] + start[j:]]
        for to in range(len(rest) + 1)
    }
    for move, wanted in ((REVERSAL, reversals), (INSERTION, moved - {tuple(start)})):
        rows = np.tile(start, (3_000, 1))
        for row in rows:
            reorder(row, move, stream)
        assert set(map(tuple, rows.tolist())) == wanted


def plain_ordered(own, other, i, j):
    rest = [gene for gene in other[j:] + other[:j] if gene not in own[i:j]]
    return rest[len(own) - j :] + own[i:j] + rest[: len(own) - j]


def plain_matched(own, other, i, j):
    child = list(own)
    for at in range(i, j):
        origin = child.index(other[at])
        child[at], child[origin] = child[origin], child[at]
    return child


@pytest.mark.parametrize(("space", "plain"), [(eb.Tour(7), plain_ordered), (eb.Permutation(7), plain_matched)])
def test_order_crossovers_agree_with_plain_ones(space, plain, rng):
    for _ in range(30):
        a, b = space.sample(rng).tolist(), space.sample(rng).tolist()
        possible = [[plain(a, b, i, j), plain(b, a, i, j)] for i in range(7) for j in range(i + 1, 8)]
        assert [child.tolist() for child in space.cross(a, b, rng)] in possible


def test_a_subset_exchanges_one_member_and_its_children_share_out_their_parents(rng):
    space = eb.Subset(8, 3)
    neighbours = collections.Counter(tuple(space.mutate([1, 4, 7], rng)) for _ in range(1_500))
    assert len(neighbours) == 15
    assert all(len({1, 4, 7} & set(each)) == 2 and count > 60 for each, count in neighbours.items())
    children = [space.cross([0, 2, 5], [2, 3, 7], rng) for _ in range(99)]
    assert all(sorted([*a, *b]) == [0, 2, 2, 3, 5, 7] and 2 in a and 2 in b for a, b in children)
    assert len({tuple(a) for a, _ in children}) == 6


def test_a_subclass_keeps_its_own_mutation_under_a_compiled_fitness():
    class Rising(eb.Integers):
        def mutate(self, x, rng):
            return np.minimum(x + 1, self.high)

    result = eb.solve(eb.Problem(Rising(1, 0, 10**9), lambda x: -x[0]), "hillclimber", budget=50, seed=1)
    assert result.history[0].value - result.best_value == 49
