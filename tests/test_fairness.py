"""The promises that make a comparison fair, for every algorithm on every space."""

import math
import random
import threading
import time
import traceback
import warnings

import numpy as np
import pytest
from plain.fronts import front_of

import evobridge as eb

SPACES = {
    "bits": eb.Bits(24),
    "integers": eb.Integers(8, -3, 9),
    "categories": eb.Categories(10, 5),
    "permutation": eb.Permutation(9),
    "reals": eb.Reals(4, -2.0, [1, 2, 3, 4]),
    "trees": eb.Trees({"add": 2, "negate": 1, "list": (1, 3), "x": 0, "y": 0}, max_nodes=15),
    "expressions": eb.Expressions(["x", "y"], ["+", "*", "sin"], max_nodes=11),
    "tour": eb.Tour(9),
    "subset": eb.Subset(20, 5),
    "variables": eb.Variables(
        rate=eb.Real(1e-3, 9, log=True),
        n=eb.Integer(1, 9),
        pick=eb.Choice([None, "b"]),
        route=eb.Tour(4),
        few=eb.Subset(5, 2),
    ),
    "shares": eb.Shares(5, high=0.5),
    "shape": eb.Categories((3, 4), 3),
    "items": eb.Permutation([0, 0, 0, 1, 1, 2, 2, 2]),
    "list": eb.List(eb.Real(0.1, 9, step=0.1), 1, 5),
    "conditional": eb.Variables(
        kind=eb.Choice(["flat", "bent"]),
        wing=eb.Variables(bend=eb.Real(1, 5), ribs=eb.Integer(2, 20, step=2), when={"kind": "bent"}),
        rates=eb.Reals(2, 1e-3, 1, log=True),
    ),
}
ANY_SPACE = [
    *("random", "hillclimber", "anneal", "de", "ga", "ppa1", "ppa2"),
    *("deap.ga", "deap.mu_plus_lambda", "deap.mu_comma_lambda"),
    *("pymoo.ga", "pymoo.brkga:n_elites=10,n_offsprings=35,n_mutants=5"),
    *("nevergrad.DiscreteOnePlusOne", "nevergrad.TwoPointsDE", "nevergrad.NGOpt"),
    *("scipy.differential_evolution:popsize=3", "optuna.nsga2:population=20"),
]
REALS_ONLY = [
    *("deap.cma", "deap.cma:restarts=bipop", "pymoo.cmaes:bipop=true", "optuna.cmaes"),
    *(f"scipy.{name}" for name in ("dual_annealing", "direct", "slsqp", "cobyqa", "nelder_mead", "lbfgsb")),
    *(
        f"pymoo.{name}"
        for name in ("de", "pso", "es", "sres", "isres", "cmaes", "g3pcx", "nelder_mead", "pattern_search")
    ),
]
THREADED_OR_FRAGILE = [
    f"nevergrad.{name}" for name in ("Cobyla", "Powell", "NelderMead", "CmaFmin2", "MetaModel", "CMA")
] + ["optuna.tpe", "scipy.differential_evolution:updating=immediate"]
STAGES = ["bayes@30 > async_ea", "async_cmaes", "descent", "sweep > cmaes"]
ALGORITHMS = ANY_SPACE + REALS_ONLY + THREADED_OR_FRAGILE + STAGES + ["auto"]
PAIRS = [(name, space) for name in (*ANY_SPACE, "auto", "async_ea") for space in SPACES] + [
    (name, "reals") for name in REALS_ONLY + THREADED_OR_FRAGILE + STAGES
]
BUDGET = 233


def counting(space, maximize=False, spoil=lambda call, value: value, **options):
    """A problem, and the list of all values that it has given."""
    given = []

    def fitness(x):
        flat = space.check(x)
        given.append(spoil(len(given), float(np.sum((flat - 0.3) ** 2 * np.sqrt(np.arange(1, len(flat) + 1))))))
        return given[-1]

    return eb.Problem(space, fitness, maximize=maximize, compile=False, **options), given


def global_states():
    legacy = np.random.get_state()  # noqa: NPY002
    return random.getstate(), legacy[1].tolist(), legacy[2:]


@pytest.mark.parametrize(("algorithm", "space"), PAIRS)
def test_budget_trace_and_isolation(algorithm, space, capsys):
    maximize = space in ("bits", "permutation")
    problem, given = counting(SPACES[space], maximize)
    states, threads = global_states(), set(threading.enumerate())

    result = eb.solve(problem, algorithm, budget=BUDGET, seed=0)

    assert (len(given), result.evaluations, result.stop_reason) == (BUDGET, BUDGET, "budget")
    running = (np.maximum if maximize else np.minimum).accumulate(given)
    assert result.history == [
        (at + 1, running[at]) for at in range(BUDGET) if at == 0 or running[at] != running[at - 1]
    ]
    assert global_states() == states
    assert set(threading.enumerate()) <= threads
    assert capsys.readouterr().out == ""

    first = list(given)
    given.clear()
    random.random(), np.random.random()  # noqa: NPY002
    eb.solve(problem, algorithm, budget=BUDGET, seed=0)
    assert given == first
    assert result.best_value == running[-1] == problem.evaluate(result.best_x)


def asked_and_told(problem, algorithm, budget, most, rng):
    """The result, and the values in the order of the trials. The caller tells in any order, and draws numbers."""
    states, threads, filters, told = global_states(), set(threading.enumerate()), warnings.filters[:], {}
    with eb.Optimizer(problem, algorithm, budget=budget, seed=1) as lab:
        while not lab.done:
            trials = lab.ask(int(rng.integers(most)) + 1)
            assert (global_states(), warnings.filters) == (states, filters)
            random.seed(), np.random.seed()  # noqa: NPY002
            states = global_states()
            for at in rng.permutation(len(trials)):
                told[trials[at].id] = problem.kernel(trials[at].x)
                lab.tell(trials[at], told[trials[at].id])
    assert set(threading.enumerate()) <= threads
    return lab.result(), [told[number] for number in sorted(told)]


@pytest.mark.parametrize("algorithm", [*ALGORITHMS[:-1], "bayes"])
def test_ask_and_tell_gives_the_run_of_solve(algorithm, rng):
    problem, given = counting(SPACES["reals"])
    waits = eb.get_algorithm(algorithm).waits_for_values
    budget, most = (130, 40) if waits else (40, 1)  # if it does not wait, more at once is another run
    solved, first = eb.solve(problem, algorithm, budget=budget, seed=1), list(given)
    result, told = asked_and_told(problem, algorithm, budget, most, rng)
    assert (told, result.history, result.stop_reason) == (first, solved.history, "budget")


@pytest.mark.parametrize("algorithm", [name for name in ANY_SPACE + REALS_ONLY if name != "scipy.direct"])
def test_another_seed_gives_another_run(algorithm):
    problem, _ = counting(SPACES["reals"])
    one, other = (eb.solve(problem, algorithm, budget=60, seed=seed) for seed in (1, 2**40))
    assert one.history != other.history


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("every", "maximize"), [(3, True), (1, False)])
@pytest.mark.slow
def test_nan_counts_as_worst(algorithm, every, maximize):
    problem, given = counting(SPACES["reals"], maximize, lambda call, value: value if call % every else math.nan)
    result = eb.solve(problem, algorithm, budget=BUDGET, seed=1)
    assert len(given) == BUDGET
    assert result.best_value == (np.nanmax(given) if every > 1 else math.inf)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_failing_fitness_surfaces_and_leaves_nothing_behind(algorithm):
    def fail_late(call, value):
        return value / (30 - call)

    problem, _ = counting(SPACES["reals"], spoil=fail_late)
    states, threads = global_states(), set(threading.enumerate())
    with pytest.raises(ZeroDivisionError) as caught:
        eb.solve(problem, algorithm, budget=BUDGET, seed=1)
    assert traceback.extract_tb(caught.tb)[-1].name == "fail_late"
    assert global_states() == states
    assert set(threading.enumerate()) <= threads


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_no_call_after_the_optimum(algorithm):
    problem, given = counting(SPACES["reals"], spoil=lambda call, value: -1.0 if call == 16 else value, optimum=-1)
    result = eb.solve(problem, algorithm, budget=BUDGET, seed=1)
    assert (len(given), result.evaluations, result.stop_reason) == (17, 17, "optimum")


@pytest.mark.parametrize("algorithm", ANY_SPACE)
@pytest.mark.parametrize(
    "space",
    [eb.Bits(1), eb.Bits(3), eb.Permutation(1), eb.Permutation(2), eb.Integers(1, 4, 4), eb.Trees({"x": 0}, 1)],
    ids=repr,
)
@pytest.mark.slow
def test_a_space_smaller_than_the_budget(algorithm, space):
    problem, given = counting(space)
    algorithm += ":population=4" * (algorithm == "pymoo.ga")
    try:
        result = eb.solve(problem, algorithm, budget=30, seed=1)
    except eb.IncompatibleError:
        assert algorithm.startswith("nevergrad")
    else:
        assert (len(given), result.stop_reason) == (30, "budget")


@pytest.mark.parametrize(
    "algorithm", ["deap.cma", "pymoo.cmaes", "pymoo.nelder_mead", "pymoo.pattern_search", "nevergrad.Powell"]
)
def test_an_algorithm_that_converges_is_restarted(algorithm):
    problem, given = counting(eb.Reals(2, -1, 1))
    result = eb.solve(problem, algorithm, budget=2_000, seed=1)
    assert (len(given), result.stop_reason) == (2_000, "budget")
    assert result.best_value < 1e-4


@pytest.mark.parametrize("algorithm", ["deap.ga", "pymoo.ga", "nevergrad.NGOpt", "ppa2", "anneal"])
def test_a_time_limit_cuts_into_a_batch(algorithm):
    problem, given = counting(SPACES["bits"], spoil=lambda call, value: time.sleep(0.02) or value)
    result = eb.solve(problem, algorithm, seconds=0.1, seed=1)
    assert result.stop_reason == "time"
    assert result.evaluations == len(given) < 10


@pytest.mark.parametrize("algorithm", REALS_ONLY)
def test_a_pairing_that_cannot_work_is_refused(algorithm):
    with pytest.raises(eb.IncompatibleError, match=r"works on reals.*Permutation\(9\)"):
        eb.solve(counting(SPACES["permutation"])[0], algorithm, budget=10)


@pytest.mark.slow
def test_jobs_do_not_change_a_study():
    algorithms = ["deap.ga", "pymoo.ga", "nevergrad.DiscreteOnePlusOne", "ppa2", "anneal", "deap.cma"]
    problems = ["trap:n=20,k=5", counting(SPACES["reals"])[0]]
    one, two = (eb.compare(problems, algorithms, budget=150, runs=2, seed=3, jobs=jobs) for jobs in (1, 2))
    assert len(one.runs) == 2 * (2 * len(algorithms) - 1)
    columns = ["problem", "algorithm", "run", "seed", "best_value", "evaluations", "stop_reason"]
    assert one.runs[columns].equals(two.runs[columns])
    assert one.traces[["evaluation", "value"]].equals(two.traces[["evaluation", "value"]])


SEVERAL = [
    *("nsga2", "random", "deap.nsga2:population=20", "deap.nsga3:population=20", "deap.spea2:population=20"),
    *(f"pymoo.{name}:population=20" for name in ("nsga2", "nsga3", "moead", "smsemoa", "rvea", "agemoea", "spea2")),
    *("pymoo.unsga3:population=20", "pymoo.ctaea:population=20", "optuna.nsga2:population=20"),
    *("nevergrad.TwoPointsDE", "nevergrad.OnePlusOne", "nsga3", "async_ea"),
]


@pytest.mark.parametrize("algorithm", [*SEVERAL, pytest.param("auto", marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("space", "constrained"),
    [("reals", 0), ("reals", 1), ("variables", 1), ("bits", 0), ("trees", 0), ("conditional", 1)],
)
def test_several_objectives(algorithm, space, constrained, capsys):
    def three_ways(call, value):
        values = [value, math.sin(value) + value / 9, float(int(value * 7) % 3 - 1)][: 2 + constrained]
        return values if call % 11 else [*values[:-1], math.nan]

    problem, given = counting(
        SPACES[space], spoil=three_ways, objectives={"a": "min", "b": "max"}, constraints=constrained
    )
    if constrained and "moead" in algorithm:
        with pytest.raises(eb.IncompatibleError, match="no constraints"):
            eb.solve(problem, algorithm)
        return
    states, result = global_states(), eb.solve(problem, algorithm, budget=133, seed=0)
    assert (len(given), result.evaluations, global_states(), capsys.readouterr().out) == (133, 133, states, "")
    feasible = [(a, -b) for a, b, *g in given if sum(g) <= 0 and not math.isnan(b)]
    assert [(a, -b) for a, b in result.front_values] == front_of(feasible)
    first = list(given)
    given.clear()
    eb.solve(problem, algorithm, budget=133, seed=0)
    assert np.array_equal(given, first, equal_nan=True)


@pytest.mark.parametrize("algorithm", [name for name in SEVERAL if "async_ea" not in name])
def test_ask_and_tell_gives_the_front_of_solve(algorithm, rng):
    problem, given = counting(SPACES["reals"], spoil=lambda call, value: (value, math.sin(value)), objectives=2)
    solved, first = eb.solve(problem, algorithm, budget=70, seed=1), list(given)
    result, told = asked_and_told(problem, algorithm, 70, 30, rng)
    assert (told, result.front_values.tolist()) == (first, solved.front_values.tolist())


@pytest.mark.parametrize("algorithm", [*ANY_SPACE[1:], *REALS_ONLY, "mlgd", "pge"])
@pytest.mark.slow
def test_constraints_lead_every_search_to_a_small_feasible_region(algorithm):
    given = []

    def fitness(x):
        given.append((math.nan if len(given) % 50 == 0 else x.sum(), np.abs(x - 5).sum() - 2.5))
        return given[-1]

    problem = eb.Problem(eb.Reals(3, -10, 10), fitness, constraints=1, compile=False)
    budget = 700 if algorithm.startswith("nevergrad") else 1_500
    result = eb.solve(problem, algorithm, budget=budget, seed=1)
    assert len(given) == budget
    assert result.best_value == min(value for value, excess in given if excess <= 0 and not math.isnan(value))
    # Random candidates have 16. ISRES has had only six generations.
    if algorithm in ("scipy.slsqp", "scipy.cobyqa"):  # these converge at once, and then start afresh
        assert result.best_value == pytest.approx(12.5)
    first, last = given[:300], given[-300:]
    for seed in (2, 3) if algorithm == "pymoo.sres" else ():  # one run's figure ranges from 6 to 9
        given.clear()
        eb.solve(problem, algorithm, budget=budget, seed=seed)
        last += given[-300:]
    if algorithm not in ("scipy.slsqp", "scipy.cobyqa"):
        assert np.median([excess for _, excess in last]) < (11 if algorithm == "pymoo.isres" else 9)
    given.clear()
    eb.solve(problem, algorithm, budget=budget, seed=1, callback=lambda result: result.evaluations > 300)
    assert np.array_equal(given[:300], first, equal_nan=True)


@pytest.mark.parametrize(
    ("algorithm", "objectives"),
    [("ppa2", 2), ("anneal", 2), ("pymoo.de", 2), ("deap.cma", 2), ("nsga2", 1), ("pymoo.rvea", 1)],
)
def test_the_number_of_objectives_must_fit(algorithm, objectives):
    with pytest.raises(eb.IncompatibleError, match="objective"):
        eb.solve(counting(SPACES["reals"], objectives=objectives)[0], algorithm, budget=10)


@pytest.mark.parametrize("algorithm", [*ANY_SPACE, *REALS_ONLY, "pge", *SEVERAL[:6]])
def test_a_tiny_box_and_a_fixed_variable(algorithm):
    several = algorithm in SEVERAL and algorithm != "random"
    for space in (eb.Reals(3, 1e-18, 2e-18), eb.Reals(3, [0, 7, 0], [1, 7, 1])):
        spoil = (lambda call, value: (value, -value)) if several else (lambda call, value: value)
        problem, given = counting(space, spoil=spoil, objectives=1 + several)
        assert eb.solve(problem, algorithm, budget=130, seed=1).evaluations == len(given) == 130


@pytest.mark.slow
def test_nevergrad_is_not_handicapped():
    huge = eb.Problem(eb.Reals(2, -1, 1), lambda x: 1e30 * (1 + (x**2).sum()))
    assert eb.solve(huge, "nevergrad.OnePlusOne", budget=300, seed=1).best_value < 1.000001e30
    assert eb.solve("rastrigin:n=2", "nevergrad.NelderMead", budget=4_000, seed=1).best_value < 5
    ones = eb.solve("maxone", "nevergrad.NGOpt", budget=10_000, seed=1, callback=lambda result: result.best_value > 90)
    assert ones.evaluations < 1_000


def test_ctrl_c_gets_out_of_pymoos_cmaes(monkeypatch):
    import cma

    def interrupt(*args, **keywords):
        raise KeyboardInterrupt

    monkeypatch.setattr(cma.CMAEvolutionStrategy, "tell", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        eb.solve("sphere", "pymoo.cmaes", budget=500, seed=1)
    assert caught.value.result.evaluations < 50
