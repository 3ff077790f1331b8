"""What the adapters return must work under each framework's own tools, without our runner."""

import copy
import multiprocessing
import pickle
import random

import nevergrad as ng
import numpy as np
import pytest
from deap import algorithms, base, tools
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.optimize import minimize

import evobridge as eb
from evobridge.adapters import from_deap, to_deap, to_nevergrad, to_pymoo
from evobridge.adapters.deap.individuals import FitnessMax, FitnessMin

SPACES = [eb.Bits(20), eb.Integers(6, -5, 20), eb.Categories(8, 4), eb.Permutation(8), eb.Reals(5, -1, 3)]


def ramp(x):
    total = 0.0
    for i in range(len(x)):
        total += (i - 1.5) * x[i]
    return total


@pytest.fixture(params=[(space, bool(at % 2)) for at, space in enumerate(SPACES)], ids=str)
def problem(request):
    random.seed(1)
    space, maximize = request.param
    return eb.Problem(space, ramp, maximize=maximize)


def beats_chance(problem, value):
    rng = np.random.default_rng(0)
    losses = problem.sign * problem.evaluate_many([problem.space.sample(rng) for _ in range(300)])
    return problem.sign * value <= np.quantile(losses, 0.01)


@pytest.mark.parametrize("loop", ["simple", "mu_plus_lambda"])
def test_deap_stock_loops(problem, loop):
    toolbox, fame = to_deap(problem), tools.HallOfFame(3)
    stats = tools.Statistics(lambda each: each.fitness.values)
    stats.register("mean", np.mean)
    common = {"ngen": 25, "stats": stats, "halloffame": fame, "verbose": False}
    if loop == "simple":
        population, log = algorithms.eaSimple(toolbox.population(n=30), toolbox, 0.6, 0.4, **common)
    else:
        population, log = algorithms.eaMuPlusLambda(toolbox.population(n=20), toolbox, 20, 30, 0.5, 0.5, **common)
    assert all(each.fitness.values == (problem.evaluate(each),) for each in [*population, *fame])
    assert beats_chance(problem, fame[0].fitness.values[0])
    assert len(log.select("mean")) == 26


@pytest.mark.parametrize("crossover", [tools.cxOnePoint, tools.cxTwoPoint])
def test_deap_crossovers_lose_no_genes(crossover):
    a, b = to_deap(eb.Problem(eb.Integers(30, 0, 999), ramp)).population(n=2)
    before = [sorted(pair) for pair in zip(a, b, strict=True)], list(a)
    crossover(a, b)
    assert [sorted(pair) for pair in zip(a, b, strict=True)] == before[0]
    assert list(a) != before[1]


def test_deap_operators_that_leave_the_box_are_repaired_and_others_refused():
    toolbox = to_deap(eb.Problem(eb.Reals(4, 0, 1), ramp))
    (individual,) = tools.mutGaussian(toolbox.individual(), 50, 1, 1.0)
    assert toolbox.evaluate(individual) == (0.0,)
    assert list(individual) == [1.0] * 4
    with pytest.raises(eb.InputError, match="occurs twice"):
        to_deap(eb.Problem(eb.Permutation(3), ramp)).evaluate([0, 1, 1])


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
@pytest.mark.parametrize("extra", [False, True])
def test_individuals_copy_whole(duplicate, extra):
    individual = to_deap(eb.get_problem("maxone:n=5")).individual()
    individual.fitness.values = (3,)
    if extra:
        individual.strategy = [1.0]
    twin = duplicate(individual)
    assert (twin, twin.fitness.values, vars(twin).keys()) == (individual, (3,), vars(individual).keys())
    del twin.fitness.values
    assert individual.fitness.valid


@pytest.mark.slow
def test_deap_under_a_spawned_pool():
    problem = eb.get_problem("trap:n=20,k=4")
    toolbox = to_deap(problem)
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        toolbox.register("map", pool.map)
        population, _ = algorithms.eaSimple(toolbox.population(n=10), toolbox, 0.5, 0.5, 2, verbose=False)
    assert [each.fitness.values[0] for each in population] == problem.evaluate_many(population).tolist()


def own_toolbox(fitness):
    class Own(list):
        def __init__(self, genes):
            super().__init__(genes)
            self.fitness = fitness()

    toolbox = base.Toolbox()
    toolbox.register("individual", tools.initRepeat, Own, lambda: random.randint(0, 1), 12)
    toolbox.register("mate", tools.cxUniform, indpb=0.5)
    return toolbox


def test_a_users_toolbox_is_only_filled_in():
    mine = own_toolbox(FitnessMax)
    mate = mine.mate
    assert to_deap(eb.get_problem("maxone:n=12"), toolbox=mine) is mine
    population, _ = algorithms.eaSimple(mine.population(n=20), mine, 0.5, 0.3, 5, verbose=False)
    assert mine.mate is mate
    assert all(isinstance(each, list) and each.fitness.values == (sum(each),) for each in population)
    with pytest.raises(eb.InputError, match=r"maximised.*weights"):
        to_deap(eb.get_problem("maxone:n=12"), toolbox=own_toolbox(FitnessMin))


def test_a_decorated_evaluate_is_not_bypassed():
    toolbox = to_deap(eb.get_problem("maxone:n=4"))
    toolbox.decorate("evaluate", tools.DeltaPenalty(lambda each: False, -7))
    assert list(toolbox.map(toolbox.evaluate, toolbox.population(n=2))) == [(-7,), (-7,)]


@pytest.mark.parametrize("keys", [False, True])
def test_pymoo_minimize(problem, keys):
    adapted = to_pymoo(problem, keys=keys)
    result = minimize(adapted, DE(pop_size=20) if keys else GA(pop_size=20, **adapted.operators), ("n_gen", 30), seed=1)
    assert adapted.value(result.F) == problem.evaluate(adapted.decode(result.X))
    assert beats_chance(problem, adapted.value(result.F))


def test_pymoo_default_operators_round_bits_and_are_refused_on_permutations():
    adapted = to_pymoo(eb.get_problem("maxone:n=10"))
    assert adapted.decode(minimize(adapted, GA(pop_size=30), ("n_gen", 30), seed=1).X).tolist() == [1] * 10
    with pytest.raises(eb.InputError, match="operators"):
        minimize(to_pymoo(eb.Problem(eb.Permutation(5), ramp)), GA(pop_size=5), ("n_gen", 2), seed=1)


def test_pymoo_integer_operators_do_not_drift():
    adapted = to_pymoo(eb.Problem(eb.Integers(50, 0, 4), lambda x: 0.0, compile=False))
    result = minimize(adapted, GA(pop_size=50, **adapted.operators), ("n_gen", 1), seed=1)
    offspring = result.algorithm.mating.do(
        adapted, result.pop, 400, algorithm=result.algorithm, random_state=np.random.default_rng(1)
    )
    assert offspring.get("X").mean() == pytest.approx(result.pop.get("X").mean(), abs=0.06)


def test_nevergrad_minimize(problem):
    function = to_nevergrad(problem, seed=1)
    optimizer = ng.optimizers.OnePlusOne if problem.space.kind == "reals" else ng.optimizers.DiscreteOnePlusOne
    best = optimizer(function.parametrization, budget=400).minimize(function)
    assert function(best.value) == problem.sign * problem.evaluate(function.decode(best.value))
    assert beats_chance(problem, problem.sign * function(best.value))


def test_nevergrad_starts_anywhere_and_samples_evenly():
    problem = eb.Problem(eb.Integers(400, 0, 3), ramp)
    parametrization = to_nevergrad(problem, seed=1).parametrization
    search = ng.optimizers.RandomSearch(parametrization, budget=10)
    for values in (parametrization.value, np.ravel([search.ask().value for _ in range(10)])):
        assert np.bincount(values) / len(values) == pytest.approx([0.25] * 4, abs=0.07)


def simple_loop(toolbox):
    algorithms.eaSimple(toolbox.population(n=10), toolbox, 0.5, 0.5, 3, verbose=False)


@pytest.mark.parametrize(
    "algorithm",
    [
        simple_loop,
        from_deap(lambda box: simple_loop(box), "mine"),
        DE,
        DE(pop_size=10),
        lambda: DE(pop_size=10),
        lambda problem: GA(pop_size=10, **problem.operators),
        ng.optimizers.TwoPointsDE,
        ng.families.DifferentialEvolution(popsize=8),
        lambda parametrization, budget: ng.optimizers.PSO(parametrization, budget),
    ],
)
def test_a_users_own_algorithm(algorithm):
    first, second = (eb.solve("sphere:n=3", algorithm, budget=131, seed=4) for _ in range(2))
    assert first.evaluations == 131
    assert first.history == second.history


def two_ways(x):
    return x[0], x[1], x[1] - x[0] ** 2, x[2] - 0.5


BOUNDED = eb.Problem(eb.Reals(3, 0, 1), two_ways, objectives={"a": "min", "b": "max"}, constraints=1, equalities=1)
LIMITED = eb.Problem(eb.Reals(3, 0, 1), lambda x: two_ways(x)[:3], objectives={"a": "min", "b": "max"}, constraints=1)


@pytest.mark.parametrize("own_fitness", [False, True])
def test_deaps_stock_tools_put_feasibility_first(own_fitness):
    random.seed(1)
    toolbox, front = to_deap(LIMITED), tools.ParetoFront()
    population = toolbox.population(n=60)
    for each in population:
        each.fitness = type("Own", (base.Fitness,), {"weights": (-1, 1)})() if own_fitness else each.fitness
        each.fitness.values = toolbox.evaluate(each)
    population = list(map(toolbox.clone, population if own_fitness else pickle.loads(pickle.dumps(population))))
    violations = sorted(max(LIMITED(each)[2], 0) for each in population)
    for nd in ("standard", "log"):
        assert sorted(max(LIMITED(each)[2], 0) for each in tools.selNSGA2(population, 40, nd)) == violations[:40]
    front.update(population)
    assert all(LIMITED(each)[2] <= 0 for each in [*front, *tools.selTournament(population, 9, 60)])
    assert own_fitness or all(
        [*each.fitness.values, each.fitness.violation] == [*LIMITED(each).clip(0)] for each in population
    )


def test_pymoo_and_nevergrad_get_their_own_idioms():
    from pymoo.algorithms.moo.nsga2 import NSGA2

    found = to_pymoo(BOUNDED).evaluate(np.array([[0.5, 0.75, 1]]), return_values_of=["F", "G", "H"])
    assert [each.tolist() for each in found] == [[[0.5, -0.75]], [[0.5]], [[0.5]]]
    adapted = to_pymoo(LIMITED)
    result = minimize(adapted, NSGA2(pop_size=20), ("n_gen", 10), seed=1)
    assert np.array_equal(adapted.value(result.F), LIMITED.evaluate_many(adapted.decode(result.X))[:, :2])
    function = to_nevergrad(LIMITED, seed=1)
    assert function([0.5, 0.125, 0]).tolist() == [0.5, -0.125]
    assert np.all(function([1, 0, 0]) < function([0.5, 0.3, 0]))
    assert np.all(function([0.5, 0.3, 0]) < function([0.5, 0.4, 0]))


@pytest.mark.parametrize(
    ("space", "discrete"),
    [
        (eb.Tour(20), True),
        (eb.Subset(30, 4), True),
        (eb.Variables(on=eb.Bits(6), rate=eb.Real(0, 1)), True),
        (eb.Variables(on=eb.Choice(["a", "b"]), rates=eb.Reals(4, 0, 1)), False),
    ],
)
def test_ngopt_is_told_which_keys_are_discrete(space, discrete):
    parametrization = to_nevergrad(eb.Problem(space, len, compile=False), seed=1).parametrization
    assert ("Discrete" in ng.optimizers.NGOpt(parametrization, 1_000).optim.name) == discrete
    assert (parametrization.value % 1).all()  # and they are not rounded
