"""Work on several cores."""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from evobridge import limits
from evobridge.display.console import progress_bar
from evobridge.errors import require_whole

T = TypeVar("T")


def job_count(jobs: int | None) -> int:
    """The number of processes, where None is one a core."""
    import joblib

    return int(joblib.cpu_count()) if jobs is None else require_whole("jobs", jobs, 1, limits.JOBS)


def in_parallel(function: Callable[..., T], calls: Sequence[tuple[Any, ...]], jobs: int | None, what: str) -> list[T]:
    """`function(*arguments)` for each of `calls`, in order, with a progress bar. For work that is not a study."""
    import joblib

    results = []
    workers = joblib.Parallel(job_count(jobs), return_as="generator")
    with progress_bar(len(calls), what) as advance:
        for result in workers(joblib.delayed(function)(*arguments) for arguments in calls):
            results.append(result)
            advance()
    return results
