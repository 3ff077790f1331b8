"""What new levels keep by rule, because motifs cannot see it."""

from collections.abc import Sequence

import numpy as np

from evobridge.arrays import Array, Ints
from evobridge.problems.levels.motifs import motifs_of
from evobridge.problems.levels.notation import Notation

_MARGIN = 0.1  # the share of a level, at each end, in which a start or a goal is looked for


class Rules:
    """Motifs know nothing of places, so an entrance or an exit that all the good levels share is kept."""

    unjoined: Array | None = None
    """For each motif, whether it has neighbours that do not fit together."""

    def __init__(self, good: Sequence[Ints], blocks: int) -> None:
        self._inside = np.ones(blocks, bool)
        self._fixed: dict[int, Array] = {}
        inner = {block for level in good for block in level[1:-1].tolist()}
        for end in (-1, 0):
            if len(good) > 1 and len(found := {int(level[end]) for level in good}) == 1:
                self._fixed[end] = np.arange(blocks) == (block := found.pop())
                self._inside[block] = block in inner or not inner

    def allowed(self, length: int) -> Array:
        """Whether each block may stand in each place."""
        allowed = np.tile(self._inside, (length, 1))
        for place, blocks in self._fixed.items():
            if place in (0, -1) or 2 * abs(place) < length:
                allowed[place] = blocks
        return allowed

    def mended(self, level: Ints, rng: np.random.Generator) -> Ints:
        """A drawn level, made to keep the rules that a draw cannot."""
        return level


class GridRules(Rules):
    """Columns are parts of larger things, such as pipes, stairs and pits.

    So a column may follow only one that it follows in some level, and repeats no more often than in a good one.
    A level starts and ends as some good one does, and a tile that each has once, near an end, stays there.
    """

    def __init__(self, good: Sequence[Ints], bad: Sequence[Ints], notation: Notation, shape: tuple[int, ...]) -> None:
        blocks = shape[0]
        self._inside = np.ones(blocks, bool)
        self._fixed = {end: np.isin(np.arange(blocks), [level[end] for level in good]) for end in (-1, 0)}
        tiles = [notation.tiles(block) for block in range(blocks)]
        for tile in sorted({tile for block in good[0] for tile in tiles[block]}):
            holders = np.array([tile in each for each in tiles])
            if (place := _landmark(good, holders)) is not None:
                self._inside &= ~holders
                self._fixed[place] = self._fixed.get(place, holders) & holders
        self._strangers = np.ones(blocks * blocks, bool)
        for level in (*good, *bad):
            self._strangers[motifs_of(level, (blocks, blocks))] = False
        pairs = motifs_of(np.indices(shape).reshape(len(shape), -1).T, (blocks, blocks))
        self.unjoined = np.reshape(self._strangers[pairs].any(axis=1), shape)
        self._longest = np.ones(blocks, np.int64)
        for level in good:
            np.maximum.at(self._longest, *_runs(level))

    def new_joins(self, level: Ints) -> int:
        """Pairs of neighbours that no given level has."""
        return int(self._strangers[motifs_of(level, (len(self._inside),) * 2)].sum())

    def mended(self, level: Ints, rng: np.random.Generator) -> Ints:
        """Runs that are too long, such as a pit too wide to jump, give their blocks to runs that have room."""
        first, last = max(self._fixed), len(level) + min(self._fixed)
        if first >= last:
            return level
        blocks, lengths = _runs(level[first : last + 1])
        spare, room = (np.maximum(sign * (lengths - self._longest[blocks]), 0) for sign in (1, -1))
        moved = min(spare.sum(), room.sum())
        lengths += rng.multivariate_hypergeometric(room, moved) - rng.multivariate_hypergeometric(spare, moved)
        return np.concatenate([level[:first], np.repeat(blocks, lengths), level[last + 1 :]])


def _landmark(good: Sequence[Ints], holders: Array) -> int | None:
    """Where the first level has its one block of these, from its nearer end, if each has one near that end."""
    places = [np.flatnonzero(holders[level]) for level in good]
    if any(len(each) != 1 for each in places):
        return None
    shares = [each[0] / max(len(level) - 1, 1) for each, level in zip(places, good, strict=True)]
    first = int(places[0][0])
    return first if max(shares) <= _MARGIN else first - len(good[0]) if min(shares) >= 1 - _MARGIN else None


def _runs(level: Ints) -> tuple[Ints, Ints]:
    """The block and the length of each run of one block."""
    starts = np.flatnonzero(np.diff(level, prepend=-1))
    return level[starts], np.diff(starts, append=len(level))
