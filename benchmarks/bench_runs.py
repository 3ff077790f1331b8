"""What the run itself costs: workers, threads, ask and tell, and the default's stages. Name parts to run only those."""

import logging
import math
import sys
import tempfile
import threading
import time
from pathlib import Path

import numba
import numpy as np
from long_small_budgets import hartmann
from measure import best_times, report

import evobridge as eb


def uneven(x):
    began = time.perf_counter()
    time.sleep(0.1 * np.random.lognormal())  # noqa: NPY002
    return ((x - 0.3) ** 2).sum(), time.perf_counter() - began


def busy_workers() -> None:
    problem, shares = eb.Problem(eb.Reals(5, 0, 1), uneven, outputs="seconds", compile=False), {}
    for algorithm in ("auto", "de"):
        with tempfile.TemporaryDirectory() as folder:
            result = eb.solve(problem, algorithm, budget=400, seed=1, jobs=6, journal=Path(folder, "run"))
            shares[algorithm] = eb.load_journal(Path(folder, "run")).seconds.sum() / (6 * result.seconds)
    note = f"de, which waits for each generation: {shares['de']:.2f}"
    report("share of the time that six workers are busy, on log-normal calls", shares["auto"], at_least=0.85, note=note)


def spin(x, turns):
    total = 0.0
    for turn in range(turns):
        total += math.sin(x[turn % len(x)] + turn) * (x[(turn + 1) % len(x)] - 0.3)
    return total


def threads() -> None:
    kernel, rows = numba.njit(spin), np.random.default_rng(0).random((10_000, 10))

    @numba.njit(nogil=True)
    def bare(rows, turns):
        return sum([kernel(row, turns) for row in rows])

    turns = round(1_000 * 50e-6 / (best_times(lambda: bare(rows[:500], 1_000))[0] / 500))
    problem = eb.Problem(eb.Reals(10, 0, 1), spin, data=turns)

    def two_bare() -> None:
        pair = [threading.Thread(target=bare, args=(rows, turns)) for _ in range(2)]
        for each in pair:
            each.start()
        for each in pair:
            each.join()

    names = ("de", "ga", "auto")
    runs = (lambda name=name: eb.solve(problem, name, budget=20_000, seed=1, jobs=2) for name in names)
    theirs, *ours = best_times(two_bare, *runs, repeats=3)
    for name, took in zip(names, ours, strict=True):
        report(f"two threads on a 50 µs kernel under {name} / two bare threads", theirs / took, at_least=0.85)


def asking() -> None:
    problem = eb.Problem(eb.Reals(6, 0, 1), lambda x: float(x.sum()), compile=False)

    def by_turns(algorithm: str | None, budget: int, count: int, journal: Path | None = None) -> None:
        with eb.Optimizer(problem, algorithm, budget=budget, seed=1, journal=journal) as lab:
            for _ in range(count):
                for trial in lab.ask():
                    lab.tell(trial, problem.kernel(trial.x))

    solved, told = best_times(
        lambda: eb.solve(problem, "ga", budget=3_000, seed=1), lambda: by_turns("ga", 3_000, 3_000)
    )
    report("milliseconds that ask and tell add to an evaluation of ga", (told - solved) / 3, at_most=0.3)
    with tempfile.TemporaryDirectory() as folder:
        by_turns(None, 600, 500, journal := Path(folder, "lab"))
        (opening,) = best_times(lambda: by_turns(None, 600, 1, journal), repeats=1)
    report("seconds to open a journal of 500 trials of the default, and ask", opening, at_most=3)


def known_rows() -> None:
    problem, found = eb.Problem(eb.Reals(6, 0, 1), lambda x: -hartmann(x), maximize=True, compile=False), []
    for seed in range(15):
        rows = np.random.default_rng(100 + seed).random((60, 6))
        known = problem.space.to_columns(rows) | {"value": problem.evaluate_many(rows)}
        found.append(eb.solve(problem, budget=40, seed=seed, known=known).best_value)
    report("Hartmann-6 from 60 known rows and 40 calls: median", np.median(found), at_least=3.2, note="3.322 is best")


def bowl(x):
    total = 0.0
    for i in range(len(x)):
        total += (x[i] - 0.3) ** 2 + 1 - math.cos(9 * x[i] * x[i - 1])
    return total


def a_million() -> None:
    """Beside the one search that is most of the default there."""
    for space, alone in ((eb.Reals(5, -5, 5), "de"), (eb.Reals(30, -5, 5), "de"), (eb.Permutation(30), "anneal")):
        problem = eb.Problem(space, bowl)
        runs = (
            lambda name=name, problem=problem: eb.solve(problem, name, budget=10**6, seed=1) for name in (None, alone)
        )
        ours, theirs = best_times(*runs, repeats=2)
        report(
            f"a million evaluations on {space}: the default / {alone}", ours / theirs, at_most=1.5, note=f"{ours:.2f} s"
        )


def watching() -> None:
    problem = eb.Problem(eb.Reals(1, 0, 1), lambda x: (x[0], -x[0]), objectives=2)
    (took,) = best_times(
        lambda: eb.solve(problem, "random", budget=4_000, seed=1, callback=lambda result: False), repeats=2
    )
    report("seconds of a callback on each of a front's 4,000 points", took)


if __name__ == "__main__":
    logging.disable()
    for part in (busy_workers, threads, asking, known_rows, a_million, watching):
        if part.__name__ in sys.argv or not sys.argv[1:]:
            part()
