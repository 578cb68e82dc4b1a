"""The files of a simulated rig. A kill at any moment leaves each of them old or new, never torn."""

import json
import os
import sys
import weakref
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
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


if sys.platform == "win32":  # it has no pseudo-terminals, so one process has a rig to itself

    def _read_slot(descriptor: int) -> bytes:
        os.lseek(descriptor, 0, os.SEEK_SET)
        return os.read(descriptor, SLOT_BYTES)

    def _write_slot(descriptor: int, data: bytes) -> None:
        os.lseek(descriptor, 0, os.SEEK_SET)
        os.write(descriptor, data)

    def _lock(descriptor: int, *, held: bool) -> None:
        pass

else:
    import fcntl

    def _read_slot(descriptor: int) -> bytes:
        return os.pread(descriptor, SLOT_BYTES, 0)

    def _write_slot(descriptor: int, data: bytes) -> None:
        os.pwrite(descriptor, data, 0)

    def _lock(descriptor: int, *, held: bool) -> None:
        fcntl.flock(descriptor, fcntl.LOCK_EX if held else fcntl.LOCK_UN)


class Slot(Generic[Record]):
    """A small dataclass that changes at every request, so it is overwritten in place.

    Every load looks at the file, so all processes see the same rig. An optional slot has no file
    until it is first changed.
    """

    def __init__(self, path: Path, kind: Callable[..., Record], *, optional: bool = False) -> None:
        self._path = path
        self._kind = kind
        self._optional = optional
        self._descriptor: int | None = None
        self._last: tuple[bytes, Record] | None = None

    def create(self, record: Record) -> None:
        with atomic_write(self._path) as file:
            file.write(_padded(record))

    def load(self) -> Record:
        """The record, which callers share and must not change."""
        if self._descriptor is None and self._optional and not os.access(self._path, os.F_OK):
            return self._kind()
        descriptor = self._open()
        if self._last is None or _read_slot(descriptor) != self._last[0]:
            _lock(descriptor, held=True)  # another process may be half way through a write
            try:
                self._last = self._parse(descriptor)
            finally:
                _lock(descriptor, held=False)
        return self._last[1]

    def save(self, record: Record) -> None:
        self.update(lambda _: record)

    def update(self, change: Callable[[Record], Record]) -> None:
        """Replace the record, with no other process coming in between."""
        descriptor = self._open()
        _lock(descriptor, held=True)
        try:
            if self._last is None or _read_slot(descriptor) != self._last[0]:
                self._last = self._parse(descriptor)
            self._write(descriptor, change(self._last[1]))
        finally:
            _lock(descriptor, held=False)

    @contextmanager
    def editing(self) -> Iterator[Record]:
        """Yield a copy of the record to change in place, and save it as `update` does.

        The block must not use this slot.
        """
        descriptor = self._open()
        _lock(descriptor, held=True)
        try:
            _, record = self._parse(descriptor)
            yield record
            self._write(descriptor, record)
        finally:
            _lock(descriptor, held=False)

    def _open(self) -> int:
        if self._descriptor is None:
            if self._optional and not self._path.exists():
                self.create(self._kind())
            mode = os.O_RDWR if os.access(self._path, os.W_OK) else os.O_RDONLY
            with reading(self._path):
                self._descriptor = os.open(self._path, mode | getattr(os, "O_BINARY", 0))
            weakref.finalize(self, os.close, self._descriptor)
        return self._descriptor

    def _parse(self, descriptor: int) -> tuple[bytes, Record]:
        with reading(self._path):
            data = _read_slot(descriptor)
            return data, self._kind(**json.loads(data.rstrip()))

    def _write(self, descriptor: int, record: Record) -> None:
        data = _padded(record)
        try:
            _write_slot(descriptor, data)
        except OSError as error:
            raise DevicelabError(
                f"Cannot write {self._path}: {error.strerror}. "
                "Check that the lab is still there and may be written to."
            ) from error
        self._last = data, record


def _padded(record: Any) -> bytes:
    text = json.dumps(vars(record)).encode()
    assert len(text) <= SLOT_BYTES, "a slot holds only records of a bounded size"
    return text.ljust(SLOT_BYTES)
