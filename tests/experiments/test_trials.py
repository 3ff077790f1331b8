"""A quick experiment says first that it is a trial, shows progress, and draws no conclusions."""

import re

import numpy as np
import pytest

from evobridge.display.console import logged_progress, progress_bar
from evobridge.experiments import energy, timetable
from evobridge.experiments.catalog import EXPERIMENTS
from evobridge.experiments.launch import TRIAL

SMALL = {
    "timetable": "--budget 200 --runs 4",
    "energy": "--populations 4,16 --sizes 8 --seconds 0.02 --runs 4",
    "grammar": "--generations 2 --budget 20",
    "levels": "--runs 2 --epochs 10",
    "neurons": "--runs 2 --budget 10 --ensemble-budget 10 --data t.csv --target y",
    "recipes": "--generations 2",
}
VERDICTS = "significant|paper's order|as in the paper|(better|worse) than|cheapest|: population size|moves|reached"


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_quick_run_is_a_trial(name, cli, tmp_path, sysfs, caplog):
    (tmp_path / "t.csv").write_text("x,y\n" + "".join(f"{n / 7},{np.sin(n / 7)}\n" for n in range(40)))
    done = cli("experiment", name, "--quick", "--jobs", 1, "--out", "o", *SMALL[name].split())
    conclusions = (tmp_path / "o/conclusions.txt").read_text(encoding="utf-8")
    assert done.stdout.startswith(TRIAL)
    assert conclusions.startswith(TRIAL)
    assert TRIAL in caplog.messages[0]
    assert not re.search(VERDICTS, conclusions)
    assert re.search(r": (\d+) of \1\n|evolving", done.stderr)


def test_progress_without_a_terminal_is_a_line_a_tenth(capsys):
    with logged_progress(), progress_bar(30, "runs") as advance:
        for _ in range(30):
            advance()
    with progress_bar(30, "runs") as advance:
        advance()
    assert capsys.readouterr().err.splitlines() == [f"runs: {done} of 30" for done in range(0, 31, 3)]


def test_the_timetable_is_set_against_the_paper_only_at_its_size():
    finals = {name: np.arange(2.0) - 10 * at for at, name in enumerate(timetable.ALGORITHMS)}
    assert "not the paper's order" in timetable._conclusions(finals, True)[0]
    order, test = timetable._conclusions(finals, False)
    assert "paper" not in order
    assert "too few runs to tell" in test


@pytest.mark.slow
def test_energy_makes_no_test_of_runs_that_hardly_began(sysfs, tmp_path):
    findings = energy.run(out=tmp_path, populations=(4, 512), sizes=(4,), seconds=0.05, runs=6)
    assert {row[-1] for row in findings.sheets[1].rows} == {"the runs were too short to tell"}
