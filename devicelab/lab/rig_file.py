"""Reading the rig file, and writing a first one."""

import json
import tomllib
from collections.abc import Iterator, Sequence
from importlib.resources import files
from pathlib import Path
from string import Template

from pydantic import ValidationError

from devicelab.core.errors import DevicelabError
from devicelab.lab.records import AUTO
from devicelab.lab.rig import FORMAT_VERSION, Rig
from devicelab.lab.toml_files import parse_toml, read_text, refusal
from drivers.escp2.printers import printer_named
from drivers.toml_sections import Problem, dotted, problems_in


def first_rig_text(
    *, printer: str, instrument: str, inks: Sequence[str], total_limit_percent: int | None = None
) -> str:
    """A commented rig file with the default settings. With no total, its limits are found."""
    template = files(__package__).joinpath("rig_template.toml").read_text("utf-8")
    chosen = {
        "printer": printer,
        "instrument": instrument,
        "inks": list(inks),
        "ink_limit": AUTO if total_limit_percent is None else 100,
        "total_limit": total_limit_percent or AUTO,
    }
    return Template(template).substitute({key: json.dumps(value) for key, value in chosen.items()})


def read_rig(path: Path) -> Rig:
    cure = "Restore it, or copy in the rig.toml that the command `init` writes for a new lab."
    return parse_rig(read_text(path, "rig file", cure), str(path))


def check_first_rig(text: str, folder: Path) -> Rig:
    """Check the text of a rig file that is not written yet, and so has no lines to point at."""
    try:
        rig = Rig.model_validate(tomllib.loads(text), context=folder)
    except ValidationError as error:
        problems = problems_in(error, Rig)
    else:
        if not (problems := list(_paper_problems(rig))):
            return rig
    lines = [f"{dotted(keys)}: {problem}." for keys, problem in problems]
    raise DevicelabError(f"Cannot make that rig. {' '.join(lines)}")


def parse_rig(text: str, source: str) -> Rig:
    rig = parse_toml(text, source, Rig, FORMAT_VERSION)
    if problems := list(_paper_problems(rig)):
        raise refusal(text, source, problems)
    return rig


def _paper_problems(rig: Rig) -> Iterator[Problem]:
    kinds, inks = printer_named(rig.printer.model).paper_kinds, rig.printer.inks
    for name, paper in rig.papers.items():
        if paper.kind not in kinds:
            problem = f"{paper.kind!r} is wrong; it must be one of {', '.join(kinds)}"
            yield ("papers", name, "kind"), problem
        limits = paper.ink_limit_percent
        for ink in sorted(limits.keys() - inks) if isinstance(limits, dict) else ():
            problem = f"there is no ink {ink!r}; use {', '.join(inks)}"
            yield ("papers", name, "ink_limit_percent"), problem
