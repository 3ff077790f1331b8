"""A study's one SQLite file. docs/studies.md describes its format."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from evobridge.errors import InputError, notice
from evobridge.experiments.store import pending
from evobridge.files.databases import is_ready, sole_writer

FILE_NAME = "study.sqlite"
FORMAT_VERSION = 3

_COMMIT_SECONDS = 1.0
_PATIENCE_SECONDS = 60
_APPLICATION_ID = int.from_bytes(b"evob")
_SCHEMA = f"""
BEGIN;
CREATE TABLE settings (key TEXT PRIMARY KEY, value TEXT NOT NULL);
CREATE TABLE problems (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, source TEXT, fingerprint TEXT NOT NULL,
    space TEXT NOT NULL, dimension INTEGER NOT NULL, objectives TEXT NOT NULL, budget INTEGER, seconds REAL
);
CREATE TABLE algorithms (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, source TEXT, fingerprint TEXT NOT NULL, settings TEXT NOT NULL
);
CREATE TABLE pairs (
    problem INTEGER NOT NULL REFERENCES problems, algorithm INTEGER NOT NULL REFERENCES algorithms,
    runs INTEGER NOT NULL, sees_inside INTEGER NOT NULL, skipped TEXT, PRIMARY KEY (problem, algorithm)
);
CREATE TABLE environments (id INTEGER PRIMARY KEY, versions TEXT NOT NULL UNIQUE);
CREATE TABLE runs (
    problem INTEGER NOT NULL REFERENCES problems, algorithm INTEGER NOT NULL REFERENCES algorithms,
    run INTEGER NOT NULL, seed INTEGER NOT NULL, environment INTEGER REFERENCES environments,
    stop_reason TEXT NOT NULL, error TEXT, best_value REAL, evaluations INTEGER,
    seconds REAL, cpu_seconds REAL, fitness_seconds REAL,
    joules REAL, energy_source TEXT, idle_watts REAL, too_short INTEGER,
    trace BLOB, samples BLOB, solutions TEXT, PRIMARY KEY (problem, algorithm, run)
);
CREATE TABLE portraits (
    problem INTEGER PRIMARY KEY REFERENCES problems, algorithm INTEGER NOT NULL, run INTEGER NOT NULL,
    details TEXT NOT NULL, png BLOB, pdf BLOB
);
CREATE TABLE calls (
    command TEXT NOT NULL, study_file TEXT NOT NULL, covers TEXT NOT NULL, UNIQUE (command, study_file)
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = 1;
COMMIT;
"""
# The statements that lead to each later format. A new store takes the same road as an old one.
_MIGRATIONS = {
    2: [
        "ALTER TABLE runs ADD COLUMN revision INTEGER NOT NULL DEFAULT 1",
        "ALTER TABLE runs ADD COLUMN violation REAL",
        "ALTER TABLE runs ADD COLUMN failed_calls INTEGER",
        "ALTER TABLE runs ADD COLUMN solution_values BLOB",
        "ALTER TABLE runs ADD COLUMN first TEXT",
        "ALTER TABLE problems ADD COLUMN criteria TEXT",
    ],
    3: [
        "INSERT INTO settings SELECT 'shared_seeds', 'true' FROM runs WHERE error IS NULL LIMIT 1",
        "ALTER TABLE runs ADD COLUMN last_value REAL",
        "CREATE TABLE tunings (algorithm INTEGER PRIMARY KEY REFERENCES algorithms, settings TEXT NOT NULL, "
        "trials INTEGER NOT NULL, evaluations INTEGER NOT NULL, problems TEXT NOT NULL)",
    ],
}


class Store:
    """Reads and writes rows. What may be written beside what is `resuming`'s matter."""

    def __init__(self, connection: sqlite3.Connection, folder: Path | None) -> None:
        self.connection, self.folder = connection, folder
        connection.row_factory = sqlite3.Row
        self._waiting: list[dict[str, Any]] = []
        self._next_commit = 0.0

    def rows(self, query: str, *values: Any) -> list[sqlite3.Row]:
        return self.connection.execute(query, values).fetchall()

    def put(self, table: str, row: Mapping[str, Any]) -> int:
        """Insert or replace a row, and return its id. The table's and the columns' names are never a user's."""
        query = f"INSERT OR REPLACE INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        return self.connection.execute(query, tuple(row.values())).lastrowid or 0

    @property
    def version(self) -> int:
        return int(self.rows("PRAGMA user_version")[0][0])

    def migrate(self) -> None:
        """Begin a transaction that brings the store to today's format. A rollback leaves it as it was."""
        self.rows("BEGIN")
        for version in range(self.version + 1, FORMAT_VERSION + 1):
            for statement in (*_MIGRATIONS[version], f"PRAGMA user_version = {version}"):
                self.rows(statement)

    def settings(self) -> dict[str, Any]:
        return {key: json.loads(value) for key, value in self.rows("SELECT key, value FROM settings")}

    def best_run(self, problem: int, sign: float) -> sqlite3.Row | None:
        """The finished run with the best solution, with its algorithm's name and any stored picture of it."""
        rows = self.rows(
            "SELECT name, algorithm, run, seed, best_value, violation, solutions, details, png, pdf FROM runs "
            "JOIN algorithms ON id = algorithm LEFT JOIN portraits USING (problem, algorithm, run) "
            "WHERE problem = ? AND error IS NULL "
            "ORDER BY coalesce(violation, 0), best_value * ?, evaluations, algorithm, run LIMIT 1",
            problem,
            sign,
        )
        return rows[0] if rows else None

    def add(self, run: dict[str, Any]) -> None:
        """Record a run. It is safe from a kill at once, and never waits for a reader."""
        self._waiting.append(run)
        if self.folder is not None:
            try:
                pending.append(self.folder, run)
            except OSError as error:
                raise InputError(f"{self.folder / pending.FILE_NAME} cannot be written: {error.strerror}") from None
        if time.monotonic() >= self._next_commit:
            self.commit(patience=0)

    def recover(self) -> None:
        """Take in the runs that a killed process left pending."""
        self._waiting = pending.read(self.folder) if self.folder else []
        if not self.commit():
            raise InputError(f"another program keeps the study in {self.folder} locked; close it, and try again")

    def commit(self, patience: float | None = None) -> bool:
        """Move the pending runs into the file, unless it stays locked for `patience` seconds."""
        if not self._waiting:
            return True
        self.rows(f"PRAGMA busy_timeout = {1000 * (_PATIENCE_SECONDS if patience is None else patience):.0f}")
        try:
            with self.connection:
                self.rows("BEGIN EXCLUSIVE")
                self.put_runs(self._waiting)
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY"):
                raise
            return False
        finally:
            self.rows(f"PRAGMA busy_timeout = {1000 * _PATIENCE_SECONDS:.0f}")
        self._waiting, self._next_commit = [], time.monotonic() + _COMMIT_SECONDS
        if self.folder is not None:
            pending.clear(self.folder)
        return True

    @property
    def is_behind(self) -> bool:
        """Whether some runs are not in the file yet."""
        return bool(self._waiting)

    def put_runs(self, runs: Iterable[dict[str, Any]]) -> None:
        known = {None: None} | dict(map(tuple, self.rows("SELECT versions, id FROM environments")))
        for run in runs:
            if (versions := run["environment"]) not in known:
                known[versions] = self.put("environments", {"versions": versions})
            self.put("runs", {**run, "environment": known[versions]})


@contextmanager
def reading(folder: str | Path) -> Iterator[Store]:
    """A private copy of a study, which may be running. The study's file is locked only while it is copied."""
    path = Path(folder) if Path(folder).name == FILE_NAME else Path(folder) / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder} holds no study: it has no {FILE_NAME}, which `compare --out` leaves")
    with _explained(path), closing(sqlite3.connect("")) as copy:
        with closing(_connect(path, "ro")) as connection:
            connection.execute("BEGIN")
            if not _is_ready(connection, path):
                raise InputError(f"{path} is empty")
            waiting = pending.read(path.parent)  # under the lock, so that no run moves in between
            connection.backup(copy)
        store = Store(copy, path.parent)
        with copy:
            store.put_runs(waiting)
        with copy:
            store.migrate()
        yield store


@contextmanager
def writing(folder: Path | None) -> Iterator[Store]:
    """The folder's store, made if need be, for this process alone. With no folder, a store in memory."""
    if folder is None:
        with closing(sqlite3.connect(":memory:")) as connection:
            connection.executescript(_SCHEMA)
            yield Store(connection, None)
        return
    path = folder / FILE_NAME
    with _explained(path):
        if path.exists():  # before anything in the folder is touched
            # Closing would fold a log into the file if it could write, and would leave an empty log if it could not.
            mode = "ro" if path.with_name(f"{FILE_NAME}-wal").exists() else "rw"
            with closing(_connect(path, mode)) as connection:
                _is_ready(connection, path)
        busy = f"another process is running the study in {folder}; wait, or use another folder"
        with sole_writer(folder / ".study.lock", busy), closing(_connect(path, "rwc")) as connection:
            if not _is_ready(connection, path):
                pending.clear(folder)  # of a store that was deleted
                connection.executescript(_SCHEMA)
            with suppress(sqlite3.OperationalError):  # 0.1.0 could leave a write-ahead log, which a reader may hold
                connection.execute("PRAGMA journal_mode = DELETE")
            store = Store(connection, folder)
            store.recover()
            yield store


@contextmanager
def adding(store: Store) -> Iterator[None]:
    """However the block ends, the runs that it added are then in the store's file."""
    try:
        yield
    finally:
        if not store.commit():
            notice(
                f"another program keeps {FILE_NAME} locked, so the last runs wait in {pending.FILE_NAME}, where "
                "evobridge reads them; the same command again moves them in"
            )


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    if mode == "ro" and path.with_name(f"{path.name}-journal").exists():
        mode = "rw"  # a writer was killed halfway through a commit, which SQLite must first undo
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode={mode}", uri=True, timeout=_PATIENCE_SECONDS)


def _is_ready(connection: sqlite3.Connection, path: Path) -> bool:
    return is_ready(connection, path, "study", _APPLICATION_ID, FORMAT_VERSION)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        damaged = getattr(error, "sqlite_errorname", "") in ("SQLITE_NOTADB", "SQLITE_CORRUPT")
        raise InputError(f"{path} {'is damaged, or is no study' if damaged else 'cannot be used'}: {error}") from None
