"""Do runs in child processes."""

import math
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

from evobridge.experiments.study.tasks import Answer, Outcome, Task, failure, perform_remotely
from evobridge.parallel.processes import Worker, WorkerDiedError

_BATCH_SECONDS, _MOST_IN_A_BATCH = 0.1, 32


def run_in_processes(tasks: Sequence[Task], parcels: Mapping[str, bytes], jobs: int) -> Generator[Outcome, None, None]:
    """Outcomes as they come."""
    queue = _Queue(tasks)
    workers = [Worker() for _ in range(min(jobs, len(tasks)))]
    busy: dict[Future[Answer], tuple[Worker, list[Task]]] = {}

    def start(worker: Worker, batch: list[Task], keys: Sequence[str] = ()) -> None:
        if batch:
            busy[worker.start(perform_remotely, "", batch, {key: parcels[key] for key in keys})] = worker, batch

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
