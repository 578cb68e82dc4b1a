"""From each format version of the journal to the next. A step is never edited.

Tables are migrated once. Rows never change, so their JSON is brought up to date as it is read.
"""

import shlex
from collections.abc import Mapping
from typing import Any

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
    4: (),  # its rows have fields and flags that version 3 would misread
}

# Up to version 2, the name of a run's plan told its workflow.
_COMMANDS_OF_VERSION_2 = {
    "test-sheet": "doctor {lab} --test-sheet",
    "check": "check {lab}",
    "linearize": "linearize {lab}",
    "match": "match {lab} COLOURS -o FILE",
}


def upgraded_run(
    request: dict[str, Any], settings: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    if "workflow" in request:
        return request, settings
    plan, paper = request["plan"], settings["recipe"]["paper"]
    workflow, command = "characterize", ["characterize", "{lab}", "--plan", plan, "--paper", paper]
    if plan in _COMMANDS_OF_VERSION_2:
        workflow, command = plan, _COMMANDS_OF_VERSION_2[plan].split()
    elif plan in ("rerun-change", "rerun-target", "rerun-measure"):
        workflow, command = plan, shlex.split(request["definition"].pop("command", "rerun {lab}"))
    elif plan == "exported":
        command = ["target", "import", "{lab}", "FILE"]
        settings |= {"exports_pages": True, "imports_readings": True}
    gives_model = plan not in _COMMANDS_OF_VERSION_2
    return request | {
        "workflow": workflow,
        "command": command,
        "gives_model": gives_model,
    }, settings


def upgraded_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Add the mode and the amounts of ink to stored settings that lack them.

    Up to version 2, all printers had one mode and the same amounts.
    """
    mode = {"channels": ["K", "C", "M", "Y", "LC", "LM"], "dpi": 720}
    return {"mode": mode, "amounts": {"solid": 0.5, "total": 1.25}, **settings}


def is_apart(recorded: bool | None, halftone: str) -> bool:
    """Return whether a run printed in a way of its own.

    Version 1 did not record that, and its only such way was the juxtaposed halftone.
    """
    return halftone == "juxtaposed" if recorded is None else recorded
