"""ArgyllCMS's instrument programs against the pseudo-terminal of our own `sim serve`.

They probe every serial port in /dev, and some other devices too. So they only ever run in a
mount namespace whose /dev holds our pseudo-terminal and nothing else that could be hardware.
"""

import os
import re
import select
import shlex
import subprocess
import sys
from contextlib import contextmanager

from tests.outside import missing, program

SILENCE_S = 60
NAMESPACE = ["--user", "--map-root-user", "--mount"]
# With -e, a step that fails stops the shell before the program can start.
PRIVATE_DEV = """
terminal=$1; shift
mkdir -p private/bus/usb/001
: > private/null
: > private/ttyS0
mount --bind /dev/null private/null
mount --bind "$terminal" private/ttyS0
mount --rbind private /dev
test "$(echo /dev/*)" = "/dev/bus /dev/null /dev/ttyS0"
exec stdbuf -o0 "$@"
"""


class Session:
    def __init__(self, process):
        self.process = process
        self.unread = ""

    def expect(self, pattern):
        """Wait until the program prints `pattern`."""
        while not (found := re.search(pattern, self.unread, re.DOTALL)):
            assert self._listen(), f"ended without {pattern!r}: {self.unread}"
        self.unread = self.unread[found.end() :]
        return found

    def type(self, keys):
        os.write(self.process.stdin.fileno(), keys.encode() + b"\n")

    def finish(self):
        while self._listen():
            pass

    def _listen(self):
        output = self.process.stdout.fileno()
        ready, _, _ = select.select([output], [], [], SILENCE_S)
        assert ready, f"the program fell silent after: {self.unread}"
        text = os.read(output, 4096)
        self.unread += text.decode(errors="replace")
        return bool(text)


def wrapper(terminal):
    """The words that run a command with that terminal as its only port."""
    if sys.platform != "linux":
        missing("mount namespaces need Linux")
    unshare = [program("unshare"), *NAMESPACE]
    if subprocess.run([*unshare, "true"], capture_output=True, check=False).returncode:
        missing("user namespaces are not allowed")
    return [*unshare, "sh", "-ec", PRIVATE_DEV, "sh", terminal]


def put_wrapped_on_the_path(terminal, folder, monkeypatch):
    """Make chartread and spotread, for whatever starts them, the real ones inside the wrapper."""
    folder.mkdir()
    for name in ("chartread", "spotread"):
        words = shlex.join([*wrapper(terminal), program(name)])
        (folder / name).write_text(f'#!/bin/sh\nHOME=$PWD exec {words} "$@"\n')
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")


@contextmanager
def isolated(terminal, folder, name, *arguments):
    with subprocess.Popen(
        [*wrapper(terminal), program(name), *arguments],
        cwd=folder,
        env={"PATH": os.environ["PATH"], "HOME": str(folder), "ARGYLL_NOT_INTERACTIVE": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    ) as process:
        try:
            yield Session(process)
        finally:
            process.kill()
