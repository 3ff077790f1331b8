"""The files in v0.2.0/ were written by that release. Every later one must open them: never make them again.

Only the folders' names were cut from the tracebacks in brittle.sqlite. Beside each journal is the table that
`load_journal` gave for it, and results.json has what `solve` returned.
"""

import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evobridge as eb

RELEASED = Path(__file__).with_name("v0.2.0")
RESULTS = json.loads((RELEASED / "journals/results.json").read_text())

same_bytecode = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a stored fingerprint is of 3.11's bytecode")


@pytest.fixture(autouse=True)
def old(tmp_path, monkeypatch):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def stored(name):
    return json.loads((RELEASED / name).read_text())


def test_a_study_opens_whole_and_unchanged(old, cli):
    assert cli("report", "study").returncode == 0
    then = pd.read_csv(RELEASED / "study/runs.csv")
    pd.testing.assert_frame_equal(pd.read_csv("study/runs.csv")[then.columns], then)
    assert (old / "study/study.sqlite").read_bytes() == (RELEASED / "study/study.sqlite").read_bytes()


@same_bytecode
@pytest.mark.slow
def test_a_study_resumes_and_extends(cli):
    before = eb.load_study("study").runs
    done = cli("compare", "study.toml", "--runs", 3, "--jobs", 1, "--out", "study")
    assert "holds 4 runs already; 2 to do" in done.stderr
    after = eb.load_study("study").runs
    assert len(after) == 6
    kept = ["algorithm", "run", "seed", "evaluations", "seconds"]  # a hypervolume's scale comes from all the runs
    pd.testing.assert_frame_equal(after[after.run < 2].reset_index(drop=True)[kept], before[kept])


@pytest.mark.parametrize("name", RESULTS)
def test_a_journal_opens_whole(name):
    then = pd.read_csv(f"journals/{name}.csv")
    now = eb.load_journal(f"journals/{name}.sqlite")
    pd.testing.assert_frame_equal(now[then.columns], then, check_dtype=False, rtol=1e-12)
    assert now.time.is_monotonic_increasing
    assert sum("ValueError: no convergence" in each for each in now.error.dropna()) == RESULTS[name]["failures"]


@same_bytecode
@pytest.mark.parametrize("name", RESULTS)
def test_the_same_call_replays_a_journal(old, name):
    then, calls = RESULTS[name], old / "calls.txt"
    calls.touch()
    algorithm = "ga" if name == "load" else None
    result = eb.solve(
        f"plant.py:{name}", algorithm, budget=then["evaluations"], seed=3, journal=f"journals/{name}.sqlite"
    )
    assert len(calls.read_text()) <= 3
    assert (result.evaluations, result.failures) == (then["evaluations"], then["failures"])
    if "front" in then:
        assert result.front_values.tolist() == then["front"]
    else:
        assert (result.best_value, result.best_x.tolist()) == (then["best_value"], then["best_x"])


def test_a_front_starts_a_run():
    front = stored("press/result.json")["front_values"]
    result = eb.solve("plant.py:press", start="press/front.csv", budget=len(front), seed=1)
    np.testing.assert_allclose(result.front_values, front)


@pytest.mark.parametrize(
    ("problem", "file", "value"),
    [
        ("tsp:path=places.csv", "tour/route.csv", 586.1355159160244),
        ("tsp:path=places.csv", "tour/result.json", 586.1355159160244),
        ("pcfg", "learned/grammar.pcfg", -9.71151032584938),
    ],
)
def test_a_solution_scores_the_same(problem, file, value):
    assert eb.get_problem(problem).score(file).value == pytest.approx(value)
