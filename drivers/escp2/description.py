"""Checked access to the values of a printer description.

The rig file's validation library takes longer to import than a job may take to start.
"""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from drivers.errors import DeviceError

DESCRIPTION_VERSION = 2

_MOST_BYTES = 1 << 15


def read_description(path: Path) -> "Section":
    try:
        with path.open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
        if len(content) > _MOST_BYTES:
            raise ValueError(f"it has more than {_MOST_BYTES} bytes")
        root = Section(path, "", tomllib.loads(content.decode("utf-8-sig")))
    except (OSError, ValueError, RecursionError) as error:
        problem = getattr(error, "strerror", None) or error
        raise DeviceError(
            f"Cannot read the printer description {path}: {problem}. Name a sound TOML file."
        ) from error
    version = root.integer("version", 1, 1_000_000)
    if version > DESCRIPTION_VERSION:
        raise DeviceError(
            f"{path} is a version {version} printer description, and this devicelab reads "
            f"version {DESCRIPTION_VERSION}. Upgrade devicelab."
        )
    return root


class Section:
    """One table. Every value is checked as it is read."""

    def __init__(self, path: Path, prefix: str, values: dict[str, Any]) -> None:
        self._path = path
        self._prefix = prefix
        self._values = values
        self._unread = dict.fromkeys(values)
        self._sections: list[Section] = []

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def error(self, key: str, problem: str) -> DeviceError:
        return DeviceError(
            f"In the printer description {self._path}, {self._prefix}{key} {problem}. Correct it."
        )

    def section(self, key: str) -> "Section":
        values = self._take(key)
        self._require(key, isinstance(values, dict), "a table")
        self._sections.append(Section(self._path, f"{self._prefix}{key}.", values))
        return self._sections[-1]

    def flag(self, key: str) -> bool:
        value = self._take(key)
        self._require(key, isinstance(value, bool), "true or false")
        return bool(value)

    def text(self, key: str) -> str:
        value = self._take(key)
        self._require(key, _is_text(value), "one line of text")
        return str(value)

    def choice(self, key: str, *choices: str) -> str:
        value = str(self._take(key)).strip().lower()
        self._require(key, value in choices, " or ".join(f'"{each}"' for each in choices))
        return value

    def texts(self, key: str) -> tuple[str, ...]:
        values = self._take(key)
        fits = isinstance(values, list) and all(map(_is_text, values))
        self._require(key, fits, "a list of texts")
        return tuple(values)

    def integer(self, key: str, least: int, most: int) -> int:
        value = self._take(key)
        fits = type(value) is int and least <= value <= most
        self._require(key, fits, f"a whole number from {least} to {most}")
        return int(value)

    def number(self, key: str, least: float, most: float) -> float:
        value = self._take(key)
        fits = type(value) in (int, float) and least <= value <= most
        self._require(key, fits, f"a number from {least} to {most}")
        return float(value)

    def integers(self, key: str, count: int, least: int, most: int) -> tuple[int, ...]:
        wanted = f"{count} whole numbers from {least} to {most}"
        return tuple(self._list(key, count, (int,), least, most, wanted))

    def numbers(self, key: str, count: int, least: float, most: float) -> tuple[float, ...]:
        wanted = f"{count} numbers from {least} to {most}"
        return tuple(map(float, self._list(key, count, (int, float), least, most, wanted)))

    def refuse_unread(self) -> None:
        """A misspelt key would otherwise change nothing, in silence."""
        if self._unread:
            raise self.error(next(iter(self._unread)), "is unknown, or has no use here")
        for section in self._sections:
            section.refuse_unread()

    def _list(
        self, key: str, count: int, types: tuple[type, ...], least: float, most: float, wanted: str
    ) -> list[Any]:
        values = self._take(key)
        fits = isinstance(values, list) and len(values) == count
        fits = fits and all(type(each) in types and least <= each <= most for each in values)
        self._require(key, fits, f"a list of {wanted}")
        return list(values)

    def _take(self, key: str) -> Any:
        if key not in self._values:
            raise self.error(key, "is missing")
        self._unread.pop(key, None)
        return self._values[key]

    def _require(self, key: str, fits: bool, wanted: str) -> None:
        if not fits:
            raise self.error(key, f"must be {wanted}, not {self._values[key]!r:.60}")


def _is_text(value: object) -> bool:
    return isinstance(value, str) and bool(value.strip()) and min(value) >= " "
