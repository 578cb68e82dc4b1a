"""Jobs saved as files, to send by other means or to look into."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Self

from drivers.errors import DeviceError
from drivers.folders import sync_folder


class FileTransport:
    """A transport that saves jobs as files, and never overwrites one.

    A folder gets NAME.prn, and a name that is taken gets -2, -3 and so on.
    """

    def __init__(self, path: Path) -> None:
        self.written: list[Path] = []
        self._path = path.absolute()
        try:
            self._into_folder = self._path.is_dir()
            self._folder = self._path if self._into_folder else self._path.parent
            self._check_destination()
        except OSError as error:
            raise self._unwritable(error.strerror) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        """Do nothing, since nothing stays open between jobs."""

    def send(self, name: str, chunks: Iterable[bytes]) -> None:
        if not name or Path(name).name != name:
            raise DeviceError(f"A job cannot be called {name!r}: give a name, not a path.")
        wanted = self._path / f"{name}.prn" if self._into_folder else self._path
        partial = self._folder / f".job-{secrets.token_hex(8)}.partial"
        try:
            with partial.open("xb") as file:
                file.writelines(chunks)
                file.flush()
                os.fsync(file.fileno())
            self.written.append(next(p for p in _numbered(wanted) if _publish(partial, p)))
            sync_folder(self._folder)
        except OSError as error:
            raise self._unwritable(error.strerror or str(error)) from error
        finally:
            with suppress(OSError):
                partial.unlink()

    def status(self) -> None:
        """Return None, since a file does not answer."""

    def _check_destination(self) -> None:
        if self._path.exists() and not (self._into_folder or self._path.is_file()):
            raise DeviceError(
                f"Cannot print to {self._path}: it is a pipe, a socket or a disk. Name a "
                "printer's device file, or an ordinary file or folder."
            )
        if not self._folder.is_dir():
            raise self._unwritable(f"there is no folder {self._folder}")
        if not os.access(self._folder, os.W_OK | os.X_OK):
            raise self._unwritable(f"the folder {self._folder} may not be written to")

    def _unwritable(self, reason: str | None) -> DeviceError:
        return DeviceError(
            f"Cannot write jobs to {self._path}: {reason}. "
            "Name a place whose folder exists, may be written to and has room."
        )


def _numbered(path: Path) -> Iterator[Path]:
    yield path
    for number in count(2):
        yield path.with_name(f"{path.stem}-{number}{path.suffix}")


def _publish(partial: Path, path: Path) -> bool:
    """Give the finished file this name, unless it is taken, even by a rival at this moment."""
    try:
        try:
            os.link(partial, path)
        except FileExistsError:
            raise
        except OSError:  # memory sticks and some network shares have no hard links
            path.touch(exist_ok=False)
            partial.replace(path)
    except FileExistsError:
        return False
    return True
