"""What 120 tuning runs gain, beside a grid of 1,200 runs. Both are judged on fresh seeds. It reads no clock."""

import itertools
import logging
import sys

import numpy as np
from measure import report

import evobridge as eb
from evobridge.parallel.jobs import in_parallel

TRIALS, FRESH_SEEDS = 120, range(1_000, 1_020)
PROBLEMS = {"maxone:n=200": 1_000, "timetable": 1_000}


def mean_value(problem: str, algorithm: str, seeds: range) -> float:
    loaded = eb.get_problem(problem)
    return np.mean([eb.solve(loaded, algorithm, budget=PROBLEMS[problem], seed=seed).best_value for seed in seeds])


def best_of_a_grid(problem: str, algorithm: str) -> str:
    """The finest even grid over the declared ranges, ends included, that leaves each setting four runs."""
    space = eb.get_algorithm(algorithm).ranges(eb.get_problem(problem))
    steps = int((10 * TRIALS / 4) ** (1 / space.key_count))
    keys = np.array(list(itertools.product(np.linspace(0, 1, steps), repeat=space.key_count)))
    points = [space.restore(row)._asdict() for row in np.unique(space.rows_from_keys(keys), axis=0)]
    names, seeds = [eb.get_algorithm(algorithm, **each).name for each in points], range(-(-10 * TRIALS // len(points)))
    return names[np.argmax(in_parallel(mean_value, [(problem, name, seeds) for name in names], None, "grid"))]


if __name__ == "__main__":
    logging.disable()
    for problem, algorithm in itertools.product(PROBLEMS, sys.argv[1:] or ("deap.ga", "ppa2", "pymoo.ga")):
        tuned = eb.tune(algorithm, problem, budget=PROBLEMS[problem], trials=TRIALS, seed=1, jobs=None).algorithm.name
        names = algorithm, tuned, best_of_a_grid(problem, algorithm)
        stock, ours, grid = in_parallel(mean_value, [(problem, name, FRESH_SEEDS) for name in names], None, "judging")
        note = f"stock {stock:.1f}, tuned {ours:.1f}, grid {grid:.1f}"
        report(
            f"{algorithm} on {problem}: gain of tuning / of the grid",
            (ours - stock) / (grid - stock),
            at_least=0.9,
            note=note,
        )
