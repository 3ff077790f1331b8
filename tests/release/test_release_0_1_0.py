"""The files in v0.1.0/ were written by that release. Every later one must open them: never make them again."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import evobridge as eb
from evobridge.algorithms.designer.studio import Studio

RELEASED = Path(__file__).with_name("v0.1.0")

same_bytecode = pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a stored fingerprint is of 3.11's bytecode")


@pytest.fixture
def old(tmp_path, monkeypatch):
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_a_study_opens_whole_and_unchanged(old, cli):
    stored = (old / "study/study.sqlite").read_bytes()
    assert cli("report", "study").returncode == 0
    assert (old / "study/runs.csv").read_text() == (RELEASED / "study/runs.csv").read_text()
    assert (old / "study/study.sqlite").read_bytes() == stored


@same_bytecode
@pytest.mark.slow
def test_a_study_resumes_and_extends(old, cli):
    before = eb.load_study("study").runs
    done = cli("compare", "study.toml", "--runs", 3, "--jobs", 1, "--out", "study")
    assert done.returncode == 0
    assert "holds 18 runs already; 9 to do" in done.stderr
    after = eb.load_study("study").runs
    assert len(after) == 27
    pd.testing.assert_frame_equal(after[after.run < 2].reset_index(drop=True), before)
    with closing(sqlite3.connect("study/study.sqlite")) as store:
        assert store.execute("SELECT DISTINCT revision FROM runs WHERE run < 2").fetchall() == [(1,)]


@same_bytecode
def test_a_refusal_leaves_the_old_format(old, cli):
    stored = (old / "study/study.sqlite").read_bytes()
    (old / "mine.py").write_text((old / "mine.py").read_text().replace("[3, 1, 4,", "[3, 2, 4,"))
    assert cli("compare", "study.toml", "--runs", 3, "--out", "study").returncode == 2
    assert (old / "study/study.sqlite").read_bytes() == stored


@pytest.mark.slow
def test_two_revisions_under_one_label_are_pointed_out(old, caplog, monkeypatch):
    monkeypatch.setattr(type(eb.get_algorithm("hillclimber")), "revision", 99)
    eb.compare("trap:n=12,k=4", ["hillclimber"], budget=40, runs=3, seed=5, out="study")
    assert "include revision 1, and the new ones are of revision 99" in caplog.text
    assert "hillclimber has 6 runs of revision 1 and 1 run of revision 99" in (old / "study/report.html").read_text()


@pytest.mark.parametrize(
    ("problem", "file", "value"),
    [
        ("mine.py:bowl", "solution.json", 0.09045056930276733),
        ("pcfg", "grammar.pcfg", -2.399240475246764),
        ("timetable:path=school", "timetable.csv", 999),
    ],
)
def test_a_solution_scores_the_same(old, problem, file, value):
    assert eb.get_problem(problem).score(file).value == pytest.approx(value)


def test_a_model_predicts_the_same(old, cli):
    predictions = json.loads(cli("predict", "model.json", "houses.csv", "--json").stdout)["predictions"]
    assert predictions[:3] == pytest.approx([133.70339534853403, 132.80283956806895, 163.17867586395474])


def test_a_taste_and_its_verdicts_open(old):
    assert eb.solve("levels:taste=design/taste.json,length=8").best_value == pytest.approx(3.57781)
    assert len(Studio("good.txt", "bad.txt", "design").verdicts) == 2
