import argparse
from dataclasses import dataclass

import numpy as np

import evobridge as eb

WEIGHTS = np.array([3, 1, 4, 1, 5, 9, 2, 6])
args = argparse.Namespace(centre=0.25)


@eb.problem(eb.Bits(8), maximize=True)
def load(x):
    total = (x * WEIGHTS).sum()
    return total if total <= 20 else -total


@eb.problem(eb.Reals(2, -1, 1), compile=False)
def bowl(x):
    return float(((x - args.centre) ** 2).sum())


@dataclass(frozen=True)
class Blind(eb.Algorithm):
    batch: int = 4

    def run(self, evaluator, rng):
        while True:
            evaluator.evaluate_many([evaluator.problem.space.sample(rng) for _ in range(self.batch)])
