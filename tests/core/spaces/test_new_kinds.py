"""Shares, steps, shapes, lists, orders of items, conditions and nesting, against their plain definitions."""

import collections
import itertools

import numpy as np
import pytest
from scipy import stats

import evobridge as eb
from evobridge import Choice, Integer, List, Real, Variables

BENT = Variables(kind=Choice(["flat", "bent"]), bend=Real(1, 5, when={"kind": "bent"}))


def neighbours(space, x, rng, count=3_000):
    rows = space.check(x)[None].repeat(count, axis=0)
    space.vary(rows, 0, 1, rng.random)
    return [space.restore(row) for row in rows]


@pytest.mark.parametrize(("low", "high"), [(0, 1), (0.1, 1), ([0, 0.1, 0, 0.2], [0.3, 0.4, 0.35, 0.2])])
def test_shares_are_as_uniform_as_rejection_sampling(low, high, rng):
    space = Variables(mix=eb.Shares(4, low, high))
    fixed = space.low == space.high
    plain = np.tile(space.low, (200_000, 1))
    plain[:, ~fixed] = rng.dirichlet(np.ones(4 - fixed.sum()), len(plain)) * (1 - space.low[fixed].sum())
    plain = plain[((space.low <= plain) & (plain <= space.high)).all(axis=1)]
    for ours, theirs in zip(space.sample_rows(3_000, rng).T[~fixed], plain.T[~fixed], strict=True):
        assert stats.ks_2samp(ours, theirs).pvalue > 0.001


@pytest.mark.parametrize("algorithm", [None, "anneal", "ga", "de"])
def test_shares_reach_exactly_nothing_and_keep_their_sum(algorithm):
    problem = eb.Problem(eb.Shares(5, high=0.6), lambda x: x @ np.arange(5.0), compile=False)
    best = eb.solve(problem, algorithm, budget=3_000, seed=1).best_x
    assert best[2:].tolist() == [0, 0, 0]
    assert best[0] == 0.6
    assert best.sum() == pytest.approx(1, abs=1e-11)


def test_shares_forgive_rounding_alone():
    assert eb.Shares(3).check([0.9, 0.1, 1 - 0.9 - 0.1]).tolist() == [0.9, 0.1, 0]
    with pytest.raises(eb.InputError, match=r"add up to 0\.9,"):
        eb.Shares(3).check([0.3, 0.3, 0.3])


def test_steps_are_as_typed_and_ordered(rng):
    space = Variables(t=Real(0, 1.05, step=0.1))
    assert list(map(str, space.every()[:, 0])) == [f"{at / 10:.1f}" for at in range(11)]
    assert space.check({"t": 0.1 + 0.2}).tolist() == [0.3]
    moved = collections.Counter(p.t for p in neighbours(space, [0.5], rng))
    assert moved[0.6] > moved[0.7] > moved[0.9]
    assert (space.levels.tolist(), space.is_numeric) == ([11], True)
    with pytest.raises(eb.InputError, match=r"0\.25 is not a value of Real\(0, 1.05, step=0.1\)"):
        space.check([0.25])


def test_a_shape_crosses_by_bands_of_rows_or_columns(rng):
    space, zeros = eb.Bits((3, 4)), np.zeros((3, 4), int)
    bands = set()
    for axis, length in enumerate(zeros.shape):
        for start, stop in itertools.combinations(range(length + 1), 2):
            bands.add(tuple(np.isin(np.indices(zeros.shape)[axis], range(start, stop)).ravel()))
    children = [space.cross(zeros, 1 - zeros, rng) for _ in range(400)]
    assert {tuple(a.ravel()) for a, _ in children} == bands
    assert all((a + b).tolist() == (1 - zeros).tolist() for a, b in children)
    with pytest.raises(eb.InputError, match=r"\(3, 4\) numbers, not an array of shape \(4, 3\)"):
        space.check(zeros.T)


def test_an_order_of_items_crosses_as_plain_pox(rng):
    def plain(own, other, kept):
        rest = iter(job for job in other if job not in kept)
        return tuple(job if job in kept else next(rest) for job in own)

    space, a, b = eb.Permutation([0, 0, 1, 1, 2, 2, 3]), [0, 1, 2, 0, 3, 1, 2], [2, 2, 3, 1, 0, 0, 1]
    halves = [kept for count in range(5) for kept in itertools.combinations(range(4), count)]
    children = {tuple(map(tuple, space.cross(a, b, rng))) for _ in range(300)}
    assert children == {(plain(a, b, kept), plain(b, a, kept)) for kept in halves}


def test_a_list_inserts_and_deletes_anywhere(rng):
    found = {tuple(x) for x in neighbours(List(Integer(1, 4), 0, 5), [1, 2, 3], rng)}
    start = (1, 2, 3)
    inserted = {(*start[:at], new, *start[at:]) for at in range(4) for new in range(1, 5)}
    assert {x for x in found if len(x) != 3} == inserted | {(1, 2), (1, 3), (2, 3)}


def test_a_lists_children_have_their_parents_items(rng):
    space = List(Integer(1, 9), 1, 4)
    children = {tuple(child) for _ in range(99) for child in space.cross([2], [5, 6, 7], rng)}
    assert children == {(2,), (5,), (2, 6, 7), (5, 6, 7)}


def test_an_inactive_variable_is_lowest_unsearched_and_empty(rng):
    flat = BENT.check_many([{"kind": "flat"}, {"kind": "flat", "bend": 4}, np.array([0, 2.5])])
    assert flat.tolist() == [[0, 1]] * 3
    assert np.isnan(BENT.to_columns(flat)["bend"]).all()
    moved = neighbours(BENT, {"kind": "flat"}, rng)
    assert {p.kind for p in moved} == {"bent"}
    assert stats.kstest([p.bend for p in moved], "uniform", (1, 4)).pvalue > 0.001
    assert {child.bend for _ in range(20) for child in BENT.cross(["flat", 1], ["bent", 3], rng)} == {1, 3}
    with pytest.raises(eb.InputError, match="no value for bend"):
        BENT.check({"kind": "bent"})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: eb.Shares(3, 0.4), "cannot add up to 1"),
        (lambda: eb.Shares(3, high=0.3), "cannot add up to 1"),
        (lambda: eb.Shares(3, high=40), "from 0 to 1"),
        (lambda: Real(0, 1, step=0), "step must be"),
        (lambda: Real(0, 1, step=1e-20), "too fine"),
        (lambda: Integer(1, 9, step=0.5), "step must be"),
        (lambda: Real(1, 9, step=1, log=True), "log=True"),
        (lambda: eb.Reals(2, 0, 1, log=True), "above 0"),
        (lambda: eb.Bits((2, 0)), "length"),
        (lambda: eb.Bits((10**4, 10**4)), "length"),
        (lambda: eb.Integers((2, 3), 0, [1, 2]), r"\(2, 3\) of them"),
        (lambda: List(Real(0, 1), 3, 2), "most"),
        (lambda: List(Real(0, 1), 0, 10**9), "most"),
        (lambda: List([1, 2], 0, 2), "the item"),
        (lambda: List(Real(0, 1, when={"a": 1}), 0, 2), "when="),
        (lambda: eb.Permutation([]), "number of items"),
        (lambda: eb.Permutation(range(10**10)), "number of items"),
        (lambda: eb.Permutation([1, np.nan]), "finite"),
        (lambda: Variables(kind=Choice([1]), b=Real(0, 1, when={"knid": 1})), "Did you mean 'kind'"),
        (lambda: Variables(b=Real(0, 1, when={"a": 1}), a=Choice([1])), "before it"),
        (lambda: Variables(a=Choice([1, 2]), b=Real(0, 1, when={"a": 3})), "unknown choice"),
        (lambda: Variables(a=Real(0, 1), b=Real(0, 1, when={"a": 1})), "needs a Choice"),
        (lambda: Variables(a=Choice([1]), b=Real(0, 1, when="a")), "must be like"),
        (
            lambda: Variables(a=Choice([1, 2]), b=Choice([1], when={"a": 1}), c=eb.Bits(1, when={"a": 2, "b": 1})),
            "never",
        ),
        (lambda: Variables(**{"a.b": Real(0, 1), "a": Variables(b=Real(0, 1))}), "two variables"),
    ],
)
def test_a_contradiction_is_refused(make, cause):
    with pytest.raises(eb.InputError, match=cause):
        make()


def design(p):
    total = p.wing.span + p.shares[0] + p.grid[1, 2] + p.jobs[0] + p.widths.sum() + (p.stops[0] == "b")
    for layer in p.layers:
        total += layer.size * (layer.act == "tanh")
    return total + (p.wing.bend if p.wing.kind == "bent" else 3.0), p.shares[1] - 0.5


@pytest.mark.parametrize("algorithm", [None, "anneal"])
@pytest.mark.slow
def test_all_together_compiled_and_in_a_journal(algorithm, tmp_path):
    space = Variables(
        wing=Variables(span=Real(0.1, 2, step=0.1), **BENT.variables),
        shares=eb.Shares(3),
        grid=eb.Bits((2, 3)),
        jobs=eb.Permutation([1, 1, 2]),
        stops=eb.Tour(["a", "b", "c"]),
        widths=List(Integer(1, 9), 0, 3),
        layers=List(Variables(size=Integer(16, 64, step=16), act=Choice(["relu", "tanh"])), 1, 3),
    )
    problem = eb.Problem(space, design, constraints=1)
    eb.check_problem(problem)
    assert problem.compiled
    assert eb.solve(problem, algorithm, budget=20_000, seed=1).best_value == pytest.approx(2.1, abs=0.01)
    result = eb.solve(problem, algorithm, budget=60, seed=1, journal=tmp_path / "run.sqlite")
    table = eb.load_journal(tmp_path / "run.sqlite")
    assert result.best_value in problem.evaluate_many(table)[:, 0]
    assert table["wing.bend"].isna().tolist() == (table["wing.kind"] == "flat").tolist()
