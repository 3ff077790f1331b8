import dataclasses

import numpy as np
import pytest

import evobridge as eb
from evobridge.kernels.compiling import kernel
from evobridge.randomness import below, new_stream, unit


@kernel
def weighed(x, weights):
    return (x * weights).sum()


@kernel(_nrt=False)
def propose_flip(state, stream):
    x, weights, pending = state
    pending[0] = below(stream, len(x))
    change = (1 - 2 * x[pending[0]]) * weights[pending[0]]
    return change, change


@kernel(_nrt=False)
def propose_boastful_flip(state, stream):
    change, _ = propose_flip(state, stream)
    return 2 * change, change


@kernel(_nrt=False)
def accept_flip(state):
    state[0][state[2][0]] ^= 1


@kernel(_nrt=False)
def reject_flip(state):
    pass


@kernel(_nrt=False)
def write_bits(state, out):
    for i in range(len(out)):
        out[i] = state[0][i]


class Weighed(eb.Problem):
    boastful = False

    def __init__(self, **options):
        super().__init__(eb.Bits(60), weighed, data=np.random.default_rng(1).normal(size=60), **options)

    def moves(self):
        honest = eb.Moves(
            lambda x: (x, self.data[0], np.zeros(1, int)), propose_flip, accept_flip, reject_flip, write_bits
        )
        return dataclasses.replace(honest, propose=propose_boastful_flip) if self.boastful else honest


@pytest.mark.parametrize("algorithm", ["hillclimber", "anneal", "anneal:hot=3,cold=0.001"])
@pytest.mark.parametrize("maximize", [True, False])
def test_the_compiled_walk_keeps_the_evaluators_promises(algorithm, maximize):
    problem = Weighed(maximize=maximize)
    first, second = (eb.solve(problem, algorithm, budget=100_003, seed=1) for _ in range(2))
    assert (first.evaluations, first.stop_reason, first.history) == (100_003, "budget", second.history)
    assert first.best_value == problem.evaluate(first.best_x) == problem.evaluate((problem.data[0] > 0) == maximize)
    assert np.all(np.diff([(at, -problem.sign * value) for at, value in first.history], axis=0) > 0)
    assert eb.get_algorithm(algorithm).sees_inside(problem)


def test_the_best_is_kept_when_a_hot_walk_leaves_it():
    problem = Weighed()
    result = eb.solve(problem, "anneal:hot=50,cold=50", budget=5_000, seed=1)
    assert result.best_value == problem.evaluate(result.best_x) < -6


def test_a_long_run_is_split_into_several_coolings():
    problem, heard = Weighed(), []
    moves = dataclasses.replace(problem.moves(), adapt=lambda state, heat: heard.append(heat), longest_cooling=900_000)
    problem.moves = lambda: moves
    eb.solve(problem, "anneal:hot=4,cold=0.1", budget=3_000_000, seed=1)
    assert np.sum(np.diff(heard) > 0) == 2
    assert heard[-1] < 0.12


def test_the_walk_stops_at_the_optimum_or_the_time():
    best = Weighed().data[0].clip(max=0).sum()
    result = eb.solve(Weighed(optimum=best), "hillclimber", budget=10**6, seed=1)
    assert (result.stop_reason, result.evaluations) == ("optimum", result.history[-1].evaluation)
    assert eb.solve(Weighed(), "anneal", seconds=0.05).stop_reason == "time"


def test_wrong_moves_fail_the_check_and_cannot_inflate_a_result():
    problem = Weighed()
    problem.boastful = True
    with pytest.raises(AssertionError, match="add up wrongly"):
        eb.check_problem(problem)
    result = eb.solve(problem, "hillclimber", budget=200, seed=1)
    assert result.best_value == problem.evaluate(result.best_x)


def test_any_problem_can_be_walked_by_its_spaces_mutation():
    values = {
        name: [eb.solve("trap:n=30,k=3", name, budget=6_000, seed=s).best_value for s in range(5)]
        for name in ("anneal:moves=space", "hillclimber:moves=space")
    }
    assert min(map(np.mean, values.values())) > 24


def test_the_stream_is_splitmix64(rng):
    assert unit(np.array([1234567], np.uint64)) == (6457827717110365317 >> 11) / 2**53  # the reference's first output
    stream = new_stream(rng)
    assert np.bincount([below(stream, 3) for _ in range(6_000)]) == pytest.approx([2_000] * 3, rel=0.07)
