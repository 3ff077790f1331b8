"""The default beside Optuna's TPE and GPSampler at 80 evaluations. The problems were chosen before any tuning.

It needs optuna and torch, and takes about a quarter of an hour. An argument gives the number of seeds.
"""

import logging
import math
import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np
from measure import report

import evobridge as eb

BUDGET = 80
FLOOR = 1e-8  # a distance counts as no less, so that one exact hit cannot carry a geometric mean
INFEASIBLE = 1e6


def branin(x):
    a, b = x
    return (
        (b - 5.1 * a**2 / (4 * math.pi**2) + 5 * a / math.pi - 6) ** 2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(a) + 10
    )


def goldstein_price(x):
    a, b = x
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    return first * (30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2))


_STEEPNESS = np.array(
    [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
)
_CENTRES = 1e-4 * np.array(
    [
        [1312, 1696, 5569, 124, 8283, 5886],
        [2329, 4135, 8307, 3736, 1004, 9991],
        [2348, 1451, 3522, 2883, 3047, 6650],
        [4047, 8828, 8732, 5743, 1091, 381],
    ]
)


def hartmann(x):
    return -np.array([1, 1.2, 3, 3.2]) @ np.exp(-(_STEEPNESS * (x - _CENTRES) ** 2).sum(axis=1))


def ackley(x):
    z = x - 3.7
    return 20 + math.e - 20 * math.exp(-0.2 * math.sqrt((z**2).mean())) - math.exp(np.cos(2 * math.pi * z).mean())


def tuning(p):
    rate = math.log10(p.rate) + 2 + 0.1 * p.depth
    return rate**2 + 0.05 * (p.depth - 4 - 2 * p.kind) ** 2 + 0.3 * abs(p.kind - 2) + (p.decay - 0.1 * p.kind) ** 2


def vessel(p):
    shell, head, r, length = p.shell / 16, p.head / 16, p.radius, p.length
    cost = 0.6224 * shell * r * length + 1.7781 * head * r**2 + 3.1661 * shell**2 * length + 19.84 * shell**2 * r
    return cost, 0.0193 * r - shell, 0.00954 * r - head, 1 - math.pi * r**2 * (length + 4 * r / 3) / 1_296_000


def spring(x):
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4) + 1e-12) + 1 / (5108 * wire**2) - 1
    stiffness, surge = 1 - coil**3 * turns / (71785 * wire**4), 1 - 140.45 * wire / (coil**2 * turns)
    return (turns + 2) * coil * wire**2, stiffness, shear, surge, (wire + coil) / 1.5 - 1


def brittle(x):
    return math.nan if x[0] + x[1] > 1.15 else ((x - [0.62, 0.47, 0.2, 0.8]) ** 2 * [1, 4, 9, 2]).sum() ** 0.75


def recipe(p):
    return abs(p.eggs - 2 - p.flour) + 0.4 * ((3 * p.fat + p.flour) % 4) + (p.minutes - 30 - 5 * p.fat) ** 2 / 200


def problems() -> Iterator[tuple[eb.Problem, float]]:
    """Each with its optimum, which the problem itself does not know."""

    def plain(space, function, name=None, **options):
        return eb.Problem(space, function, compile=False, name=name, **options)

    yield plain(eb.Reals(2, [-5, 0], [10, 15]), branin), 0.39788735772973816
    yield plain(eb.Reals(2, -2, 2), goldstein_price), 3.0
    yield plain(eb.Reals(6, 0, 1), hartmann), -3.322368011415515
    yield plain(eb.Reals(5, -15, 20), ackley), 0.0
    yield plain(eb.Reals(4, 0, 1), brittle), 0.0
    for function, n in ((1, 10), (3, 3), (6, 5), (7, 4), (8, 4), (10, 3), (14, 8), (17, 4), (21, 5)):
        suite = eb.get_problem("bbob", function=function, n=n)
        yield plain(suite.space, suite.evaluate, f"BBOB f{function}, {n}-D"), suite.optimum
    for name, optimum in (("g24", -5.5080132716), ("g4", -30665.538672)):
        suite = eb.get_problem(f"pymoo.{name}")
        yield plain(suite.space, suite.evaluate, name, constraints=len(suite.criteria.constraints)), optimum
    yield plain(eb.Reals(3, [0.05, 0.25, 2], [2, 1.3, 15]), spring, constraints=4), 0.012665232
    rate, plates, length = eb.Real(1e-6, 1, log=True), eb.Integer(1, 99), eb.Real(10, 200)
    space = eb.Variables(rate=rate, depth=eb.Integer(1, 20), kind=eb.Choice(range(5)), decay=eb.Real(0, 1))
    yield plain(space, tuning), 0.0
    yield plain(eb.Variables(shell=plates, head=plates, radius=length, length=length), vessel, constraints=3), 6059.714
    space = eb.Variables(
        eggs=eb.Integer(1, 12), flour=eb.Choice(range(6)), fat=eb.Choice(range(5)), minutes=eb.Integer(5, 90)
    )
    yield plain(space, recipe), 0.0


def by_optuna(problem: eb.Problem, sampler: str, seed: int) -> float:
    """Optuna as its manual has it, with nothing of ours in between."""
    import optuna

    def suggested(trial, name, part):
        if isinstance(part, eb.Choice):
            return trial.suggest_categorical(name, part.values)
        suggest = trial.suggest_int if isinstance(part, eb.Integer) else trial.suggest_float
        return suggest(name, part.low, part.high, log=part.log)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    space, best = problem.space, math.inf
    parts = getattr(space, "variables", None) or dict(enumerate(map(eb.Real, space.low.tolist(), space.high.tolist())))
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed))
    for _ in range(BUDGET):
        trial = study.ask()
        value, *limits = np.atleast_1d(problem([suggested(trial, str(name), part) for name, part in parts.items()]))
        for at, limit in enumerate(limits):
            trial.set_constraint(f"g{at}", limit)
        study.tell(trial, value)
        best = min(best, value if max(limits, default=0) <= 0 else math.inf)
    return best


def by_default(problem: eb.Problem, _: str, seed: int) -> float:
    result = eb.solve(problem, budget=BUDGET, seed=seed)
    return result.best_value if result.feasible else math.inf


def measured(problem: eb.Problem, optimum: float, name: str, seeds: range) -> tuple[float, float]:
    """The median distance, and the CPU seconds of a run."""
    began = time.process_time()
    found = [(by_default if name == "ours" else by_optuna)(problem, name, seed) for seed in seeds]
    distances = np.clip(np.array(found) - optimum, FLOOR, INFEASIBLE)
    return float(np.median(distances)), (time.process_time() - began) / len(seeds)


if __name__ == "__main__":
    import torch

    torch.set_num_threads(1)
    logging.disable()
    warnings.simplefilter("ignore")
    seeds, names, table = range(int(sys.argv[1]) if sys.argv[1:] else 5), ("ours", "TPESampler", "GPSampler"), []
    for problem, optimum in problems():
        table.append([measured(problem, optimum, name, seeds) for name in names])
        cells = (
            f"{name} {distance:.2g} ({took:.1f} s)" for name, (distance, took) in zip(names, table[-1], strict=True)
        )
        print(f"{problem.name}:", ", ".join(cells), flush=True)
    (ours, tpe, gp), (our_time, _, gp_time) = np.transpose(table, (2, 1, 0))
    note = f"level on {np.sum(ours == tpe)}"
    report("share of problems on which the default is ahead of TPE", np.mean(ours < tpe), at_least=0.9, note=note)
    note = f"ahead on {np.sum(ours < gp)} of {len(ours)}, behind on {np.sum(ours > gp)}"
    report("geometric mean distance / GPSampler's", math.exp(np.log(ours / gp).mean()), at_most=1, note=note)
    report("CPU time / GPSampler's", our_time.sum() / gp_time.sum(), at_most=0.2, note=f"{our_time.mean():.2f} s a run")
