"""Tours and assignments: what the default finds in ten seconds, and what a large file of places costs to load."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import best_times, public_data, report
from plain.routing import plain_distance, plain_length

import evobridge as eb
from evobridge.problems.qap import qap
from evobridge.problems.tsp import tsp

OPTIMA = (("tsplib/kroA100.tsp", 21282, 0), ("tsplib/pr1002.tsp", 259045, 4), ("qaplib/tai20a.dat", 703482, 1))

# In a process of its own, so that imports count, and the peak of memory is this work's alone.
LOAD = """
import resource, sys, time
start = time.perf_counter()
from evobridge.problems.tsp import tsp
tsp(sys.argv[1]).evaluate(range(int(sys.argv[2])))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - start, time.process_time(), peak / 1e6)
"""


def loading(n: int = 20_000) -> None:
    rows = [f"{at} {x} {y}\n" for at, (x, y) in enumerate(np.random.default_rng(1).uniform(0, 1e5, (n, 2)).round(2), 1)]
    files = {
        "places.tsp": f"DIMENSION: {n}\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n" + "".join(rows),
        "places.csv": ("name x y\n" + "".join(rows)).replace(" ", ","),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            (path := Path(folder, name)).write_text(text)
            command = [sys.executable, "-c", LOAD, path, str(n)]
            seconds, cpu, megabytes = min(tuple(map(float, subprocess.check_output(command).split())) for _ in range(2))
            report(f"loading {n:,} places from {name}, seconds", seconds, at_most=2, note=f"{cpu:.2f} CPU s")
            report(f"loading {n:,} places from {name}, MB", megabytes, at_most=300)


def fitness() -> None:
    problem, rng = tsp(n=1_000), np.random.default_rng(1)
    tours, points = np.array([rng.permutation(1_000) for _ in range(500)]), problem.instance.points.tolist()
    lists = tours[:20].tolist()
    slow, fast = best_times(
        lambda: [plain_length(x, lambda a, b: plain_distance("EUC_2D", points[a], points[b])) for x in lists],
        lambda: problem.evaluate_many(tours),
    )
    report("a tour's length, 1,000 places / plain Python", (slow / len(lists)) / (fast / len(tours)))


def search(seconds: float = 10) -> None:
    for name, optimum, most in OPTIMA:
        if path := public_data(name):
            problem = (qap if path.suffix == ".dat" else tsp)(path, optimum=optimum)
            results = [eb.solve(problem, seconds=seconds, seed=seed) for seed in (1, 2, 3)]
            worst = max(results, key=lambda result: (result.best_value, result.evaluations))
            report(
                f"{path.stem}, {seconds:g} s, worst of 3 seeds: % above the optimum",
                100 * (worst.best_value / optimum - 1),
                at_most=most,
                note=f"{worst.evaluations:,} evaluations, {worst.cpu_seconds:.1f} CPU s",
            )


if __name__ == "__main__":
    loading()
    fitness()
    search()
