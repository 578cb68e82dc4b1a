"""Finding damage in a journal, before any value from it is used."""

import json
import sqlite3
from itertools import count
from pathlib import Path

from devicelab.core.advice import advice
from devicelab.core.errors import DevicelabError
from devicelab.lab.proofs import is_well_formed, place_of
from devicelab.lab.schema import (
    APPLICATION_ID,
    FIRST_VERSION_WITH_PROOFS,
    FORMAT_VERSION,
    SEAL,
    definitions_in,
    schema_of,
)


class Damaged(DevicelabError):
    def __init__(self, path: Path, fault: str) -> None:
        names = (Path(f"salvaged{f'-{number}' * (number > 1)}.txt") for number in count(1))
        output = next(name for name in names if not name.exists())
        super().__init__(
            f"The journal {path} is damaged: {fault}. It was left as it is. Restore the lab from "
            f"a copy, or go on with what is sound: {advice('recover', path.parent)}. To save the "
            "sound readings and change nothing, run "
            f"{advice('export', path.parent, all=True, salvage=True, output=output)}."
        )


def fault_in(connection: sqlite3.Connection, path: Path) -> str | None:
    """Return what is wrong with the journal, or None if it is sound.

    The connection must be in a transaction. SQLite raises some faults by itself.
    """

    def pragma(name: str) -> int:
        return int(connection.execute(f"PRAGMA {name}").fetchone()[0])

    if pragma("application_id") != APPLICATION_ID or (version := pragma("user_version")) < 1:
        return "it does not begin as a devicelab journal does"
    if version > FORMAT_VERSION:
        raise DevicelabError(
            f"{path} has format version {version}, and this devicelab reads up to "
            f"{FORMAT_VERSION}. Upgrade devicelab; the journal was left untouched."
        )
    if path.stat().st_size % pragma("page_size"):  # SQLite would fill the page up with zeros
        return "it is cut short"
    if not schema_of(version).definitions <= definitions_in(connection):
        return "its tables are not those of a journal"
    if (verdict := connection.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
        return f"its pages or indexes do not add up ({verdict.splitlines()[-1]})"
    if version < FIRST_VERSION_WITH_PROOFS:
        return _fault_of_form(connection, version)
    return _fault_of_proof(connection, version)


def _fault_of_proof(connection: sqlite3.Connection, version: int) -> str | None:
    seals = connection.execute(f"SELECT * FROM {SEAL}").fetchall()
    if len(seals) != 1 or not (last := place_of(SEAL, seals[0])):
        return "its count of rows is lost"
    counts, serials = json.loads(seals[0][0]), set()
    for table in (name for name in schema_of(version).tables if name != SEAL):
        found = 0
        for found, row in enumerate(connection.execute(f"SELECT * FROM {table}"), 1):
            if not (place := place_of(table, row)) or place.lab != last.lab:
                return f"row {found} of its {table} is not as it was written"
            serials.add(place.serial)
        if found != (written := counts.get(table, 0)):
            return f"its {table} have {found} rows, and {written} were written"
    return None if serials == set(range(1, last.serial + 1)) else "some of its rows are lost"


def _fault_of_form(connection: sqlite3.Connection, version: int) -> str | None:
    for table, columns in schema_of(version).tables.items():
        rows = connection.execute(f"SELECT rowid, * FROM {table}")
        for expected, (number, *row) in enumerate(rows, 1):
            if table != "rejections" and number != expected:  # those go by their reading
                return f"row {expected} of its {table} is lost"
            if not is_well_formed(table, columns, row):
                return f"row {expected} of its {table} is garbled"
    if connection.execute("SELECT count(*) FROM lab").fetchone() != (1,):
        return "the lab's identity is lost"
    if orphan := connection.execute("PRAGMA foreign_key_check").fetchone():
        return f"some of its {orphan[2]} are lost"
    return None
