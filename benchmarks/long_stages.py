"""The default on budgets of hundreds to a million. No figure depends on the clock. Name parts to run only those."""

import functools
import logging
import sys

import numpy as np
from measure import report

import evobridge as eb

TARGETS = np.logspace(2, -8, 51)
CONSTRAINED = 1, 5, 6, 7, 10, 13, 14, 16


def bbob_share(n: int, budget: int, instances: range, algorithm: str | None = None) -> np.ndarray:
    """For each function, the share of the targets. The problem has a space and a fitness, and no optimum."""
    shares = np.zeros((24, len(instances)))
    for function, at in np.ndindex(shares.shape):
        suite = eb.get_problem("bbob", function=function + 1, instance=instances[at], n=n)
        mine = eb.Problem(suite.space, suite.kernel, data=suite.data, compile=False, batch=suite.batch_kernel)
        best = eb.solve(mine, algorithm, budget=budget, seed=instances[at]).best_value
        shares[function, at] = np.mean(best - suite.optimum <= TARGETS)
    return shares.mean(axis=1)


def bbob() -> None:
    for n, budget, target in ((10, 2_000, 0.44), (10, 20_000, 0.67), (5, 20_000, 0.84)):
        ours, de = (bbob_share(n, budget, range(1, 6), each).mean() for each in (None, "de"))
        report(f"BBOB, {n}-D, {budget:,} evaluations: share of targets", ours, at_least=target, note=f"de {de:.3f}")


def four_pending(problem: eb.Problem, algorithm: str | None, seed: int) -> eb.Result:
    """1,000 evaluations with four trials always under way, as on four workers."""
    with eb.Optimizer(problem, algorithm, budget=1_000, seed=seed) as lab:
        while not lab.done:
            oldest = (lab.pending + lab.ask(4 - len(lab.pending)))[0]
            lab.tell(oldest, problem(oldest.x))
        return lab.result()


def pending() -> None:
    def share(function: int, algorithm: str | None) -> float:
        suite = eb.get_problem("bbob", function=function, instance=1, n=5)
        mine = eb.Problem(suite.space, suite.evaluate, compile=False)
        return float(np.mean(four_pending(mine, algorithm, 1).best_value - suite.optimum <= TARGETS))

    ours, ea = (np.mean([share(at, each) for at in range(1, 25)]) for each in (None, "async_ea"))
    note = f"async_ea {ea:.3f}; the default, one at a time, {bbob_share(5, 1_000, range(1, 2)).mean():.3f}"
    report("BBOB, 5-D, 1,000 evaluations, four pending: share of targets", ours, note=note)
    ours, ea = (solved(four_pending, each, 3).sum() for each in (None, "async_ea"))
    report("constrained runs in 24 within 0.1 %, four pending", ours, note=f"async_ea {ea}")


def solved(run, algorithm: str | None, seeds: int) -> np.ndarray:
    """By seed and constrained problem, whether the run ends within 0.1 % of the optimum, which it is not told."""
    found = np.zeros((seeds, len(CONSTRAINED)), bool)
    for seed, at in np.ndindex(found.shape):
        problem = eb.get_problem(f"pymoo.g{CONSTRAINED[at]}")
        optimum, problem.optimum = problem.optimum, None
        result = run(problem, algorithm, seed=seed)
        found[seed, at] = result.feasible and result.best_value - optimum <= 1e-3 * abs(optimum)
    return found


def constrained() -> None:
    ours, de = (solved(functools.partial(eb.solve, budget=1_000), each, 60) for each in (None, "de"))
    note = f"of 60 seeds {ours.sum(axis=0).tolist()}; the first three {ours[:3].sum()}; de {24 * de.mean():.1f}"
    report("runs in 24 within 0.1 % in 1,000 evaluations", 24 * ours.mean(), at_least=21, note=note)


def curve() -> None:
    """Two peaks on a sloping line."""
    t, truth = np.linspace(0, 10, 200), np.array([2.0, 3.1, 0.7, 1.2, 6.4, 1.1, 0.3, 0.05])

    def model(p):
        return p[0] * np.exp(-(((t - p[1]) / p[2]) ** 2)) + p[3] * np.exp(-(((t - p[4]) / p[5]) ** 2)) + p[6] + p[7] * t

    space = eb.Reals(8, [0, 0, 0.1, 0, 5, 0.1, -1, -1], [5, 5, 3, 5, 10, 3, 1, 1])
    problem = eb.Problem(
        space, lambda p: ((model(p) - model(truth)) ** 2).mean(), compile=False, optimum=0, tolerance=1e-8
    )
    ours, de = (
        np.median([eb.solve(problem, each, budget=20_000, seed=s).evaluations for s in range(9)])
        for each in (None, "de")
    )
    report("evaluations to fit a curve of 8 parameters", ours, note=f"de {de:.0f}")


def few_digits() -> None:
    """A slanted bowl in 8-D, as a simulator might give it."""
    matrix = np.random.default_rng(7).normal(size=(30, 8))
    for name, blurred in (("single precision", np.float32), ("jitter of 1e-5", lambda y: y + 1e-5 * np.sin(1e9 * y))):
        problem = eb.Problem(
            eb.Reals(8, -5, 5),
            lambda x, blurred=blurred: float(blurred(((matrix @ (x - 1)) ** 2).sum())),
            compile=False,
        )
        ours, de = (
            np.median([np.abs(eb.solve(problem, each, budget=400, seed=s).best_x - 1).max() for s in range(9)])
            for each in (None, "de")
        )
        report(f"distance from the optimum after 400 values in {name}", ours, note=f"de {de:.2g}")


def noise() -> None:
    rng = np.random.default_rng()  # a run seeds it
    problem = eb.Problem(
        eb.Reals(20, -2, 2), lambda x: ((x - 0.7) ** 2).sum() + rng.normal(), noisy=True, compile=False
    )
    ours, de = (
        np.mean([((eb.solve(problem, each, budget=4_000, seed=s).best_x - 0.7) ** 2).sum() for s in range(20)])
        for each in (None, "de")
    )
    report("true value after 4,000 draws of a 20-D bowl with noise of 1", ours, note=f"de {de:.2g}")

    def fenced(x):
        return np.array([((x - 0.7) ** 2).sum(), np.linalg.norm(x) - 1])

    problem = eb.Problem(
        problem.space, lambda x: fenced(x) + rng.normal(0, 0.1, 2), constraints=1, noisy=True, compile=False
    )
    ours, de = (
        np.array([fenced(eb.solve(problem, each, budget=4_000, seed=s).best_x) for s in range(20)])
        for each in (None, "de")
    )
    best = (0.7 * np.sqrt(20) - 1) ** 2
    note = f"de {de[:, 0].mean() - best:.2g}; infeasible {(ours[:, 1] > 0).sum()} and {(de[:, 1] > 0).sum()} of 20"
    report("above the optimum, with a constraint and noise of 0.1 on both", ours[:, 0].mean() - best, note=note)


def many_objectives() -> None:
    for name in ("dtlz1", "dtlz2", "dtlz3", "dtlz4", "dtlz7"):
        problem = eb.get_problem(f"pymoo.{name}", n_obj=6, n_var=10 if name == "dtlz1" else 15)
        ours, theirs = (
            np.median([eb.solve(problem, each, budget=20_000, seed=seed).igd_plus for seed in range(15)])
            for each in (None, "pymoo.nsga3")
        )
        report(
            f"IGD+ on {name} in six objectives / pymoo.nsga3's",
            ours / theirs,
            at_most=1,
            note=f"{ours:.3f} against {theirs:.3f}",
        )


def routes(order, distance, demand, penalty):
    """A number from 60 up is a return to the depot."""
    length = excess = load = 0.0
    here = 0
    for gene in order:
        there = gene + 1 if gene < 60 else 0
        length, here = length + distance[here, there], there
        load += demand[there] * (there > 0)
        if there == 0:
            excess, load = excess + max(0.0, load - 100), 0.0
    excess += max(0.0, load - 100)
    return length + distance[here, 0] + penalty * excess, excess


def capacity() -> None:
    for instance in (3, 4):
        rng = np.random.default_rng(instance)
        places, demand = rng.uniform(0, 100, (61, 2)), rng.integers(1, 20, 61)
        data = np.linalg.norm(places[:, None] - places, axis=2), demand
        declared = eb.Problem(eb.Tour(67), routes, constraints=["overload"], data=(*data, 0.0))
        folded = eb.Problem(eb.Tour(67), routes, outputs=["overload"], data=(*data, 10.0))
        ours, climbing, penalised = (
            np.median([eb.solve(problem, each, budget=10**6, seed=seed).best_value for seed in range(5)])
            for problem, each in ((declared, None), (declared, "hillclimber"), (folded, "anneal"))
        )
        note = f"{ours:.0f}; with a fixed penalty {penalised:.0f}"
        report(f"routes with a capacity, instance {instance} / hillclimber's", ours / climbing, at_most=1, note=note)


if __name__ == "__main__":
    logging.disable()
    for part in (bbob, pending, constrained, curve, few_digits, noise, many_objectives, capacity):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
