import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain import levels as plain

import evobridge as eb
from evobridge.problems.levels import Levels, levels


@given(st.integers(2, 3), st.integers(1, 4), st.integers(0, 2), st.integers(0, 99))
def test_values_and_extremes_agree_with_enumeration(blocks, motif, extra, seed):
    problem = levels(motif + extra, blocks, motif, seed)
    every = plain.all_levels(motif + extra, blocks)
    values = [plain.value(level, problem.weights) for level in every]
    assert problem.evaluate_many(every) == pytest.approx(values)
    assert (problem.maximum, problem.minimum) == pytest.approx((max(values), min(values)))


def test_the_defaults_are_the_papers():
    problem = eb.get_problem("levels")
    assert (repr(problem.space), problem.weights.shape) == ("Categories(50, 7)", (7, 7, 7))
    assert -1 <= problem.weights.min() < -0.95 < 0.95 < problem.weights.max() <= 1
    assert problem.fingerprint() == pickle.loads(pickle.dumps(problem)).fingerprint() != levels(seed=1).fingerprint()


@pytest.mark.parametrize("name", ["levels", "levels:length=4,blocks=30,motif=1,maximize=false"])
def test_it_keeps_the_contract(name):
    assert "Incremental moves agree with the full fitness" in eb.check_problem(name)


@pytest.mark.parametrize("algorithm", ["deap.ga", "pymoo.ga", "nevergrad.DiscreteOnePlusOne", "anneal", "level_ea"])
def test_every_framework_improves_on_chance(algorithm):
    problem = levels(length=20)
    result = eb.solve(problem, algorithm, budget=400, seed=1)
    assert result.evaluations == 400
    assert 0.35 * problem.maximum < result.best_value == problem.evaluate(result.best_x)


@pytest.mark.parametrize("maximize", [True, False])
def test_the_default_algorithm_is_exact(maximize):
    problem = levels(maximize=maximize)
    result = eb.solve(problem)
    assert (result.best_value, result.evaluations) == (problem.maximum if maximize else problem.minimum, 1)


@pytest.mark.parametrize("budget", [7, 50, 51, 30_000])
def test_the_ea_spends_its_budget_and_repeats(budget):
    first, second = (eb.solve("levels:maximize=false", "level_ea", budget=budget, seed=3) for _ in range(2))
    assert (first.evaluations, first.history) == (budget, second.history)
    assert first.best_value == first.problem.evaluate(first.best_x)


def test_the_ea_stops_for_time_and_for_enough():
    assert eb.solve("levels:length=500", "level_ea", seconds=0.02, seed=1).stop_reason == "time"
    problem = Levels(levels().weights, enough=0.5)
    result = eb.solve(problem, "level_ea", budget=5_000, seed=1)
    assert result.history[-2].value < 0.5 * problem.maximum <= result.best_value
    assert result.evaluations == result.history[-1].evaluation


def test_without_variation_the_ea_finds_nothing_new():
    assert eb.solve("levels", "level_ea:crossover=0,mutation=0", budget=2_000, seed=1).history[-1].evaluation <= 50


def test_a_level_is_scored_by_its_blocks_names(tmp_path):
    problem, path = levels(length=4), tmp_path / "level.txt"
    for text in ("A, C, G, B\n", "ACGB", "0 2 6 1", "[0, 2, 6, 1]"):
        path.write_text(text)
        assert problem.score(path).value == plain.value([0, 2, 6, 1], problem.weights)
    for text, message in (("A C X B", "unknown block 'X'"), ("A C B", "length=3"), ("A B\nC D", "2 lines")):
        path.write_text(text)
        with pytest.raises(eb.InputError, match=message):
            problem.score(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("length=2", "length must be"),
        ("blocks=1", "blocks must be"),
        ("blocks=200", "8,000,000 motifs"),
        ("blocks=100,length=101", "limit of 100,000,000"),
        ("taste=x.json,seed=1", "cannot go with taste"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(eb.InputError, match=message):
        eb.get_problem(f"levels:{options}")


def test_bad_weights_and_other_problems_are_refused():
    for weights in (np.zeros((2, 3)), np.full((2, 2), np.nan)):
        with pytest.raises(eb.InputError, match="weights must be"):
            Levels(weights)
    with pytest.raises(eb.IncompatibleError):
        eb.solve("maxone", "level_ea")
