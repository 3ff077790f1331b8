"""What holds for every space."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evobridge as eb
from evobridge import Choice, Integer, List, Real, Variables
from evobridge.files.output import named_cells, to_json, write_csv
from evobridge.solution_files import read_candidates

SMALL = [
    eb.Bits(3),
    eb.Bits((2, 3)),
    eb.Integers((2, 1, 2), -1, [0, 1]),
    eb.Categories((2, 2), [[2], [3]]),
    eb.Permutation(4),
    eb.Tour(4),
    eb.Permutation([7, 7, -2, 0, 0]),
    eb.Permutation([0.5, 2, 2]),
    eb.Permutation([3, 3]),
    eb.Tour(["b", "a", "b", None]),
    eb.Subset(5, 2),
    eb.Shares(1),
    eb.Shares(2, 0.5),
    eb.Shares(3, [0.1, 0.2, 0], [0.1, 0.2, 1]),
    Variables(t=Real(-0.2, 0.35, step=0.1), n=Integer(16, 70, step=16)),
    Variables(third=Real(0, 1, step=1 / 3), turn=Real(0, np.pi, step=np.pi / 4), one=Real(1, 2, step=5)),
    List(Integer(1, 3), 0, 3),
    List(Choice(["relu", None]), 1, 3),
    List(Real(0.1, 0.3, step=0.1), 2, 2),
    List(eb.Permutation(2), 0, 2),
    List(List(Choice([4, 2.5]), 0, 1), 1, 2),
    List(Variables(on=Choice([False, True]), n=Integer(1, 2, when={"on": True})), 1, 2),
    Variables(
        kind=Choice(["flat", "bent", "split"]),
        folds=Integer(0, 3, when={"kind": ["bent", "split"]}),
        side=Choice(["in", "out"], when={"folds": 0}),
        few=eb.Subset(3, 2, when={"kind": "split", "folds": range(1, 3)}),
        route=eb.Tour(3, when={"side": "out"}),
    ),
    Variables(
        has=Choice([0, 1]),
        wing=Variables(x=Integer(1, 2), ribs=List(Integer(1, 2), 0, 2), when={"has": 1}),
        x=Variables(has=eb.Bits((1, 2))),
    ),
]
LARGE = [
    eb.Reals(3, -1, [0, 1, -1]),
    eb.Reals((2, 3), [1e-3, 1, 2], 9, log=True),
    eb.Shares(5),
    eb.Shares(6, [0.1, 0, 0, 0, 0.05, 0.2], [0.3, 0.25, 0.25, 0.25, 0.3, 0.2]),
    List(Real(1e-3, 1, log=True), 1, 6),
    List(Variables(width=Integer(1, 99, log=True), mix=eb.Shares(3), act=Choice(["a", "b"])), 0, 3),
    Variables(
        kind=Choice(["a", "b"]),
        mix=eb.Shares(4, high=0.6, when={"kind": "b"}),
        rate=Real(1e-4, 1, log=True, when={"kind": "a"}),
        jobs=eb.Permutation(["p", "p", "q"], when={"kind": "b"}),
        grid=eb.Reals((2, 2), 0, 1),
    ),
    Variables(left=Variables(a=Real(0, 1), b=eb.Tour(3)), right=Variables(a=eb.Reals(2, 1, 9, log=True))),
    eb.Trees({"f": 2, "x": 0, "y": 0}, 7),
]


def each(spaces):
    return pytest.mark.parametrize("space", spaces, ids=lambda space: repr(space)[:50])


def distinct(rows):
    return set(map(tuple, rows.tolist()))


def varied(space, rng):
    rows = space.sample_rows(12, rng)
    corners = space.rows_from_keys(rng.integers(0, 2, (4, space.key_count)).astype(float))
    rows = np.concatenate([rows, corners, space.rows_from_keys(rng.random((4, space.key_count)))])
    children = rows.copy()
    for _ in range(4):
        space.vary(children, 0.7, 0.7, rng.random)
    return np.concatenate([rows, children])


@each(SMALL + LARGE)
@given(seed=st.integers(0, 10**6))
@settings(max_examples=8)
def test_operators_and_keys_give_valid_canonical_candidates(space, seed):
    rng = np.random.default_rng(seed)
    rows = varied(space, rng)
    assert rows.dtype == space.dtype
    assert np.array_equal(space.check_many(rows.copy()), rows)
    assert np.array_equal(space.check_many([space.restore(row) for row in rows]), rows)
    if (keys := space.to_keys(rows)) is not None:
        assert np.all((keys >= 0) & (keys <= 1))
        assert space.rows_from_keys(keys) == pytest.approx(rows, rel=1e-12, abs=1e-12)
    a, b = space.sample(rng), space.sample(rng)
    before = space.check_many([a, b]).copy()
    children = [space.mutate(a, rng), *space.cross(a, b, rng)]
    assert {type(child) for child in children} == {type(a)}
    assert len(space.check_many(children)) == 3
    assert np.array_equal(space.check_many([a, b]), before)


@each(SMALL + LARGE)
def test_each_stored_form_comes_back_equal(space, rng, tmp_path):
    rows = varied(space, rng)
    stored = json.loads(to_json([space.to_json(space.restore(row)) for row in rows]))
    table = pd.DataFrame(space.to_columns(rows))
    assert list(table) == space.columns
    write_csv(tmp_path / "front.csv", ["cost", *table], [[0, *row] for row in table.astype(object).to_numpy()])
    (tmp_path / "front.json").write_text(json.dumps({"front_x": stored}))
    forms = [stored, table, *(read_candidates(tmp_path / name, space, "it") for name in ("front.csv", "front.json"))]
    forms.append(pickle.loads(pickle.dumps([space.restore(row) for row in rows])))
    if "None" not in repr(space) and space.kind != "trees" and "x.length" not in table:  # where blanks are plain
        forms.append(pd.DataFrame(list(map(named_cells, stored))))  # as a journal or a study gives it
    for form in forms:
        assert np.array_equal(space.check_many(form), rows)
    assert pickle.loads(pickle.dumps(space)).fingerprint() == space.fingerprint()


@each(SMALL)
def test_every_candidate_is_reached(space, rng):
    every = distinct(space.every())
    assert len(every) == len(space.every()) == space.count
    assert distinct(space.sample_rows(8_000, rng)) == every
    assert distinct(space.rows_from_keys(rng.random((8_000, space.key_count)))) == every
    walkers, reached, stood = space.every()[:1].repeat(200, axis=0), distinct(space.every()[:1]), 0
    for _ in range(60):
        before = walkers.copy()
        space.vary(walkers, 0, 1, rng.random)
        reached, stood = reached | distinct(walkers), stood + (before == walkers).all(axis=1).mean() / 60
    assert reached == every
    assert stood < 0.03 or space.count == 1


@each(SMALL + LARGE)
def test_a_space_describes_all_of_itself(space):
    for side, length in (("genes", space.size), ("keys", space.key_count)):
        assert [at for part in space.layout for at in range(length)[getattr(part, side)]] == list(range(length))
    assert len(space.levels) == len(space.ordered) == space.key_count
    assert sum(other.fingerprint() == space.fingerprint() for other in SMALL + LARGE) == 1


def total(x):
    if isinstance(x, str | None):
        return len(x or "")
    return sum((at + 1) * total(member) for at, member in enumerate(x)) if np.iterable(x) else x


@each([space for space in SMALL + LARGE if "None" not in repr(space) and space.kind not in ("trees", "tour")])
@pytest.mark.slow
def test_a_compiled_fitness_gets_the_natural_form(space, rng):
    import numba

    argument = numba.njit(space.compiled_argument() or (lambda x: x))
    for row in varied(space, rng)[::5]:
        assert total(argument(row)) == total(space.restore(row))
