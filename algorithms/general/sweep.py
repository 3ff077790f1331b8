"""Search one variable at a time over its whole range, which solves a problem whose variables hardly interact."""

from dataclasses import dataclass

import numpy as np

from evobridge.algorithm import Algorithm, needs_objectives
from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.evaluator import Evaluator
from evobridge.kernels.standings import ranking

_GRID = 36
_VALLEYS = 4
_PROBES = 3
_ADDITIVE = 0.05


@dataclass(frozen=True)
class Sweep(Algorithm):
    """Line searches from the best known candidate. It ends if the variables interact, or a pass gains nothing."""

    runs_on = "numbers, one objective"
    revision = 1

    def unfit(self, problem: Problem) -> str | None:
        if not problem.space.is_numeric:
            return f"it works on reals and other numbers, and the space is {problem.space}"
        return needs_objectives(problem, several=False)

    def run(self, evaluator: Evaluator, rng: np.random.Generator) -> str | None:
        space = evaluator.problem.space
        keys = space.to_keys(evaluator.starts.into(space.sample_rows(1, rng)))
        assert keys is not None
        best, free = keys[0], np.flatnonzero(space.levels != 1)
        loss = _losses(evaluator, keys)[0]
        if len(free) > 1 and not _is_additive(evaluator, best, loss, free, rng):
            return "converged"
        while True:
            before = loss
            for axis in rng.permutation(free).tolist():
                best, loss = _along(evaluator, best, loss, axis, rng)
            if not before - loss > 1e-9 * abs(loss):
                return "converged"


def _losses(evaluator: Evaluator, keys: Floats) -> Floats:
    _, losses, violations = evaluator.score(evaluator.problem.space.rows_from_keys(keys))
    return np.where(violations == 0, losses[:, 0], np.inf)


def _is_additive(evaluator: Evaluator, best: Floats, loss: float, free: Array, rng: np.random.Generator) -> bool:
    """Whether changing two halves of the variables at once changes the loss by the sum of the two changes."""
    for _ in range(_PROBES):
        other, half = rng.random(len(best)), np.isin(np.arange(len(best)), rng.permutation(free)[: len(free) // 2])
        one, two, both = _losses(evaluator, np.array([np.where(half, other, best), np.where(half, best, other), other]))
        with np.errstate(invalid="ignore"):
            if not abs(both - one - two + loss) < _ADDITIVE * min(abs(one - loss), abs(two - loss)):
                return False
    return True


def _along(
    evaluator: Evaluator, best: Floats, loss: float, axis: int, rng: np.random.Generator
) -> tuple[Floats, float]:
    """A grid, and then the vertices of parabolas through its lowest valleys, of which fewer and fewer go on."""
    places, losses, new = best[[axis]], np.array([loss]), (np.arange(_GRID) + rng.random(_GRID)) / _GRID
    for valleys in (2 * _VALLEYS, _VALLEYS, _VALLEYS, 2, 2, 1, 1, 1, 1, 1, 0):
        keys = best[None].repeat(len(new), axis=0)
        keys[:, axis] = new
        places, order = np.unique(np.append(places, new), return_index=True)
        losses = np.append(losses, _losses(evaluator, keys))[order]
        low = 1 + np.flatnonzero((losses[1:-1] <= losses[:-2]) & (losses[1:-1] <= losses[2:]))
        low = low[np.argsort(losses[low], kind="stable")[:valleys]]
        left, right = places[low] - places[low - 1], places[low + 1] - places[low]
        with np.errstate(all="ignore"):
            rise_left, rise_right = losses[low - 1] - losses[low], losses[low + 1] - losses[low]
            steps = (rise_left * right**2 - rise_right * left**2) / (2 * (rise_left * right + rise_right * left))
        new = places[low] + np.where(np.isfinite(steps), steps, (right - left) / 4)
        if not len(new):
            break
    best = best.copy()
    best[axis] = places[lowest := ranking(losses, np.zeros(len(losses)))[0]]
    return best, float(losses[lowest])
