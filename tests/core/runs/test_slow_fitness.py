"""Workers, failures, the journal, known starts, noise and callbacks."""
# ruff: noqa: NPY002

import json
import math
import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import numpy as np
import psutil
import pytest

import evobridge as eb
from evobridge.adapters import to_deap

SPACE = eb.Variables(a=eb.Real(0, 1), n=eb.Integer(1, 9), kind=eb.Choice(["x", "y"]))
SIMULATOR = """
import os, subprocess, sys, time
import evobridge as eb

@eb.problem(eb.Reals(2, 0, 1), compile=False, timeout=1.5, on_error="worst")
def simulate(x):
    with open("calls.txt", "a") as log:
        print(*x, file=log)
    luck = int(x[0] * 1e9) % 16
    if luck in (0, 1):
        program = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(300)", os.getcwd()])
        program.wait() if luck else os._exit(3)
    if luck == 2:
        raise ValueError("the mesh is tangled")
    time.sleep(0.02)
    return ((x - 0.3) ** 2).sum()
"""


def bowl(p):
    return (p.a - 0.3) ** 2 + abs(p.n - 4) + (p.kind == "x")


def counting(fitness=bowl, space=SPACE, **options):
    calls = []
    return eb.Problem(space, lambda p: calls.append(p) or fitness(p), compile=False, **options), calls


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("algorithm", ["deap.ga", "pymoo.ga", "de"])
@pytest.mark.slow
def test_the_trace_is_the_same_with_any_jobs(algorithm):
    noisy = eb.Problem(SPACE, lambda p: bowl(p) + np.random.normal(0, 0.01), compile=False, optimum=-0.005)
    one, two = (eb.solve(noisy, algorithm, budget=450, seed=1, jobs=jobs) for jobs in (1, 2))
    assert (one.history, one.evaluations, one.best_x) == (two.history, two.evaluations, two.best_x)


@pytest.mark.slow
def test_what_is_said_of_jobs(caplog):
    problem = eb.Problem(eb.Bits(9), np.sum, compile=False)
    assert eb.solve(problem, "anneal", budget=9, jobs=2).evaluations == 9
    assert eb.solve(problem, "nevergrad.TwoPointsDE", budget=9, jobs=2).evaluations == 9
    assert [("one candidate at a time" in each, "num_workers=2" in each) for each in caplog.messages] == [
        (1, 0),
        (0, 1),
    ]
    caplog.clear()
    assert eb.solve(problem, budget=9, jobs=2).evaluations == 9
    assert not caplog.messages


@pytest.mark.slow
def test_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    problem = eb.Problem(SPACE, lambda p: bowl(p) / int(p.n != 2), compile=False, on_error="worst")
    local = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        there = eb.solve(problem, "de", budget=40, seed=1, client=cluster.scheduler_address)
    here = eb.solve(problem, "de", budget=40, seed=1)
    assert (there.history, there.failures) == (here.history, here.failures)
    assert here.failures


@pytest.mark.parametrize(
    ("algorithm", "compiled", "jobs"), [("random", 0, 1), ("random", 1, 1), ("anneal", 1, 1), ("random", 0, 2)]
)
@pytest.mark.slow
def test_an_exception_surfaces_with_the_best_so_far(algorithm, compiled, jobs):
    def fragile(x):
        if x[0] < 1e-3:
            raise ValueError("too small")
        return x[0]

    options = {"algorithm": algorithm if algorithm != "anneal" else "anneal:hot=0.01,cold=0.01", "seed": 2}
    with pytest.raises(ValueError, match="too small") as caught:
        eb.solve(eb.Problem(eb.Reals(1, 0, 1), fragile, compile=compiled), budget=10**5, jobs=jobs, **options)
    result = caught.value.result
    sound = eb.solve(eb.Problem(eb.Reals(1, 0, 1), fragile, compile=compiled), budget=result.evaluations, **options)
    assert (result.history, result.stop_reason) == (sound.history, "failed")
    with pytest.raises(ValueError, match="too small"):
        eb.solve(sound.problem, budget=result.evaluations + 1, **options)


@pytest.mark.slow
def test_a_fitness_that_always_fails_ends_the_run(tmp_path):
    problem = eb.Problem(eb.Bits(3), lambda x: {}["licence"], compile=False, on_error="worst")
    with pytest.raises(KeyError, match="first 20 calls"):
        eb.solve(problem, budget=500, journal=tmp_path / "run")
    assert eb.load_journal(tmp_path / "run").empty


@pytest.mark.slow
def test_a_timeout_raises_by_default_and_an_adapter_forgives_as_told():
    with pytest.raises(TimeoutError, match=r"0\.1 s"):
        eb.solve(eb.Problem(eb.Bits(3), lambda x: time.sleep(99), compile=False, timeout=0.1), budget=5)
    evaluate = to_deap(eb.Problem(eb.Bits(1), lambda x: 1 / int(x[0]), compile=False, on_error="worst")).evaluate
    assert [evaluate([0]), evaluate([1])] == [(math.inf,), (1,)]


@pytest.mark.slow
def test_a_fitness_that_hangs_and_dies_under_jobs_and_sigkill(tmp_path, python):
    def left_behind():
        """Their command lines. A process may end at any moment, which only `process_iter` allows for."""
        found = [each.info for each in psutil.process_iter(["cwd", "status", "cmdline"])]
        return [each["cmdline"] or [] for each in found if each["cwd"] == str(tmp_path) and each["status"] != "zombie"]

    def calls():
        return len((tmp_path / "calls.txt").read_text().splitlines()) if (tmp_path / "calls.txt").exists() else 0

    (tmp_path / "mine.py").write_text(SIMULATOR)
    command = ["-m", "evobridge", "solve", "mine.py", "-a", "de", "--budget", "50", "--seed", "3", "--json"]
    alone = json.loads(python(*command).stdout)
    (tmp_path / "calls.txt").unlink()
    command += ["--jobs", "4", "--journal", "run.sqlite", "--no-rescore"]
    killed = subprocess.Popen([sys.executable, *command], cwd=tmp_path, stderr=subprocess.DEVNULL)
    wait_until(lambda: calls() >= 25 and any("-S" in each for each in left_behind()))
    killed.kill(), killed.wait()
    wait_until(lambda: not left_behind())
    assert len(eb.load_journal(tmp_path / "run.sqlite")) < 50
    resumed = json.loads(python(*command).stdout)
    wait_until(lambda: not left_behind())
    assert [resumed[key] for key in ("best_x", "failures")] == [alone[key] for key in ("best_x", "failures")]
    assert 50 <= calls() <= 54
    errors = eb.load_journal(tmp_path / "run.sqlite").error.dropna()
    assert all(errors.str.contains(cause).any() for cause in ("timeout", "died", "tangled"))


@pytest.mark.parametrize("algorithm", [None, "anneal", "ppa2", "pymoo.ga", "nevergrad.NGOpt"])
@pytest.mark.slow
def test_a_journal_resumes_any_algorithm(algorithm, tmp_path):
    def interrupted(p):
        if (tmp_path / "stop").exists() and len(calls) == 61:
            raise KeyboardInterrupt
        return bowl(p)

    problem, calls = counting(interrupted)
    (tmp_path / "stop").touch()
    with pytest.raises(KeyboardInterrupt):
        eb.solve(problem, algorithm, budget=150, journal=tmp_path / "run")
    (tmp_path / "stop").unlink()
    resumed = eb.solve(problem, algorithm, budget=150, journal=tmp_path / "run", rescore=False)
    assert len(calls) == 151
    assert resumed.history == eb.solve(problem, algorithm, budget=150, seed=resumed.seed).history
    table = eb.load_journal(tmp_path / "run")
    assert list(table) == ["evaluation", "value", "a", "n", "kind", "time", "error"]
    assert table.value.tolist() == [bowl(row) for row in table.itertuples()]


def test_a_timed_run_replays(tmp_path):
    problem, calls = counting(lambda p: time.sleep(0.002) or bowl(p))
    first, second = (
        eb.solve(problem, "anneal", seconds=0.3, journal=tmp_path / "run", rescore=False) for _ in range(2)
    )
    assert (first.history, first.evaluations) == (second.history, len(calls))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"seed": 2}, "its seed is 1"),
        ({"algorithm": "ga"}, "its algorithm is de"),
        ({"start": [(0.5, 1, "x")]}, "another candidate"),
        ({"problem": eb.Problem(SPACE, lambda p: 2 * bowl(p), compile=False)}, "has changed"),
    ],
)
def test_another_run_is_refused_and_the_journal_left_alone(tmp_path, change, cause):
    run = {"problem": eb.Problem(SPACE, bowl, compile=False), "algorithm": "de", "budget": 60, "seed": 1}
    eb.solve(**run, journal=tmp_path / "run")
    before = (tmp_path / "run").read_bytes()
    with pytest.raises(eb.InputError, match=cause):
        eb.solve(**run | change, journal=tmp_path / "run")
    assert (tmp_path / "run").read_bytes() == before


def test_a_file_that_is_no_journal_of_ours(tmp_path):
    (tmp_path / "notes").write_text("my notes, which are long enough to be no empty database")
    eb.solve("trap", "random", budget=3, journal=tmp_path / "newer")
    with closing(sqlite3.connect(tmp_path / "newer")) as connection:
        connection.execute("PRAGMA user_version = 3")
    for name, cause in (("notes", "cannot be used as a journal"), ("newer", "newer evobridge")):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(eb.InputError, match=cause):
            eb.solve("trap", "random", budget=3, journal=tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


@pytest.mark.parametrize(
    "algorithm",
    [
        *("hillclimber", "anneal", "de", "ga:population=10", "ppa2", "pge:population=10"),
        *("deap.mu_plus_lambda", "deap.cma:sigma=1e-4"),
        *(
            "pymoo.ga",
            "pymoo.de",
            "pymoo.cmaes:sigma=1e-4",
            "pymoo.pattern_search",
            "pymoo.brkga:n_elites=5,n_offsprings=20,n_mutants=2",
        ),
        *("nevergrad.OnePlusOne", "nevergrad.TwoPointsDE", "nevergrad.Powell"),
    ],
)
def test_the_search_begins_from_known_candidates(algorithm, caplog):
    known = np.linspace(0.1, 0.9, 12)
    problem, calls = counting(lambda x: np.abs(x - known).sum(), eb.Reals(12, -1e3, 1e3))
    result = eb.solve(problem, algorithm, budget=400, seed=1, start=[known + 500, known + 1])
    assert np.array_equal(calls[:2], [known + 500, known + 1])
    assert result.evaluations == len(calls) == 400
    nearest = min(np.abs(x - known).sum() for x in calls[2:])
    assert nearest < 0.8 * eb.solve(problem, algorithm, budget=400, seed=1).best_value
    assert not caplog.messages


def test_a_start_may_be_one_candidate_or_a_file(tmp_path):
    problem, calls = counting()
    (tmp_path / "known.csv").write_text("Tried so far\nkind;A;n;note\ny;0,25;4;good\nx;0,5;1;\n")
    for start in ({"a": 0.25, "n": 4, "kind": "y"}, (0.25, 4, "y"), tmp_path / "known.csv"):
        assert eb.solve(problem, "ga", budget=2, start=start).best_x == (0.25, 4, "y")
    assert calls[-1] == (0.5, 1, "x")
    with pytest.raises(eb.InputError, match="start: n: 40"):
        eb.solve(problem, start=[(0.25, 40, "y")])


def test_a_noisy_answer_is_a_mean_and_not_the_luckiest_draw():
    scores = []
    for seed in range(12):
        problem, calls = counting(lambda x: x[0] + np.random.normal(), eb.Integers(1, 0, 30), noisy=True)
        result = eb.solve(problem, "random", budget=1_000, seed=seed)
        assert len(calls) == result.evaluations == 1_000
        assert result.best_x[0] <= 1
        scores.append((result.best_value - result.best_x[0]) / result.standard_error)
    assert abs(np.mean(scores)) < 0.8
    assert 0.5 < np.std(scores) < 1.6


def test_a_noisy_front_is_of_means():
    problem, calls = counting(
        lambda x: np.random.normal([x[0], 4 - x[0]]), eb.Integers(1, 0, 4), noisy=True, objectives=2
    )
    result = eb.solve(problem, "random", budget=4_000, seed=1)
    assert len(calls) == 4_000
    assert result.front_values == pytest.approx(np.hstack([result.front_x, 4 - result.front_x]), abs=0.5)


@pytest.mark.parametrize("algorithm", ["anneal", "de", "pymoo.ga"])
def test_a_callback_sees_each_improvement_and_may_stop(algorithm):
    problem, seen = eb.get_problem("sphere"), []
    whole = eb.solve(problem, algorithm, budget=900, seed=1)
    watched = eb.solve(problem, algorithm, budget=900, seed=1, callback=lambda r: seen.append(r) or 7)
    assert [(each.evaluations, problem(each.best_x)) for each in seen] == watched.history == whole.history
    stopped = eb.solve(problem, algorithm, budget=900, seed=1, callback=lambda r: len(r.history) == 4)
    assert (stopped.stop_reason, stopped.evaluations) == ("callback", whole.history[3].evaluation)


def test_a_callback_sees_each_point_that_joins_the_front():
    seen = []
    problem, calls = counting(lambda x: (x[0], x[1]), eb.Integers(2, 0, 30), objectives=2)
    eb.solve(problem, "random", budget=120, seed=1, callback=lambda r: seen.append(r.evaluations))
    assert seen == [at + 1 for at, x in enumerate(calls) if not any(np.all(other <= x) for other in calls[:at])]


def test_a_terminal_shows_the_best_so_far(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setitem(os.environ, "TERM", "xterm")
    eb.solve(counting(lambda p: time.sleep(0.1) or 42.5)[0], budget=7)
    assert "best 42.5" in capsys.readouterr().err


def test_bare_numbers_with_decimal_commas_are_one_candidate_a_line(tmp_path):
    (tmp_path / "known.csv").write_text("1,5;2,25\n0,5;3\n")
    found = eb.Problem(eb.Reals(2, 0, 30), np.sum, compile=False).read_all(tmp_path / "known.csv")
    assert np.array_equal(found, [[1.5, 2.25], [0.5, 3]])


@pytest.mark.parametrize("algorithm", [None, "anneal"])
def test_a_default_that_uses_one_worker_is_not_offered_as_the_cure(algorithm, caplog):
    eb.solve("qap", algorithm, budget=9, jobs=2)
    assert [each.endswith("so it uses one worker") for each in caplog.messages] == [True]
