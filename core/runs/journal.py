"""A run's journal: an SQLite file to which each evaluation is committed as it ends. docs/slow.md has its format.

A run is a pure function, so giving an algorithm the recorded values again brings it back to where it was.
"""

import json
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.errors import InputError, notice
from evobridge.files.databases import is_ready, sole_writer
from evobridge.files.output import distinct_columns, named_cells, prepare_folder, to_json
from evobridge.runs.calls import Calls, Failure, Piece

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1

_APPLICATION_ID = int.from_bytes(b"evoj")
_SCHEMA = f"""
BEGIN;
CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE evaluations (
    evaluation INTEGER PRIMARY KEY, time REAL NOT NULL, seconds REAL NOT NULL, x TEXT NOT NULL, flat BLOB NOT NULL,
    "values" BLOB NOT NULL, violation REAL NOT NULL, error TEXT
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Journal:
    """An open journal. `settings` is empty until it holds an evaluation."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self.connection, self.path = connection, path
        self.settings: dict[str, Any] = {}
        if _is_ready(connection, path) and connection.execute("SELECT 1 FROM evaluations").fetchone():
            self.settings = {key: json.loads(value) for key, value in connection.execute("SELECT * FROM settings")}

    def refusal(self, difference: str) -> InputError:
        return InputError(
            f"the journal {self.path} is of another run: {difference}. It is left as it was. "
            "Repeat the call that made it, or give another file."
        )

    def admit(self, problem: Problem, run: Mapping[str, Any]) -> None:
        """Refuse a run that is not the recorded one. `run` has its fingerprint, algorithm, revision and seed."""
        if not self.settings:
            if not _is_ready(self.connection, self.path):
                self.connection.executescript(_SCHEMA)
            criteria = problem.criteria
            about = {"problem": problem.name, "columns": criteria.columns, "constrained": criteria.constrained, **run}
            with self.connection:
                rows = [(key, to_json(value)) for key, value in about.items()]
                self.connection.executemany("INSERT OR REPLACE INTO settings VALUES (?, ?)", rows)
            return
        if self.settings["fingerprint"] != run["fingerprint"]:
            raise self.refusal(f"the space, data or code of {problem.name} has changed")
        for key in ("algorithm", "revision", "seed"):
            if self.settings[key] != run[key]:
                raise self.refusal(f"its {key} is {self.settings[key]}, not {run[key]}")

    def clear(self) -> None:
        with self.connection:
            self.connection.execute("DELETE FROM evaluations")


class JournalCalls(Calls):
    """Answers from the journal where it can, and otherwise has `inner` make the call, and records it."""

    def __init__(self, journal: Journal, problem: Problem, inner: Calls) -> None:
        self._journal, self._problem, self._inner, self.width = journal, problem, inner, inner.width
        inner.commit = self._record
        recorded = journal.connection.execute('SELECT evaluation, flat, "values", error FROM evaluations')
        self._known = {number: rest for number, *rest in recorded}
        # Schedules and the time limit go by the recorded seconds, so that a timed run can be replayed too.
        self._seconds = dict(journal.connection.execute("SELECT evaluation, seconds FROM evaluations"))
        self.clock, self._origin = 0.0, time.perf_counter() - max(self._seconds.values(), default=0.0)
        if self._known:
            notice(f"{journal.path} holds {len(self._known):,} evaluations already, which are replayed")

    def next(self, rows: Array, number: int, goal: float) -> Piece:
        piece = self._next(rows, number, goal)
        self.clock = max(self.clock or 0.0, self._seconds.pop(number))
        return piece

    def _next(self, rows: Array, number: int, goal: float) -> Piece:
        if number in self._known:
            self._require_same(rows[0], number)
            _, values, error = self._known.pop(number)
            failure = error and Failure(RuntimeError(error.strip().rpartition("\n")[2]), error)
            return Piece(np.frombuffer(values, "<f8").astype(float)[None], failure)
        # With several jobs, calls that were under way leave gaps before some that had ended.
        later = sorted(each for each in self._known if each < number + len(rows))
        for each in later:
            self._require_same(rows[each - number], each)
        return self._inner.next(rows[: later[0] - number] if later else rows, number, goal)

    def _require_same(self, row: Array, number: int) -> None:
        if self._known[number][0] != _little_endian(row):
            raise self._journal.refusal(
                f"at evaluation {number:,} the algorithm asks for another candidate than the recorded one, as it does "
                "after a change of budget, start, library versions or (for nevergrad) jobs"
            )

    def _record(self, number: int, row: Array, piece: Piece) -> None:
        space, violation = self._problem.space, self._problem.criteria.judge(piece.values).violations[0]
        x, error = to_json(space.to_json(space.restore(row))), piece.failure and piece.failure.text
        seconds = self._seconds[number] = time.perf_counter() - self._origin
        fields = number, time.time(), seconds, x, _little_endian(row), _little_endian(piece.values[0]), violation
        with self._journal.connection as connection:
            text = error and error.encode(errors="backslashreplace").decode()
            connection.execute("INSERT INTO evaluations VALUES (?, ?, ?, ?, ?, ?, ?, ?)", (*fields, text))

    def forget_failures(self) -> None:
        """Or the run could not be tried again once the cause is mended."""
        with self._journal.connection as connection:
            connection.execute("DELETE FROM evaluations WHERE error IS NOT NULL")

    def close(self) -> None:
        self._inner.close()


def _little_endian(numbers: Array) -> bytes:
    return numbers.astype(numbers.dtype.newbyteorder("<")).tobytes()


@contextmanager
def opened(path: str | Path) -> Iterator[Journal]:
    """The journal, made if need be, for this process alone."""
    path = Path(path)
    prepare_folder(path.parent)
    busy = f"another process is running with the journal {path}; wait, or use another file"
    with sole_writer(path.with_name(f".{path.name}.lock"), busy), _connected(path, "rwc") as connection:
        # A rollback journal works on network file systems, where a write-ahead log does not.
        connection.execute("PRAGMA synchronous = NORMAL")
        yield Journal(connection, path)


@contextmanager
def _connected(path: Path, mode: str) -> Iterator[sqlite3.Connection]:
    with ExitStack() as stack:
        try:
            connection = sqlite3.connect(f"{path.resolve().as_uri()}?mode={mode}", uri=True, timeout=60)
            stack.callback(connection.close)
            _is_ready(connection, path)
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path} cannot be used as a journal: {error}") from None
        yield connection


def _is_ready(connection: sqlite3.Connection, path: Path) -> bool:
    return is_ready(connection, path, "journal", _APPLICATION_ID, FORMAT_VERSION)


def load_journal(path: str | Path) -> "pd.DataFrame":
    """Every evaluation in a journal, even while its run goes on.

    Args:
        path: The file that `solve(journal=)` was given.

    Returns:
        A row for each evaluation: its number, the objectives and constraints by name, `feasible` and `violation` under
        constraints, the variables, the `time` at which it ended, and the traceback of a failed call as `error`.
    """
    import pandas as pd

    if not Path(path).is_file():
        raise InputError(f"there is no journal {path}")
    with _connected(Path(path), "rw") as connection:  # after a kill, SQLite may have half a commit to undo
        settings = Journal(connection, Path(path)).settings
        query = 'SELECT evaluation, "values", violation, x, time, error FROM evaluations ORDER BY evaluation'
        rows = connection.execute(query).fetchall() if settings else []
    numbers, values, violations, candidates, times, errors = zip(*rows, strict=True) if rows else [()] * 6
    names = settings.get("columns", ["value"])
    table = pd.DataFrame(np.frombuffer(b"".join(values), "<f8").reshape(-1, len(names)), columns=names, copy=True)
    table.insert(0, "evaluation", np.array(numbers, np.int64), allow_duplicates=True)
    if settings.get("constrained"):
        table = table.assign(feasible=np.equal(violations, 0), violation=violations)
    last = pd.DataFrame({"time": pd.to_datetime(times, unit="s", utc=True), "error": pd.Series(errors, dtype=object)})
    variables = pd.DataFrame([named_cells(json.loads(x)) for x in candidates])
    variables.columns = distinct_columns(variables.columns, [*table, *last])
    return pd.concat([table, variables, last], axis=1)
