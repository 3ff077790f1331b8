"""A user's own problem: how fast it is searched, and how well by default.

pygmo is optional. For the rows against the last release, $EVOBRIDGE_RELEASED_PYTHON names a Python that has it.
"""

import importlib.util
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numba
import numpy as np
from measure import best_times, public_data, report

import evobridge as eb


def tour_length(x, distances):
    total = distances[x[-1], x[0]]
    for i in range(len(x) - 1):
        total += distances[x[i], x[i + 1]]
    return total


compiled_length = numba.njit(tour_length)


@numba.njit
def anneal_by_hand(distances, steps, seed):
    np.random.seed(seed)  # noqa: NPY002
    x = np.random.permutation(len(distances))  # noqa: NPY002
    best = length = compiled_length(x, distances)
    for step in range(steps):
        i, j = np.random.randint(len(x)), np.random.randint(len(x))  # noqa: NPY002
        y = x.copy()
        y[min(i, j) : max(i, j) + 1] = x[min(i, j) : max(i, j) + 1][::-1]
        new = compiled_length(y, distances)
        if new <= length or np.random.random() < math.exp((length - new) / (300 * 0.02 ** (step / steps))):  # noqa: NPY002
            x, length, best = y, new, min(best, new)
    return best


def travelling() -> None:
    if (path := public_data("tsplib/kroA100.tsp")) is None:
        return
    places = np.loadtxt(path, skiprows=6, max_rows=100)[:, 1:]
    distances = np.rint(np.linalg.norm(places[:, None] - places, axis=2))
    problem = eb.Problem(eb.Permutation(100), tour_length, data=distances)
    gap = np.median([eb.solve(problem, budget=200_000, seed=seed).best_value for seed in range(11)]) / 21282 - 1
    by_hand = np.median([anneal_by_hand(distances, 200_000, seed) for seed in range(11)]) / 21282 - 1
    report(
        "the default on kroA100 as a Permutation, % above the optimum",
        100 * gap,
        at_most=5,
        note=f"by hand {by_hand:.1%}",
    )
    theirs, ours = best_times(
        lambda: anneal_by_hand(distances, 200_000, 1), lambda: eb.solve(problem, budget=200_000, seed=1)
    )
    report(
        "its time / a hand-written numba annealer", ours / theirs, at_most=2, note=f"{5 * ours:.2f} µs an evaluation"
    )


def rastrigin(x):
    total = 0.0
    for i in range(len(x)):
        total += (x[i] - 1.5) ** 2 + 10 * (1 - math.cos(2 * math.pi * (x[i] - 1.5)))
    return total


def against_pygmo() -> None:
    if importlib.util.find_spec("pygmo") is None:
        return
    import pygmo

    kernel, problem = numba.njit(rastrigin), eb.Problem(eb.Reals(30, -5.12, 5.12), rastrigin)

    class Theirs:
        def fitness(self, x):
            return [kernel(x)]

        def get_bounds(self):
            return [-5.12] * 30, [5.12] * 30

    def pygmo_de() -> None:
        pygmo.algorithm(pygmo.de(gen=1_999, ftol=0, xtol=0, seed=1)).evolve(pygmo.population(Theirs(), 100, seed=1))

    theirs, ours = best_times(pygmo_de, lambda: eb.solve(problem, "de", budget=200_000, seed=1))
    report(
        "evaluations a second of de / pygmo's DE",
        theirs / ours,
        at_least=2.5,
        note=f"{5 * ours:.2f} against {5 * theirs:.2f} µs",
    )


def fronts() -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.optimize import minimize
    from pymoo.problems import get_problem

    problem = eb.get_problem("zdt:function=1")

    def run(name: str, seed: int = 1) -> eb.Result:
        return eb.solve(problem, name, budget=25_000, seed=seed)

    by_hand, theirs = best_times(
        lambda: minimize(get_problem("zdt1"), NSGA2(), ("n_eval", 25_000), seed=1),
        lambda: run("pymoo.nsga2"),
        repeats=3,
    )
    (ours,) = best_times(lambda: run("nsga2"), repeats=9)
    report("time of pymoo.nsga2 / wired by hand", theirs / by_hand, at_most=1.15)
    report(
        "evaluations a second of nsga2 / pymoo.nsga2, on ZDT1",
        theirs / ours,
        at_least=50,
        note=f"{40 * ours:.2f} against {40 * theirs:.0f} µs",
    )
    distances = [np.median([run(name, seed).igd_plus for seed in range(5)]) for name in ("nsga2", "pymoo.nsga2")]
    report("its IGD+ / pymoo.nsga2's", distances[0] / distances[1], at_most=1.1, note=f"{distances[0]:.5f}")
    for name, three in (
        ("DTLZ2", eb.get_problem("dtlz")),
        (
            "a plane, where none is dominated",
            eb.Problem(eb.Reals(2, 0, 1), lambda x: (x[0], x[1], -x[0] - x[1]), objectives=3),
        ),
    ):
        short, long = best_times(
            *(lambda n=n, three=three: eb.solve(three, "random", budget=n, seed=1) for n in (10**5, 10**6)), repeats=2
        )
        report(f"1,000,000 / 100,000 random points on {name}", long / short, at_most=12)


TIMED = """
import sys, evobridge as eb
def weighed(x):
    total = 0.0
    for i in range(len(x)):
        total += (x[i] - i % 3) ** 2 * (i + 1)
    return total
for line in sys.stdin:
    name, space, compiled, budget = eval(line)
    problem = eb.Problem(eval("eb." + space), weighed, compile=compiled)
    print(eb.solve(problem, name, budget=budget, seed=1).seconds, flush=True)
"""


def seconds_in(process: subprocess.Popen, case: tuple) -> float:
    """The two releases take turns, so that a busy moment hits both alike."""
    print(case, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def against_the_release() -> None:
    if not (released := os.environ.get("EVOBRIDGE_RELEASED_PYTHON")):
        return
    cases = [
        (name, space, True, 20_000)
        for name in ("ga", "ppa2", "deap.ga")
        for space in ("Reals(30, -5, 5)", "Permutation(100)")
    ]
    cases += [("deap.ga", "Bits(100)", True, 20_000), ("random", "Bits(100)", True, 20_000)]
    cases += [(name, "Reals(5, -5, 5)", False, 10_000) for name in ("hillclimber", "deap.cma", "pge:window=0")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        subprocess.Popen([released, "-c", TIMED], **pipes) as old,
        subprocess.Popen([sys.executable, "-c", TIMED], **pipes) as new,
    ):
        for case in cases:
            then, now = np.min([[seconds_in(each, case) for each in (old, new)] for _ in range(7)], axis=0)
            name, space, compiled, budget = case
            what = f"{name} on {space}{'' if compiled else ', plain Python'}: speed / that of the release"
            report(what, then / now, at_least=0.95, note=f"{1e6 * now / budget:.1f} µs")


def first_solve() -> None:
    script = """
import time, evobridge as eb
@eb.problem(eb.{space})
def mine(x):
    total = {constant}
    for i in range(len(x)):
        total += (x[i] - i) ** 2
    return total
result = eb.solve(mine, budget=5_000)
print(time.time() - result.seconds)
"""
    with tempfile.TemporaryDirectory() as folder:
        for space in ("Reals(10, -9, 9)", "Permutation(10)"):
            for constant in (0.5, 1.5):  # the first is the installation's earlier run
                Path(folder, "mine.py").write_text(script.format(space=space, constant=constant + time.time() % 1))
                began = time.time()
                searching = float(subprocess.check_output([sys.executable, "mine.py"], cwd=folder))
            report(f"seconds until a new fitness on {space} is searched", searching - began, at_most=5)


def slow_calls() -> None:
    sleepy = eb.Problem(eb.Reals(3, 0, 1), lambda x: time.sleep(0.2) or x.sum(), compile=False)
    walls, searches = [], []
    for jobs in (1, 4):
        began = time.perf_counter()
        searches.append(eb.solve(sleepy, "ga:population=20,elite=0", budget=200, seed=1, jobs=jobs).seconds)
        walls.append(time.perf_counter() - began)
    report("4 jobs / 1, on 200 calls of 0.2 s, with the workers' start", walls[0] / walls[1], at_least=3.3)
    report("the same, once they have started", searches[0] / searches[1], at_least=3.3)
    quick = eb.Problem(eb.Reals(3, 0, 1), lambda x: x.sum(), compile=False)
    with tempfile.TemporaryDirectory() as folder:
        bare, kept = (
            eb.solve(quick, budget=2_000, seed=1, journal=each).seconds for each in (None, Path(folder, "run"))
        )
    report("milliseconds that a journal adds to a call", (kept - bare) / 2, at_most=2)


if __name__ == "__main__":
    for part in (travelling, against_pygmo, fronts, against_the_release, first_solve, slow_calls):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
