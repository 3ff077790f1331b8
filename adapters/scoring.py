"""How every adapter gets values: from a run's evaluator, or straight from the problem."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from evobridge.arrays import Floats
from evobridge.definition import Problem
from evobridge.errors import InputError
from evobridge.evaluator import Evaluator

Scorer = Callable[[Any], Floats]
"""Takes candidates and gives their values in the problem's own sign, never NaN."""


def scorer(problem: Problem, evaluator: Evaluator | None, adapter: str) -> Scorer:
    if not isinstance(problem, Problem):
        raise InputError(
            f"{adapter} needs a Problem, from @evobridge.problem or evobridge.get_problem, not {problem!r}"
        )
    return evaluator.evaluate_many if evaluator else functools.partial(_nan_as_worst, problem)


def _nan_as_worst(problem: Problem, candidates: Any) -> Floats:
    values = problem.evaluate_many(candidates)
    values[np.isnan(values)] = problem.sign * math.inf
    return values
