"""The compiled fitness, and what the adapters and the evaluator cost."""

import os
import random
import subprocess
import sys

import nevergrad as ng
import numpy as np
from deap import algorithms, base, creator, tools
from measure import best_times, public_data, report
from plain.timetable import plain_scorer
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize

import evobridge as eb
from evobridge.adapters import to_nevergrad
from evobridge.problems.bitstrings import trap_score


def timetable() -> None:
    folder = public_data("uva/clean")
    problem = eb.get_problem("timetable", **({"path": folder} if folder else {}))
    plain = plain_scorer(problem.school, problem.week, problem.sessions)
    rng = np.random.default_rng(1)
    rows = np.array([problem.space.sample(rng) for _ in range(2_000)])
    lists, budget = rows[:200].tolist(), 50_000
    slow, fast, ppa = best_times(
        lambda: [plain(x) for x in lists],
        lambda: problem.evaluate_many(rows),
        lambda: eb.solve(problem, "ppa2", budget=budget, seed=1),
    )
    slow, fast, ppa = 1e6 * slow / len(lists), 1e6 * fast / len(rows), 1e6 * ppa / budget
    where = "real data" if folder else "generated data"
    report(
        "timetable fitness / plain Python", slow / fast, at_least=150, note=f"{fast:.2f} against {slow:.0f} µs, {where}"
    )
    report(
        "ppa2 on the timetable / the plain scorer alone", slow / ppa, at_least=20, note=f"{ppa:.1f} µs an evaluation"
    )


def deap_ga() -> None:
    creator.create("Best", base.Fitness, weights=(1.0,))
    creator.create("Genes", list, fitness=creator.Best)
    toolbox = base.Toolbox()
    toolbox.register("individual", tools.initRepeat, creator.Genes, lambda: random.randint(0, 1), 1_000)
    toolbox.register("evaluate", lambda genes: (sum(genes),))
    toolbox.register("mate", tools.cxTwoPoint)
    toolbox.register("mutate", tools.mutFlipBit, indpb=0.001)
    toolbox.register("select", tools.selTournament, tournsize=3)

    def stock() -> int:
        random.seed(1)
        _, log = algorithms.eaSimple([toolbox.individual() for _ in range(100)], toolbox, 0.5, 0.2, 60, verbose=False)
        return sum(log.select("nevals"))

    budget, problem = stock(), eb.get_problem("maxone:n=1000")
    slow, fast = best_times(stock, lambda: eb.solve(problem, "deap.ga", budget=budget, seed=1), repeats=3)
    note = f"{1e6 * fast / budget:.1f} against {1e6 * slow / budget:.0f} µs"
    report("deap.ga on 1000-bit maxone / stock DEAP lists", slow / fast, at_least=10, note=note)


def adapters() -> None:
    problem = eb.get_problem("trap:n=100,k=5")

    class ByHand(Problem):
        def _evaluate(self, x: np.ndarray, out: dict, *args: object, **keywords: object) -> None:
            out["F"] = np.array([-trap_score(row, 5) for row in x.astype(np.int64)], float)

    def pymoo_by_hand() -> None:
        algorithm = GA(sampling=BinaryRandomSampling(), crossover=TwoPointCrossover(), mutation=BitflipMutation())
        minimize(ByHand(n_var=100, xl=0, xu=1, vtype=bool), algorithm, ("n_eval", 5_000), seed=1)

    def nevergrad_by_hand() -> None:
        optimizer = ng.optimizers.DiscreteOnePlusOne(to_nevergrad(problem, seed=1).parametrization, budget=2_000)
        optimizer.minimize(lambda x: float(-trap_score(x, 5)))

    for name, budget, by_hand in (
        ("pymoo.ga", 5_000, pymoo_by_hand),
        ("nevergrad.DiscreteOnePlusOne", 2_000, nevergrad_by_hand),
    ):
        theirs, ours = best_times(
            by_hand, lambda name=name, budget=budget: eb.solve(problem, name, budget=budget, seed=1)
        )
        report(
            f"time of {name} / wired by hand",
            ours / theirs,
            at_most=1.1,
            note=f"{1e6 * ours / budget:.0f} µs an evaluation",
        )


def start_up() -> None:
    command = [sys.executable, "-m", "evobridge"]
    (seconds,) = best_times(lambda: subprocess.run([*command, "--help"], capture_output=True, check=True))
    report("evobridge --help, seconds", seconds, at_most=0.5)
    solve, verbose = [*command, "solve", "timetable", "--budget", "100"], {**os.environ, "NUMBA_DEBUG_CACHE": "1"}
    logs = [subprocess.run(solve, capture_output=True, check=True, text=True, env=verbose) for _ in range(2)]
    report("kernels compiled by a second run", (logs[1].stdout + logs[1].stderr).count("data saved"), at_most=0)


if __name__ == "__main__":
    timetable()
    deap_ga()
    adapters()
    start_up()
