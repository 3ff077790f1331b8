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
from evobridge.criteria import Criteria
from evobridge.display.wording import counted
from evobridge.experiments.study.fronts import Yardstick
from evobridge.experiments.study.store import Store, reading
from evobridge.files.output import distinct_columns, named_cells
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
    revision, violation, failed_calls, solution_values
FROM runs JOIN pairs USING (problem, algorithm) JOIN problems ON problems.id = problem
ORDER BY problem, algorithm, run
"""
_CRITERIA = "SELECT id, criteria FROM problems WHERE criteria IS NOT NULL"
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
    yardsticks: dict[str, Yardstick]
    """For each problem of several objectives."""


class StoredFront(NamedTuple):
    values: Floats
    """A row for each point: its objectives, constraints and equalities."""
    candidates: str
    """As JSON."""


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The runs of a comparison. Values are in each problem's own sign.

    Attributes:
        runs: A row for each run, as in runs.csv. One that failed has the stop reason "failed", an error and no values.
        folder: Where it is stored, if it is.
    """

    runs: "pd.DataFrame"
    folder: Path | None = None
    _traces: list[Floats] = field(default_factory=list, repr=False)
    _samples: list[Floats] = field(default_factory=list, repr=False)
    _design: Design | None = field(default=None, repr=False)
    _fronts: dict[int, StoredFront] = field(default_factory=dict, repr=False)
    """By the run's row."""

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

        `kind` is "convergence", "spread", "front" or "energy", for which `problem` names one if there are several;
        or "ranks" or "ecdf", which span the problems. The default is the ranks of several problems, and the
        convergence of one.
        """
        from evobridge.experiments.report import notebook

        figure: Figure = notebook.plot(self._analysis, kind, problem)
        return figure

    @cached_property
    def traces(self) -> "pd.DataFrame":
        """A row for each improvement: problem, algorithm, run, evaluation, value, seconds.

        Until a run is feasible, its value is the worst infinity. With several objectives, it is the hypervolume.
        """
        steps = self._long(self._courses, ["evaluation", "seconds", "value"])
        return steps.astype({"evaluation": "int64"})[[*KEY, "evaluation", "value", "seconds"]]

    @cached_property
    def _courses(self) -> list[Floats]:
        courses = list(self._traces)
        for at in self._fronts:
            courses[at] = self._yardstick(at).course(courses[at], self.runs.hypervolume[at])
        return courses

    def _yardstick(self, row: int) -> Yardstick:
        assert self._design is not None
        return self._design.yardsticks[self.runs.problem[row]]

    @cached_property
    def fronts(self) -> "pd.DataFrame":
        """A row for each point of each run's front: problem, algorithm, run, and its values and variables by name."""
        import pandas as pd

        tables = [
            self._front(at).assign(**self.runs.loc[at, KEY]) for at, each in self._fronts.items() if len(each.values)
        ]
        table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=KEY)
        return table[[*KEY, *table.columns.drop(KEY)]]

    def _front(self, row: int) -> "pd.DataFrame":
        import pandas as pd

        (values, candidates), names = self._fronts[row], self._yardstick(row).criteria.columns
        variables = pd.DataFrame(list(map(named_cells, json.loads(candidates)[: len(values)])))
        variables.columns = distinct_columns(variables.columns, [*KEY, *names])
        return pd.concat([pd.DataFrame(values, columns=distinct_columns(names, KEY)), variables], axis=1)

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
    """All that `compare` has stored, even while it runs.

    Args:
        folder: What `compare` had as `out`.
    """
    with reading(folder) as store:
        return read_study(store)


def read_study(store: Store, only: Selection | None = None) -> Study:
    import pandas as pd

    cursor = store.connection.execute(_QUERY)
    columns = [each[0] for each in cursor.description]
    rows = cursor.fetchall()
    criteria = {row[0]: Criteria(**json.loads(row[1])) for row in store.rows(_CRITERIA)}
    yardsticks = _yardsticks(rows, criteria)  # from all runs, so that a selection has the hypervolumes of runs.csv
    if only is not None:
        places = [{each: at for at, each in enumerate(ids)} for ids in (only.problems, only.algorithms)]
        rows = [row for row in rows if row[0] in places[0] and row[1] in places[1] and row[2] < only.runs]
        rows.sort(key=lambda row: (places[0][row[0]], places[1][row[1]]))
    table: dict[str, Any] = {name: [row[at] for row in rows] for at, name in enumerate(columns)}
    fronts = _add_measures(store, table, rows, yardsticks)
    for kind in ("problem", "algorithm"):
        names = {row["id"]: row["name"] for row in store.rows(f"SELECT id, name FROM {kind}s")}
        table[kind] = [names[each] for each in table[kind]]
    design = _design(store, only, table, table.pop("revision"), yardsticks)
    widths = [2 + len(criteria[row[0]]) if at in fronts else 3 for at, row in enumerate(rows)]
    traces = [
        np.frombuffer(blob or b"", "<f8").reshape(-1, n) for blob, n in zip(table.pop("trace"), widths, strict=True)
    ]
    samples = [np.frombuffer(blob or b"", "<f8").reshape(-1, len(Sample._fields)) for blob in table.pop("samples")]
    table["error"] = [(error or "").partition("\n")[0] for error in table["error"]]
    table["energy_source"] = [source or "none" for source in table["energy_source"]]
    for name in {"evaluations", "budget", "failed_calls", "front_size"} & table.keys():
        table[name] = pd.array(table[name], "Int64") if None in table[name] else np.array(table[name], np.int64)
    for name in ("sees_inside", "too_short"):
        table[name] = np.array(table[name], bool)
    if "feasible" in table:
        table["feasible"] = pd.array(table["feasible"], "boolean" if None in table["feasible"] else bool)
    table["error"] = table.pop("error")  # the last column
    runs = pd.DataFrame(table).astype(dict.fromkeys([*_FLOATS, "joules", "idle_watts"], float))
    metered = design.settings.get("energy") or design.settings.get("watts")
    return Study(runs if metered else runs.drop(columns=_ENERGY), store.folder, traces, samples, design, fronts)


def _front_values(run: Any, criteria: Criteria) -> Floats:
    """A run with no front keeps its least bad candidate, which is left out here."""
    scores = criteria.judge(np.frombuffer(run["solution_values"], "<f8").astype(float).reshape(-1, criteria.width))
    return scores.take(scores.may_join_a_front()).values


def _yardsticks(runs: list[Any], criteria: dict[int, Criteria]) -> dict[int, Yardstick]:
    found: dict[int, list[Floats]] = {key: [] for key, each in criteria.items() if each.several}
    for run in runs:
        if run[0] in found and run["error"] is None:
            found[run[0]].append(_front_values(run, criteria[run[0]])[:, : len(criteria[run[0]])])
    return {key: Yardstick.of(criteria[key], fronts) for key, fronts in found.items()}


def _add_measures(
    store: Store, table: dict[str, Any], runs: list[Any], yardsticks: dict[int, Yardstick]
) -> dict[int, StoredFront]:
    """Give the table the columns that only some problems have, and return the fronts."""
    del table["solution_values"]
    violations, failed_calls = table.pop("violation"), table.pop("failed_calls")
    if any(each is not None for each in violations):
        table["feasible"] = [None if run["error"] else not each for run, each in zip(runs, violations, strict=True)]
        table["violation"] = np.array([None if run["error"] else run["violation"] or 0.0 for run in runs], float)
    fronts = {}
    if any(run[0] in yardsticks for run in runs):
        table |= {"hypervolume": np.full(len(runs), np.nan), "igd_plus": np.full(len(runs), np.nan)}
        table["front_size"] = [None] * len(runs)
    for at, run in enumerate(runs):
        if (yardstick := yardsticks.get(run[0])) is not None and run["error"] is None:
            values = _front_values(run, yardstick.criteria)
            query = "SELECT solutions FROM runs WHERE problem = ? AND algorithm = ? AND run = ?"
            fronts[at], front = (
                StoredFront(values, store.rows(query, *run[:3])[0][0]),
                values[:, : len(yardstick.criteria)],
            )
            table["hypervolume"][at], table["igd_plus"][at] = yardstick.hypervolume(front), yardstick.igd_plus(front)
            table["front_size"][at] = len(front)
    if any(each is not None for each in failed_calls):
        table["failed_calls"] = failed_calls
    return fronts


def _design(
    store: Store, only: Selection | None, table: dict[str, Any], revisions: list[int], yardsticks: dict[int, Yardstick]
) -> Design:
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
    return Design(
        chosen,
        list(algorithms.values()),
        skips,
        asked - done,
        store.settings(),
        by_revision,
        {problems[key]["name"]: each for key, each in yardsticks.items()},
    )
