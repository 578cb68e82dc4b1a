"""Keeping the computer from sleeping, where the system allows it."""

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def kept_awake(reason: str) -> Iterator[None]:
    inhibit = shutil.which("systemd-inhibit")
    if inhibit is None:
        yield
        return
    # The lock lasts until `cat` sees our end of its pipe close, so even SIGKILL releases it.
    command = [inhibit, "--what=sleep:idle", "--who=devicelab", f"--why={reason}", "cat"]
    quiet = subprocess.DEVNULL
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
    ):
        yield
