"""The journal's SQLite file: its schema, its version and its durability."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from devicelab.core.errors import DevicelabError
from devicelab.lab.migrations import MIGRATIONS

FORMAT_VERSION = max(MIGRATIONS)
_APPLICATION_ID = int.from_bytes(b"dlab")

# As they were in version 1.
_TABLES = {
    "lab": "identity INTEGER NOT NULL, simulated INTEGER NOT NULL",
    "fills": """number INTEGER PRIMARY KEY, at REAL NOT NULL, head INTEGER NOT NULL,
        ink TEXT NOT NULL""",
    "runs": """number INTEGER PRIMARY KEY, at REAL NOT NULL, request TEXT NOT NULL,
        settings TEXT NOT NULL""",
    "stages": """at REAL NOT NULL, run INTEGER NOT NULL REFERENCES runs, number INTEGER NOT NULL,
        findings TEXT NOT NULL, notes TEXT NOT NULL, PRIMARY KEY (run, number)""",
    "patches": """number INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,
        run INTEGER NOT NULL REFERENCES runs, target TEXT NOT NULL, role TEXT NOT NULL,
        device TEXT NOT NULL, tile TEXT, window_mm REAL""",
    "sheets": """number INTEGER PRIMARY KEY, run INTEGER NOT NULL REFERENCES runs,
        stage INTEGER NOT NULL, code INTEGER NOT NULL UNIQUE, columns INTEGER NOT NULL,
        rows INTEGER NOT NULL, FOREIGN KEY (run, stage) REFERENCES stages""",
    "cells": """sheet INTEGER NOT NULL REFERENCES sheets, x INTEGER NOT NULL, y INTEGER NOT NULL,
        patch TEXT NOT NULL REFERENCES patches (name), PRIMARY KEY (sheet, x, y)""",
    "events": """number INTEGER PRIMARY KEY, at REAL NOT NULL, run INTEGER NOT NULL REFERENCES runs,
        step TEXT NOT NULL, sheet INTEGER REFERENCES sheets, detail TEXT NOT NULL""",
    "calibrations": """number INTEGER PRIMARY KEY, at REAL NOT NULL, instrument TEXT NOT NULL,
        serial TEXT NOT NULL, firmware TEXT NOT NULL, filter TEXT NOT NULL,
        standard TEXT NOT NULL, backing TEXT NOT NULL""",
    "readings": """number INTEGER PRIMARY KEY, at REAL NOT NULL, purpose TEXT NOT NULL,
        table_x_mm REAL, table_y_mm REAL, sheet_x_mm REAL, sheet_y_mm REAL,
        sheet INTEGER REFERENCES sheets, patch TEXT REFERENCES patches (name),
        calibration INTEGER NOT NULL REFERENCES calibrations, since_print_s REAL,
        label TEXT, first_nm REAL NOT NULL, last_nm REAL NOT NULL, reflectance BLOB NOT NULL""",
    "rejections": """reading INTEGER PRIMARY KEY REFERENCES readings, at REAL NOT NULL,
        reason TEXT NOT NULL""",
    "flags": """number INTEGER PRIMARY KEY, at REAL NOT NULL,
        sheet INTEGER NOT NULL REFERENCES sheets, patch TEXT NOT NULL REFERENCES patches (name),
        flag TEXT NOT NULL, raised INTEGER NOT NULL""",
    "warnings": """number INTEGER PRIMARY KEY, at REAL NOT NULL,
        run INTEGER REFERENCES runs, kind TEXT NOT NULL, text TEXT NOT NULL""",
}


class _Unusable(DevicelabError):
    """The file is sound, for all we know, but its disk does not let us work."""


class Database:
    """An open journal file. Each statement outside a transaction is durable when it returns."""

    def __init__(self, path: Path, *, create: bool = False) -> None:
        self.path = path
        try:
            self._open("mode=rwc" if create else "mode=rw", create)
        except _Unusable:
            # A full or read-only disk has no room for the log's index. With no log, none is needed.
            log = path.with_name(f"{path.name}-wal")
            if create or (log.exists() and log.stat().st_size):
                raise
            self._open("mode=ro&immutable=1", create)

    def _open(self, options: str, create: bool) -> None:
        address = f"{self.path.resolve().as_uri()}?{options}"
        with self._explained():
            self._connection = sqlite3.connect(address, uri=True, isolation_level=None, timeout=30)
        try:
            if create:
                self._create_schema()
            self._check_version()
            self.rows("PRAGMA synchronous = FULL")
            self.rows("PRAGMA foreign_keys = ON")
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._connection.close()

    def rows(self, statement: str, values: Sequence[object] = ()) -> list[Any]:
        with self._explained():
            return self._connection.execute(statement, values).fetchall()

    def value(self, statement: str, values: Sequence[object] = ()) -> Any:
        return self.rows(statement, values)[0][0]

    def append(self, table: str, **columns: object) -> int:
        """Add a row and return its number."""
        places = ", ".join("?" * len(columns))
        statement = f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({places})"
        with self._explained():
            return self._connection.execute(statement, tuple(columns.values())).lastrowid or 0

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Writes happen together or not at all, and reads see one moment. It may be nested."""
        if self._connection.in_transaction:
            yield
            return
        self.rows("BEGIN")
        with self._explained(), self._connection:
            yield

    @property
    def version(self) -> int:
        return int(self.value("PRAGMA user_version"))

    def migrate(self) -> None:
        """Only a writer calls this, so that looking at an older lab leaves it as it is."""
        with self.transaction():
            for version in range(self.version + 1, FORMAT_VERSION + 1):
                for statement in MIGRATIONS[version]:
                    self.rows(statement)
                self.rows(f"PRAGMA user_version = {version}")

    def _create_schema(self) -> None:
        self.rows("PRAGMA journal_mode = WAL")  # so that `status` reads while a run writes
        with self.transaction():
            for table, columns in _TABLES.items():
                self.rows(f"CREATE TABLE {table} ({columns})")
                for change in ("UPDATE", "DELETE"):
                    self.rows(
                        f"CREATE TRIGGER no_{change.lower()}_of_{table} BEFORE {change} ON {table} "
                        "BEGIN SELECT RAISE(ABORT, 'the journal only grows'); END"
                    )
            self.rows("CREATE INDEX readings_by_sheet ON readings (sheet)")
            self.rows("CREATE INDEX flags_by_sheet ON flags (sheet)")
            self.rows("CREATE INDEX events_by_step ON events (run, step)")
            self.rows(f"PRAGMA application_id = {_APPLICATION_ID}")
            self.rows("PRAGMA user_version = 1")
            self.migrate()

    def _check_version(self) -> None:
        if self.value("PRAGMA application_id") != _APPLICATION_ID:
            raise DevicelabError(
                f"{self.path} is not a devicelab journal. Restore it from a copy of the lab."
            )
        if (version := self.version) > FORMAT_VERSION:
            raise DevicelabError(
                f"{self.path} has format version {version}, and this devicelab reads up to "
                f"{FORMAT_VERSION}. Upgrade devicelab; the journal was left untouched."
            )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            raise _Unusable(
                f"Cannot use the journal {self.path}: {error}. Check that its disk has room and "
                "may be written to, then run the same command again. No reading is lost."
            ) from error
        except sqlite3.DatabaseError as error:
            if type(error) is not sqlite3.DatabaseError:
                raise  # a broken constraint is our bug, not the file's
            raise DevicelabError(
                f"The journal {self.path} is damaged: {error}. Restore it from a copy of the lab."
            ) from error
