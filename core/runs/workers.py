"""Call the fitness in other processes: for several jobs, for a timeout, or so that its crash costs one evaluation."""

import contextlib
import functools
import math
import pickle
import traceback
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from evobridge.arrays import Array
from evobridge.definition import Calling, Problem
from evobridge.errors import InputError, logger, notice
from evobridge.parallel.cluster import LOST, hold
from evobridge.parallel.pickling import pack
from evobridge.parallel.processes import Worker, WorkerDiedError, WorkerPool
from evobridge.runs.calls import Calls, Failure, LocalCalls, Piece
from evobridge.runs.pools import Outcome, PoolCalls, pieces_of

_RETRIES = 2

_pool = WorkerPool(own_session=True)
_served: dict[str, tuple[Problem, LocalCalls]] = {}  # in a worker: the one run that it serves


class RemoteTraceback(Exception):
    pass


class WorkerCalls(PoolCalls):
    """Threads, of this process or of Dask's workers, each hand their calls to a child process."""

    def __init__(self, problem: Problem, seed: int, jobs: int, client: Any, singly: bool) -> None:
        self._problem, self._client, self._run = problem, client, uuid.uuid4().hex
        self._parcel: Any = pack((problem, seed), problem.name)
        self._said: set[str] = set()
        if client is None:
            self._threads = ThreadPoolExecutor(jobs, "evobridge")
            self._submit = self._threads.submit
        else:
            self._parcel = hold(client, {"problem": self._parcel}, self._run)["problem"]
            client.wait_for_workers(1)
            jobs = max(jobs, sum(client.nthreads().values()))
            self._submit = client.get_executor(pure=False, retries=_RETRIES).submit
        self.is_uneven = jobs > 1 and problem.batch_kernel is None
        super().__init__(jobs, (singly and problem.batch_kernel is None) or problem.calling.guarded)

    def start(self) -> None:
        """Have the workers ready before the clock starts."""
        if self._client is None:
            said = [_start(self._run, self._parcel, self.width)]
        else:
            start = functools.partial(self._client.submit, _start, pure=False, allow_other_workers=True)
            places = self._client.nthreads().items()
            said = self._client.gather([start(self._run, self._parcel, n, workers=[at]) for at, n in places])
        for messages in said if self._problem.calling.guarded else ():  # otherwise it was compiled here too
            self._say(messages)

    def _say(self, messages: list[str]) -> None:
        for message in messages:
            if message not in self._said:
                self._said.add(message)
                logger.warning("%s", message)

    def _in_a_worker(self, function: Callable[..., Any], *arguments: Any) -> "Future[Any]":
        timeout = self._problem.calling.timeout
        return self._submit(_delegate, self._run, self._parcel, timeout, function, *arguments)

    def _begin(self, number: int, rows: Array, goal: float) -> "Future[Outcome]":
        future = self._in_a_worker(_score_here, number, rows, goal)
        vars(future)["task"] = number, rows
        return future

    def _check_pool(self) -> None:
        if self._client is not None and self._client.status != "running":
            raise ConnectionAbortedError(LOST)

    def _unpacked(self, future: "Future[Any]") -> Outcome:
        self._check_pool()
        if future.cancelled():
            raise ConnectionAbortedError(LOST)
        outcome, messages = future.result()
        self._say(messages)
        if isinstance(outcome, Failure):
            (number, rows), nothing = vars(future)["task"], np.full((1, self._problem.criteria.width), math.nan)
            outcome = [Piece(number, rows[:1], nothing, outcome)], math.inf
        pieces, took = outcome
        if failure := pieces[-1].failure:
            if fatal := self._problem.calling.on_error == "raise":
                failure.error.__cause__ = RemoteTraceback(f"in the worker:\n{failure.text}")
            pieces[-1] = pieces[-1]._replace(failure=failure._replace(fatal=fatal))
        return pieces, took

    def holds_at(self, problem: Problem, rows: Array) -> bool:
        if not (problem.calling.guarded and problem.compiled):
            return super().holds_at(problem, rows)
        self.cancel(0)
        holds, messages = self._in_a_worker(_check_here, rows).result()
        self._say(messages)
        problem.compiled = holds is not False
        return problem.compiled

    def close(self) -> None:
        self.cancel(0)
        if self._client is None:
            _end(self._run)
            self._threads.shutdown()
        elif self._client.status == "running":
            self._parcel.release()
            with contextlib.suppress(OSError, TimeoutError):  # they then end by themselves
                self._client.run(_end, self._run, on_error="ignore")


def _end(run: str) -> None:
    _pool.close(run)


def _start(run: str, parcel: bytes, count: int) -> list[str]:
    """Start so many workers side by side, and return the notices of compiling."""
    workers = [_pool.acquire(run) for _ in range(count)]
    for worker, loading in [(each, each.start(_load_here, run, parcel)) for each in workers]:
        messages: list[str] = worker.result(loading)
        worker.holds = run
        _pool.release(worker)
    return messages


def _delegate(
    run: str, parcel: bytes, timeout: float | None, function: Callable[..., Any], *arguments: Any
) -> tuple[Any, list[str]]:
    """In a thread: what a child process makes of the call, or a Failure if it died or hung; and its notices."""
    worker: Worker = _pool.acquire(run)
    try:
        if worker.holds != run:
            worker.call(_load_here, run, parcel)
            worker.holds = run
        try:
            return worker.call(_serve, run, function, *arguments, timeout=timeout)
        except (WorkerDiedError, TimeoutError) as error:
            return Failure(error, f"{type(error).__name__}: {error}\n"), []
    finally:
        _pool.release(worker)


@contextlib.contextmanager
def _notices_held() -> Iterator[list[str]]:
    """Every worker would otherwise print the same."""
    messages: list[str] = []

    def hold_back(record: Any) -> bool:
        messages.append(record.getMessage())
        return False

    logger.addFilter(hold_back)
    try:
        yield messages
    finally:
        logger.removeFilter(hold_back)


def _load_here(run: str, parcel: bytes) -> list[str]:
    problem, seed = pickle.loads(parcel)
    problem.calling = Calling()
    _served.clear()
    with _notices_held() as messages:
        _served[run] = problem, LocalCalls(problem, seed, timed=False)
    threadpool_limits(1)  # as in `solve` itself
    return messages


def _serve(run: str, function: Callable[..., Any], *arguments: Any) -> tuple[Any, list[str]]:
    with _notices_held() as messages:
        return function(*_served[run], *arguments), messages


def _check_here(problem: Problem, calls: LocalCalls, rows: Array) -> bool:
    return calls.holds_at(problem, rows)


def _score_here(problem: Problem, calls: LocalCalls, number: int, rows: Array, goal: float) -> Outcome:
    pieces, took = pieces_of(calls, number, rows, goal)
    if failure := pieces[-1].failure:
        pieces[-1] = pieces[-1]._replace(failure=failure_of(failure.error))
    return pieces, took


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

    def call(self, number: int, rows: Array, goal: float) -> Piece:
        try:
            return super().call(number, rows[:1], goal)
        except (Exception, SystemExit) as error:
            return Piece(number, rows[:1], np.full((1, self.batch.width), math.nan), failure_of(error))


def calls_for(problem: Problem, seed: int, jobs: int = 1, client: Any = None, singly: bool = False) -> Calls:
    """Calls in workers, or here if the problem cannot be sent to one. The caller must close them."""
    problem.prepare()  # once for all workers, which find it in the cache
    try:
        calls = WorkerCalls(problem, seed, jobs, client, singly)
    except InputError as error:
        if client is not None or problem.calling.timeout is not None:
            raise
        notice(f"{error}, so it is called here, one candidate at a time")
        return ForgivingCalls(problem, seed, True) if problem.calling.guarded else LocalCalls(problem, seed, singly)
    try:
        calls.start()
    except BaseException:
        calls.close()
        raise
    return calls
