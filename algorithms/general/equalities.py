"""Few points meet an equality, so at first a small violation counts as none (Takahama and Sakai's ε level)."""

import math

import numpy as np

from evobridge.arrays import Floats
from evobridge.evaluator import Evaluator

_RELAXED_SHARE = 0.7  # of a run, over which equalities tighten


def first_slack(evaluator: Evaluator, violations: Floats) -> float:
    """From the violations of a first population."""
    slack = float(np.sort(violations)[len(violations) // 5]) if evaluator.problem.criteria.equalities else 0.0
    return slack if slack < math.inf else 0.0


def allowed(slack: float, progress: float) -> float:
    return slack * max(1 - progress / _RELAXED_SHARE, 0.0) ** 5
