"""What a store holds, read into a table of runs."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from evobridge.arrays import Floats
from evobridge.criteria import Criteria
from evobridge.errors import InputError
from evobridge.experiments.store.database import Store
from evobridge.experiments.store.fronts import HYPERVOLUME, IGD_PLUS, Yardstick
from evobridge.files.output import distinct_columns, named_cells
from evobridge.result import Sample

if TYPE_CHECKING:
    import pandas as pd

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
_INDICATORS = {HYPERVOLUME: HYPERVOLUME, IGD_PLUS: IGD_PLUS, "igd+": IGD_PLUS, "igd-plus": IGD_PLUS}
_ENERGY = ["joules", "energy_source", "idle_watts", "too_short"]
_FLOATS = ["best_value", "seconds", "cpu_seconds", "fitness_seconds", "framework_seconds", "time_limit"]


class Selection(NamedTuple):
    """Part of a store, by ids."""

    problems: Collection[int]
    algorithms: Collection[int]
    runs: int


@dataclass(frozen=True)
class Design:
    """What a study's runs were meant to be."""

    problems: list[dict[str, Any]] = field(default_factory=list)
    """Rows of the store's table."""
    algorithms: list[str] = field(default_factory=list)
    """All in the store, so that each keeps its colour in any selection."""
    skips: list[tuple[str, str, str]] = field(default_factory=list)
    """The problem, the algorithm and the reason."""
    missing: int = 0
    """Runs that were asked for, and have neither finished nor failed."""
    settings: dict[str, Any] = field(default_factory=dict)
    revisions: dict[str, dict[int, int]] = field(default_factory=dict)
    """For each algorithm, the number of finished runs of each revision."""
    yardsticks: dict[str, Yardstick] = field(default_factory=dict)
    """For each problem of several objectives."""
    tunings: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For each tuned algorithm, its row of the store's table."""


class StoredFront(NamedTuple):
    values: Floats
    """A row for each point: its objectives, constraints and equalities."""
    candidates: str
    """As JSON."""


@dataclass(frozen=True, eq=False)
class Records:
    """The table of runs, and by each run's row, the arrays that do not fit in a cell."""

    runs: "pd.DataFrame"
    traces: list[Floats]
    samples: list[Floats]
    design: Design
    fronts: dict[int, StoredFront]

    @property
    def failed(self) -> int:
        return int((self.runs.stop_reason == "failed").sum())

    def course(self, row: int, indicator: str = HYPERVOLUME) -> Floats:
        """Rows of evaluation, seconds and the best value so far; or, with several objectives, the indicator."""
        if row not in self.fronts:
            return self.traces[row]
        yardstick = self.design.yardsticks[self.runs.problem[row]]
        return yardstick.course(self.traces[row], self.runs[indicator][row], indicator)

    def front(self, row: int) -> "pd.DataFrame":
        import pandas as pd

        (values, candidates), names = self.fronts[row], self.design.yardsticks[self.runs.problem[row]].criteria.columns
        variables = pd.DataFrame(list(map(named_cells, json.loads(candidates)[: len(values)])))
        names = tuple(distinct_columns(names, KEY))
        variables.columns = distinct_columns(variables.columns, [*KEY, *names])
        return pd.concat([pd.DataFrame(values, columns=names), variables], axis=1)


def judging(rank_by: object, pool: object) -> dict[str, Any]:
    """The settings that decide no run, only how runs are judged: those of them that are given, checked."""
    if pool is not None and not isinstance(pool, bool):
        raise InputError(f"pool must be true or false, not {pool!r}")
    if rank_by is not None and str(rank_by).lower() not in _INDICATORS:
        raise InputError(f"rank_by must be {HYPERVOLUME} or {IGD_PLUS}, not {rank_by!r}")
    given = {"rank_by": _INDICATORS.get(str(rank_by).lower()), "pool": pool}
    return {key: value for key, value in given.items() if value is not None}


def read_records(store: Store, only: Selection | None = None, rules: Mapping[str, Any] | None = None) -> Records:
    """`rules`, from `judging`, take the place of the stored ones."""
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
    design.settings.update(rules or {})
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
    return Records(runs if metered else runs.drop(columns=_ENERGY), traces, samples, design, fronts)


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
    fronts, beyond = {}, np.full(len(runs), np.nan)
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
            table["front_size"][at], beyond[at] = len(front), yardstick.beyond(front)
    if (np.isfinite(beyond) & (beyond > 0)).any():
        table["beyond_reference"] = beyond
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
        {
            algorithms[row["algorithm"]]: dict(row)
            for row in store.rows("SELECT * FROM tunings ORDER BY algorithm")
            if only is None or row["algorithm"] in only.algorithms
        },
    )
