import json
import math

import numpy as np
import pandas as pd
import pytest
from plain.formulas import OPERATORS, value
from scipy.optimize import least_squares

import evobridge as eb
from evobridge.algorithms.formula_search.fitting import bench_for, fit_constants
from evobridge.problems.regression import load_model
from evobridge.problems.regression.scoring import sample_of
from evobridge.problems.regression.simplifying import simplified
from evobridge.spaces.expressions.calling import nodes_of
from evobridge.spaces.trees import padded

X = np.random.default_rng(0).uniform(0.5, 3, (301, 3))
ALL = eb.Expressions("x0 x1 x2", OPERATORS)


def test_the_value_is_the_charged_error():
    y, rng = X[:, 0] / X[:, 1] + 100, np.random.default_rng(1)
    problem, finite = eb.regression(X, y, operators=list(OPERATORS), max_nodes=9), 0
    for _ in range(100):
        formula = problem.space.sample(rng)
        with np.errstate(all="ignore"):
            error = np.mean((value(formula.to_networkx(), dict(zip(ALL.inputs, X.T, strict=True))) - y) ** 2) / y.var()
        finite += math.isfinite(error)
        wanted = error * math.exp(problem.charge * len(formula)) if math.isfinite(error) else math.inf
        assert problem(formula) == pytest.approx(wanted, 1e-7)
    assert 50 < finite < 100


@pytest.mark.parametrize(
    "text",
    [
        "{}*sin({}*x0) - cos(x1*{})",
        "sqrt(x0 + {})*log({} + x1)/(x2 + {})",
        "exp(-({}*x0)) + tanh({}*x1) + (x2 - {})**2",
        "(x0 + {})**{} + abs(x1 - {})",
        "min(x0, {}*x1) + max({}*x2, x0) + where(x0 < x1, {}, x2)",
        "min({}*x1, x0) + max(x0, {}*x2) + where(x0 < x1, x2, {})",
    ],
)
@pytest.mark.parametrize("scaled", [False, True])
def test_fitted_constants_are_scipys(text, scaled):
    y = ALL.parse(text.format(1.2, 0.8, 1.5))(*X.T) + np.random.default_rng(0).normal(0, 0.02, len(X))
    start = [1.1, 0.9, 1.4]

    def misses(constants):
        found = ALL.parse(text.format(*constants[:3]))(*X.T)
        return (constants[3] * found + constants[4] if scaled else found) - y

    best = least_squares(misses, start + [1, 0] * scaled)
    nodes = nodes_of(ALL.parse(text.format(*start))).copy()
    fit = fit_constants(nodes, sample_of(X, y, y.var()), bench_for(31, len(X)), 30, math.inf, scaled)
    assert fit.error == pytest.approx(np.mean(best.fun**2) / y.var(), 1e-4)
    np.testing.assert_allclose(nodes[nodes[:, 0] == 0, 2], best.x[:3], 1e-2)


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("x0 + 0*x1 + x0 + 1 + 2", "2*x0 + 3"),
        ("2*(3*x0/(x2*(x2*0.5)))*x1", "12*x0*x1/x2**2"),
        ("1 + -2*(0.5*x0 + 4*x1)", "1 - x0 - 8*x1"),
        ("(x0**1.5)**2.5 + sqrt(x1 + 1)**2", "x1 + x0**3.75 + 1"),
        ("3*(x0 + x1 + x2)", "3*(x0 + x1 + x2)"),
        ("exp(x0)*exp(2*x0)/exp(x1)**2", "exp(3*x0 - 2*x1)"),
        (f"sin({math.pi / 2} - 3*x0)", "cos(3*x0)"),
        ("sqrt(4*x0)**1.0 - x1/x1", "2*sqrt(x0) - 1"),
    ],
)
def test_simplified(text, wanted):
    assert str(ALL.restore(padded(ALL, simplified(nodes_of(ALL.parse(text)), ALL.operators)))) == wanted


@pytest.mark.parametrize("operators", [OPERATORS, "+ - * /", "+ - * sin ** exp", "+ - * / cos square sqrt log abs"])
def test_simplifying_keeps_the_value_and_the_space(operators):
    space, rng, shortened = eb.Expressions("x0 x1 x2", operators, max_nodes=15), np.random.default_rng(2), 0
    for _ in range(300):
        formula = space.sample(rng)
        shorter = space.restore(padded(space, simplified(nodes_of(formula), space.operators)))
        before, shortened = formula(*X[:9].T), shortened + (len(shorter) < len(formula))
        with np.errstate(all="ignore"):
            firm = np.isclose(before, formula(*X[:9].T * (1 + 1e-13)), 1e-9, 0) & np.isfinite(before)
        np.testing.assert_allclose(shorter(*X[:9].T)[firm], before[firm], 1e-6, 1e-9, err_msg=f"{formula}; {shorter}")
    assert shortened > 60


def test_a_law_is_found_and_written_plainly():
    frame = pd.DataFrame(X, columns=["m (kg)", "M", "r"])
    problem = eb.regression(frame, 6.674 * X[:, 0] * X[:, 1] / X[:, 2] ** 2)
    result = eb.solve(problem, seed=1)
    assert (str(result.best_x), result.stop_reason) == ("6.674*m_kg*M/r**2", "converged")
    assert eb.get_algorithm(result.algorithm).sees_inside(problem)
    sizes = [len(each) for each in result.finalists[1:]]
    assert len(set(sizes)) > 2


def test_noise_is_not_fitted_and_a_run_repeats():
    y = 2 * X[:, 0] + np.random.default_rng(5).normal(0, 0.5, len(X))
    one, other = (eb.solve(eb.regression(X, y), budget=10_001, seed=2) for _ in range(2))
    assert (one.evaluations, one.history, one.best_x) == (10_001, other.history, other.best_x)
    assert len(one.best_x) <= 7 < max(map(len, one.finalists))
    assert np.mean((one.best_x(*X.T) - 2 * X[:, 0]) ** 2) < 0.01


def test_held_out_rows_are_never_seen():
    y = np.sin(X[:, 0]) + X[:, 1] ** 1.3
    problem, spoilt = eb.regression(X, y, holdout=0.3), y.copy()
    spoilt[problem.held_out] += 5
    one, other = (eb.solve(eb.regression(X, each, holdout=0.3), budget=2_000, seed=1) for each in (y, spoilt))
    assert one.best_x == other.best_x
    assert other.details["held_out_rmse"] == pytest.approx(5, 0.01)
    design, rows = np.column_stack([X, np.ones(len(X))]), problem.training
    misses = (design @ np.linalg.lstsq(design[rows], y[rows])[0] - y)[problem.held_out]
    assert one.details["linear_held_out_rmse"] == pytest.approx(np.sqrt(np.mean(misses**2)))


def test_a_known_formula_is_fitted():
    problem = eb.regression(X, np.sin(7.3 * X[:, 0] * X[:, 1] + X[:, 2]))
    result = eb.solve(problem, start=["sin(7.29*x0*x1 + x2)"], budget=5, seed=1)
    assert str(result.best_x) == "sin(x2 + 7.3*x0*x1)"


@pytest.mark.parametrize(
    ("text", "has_pole"),
    [
        ("1/(x0 - 1.7)", True),
        ("x1/(x0 - 1.7)**2", True),
        ("1/((x0 - 1)**2 + (x1 - 2)**2)", True),
        ("log((x0 - x1)**2)", True),
        ("sqrt(x0 + x1 - 1.1)", True),
        ("x1/(x0 - 0.4)", False),
        ("1/exp(-9*x0)", False),
        ("1/((x0 - 1)**2 + 0.01)", False),
        ("sin(x0 - 1)/(x0 - 1)", False),
    ],
)
def test_a_pole_is_warned_of(text, has_pole):
    assert ("warning" in eb.regression(X, X[:, 0]).details(text)) == has_pole


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        ([], {}, "needs either a table"),
        ([X, X[1:, 0]], {}, r"shapes are \(301, 3\) and \(300,\)"),
        ([[[1.0], [math.nan]], [1, 2]], {}, "x0 is nan in row 1"),
        ([[["a"], ["b"]], [1, 2]], {}, "numbers only"),
        ([X, X[:, 0]], {"operators": [np.hypot]}, "stock operators only"),
        ([X, X[:, 0]], {"target": "y"}, "need path"),
        ([np.ones((2, 1_001)), [1, 2]], {}, "past the limit"),
    ],
)
def test_bad_input_is_refused(arguments, options, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.regression(*arguments, **options)


@pytest.fixture
def trips(tmp_path):
    lines = [
        f"{at};{x:.3f};{('car', 'Bus', 'on foot')[at % 3]};{z:.3f};{3 * round(x, 3) ** 2 + 5 * (at % 3 == 1):.6f}"
        for at, (x, _, z) in enumerate(X[:90], 1)
    ]
    text = "\n".join(["id;Distance (km);mode;rain;cost €", *lines, "91;;car;1;2"]).replace(".", ",")
    (tmp_path / "trips.csv").write_text(text, "utf-8")
    return tmp_path / "trips.csv"


def test_from_a_table_to_predictions(trips, tmp_path, cli):
    out = tmp_path / "out"
    solved = cli(
        "solve", f"regression:path={trips},target=cost €", "--budget", 20_000, "--seed", 1, "--out", out, "--json"
    )
    details = json.loads(solved.stdout)["details"]
    assert details["formula"] == "3*Distance_km**2 + 5*mode_Bus"
    assert details["held_out_rmse"] < 1e-9 < 1 < details["linear_held_out_rmse"]
    assert (details["training_rows"], details["held_out_rows"]) == (72, 18)
    assert {"fit.png", "sizes.png", "formulas.csv", "formula.py", "held_out.csv"} < {
        each.name for each in out.iterdir()
    }
    (new := tmp_path / "new.csv").write_text("mode,Distance (km)\nbus,2\ncar,10\ntram,1\ncar,\n")
    assert json.loads(cli("predict", out, new, "--json").stdout)["predictions"] == [17, 300, None, None]


def test_a_model_of_version_1_is_read(tmp_path):
    stored = {"format": "evobridge regression", "version": 1, "target": "y", "formula": "1/t + 2"}
    stored["inputs"] = [{"name": "t", "column": "t (s)", "category": None, "categories": [], "range": [0, 4]}]
    (tmp_path / "rows.csv").write_text("t (s)\n4\n0\n")
    (tmp_path / "model.json").write_text(json.dumps(stored))
    assert load_model(tmp_path).predict(tmp_path / "rows.csv") == [2.25, None]
    for change, cause in (
        ({"version": 2}, "of version 2"),
        ({"formula": "1/u"}, "damaged"),
        ({"inputs": 3}, "damaged"),
    ):
        (tmp_path / "model.json").write_text(json.dumps(stored | change))
        with pytest.raises(eb.InputError, match=cause):
            load_model(tmp_path)


@pytest.mark.slow
def test_the_contract_and_other_algorithms(trips):
    problem = eb.get_problem("regression", path=trips, target="cost €")
    assert eb.check_problem(problem)
    assert eb.solve(problem, "deap.ga", budget=2_000, seed=1).best_value < 1


@pytest.mark.slow
def test_scikit_learns_checks():
    from sklearn.utils.estimator_checks import check_estimator

    check_estimator(eb.FormulaRegressor(budget=300))


def test_the_regressor_names_its_inputs():
    frame = pd.DataFrame(X, columns=["a", "b", "c"])
    fitted = eb.FormulaRegressor(budget=3_000, random_state=0).fit(frame, frame.a * frame.c + 1)
    assert (str(fitted.formula_), fitted.score(frame, frame.a * frame.c + 1)) == ("a*c + 1", 1.0)
