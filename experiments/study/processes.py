"""Do runs in child processes."""

import ctypes
import math
import os
import re
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, process_executor

from evobridge.experiments.study.tasks import Answer, Outcome, Task, failure, perform_remotely

_PR_SET_PDEATHSIG = 1
_BATCH_SECONDS, _MOST_IN_A_BATCH = 0.1, 32


class WorkerDiedError(Exception):
    def __init__(self, broken: object) -> None:
        codes = re.search(r"exit codes of the workers are \{(.*)\}", str(broken))
        super().__init__(f"the worker died with {codes[1]}" if codes else str(broken))


def run_in_processes(tasks: Sequence[Task], parcels: Mapping[str, bytes], jobs: int) -> Generator[Outcome, None, None]:
    """Outcomes as they come."""
    queue = _Queue(tasks)
    workers = [Worker() for _ in range(min(jobs, len(tasks)))]
    busy: dict[Future[Answer], tuple[Worker, list[Task]]] = {}

    def start(worker: Worker, batch: list[Task], keys: Sequence[str] = ()) -> None:
        if batch:
            busy[worker.start("", batch, {key: parcels[key] for key in keys})] = worker, batch

    try:
        for worker in workers:
            start(worker, queue.take())
        while busy:
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                worker, batch = busy.pop(future)
                try:
                    answer = worker.result(future)
                except WorkerDiedError as error:
                    answer = [failure(batch[0], str(error))] if len(batch) == 1 else queue.take_back(batch)
                if lacking := [each for each in answer if isinstance(each, str)]:
                    start(worker, batch, lacking)
                    continue
                outcomes = [each for each in answer if isinstance(each, Outcome)]
                queue.learn(outcomes)
                start(worker, queue.take())
                yield from outcomes
    finally:
        for worker in workers:
            worker.stop()


class _Queue:
    """Hands out runs that are known to be short several at a time, as a trip to a worker costs more than one."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._waiting = deque(tasks)
        self._longest: dict[tuple[int, int], float] = {}

    def take(self) -> list[Task]:
        batch: list[Task] = []
        seconds = 0.0
        while self._waiting and len(batch) < _MOST_IN_A_BATCH:
            seconds += self._longest.get(self._waiting[0][:2], math.inf)
            if batch and seconds > _BATCH_SECONDS:
                break
            batch.append(self._waiting.popleft())
        return batch

    def learn(self, outcomes: Sequence[Outcome]) -> None:
        for task, columns, *_ in outcomes:
            self._longest[task[:2]] = max(self._longest.get(task[:2], 0.0), columns.get("seconds", math.inf))

    def take_back(self, batch: Sequence[Task]) -> list[Outcome]:
        """A batch that killed its worker is done again one run at a time, to find out which."""
        self._longest |= {task[:2]: math.inf for task in batch}
        self._waiting.extendleft(reversed(batch))
        return []


class Worker:
    """One process, in a pool of its own, so that its death costs one run, and it is known which."""

    def __init__(self, idle_seconds: float | None = None) -> None:
        self._idle_seconds = idle_seconds
        self._pool: ProcessPoolExecutor | None = None

    def start(self, study: str, tasks: Sequence[Task], parcels: Mapping[str, bytes]) -> "Future[Answer]":
        if self._pool is None:
            self._pool = ProcessPoolExecutor(1, timeout=self._idle_seconds, initializer=_serve, initargs=(os.getpid(),))
        try:
            with _interrupts_held():
                future: Future[Answer] = self._pool.submit(perform_remotely, study, tasks, parcels)
        except BrokenProcessPool:  # it died between two runs
            self.stop()
            return self.start(study, tasks, parcels)
        return future

    def result(self, future: "Future[Answer]") -> Answer:
        """The outcomes, or the keys of the parcels that it must be started with."""
        try:
            return future.result()
        except BrokenProcessPool as error:
            self.stop()
            raise WorkerDiedError(error) from None

    def stop(self) -> None:
        pool, self._pool = self._pool, None
        if pool is not None:
            with _interrupts_held():
                pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """A process that starts now inherits the hold, so a Ctrl-C during its imports prints no traceback."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when the parent does, however it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize  # loky would take a large problem for a leak, and restart
    if sys.platform == "linux":  # the thread below cannot act while a compiled fitness holds the interpreter
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if sys.platform != "win32":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
