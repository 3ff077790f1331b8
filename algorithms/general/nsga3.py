"""For many objectives, where nearly every point is non-dominated and crowding distance rewards the worst converged.

Survival goes by NSGA-III's reference directions (Deb and Jain, 2014). Along each, it prefers the point that is nearest
to the ideal and to the line, as in θ-DEA (Yuan, Xu, Wang and Yao, 2016).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evobridge.algorithms.general.nsga2 import NSGA2
from evobridge.arrays import Array, Floats, Ints
from evobridge.fronts import HUGE, non_dominated, reference_directions

_THETA = 5.0
_OFF_AXIS = 100.0


@dataclass(frozen=True)
class NSGA3(NSGA2):
    """nsga2's variation, with survival along reference directions, for four objectives or more."""

    revision = 1
    _narrow = True

    crossover: float = 1.0

    def _ranker(self, objectives: int, count: int) -> Callable[[Floats, Floats], Ints]:
        return _Directions(objectives, count).ranked


class _Directions:
    def __init__(self, objectives: int, count: int) -> None:
        directions = reference_directions(objectives, count)
        self._directions = directions / np.linalg.norm(directions, axis=1, keepdims=True)
        self._ideal, self._ends = np.full(objectives, np.inf), np.empty((0, objectives))
        self._span = np.zeros(objectives)

    def ranked(self, losses: Floats, violations: Floats) -> Ints:
        """The rows by violation; then the non-dominated first; then by their place in the queue of their direction."""
        fit = np.flatnonzero((violations == 0) & (np.abs(losses) < HUGE).all(axis=1))
        places, dominated, distances = np.full((3, len(losses)), np.inf)
        if len(fit):
            kept = non_dominated(losses[fit])
            shares = self._scaled(losses[fit], kept)
            along = shares @ self._directions.T
            nearest, along = along.argmax(axis=1), along.max(axis=1)
            distances[fit] = along + _THETA * np.sqrt(np.maximum((shares**2).sum(axis=1) - along**2, 0))
            queues = np.lexsort((distances[fit], ~kept, nearest))
            places[fit[queues]] = np.arange(len(fit)) - np.searchsorted(nearest[queues], nearest[queues])
            places[fit[kept][(shares[kept] + 1e-3 * along[kept, None]).argmin(axis=0)]] = -1  # each objective's best
            dominated[fit] = ~kept & (places[fit] > 0)
        return np.lexsort((distances, places, dominated, violations))

    def _scaled(self, losses: Floats, kept: Array) -> Floats:
        """From the ideal, in units of the front's ends: the best points so far along each axis.

        The worst values of the front would not do, as they are those of outliers that nothing dominates.
        """
        self._ideal = np.minimum(self._ideal, losses.min(axis=0))
        points = np.vstack([self._ends, losses[kept]])
        excess, extent = points - self._ideal, (losses - self._ideal).max(axis=0) + 1e-100
        shares = excess / np.maximum(self._span, 0.1 * extent)
        off_axis = np.sqrt(np.maximum((shares**2).sum(axis=1)[:, None] - shares**2, 0))
        self._ends = points[(shares + _OFF_AXIS * off_axis).argmin(axis=0)]
        self._span = np.maximum((self._ends - self._ideal).max(axis=0), np.quantile(excess, 0.9, axis=0))
        scaled: Floats = (losses - self._ideal) / np.maximum(self._span, 1e-9 * extent)
        return scaled
