import json
import re
import sqlite3
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pytest

import evobridge as eb

STUDY = {"algorithms": {"GA": "deap.ga", "blind": "random"}, "budget": 150, "runs": 2, "tune": 12, "report": False}


def tunings(folder):
    with closing(sqlite3.connect(folder / "study.sqlite")) as store:
        return store.execute("SELECT settings, trials, evaluations, problems FROM tunings").fetchall()


def test_the_runs_are_those_of_the_tuned_algorithm_under_its_own_label(tmp_path):
    study = eb.compare("maxone:n=60", **STUDY, out=tmp_path)
    tuned = eb.tune("deap.ga", "maxone:n=60", budget=150, trials=12, seed=0)
    ((settings, trials, evaluations, _),) = tunings(tmp_path)
    assert (json.loads(settings), trials, evaluations) == (tuned.settings, tuned.trials, tuned.evaluations)
    assert tuned.settings
    grown = eb.compare("maxone:n=60", **STUDY | {"runs": 3}, out=tmp_path)
    plain = eb.compare("maxone:n=60", {"GA": tuned.algorithm, "blind": "random"}, budget=150, runs=3)
    assert grown.traces.drop(columns="seconds").equals(plain.traces.drop(columns="seconds"))
    assert "first tuned, with 12 runs on these problems with other seeds. Only blind could not be." in study.verdict
    assert "compares defaults" in plain.verdict


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"tune": 13}, "made with --tune 12, not --tune 13"),
        ({"tune": None}, "not no --tune"),
        ({"tune_on": "maxone:n=9"}, "not --tune 12 on maxone:n=9"),
        ({"tune": None, "tune_on": "trap"}, "tune_on needs tune"),
        ({"tune": -1}, "tune must be a whole number"),
    ],
)
def test_another_tuning_is_refused(tmp_path, change, cause):
    eb.compare("maxone", **STUDY, out=tmp_path)
    with pytest.raises(eb.InputError, match=cause):
        eb.compare("maxone", **STUDY | change, out=tmp_path)


def test_settings_stay_when_problems_are_added(tmp_path, caplog):
    eb.compare("maxone", **STUDY, out=tmp_path)
    before = tunings(tmp_path)
    assert len(eb.compare(["maxone", "trap"], **STUDY, out=tmp_path).runs) == 8
    assert (tunings(tmp_path), "not tuned on trap" in caplog.text) == (before, True)


@pytest.mark.slow
def test_a_study_file_tunes_on_other_instances_and_its_report_says_so(cli, tmp_path):
    (tmp_path / "s.toml").write_text(
        'budget = "40n"\nruns = 1\ntune = 8\ntune_on = "sphere:n=2,3,seed=7"\n'
        'problems = ["sphere:n=2,3,seed=1"]\nalgorithms = ["deap.cma", "scipy.nelder_mead"]\n'
    )
    done = cli("compare", "s.toml", "--jobs", 2, "--out", "o")
    assert (done.returncode, "Tuned on sphere:n=2,seed=7 and sphere:n=3,seed=7" in done.stdout) == (0, True)
    assert all("chosen settings" in (tmp_path / "o" / name).read_text() for name in ("report.html", "summary.tex"))
    assert len(list((tmp_path / "o/tuning").glob("*.sqlite"))) == 2
    first = cli(
        *["compare", "maxone", "-a", "deap.ga", "--budget", 50, "--tune", 4, "--tune-on", "trap", "--jobs", 1],
        "--out",
        "p",
    )
    again = cli(*re.search("<pre>evobridge (.*)</pre>", (tmp_path / "p/report.html").read_text())[1].split())
    assert (again.stdout, "0 to do" in again.stderr) == (first.stdout, True)


def test_problems_with_limits_of_their_own_cannot_share_a_tuning(tmp_path):
    (tmp_path / "s.toml").write_text('tune = 8\nalgorithms = ["ga"]\n[[problems]]\nname = "trap"\nbudget = [10, 20]\n')
    with pytest.raises(eb.InputError, match="one limit for all problems"):
        eb.compare(tmp_path / "s.toml")


@dataclass(frozen=True)
class Aim(eb.Algorithm):
    """Evaluates one point, and marks each run in a file. Its seventh is interrupted."""

    log: str
    at: float = 9.0

    def ranges(self, problem):
        return eb.Variables(at=eb.Real(0, 9))

    def run(self, evaluator, rng):
        with Path(self.log).open("a") as log:
            log.write(".")
        if Path(self.log).stat().st_size == 7:
            raise KeyboardInterrupt
        evaluator.evaluate([self.at])


def test_your_own_algorithms_tuning_goes_on_after_ctrl_c(tmp_path):
    line, log = eb.Problem(eb.Reals(1, 0, 9), lambda x: x[0], compile=False), tmp_path / "log"
    study = {"algorithms": Aim(str(log)), "budget": 1, "tune": 20, "out": tmp_path / "o", "report": False}
    with pytest.raises(KeyboardInterrupt):
        eb.compare(line, **study, runs=1)
    first = eb.compare(line, **study, runs=1).runs.best_value[0]
    spent = log.stat().st_size
    assert 22 <= spent <= 25  # the interrupted one, the comparison's, and up to three that check the journal
    assert eb.compare(line, **study, runs=2).runs.best_value.tolist() == [first, first]
    assert (first < 3, log.stat().st_size) == (True, spent + 1)
