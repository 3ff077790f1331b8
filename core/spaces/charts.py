"""Coordinates for following a slope."""

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.spaces.space import Space

_AT_THE_BOUND = 1e-11


class Chart:
    """The real variables round one candidate, as a point in the unit box that must keep `sums @ point` as it is.

    They are the keys, but for shares. The keys of those are weights, which have no slope once a share is at a bound,
    so a descent could never bring it back. Here a share stands for itself.
    """

    def __init__(self, space: Space, row: Array) -> None:
        keys = space.to_keys(row[None])
        assert keys is not None
        self._space, self._keys, self._real = space, keys, np.flatnonzero(np.isinf(space.levels))
        self.start: Floats = keys[0, self._real]
        self._shares, sums = [], []
        for part in space.layout:
            if part.kind == "shares" and len(free := np.flatnonzero(part.low < part.high)):
                places, genes = np.searchsorted(self._real, part.keys.start + free), part.genes.start + free
                low, span = part.low[free], (part.high - part.low)[free]
                self.start[places] = (row[genes] - low) / span
                self._shares.append((places, genes, low, span))
                sums.append(np.bincount(places, span, len(self._real)))
        self.sums: Floats = np.reshape(sums, (len(sums), len(self._real)))

    def rows(self, points: Floats) -> Array:
        """The flat candidates."""
        keys = self._keys.repeat(len(points), axis=0)
        keys[:, self._real] = points
        rows = self._space.rows_from_keys(keys)
        for places, genes, low, span in self._shares:
            filled = points[:, places]
            rows[:, genes] = low + span * np.where(abs(filled - filled.round()) < _AT_THE_BOUND, filled.round(), filled)
        return self._space.rounded(rows) if self._shares else rows

    def inward(self, point: Floats) -> Floats:
        """A direction of length 1 that changes every variable unequally, and leads into the box."""
        weights = 1 + (np.arange(len(point)) * 0.618) % 1
        direction: Floats = weights[: len(moves := self.moves(point, 1e-3))] @ moves
        return direction / np.linalg.norm(direction)

    def moves(self, point: Floats, step: float) -> Floats:
        """A short move for each degree of freedom, which stays in the box and keeps the sums."""
        moves, needed = np.diag(np.where(point < 0.5, step, -step)), np.ones(len(point), bool)
        for places, _, _, span in self._shares:
            # Each trades with the one that has most to give; or, if it is full itself, with the one with most room.
            giver, taker = np.argmax(point[places] * span), np.argmax((1 - point[places]) * span)
            gains = (1 - point[places] >= step) | (np.arange(len(places)) == taker)
            partners, amounts = np.where(gains, giver, taker), np.where(gains, step, -step) * span.min()
            moves[places, places] = amounts / span
            moves[places, places[partners]] -= amounts / span[partners]
            needed[places[giver]] = False
        chosen: Floats = moves[needed]
        return chosen
