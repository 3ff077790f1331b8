import random
from collections import Counter

import numpy as np
import pytest
from deap import base, tools

import evobridge as eb
from evobridge.adapters import to_deap
from evobridge.adapters.deap.individuals import make_individuals
from evobridge.algorithms.mlgd import cross_one_point, mutate_step, register_mlgd, select_roulette
from evobridge.algorithms.pge import (
    cross_blend,
    has_converged,
    mutate_redraw,
    register_pge,
    select_better_of_two,
    shared_scores,
)
from evobridge.algorithms.steady_state import ea_steady_state, mutated_positions
from evobridge.experiments import grammar
from evobridge.experiments.grammar.trials import Swapped, design, protein_folds
from evobridge.problems.pcfg.likelihood import reestimate
from evobridge.randomness import seeded_globals

OURS = ["mlgd", "pge", "inside_outside"]


@pytest.fixture(autouse=True)
def seeded():
    with seeded_globals(1):
        yield


@pytest.fixture(scope="module")
def l1():
    return eb.get_problem("pcfg")


def scored(values, genes=None, maximize=True):
    problem = eb.Problem(eb.Reals(1, 0, 1), sum, maximize=maximize)
    population = make_individuals(problem, np.array(np.arange(len(values))[:, None] if genes is None else genes, float))
    for individual, value in zip(population, values, strict=True):
        individual.fitness.values = (value,)
    return population


def shares(select, population):
    counts = Counter(each[0] for each in select(population, 20_000))
    return [counts[at] / 20_000 for at in range(len(population))]


@pytest.mark.parametrize("name", OURS)
def test_budget_seed_and_best(l1, name):
    first, again, other = (eb.solve(l1, name, budget=333, seed=seed) for seed in (1, 1, 2))
    assert (first.evaluations, first.stop_reason) == (333, "budget")
    assert first.history == again.history != other.history
    assert first.best_value == l1.evaluate(first.best_x) > first.history[0].value


@pytest.mark.parametrize("name", ["mlgd", "pge:window=0", "inside_outside"])
def test_time_limit(l1, name):
    assert eb.solve(l1, name, seconds=0.05, seed=1).stop_reason == "time"


@pytest.mark.parametrize("name", ["deap.ga", "pymoo.ga", "nevergrad.OnePlusOne"])
def test_every_framework_improves_a_grammar(l1, name):
    result = eb.solve(l1, name, budget=250, seed=1)
    assert result.best_value > result.history[0].value


def test_the_default_reaches_the_papers_goal(l1):
    assert all(eb.solve(l1, budget=1000, seed=seed).details["nats_per_letter"] <= 0.44 for seed in range(8))


def test_an_iteration_never_loses(rng):
    problem = eb.get_problem("pcfg:language=motif")
    genes, values = rng.random(problem.space.size), []
    for _ in range(30):
        values.append(problem.evaluate(genes))
        value, genes = reestimate(genes, *problem.data)
        assert value == values[-1]
    assert (np.diff(values) > 0).all()


@pytest.mark.parametrize("name", ["mlgd", "pge"])
@pytest.mark.parametrize("n", [1, 6])
def test_any_real_problem(name, n):
    bowl = eb.Problem(eb.Reals(n, -20, np.arange(10, 10 + n)), lambda x: float((x**2).sum()) - 3, compile=False)
    assert eb.solve(bowl, name, budget=2500, seed=1).best_value < -2.5


@pytest.mark.parametrize(("problem", "name"), [("maxone", "mlgd"), ("maxone", "pge"), ("sphere", "inside_outside")])
def test_unfit_problems(problem, name):
    with pytest.raises(eb.IncompatibleError):
        eb.solve(problem, name, budget=5)


def test_own_stops(l1):
    assert eb.solve(l1, "pge:window=3,tolerance=0.5", seed=1).stop_reason == "converged"
    result = eb.solve(l1, "mlgd:generations=5,mutation=0.5", seed=1)
    assert (result.stop_reason, result.evaluations) == ("generations", 40 + 5 * 20)
    assert has_converged([-3, -2, -2, -2], window=2)
    assert not has_converged([-3, -2, -2, -2], window=3)


def test_selection_chances():
    assert shares(select_roulette, scored([-9, -8, -6, -np.inf])) == pytest.approx([0, 0.25, 0.75, 0], abs=0.01)
    assert shares(select_roulette, scored([9, 8, 6], maximize=False)) == pytest.approx([0, 0.25, 0.75], abs=0.01)
    assert shares(select_roulette, scored([2, 2])) == pytest.approx([0.5, 0.5], abs=0.01)
    assert shares(select_better_of_two, scored([-9, -8, -6])) == pytest.approx([1 / 9, 3 / 9, 5 / 9], abs=0.01)


@pytest.mark.parametrize("indpb", [0, 0.1, 1])
def test_each_gene_mutates_with_its_chance(indpb):
    counts = Counter(at for _ in range(10_000) for at in mutated_positions(4, indpb))
    assert [counts[at] / 10_000 for at in range(4)] == pytest.approx([indpb] * 4, abs=0.01)


def test_mutations():
    steps = np.array(mutate_step([0.5] * 3000, indpb=1, scale=0.2)[0]) - 0.5
    assert (abs(steps).min(), abs(steps).max(), steps.mean()) == pytest.approx((0.01, 0.2, 0), abs=0.005)
    assert mutate_step([0.005] * 3000, indpb=1)[0].count(0) == pytest.approx(1500, abs=100)
    drawn = mutate_redraw([0.0] * 3000, low=2, up=4, indpb=1)[0]
    assert np.quantile(drawn, [0, 0.5, 1]) == pytest.approx([2, 3, 4], abs=0.06)


@pytest.mark.parametrize("kind", [list, np.array])
def test_crossovers(kind):
    first, second = cross_one_point(kind([0.0] * 9), kind([1.0] * 9))
    assert list(first) == sorted(first) == [1 - gene for gene in second]
    assert 0 < sum(first) < 9
    for child in cross_blend(kind([0.2] * 3000), kind([0.8] * 3000), low=-1, up=1):
        assert np.quantile(child, [0, 0.5, 1]) == pytest.approx([-0.1, 0.5, 1], abs=0.04)


@pytest.mark.parametrize("sign", [-1, 1])
def test_sharing_agrees_with_its_formula_and_punishes_crowds(rng, sign):
    genes, values = rng.random((9, 5)) * 2, sign * (1 + rng.random(9))
    distances = np.sqrt((((genes[:, None] - genes) / 2) ** 2).mean(axis=2))
    strength = (values.max() - np.median(values)) / max(abs(values.max()), abs(np.median(values)))
    factors = np.maximum(0, 1 - distances / 0.4).sum(axis=1) ** strength
    scores = shared_scores(scored(values, genes), up=2, radius=0.4)
    assert scores == pytest.approx(values / factors**sign)
    assert (scores <= values).all()
    assert (scores < values).any()
    assert shared_scores(scored([sign] * 9, genes), up=2, radius=0.4) == [sign] * 9


@pytest.mark.parametrize("register", [register_mlgd, register_pge])
def test_a_users_toolbox_with_deaps_own_operators(register):
    class Fitness(base.Fitness):
        weights = (-1.0,)

    class Genes(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = Fitness()

    toolbox = register(base.Toolbox(), indpb=0.2)
    toolbox.register("evaluate", lambda genes: (sum(genes),))
    toolbox.register("select", tools.selTournament, tournsize=3)
    population = [Genes([random.random() for _ in range(5)]) for _ in range(15)]
    stats = tools.Statistics(sum)
    stats.register("min", min)
    population, log = ea_steady_state(population, toolbox, 0.5, 60, stats=stats)
    least = log.select("min")
    assert least == sorted(least, reverse=True)
    assert least[-1] < least[0] / 3
    assert len(population) == 15
    assert 0 < max(log.select("nevals")[1:]) <= 7
    assert all(each.fitness.values == (sum(each),) for each in population)


def test_a_swap_changes_one_entry(l1):
    toolbox = Swapped(host="MLGD", entry="mate").register(to_deap(l1), l1.space)
    assert [toolbox.select.func, toolbox.mate.func, toolbox.mutate.func] == [select_roulette, cross_blend, mutate_step]


def test_the_design_is_the_papers():
    folds = protein_folds(None)
    counts = Counter(trial.label for trial in design(folds, 3, 10, 10, (40, 80, 160)) if trial.part == "sweep")
    assert counts == {"MLGD": 63, "PGE": 45}
    assert all(len(set(fold.training.texts) - set(fold.positives.texts)) == 18 for fold in folds)
    assert len({text for fold in folds for text in fold.positives.texts}) == 24


@pytest.mark.slow
def test_the_experiment(tmp_path):
    findings = grammar.run(quick=True, generations=2, budget=20, out=tmp_path, jobs=1)
    assert [len(sheet.rows) for sheet in findings.sheets if sheet.printed] == [2, 5, 8, 5, 10]
    assert {"runs.csv", "l1_sweep.png", "operator_swaps.csv"} <= {path.name for path in tmp_path.iterdir()}
    with pytest.raises(eb.InputError, match=r"train\.fasta"):
        grammar.run(data=tmp_path, out=tmp_path)
