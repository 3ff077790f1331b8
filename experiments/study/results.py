"""A stored study as DataFrames."""

import json
from collections import Counter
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
    from matplotlib.figure import Figure

    from evobridge.experiments.report.analysis import Analysis

KEY = ["problem", "algorithm", "run"]

_QUERY = """
SELECT problem, algorithm, run, seed, best_value, evaluations, runs.seconds AS seconds, stop_reason, cpu_seconds,
    fitness_seconds, max(runs.seconds - fitness_seconds, 0.0) AS framework_seconds, budget,
    problems.seconds AS time_limit, sees_inside, joules, energy_source, idle_watts, too_short, error, trace, samples,
    revision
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


class Design(NamedTuple):
    """What a study's runs were meant to be."""

    problems: list[dict[str, Any]]
    """Rows of the store's table."""
    algorithms: list[str]
    """All in the store, so that each keeps its colour in any selection."""
    skips: list[tuple[str, str, str]]
    """The problem, the algorithm and the reason."""
    missing: int
    """Runs that were asked for, and have neither finished nor failed."""
    settings: dict[str, Any]
    revisions: dict[str, dict[int, int]]
    """For each algorithm, the number of finished runs of each revision."""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The runs of a comparison. Values are in each problem's own sign."""

    runs: "pd.DataFrame"
    """A row for each run, as in runs.csv. One that failed has the stop reason "failed", an error and no values."""
    folder: Path | None = None
    _traces: list[Floats] = field(default_factory=list, repr=False)
    _samples: list[Floats] = field(default_factory=list, repr=False)
    _design: Design | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        sizes = (counted(self.runs[kind].nunique(), kind) for kind in ("algorithm", "problem"))
        where = "" if self.folder is None else f", in {self.folder}"
        return f"<Study of {' on '.join(sizes)}: {counted(len(self.runs), 'run')}{where}>"

    def _repr_html_(self) -> str | None:
        from evobridge.experiments.report import notebook

        return self._design and notebook.html(self._analysis)

    @cached_property
    def _analysis(self) -> "Analysis":
        from evobridge.experiments.report.analysis import analyse_study

        return analyse_study(self)

    @cached_property
    def summary(self) -> "pd.DataFrame":
        """A row for each algorithm on each problem, the best first, as in summary.csv."""
        from evobridge.experiments.report import notebook

        return notebook.summary(self._analysis)

    @cached_property
    def pairwise(self) -> "pd.DataFrame":
        """A row for the test of each pair of algorithms on each problem, as in pairwise.csv."""
        from evobridge.experiments.report import notebook

        return notebook.pairwise(self._analysis)

    def plot(self, kind: str | None = None, problem: str | None = None) -> "Figure":
        """One of the report's figures.

        `kind` is "convergence", "spread" or "energy", for which `problem` names one if there are several; or "ranks"
        or "ecdf", which span the problems. The default is the ranks of several problems, and the convergence of one.
        """
        from evobridge.experiments.report import notebook

        figure: Figure = notebook.plot(self._analysis, kind, problem)
        return figure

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
    design = _design(store, only, table, table.pop("revision"))
    traces = [np.frombuffer(blob or b"", "<f8").reshape(-1, 3) for blob in table.pop("trace")]
    samples = [np.frombuffer(blob or b"", "<f8").reshape(-1, len(Sample._fields)) for blob in table.pop("samples")]
    table["error"] = [(error or "").partition("\n")[0] for error in table["error"]]
    table["energy_source"] = [source or "none" for source in table["energy_source"]]
    for name in ("evaluations", "budget"):
        table[name] = pd.array(table[name], "Int64") if None in table[name] else np.array(table[name], np.int64)
    for name in ("sees_inside", "too_short"):
        table[name] = np.array(table[name], bool)
    runs = pd.DataFrame(table).astype(dict.fromkeys([*_FLOATS, "joules", "idle_watts"], float))
    metered = design.settings.get("energy") or design.settings.get("watts")
    return Study(runs if metered else runs.drop(columns=_ENERGY), store.folder, traces, samples, design)


def _design(store: Store, only: Selection | None, table: dict[str, Any], revisions: list[int]) -> Design:
    problems = {row["id"]: dict(row) for row in store.rows("SELECT * FROM problems ORDER BY id")}
    algorithms = {row["id"]: row["name"] for row in store.rows("SELECT id, name FROM algorithms ORDER BY id")}
    skips, asked = [], 0
    for problem, algorithm, runs, reason in store.rows(
        "SELECT problem, algorithm, runs, skipped FROM pairs ORDER BY problem, algorithm"
    ):
        if only is None or (problem in only.problems and algorithm in only.algorithms):
            skips += [] if reason is None else [(problems[problem]["name"], algorithms[algorithm], reason)]
            asked += 0 if reason is not None else runs if only is None else only.runs
    skipped = {skip[:2] for skip in skips}
    done = sum(pair not in skipped for pair in zip(table["problem"], table["algorithm"], strict=True))
    counts: dict[str, Counter[int]] = {}
    for name, revision, error in zip(table["algorithm"], revisions, table["error"], strict=True):
        if error is None:
            counts.setdefault(name, Counter())[revision] += 1
    chosen = [problems[key] for key in (problems if only is None else only.problems)]
    by_revision = {name: dict(sorted(each.items())) for name, each in counts.items()}
    return Design(chosen, list(algorithms.values()), skips, asked - done, store.settings(), by_revision)
