"""Do runs in worker processes on this machine."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from evobridge.experiments.study.work import Outcome, Task, failure, perform_remotely

_PR_SET_PDEATHSIG = 1


def run_in_processes(tasks: Sequence[Task], parcels: Mapping[str, bytes], jobs: int) -> Generator[Outcome, None, None]:
    """Outcomes as they come. Each worker is a pool of its own, so that a death costs one run, and it is known which."""
    waiting = iter(tasks)
    workers = [_Worker(parcels) for _ in range(min(jobs, len(tasks)))]
    try:
        busy = {worker.start(task): (worker, task) for worker, task in zip(workers, waiting, strict=False)}
        while busy:
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                worker, task = busy.pop(future)
                try:
                    outcome = future.result()
                except BrokenProcessPool as error:
                    worker.stop()
                    codes = str(error).partition("exit codes of the workers are ")[2].partition("\n")[0].strip("{}")
                    outcome = failure(task, f"the worker died{f' with {codes}' if codes else ''}\n{error}")
                if outcome is None:
                    busy[worker.start(task, resend=True)] = worker, task
                    continue
                if (following := next(waiting, None)) is not None:
                    busy[worker.start(following)] = worker, following
                yield outcome
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    def __init__(self, parcels: Mapping[str, bytes]) -> None:
        self._parcels = parcels
        self._pool: ProcessPoolExecutor | None = None
        self._sent: set[str] = set()

    def start(self, task: Task, resend: bool = False) -> "Future[Outcome | None]":
        if self._pool is None:
            self._pool = ProcessPoolExecutor(1, initializer=_serve, initargs=(os.getpid(),))
        news = {key: self._parcels[key] for key in task.needs if resend or key not in self._sent}
        self._sent.update(news)
        try:
            with _interrupts_held():
                future: Future[Outcome | None] = self._pool.submit(perform_remotely, "", task, news)
        except BrokenProcessPool:  # it died between two runs
            self.stop()
            return self.start(task)
        return future

    def stop(self) -> None:
        if self._pool is not None:
            with _interrupts_held():
                self._pool.shutdown(kill_workers=True)
        self._pool, self._sent = None, set()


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
    if sys.platform == "linux":  # the thread below cannot act while a compiled fitness holds the interpreter
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if sys.platform != "win32":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
