"""The sections of a TOML file that a person wrote, and each mistake in them, with its line."""

import difflib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from types import UnionType
from typing import Any, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError

_NOT_TEXT = ("int_type", "float_type", "bool_type", "literal_error")

Keys = Sequence[str | int]
Problem = tuple[Keys, str]  # the path of keys, and what is wrong there


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def one_of(*choices: str) -> AfterValidator:
    def check(text: str) -> str:
        if text.strip().lower() not in choices:
            raise ValueError(f"it must be one of {', '.join(choices)}")
        return text.strip().lower()

    return AfterValidator(check)


def problems_in(error: ValidationError, root: type[Section]) -> list[Problem]:
    return [(detail["loc"], _explain(detail, root)) for detail in error.errors()]


def problems_text(text: str, source: str, problems: Sequence[Problem]) -> str:
    lines = [f"  {_place(text, keys)}: {what}" if keys else f"  {what}" for keys, what in problems]
    return "\n".join([f"Correct {source}:", *lines])


def dotted(keys: Keys) -> str:
    return ".".join(key for key in keys if isinstance(key, str))


def _explain(detail: Mapping[str, Any], root: type[Section]) -> str:
    match detail["type"]:
        case "missing":
            return "it is missing; add it"
        case "extra_forbidden":
            known = _keys_beside(detail["loc"], root)
            close = difflib.get_close_matches(str(detail["loc"][-1]).lower(), known, n=1)
            cure = f"did you mean {close[0]}?" if close else f"use {', '.join(known)}"
            return f"there is no such setting here; {cure}"
        case "model_type" | "dict_type":
            return "it must be a section, under a heading in [square brackets]"
        case "list_type" if isinstance(detail["input"], dict):
            return "its heading needs [[double brackets]]"
        case "string_pattern_mismatch":
            return f"{detail['input']!r} is wrong; use up to 40 letters, digits and hyphens"
    if detail["type"] in _NOT_TEXT and re.fullmatch(
        r"'([\d.]+|true|false)'", repr(detail["input"])
    ):
        return f"{detail['input']!r} is text; take its quotes away"
    reason = re.sub(r"^[A-Z][a-z]+ should", "it must", detail["msg"].removeprefix("Value error, "))
    return (
        reason if isinstance(detail["input"], dict) else f"{detail['input']!r} is wrong; {reason}"
    )


def _keys_beside(keys: Keys, root: type[Section]) -> list[str]:
    section: Any = root
    for key in keys[:-1]:  # a list or a dict of sections has their type as its last argument
        held = get_args(section)
        section = held[-1] if held else section.model_fields[key].annotation
        if isinstance(section, UnionType):  # one that may be left out
            section = get_args(section)[0]
    return list(section.model_fields)


def _place(text: str, keys: Keys) -> str:
    """The dotted key, after its line where it is written in the usual way."""
    wanted, section = dotted(keys), ""
    index = next((key for key in keys if isinstance(key, int)), None)
    headings: Counter[str] = Counter()  # of lists of sections
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[(\[?)([^\]]+)\]", line):
            here = section = heading[2].replace('"', "").strip()
            headings[section] += len(heading[1])
        else:
            here = f"{section}.{line.partition('=')[0].strip()}".lstrip(".")
        if here == wanted and headings[section] - 1 in (-1, index):
            return f"line {number}, {wanted}"
    in_list = index is not None and headings[str(keys[0])]
    return f"{wanted}, in section {(index or 0) + 1} of that name" if in_list else wanted
