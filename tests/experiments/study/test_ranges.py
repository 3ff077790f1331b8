import pytest

import evobridge as eb
from evobridge.problems.catalog import expand_ranges

MINE = """
import evobridge as eb

def made(size=2, weight=None, layers: tuple[int, ...] = (), tag: str = ""):
    return eb.Problem(eb.Bits(size), sum, compile=False)
"""


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("maxone:n=1..4,6", [f"maxone:n={n}" for n in (1, 2, 3, 4, 6)]),
        ("maxone:n = 5, 10", ["maxone:n=5", "maxone:n=10"]),
        ("maxone:n=1 .. 2,2..3", [f"maxone:n={n}" for n in (1, 2, 3)]),
        ("sphere:n=2..3,seed=0,7", [f"sphere:n={n},seed={seed}" for n in (2, 3) for seed in (0, 7)]),
        ("timetable:path=1..3", ["timetable:path=1..3"]),
        ("mine.py:made:size=2,3,layers=3,4,tag=1..2", [f"mine.py:made:size={n},layers=3,4,tag=1..2" for n in (2, 3)]),
        ("mine.py:made:weight=-1..0", ["mine.py:made:weight=-1", "mine.py:made:weight=0"]),
        ("mine.py:made:weight=1,2", ["mine.py:made:weight=1,2"]),
    ],
)
def test_only_options_that_take_one_number_are_spread(tmp_path, monkeypatch, text, names):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    assert [name for name, _ in expand_ranges(text, 100)] == names


def test_labels_and_budgets_follow_the_range():
    runs = eb.compare({"S{n}": "sphere:n=2..3", "R": "rastrigin:n=4,5"}, "random", budget="10n", runs=1).runs
    assert runs.set_index("problem").evaluations.to_dict() == {"S2": 20, "S3": 30, "R (n=4)": 40, "R (n=5)": 50}


@pytest.mark.parametrize(("budget", "evaluations"), [("7", 7), ("1e1", 10), ("7n", 21), ("7 * N", 21), ("1e1n", 30)])
def test_ways_to_write_a_budget(budget, evaluations):
    assert eb.compare("sphere:n=3", "random", budget=budget, runs=1).runs.evaluations[0] == evaluations


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("compare maxone:n=9..5 --budget 9", "write 5..9"),
        ("compare maxone:n=1..99999999999 --budget 9", "limit of 10,000"),
        ("compare maxone:n=1..6000 sphere:n=1..6000 --budget 9", "limit of 10,000"),
        ("compare maxone:n=1..9000 --budget 9 --runs 200", "limit of 1,000,000"),
        ("compare maxone:m=1..3 --budget 9", "unknown option 'm'"),
        ("compare maxone:n=1.. --budget 9", "whole number"),
        ("compare maxone --budget 10k", "as in 1000n"),
        ("compare maxone --budget 0n", "budget must be"),
        ("solve maxone:n=1..3", "only the problems of `compare` take ranges"),
    ],
)
def test_bad_ranges_and_budgets(cli, arguments, cause):
    done = cli(*arguments.split(), "-a", "random", "--out", "o")
    assert done.returncode == 2
    assert cause in done.stderr
