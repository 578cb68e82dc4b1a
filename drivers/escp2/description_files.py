"""The descriptions that come with devicelab, and those that say only how they differ from one."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

_FOLDER = Path(__file__).with_name("descriptions")
_TWINS = _FOLDER / "twins"


def built_in_names(*, twins: bool) -> tuple[str, ...]:
    paths = _FOLDER.rglob("*.toml") if twins else _FOLDER.glob("*.toml")
    return tuple(sorted(path.stem for path in paths))


def built_in_path(name: str) -> Path:
    path = _FOLDER / f"{name}.toml"
    return path if path.exists() else _TWINS / path.name


def built_in_values(name: str) -> dict[str, Any]:
    return completed(tomllib.loads(built_in_path(name).read_text("utf-8")))


def twins_of(name: str) -> tuple[str, ...]:
    """Return the twins that are like the named printer, and theirs in turn."""
    direct = [twin for twin, like in _likenesses().items() if like == name]
    return tuple(each for twin in direct for each in (twin, *twins_of(twin)))


@cache
def _likenesses() -> dict[str, str]:
    return {path.stem: built_in_values(path.stem)["like"] for path in sorted(_TWINS.glob("*.toml"))}


def completed(values: dict[str, Any]) -> dict[str, Any]:
    """Fill in what a description leaves out from the built-in one that it is `like`, if any."""
    like = str(values.get("like")).strip().lower()
    return _merged(built_in_values(like), values) if like in built_in_names(twins=True) else values


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return base | {
        key: _merged(base[key], value)
        if isinstance(value, dict) and isinstance(base.get(key), dict)
        else value
        for key, value in changes.items()
    }
