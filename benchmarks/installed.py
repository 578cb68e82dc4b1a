"""The installed command, as the benchmarks call it."""

import subprocess
import sys
from pathlib import Path

COMMAND = str(Path(sys.executable).with_name("devicelab"))


def devicelab(*arguments: object, **options) -> str:
    """Its standard output. A failure ends the benchmark with the command's message."""
    done = subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, **options
    )
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout
