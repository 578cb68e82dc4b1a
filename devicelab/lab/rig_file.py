"""Reading the rig file, and writing a first one."""

import codecs
import difflib
import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from pydantic import BaseModel, ValidationError

from devicelab.core.errors import DevicelabError
from devicelab.lab.rig import FORMAT_VERSION, PaperSection, Rig
from drivers.escp2.printers import printer_named

_MAX_BYTES = 1_000_000

Problem = tuple[Sequence[str | int], str]  # the path of keys, and what is wrong there


def first_rig_text(*, printer: str, instrument: str, inks: Sequence[str]) -> str:
    """A commented rig file with the default settings."""
    template = files(__package__).joinpath("rig_template.toml").read_text("utf-8")
    chosen = {"printer": printer, "instrument": instrument, "inks": list(inks)}
    return Template(template).substitute({key: json.dumps(value) for key, value in chosen.items()})


def read_rig(path: Path) -> Rig:
    try:
        with path.open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise DevicelabError(
            f"Cannot read {path}: {error.strerror}. Restore it, or copy in the rig.toml that "
            "`devicelab init` writes for a new lab."
        ) from error
    if len(data) > _MAX_BYTES:
        raise DevicelabError(f"{path} is above 1 MB, so it is not a rig file. Restore it.")
    return parse_rig(_decode(data), str(path))


def check_first_rig(text: str, folder: Path) -> Rig:
    """Check the text of a rig file that is not written yet, and so has no lines to point at."""
    rig, problems = _validate(tomllib.loads(text), folder)
    if rig is None:
        lines = [f"{_dotted(keys)}: {problem}." for keys, problem in problems]
        raise DevicelabError(f"Cannot make that rig. {' '.join(lines)}")
    return rig


def parse_rig(text: str, source: str) -> Rig:
    """Check a rig file's text, and name all its problems in one error."""
    try:
        fields = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise DevicelabError(
            f"{source} is not valid TOML: {error}. Text needs straight quotes, numbers need a "
            "decimal point and no unit, and a Windows path needs 'single quotes'."
        ) from error
    version = fields.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise DevicelabError(
            f"{source} has format version {version}, and this devicelab reads up to "
            f"{FORMAT_VERSION}. Upgrade devicelab; the file was left untouched."
        )
    rig, problems = _validate(fields, Path(source).parent)
    if rig is None:
        lines = [f"  {_place(text, keys)}: {problem}" for keys, problem in problems]
        raise DevicelabError("\n".join([f"Correct {source}:", *lines]))
    return rig


def _validate(fields: Mapping[str, Any], folder: Path) -> tuple[Rig | None, list[Problem]]:
    try:
        rig = Rig.model_validate(fields, context=folder)
    except ValidationError as error:
        return None, [(detail["loc"], _explain(detail)) for detail in error.errors()]
    problems = _paper_problems(rig)
    return None if problems else rig, problems


def _decode(data: bytes) -> str:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r+\n?", "\n", text)


def _paper_problems(rig: Rig) -> list[Problem]:
    kinds = printer_named(rig.printer.model).paper_kinds
    return [
        (("papers", name, "kind"), f"{paper.kind!r} is wrong; it must be one of {', '.join(kinds)}")
        for name, paper in rig.papers.items()
        if paper.kind not in kinds
    ]


def _explain(detail: Mapping[str, Any]) -> str:
    match detail["type"]:
        case "missing":
            return "it is missing; add it"
        case "extra_forbidden":
            known = _keys_beside(detail["loc"])
            close = difflib.get_close_matches(str(detail["loc"][-1]).lower(), known, n=1)
            cure = f"did you mean {close[0]}?" if close else f"use {', '.join(known)}"
            return f"there is no such setting here; {cure}"
        case "model_type" | "dict_type":
            return "it must be a section, such as [checks] or [papers.NAME]"
    reason = detail["msg"].removeprefix("Value error, ")
    return f"{detail['input']!r} is wrong; {re.sub(r'^[A-Z][a-z]+ should', 'it must', reason)}"


def _keys_beside(keys: Sequence[str | int]) -> list[str]:
    section: Any = Rig
    if len(keys) > 1:
        section = PaperSection if keys[0] == "papers" else Rig.model_fields[str(keys[0])].annotation
    return list(section.model_fields) if issubclass(section, BaseModel) else []


def _dotted(keys: Sequence[str | int]) -> str:
    return ".".join(key for key in keys if isinstance(key, str))


def _place(text: str, keys: Sequence[str | int]) -> str:
    """The dotted key, after its line where it is written in the usual way."""
    dotted, section = _dotted(keys), ""
    for number, line in enumerate(text.split("\n"), 1):
        if heading := re.match(r"\s*\[([^\]]+)\]", line):
            here = section = heading[1].replace('"', "").strip()
        else:
            here = f"{section}.{line.partition('=')[0].strip()}".lstrip(".")
        if here == dotted:
            return f"line {number}, {dotted}"
    return dotted
