"""A study's finished runs, stored in SQLite, whose transactions survive a killed process and a full disk."""

import json
import sqlite3
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path

from circuitgen.support.errors import InputError
from circuitgen.support.records import FORMAT_VERSION, from_record, to_record
from parametron.files.names import STUDY_FILE
from parametron.studies.definition import Outline
from parametron.studies.execution import Record

_SCHEMA = """
CREATE TABLE IF NOT EXISTS study (format_version INTEGER, outline TEXT);
CREATE TABLE IF NOT EXISTS runs (number INTEGER PRIMARY KEY, failed INTEGER, record TEXT);
"""

_WRITTEN_VERSION = 3
"""The oldest format version that holds a study."""


class RunDatabase:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def outline(self) -> Outline | None:
        row = self._connection.execute("SELECT format_version, outline FROM study").fetchone()
        if row and row[0] > FORMAT_VERSION:
            raise InputError("A later release stored this study. Upgrade parametron.")
        return from_record(Outline, json.loads(row[1])) if row else None

    def begin(self, outline: Outline, *, afresh: bool, retry_failed: bool) -> None:
        with self._connection as connection:
            connection.execute("DELETE FROM runs WHERE ? OR (? AND failed)", (afresh, retry_failed))
            connection.execute("DELETE FROM study")
            stored = (_WRITTEN_VERSION, json.dumps(to_record(outline)))
            connection.execute("INSERT INTO study VALUES (?, ?)", stored)

    def has(self, number: int) -> bool:
        return bool(
            self._connection.execute("SELECT 1 FROM runs WHERE number = ?", (number,)).fetchone()
        )

    def count(self) -> int:
        return int(self._connection.execute("SELECT COUNT(*) FROM runs").fetchone()[0])

    def failures(self) -> Counter[str]:
        """Return the number of failed runs for each error message."""
        rows = self._connection.execute("SELECT record FROM runs WHERE failed ORDER BY number")
        return Counter(json.loads(text)["error"] for (text,) in rows)

    def add(self, records: list[Record]) -> None:
        rows = [(r.number, r.error is not None, json.dumps(asdict(r))) for r in records]
        with self._connection as connection:
            connection.executemany("INSERT INTO runs VALUES (?, ?, ?)", rows)

    def records(self, start: int, stop: int) -> Iterator[Record]:
        query = "SELECT record FROM runs WHERE number >= ? AND number < ? ORDER BY number"
        for (text,) in self._connection.execute(query, (start, stop)):
            yield Record(**json.loads(text))


@contextmanager
def open_database(folder: Path) -> Iterator[RunDatabase]:
    """Yield the folder's database, locked against other processes."""
    path = folder / STUDY_FILE
    try:
        with closing(sqlite3.connect(path, timeout=1)) as connection:
            connection.executescript(
                f"PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; {_SCHEMA} COMMIT;"
            )
            yield RunDatabase(connection)
    except sqlite3.Error as error:
        if error.sqlite_errorname.startswith("SQLITE_BUSY"):
            raise InputError(
                f"Another study is running in {folder}. Wait for it, or stop it."
            ) from None
        if error.sqlite_errorname.startswith(("SQLITE_NOTADB", "SQLITE_CORRUPT")):
            raise InputError(
                f"{path} is damaged ({error}). Restore it, or use a new folder."
            ) from None
        raise InputError(
            f"Cannot write to {path} ({error}). Free some disk space; the stored runs are intact, "
            "and the same command resumes."
        ) from None
