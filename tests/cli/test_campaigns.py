"""Ask and tell with no Python: a lab's file, its sheets, an outside program, and the page on a journal."""

import json
import shutil
import signal
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import evobridge as eb
from evobridge.experiments.report.importance import importance_of

EXAMPLES = Path(__file__).parents[2] / "examples" / "lab"
LAB = """
budget = 30
seed = 1
outputs = ["Taste"]
[variables]
"Temp (°C)" = { min = 20, max = 90 }
Stirs = { min = 1, max = 9, integer = true }
Salt = ["=none", "<b>sea</b>"]
[objectives]
"Yield (%)" = "max"
[constraints]
Cost = { min = 1, max = 5 }
"""


@pytest.fixture
def lab(cli, tmp_path):
    (tmp_path / "lab.toml").write_text(LAB, encoding="utf-8")
    assert cli("ask", "lab.toml", "-n", 4).returncode == 0
    return pd.read_csv("lab-trials-1.csv").astype(object)


def filled(sheet):
    return sheet.assign(**{"Yield (%)": sheet["Temp (°C)"], "Cost": 2.5})


def test_a_sheet_comes_back_partly_filled_reordered_and_changed(cli, lab):
    assert list(lab) == ["trial", "Temp (°C)", "Stirs", "Salt", "Yield (%)", "Cost", "Taste"]
    assert lab.iloc[:, 4:].isna().all().all()
    lab.iloc[0, 1], lab.iloc[0, 4:6], lab.iloc[1, 4], lab.iloc[2, 4] = 55.5, [71.25, 6], "Failed", 3
    lab.iloc[::-1, ::-1].assign(Remarks="fine").to_csv("back.csv", sep=";", decimal=",", index=False, encoding="cp1252")
    done = cli("tell", "lab.toml", "back.csv")
    assert "Told 2 trials.\nStill pending: 3, 4" in done.stdout
    assert "really run: Temp (°C) 55.5" in done.stderr
    assert "has no Cost yet" in done.stderr
    table = eb.load_journal("lab.sqlite")
    assert table.loc[0, ["Temp (°C)", "Yield (%)", "Cost", "Cost <= 5", "feasible"]].tolist() == [
        55.5,
        71.25,
        6,
        1,
        False,
    ]
    assert table.error.notna().tolist() == [False, True]
    lab.iloc[2:, 4:6] = [[3, 2], [4, 2]]
    lab.to_excel("back.xlsx", index=False)
    assert "Told 2 trials.\nAfter 4 trials, the best is: Yield (%) 4," in cli("tell", "lab.toml", "back.xlsx").stdout


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda sheet: sheet.assign(trial=[1, 2, 3, 9]), "trial 9 has not been asked"),
        (lambda sheet: pd.concat([sheet, sheet[:1]]), "trial 1 is in"),
        (lambda sheet: sheet.assign(trial=[2, 1, 3, 4]), "has the settings of trial"),
        (lambda sheet: sheet.assign(Stirs=[1, 1, 1, 12]), "row 5"),
        (lambda sheet: sheet.assign(Cost=[1, 2, "cheap", 3]), "'cheap'"),
        (lambda sheet: sheet.rename(columns={"Cost": "Costs"}), "is it 'Costs'"),
    ],
)
def test_a_bad_sheet_tells_nothing(cli, lab, spoil, cause):
    spoil(filled(lab)).to_csv("back.csv", index=False)
    done = cli("tell", "lab.toml", "back.csv")
    assert (done.returncode, cause in done.stderr, len(eb.load_journal("lab.sqlite"))) == (2, True, 0)


def test_a_value_is_not_told_twice_and_no_sheet_is_replaced(cli, lab):
    filled(lab).to_csv("back.csv", index=False)
    assert [cli("tell", "lab.toml", "back.csv").stdout[:6] for _ in range(2)] == ["Told 4", "Told 0"]
    filled(lab).assign(Cost=3).to_csv("back.csv", index=False)
    assert "told already, with other values" in cli("tell", "lab.toml", "back.csv").stderr
    assert "exists already" in cli("ask", "lab.toml", "--out", "back.csv").stderr


def test_bounds_settle_a_decimal_mark(cli, lab):
    Path("back.csv").write_text("trial;Temp (°C);Stirs;Salt;Yield (%);Cost\n1;45,125;2;=none;7;2\n", encoding="utf-8")
    assert cli("tell", "lab.toml", "back.csv").returncode == 0
    assert eb.load_journal("lab.sqlite")["Temp (°C)"].tolist() == [45.125]


def test_known_rows_own_trials_and_a_workbook(cli, lab):
    Path("old.csv").write_text("Temp (°C),Stirs,Salt,Yield (%),Cost\n30,2,=none,99,2\n", encoding="utf-8")
    assert "Yield (%) 99" in cli("ask", "lab.toml", "--known", "old.csv", "--pending", "--out", "all.xlsx").stdout
    cells = openpyxl.load_workbook("all.xlsx").active["D"]
    assert ({each.data_type for each in cells}, len(cells)) == ({"s"}, 5)
    Path("own.csv").write_text("trial,Temp (°C),Stirs,Salt,Yield (%),Cost\n,31,2,=none,100,2\n", encoding="utf-8")
    assert "After 0 trials, the best is: Yield (%) 100" in cli("tell", "lab.toml", "own.csv").stdout


def test_a_changed_limit_is_not_mixed_in_and_the_values_carry_over(cli, lab):
    filled(lab).to_csv("back.csv", index=False)
    cli("tell", "lab.toml", "back.csv")
    Path("lab.toml").write_text(LAB.replace("max = 5", "max = 2"), encoding="utf-8")
    assert "has changed" in cli("ask", "lab.toml").stderr
    assert (
        "none has given values within"
        in cli("ask", "lab.toml", "--journal", "new.sqlite", "--known", "lab.sqlite").stdout
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"Temp (°C)"', "Temp (°C)", "quotation marks"),
        ("{ min = 20, max = 90 }", "[20, 90]", "min = 1, max = 9"),
        ("integer", "integr", "Did you mean 'integer'"),
        ('"max"\n', '"max"\nnoisy = true\n', "noisy must stand above"),
        ("Stirs", "Cost", "two columns"),
        ("seed = 1", 'command = "model {Tmp} | tee"', "no shell"),
        ("seed = 1", 'command = "model {Temp (C)}"', "Did you mean 'Temp (°C)'"),
        ("seed = 1", 'command = ["./absent"]', "not found"),
        ("seed = 1", "version = 2", "newer"),
        ("seed = 1", "", "no fitness"),
    ],
)
def test_a_bad_file(cli, old, new, cause):
    Path("lab.toml").write_text(LAB.replace(old, new), encoding="utf-8")
    done = cli("solve", "lab.toml")
    assert (done.returncode, cause in done.stderr) == (2, True)


@pytest.mark.slow
def test_an_outside_program_gets_its_values_untouched(cli):
    Path("model.py").write_text(
        "import json, sys, time\n"
        "given = json.load(sys.stdin)\n"
        "assert sys.argv[1:] == [f\"--salt={given['Salt']}\", str(given['Temp (°C)'])]\n"
        "time.sleep(99 * (given['Stirs'] == 1))\n"
        "print('done', given['Stirs'] / (given['Stirs'] != 2), '\\n', given['Temp (°C)'], 2, 0)"
    )
    command = json.dumps([sys.executable, "model.py", "--salt={Salt}", "{Temp (°C)}"])
    starts = [{"Temp (°C)": 30, "Stirs": stirs, "Salt": "=none"} for stirs in (1, 2)]
    Path("starts.json").write_text(json.dumps(starts))
    text = f'command = {command}\ntimeout = 5\njournal = "run.sqlite"\n' + LAB.replace(
        "<b>sea</b>", "$(touch hit); `x`"
    )
    Path("lab.toml").write_text(text, encoding="utf-8")
    done = cli("solve", "lab.toml", "--budget", 9, "--jobs", 2, "--start", "starts.json", "--json")
    result, table = json.loads(done.stdout), eb.load_journal("run.sqlite")
    assert (result["evaluations"], result["best_value"]) == (9, result["best_x"]["Temp (°C)"])
    assert (table.error.notna() == (table.Stirs < 3)).all()
    assert ("timeout" in table.error[0], "ZeroDivisionError" in table.error[1], Path("hit").exists()) == (
        True,
        True,
        False,
    )


@pytest.mark.slow
def test_the_examples(cli, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    assert "Wrote 6 trials to bread-trials-1.csv" in cli("ask", "bread.toml", "-n", 6).stdout
    result = json.loads(cli("solve", "pipe.toml", "--json").stdout)
    assert (result["feasible"], result["best_value"] < 19) == (True, True)


ROUND = """
import os, sys, evobridge as eb
with eb.Optimizer(eb.Problem(eb.Reals(2, 0, 1)), budget=40, seed=1, journal="lab.sqlite") as lab:
    trials = lab.pending + lab.ask(4)
    for at, trial in enumerate(trials):
        if sys.argv[1] == "4" and at == 2:
            os.kill(os.getpid(), 9)
        lab.tell(trial, trial.x.sum())
        print(trial.id, trial.x.sum(), flush=True)
"""


def test_ten_rounds_in_ten_processes_of_which_one_is_killed(python, tmp_path):
    rounds = [python("-c", ROUND, at) for at in range(10)]
    assert [each.returncode for each in rounds] == [0] * 4 + [-signal.SIGKILL] + [0] * 5
    told = np.array([line.split() for each in rounds for line in each.stdout.splitlines()], float)
    assert eb.load_journal(tmp_path / "lab.sqlite")[["evaluation", "value"]].to_numpy().tolist() == told.tolist()
    assert told[:, 0].tolist() == list(range(1, 41))


@pytest.mark.parametrize("objectives", [1, 2])
def test_the_page_on_a_journal(cli, objectives):
    def fitness(p):
        return [np.nan if p.b > 0.9 else 9 * p[0] + (p.kind == "<i>"), -p[0]][:objectives], p.b - 0.8

    space = eb.Variables(**{"<script>$": eb.Real(0, 1)}, b=eb.Real(0, 1), kind=eb.Choice(["<i>", None]))
    eb.solve(
        eb.Problem(space, fitness, objectives=objectives, constraints=1, compile=False),
        "random",
        budget=60,
        seed=1,
        journal="run.sqlite",
    )
    assert cli("report", "run.sqlite").stdout == "Wrote run.html\n"
    page = Path("run.html").read_text()
    assert ("<script>" in page, "<i>" in page, page.count("<img")) == (False, False, 3 * objectives - 1)
    assert page.index("<tr><td>&lt;script&gt;$") < page.index("matters</td>") < page.index("<tr><td>b</td>")


def test_importance_finds_what_matters_and_distrusts_noise(rng):
    variables = rng.random((120, 3))
    shares, errors, explained = importance_of(variables, np.exp(9 * variables[:, 2]) * rng.uniform(0.9, 1.1, 120))
    assert (explained > 0.9, shares[2] > 5 * errors[2], shares[:2].max() < 0.03) == (True, True, True)
    assert importance_of(variables, rng.random(120)).explained < 0.1


def test_the_page_on_a_journal_of_0_2_0(cli):
    shutil.copy(Path(__file__).parents[1] / "release/v0.2.0/journals/brittle.sqlite", "old.sqlite")
    assert cli("report", "old.sqlite").returncode == 0
    assert "no convergence" in Path("old.html").read_text()


def test_yes_and_no_are_truth_values_and_a_file_with_no_command_passes_its_checks(cli, tmp_path):
    (tmp_path / "lid.toml").write_text('[variables]\nLid = [true, false]\n[objectives]\nLoss = "min"', encoding="utf-8")
    (tmp_path / "old.csv").write_text("Lid,Loss\nYes,3\nno,2\n", encoding="utf-8")
    assert "Loss 2, Lid false" in cli("ask", "lid.toml", "--known", "old.csv").stdout
    assert cli("check", "lid.toml").returncode == 0
