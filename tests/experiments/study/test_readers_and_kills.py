"""No run is lost, or left outside the store, whoever reads the study and however it ends."""

import functools
import shutil
import sqlite3
from contextlib import ExitStack, closing

import pytest

import evobridge as eb
from evobridge.experiments.store import database as store

compare = functools.partial(eb.compare, budget=1, report=False)

KILLED = """
import os, sys, evobridge as eb

def fitness(x):
    os.environ["CALLS"] += "x"
    if len(os.environ["CALLS"]) == int(sys.argv[1]):
        os.kill(os.getpid(), 9)
    return x[0]

eb.compare(eb.Problem(eb.Reals(1, 0, 1), fitness, compile=False), "random", budget=1, runs=50, out="o", report=False)
"""


def in_the_file_alone(folder):
    """As someone finds them who copies only study.sqlite."""
    (copy := folder / "copy").mkdir(exist_ok=True)
    shutil.copy(folder / "study.sqlite", copy)
    return len(eb.load_study(copy).runs)


def calling(action):
    """A problem that calls `action` at the start of each run."""

    class Hooked(eb.Problem):
        def evaluate_rows(self, rows, goal):
            action()
            return super().evaluate_rows(rows, goal)

        def fingerprint(self):
            return "fixed"

    maxone = eb.get_problem("maxone")
    return Hooked(maxone.space, maxone.kernel, data=maxone.data)


def test_a_study_that_ends_under_a_report_is_whole_in_its_file(tmp_path):
    seen, headers = [], set()
    with ExitStack() as readers:

        def read():
            seen.append(readers.enter_context(store.reading(tmp_path)).rows("SELECT count(*) FROM runs")[0][0])
            headers.update(path.name for path in tmp_path.glob("study.sqlite-*"))

        compare(calling(read), "random", runs=6, out=tmp_path).require_complete()
        assert in_the_file_alone(tmp_path) == 6
    assert seen == [0, 1, 2, 3, 4, 5]
    assert not headers  # no write-ahead log, whose shared memory fails across machines
    assert [path.name for path in tmp_path.glob("study*")] == ["study.sqlite"]


@pytest.mark.parametrize("lets_go", [True, False])
def test_a_lock_neither_stalls_nor_fails_the_runs(tmp_path, monkeypatch, caplog, lets_go):
    monkeypatch.setattr(store, "_COMMIT_SECONDS", 0)
    monkeypatch.setattr(store, "_PATIENCE_SECONDS", 600 if lets_go else 0.01)
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as other:
        steps = iter(["BEGIN", "SELECT * FROM runs", "SELECT 1", "SELECT 1", "COMMIT" if lets_go else "SELECT 1"])
        problem = calling(lambda: other.execute(next(steps)).fetchall())
        study = compare(problem, "random", runs=5, out=tmp_path).require_complete()
        assert len(study.runs) == len(eb.load_study(tmp_path).runs) == 5
    assert ("wait in study.pending" in caplog.text, in_the_file_alone(tmp_path)) == (
        (False, 5) if lets_go else (True, 1)
    )
    assert compare(problem, "random", runs=5, out=tmp_path).runs.equals(study.runs)
    assert in_the_file_alone(tmp_path) == 5


@pytest.mark.slow
def test_a_kill_loses_no_finished_run(python, tmp_path):
    assert python("-c", KILLED, 31, env={"CALLS": ""}).returncode == -9
    with (tmp_path / "o/study.pending").open("a") as file:
        file.write('\n{"problem": 1, "algor')
    before = eb.load_study(tmp_path / "o")
    assert len(before.runs) == len(before.traces) == 30
    assert "holds 30 runs already" in python("-c", KILLED, 0, env={"CALLS": ""}).stderr
    assert eb.load_study(tmp_path / "o").runs[:30].equals(before.runs)
    assert in_the_file_alone(tmp_path / "o") == 50


def test_pending_runs_do_not_outlive_a_deleted_store(tmp_path):
    (tmp_path / "study.pending").write_text('{"problem": 1, "algorithm": 1, "run": 7, "seed": 0, "environment": null}')
    compare("maxone", "random", runs=2, out=tmp_path)
    assert list(eb.load_study(tmp_path).runs.run) == [0, 1]


def test_a_write_ahead_log_from_the_first_release_is_read_and_folded_in(tmp_path):
    compare("maxone", "random", runs=2, out=tmp_path / "live")
    with closing(sqlite3.connect(tmp_path / "live/study.sqlite", isolation_level=None)) as killed:
        killed.execute("PRAGMA journal_mode = WAL")
        killed.execute("UPDATE runs SET seconds = 77")
        shutil.copytree(tmp_path / "live", tmp_path / "o")
    assert list(eb.load_study(tmp_path / "o").runs.seconds) == [77, 77]
    assert list(compare("maxone", "random", runs=3, out=tmp_path / "o").runs.seconds[:2]) == [77, 77]
    assert [path.name for path in (tmp_path / "o").glob("study*")] == ["study.sqlite"]
