"""The baseline that every algorithm should beat."""

import itertools
from dataclasses import dataclass

import numpy as np

from evobridge.algorithm import Algorithm
from evobridge.evaluator import Evaluator


@dataclass(frozen=True)
class RandomSearch(Algorithm):
    """Independent random candidates."""

    revision = 1

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        space = evaluator.problem.space
        batch = max(1, min(1024, 100_000 // space.key_count))
        evaluator.starts.take(0)
        for done in itertools.count():  # few at first, as a run may be short and a tree takes long to grow
            evaluator.score(space.sample_rows(min(batch, 64 * (done + 1), evaluator.remaining), rng))
        return None
