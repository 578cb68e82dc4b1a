"""What lets a row of the journal be trusted, by itself and wherever it is found.

Each row ends with a proof: its place in the order of writing, and a digest of all its values. The
seal is a row too. It counts the rows of each table, so that none can go missing unseen.
"""

import json
import struct
from collections.abc import Callable, Mapping, Sequence
from hashlib import blake2b
from typing import Any, NamedTuple

from devicelab.lab.events import EVENTS
from devicelab.lab.facts import FACTS
from devicelab.lab.migrations import upgraded_run
from devicelab.lab.records import Purpose, Request, Role, Run, RunSettings
from devicelab.lab.schema import Column

_PLACE = struct.Struct(">III")
_DIGEST_BYTES = 8
_TYPES = {"INTEGER": int, "REAL": float, "TEXT": str, "BLOB": bytes}
_MOST_REFLECTANCE = 1000.0  # far beyond any fluorescent sample


class Place(NamedTuple):
    lab: int  # the low 32 bits of its identity
    serial: int  # counts all rows of the journal, from 1
    batch: int  # the serial of the first of the rows that were written together


def proof_of(table: str, values: Sequence[object], place: Place) -> bytes:
    """Return the proof of a row. Its values must be as SQLite gives them back."""
    head = _PLACE.pack(*place)
    return head + _digest(table, values, head)


def place_of(table: str, row: Sequence[object]) -> Place | None:
    """Return a row's place in the order of writing, or None unless its proof fits its values."""
    if not isinstance(proof := row[-1], bytes):
        return None
    head = proof[: _PLACE.size]
    is_proved = proof[_PLACE.size :] == _digest(table, row[:-1], head)
    return Place(*_PLACE.unpack(head)) if is_proved else None


def _digest(table: str, values: Sequence[object], head: bytes) -> bytes:
    return blake2b(head + ascii((table, *values)).encode(), digest_size=_DIGEST_BYTES).digest()


def is_well_formed(table: str, columns: Sequence[Column], row: Sequence[object]) -> bool:
    """Return whether a row's values have the right types and can be parsed.

    That is all that can be asked of a row from before there were proofs.
    """
    try:
        for column, value in zip(columns, row, strict=True):
            if value is None and column.may_be_null:
                continue
            if not isinstance(value, _TYPES[column.type]):
                return False
            if parse := _PARSERS.get((table, column.name)):
                parse(value)
        _parse_typed(
            table, {column.name: value for column, value in zip(columns, row, strict=True)}
        )
    except (ValueError, TypeError, KeyError, struct.error):
        return False
    return True


def _parse_typed(table: str, row: Mapping[str, Any]) -> None:
    if table == "runs":
        request, settings = upgraded_run(json.loads(row["request"]), json.loads(row["settings"]))
        Run(row["number"], Request(**request), RunSettings.from_json(settings))
    elif table == "events":
        EVENTS[row["step"]].of(json.loads(row["detail"]))
    elif table == "facts":
        FACTS[row["kind"]].of(json.loads(row["detail"]))


def _spectrum(stored: bytes) -> None:
    bands = struct.unpack(f"<{len(stored) // 8}d", stored)
    if not bands or not all(abs(band) < _MOST_REFLECTANCE for band in bands):
        raise ValueError


_PARSERS: dict[tuple[str, str], Callable[[Any], object]] = {
    ("stages", "findings"): json.loads,
    ("stages", "notes"): json.loads,
    ("patches", "role"): Role,
    ("patches", "device"): json.loads,
    ("readings", "purpose"): Purpose,
    ("readings", "reflectance"): _spectrum,
}
