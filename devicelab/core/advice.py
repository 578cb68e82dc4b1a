"""How a message names an option or advises a command.

Below `cli`, an option goes by its keyword, such as `device_scale`. It is spelled here: as a flag,
or as a keyword argument while a function of the library that takes it is running.
"""

import os
import shlex
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import PurePath

_keywords: ContextVar[Collection[str]] = ContextVar("keywords", default=())


def option(name: str, value: object = None) -> str:
    if name in _keywords.get():
        return f"`{name}`" if value is None else f"`{name}={value!r}`"
    return shlex.join(arguments(**{name: True if value is None else value}))


def command(*words: str | int | PurePath, **options: object) -> str:
    """A whole `devicelab` command line, which can be pasted into a shell."""
    return shlex.join(["devicelab", *arguments(*words, **options)])


def advice(*words: str | int | PurePath, **options: object) -> str:
    """The command as it stands in a message, between backticks."""
    return f"`{command(*words, **options)}`"


def arguments(*words: object, **options: object) -> list[str]:
    """Return the words and options as command-line arguments.

    An option that is None or False is left out, and one with a list is given for each item.
    """
    found = [_word(word) for word in words]
    for name, given in options.items():
        flag = "-o" if name == "output" else f"--{name.replace('_', '-')}"
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and value is not False:
                found += [flag] if value is True else [flag, _word(value)]
    return found


@contextmanager
def as_keywords(names: Collection[str]) -> Iterator[None]:
    token = _keywords.set(names)
    try:
        yield
    finally:
        _keywords.reset(token)


def _word(word: object) -> str:
    looks_like_an_option = isinstance(word, PurePath) and str(word).startswith("-")
    return f"{os.curdir}{os.sep}{word}" if looks_like_an_option else str(word)
