"""Tables, baked models and verdicts, kept for later processes. Losing one costs only time."""

import hashlib
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_DIGEST_BYTES = 32


def cached(source: Path, name: str, inputs: bytes) -> bytes | None:
    """Return what the module `source` kept, or None if it is damaged or has other `inputs`."""
    for folder in _folders(source):
        with suppress(OSError):
            stored = (folder / name).read_bytes()
            digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
            if digest == hashlib.sha256(inputs + content).digest():
                return content
    return None


def keep(source: Path, name: str, inputs: bytes, content: bytes) -> None:
    for folder in _folders(source):
        with suppress(OSError):  # with nowhere to write, each process works for itself
            folder.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(hashlib.sha256(inputs + content).digest() + content)
            return


def forget_oldest(source: Path, pattern: str, spared: int) -> None:
    """Delete the cached files whose names match `pattern`, except the `spared` newest."""
    for folder in _folders(source):
        with suppress(OSError):  # another process may be doing the same
            for path in sorted(folder.glob(pattern), key=os.path.getmtime)[:-spared]:
                path.unlink()


def _folders(source: Path) -> Iterator[Path]:
    """Yield the cache folders in order of preference.

    They are chosen as numba chooses the folder for compiled code, so that one setting moves both.
    """
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen) / "devicelab"
        return
    yield source.with_name("__pycache__")
    with suppress(RuntimeError):  # there may be no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "devicelab"
