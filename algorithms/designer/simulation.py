"""A simulated designer, and the measures of a model. Nothing else sees the hidden weights."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from evobridge.algorithm import Algorithm
from evobridge.algorithms.designer.searches import LevelEA
from evobridge.algorithms.designer.synthetic import search_band
from evobridge.algorithms.runs.running import run_once
from evobridge.arrays import Array, Floats, Ints
from evobridge.errors import InputError
from evobridge.problems.levels import Levels
from evobridge.problems.levels.motifs import motifs_of
from evobridge.randomness import draw_seed
from evobridge.runs.options import RunOptions

_EFFORT, _TRIES = 100, 20  # evaluations a block, and failures in a row, in making a reference level


class SimulatedDesigner:
    """Likes whatever the hidden weights value above 0."""

    def __init__(self, hidden: Levels) -> None:
        if not hidden.minimum < 0 < hidden.maximum:
            raise InputError("a simulated designer needs weights that put some levels above 0 and some below")
        self._hidden = hidden

    def references(self, count: int, good: bool, quality: Sequence[float], rng: np.random.Generator) -> list[Ints]:
        """Good or bad levels within those shares of the true optimum, the mildest first."""
        length = self._hidden.space.size
        problem = Levels(self._hidden.weights, length, maximize=good, enough=quality[0])
        levels = []
        for _ in range(count):
            tries = (search_band(problem, quality, LevelEA(), _EFFORT * max(length, 50), rng) for _ in range(_TRIES))
            if (level := next((each for each in tries if each is not None), None)) is None:
                raise InputError(
                    f"no reference level of quality {quality[0]} to {quality[1]} was found; lower or widen it"
                )
            levels.append(level)
        return sorted(levels, key=lambda level: abs(problem.evaluate(level)))

    def likes(self, level: Ints) -> bool:
        return bool(self._hidden.evaluate(level) > 0)

    def likes_motifs(self, level: Ints) -> Array:
        return self._hidden.weights.ravel()[motifs_of(level, self._hidden.weights.shape)] > 0

    def signs_right(self, table: Floats) -> int:
        return int((np.sign(table) == np.sign(self._hidden.weights)).sum())

    def final_value(
        self, table: Floats, algorithm: Algorithm, budget: int, runs: int, rng: np.random.Generator
    ) -> float:
        """The mean true value of levels evolved on a model, as a share of the true maximum."""
        model = Levels(table, self._hidden.space.size)
        levels = [run_once(model, algorithm, RunOptions(budget, seed=draw_seed(rng))).best_x for _ in range(runs)]
        return float(self._hidden.evaluate_many(levels).mean()) / self._hidden.maximum

    def signs_within_reach(self) -> int:
        """Signs right for one who knew the weights exactly, but for the part that shows only at a level's ends.

        That part is g(a, b) − g(b, c), which cancels from each motif to the next.
        """
        weights = self._hidden.weights
        motifs, states, blocks = np.arange(weights.size), weights.size // len(weights), len(weights)
        opening, closing = (
            sparse.csr_array((np.ones(weights.size), (motifs, state)), (weights.size, states))
            for state in (motifs // blocks, motifs % states)
        )
        unseen = (opening - closing) @ lsqr(opening - closing, weights.ravel(), atol=1e-12, btol=1e-12)[0]
        return self.signs_right(weights - unseen.reshape(weights.shape))
