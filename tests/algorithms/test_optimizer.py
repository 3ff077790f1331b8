"""Ask and tell. tests/test_fairness.py holds every algorithm to the trace of `solve`."""

import gc
import math
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import evobridge as eb

SPACE = eb.Variables(heat=eb.Real(0, 9), kind=eb.Choice(["x", "y"]))
PROBLEM = eb.Problem(SPACE, objectives={"yield": "max"}, constraints=["cost"], outputs=["colour"])


def measure(p):
    return {"cost": p.heat - 6, "yield": p.heat + (p.kind == "y")}


@pytest.mark.parametrize(
    "problem",
    [
        eb.Problem(eb.Reals(3, 0, 1)),
        eb.Problem(eb.Tour(9), objectives=2),
        eb.Problem(eb.Bits(60), noisy=True),
        eb.Problem(eb.Trees({"add": 2, "x": 0, "y": 0}, 15)),
        eb.Problem(eb.Integers(2, 0, 30), constraints=1),
    ],
)
def test_the_default_gives_as_many_as_are_asked_for(problem, rng):
    with eb.Optimizer(problem, budget=400, seed=1) as lab:
        for count in (1, 30, 7, 140, 5):
            assert len(lab.ask(count)) == count
            for trial in lab.pending[::2]:
                lab.tell(trial, rng.normal(size=problem.criteria.width))
        while not lab.done:
            for trial in lab.ask(50) or lab.pending:
                lab.tell(trial, rng.normal(size=problem.criteria.width))
        assert (lab.result().evaluations, lab.ask(3), lab.pending) == (400, [], [])


@pytest.mark.parametrize("objectives", [1, 2])
def test_a_noisy_campaign_ends_on_repeats_without_waiting(objectives, rng, tmp_path):
    problem, counts = eb.Problem(eb.Reals(2, 0, 1), noisy=True, objectives=objectives), []
    for _ in range(8):
        with eb.Optimizer(problem, budget=49, seed=1, journal=tmp_path / "lab") as lab:
            for trial in lab.pending:
                lab.tell(trial, rng.normal([np.abs(trial.x - 0.4).sum(), -trial.x[0]], 0.05)[:objectives])
            counts.append(len(lab.ask(7)))
            result = lab.result() if len(counts) > 1 else None
    assert (counts, result.stop_reason, result.evaluations, result.draws >= 2) == ([7] * 7 + [0], "budget", 49, True)
    assert result.front_values[:, 0] == pytest.approx(np.abs(result.front_x - 0.4).sum(axis=1), abs=0.12)


def test_a_generation_must_wait_and_the_result_need_not():
    with eb.Optimizer(PROBLEM, "ga:population=5", budget=40, seed=1) as lab:
        trials = lab.ask(9)
        assert (len(trials), lab.ask(1), lab.done) == (5, [], False)
        lab.tell(trials[3].id, [4.0, -1, 7])
        result = lab.result()
    assert (result.best_x, result.stop_reason, result.details) == (trials[3].x, "running", {"cost": -1, "colour": 7})


def test_a_bad_tell_changes_nothing(tmp_path):
    with eb.Optimizer(PROBLEM, budget=9, seed=1, journal=tmp_path / "lab") as lab:
        first, second = lab.ask(2)
        lab.tell(first, None)
        before = (tmp_path / "lab").read_bytes()
        for trial, values, cause in (
            (first, [1, 2, 3], "told already"),
            (7, [1, 2, 3], "unknown"),
            (second._replace(x=first.x), [1, 2, 3], "unknown"),
            (second, 1.0, "needs 3 numbers"),
            (second, {"yeild": 1, "cost": 2}, "named yield"),
            (second, "high", "needs 3 numbers"),
        ):
            with pytest.raises(eb.InputError, match=cause):
                lab.tell(trial, values)
        with pytest.raises(eb.InputError, match="told already"):
            lab.tell_many([(second, [1, 2, 3])] * 2)
        assert (lab.pending, (tmp_path / "lab").read_bytes(), lab.result().failures) == ([second], before, 1)
    with pytest.raises(eb.InputError, match="closed"):
        lab.ask()


@pytest.mark.parametrize("algorithm", [None, "de", "deap.ga:population=6", "anneal", "nevergrad.OnePlusOne"])
def test_a_campaign_outlasts_its_optimizers(algorithm, tmp_path):
    told = {}
    for _ in range(200):
        with eb.Optimizer(PROBLEM, algorithm, budget=24, seed=1, journal=tmp_path / "lab") as lab:
            if lab.done:
                break
            for trial in lab.pending:
                assert told.pop(trial.id) == trial.x
            for trial in lab.pending:
                lab.tell(trial, measure(trial.x))
            told |= {trial.id: trial.x for trial in lab.ask(5)}
    table = eb.load_journal(tmp_path / "lab")
    assert (table.evaluation.tolist(), told) == (list(range(1, 25)), {})
    assert lab.result().best_value == table["yield"][table.feasible].max()
    if algorithm:
        whole = eb.Problem(
            SPACE,
            lambda p: (*list(measure(p).values())[::-1], 0),
            maximize=True,
            constraints=1,
            outputs=1,
            compile=False,
        )
        assert lab.result().history == eb.solve(whole, algorithm, budget=24, seed=1).history


@pytest.mark.parametrize("algorithm", [None, "ga:population=4"])
def test_what_was_really_run(algorithm, tmp_path, caplog):
    for _ in range(3):
        with eb.Optimizer(PROBLEM, algorithm, budget=20, seed=1, journal=tmp_path / "lab") as lab:
            for trial in lab.ask(4):
                lab.tell(trial, measure(trial.x._replace(heat=round(trial.x.heat))), x={"heat": round(trial.x.heat)})
            result = lab.result()
    assert (result.best_value, result.best_x.heat % 1) == (measure(result.best_x)["yield"], 0)
    assert (eb.load_journal(tmp_path / "lab").heat % 1 == 0).all()
    assert not caplog.messages


def test_pending_trials_outlast_a_change_of_budget(tmp_path):
    with eb.Optimizer(PROBLEM, "de", budget=30, seed=1, journal=tmp_path / "lab") as lab:
        for trial in lab.ask(99):
            lab.tell(trial, measure(trial.x))
        waiting = lab.ask(3)
    with eb.Optimizer(PROBLEM, "de", budget=900, journal=tmp_path / "lab") as lab:
        assert lab.pending == waiting
        while not lab.done:
            for trial in lab.ask(99) or lab.pending:
                lab.tell(trial, measure(trial.x))
        assert lab.result().evaluations == len(eb.load_journal(tmp_path / "lab")) == 900


def test_two_at_once_from_any_thread():
    problem = eb.get_problem("sphere:n=2")
    labs = [eb.Optimizer(problem, name, budget=60, seed=1) for name in ("deap.cma", "ppa2")]
    for lab in labs * 60:
        with ThreadPoolExecutor(1) as thread:
            for trial in thread.submit(lab.ask).result():
                lab.tell(trial, problem(trial.x))
    for lab in labs:
        assert lab.result().history == eb.solve(problem, lab.result().algorithm, budget=60, seed=1).history


def test_a_dropped_optimizer_frees_its_thread_and_journal(tmp_path):
    threads = set(threading.enumerate())
    eb.Optimizer(PROBLEM, journal=tmp_path / "lab").ask(2)
    gc.collect()
    assert set(threading.enumerate()) <= threads
    with eb.Optimizer(PROBLEM, journal=tmp_path / "lab") as lab:
        assert len(lab.pending) == 2


def test_one_that_is_collected_during_anothers_turn_blocks_nothing():
    dropped = [eb.Optimizer(PROBLEM)]

    class Dropping(eb.Algorithm):
        def run(self, evaluator, rng):
            dropped.clear()
            evaluator.evaluate((1, "x"))

    with eb.Optimizer(PROBLEM, Dropping()) as lab:
        assert lab.ask()[0].x == (1, "x")


def test_known_rows_stay_in_the_journal(tmp_path):
    known = [{"heat": 5.0, "kind": "y", "yield": 6.0, "cost": -1.0}]
    for rows in (known, None, known):
        with eb.Optimizer(PROBLEM, budget=2, known=rows, journal=tmp_path / "lab") as lab:
            assert (lab.result().best_value, lab.result().evaluations, lab.done) == (6, 0, False)


def test_an_optimum_and_a_small_space_end_the_run():
    with eb.Optimizer(eb.Problem(eb.Bits(3)), budget=50) as lab:
        trials = lab.ask(20)
        lab.tell_many((trial, math.nan if trial.id < 5 else trial.x.sum()) for trial in trials)
        assert (len(np.unique([each.x for each in trials], axis=0)), len(trials), lab.done) == (8, 8, True)
    with eb.Optimizer(eb.Problem(eb.Reals(2, 0, 1), optimum=0), "ga") as lab:
        lab.tell(lab.ask(2)[0], 0)
        assert (lab.done, lab.ask(1), lab.result().stop_reason) == (True, [], "optimum")


def test_what_cannot_be_asked_and_told(tmp_path):
    with pytest.raises(eb.InputError, match="no fitness"):
        eb.compare(PROBLEM, ["de", "ga"], budget=9, out=tmp_path)
    with pytest.raises(eb.InputError, match="no fitness"):
        eb.tune("de", PROBLEM, budget=9, trials=8)
    with pytest.raises(eb.IncompatibleError, match="inside"):
        eb.Optimizer("tsp", "anneal")
    with pytest.raises(eb.InputError, match="Optimizer"):
        eb.solve(PROBLEM)
    with eb.Optimizer("tsp", budget=5) as lab:
        assert len(lab.ask(9)) == 5


def test_a_chain_that_begins_with_a_model_gives_trials_and_takes_them_back_later(tmp_path):
    problem, numbers = eb.Problem(eb.Reals(2, 0, 1)), []
    for _ in range(8):
        with eb.Optimizer(problem, "bayes@6 > ga:population=4", budget=14, seed=1, journal=tmp_path / "lab") as lab:
            for trial in lab.pending:
                lab.tell(trial, trial.x.sum())
            numbers += [trial.id for trial in lab.ask(3)]
    assert numbers == list(range(1, 15))


def test_starts_are_trials_however_late_they_are_asked_for_or_added(tmp_path):
    starts, asked = [{"heat": heat, "kind": "x"} for heat in range(1, 6)], []
    untried = [{"heat": 8.5, "kind": "y", "yield": None, "cost": None}]
    for known in (None, None, untried, untried):
        with eb.Optimizer(PROBLEM, budget=20, seed=1, start=starts, known=known, journal=tmp_path / "lab") as lab:
            asked += [trial.x.heat for trial in lab.ask(2)]
    assert asked[:6] == [1, 2, 3, 4, 5, 8.5]
    assert len(set(asked)) == 8


def test_a_noisy_campaign_that_is_asked_for_at_once_keeps_every_value():
    with eb.Optimizer(eb.Problem(eb.Reals(2, 0, 1), noisy=True), budget=4, seed=1) as lab:
        trials = lab.ask(4)
        lab.tell_many((trial, trial.x.sum()) for trial in trials)
        assert lab.result().best_value == min(trial.x.sum() for trial in trials)


def test_pending_trials_that_fill_the_patience_do_not_end_a_reopened_run(tmp_path):
    options = {"budget": 30, "seed": 1, "patience": 5, "journal": tmp_path / "lab"}
    with eb.Optimizer(eb.Problem(eb.Reals(2, 0, 1)), **options) as lab:
        lab.ask(5)
    with eb.Optimizer(eb.Problem(eb.Reals(2, 0, 1)), **options) as lab:
        lab.tell_many((trial, -trial.id) for trial in lab.pending)
        assert (lab.done, len(lab.ask(2))) == (False, 2)


def test_the_stages_of_a_reopened_campaign_add_up(tmp_path):
    for _ in range(3):
        with eb.Optimizer(eb.Problem(eb.Reals(2, 0, 1)), budget=12, journal=tmp_path / "lab") as lab:
            lab.tell_many((trial, trial.x.sum()) for trial in lab.ask(4))
            result = lab.result()
    assert result.stages == [("earlier", 8), ("bayes", 4)]
