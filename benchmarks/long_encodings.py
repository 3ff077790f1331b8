"""No framework is handicapped: what each reaches through our adapter, beside the encoding that its manual gives.

Each figure is the median distance from a random target, so lower is better. No figure depends on the clock.
"""

import functools
import logging
import random
import statistics
import sys
import warnings
from typing import Any

import nevergrad as ng
import numpy as np
from deap import algorithms, base, creator, tools
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core import mixed, variable
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover import ox, pntx, sbx
from pymoo.operators.mutation import bitflip, inversion, pm
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling import rnd
from pymoo.optimize import minimize

import evobridge as eb
from evobridge.adapters.nevergrad.faults import tamed
from evobridge.evaluator import Stop
from evobridge.randomness import seeded_globals

SEEDS = range(5)
NAMED = {"rate": eb.Real(1e-5, 1, log=True), "share": eb.Real(0, 1), "depth": eb.Integer(0, 30)}
SPACES = {
    "bits": eb.Bits(100),
    "integers": eb.Integers(20, 0, 50),
    "categories": eb.Categories(40, 5),
    "reals": eb.Reals(10, -5, 5),
    "permutation": eb.Permutation(20),
    "tour": eb.Tour(20),
    "six choices": eb.Variables(**NAMED, **{f"kind{at}": eb.Choice(range(5)) for at in range(6)}),
    "two choices": eb.Variables(**NAMED, **{f"kind{at}": eb.Choice(range(5)) for at in range(2)}),
}
MIXED = ("six choices", "two choices")
BUDGETS = dict.fromkeys(SPACES, 1_000) | dict.fromkeys(MIXED, 200)  # NGOpt takes minutes for 1,000 of those
creator.create("Least", base.Fitness, weights=(-1.0,))
creator.create("Genes", list, fitness=creator.Least)


def distance(x: Any, target: Any, kind: str) -> float:
    x, target = np.array(x, float), np.array(target, float)
    if kind == "tour":
        return float(np.abs(np.diff(target[x.astype(int)])).sum() - len(x) + 1)
    if kind in MIXED:
        return abs(np.log10(x[0] / target[0])) + np.abs(x - target)[1:3] @ [5, 0.2] + (x != target)[3:].sum()
    return float((x != target).sum() if kind == "categories" else np.abs(x - target).sum())


def deap_by_the_manual(kind: str, space: Any, score: Any, seed: int) -> None:
    box, low, high = base.Toolbox(), space.low[0].item(), space.high[0].item()
    box.register("evaluate", lambda x: (score(np.clip(x, low, high)),))
    box.register("select", tools.selTournament, tournsize=3)
    mate, mutate = {
        "bits": (tools.cxTwoPoint, tools.mutFlipBit),
        "reals": (functools.partial(tools.cxBlend, alpha=0.5), functools.partial(tools.mutGaussian, mu=0, sigma=1)),
        "permutation": (tools.cxPartialyMatched, tools.mutShuffleIndexes),
        "tour": (tools.cxOrdered, tools.mutShuffleIndexes),
    }.get(kind, (tools.cxTwoPoint, functools.partial(tools.mutUniformInt, low=low, up=high)))
    box.register("mate", mate)
    box.register("mutate", mutate, indpb=0.1 if kind == "reals" else 0.05)
    rows = space.sample_rows(100, np.random.default_rng(random.getrandbits(32))).tolist()
    algorithms.eaSimple(list(map(creator.Genes, rows)), box, 0.5, 0.2, 10**6, verbose=False)


def pymoo_by_the_manual(kind: str, space: Any, score: Any, seed: int) -> None:
    class Mine(ElementwiseProblem):
        def _evaluate(self, x: Any, out: dict, *args: object, **keywords: object) -> None:
            out["F"] = score({**x, "rate": 10 ** x["rate"]} if kind in MIXED else x)

    if kind in MIXED:
        kinds = {name: variable.Choice(options=range(5)) for name in space.variables if name not in NAMED}
        ranges = {"rate": variable.Real(bounds=(-5, 0)), "share": variable.Real(bounds=(0, 1))}
        problem = Mine(vars={**ranges, "depth": variable.Integer(bounds=(0, 30)), **kinds})
        minimize(problem, mixed.MixedVariableGA(pop_size=100), ("n_gen", 10**6), seed=seed)
    rounded = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
    order = rnd.PermutationRandomSampling(), ox.OrderCrossover(), inversion.InversionMutation()
    sampling, crossover, mutation = {
        "bits": (rnd.BinaryRandomSampling(), pntx.TwoPointCrossover(), bitflip.BitflipMutation()),
        "reals": (rnd.FloatRandomSampling(), sbx.SBX(), pm.PM()),
        "permutation": order,
        "tour": order,
    }.get(kind, (rnd.IntegerRandomSampling(), sbx.SBX(**rounded), pm.PM(**rounded)))
    search = GA(sampling=sampling, crossover=crossover, mutation=mutation)
    minimize(Mine(n_var=space.size, xl=space.low, xu=space.high), search, ("n_gen", 10**6), seed=seed)


def nevergrad_by_the_manual(optimizer: str, kind: str, space: Any, score: Any, seed: int) -> None:
    if kind in MIXED:
        kinds = {name: ng.p.Choice(range(5)) for name in space.variables if name not in NAMED}
        depth = ng.p.Scalar(lower=0, upper=30).set_integer_casting()
        parameter = ng.p.Dict(
            rate=ng.p.Log(lower=1e-5, upper=1), share=ng.p.Scalar(lower=0, upper=1), depth=depth, **kinds
        )
    elif kind in ("bits", "categories"):
        parameter = ng.p.TransitionChoice(range(space.high[0] + 1), repetitions=space.size, ordered=kind == "bits")
    elif kind in ("permutation", "tour"):
        parameter = ng.p.Array(shape=(space.size,))
    else:
        parameter = ng.p.Array(shape=(space.size,), lower=space.low[0], upper=space.high[0])
        parameter = parameter.set_integer_casting() if kind == "integers" else parameter
    parameter.random_state = np.random.RandomState(seed)
    with tamed():
        search = ng.optimizers.registry[optimizer](parameter, BUDGETS[kind])
        while True:
            candidate = search.ask()
            search.tell(
                candidate, score(np.argsort(candidate.value) if kind in ("permutation", "tour") else candidate.value)
            )


MANUALS = {
    "deap.ga": deap_by_the_manual,
    "pymoo.ga": pymoo_by_the_manual,
    **{
        f"nevergrad.{each}": functools.partial(nevergrad_by_the_manual, each)
        for each in ("NGOpt", "DiscreteOnePlusOne", "TwoPointsDE")
    },
}


def both(algorithm: str, kind: str, seed: int) -> tuple[float, float]:
    space = SPACES[kind]
    problem = eb.Problem(space, distance, data=(space.sample(np.random.default_rng(100 + seed)), kind), compile=False)
    evaluator = eb.Evaluator(problem, BUDGETS[kind])
    try:
        with seeded_globals(seed):
            MANUALS[algorithm](kind, space, evaluator, seed)
    except Stop:
        pass
    return eb.solve(problem, algorithm, budget=BUDGETS[kind], seed=seed).best_value, evaluator.best_value


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable()
    for algorithm in MANUALS:
        for kind in SPACES:
            in_the_manual = algorithm != "deap.ga" or kind not in MIXED
            if in_the_manual and all(word in f"{algorithm} {kind}" for word in sys.argv[1:]):
                ours, theirs = map(
                    statistics.median, zip(*(both(algorithm, kind, seed) for seed in SEEDS), strict=True)
                )
                print(f"{algorithm:<30} {kind:<12} ours {ours:<9.3g} the manual's {theirs:.3g}", flush=True)
