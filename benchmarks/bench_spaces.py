"""Four spaces, each beside the encoding that one would write by hand, with one fitness, budget and list of seeds.

`python benchmarks/bench_spaces.py [SEEDS [ALGORITHM]]`; the algorithm is the default unless one is named.
"""

import math
import sys
from collections.abc import Iterator
from typing import Any

import numba
import numpy as np
from measure import best_times, report

import evobridge as eb

ASSETS, NURSES, DAYS, JOBS, MACHINES = 30, 16, 28, 15, 10


@numba.njit
def risk(shares: Any, mean: Any, covariance: Any) -> Any:
    """Three times the variance, less the return."""
    total = 0.0
    for i in range(len(shares)):
        exposure = 0.0
        for j in range(len(shares)):
            exposure += covariance[i, j] * shares[j]
        total += shares[i] * (3 * exposure - mean[i])
    return total


@numba.njit
def faults(roster: Any, wishes: Any) -> Any:
    """Four nurses on each of three shifts, 21 shifts each, no day shift after a night, and wishes for days off."""
    cover, count = np.zeros((DAYS, 4), np.int64), 0
    for nurse in range(NURSES):
        worked = 0
        for day in range(DAYS):
            shift = roster[nurse, day]
            cover[day, shift] += 1
            worked += shift > 0
            count += (shift > 0 and wishes[nurse, day]) + 3 * (
                day > 0 and roster[nurse, day - 1] == 3 and 0 < shift < 3
            )
        count += 3 * abs(worked - 21)
    for day in range(DAYS):
        for shift in range(1, 4):
            count += 3 * abs(cover[day, shift] - 4)
    return count


@numba.njit
def makespan(sequence: Any, machines: Any, minutes: Any) -> Any:
    done, job_ready, machine_ready = np.zeros(JOBS, np.int64), np.zeros(JOBS), np.zeros(MACHINES)
    for job in sequence:
        machine = machines[job, done[job]]
        job_ready[job] = max(job_ready[job], machine_ready[machine]) + minutes[job, done[job]]
        machine_ready[machine] = job_ready[job]
        done[job] += 1
    return job_ready.max()


def model_error(p: Any) -> Any:
    """Made up, in the shape of a choice among models. Its least is 0.05, for the network with momentum."""
    if p.model == 0:
        bend = 0.1 if p.kernel == 0 else 0.03 * (math.log10(p.gamma) + 2) ** 2
        return 0.12 + 0.02 * (math.log10(p.C) - 1) ** 2 + bend
    if p.model == 1:
        return 0.1 + 0.002 * (p.depth - 9) ** 2 + 0.2 * (p.share - 0.4) ** 2
    inertia = 0.03 if p.solver == 0 else 0.3 * (p.momentum - 0.9) ** 2
    return 0.05 + 0.03 * (math.log10(p.rate) + 2.5) ** 2 + 0.01 * (math.log2(p.width) - 6) ** 2 + inertia


def models(conditional: bool) -> eb.Variables:
    def when(**values: int) -> dict[str, int] | None:
        return values if conditional else None

    return eb.Variables(
        model=eb.Choice([0, 1, 2]),
        C=eb.Real(1e-2, 1e3, log=True, when=when(model=0)),
        kernel=eb.Choice([0, 1], when=when(model=0)),
        gamma=eb.Real(1e-4, 1, log=True, when=when(kernel=1)),
        depth=eb.Integer(1, 16, when=when(model=1)),
        share=eb.Real(0, 1, when=when(model=1)),
        rate=eb.Real(1e-5, 1, log=True, when=when(model=2)),
        width=eb.Integer(4, 512, log=True, when=when(model=2)),
        solver=eb.Choice([0, 1], when=when(model=2)),
        momentum=eb.Real(0, 1, when=when(solver=1)),
    )


def pairs() -> Iterator[tuple[str, int, eb.Problem, eb.Problem]]:
    """A name, a budget, the problem on the space for it, and the problem encoded by hand. All are minimised."""
    rng = np.random.default_rng(1)
    returns = rng.normal(0.006, 0.03, (120, 1)) * rng.uniform(0.2, 1.5, ASSETS) + rng.normal(0, 0.04, (120, ASSETS))
    data: Any = returns.mean(axis=0), np.cov(returns.T)
    space = eb.Problem(eb.Shares(ASSETS), lambda x, mean, covariance: risk(x, mean, covariance), data=data)
    hand = eb.Problem(
        eb.Reals(ASSETS, 0, 1), lambda x, mean, covariance: risk(x / x.sum(), mean, covariance), data=data
    )
    yield "portfolio, against normalising", 5_000, space, hand

    data = (rng.random((NURSES, DAYS)) < 0.2,)
    space = eb.Problem(eb.Categories((NURSES, DAYS), 4), lambda x, wishes: faults(x, wishes), data=data)
    flat = eb.Categories(NURSES * DAYS, 4)
    hand = eb.Problem(flat, lambda x, wishes: faults(x.reshape(NURSES, DAYS), wishes), data=data)
    yield "roster, against reshaping", 100_000, space, hand

    data = np.array([rng.permutation(MACHINES) for _ in range(JOBS)]), rng.integers(1, 100, (JOBS, MACHINES))
    space = eb.Problem(eb.Permutation(np.repeat(range(JOBS), MACHINES)), lambda x, a, b: makespan(x, a, b), data=data)
    keys = eb.Reals(JOBS * MACHINES, 0, 1)
    hand = eb.Problem(keys, lambda x, a, b: makespan(np.argsort(x, kind="mergesort") // MACHINES, a, b), data=data)
    yield "job shop, against random keys", 30_000, space, hand

    yield "model, against ignoring", 300, eb.Problem(models(True), model_error), eb.Problem(models(False), model_error)


def main(seeds: int = 30, algorithm: str | None = None) -> None:
    for name, budget, *problems in pairs():

        def values(problem: eb.Problem, count: int, budget: int = budget) -> Any:
            return np.array([eb.solve(problem, algorithm, budget=budget, seed=at).best_value for at in range(count)])

        ours, hand = (values(problem, seeds) for problem in problems)
        note = f"means {ours.mean():.6g} and {hand.mean():.6g}, of {seeds} seeds at {budget:,}"
        error = math.hypot(ours.std(ddof=1), hand.std(ddof=1)) / math.sqrt(seeds)
        report(f"{name}: gain in the mean value", hand.mean() - ours.mean(), at_least=0, note=f"± {error:.2g}; {note}")
        times = best_times(*(lambda problem=problem: values(problem, 3) for problem in problems), repeats=3)
        report(f"{name}: time an evaluation, as a ratio", times[0] / times[1], at_most=1.5)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:3])
