import csv
import json

import pytest

USER_FILE = """
import evobridge as eb

def helper(x):
    return int(x.sum())

@eb.problem(eb.Bits(6), maximize=True)
def ones(x):
    print("chatter")
    return helper(x)

def sized(n: int = 3):
    return eb.Problem(eb.Bits(n), lambda x: x.sum(), maximize=True)

@eb.problem(eb.Bits(2), compile=False)
def broken(x):
    raise KeyError("my own fault")
"""


def test_solve_then_score(cli, tmp_path):
    solved = json.loads(
        cli("solve", "trap:n=20,k=4", "-a", "ppa1", "--budget", 300, "--seed", 2, "--out", "o", "--json").stdout
    )
    assert list(solved) == [
        *("problem", "algorithm", "seed", "best_value", "best_x", "evaluations", "seconds", "stop_reason", "details")
    ]
    (tmp_path / "bits.txt").write_text("".join(map(str, solved["best_x"])))
    for file in ("o/solution.json", "o/result.json", "bits.txt"):
        assert json.loads(cli("score", "trap:n=20,k=4", file, "--json").stdout) == {
            "value": solved["best_value"],
            "details": {},
        }


def test_an_earlier_solution_is_kept(cli, tmp_path):
    cli("solve", "maxone", "--budget", 5, "--seed", 1, "--out", "o")
    first = (tmp_path / "o/solution.json").read_text()
    cli("solve", "maxone", "--budget", 5, "--seed", 2, "--out", "o")
    assert (tmp_path / "o/previous-1/solution.json").read_text() == first != (tmp_path / "o/solution.json").read_text()


def test_a_users_file(cli, tmp_path):
    (tmp_path / "problems.py").write_text(USER_FILE)
    solved = cli("solve", "problems.py:ones", "--budget", 200, "--seed", 1, "--json")
    assert json.loads(solved.stdout)["best_value"] == 6
    assert "it calls helper, which is not compiled" in solved.stderr
    assert json.loads(cli("solve", "problems.py:sized:n=5", "--budget", 200, "--json").stdout)["best_value"] == 5
    failed = cli("solve", "problems.py:broken")
    assert failed.returncode == 1
    assert 'raise KeyError("my own fault")' in failed.stderr
    assert cli("check", "problems.py:broken").returncode == 1
    assert cli("check", "problems.py:sized").returncode == 0


@pytest.mark.slow
def test_compare_a_users_file_in_two_jobs(cli, tmp_path):
    (tmp_path / "mine.py").write_text(USER_FILE.replace('print("chatter")', ""))
    done = cli(
        "compare",
        "mine.py:ones",
        "-a",
        "ppa2",
        "-a",
        "deap.cma",
        "--budget",
        300,
        "--runs",
        3,
        "--jobs",
        2,
        "--out",
        "o",
    )
    assert done.returncode == 0
    assert "works on reals" in done.stderr
    rows = list(csv.DictReader((tmp_path / "o/runs.csv").read_text().splitlines()))
    assert [(row["algorithm"], float(row["best_value"])) for row in rows] == [("ppa2", 6)] * 3


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("solve tarp", "Did you mean 'trap'"),
        ("solve trap:m=3", "unknown option 'm'"),
        ("solve trap:n=ten", "n must be a whole number"),
        ("solve trap:n=7", "multiple of k"),
        ("solve trap:n=5,n=10", "given twice"),
        ("solve trap:100", "key=value"),
        ("solve trap -a pymoo.gaa", "Did you mean 'pymoo.ga'"),
        ("solve trap -a pymoo.ga:popsize=3", "unknown option 'popsize'"),
        ("solve trap -a nevergrad.ngopt", "Did you mean 'nevergrad.NGOpt'"),
        ("solve trap -a ppa2:population=0", "population must be"),
        ("solve trap -a deap.cma", "works on reals"),
        ("solve trap --budget 0", "budget must be"),
        ("solve trap --seconds -1", "seconds must be"),
        ("solve trap --seed -1", "seed must be"),
        ("solve trap --out file", "is a file"),
        ("solve trap --out file/below", "cannot be written"),
        ("solve absent.py:x", "no such file"),
        ("solve bad.py:x", "bad.py, line 1: SyntaxError"),
        ("score trap absent.json", "no such file"),
        ("score trap file", "is empty"),
        ("score trap bad.py", "not a solution of trap"),
        ("experiment timetabel", "Did you mean 'timetable'"),
        ("experiment timetable --qiuck", "Did you mean '--quick'"),
    ],
)
def test_bad_input_gets_one_message(cli, tmp_path, arguments, cause):
    (tmp_path / "file").touch()
    (tmp_path / "bad.py").write_text("def (")
    done = cli(*arguments.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert len(done.stderr.splitlines()) == 1


def test_list(cli):
    assert all(word in cli("list").stdout for word in ("trap", "k=5", "pymoo.brkga", "s_max=20", "timetable"))
    assert "no: it works on reals" in cli("list", "maxone").stdout
