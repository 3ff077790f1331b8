"""Several objectives, constraints and equalities."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain import fronts as plain

import evobridge as eb
from evobridge import fronts, limits
from evobridge.evaluator import Stop
from evobridge.kernels.standings import penalised

BEAM = """
import evobridge as eb

@eb.problem(
    eb.Variables(width=eb.Real(0.1, 10), ribs=eb.Integer(1, 5), metal=eb.Choice(["=steel", "alloy, light"])),
    objectives={"cost": "min", "stiffness": "max"}, constraints=["stress"], reference=(60, 0), compile=False,
)
def beam(p):
    rare = p.metal != "=steel"
    return p.width * (1 + rare) + p.ribs, p.width * p.ribs * (1 + rare * 2), 2 - p.width

@eb.problem(eb.Bits(3), constraints=1, compile=False)
def hopeless(x):
    return x.sum(), 4 - x.sum()
"""


@pytest.mark.parametrize(
    "fitness",
    [
        lambda x: (x[0], 2, x[0] > 0, -1.5),
        lambda x: np.array([x[0], 2, 1, -1.5]),
        lambda x: [x[0], 2.0, 1.0, -1.5],
        lambda x: (x[0], 2, np.array([1, -1.5])),
        lambda x: ((x[0], 2), (1, -1.5)),
    ],
)
@pytest.mark.parametrize("compiled", [True, False])
def test_values_come_in_any_shape(fitness, compiled):
    problem = eb.Problem(eb.Reals(1, 0, 1), fitness, objectives=2, constraints=["a"], equalities=1, compile=compiled)
    assert problem([0.5]).tolist() == [0.5, 2, 1, -1.5]
    assert problem.compiled == compiled
    assert problem.score_of([0.5]).details["violation"] == pytest.approx(2.5 - 1e-4)


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("algorithm", ["random", "anneal"])
def test_the_wrong_number_of_values_gives_both_numbers(compiled, algorithm):
    problem = eb.Problem(
        eb.Bits(9), lambda x: np.ones(3 if x.sum() > 2 else 5) * x.sum(), constraints=2, compile=compiled
    )
    with pytest.raises(eb.InputError, match=r"must return 3 numbers.*returned 5"):
        eb.solve(problem, algorithm, budget=9_000, seed=1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objectives": {"a": "up"}}, '"min" or "max"'),
        ({"objectives": 0}, "number of objectives"),
        ({"objectives": ["a", "b"], "constraints": ["a"]}, "names two"),
        ({"constraints": [len]}, "a count or names"),
        ({"objectives": 2, "reference": (1, 2, 3)}, "2 finite numbers"),
        ({"objectives": 2, "optimum": 0}, "front="),
        ({"reference": (1,)}, "several objectives"),
        ({"objectives": {"a": "min"}, "maximize": True}, "leave out"),
        ({"on_error": "skip"}, "worst"),
    ],
)
def test_bad_criteria_are_refused(options, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.Problem(eb.Bits(2), np.sum, **options)


def scripted(values, **options):
    """An evaluator that has been given these values in turn, in batches of uneven size."""
    problem = eb.Problem(eb.Integers(1, 0, len(values)), lambda x: values[x[0]], compile=False, **options)
    evaluator, rows = eb.Evaluator(problem, budget=len(values)), np.arange(len(values))[:, None]
    with pytest.raises(Stop):
        for batch in np.array_split(rows, 1 + len(values) // 7):
            evaluator.evaluate_many(batch)
    return evaluator.result("script", 0, "")


def test_feasibility_comes_first_and_nan_last():
    values = [(math.nan, -1), (0, math.nan), (1, 5), (9, 2), (0, 3), (7, 0), (-5, 1e-9), (6, -4), (8, -9)]
    result = scripted(values, constraints=["g"], optimum=0)
    assert result.history == [(1, math.inf), (3, 1), (4, 9), (6, 7), (8, 6)]
    assert result.history_violations == [math.inf, 5, 2, 0, 0]
    assert (result.feasible, result.stop_reason, result.details) == (True, "budget", {"g": -4})


numbers = st.sampled_from([0.0, 1.0, 2.0, 3.0, 4.0, -1.0, math.nan])


@given(st.lists(st.tuples(numbers, numbers, numbers, numbers), min_size=1, max_size=90))
def test_the_front_is_every_feasible_point_that_none_dominates(values):
    result = scripted(values, objectives={"a": "min", "b": "max", "c": "min"}, constraints=1)
    feasible = [(a, -b, c) for a, b, c, g in values if g <= 0 and not math.isnan(a + b + c)]
    assert list(map(tuple, result.front_values * [1, -1, 1])) == plain.front_of(feasible)
    assert [values[at][:3] for (at,) in result.front_x] == list(map(tuple, result.front_values))
    assert result.feasible == bool(feasible)


def test_a_front_past_its_limit_is_thinned_evenly(monkeypatch, caplog):
    monkeypatch.setattr(limits, "FRONT", 100)
    line = eb.Problem(eb.Reals(1, 0, 1), lambda x: (x[0], 1 - x[0]), objectives=2, compile=False)
    result = eb.solve(line, "random", budget=5_000, seed=1)
    assert (len(result.front), result.thinned, "thinned to 100" in caplog.text) == (100, True, True)
    assert np.diff([0, *result.front.f1, 1]).max() < 0.03


def test_the_measures(rng):
    points = rng.random((40, 2))
    assert fronts.hypervolume(points, np.array([0.9, 1.1])) == pytest.approx(plain.area(points, (0.9, 1.1)))
    assert fronts.igd_plus(np.array([[1.0, 1]]), np.array([[0.0, 2], [1, 0], [2, 2]])) == pytest.approx(2 / 3)
    assert (fronts.igd_plus(points[:0], points), fronts.hypervolume(points + 5, np.ones(2))) == (math.inf, 0)
    many = np.tile([[0.5] * 8], (30, 1)) + np.linspace(0, 0.1, 30)[:, None]
    assert fronts.hypervolume(many, np.ones(8)) == pytest.approx(0.5**8, rel=0.1)
    assert [len(fronts.reference_directions(3, most)) for most in (2, 100, 105)] == [3, 91, 105]


@given(st.lists(st.tuples(st.floats(allow_nan=False), st.sampled_from([0, 0, 1e-9, 1, 1e300, math.inf])), min_size=2))
def test_the_penalty_keeps_the_order(standings):
    losses, violations = np.array(sorted(standings, key=lambda each: each[::-1])).T.copy()
    folded = penalised(losses[:, None].copy(), violations)[:, 0]
    assert np.all(np.diff(folded) >= 0)
    assert np.all(np.diff(folded)[np.diff(violations.clip(max=1e308)) > 0] > 0)
    assert np.all(np.abs(folded) < 5e20)


def test_a_front_has_no_best_value():
    result = eb.solve("zdt:function=1", budget=200, seed=1)
    for name in ("best_value", "best_x"):
        with pytest.raises(eb.InputError, match="front"):
            getattr(result, name)
    assert "front_size" in repr(result)
    assert "<img" in result._repr_html_()


def test_a_front_is_written_and_read_back(cli, tmp_path):
    (tmp_path / "mine.py").write_text(BEAM)
    found = json.loads(cli("solve", "mine.py:beam", "--budget", 300, "--seed", 1, "--out", "o", "--json").stdout)
    table = pd.read_csv(tmp_path / "o/front.csv")
    assert list(table) == ["cost", "stiffness", "stress", "width", "ribs", "metal"]
    assert set(table.metal) == {"'=steel", "alloy, light"}
    assert table[["cost", "stiffness"]].to_numpy() == pytest.approx(np.array(found["front_values"]), rel=1e-12)
    assert found["hypervolume"] == pytest.approx(plain.area(np.array(found["front_values"]) * [1, -1], (60, 0)))
    assert (tmp_path / "o/front.png").stat().st_size
    for file in ("front.csv", "result.json"):
        scored = json.loads(cli("score", "mine.py:beam", f"o/{file}", "--json").stdout)["solutions"]
        assert [each["value"] for each in scored] == found["front_values"]
    assert (
        json.loads(cli("score", "mine.py:beam", "o/solution.json", "--json").stdout)["value"] in found["front_values"]
    )
    again = cli("solve", "mine.py:beam", "--start", "o/front.csv", "--budget", len(table), "--json")
    assert json.loads(again.stdout)["front_values"] == found["front_values"]
    assert cli("check", "mine.py:beam").returncode == 0


def test_that_nothing_is_feasible_comes_first(cli, tmp_path):
    (tmp_path / "mine.py").write_text(BEAM)
    done = cli("solve", "mine.py:hopeless", "--budget", 50, "--seed", 1)
    assert done.stdout.split()[:4] == ["feasible", "false", "violation", "1"]
    assert "nothing feasible" in done.stderr
