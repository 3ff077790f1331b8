"""A run's journal: an SQLite file to which each evaluation is committed as it ends. docs/slow.md has its format."""

import json
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from evobridge.arrays import Array
from evobridge.definition import Problem
from evobridge.errors import InputError
from evobridge.files.databases import is_ready, sole_writer
from evobridge.files.output import beside, distinct_columns, named_cells, prepare_folder, to_json
from evobridge.runs.calls import Failure, Piece
from evobridge.runs.known import Known, Past

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 2

_APPLICATION_ID = int.from_bytes(b"evoj")
_MIGRATIONS = (
    f"""
    CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
    CREATE TABLE evaluations (
        evaluation INTEGER PRIMARY KEY, time REAL NOT NULL, seconds REAL NOT NULL, x TEXT NOT NULL, flat BLOB NOT NULL,
        "values" BLOB NOT NULL, violation REAL NOT NULL, error TEXT
    );
    PRAGMA application_id = {_APPLICATION_ID};
    """,
    """
    ALTER TABLE evaluations ADD COLUMN asked BLOB;
    CREATE TABLE pending (evaluation INTEGER PRIMARY KEY, time REAL NOT NULL, x TEXT NOT NULL, flat BLOB NOT NULL);
    CREATE TABLE known (x TEXT NOT NULL, flat BLOB NOT NULL, "values" BLOB NOT NULL, violation REAL NOT NULL);
    """,
)


class JournalFile:
    """For reading. `settings` is empty until it holds something."""

    def __init__(self, connection: sqlite3.Connection, path: Path) -> None:
        self.connection, self.path = connection, path
        self._version = connection.execute("PRAGMA user_version").fetchone()[0] * _is_ready(connection, path)
        self.settings: dict[str, Any] = {}
        if any(self.select("1", table, "LIMIT 1") for table in ("evaluations", "pending", "known")):
            self.settings = {key: json.loads(value) for key, value in self.select("*", "settings")}

    def select(self, columns: str, table: str, order: str = "") -> list[Any]:
        if self._version < (1 if table in ("evaluations", "settings") else 2):
            return []
        columns = columns.replace("asked", "NULL") if self._version < 2 else columns
        return self.connection.execute(f"SELECT {columns} FROM {table} {order}").fetchall()

    def values(self) -> dict[int, Array]:
        """Of each evaluation, by its number."""
        return {
            at: _numbers([blob], np.float64, 1)[:, 0] for at, blob in self.select('evaluation, "values"', "evaluations")
        }

    def table(self, with_known: bool = False) -> "pd.DataFrame":
        """As `load_journal` gives it. Known values are evaluation 0."""
        import pandas as pd

        rows = self.select('0, "values", violation, x, NULL, NULL', "known") if with_known else []
        rows += self.select('evaluation, "values", violation, x, time, error', "evaluations", "ORDER BY evaluation")
        numbers, values, violations, candidates, times, errors = zip(*rows, strict=True) if rows else [()] * 6
        names = self.settings.get("columns", ["value"])
        columns = beside({"evaluation": np.array(numbers, np.int64)}, names)
        columns |= zip(names, _numbers(values, np.float64, len(names)).T, strict=True)
        if self.settings.get("constrained"):
            columns |= beside({"feasible": np.equal(violations, 0), "violation": np.array(violations, float)}, names)
        ended = pd.to_datetime(np.array(times, float), unit="s", utc=True)
        last = beside({"time": ended, "error": pd.Series(errors, dtype=object)}, names)
        variables = pd.DataFrame([named_cells(json.loads(x)) for x in candidates])
        variables.columns = distinct_columns(variables.columns, [*columns, *last])
        return pd.concat([pd.DataFrame(columns), variables, pd.DataFrame(last)], axis=1)


class Journal(JournalFile):
    """The journal of one problem, open for this process alone. It is not written to until there is news."""

    def __init__(self, connection: sqlite3.Connection, path: Path, problem: Problem) -> None:
        super().__init__(connection, path)
        self._problem, self._unwritten = problem, dict[str, Any]()
        latest = self.select("max(seconds)", "evaluations")
        self._seconds_before, self._began = (latest and latest[0][0]) or 0.0, time.perf_counter()

    def refusal(self, difference: str, advice: str = "") -> InputError:
        return InputError(
            f"the journal {self.path} is of another run: {difference}. It is left as it was. "
            f"Repeat the call that made it, or give another file.{advice}"
        )

    def set(self, **settings: Any) -> None:
        """They are written with the next evaluation."""
        self._unwritten |= settings
        self.settings |= settings

    def start_clock(self) -> None:
        self._began = time.perf_counter()

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        try:
            if steps := _MIGRATIONS[self._version :]:
                self.connection.executescript(
                    f"BEGIN; {''.join(steps)} PRAGMA user_version = {FORMAT_VERSION}; COMMIT;"
                )
                self._version = FORMAT_VERSION
            with self.connection as connection:
                if rows := [(key, to_json(value)) for key, value in self._unwritten.items()]:
                    connection.executemany("INSERT OR REPLACE INTO settings VALUES (?, ?)", rows)
                yield connection
            self._unwritten = {}
        except sqlite3.OperationalError as error:
            self.connection.rollback()
            raise InputError(
                f"the journal {self.path} cannot be written: {error}. Is its disk full? "
                "What it holds is safe, and the same call goes on from there."
            ) from None

    def _cells(self, row: Array) -> tuple[str, bytes]:
        space = self._problem.space
        return to_json(space.to_json(space.restore(row))), _little_endian(row)

    def record(self, pieces: Sequence[Piece], asked: Mapping[int, Array] = {}) -> list[Piece]:
        """Commit evaluations that ended together, and return them with the run's seconds.

        `asked` has, by number, what the algorithm had asked for where another candidate was scored.
        """
        seconds, now, fields = self._seconds_before + time.perf_counter() - self._began, time.time(), []
        for first, rows, values, failure, _ in pieces:
            error = failure and failure.text.encode(errors="backslashreplace").decode()
            violations = self._problem.criteria.judge(values).violations.tolist()
            for at, number in enumerate(range(first, first + len(rows))):
                wanted = _little_endian(asked[number]) if number in asked else None
                outcome = _little_endian(values[at]), violations[at], error, wanted
                fields.append((number, now, seconds, *self._cells(rows[at]), *outcome))
        with self._writing() as connection:
            connection.executemany("INSERT INTO evaluations VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", fields)
            connection.executemany("DELETE FROM pending WHERE evaluation = ?", [each[:1] for each in fields])
        return [each._replace(clock=seconds) for each in pieces]

    def add_pending(self, trials: Mapping[int, Array]) -> None:
        with self._writing() as connection:
            fields = [(number, time.time(), *self._cells(row)) for number, row in trials.items()]
            connection.executemany("INSERT INTO pending VALUES (?, ?, ?, ?)", fields)

    def add_known(self, known: Known) -> None:
        """Those that it does not hold yet."""
        held = {each for table in ("known", "evaluations") for each in self.select('flat, "values"', table)}
        fields = [
            (*self._cells(row), _little_endian(values), violation)
            for row, values, violation in zip(*known, self._problem.criteria.judge(known.values)[2], strict=True)
        ]
        if fields := [each for each in fields if each[1:3] not in held]:
            with self._writing() as connection:
                connection.executemany("INSERT INTO known VALUES (?, ?, ?, ?)", fields)

    def forget(self, failures_only: bool) -> None:
        with self._writing() as connection:
            connection.execute("DELETE FROM evaluations" + " WHERE error IS NOT NULL" * failures_only)

    def _rows(self, blobs: Sequence[bytes]) -> Array:
        return _numbers(blobs, self._problem.space.dtype, self._problem.space.size)

    def past(self) -> Past:
        """All that it holds, with the evaluations in the order in which they ended."""
        width, pieces, asked = self._problem.criteria.width, [], dict[int, Array]()
        columns, order = 'evaluation, flat, "values", error, seconds, asked', "ORDER BY seconds, evaluation"
        for number, flat, values, error, seconds, wanted in self.select(columns, "evaluations", order):
            failure = Failure(RuntimeError(error.strip().rpartition("\n")[2]), error) if error else None
            pieces.append(Piece(number, self._rows([flat]), _numbers([values], np.float64, width), failure, seconds))
            asked |= {number: self._rows([wanted])[0]} if wanted else {}
        pending = {number: self._rows([flat])[0] for number, flat in self.select("evaluation, flat", "pending")}
        flats, values = zip(*found, strict=True) if (found := self.select('flat, "values"', "known")) else ((), ())
        known = Known(self._rows(flats), _numbers(values, np.float64, width)) if found else None
        return Past(known, pieces, pending, max([0, *pending, *(each.number for each in pieces)]), asked)


def _little_endian(numbers: Array) -> bytes:
    return numbers.astype(numbers.dtype.newbyteorder("<")).tobytes()


def _numbers(blobs: Sequence[bytes], dtype: Any, width: int) -> Array:
    return np.frombuffer(b"".join(blobs), np.dtype(dtype).newbyteorder("<")).astype(dtype).reshape(-1, width)


@contextmanager
def opened(path: str | Path, problem: Problem) -> Iterator[Journal]:
    """The journal, made if need be, for this process alone."""
    path, real = Path(path), Path(path).resolve()
    prepare_folder(real.parent)
    busy = f"the journal {path} is in use by another process or run; wait, or use another file"
    with sole_writer(real.with_name(f".{real.name}.lock"), busy), _connected(path, "rwc") as connection:
        # A rollback journal works on network file systems, where a write-ahead log does not.
        connection.execute("PRAGMA synchronous = NORMAL")
        yield Journal(connection, path, problem)


@contextmanager
def reading(path: str | Path) -> Iterator[JournalFile]:
    if not Path(path).is_file():
        raise InputError(f"there is no journal {path}")
    with _connected(Path(path), "rw") as connection:  # after a kill, SQLite may have half a commit to undo
        yield JournalFile(connection, Path(path))


def is_journal(path: str | Path) -> bool:
    try:
        with Path(path).open("rb") as file:
            return file.read(72)[68:] == _APPLICATION_ID.to_bytes(4)
    except OSError:
        return False


@contextmanager
def _connected(path: Path, mode: str) -> Iterator[sqlite3.Connection]:
    with ExitStack() as stack:
        try:
            address = f"{path.resolve().as_uri()}?mode={mode}"
            connection = sqlite3.connect(address, uri=True, timeout=60, check_same_thread=False)
            stack.callback(connection.close)
            if _is_ready(connection, path):
                _require_whole_file(connection, path)
        except sqlite3.DatabaseError as error:
            raise InputError(f"{path} cannot be used as a journal: {error}") from None
        yield connection


def _require_whole_file(connection: sqlite3.Connection, path: Path) -> None:
    """SQLite reads the missing end of a page as zeros."""
    pages, size, verdict = (
        connection.execute(f"PRAGMA {key}").fetchone()[0] for key in ("page_count", "page_size", "quick_check(1)")
    )
    if path.stat().st_size < pages * size:
        raise sqlite3.DatabaseError("it is cut short, as by a copy that did not finish")
    if verdict != "ok":
        raise sqlite3.DatabaseError("it is damaged")


def _is_ready(connection: sqlite3.Connection, path: Path) -> bool:
    return is_ready(connection, path, "journal", _APPLICATION_ID, FORMAT_VERSION)


def load_journal(path: str | Path) -> "pd.DataFrame":
    """Every evaluation in a journal, even while its run goes on.

    Args:
        path: The file that `solve(journal=)` or an `Optimizer` was given.

    Returns:
        A row for each evaluation: its number, its values by name, `feasible` and `violation` under constraints, the
        variables, the `time` at which it ended, and the traceback of a failed call as `error`. Where one of your values
        has such a name, ours is `run.time` and so on; a variable whose name is taken is `x.name`.
    """
    with reading(path) as journal:
        return journal.table()
