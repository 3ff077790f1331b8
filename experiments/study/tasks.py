"""One run of a study, wherever it is done."""

import functools
import json
import pickle
import platform
import traceback
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

import evobridge
from evobridge.algorithms.running import run_once
from evobridge.files.output import to_json

_LIBRARIES = ("numpy", "numba", "scipy", "deap", "pymoo", "nevergrad", "cma")
_STUDIES_KEPT = 2

METERING = "metering"

_unpacked: dict[str, dict[str, Any]] = {}


class Task(NamedTuple):
    """`problem` and `algorithm` are the store's ids."""

    problem: int
    algorithm: int
    run: int
    seed: int
    budget: int | None
    seconds: float | None

    @property
    def needs(self) -> tuple[str, str, str]:
        """The keys of the things that it runs with."""
        return f"problem-{self.problem}", f"algorithm-{self.algorithm}", METERING


class Outcome(NamedTuple):
    """A finished or failed run. `columns` are those of the store's table of runs."""

    task: Task
    columns: dict[str, Any]
    environment: str | None = None
    note: str | None = None


Answer = list[Outcome] | list[str]


def failure(task: Task, error: str) -> Outcome:
    return Outcome(task, {"stop_reason": "failed", "error": error.encode(errors="backslashreplace").decode()})


def perform(task: Task, find: Callable[[str], Any]) -> Outcome:
    try:
        problem, algorithm, metering = map(find, task.needs)
        result = run_once(problem, algorithm, task.budget, task.seconds, task.seed, metering)
        solutions = to_json([problem.space.to_json(result.best_x)])
    except (Exception, SystemExit) as error:
        lines = traceback.format_exception(error)
        cause = f"{type(error).__name__}: {error}".strip().partition("\n")[0]
        return failure(task, f"{cause}\n{''.join(lines)[-8_000:]}")._replace(environment=environment())
    steps = [(at, when, value) for (at, value), when in zip(result.history, result.history_seconds, strict=True)]
    columns = {
        key: getattr(result, key)
        for key in ("stop_reason", "best_value", "evaluations", "seconds", "cpu_seconds", "fitness_seconds")
    }
    columns |= {"revision": algorithm.revision, "solutions": solutions, "trace": np.array(steps, "<f8").tobytes()}
    if energy := result.energy:
        columns |= {
            "joules": energy.joules,
            "energy_source": energy.source,
            "idle_watts": energy.idle_watts,
            "too_short": energy.too_short,
            "samples": np.array(energy.samples, "<f8").tobytes(),
        }
    return Outcome(task, columns, environment(), energy.note if energy else None)


def perform_remotely(study: str, tasks: Sequence[Task], parcels: Mapping[str, bytes]) -> Answer:
    """A worker is sent, unpacks and compiles each thing once: it answers with the keys of those that it lacks."""
    things = _unpacked[study] = _unpacked.pop(study, {})
    for stale in list(_unpacked)[:-_STUDIES_KEPT]:
        del _unpacked[stale]
    lacking = sorted({key for task in tasks for key in task.needs} - things.keys())
    if any(key not in parcels for key in lacking):
        return lacking

    def find(key: str) -> Any:
        if key not in things:
            things[key] = pickle.loads(parcels[key])
        return things[key]

    return [perform(task, find) for task in tasks]


@functools.cache
def environment() -> str:
    """The versions and the kind of machine, as JSON."""
    versions = {"evobridge": evobridge.__version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return json.dumps({**versions, "system": f"{platform.system()} {platform.machine()}"})
