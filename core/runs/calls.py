"""Who calls the fitness for an evaluator. Here it is this process; `workers` and `journal` have the other ways."""

import contextlib
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.kernels.batches import Batch, CompiledBatch
from evobridge.kernels.generators import python_generators_kept, python_states, seed_all
from evobridge.kernels.reach import Reach

CHUNK_SECONDS = 0.05
"""A batch is scored in pieces about this long, so that time limits and Ctrl-C work."""

_SLOW_SECONDS = 2e-3  # beside a call this long, saving the generators costs nothing
_STRIDE = 0x9E3779B1  # odd, so that no two calls of a run share a seed


class Failure(NamedTuple):
    error: BaseException
    text: str
    """The traceback."""


class Piece(NamedTuple):
    """The values of some rows; or a failure, with one row of NaN."""

    values: Floats
    failure: Failure | None = None


Commit = Callable[[int, Array, Piece], None]
"""Is told the number of an evaluation, its candidate and its outcome as soon as the call ends."""


class Calls:
    commit: Commit | None = None
    clock: float | None = None
    """The run's seconds, where they are not the evaluator's own."""
    width = 1
    """How many calls can be under way at once."""

    def next(self, rows: Array, number: int, goal: float) -> Piece:
        """Score the first row, which is evaluation `number`, and perhaps more, but none after one that meets `goal`."""
        raise NotImplementedError

    def forget_failures(self) -> None:
        """The run is given up because every call has failed."""

    def close(self) -> None:
        """End whatever is under way."""


def next_chunk(chunk: int, count: int, took: float) -> int:
    """How many to score at once, now that `count` took so long."""
    return max(1, min(int(CHUNK_SECONDS * count / (took + 1e-9)), 64 * chunk, 2**20))


class _OverriddenBatch(Batch):
    """For a subclass with an `evaluate_rows` of its own, which a run must not pass by."""

    def __init__(self, problem: Problem) -> None:
        criteria = problem.criteria
        shape = len(criteria), len(criteria.constraints), criteria.width
        super().__init__(problem.evaluate_rows, (), shape, problem.sign)

    def __call__(self, rows: Array, values: Floats, goal: float) -> int:
        found = np.reshape(self.function(rows, goal), (-1, self.width))
        values[: len(found)] = found
        return len(found)


class LocalCalls(Calls):
    """With a `seed`, a fitness that uses random numbers gets generators of its own, seeded anew for each call.

    So it cannot steer the search, and a value does not depend on which process scores it, or on what came before.
    """

    def __init__(self, problem: Problem, seed: int | None = None, singly: bool = False) -> None:
        self.batch, self._seed, self._singly = problem.prepare(), seed, singly
        if type(problem).evaluate_rows is not Problem.evaluate_rows:
            self.batch = _OverriddenBatch(problem)
        self._plain = not isinstance(self.batch, CompiledBatch) and not problem.is_built_in
        self.draws = False
        self.generators: list[Any] = []
        if seed is not None and not problem.is_built_in:
            reach = Reach(problem.kernel, problem.data, problem._own_batch)
            self.draws, self.generators = reach.draws, reach.generators
        self._chunk, self._watch_at = 1, 1
        self._error: BaseException | None = None

    def next(self, rows: Array, number: int, goal: float) -> Piece:
        if self._error is not None:
            error, self._error = self._error, None
            raise error
        # What a library draws is not seen in the code, so a plain fitness is watched now and then.
        watched = self._plain and self._seed is not None and not self.draws and number >= self._watch_at
        rows = rows[: 1 if watched else self._chunk]
        values = np.empty((len(rows), self.batch.width))
        began, seeded = time.perf_counter(), watched or self.draws
        try:
            count = self._seeded(rows, values, number, goal) if seeded else self.batch(rows, values, goal)
        except BaseException as error:
            if not (count := int(self.batch.done[0])):
                raise
            self._error = error  # the values before it count first
        took = time.perf_counter() - began
        if watched or took > _SLOW_SECONDS * count:
            self._watch_at = number + 1 if took > _SLOW_SECONDS * count else 4 * number
        if self.commit is not None:
            self.commit(number, rows[0], Piece(values))
        elif not self._singly and (count == self._chunk or took > CHUNK_SECONDS):
            self._chunk = next_chunk(self._chunk, count, took)
        return Piece(values[:count])

    def _seeded(self, rows: Array, values: Floats, number: int, goal: float) -> int:
        assert self._seed is not None
        batch, at = self.batch, 0
        with python_generators_kept() if self._plain else contextlib.nullcontext():
            try:
                for at in range(len(rows)):
                    seed_all((self._seed + (number + at) * _STRIDE) % 2**32, self.generators, self._plain)
                    before = None if self.draws else python_states()
                    batch(rows[at : at + 1], values[at : at + 1], goal)
                    self.draws = self.draws or python_states() != before
                    if batch.reaches(values[at], goal):
                        break
            finally:
                batch.done[0] = at
        return at + 1
