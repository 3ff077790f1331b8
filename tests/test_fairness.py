"""The promises that make a comparison fair, for every algorithm on every space."""

import math
import random
import threading
import time
import traceback

import numpy as np
import pytest

import evobridge as eb

SPACES = {
    "bits": eb.Bits(24),
    "integers": eb.Integers(8, -3, 9),
    "categories": eb.Categories(10, 5),
    "permutation": eb.Permutation(9),
    "reals": eb.Reals(4, -2.0, [1, 2, 3, 4]),
    "trees": eb.Trees({"add": 2, "negate": 1, "list": (1, 3), "x": 0, "y": 0}, max_nodes=15),
}
ANY_SPACE = [
    *("random", "hillclimber", "anneal", "ppa1", "ppa2"),
    *("deap.ga", "deap.mu_plus_lambda", "deap.mu_comma_lambda"),
    *("pymoo.ga", "pymoo.brkga:n_elites=10,n_offsprings=35,n_mutants=5"),
    *("nevergrad.DiscreteOnePlusOne", "nevergrad.TwoPointsDE", "nevergrad.NGOpt"),
]
REALS_ONLY = [
    "deap.cma",
    *(
        f"pymoo.{name}"
        for name in ("de", "pso", "es", "sres", "isres", "cmaes", "g3pcx", "nelder_mead", "pattern_search")
    ),
]
THREADED_OR_FRAGILE = [
    f"nevergrad.{name}" for name in ("Cobyla", "Powell", "NelderMead", "CmaFmin2", "MetaModel", "CMA")
]
ALGORITHMS = ANY_SPACE + REALS_ONLY + THREADED_OR_FRAGILE
PAIRS = [(name, space) for name in ANY_SPACE for space in SPACES] + [
    (name, "reals") for name in REALS_ONLY + THREADED_OR_FRAGILE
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


@pytest.mark.parametrize("algorithm", ANY_SPACE + REALS_ONLY)
def test_another_seed_gives_another_run(algorithm):
    problem, _ = counting(SPACES["reals"])
    one, other = (eb.solve(problem, algorithm, budget=60, seed=seed) for seed in (1, 2**40))
    assert one.history != other.history


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize(("every", "maximize"), [(3, True), (1, False)])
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


def test_jobs_do_not_change_a_study():
    algorithms = ["deap.ga", "pymoo.ga", "nevergrad.DiscreteOnePlusOne", "ppa2", "anneal", "deap.cma"]
    problems = ["trap:n=20,k=5", counting(SPACES["reals"])[0]]
    one, two = (eb.compare(problems, algorithms, budget=150, runs=2, seed=3, jobs=jobs) for jobs in (1, 2))
    assert len(one.runs) == 2 * (2 * len(algorithms) - 1)
    columns = ["problem", "algorithm", "run", "seed", "best_value", "evaluations", "stop_reason"]
    assert one.runs[columns].equals(two.runs[columns])
    assert one.traces[["evaluation", "value"]].equals(two.traces[["evaluation", "value"]])
