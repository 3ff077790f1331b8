"""Who calls the fitness for an evaluator. Here it is this process; `pools`, `workers` and `replay` have other ways."""

import collections
import contextlib
import time
from typing import Any, NamedTuple

import numpy as np

from evobridge.arrays import Array, Floats
from evobridge.definition import Problem
from evobridge.kernels.batches import Batch, CompiledBatch, WholeBatch
from evobridge.kernels.generators import python_generators_kept, python_states, seed_all
from evobridge.kernels.reach import Reach

CHUNK_SECONDS = 0.05
"""A batch is scored in pieces about this long, so that time limits and Ctrl-C work."""

HOPELESS_CALLS = 20
"""If a run's first calls all fail, this many end it."""

_SLOW_SECONDS = 2e-3  # beside a call this long, saving the generators costs nothing
_STRIDE = 0x9E3779B1  # odd, so that no two calls of a run share a seed


class Failure(NamedTuple):
    error: BaseException
    text: str
    """The traceback."""
    fatal: bool = False
    """Whether it ends the run, rather than count as a worst evaluation."""


class Piece(NamedTuple):
    """The evaluations from `number` on, or one failed evaluation with values of NaN."""

    number: int
    rows: Array
    values: Floats
    failure: Failure | None = None
    clock: float | None = None
    """The run's seconds when it ended, if a journal has recorded them."""


class Calls:
    """A source of values. Evaluations are submitted and collected by their number."""

    width = 1
    """How many calls can be under way at once."""
    stride = 1
    """How many quick calls are best submitted together, to fill one vacancy."""
    in_turn = False
    """Whether each call begins only when it is collected, so that the numbers of cancelled ones are free again."""
    is_uneven = False
    """Whether values come back at uneven times, so that waiting for a whole batch would leave workers idle."""
    is_on_demand = False
    """Whether its vacancies are what a caller asks for, which no journal records."""
    has_a_clock = False
    """Whether the run's seconds are those of the pieces."""
    direct: CompiledBatch | None = None
    """The fitness, if a compiled loop may call it: if nothing here has to see, seed or guard each call."""

    def submit(self, number: int, rows: Array, goal: float, eager: bool = False) -> None:
        """These rows are the evaluations from `number` on. Those after one whose loss meets `goal` may be left out.

        With `eager`, all are wanted whatever the others give, so they may queue up at the workers.
        """
        raise NotImplementedError

    def collect(self) -> list[Piece]:
        """Wait for some that have ended, in any order. There are none if the wait ended because `vacancies` rose."""
        raise NotImplementedError

    def cancel(self, number: int) -> None:
        """Nobody will collect the evaluations from `number` on."""
        raise NotImplementedError

    def portion(self, vacancies: int) -> int:
        """How many candidates to submit together: one for each vacancy, or a `stride` for one of them."""
        return vacancies if self.stride == 1 else self.stride

    def vacancies(self, pending: int) -> int:
        """How many more candidates it could use at once."""
        return self.width - pending

    def holds_at(self, problem: Problem, rows: Array) -> bool:
        """False if the compiled fitness differs from Python on these candidates, and is given up for it."""
        return problem.built_fitness.holds_at(problem, rows)

    def give_up(self, first: Failure) -> None:
        """Every call so far has failed."""
        first.error.add_note(f"The first {HOPELESS_CALLS} calls all failed. The first was:\n{first.text}")
        raise first.error

    def close(self) -> None:
        """End whatever is under way."""


class QueuedCalls(Calls):
    """Keeps what has been submitted until it can be begun."""

    def __init__(self) -> None:
        self._queue = collections.deque[tuple[int, Array, float]]()

    def submit(self, number: int, rows: Array, goal: float, eager: bool = False) -> None:
        self._queue.append((number, rows, goal))

    def _advance(self, count: int) -> None:
        number, rows, goal = self._queue.popleft()
        if count < len(rows):
            self._queue.appendleft((number + count, rows[count:], goal))

    def cancel(self, number: int) -> None:
        while self._queue and self._queue[-1][0] >= number:
            self._queue.pop()


def next_chunk(chunk: int, count: int, took: float, seconds: float = CHUNK_SECONDS) -> int:
    """How many to score at once, now that `count` took so long."""
    return max(1, min(int(seconds * count / (took + 1e-9)), 64 * chunk, 2**20))


class _OverriddenBatch(Batch):
    """For a subclass with an `evaluate_rows` of its own, which a run must not pass by."""

    def __call__(self, rows: Array, values: Floats, goal: float) -> int:
        found = np.reshape(self.function(rows, goal), (-1, self.width))
        values[: len(found)] = found
        return len(found)


class LocalCalls(QueuedCalls):
    """With a `seed`, a fitness that uses random numbers gets generators of its own, seeded anew for each call.

    So it cannot steer the search, and a value does not depend on which process scores it, or on what came before.
    With `singly`, each value is collected before the next call, unless the problem has a batch form. That gets
    whole batches, unless the run is `timed`.
    """

    in_turn = True

    def __init__(self, problem: Problem, seed: int | None = None, singly: bool = False, timed: bool = True) -> None:
        super().__init__()
        self.batch, self._seed = problem.prepare(), seed
        if type(problem).evaluate_rows is not Problem.evaluate_rows:
            terms = problem.criteria.shape, problem.sign, problem.space.restore
            self.batch = _OverriddenBatch(problem.evaluate_rows, (), *terms)
        self._plain = not isinstance(self.batch, CompiledBatch) and not problem.is_built_in
        self.draws = False
        self.generators: list[Any] = []
        if seed is not None and not problem.is_built_in:
            reach = Reach(problem.kernel, problem.data, problem.batch_kernel)
            self.draws, self.generators = reach.draws, reach.generators
        if isinstance(self.batch, CompiledBatch) and not (self.draws or singly):
            self.direct = self.batch
        self._whole = isinstance(self.batch, WholeBatch)
        self._adapts = (timed or problem.is_built_in) if self._whole else not singly
        self._chunk, self._watch_at = 2**20 if self._whole and not self._adapts else 1, 1
        self._quickest = np.inf
        self._error: BaseException | None = None

    def collect(self) -> list[Piece]:
        number, rows, goal = self._queue[0]
        piece = self.call(number, rows, goal)
        self._advance(len(piece.values))
        return [piece]

    def call(self, number: int, rows: Array, goal: float) -> Piece:
        """Score the first row, and perhaps more."""
        if self._error is not None:
            error, self._error = self._error, None
            raise error
        # What a library draws is not seen in the code, so a plain fitness is watched now and then.
        watched = self._plain and self._seed is not None and not self.draws and number >= self._watch_at
        most = 1 if watched and (self._watch_at == 1 or not self._whole) else self._chunk
        rows = rows if len(rows) <= most else rows[:most]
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
        if self._adapts and (count == self._chunk or took > CHUNK_SECONDS):
            # A batch form may take as long for one row as for many.
            self._quickest = min(self._quickest, took) if self._whole else 0.0
            self._chunk = next_chunk(self._chunk, count, took, max(CHUNK_SECONDS, 2.5 * self._quickest))
        return Piece(number, rows, values) if count == len(rows) else Piece(number, rows[:count], values[:count])

    def cancel(self, number: int) -> None:
        super().cancel(number)
        error, self._error = self._error, None
        if isinstance(error, KeyboardInterrupt):
            raise error

    def _seeded(self, rows: Array, values: Floats, number: int, goal: float) -> int:
        assert self._seed is not None
        batch, at, stride = self.batch, 0, 1 if self.draws else len(rows)
        with python_generators_kept() if self._plain else contextlib.nullcontext():
            try:
                while at < len(rows):
                    seed_all((self._seed + (number + at) * _STRIDE) % 2**32, self.generators, self._plain)
                    before = None if self.draws else python_states()
                    at += batch(rows[at : at + stride], values[at : at + stride], goal)
                    self.draws = self.draws or python_states() != before
                    if batch.reaches(values[at - 1], goal):
                        break
            finally:
                batch.done[0] = at
        return at
