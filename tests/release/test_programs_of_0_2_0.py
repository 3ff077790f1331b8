"""What a user of 0.2.0 could write on `Evaluator`, `Algorithm` and `Space`. It all passes under that release."""

from dataclasses import dataclass

import numpy as np
import pytest

import evobridge as eb
from evobridge.evaluator import Stop


def total(**options):
    return eb.Problem(eb.Integers(2, 0, 9), lambda x: float(x.sum()), compile=False, **options)


def test_an_evaluator_serves_a_loop_of_ones_own():
    evaluator = eb.Evaluator(total(maximize=True), budget=5)
    assert (evaluator.evaluate([1, 2]), evaluator([0, 1])) == (3, 1)
    assert evaluator.evaluate_many([[4, 4], [2, 2]]).tolist() == [8, 4]
    assert (evaluator.evaluations, evaluator.remaining, evaluator.progress) == (4, 1, 0.8)
    assert (evaluator.budget, evaluator.seconds, evaluator.stop_reason) == (5, None, None)
    assert (evaluator.best_x.tolist(), evaluator.best_value, evaluator.best_loss) == ([4, 4], 8, -8)
    assert evaluator.elapsed > 0
    with pytest.raises(Stop):
        evaluator.evaluate_many([[5, 5], [9, 9]])
    result = evaluator.result("mine", 7, "finished")
    assert (result.algorithm, result.seed, result.stop_reason) == ("mine", 7, "budget")
    assert (result.best_value, result.evaluations) == (10, 5)


def test_an_evaluator_ends_at_the_optimum_or_the_time():
    for evaluator, reason in [
        (eb.Evaluator(total(optimum=0), 9), "optimum"),
        (eb.Evaluator(total(), None, 1e-9), "time"),
    ]:
        with pytest.raises(Stop):
            evaluator.evaluate([0, 0])
        assert evaluator.stop_reason == reason


def test_score_gives_losses_and_violations_apart():
    problem = eb.Problem(
        eb.Integers(2, 0, 9), lambda x: (x[0], x[1] - 5), maximize=True, constraints=["cap"], compile=False
    )
    evaluator = eb.Evaluator(problem, budget=10)
    values, losses, violations = evaluator.score(problem.space.check_many([[1, 2], [9, 8]]))
    assert (values.tolist(), losses.tolist(), violations.tolist()) == ([[1, -3], [9, 3]], [[-1], [-9]], [0, 3])
    feasible, infeasible = evaluator.evaluate_many([[1, 2], [9, 8]])
    assert infeasible < feasible == evaluator.best_value == 1


def test_record_takes_over_a_loops_work():
    evaluator = eb.Evaluator(total(), budget=100)
    evaluator.record(40, np.array([1, 1]), [3, 30], [7.0, 2.0])
    assert (evaluator.remaining, evaluator.best_value) == (60, 2)
    assert evaluator.result("mine", 0, "finished").history == [(3, 7), (30, 2)]


@dataclass(frozen=True)
class Climber(eb.Algorithm):
    children: int = 4
    steps: int = 1_000

    def unfit(self, problem):
        return "it only minimises" if problem.maximize else None

    def prepare(self, problem):
        PREPARED.append(problem)

    def is_sequential(self, problem):
        return self.children == 1

    def run(self, evaluator, rng):
        problem, space = evaluator.problem, evaluator.problem.space
        known = evaluator.starts.take(1)
        x = space.restore(known[0]) if len(known) else space.sample(rng)
        for _ in range(self.steps):
            brood = [space.mutate(x, rng) for _ in range(self.children)]
            x = brood[(problem.sign * evaluator.evaluate_many(brood)).argmin()]
        evaluator.finalists.append(space.check(x))
        return "tired"


PREPARED = []


def test_an_algorithm_of_ones_own():
    problem = total()
    result = eb.solve(problem, Climber(steps=3), budget=100, seed=1, start=[[0, 0]])
    assert (result.algorithm, result.stop_reason, result.best_value) == ("Climber", "tired", 0)
    assert PREPARED[-1] is problem
    assert eb.solve(problem, Climber().named("mine"), budget=30, seed=1).evaluations == 30
    with pytest.raises(eb.IncompatibleError, match="it only minimises"):
        eb.solve(total(maximize=True), Climber())


class Words(eb.Space):
    """Three letters of "abcd", held as text."""

    size, dtype, kind = 3, np.int64, "words"

    def sample(self, rng):
        return self.restore(rng.integers(4, size=3))

    def check(self, x):
        return np.array(["abcd".index(letter) for letter in x] if isinstance(x, str) else x, np.int64)

    def restore(self, flat):
        return "".join("abcd"[at] for at in flat)

    def mutate(self, x, rng):
        flat = self.check(x)
        flat[rng.integers(3)] = rng.integers(4)
        return self.restore(flat)

    def cross(self, a, b, rng):
        a, b = self.check(a), self.check(b)
        return self.restore([a[0], *b[1:]]), self.restore([b[0], *a[1:]])

    def from_keys(self, keys):
        return np.minimum(keys * 4, 3).astype(np.int64)


@pytest.mark.parametrize(
    "algorithm",
    [
        None,
        "random",
        "ga",
        Climber(),
        *(pytest.param(name, marks=pytest.mark.slow) for name in ("deap.ga", "pymoo.ga", "nevergrad.TwoPointsDE")),
    ],
    ids=str,
)
def test_a_space_of_ones_own(algorithm):
    problem = eb.Problem(Words(), lambda x: sum(map(str.__ne__, x, "cab")), optimum=0, compile=False)
    result = eb.solve(problem, algorithm, budget=1_000, seed=1)
    assert (result.best_x, result.stop_reason) == ("cab", "optimum")


@pytest.mark.parametrize(
    "space",
    [
        Words(),
        eb.Bits(4),
        eb.Reals(3, -1, 1),
        eb.Permutation(5),
        eb.Variables(heat=eb.Real(0, 4), mode=eb.Choice(["wet", "dry"])),
    ],
    ids=lambda space: type(space).__name__,
)
def test_a_spaces_methods_agree(space, rng):
    a, b = space.sample(rng), space.sample(rng)
    rows = space.check_many([a, space.mutate(a, rng), *space.cross(a, b, rng)])
    assert (rows.shape, rows.dtype) == ((4, space.size), space.dtype)
    assert space.sample_rows(4, rng).shape == rows.shape
    np.testing.assert_array_equal(space.check(space.restore(rows[0])), rows[0])
    np.testing.assert_array_equal(space.check(space.to_json(a)), rows[0])
    keys = rng.random((2, space.key_count))
    np.testing.assert_array_equal(space.rows_from_keys(keys)[1], space.check(space.from_keys(keys[1])))
    if (own := space.to_keys(rows)) is not None:
        np.testing.assert_allclose(space.rows_from_keys(own), rows)
