"""Writing a file so that a crash leaves either the old one or the whole new one."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from devicelab.core.errors import DevicelabError
from drivers.folders import sync_folder


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a binary file that becomes `path`, durably, if the block ends without an error."""
    if path.exists() and not path.is_file():
        raise DevicelabError(f"Cannot write {path}: it is not an ordinary file. Name a file.")
    target = path.resolve()  # write through a link instead of replacing it
    partial = target.with_name(f".{target.name[:100]}.{os.getpid()}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with suppress(OSError):  # there may be no old file
            shutil.copymode(target, partial)
        partial.replace(target)
        sync_folder(target.parent)
    except OSError as error:
        raise DevicelabError(
            f"Cannot write {path}: {error.strerror or error}. "
            "Check that its folder exists, may be written to and has room."
        ) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
