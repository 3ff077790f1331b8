"""Several calls at once. A compiled fitness gets threads, as a trip to a process would cost more than the call."""

import copy
import math
import queue
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.errors import notice
from evobridge.kernels.batches import CompiledBatch
from evobridge.kernels.faithfulness import copied
from evobridge.kernels.reach import Reach
from evobridge.runs.calls import CHUNK_SECONDS, Failure, LocalCalls, Piece, QueuedCalls, next_chunk

Outcome = tuple[list[Piece], float]
"""What became of some rows, and the seconds that it took."""

_LONE_CALLS = 10
_LONGEST_STRIDE = 16
_WAKING_SECONDS = 1e-4  # of a thread


def pieces_of(calls: LocalCalls, number: int, rows: Array, goal: float) -> Outcome:
    """Score the rows up to the goal, or up to a failure."""
    began, done, pieces = time.perf_counter(), 0, list[Piece]()
    try:
        while done < len(rows) and not (pieces and calls.batch.reaches(pieces[-1].values[-1], goal)):
            pieces.append(calls.call(number + done, rows[done:], goal))
            done += len(pieces[-1].values)
    except (Exception, SystemExit) as error:
        nothing = np.full((1, calls.batch.width), math.nan)
        pieces.append(Piece(number + done, rows[done : done + 1], nothing, Failure(error, "", fatal=True)))
    return pieces, time.perf_counter() - began


class PoolCalls(QueuedCalls):
    """Keeps `width` workers busy. Quick calls go several at a time, unless each must be known to have ended."""

    def __init__(self, width: int, singly: bool) -> None:
        super().__init__()
        self.width, self._singly = width, singly
        self._running: dict[Future[Outcome], int] = {}
        self._ended = queue.SimpleQueue[Future[Outcome]]()
        self._chunk = self._share = 1
        self._head_start = 0  # calls, by which a batch's last share may be longer than the others
        self._lone, self._is_eager, self._most_in_line = 0, False, width + width // 2 * (width > 2)

    def _begin(self, number: int, rows: Array, goal: float) -> "Future[Outcome]":
        raise NotImplementedError

    def _check_pool(self) -> None:
        """Raise if the calls under way will never end."""

    def _unpacked(self, future: "Future[Any]") -> Outcome:
        outcome: Outcome = future.result()
        return outcome

    def vacancies(self, pending: int) -> int:
        """A few wait in line, so that no worker idles while the algorithm thinks."""
        return self._most_in_line - (pending if self._singly else len(self._running) + len(self._queue))

    def submit(self, number: int, rows: Array, goal: float, eager: bool = False) -> None:
        self._lone = self._lone + 1 if len(rows) == 1 and not eager else min(self._lone, 0)
        if self._lone >= max(_LONE_CALLS, 0.75 * number) and self.width > 1:  # not for a line search now and then
            self._lone = -(2**62)
            notice("the algorithm asks for one candidate at a time, so all workers but one are idle")
        even = math.ceil(max(1, len(rows) - self._head_start) / self.width)
        self._share = 1 if self._singly else len(rows) if eager else even
        self._is_eager = eager
        super().submit(number, rows, goal)
        self._send()

    def _send(self) -> None:
        while self._queue and len(self._running) < (self._most_in_line if self._is_eager else self.width):
            number, rows, goal = self._queue[0]
            most = min(self._chunk, self._share)
            rows = rows if len(rows) <= most + self._head_start else rows[:most]
            self._running[future := self._begin(number, rows, goal)] = number
            future.add_done_callback(self._ended.put)
            self._advance(len(rows))

    def collect(self) -> list[Piece]:
        pieces: list[Piece] = []
        self._send()
        while not pieces or not self._ended.empty():
            try:
                future = self._ended.get(timeout=1.0)
            except queue.Empty:
                self._check_pool()
                continue
            if self._running.pop(future, None) is not None:
                found, took = self._unpacked(future)
                self._chunk = next_chunk(self._chunk, sum(len(each.rows) for each in found), took)
                self.stride = 1 if self._singly else max(1, min(self._chunk // 8, _LONGEST_STRIDE))
                pieces += found
        return pieces

    def cancel(self, number: int) -> None:
        super().cancel(number)
        for future in [future for future, first in self._running.items() if first >= number]:
            del self._running[future]
            future.cancel()


class ThreadCalls(PoolCalls):
    """Each thread has a copy of the data, as a process would, since a kernel may use it as scratch space."""

    def __init__(self, problem: Problem, seed: int, jobs: int, singly: bool) -> None:
        super().__init__(jobs, singly)
        self._threads = ThreadPoolExecutor(jobs, "evobridge")
        self._idle = queue.SimpleQueue[LocalCalls]()
        for _ in range(jobs + 1):
            calls = LocalCalls(problem, seed)
            calls.batch = copy.copy(calls.batch)
            calls.batch.data, calls.batch.done = copied(problem.data), np.zeros(1, np.int64)
            self._idle.put(calls)
        self._call_seconds = math.inf

    def _score(self, number: int, rows: Array, goal: float) -> Outcome:
        calls = self._idle.get()
        try:
            outcome = pieces, took = pieces_of(calls, number, rows, goal)
            self._call_seconds = took / sum(len(each.rows) for each in pieces)
            self._head_start = int(_WAKING_SECONDS / (self._call_seconds + 1e-9)) * (not self._singly)
            return outcome
        finally:
            self._idle.put(calls)

    def _begin(self, number: int, rows: Array, goal: float) -> "Future[Outcome]":
        # This thread does a batch's last share itself. That share is the longest, so the others end before it does.
        is_last = not self._is_eager and len(self._queue) == 1 and len(rows) == len(self._queue[0][1])
        if self._call_seconds * len(rows) > _WAKING_SECONDS and not (is_last and self._call_seconds < CHUNK_SECONDS):
            return self._threads.submit(self._score, number, rows, goal)
        done = Future[Outcome]()
        done.set_result(self._score(number, rows, goal))
        return done

    def close(self) -> None:
        self._threads.shutdown(wait=self._call_seconds < 1, cancel_futures=True)


def suits_threads(problem: Problem) -> bool:
    """Whether the fitness is machine code that shares nothing: no generator, no foreign call, no threads of its own."""
    calls = LocalCalls(problem, 0)
    if problem.calling.guarded or calls.generators or not isinstance(calls.batch, CompiledBatch):
        return False
    reach = Reach(problem.kernel)
    return not reach.has_opaque_calls and not any(each.targetoptions.get("parallel") for each in reach.helpers)
