"""A note beside the journal of how far it has grown, by which an older copy of it is known."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

TALLY_FILE = "tally.json"
_FORMAT_VERSION = 1
_BYTES = 128


class Tally(NamedTuple):
    identity: int
    rows: int
    readings: int


def write_tally(folder: Path, tally: Tally) -> None:
    """Write the tally in place and unsynced, which is quick.

    A tally that lags or is lost does no harm.
    """
    text = json.dumps({"version": _FORMAT_VERSION, **tally._asdict()})
    with suppress(OSError):
        descriptor = os.open(folder / TALLY_FILE, os.O_WRONLY | os.O_CREAT, 0o666)
        with os.fdopen(descriptor, "wb") as file:
            file.write(text.ljust(_BYTES).encode())


def read_tally(folder: Path) -> Tally | None:
    with suppress(OSError, ValueError, TypeError, KeyError):
        fields = json.loads((folder / TALLY_FILE).read_bytes())
        if fields["version"] == _FORMAT_VERSION:
            return Tally(*(int(fields[name]) for name in Tally._fields))
    return None
