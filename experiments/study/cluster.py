"""Do runs on a Dask cluster."""

import contextlib
import itertools
import uuid
from collections.abc import Generator, Mapping, Sequence
from typing import Any

from evobridge.experiments.study.tasks import Outcome, Task, failure, perform_remotely
from evobridge.parallel.cluster import LOST, hold
from evobridge.parallel.processes import WorkerDiedError, WorkerPool

_IN_FLIGHT = 2_000
_RETRIES = 2

_pool = WorkerPool()  # on a Dask worker: its child processes


def run_on_cluster(tasks: Sequence[Task], parcels: Mapping[str, bytes], client: Any) -> Generator[Outcome, None, None]:
    """Outcomes as they come. A run whose process or host is lost is tried again elsewhere, a few times."""
    from distributed import as_completed

    study, waiting = uuid.uuid4().hex, iter(tasks)
    held = hold(client, parcels, study)
    running: dict[Any, Task] = {}
    finished = as_completed(loop=client.loop, with_results=True, raise_errors=False)

    def send(count: int) -> None:
        for task in itertools.islice(waiting, count):
            if client.status != "running":
                raise ConnectionAbortedError(LOST)
            key = f"run-{study}-{task.problem}-{task.algorithm}-{task.run}"
            future = client.submit(
                _perform, study, list(task), *(held[each] for each in task.needs), key=key, retries=_RETRIES
            )
            running[future] = task
            finished.add(future)

    try:
        send(_IN_FLIGHT)
        for future, result in finished:
            if future.cancelled():
                raise ConnectionAbortedError(LOST)
            task = running.pop(future)
            if not isinstance(result, Outcome):
                kind, error, _ = result
                result = failure(task, str(error) if kind is WorkerDiedError else f"{kind.__name__}: {error}")
            future.release()
            yield result
            send(1)
    finally:
        for future in (*running, *held.values()):
            future.release()
        if running and client.status == "running":
            with contextlib.suppress(OSError, TimeoutError):  # they then end by themselves
                client.run(_abandon, study, on_error="ignore")


def _perform(study: str, fields: list[Any], *parcels: bytes) -> Outcome:
    """Each run gets a child process: Dask's own threads draw from the global generator, and would change a DEAP run."""
    task = Task(*fields)
    at_hand = dict(zip(task.needs, parcels, strict=True))
    worker = _pool.acquire(study)
    try:
        sent: dict[str, bytes] = {}
        while True:
            answer = worker.call(perform_remotely, study, [task], sent)
            if isinstance(answer[0], Outcome):
                return answer[0]
            sent = {str(key): at_hand[str(key)] for key in answer}
    finally:
        _pool.release(worker)


def _abandon(study: str) -> None:
    _pool.close(study)
