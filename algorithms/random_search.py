"""The baseline that every algorithm should beat."""

from dataclasses import dataclass

import numpy as np

from evobridge.algorithm import Algorithm
from evobridge.evaluator import Evaluator


@dataclass(frozen=True)
class RandomSearch(Algorithm):
    """Independent random candidates."""

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        space = evaluator.problem.space
        batch = max(1, min(64, 100_000 // space.size))
        while True:
            evaluator.evaluate_many([space.sample(rng) for _ in range(min(batch, evaluator.remaining))])
