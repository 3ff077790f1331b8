import math
import traceback
from fractions import Fraction

import numba
import numpy as np
import pytest

import evobridge as eb
from evobridge.problems.catalog import PROBLEMS

WEIGHTS = np.array([1.0, 2.0, 3.0])

SCRIPT = """
import numpy as np
import evobridge as eb
WEIGHTS = np.loadtxt("weights.txt")

@eb.problem(eb.Bits(3), maximize=True)
def weighed(x):
    return (x * WEIGHTS).sum()

if __name__ == "__main__":
    print("value", weighed.evaluate([1, 1, 0]), weighed.compiled)
"""


def test_data_reaches_the_compiled_fitness():
    @eb.problem(eb.Bits(3), data=([1, 2, 4], 10), maximize=True)
    def weighed(x, weights, bonus):
        return (x * weights).sum() + bonus

    assert weighed.evaluate_many([[1, 0, 1], [True, True, False]]).tolist() == [15, 13]
    assert weighed.compiled


def test_what_numba_cannot_compile_runs_with_one_notice(caplog):
    @eb.problem(eb.Bits(300))
    def exact(x):
        return Fraction(int(sum(x)), 2)

    assert exact.evaluate([1] * 300) == 150
    assert eb.solve(exact, "ppa2", budget=50).evaluations == 50
    (message,) = caplog.messages
    assert "plain Python" in message
    assert "Fraction" in message


def test_an_error_in_compiled_code_has_the_users_traceback():
    @eb.problem(eb.Bits(3))
    def reads_too_far(x):
        return x[3]

    with pytest.raises(IndexError) as caught:
        eb.solve(reads_too_far, "random", budget=5)
    assert reads_too_far.compiled
    assert traceback.extract_tb(caught.tb)[-1].line == "return x[3]"


def test_a_division_by_zero_in_a_users_own_njit_has_it_too():
    @eb.problem(eb.Reals(1, 0, 1))
    @numba.njit
    def inverse(x):
        return 1 / x[0]

    with pytest.raises(ZeroDivisionError) as caught:
        inverse.evaluate([0])
    assert traceback.extract_tb(caught.tb)[-1].line == "return 1 / x[0]"


@pytest.mark.parametrize("returned", [None, "7", (1, 2)])
def test_a_fitness_must_return_one_number(returned):
    with pytest.raises(eb.InputError, match="one number"):
        eb.Problem(eb.Bits(2), lambda x: returned).evaluate([0, 1])


def test_a_changed_global_is_noticed_by_the_next_run(monkeypatch):
    problem = eb.Problem(eb.Bits(3), lambda x: (x * WEIGHTS).sum(), maximize=True)
    before = problem.fingerprint()
    assert eb.solve(problem, "random", budget=99, seed=1).best_value == 6
    monkeypatch.setitem(globals(), "WEIGHTS", WEIGHTS * 10)
    assert eb.solve(problem, "random", budget=99, seed=1).best_value == 60
    assert problem.fingerprint() != before


def test_a_second_run_compiles_nothing_unless_the_data_changed(python, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    outputs = []
    for weights in ("1 2 4", "1 2 4", "5 2 4"):
        (tmp_path / "weights.txt").write_text(weights)
        outputs.append(
            python("script.py", env={"NUMBA_DEBUG_CACHE": "1", "NUMBA_CACHE_DIR": str(tmp_path / "cache")}).stdout
        )
    assert [each.splitlines()[-1] for each in outputs] == ["value 3.0 True", "value 3.0 True", "value 7.0 True"]
    assert ["data saved" in each for each in outputs] == [True, False, True]


def test_a_problem_with_no_source_file_runs_in_several_jobs(python, tmp_path):
    (tmp_path / "weights.txt").write_text("1 2 4")
    cell = SCRIPT + "print(eb.compare([weighed], ['random'], budget=99, runs=3, jobs=2).runs.best_value.tolist())"
    assert python("-", stdin=cell).stdout.splitlines() == ["value 3.0 True", "[7.0, 7.0, 7.0]"]


def test_a_noisy_compiled_fitness_repeats_with_its_seed():
    noisy = eb.Problem(eb.Bits(3), lambda x: np.random.random())  # noqa: NPY002
    assert eb.solve(noisy, "random", budget=50, seed=1).history == eb.solve(noisy, "random", budget=50, seed=1).history


def test_benchmarks_agree_with_their_definitions(rng):
    bits = rng.random((50, 20)) < 0.7
    ones = bits.reshape(50, 5, 4).sum(axis=2)
    assert np.array_equal(eb.get_problem("maxone:n=20").evaluate_many(bits), bits.sum(axis=1))
    assert np.array_equal(
        eb.get_problem("trap:n=20,k=4").evaluate_many(bits), np.where(ones == 4, 4, 3 - ones).sum(axis=1)
    )
    sphere, rastrigin = eb.get_problem("sphere:n=3"), eb.get_problem("rastrigin:n=3")
    (centre,) = sphere.data
    assert sphere.evaluate(centre) == rastrigin.evaluate(centre) == 0 < sphere.evaluate([0, 0, 0])
    assert sphere.evaluate(centre + 0.5) == pytest.approx(0.75)
    assert rastrigin.evaluate(centre + 0.5) == pytest.approx(3 * 20.25)


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_every_shipped_problem_keeps_the_contract_and_runs_in_every_framework(name):
    table = {"X": np.arange(1.0, 9), "y": np.arange(1.0, 9) ** 2} if name == "regression" else {}  # it has no sample
    problem = eb.get_problem(name, **table)
    assert eb.check_problem(problem, samples=6)
    assert problem.compiled
    search = "nsga2" if problem.criteria.several else "ga"
    for algorithm in (f"deap.{search}:population=12", f"pymoo.{search}:population=12", "nevergrad.DiscreteOnePlusOne"):
        result = eb.solve(problem, algorithm, budget=25, seed=1)
        assert np.array_equal(result.front_values.ravel(), problem.evaluate_many(result.front_x).ravel())


def scribble(x):
    x[0] = 5
    return 0.0


@pytest.mark.parametrize(
    ("fitness", "options", "complaint"),
    [
        (lambda x: math.nan, {}, "gave NaN"),
        (lambda x: np.random.random(), {}, "scored twice"),  # noqa: NPY002
        (scribble, {}, "wrote to the candidate"),
        (lambda x: x.sum(), {"optimum": 8}, "is maximize= right"),
        (lambda x: x[99], {}, "IndexError"),
    ],
)
def test_check_problem_names_the_breach(fitness, options, complaint):
    with pytest.raises(AssertionError, match=complaint):
        eb.check_problem(eb.Problem(eb.Bits(8), fitness, compile=False, **options))


@pytest.mark.parametrize("algorithm", ["anneal", "de", "deap.ga"])
def test_a_run_gets_its_values_from_a_subclasss_own_evaluate_rows(algorithm):
    class Shifted(eb.Problem):
        def evaluate_rows(self, rows, goal=math.nan):
            return super().evaluate_rows(rows) + 100

    problem = Shifted(eb.Reals(2, 0, 1), np.sum, compile=False)
    result = eb.solve(problem, algorithm, budget=300, seed=1)
    assert result.best_value == 100 + result.best_x.sum()
