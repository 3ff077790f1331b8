"""Resuming, extending and refusing."""

import csv
import functools
import sqlite3
import threading
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pytest

import evobridge as eb
from evobridge.experiments.store.database import writing

SAME = ["problem", "algorithm", "run", "seed", "best_value", "evaluations", "stop_reason"]
CALLS = 0
MEMO = {}
STATE = {}

compare = functools.partial(eb.compare, budget=20, runs=2, report=False)


def plain(fitness, **options):
    return eb.Problem(eb.Bits(6), fitness, compile=False, **options)


def remembering(x):
    global CALLS
    CALLS += 1
    STATE["calls"] = STATE.get("calls", 0) + 1
    return MEMO.setdefault(x.tobytes(), float(x @ STATE["weights"]))


def test_a_study_grows_without_redoing_or_changing_a_run(tmp_path):
    first = compare("trap:n=20", ["random"], out=tmp_path)
    grown = compare(["maxone", "trap:n=20"], ["ppa2", "random"], runs=3, out=tmp_path)
    at_once = compare(["maxone", "trap:n=20"], ["ppa2", "random"], runs=3)
    assert grown.runs[SAME].equals(at_once.runs[SAME])
    assert grown.traces.drop(columns="seconds").equals(at_once.traces.drop(columns="seconds"))
    assert compare("trap:n=20", ["random"], out=tmp_path).runs.equals(first.runs)  # the very same times
    assert len(eb.load_study(tmp_path).runs) == len((tmp_path / "runs.csv").read_text().splitlines()) - 1 == 12
    assert {path.name for path in tmp_path.glob("[!.]*")} == {"study.sqlite", "runs.csv"}


def test_a_stored_run_is_the_run_that_solve_gives(tmp_path):
    compare("sphere:n=3", ["ppa1"], out=tmp_path)
    study = eb.load_study(tmp_path)
    row = study.runs.iloc[1]
    result = eb.solve("sphere:n=3", "ppa1", budget=20, seed=row.seed)
    trace = study.traces[study.traces.run == 1]
    assert list(zip(trace.evaluation, trace.value, strict=True)) == result.history
    assert row.best_value == result.best_value
    assert row.fitness_seconds + row.framework_seconds == pytest.approx(row.seconds)
    with closing(sqlite3.connect(tmp_path / "study.sqlite")) as store:
        assert store.execute("SELECT solutions FROM runs WHERE run = 1").fetchone()[0] == str([result.best_x.tolist()])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"budget": 30}, "budget of 20 evaluations, not 30 evaluations"),
        ({"seconds": 9}, "not 20 evaluations or 9 s"),
        ({"seed": 5}, "seed 0, not 5"),
        ({"watts": 10}, "not --watts 10"),
        ({"problems": {"mine": "sphere:seed=1"}}, "data or code changed"),
        ({"algorithms": {"PPA": "ppa2:population=9"}}, "population=40, not 9"),
        ({"algorithms": {"PPA": "ppa1"}}, "PPA2, not PPA1"),
    ],
)
def test_unlike_runs_are_never_mixed(tmp_path, change, cause):
    study = {"problems": {"mine": "sphere"}, "algorithms": {"PPA": "ppa2"}, "out": tmp_path}
    compare(**study)
    before = (tmp_path / "study.sqlite").read_bytes()
    with pytest.raises(eb.InputError, match=f"{cause}.*another --out folder"):
        compare(**study | change)
    assert (tmp_path / "study.sqlite").read_bytes() == before


def test_a_fitness_that_counts_and_remembers_resumes_until_its_data_changes(tmp_path, monkeypatch):
    for name, value in (("CALLS", 0), ("MEMO", {}), ("STATE", {"weights": np.arange(6.0)})):
        monkeypatch.setitem(globals(), name, value)
    problem = plain(remembering)
    compare(problem, ["random"], out=tmp_path)
    assert CALLS == 40
    problem.evaluate([1] * 6)
    monkeypatch.setitem(globals(), "CALLS", 0)
    compare(problem, ["random"], runs=3, out=tmp_path)
    assert CALLS == 20 + 2  # two stored solutions are scored again
    STATE["weights"][0] = 7
    with pytest.raises(eb.InputError, match="data or code changed"):
        compare(problem, ["random"], runs=3, out=tmp_path)


def test_things_of_one_name_stay_apart(tmp_path):
    from pymoo.algorithms.soo.nonconvex.ga import GA

    problems = [eb.Problem(eb.Reals(2, 0, 1), f, compile=False) for f in (lambda x: x[0], lambda x: 5 + x[0])]
    for _ in range(2):
        runs = compare(problems, [GA(pop_size=4), GA(pop_size=6), "random", "random"], out=tmp_path).runs
    assert list(runs.algorithm.unique()) == ["GA", "GA #2", "random"]
    assert runs.groupby("problem").best_value.min().astype(int).to_dict() == {"<lambda>": 0, "<lambda> #2": 5}
    with pytest.raises(eb.InputError, match="GA from before its code or settings changed"):
        compare(problems, [GA(pop_size=6)], out=tmp_path)


def test_a_users_algorithm_counts_with_its_code(tmp_path):
    def made(bit):
        @dataclass(frozen=True)
        class Mine(eb.Algorithm):
            def run(self, evaluator, rng):
                evaluator.evaluate([bit] * 100)

        return Mine()

    compare("maxone", [made(0)], out=tmp_path)
    assert len(compare("maxone", [made(0)], runs=3, out=tmp_path).runs) == 3
    with pytest.raises(eb.InputError, match="Mine from before"):
        compare("maxone", [made(1)], out=tmp_path)


def test_a_failed_run_is_recorded_and_tried_again(tmp_path):
    licence = tmp_path / "licence"
    problems = {"fragile": plain(lambda x: len(licence.read_text())), "sound": "maxone"}
    study = compare(problems, ["random"], out=tmp_path)
    assert list(study.runs.stop_reason) == ["failed", "failed", "budget", "budget"]
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert (rows[0]["best_value"], rows[0]["error"][:17], rows[2]["evaluations"]) == ("", "FileNotFoundError", "20")
    with pytest.raises(RuntimeError, match=r"2 runs failed.*fragile: FileNotFoundError"):
        study.require_complete()
    licence.write_text("yes")
    assert list(compare(problems, ["random"], out=tmp_path).require_complete().runs.best_value[:2]) == [3, 3]


def test_a_fitness_that_never_worked_may_be_mended(tmp_path):
    compare(plain(lambda x: x[99]), ["random"], out=tmp_path)
    assert compare(plain(lambda x: x[0]), ["random"], out=tmp_path).failures.empty


def test_a_second_writer_is_refused_and_a_reader_is_not(tmp_path):
    compare("maxone", ["random"], out=tmp_path)
    with writing(tmp_path):
        with pytest.raises(eb.InputError, match="another process"):
            compare("maxone", ["random"], out=tmp_path)
        assert len(eb.load_study(tmp_path).runs) == 2


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("PRAGMA user_version = 4", "newer evobridge"),
        ("PRAGMA application_id = 0", "another program's"),
        (None, "damaged"),
    ],
)
def test_a_store_that_we_cannot_read_is_refused_untouched(cli, tmp_path, script, cause):
    compare("maxone", ["random"], out="o")
    if script:
        with closing(sqlite3.connect("o/study.sqlite")) as store:
            store.execute(script)
    else:
        (tmp_path / "o/study.sqlite").write_text("not a database at all")
    before = {path: path.read_bytes() for path in (tmp_path / "o").iterdir()}
    for command in ("compare maxone -a random --budget 20 --out o", "report o", "export o --ioh i"):
        done = cli(*command.split())
        assert (done.returncode, cause in done.stderr) == (2, True)
    assert {path: path.read_bytes() for path in (tmp_path / "o").iterdir()} == before


def test_a_runs_file_from_before_the_store_is_kept(tmp_path):
    (tmp_path / "runs.csv").write_text("a week of work")
    compare("maxone", ["random"], out=tmp_path)
    assert (tmp_path / "previous-1/runs.csv").read_text() == "a week of work"


def test_what_cannot_be_sent_to_a_worker_runs_here(caplog):
    lock = threading.Lock()
    assert list(compare(plain(lambda x: lock.locked() + 1), ["random"], jobs=2).runs.best_value) == [1, 1]
    assert "cannot be sent to a worker" in caplog.text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("compare maxone --budget 9 --out o", "at least one algorithm"),
        ("compare maxone -a random --out o", "give a budget"),
        ("compare maxone -a random --budget 9 --runs 0 --out o", "runs must be"),
        ("compare maxone -a random --budget 9 --runs 2000000 --out o", "limit of 1,000,000"),
        ("compare maxone -a random --budget 9 --jobs 0 --out o", "jobs must be"),
        ("compare maxone -a deap.cma --budget 9 --out o", "works on reals"),
        ("compare maxone -a random --budget 9 --watts -1 --out o", "watts must be"),
        ("compare absent.toml --out o", "no such file"),
        ("report o", "holds no study"),
    ],
)
def test_bad_input_to_a_study(cli, arguments, cause):
    done = cli(*arguments.split())
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert cause in done.stderr
