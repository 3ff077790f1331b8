"""Known candidates with which a run begins."""

from collections.abc import Callable

import numpy as np

from evobridge.arrays import Array
from evobridge.criteria import Scores

_PATIENCE = 10_000  # candidates after which one that was taken is no longer expected


class Starts:
    """They are evaluated first. An algorithm then takes them into its first population, where they cost nothing."""

    def __init__(self, rows: Array, scores: Scores | None) -> None:
        order = np.arange(0) if scores is None else scores.order()
        self._rows, self._scores = rows[order], scores and scores.take(order)
        self._taken = False
        self._patience = _PATIENCE
        self.owed: list[int] = []
        """Those that were taken, and have not been asked for yet."""

    @property
    def unused(self) -> bool:
        return bool(len(self._rows)) and not self._taken

    def take(self, most: int) -> Array:
        """Up to `most` flat candidates, the best first. Only the first call gets any, so that a restart is afresh."""
        count = 0 if self._taken else min(most, len(self._rows))
        self._taken = True
        self.owed += range(count)
        return self._rows[:count].copy()

    def into(self, population: Array) -> Array:
        """Put them in the place of a first population's first rows, and return it."""
        taken = self.take(len(population))
        population[: len(taken)] = taken
        return population

    def score(self, rows: Array, evaluate: Callable[[Array], Scores]) -> Scores:
        assert self._scores is not None
        found: dict[int, int] = {}
        for start in list(self.owed):
            # Random keys give a real number back only to within rounding.
            alike = np.isclose(rows, self._rows[start], 1e-12 * (rows.dtype.kind == "f"), 0).all(axis=1)
            if places := [at for at in np.flatnonzero(alike).tolist() if at not in found]:
                found[places[0]] = start
                self.owed.remove(start)
        self._patience -= len(rows)
        if self._patience < 0:
            self.owed.clear()
        others = np.delete(np.arange(len(rows)), list(found))
        known = self._scores.take(np.array(list(found.values()), np.int64))
        return Scores.join([known, evaluate(rows[others])]).take(np.argsort([*found, *others]))
