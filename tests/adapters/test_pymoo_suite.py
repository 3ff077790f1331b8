import pickle
import urllib.request

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem
from pymoo.problems.single.traveling_salesman import create_random_tsp_problem
from scipy.optimize import approx_fprime, minimize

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
        name in ("zdt1", "g5", "dtlz7", "pressure_vessel")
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


@pytest.mark.parametrize("name", ["cantilevered_beam", "pressure_vessel", "schwefel", "g5", "g13", "g18", "g23"])
def test_a_descent_reaches_the_optimum_and_does_not_pass_it(name):
    problem, original = eb.get_problem(f"pymoo.{name}"), get_problem(name)
    low, width, scale = original.xl, original.xu - original.xl, max(1, abs(problem.optimum))

    def values(keys):
        return original.evaluate(low + keys * width, return_values_of=["F", "G", "H"])

    def slack(keys):
        _, g, h = values(keys)
        return np.concatenate([-g, 1e-4 - h, 1e-4 + h, [1]])

    def descend(start):
        return minimize(
            lambda keys: values(keys)[0][0] / scale,
            start.clip(0, 1),
            method="SLSQP",
            jac="3-point",
            bounds=[(0, 1)] * len(low),
            constraints={"type": "ineq", "fun": slack},
            options={"ftol": 1e-15, "maxiter": 40},
        ).x

    def onto_constraints(keys):
        """SLSQP may end just outside, where the value is too good. Newton's steps in the free keys mend that."""
        for _ in range(3):
            tight, free = slack(keys) < 1e-10, (keys > 1e-9) & (keys < 1 - 1e-9)
            slopes = approx_fprime(keys, slack).reshape(-1, len(keys)) * free
            keys = (keys - np.linalg.pinv(slopes[tight], 1e-7) @ slack(keys)[tight]).clip(0, 1)
        return keys

    # Where one descent ends depends on the processor's rounding, most of all at G18's degenerate optimum.
    shifts = np.random.default_rng(0).normal(0, 0.02 if name == "g18" else 1e-4, (8, len(low)))
    ends = [descend(start) for start in (original.pareto_set()[0] - low) / width + shifts]
    least = min(values(end)[0][0] for end in map(onto_constraints, ends) if slack(end).min() > -1e-8 / scale)
    assert least == pytest.approx(problem.optimum, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "residual"),
    [
        ("dtlz5", lambda f: np.hypot(f[0] - f[1], (f**2).sum(axis=0) - 1)),
        ("dtlz7", lambda f: f[2] - 6 + (f[:2] * (1 + np.sin(3 * np.pi * f[:2]))).sum(axis=0)),
        ("dtlz2:n_obj=5", lambda f: (f**2).sum(axis=0) - 1),
        ("wfg3:n_var=8,n_obj=2", lambda f: f[0] / 2 + f[1] / 4 - 1),
        ("wfg4:n_var=8,n_obj=2", lambda f: (f[0] / 2) ** 2 + (f[1] / 4) ** 2 - 1),
    ],
)
def test_fronts_are_the_papers_and_always_the_same(name, residual):
    first, second = (eb.get_problem(f"pymoo.{name}").criteria.front for _ in range(2))
    assert len(first) > 500
    assert np.array_equal(first, second)
    assert np.abs(residual(first.T)).max() < 1e-9


def test_a_missing_front_is_mentioned(caplog):
    assert eb.get_problem("pymoo.welded_beam").criteria.front is None
    assert "no front of welded_beam" in caplog.text
