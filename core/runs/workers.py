"""Call the fitness in other processes: for several jobs, for a timeout, or so that its crash costs one evaluation."""

import contextlib
import functools
import math
import pickle
import time
import traceback
import uuid
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from evobridge.arrays import Array
from evobridge.definition import Calling, Problem
from evobridge.errors import InputError, logger, notice
from evobridge.parallel.cluster import LOST, hold
from evobridge.parallel.pickling import pack
from evobridge.parallel.processes import Crew, WorkerDiedError
from evobridge.runs.calls import Calls, Failure, LocalCalls, Piece, next_chunk

_RETRIES = 2
_LONE_CALLS = 10
_LOADED = "loaded"

_crew = Crew(own_session=True)
_calls: dict[str, LocalCalls] = {}  # in a worker: the one run that it serves


class RemoteTraceback(Exception):
    pass


class WorkerCalls(Calls):
    """Keeps its workers busy with the batch at hand, and gives the values back in order."""

    def __init__(self, problem: Problem, seed: int, jobs: int, client: Any, singly: bool) -> None:
        self._problem, self._client, self._run = problem, client, uuid.uuid4().hex
        self._parcel: Any = pack((problem, seed), problem.name)
        self._running: dict[Any, tuple[int, Array]] = {}
        self._ended: dict[int, Piece] = {}
        self._sent = self._lone = 0
        self._chunk, self._singly = 1, singly or problem.calling.guarded
        if client is None:
            self.width, self._threads = jobs, ThreadPoolExecutor(jobs, "evobridge")
            self._submit = self._threads.submit
        else:
            self.width = max(jobs, sum(client.nthreads().values()))
            self._parcel = hold(client, {"problem": self._parcel}, self._run)["problem"]
            self._submit = client.get_executor(pure=False, retries=_RETRIES).submit

    def start(self) -> None:
        """Have the workers ready before the clock starts."""
        if self._client is None:
            workers = [_crew.hire(self._run) for _ in range(self.width)]
            for loading in [self._threads.submit(_load, each, self._run, self._parcel) for each in workers]:
                messages = loading.result()
            for worker in workers:
                _crew.release(worker)
            for message in messages if self._problem.calling.guarded else ():
                logger.warning("%s", message)

    def next(self, rows: Array, number: int, goal: float) -> Piece:
        if number > self._sent:
            self._sent, self._lone = number - 1, self._lone + 1 if len(rows) == 1 else min(self._lone, 0)
            if self._lone == _LONE_CALLS and self.width > 1:
                self._lone = -(2**62)
                notice("the algorithm asks for one candidate at a time, so all workers but one are idle")
        while True:
            self._send(rows, number, goal)
            if number in self._ended:
                break
            self._receive()
        piece = self._ended.pop(number)
        if piece.failure and self._problem.calling.on_error == "raise":
            piece.failure.error.__cause__ = RemoteTraceback(f"in the worker:\n{piece.failure.text}")
            raise piece.failure.error
        return piece

    def _send(self, rows: Array, number: int, goal: float) -> None:
        calling = self._problem.calling
        # Quick calls go several at a time, unless it must be known which of them hung or died, or when each ended.
        most = 1 if self._singly or self.commit else min(self._chunk, math.ceil(len(rows) / self.width))
        while len(self._running) < self.width and len(some := rows[self._sent + 1 - number :][:most]):
            future = self._submit(_score, self._run, self._parcel, some, self._sent + 1, goal, calling.timeout)
            self._running[future] = self._sent + 1, some
            self._sent += len(some)

    def _receive(self) -> None:
        ended: set[Future[Any]] = wait(self._running, 1.0, FIRST_COMPLETED).done
        if self._client is not None and (self._client.status != "running" or any(each.cancelled() for each in ended)):
            raise ConnectionAbortedError(LOST)
        for future in ended:
            first, rows = self._running.pop(future)
            pieces, took = future.result()
            self._chunk = next_chunk(self._chunk, len(rows), took)
            for piece in pieces:
                if piece.failure:
                    piece = piece._replace(values=np.full((1, self._problem.criteria.width), math.nan))
                if self.commit and not (piece.failure and self._problem.calling.on_error == "raise"):
                    self.commit(first, rows[0], piece)
                self._ended[first] = piece
                first += len(piece.values)

    def close(self) -> None:
        for future in self._running:
            future.cancel()
        if self._client is None:
            _dismiss(self._run)
            self._threads.shutdown()
        elif self._client.status == "running":
            self._parcel.release()
            with contextlib.suppress(OSError, TimeoutError):  # they then end by themselves
                self._client.run(_dismiss, self._run, on_error="ignore")


def _dismiss(run: str) -> None:
    _crew.dismiss(run)


def _load(worker: Any, run: str, parcel: bytes) -> list[str]:
    messages: list[str] = worker.call(_load_here, run, parcel)
    worker.holds = run
    return messages


def _score(
    run: str, parcel: bytes, rows: Array, number: int, goal: float, timeout: float | None
) -> tuple[list[Piece], float]:
    """In a thread, of this process or of a Dask worker: have a child process score the rows."""
    worker = _crew.hire(run)
    try:
        if worker.holds != run:
            _load(worker, run, parcel)
        try:
            outcome: tuple[list[Piece], float] = worker.call(_score_here, run, rows, number, goal, timeout=timeout)
        except (WorkerDiedError, TimeoutError) as error:
            return [Piece(np.empty(0), Failure(error, f"{type(error).__name__}: {error}\n"))], math.inf
        return outcome
    finally:
        _crew.release(worker)


def _load_here(run: str, parcel: bytes) -> list[str]:
    """Returns the notices of compiling, which every worker would otherwise print."""
    problem, seed = pickle.loads(parcel)
    problem.calling, messages = Calling(), list[str]()
    keep = functools.partial(_kept, messages)
    logger.addFilter(keep)
    _calls.clear()
    _calls[run] = LocalCalls(problem, seed)
    logger.removeFilter(keep)
    threadpool_limits(1)  # as in `solve` itself
    return messages


def _kept(messages: list[str], record: Any) -> bool:
    messages.append(record.getMessage())
    return False


def _score_here(run: str, rows: Array, number: int, goal: float) -> tuple[list[Piece], float]:
    calls, began, done = _calls[run], time.perf_counter(), 0
    pieces: list[Piece] = []
    try:
        while done < len(rows) and not (pieces and calls.batch.reaches(pieces[-1].values[-1], goal)):
            pieces.append(calls.next(rows[done:], number + done, goal))
            done += len(pieces[-1].values)
    except (Exception, SystemExit) as error:
        pieces.append(Piece(np.empty(0), failure_of(error)))
    return pieces, time.perf_counter() - began


def failure_of(error: BaseException) -> Failure:
    """With an error that can be sent to another process."""
    text = "".join(traceback.format_exception(error))[-8_000:]
    try:
        error = pickle.loads(cloudpickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    return Failure(RuntimeError(f"the fitness called exit({error})") if isinstance(error, SystemExit) else error, text)


class ForgivingCalls(LocalCalls):
    """For `on_error="worst"` where the fitness cannot be sent to a worker: an exception is a failed evaluation."""

    def next(self, rows: Array, number: int, goal: float) -> Piece:
        try:
            return super().next(rows[:1], number, goal)
        except (Exception, SystemExit) as error:
            piece = Piece(np.full((1, self.batch.width), math.nan), failure_of(error))
            if self.commit:
                self.commit(number, rows[0], piece)
            return piece


def calls_for(problem: Problem, seed: int, jobs: int = 1, client: Any = None, singly: bool = False) -> Calls:
    """Calls in workers if the problem or the jobs need them, and otherwise here. The caller must close them."""
    if jobs == 1 and client is None and not problem.calling.guarded:
        return LocalCalls(problem, seed, singly)
    problem.prepare()  # once for all workers, which find it in the cache
    try:
        calls = WorkerCalls(problem, seed, jobs, client, singly)
    except InputError as error:
        if client is not None or problem.calling.timeout is not None:
            raise
        notice(f"{error}, so it is called here, one candidate at a time")
        return (ForgivingCalls if problem.calling.guarded else LocalCalls)(problem, seed, singly)
    try:
        calls.start()
    except BaseException:
        calls.close()
        raise
    return calls
