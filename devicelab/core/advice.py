"""Commands that messages advise, written so that they can be pasted into a shell."""

import os
import shlex
from pathlib import PurePath


def command(*words: str | int | PurePath) -> str:
    """A whole `devicelab` command line."""
    return shlex.join(["devicelab", *map(_argument, words)])


def advice(*words: str | int | PurePath) -> str:
    """The command as it stands in a message, between backticks."""
    return f"`{command(*words)}`"


def _argument(word: str | int | PurePath) -> str:
    looks_like_an_option = isinstance(word, PurePath) and str(word).startswith("-")
    return f"{os.curdir}{os.sep}{word}" if looks_like_an_option else str(word)
