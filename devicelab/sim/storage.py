"""The files of a simulated rig. A kill at any moment leaves each of them old or new, never torn."""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar

from devicelab.core.errors import DevicelabError
from devicelab.core.files import atomic_write

SLOT_BYTES = 2048  # within one page of memory, which a kill cannot leave half written

Record = TypeVar("Record")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever a missing or damaged file raises into one message."""
    try:
        yield
    except (
        OSError,
        EOFError,
        ValueError,
        TypeError,
        KeyError,
        zipfile.BadZipFile,
        zlib.error,
    ) as error:
        raise DevicelabError(
            f"The simulated rig's file {path} is missing or damaged. "
            "Put it back from a copy, or start a new lab."
        ) from error


def write_json(path: Path, values: Mapping[str, Any]) -> None:
    with atomic_write(path) as file:
        file.write(json.dumps(values, indent=1).encode() + b"\n")


class Slot(Generic[Record]):
    """A small dataclass that changes at every request, so it is overwritten in place.

    Nothing is cached: every object that has the folder open sees the same rig.
    """

    def __init__(self, path: Path, kind: type[Record]) -> None:
        self._path = path
        self._kind = kind

    def create(self, record: Record) -> None:
        with atomic_write(self._path) as file:
            file.write(_padded(record))

    def load(self) -> Record:
        with reading(self._path):
            return self._kind(**json.loads(self._path.read_bytes()))

    def save(self, record: Record) -> None:
        try:
            with self._path.open("r+b", buffering=0) as file:
                file.write(_padded(record))
        except OSError as error:
            raise DevicelabError(
                f"Cannot write {self._path}: {error.strerror}. "
                "Check that the lab is still there and may be written to."
            ) from error


def _padded(record: Any) -> bytes:
    text = json.dumps(vars(record)).encode()
    assert len(text) <= SLOT_BYTES, "a slot holds only records of a bounded size"
    return text.ljust(SLOT_BYTES)
