"""One run of a study, wherever it is done."""

import functools
import json
import math
import pickle
import platform
import traceback
from collections.abc import Callable, Mapping, Sequence
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

import evobridge
from evobridge.adapters.families import FAMILIES
from evobridge.algorithms.runs.running import Parts, run_once
from evobridge.files.output import to_json
from evobridge.result import Result, archive_of
from evobridge.runs.archives import Front
from evobridge.runs.options import RunOptions

_LIBRARIES = (
    "numpy",
    "numba",
    "scipy",
    *(name for each in FAMILIES.values() for name in (each.name, *each.helpers)),
    "ioh",
)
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

    @property
    def row(self) -> dict[str, Any]:
        key = {name: getattr(self.task, name) for name in ("problem", "algorithm", "run", "seed")}
        return {**key, "environment": self.environment, **self.columns}


Answer = list[Outcome] | list[str]


def failure(task: Task, error: str) -> Outcome:
    return Outcome(task, {"stop_reason": "failed", "error": error.encode(errors="backslashreplace").decode()})


def _findings(result: Result) -> dict[str, Any]:
    """The columns that say what a run found."""
    problem, space, criteria = result.problem, result.problem.space, result.problem.criteria
    archive = archive_of(result)
    rows, values = archive.front()
    if criteria.several and len(rows):
        solutions = [space.to_json(space.restore(row)) for row in rows]
    else:
        solutions, values = [space.to_json(result.finalists[0])], archive.values
    columns: dict[str, Any] = {"solutions": to_json(solutions), "solution_values": values.astype("<f8").tobytes()}
    if isinstance(archive, Front):
        trace: Any = archive.trace()
    else:
        columns["best_value"] = result.best_value
        steps = zip(result.history, result.history_seconds, result.history_violations, strict=True)
        trace = [(at, when, value) for (at, value), when, broken in steps if not broken]
        if result.history_violations[0]:  # until something is feasible, a run has the worst value
            trace.insert(0, (result.history[0].evaluation, result.history_seconds[0], problem.sign * math.inf))
    if archive.first is not None and not problem.is_built_in:
        columns["first"] = to_json([space.to_json(space.restore(archive.first[0])), archive.first[1]])
    if hasattr(problem, "last_value"):  # a member of one of ioh's suites, whose log ends with it
        columns["last_value"] = result.best_value if result.stop_reason == "optimum" else problem.last_value
    columns |= {"violation": result.violation} if criteria.constrained else {}
    columns |= {"failed_calls": result.failures} if problem.calling.on_error == "worst" else {}
    return {**columns, "trace": np.array(trace, "<f8").tobytes()}


def perform(task: Task, find: Callable[[str], Any]) -> Outcome:
    try:
        problem, algorithm, metering = map(find, task.needs)
        result = run_once(problem, algorithm, RunOptions(task.budget, task.seconds, task.seed), Parts(metering))
        found = _findings(result)
    except (Exception, SystemExit) as error:
        lines = traceback.format_exception(error)
        cause = f"{type(error).__name__}: {error}".strip().partition("\n")[0]
        return failure(task, f"{cause}\n{''.join(lines)[-8_000:]}")._replace(environment=environment())
    columns = {
        key: getattr(result, key) for key in ("stop_reason", "evaluations", "seconds", "cpu_seconds", "fitness_seconds")
    }
    columns |= {"revision": algorithm.revision, **found}
    if energy := result.energy:
        columns |= {
            "joules": energy.joules,
            "energy_source": energy.source,
            "idle_watts": energy.idle_watts,
            "too_short": energy.too_short,
            "samples": np.array(energy.samples, "<f8").tobytes(),
        }
    thinned = f"a front of {problem.name} outgrew its limit, and was thinned" if result.thinned else None
    return Outcome(task, columns, environment(), (energy.note if energy else None) or thinned)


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
