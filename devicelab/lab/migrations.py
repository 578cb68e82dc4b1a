"""The steps from each format version of the journal to the next. A step is never edited."""

_TABLES_OF_VERSION_2 = (
    *("lab", "fills", "runs", "stages", "patches", "sheets", "cells", "events", "calibrations"),
    *("readings", "rejections", "flags", "warnings", "facts", "withdrawals"),
)

# By the version that they lead to. A new journal is made at version 1, and takes them all.
MIGRATIONS = {
    2: (
        """CREATE TABLE facts (number INTEGER PRIMARY KEY, at REAL NOT NULL,
            after_run INTEGER NOT NULL, kind TEXT NOT NULL, detail TEXT NOT NULL)""",
        """CREATE TABLE withdrawals (number INTEGER PRIMARY KEY, at REAL NOT NULL,
            reading INTEGER NOT NULL REFERENCES readings, reason TEXT)""",
        *(
            f"CREATE TRIGGER no_{change.lower()}_of_{table} BEFORE {change} ON {table} "
            "BEGIN SELECT RAISE(ABORT, 'the journal only grows'); END"
            for table in ("facts", "withdrawals")
            for change in ("UPDATE", "DELETE")
        ),
    ),
    3: (
        "CREATE TABLE seal (counts TEXT NOT NULL, proof BLOB NOT NULL)",
        *(
            statement
            for table in _TABLES_OF_VERSION_2
            for statement in (
                f"ALTER TABLE {table} ADD COLUMN proof BLOB",
                f"DROP TRIGGER no_update_of_{table}",
                f"CREATE TRIGGER no_update_of_{table} BEFORE UPDATE ON {table} WHEN old.proof NOT "
                "NULL BEGIN SELECT RAISE(ABORT, 'the journal only grows'); END",
            )
        ),
    ),
}
