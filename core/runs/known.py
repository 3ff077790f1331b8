"""What is known already: values from before the run, and those of its earlier stages. None is paid for twice."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.criteria import Scores
from evobridge.definition import Problem
from evobridge.fronts import non_dominated, thinned
from evobridge.runs.archives import Best
from evobridge.runs.calls import Piece

REMEMBERED = 10_000
"""A run remembers this many evaluations, or fewer if they are very long."""

_REMEMBERED_GENES = 5_000_000
_PATIENCE = 10_000  # candidates after which one that was taken is no longer expected
_STALLED = 5_000  # repeats in a row


class Known(NamedTuple):
    """Flat candidates, and all the values of each."""

    rows: Array
    values: Floats

    @staticmethod
    def join(*several: "Known") -> "Known":
        return Known(*map(np.concatenate, zip(*several, strict=True)))

    def take(self, which: Array | slice) -> "Known":
        return Known(self.rows[which], self.values[which])


class Past(NamedTuple):
    """What a run begins from. `known` costs nothing; `pieces` and `pending` count towards its budget."""

    known: Known | None = None
    pieces: Sequence[Piece] = ()
    pending: Mapping[int, Array] = {}
    numbered: int = 0
    """The last number that is taken."""
    asked: Mapping[int, Array] = {}
    """What the algorithm had asked for, where another candidate was scored."""

    @property
    def size(self) -> int:
        return len(self.pieces) + len(self.pending) + (len(self.known.rows) if self.known else 0)

    @property
    def proposals(self) -> dict[int, Array]:
        """By number, what the algorithm asked for."""
        return {each.number: each.rows[0] for each in self.pieces} | {**self.pending, **self.asked}

    def split(self, number: int) -> tuple["Past", "Past"]:
        """The known values with the evaluations up to `number`, and those after it."""

        def part(later: bool) -> tuple[list[Piece], dict[int, Array]]:
            pending = {at: row for at, row in self.pending.items() if (at > number) == later}
            return [each for each in self.pieces if (each.number > number) == later], pending

        return Past(self.known, *part(False), number), Past(None, *part(True), self.numbered, self.asked)


class Memory:
    """A run's first evaluations, once it is asked to `begin`. Under noise it goes on, with the best and a sample."""

    def __init__(self, problem: Problem) -> None:
        self._criteria, self._to_the_end, space = problem.criteria, problem.calling.noisy, problem.space
        self._most = max(256, min(REMEMBERED, _REMEMBERED_GENES // space.size))
        self._pieces = [Known(np.empty((0, space.size), space.dtype), np.empty((0, problem.criteria.width)))]
        self._begun, self.room = False, 0

    def begin(self) -> None:
        self._begun, self.room = True, self.room if self._begun else self._most

    def add(self, rows: Array, values: Floats) -> None:
        self._pieces.append(Known(rows.copy(), values.copy()))
        self.room -= len(rows)
        if self.room <= 0 and self._to_the_end:
            known, quarter = self.recall(), self._most // 4
            best = self._criteria.judge(known.values).order()[:quarter]
            sample = np.linspace(0, len(known.rows) - 1, quarter).astype(np.int64)
            # Only the first may lie well inside the constraints, and each thinning would halve them.
            first = np.arange(quarter // 10 if self._criteria.constraints else 0)
            kept = np.unique(np.concatenate([best, sample, first]))
            self._pieces, self.room = [known.take(kept)], self._most - len(kept)

    def recall(self, archive: Best | None = None) -> Known:
        """With what the archive has besides."""
        self._pieces = [known] = [Known.join(*self._pieces)]
        if archive is None or not archive.has_any:
            return known
        kept = Known(*archive.front()) if archive.violation == 0 else Known(archive.x[None], archive.values[None])
        held = set(map(np.ndarray.tobytes, known.rows[np.isin(known.values[:, 0], kept.values[:, 0])]))
        held |= set(map(np.ndarray.tobytes, known.rows[np.isnan(known.values[:, 0])]))
        return Known.join(known, kept.take(np.flatnonzero([row.tobytes() not in held for row in kept.rows])))

    def starts(self, archive: Best | None = None, most: int | None = None) -> "Starts":
        """The best first. Given the `archive`, a front comes first, from its ends inward."""
        rows, values = self.recall(archive) if most != 0 else self._pieces[0].take(slice(0))
        scores = self._criteria.judge(values)
        order = scores.order()
        if self._criteria.several and archive is not None and len(fit := scores.may_join_a_front()):
            front = fit[non_dominated(scores.losses[fit])]
            spread = [
                front[thinned(scores.losses[front], count)] for count in (10, 30, 100) if count > len(scores[1].T)
            ]
            order = np.array(list(dict.fromkeys(np.concatenate([*spread, front, order]).tolist())))
        return Starts(rows[order[:most]], scores.take(order[:most]))


class Starts:
    """Known candidates, the best first. An algorithm takes them into its first population, where they cost nothing."""

    def __init__(self, rows: Array, scores: Scores) -> None:
        self._rows, self._scores = rows, scores
        self._taken = False
        self._patience = _PATIENCE
        self.owed: dict[bytes, list[int]] = {}
        """Those that were taken, and have not been asked for yet."""

    @property
    def unused(self) -> bool:
        return bool(len(self._rows)) and not self._taken

    def take(self, most: int = 1_000) -> Array:
        """Up to `most` flat candidates, the best first. Only the first call gets any, so that a restart is afresh."""
        count = 0 if self._taken else min(most, len(self._rows))
        self._taken = True
        for start in range(count):
            self.owed.setdefault(_roughly(self._rows[start]), []).append(start)
        return self._rows[:count].copy()

    def into(self, population: Array) -> Array:
        """Put them in the place of a first population's first rows, and return it."""
        taken = self.take(len(population))
        population[: len(taken)] = taken
        return population

    def score(self, rows: Array, evaluate: Callable[[Array], Scores]) -> Scores:
        found: dict[int, int] = {}
        for at, row in enumerate(rows):
            alike = self.owed.get(key := _roughly(row))
            if alike and np.allclose(row, self._rows[alike[0]], 1e-12 * (rows.dtype.kind == "f"), 0):
                found[at] = alike.pop(0)
                if not alike:
                    del self.owed[key]
        self._patience -= len(rows)
        if self._patience < 0:
            self.owed.clear()
        others = np.delete(np.arange(len(rows)), list(found))
        known = self._scores.take(np.array(list(found.values()), np.int64))
        return Scores.join([known, evaluate(rows[others])]).take(np.argsort([*found, *others]))


def first_places(rows: Array) -> dict[bytes, int]:
    """For each different row, by its bytes, where it first stands; in that order."""
    firsts: dict[bytes, int] = {}
    for at, row in enumerate(rows):
        firsts.setdefault(row.tobytes(), at)
    return firsts


def _roughly(row: Array) -> bytes:
    """Random keys give a real number back only to within rounding."""
    return (np.frexp(row)[0].astype(np.float32) + np.float32(0)).tobytes() if row.dtype.kind == "f" else row.tobytes()


class Repeats:
    """The values of every candidate so far, with which a repeated one is answered."""

    def __init__(self, problem: Problem, known: Known) -> None:
        self._criteria, self._count, self._in_a_row = problem.criteria, problem.space.count, 0
        self.values: dict[bytes, Floats] = {}
        self.add(*known)

    def add(self, rows: Array, values: Floats) -> None:
        self.values.update(zip(map(np.ndarray.tobytes, rows), values.copy(), strict=True))

    @property
    def is_complete(self) -> bool:
        return len(self.values) >= self._count

    def has_stalled(self) -> bool:
        """Whether the search has proposed nothing new for long. It says so once."""
        stalled, self._in_a_row = self._in_a_row > _STALLED, self._in_a_row * (self._in_a_row <= _STALLED)
        return stalled

    def score(self, rows: Array, evaluate: Callable[[Array], Scores]) -> Scores:
        keys = list(map(np.ndarray.tobytes, rows))
        new = {key: at for at, key in enumerate(keys) if key not in self.values}
        self._in_a_row = 0 if new else self._in_a_row + len(rows)
        if len(new) == len(rows):
            return evaluate(rows)
        self.values.update(zip(new, evaluate(rows[list(new.values())]).values, strict=True) if new else ())
        return self._criteria.judge(np.array([self.values[key] for key in keys]))
