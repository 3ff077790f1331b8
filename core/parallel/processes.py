"""Child processes that end with their parent, for a study's runs and for a run's calls."""

import contextlib
import ctypes
import multiprocessing
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any, TypeVar

import psutil
from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, process_executor

T = TypeVar("T")

_PR_SET_PDEATHSIG = 1
_IDLE_SECONDS = 120

_watchdog: list[Any] = []


class WorkerDiedError(Exception):
    def __init__(self, broken: object) -> None:
        codes = re.search(r"exit codes of the workers are \{(.*)\}", str(broken))
        super().__init__(f"the worker died with {codes[1]}" if codes else str(broken))


class Worker:
    """One process, in a pool of its own, so that its death costs one task, and it is known which.

    With `own_session`, the programs that it starts end with it, however it ends.
    """

    def __init__(self, idle_seconds: float | None = None, own_session: bool = False) -> None:
        self._idle_seconds, self._own_session = idle_seconds, own_session
        self._pool: ProcessPoolExecutor | None = None
        self._lock = threading.Lock()
        self._closed = False
        self.holds: object = None
        """What its user has loaded into the process. A new process holds nothing."""

    def start(self, function: Callable[..., T], *arguments: Any) -> "Future[T]":
        try:
            with self._lock, _interrupts_held():
                if self._closed:
                    raise WorkerDiedError("the worker was closed")
                if self._pool is None:
                    multiprocessing.current_process().daemon = False  # a daemon may have no children; ours end with it
                    serving = {"initializer": _serve, "initargs": (os.getpid(), self._own_session)}
                    self._pool = ProcessPoolExecutor(1, timeout=self._idle_seconds, **serving)
                future: Future[T] = self._pool.submit(function, *arguments)
        except BrokenProcessPool:  # it died between two tasks
            self.stop()
            return self.start(function, *arguments)
        return future

    def result(self, future: "Future[T]") -> T:
        try:
            return future.result()
        except BrokenProcessPool as error:
            self.stop()
            raise WorkerDiedError(error) from None

    def call(self, function: Callable[..., T], *arguments: Any, timeout: float | None = None) -> T:
        """Wait for the result, or end the process after `timeout` seconds."""
        future = self.start(function, *arguments)
        if not wait([future], timeout).done:
            self.stop()
            raise TimeoutError(f"the call took more than its timeout of {timeout:g} s")
        return self.result(future)

    def stop(self) -> None:
        """End the process, and all that it has started. The next task gets a new one."""
        with self._lock:
            pool, self._pool, self.holds = self._pool, None, None
        if pool is not None:
            with _interrupts_held():
                for pid in list(pool._processes or ()) if self._own_session else ():
                    with contextlib.suppress(psutil.Error):
                        psutil.Process(pid).suspend()  # or it would go on as its programs end, and might start others
                pool.shutdown(kill_workers=True)

    def close(self) -> None:
        """`stop` for good, even while another thread is using it."""
        self._closed = True
        self.stop()


class WorkerPool:
    """Workers that threads borrow, each for an owner: a study or a run."""

    def __init__(self, own_session: bool = False) -> None:
        self._own_session = own_session
        self._lock = threading.Lock()
        self._owners: dict[Worker, str] = {}
        self._idle: list[Worker] = []
        self._ended: set[str] = set()

    def acquire(self, owner: str) -> Worker:
        with self._lock:
            if owner in self._ended:
                raise WorkerDiedError("the work was abandoned")
            # One that has loaded a run's problem must stay until it is closed, and is of no use to others.
            fitting = [each for each in self._idle if not self._own_session or self._owners[each] == owner]
            if fitting:
                self._idle.remove(worker := max(fitting, key=lambda each: each.holds == owner))
            else:
                worker = Worker(None if self._own_session else _IDLE_SECONDS, self._own_session)
            self._owners[worker] = owner
            return worker

    def release(self, worker: Worker) -> None:
        with self._lock:
            self._idle += [worker] * (worker in self._owners)

    def close(self, owner: str) -> None:
        with self._lock:
            self._ended.add(owner)
            gone = [worker for worker, whose in self._owners.items() if whose == owner]
            self._idle = [each for each in self._idle if each not in gone]
            for worker in gone:
                del self._owners[worker]
        for worker in gone:
            worker.close()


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


def _serve(parent: int, own_session: bool) -> None:
    """Leave Ctrl-C to the parent, and end when the parent does, however it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize  # loky would take a large problem for a leak, and restart
    if sys.platform == "linux":  # the thread below cannot act while a compiled fitness holds the interpreter
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    if sys.platform != "win32":
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
        if own_session:
            os.setsid()
            # Its input closes when this process ends, even by SIGKILL, and then it kills the whole group.
            _watchdog.append(subprocess.Popen(["/bin/sh", "-c", "read _; kill -KILL 0"], stdin=subprocess.PIPE))


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
