import pickle
import urllib.request

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem

import evobridge as eb

OFFSET = 0


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {"on": Binary(), "class": Choice(options=[1, "a"]), "n-bolts": Integer(bounds=(0, 5))}
        super().__init__(vars={**variables, "z": Real(bounds=(0, 2))}, n_obj=1, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = x["z"] + x["n-bolts"] + x["on"] + (x["class"] == 1) + OFFSET, 2 - x["n-bolts"]


@pytest.fixture(autouse=True)
def no_download(monkeypatch):
    monkeypatch.setattr(urllib.request, "urlretrieve", lambda *args: pytest.fail("pymoo tried to download"))


@pytest.mark.parametrize("name", ["zdt1", "g5", "welded_beam", "tnk", "kursawe", "dtlz7", "pressure_vessel"])
def test_values_are_pymoos(name, rng):
    problem, original = pickle.loads(pickle.dumps(eb.get_problem(f"pymoo.{name}"))), get_problem(name)
    rows = problem.space.sample_rows(5, rng)
    found = original.evaluate(rows, return_values_of=["F", "G", "H"])
    assert np.array_equal(problem.evaluate_many(rows), np.column_stack(found))
    assert (problem.criteria.front is not None or problem.optimum is not None) == (
        name in ("zdt1", "g5", "pressure_vessel")
    )


@pytest.mark.slow
def test_options_optima_and_fronts():
    assert eb.get_problem("pymoo.zdt1:n_var=7").space.size == 7
    assert eb.solve("pymoo.zdt1:n_var=3", budget=3_000, seed=1).igd_plus < 0.01
    result = eb.solve("pymoo.g24", budget=9_000, seed=1)
    assert (result.stop_reason, result.best_value) == ("optimum", pytest.approx(-5.508013))
    for name, cause in (
        ("pymoo.ztd1", "Did you mean 'pymoo.zdt1'"),
        ("pymoo.kursawe:n_var=3", "n_var"),
        ("pymoo.zdt1:nvar=3", "no option nvar"),
    ):
        with pytest.raises(eb.InputError, match=cause):
            eb.get_problem(name)


def test_mixed_variables_in_a_study_that_sees_a_change(tmp_path, monkeypatch):
    result = eb.solve(Mixed(), budget=1_500, seed=1)
    assert result.best_x._asdict() == {"on": False, "x_class": "a", "n_bolts": 2, "z": pytest.approx(0, abs=1e-3)}
    for runs in (1, 2):
        eb.compare(Mixed(), ["ga"], budget=30, runs=runs, jobs=runs, out=tmp_path, report=False).require_complete()
    monkeypatch.setitem(globals(), "OFFSET", 1)
    with pytest.raises(eb.InputError, match="changed"):
        eb.compare(Mixed(), ["ga"], budget=30, runs=3, out=tmp_path)


def test_an_order_is_not_taken_for_whole_numbers():
    original = create_random_tsp_problem(6)
    assert repr(eb.get_problem(original).space) == "Tour(6)"
    assert repr(eb.get_problem(original, space=eb.Permutation(6)).space) == "Permutation(6)"
