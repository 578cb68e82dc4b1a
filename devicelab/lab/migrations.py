"""The steps from each format version of the journal to the next. A step is never edited."""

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
}
