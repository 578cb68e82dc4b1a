"""Starting ArgyllCMS's programs, and talking to them through pipes."""

import os
import select
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Protocol

from drivers.errors import DeviceError

_SET_PARENT_DEATH_SIGNAL = 1  # of prctl
_INSTALLING = (
    "Install ArgyllCMS: `sudo apt install argyll` on Debian and Ubuntu, `sudo dnf install "
    "argyllcms` on Fedora, or from argyllcms.com with its bin folder on the PATH."
)


class Child(Protocol):
    def read(self, timeout_s: float) -> bytes | None:
        """Return what it has printed within that time, or None once it has ended."""

    def write(self, keys: bytes) -> None: ...

    def close(self) -> None:
        """End it, if it still runs."""


class Programs(Protocol):
    def path_of(self, name: str) -> str:
        """Return where the program is, or raise an error that says how to install it."""

    def start(self, name: str, arguments: Sequence[str], folder: Path) -> Child: ...


class InstalledPrograms:
    def path_of(self, name: str) -> str:
        if path := shutil.which(name):
            return os.path.abspath(path)  # noqa: PTH100 - a link must keep its own name
        raise DeviceError(
            f"This instrument is read through ArgyllCMS, whose program {name} is not on the PATH. "
            f"{_INSTALLING}"
        )

    def start(self, name: str, arguments: Sequence[str], folder: Path) -> Child:
        unbuffered = [stdbuf, "-o0"] if (stdbuf := shutil.which("stdbuf")) else []
        return _Process([*unbuffered, self.path_of(name), *arguments], folder)


class _Process:
    def __init__(self, command: Sequence[str], folder: Path) -> None:
        if sys.platform != "linux":
            raise DeviceError("Devices are supported on Linux alone. Use a Linux computer.")
        import ctypes

        prctl = ctypes.CDLL(None).prctl
        self._process = subprocess.Popen(
            command,
            bufsize=0,
            cwd=folder,
            env=os.environ | {"ARGYLL_NOT_INTERACTIVE": "1", "LC_ALL": "C"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C is for us
            # If we are killed, it must not go on holding the instrument.
            preexec_fn=lambda: prctl(_SET_PARENT_DEATH_SIGNAL, int(signal.SIGKILL)),
        )

    def read(self, timeout_s: float) -> bytes | None:
        assert self._process.stdout
        if not select.select([self._process.stdout], [], [], timeout_s)[0]:
            return b""
        return os.read(self._process.stdout.fileno(), 65536) or None

    def write(self, keys: bytes) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # the next read tells that it has ended
            self._process.stdin.write(keys)

    def close(self) -> None:
        with self._process:  # which waits for it, and closes the pipes
            if self._process.poll() is None:
                os.killpg(self._process.pid, signal.SIGKILL)
