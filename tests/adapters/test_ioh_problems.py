import itertools
import pickle
import sys

import numpy as np
import pytest

import evobridge as eb
from evobridge.files.extras import install_command

ioh = pytest.importorskip("ioh")

SAME = ["problem", "algorithm", "run", "best_value", "evaluations"]


@pytest.mark.parametrize(
    ("suite", "functions", "first", "n"), [("bbob", 24, 0, 3), ("pbo", 25, 0, 16), ("cec2022", 12, 1000, 10)]
)
def test_every_function_scores_as_in_ioh_by_name_as_an_object_and_after_pickling(rng, suite, functions, first, n):
    digests = set()
    for function in range(1, functions + 1):
        theirs = ioh.get_problem(first + function, 2, n, ioh.ProblemClass[suite.upper()])
        named, given = eb.get_problem(suite, function=function, instance=2, n=n), eb.get_problem(theirs)
        sample = [named.space.sample(rng) for _ in range(3)]
        for ours in (named, given, pickle.loads(pickle.dumps(given))):
            assert ours.evaluate_many(sample).tolist() == [theirs(x.tolist()) for x in sample]
            assert (ours.name, ours.fingerprint(), ours.maximize) == (named.name, named.fingerprint(), suite == "pbo")
        digests |= {named.fingerprint(), eb.get_problem(suite, function=function, instance=3, n=n).fingerprint()}
    assert len(digests) == 2 * functions


@pytest.mark.parametrize("name", ["bbob", "pbo:function=19,n=9", "cec2022:function=9,n=2"])
def test_the_contract(name):
    assert eb.check_problem(name)


def test_a_run_ends_at_the_instances_optimum():
    for instance, optimum in ((1, 79.48), (2, 394.48)):
        result = eb.solve(f"bbob:instance={instance},n=2", seed=1)
        assert (result.stop_reason, result.best_value) == ("optimum", pytest.approx(optimum, abs=2e-8))


@pytest.mark.parametrize("n", [4, 9, 10])
def test_a_stated_pbo_optimum_is_the_best_of_all_strings(n):
    everything, known = np.array(list(itertools.product((0, 1), repeat=n))), 0
    for function, instance in itertools.product(range(1, 26), (1, 2, 51)):
        if n != 10 or function not in (20, 21, 23):
            problem = eb.get_problem("pbo", function=function, instance=instance, n=n)
            known += problem.optimum is not None
            assert problem.optimum in (None, pytest.approx(problem.evaluate_many(everything).max())), problem.name
    assert known > 50


@pytest.mark.slow
def test_a_study_of_objects_runs_in_workers_and_resumes_by_name(tmp_path, caplog):
    suite = ioh.suite.BBOB([1, 8], [1, 2], [2])
    first = eb.compare(suite, "random", budget="9n", runs=1, jobs=2, out=tmp_path, report=False).runs
    assert "cannot be sent" not in caplog.text
    named = "bbob:function=1,8,instance=1..2,n=2"
    both = eb.compare(named, "random", budget=18, runs=2, out=tmp_path, report=False).runs
    assert both[both.run == 0].reset_index(drop=True).equals(first)
    assert both[SAME].equals(eb.compare(named, "random", budget=18, runs=2).runs[SAME])


def wrapped(weight):
    return ioh.wrap_problem(lambda x: weight * sum(x), f"mine{weight}", ioh.ProblemClass.REAL, 2, lb=-1, ub=1)


@pytest.mark.parametrize(
    "make",
    [lambda n: ioh.get_problem(1, n, 2), lambda n: ioh.problem.ManyAffine(n, 2), wrapped],
    ids=["bbob", "affine", "own"],
)
def test_another_instance_under_one_label_is_refused(tmp_path, make):
    def study(instance, runs):
        return eb.compare({"p": make(instance)}, "random", budget=5, runs=runs, out=tmp_path, report=False)

    study(1, 1)
    assert len(study(1, 2).require_complete().runs) == 2
    with pytest.raises(eb.InputError, match="fingerprint differs"):
        study(2, 3)


def test_an_object_that_was_changed_is_called_itself(caplog):
    theirs = ioh.get_problem(1, 1, 2)
    theirs.invert()
    ours = eb.get_problem(theirs)
    assert ours.maximize
    assert ours.evaluate([1, 1]) == theirs([1, 1]) == -eb.get_problem("bbob:n=2").evaluate([1, 1])
    assert eb.compare(theirs, "random", budget=5, runs=2, jobs=2).failures.empty
    assert "cannot be sent to a worker" in caplog.text


def test_a_users_file_may_hold_one(cli, tmp_path):
    (tmp_path / "mine.py").write_text("import ioh\nonemax = ioh.get_problem(1, 1, 8, ioh.ProblemClass.PBO)")
    assert eb.solve("mine.py", seed=0).best_value == 8


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("bbob:function=25", "from 1 to 24"),
        ("bbob:n=1", "from 2 to 640"),
        ("bbob:instance=0", "instance must be"),
        ("pbo:function=23,n=10", "must be a square"),
        ("cec2022:n=5", "n = 2, 10, 20"),
        ("cec2022:function=6,n=2", "n = 10, 20"),
    ],
)
def test_what_a_suite_lacks_is_refused(name, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.get_problem(name)


def test_without_the_extra_the_message_says_what_to_install(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "ioh", None)
    done = cli("solve", "bbob:instance=777")
    assert (done.returncode, install_command("suites") in done.stderr) == (2, True)
