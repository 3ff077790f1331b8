"""What a space says of itself, and how it reads names."""

import collections
import math

import numpy as np
import pandas as pd
import pytest

import evobridge as eb
from evobridge.files.output import write_csv

INF = math.inf


def test_the_layout_and_the_keys_of_mixed_variables():
    space = eb.Variables(
        rate=eb.Real(0.1, 9, log=True), few=eb.Subset(3, 2), n=eb.Integer(2, 5), on=eb.Bits(1), fixed=eb.Real(1, 1)
    )
    assert [(part.name, part.kind, part.log, part.genes.start, part.keys.start) for part in space.layout] == [
        ("rate", "reals", True, 0, 0),
        ("few", "subset", False, 1, 1),
        ("n", "integers", False, 3, 4),
        ("on", "bits", False, 4, 5),
        ("fixed", "reals", False, 5, 6),
    ]
    assert space.levels.tolist() == [INF, 0, 0, 0, 4, 2, 1]
    assert space.ordered.tolist() == [True, False, False, False, True, False, True]
    assert space.columns == ["rate", "few[0]", "few[1]", "n", "on[0]", "fixed"]
    assert not space.is_numeric


@pytest.mark.parametrize(
    ("space", "count"),
    [
        (eb.Bits(62), 2**62),
        (eb.Bits(63), INF),
        (eb.Reals(2, 0, [0, 1]), INF),
        (eb.Reals(70, 3, 3), 1),
        (eb.Integers(2, -1, [0, 3]), 10),
        (eb.Tour(4), 24),
        (eb.Permutation(10**6), INF),
        (eb.Subset(6, 4), 15),
        (eb.Subset(10**7, 5 * 10**6), INF),
        (eb.Variables(a=eb.Choice([None, 2]), b=eb.Permutation(3), c=eb.Integer(1, 4, log=True)), 48),
        (eb.Trees({"x": 0, "f": 1}), INF),
    ],
    ids=repr,
)
def test_counting_and_listing(space, count):
    assert space.count == count
    if count > 100_000:
        with pytest.raises(eb.InputError, match="too many"):
            space.every()
    else:
        rows = space.every()
        assert len(np.unique(rows, axis=0)) == len(rows) == count
        assert np.array_equal(space.check_many(rows), rows)


def test_names_decide_where_they_are_the_spaces_own():
    vector, named = eb.Reals(2, 0, 9), eb.Variables(heat=eb.Real(0, 9), acid=eb.Real(0, 9))
    assert vector.check(pd.Series({"x[1]": 2, "cost": 99, "x[0]": 8})).tolist() == [8, 2]
    assert vector.check(pd.Series({"b": 8, "a": 2})).tolist() == [8, 2]
    with pytest.raises(eb.InputError, match=r"no value for x\[0\]"):
        vector.check(pd.Series({"x[1]": 2, "cost": 3}))
    backward = collections.namedtuple("Backward", "acid heat")(2, 8)
    for x in (backward, pd.Series(backward._asdict()), {"acid": 2, "cost": 99, "heat": 8}, pd.Series([8, 2])):
        assert named.check(x).tolist() == [8, 2]


TEXTS = [" a", "a", "A", "a  b", "a b", "", " ", "x\ny", "=1", "'=1", None, "None", 1, "1", "1,5", '" a"']


@pytest.mark.parametrize(
    "space",
    [
        eb.Variables(**{"Temp (C)": eb.Integer(1, 2), " -x ": eb.Choice(TEXTS), "f1": eb.Tour(2)}),
        eb.Variables(f1=eb.Integer(1, 5), f2=eb.Choice([4, 2.5])),
        eb.Trees({"f": 1, "x": 0}, 4),
    ],
    ids=["texts", "clash", "trees"],
)
def test_a_front_comes_back_from_its_rows_and_its_file(space, tmp_path):
    places = {}

    def fitness(x):
        at = places.setdefault(space.check(x).tobytes(), len(places))
        return at, -at

    problem = eb.Problem(space, fitness, objectives=["f1", "f2"], compile=False)
    result = eb.solve(problem, "random", budget=500, seed=1)
    rows = space.check_many(result.front_x)
    assert np.array_equal(space.check_many(result.front), rows)
    assert np.array_equal(space.check(result.front.iloc[1]), rows[1])
    write_csv(tmp_path / "front.csv", list(result.front), result.front.astype(object).to_numpy())
    assert np.array_equal(space.check_many(problem.read_all(tmp_path / "front.csv")), rows)


def test_names_as_people_write_them():
    space = eb.Variables(**dict.fromkeys(["Temp (C)", "lambda", "2nd, m²"], eb.Real(0, 9)))
    problem = eb.Problem(space, lambda p: p.Temp_C + 10 * p.lambda_ + 100 * p.x2nd_m2)
    written = {"Temp (C)": 1.0, "lambda": 2.0, "2nd, m²": 3.0}
    assert (problem(written), problem.compiled) == (321, True)
    assert space.to_json(space.restore(space.check(written))) == written
    with pytest.raises(eb.InputError, match="two variables"):
        eb.Variables(**{"w[0]": eb.Real(0, 1), "w": eb.Bits(2)})


def test_a_choice_is_of_values_and_not_endless():
    with pytest.raises(eb.InputError, match=r"would not search Integer\(1, 5\)"):
        eb.Choice([None, eb.Integer(1, 5)])
    with pytest.raises(eb.InputError, match="1,000,000"):
        eb.Choice(range(10**10))
    assert eb.Choice(range(200_000)).gene(199_999) == 199_999
