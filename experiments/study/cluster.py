"""Do runs on a Dask cluster."""

import contextlib
import itertools
import multiprocessing
import uuid
import warnings
from collections.abc import Generator, Iterator, Mapping, Sequence
from typing import Any

from evobridge.errors import InputError, notice
from evobridge.experiments.study.processes import Worker, WorkerDiedError
from evobridge.experiments.study.tasks import Outcome, Task, failure

_CONNECT_SECONDS = 10
_IN_FLIGHT = 2_000
_RETRIES = 2
_IDLE_SECONDS = 120
_LOST = "the Dask scheduler was lost, or it cancelled the runs"

# On a Dask worker: its child processes, and the study that each busy one runs for.
_idle: list[Worker] = []
_busy: dict[Worker, str] = {}


@contextlib.contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The client itself, or one of our own for a scheduler's address."""
    if not isinstance(client, str):
        if not hasattr(client, "scheduler_info") or not hasattr(client, "submit"):
            raise InputError(f"client must be a distributed.Client or a scheduler's address, not {client!r:.80}")
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'evobridge[cluster]'") from None
    try:
        ours = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {client}: {error}") from None
    with contextlib.closing(ours):
        yield ours


def run_on_cluster(tasks: Sequence[Task], parcels: Mapping[str, bytes], client: Any) -> Generator[Outcome, None, None]:
    """Outcomes as they come. A run whose process or host is lost is tried again elsewhere, a few times."""
    from distributed import as_completed

    try:
        if not client.nthreads():
            notice("the cluster has no workers yet; waiting for one")
    except OSError:
        raise ConnectionAbortedError(_LOST) from None
    study, waiting = uuid.uuid4().hex, iter(tasks)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As tasks, parcels outlive the workers that hold them, which scattered data does not.
        held = {key: client.submit(bytes, parcel, key=f"{key}-{study}") for key, parcel in parcels.items()}
    running: dict[Any, Task] = {}
    finished = as_completed(loop=client.loop, with_results=True, raise_errors=False)

    def send(count: int) -> None:
        for task in itertools.islice(waiting, count):
            if client.status != "running":
                raise ConnectionAbortedError(_LOST)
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
                raise ConnectionAbortedError(_LOST)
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
    multiprocessing.current_process().daemon = False  # a daemon may have no children, but ours end with their parent
    try:
        worker = _idle.pop()
    except IndexError:
        worker = Worker(_IDLE_SECONDS)
    _busy[worker] = study
    try:
        sent: dict[str, bytes] = {}
        while True:
            answer = worker.result(worker.start(study, [task], sent))
            if isinstance(answer[0], Outcome):
                return answer[0]
            sent = {str(key): at_hand[str(key)] for key in answer}
    finally:
        del _busy[worker]
        _idle.append(worker)


def _abandon(study: str) -> None:
    for worker, whose in _busy.copy().items():
        if whose == study:
            worker.stop()
