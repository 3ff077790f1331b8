"""The compiled searches, and the default."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plain import fronts as plain
from scipy import stats

import evobridge as eb
from evobridge.algorithms.general import de, nsga2
from evobridge.algorithms.toolbox import select_tournament
from evobridge.kernels.streams import cauchy, fill_units, new_stream, normal, unit

WEIGHTS = np.random.default_rng(1).random(12)


def uneven(x):
    return np.abs(x * WEIGHTS[: len(x)] - 0.4).sum(), 1.5 - x[0] - x[1]


@pytest.mark.parametrize("space", [eb.Permutation(12), eb.Reals(3, 0, 2)], ids=repr)
@pytest.mark.parametrize("algorithm", ["anneal", "hillclimber", "hillclimber:ties=false"])
def test_the_compiled_walk_is_the_plain_one(space, algorithm):
    compiled, python = (eb.Problem(space, uneven, constraints=1, compile=each) for each in (True, False))
    one, other = (eb.solve(problem, algorithm, budget=9_000, seed=1) for problem in (compiled, python))
    assert np.array(one.history) == pytest.approx(np.array(other.history))
    assert one.best_value == compiled(one.best_x)[0]
    assert not eb.get_algorithm(algorithm).sees_inside(compiled)


def test_ties_can_be_refused():
    for algorithm, most in (("hillclimber", 20), ("hillclimber:ties=false", 2)):
        seen = []
        flat = eb.Problem(eb.Permutation(20), lambda x, seen=seen: seen.append(x) or 0.0, compile=False)
        eb.solve(flat, algorithm, budget=300, seed=1)
        assert max((x != seen[0]).sum() for x in seen) == most


def test_anneal_finds_out_that_reversals_pay():
    angles = np.random.default_rng(1).permutation(60) * 2 * np.pi / 60
    places = np.exp(1j * angles)
    circle = eb.Problem(eb.Permutation(60), lambda x, d: np.abs(d[x] - np.roll(d[x], 1)).sum(), data=places)
    learning, swapping = (eb.solve(circle, name, budget=30_000, seed=1) for name in (None, "anneal:moves=space"))
    assert learning.best_value < 2 * np.pi < swapping.best_value - 3


@given(st.integers(0, 999), st.integers(2, 4))
def test_nsga2_ranks_as_the_definition_does(seed, objectives):
    rng = np.random.default_rng(seed)
    losses, violations = rng.random((37, objectives)), rng.random(37) * (rng.random(37) < 0.2)
    order = nsga2.ranked(losses, violations)
    feasible = losses[order[: (violations == 0).sum()]].tolist()
    ranks = plain.ranks(feasible)
    fronts = {rank: [point for point, own in zip(feasible, ranks, strict=True) if own == rank] for rank in ranks}
    keys = [(rank, -round(plain.crowding(point, fronts[rank]), 9)) for point, rank in zip(feasible, ranks, strict=True)]
    assert keys == sorted(keys)
    assert sorted(order) == list(range(37))
    assert np.all(np.diff(violations[order]) >= 0)


def test_sbx_and_polynomial_mutation_have_their_published_distributions(rng):
    size, box = 4_000, np.array([[-1e3], [1e3]]).repeat(4_000, axis=1)
    pair = np.array([[-1.0], [1.0]]).repeat(size, axis=1)
    nsga2._vary_reals(pair, box, 1.0, new_stream(rng))
    spreads = np.abs(pair[0, (np.abs(pair[0]) != 1) & (pair[0] == -pair[1])])
    assert len(spreads) == pytest.approx(size / 2, rel=0.06)
    assert stats.kstest(spreads, lambda b: np.where(b < 1, b**16 / 2, 1 - b**-16.0 / 2)).pvalue > 0.01
    rows = np.zeros((2_000, 4))
    nsga2._vary_reals(rows, box[:, :4].copy(), 0.0, new_stream(rng))
    assert np.count_nonzero(rows) == pytest.approx(2_000, rel=0.06)
    assert stats.kstest(np.abs(rows[rows != 0]) / 2e3, lambda d: 1 - (1 - d) ** 21).pvalue > 0.01


def test_a_trial_is_current_to_pbest_and_winners_are_remembered(rng):
    genes, order, stream = rng.random((6, 5)), np.arange(6), new_stream(rng)
    box, memory = np.array([[-9.0], [9.0]]).repeat(5, axis=1), np.full((2, 6), 0.5)
    trials, rates = np.empty((6, 5)), np.empty((6, 2))
    de._breed(genes, order, genes[:0], memory, box, stream, trials, rates)
    for own, trial, (scale, _) in zip(genes, trials, rates, strict=True):
        mutants = [own + scale * (best - own + a - b) for best in genes[:2] for a in genes for b in genes]
        assert any(np.allclose(mutant[trial != own], trial[trial != own]) for mutant in mutants)
        assert np.any(trial != own)
    gains, before, archive = np.array([3.0, 1, 0, -1, -1, -1]), genes.copy(), np.zeros((9, 5))
    tried = -gains[:, None], np.zeros(6)
    assert de._select(genes, np.zeros((6, 2)), trials, *tried, rates, archive, 0, memory, 0, 0.0, stream) == (2, 1)
    assert np.array_equal(genes, [*trials[:3], *before[3:]])
    assert np.array_equal(archive[:2], before[:2])
    assert memory[:, 0] == pytest.approx(gains[:2] @ rates[:2] ** 2 / (gains[:2] @ rates[:2]))


@pytest.mark.parametrize("size", [4, 20, 30])
def test_the_population_shrinks_to_its_best(size, rng):
    genes, standings, order = rng.random((30, 3)), rng.random((30, 2)), rng.permutation(30)
    best = sorted(range(30), key=lambda i: (max(standings[i, 1], 0.5), standings[i, 0]))[:size]
    wanted = np.hstack([genes, standings])[best]
    assert not de._rank(genes, standings, order, size, 0.5)
    assert np.array_equal(np.hstack([genes, standings])[:size][order[:size]], wanted)


def test_the_streams_other_draws(rng):
    stream = new_stream(rng)
    twin, many = stream.copy(), np.empty(9)
    fill_units(many, stream)
    assert [*many, unit(stream)] == [unit(twin) for _ in range(10)]
    assert stats.kstest([normal(stream) for _ in range(2_000)], "norm").pvalue > 0.01
    assert stats.kstest([cauchy(stream) for _ in range(2_000)], "cauchy").pvalue > 0.01


def test_a_tournament_has_the_chances_of_deaps():
    population = eb.adapters.to_deap(eb.get_problem("maxone:n=2")).population(n=4)
    for at, each in enumerate(population):
        each.fitness.values = (at,)
    won = np.bincount([int(each.fitness.values[0]) for each in select_tournament(population, 40_000, 3)])
    assert won / 40_000 == pytest.approx(np.diff((np.arange(5) / 4) ** 3), abs=0.012)


def g6(x):
    return (
        (x[0] - 10) ** 3 + (x[1] - 20) ** 3,
        100 - (x[0] - 5) ** 2 - (x[1] - 5) ** 2,
        (x[0] - 6) ** 2 + (x[1] - 5) ** 2 - 82.81,
    )


def g24(x):
    a, b = x
    return -a - b, -2 * a**4 + 8 * a**3 - 8 * a**2 + b - 2, -4 * a**4 + 32 * a**3 - 88 * a**2 + 96 * a + b - 36


@pytest.mark.parametrize(
    ("fitness", "space", "optimum"),
    [(g6, eb.Reals(2, [13, 0], 100), -6961.813876), (g24, eb.Reals(2, 0, [3, 4]), -5.508013)],
)
@pytest.mark.parametrize(
    ("algorithm", "budget", "within"),
    [
        ("de", 8_000, 1e-6),
        ("pymoo.de", 10_000, 0.01),
        ("pymoo.cmaes", 1_500, 0.3),
        ("deap.cma", 3_000, 0.01),
        ("nevergrad.TwoPointsDE", 1_500, 0.9),
    ],
)
@pytest.mark.slow
def test_published_constrained_optima(fitness, space, optimum, algorithm, budget, within):
    result = eb.solve(eb.Problem(space, fitness, constraints=2), algorithm, budget=budget, seed=1)
    assert result.feasible
    assert result.best_value == pytest.approx(optimum, rel=within)


def test_de_meets_an_equality():
    g11 = eb.Problem(eb.Reals(2, -1, 1), lambda x: (x[0] ** 2 + (x[1] - 1) ** 2, x[1] - x[0] ** 2), equalities=1)
    assert eb.solve(g11, budget=8_000, seed=1).best_value == pytest.approx(0.7499, abs=1e-4)


@pytest.mark.parametrize("name", [*(f"zdt{n}" for n in (1, 2, 3, 4, 6)), "dtlz1", "dtlz2"])
@pytest.mark.slow
def test_zdt_and_dtlz_agree_with_pymoo_and_nsga2_nears_their_fronts(name, rng):
    from pymoo.problems import get_problem

    problem = eb.get_problem(name[:-1], function=int(name[-1]))
    rows = problem.space.sample_rows(20, rng)
    assert problem.evaluate_many(rows) == pytest.approx(get_problem(name, n_var=problem.space.size).evaluate(rows))
    assert eb.solve(problem, budget=60_000, seed=1).igd_plus < (0.002 if "zdt" in name else 0.01)
