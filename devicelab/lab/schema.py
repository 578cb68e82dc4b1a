"""The journal's tables, in each version of its format."""

import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import cache

from devicelab.lab.migrations import MIGRATIONS

FORMAT_VERSION = max(MIGRATIONS)
FIRST_VERSION_WITH_PROOFS = 3
APPLICATION_ID = int.from_bytes(b"dlab")
SEAL = "seal"  # the one table that does not grow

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


@dataclass(frozen=True, slots=True)
class Column:
    name: str
    type: str
    may_be_null: bool
    is_row_number: bool


@dataclass(frozen=True, slots=True)
class Schema:
    definitions: frozenset[tuple[object, ...]]
    tables: Mapping[str, tuple[Column, ...]]  # in the order of their making


def steps(since: int, until: int = FORMAT_VERSION) -> Iterator[str]:
    """Yield the statements that lead from one version to another. An empty file is of version 0."""
    for version in range(since + 1, until + 1):
        yield from MIGRATIONS[version] if version > 1 else _first_version()
        yield f"PRAGMA user_version = {version}"


def _first_version() -> Iterator[str]:
    for table, columns in _TABLES.items():
        yield f"CREATE TABLE {table} ({columns})"
        for change in ("UPDATE", "DELETE"):
            yield (
                f"CREATE TRIGGER no_{change.lower()}_of_{table} BEFORE {change} ON {table} "
                "BEGIN SELECT RAISE(ABORT, 'the journal only grows'); END"
            )
    yield "CREATE INDEX readings_by_sheet ON readings (sheet)"
    yield "CREATE INDEX flags_by_sheet ON flags (sheet)"
    yield "CREATE INDEX events_by_step ON events (run, step)"
    yield f"PRAGMA application_id = {APPLICATION_ID}"


@cache
def schema_of(version: int) -> Schema:
    with closing(sqlite3.connect(":memory:")) as blank:
        for statement in steps(0, version):
            blank.execute(statement)
        names = blank.execute("SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY rowid")
        tables = {name: _columns(blank, name) for (name,) in names.fetchall()}
        return Schema(definitions_in(blank), tables)


def definitions_in(connection: sqlite3.Connection) -> frozenset[tuple[object, ...]]:
    rows = connection.execute("SELECT type, name, tbl_name, CAST(sql AS TEXT) FROM sqlite_master")
    return frozenset((*names, " ".join((sql or "").split())) for *names, sql in rows)


def _columns(connection: sqlite3.Connection, table: str) -> tuple[Column, ...]:
    rows = connection.execute(f"PRAGMA table_info({table})").fetchall()
    keys = sum(bool(row[-1]) for row in rows)
    return tuple(
        Column(name, kind, not (required or key), bool(key) and keys == 1)
        for _, name, kind, required, _, key in rows
    )
