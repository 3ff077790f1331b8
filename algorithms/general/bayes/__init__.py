"""Bayesian optimisation, for a budget so small that thinking is cheaper than evaluating."""

from dataclasses import dataclass
from importlib import import_module

import numpy as np

from evobridge.algorithm import Algorithm, warm_up
from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator
from evobridge.runs.known import Known

_MOST_VARIABLES = 200


@dataclass(frozen=True)
class Bayes(Algorithm):
    """Bayesian optimisation with a Gaussian process, for tens or a few hundreds of costly evaluations."""

    runs_on = "up to 200 variables"
    revision = 1
    waits_for_values = False

    def unfit(self, problem: Problem) -> str | None:
        space = problem.space
        if not space.has_sound_keys or space.to_keys(np.empty((0, space.size), space.dtype)) is None:
            return f"it needs to know how near two candidates are, which {space} cannot tell"
        return f"it takes at most {_MOST_VARIABLES} variables" if space.key_count > _MOST_VARIABLES else None

    def is_sequential(self, problem: Problem) -> bool:
        return True

    def prepare(self, problem: Problem) -> None:
        import_module("evobridge.algorithms.general.bayes.proposing")
        if not np.isinf(problem.space.levels).all():
            warm_up(problem.space)

    def nominees(self, evaluator: Evaluator) -> Array:
        from evobridge.algorithms.general.bayes.proposing import Proposer

        criteria = evaluator.problem.criteria
        if criteria.several or criteria.equalities:
            return super().nominees(evaluator)
        return Proposer(evaluator, np.random.default_rng(0)).expected_best()

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        from evobridge.algorithms.general.bayes.proposing import Proposer

        evaluator.starts.take(0)
        with evaluator.stage(starts=0, distinct=not evaluator.problem.calling.noisy):
            proposer = Proposer(evaluator, rng)
            while evaluator.remaining > 0:
                if (count := evaluator.vacancies) and len(rows := proposer.propose(count)):
                    evaluator.submit(rows)
                elif count and not len(evaluator.pending):
                    return "stalled"
                elif ended := evaluator.collect():
                    proposer.learn(Known.join(*(Known(row[None], scores.values) for _, row, scores in ended)))
        return None
