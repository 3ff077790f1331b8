"""Do runs in child processes."""

import ctypes
import os
import re
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, process_executor

from evobridge.experiments.study.work import Outcome, Task, failure, perform_remotely

_PR_SET_PDEATHSIG = 1


class WorkerDiedError(Exception):
    def __init__(self, broken: object) -> None:
        codes = re.search(r"exit codes of the workers are \{(.*)\}", str(broken))
        super().__init__(f"the worker died with {codes[1]}" if codes else str(broken))


def run_in_processes(tasks: Sequence[Task], parcels: Mapping[str, bytes], jobs: int) -> Generator[Outcome, None, None]:
    """Outcomes as they come."""
    waiting = iter(tasks)
    workers = [Worker() for _ in range(min(jobs, len(tasks)))]
    try:
        busy = {worker.start("", task, {}): (worker, task) for worker, task in zip(workers, waiting, strict=False)}
        while busy:
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                worker, task = busy.pop(future)
                try:
                    outcome = worker.result(future)
                except WorkerDiedError as error:
                    outcome = failure(task, str(error))
                if not isinstance(outcome, Outcome):
                    busy[worker.start("", task, {key: parcels[key] for key in outcome})] = worker, task
                    continue
                if (following := next(waiting, None)) is not None:
                    busy[worker.start("", following, {})] = worker, following
                yield outcome
    finally:
        for worker in workers:
            worker.stop()


class Worker:
    """One process, in a pool of its own, so that its death costs one run, and it is known which."""

    def __init__(self, idle_seconds: float | None = None) -> None:
        self._idle_seconds = idle_seconds
        self._pool: ProcessPoolExecutor | None = None

    def start(self, study: str, task: Task, parcels: Mapping[str, bytes]) -> "Future[Outcome | list[str]]":
        if self._pool is None:
            self._pool = ProcessPoolExecutor(1, timeout=self._idle_seconds, initializer=_serve, initargs=(os.getpid(),))
        try:
            with _interrupts_held():
                future: Future[Outcome | list[str]] = self._pool.submit(perform_remotely, study, task, parcels)
        except BrokenProcessPool:  # it died between two runs
            self.stop()
            return self.start(study, task, parcels)
        return future

    def result(self, future: "Future[Outcome | list[str]]") -> Outcome | list[str]:
        """The outcome, or the keys of the parcels that it must be started with."""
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
