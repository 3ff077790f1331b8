"""Why nevergrad gets a bounded Array: what its optimisers reach under each encoding. No figure depends on the clock."""

import statistics
import warnings

import nevergrad as ng
import numpy as np

import evobridge as eb
from evobridge.adapters import to_nevergrad

BUDGET, SEEDS = 600, range(3)


def wrong_genes_left(space: eb.Space, encoding: str, optimizer: str, seed: int) -> float:
    target = space.sample(np.random.default_rng(100 + seed))
    problem = eb.Problem(space, lambda x, wanted: (x != wanted).sum(), data=target)
    if encoding == "ours":
        parametrization = to_nevergrad(problem, seed=seed).parametrization
    else:
        parametrization = getattr(ng.p, encoding)(range(space.high[0] + 1), repetitions=space.size)
        parametrization.random_state = np.random.RandomState(seed)
    search, values = ng.optimizers.registry[optimizer](parametrization, BUDGET), []
    for _ in range(BUDGET):
        candidate = search.ask()
        values.append(problem.evaluate(candidate.value))
        search.tell(candidate, values[-1])
    return min(values)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for space in (eb.Bits(100), eb.Categories(40, 5)):
        for optimizer in ("DiscreteOnePlusOne", "TwoPointsDE"):
            medians = {
                encoding: statistics.median(wrong_genes_left(space, encoding, optimizer, seed) for seed in SEEDS)
                for encoding in ("ours", "TransitionChoice", "Choice")
            }
            print(space, optimizer, medians, flush=True)
