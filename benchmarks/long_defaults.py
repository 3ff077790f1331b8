"""The default beside single searches: mean ranks on problems of several kinds, by budget a variable.

No figure depends on the clock. Name kinds as arguments to run only those.
"""

import logging
import sys
from collections.abc import Iterator

import numpy as np
from scipy.stats import rankdata

import evobridge as eb

SEEDS, BUDGETS = range(3), (10, 50, 300, 2_000)
PLAIN_BUDGET = 20_000  # the most for a fitness in plain Python
rng = np.random.default_rng(0)


def plain(problem: eb.Problem) -> eb.Problem:
    """As a user would have it: a space and a fitness, with no moves and no default of its own."""
    return eb.Problem(
        problem.space,
        problem.kernel,
        data=problem.data,
        maximize=problem.maximize,
        compile=problem.compiled,
        batch=problem.batch_kernel,
    )


def reals() -> Iterator[eb.Problem]:
    for n, functions in ((3, range(1, 25, 3)), (10, range(2, 25, 3)), (40, range(3, 25, 4))):
        yield from (plain(eb.get_problem("bbob", function=each, instance=7, n=n)) for each in functions)


def constrained() -> Iterator[eb.Problem]:
    for name in ("g1", "g4", "g7", "g9", "g10", "g11", "pressure_vessel"):
        problem = eb.get_problem(f"pymoo.{name}")
        problem.optimum = None
        yield problem


def knapsack(x, weights, values):
    return (x * values).sum(), (x * weights).sum() - weights.sum() / 3


def bits() -> Iterator[eb.Problem]:
    yield from (plain(eb.get_problem(name)) for name in ("nk:n=60,k=3", "trap:n=40,k=4", "maxsat"))
    yield eb.Problem(eb.Bits(80), knapsack, data=tuple(rng.integers(5, 60, (2, 80))), maximize=True, constraints=1)


def clashes(x, edges):
    return (x[edges[0]] == x[edges[1]]).sum()


def misfit(x, matrix, wanted):
    return np.abs((matrix * x).sum(axis=1) - wanted).sum()


def spread(x, distances):
    return distances[x][:, x].sum()


def whole() -> Iterator[eb.Problem]:
    yield eb.Problem(eb.Categories(60, 4), clashes, data=rng.integers(0, 60, (2, 300)))
    yield eb.Problem(eb.Subset(80, 12), spread, data=rng.random((80, 80)), maximize=True)
    for size, most in ((6, 1_000), (25, 20)):
        matrix = rng.normal(size=(2 * size, size))
        yield eb.Problem(eb.Integers(size, 0, most), misfit, data=(matrix, matrix @ rng.integers(0, most, size)))


def assignment(x, flows, distances):
    return (flows * distances[x][:, x]).sum()


def route(x, places):
    return np.abs(places[x] - places[np.roll(x, 1)]).sum()


def tardiness(x, times, due):
    return np.maximum(np.cumsum(times[x]) - due[x], 0).sum()


def orders() -> Iterator[eb.Problem]:
    yield eb.Problem(eb.Permutation(20), assignment, data=tuple(rng.random((2, 20, 20))))
    yield eb.Problem(eb.Permutation(50), route, data=rng.random(50) + 1j * rng.random(50))
    yield eb.Problem(eb.Permutation(40), tardiness, data=(rng.random(40), 15 * rng.random(40)))


def tuning(p):
    rate = np.log10(p.rate) + 2 + 0.1 * p.depth
    return rate**2 + 0.05 * (p.depth - 4 - 2 * p.kind) ** 2 + 0.3 * abs(p.kind - 2) + (p.decay - 0.1 * p.kind) ** 2


def gears(p):
    return (1 / 6.931 - p.teeth[0] * p.teeth[1] / (p.teeth[2] * p.teeth[3]) * p.slip) ** 2 + (p.slip - 1) ** 2


def delivery(p, places):
    stops = np.append(places[p.route], p.depot[0] + 1j * p.depot[1])
    return np.abs(stops - np.roll(stops, 1)).sum() / p.speed + p.speed**2


def vessel(p):
    shell, head, r, length = p.shell / 16, p.head / 16, p.radius, p.length
    cost = 0.6224 * shell * r * length + 1.7781 * head * r**2 + 3.1661 * shell**2 * length + 19.84 * shell**2 * r
    return cost, 0.0193 * r - shell, 0.00954 * r - head, 1 - np.pi * r**2 * (length + 4 * r / 3) / 1_296_000


def variables() -> Iterator[eb.Problem]:
    rate, plates = eb.Real(1e-6, 1, log=True), eb.Integer(1, 99)
    yield eb.Problem(
        eb.Variables(rate=rate, depth=eb.Integer(1, 20), kind=eb.Choice(range(5)), decay=eb.Real(0, 1)), tuning
    )
    yield eb.Problem(eb.Variables(teeth=eb.Integers(4, 12, 60), slip=eb.Real(0.9, 1.1)), gears)
    space = eb.Variables(shell=plates, head=plates, radius=eb.Real(10, 200), length=eb.Real(10, 200))
    yield eb.Problem(space, vessel, constraints=3)
    space = eb.Variables(steps=eb.Integers(3, -10, 10), rest=eb.Reals(3, -5, 5))
    for function in range(1, 25, 4):
        suite = eb.get_problem("bbob", function=function, instance=7, n=6)
        yield eb.Problem(space, lambda p, suite: suite(np.append(p.steps / 2, p.rest)), data=suite, compile=False)


def selection(p, matrix, wanted):
    return np.abs(p.gain * (matrix * p.chosen).sum(axis=1) - wanted).sum()


def siting(p, customers):
    sites = customers[p.sites] * p.pull
    return sum([np.abs(each - sites).min() for each in customers])


def shading(p, edges):
    return (p.colours[edges[0]] == p.colours[edges[1]]).sum() * (1 + (p.tint - 0.3) ** 2)


def mostly_discrete_variables() -> Iterator[eb.Problem]:
    matrix = rng.normal(size=(60, 40))
    space = eb.Variables(chosen=eb.Bits(40), gain=eb.Real(0.1, 10, log=True))
    yield eb.Problem(space, selection, data=(matrix, 2 * matrix @ rng.integers(0, 2, 40)))
    space = eb.Variables(colours=eb.Categories(30, 4), tint=eb.Real(0, 1))
    yield eb.Problem(space, shading, data=rng.integers(0, 30, (2, 150)))
    space = eb.Variables(sites=eb.Subset(60, 6), pull=eb.Real(0.5, 1.5))
    yield eb.Problem(space, siting, data=rng.normal(size=60) + 1j * rng.normal(size=60))
    space = eb.Variables(route=eb.Tour(20), depot=eb.Reals(2, 0, 1), speed=eb.Real(0.5, 3))
    yield eb.Problem(space, delivery, data=rng.random(20) + 1j * rng.random(20))


KINDS = (reals, constrained, bits, whole, orders, variables, mostly_discrete_variables)
RIVALS = ("auto", "anneal", "de", "ga:population=20")


def outcome(problem: eb.Problem, algorithm: str, budget: int) -> tuple[float, float]:
    results = [eb.solve(problem, algorithm, budget=budget, seed=seed) for seed in SEEDS]
    return sorted((each.violation, float(f"{problem.sign * each.best_value:.10g}")) for each in results)[
        len(SEEDS) // 2
    ]


if __name__ == "__main__":
    logging.disable()
    for kind in [each for each in KINDS if each.__name__ in sys.argv or not sys.argv[1:]]:
        rng = np.random.default_rng(0)
        problems = list(kind())
        rivals = [each for each in RIVALS if not eb.get_algorithm(each).unfit(problems[0])]
        for share in BUDGETS:
            ranks = []
            for problem in problems:
                budget = min(share * problem.space.size, 10**6 if problem.compiled else PLAIN_BUDGET)
                found = {each: outcome(problem, each, budget) for each in rivals}
                places = sorted(found.values())
                ranks.append(rankdata([places.index(each) for each in found.values()]))
            means = (f"{name} {rank:.1f}" for name, rank in zip(rivals, np.mean(ranks, axis=0), strict=True))
            print(f"{kind.__name__}, {share} a variable:", ", ".join(means), flush=True)
