"""A stored study as DataFrames."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evobridge.arrays import Floats
from evobridge.display.wording import counted
from evobridge.errors import InputError
from evobridge.experiments.study.store import Store, reading
from evobridge.result import Sample

if TYPE_CHECKING:
    import pandas as pd

KEY = ["problem", "algorithm", "run"]

_QUERY = """
SELECT problem, algorithm, run, seed, best_value, evaluations, runs.seconds AS seconds, stop_reason, cpu_seconds,
    fitness_seconds, max(runs.seconds - fitness_seconds, 0.0) AS framework_seconds, budget,
    problems.seconds AS time_limit, sees_inside, joules, energy_source, idle_watts, too_short, error, trace, samples
FROM runs JOIN pairs USING (problem, algorithm) JOIN problems ON problems.id = problem
ORDER BY problem, algorithm, run
"""
_ENERGY = ["joules", "energy_source", "idle_watts", "too_short"]
_FLOATS = ["best_value", "seconds", "cpu_seconds", "fitness_seconds", "framework_seconds", "time_limit"]


class Selection(NamedTuple):
    """Part of a store, by ids."""

    problems: Collection[int]
    algorithms: Collection[int]
    runs: int


@dataclass(frozen=True, eq=False)
class Study:
    """The runs of a comparison. Values are in each problem's own sign."""

    runs: "pd.DataFrame"
    """A row for each run, as in runs.csv. One that failed has the stop reason "failed", an error and no values."""
    folder: Path | None = None
    _traces: list[Floats] = field(default_factory=list, repr=False)
    _samples: list[Floats] = field(default_factory=list, repr=False)

    @cached_property
    def traces(self) -> "pd.DataFrame":
        """A row for each improvement: problem, algorithm, run, evaluation, value, seconds."""
        steps = self._long(self._traces, ["evaluation", "seconds", "value"])
        return steps.astype({"evaluation": "int64"})[[*KEY, "evaluation", "value", "seconds"]]

    @cached_property
    def samples(self) -> "pd.DataFrame":
        """What each metered run had spent as it went: its key, and seconds, cpu_seconds, evaluations, joules."""
        return self._long(self._samples, list(Sample._fields)).astype({"evaluations": "int64"})

    @property
    def failures(self) -> "pd.DataFrame":
        return self.runs[self.runs.stop_reason == "failed"]

    def require_complete(self) -> "Study":
        """The study itself, or a RuntimeError if a run failed."""
        if len(failed := self.failures):
            first = failed.iloc[0]
            which = f"the first of {first.algorithm} on {first.problem}"
            raise RuntimeError(f"{counted(len(failed), 'run')} failed, {which}: {first.error}")
        return self

    def _long(self, arrays: list[Floats], columns: list[str]) -> "pd.DataFrame":
        keys = self.runs[KEY].take(np.repeat(np.arange(len(arrays)), [len(each) for each in arrays]))
        stacked = np.concatenate([np.empty((0, len(columns))), *arrays])
        return keys.reset_index(drop=True).assign(**dict(zip(columns, stacked.T, strict=True)))


def load_study(folder: str | Path) -> Study:
    """All that `compare` has stored in a folder, even while it runs."""
    with reading(folder) as store:
        return read_study(store)


def read_study(store: Store, only: Selection | None = None) -> Study:
    import pandas as pd

    for problem in store.rows("SELECT name, objectives FROM problems"):
        if len(json.loads(problem["objectives"])) != 1:
            raise InputError(f"{problem['name']} in {store.folder} has several objectives: upgrade evobridge")
    cursor = store.connection.execute(_QUERY)
    columns = [each[0] for each in cursor.description]
    rows = cursor.fetchall()
    if only is not None:
        places = [{each: at for at, each in enumerate(ids)} for ids in (only.problems, only.algorithms)]
        rows = [row for row in rows if row[0] in places[0] and row[1] in places[1] and row[2] < only.runs]
        rows.sort(key=lambda row: (places[0][row[0]], places[1][row[1]]))
    table: dict[str, Any] = {name: [row[at] for row in rows] for at, name in enumerate(columns)}
    for kind in ("problem", "algorithm"):
        names = {row["id"]: row["name"] for row in store.rows(f"SELECT id, name FROM {kind}s")}
        table[kind] = [names[each] for each in table[kind]]
    traces = [np.frombuffer(blob or b"", "<f8").reshape(-1, 3) for blob in table.pop("trace")]
    samples = [np.frombuffer(blob or b"", "<f8").reshape(-1, len(Sample._fields)) for blob in table.pop("samples")]
    table["error"] = [(error or "").partition("\n")[0] for error in table["error"]]
    table["energy_source"] = [source or "none" for source in table["energy_source"]]
    for name in ("evaluations", "budget"):
        table[name] = pd.array(table[name], "Int64") if None in table[name] else np.array(table[name], np.int64)
    for name in ("sees_inside", "too_short"):
        table[name] = np.array(table[name], bool)
    runs = pd.DataFrame(table).astype(dict.fromkeys([*_FLOATS, "joules", "idle_watts"], float))
    settings = store.settings()
    metered = settings.get("energy") or settings.get("watts")
    return Study(runs if metered else runs.drop(columns=_ENERGY), store.folder, traces, samples)
