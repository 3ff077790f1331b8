import pytest

import evobridge as eb

STUDY = """
budget = 20
runs = 2
seed = 4
problems = ["maxone:n=30", { name = "trap", label = "Trap", n = 20, budget = [10, 30] }]

[[algorithms]]
name = "ppa2:n_max=3"
label = "PPA-2 ×{population}"
population = [4, 8]
options = { s_max = [1, 2] }

[[algorithms]]
name = "random"
"""


def run(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "study.toml").write_bytes(text.encode(encoding))
    return eb.compare(tmp_path / "study.toml", **options).runs


def test_labels_budgets_and_grids(tmp_path):
    runs = run(tmp_path, STUDY)
    assert runs.groupby("problem").evaluations.max().to_dict() == {"maxone:n=30": 20, "Trap @ 10": 10, "Trap @ 30": 30}
    labels = [f"PPA-2 ×{population} (s_max={most})" for population in (4, 8) for most in (1, 2)]
    assert list(runs.algorithm.unique()) == [*labels, "random"]
    named = eb.compare("trap:n=20", ["ppa2:n_max=3,population=8,s_max=1"], budget=30, runs=2, seed=4).runs
    ours = runs[(runs.problem == "Trap @ 30") & (runs.algorithm == labels[2])]
    assert ours[["seed", "best_value"]].to_numpy().tolist() == named[["seed", "best_value"]].to_numpy().tolist()


def test_options_take_the_place_of_the_files(tmp_path):
    runs = run(tmp_path, STUDY.replace("\n", "\r\n"), "utf-16", runs=1, budget=5)
    assert len(runs) == 15
    assert runs.evaluations[0] == 5
    assert runs.algorithm[0] == "PPA-2 ×4 (s_max=1)"


def test_ranges_and_budgets_for_each_variable(tmp_path):
    text = """
budget = "3n"
runs = 1
algorithms = "random"
problems = [
    "sphere:n=2..3",
    { name = "sphere", label = "S{n}", n = ["4..5", 7], seed = "1,2" },
    { name = "rastrigin:n=2", budget = ["2n", 5] },
]
"""
    budgets = {"sphere:n=2": 6, "sphere:n=3": 9}
    budgets |= {f"S{n} (seed={seed})": 3 * n for n in (4, 5, 7) for seed in (1, 2)}
    budgets |= {"rastrigin:n=2 @ 2n": 4, "rastrigin:n=2 @ 5": 5}
    assert run(tmp_path, text).set_index("problem").evaluations.to_dict() == budgets


def test_paths_start_at_the_files_folder(tmp_path):
    (tmp_path / "mine.py").write_text("import evobridge as eb\nseven = eb.Problem(eb.Bits(2), len, compile=False)")
    runs = run(tmp_path, 'budget = 2\nruns = 1\nproblems = "mine.py:seven"\nalgorithms = "random"')
    assert list(runs.best_value) == [2]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("budget = 20", "budjet = 20", "Did you mean 'budget'"),
        ("budget = 20", "", "problems, entry 1: give a budget"),
        ("runs = 2", "runs = 2.5", "runs must be a whole number"),
        ("runs = 2", "version = 2", "newer evobridge"),
        ("runs = 2", 'energy = "no"', "true or false"),
        ('"random"', "“random”", "line 14.*straight quotes"),
        ('"random"', '"random"\nruns = 3', "entry 2: runs belongs to the whole study"),
        ('"random"', '"random"\nbudget = 3', "budget belongs to the whole study"),
        ('"random"', '"randum"', "Did you mean 'random'"),
        ('"random"', '"random"\nlabel = "PPA-2 ×4 (s_max=1)"', "two algorithms have the label"),
        ('name = "random"', 'label = "x"', "a table with name"),
        ("[4, 8]", "[]", "population must be a value or a list"),
        ("[4, 8]", "[4]\nn_max = 1", "n_max is given twice"),
        ("[4, 8]", str(list(range(2, 9000))), "more than the limit"),
        ("[4, 8]", str(list(range(2, 90))), "limit of 100"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_file_is_refused(tmp_path, old, new, cause):
    with pytest.raises(eb.InputError, match=cause):
        run(tmp_path, STUDY.replace(old, new))
