"""Files and programs from outside the project. Without them a test skips, except in CI."""

import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


def missing(reason):
    if os.environ.get("CI"):
        pytest.fail(f"{reason}; CI must provide it")
    pytest.skip(reason)


def shared_file(name):
    path = SHARED / name
    if not path.exists():
        missing(f"../shared/{name} is missing")
    return path


def program(name):
    path = shutil.which(name)
    if path is None:
        missing(f"the program {name} is not on the PATH")
    return path
