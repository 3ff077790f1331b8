"""Each rival gets what its own library would give it, and several runs can be open at once."""

import importlib.util
import threading
import warnings

import moocore
import nevergrad as ng
import numpy as np
import pytest
from deap import algorithms, cma
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import evobridge as eb
from evobridge.adapters import to_deap, to_pymoo
from evobridge.adapters.families import FAMILIES
from evobridge.adapters.pymoo.faults import most_contributing
from evobridge.files.extras import install_command

SCIPY = [f"scipy.{name}" for name in FAMILIES["scipy"].algorithms]


def median(problem, algorithm, budget, seeds=5):
    return np.median([eb.solve(problem, algorithm, budget=budget, seed=seed).best_value for seed in range(seeds)])


def plain(space, fitness, **options):
    return eb.Problem(space, fitness, compile=False, **options)


@pytest.mark.slow
def test_nevergrads_nelder_mead_beats_random_search():
    assert median("rastrigin:n=2", "nevergrad.NelderMead", 900) < median("rastrigin:n=2", "random", 900)


def test_deaps_cma_is_left_to_learn_an_ill_conditioned_function():
    pytest.importorskip("ioh")
    assert {eb.solve("bbob:function=14", "deap.cma", seed=seed).stop_reason for seed in range(3)} == {"optimum"}


@pytest.mark.parametrize("restarts", ["same", "ipop", "bipop"])
def test_the_populations_of_restarts(restarts, monkeypatch):
    found, stock = [], cma.Strategy
    monkeypatch.setattr(cma, "Strategy", lambda *args, lambda_: found.append(lambda_) or stock(*args, lambda_=lambda_))
    eb.solve(plain(eb.Reals(4, 0, 1), lambda x: 0.0), f"deap.cma:restarts={restarts}", budget=5_000, seed=1)
    assert sorted(set(found) & {8, 16, 32, 64}) == ([8] if restarts == "same" else [8, 16, 32, 64])
    assert (found != sorted(found)) == (restarts == "bipop")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["NgIohTuned", "CMAstd"])
def test_nevergrad_needs_no_other_package_for_one_variable_or_after_it(name):
    for problem in ("rastrigin:n=1", "rastrigin:n=2"):
        assert eb.solve(problem, f"nevergrad.{name}", budget=200, seed=1).stop_reason in ("budget", "optimum")


def test_a_wizard_that_lacks_a_package_at_this_budget_is_skipped(monkeypatch):
    class Wizard(ng.optimizers.NGOptBase):
        def _select_optimizer_cls(self):
            return ng.optimizers.OnePlusOne if self.budget < 50 else importlib.import_module("no_such_package")

    monkeypatch.setitem(ng.optimizers.registry, "Wizard", Wizard)
    assert eb.solve("sphere", "nevergrad.Wizard", budget=9).evaluations == 9
    with pytest.raises(eb.IncompatibleError, match=r"at this budget it needs a package.*no_such_package"):
        eb.solve("sphere", "nevergrad.Wizard", budget=99)
    assert eb.compare("sphere", ["nevergrad.Wizard", "random"], budget=99, runs=1).runs.algorithm.tolist() == ["random"]


def test_estimated_contributions_keep_nearly_the_volume_that_exact_ones_do(rng):
    points = rng.random((40, 5))
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    exact, reference = points, np.full(5, 11.0)
    while len(exact) > 15:
        exact = np.delete(exact, moocore.hv_contributions(exact, ref=reference).argmin(), axis=0)
    kept = points[most_contributing(points, 15, 11.0, rng)]
    whole, *parts = (moocore.hypervolume(each, ref=reference) for each in (points, exact, kept, points[:15]))
    by_exact, by_estimate, by_chance = whole - np.array(parts)
    assert len(kept) == 15
    assert by_estimate < 1.5 * by_exact < by_chance / 10


@pytest.mark.slow
def test_smsemoa_gets_through_generations_in_many_objectives():
    assert eb.solve("dtlz:objectives=8", "pymoo.smsemoa", budget=400, seed=1).evaluations == 400


@pytest.mark.parametrize("algorithm", SCIPY)
def test_scipy_finds_the_floor_of_a_bowl_of_named_numbers(algorithm):
    space = eb.Variables(a=eb.Real(-4, 9), rate=eb.Real(1e-4, 1, log=True), fixed=eb.Real(2, 2))
    problem = plain(
        space,
        lambda p: -1e3 - (p.a - p.fixed) ** 2 - np.log(p.rate / 0.05) ** 2,
        maximize=True,
        optimum=-1e3,
        tolerance=1e-2 if "direct" in algorithm else 1e-7,
    )
    assert eb.solve(problem, algorithm, budget=3_000, seed=1).stop_reason == "optimum"


@pytest.mark.parametrize("algorithm", ["scipy.slsqp", "scipy.cobyqa", "scipy.differential_evolution"])
def test_scipy_gets_the_constraints_and_pays_once_for_a_point(algorithm):
    seen = []

    def fitness(x):
        seen.append(x.tobytes())
        return x[0] + x[1] + x[2], x[0] ** 2 + x[1] ** 2 - 2, x[2] - x[0] / 2

    optimum, is_local = -np.hypot(1.5, 1) * 2**0.5, "evolution" not in algorithm
    problem = plain(
        eb.Reals(3, -3, 3), fitness, constraints=1, equalities=1, optimum=optimum, tolerance=1e-6 if is_local else 0.1
    )
    result = eb.solve(problem, algorithm, budget=300 if is_local else 9_000, seed=1)
    assert (result.stop_reason, result.feasible, len(set(seen))) == ("optimum", True, result.evaluations)


@pytest.mark.parametrize("algorithm", SCIPY)
def test_a_value_error_comes_out_of_scipy_as_it_is(algorithm):
    with pytest.raises(ValueError, match="invalid literal"):
        eb.solve(plain(eb.Reals(2, 0, 1), lambda x: int("x")), algorithm, budget=9)


@pytest.mark.parametrize("algorithm", [*(each for each in SCIPY if "direct" not in each), "optuna.tpe", "optuna.nsga2"])
def test_a_known_candidate_is_used_and_paid_for_once(algorithm, caplog):
    seen = []
    problem = plain(eb.Reals(2, 1, 9), lambda x: seen.append(x.copy()) or x @ x)
    eb.solve(problem, algorithm, budget=12, seed=1, start=[3.0, 4.0])
    assert np.isclose(seen, [3, 4], 1e-13, 0).all(axis=1).sum() == 1
    assert "did not use" not in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tpe", "gp"])
def test_optuna_learns_mixed_variables_under_a_constraint(name, capfd):
    pytest.importorskip("torch" if name == "gp" else "optuna")
    space = eb.Variables(x=eb.Real(-5, 5), n=eb.Integer(1, 9), kind=eb.Choice(["a", None, "c"]))
    problem = plain(space, lambda p: (p.x**2 + (p.n - 3) ** 2 + 9 * (p.kind is not None), 1 - p.x), constraints=1)
    first, second = (eb.solve(problem, f"optuna.{name}", budget=20 if name == "gp" else 90, seed=1) for _ in range(2))
    assert (first.feasible, first.best_x.kind, first.history) == (True, None, second.history)
    assert first.best_value < 3
    assert capfd.readouterr() == ("", "")


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    reason = eb.get_algorithm("optuna.gp").unfit(eb.get_problem("maxone"))
    assert reason == f"it needs optuna and torch: {install_command('optuna')} torch"


@pytest.mark.parametrize("algorithm", ["scipy.cobyqa", "scipy.direct", "pymoo.pattern_search", "nevergrad.NelderMead"])
def test_a_run_that_begins_and_ends_while_another_waits_changes_neither(algorithm):
    """The first run waits in its fitness until the second is under way, and ends while that waits in turn."""
    gates, values = [threading.Event(), threading.Event()], {}

    def run(which, wait):
        seen = values[which, wait] = []

        def fitness(x):
            seen.append(float(x @ x))
            if wait and len(seen) == 5:
                gates[which].set()
                assert (gates[1].wait(20) if which == 0 else threads[0].join(20)) is not False
            return seen[-1]

        eb.solve(plain(eb.Reals(2, -1, 2 + which), fitness), algorithm, budget=30, seed=which)

    for which in (0, 1):
        run(which, False)
    filters, threads = list(warnings.filters), [threading.Thread(target=run, args=(each, True)) for each in (0, 1)]
    for thread, gate in zip(threads, gates, strict=True):
        thread.start()
        assert gate.wait(20)
    threads[1].join()
    assert [values[which, True] for which in (0, 1)] == [values[which, False] for which in (0, 1)]
    assert warnings.filters == filters


def tunable():
    names = [f"{family.name}.{which}" for family in FAMILIES.values() for which in family.algorithms]
    names += [*FAMILIES["pymoo"].listed(), *(f"nevergrad.{each}" for each in ("TwoPointsDE", "PSO", "CMAstd"))]
    return [name for name in names if name not in ("scipy.slsqp", "optuna.gp")]


@pytest.mark.slow
@pytest.mark.parametrize("name", tunable())
def test_the_corners_of_the_ranges_run_and_differ(name):
    stock = eb.get_algorithm(name)
    problem = eb.get_problem("zdt:n=3" if stock.runs_on == "several objectives" else "rastrigin:n=3")
    ranges, found = stock.ranges(problem), []
    for end in (0.0, 1.0):
        point = ranges.restore(ranges.from_keys(np.full(ranges.key_count, end)))
        result = eb.solve(
            problem, eb.get_algorithm(name, **point._asdict()), budget=60 if "tpe" in name else 320, seed=1
        )
        found.append(result.front_values.tolist() if problem.criteria.several else result.history)
    assert found[0] != found[1]


@pytest.mark.parametrize("option", ["crossover=0.2", "mutation=0.3", "tournament=5"])
def test_an_option_of_pymoos_ga_changes_that_run_alone(option):
    def history(name):
        return eb.solve("maxone", name, budget=300, seed=1).history

    before = history("pymoo.ga:population=20")
    assert history(f"pymoo.ga:population=20,{option}") != before == history("pymoo.ga:population=20")


def test_populations_take_back_their_mended_candidates():
    problem, last = plain(eb.Reals(3, 0, 9), lambda x: x @ [1, 2, 3], repair=np.sort), []

    def loop(toolbox):
        last[:] = algorithms.eaSimple(toolbox.population(n=8), toolbox, 0.9, 0.9, 2, verbose=False)[0]

    found = minimize(to_pymoo(problem), GA(pop_size=8), ("n_gen", 3), seed=1)
    assert found.pop.get("F")[:, 0] == pytest.approx(found.pop.get("X") @ [1, 2, 3])
    for run in (lambda: loop(to_deap(problem)), lambda: eb.solve(problem, loop, budget=60, seed=1)):
        last.clear()
        run()
        assert [each.fitness.values[0] for each in last] == pytest.approx(np.array(last) @ [1, 2, 3])
        assert (np.diff(last) >= 0).all()


@pytest.mark.parametrize("algorithm", ["scipy.slsqp", "scipy.differential_evolution", "optuna.nsga2"])
def test_outputs_are_no_constraints(algorithm):
    def history(**outputs):
        problem = plain(
            eb.Reals(2, 0, 1), lambda x: (x[0], 0.5 - x[0], 7.0)[: 2 + len(outputs)], constraints=1, **outputs
        )
        return eb.solve(problem, algorithm, budget=120, seed=1).history

    assert history(outputs=["mass"]) == history()


@pytest.mark.parametrize("algorithm", [*SCIPY, "optuna.cmaes", "nevergrad.NelderMead"])
def test_ask_and_tell_gives_the_run_that_solve_does(algorithm):
    problem = plain(eb.Reals(2, -1, 3), lambda x: x @ x)
    with eb.Optimizer(eb.Problem(problem.space), algorithm, budget=40, seed=1) as lab:
        while not lab.done:
            for trial in lab.ask(1):
                lab.tell(trial, trial.x @ trial.x)
        assert lab.result().history == eb.solve(problem, algorithm, budget=40, seed=1).history
