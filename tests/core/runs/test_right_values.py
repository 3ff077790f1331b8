"""Inputs on which a run once gave wrong values, or took far too long."""
# ruff: noqa: NPY002

import collections
import math
import sqlite3
import threading
import time
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import evobridge as eb
from evobridge.kernels import compiling
from evobridge.kernels.closures import opened

Design = collections.namedtuple("Design", "mass cost")
LINE = eb.Reals(1, 0, 1)


def plain(space, function, **options):
    return eb.Problem(space, function, compile=False, **options)


def counted(space, function, **options):
    calls = []
    return plain(space, lambda x: calls.append(x) or function(x), **options), calls


@pytest.mark.parametrize("compiled", [False, True])
def test_a_named_tuple_of_values_is_read_by_name(compiled):
    problem = eb.Problem(LINE, lambda x: Design(100, x[0]), objectives=["cost", "mass"], compile=compiled)
    assert (problem([0.5]).tolist(), problem.compiled) == ([0.5, 100], compiled)
    unrelated = eb.Problem(LINE, lambda x: Design(100, x[0]), objectives=2, compile=compiled)
    assert unrelated([0.5]).tolist() == [100, 0.5]


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_other_named_values(kind):
    assert plain(LINE, lambda x: kind({"mass": 9, "cost": 1, "note": 5}), objectives=["cost", "mass"])([0])[0] == 1
    assert plain(LINE, lambda x: kind({"stress": 9, "cost": 1}), constraints=["stress"])([0]).tolist() == [1, 9]


def test_a_batch_by_name_and_a_dict_of_other_names():
    problem = plain(
        LINE, np.sum, objectives=["cost", "mass"], batch=lambda rows: pd.DataFrame({"mass": 9, "cost": rows[:, 0]})
    )
    assert problem([0.5]).tolist() == [0.5, 9]
    with pytest.raises(eb.InputError, match="named cost, mass, not cots, mass"):
        plain(LINE, lambda x: {"cots": 1, "mass": 2}, objectives=["cost", "mass"])([0])


def test_a_start_by_name():
    problem, calls = counted(eb.Variables(heat=eb.Real(0, 9), acid=eb.Real(0, 9)), lambda p: p.heat)
    swapped = {"acid": 2.0, "heat": 8.0}
    for start in (pd.Series(swapped), swapped, collections.namedtuple("Own", "acid heat")(2, 8), pd.Series([8, 2])):
        eb.solve(problem, "ga", budget=1, start=start)
    assert calls == [(8, 2)] * 4


@pytest.mark.parametrize("compiled", [False, True])
def test_a_flag_as_a_constraint_gets_one_notice(compiled, caplog):
    eb.solve(eb.Problem(LINE, lambda x: (x[0], x[0] <= 0.5), constraints=["fits"], compile=compiled), "de", budget=40)
    assert ["fits, and True counts as broken" in each for each in caplog.messages] == [True]


def test_a_users_name_overwrites_no_column(tmp_path):
    space = eb.Variables(time=eb.Real(1, 2))
    problem = plain(space, lambda p: (5.0, -7.0, -1.0), objectives="time", constraints=["violation", "feasible"])
    result = eb.solve(problem, "ga", budget=3, journal=tmp_path / "run")
    row = eb.load_journal(tmp_path / "run").iloc[0]
    assert row[["time", "violation", "feasible", "run.violation", "run.feasible"]].tolist() == [5, -7, -1, 0, True]
    assert 1 <= row["x.time"] <= 2
    assert row["run.time"].year > 2000
    assert problem.score_of(result.best_x).details.items() >= {"violation": -7, "run.violation": 0}.items()
    again = eb.solve(problem, budget=1, known=eb.load_journal(tmp_path / "run"))
    assert again.history[0] == (0, 5)


@pytest.mark.parametrize("algorithm", ["de", "anneal", "ga", None])
def test_a_skipped_objective_keeps_its_violation(algorithm):
    def skipping(x):
        excess = np.abs(x - 7).sum() - 1
        return (math.nan if excess > 0 else x.sum()), excess

    assert eb.solve(plain(eb.Reals(6, -10, 10), skipping, constraints=1), algorithm, budget=4_000, seed=1).feasible


def test_a_noisy_constraint_is_met_on_average():
    problem = plain(
        eb.Reals(2, 0, 1), lambda x: (-x.sum(), x.sum() - 1 + np.random.normal(0, 0.1)), constraints=1, noisy=True
    )
    for seed in range(5):
        result = eb.solve(problem, budget=1_500, seed=seed)
        assert result.feasible
        assert 0.75 < result.best_x.sum() <= 1.02


def test_a_candidate_that_mostly_fails_does_not_win():
    def flaky(x):
        return math.nan if x[0] > 0.6 and np.random.random() < 0.8 else np.random.normal(-x[0], 0.05)

    for seed in range(5):
        result = eb.solve(plain(LINE, flaky, noisy=True), "de", budget=1_000, seed=seed)
        assert 0.35 < result.best_x[0] <= 0.6


def test_draws_are_those_that_gave_values():
    problem, calls = counted(
        eb.Integers(1, 0, 2), lambda x: (x[0], math.nan if len(calls) % 4 == 0 else -x[0]), objectives=2, noisy=True
    )
    result = eb.solve(problem, "random", budget=120, seed=1)
    assert len(calls[96:]) / 3 == 8 > result.draws == 6


def test_a_callback_ends_a_noisy_run_on_a_mean():
    problem = plain(LINE, lambda x: np.random.normal(), noisy=True)
    result = eb.solve(problem, "random", budget=10**5, seed=1, callback=lambda result: result.best_value < -2.8)
    assert (result.stop_reason, result.draws > 5, result.best_value > -1.5) == ("callback", True, True)


def test_a_batch_that_a_callback_stops_is_counted_whole():
    sizes = []
    problem = plain(LINE, np.sum, batch=lambda rows: sizes.append(len(rows)) or rows[:, 0], noisy=True)
    result = eb.solve(problem, "random", budget=23, seed=1, callback=lambda result: result.evaluations > 1)
    assert (result.stop_reason, result.evaluations, sum(sizes)) == ("callback", 23, 23)


def test_a_journal_is_rescored_before_it_is_trusted(tmp_path):
    rate = [Decimal(1)]
    problem, calls = counted(LINE, lambda x: x[0] + float(rate[0]))
    run = {"algorithm": "ga", "budget": 30, "seed": 1, "journal": tmp_path / "run"}
    first = eb.solve(problem, **run)
    assert eb.solve(problem, **run).history == first.history
    assert 30 < len(calls) <= 33
    rate[0] = Decimal(900)
    with pytest.raises(eb.InputError, match="now scores 90"):
        eb.solve(problem, **run)
    calls.clear()
    assert (eb.solve(problem, **run, rescore=False).history, calls) == (first.history, [])


def test_a_fitness_that_does_not_repeat_itself_still_resumes(tmp_path):
    problem = plain(LINE, lambda x: x[0] + time.perf_counter() % 1e-3)
    assert [eb.solve(problem, "ga", budget=n, journal=tmp_path / "run").evaluations for n in (20, 30)] == [20, 30]


def test_a_journal_that_is_cut_short_or_in_use(tmp_path):
    eb.solve("trap", "random", budget=9, journal=tmp_path / "run")
    (tmp_path / "cut").write_bytes((tmp_path / "run").read_bytes()[:-1])
    with pytest.raises(eb.InputError, match=r"cut short|malformed"):
        eb.solve("trap", "random", budget=9, journal=tmp_path / "cut")
    (tmp_path / "link").symlink_to(tmp_path / "lab")
    with eb.Optimizer("trap", journal=tmp_path / "lab"), pytest.raises(eb.InputError, match="in use"):
        eb.solve("trap", budget=9, journal=tmp_path / "link")


def test_a_full_disk(tmp_path, monkeypatch):
    def small_disk(*arguments, connect=sqlite3.connect, **options):
        connection = connect(*arguments, **options)
        connection.execute("PRAGMA max_page_count = 12")
        return connection

    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", small_disk)
        with pytest.raises(eb.InputError, match="disk full") as caught:
            eb.solve("trap", "random", budget=100, journal=tmp_path / "run")
    assert 0 < caught.value.result.evaluations == len(eb.load_journal(tmp_path / "run")) < 100
    assert eb.solve("trap", "random", budget=100, journal=tmp_path / "run").evaluations == 100


@pytest.mark.slow
def test_a_crashed_run_is_mended_by_its_guards(tmp_path):
    def brittle(x):
        return 1 / float(x[0] < 0.9)

    run = {"algorithm": "random", "budget": 40, "seed": 1, "journal": tmp_path / "run"}
    with pytest.raises(ZeroDivisionError):
        eb.solve(plain(LINE, brittle), **run)
    assert eb.solve(plain(LINE, brittle, on_error="worst", timeout=60), **run).failures > 0


@pytest.mark.parametrize("algorithm", [None, "de", "anneal", "ga"])
def test_a_larger_budget_extends_a_journal(algorithm, tmp_path):
    problem, calls = counted(eb.Reals(3, -1, 1), lambda x: np.abs(x - 0.3).sum())
    results = [
        eb.solve(problem, algorithm, budget=n, journal=tmp_path / "run", rescore=False) for n in (20, 400, 400, 900)
    ]
    assert [each.evaluations for each in results] == [20, 400, 400, 900]
    assert len(calls) == len(eb.load_journal(tmp_path / "run")) == 900
    assert results[1].history == results[2].history == results[3].history[: len(results[1].history)]
    assert results[3].best_value < results[0].best_value


def test_moves_under_a_journal_keep_to_the_seconds(tmp_path):
    result = eb.solve("tsp", "anneal", seconds=0.2, budget=10**8, seed=1, journal=tmp_path / "run")
    assert result.stop_reason == "time"


@pytest.mark.parametrize("option", ["journal", "callback"])
def test_a_batch_form_gets_whole_batches(option, tmp_path):
    sizes = []
    problem = plain(eb.Reals(6, 0, 1), np.sum, batch=lambda rows: sizes.append(len(rows)) or rows.sum(axis=1))
    options = {"journal": tmp_path / "run"} if option == "journal" else {"callback": lambda result: False}
    watched = eb.solve(problem, "ga:population=50,elite=0", budget=400, seed=1, **options)
    assert sizes == [1, 49] + [50] * 7
    assert watched.history == eb.solve(problem, "ga:population=50,elite=0", budget=400, seed=1).history


@pytest.mark.parametrize("guard", [{}, pytest.param({"timeout": 60}, marks=pytest.mark.slow)])
def test_the_best_is_compared_with_python(guard):
    space = eb.Variables(base=eb.Choice([10, 36]), digits=eb.Choice([4, 16]))
    assert (
        eb.solve(eb.Problem(space, lambda p: p.base**p.digits, maximize=True, **guard), budget=9).best_value == 36.0**16
    )

    def rare(x):  # compiled, it is wrong for one candidate alone
        return float(2 ** (int(x[0] == 37) * 63) + 1)

    assert eb.solve(eb.Problem(eb.Integers(1, 0, 99), rare, **guard), "random", budget=600, seed=1).best_value == 2


def shifted(centre, weights, name="unused"):
    def fitness(x):
        total = float(len(name))
        for i in range(len(x)):
            total += weights[i] * (x[i] - centre) ** 2
        return total

    return fitness


def test_closures_over_the_same_code_share_their_machine_code(rng):
    counts = []
    for centre in (0.1, 0.2, 0.3):
        fitness, x = shifted(centre, rng.random(3)), rng.random(3)
        general, held = opened(fitness)
        problem = eb.Problem(eb.Reals(3, 0, 1), fitness)
        assert (problem(x), general(x, *held), problem.compiled) == (pytest.approx(fitness(x)), fitness(x), True)
        counts.append(len(compiling._compiled))
    assert len(set(counts)) == 1


def test_a_closure_that_needs_a_constant_or_writes():
    place, mixed, tally = 1, ("a", 2.0), np.zeros(1)

    def writing(x):
        tally[0] += 1
        return x[0]

    constant = eb.Problem(LINE, lambda x: x[0] + mixed[place])
    assert (constant([1]), constant.compiled) == (3, True)
    eb.solve(eb.Problem(LINE, writing), "random", budget=7)
    assert tally[0] == 7


def test_a_vast_timeout_is_refused():
    with pytest.raises(eb.InputError, match="timeout must be"):
        plain(LINE, np.sum, timeout=1e12)


def test_two_runs_in_two_threads_get_a_notice(caplog):
    both = threading.Barrier(2)
    problem = plain(LINE, lambda x: both.wait(60))
    threads = [threading.Thread(target=eb.solve, args=(problem, "random"), kwargs={"budget": 1}) for _ in range(2)]
    [each.start() for each in threads], [each.join() for each in threads]
    assert "another thread" in caplog.text


@pytest.mark.parametrize("algorithm", ["ga", "de"])
def test_threads_give_a_compiled_fitness_the_same_run(algorithm):
    def scratching(x, scratch):
        for i in range(len(scratch)):
            scratch[i] = x[i % 3]
        return (scratch**2).sum() + np.random.normal()

    problem, threads = eb.Problem(eb.Reals(3, -1, 1), scratching, data=np.zeros(30_000)), set()
    alone = eb.solve(problem, algorithm, budget=500, seed=1)
    shared = eb.solve(
        problem, algorithm, budget=500, seed=1, jobs=3, callback=lambda _: threads.update(threading.enumerate())
    )
    assert shared.history == alone.history == eb.solve(problem, algorithm, budget=500, seed=1, jobs=2).history
    assert any(each.name.startswith("evobridge") for each in threads)


@pytest.mark.parametrize(("batch", "notices"), [(2, 1), (60, 0)])
def test_workers_are_called_idle_only_if_they_mostly_are(batch, notices, caplog):
    class Polishing(eb.Algorithm):
        def run(self, evaluator, rng):
            while True:
                for count in [batch] + [1] * 20:
                    evaluator.score(LINE.sample_rows(count, rng))

    eb.solve(eb.Problem(LINE, lambda x: x[0]), Polishing(), budget=300, seed=1, jobs=2)
    assert caplog.text.count("all workers but one are idle") == notices


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("algorithm", [None, "anneal", "de", "ga", "pymoo.ga", "nevergrad.OnePlusOne"])
def test_the_mended_candidate_is_the_one_that_counts(algorithm, compiled, tmp_path):
    def mend(x):
        return np.sort(x)

    problem = eb.Problem(
        eb.Reals(4, 0, 1), lambda x: (x[3] - x[0], x[1]), outputs="second", repair=mend, compile=compiled
    )
    result = eb.solve(problem, algorithm, budget=160, seed=1, journal=tmp_path / "run")
    assert (result.best_value, result.details) == (np.ptp(result.best_x), {"second": np.sort(result.best_x)[1]})
    table = eb.load_journal(tmp_path / "run")
    assert (np.diff(table[problem.space.columns]) >= 0).all()
    assert table.second.equals(table["x[1]"].rename("second"))
    assert problem([0.5, 0, 1, 0.2])[0] == 1


def test_a_repair_that_leaves_the_space():
    with pytest.raises(eb.InputError, match="repair must return a candidate"):
        eb.solve(plain(LINE, np.sum, repair=lambda x: x + 2), budget=5)


def test_an_output_of_nan_spoils_nothing():
    result = eb.solve(
        eb.Problem(LINE, lambda x: (x[0], -1.0, math.nan), constraints=1, outputs=["mass"]), "anneal", budget=900
    )
    assert (result.feasible, result.best_value < 0.01, math.isnan(result.details["mass"])) == (True, True, True)


@pytest.mark.parametrize("algorithm", ["anneal", "de", "ga", None])
@pytest.mark.parametrize("compiled", [False, True])
def test_patience(algorithm, compiled):
    problem = eb.Problem(eb.Reals(3, 0, 1), lambda x: np.floor(9 * x.sum()), compile=compiled)
    result = eb.solve(problem, algorithm, budget=10**5, seed=1, patience=70)
    assert (result.stop_reason, result.evaluations) == ("patience", result.history[-1].evaluation + 70)


def test_patience_with_a_front():
    seen, problem = [], plain(eb.Integers(2, 0, 20), lambda x: (x[0], x[1] - x[0]), objectives=2)
    eb.solve(
        problem, "random", budget=10**4, seed=1, patience=50, callback=lambda result: seen.append(result.evaluations)
    )
    assert eb.solve(problem, "random", budget=10**4, seed=1, patience=50).evaluations == seen[-1] + 50


def test_known_rows_cost_nothing(tmp_path, caplog):
    problem, calls = counted(
        eb.Variables(**{"Temp (C)": eb.Real(20, 90), "kind": eb.Choice(["a", None])}), lambda p: p[0]
    )
    (tmp_path / "old.csv").write_text(
        "Last year\nkind;Temp (C);value;who\na;20,5;1,5;me\na;95;0;\nNone;30;;\na;40;failed;\n"
    )
    result = eb.solve(problem, "ga", budget=5, seed=1, known=tmp_path / "old.csv")
    assert (result.best_x, result.history, result.evaluations) == ((20.5, "a"), [(0, 1.5)], 5)
    assert (len(calls), calls[0], (20.5, "a") in calls) == (5, (30, None), False)
    assert "row 4" in caplog.messages[0]
    caplog.clear()
    eb.solve(problem, "ga", budget=2, start=pd.DataFrame({"Temp (C)": [30], "kind": ["a"], "value": [30]}))
    assert "known=" in caplog.text
    with pytest.raises(eb.InputError, match="no column value"):
        eb.solve(problem, known=[{"Temp (C)": 30, "kind": "a", "yield": 3}])


def test_a_callbacks_results_keep_their_fronts():
    seen, problem = [], plain(eb.Reals(2, 0, 1), lambda x: (x[0], x[1] - x[0]), objectives=2)
    eb.solve(problem, "random", budget=3_000, seed=1, callback=seen.append)
    for result in seen[::7]:
        then = eb.solve(problem, "random", budget=result.evaluations, seed=1)
        assert np.array_equal(result.front_x, then.front_x)


def test_picking_from_a_front():
    points = {0: (0, 10), 1: (1, 2), 2: (4, 1), 3: (10, 0)}
    problem = plain(
        eb.Variables(at=eb.Integer(0, 3)),
        lambda p: np.multiply(points[p.at], [1, -1]),
        objectives={"a": "min", "b": "max"},
    )
    result = eb.solve(problem, budget=9)
    assert [result.pick(each)["at"] for each in (None, {"b": 1}, [1, 4], {"a": 1})] == [1, 3, 2, 0]
    assert problem(result.pick()).tolist() == problem(result.front.iloc[1]).tolist() == [1, -2]
    with pytest.raises(eb.InputError, match="unknown objective 'c'"):
        result.pick({"c": 1})
