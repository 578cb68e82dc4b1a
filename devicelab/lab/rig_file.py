"""Reading the rig file, and writing a first one."""

import json
import tomllib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template

from pydantic import ValidationError

from devicelab.core.errors import DevicelabError
from devicelab.lab.rig import FORMAT_VERSION, Rig
from devicelab.lab.toml_files import Problem, dotted, parse_toml, problems_in, read_text, refusal
from drivers.escp2.printers import printer_named


def first_rig_text(
    *, printer: str, instrument: str, inks: Sequence[str], total_limit_percent: int = 250
) -> str:
    """A commented rig file with the default settings."""
    template = files(__package__).joinpath("rig_template.toml").read_text("utf-8")
    chosen = {
        "printer": printer,
        "instrument": instrument,
        "inks": list(inks),
        "total_limit": total_limit_percent,
    }
    return Template(template).substitute({key: json.dumps(value) for key, value in chosen.items()})


def read_rig(path: Path) -> Rig:
    cure = "Restore it, or copy in the rig.toml that `devicelab init` writes for a new lab."
    return parse_rig(read_text(path, "rig file", cure), str(path))


def check_first_rig(text: str, folder: Path) -> Rig:
    """Check the text of a rig file that is not written yet, and so has no lines to point at."""
    try:
        rig = Rig.model_validate(tomllib.loads(text), context=folder)
    except ValidationError as error:
        problems = problems_in(error, Rig)
    else:
        if not (problems := _paper_problems(rig)):
            return rig
    lines = [f"{dotted(keys)}: {problem}." for keys, problem in problems]
    raise DevicelabError(f"Cannot make that rig. {' '.join(lines)}")


def parse_rig(text: str, source: str) -> Rig:
    rig = parse_toml(text, source, Rig, FORMAT_VERSION)
    if problems := _paper_problems(rig):
        raise refusal(text, source, problems)
    return rig


def _paper_problems(rig: Rig) -> list[Problem]:
    kinds = printer_named(rig.printer.model).paper_kinds
    return [
        (("papers", name, "kind"), f"{paper.kind!r} is wrong; it must be one of {', '.join(kinds)}")
        for name, paper in rig.papers.items()
        if paper.kind not in kinds
    ]
