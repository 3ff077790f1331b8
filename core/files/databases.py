"""What our SQLite files share: a mark of their kind, a format version, and one writer at a time."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from evobridge.errors import InputError


def is_ready(connection: sqlite3.Connection, path: Path, kind: str, application_id: int, newest: int) -> bool:
    """Whether the file has the tables of this kind; False if it has nothing. Any other file is refused."""
    application, version = (
        connection.execute(f"PRAGMA {key}").fetchone()[0] for key in ("application_id", "user_version")
    )
    if application == application_id and version > newest:
        raise InputError(
            f"{path} has format version {version}, from a newer evobridge; this one reads up to version {newest}. "
            f"Upgrade evobridge, or start another {kind}."
        )
    if application != application_id and connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise InputError(f"{path} is another program's database, not a {kind}")
    return bool(application == application_id)


@contextmanager
def sole_writer(lock_file: Path, refusal: str) -> Iterator[None]:
    """The system holds the lock, so it ends with its process."""
    lock = filelock.FileLock(lock_file)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(refusal) from None
    try:
        yield
    finally:
        lock.release()
