"""The default, its stages, and chains."""

import math
import time

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import evobridge as eb
from evobridge.algorithms.general.bayes import process
from evobridge.algorithms.general.bayes.acquisition import log_improvement
from evobridge.algorithms.general.cmaes import Strategy
from evobridge.algorithms.general.de import DifferentialEvolution
from evobridge.algorithms.general.grain import grain
from evobridge.algorithms.general.quadratic import Quadratic
from evobridge.algorithms.general.response_surfaces import fitted_optima


def plain(space, function, **options):
    return eb.Problem(space, function, compile=False, **options)


def stages(result):
    return [name.partition(":")[0] for name, _ in result.stages]


def covariance(a, b, weights):
    """Of two points, whose last variable is a choice."""
    r = math.sqrt(5 * (weights[:2] @ (a - b)[:2] ** 2 + weights[2] * (a[2] != b[2])))
    u, v = 2 * a[:2] - 1, 2 * b[:2] - 1
    return (
        (1 + r + r**2 / 3) * math.exp(-r)
        + weights[3] * (1 + u @ v / 2 + u**2 @ v**2 / 2)
        + weights[4] * (u @ v / 2) ** 2
    )


def test_the_process_against_the_textbook(rng):
    points, values = np.column_stack([rng.random((13, 2)), rng.integers(0, 2, 13)]), rng.normal(size=(9, 1))
    inputs, settings = process.Inputs(points[:9], np.array([True, True, False])), process.Settings(3, noisy=True)
    model = process.Process(inputs, values, [process.unwarped], settings, refit=True)
    weights = np.exp(settings.logs * [-2, -2, -2, 1, 1, 1])
    whole = np.array([[covariance(a, b, weights) for b in points] for a in points])
    noisy, centred = whole + weights[5] * np.eye(13), values[:, 0] - values.mean()
    scale = centred @ np.linalg.solve(noisy[:9, :9], centred) / 9
    for known in (9, 10):
        mean, deviation = model.predict(points[10:])
        doubt = whole[10:, 10:] - whole[10:, :known] @ np.linalg.solve(noisy[:known, :known], whole[:known, 10:])
        assert mean[:, 0] == pytest.approx(values.mean() + whole[10:, :9] @ np.linalg.solve(noisy[:9, :9], centred))
        assert deviation[:, 0] == pytest.approx(np.sqrt(scale * doubt.diagonal()))
        model.believe(points[9])
    at = rng.normal(size=6) / 2
    slope = optimize.approx_fprime(at, lambda logs: settings.loss(logs, inputs, values)[0], 1e-7)
    assert settings.loss(at, inputs, values)[1] == pytest.approx(slope, abs=1e-4)


@pytest.mark.parametrize("z", [-20, -5.01, -4.99, 0, 3])
def test_the_expected_improvement(z):
    wanted = integrate.quad(lambda gain: gain * stats.norm.pdf(z - gain), 0, 12, epsabs=0)[0]
    assert log_improvement(np.array([z], float))[0] == pytest.approx(math.log(wanted), abs=1e-5)


def test_a_model_for_a_small_budget():
    space = eb.Variables(rate=eb.Real(1e-6, 1, log=True), depth=eb.Integer(1, 30), kind=eb.Choice(["a", "b", "c"]))

    def wild(p):
        if p.depth > 25:
            return math.nan, 0
        return 10 ** (2 * abs(math.log10(p.rate) + 3) + abs(p.depth - 12) / 3 + (p.kind != "b")), p.depth - 9

    result = eb.solve(plain(space, wild, constraints=1), budget=70, seed=1)
    assert (stages(result), result.best_x[1:]) == (["bayes"], (9, "b"))
    assert result.best_value < 11


def test_a_model_of_a_front_and_of_noise():
    front = plain(
        eb.Reals(3, 0, 1),
        lambda x: (x[0], 1 - x[0] ** 0.5 + 5 * np.abs(x[1:] - 0.6).sum()),
        objectives=2,
        reference=(1, 1),
    )
    ours, bred = (
        sum(eb.solve(front, each, budget=60, seed=seed).hypervolume for seed in (1, 2)) for each in (None, "nsga2")
    )
    assert ours > 1.5 * bred
    noisy = plain(eb.Reals(2, -1, 1), lambda x: (x - 0.4) @ (x - 0.4) + np.random.normal(0, 0.1), noisy=True)  # noqa: NPY002
    assert np.abs(eb.solve(noisy, budget=60, seed=1).best_x - 0.4).max() < 0.25


@pytest.mark.slow
def test_a_model_looks_past_the_first_piece_of_a_front():
    fronts = [eb.solve("zdt:function=3,n=4", "bayes", budget=90, seed=seed).front_values for seed in range(3)]
    assert min(np.ptp(each[:, 0]) for each in fronts) > 0.4  # the first piece ends at 0.08, and the third begins here


def test_a_model_learns_from_known_values(rng):
    points = rng.random((40, 4))
    known = {f"x[{at}]": column for at, column in enumerate(points.T)} | {"value": ((points - 0.3) ** 2).sum(axis=1)}
    assert (
        eb.solve(plain(eb.Reals(4, 0, 1), lambda x: ((x - 0.3) ** 2).sum()), budget=3, known=known, seed=1).best_value
        < 1e-4
    )


@pytest.mark.parametrize(("name", "optimum"), [("g6", -6961.813876), ("g7", 24.306209), ("g11", 0.75)])
def test_descent_uses_the_constraints(name, optimum):
    result = eb.solve(f"pymoo.{name}", budget=1_000, seed=1)
    assert (result.feasible, "descent" in stages(result)[:2]) == (True, True)
    assert result.best_value == pytest.approx(optimum, rel=1e-3)


def test_a_small_budget_meets_an_equality():
    result = eb.solve(plain(eb.Reals(4, 0, 3), lambda x: (x.sum(), x.prod() - 1), equalities=1), budget=90, seed=1)
    assert (result.feasible, result.best_value) == (True, pytest.approx(4, abs=0.01))


def test_a_model_picks_the_valley_for_the_descents():
    ripples = plain(eb.Reals(8, -9, 12), lambda x: (x**2 / 10 + 1 - np.cos(3 * x)).sum() * (1 + x @ x / 50))
    ours, descent = (
        np.median([eb.solve(ripples, each, budget=250, seed=seed).best_value for seed in range(3)])
        for each in (None, "descent")
    )
    assert ours < descent / 3


def test_a_model_has_a_small_budget_on_many_variables_too():
    assert eb.solve(plain(eb.Bits(50), lambda x: x @ np.arange(1, 51)), budget=100, seed=1).best_value == 0


@pytest.mark.parametrize(
    "space", [eb.Integers(8, -500, 500), eb.Variables(whole=eb.Integers(4, -500, 500), real=eb.Reals(4, -500, 500))]
)
def test_a_slanted_valley_on_a_grid(space, rng):
    matrix = np.logspace(0, 1.5, 8)[:, None] * np.linalg.qr(rng.normal(size=(8, 8)))[0]
    result = eb.solve(plain(space, lambda x: ((matrix @ (np.hstack(x) - 70)) ** 2).sum()), budget=500, seed=1)
    assert np.hstack(result.best_x) == pytest.approx(np.full(8, 70), abs=0.01)


@pytest.mark.parametrize(("name", "optimum"), [("g5", 5126.497), ("g10", 7049.248)])
def test_a_campaign_follows_the_constraints(name, optimum):
    problem = eb.get_problem(f"pymoo.{name}")
    with eb.Optimizer(problem, "async_cmaes", budget=500, seed=1) as lab:
        while not lab.done:
            lab.tell_many((trial, problem(trial.x)) for trial in lab.ask(4))
        assert (lab.result().feasible, lab.result().best_value) == (True, pytest.approx(optimum, rel=1e-4))


@pytest.mark.parametrize(
    "blurred",
    [np.float32, lambda value: float(f"{100 + value:.7g}") - 100, lambda value: value + 1e-5 * math.sin(1e9 * value)],
    ids=["single precision", "printed", "a solver's jitter"],
)
def test_descent_finds_the_slope_of_values_with_few_digits(blurred, rng):
    matrix = rng.normal(size=(20, 8))
    problem = plain(eb.Reals(8, -5, 5), lambda x: float(blurred(((matrix @ (x - 1)) ** 2).sum())))
    assert eb.solve(problem, budget=400, seed=1).best_x == pytest.approx(np.ones(8), abs=0.01)


@pytest.mark.parametrize("noise", [0, 1e-9, 1e-5, 1e-3])
def test_the_grain_is_the_noise_over_the_slope(noise, rng):
    def score(points):
        return 2 * points + points**2 + rng.normal(0, noise, points.shape)

    found = [grain(score, np.zeros(1), score(np.zeros(1)), np.ones(1)) for _ in range(41)]
    assert np.median(found) == pytest.approx(noise / 2, rel=0.4, abs=0)


@pytest.mark.parametrize("is_part", [False, True])
def test_descent_finds_the_portfolio_that_slsqp_finds_on_the_shares_themselves(is_part, rng):
    covariance, mean = np.cov(rng.normal(size=(12, 30))), rng.uniform(0, 0.2, 12)
    low, high = np.append(0.05, np.zeros(11)), np.linspace(0.15, 0.3, 12)
    conditions = [{"type": "eq", "fun": lambda w: w.sum() - 1}, {"type": "ineq", "fun": lambda w: w @ mean - 0.11}]
    bounds = list(zip(low, high, strict=True))
    best = optimize.minimize(lambda w: w @ covariance @ w, high / 3, bounds=bounds, constraints=conditions, tol=1e-14)

    def risk(x):
        shares = x.mix if is_part else x
        return shares @ covariance @ shares + ((x.fee - 0.3) ** 2 if is_part else 0), 0.11 - shares @ mean

    space = eb.Shares(12, low, high)
    space = eb.Variables(fee=eb.Real(0, 1), mix=space) if is_part else space
    result = eb.solve(plain(space, risk, constraints=1), budget=1_000, seed=1)
    assert result.best_value == pytest.approx(best.fun, rel=1e-6)
    assert ((result.best_x.mix if is_part else result.best_x) == 0).tolist() == (best.x < 1e-9).tolist()


def test_descent_takes_hundreds_of_free_variables():
    assert eb.solve(plain(eb.Reals(400, -5, 5), lambda x: ((x - 1) ** 2).sum()), budget=3_000, seed=1).best_value < 1e-6


def test_the_default_comes_close_to_a_noisy_constraint(rng):
    def fenced(x):
        return np.array([((x - 0.7) ** 2).sum(), np.linalg.norm(x) - 1])

    problem = plain(eb.Reals(10, -2, 2), lambda x: fenced(x) + rng.normal(0, 0.1, 2), constraints=1, noisy=True)
    found = np.array([fenced(eb.solve(problem, budget=2_500, seed=seed).best_x) for seed in range(3)])
    assert found[:, 0].mean() - (0.7 * np.sqrt(10) - 1) ** 2 < 0.23
    assert found[:, 1].max() < 0.01


def test_a_search_that_settles_past_a_noisy_constraint_still_gets_an_answer_just_inside(rng):
    class Settling(eb.Algorithm):
        def run(self, evaluator, rng):
            evaluator.score(rng.uniform(0, 0.2, (20, 1)))
            while True:
                evaluator.score(rng.uniform(0.51, 0.52, (5_000, 1)))

    def many(rows):
        return np.column_stack([-rows[:, 0], rows[:, 0] - 0.5 + rng.normal(0, 0.01, len(rows))])

    problem = plain(eb.Reals(1, 0, 1), lambda x: many(x[None])[0], batch=many, constraints=1, noisy=True)
    assert 0.47 < eb.solve(problem, Settling(), budget=200_000, seed=1).best_x[0] < 0.5


@pytest.mark.parametrize("ruled_out", [np.nan, 1e308])
def test_a_response_surface_finds_a_corner_from_just_inside(ruled_out, rng):
    def corner(x):
        return (ruled_out if x[0] < 0.1 else -x.sum()), x[0] - 0.6 + rng.normal(0, 0.01), x[1] - 0.3

    evaluator = eb.Evaluator(plain(eb.Reals(2, 0, 1), corner, constraints=2, noisy=True), 500)
    with evaluator.stage():
        evaluator.score(rng.random((400, 2)))
    first = fitted_optima(evaluator)[0]
    assert first == pytest.approx([0.6, 0.3], abs=0.012)
    assert (first < [0.6, 0.3]).all()


def test_the_default_averages_noise_out(rng):
    problem = plain(eb.Reals(12, -2, 2), lambda x: ((x - 0.7) ** 2).sum() + rng.normal(), noisy=True)
    ours, de = (
        np.mean([((eb.solve(problem, each, budget=3_000, seed=seed).best_x - 0.7) ** 2).sum() for seed in range(4)])
        for each in (None, "de")
    )
    assert ours < de / 2


@pytest.mark.parametrize("is_told", [False, True])
def test_a_small_budget_does_not_end_on_the_luckiest_draw(is_told, rng):
    places = np.linspace(0, 1, 61)
    values = 10 * (places - 0.2) ** 2 + rng.normal(0, 0.5, 61)
    values[45] = values.min() - 0.5  # it is truly 3
    problem = plain(eb.Reals(1, 0, 1), lambda x: 10 * (x[0] - 0.2) ** 2 + rng.normal(0, 0.5), noisy=True)
    options = {"budget": 15, "seed": 1, "known": {"x[0]": places, "value": values}}
    if is_told:
        with eb.Optimizer(problem, **options) as lab:
            while not lab.done:
                lab.tell_many((trial, problem(trial.x)) for trial in lab.ask(4))
    assert (lab.result() if is_told else eb.solve(problem, **options)).best_x == pytest.approx([0.2], abs=0.15)


def test_a_model_bears_a_noisy_space_of_one_candidate(rng):
    problem = plain(eb.Reals(1, 2, 2), lambda x: rng.normal(), noisy=True)
    assert eb.solve(problem, budget=20, seed=1).evaluations == 20


def test_cmaes_learns_a_rotated_ellipsoid_as_the_cma_package_does(rng):
    import cma

    axes = np.linalg.qr(rng.normal(size=(6, 6)))[0] * np.logspace(0, 2, 6)

    def ellipsoid(x):
        return float((((x - 0.4) @ axes) ** 2).sum())

    options = {"ftarget": 1e-9, "verbose": -9, "seed": 1, "verb_log": 0}
    theirs = cma.CMAEvolutionStrategy(np.full(6, 0.6), 0.2, options).optimize(ellipsoid).result.evaluations
    ours = eb.solve(plain(eb.Reals(6, 0, 1), ellipsoid, optimum=0, tolerance=1e-9), "cmaes", seed=1)
    assert (ours.stop_reason, ours.evaluations < 1.5 * theirs) == ("optimum", True)


def test_a_quadratic_model_recovers_a_quadratic(rng):
    matrix, centre, points = rng.normal(size=(6, 4)), rng.normal(size=4), rng.normal(size=(40, 4))
    values = np.column_stack([3 - (((points - centre) @ matrix.T) ** 2).sum(axis=1), points.sum(axis=1)])
    model = Quadratic(points[:25], values[:25])
    assert (model(points[25:]), model.lowest(-1)) == (pytest.approx(values[25:]), pytest.approx(centre))
    assert model.lowest(1) is None


@pytest.mark.parametrize(
    ("reach", "high", "wanted"), [(9, 9, [0.6, 0.8, 0.2]), (0.5, 9, [0.5, 0.5, 0]), (9, 0.28, [0.28, 0.96, 0.68])]
)
def test_a_quadratic_models_best_feasible_place(reach, high, wanted, rng):
    def fitness(x):
        return 3 * x[0] + 4 * x[1], x[0] ** 2 + x[1] ** 2 - 1, x[2] + x[0] - x[1]

    problem, points = (
        plain(eb.Reals(3, -1, 1), fitness, maximize=True, constraints=1, equalities=1),
        rng.random((20, 3)),
    )
    model = Quadratic(points, np.array([fitness(x) for x in points]))
    found = model.lowest_feasible(problem.criteria, reach, np.eye(3)[:1], np.array([-9.0]), np.array([high]))
    assert found == pytest.approx(wanted, abs=1e-4)


def test_adopting_its_own_sample_changes_nothing_in_cmaes(rng):
    own, adopting = Strategy(np.zeros(30), 0.3, 12), Strategy(np.zeros(30), 0.3, 12)
    for _ in range(5):
        while np.linalg.norm(own.frame().whitened(points := own.sample(rng)), axis=1).max() > 7:  # it would be drawn in
            pass
        adopting.adopt(points)
        for each in (own, adopting):
            each.update(np.argsort(points[:, 0]))
    assert (adopting.covariance, adopting.sigma) == (pytest.approx(own.covariance), pytest.approx(own.sigma))


@pytest.mark.parametrize("reopens", [False, True])
def test_a_search_that_never_waits_still_descends_a_narrow_valley_to_a_bound(reopens, rng, tmp_path):
    matrix = np.logspace(0, 2, 4)[:, None] * np.linalg.qr(rng.normal(size=(4, 4)))[0]
    problem, options = eb.Problem(eb.Reals(5, -1, 2)), {"budget": 400, "seed": 1, "journal": tmp_path / "lab"}
    lab = eb.Optimizer(problem, "async_cmaes", **options)
    while not lab.done:
        lab.tell_many((each, ((matrix @ each.x[:4]) ** 2).sum() + each.x[4]) for each in lab.ask(8))
        if reopens:
            lab.close()
            lab = eb.Optimizer(problem, "async_cmaes", **options)
    with lab:
        assert lab.result().best_value == pytest.approx(-1, abs=1e-3)


def test_a_sweep_solves_what_is_separable_and_leaves_the_rest():
    assert eb.solve("rastrigin:n=5", "sweep", budget=2_000, seed=1).best_value < 1e-3
    assert eb.solve(plain(eb.Reals(5, 1, 9), np.prod), "sweep", budget=2_000, seed=1).evaluations == 4


@pytest.mark.parametrize("budget", [150, 300, 5_000])
def test_no_candidate_is_paid_for_twice(budget):
    calls, space = [], eb.Variables(a=eb.Integer(1, 12), b=eb.Choice(range(6)), c=eb.Choice(range(6)))
    result = eb.solve(plain(space, lambda p: calls.append(p) or abs(p.a - 5) + p.b * p.c), budget=budget, seed=1)
    assert len(set(calls)) == len(calls) == result.evaluations == min(budget, 432)
    assert (result.stop_reason, result.best_value) == ("exhausted" if budget > 432 else "budget", 0)


def test_a_front_under_an_equality():
    problem = plain(eb.Reals(3, 0, 1), lambda x: (x[0], x[1] + x[2], x @ x - 0.8), objectives=2, equalities=1)
    front = eb.solve(problem, budget=3_000, seed=1).front_values
    assert len(front) > 15
    assert np.ptp(front, axis=0).min() > 0.85
    assert np.median(np.linalg.norm(front, axis=1)) == pytest.approx(0.8**0.5, abs=1e-3)


@pytest.mark.slow
def test_many_objectives():
    ours, crowded = (eb.solve("dtlz:objectives=6", each, budget=10_000, seed=1) for each in (None, "nsga2"))
    assert (stages(ours), ours.igd_plus < crowded.igd_plus / 3) == (["nsga3"], True)


@pytest.mark.slow
def test_many_objectives_keep_every_piece_of_a_broken_front():
    """DTLZ7's has a piece for each way to put its first variables below or above the gap round one half."""
    front = eb.solve(eb.get_problem("pymoo.dtlz7", n_obj=5, n_var=14), budget=10_000, seed=1).front_values
    assert len(np.unique(front[:, :4] > 0.5, axis=0)) == 16


def test_a_declared_constraint_is_no_worse_than_a_folded_one(rng):
    def knapsack(x, weights, values, penalty):
        excess = max(0.0, (x * weights).sum() - weights.sum() / 3)
        return (x * values).sum() - penalty * excess, excess

    weights = rng.integers(5, 60, 100)
    data, medians = (weights, weights + rng.integers(0, 20, 100)), []
    for penalty, kind in ((0.0, "constraints"), (2.0, "outputs")):
        problem = eb.Problem(eb.Bits(100), knapsack, maximize=True, data=(*data, penalty), **{kind: 1})
        medians.append(np.median([eb.solve(problem, budget=50_000, seed=seed).best_value for seed in range(5)]))
    assert medians[0] >= 0.997 * medians[1]


@pytest.mark.parametrize("budget", [20, 200])
def test_the_fitness_keeps_numpys_warnings(budget):
    seen = set()
    eb.solve(plain(eb.Reals(2, 0, 1), lambda x: seen.add(np.geterr()["divide"]) or x.sum()), budget=budget, seed=1)
    assert seen == {np.geterr()["divide"]}


def test_a_time_limit_sizes_the_default():
    slow = plain(eb.Reals(2, 0, 1), lambda x: time.sleep(0.03) or x.sum())
    assert stages(eb.solve(slow, seconds=1, seed=1))[:2] == ["random", "bayes"]
    assert "bayes" not in stages(eb.solve("rastrigin", seconds=0.3, seed=1))


def test_the_defaults_revision_follows_its_stages(monkeypatch):
    before = eb.get_algorithm("auto").revision
    monkeypatch.setattr(DifferentialEvolution, "revision", 2)
    assert eb.get_algorithm("auto").revision == before + 1


def test_a_chain():
    calls = []
    problem = plain(eb.Reals(8, -1, 1), lambda x: calls.append(x) or np.abs(x).sum())
    result = eb.solve(problem, "random@30 > deap.ga:population=10@20% > hillclimber > de", budget=500, seed=1)
    assert result.stages == [("random", 30), ("deap.ga:population=10", 100), ("hillclimber", 185), ("de", 185)]
    best = min(calls[:130], key=lambda x: np.abs(x).sum())
    assert (calls[130] == best).sum() >= 4  # a mutation of the best so far
    listed = [("random", 30), ("deap.ga:population=10", 0.2), "hillclimber", DifferentialEvolution()]
    assert eb.solve(problem, listed, budget=500, seed=1).history == result.history
    assert eb.solve(problem, "sweep@10% > descent:fruitless=0@50% > random", budget=10**4).evaluations == 10**4


def test_a_late_stage_with_a_count_gets_it(tmp_path):
    problem = plain(eb.Reals(8, -1, 1), lambda x: np.abs(x).sum())
    assert eb.solve(problem, "de > hillclimber@60", budget=500, seed=1).stages == [("de", 440), ("hillclimber", 60)]
    assert eb.solve(problem, "de > hillclimber@60", seconds=2, seed=1).stages[1] == ("hillclimber", 60)
    for _ in range(6):  # each opening begins the chain anew
        with eb.Optimizer(problem, "async_ea@2 > bayes@5 > random", budget=30, journal=tmp_path / "lab") as lab:
            lab.tell_many((trial, trial.x.sum()) for trial in lab.ask(2))
    with eb.Optimizer(problem, "async_ea@2 > bayes@5 > random", journal=tmp_path / "lab") as lab:
        lab.tell_many((trial, trial.x.sum()) for trial in lab.ask(30))
        assert lab.result().stages == [("earlier", 2 + 5), ("random", 23)]


@pytest.mark.parametrize(
    ("chain", "cause"),
    [("de@70% > ga@70%", "add up"), ("de@1.5 > ga", "count or a share"), ("de > nsga2", "stage nsga2")],
)
def test_a_bad_chain(chain, cause):
    with pytest.raises(eb.InputError, match=cause):
        eb.solve("sphere", chain, budget=9)
