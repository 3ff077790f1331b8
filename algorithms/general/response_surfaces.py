"""Where the best feasible place is, by quadratic models of many noisy draws.

A search that puts feasibility first settles well inside a noisy constraint, or just past it, and seldom there.
"""

import itertools
import math

import numpy as np

from evobridge.algorithms.general.quadratic import MOST_CONSTRAINED, VAST, Quadratic, fewest_points
from evobridge.arrays import Array, Floats
from evobridge.evaluator import Evaluator
from evobridge.runs.noise import candidates_at

_SHARES = (0.5, 0.85, 0.2)  # of the draws: the latest, which one model has
_MOST_DRAWS = 8_000
_CONFIRMABLE = 20  # over the root of the draws: the margin, in a model's errors, that scoring again can just confirm
_MARGINS = (1, 2, 0.5, 4)  # times that
_SAFE_MARGINS = (1.5, 3, 6)  # errors, since a long run remembers more of its lucky draws than of the others
_REACH = 1.5  # standard deviations of the draws


def fitted_optima(evaluator: Evaluator) -> Array:
    """Flat candidates, the likeliest first."""
    problem, (rows, values) = evaluator.problem, evaluator.known()
    space, criteria = problem.space, problem.criteria
    sound = np.flatnonzero((np.abs(values[:, : criteria.judged]) < VAST).all(axis=1))[::-1]
    if space.key_count > MOST_CONSTRAINED or len(sound) * min(_SHARES) < fewest_points(space.key_count):
        return rows[:0]
    margins = [*(each * _CONFIRMABLE / math.sqrt(len(rows)) for each in _MARGINS), *_SAFE_MARGINS]
    found = [list[Floats]() for _ in margins]
    for share in _SHARES:
        latest = sound[: int(share * len(sound)) : math.ceil(share * len(sound) / _MOST_DRAWS)]
        keys = space.to_keys(rows[latest])
        assert keys is not None
        centre, spread = keys.mean(axis=0), keys.std(axis=0) + 1e-9
        model = Quadratic((keys - centre) / spread, values[latest, : criteria.judged])
        for places, margin in zip(found, margins, strict=True):
            place = model.lowest_feasible(criteria, _REACH, np.diag(spread), -centre, 1 - centre, margin)
            places += [] if place is None else [(centre + spread * place).clip(0, 1)]
    return candidates_at(evaluator, np.reshape([*itertools.chain(*found)], (-1, space.key_count)))
