import math

import numpy as np
import pytest
from plain.timetable import plain_scorer

import evobridge as eb
from evobridge.randomness import new_stream


@pytest.mark.parametrize("options", ["seed=1", "regroup=true,five_day_bonus=true", "regroup=true,days=4,times=5"])
@pytest.mark.parametrize("temperature", [0.0, 2.0])
@pytest.mark.slow
def test_every_change_is_the_change_in_the_full_score(options, temperature, rng):
    problem = eb.get_problem(f"timetable:{options}")
    moves, stream = problem.moves(), new_stream(rng)
    x = problem.space.sample(rng)
    state, value, made = moves.start(x.copy()), problem.evaluate(x), 0
    moves.adapt(state, temperature)
    for _ in range(1_500):
        change, weighed = moves.propose(state, stream)
        moves.write(state, x)
        assert problem.evaluate(x) == pytest.approx(value, abs=1e-6)
        if not math.isnan(change) and weighed > -3:
            moves.accept(state)
            value, made = value + change, made + 1
        else:
            moves.reject(state)
    assert made > 100


def test_any_wishes_give_a_valid_timetable_that_plain_python_scores_the_same(rng, tmp_path):
    problem = eb.get_problem("timetable:regroup=true")
    for x in (problem.space.sample(rng), np.zeros(problem.space.size), problem.space.high):
        schedule = problem.schedule(x)
        plain = plain_scorer(problem.school, problem.week, schedule.sessions)(schedule.slots.tolist())
        assert problem.evaluate(x) == pytest.approx(plain) == problem.score(problem.save(x, tmp_path)[0]).value


@pytest.mark.slow
def test_regrouping_beats_fixed_groups_which_beat_plain_swaps():
    def best(problem, algorithm, budget):
        return eb.solve(problem, algorithm, budget=budget, seed=1).best_value

    swaps = best("timetable", "hillclimber:moves=space", 20_000)
    assert best("timetable:regroup=true", "anneal", 300_000) > best("timetable", "anneal", 300_000) > swaps
