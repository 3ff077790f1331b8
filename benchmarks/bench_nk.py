"""k-bounded functions: the fitness, the ring DP, the hill climber and DRILS."""

import copy

import numpy as np
from measure import best_times, report
from plain.nk import pairs_of, plain_value

import evobridge as eb

FRAMEWORKS = ("deap.ga", "pymoo.ga", "nevergrad.DiscreteOnePlusOne")


def fitness() -> None:
    problem = eb.get_problem("nk:n=1000,k=3")
    rows = np.random.default_rng(1).integers(2, size=(2_000, 1_000))
    pairs, lists = pairs_of(problem), rows[:100].tolist()
    slow, fast = best_times(lambda: [plain_value(x, pairs) for x in lists], lambda: problem.evaluate_many(rows))
    slow, fast = 1e6 * slow / len(lists), 1e6 * fast / len(rows)
    report(
        "NK fitness, n=1,000, K=3 / plain Python", slow / fast, at_least=50, note=f"{fast:.1f} against {slow:.0f} µs"
    )


def dynamic_programming() -> None:
    problems = [eb.get_problem("nk", n=n, k=3) for n in (100_000, 1_000_000)]
    # A copy has forgotten how its subfunctions lie round the ring, so that finding it out is timed too.
    small, large = best_times(*(lambda each=each: eb.solve(copy.copy(each), "nk_dp") for each in problems))
    report("nk_dp, n=1,000,000, K=3, seconds", large, at_most=5)
    report("nk_dp, n=1,000,000 / n=100,000", large / small, at_most=12)


def hill_climber(flips: int = 500_000) -> None:
    small, large = (eb.get_problem("nk", n=n) for n in (1_000, 100_000))
    first, second = best_times(
        *(lambda each=each: eb.solve(each, "flip_climber", budget=flips, seed=1) for each in (small, large)), repeats=3
    )
    note = f"{1e9 * second / flips:.0f} against {1e9 * first / flips:.0f} ns"
    report("flip_climber's time a move, n=100,000 / n=1,000", second / first, note=note)


def search(seconds: float = 10) -> None:
    problem = eb.get_problem("nk:n=10000,k=3")
    optimum = eb.solve(problem, "nk_dp").best_value
    for name in ("drils", *FRAMEWORKS):
        result = eb.solve(problem, name, seconds=seconds, seed=1)
        report(
            f"{name}, n=10,000, K=3, {seconds:g} s: % below the optimum",
            100 * (1 - result.best_value / optimum),
            at_most=0.5 if name == "drils" else None,
            note=f"{result.evaluations:,} evaluations",
        )


if __name__ == "__main__":
    fitness()
    dynamic_programming()
    hill_climber()
    search()
