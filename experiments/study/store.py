"""A study's one SQLite file. docs/studies.md describes its format."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from evobridge.errors import InputError
from evobridge.experiments.study.tasks import Outcome

FILE_NAME = "study.sqlite"
FORMAT_VERSION = 2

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
    2: ["ALTER TABLE runs ADD COLUMN revision INTEGER NOT NULL DEFAULT 1"],
}


class Store:
    """Reads and writes rows. What may be written beside what is `resuming`'s matter."""

    def __init__(self, connection: sqlite3.Connection, folder: Path | None) -> None:
        self.connection, self.folder = connection, folder
        connection.row_factory = sqlite3.Row
        self._environments: dict[str | None, int | None] = {None: None}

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

    def add(self, outcome: Outcome) -> None:
        """Record a run, in one transaction."""
        task, versions = outcome.task, outcome.environment
        with self.connection:
            if versions not in self._environments:
                known = self.rows("SELECT id FROM environments WHERE versions = ?", versions)
                self._environments[versions] = (
                    known[0][0] if known else self.put("environments", {"versions": versions})
                )
            key = {"problem": task.problem, "algorithm": task.algorithm, "run": task.run, "seed": task.seed}
            self.put("runs", {**key, "environment": self._environments[versions], **outcome.columns})


@contextmanager
def reading(folder: str | Path) -> Iterator[Store]:
    """One moment's view of a study, which may be running."""
    path = Path(folder) if Path(folder).name == FILE_NAME else Path(folder) / FILE_NAME
    if not path.is_file():
        raise InputError(f"{folder} holds no study: it has no {FILE_NAME}, which `compare --out` leaves")
    with _explained(path), closing(_connect(path, "ro")) as connection:
        connection.execute("BEGIN")
        if not _is_ready(connection, path):
            raise InputError(f"{path} is empty")
        if (store := Store(connection, path.parent)).version == FORMAT_VERSION:
            yield store
            return
        with closing(sqlite3.connect("")) as scratch:  # reading changes nothing, so a copy is migrated
            connection.backup(scratch)
            (store := Store(scratch, path.parent)).migrate()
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
        with _sole_writer(folder), closing(_connect(path, "rwc")) as connection:
            if not _is_ready(connection, path):
                connection.executescript(_SCHEMA)
            try:
                yield Store(connection, folder)
            finally:
                with suppress(sqlite3.OperationalError):  # a reader has it open; the log is folded in when that closes
                    connection.execute("PRAGMA busy_timeout = 0")
                    connection.execute("PRAGMA journal_mode = DELETE")


def expect_many_runs(store: Store) -> None:
    """With a write-ahead log a commit need not wait for the disk, and a power cut still cannot damage the file."""
    if store.connection.execute("PRAGMA journal_mode = WAL").fetchone()[0] == "wal":
        store.connection.execute("PRAGMA synchronous = NORMAL")


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    if mode == "ro" and path.with_name(f"{path.name}-journal").exists():
        mode = "rw"  # a writer was killed halfway through a commit, which SQLite must first undo
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode={mode}", uri=True, timeout=60)


def _is_ready(connection: sqlite3.Connection, path: Path) -> bool:
    """Whether the file has our tables; False if it has nothing. Any other file is refused."""
    application, version = (
        connection.execute(f"PRAGMA {key}").fetchone()[0] for key in ("application_id", "user_version")
    )
    if application == _APPLICATION_ID and version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from a newer evobridge; this one reads up to version "
            f"{FORMAT_VERSION}. Upgrade evobridge, or use another folder."
        )
    if application != _APPLICATION_ID and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise InputError(f"{path} is another program's database, not a study")
    return bool(application == _APPLICATION_ID)


@contextmanager
def _sole_writer(folder: Path) -> Iterator[None]:
    """The system holds the lock, so it ends with its process."""
    lock = filelock.FileLock(folder / ".study.lock")
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(f"another process is running the study in {folder}; wait, or use another folder") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except sqlite3.DatabaseError as error:
        damaged = getattr(error, "sqlite_errorname", "") in ("SQLITE_NOTADB", "SQLITE_CORRUPT")
        raise InputError(f"{path} {'is damaged, or is no study' if damaged else 'cannot be used'}: {error}") from None
